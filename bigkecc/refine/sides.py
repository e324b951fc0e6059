"""The minimum cuts of a connected piece, each with as even sides as can be found near it.

Take the side of a cut that lacks the piece's first vertex. Its own first vertex can send no more
than the cut's value to those ahead in the order, so the least such flow is the minimum cut. The
sides that go with one flow are the sets that no residual arc leaves (Picard and Queyranne, 1980).
The smallest is grown a neighbour at a time, so the rest of the piece is not searched.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.refine.pieces import NOBODY, Pieces, weigh
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.runtime.record import Record
from bigkecc.structures.adjacency import capacity


class Counts(Record):
    arcs_read: int
    touched: int
    end: int


class Flow(NamedTuple):
    sent: Int64Array
    """By arc; 0 between flows."""
    touched: Int64Array
    """Arcs that carry flow, as far as the piece's range holds them."""
    bound: Int64Array
    """By vertex: a lower bound on its flow, exact if that is light."""
    refused: Int32Array
    """By vertex: the latest source whose side it could not join."""
    counts: Counts


def new_flow(vertices: int, arcs: int, memory: Budget) -> Flow:
    touched, bound = (memory.array(vertices, np.int64, None) for _ in range(2))
    refused = memory.array(vertices, np.int32, None)
    return Flow(memory.array(arcs, np.int64), touched, bound, refused, Counts.new())


@inline
def _send(flow: Flow, arc: int, amount: int, stop: int) -> None:
    if not flow.sent[arc]:
        if flow.counts.touched < stop:
            flow.touched[flow.counts.touched] = arc
        flow.counts.touched += 1
    flow.sent[arc] += amount


@inline
def _augment(pieces: Pieces, flow: Flow, last: int, arc: int, most: int, stop: int) -> int:
    """Send what fits along the search tree to `last`, and on by `arc`, which leads ahead."""
    graph, v = pieces.graph, last
    amount = min(most, capacity(graph, arc) - flow.sent[arc])
    while amount and pieces.parent[v] != NOBODY:
        amount = min(amount, capacity(graph, pieces.arc[v]) - flow.sent[pieces.arc[v]])
        v = pieces.parent[v]
    if amount:
        _send(flow, arc, amount, stop)
        v = last
        while pieces.parent[v] != NOBODY:
            low, high = graph.offsets[v], graph.offsets[v + 1]
            while high - low > 1:
                middle = (low + high) >> 1
                if graph.targets[middle] <= pieces.parent[v]:
                    low = middle
                else:
                    high = middle
            _send(flow, pieces.arc[v], amount, stop)
            _send(flow, low, -amount, stop)
            v = pieces.parent[v]
    return amount


@subroutine
def _search(pieces: Pieces, flow: Flow, start: int, source: int, root: int, most: int) -> int:
    """Queue what `root` reaches by residual arcs; give 0 if none of it is ahead of `source`.

    Otherwise send up to `most` and give the amount, or give 1 if `most` is 0. Once a path is found
    the tree grows no more, but all of its vertices send what they can, so hubs are read once.
    """
    graph, piece, total = pieces.graph, pieces.label[source], 0
    read, end = flow.counts.end, flow.counts.end + 1
    pieces.queue[read], pieces.seen[root], pieces.parent[root] = root, 1, NOBODY
    while read < end and total < max(most, 1):
        v, read = pieces.queue[read], read + 1
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            u = graph.targets[arc]
            flow.counts.arcs_read += 1
            if total and u > source and v != root:
                break
            if pieces.label[u] != piece or flow.sent[arc] == capacity(graph, arc):
                continue
            if u >= source:
                if not pieces.seen[u]:
                    pieces.seen[u], pieces.parent[u], pieces.arc[u] = 1, v, arc
                    pieces.queue[end], end = u, end + 1
                continue
            amount = _augment(pieces, flow, v, arc, most - total, pieces.stop[start]) if most else 1
            total += amount
            if not amount or total >= most:
                break
    flow.counts.end = end
    return total


@inline
def _shorten_queue(pieces: Pieces, flow: Flow, end: int) -> None:
    for v in pieces.queue[end : flow.counts.end]:
        pieces.seen[v] = 0
    flow.counts.end = end


@subroutine
def _flow_ahead(
    pieces: Pieces, flow: Flow, start: int, source: int, demand: int, progress: Progress
) -> int:
    """How much of the demand gets ahead. If not all, the queue holds the smallest side."""
    total, amount = 0, 1
    flow.counts.touched = flow.counts.end = start
    while amount and total < demand and not stopped(progress):
        _shorten_queue(pieces, flow, start)
        amount = _search(pieces, flow, start, source, source, demand - total)
        total += amount
    return total


@subroutine
def _cancel(pieces: Pieces, flow: Flow, start: int) -> None:
    _shorten_queue(pieces, flow, start)
    if flow.counts.touched <= pieces.stop[start]:
        for arc in flow.touched[start : flow.counts.touched]:
            flow.sent[arc] = 0
        return
    for v in pieces.members[start : pieces.stop[start]]:
        for arc in range(pieces.graph.offsets[v], pieces.graph.offsets[v + 1]):
            flow.sent[arc] = 0


@subroutine
def lightest_cut(
    pieces: Pieces, flow: Flow, start: int, most: int, falling: bool, progress: Progress
) -> int:
    """The minimum cut, or some value above `most` if it is.

    Bounds are exact up to `most`; if `falling`, only up to the minimum cut.
    """
    graph, members, least = pieces.graph, pieces.members[start : pieces.stop[start]], most + 1
    for v in members:
        least, flow.refused[v] = min(least, pieces.strength[v]), NOBODY
    for v in members[1:]:
        demand, ahead = (min(most, least) if falling else most) + 1, 0
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            if graph.targets[arc] > v or ahead >= demand:
                break
            ahead += capacity(graph, arc) * (pieces.label[graph.targets[arc]] == members[0])
        if ahead < min(demand, pieces.strength[v]):
            ahead = _flow_ahead(pieces, flow, start, v, min(demand, pieces.strength[v]), progress)
            _cancel(pieces, flow, start)
        flow.bound[v], least = ahead, min(least, ahead)
    return least


@inline
def _grow_side(pieces: Pieces, flow: Flow, start: int, source: int, total: int) -> int:
    """Add to the queue while that makes the sides more even, and give its size."""
    graph, size, read = pieces.graph, weigh(pieces, pieces.queue[start : flow.counts.end]), start
    while read < flow.counts.end:
        v, read = pieces.queue[read], read + 1
        for u in graph.targets[graph.offsets[v] : graph.offsets[v + 1]]:
            outside = u > source and pieces.label[u] == pieces.label[source] and not pieces.seen[u]
            if outside and flow.refused[u] != source:
                end = flow.counts.end
                leaks = _search(pieces, flow, start, source, u, 0)
                more = 0 if leaks else weigh(pieces, pieces.queue[end : flow.counts.end])
                if leaks or 2 * size + more >= total:
                    _shorten_queue(pieces, flow, end)
                    flow.refused[u] = source
                else:
                    size += more
    return size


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
def mark_sides(pieces: Pieces, flow: Flow, start: int, most: int, progress: Progress) -> int:
    """Mark the smaller sides of cuts up to `most`, after `lightest_cut`; give the largest size.

    A side is named after its flow's source, which has its `size` and `value`.
    """
    members, largest = pieces.members[start : pieces.stop[start]], 0
    total = weigh(pieces, members)
    for v in members:
        pieces.size[v] = 0
    for v in members[1:]:
        covered = pieces.side[v] != NOBODY and pieces.size[pieces.side[v]] > 0
        if flow.bound[v] > most or (covered and pieces.value[pieces.side[v]] <= flow.bound[v]):
            continue
        pieces.value[v] = _flow_ahead(pieces, flow, start, v, most + 1, progress)
        if stopped(progress):
            break
        size = _grow_side(pieces, flow, start, v, total)
        first, end = start, flow.counts.end
        if 2 * size > total:
            first, size = end, total - size
            for u in members:
                if not pieces.seen[u]:
                    pieces.queue[end], end = u, end + 1
        _claim(pieces, pieces.queue[first:end], v, size)
        largest = max(largest, size)
        _cancel(pieces, flow, start)
    return largest
