"""Find the cuts lighter than k that separate any vertex from a source, with one preflow.

The vertices take turns as the sink. One that can draw k units of excess joins the sources; one that
cannot is behind a light cut, and its side is cut off. A sweep that cuts nothing off has shown that
no light cut exists: the first vertex beyond it would have failed.

The preflow is kept from sink to sink, so flow that once went round a ring serves all who follow,
and most vertices need no search at all: their own excess is their attachment in a maximum adjacency
search. Hao and Orlin, "A faster algorithm for finding the minimum cut in a directed graph", 1994.
"""

from bigkecc.flow.preflow import (
    FIRST_FREE_BIT,
    OPEN,
    SEARCH_GROWTH,
    Preflow,
    cancel_flow,
    close,
    draw_excess,
    read_list,
    within_one_arc,
)
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.casts import arc_index, vertex_index, widened
from bigkecc.runtime.intrinsics import prefetch
from bigkecc.runtime.kernel import inline
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures.adjacency import Adjacency, capacity, expect_list

# A vertex is queued whenever its excess rises, but its list is read in vain only a few times.
_QUEUED, _REFUSED, _REFUSALS = FIRST_FREE_BIT, 2 * FIRST_FREE_BIT, 6 * FIRST_FREE_BIT
_COVERED = 8 * FIRST_FREE_BIT
"""A search from another vertex has passed this one, and gone too far."""
_FIRST_SEARCH = 64
"""Lists. Nearly all searches that end nearby need fewer."""
_AHEAD = 4


@inline
def join_sources(graph: Adjacency, flow: Preflow, v: int, queue: Int32Array, tail: int) -> int:
    """Saturate v's arcs, and add its neighbours to a circular queue; give the queue's new end."""
    close(flow, v)
    start, stop = read_list(graph, flow, v)
    sent = 0
    for arc in range(start, stop):
        u = vertex_index(graph.targets[arc])
        state, amount = flow.state[u], capacity(graph, arc)
        flow.excess[u] += amount
        sent += amount * (state & OPEN)
        flow.state[u], queue[arc_index(tail)] = state | _QUEUED * (state & OPEN), u
        tail += state & (OPEN | _QUEUED) == OPEN
        if tail == len(queue):
            tail = 0
    flow.counts.excess += sent
    return tail


@inline
def _forget(flow: Preflow, vertices: Int32Array) -> None:
    for v in vertices:
        flow.state[v] &= OPEN
        flow.excess[v] = 0


@inline
def sweep(
    graph: Adjacency,
    flow: Preflow,
    vertices: Int32Array,
    k: int,
    is_whole: bool,
    hard: Int32Array,
    progress: Progress,
) -> int:
    """Give how many vertices are cut off, and leave their sides in `flow.ball`, end to end.

    Each side starts with its centre, complemented. The excess of each of `vertices` must be its
    capacity to the source. If they are the whole graph, the source is the one that has k.

    A vertex that needs a search waits in `hard` until no easy one is left, and the latest goes
    first, since that is where the excess is. One whose search goes far is put off, at the other end
    of `hard`, until all are. So when the sources are themselves the small side of a cut, that is
    seen before the large side is searched: they are cut off, and the sweep starts afresh. As the
    large side they stay, or a cascade of such cuts would cost a whole sweep for each.
    """
    size, counts = len(vertices), flow.counts
    queue, sides = flow.stack[: size + 1], flow.ball[:size]
    head = tail = waiting = put_off = joined = cut_off = tried = counts.excess = widened(0)
    most = _FIRST_SEARCH
    for v in vertices:
        flow.state[v], queue[tail] = OPEN | _QUEUED * (flow.excess[v] > 0), v
        tail += flow.excess[v] > 0
        counts.excess += flow.excess[v]
    while joined + cut_off < size and not stopped(progress) and not counts.out_of_room:
        may_search = head == tail
        if not may_search:
            v = queue[head]
            head = head + 1 if head + 1 < len(queue) else 0
            flow.state[v] &= ~_QUEUED
            if graph.coded and head + 2 * _AHEAD < tail:
                prefetch(graph.offsets, queue[head + 2 * _AHEAD])
                expect_list(graph, queue[head + _AHEAD])
        elif waiting:
            waiting -= 1
            v = hard[waiting]
        elif put_off:
            for at in range(put_off):
                hard[at] = hard[size + 1 - put_off + at]
                flow.state[hard[at]] &= ~_COVERED
            waiting, put_off, most = put_off, 0, most * SEARCH_GROWTH
            continue
        else:
            v = vertices[tried]
            tried += not flow.state[v]
        if not flow.state[v]:
            continue
        if may_search and is_whole and counts.excess < k and 2 * joined <= size - cut_off:
            counts.heaviest_cut = max(counts.heaviest_cut, counts.excess)
            for at in range(joined):
                sides[cut_off + at] = sides[size - joined + at]
            sides[cut_off], cut_off = ~sides[cut_off], cut_off + joined
            cancel_flow(flow)
            _forget(flow, hard[:waiting])
            _forget(flow, hard[size + 1 - put_off : size + 1])
            waiting, put_off, joined, most = 0, 0, 0, _FIRST_SEARCH
            flow.excess[v] = counts.excess = k
        refusals = flow.state[v] & _REFUSALS
        if flow.excess[v] < k and refusals == _REFUSALS and not may_search:
            continue
        if flow.excess[v] < k and not within_one_arc(graph, flow, v, k):
            if not may_search:
                hard[waiting] = v
                waiting += not refusals
                flow.state[v] += _REFUSED
                continue
            side = sides[cut_off:]
            side[0] = v
            outcome = -1
            if not flow.state[v] & _COVERED:
                outcome = draw_excess(graph, graph.capacities, flow, side, k, most, progress)
            if outcome < 0:
                # A search larger than the sources has left them behind, as would all it met.
                for u in side[1 : -outcome if most > joined else 0]:
                    flow.state[u] |= _COVERED * (flow.state[u] & _REFUSALS > 0)
                flow.state[v] = flow.state[v] & ~_COVERED | _REFUSED
                hard[size - put_off], put_off = v, put_off + 1
            elif outcome:
                for u in side[:outcome]:
                    close(flow, u)
                side[0], cut_off = ~side[0], cut_off + outcome
            if outcome:
                continue
        tail, joined = join_sources(graph, flow, v, queue, tail), joined + 1
        sides[size - joined] = v
    cancel_flow(flow)
    return cut_off


@inline
def grow_sources(
    graph: Adjacency,
    flow: Preflow,
    task: tuple[int, int],
    vertices: tuple[Int32Array, Int64Array],
    hard: Int32Array,
    progress: Progress,
) -> None:
    """A sweep from a root, for k, that passes over what it cannot draw to nearby, and cuts nothing.

    It stays in the root's piece, given each vertex's piece and degree. The piece of the sources
    becomes -1. Each of those has k paths to the root.
    """
    (root, k), (piece, degree) = task, vertices
    for v in range(len(piece)):
        flow.state[v] = (OPEN | _REFUSALS * (degree[v] < k)) * (piece[v] == piece[root])
        flow.excess[v] = 0
    queue, head, tail, waiting = flow.stack[: len(piece) + 1], widened(0), widened(1), widened(0)
    queue[0], flow.excess[root] = root, k
    while (head != tail or waiting) and not stopped(progress) and not flow.counts.out_of_room:
        may_search = head == tail
        v, waiting = hard[waiting - 1] if may_search else queue[head], waiting - may_search
        if not may_search:
            head = head + 1 if head + 1 < len(queue) else 0
            flow.state[v] &= ~_QUEUED
        refusals = flow.state[v] & _REFUSALS
        if not flow.state[v] or (flow.excess[v] < k and refusals == _REFUSALS and not may_search):
            continue
        if flow.excess[v] < k and not within_one_arc(graph, flow, v, k):
            if not may_search:
                hard[waiting], waiting = v, waiting + (not refusals)
                flow.state[v] += _REFUSED
                continue
            flow.ball[0] = v
            if draw_excess(graph, graph.capacities, flow, flow.ball, k, _FIRST_SEARCH, progress):
                continue
        tail, piece[v] = join_sources(graph, flow, v, queue, tail), -1
    cancel_flow(flow)
    flow.state[: len(piece)] = 0
