"""A maximum flow from a vertex to a target and to any set of sinks, by bidirectional Dinitz.

Each phase grows levels from the source and backwards from the target, taking the cheaper next
(Akiba et al., 2016). Flow is pushed the moment the two meet or a sink is reached, so a flow stops
when the source's edges are full, yet a hub gets a blocking flow from one search. The cost depends
only on what is touched. A phase that outgrows its room goes on with the nodes it has.
"""

from typing import NamedTuple

from bigkecc.flow.residual import (
    ARCS,
    BACKWARD,
    DEMAND,
    FLOWS,
    FORWARD,
    OUTLETS,
    SIDE_START,
    SIDE_STOP,
    TRUNCATED,
    VALUE,
    WEAKEST,
    WORK,
    Search,
    flow_along,
    forget_flow,
    send,
    trace,
    useful_arc,
)
from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.pulse import Pulse, stopped
from bigkecc.structures import sparse_index as sparse
from bigkecc.structures.adjacency import EVERYTHING, Adjacency, capacity, open_list, open_prefix
from bigkecc.structures.codec import BLOCK

UNBOUNDED = 1 << 62
_THRIFT = 3

# Which way a flow searches, and so which side of the cut it gives.
ONE_WAY = 0
"""From the source alone; the source's smallest side."""
SOURCE_SIDE = 1
"""Backwards too, for a share of the work; the source's smallest side."""
EITHER_SIDE = 2
"""From both ends; the smallest side of whichever is exhausted first."""

# How a flow ends.
DONE, GAVE_UP, NO_ROOM, _GAINED = range(4)


class Ends(NamedTuple):
    source: int
    target: int
    rating: Int64Array
    """By vertex, or empty. Negative for vertices to keep out of. Other threads may raise it."""
    threshold: int
    """Vertices rated this or more are sinks; WEAKEST is the least rating that took flow."""
    way: int


@inline
def _rating(ends: Ends, v: int) -> int:
    return ends.rating[v] if len(ends.rating) else 0


@inline
def begin_flow(graph: Adjacency, ends: Ends, search: Search) -> bool:
    """Fill the edges straight into sinks, and list the other outlets. False if there is no room."""
    state = search.state
    forget_flow(search)
    start, stop = open_list(graph, ends.source)
    if stop - start + 3 > len(search.vertex):
        return False
    value = demand = outlets = 0
    weakest = UNBOUNDED
    for arc in range(start, stop):
        u, amount = graph.targets[arc], capacity(graph, arc)
        rating = UNBOUNDED if u == ends.target else _rating(ends, u)
        if rating < 0 or amount == 0:
            continue
        demand += amount
        if rating >= ends.threshold:
            value, weakest = value + amount, min(weakest, rating)
        else:
            outlets += 1
            search.vertex[outlets], search.residual[outlets] = u, amount
    search.vertex[0] = ends.source
    state[VALUE], state[DEMAND], state[WEAKEST], state[OUTLETS] = value, demand, weakest, outlets
    state[SIDE_START], state[SIDE_STOP] = 0, 1
    state[WORK] += stop - start
    state[FLOWS] += 1
    return True


@inline
def _augment(search: Search, near: int, far: int, head: int, wanted: int) -> int:
    """Send up to `wanted` through node `near` to vertex `head`, then from its node `far`, if any.

    Gives how much, or -1 if there is no room.
    """
    sent, path, vertex = 0, search.path, search.vertex
    while sent < wanted:
        middle = stop = trace(search, near, 0)
        if middle >= 0 and far >= 0:
            stop = trace(search, far, middle)
        if stop < 0:
            break
        if sparse.free(search.used) <= stop:
            return -1
        amount = wanted - sent
        for step in range(stop):
            amount = min(amount, search.residual[search.last_arc[path[step]]])
        for step in range(-1, stop):
            tail, tip = vertex[near] + 0, head
            if step >= 0:
                arc = search.last_arc[path[step]]
                search.residual[arc] -= amount
                if search.links[2 * arc] == 0:
                    continue
                tail, tip = vertex[search.links[2 * arc]] + 0, vertex[path[step]] + 0
            send(search, tail, tip, amount if step < middle else -amount)
        sent += amount
    return sent


@inline
def _link(search: Search, node: int, u: int, residual: int, forward: bool) -> None:
    """Record the arc from a node to vertex u of the next level."""
    state, room = search.state, len(search.vertex)
    other, count = search.mark[u] - 1, state[ARCS]
    unused = room - state[FORWARD] - state[BACKWARD]
    if other < 0:
        if unused == 0:
            state[TRUNCATED] = 1
            return
        other = state[FORWARD] if forward else room - 1 - state[BACKWARD]
        state[FORWARD if forward else BACKWARD] += 1
        search.mark[u], search.vertex[other], search.last_arc[other] = other + 1, u, -1
    elif count + unused >= len(search.residual):
        return  # an arc is kept in reserve for each node to come; further arcs only save phases
    search.links[2 * count], search.links[2 * count + 1] = node, search.last_arc[other]
    search.residual[count], search.last_arc[other] = residual, count
    state[ARCS] = count + 1


@inline
def _expand(graph: Adjacency, ends: Ends, search: Search, node: int, level_end: int) -> bool:
    """Follow a node's residual arcs; its level ends at node `level_end`. False if out of room."""
    state, v, last = search.state, search.vertex[node], len(search.vertex) - 1
    forward = node < state[FORWARD]
    # Hubs come first in a list and are the likely sinks, so its first block often suffices.
    seen, most = 0, BLOCK
    while True:
        start, stop = open_prefix(graph, v, EVERYTHING, most)
        for arc in range(start + seen, stop):
            u = graph.targets[arc]
            other = search.mark[u] - 1
            if (0 <= other < level_end) if forward else (other > level_end or other == 0):
                continue
            rating = _rating(ends, u)
            if rating < 0:
                continue
            along = flow_along(search, v, u)
            residual = capacity(graph, arc) - (along if forward else -along)
            if residual <= 0:
                continue
            is_near = 0 <= other < state[FORWARD]
            sinks = forward and not is_near and rating >= ends.threshold
            if not sinks and (other < 0 or is_near == forward):
                _link(search, node, u, residual, forward)
                continue
            near, far, head = (node, other, u + 0) if forward else (other, node, v + 0)
            sent = _augment(search, near, -1 if sinks else far, head, residual)
            if sent < 0:
                return False
            state[VALUE] += sent
            if sinks and sent:
                state[WEAKEST] = min(state[WEAKEST], rating)
            if node != last and useful_arc(search, node) < 0:
                state[WORK] += arc - start + 1
                return True
        if not graph.coded or most != BLOCK or stop < BLOCK:
            state[WORK] += stop - start + 1
            return True
        seen, most = stop, EVERYTHING


@inline
def _begin_phase(ends: Ends, search: Search) -> None:
    state, last, kept = search.state, len(search.vertex) - 1, 0
    for outlet in range(1, state[OUTLETS] + 1):
        if search.residual[outlet] > 0:
            kept += 1
            u = search.vertex[kept] = search.vertex[outlet]
            search.residual[kept], search.mark[u] = search.residual[outlet], kept + 1
            search.last_arc[kept], search.links[2 * kept], search.links[2 * kept + 1] = kept, 0, -1
    search.vertex[last] = ends.target
    search.mark[ends.source], search.mark[ends.target] = 1, last + 1
    search.last_arc[0] = search.last_arc[last] = 0
    state[OUTLETS], state[ARCS], state[FORWARD] = kept, kept + 1, kept + 1
    state[BACKWARD], state[TRUNCATED] = 1, 0


@inline
def _volume(graph: Adjacency, search: Search, start: int, stop: int, enough: int) -> int:
    """About what expanding these nodes costs, counted up to `enough`."""
    total = 0
    for node in range(start, stop):
        total += graph.offsets[search.vertex[node] + 1] - graph.offsets[search.vertex[node]]
        if total >= enough:
            break
    return total


@inline
def _phase(
    graph: Adjacency, ends: Ends, search: Search, work: tuple[int, int], pulse: Pulse
) -> int:
    """`work` is the count of arcs at which the flow began, and that at which it gives up."""
    state, room, before = search.state, len(search.vertex), search.state[VALUE]
    ahead, behind, back_cost = 1, room, _volume(graph, search, room - 1, room, UNBOUNDED)
    back_spent = 0
    while True:
        back_start, level_value = room - state[BACKWARD], state[VALUE]
        if ahead == state[FORWARD]:
            state[SIDE_START], state[SIDE_STOP] = 0, ahead
            break
        if behind == back_start and ends.way == EITHER_SIDE:
            state[SIDE_START], state[SIDE_STOP] = behind, room
            break
        backward = (
            ends.way != ONE_WAY
            and behind > back_start
            and (
                ends.way == EITHER_SIDE or _THRIFT * back_spent + back_cost <= state[WORK] - work[0]
            )
            and back_cost < _volume(graph, search, ahead, state[FORWARD], back_cost + 1)
        )
        start, stop = (back_start, behind) if backward else (ahead, state[FORWARD])
        for node in range(start, stop):
            if state[VALUE] > before and node != room - 1 and useful_arc(search, node) < 0:
                continue
            if not _expand(graph, ends, search, node, start - 1 if backward else stop):
                return NO_ROOM
            if state[VALUE] >= state[DEMAND]:
                return _GAINED
            if state[WORK] > work[1] or stopped(pulse):
                return GAVE_UP
        if backward:
            behind, back_spent = start, back_spent + back_cost
            back_cost = _volume(graph, search, room - state[BACKWARD], behind, UNBOUNDED)
        else:
            ahead = stop
        # Sinks lie at every depth, so deeper levels are worth a search for as long as they gain.
        if state[VALUE] > before and (
            state[VALUE] == level_value or behind < room or not len(ends.rating)
        ):
            break
    return _GAINED if state[VALUE] > before else NO_ROOM if state[TRUNCATED] else DONE


@subroutine
def finish_flow(graph: Adjacency, ends: Ends, search: Search, most_work: int, pulse: Pulse) -> int:
    """Make the flow of `begin_flow` a maximum one, unless that takes over `most_work` arcs."""
    state, room = search.state, len(search.vertex)
    work = (state[WORK], state[WORK] + most_work)
    while state[VALUE] < state[DEMAND]:
        _begin_phase(ends, search)
        outcome = _phase(graph, ends, search, work, pulse)
        for node in range(state[FORWARD]):
            search.mark[search.vertex[node]] = 0
        for node in range(room - state[BACKWARD], room):
            search.mark[search.vertex[node]] = 0
        if outcome != _GAINED:
            return outcome
    state[SIDE_START], state[SIDE_STOP] = 0, 1
    return DONE


@kernel
def max_flow(graph: Adjacency, ends: Ends, search: Search, pulse: Pulse) -> int:
    """After DONE, `search` has the flow's VALUE and one side of a minimum cut."""
    if not begin_flow(graph, ends, search):
        return NO_ROOM
    return finish_flow(graph, ends, search, UNBOUNDED, pulse)
