"""Order vertices so that neighbours stand near each other.

Regions are grown one after another, each from the border of the last. A region always takes the
vertex that is most attached to it, by the number and the share of its edges, and the oldest among
equals. So it fills a community before it leaves it, and stays round on a mesh. Few lists are read
twice; the result depends on the graph alone.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.casts import arc_index, vertex_index, widened
from bigkecc.runtime.intrinsics import bit_length, prefetch
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress, advance, stopped
from bigkecc.structures.adjacency import Adjacency, expect_list, list_length, open_list

# An edge into the region scores one, and a vertex's edges score _SHARE more between them. Scores
# are kept in 256ths, and their whole part picks one of the queues.
_QUEUES, _SHARE, _POINT = 63, 48, 8
_HIGHEST = (_QUEUES << _POINT) - 1
_SPARSE = 8
"""Vertices with one edge into the region wait in the lowest queue. Those met from a vertex with
more neighbours than this are likely to be of one community, and go to its front. If earlier regions
have begun that community, weakly attached ones move up, so that it is finished before another
starts."""
_STRAY, _MOST_STRAYS = 16 << _POINT, 8
"""A vertex that ends with less than this score, about a quarter of its edges, belongs elsewhere. It
is left for a later region, unless over one vertex in so many is as weakly held."""
_RETURNED, _PLACED = 1 << 14, 1 << 15
_STEP, _TOTAL = 1, 2
_AHEAD = 8
_OVERLAP = 8
"""A region starts from the edges of so many of the last vertices before it. From one alone, it
would wander off and leave a large community in pieces."""


class Growth(NamedTuple):
    scores: NDArray[np.uint16]
    """Three by vertex: its score in this region; what an edge adds, with two flags; and its score
    in all the regions so far."""
    entries: Int32Array
    """Pairs: a vertex, and the next entry of its queue. A vertex may be in several queues."""
    heads: Int64Array
    tails: Int64Array
    order: Int32Array
    starts: Int32Array
    by_rank: Int32Array
    """The order in which vertices are tried as starts, and its inverse. Empty for 0, 1, 2."""
    rank: Int32Array


@inline
def _pop(growth: Growth, filled: int) -> tuple[int, int]:
    """Give the best unplaced vertex or -1, and the new mask of the queues that are not empty."""
    while filled:
        queue = bit_length(filled) - 1
        entry = growth.heads[queue]
        growth.heads[queue] = growth.entries[entry + 1]
        if entry == growth.tails[queue]:
            filled ^= 1 << queue
        if growth.scores[3 * growth.entries[entry] + _STEP] < _PLACED:
            return widened(growth.entries[entry]), filled
    return -1, filled


@inline
def _return_strays(growth: Growth, region: Int32Array, lowest: int) -> int:
    """Give how many vertices stay. None below `lowest` goes, and none goes twice."""
    scores, kept, strays = growth.scores, 1, 0
    for v in region:
        strays += scores[3 * v] < _STRAY
    if _MOST_STRAYS * strays > len(region):
        return len(region)
    for v in region[1:]:
        rank = growth.rank[v] if len(growth.rank) else v
        if scores[3 * v] < _STRAY and rank >= lowest and not scores[3 * v + _STEP] & _RETURNED:
            scores[3 * v], scores[3 * v + _STEP] = 0, scores[3 * v + _STEP] ^ (_PLACED | _RETURNED)
        else:
            region[kept], kept = v, kept + 1
    return kept


@inline
def _attach(
    graph: Adjacency, growth: Growth, arcs: tuple[int, int], filled: int, used: int
) -> tuple[int, int]:
    """Score and queue the targets of these arcs; give the mask of queues, and the entries used."""
    (start, stop), (scores, entries, heads, tails) = arcs, growth[:4]
    for arc in range(arc_index(start), arc_index(stop)):
        u = widened(vertex_index(graph.targets[arc]))
        before, step = widened(scores[3 * u]), widened(scores[3 * u + _STEP])
        scores[3 * u] = score = min(before + (step & _RETURNED - 1), _HIGHEST)
        total = min(scores[3 * u + _TOTAL] + (step & _RETURNED - 1), _HIGHEST)
        scores[3 * u + _TOTAL] = total
        if step >= _PLACED or score == before or used == len(entries):
            continue
        is_dense = stop - start > _SPARSE
        entries[used] = u
        queue = score >> _POINT if before else 0
        if is_dense and 4 * (total - score) >= _STRAY:
            queue = max(queue, (queue + (_STRAY >> _POINT)) // 2)
        if not before:
            prefetch(graph.offsets, u)
            expect_list(graph, entries[max(used - 2 * _AHEAD, 0)])
        if not filled >> queue & 1:
            heads[queue], tails[queue], filled = used, used, filled | 1 << queue
        elif not before and is_dense:
            entries[used + 1], heads[queue] = heads[queue], used
        else:
            entries[tails[queue] + 1], tails[queue] = used, used
        used += 2
    return filled, used


@kernel
def grow_regions(
    graph: Adjacency, most: tuple[int, int], growth: Growth, progress: Progress
) -> int:
    """Regions have at most so many arcs and vertices, or one vertex. Gives their number."""
    scores, entries, heads, _, order, starts, by_rank, _ = growth
    for v in range(len(order)):
        step = (1 << _POINT) + (_SHARE << _POINT) // max(list_length(graph, v), 1)
        scores[3 * v], scores[3 * v + _STEP] = 0, step
    filled = used = arcs = lowest = place = first = regions = starts[0] = widened(0)
    while place < len(order) and not stopped(progress):
        v, filled = _pop(growth, filled)
        while v < 0:
            v = widened(by_rank[lowest]) if len(by_rank) else lowest
            v, lowest = v if scores[3 * v + _STEP] < _PLACED else -1, lowest + 1
        if filled:
            expect_list(graph, entries[heads[bit_length(filled) - 1]])
        start, stop = open_list(graph, v)
        if place > first and (arcs + stop - start > most[0] or place - first == most[1]):
            place = first = first + _return_strays(growth, order[first:place], lowest)
            for entry in range(0, used, 2):
                scores[3 * entries[entry]] = 0
            advance(progress, arcs)
            starts[regions + 1], regions = first, regions + 1
            filled = used = arcs = 0
            for u in order[max(place - _OVERLAP, 0) : place]:
                filled, used = _attach(graph, growth, open_list(graph, u), filled, used)
            start, stop = open_list(graph, v)
        order[place], place, arcs = v, place + 1, arcs + stop - start
        scores[3 * v + _STEP] |= _PLACED
        filled, used = _attach(graph, growth, (start, stop), filled, used)
    return regions + 1


def order_bytes(vertices: int, job: Job) -> int:
    return 14 * vertices + 8 * job.limits.part_arcs


def region_order(
    graph: Adjacency,
    vertices: int,
    job: Job,
    most: tuple[int, int] | None = None,
    ranks: tuple[Int32Array, Int32Array] | None = None,
) -> tuple[Int32Array, list[int]]:
    """The vertices in their new order; where each region starts, then the end.

    Vertex 0 stays first, unless there are `ranks`, as in `Growth`. Regions have `most` arcs and
    vertices, or those of a store's parts.
    """
    new, most = job.memory.array, most or (job.limits.part_arcs, job.limits.part_vertices)
    growth = Growth(
        new(3 * vertices, np.uint16),
        new(2 * most[0], np.int32, None),
        np.empty(_QUEUES, np.int64),
        np.empty(_QUEUES, np.int64),
        new(vertices, np.int32, None),
        new(vertices, np.int32, None),
        *(ranks or (np.empty(0, np.int32),) * 2),
    )
    count = job.call(grow_regions, graph, most, growth, job.progress)
    return growth.order, [*growth.starts[:count].tolist(), vertices]


def places(order: Int32Array, job: Job) -> Int32Array:
    """The inverse of an order."""
    place, step = job.memory.array(len(order), np.int32, None), job.limits.batch_rows

    def fill(_worker: int, at: int) -> None:
        place[order[at : at + step]] = np.arange(at, min(at + step, len(order)), dtype=np.int32)

    job.map(fill, range(0, len(order), step))
    return place
