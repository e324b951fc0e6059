"""The graph with each kECC contracted, pruned to what can be drawn. Two passes over the edges."""

from typing import NamedTuple

import numpy as np

from bigkecc.cuttree.matching import batch_bytes
from bigkecc.report.text import names_of
from bigkecc.runtime.arrays import Array
from bigkecc.runtime.job import Job
from bigkecc.store.arcs import stream_edges
from bigkecc.store.components import Components
from bigkecc.store.lists import Lists, open_lists
from bigkecc.store.nesting import Nesting
from bigkecc.store.store import Store

_MOST_COMPONENTS, _MOST_SINGLES, _MEMBERS_NAMED = 40, 60, 6
# Where a vertex goes that is not drawn. Both are above the number of every supervertex.
_IN_SMALL, _SINGLE = 254, 255


class Supervertex(NamedTuple):
    """A kECC, or a single vertex that is in none."""

    size: int
    names: list[str]
    """Of its best-connected members."""
    connectivity: int
    """The largest k at which all of it is in one kECC."""
    edges_inside: int
    edges_leaving: int


class Contraction(NamedTuple):
    components: list[Supervertex]
    """The largest, in the order of `kecc`."""
    singles: list[Supervertex]
    edges: Array
    """How many edges join each two of `components + singles`."""
    capacities: Array
    all_components: int
    all_singles: int


def _first(wanted: Array, count: int) -> Array:
    """The first places where a mask is set, without listing the others."""
    found, step = np.empty(0, np.int64), 1 << 16
    for start in range(0, len(wanted), step):
        found = np.append(found, start + np.flatnonzero(wanted[start : start + step]))[:count]
    return found


def _choose_singles(lists: Lists, label: Array, job: Job) -> Array:
    """Those that join two drawn kECCs; failing that, those beside one; failing that, the hubs."""
    least = job.memory.array(len(label), np.uint8, _SINGLE)
    most = job.memory.array(len(label), np.uint8)
    for sources, targets, _ in stream_edges(lists, job):
        for ends, others in ((sources, targets), (targets, sources)):
            beside = label[others]
            rows = np.flatnonzero((beside < _IN_SMALL) & (label[ends] == _SINGLE))
            np.minimum.at(least, ends[rows], beside[rows])
            np.maximum.at(most, ends[rows], beside[rows])
    for suitable in (np.less, np.less_equal):
        if len(found := _first(suitable(least, most), _MOST_SINGLES)):
            return found
    return _first(label == _SINGLE, _MOST_SINGLES)


def _count_edges(lists: Lists, label: Array, job: Job) -> Array:
    """The edges and the capacity between each two labels, and inside each."""
    totals = np.zeros((2, 256 * 256), np.int64)
    for sources, targets, capacities in stream_edges(lists, job):
        pairs = label[sources].astype(np.int64) << 8 | label[targets]
        np.add.at(totals[0], pairs, 1)
        np.add.at(totals[1], pairs, capacities)
    one_way = totals.reshape(2, 256, 256)
    return one_way + one_way.transpose(0, 2, 1) * ~np.eye(256, dtype=bool)


def contract(store: Store, nesting: Nesting, parts: Components, job: Job) -> Contraction:
    """`parts` are the kECCs at one k of `nesting`."""
    label = job.memory.array(store.num_vertices, np.uint8, _SINGLE)
    label[parts._members] = _IN_SMALL
    drawn, offsets = min(len(parts), _MOST_COMPONENTS), parts._offsets
    groups = [parts._members[offsets[each] : offsets[each + 1]] for each in range(drawn)]
    for each, members in enumerate(groups):
        label[members] = each
    singles = store.num_vertices - len(parts._members)
    with (
        job.memory.reserve(batch_bytes(store, job) + len(label), "contracting the kECCs"),
        open_lists(store, job, streaming=True) as lists,
    ):
        if singles <= _MOST_SINGLES:
            chosen = _first(label == _SINGLE, singles)
        else:
            chosen = _choose_singles(lists, label, job)
        label[chosen] = drawn + np.arange(len(chosen))
        edges, capacities = _count_edges(lists, label, job)

    def supervertex(each: int, members: Array) -> Supervertex:
        first, named = int(nesting.place[members].min()), min(len(members), _MEMBERS_NAMED)
        hubs = np.sort(np.partition(members, named - 1)[:named])
        gaps, inside = nesting.gaps[first : first + len(members) - 1], int(edges[each, each])
        return Supervertex(
            len(members),
            names_of(store.ids, hubs),
            int(gaps.min()) if len(gaps) else 0,
            inside,
            int(edges[each].sum()) - inside,
        )

    groups += list(chosen[:, None])
    with job.memory.reserve(4 * len(label) + store.ids.nbytes, "naming the kECCs"):
        found = [supervertex(each, members) for each, members in enumerate(groups)]
        store.ids.release()
    between = [np.triu(table[: len(found), : len(found)], 1) for table in (edges, capacities)]
    return Contraction(found[:drawn], found[drawn:], between[0], between[1], len(parts), singles)
