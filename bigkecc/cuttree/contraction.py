"""One round of the global minimum cut: find light cuts, then contract what no lighter cut parts.

Maximum adjacency search visits next the vertex most strongly attached to those visited. An edge
that brings an attachment up to the best cut so far joins two vertices that no lighter cut parts
(Nagamochi, Ono and Ibaraki, 1994); this covers Padberg and Rinaldi's first test, for heavy edges.
By their second, a vertex with half its strength in one edge can follow that neighbour, which is
what shrinks cycles and paths.
"""

from typing import NamedTuple

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.pulse import Pulse, advance, stopped
from bigkecc.structures import max_queue
from bigkecc.structures.adjacency import Adjacency, capacity, open_list
from bigkecc.structures.disjoint_sets import find, flatten, unite
from bigkecc.structures.max_queue import MaxQueue

_VISITED = -1
_BATCH = 1 << 10


class Round(NamedTuple):
    sets: Int32Array
    """Starts as -1, and ends as each vertex's number in the contracted graph."""
    strength: Int64Array
    attachment: Int64Array
    """Starts as 0."""
    order: Int32Array


@inline
def _merge(sets: Int32Array, u: int, v: int) -> None:
    first, second = find(sets, u), find(sets, v)
    if first != second:
        unite(sets, first, second)


@kernel
def weigh_vertices(graph: Adjacency, state: Round, pulse: Pulse) -> int:
    """Fill in the strengths, and merge by the second test. Gives the weakest vertex."""
    weakest = 0
    for v in range(len(state.sets)):
        strength = most = heaviest = 0
        start, stop = open_list(graph, v)
        for arc in range(start, stop):
            strength += capacity(graph, arc)
            if capacity(graph, arc) > most:
                most, heaviest = capacity(graph, arc), graph.targets[arc]
        state.strength[v] = strength
        if strength < state.strength[weakest]:
            weakest = v
        # Only a vertex that nothing has followed is free to change sides.
        if most and 2 * most >= strength and state.sets[v] == -1:
            _merge(state.sets, v, heaviest)
        if strength == 0 or stopped(pulse):
            break
    return weakest


@kernel
def search_and_merge(
    graph: Adjacency, state: Round, queue: MaxQueue, best: int, pulse: Pulse
) -> tuple[int, int]:
    """Give the new best value and, if it is lower, how many of `order` are a side of that cut."""
    size, highest = len(state.sets), best
    count = cut = side = 0
    max_queue.raise_key(queue, 0, 0)
    while max_queue.queued(queue) and not stopped(pulse):
        v = state.order[count] = max_queue.pop(queue)
        count += 1
        cut += state.strength[v] - 2 * state.attachment[v]
        state.attachment[v] = _VISITED
        if cut < best and count < size:
            best, side = cut, count
        start, stop = open_list(graph, v)
        for arc in range(start, stop):
            u, amount = graph.targets[arc], capacity(graph, arc)
            before = state.attachment[u]
            if before == _VISITED or amount == 0:
                continue
            state.attachment[u] = before + amount
            if before < highest:
                max_queue.raise_key(queue, u, min(before + amount, highest))
            if before + amount >= best:
                _merge(state.sets, u, v)
        if graph.coded and count % _BATCH == 0:
            advance(pulse, _BATCH)
    return best, side


@kernel
def number_sets(state: Round) -> int:
    """Number the merged sets from 0, and give their count."""
    sets, number, count = state.sets, state.order, 0
    flatten(sets)
    for v in range(len(sets)):
        number[v] = count
        count += sets[v] == v
    for v in range(len(sets)):
        sets[v] = number[sets[v]]
    return count


@kernel
def contract(
    graph: Adjacency,
    group: Int32Array,
    lists: tuple[Int32Array, Int32Array],
    place: Int64Array,
    into: Adjacency,
    pulse: Pulse,
) -> int:
    """Count the arcs between groups, and write them unless `into` has no room for any.

    `lists` is the outcome of `group_by_owner`. `place` has an entry for each group.
    """
    first, members = lists
    count, writing = 0, len(into.targets) > 0
    for own in range(len(place)):
        place[own] = -1
    for own in range(len(place)):
        for v in members[first[own] : first[own + 1]]:
            start, stop = open_list(graph, v)
            for arc in range(start, stop):
                other, amount = group[graph.targets[arc]], capacity(graph, arc)
                if other == own or amount == 0:
                    continue
                if place[other] < into.offsets[own]:
                    place[other] = count
                    count += 1
                    if writing:
                        into.targets[count - 1], into.capacities[count - 1] = other, amount
                elif writing:
                    into.capacities[place[other]] += amount
            if stopped(pulse):
                return count
        into.offsets[own + 1] = count
    return count
