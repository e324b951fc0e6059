"""The graph with each kECC contracted, pruned to what can be drawn. Two passes over the edges."""

from collections.abc import Callable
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

_MOST_COMPONENTS, _MEMBERS_NAMED = 40, 6
_FEW_SINGLES, _MOST_SINGLES = 12, 40
_STEP = 1 << 16
# Where a vertex goes that is not drawn. Both are above the number of every supervertex.
_IN_SMALL, UNDRAWN = 254, 255


class Supervertex(NamedTuple):
    """A kECC, or a single vertex that is in none."""

    size: int
    names: list[str]
    """Of its members of highest degree."""
    connectivity: int
    """The largest k at which all of it is in one kECC."""
    edges_inside: int
    edges_leaving: int
    fringe: int
    """The vertices in no kECC that are next to this one, and to no other that is drawn."""


class Contraction(NamedTuple):
    components: list[Supervertex]
    """The largest, in the order of `kecc`."""
    singles: list[Supervertex]
    """All if they are few, or else some that are next to two of the components."""
    edges: Array
    """How many edges join each two of `components + singles`."""
    capacities: Array
    all_components: int
    all_singles: int
    weighted: bool


def greatest(values_at: Callable[[slice], Array], length: int, count: int) -> Array:
    """The places of the greatest values, ties to the first. They are asked for a few at a time."""
    places, values = np.empty((2, 0), np.int64)
    for start in range(0, length, _STEP):
        batch = values_at(slice(start, start + _STEP))
        rows = np.flatnonzero(batch > (values[-1] if len(values) == count else -1))
        places, values = np.append(places, start + rows), np.append(values, batch[rows])
        kept = np.argsort(-values, kind="stable")[:count]
        places, values = places[kept], values[kept]
    return places


def first_set(wanted: Array, count: int) -> Array:
    """The first places where a mask is set, without listing the others."""
    places = greatest(wanted.__getitem__, len(wanted), count) if count else np.empty(0, np.int64)
    return places[wanted[places]]


def _survey(lists: Lists, label: Array, job: Job) -> tuple[Array, Array, Array]:
    """Each vertex's degree, some single vertices beside two drawn kECCs, and each one's fringe."""
    degree = job.memory.array(len(label), np.int32)
    least = job.memory.array(len(label), np.uint8, UNDRAWN)
    most = job.memory.array(len(label), np.uint8)
    for sources, targets, _ in stream_edges(lists, job):
        for ends, others in ((sources, targets), (targets, sources)):
            np.add.at(degree, ends, np.int32(1))
            beside = label[others]
            rows = np.flatnonzero((beside < _IN_SMALL) & (label[ends] == UNDRAWN))
            np.minimum.at(least, ends[rows], beside[rows])
            np.maximum.at(most, ends[rows], beside[rows])
    fringes = np.zeros(_MOST_COMPONENTS, np.int64)
    for start in range(0, len(label), _STEP):
        low, high = least[start : start + _STEP], most[start : start + _STEP]
        fringes += np.bincount(low[low == high], minlength=len(fringes))
    return degree, first_set(least < most, _MOST_SINGLES), fringes


def count_edges(lists: Lists, label: Array, job: Job) -> Array:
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
    label = job.memory.array(store.num_vertices, np.uint8, UNDRAWN)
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
        degree, chosen, fringes = _survey(lists, label, job)
        if singles <= _FEW_SINGLES:
            chosen, fringes[:] = first_set(label == UNDRAWN, singles), 0
        label[chosen] = drawn + np.arange(len(chosen))
        edges, capacities = count_edges(lists, label, job)

    def supervertex(each: int, members: Array) -> Supervertex:
        first = int(nesting.place[members].min())
        hubs = members[greatest(lambda rows: degree[members[rows]], len(members), _MEMBERS_NAMED)]
        gaps, inside = nesting.gaps[first : first + len(members) - 1], int(edges[each, each])
        return Supervertex(
            len(members),
            names_of(store.ids, hubs),
            int(gaps.min()) if len(gaps) else 0,
            inside,
            int(edges[each].sum()) - inside,
            int(fringes[each]) if each < drawn else 0,
        )

    groups += list(chosen[:, None])
    with job.memory.reserve(4 * len(label) + store.ids.nbytes, "naming the kECCs"):
        found = [supervertex(each, members) for each, members in enumerate(groups)]
        store.ids.release()
    between = [np.triu(table[: len(found), : len(found)], 1) for table in (edges, capacities)]
    totals = len(parts), singles, store.weighted
    return Contraction(found[:drawn], found[drawn:], between[0], between[1], *totals)
