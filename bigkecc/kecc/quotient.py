"""Turn the edges between supervertices into a graph in memory, without those too weak for k."""

from typing import NamedTuple

import numpy as np

from bigkecc.kecc.supervertices import Edges, add_edge
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.intrinsics import prefetch
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.structures.adjacency import Adjacency
from bigkecc.structures.disjoint_sets import find

STRENGTH_CLASSES = 1 << 9

_AHEAD = 16


class Quotient(NamedTuple):
    """Strong vertices come first, and each list starts with its strongest neighbour."""

    graph: Adjacency
    leaders: Int32Array
    """The supervertex that each vertex stands for."""
    strength: Int64Array


@inline
def _swap(edges: Edges, first: int, second: int) -> None:
    ends, amounts = edges.ends, edges.capacities
    ends[2 * first], ends[2 * second] = ends[2 * second], ends[2 * first]
    ends[2 * first + 1], ends[2 * second + 1] = ends[2 * second + 1], ends[2 * first + 1]
    amounts[first], amounts[second] = amounts[second], amounts[first]


@kernel
def sift_edges(sets: Int32Array, edges: Edges, strength: Int64Array, k: int) -> int:
    """Drop the edges inside a set, and move those that may lie in a kECC to the end; give where.

    `strength` is by vertex of the store, and all 0. It is left counting the edges that were moved.
    """
    ends, count = edges.ends, edges.size[0]
    edges.size[0] = 0
    for edge in range(count):
        prefetch(sets, ends[min(2 * (edge + _AHEAD) + 1, len(ends) - 1)])
        first, second = find(sets, ends[2 * edge]), find(sets, ends[2 * edge + 1])
        if first != second:
            amount = min(edges.capacities[edge], k)
            add_edge(edges, first, second, amount)
            strength[first] += amount
            strength[second] += amount
    start, count = 0, edges.size[0]
    while True:
        before = start
        for edge in range(before, count):
            first, second = ends[2 * edge], ends[2 * edge + 1]
            if min(strength[first], strength[second]) < k:
                strength[first] -= edges.capacities[edge]
                strength[second] -= edges.capacities[edge]
                _swap(edges, start, edge)
                start += 1
        if 8 * (start - before) <= count - start:
            return start


@inline
def _strength_class(strength: int) -> int:
    """Eight classes for each doubling, the strongest first."""
    return STRENGTH_CLASSES - 1 - ((int(np.float32(strength).view(np.int32)) - (127 << 23)) >> 20)


@kernel
def count_leaders(ends: Int32Array, strength: Int64Array, sizes: Int64Array) -> None:
    """Count the distinct ends in each class of strength, and negate their strengths."""
    for v in ends:
        if strength[v] > 0:
            sizes[_strength_class(strength[v])] += 1
            strength[v] = -strength[v]


@kernel
def number_leaders(
    ends: Int32Array, number: Int64Array, starts: Int64Array, quotient: Quotient
) -> None:
    """Replace the ends by their numbers, count their arcs, and clear the strengths in `number`."""
    for at in range(len(ends)):
        v = ends[at]
        if number[v] < 0:
            group = _strength_class(-number[v])
            own = starts[group]
            starts[group] += 1
            quotient.leaders[own], quotient.strength[own], number[v] = v, -number[v], own
        ends[at] = number[v]
        quotient.graph.offsets[number[v]] += 1
    for v in quotient.leaders:
        number[v] = 0


@kernel
def fill_lists(ends: Int32Array, amounts: Int64Array, graph: Adjacency, place: Int64Array) -> None:
    """Make lists without parallel arcs. The offsets must be where lists end; `place` is all -1."""
    offsets, targets, capacities = graph.offsets, graph.targets, graph.capacities
    for at in range(len(ends)):
        offsets[ends[at]] -= 1
        arc = np.uint64(offsets[ends[at]])
        targets[arc], capacities[arc] = ends[at ^ 1], amounts[at >> 1]
    kept = 0
    for v in range(len(place)):
        start, best = kept, kept
        for old in range(offsets[v], offsets[v + 1]):
            u = targets[old]
            if place[u] >= start:
                capacities[place[u]] += capacities[old]
                continue
            place[u], targets[kept], capacities[kept] = kept, u, capacities[old]
            best = kept if u < targets[best] else best
            kept += 1
        targets[start], targets[best] = targets[best], targets[start]
        capacities[start], capacities[best] = capacities[best], capacities[start]
        offsets[v] = start
    offsets[len(place)] = kept


@kernel
def return_edges(quotient: Quotient, label: Int32Array, edges: Edges) -> None:
    """Add the edges that lie in no piece."""
    graph = quotient.graph
    for v in range(len(label)):
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            u = graph.targets[arc]
            if u < v and (label[v] < 0 or label[u] != label[v]):
                add_edge(edges, quotient.leaders[v], quotient.leaders[u], graph.capacities[arc])
