"""The minimum cuts of a connected piece, each with as even sides as can be found near it.

Take the side of a cut that lacks the piece's first vertex. Its own first vertex can draw no more
than the cut's value from those ahead in the order, so the least such flow is the minimum cut. One
preflow serves them all, as each vertex joins the sources after its turn. The sides that go with a
flow are the sets that no residual arc enters and that hold no other excess (Picard and Queyranne,
1980). The smallest is grown a neighbour at a time, so the rest of the piece is not searched.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow.preflow import (
    OPEN,
    Preflow,
    cancel_flow,
    close,
    draw_excess,
    grow_ball,
    new_preflow,
    within_one_arc,
)
from bigkecc.flow.records import EDGE_BYTES
from bigkecc.flow.sweep import join_sources
from bigkecc.refine.pieces import NOBODY, Pieces, weigh
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.casts import widened
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures.adjacency import EVERYTHING, Adjacency

ARC_BYTES = EDGE_BYTES // 2


class Cuts(NamedTuple):
    flow: Preflow
    bound: Int64Array
    """By vertex: a lower bound on its flow, exact if that is light."""
    refused: Int32Array
    """By vertex: the latest sink whose side it could not join."""


def new_cuts(graph: Adjacency, starts: Int64Array, memory: Budget) -> Cuts:
    """With room for flow on every edge of any one cluster, a range in `starts`."""
    size, edges = int(starts[-1]), int(np.diff(graph.offsets[starts]).max(initial=0)) // 2
    bound, refused = memory.array(size, np.int64, None), memory.array(size, np.int32, None)
    return Cuts(new_preflow(size, edges, memory), bound, refused)


@inline
def reopen(flow: Preflow, members: Int32Array) -> None:
    cancel_flow(flow)
    for v in members:
        flow.state[v], flow.excess[v] = OPEN, 0


@subroutine
def draw(graph: Adjacency, flow: Preflow, v: int, demand: int, progress: Progress) -> int:
    """How much of the demand v can draw. It then holds that much."""
    while flow.excess[v] < demand:
        flow.ball[0] = v
        size = draw_excess(graph, graph.capacities, flow, flow.ball, demand, EVERYTHING, progress)
        if size <= 0:
            break
        demand = 0  # The side's excess is its cut, but a lighter one may lie inside.
        for u in flow.ball[:size]:
            demand += flow.excess[u]
    return demand


@subroutine
def lightest_cut(
    pieces: Pieces, cuts: Cuts, start: int, most: int, falling: bool, progress: Progress
) -> int:
    """The minimum cut, or some value above `most` if it is.

    Bounds are exact up to `most`; if `falling`, only up to the minimum cut.
    """
    graph, flow, members = pieces.graph, cuts.flow, pieces.members[start : pieces.stop[start]]
    least = most + 1
    reopen(flow, members)
    for v in members:
        least, cuts.refused[v] = min(least, pieces.strength[v]), NOBODY
    for v in members:
        if v != members[0] and not stopped(progress):
            bound = min((min(most, least) if falling else most) + 1, pieces.strength[v])
            if flow.excess[v] < bound and not within_one_arc(graph, flow, v, bound):
                bound = draw(graph, flow, widened(v), bound, progress)
            cuts.bound[v], least = bound, min(least, bound)
        join_sources(graph, flow, v, flow.stack, widened(0))
    return least


@inline
def _forget(flow: Preflow, vertices: Int32Array) -> None:
    for v in vertices:
        flow.distance[v] = 0


@subroutine
def _enclose(graph: Adjacency, flow: Preflow, v: int, end: int, most: tuple[int, int]) -> int:
    """List from `flow.ball[end]` on the vertices that can push to v, and give how many.

    Gives 0 if they exceed `most`, an excess and a number of vertices.
    """
    ball = flow.ball[end:]
    ball[0] = v
    size, read, excess = grow_ball(graph, flow, ball, most[0] + 1, (0, most[1]))
    is_closed = read == size and excess <= most[0]
    _forget(flow, ball[: size * (not is_closed)])
    return size * is_closed


@subroutine
def even_side(
    graph: Adjacency,
    weight: Int32Array,
    cuts: Cuts,
    members: Int32Array,
    sink: int,
    growth: tuple[int, bool],
) -> tuple[int, int, int]:
    """List in `flow.ball` the sink's smallest side, and then what makes the sides more even.

    If that is the larger side, the other follows. Gives the smaller one's range, and its size.
    `growth` is the size of the piece, and whether one step may at most treble the list.
    """
    (total, is_gradual), flow, read = growth, cuts.flow, 0
    end = _enclose(graph, flow, sink, widened(0), (flow.excess[sink], EVERYTHING))
    size = weigh(weight, flow.ball[:end])
    while read < end:
        v, read = flow.ball[read], read + 1
        for u in graph.targets[graph.offsets[v] : graph.offsets[v + 1]]:
            if flow.state[u] and not flow.distance[u] and cuts.refused[u] != sink:
                most = widened(0), 2 * end if is_gradual else EVERYTHING
                more = flow.ball[end:][: _enclose(graph, flow, widened(u), end, most)]
                gain = weigh(weight, more)
                if gain and 2 * size + gain < total:
                    end, size = end + len(more), size + gain
                else:
                    _forget(flow, more)
                    cuts.refused[u] = sink
    first, stop = 0, end
    if 2 * size > total:
        first, size = end, total - size
        for u in members:
            if not flow.distance[u]:
                flow.ball[stop], stop = u, stop + 1
    _forget(flow, flow.ball[:end])
    return first, stop, size


@inline
def _claim(pieces: Pieces, side: Int32Array, name: int, size: int) -> None:
    """Sides stay disjoint: of those that overlap, the largest stands."""
    for v in side:
        if pieces.side[v] != NOBODY and pieces.size[pieces.side[v]] >= size:
            return
    for v in side:
        if pieces.side[v] != NOBODY:
            pieces.size[pieces.side[v]] = 0
        pieces.side[v] = name
    pieces.size[name] = size


@subroutine
def mark_sides(pieces: Pieces, cuts: Cuts, start: int, most: int, progress: Progress) -> int:
    """Mark the smaller sides of cuts up to `most`, after `lightest_cut`; give the largest size.

    A side is named after its flow's sink, which has its `size` and `value`.
    """
    flow, members, largest = cuts.flow, pieces.members[start : pieces.stop[start]], 0
    total = weigh(pieces.weight, members)
    reopen(flow, members)
    for v in members:
        pieces.size[v] = 0
    for at in range(1, len(members)):
        v = widened(members[at])
        join_sources(pieces.graph, flow, members[at - 1], flow.stack, widened(0))
        covered = pieces.side[v] != NOBODY and pieces.size[pieces.side[v]] > 0
        if cuts.bound[v] > most or (covered and pieces.value[pieces.side[v]] <= cuts.bound[v]):
            continue
        pieces.value[v] = draw(pieces.graph, flow, v, cuts.bound[v], progress)
        if stopped(progress):
            break
        first, stop, size = even_side(pieces.graph, pieces.weight, cuts, members, v, (total, False))
        _claim(pieces, flow.ball[first:stop], v, size)
        largest = max(largest, size)
    close(flow, members[-1])
    return largest
