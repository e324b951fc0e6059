"""Split clusters along minimum cuts, one cut at a time, at the cost of local flows.

The vertices of a piece stand in a line. Take the side of a cut that lacks the piece's first vertex:
the side's own first vertex can send no more than the cut's value to those ahead of it. The minimum
cut is therefore the least such flow. Each vertex keeps a lower bound on its flow, at first its
edges to those ahead, and only the lowest is ever improved. Once that one is exact it is a minimum
cut. The smaller side leaves as a new piece, which lowers only the bounds that relied on it.

Of all minimum cuts this takes the one whose side starts latest in the line, and then the smallest
side. That depends on the line alone, not on which bounds happened to be known.

A mesh crumbles one vertex at a time, and to show each time that no lighter cut has opened takes
ever longer flows. So once a large piece has shed many single vertices on end, all that are no
stronger than the last go without that proof. Their cuts fail the threshold too.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow.ends import NO_ANCHOR, UNBOUNDED
from bigkecc.flow.residual import new_search
from bigkecc.refine.balanced import DISCONNECTED, FINE, WEAK
from bigkecc.refine.paths import NO_ROOM, NOBODY, REACHED, WATCHES, Network, Search, flow_ahead
from bigkecc.refine.pieces import Splits, record_split
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.pulse import Pulse, advance, stopped
from bigkecc.structures import max_queue
from bigkecc.structures.adjacency import capacity
from bigkecc.structures.max_queue import MaxQueue

STATE_BYTES = 69
"""Per vertex."""

# Places in `Pieces.counts`: the pieces that wait, and figures of the piece in hand.
_WAITING, _FIRST, _SIZE, _LISTED, _NEED, _ANY_CUT, _SHED, _DOOMED_BELOW = range(8)

_CRUMBLING, _LARGE = 1000, 2000
"""Single vertices shed on end, and the size of a piece."""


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
    """Clusters are ranges of vertices, so threads share the arrays and each uses its own range."""

    network: Network
    search: Search
    bounds: Bounds
    pieces: Pieces
    splits: Splits


def new_state(network: Network, splits: Splits, memory: Budget) -> State:
    """Pass it through `for_thread` before use."""
    size, none = len(network.line.label), np.empty(0, np.int64)

    def narrow() -> Int32Array:
        return memory.array(size, np.int32, None)

    def wide() -> Int64Array:
        return memory.array(size, np.int64, None)

    return State(
        network,
        Search(
            new_search(size, 0, memory), narrow(), narrow(), narrow(), np.empty(0, np.int32), none
        ),
        Bounds(wide(), max_queue.new_max_queue(size, None, memory)),
        Pieces(wide(), wide(), narrow(), narrow(), narrow(), none),
        splits,
    )


def for_thread(state: State, room: int, watches: int, memory: Budget) -> State:
    """The state with room of its own for flows and watches."""
    network, search, bounds, pieces, _ = state
    flow = new_search(0, room, memory)._replace(mark=search.flow.mark, carries=search.flow.carries)
    own = memory.array(2 * watches, np.int32, None)
    return State(
        network,
        search._replace(flow=flow, watches=own, counts=np.zeros(16, np.int64)),
        bounds._replace(heap=bounds.heap._replace(counts=np.zeros(16, np.int64))),
        pieces._replace(counts=np.zeros(16, np.int64)),
        state.splits,
    )


@inline
def _within(state: State, start: int, stop: int) -> State:
    """The state with the lists that belong to one cluster."""
    network, search, (bound, heap), pieces, splits = state
    flow, first_watch, last_stale, reached, watches, work = search
    strength, ahead, following, waiting, members, counts = pieces
    own = MaxQueue(heap.key, heap.back, heap.forward[start:stop], heap.heads, heap.counts)
    return State(
        network,
        Search(flow, first_watch, last_stale, reached[start:stop], watches, work),
        Bounds(bound, own),
        Pieces(strength, ahead, following, waiting[start:stop], members[start:stop], counts),
        splits,
    )


@subroutine
def _put_aside(state: State, vertices: Int32Array, first: int) -> None:
    """Have those of `vertices` that are in the piece of `first` wait their turn."""
    pieces, last = state.pieces, NOBODY
    for v in vertices:
        if state.network.line.label[v] == first:
            pieces.following[v], last = last, v
    pieces.waiting[pieces.counts[_WAITING]] = last
    pieces.counts[_WAITING] += 1


@inline
def _lower(state: State, v: int, bound: int) -> None:
    counts = state.pieces.counts
    if state.pieces.strength[v] < counts[_DOOMED_BELOW]:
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
    counts, size = pieces.counts, 0
    counts[_WAITING] -= 1
    v = pieces.waiting[counts[_WAITING]]
    first = network.line.label[v]
    while v != NOBODY:
        pieces.members[size], v = v, pieces.following[v]
        size += 1
    counts[_FIRST], counts[_SIZE], counts[_LISTED], counts[_NEED] = first, size, size, needs[size]
    # If the need can fall no more, all orders of light cuts end in the same pieces: the kECCs.
    counts[_ANY_CUT] = needs[size] == needs[2]
    counts[_DOOMED_BELOW] = needs[size] * counts[_ANY_CUT]
    search.counts[WATCHES] = 0
    for v in pieces.members[:size]:
        if stopped(pulse):
            return
        strength, ahead, network.line.anchor[v] = 0, 0, NO_ANCHOR
        for arc in range(network.graph.offsets[v], network.graph.offsets[v + 1]):
            if network.line.label[network.graph.targets[arc]] == first:
                if not strength:
                    network.line.anchor[v] = network.graph.targets[arc]
                strength += capacity(network.graph, arc)
                ahead += capacity(network.graph, arc) * (network.graph.targets[arc] < v)
        pieces.strength[v], pieces.ahead[v], search.first_watch[v] = strength, ahead, 0
        bounds.bound[v] = ahead + 1
        _lower(state, v, ahead)


@subroutine
def _withdraw(state: State, v: int) -> None:
    """Lower the bounds that relied on a vertex that has left the piece in hand."""
    network, search, bounds, pieces, _ = state
    first = pieces.counts[_FIRST]
    for arc in range(network.graph.offsets[v], network.graph.offsets[v + 1]):
        u = network.graph.targets[arc]
        if network.line.label[u] == first:
            direct = capacity(network.graph, arc) * (v < u)
            pieces.strength[u] -= capacity(network.graph, arc)
            pieces.ahead[u] -= direct
            _lower(state, u, max(pieces.ahead[u], bounds.bound[u] - direct))
    watch = search.first_watch[v]
    while watch:
        source = search.watches[2 * watch]
        if network.line.label[source] == first and watch > search.last_stale[source]:
            _lower(state, source, pieces.ahead[source])
        watch = search.watches[2 * watch + 1]


@subroutine
def _split(state: State, needs: Int64Array, cut: int, pulse: Pulse) -> None:
    """Cut around the vertices that the search has reached, and keep the larger side in hand."""
    piece, counts, members = state.network.line.label, state.pieces.counts, state.pieces.members
    leaving, count = state.search.reached, state.search.counts[REACHED]
    source = leaving[0]
    record_split(state.splits, source, counts[_FIRST], count, cut)
    counts[_SHED] = counts[_SHED] + 1 if count == 1 and cut > 1 else 0
    for v in leaving[:count]:
        piece[v] = source
    if 2 * count > counts[_SIZE]:
        listed = count = 0
        for v in members[: counts[_LISTED]]:
            if piece[v] == source:
                members[listed] = v
                listed += 1
            elif piece[v] == counts[_FIRST]:
                leaving[count] = v
                count += 1
        counts[_FIRST], counts[_LISTED] = source, listed
    counts[_SIZE] -= count
    counts[_NEED] = needs[counts[_SIZE]]
    for v in leaving[:count]:
        if not stopped(pulse):
            _withdraw(state, v)
    if count > 1:
        _put_aside(state, leaving[:count], piece[leaving[0]])
    else:
        advance(pulse, 1)


@subroutine
def _crumble(state: State, needs: Int64Array, cut: int, pulse: Pulse) -> None:
    """Shed the vertices no stronger than `cut`, while the piece is large and such a cut fails."""
    network, search, bounds, pieces, _ = state
    counts = pieces.counts
    counts[_DOOMED_BELOW] = cut + 1
    for v in pieces.members[: counts[_LISTED]]:
        if network.line.label[v] == counts[_FIRST]:
            _lower(state, v, bounds.bound[v])
    while max_queue.queued(bounds.heap) and bounds.bound[bounds.heap.forward[0]] < 0:
        v = max_queue.pop(bounds.heap)
        if network.line.label[v] != counts[_FIRST]:
            continue
        if counts[_SIZE] > _LARGE and cut < counts[_NEED] and not stopped(pulse):
            search.reached[0], search.counts[REACHED] = v, 1
            _split(state, needs, pieces.strength[v], pulse)
        else:
            break
    counts[_DOOMED_BELOW] = counts[_SHED] = 0
    # Those that were doomed but stay go back to the bound that needs no flow.
    max_queue.empty_heap(bounds.heap)
    for v in pieces.members[: counts[_LISTED]]:
        if network.line.label[v] == counts[_FIRST]:
            bound = max(bounds.bound[v], pieces.ahead[v])
            bounds.bound[v] = bound + 1
            _lower(state, v, bound)


@subroutine
def _settle(state: State, needs: Int64Array, pulse: Pulse) -> bool:
    """Cut the piece in hand until it passes; false if the watches run out first."""
    network, search, bounds, pieces, _ = state
    counts = pieces.counts
    while max_queue.queued(bounds.heap) and counts[_SIZE] > 1 and not stopped(pulse):
        v, need = max_queue.pop(bounds.heap), counts[_NEED]
        if network.line.label[v] != counts[_FIRST]:
            continue
        if bounds.bound[v] >= need:
            break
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
        if counts[_SHED] >= _CRUMBLING and counts[_SIZE] > _LARGE and not counts[_ANY_CUT]:
            _crumble(state, needs, value, pulse)
    counts[_SHED] = 0
    advance(pulse, counts[_SIZE])
    return True


@subroutine
def _split_all(state: State, needs: Int64Array, pulse: Pulse) -> bool:
    """Settle every piece that waits; false if that takes more watches."""
    counts = state.pieces.counts
    while counts[_WAITING] and not stopped(pulse):
        _take_up(state, needs, pulse)
        size = counts[_SIZE]
        settled = _settle(state, needs, pulse)
        max_queue.empty_heap(state.bounds.heap)
        if not settled:
            # Starting afresh frees stale watches, and is affordable once per share that has left.
            if 8 * counts[_SIZE] > 7 * size:
                return False
            _put_aside(state, state.pieces.members[: counts[_LISTED]], counts[_FIRST])
    return True


@kernel
def split_clusters(
    shared: State, starts: Int64Array, needs: Int64Array, condition: Bytes, pulse: Pulse
) -> int:
    """Split each cluster, a range in `starts`, and note how it was; give how many are done.

    A piece of n vertices passes if no cut is lighter than `needs[n]`, which never falls with n.
    """
    piece = shared.network.line.label
    for number in range(len(condition)):
        start, stop = starts[number], starts[number + 1]
        if start == stop:
            continue
        state = _within(shared, start, stop)
        for v in range(start, stop):
            piece[v], state.pieces.members[v - start] = start, v
        # Nothing is ahead of the first vertex, so its flow reaches all that is connected to it.
        if flow_ahead(state.network, state.search, start, UNBOUNDED, pulse) == NO_ROOM:
            return number
        condition[number] = DISCONNECTED if state.search.counts[REACHED] < stop - start else FINE
        state.pieces.counts[_WAITING] = state.pieces.counts[_SHED] = 0
        _put_aside(state, state.pieces.members, start)
        if not _split_all(state, needs, pulse) or stopped(pulse):
            return number
        for v in range(start, stop):
            if piece[v] != start and condition[number] == FINE:
                condition[number] = WEAK
    return len(condition)
