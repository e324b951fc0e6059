"""A maximum flow from a vertex to a target and to any set of sinks, by bidirectional Dinitz.

Each phase grows levels from the source and backwards from the target, taking the cheaper next
(Akiba et al., 2016). Flow is pushed the moment the two meet or a sink is reached, so a flow stops
when the source's edges are full, yet a hub gets a blocking flow from one search. The cost depends
only on what is touched. A phase that outgrows its room goes on with the nodes it has.
"""

import numpy as np

from bigkecc.flow.residual import (
    SHORTLIST,
    Search,
    flow_along,
    forget_flow,
    send,
    trace,
    useful_arc,
)
from bigkecc.flow.terminals import (
    EITHER_SIDE,
    ONE_WAY,
    SOURCE_SIDE,
    UNBOUNDED,
    Terminals,
    hinted_sink,
    rating_of,
)
from bigkecc.runtime.casts import widened
from bigkecc.runtime.intrinsics import prefetch
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures import sparse_index as sparse
from bigkecc.structures.adjacency import EVERYTHING, Adjacency, capacity, expect_list, open_below
from bigkecc.structures.codec import BLOCK

# How a flow ends.
DONE, GAVE_UP, NO_ROOM, _GAINED = range(4)

# Work in all for each unit that may be spent on searching backwards.
_THRIFT = 3
_FULL_ARCS = 1 << 14
"""For each unit of demand."""
_AHEAD = 4
_LEAST_WAIT = 64


@inline
def begin_flow(graph: Adjacency, ends: Terminals, search: Search) -> bool:
    """Fill the edges straight into sinks, and list the source's other arcs.

    False if there is no room for them all. The flow can then go on, but will show no cut.
    """
    counts, most = search.counts, len(search.vertex) - 2
    forget_flow(search)
    start, stop = open_below(graph, ends.source, len(search.mark), EVERYTHING)
    value = demand = listed = 0
    weakest = UNBOUNDED
    for arc in range(start, stop):
        u, amount = graph.targets[arc], capacity(graph, arc)
        rating = UNBOUNDED if u == ends.target else rating_of(ends, u)
        amount *= rating >= 0
        demand += amount
        sinks = (rating >= ends.threshold) & (amount > 0)
        value, weakest = value + amount * sinks, min(weakest, rating if sinks else UNBOUNDED)
        at = np.uint64(min(listed, most) + 1)
        search.vertex[at], search.residual[at] = u, amount
        listed += (amount > 0) & (not sinks)
    search.vertex[0] = ends.source
    counts.value, counts.demand, counts.weakest = value, demand, weakest
    counts.source_arcs, counts.side_start, counts.side_stop = min(listed, most), 0, 1
    counts.arcs_read += stop - start
    counts.flows += 1
    counts.unlisted = listed > most
    return listed <= most


@subroutine
def _augment(search: Search, near: int, far: int, head: int, wanted: int) -> int:
    """Send up to `wanted` through node `near` to vertex `head`, then from its node `far`, if any.

    Gives how much, or -1 if there is no room.
    """
    sent, path, vertex = 0, search.path, search.vertex
    wanted = min(wanted, search.counts.demand - search.counts.value)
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
            tail, tip = widened(vertex[near]), head
            if step >= 0:
                arc = search.last_arc[path[step]]
                search.residual[arc] -= amount
                if search.links[2 * arc] == 0:
                    continue
                tail, tip = widened(vertex[search.links[2 * arc]]), widened(vertex[path[step]])
            send(search, tail, tip, amount if step < middle else -amount)
        sent += amount
    search.counts.value += sent
    return sent


@inline
def _link(search: Search, node: int, u: int, residual: int, forward: bool) -> None:
    """Record the arc from a node to vertex u of the next level."""
    counts, room = search.counts, len(search.vertex)
    other, count = search.mark[u] - 1, counts.arcs
    unused = room - counts.forward - counts.backward
    if other < 0:
        if unused == 0:
            counts.truncated = 1
            return
        other = counts.forward if forward else room - 1 - counts.backward
        counts.forward, counts.backward = counts.forward + forward, counts.backward + (not forward)
        search.mark[u], search.vertex[other], search.last_arc[other] = other + 1, u, -1
    elif count + unused >= len(search.residual):
        return  # an arc is kept in reserve for each node to come; further arcs only save phases
    search.links[2 * count], search.links[2 * count + 1] = node, search.last_arc[other]
    search.residual[count], search.last_arc[other] = residual, count
    counts.arcs = count + 1


@inline
def _drain(ends: Terminals, search: Search, node: int, sink: int, residual: int) -> int:
    """Send flow along an arc from a node to a sink; give how much, or -1 if there is no room."""
    sent = _augment(search, node, -1, sink, residual)
    if sent > 0:
        search.counts.weakest = min(search.counts.weakest, rating_of(ends, sink))
    return sent


@inline
def _try_hints(ends: Terminals, search: Search, start: int) -> bool:
    """Drain the nodes from `start` on into their hints. False if there is no room."""
    counts = search.counts
    for node in range(start, counts.forward if len(ends.sinks.hint) else 0):
        v = search.vertex[node]
        sink = hinted_sink(ends, v)
        # A vertex can become a sink after it has become a node, and must then stay one.
        if sink < 0 or 0 < search.mark[sink] <= counts.forward or flow_along(search, v, sink) > 0:
            continue
        if _drain(ends, search, node, sink, 1) < 0:
            return False
        if counts.value >= counts.demand:
            break
    return True


@inline
def _shortlist(
    graph: Adjacency,
    ends: Terminals,
    search: Search,
    arcs: tuple[int, int],
    settled: tuple[int, int],
) -> int:
    """List the arcs that stay in the piece and lead to no `settled` node; give how many.

    A long search rejects most arcs, and does so fastest in a loop with no branch on the data.
    """
    count, label = 0, ends.sinks.label
    first_mark, marks = settled[0] + 1, settled[1] - settled[0]
    for arc in range(arcs[0], arcs[1]):
        u = np.uint32(graph.targets[np.uint64(arc)])
        wanted = np.uint32(search.mark[u] - first_mark) >= marks
        if len(label):
            wanted &= label[u] == ends.piece
        search.shortlist[np.uint64(count)] = arc
        count += int(wanted)
    return count


@inline
def _follow(graph: Adjacency, ends: Terminals, search: Search, node: int, arc: int) -> int:
    """Link a node along one arc, or send flow; give how much, or -1 if there is no room."""
    v, u, counts = search.vertex[node], graph.targets[np.uint64(arc)], search.counts
    forward, other = node < counts.forward, search.mark[np.uint32(u)] - 1
    rating, along = rating_of(ends, u), flow_along(search, v, u)
    residual = capacity(graph, arc) - (along if forward else -along)
    if rating < 0 or residual <= 0 or other == 0:
        return 0
    is_near = 0 <= other < counts.forward
    if forward and not is_near and rating >= ends.threshold:
        return _drain(ends, search, node, u, residual)
    if other < 0 or is_near == forward:
        _link(search, node, u, residual, forward)
        return 0
    near, far, head = (node, other, widened(u)) if forward else (other, node, widened(v))
    return _augment(search, near, far, head, residual)


@inline
def _expand(
    graph: Adjacency, ends: Terminals, search: Search, node: int, settled: tuple[int, int]
) -> bool:
    """Follow a node's residual arcs, but not to the `settled` nodes. False if out of room."""
    counts, v, last = search.counts, search.vertex[node], len(search.vertex) - 1
    # Hubs come first in a list and are the likely sinks, so its first block often suffices. With
    # ratings by the order, the hint has already stood for them.
    seen, most = 0, BLOCK if graph.coded and not len(ends.sinks.label) else EVERYTHING
    while True:
        start, stop = open_below(graph, v, len(search.mark), most)
        for first in range(start + seen, stop, SHORTLIST):
            arcs = (first, min(first + SHORTLIST, stop))
            counts.arcs_read += arcs[1] - first
            for index in range(_shortlist(graph, ends, search, arcs, settled)):
                sent = _follow(graph, ends, search, node, search.shortlist[np.uint64(index)])
                if sent < 0:
                    return False
                # Sending nothing can also show that the node is a dead end.
                if search.last_arc[node] < 0 or counts.value >= counts.demand:
                    return True
                if sent and node != last and useful_arc(search, node) < 0:
                    return True
        if most != BLOCK or stop < BLOCK:
            return True
        seen, most = stop, EVERYTHING


@inline
def _begin_phase(ends: Terminals, search: Search) -> None:
    counts, last, kept = search.counts, len(search.vertex) - 1, 0
    for arc in range(1, counts.source_arcs + 1):
        if search.residual[arc] > 0:
            kept += 1
            u = search.vertex[kept] = search.vertex[arc]
            search.residual[kept], search.mark[u] = search.residual[arc], kept + 1
            search.last_arc[kept], search.links[2 * kept], search.links[2 * kept + 1] = kept, 0, -1
    search.vertex[last] = ends.target
    search.mark[ends.target], search.mark[ends.source] = last + 1, 1
    search.last_arc[0] = search.last_arc[last] = 0
    counts.source_arcs, counts.arcs, counts.forward = kept, kept + 1, kept + 1
    counts.backward, counts.truncated = 1, counts.unlisted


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
def _settled(search: Search, forward: bool, level: tuple[int, int]) -> tuple[int, int]:
    """The nodes to which a level's arcs are of no use."""
    counts = search.counts
    if not forward:
        return level[0], len(search.vertex)
    # A node's first arc is always kept. Further ones only save phases, and are worth their cost
    # only in a search that is small beside the demand.
    keeps_all = counts.arcs < _FULL_ARCS * min(counts.demand, 1 << 20)
    return 0, level[1] if keeps_all else counts.forward


@inline
def _backward_due(ends: Terminals, spent: int, cost: int) -> int:
    """After how much work in all the next level from the target is worth its cost."""
    return _THRIFT * spent + cost if ends.way == SOURCE_SIDE else 0


@inline
def _phase(
    graph: Adjacency, ends: Terminals, search: Search, work: tuple[int, int], progress: Progress
) -> int:
    """`work` is the count of arcs at which the flow began, and that at which it gives up."""
    counts, room, before = search.counts, len(search.vertex), search.counts.value
    began, value, restart_at = counts.arcs_read, before, UNBOUNDED
    ahead, level_end, hinted = 1, counts.forward, 1
    behind, back_spent, back_cost = room, 0, _volume(graph, search, room - 1, room, UNBOUNDED)
    while True:
        back_start = room - counts.backward
        if ahead == level_end:
            counts.side_start, counts.side_stop = 0, ahead
            break
        if behind == back_start and ends.way == EITHER_SIDE:
            counts.side_start, counts.side_stop = behind, room
            break
        backward, due = False, UNBOUNDED
        if ends.way != ONE_WAY and behind > back_start:
            due = work[0] + _backward_due(ends, back_spent, back_cost)
        if due <= counts.arcs_read:
            ahead_cost = _volume(graph, search, ahead, level_end, back_cost + 1)
            backward, due = back_cost < ahead_cost, UNBOUNDED
        start, stop = (back_start, behind) if backward else (ahead, level_end)
        for node in range(start, stop):
            if not _try_hints(ends, search, hinted):
                return NO_ROOM
            hinted = counts.forward
            # Sinks lie at every depth, so a search goes on for as long as it keeps gaining.
            if counts.value > value and ends.threshold != UNBOUNDED:
                value = counts.value
                restart_at = counts.arcs_read + (counts.arcs_read - began) // 4 + _LEAST_WAIT
            if counts.value >= counts.demand or counts.arcs_read > restart_at:
                return _GAINED
            if counts.arcs_read > work[1] or stopped(progress):
                return GAVE_UP
            if counts.arcs_read >= due:
                stop = node
                break
            if node + 2 * _AHEAD < stop:
                prefetch(graph.offsets, search.vertex[node + 2 * _AHEAD])
                expect_list(graph, search.vertex[node + _AHEAD])
            if counts.value > before and node != room - 1 and useful_arc(search, node) < 0:
                continue
            counts.arcs_read += 1
            settled = _settled(search, not backward, (start, stop))
            if not _expand(graph, ends, search, node, settled):
                return NO_ROOM
        if counts.value > before and ends.threshold == UNBOUNDED:
            break
        if backward:
            behind, back_spent = start, back_spent + back_cost
            back_cost = _volume(graph, search, room - counts.backward, behind, UNBOUNDED)
        else:
            ahead, level_end = stop, counts.forward if stop == level_end else level_end
    return _GAINED if counts.value > before else NO_ROOM if counts.truncated else DONE


@subroutine
def finish_flow(
    graph: Adjacency, ends: Terminals, search: Search, most_work: int, progress: Progress
) -> int:
    """Make the flow of `begin_flow` a maximum one, unless that takes over `most_work` arcs."""
    counts, room = search.counts, len(search.vertex)
    work = (counts.arcs_read, counts.arcs_read + most_work)
    while counts.value < counts.demand:
        _begin_phase(ends, search)
        outcome = _phase(graph, ends, search, work, progress)
        for node in range(counts.forward):
            search.mark[search.vertex[node]] = 0
        for node in range(room - counts.backward, room):
            search.mark[search.vertex[node]] = 0
        if outcome != _GAINED:
            return outcome
    counts.side_start, counts.side_stop = 0, 1
    return DONE


@kernel
def max_flow(graph: Adjacency, ends: Terminals, search: Search, progress: Progress) -> int:
    """After DONE, `search` has the flow's `value` and one side of a minimum cut."""
    if not begin_flow(graph, ends, search):
        return NO_ROOM
    return finish_flow(graph, ends, search, UNBOUNDED, progress)
