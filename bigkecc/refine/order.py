"""Put the vertices of each cluster in the order that its flows use.

High degrees come first, so that most vertices have enough neighbours ahead. Degrees within a factor
of two are scattered: walking along a long cycle, every flow would go all the way round. The order
depends only on the cluster's own edges and the order of its ids.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.casts import arc_index, vertex_index, widened
from bigkecc.runtime.intrinsics import bit_length
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.lists import open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, capacity, open_list

VERTEX_BYTES = 32
"""For each vertex of the graph, at the most."""

_GOLDEN = 0x9E3779B1
_PLACE_BITS = 31
_SHORT = 48


class VertexOrder(NamedTuple):
    """All clusters, one after another. A place holds a vertex, or a supervertex."""

    starts: Int64Array
    """By cluster: its first place."""
    sizes: Int32Array
    """By cluster: its vertices."""
    vertices: Int32Array
    """By place: the store's number of its first vertex."""
    weight: Int32Array
    """By place: its vertices. Empty if there are no supervertices."""
    offsets: Int64Array
    """By place: the arcs between places of one cluster, before its own."""
    cluster: Int32Array
    """By vertex; -1 for none."""
    place: Int32Array
    """By vertex; -1 for none."""
    rank: Int32Array
    """By vertex: its place among the ids. Empty unless a cluster is still in the store's order."""
    regions: Int64Array
    """The places, ascending, at which the regions of huge clusters start."""


def even_ranges(totals: Array, step: int, apart: ArrayLike = ()) -> list[tuple[int, int]]:
    """Ranges of items that hold about `step` each, given the total before each item and of all.

    The items `apart` get a range each.
    """
    cuts, own = np.searchsorted(totals, np.arange(0, totals[-1], step)), np.array(apart, np.int64)
    return list(pairwise(np.unique(np.r_[0, cuts, own, own + 1, len(totals) - 1]).tolist()))


@kernel
def number_clusters(
    starts: Int64Array, members: Int32Array, cluster: Int32Array, base: int
) -> None:
    for number in range(len(starts) - 1):
        for v in members[starts[number] : starts[number + 1]]:
            cluster[v] = base + number


@kernel
def count_span(
    graph: Adjacency,
    cluster: Int32Array,
    place: Int32Array,
    degree: Int32Array,
    span: tuple[int, int],
) -> None:
    for v in range(span[0], span[1]):
        if cluster[v] >= 0:
            first, last = open_list(graph, v)
            count = 0
            for arc in range(arc_index(first), arc_index(last)):
                u = vertex_index(graph.targets[arc])
                inside = (cluster[u] == cluster[v]) & (capacity(graph, arc) > 0)
                count += inside and (len(place) == 0 or place[u] != place[v])
            degree[v] = count


def inner_degrees(store: Store, cluster: Int32Array, place: Int32Array, job: Job) -> Int32Array:
    """Each vertex's arcs inside its cluster: those to other places, unless `place` is empty."""
    degree = job.memory.array(store.num_vertices, np.int32)
    with open_lists(store, job, streaming=True) as lists, job.phase("load", lists.arcs):
        lists.stream(
            lambda _, graph, span: count_span(
                graph, cluster, place, degree, (span.start, span.stop)
            )
        )
    return degree


@kernel
def make_keys(
    starts: Int64Array, members: Int32Array, value: Int32Array, by_degree: bool, keys: Int64Array
) -> None:
    """A key for each member, above its index. Sorts the keys of the short clusters."""
    for at in range(len(members)):
        keys[at] = value[members[at]]
    for number in range(len(starts) - 1):
        start, stop = starts[number], starts[number + 1]
        for at in range(start, stop):
            key, hole = keys[at], at
            if by_degree:
                scattered = ((at - start) * _GOLDEN & 0xFFFFFFFF) >> 6
                key = (32 - (widened(bit_length(key)) if key else 0)) << 26 | scattered
            key = key << _PLACE_BITS | at
            while stop - start <= _SHORT and hole > start and keys[hole - 1] > key:
                keys[hole], hole = keys[hole - 1], hole - 1
            keys[hole] = key


@kernel
def follow_keys(members: Int32Array, keys: Int64Array) -> None:
    for at in range(len(keys)):
        keys[at] = members[keys[at] & ((1 << _PLACE_BITS) - 1)]
    for at in range(len(keys)):
        members[at] = keys[at]


@kernel
def take_places(order: VertexOrder, degree: Int32Array, start: int, stop: int) -> None:
    for at in range(start, stop):
        order.place[order.vertices[at]], order.offsets[at + 1] = at, degree[order.vertices[at]]


def sort_sets(
    starts: Int64Array, members: Int32Array, value: Int32Array, by_degree: bool, keys: Int64Array
) -> None:
    """Sort the members of each set by their values. `keys` is scratch space beside `members`."""
    make_keys(starts, members, value, by_degree, keys)
    long = np.flatnonzero(np.diff(starts) > _SHORT)
    for first, last in zip(starts[long].tolist(), starts[long + 1].tolist(), strict=True):
        keys[first:last].sort()
    follow_keys(members, keys)


def order_clusters(
    store: Store, starts: Int64Array, members: Int32Array, job: Job, most: int = 2**31
) -> VertexOrder:
    """Of disjoint clusters. Takes over `members`. Those of over `most` vertices stay as given."""
    memory, none = job.memory, np.empty(0, np.int32)
    cluster = memory.array(store.num_vertices, np.int32, -1)
    sizes = np.subtract(starts[1:], starts[:-1], out=memory.array(len(starts) - 1, np.int32, None))
    ranges = even_ranges(starts, job.limits.batch_rows // 4 + 1, np.flatnonzero(sizes > most))
    with job.phase("order", unit="vertices"):
        job.map(
            lambda _, r: number_clusters(starts[r[0] : r[1] + 1], members, cluster, r[0]), ranges
        )
        # Each vertex's rank by id, until its cluster is sorted.
        place = memory.attach(job.call(store.ids.places, job), cluster.nbytes, "the clusters")
    degree = inner_degrees(store, cluster, none, job)
    offsets = memory.array(len(members) + 1, np.int64)
    rank = memory.array(len(place) * (sizes.max(initial=0) > most), np.int32, None)
    rank[:] = place[: len(rank)]
    order = VertexOrder(starts, sizes, members, none, offsets, cluster, place, rank, starts[:0])

    def sort_range(_worker: int, numbers: tuple[int, int]) -> None:
        start, stop = starts[list(numbers)].tolist()
        ends = starts[numbers[0] : numbers[1] + 1] - start
        own, keys = members[start:stop], offsets[start + 1 : stop + 1]
        for value in (place, degree) if sizes[numbers[0]] <= most else ():
            sort_sets(ends, own, value, value is degree, keys)
            job.checkpoint()
        take_places(order, degree, start, stop)

    with job.phase("order", unit="vertices"), memory.reserve(len(cluster), "ordering the clusters"):
        job.map(sort_range, ranges)
        np.cumsum(offsets, out=offsets)
        place[cluster < 0] = -1
    return order
