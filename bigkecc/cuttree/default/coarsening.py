"""Shrink a graph before its sweep, so that long flows do not walk its chains.

A vertex that has half its capacity on one edge can follow that edge's other end in any cut, which
makes no cut heavier (Padberg and Rinaldi, 1990). So the vertices that are left keep their minimum
cuts. Each takes its followers into its side, where they have their own turns in a small graph.
"""

from typing import NamedTuple

from bigkecc.cuttree.default.sweep import Sweep
from bigkecc.cuttree.sides import (
    Stack,
    drop_popped,
    group_by_owner,
    pop_graph,
    push_contracted,
)
from bigkecc.cuttree.tuning import FEW_VERTICES, MOST_SHRINKING
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.kernel import inline
from bigkecc.structures.adjacency import Adjacency
from bigkecc.structures.disjoint_sets import find, flatten


class Followers(NamedTuple):
    group: Int32Array
    """By vertex: its number in the coarse graph."""
    leader: Int32Array
    """By that number, ascending: the vertex that the others follow."""


@inline
def _follow_heavy_edges(graph: Adjacency, name: Int64Array, root: int, sets: Int32Array) -> int:
    """Give how many follow. A vertex of the store follows only another, and not the root, so that
    it is sure to be in a side."""
    sets[:], count, most = -1, 0, min(FEW_VERTICES, len(name) // FEW_VERTICES)
    for v in range(len(name)):
        strength = heaviest = other = 0
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            u, amount = graph.targets[arc], graph.capacities[arc]
            strength += amount
            if amount >= heaviest and (name[v] < 0 or (name[u] >= 0 and u != root)):
                heaviest, other = amount, u
        leader = find(sets, other)
        is_free = v != root and v != leader and -sets[v] - sets[leader] <= most
        if is_free and 0 < strength - heaviest <= heaviest:
            sets[leader], sets[v], count = sets[leader] + sets[v], leader, count + 1
    return count


@inline
def coarsen(
    given: tuple[Adjacency, Int64Array, int],
    followers: Followers,
    lists: tuple[Int32Array, Int32Array, Int32Array],
    sweep: Sweep,
    stack: Stack,
) -> tuple[Adjacency, Int64Array, int]:
    """A graph, its names and its root. A new graph lies on the stack, as if it had been popped."""
    (graph, name, root), (group, leader), (first, members, number) = given, followers, lists
    size, depth = len(name), stack.counts.depth
    for v in range(size):
        group[v] = leader[v] = v
    while MOST_SHRINKING * len(name) > size > FEW_VERTICES:
        sets = sweep.owner[: len(name)]
        if 4 * _follow_heavy_edges(graph, name, root, sets) < len(name):
            break
        flatten(sets)
        group_by_owner(sets, first, members)
        if not push_contracted(graph, name, lists, sweep.turns.keys, stack):
            break
        for v in range(len(name)):
            if sets[v] == v:
                leader[number[v]] = leader[v]
        for v in range(size):
            group[v] = number[group[v]]
        if len(name) < size:
            drop_popped(stack, depth, len(name))
        root, (graph, name) = number[root], pop_graph(stack, graph)
    return graph, name, root


@inline
def spread_sides(
    coarse: tuple[Int64Array, int], size: int, followers: Followers, sweep: Sweep
) -> None:
    """Turn the outcome of a sweep, of a graph with these names and root, into that of the whole."""
    (name, root), (group, leader) = coarse, followers
    for v in range(size):
        owner = group[v] if sweep.owner[group[v]] < 0 else sweep.owner[group[v]]
        has_side = sweep.exact[owner] and name[owner] >= 0 and owner != root
        group[v] = leader[owner] if has_side else -1
    for v in range(len(name) - 1, -1, -1):
        sweep.rating[leader[v]] = sweep.rating[v]
    for v in range(size):
        sweep.owner[v], sweep.exact[v] = group[v], group[v] == v
