"""Split clusters along minimum cuts, one cut at a time, at the cost of local flows.

The vertices of a piece stand in order. Take the side of a cut that lacks the piece's first vertex:
the side's own first vertex can send no more than the cut's value to those ahead of it. The minimum
cut is therefore the least such flow. Each vertex keeps a lower bound on its flow, at first its
edges to those ahead, and only the lowest is ever improved. Once that one is exact it is a minimum
cut. The smaller side leaves as a new piece, which lowers only the bounds that relied on it.

Of all minimum cuts this takes the one whose side starts latest in the order, and then the smallest
side. That depends on the order alone, not on which bounds happened to be known.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow.residual import new_search
from bigkecc.flow.terminals import NO_HINT, SinkSet
from bigkecc.refine import paths
from bigkecc.refine.balanced import DISCONNECTED, FINE, WAITING, WEAK
from bigkecc.refine.paths import NO_ROOM, NOBODY, Network, Search, flow_ahead
from bigkecc.refine.pieces import Splits, record_split
from bigkecc.refine.tuning import PASSES
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.runtime.record import Record
from bigkecc.structures import max_queue
from bigkecc.structures.adjacency import Adjacency, capacity, list_length
from bigkecc.structures.max_queue import MaxQueue

STATE_BYTES = 69
"""Per vertex."""


class Counts(Record):
    """The pieces that wait, and figures of the piece in hand."""

    waiting: int
    first: int
    vertices: int
    weight: int
    listed: int
    need: int
    any_cut: int
    work_limit: int
    unearned: int
    """Each vertex that takes a turn moves PASSES times its arcs from here to `work_limit`."""


class Members(NamedTuple):
    strength: Int64Array
    """By vertex: the capacity of its edges inside its piece."""
    ahead: Int64Array
    """By vertex: the part of that which leads to vertices ahead."""
    following: Int32Array
    """By vertex: the next member of a piece that waits."""
    waiting: Int32Array
    """One member of each such piece, from which the others follow."""
    members: Int32Array
    """Those of the piece in hand, and some that have left it."""
    counts: Counts


class Bounds(NamedTuple):
    bound: Int64Array
    heap: MaxQueue
    """Keyed by minus the bound. Its order of ties chooses the cut."""


class State(NamedTuple):
    network: Network
    search: Search
    bounds: Bounds
    pieces: Members
    splits: Splits


def new_state(
    graph: Adjacency,
    weight: Int32Array,
    label: Int32Array,
    splits: Splits,
    room: tuple[int, int],
    memory: Budget,
) -> State:
    """With `room` for the vertices of one flow, and for the dependants of one piece."""

    def narrow(size: int = len(label)) -> Int32Array:
        return memory.array(size, np.int32, None)

    def wide() -> Int64Array:
        return memory.array(len(label), np.int64, None)

    flow = new_search(len(label), room[0], memory)
    return State(
        Network(graph, weight, SinkSet(np.empty(0, np.int64), label, narrow())),
        Search(flow, narrow(), narrow(), narrow(), narrow(2 * room[1]), paths.Counts.new()),
        Bounds(wide(), max_queue.new_max_queue(len(label), None, memory)),
        Members(wide(), wide(), narrow(), narrow(), narrow(), Counts.new()),
        splits,
    )


@inline
def _must_stop(state: State, progress: Progress) -> bool:
    return stopped(progress) or state.search.flow.counts.arcs_read > state.pieces.counts.work_limit


@subroutine
def _put_aside(state: State, vertices: Int32Array, first: int) -> None:
    """Have those of `vertices` that are in the piece of `first` wait their turn."""
    pieces, last = state.pieces, NOBODY
    for v in vertices:
        if state.network.sinks.label[v] == first:
            pieces.following[v], last = last, v
    pieces.waiting[pieces.counts.waiting] = last
    pieces.counts.waiting += 1


@inline
def _lower(state: State, v: int, bound: int) -> None:
    counts = state.pieces.counts
    is_doomed = counts.any_cut and state.pieces.strength[v] < counts.need
    if is_doomed and state.network.weight[v] == 1:
        bound = -1  # It goes without a flow, so it goes first.
    if bound < state.bounds.bound[v]:
        state.bounds.bound[v] = bound
        # The need never rises, so a bound that meets it can stay out of the heap.
        if bound < counts.need and v != counts.first:
            max_queue.raise_key(state.bounds.heap, v, -bound)


@subroutine
def _take_up(state: State, needs: Int64Array, progress: Progress) -> None:
    """Take the last piece that waits in hand."""
    network, search, bounds, pieces, _ = state
    counts, size, weight = pieces.counts, 0, 0
    counts.waiting -= 1
    v = pieces.waiting[counts.waiting]
    first = network.sinks.label[v]
    while v != NOBODY:
        pieces.members[size], size, weight = v, size + 1, weight + network.weight[v]
        v = pieces.following[v]
    counts.first, counts.vertices, counts.listed = first, size, size
    counts.weight, counts.need = weight, needs[weight]
    # If the need can fall no more, all orders of light cuts end in the same pieces: the kECCs.
    counts.any_cut = needs[weight] == needs[2]
    search.counts.entries = 0
    for v in pieces.members[:size]:
        if stopped(progress):
            return
        strength, ahead, network.sinks.hint[v] = 0, 0, NO_HINT
        for arc in range(network.graph.offsets[v], network.graph.offsets[v + 1]):
            if network.sinks.label[network.graph.targets[arc]] == first:
                if not strength:
                    network.sinks.hint[v] = network.graph.targets[arc]
                strength += capacity(network.graph, arc)
                ahead += capacity(network.graph, arc) * (network.graph.targets[arc] < v)
        pieces.strength[v], pieces.ahead[v], search.first_dependant[v] = strength, ahead, 0
        bounds.bound[v] = ahead + 1
        _lower(state, v, ahead)


@subroutine
def _withdraw(state: State, v: int) -> None:
    """Lower the bounds that relied on a vertex that has left the piece in hand."""
    network, search, bounds, pieces, _ = state
    first = pieces.counts.first
    for arc in range(network.graph.offsets[v], network.graph.offsets[v + 1]):
        u = network.graph.targets[arc]
        if network.sinks.label[u] == first:
            direct = capacity(network.graph, arc) * (v < u)
            pieces.strength[u] -= capacity(network.graph, arc)
            pieces.ahead[u] -= direct
            _lower(state, u, max(pieces.ahead[u], bounds.bound[u] - direct))
    entry = search.first_dependant[v]
    while entry:
        source = search.dependants[2 * entry]
        if network.sinks.label[source] == first and entry > search.last_stale[source]:
            _lower(state, source, pieces.ahead[source])
        entry = search.dependants[2 * entry + 1]


@subroutine
def _split(state: State, needs: Int64Array, cut: int, progress: Progress) -> None:
    """Cut around the vertices that the search has reached, and keep the larger side in hand."""
    piece, counts, members = state.network.sinks.label, state.pieces.counts, state.pieces.members
    leaving, count = state.search.reached, state.search.counts.reached
    source, weight = leaving[0], 0
    for v in leaving[:count]:
        piece[v], weight = source, weight + state.network.weight[v]
    record_split(state.splits, source, counts.first, weight, cut)
    if 2 * count > counts.vertices:
        listed = count = 0
        for v in members[: counts.listed]:
            if piece[v] == source:
                members[listed] = v
                listed += 1
            elif piece[v] == counts.first:
                leaving[count] = v
                count += 1
        counts.first, counts.listed, weight = source, listed, counts.weight - weight
    counts.vertices -= count
    counts.weight -= weight
    counts.need = needs[counts.weight]
    for v in leaving[:count]:
        if not stopped(progress):
            _withdraw(state, v)
    if count > 1:
        _put_aside(state, leaving[:count], piece[leaving[0]])


@subroutine
def _settle(state: State, needs: Int64Array, progress: Progress) -> bool:
    """Cut the piece in hand until it passes; false if the dependants' room runs out."""
    network, search, bounds, pieces, _ = state
    counts = pieces.counts
    while max_queue.queued(bounds.heap) and counts.vertices > 1 and not _must_stop(state, progress):
        v, need = max_queue.pop(bounds.heap), counts.need
        if network.sinks.label[v] != counts.first:
            continue
        if bounds.bound[v] >= need:
            break
        earned = min(PASSES * list_length(network.graph, v), counts.unearned)
        counts.work_limit, counts.unearned = counts.work_limit + earned, counts.unearned - earned
        if bounds.bound[v] < 0 or bounds.bound[v] == pieces.strength[v]:
            search.reached[0], search.counts.reached, value = v, 1, pieces.strength[v]
        else:
            value = flow_ahead(network, search, v, need, progress)
            if value == NO_ROOM:
                return False
            bounds.bound[v], heap = value, bounds.heap
            if value >= need:
                continue
            heap.key[v] = -value
            is_least = not max_queue.queued(heap) or max_queue.precedes(heap, v, heap.forward[0])
            if not (counts.any_cut or is_least):
                max_queue.raise_key(heap, v, -value)
                continue
        _split(state, needs, value, progress)
    return True


@subroutine
def _split_all(state: State, needs: Int64Array, progress: Progress) -> bool:
    """Settle every piece that waits; false if that takes more room for dependants."""
    counts = state.pieces.counts
    while counts.waiting and not _must_stop(state, progress):
        _take_up(state, needs, progress)
        size = counts.vertices
        settled = _settle(state, needs, progress)
        max_queue.empty_heap(state.bounds.heap)
        if not settled:
            # Starting afresh frees stale entries, and is affordable once per share that has left.
            if 8 * counts.vertices > 7 * size:
                return False
            _put_aside(state, state.pieces.members[: counts.listed], counts.first)
    return True


@inline
def _survey(state: State, start: int, stop: int) -> tuple[int, int, int]:
    """Label a cluster as one piece; give its first component's size, weight and least degree."""
    graph, label, queue = state.network.graph, state.network.sinks.label, state.search.reached
    label[start:stop] = NOBODY
    label[start] = queue[0] = start
    read, end, weight, least = 0, 1, 0, stop - start
    while read < end:
        v, read = queue[read], read + 1
        for u in graph.targets[graph.offsets[v] : graph.offsets[v + 1]]:
            if label[u] == NOBODY:
                label[u], queue[end], end = start, u, end + 1
        weight += state.network.weight[v]
        least = min(least, graph.offsets[v + 1] - graph.offsets[v])
    for v in range(start, stop):
        label[v], queue[v - start] = start, v
    return end, weight, least


@kernel
def split_clusters(
    state: State, starts: Int64Array, needs: Int64Array, condition: Bytes, progress: Progress
) -> None:
    """Split the WAITING clusters and note how each was, until room or `work_limit` runs out.

    A piece of n vertices passes if no cut is lighter than `needs[n]`, which never falls with n.
    """
    for number in range(len(condition)):
        start, stop = starts[number], starts[number + 1]
        if condition[number] != WAITING:
            continue
        size, weight, degree = _survey(state, start, stop)
        found = DISCONNECTED if size < stop - start else FINE
        # Where each vertex has half the others as neighbours, no cut is below the least degree.
        if found != FINE or needs[weight] > (degree if 2 * degree + 1 >= size else 1):
            _put_aside(state, state.search.reached[: stop - start], start)
            if not _split_all(state, needs, progress) or _must_stop(state, progress):
                return
            for own in state.network.sinks.label[start:stop]:
                found = max(found, WEAK * (own != start))
        condition[number] = found
