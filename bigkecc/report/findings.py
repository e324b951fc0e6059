"""What the report shows, reduced to a size that does not grow with the graph.

Every k here is in stored capacities; `Units.report` gives the input's.
"""

import itertools
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bigkecc.cuttree.matching import best_connectivity
from bigkecc.cuttree.tree import CutTree
from bigkecc.kecc.hierarchy.api import Hierarchy
from bigkecc.kecc.hierarchy.level_table import LEVEL_COLUMNS
from bigkecc.reduce.api import articulation_points, bridges
from bigkecc.report.clusters import Clustering
from bigkecc.report.contraction import Contraction, contract, greatest
from bigkecc.report.landmarks import Landmarks, find_landmarks
from bigkecc.report.runs import Nest, every_nest, largest_nests
from bigkecc.report.text import names_of, visible
from bigkecc.runtime.arrays import Array
from bigkecc.runtime.job import Job
from bigkecc.store.components import Components
from bigkecc.store.graph import Graph
from bigkecc.store.nesting import Nesting
from bigkecc.store.store import Store, Units

_MOST_POINTS = 160
_MOST_BARS, _UNBINNED_UP_TO = 40, 400
_MOST_RANKED = 10
_SUMMIT_VERTICES = 1000
_MOST_LEAVES, _MOST_BRANCHES = 30, 18


class Levels(NamedTuple):
    """The findings from the kECC hierarchy."""

    table: dict[str, Array]
    """Some rows of `Hierarchy.levels`, by column."""
    all_rows: int
    max_k: int
    landmarks: Landmarks | None
    """None if there is no kECC."""
    units: Units
    k: int
    """The chosen one."""
    shown_k: Any
    """The same in the input's units."""
    sizes: dict[int, tuple[Array, Array]]
    """For a few k: sizes, and how many kECCs have at least each."""
    whole: Nest
    summit: Nest | None
    """The top of the hierarchy, if the whole is too wide to show it."""
    hub_names: dict[int, str]
    contraction: Contraction


class Pairs(NamedTuple):
    """The findings from the cut tree."""

    bars: list[tuple[int, int, int]]
    """The least and greatest connectivity in a bin, and its pairs."""
    median: int
    leaves: list[str]
    between: Array
    """The connectivity of each two leaves; on the diagonal, the best that a leaf has with any."""


class Ranking(NamedTuple):
    """The bridges, or the articulation points."""

    total: int
    rows: list[tuple[Any, ...]]
    """Those that cut off most, as in their table."""


class Findings(NamedTuple):
    """A section is None if it was not asked for, or did not fit."""

    facts: dict[str, Any]
    """As `bigkecc.info` gives them."""
    units: Units
    levels: Levels | None
    bridges: Ranking | None
    points: Ranking | None
    pairs: Pairs | None
    clustering: Clustering | None
    left_out: dict[str, str]
    """For each of those that did not fit, a sentence that says so."""


def spread(values: Array, most: int) -> Array:
    """At most `most` rows of rising, positive values, that cover a linear or logarithmic axis."""
    if len(values) <= most:
        return np.arange(len(values))
    ends = float(values[0]), float(values[-1]), most // 2 - 1
    wanted = np.append(np.geomspace(*ends), np.linspace(*ends)).astype(values.dtype)
    rows = np.append(np.searchsorted(values, wanted), [0, len(values) - 1])
    return np.unique(rows.clip(max=len(values) - 1))


def _at_least(parts: Components, job: Job) -> tuple[Array, Array]:
    with job.memory.reserve(20 * len(parts), "the sizes of the kECCs"):
        values, counts = np.unique(parts.sizes, return_counts=True)
    rows = spread(values, _MOST_POINTS)
    return values[rows], np.cumsum(counts[::-1])[::-1][rows]


def _summit(nesting: Nesting, ks: Array, covered: Array, job: Job) -> Nest | None:
    high = ks[covered <= _SUMMIT_VERTICES]
    if len(high) < 2 or covered[0] < 3 * _SUMMIT_VERTICES:
        return None
    root = largest_nests(nesting, high[spread(high, _MOST_POINTS)], job)
    root.k = int(ks[-len(high) - 1])
    return root


def find_levels(
    store: Store, hierarchy: Hierarchy, nesting: Nesting, shown_k: float | None, job: Job
) -> Levels:
    table = hierarchy._table
    ks, counts, covered = table[: np.count_nonzero(table[:, 1]), :3].T
    with job.memory.reserve(24 * len(ks), "the figures for each k"):
        landmarks = find_landmarks(table[: len(ks), :4], store.num_vertices)
    if shown_k is None:
        k = landmarks.telling.k if landmarks else 1
        shown_k = store.units.report(k)
    else:
        k = store.units.threshold(shown_k)
    max_k = int(ks.max(initial=0))
    stored = Nesting(store.ids, Units(1), nesting.place, nesting.gaps)
    with job.phase("summarise"):
        whole = largest_nests(nesting, ks[spread(ks, _MOST_POINTS)], job)
        summit = _summit(nesting, ks, covered, job)
        hubs = sorted({nest.hub for top in (whole, summit) if top for nest in every_nest(top)[1:]})
        with job.memory.reserve(store.ids.nbytes, "naming the kECCs"):
            hub_names = dict(zip(hubs, names_of(store.ids, np.array(hubs, np.int64)), strict=True))
            store.ids.release()
        most_numerous = ks[counts == counts.max(initial=0)]
        compared = {*most_numerous[:1].tolist(), *ks[ks >= 2 * k][:1].tolist()} - {k}
        sizes = {each: _at_least(stored.sets(each), job) for each in compared}
        parts = stored.sets(k)
        sizes[k] = _at_least(parts, job)
    with job.phase("contract", 2 * store.num_arcs):
        contraction = job.call(contract, store, nesting, parts, job)
    shown = dict(zip(LEVEL_COLUMNS, table[spread(table[:, 0], _MOST_POINTS)].T, strict=True))
    drawn = sizes, whole, summit, hub_names, contraction
    return Levels(shown, len(table), max_k, landmarks, store.units, k, shown_k, *drawn)


def find_bridges(graph: Graph, job: Job) -> Ranking:
    table = bridges(graph, ranked=True)
    rows = table._first_rows(_MOST_RANKED, job)
    return Ranking(len(table), [(visible(u), visible(v), *rest) for u, v, *rest in rows])


def find_points(graph: Graph, job: Job) -> Ranking:
    table = articulation_points(graph)
    rows = table._first_rows(_MOST_RANKED, job)
    return Ranking(len(table), [(visible(v), *rest) for v, *rest in rows])


def _bars(values: Array, pairs: Array) -> list[tuple[int, int, int]]:
    """A bar for each value if they are few, else for ranges that widen. 0 keeps its own."""
    starts = np.arange(len(values))
    if len(values) > _MOST_BARS and values[-1] > _UNBINNED_UP_TO:
        positive = int(values[0] == 0)
        bounds = np.geomspace(values[positive], values[-1], _MOST_BARS - 1)[1:-1]
        starts = np.unique(
            [0, positive, *np.searchsorted(values, bounds).clip(max=len(values) - 1)]
        )
    if not len(starts):
        return []
    lasts = np.append(starts[1:], len(values)) - 1
    columns = (values[starts], values[lasts], np.add.reduceat(pairs, starts))
    return list(zip(*(column.tolist() for column in columns), strict=True))


def _leaves(root: Nest, nesting: Nesting) -> Array:
    """A vertex from the core of each of the largest classes that break away, then the best."""
    branches = [child for nest in every_nest(root) for child in nest.children[nest is not root :]]
    chosen = []
    for nest in sorted(branches, key=lambda nest: (-nest.size, nest.hub))[:_MOST_BRANCHES]:
        while nest.children:
            nest = nest.children[0]
        chosen.append(nest.hub)
    chosen += greatest(partial(best_connectivity, nesting), root.size, _MOST_LEAVES).tolist()
    return np.sort(np.array(list(dict.fromkeys(chosen))[:_MOST_LEAVES], np.int64))


def _between(nesting: Nesting, leaves: Array) -> Array:
    order = np.argsort(nesting.place[leaves])
    places = nesting.place[leaves[order]]
    steps = [nesting.gaps[a:b].min() for a, b in itertools.pairwise(places)]
    between = np.diag(best_connectivity(nesting, leaves))
    for at, leaf in enumerate(order[:-1]):
        later = order[at + 1 :]
        between[leaf, later] = between[later, leaf] = np.minimum.accumulate(steps[at:])
    return between


def find_pairs(store: Store, tree: CutTree, nesting: Nesting, job: Job) -> Pairs:
    with job.phase("summarise"):
        values, pairs = tree._distribution()
        middle = np.searchsorted(np.cumsum(pairs), (pairs.sum() + 1) // 2)
        ks = values[values > 0]
        leaves = _leaves(largest_nests(nesting, ks[spread(ks, _MOST_POINTS)], job), nesting)
        with job.memory.reserve(store.ids.nbytes, "naming the vertices"):
            names = names_of(store.ids, leaves)
            store.ids.release()
        median = int(values[middle]) if len(values) else 0
        return Pairs(_bars(values, pairs), median, names, _between(nesting, leaves))
