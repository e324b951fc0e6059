"""A maximum flow from one vertex into a large set, at a cost that depends only on what it touches.

This is Dinitz's method made incremental. A breadth-first search records the arcs into each vertex
from the level before. Whenever it meets the sink, flow is pushed back along those arcs at once, so
it can stop the moment the demand is met, yet a hub still gets a blocking flow from one search.
All state is kept apart and sparse, so the graph can be a mapped store that threads share.

Edges from the source straight into the sink are full from the start and are not recorded.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow.goal import INSIDE, OUTSIDE, SINK, Goal, Line, role
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.intrinsics import prefetch
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.runtime.pulse import Pulse, stopped
from bigkecc.structures import sparse_index as sparse
from bigkecc.structures.adjacency import (
    EVERYTHING,
    Adjacency,
    capacity,
    expect_list,
    list_length,
    open_prefix,
)
from bigkecc.structures.sparse_index import SPARSE_INDEX_BYTES, SparseIndex

# How `push_flow` ends.
MET, CUT, PAUSED, NO_ROOM = range(4)

# Places in `Search.state`.
VALUE, WORK, _HEAD, _LEVEL_END, _ARCS, _PHASE_VALUE, _LEVEL_VALUE, _FIRST_PHASE, _OVERFLOW = range(
    9
)

_AHEAD = 4
_SHORTLIST = 64
_FULL_ARCS = 1 << 14
"""For each unit of demand."""
_ARCS_PER_VERTEX = 3
SEARCH_BYTES = 3 * SPARSE_INDEX_BYTES + 16 + 16 * _ARCS_PER_VERTEX
"""Per vertex of room."""


class Search(NamedTuple):
    """One thread's scratch space. A *node* is a visited vertex, by its number in `visited`."""

    state: Int64Array
    visited: SparseIndex
    """Also the queue. After CUT, it is the source's side of a minimum cut."""
    marks: Int32Array
    """By vertex: its node plus 1, or 0. If there is no memory for this, `visited` is searched."""
    last_arc: Int32Array
    """By node: the head of its list of arcs from the level before, or -1 once those are useless."""
    links: Int32Array
    """By arc: the node it comes from, then the next arc of its list."""
    residual: Int64Array
    path: Int32Array
    shortlist: Int64Array
    used: SparseIndex
    """Edges that have carried flow; also (v, v) for each vertex at which one starts."""
    flow: Int64Array
    """Beside `used`: the net flow from the edge's lower vertex to its higher one."""
    upstream: SparseIndex
    """After `root_is_cut_off`, the root's side of a minimum cut."""


def new_search(room: int, marks: Int32Array) -> Search:
    """Scratch space for flows that visit up to `room` vertices. Unused pages stay untouched."""
    arcs = _ARCS_PER_VERTEX * room
    return Search(
        state=np.zeros(16, np.int64),
        visited=sparse.new_sparse_index(room),
        marks=marks,
        last_arc=np.empty(room, np.int32),
        links=np.empty(2 * arcs, np.int32),
        residual=np.empty(arcs, np.int64),
        path=np.empty(room, np.int32),
        shortlist=np.empty(_SHORTLIST + 1, np.int64),
        used=sparse.new_sparse_index(room),
        flow=np.empty(room, np.int64),
        upstream=sparse.new_sparse_index(room),
    )


@inline
def _edge(u: int, v: int) -> int:
    return (min(u, v) << 32) | max(u, v)


@inline
def sends_flow(search: Search, v: int) -> bool:
    """Whether any recorded flow has passed v, which is no sink."""
    return sparse.look_up(search.used, _edge(v, v)) >= 0


@inline
def sender(search: Search, entry: int) -> int:
    """The vertex that an entry of `used` marks as sending flow, or -1 if the entry is an edge."""
    key = search.used.keys[entry]
    return key >> 32 if key >> 32 == key & 0xFFFFFFFF else -1


@inline
def _flow_along(search: Search, tail: int, head: int) -> int:
    entry = sparse.look_up(search.used, _edge(tail, head))
    if entry < 0:
        return 0
    return search.flow[entry] if tail < head else -search.flow[entry]


@inline
def _send(search: Search, tail: int, head: int, amount: int) -> None:
    for key in (_edge(tail, head), _edge(tail, tail)):
        known = sparse.size(search.used)
        entry = sparse.enter(search.used, key)
        search.flow[entry] = (search.flow[entry] if entry < known else 0) + (
            amount if tail < head else -amount
        )


@inline
def _useful_arc(search: Search, node: int) -> int:
    """Drop the node's arcs that are full or come from a dead end; give the first other, or -1."""
    arc = search.last_arc[node]
    while arc >= 0:
        tail = search.links[2 * arc]
        if search.residual[arc] > 0 and (tail == 0 or search.last_arc[tail] >= 0):
            break
        arc = search.links[2 * arc + 1]
    search.last_arc[node] = arc
    return arc


@inline
def _augment(search: Search, node: int, sink: int, wanted: int) -> int:
    """Send up to `wanted` from the source through `node` to `sink`; give how much, or -1."""
    sent, path, vertex = 0, search.path, search.visited.keys
    while sent < wanted:
        path[0], depth = node, 0
        while path[depth] != 0:
            arc = _useful_arc(search, path[depth])
            depth += 1 if arc >= 0 else -1
            if depth < 0:
                return sent
            if arc >= 0:
                path[depth] = search.links[2 * arc]
        if sparse.free(search.used) < 2 * depth + 2:
            return -1
        amount, head = wanted - sent, sink
        for step in range(depth):
            amount = min(amount, search.residual[search.last_arc[path[step]]])
        for step in range(depth + 1):
            _send(search, vertex[path[step]], head, amount)
            head = vertex[path[step]]
            if step < depth:
                search.residual[search.last_arc[path[step]]] -= amount
        sent += amount
    return sent


@inline
def _begin_phase(search: Search) -> None:
    state = search.state
    if len(search.marks):
        for node in range(sparse.size(search.visited)):
            search.marks[search.visited.keys[node]] = 0
    sparse.clear(search.visited)

    state[_HEAD] = state[_LEVEL_END] = state[_ARCS] = state[_OVERFLOW] = 0
    state[_PHASE_VALUE] = state[_LEVEL_VALUE] = state[VALUE]


@inline
def begin_flow(search: Search) -> None:
    sparse.clear(search.used)
    search.state[VALUE] = search.state[WORK] = 0
    search.state[_FIRST_PHASE] = 1
    _begin_phase(search)


@inline
def _node_of(search: Search, v: int) -> int:
    if len(search.marks):
        return search.marks[np.uint32(v)] - 1
    return sparse.look_up(search.visited, v)


@inline
def _visit(search: Search, v: int) -> None:
    if len(search.marks):
        sparse.append(search.visited, v)
        search.marks[v] = sparse.size(search.visited)
    else:
        sparse.enter(search.visited, v)


@inline
def _shortlist(
    graph: Adjacency, line: Line, goal: Goal, search: Search, arcs: tuple[int, int], settled: int
) -> int:
    """List the arcs that stay in the piece and lead to no node below `settled`; give how many.

    A long search rejects most arcs, and does so fastest in a loop with no branch on the data.
    """
    count, label, marks = 0, line.label, search.marks
    for arc in range(arcs[0], arcs[1]):
        u = np.uint32(graph.targets[np.uint64(arc)])
        wanted = label[u] == goal.piece
        if len(marks):
            wanted &= np.uint32(marks[u] - 1) >= settled
        search.shortlist[np.uint64(count)] = arc
        count += wanted
    return count


@inline
def _record_arc(search: Search, node: int, u: int, target: int, residual: int) -> None:
    """Note an arc into the next level, to the vertex u, which is node `target` or else new."""
    state, visited = search.state, search.visited
    count, next_arc = state[_ARCS], -1
    if target >= 0:
        if count + sparse.free(visited) >= len(search.residual):
            return
        next_arc = search.last_arc[target]
    elif sparse.free(visited):
        target = sparse.size(visited)
        _visit(search, u)
    else:
        state[_OVERFLOW] = 1  # the flow may still be met through the vertices that did fit
        return
    search.links[2 * count], search.links[2 * count + 1] = node, next_arc
    search.residual[count], search.last_arc[target] = residual, count
    state[_ARCS] = count + 1


@inline
def _expand(graph: Adjacency, line: Line, goal: Goal, search: Search, node: int) -> bool:
    """Follow the residual arcs out of a node. False if there is no room to record flow."""
    state, v = search.state, search.visited.keys[node]
    has_flow = state[VALUE] > 0 and sends_flow(search, v)
    # A node's first arc is always kept. Further ones only save phases, and are worth their cost
    # only in a search that is small beside the demand.
    keeps_all = state[_ARCS] < _FULL_ARCS * min(goal.demand, 1 << 20)
    settled = state[_LEVEL_END] if keeps_all else len(search.last_arc)
    start, stop = open_prefix(graph, v, len(line.label), EVERYTHING)
    while stop > start and graph.targets[stop - 1] >= len(line.label):
        stop -= 1
    state[WORK] += stop - start + 1
    for first in range(start, stop, _SHORTLIST):
        arcs = (first, min(first + _SHORTLIST, stop))
        for index in range(_shortlist(graph, line, goal, search, arcs, settled)):
            arc = search.shortlist[index]
            u = graph.targets[arc]
            kind, target = role(line, goal, u), _node_of(search, u)
            if kind == OUTSIDE or 0 <= target < settled:
                continue
            residual = capacity(graph, arc) - (_flow_along(search, v, u) if has_flow else 0)
            if residual <= 0:
                continue
            if kind == INSIDE:
                _record_arc(search, node, u, target, residual)
            elif node == 0:
                state[VALUE] += residual * state[_FIRST_PHASE]
            else:
                sent = _augment(search, node, u, min(residual, goal.demand - state[VALUE]))
                if sent < 0:
                    return False
                state[VALUE] += sent
                if state[VALUE] >= goal.demand or _useful_arc(search, node) < 0:
                    return True
    return True


@subroutine
def push_flow(graph: Adjacency, line: Line, goal: Goal, search: Search, most_work: int) -> int:
    """Go on with the flow of `begin_flow`. It is PAUSED at `most_work` arcs, and can resume."""
    state, visited = search.state, search.visited
    while state[VALUE] < goal.demand:
        if state[WORK] >= most_work:
            return PAUSED
        node = state[_HEAD]
        if node == 0:
            _visit(search, goal.source)
            state[_LEVEL_END] = 1
        elif node == state[_LEVEL_END]:
            exhausted = node == sparse.size(visited)
            if state[VALUE] == state[_PHASE_VALUE] and exhausted:
                return NO_ROOM if state[_OVERFLOW] else CUT
            # After gains, a level without any probably hangs from arcs that are now full.
            if state[VALUE] > state[_PHASE_VALUE] and (
                exhausted or state[VALUE] == state[_LEVEL_VALUE]
            ):
                _begin_phase(search)
                continue
            state[_LEVEL_END], state[_LEVEL_VALUE] = sparse.size(visited), state[VALUE]
        state[_HEAD] = node + 1
        if node + 2 * _AHEAD < sparse.size(visited):
            prefetch(graph.offsets, visited.keys[node + 2 * _AHEAD])
            expect_list(graph, visited.keys[node + _AHEAD])
        if (node == 0 or _useful_arc(search, node) >= 0) and not _expand(
            graph, line, goal, search, node
        ):
            return NO_ROOM
        if node == 0:
            state[_FIRST_PHASE], state[_PHASE_VALUE] = 0, state[VALUE]
    return MET


@subroutine
def root_is_cut_off(
    graph: Adjacency, line: Line, goal: Goal, search: Search, most_work: int, pulse: Pulse
) -> bool:
    """Search backwards from the root, in case its side of the cut is the small one.

    If the vertices that can still reach the root exclude the source, every edge into them is full,
    so they are cut off by no more than the flow's value. The flow must have been started.
    """
    upstream = search.upstream
    sparse.clear(upstream)
    sparse.enter(upstream, goal.root)
    head = 0
    while head < sparse.size(upstream):
        v = upstream.keys[head]
        head += 1
        most_work -= list_length(graph, v) + 1
        if most_work < 0 or stopped(pulse):
            return False
        is_sink = role(line, goal, v) == SINK
        start, stop = open_prefix(graph, v, len(line.label), EVERYTHING)
        for arc in range(start, stop):
            u = graph.targets[arc]
            if role(line, goal, u) == OUTSIDE or (is_sink and u == goal.source):
                continue
            if capacity(graph, arc) > _flow_along(search, u, v):
                if u == goal.source or not sparse.free(upstream):
                    return False
                sparse.enter(upstream, u)
    return True
