"""The maximum flow into one vertex from those that are known to be well connected to the root.

*Sources* have saturated their arcs once and for all, which gives their neighbours a `supply`, and
no flow opens them again. Most vertices find all that they need in their neighbours' supply. The
others draw it in waves: a breadth-first search grows a ball until that holds enough, and
push-relabel brings it in, farthest first (Goldberg and Tarjan, 1988). So a long way is searched
once rather than once for each path.

Unlike a `Preflow`, a flow keeps its state by *node*, so threads share the supply and add little.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow.records import EDGE_BYTES, Counts, Records, inflow_from, new_records, push, show
from bigkecc.flow.terminals import UNBOUNDED
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.casts import arc_index, vertex_index, widened
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.runtime.record import Record
from bigkecc.structures.adjacency import EVERYTHING, Adjacency, capacity, open_list

CLOSED = -1
"""The supply of a source, and of a vertex that flows keep out of."""


_VERTEX_BYTES, _NODE_BYTES = 12, 24


class Network(NamedTuple):
    supply: Int64Array
    """By vertex: its capacity from the sources, or CLOSED."""
    rating: Int64Array
    """By vertex: a lower bound on its connectivity to the root. Other threads may raise it."""


class Turn(Record):
    """Of the flow in hand, but `flows` adds up."""

    flows: int
    weakest: int
    nodes: int


class Flow(NamedTuple):
    """One thread's scratch space. A *node* is a vertex that has carried flow; node 0 is none."""

    distance: Int32Array
    """By vertex: to the sink, plus one; 0 outside the ball."""
    ball: Int32Array
    node: Int32Array
    vertex: Int32Array
    excess: Int64Array
    """By node, beside its supply."""
    records: Records
    """Between nodes."""
    stack: Int32Array
    counts: Counts
    turn: Turn


def flow_bytes(vertices: int, edges: int) -> int:
    return _VERTEX_BYTES * vertices + (_NODE_BYTES + EDGE_BYTES) * (edges + 4) + 128


def new_flow(vertices: int, edges: int, memory: Budget) -> Flow:
    """With room for flow on so many edges at a time."""
    new, nodes = memory.array, min(edges + 4, 2**30 - 2)
    return Flow(
        distance=new(vertices, np.int32),
        ball=new(vertices, np.int32),
        node=new(vertices, np.int32),
        vertex=new(nodes, np.int32),
        excess=new(nodes, np.int64),
        records=new_records(nodes, nodes, memory),
        stack=new(nodes, np.int32),
        counts=Counts.new(),
        turn=Turn.new(),
    )


def count_flows(job: Job, flows: list[Flow]) -> None:
    job.count("flows", sum(flow.turn.flows for flow in flows))
    job.count("arcs_scanned", sum(flow.counts.arcs_read for flow in flows))


@inline
def _read(graph: Adjacency, flow: Flow, v: int) -> tuple[np.uint64, np.uint64]:
    start, stop = open_list(graph, v)
    flow.counts.arcs_read += stop - start
    return arc_index(start), arc_index(stop)


@inline
def _show(flow: Flow, v: int, shown: bool) -> None:
    show(flow.records, widened(vertex_index(flow.node[vertex_index(v)])), shown)


@inline
def _inflow(flow: Flow, u: np.uint32) -> int:
    """From u to the vertex whose records are shown."""
    return inflow_from(flow.records, vertex_index(flow.node[u]))


@inline
def _held(network: Network, flow: Flow, v: np.uint32) -> int:
    return network.supply[v] + flow.excess[vertex_index(flow.node[v])]


@inline
def _node_of(flow: Flow, v: np.uint32) -> np.uint32:
    if not flow.node[v]:
        node = flow.node[v] = flow.turn.nodes = flow.turn.nodes + 1
        flow.vertex[node], flow.excess[node] = v, 0
        flow.records.first[node] = flow.records.by_neighbour[node] = 0
    return vertex_index(flow.node[v])


@inline
def _has_room(flow: Flow) -> bool:
    if flow.turn.nodes + 2 >= len(flow.vertex):
        flow.counts.out_of_room = 1
    return not flow.counts.out_of_room


@subroutine
def _pull(flow: Flow, v: np.uint32, u: np.uint32, amount: int) -> None:
    """Move excess from u to v, whose records are shown; or back, if the amount is negative."""
    if _has_room(flow):
        arc = widened(_node_of(flow, v)), widened(_node_of(flow, u))
        push(flow.records, flow.excess, flow.counts, arc, -amount)


@inline
def _pull_from_beyond(
    graph: Adjacency,
    network: Network,
    flow: Flow,
    v: np.uint32,
    arcs: tuple[np.uint64, np.uint64],
    wanted: int,
) -> None:
    """Raise what v holds to `wanted`, if its neighbours that are farther from the sink can."""
    wanted -= _held(network, flow, v)
    for arc in range(arcs[0], arcs[1]):
        if wanted <= 0:
            break
        u = vertex_index(graph.targets[arc])
        held = _held(network, flow, u)
        if held > 0 and not 0 < flow.distance[u] <= flow.distance[v]:
            amount = min(held, capacity(graph, arc) - _inflow(flow, u), wanted)
            if amount:
                _pull(flow, v, u, amount)
                wanted -= amount


@inline
def _pull_nearby(graph: Adjacency, network: Network, flow: Flow, sink: np.uint32) -> None:
    """Draw on the sink's neighbours, and through each on its own. Most flows end here."""
    start, stop = _read(graph, flow, widened(sink))
    # Each edge is saturated at once, and a neighbour then makes up its debt or takes it back.
    for arc in range(start, stop):
        u = vertex_index(graph.targets[arc])
        if network.supply[u] != CLOSED and capacity(graph, arc):
            _pull(flow, sink, u, capacity(graph, arc))
    _show(flow, widened(sink), False)
    flow.distance[sink] = 1
    for record in range(2, flow.counts.records + 2, 2):
        v = vertex_index(flow.vertex[flow.records.neighbour[record]])
        if _held(network, flow, v) < 0:
            _show(flow, v, True)
            flow.distance[v] = 2
            _pull_from_beyond(graph, network, flow, v, _read(graph, flow, v), 0)
            flow.distance[v] = 0
            debt = -_held(network, flow, v)
            if debt:
                _pull(flow, v, sink, debt)
            _show(flow, v, False)
    flow.distance[sink] = 0


@inline
def _way_in(graph: Adjacency, flow: Flow, v: np.uint32, arcs: tuple[np.uint64, np.uint64]) -> int:
    """The residual capacity from v to the vertices that are nearer to the sink."""
    total, own = 0, flow.distance[v]
    for arc in range(arcs[0], arcs[1]):
        u = vertex_index(graph.targets[arc])
        if 0 < flow.distance[u] < own:
            total += min(capacity(graph, arc) + _inflow(flow, u), UNBOUNDED - total)
    return total


@inline
def _grow_ball(
    graph: Adjacency,
    network: Network,
    flow: Flow,
    goal: tuple[int, int],
    trust: tuple[int, int],
) -> tuple[int, int]:
    """Search against the residual arcs from the sink at `ball[0]`; give the lists read and excess.

    `goal` is the excess to find and the least work. `trust` is the rating at which a vertex serves
    as a source, and how many weaker ones to skip before the best of those sets the rating.
    With none to skip, any rating will do.
    """
    (missing, least), (threshold, skips), counts = goal, trust, flow.counts
    ball, distance, least = flow.ball, flow.distance, least + counts.arcs_read
    size, read, found, passed, best = widened(1), widened(0), widened(0), widened(0), widened(0)
    distance[ball[0]] = 1
    while read < size and (found < missing or counts.arcs_read < least):
        v = vertex_index(ball[read])
        rating, farther, carries = network.rating[v] * (read > 0), distance[v] + 1, flow.node[v] > 0
        is_source = rating >= (threshold if skips else 1)
        if rating and not is_source:
            passed, best = passed + 1, max(best, rating)
            if passed == skips:
                threshold, passed, best = best, 0, 0
        _show(flow, v, True)
        arcs = _read(graph, flow, v)
        held = _held(network, flow, v)
        for arc in range(arcs[0], arcs[0] if is_source else arcs[1]):
            u = vertex_index(graph.targets[arc])
            if distance[u] or network.supply[u] == CLOSED:
                continue
            if capacity(graph, arc) > (_inflow(flow, u) if carries else 0):
                distance[u], ball[arc_index(size)] = farther, u
                size += 1
                held |= _held(network, flow, u)
        if read and (held or is_source):
            wanted = min(missing, _way_in(graph, flow, v, arcs))
            if not is_source:
                _pull_from_beyond(graph, network, flow, v, arcs, wanted)
            elif _has_room(flow):
                flow.excess[_node_of(flow, v)] += max(0, wanted - _held(network, flow, v))
                flow.turn.weakest = min(flow.turn.weakest, rating)
            found = min(missing, found + min(wanted, _held(network, flow, v)))
        _show(flow, v, False)
        read += 1
    for u in ball[read:size]:
        distance[u] = 0
    return read, found


@inline
def _discharge(
    graph: Adjacency, network: Network, flow: Flow, size: int, demand: int, effort: tuple[int, int]
) -> None:
    """Push the ball's excess to the sink, farthest first, so that it travels together.

    `effort` is how many levels excess may go back to get round a saturated arc, and the work after
    which it may not. What cannot arrive stays where it is.
    """
    distance, sink, work = flow.distance, vertex_index(flow.ball[0]), flow.counts.arcs_read
    for at in range(size - 1, 0, -1):
        v, depth = vertex_index(flow.ball[at]), 0
        if not _held(network, flow, v):
            continue
        if _held(network, flow, sink) >= demand or flow.counts.out_of_room:
            return
        level = distance[v]
        while True:
            _show(flow, v, True)
            start, stop = _read(graph, flow, v)
            held = _held(network, flow, v)
            farthest = level + effort[0] * (flow.counts.arcs_read - work < effort[1])
            while held:
                nearest, own = EVERYTHING, distance[v]
                for arc in range(start, stop):
                    u = vertex_index(graph.targets[arc])
                    if not distance[u]:
                        continue
                    amount = min(held, capacity(graph, arc) + _inflow(flow, u))
                    if not amount:
                        continue
                    if distance[u] >= own:
                        nearest = min(nearest, distance[u])
                        continue
                    if distance[u] >= level and not _held(network, flow, u):
                        flow.stack[depth], depth = u, min(depth + 1, len(flow.stack) - 1)
                    _pull(flow, v, u, -amount)
                    held -= amount
                    if not held:
                        break
                if not held or nearest >= farthest:
                    break
                distance[v] = nearest + 1
                flow.counts.arcs_read += widened(stop - start)
            _show(flow, v, False)
            if not depth or flow.counts.out_of_room:
                break
            depth -= 1
            v = vertex_index(flow.stack[depth])


@subroutine
def draw_flow(
    graph: Adjacency,
    network: Network,
    flow: Flow,
    v: int,
    trust: tuple[int, int],
    progress: Progress,
) -> tuple[int, int]:
    """The value of a maximum flow into v, and the size of v's smallest side, left in `flow.ball`.

    The size is 0 if the flow ran out of room or was stopped. `weakest` is the least rating among
    the vertices that served as sources without being any. See `_grow_ball` for `trust`. Each wave
    searches further and tries harder than the last.
    """
    counts, sink = flow.counts, vertex_index(v)
    flow.turn.flows += 1
    flow.turn.weakest, flow.ball[0] = UNBOUNDED, v
    start, stop = _read(graph, flow, v)
    strength = nearby = network.supply[sink]
    for arc in range(start, stop):
        supply = network.supply[vertex_index(graph.targets[arc])]
        amount = capacity(graph, arc) * (supply != CLOSED)
        strength, nearby = strength + amount, nearby + min(amount, max(supply, 0))
    if nearby == strength:
        return strength, 1
    _pull_nearby(graph, network, flow, sink)
    least, size, wave = widened(stop - start), widened(1), 1
    trust = trust[0], trust[1] * (1 + least // 4)
    while (
        _held(network, flow, sink) < strength and not counts.out_of_room and not stopped(progress)
    ):
        # A flow can pass v's bound, where a weak vertex serves from inside v's side.
        held, work = _held(network, flow, sink), counts.arcs_read
        missing = (trust[0] if held < trust[0] < strength else strength) - held
        size, found = _grow_ball(graph, network, flow, (missing, least), trust)
        if found:
            effort = (2 + 2 * wave, (2 + wave) * (counts.arcs_read - work) // 4)
            _discharge(graph, network, flow, size, strength, effort)
        for u in flow.ball[:size]:
            flow.distance[u] = 0
        if not found:
            break
        least, size, wave = min(2 * least, EVERYTHING), 1, wave + 1
    value = _held(network, flow, sink)
    for u in flow.vertex[1 : flow.turn.nodes + 1]:
        flow.node[u] = 0
    flow.turn.nodes = counts.records = 0
    return value, 0 if counts.out_of_room or stopped(progress) else size
