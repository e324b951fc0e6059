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

from bigkecc.flow.ends import NO_ANCHOR, Terrain
from bigkecc.flow.residual import WORK, new_search
from bigkecc.refine.balanced import DISCONNECTED, FINE, WAITING, WEAK
from bigkecc.refine.paths import ENTRIES, NO_ROOM, NOBODY, REACHED, Network, Search, flow_ahead
from bigkecc.refine.pieces import Splits, record_split
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.pulse import Pulse, stopped
from bigkecc.structures import max_queue
from bigkecc.structures.adjacency import Adjacency, capacity, list_length
from bigkecc.structures.max_queue import MaxQueue

STATE_BYTES = 69
"""Per vertex."""

# Places in `Pieces.counts`: the pieces that wait, and figures of the piece in hand.
_WAITING, _FIRST, _SIZE, _WEIGHT, _LISTED, _NEED, _ANY_CUT, MOST_WORK, UNEARNED = range(9)

PASSES = 4
"""Each vertex that takes a turn adds so many times its arcs to MOST_WORK, out of UNEARNED."""


class Pieces(NamedTuple):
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
    counts: Int64Array


class Bounds(NamedTuple):
    bound: Int64Array
    heap: MaxQueue
    """Keyed by minus the bound. Its order of ties chooses the cut."""


class State(NamedTuple):
    network: Network
    search: Search
    bounds: Bounds
    pieces: Pieces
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

    flow, counts = new_search(len(label), room[0], memory), np.zeros((2, 16), np.int64)
    return State(
        Network(graph, weight, Terrain(np.empty(0, np.int64), label, narrow())),
        Search(flow, narrow(), narrow(), narrow(), narrow(2 * room[1]), counts[0]),
        Bounds(wide(), max_queue.new_max_queue(len(label), None, memory)),
        Pieces(wide(), wide(), narrow(), narrow(), narrow(), counts[1]),
        splits,
    )


@inline
def _must_stop(state: State, pulse: Pulse) -> bool:
    return stopped(pulse) or state.search.flow.state[WORK] > state.pieces.counts[MOST_WORK]


@subroutine
def _put_aside(state: State, vertices: Int32Array, first: int) -> None:
    """Have those of `vertices` that are in the piece of `first` wait their turn."""
    pieces, last = state.pieces, NOBODY
    for v in vertices:
        if state.network.terrain.label[v] == first:
            pieces.following[v], last = last, v
    pieces.waiting[pieces.counts[_WAITING]] = last
    pieces.counts[_WAITING] += 1


@inline
def _lower(state: State, v: int, bound: int) -> None:
    counts = state.pieces.counts
    is_doomed = counts[_ANY_CUT] and state.pieces.strength[v] < counts[_NEED]
    if is_doomed and state.network.weight[v] == 1:
        bound = -1  # It goes without a flow, so it goes first.
    if bound < state.bounds.bound[v]:
        state.bounds.bound[v] = bound
        # The need never rises, so a bound that meets it can stay out of the heap.
        if bound < counts[_NEED] and v != counts[_FIRST]:
            max_queue.raise_key(state.bounds.heap, v, -bound)


@subroutine
def _take_up(state: State, needs: Int64Array, pulse: Pulse) -> None:
    """Take the last piece that waits in hand."""
    network, search, bounds, pieces, _ = state
    counts, size, weight = pieces.counts, 0, 0
    counts[_WAITING] -= 1
    v = pieces.waiting[counts[_WAITING]]
    first = network.terrain.label[v]
    while v != NOBODY:
        pieces.members[size], size, weight = v, size + 1, weight + network.weight[v]
        v = pieces.following[v]
    counts[_FIRST], counts[_SIZE], counts[_LISTED] = first, size, size
    counts[_WEIGHT], counts[_NEED] = weight, needs[weight]
    # If the need can fall no more, all orders of light cuts end in the same pieces: the kECCs.
    counts[_ANY_CUT] = needs[weight] == needs[2]
    search.counts[ENTRIES] = 0
    for v in pieces.members[:size]:
        if stopped(pulse):
            return
        strength, ahead, network.terrain.anchor[v] = 0, 0, NO_ANCHOR
        for arc in range(network.graph.offsets[v], network.graph.offsets[v + 1]):
            if network.terrain.label[network.graph.targets[arc]] == first:
                if not strength:
                    network.terrain.anchor[v] = network.graph.targets[arc]
                strength += capacity(network.graph, arc)
                ahead += capacity(network.graph, arc) * (network.graph.targets[arc] < v)
        pieces.strength[v], pieces.ahead[v], search.first_dependant[v] = strength, ahead, 0
        bounds.bound[v] = ahead + 1
        _lower(state, v, ahead)


@subroutine
def _withdraw(state: State, v: int) -> None:
    """Lower the bounds that relied on a vertex that has left the piece in hand."""
    network, search, bounds, pieces, _ = state
    first = pieces.counts[_FIRST]
    for arc in range(network.graph.offsets[v], network.graph.offsets[v + 1]):
        u = network.graph.targets[arc]
        if network.terrain.label[u] == first:
            direct = capacity(network.graph, arc) * (v < u)
            pieces.strength[u] -= capacity(network.graph, arc)
            pieces.ahead[u] -= direct
            _lower(state, u, max(pieces.ahead[u], bounds.bound[u] - direct))
    entry = search.first_dependant[v]
    while entry:
        source = search.dependants[2 * entry]
        if network.terrain.label[source] == first and entry > search.last_stale[source]:
            _lower(state, source, pieces.ahead[source])
        entry = search.dependants[2 * entry + 1]


@subroutine
def _split(state: State, needs: Int64Array, cut: int, pulse: Pulse) -> None:
    """Cut around the vertices that the search has reached, and keep the larger side in hand."""
    piece, counts, members = state.network.terrain.label, state.pieces.counts, state.pieces.members
    leaving, count = state.search.reached, state.search.counts[REACHED]
    source, weight = leaving[0], 0
    for v in leaving[:count]:
        piece[v], weight = source, weight + state.network.weight[v]
    record_split(state.splits, source, counts[_FIRST], weight, cut)
    if 2 * count > counts[_SIZE]:
        listed = count = 0
        for v in members[: counts[_LISTED]]:
            if piece[v] == source:
                members[listed] = v
                listed += 1
            elif piece[v] == counts[_FIRST]:
                leaving[count] = v
                count += 1
        counts[_FIRST], counts[_LISTED], weight = source, listed, counts[_WEIGHT] - weight
    counts[_SIZE] -= count
    counts[_WEIGHT] -= weight
    counts[_NEED] = needs[counts[_WEIGHT]]
    for v in leaving[:count]:
        if not stopped(pulse):
            _withdraw(state, v)
    if count > 1:
        _put_aside(state, leaving[:count], piece[leaving[0]])


@subroutine
def _settle(state: State, needs: Int64Array, pulse: Pulse) -> bool:
    """Cut the piece in hand until it passes; false if the dependants' room runs out."""
    network, search, bounds, pieces, _ = state
    counts = pieces.counts
    while max_queue.queued(bounds.heap) and counts[_SIZE] > 1 and not _must_stop(state, pulse):
        v, need = max_queue.pop(bounds.heap), counts[_NEED]
        if network.terrain.label[v] != counts[_FIRST]:
            continue
        if bounds.bound[v] >= need:
            break
        earned = min(PASSES * list_length(network.graph, v), counts[UNEARNED])
        counts[MOST_WORK], counts[UNEARNED] = counts[MOST_WORK] + earned, counts[UNEARNED] - earned
        if bounds.bound[v] < 0 or bounds.bound[v] == pieces.strength[v]:
            search.reached[0], search.counts[REACHED], value = v, 1, pieces.strength[v]
        else:
            value = flow_ahead(network, search, v, need, pulse)
            if value == NO_ROOM:
                return False
            bounds.bound[v], heap = value, bounds.heap
            if value >= need:
                continue
            heap.key[v] = -value
            is_least = not max_queue.queued(heap) or max_queue.precedes(heap, v, heap.forward[0])
            if not (counts[_ANY_CUT] or is_least):
                max_queue.raise_key(heap, v, -value)
                continue
        _split(state, needs, value, pulse)
    return True


@subroutine
def _split_all(state: State, needs: Int64Array, pulse: Pulse) -> bool:
    """Settle every piece that waits; false if that takes more room for dependants."""
    counts = state.pieces.counts
    while counts[_WAITING] and not _must_stop(state, pulse):
        _take_up(state, needs, pulse)
        size = counts[_SIZE]
        settled = _settle(state, needs, pulse)
        max_queue.empty_heap(state.bounds.heap)
        if not settled:
            # Starting afresh frees stale entries, and is affordable once per share that has left.
            if 8 * counts[_SIZE] > 7 * size:
                return False
            _put_aside(state, state.pieces.members[: counts[_LISTED]], counts[_FIRST])
    return True


@inline
def _survey(state: State, start: int, stop: int) -> tuple[int, int, int]:
    """Label a cluster as one piece; give its first component's size, weight and least degree."""
    graph, label, queue = state.network.graph, state.network.terrain.label, state.search.reached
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
    state: State, starts: Int64Array, needs: Int64Array, condition: Bytes, pulse: Pulse
) -> None:
    """Split the WAITING clusters and note how each was, until room or MOST_WORK runs out.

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
            if not _split_all(state, needs, pulse) or _must_stop(state, pulse):
                return
            for own in state.network.terrain.label[start:stop]:
                found = max(found, WEAK * (own != start))
        condition[number] = found
