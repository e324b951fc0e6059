"""A maximum flow from one vertex into a large set, at a cost that depends only on what it touches.

This is Dinitz's method made incremental. A breadth-first search records the arcs into each vertex
from the level before. Whenever it meets the sink, flow is pushed back along those arcs at once, so
it can stop the moment the demand is met, yet a hub still gets a blocking flow from one search.
All state is in hash tables, so the graph can be a mapped store that threads share.

Edges from the source straight into the sink are full from the start and are not recorded.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow.goal import INSIDE, OUTSIDE, SINK, Goal, Line, role
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.runtime.pulse import Pulse, stopped
from bigkecc.structures import sparse_index as sparse
from bigkecc.structures.adjacency import EVERYTHING, Adjacency, capacity, list_length, open_prefix
from bigkecc.structures.sparse_index import SPARSE_INDEX_BYTES, SparseIndex

# How `push_flow` ends.
MET, CUT, PAUSED, NO_ROOM = range(4)

# Places in `Search.state`.
VALUE, WORK, _HEAD, _LEVEL_END, _ARCS, _PHASE_VALUE, _LEVEL_VALUE, _FIRST_PHASE, _OVERFLOW = range(
    9
)

_ARCS_PER_VERTEX = 3
SEARCH_BYTES = 3 * SPARSE_INDEX_BYTES + 16 + 16 * _ARCS_PER_VERTEX
"""Per vertex of room."""


class Search(NamedTuple):
    """One thread's scratch space. A *node* is a visited vertex, by its number in `visited`."""

    state: Int64Array
    visited: SparseIndex
    """Also the queue. After CUT, it is the source's side of a minimum cut."""
    last_arc: Int32Array
    """By node: the head of its list of arcs from the level before, or -1 once those are useless."""
    links: Int32Array
    """By arc: the node it comes from, then the next arc of its list."""
    residual: Int64Array
    path: Int32Array
    used: SparseIndex
    """Edges that have carried flow; also (v, v) for each vertex at which one starts."""
    flow: Int64Array
    """Beside `used`: the net flow from the edge's lower vertex to its higher one."""
    upstream: SparseIndex
    """After `root_is_cut_off`, the root's side of a minimum cut."""


def new_search(room: int) -> Search:
    """Scratch space for flows that visit up to `room` vertices. Unused pages stay untouched."""
    arcs = _ARCS_PER_VERTEX * room
    return Search(
        state=np.zeros(16, np.int64),
        visited=sparse.new_sparse_index(room),
        last_arc=np.empty(room, np.int32),
        links=np.empty(2 * arcs, np.int32),
        residual=np.empty(arcs, np.int64),
        path=np.empty(room, np.int32),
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
def _expand(graph: Adjacency, line: Line, goal: Goal, search: Search, node: int) -> bool:
    """Follow the residual arcs out of a node. False if there is no room to record flow."""
    state, visited = search.state, search.visited
    v = visited.keys[node]
    has_flow, level_end = sends_flow(search, v), state[_LEVEL_END]
    start, stop = open_prefix(graph, v, len(line.label), EVERYTHING)
    state[WORK] += stop - start + 1
    for arc in range(start, stop):
        u = graph.targets[arc]
        kind = role(line, goal, u)
        if kind == OUTSIDE or u == goal.source:
            continue
        residual = capacity(graph, arc) - (_flow_along(search, v, u) if has_flow else 0)
        if residual <= 0:
            continue
        if kind == INSIDE:
            known = sparse.size(visited)
            if known == len(visited.keys):
                # The flow may still be met through the vertices that did fit.
                state[_OVERFLOW] |= sparse.look_up(visited, u) < 0
                continue
            target, count = sparse.enter(visited, u), state[_ARCS]
            # Keep an arc in reserve for each node to come; further arcs only save phases.
            if target == known or (
                target >= level_end and count + sparse.free(visited) < len(search.residual)
            ):
                search.links[2 * count] = node
                search.links[2 * count + 1] = search.last_arc[target] if target < known else -1
                search.residual[count], search.last_arc[target] = residual, count
                state[_ARCS] = count + 1
        elif node == 0:
            state[VALUE] += residual * state[_FIRST_PHASE]
        else:
            sent = _augment(search, node, u, min(residual, goal.demand - state[VALUE]))
            if sent < 0:
                return False
            state[VALUE] += sent
            if state[VALUE] >= goal.demand or _useful_arc(search, node) < 0:
                break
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
            sparse.enter(visited, goal.source)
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
