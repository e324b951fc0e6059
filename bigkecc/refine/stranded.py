"""Keep the cuts of one step from stranding fewer than `min_side` vertices between them."""

from typing import NamedTuple

from bigkecc.refine.pieces import NOBODY
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.structures.adjacency import Adjacency, capacity


class Marks(NamedTuple):
    """The sides that are to leave a piece. `size` and `cut` are by the name of a side."""

    label: Int32Array
    """The same for all the piece's members."""
    side: Int32Array
    """NOBODY for one that stays."""
    size: Int32Array
    cut: Int64Array
    seen: Int32Array
    queue: Int32Array


@inline
def _component(graph: Adjacency, weight: Int32Array, marks: Marks, v: int) -> tuple[int, int, int]:
    """List v's component of its side. Give its length, its size, and a side beside it."""
    marks.queue[0], marks.seen[v] = v, 1
    read, end, size, beside = 0, 1, 0, NOBODY
    while read < end:
        v, read = marks.queue[read], read + 1
        size += weight[v]
        for u in graph.targets[graph.offsets[v] : graph.offsets[v + 1]]:
            if marks.label[u] != marks.label[v]:
                continue
            if marks.side[u] != marks.side[v]:
                beside = max(beside, marks.side[u])
            elif not marks.seen[u]:
                marks.queue[end], marks.seen[u], end = u, 1, end + 1
    return end, size, beside


@kernel
def rejoin_stranded(
    graph: Adjacency, weight: Int32Array, members: Int32Array, marks: Marks, min_side: int
) -> bool:
    """Small components of a side stay; then those of the rest leave with a side beside them.

    Measures the sides anew. False if the piece is then whole.
    """
    side, is_split = marks.side, False
    for is_rest in (False, True):
        for v in members:
            marks.seen[v] = marks.size[v] = marks.cut[v] = 0
        for v in members:
            if not marks.seen[v] and (side[v] == NOBODY) == is_rest:
                end, size, beside = _component(graph, weight, marks, v)
                for u in marks.queue[: end * (size < min_side)]:
                    side[u] = beside if is_rest else NOBODY
    for v in members:
        is_split |= side[v] != side[members[0]]
        if side[v] != NOBODY:
            marks.size[side[v]] += weight[v]
            for arc in range(graph.offsets[v], graph.offsets[v + 1]):
                u = graph.targets[arc]
                is_cut = marks.label[u] == marks.label[v] and side[u] != side[v]
                marks.cut[side[v]] += capacity(graph, arc) * is_cut
    return is_split
