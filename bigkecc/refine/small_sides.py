"""Turn the sides of a sweep into sides that `min_side` allows, in one pass over their lists.

A side that is too small *stays*, and its edges then count in the cuts of later sides. It leaves
with a later side that has half of its cut or more. The cuts are upper bounds, since only the lists
of the latest side are read; so a side that could leave may stay, but never the other way round.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.refine.balanced import Rule
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.casts import widened
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.structures.adjacency import Adjacency, capacity
from bigkecc.structures.disjoint_sets import find

_STAYS, _LEAVES = 1, -2


class Sides(NamedTuple):
    """All but the first two are by the leader of a side."""

    label: Int32Array
    """0 while a vertex is in the piece, then -1."""
    sets: Int32Array
    size: Int32Array
    cut: Int64Array
    k: Int64Array
    """At which it left; set only for balanced sides."""
    shared: Int64Array
    """Its capacity to the side that is leaving."""


def as_sides(vertices: Array, number: Array) -> Int32Array:
    """Complement the first vertex of each side, given the sides' numbers, which rise from 1."""
    return vertices.astype(np.int32) ^ -(np.diff(number, prepend=0) > 0).astype(np.int32)


@inline
def _join_neighbours(graph: Adjacency, sides: Sides, side: Int32Array, ring: Int32Array) -> None:
    leader = side[0]
    for is_weighed in (False, True):
        for v in side:
            for arc in range(graph.offsets[v], graph.offsets[v + 1]):
                u = graph.targets[arc]
                other = find(sides.sets, u)
                if other == leader or sides.label[u] < 0:
                    continue
                if not is_weighed:
                    sides.cut[leader] += capacity(graph, arc)
                    sides.shared[other] += capacity(graph, arc) * (sides.label[u] == _STAYS)
                    continue
                shared, sides.shared[other] = sides.shared[other], 0
                if shared and shared >= sides.cut[other] - shared:
                    sides.sets[other], ring[leader], ring[other] = leader, ring[other], ring[leader]
                    sides.cut[leader] += sides.cut[other] - shared - shared
                    sides.size[leader] += sides.size[other]


@subroutine
def _list_ring(graph: Adjacency, sides: Sides, v: int, ring: Int32Array, into: Int32Array) -> int:
    """List a side that leaves, take it out of the cuts of those that stay, and give its length."""
    count = 0
    while sides.label[v] == _STAYS:
        sides.label[v], into[count], count = _LEAVES, v, count + 1
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            if sides.label[graph.targets[arc]] == _STAYS:
                sides.cut[find(sides.sets, graph.targets[arc])] -= capacity(graph, arc)
        v = ring[v]
    into[0] = ~into[0]
    return count


@kernel
def join_small_sides(
    graph: Adjacency,
    weight: Int32Array,
    sides: Sides,
    gone: Int32Array,
    task: tuple[Rule, int, int],
    scratch: tuple[Int32Array, Int32Array],
) -> int:
    """Rewrite `gone`, the sides of a sweep for k in a piece of a size; give its new length."""
    (rule, k, left), (ring, joined), end, count = task, scratch, 0, 0
    while end < len(gone):
        first, gone[end], size = end, ~gone[end], 0
        while end < len(gone) and gone[end] >= 0:
            end += 1
        side, leader = gone[first:end], gone[first]
        for at, v in enumerate(side):
            sides.label[v], sides.sets[v], ring[v] = _STAYS, leader, side[at - 1]
            size += weight[v]
        sides.sets[leader], sides.size[leader], sides.cut[leader] = -1, size, 0
        _join_neighbours(graph, sides, side, ring)
        smaller = min(sides.size[leader], left - sides.size[leader])
        if sides.cut[leader] < k and smaller >= (1 if left > rule.max_size else rule.min_side):
            left -= sides.size[leader]
            count += _list_ring(graph, sides, widened(leader), ring, joined[count:])
    for at, v in enumerate(gone):
        sides.label[v], sides.sets[v], gone[at] = 0, -1, joined[at]
    return count
