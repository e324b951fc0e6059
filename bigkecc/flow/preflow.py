"""A preflow from a set of sources, and the push-relabel step that draws its excess to one vertex.

A vertex is *open* until it joins the sources or is cut off. Every arc from a source to an open
vertex is saturated, so a set of open vertices that no residual arc enters holds, as excess, exactly
the capacity of the cut around it. Goldberg and Tarjan, "A new approach to the maximum-flow
problem", 1988.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow.records import EDGE_BYTES, Counts, Records, inflow_from, new_records, push, show
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget, OverBudgetError
from bigkecc.runtime.casts import arc_index, vertex_index, widened
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures.adjacency import EVERYTHING, Adjacency, capacity, open_below

VERTEX_BYTES = 29

# Bits of `Preflow.state`. The user of a preflow may keep its own from FIRST_FREE_BIT on.
OPEN, _ACTIVE, _RELABELLED, _RELABELS = 1, 2, 4, 12
FIRST_FREE_BIT = 16


SEARCH_GROWTH = 4
"""A search that was too small is repeated this much larger, so the last one's cost is the most."""


class Preflow(NamedTuple):
    state: Bytes
    excess: Int64Array
    records: Records
    distance: Int32Array
    """To the sink, plus one; 0 outside the ball that is being searched."""
    ball: Int32Array
    stack: Int32Array
    counts: Counts


def lack_of_room(edges: int, arcs: int, memory: Budget) -> OverBudgetError:
    """For a flow that outgrew its room for so many edges. One gets half of what is free."""
    more, every = (2 * EDGE_BYTES * count for count in (min(2 * edges, arcs // 2), arcs // 2))
    return memory.refusal(max(more, memory.free + 1), "the flows of this graph", every)


def new_preflow(vertices: int, edges: int, memory: Budget) -> Preflow:
    """With room for flow on so many edges at a time."""
    new = memory.array
    return Preflow(
        new(vertices, np.uint8),
        new(vertices, np.int64, None),
        new_records(vertices, edges, memory),
        new(vertices, np.int32),
        new(vertices, np.int32, None),
        new(vertices + 1, np.int32, None),
        Counts.new(),
    )


@inline
def read_list(graph: Adjacency, flow: Preflow, v: int) -> tuple[np.uint64, np.uint64]:
    """Open v's arcs, and count them as work."""
    start, stop = open_below(graph, v, len(flow.state), EVERYTHING)
    flow.counts.arcs_read += stop - start
    return arc_index(start), arc_index(stop)


@inline
def close(flow: Preflow, v: int) -> None:
    """Forget v and its edges. Its neighbours get back the flow that they sent it."""
    records, flow.state[v] = flow.records, 0
    record, records.first[v] = records.first[v], 0
    flow.counts.excess -= flow.excess[v]
    while record:
        u, following = records.neighbour[record], records.following[record]
        if flow.state[u]:
            flow.excess[u] += records.inflow[record]
            flow.counts.excess += records.inflow[record]
        else:
            records.following[record & ~1] = flow.counts.free_record
            flow.counts.free_record = record & ~1
        record = following


@inline
def cancel_flow(flow: Preflow) -> int:
    """Drop all records, and the excess at their vertices; give where those records end."""
    end = flow.counts.records + 2
    for v in flow.records.neighbour[2:end]:
        flow.records.first[v] = flow.excess[v] = 0
    flow.counts.records = flow.counts.free_record = 0
    return end


@inline
def _push(flow: Preflow, v: int, u: int, amount: int) -> None:
    push(flow.records, flow.excess, flow.counts, (v, u), amount)


@inline
def within_one_arc(graph: Adjacency, flow: Preflow, sink: int, demand: int) -> bool:
    """Whether the sink's excess, and what its neighbours can push to it, meet the demand."""
    total = flow.excess[sink]
    show(flow.records, sink, True)
    start, stop = read_list(graph, flow, sink)
    for arc in range(start, stop):
        u = vertex_index(graph.targets[arc])
        residual = capacity(graph, arc) - inflow_from(flow.records, u)
        total += min(flow.excess[u], residual) * (flow.state[u] & OPEN)
        if total >= demand:
            break
    show(flow.records, sink, False)
    return total >= demand


@inline
def grow_ball(
    graph: Adjacency, flow: Preflow, ball: Int32Array, demand: int, lists: tuple[int, int]
) -> tuple[int, int, int]:
    """Search breadth-first, against the residual arcs, from the sink at `ball[0]`.

    Reads between so many lists, until the ball holds the demand. Gives the ball's size, the
    lists read and the excess. `stack` has the place of each vertex's parent.
    """
    size, read, excess = 1, 0, flow.excess[ball[0]]
    flow.distance[ball[0]] = 1
    while read < min(size, lists[1]) and (excess < demand or read < lists[0]):
        v = ball[read]
        farther = flow.distance[v] + 1
        show(flow.records, v, True)
        start, stop = read_list(graph, flow, v)
        for arc in range(start, stop):
            u = vertex_index(graph.targets[arc])
            is_new = (flow.state[u] & OPEN) & (flow.distance[u] == 0)
            if is_new and capacity(graph, arc) > inflow_from(flow.records, u):
                flow.distance[u], ball[size], flow.stack[size] = farther, u, read
                size += 1
                excess += flow.excess[u]
        show(flow.records, v, False)
        read += 1
    return size, read, excess


@inline
def _discharge(
    graph: Adjacency, outward: Int64Array, flow: Preflow, ball: Int32Array, demand: int
) -> None:
    """Push the ball's excess to the sink, farthest first, so that it travels together.

    A few relabels a vertex let excess step round a saturated arc. More would only bounce what
    cannot arrive, and that may stay wherever it is. A second turn counts as a relabel, or a hub
    would read its list for every unit that comes back.
    """
    sink, depth = ball[0], len(ball) - 1
    for at in range(len(ball)):
        flow.state[ball[at]] |= _ACTIVE
        flow.stack[at] = ball[at]
    while depth and flow.excess[sink] < demand:
        v = flow.stack[depth]
        depth -= 1
        flow.state[v] &= ~_ACTIVE
        if not flow.excess[v]:
            continue
        show(flow.records, v, True)
        start, stop = read_list(graph, flow, v)
        while True:
            nearest = EVERYTHING
            for arc in range(start, stop):
                u = vertex_index(graph.targets[arc])
                residual = (outward[arc] if graph.weighted else 1) + inflow_from(flow.records, u)
                if not flow.distance[u] or not residual:
                    continue
                if flow.distance[u] >= flow.distance[v]:
                    nearest = min(nearest, flow.distance[u])
                    continue
                _push(flow, v, u, min(residual, flow.excess[v]))
                if not flow.state[u] & _ACTIVE and flow.state[u] & _RELABELS != _RELABELS:
                    flow.state[u] += _ACTIVE + _RELABELLED
                    depth += 1
                    flow.stack[depth] = u
                if not flow.excess[v]:
                    break
            spent = flow.state[v] & _RELABELS == _RELABELS
            if not flow.excess[v] or nearest == EVERYTHING or spent:
                break
            flow.distance[v] = nearest + 1
            flow.state[v] += _RELABELLED
        show(flow.records, v, False)
        if flow.counts.out_of_room:
            return


@inline
def _put_centre_first(flow: Preflow, ball: Int32Array) -> None:
    """The centre is the centroid of the search tree: no branch at it holds over half the ball."""
    for v in ball:
        flow.distance[v] = 1
    at = len(ball) - 1
    while 2 * flow.distance[ball[at]] <= len(ball):
        flow.distance[ball[flow.stack[at]]] += flow.distance[ball[at]]
        at -= 1
    for v in ball:
        flow.distance[v] = 0
    ball[0], ball[at] = ball[at], ball[0]


@inline
def _pull_nearby(graph: Adjacency, flow: Preflow, ball: Int32Array, demand: int) -> None:
    """Pull from the sink's neighbours, then through them from theirs, and then once more.

    Most demands are met so, and this reads only as many lists as it needs.
    """
    sink, size, at = widened(ball[0]), widened(1), widened(0)
    missing = demand - flow.excess[sink]
    while at <= size:
        v = ball[at] if at < size else sink
        wanted = demand - flow.excess[sink] if v == sink else min(missing, flow.stack[at])
        before = flow.excess[v]
        show(flow.records, v, True)
        start, stop = read_list(graph, flow, v)
        for arc in range(start, stop):
            u = vertex_index(graph.targets[arc])
            if not flow.state[u] & OPEN or flow.distance[u]:
                continue
            residual = capacity(graph, arc) - inflow_from(flow.records, u)
            amount = min(residual, flow.excess[u], wanted)
            if amount:
                _push(flow, v, u, -amount)
                wanted -= amount
                if not wanted:
                    break
            if not at and amount < residual:
                ball[size], flow.stack[size], size = u, min(residual - amount, 2**31 - 1), size + 1
        show(flow.records, v, False)
        missing, flow.distance[v] = missing - (flow.excess[v] - before), 1
        at = max(at + 1, size if missing <= 0 else 0)
        if at == size:
            for u in ball[:size]:
                flow.distance[u] = 0
    flow.distance[sink] = 0


@subroutine
def draw_excess(
    graph: Adjacency,
    outward: Int64Array,
    flow: Preflow,
    ball: Int32Array,
    demand: int,
    most: int,
    progress: Progress,
) -> int:
    """Raise the excess of the sink at `ball[0]` to the demand, and give 0.

    If a lighter cut prevents that, give the size of the sink's side, and leave the side in `ball`
    with its centre first. If a ball of `most` lists settles neither, give minus its size.

    The graph's capacities lead into the vertex that has the list, and `outward` has those of the
    opposite arcs. They differ only if the graph is directed.
    """
    sink, least = ball[0], SEARCH_GROWTH
    _pull_nearby(graph, flow, ball, demand)
    while flow.excess[sink] < demand:
        size, read, excess = grow_ball(graph, flow, ball, demand, (least, most))
        if excess < demand and read == size:
            flow.counts.heaviest_cut = max(flow.counts.heaviest_cut, excess)
            _put_centre_first(flow, ball[:size])
            return size
        if excess >= demand:
            _discharge(graph, outward, flow, ball[:size], demand)
        for v in ball[:size]:
            flow.distance[v] = 0
            flow.state[v] &= ~(_ACTIVE | _RELABELS)
        least = SEARCH_GROWTH * read
        if read == most or flow.counts.out_of_room or stopped(progress):
            return -size if flow.excess[sink] < demand else 0
    return 0
