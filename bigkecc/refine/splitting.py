"""Split clusters along minimum cuts, one cut at a time, at the cost of local flows.

The vertices of a piece stand in a line. Take the side of a cut that lacks the piece's first vertex:
the side's own first vertex can send no more than the cut's value to those ahead of it. The minimum
cut is therefore the least such flow. Each vertex keeps a lower bound on its flow, at first its
edges to those ahead, and only the lowest is ever improved. Once that one is exact it is a minimum
cut. The smaller side leaves as a new piece, which lowers only the bounds that relied on it.

Of all minimum cuts this takes the one whose side starts latest in the line, and then the smallest
side. That depends on the line alone, not on which bounds happened to be known.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.refine import bounds as heaps
from bigkecc.refine.bounds import OUTSIDE, Bounds
from bigkecc.refine.paths import (
    NO_ROOM,
    NOBODY,
    REACHED,
    WATCHES,
    Network,
    Search,
    find_path,
    flow_ahead,
)
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.pulse import Pulse, advance, stopped

FINE, WEAK, DISCONNECTED = range(3)

STATE_BYTES = 61
"""Per vertex."""

# Places in `Pieces.counts`: the pieces that wait, and figures of the piece in hand.
_WAITING, _FIRST, _SIZE, _LISTED, _NEED, _ANY_CUT = range(6)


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


class State(NamedTuple):
    """Clusters are ranges of vertices, so threads share the arrays and each uses its own range."""

    network: Network
    search: Search
    bounds: Bounds
    pieces: Pieces


def new_state(network: Network, memory: Budget) -> State:
    """Pass it through `for_thread` before use."""
    size, none = len(network.piece), np.empty(0, np.int64)

    def narrow() -> Int32Array:
        return memory.array(size, np.int32, None)

    def wide() -> Int64Array:
        return memory.array(size, np.int64, None)

    seen = memory.array(size, np.uint8)
    return State(
        network,
        Search(seen, narrow(), narrow(), narrow(), narrow(), np.empty(0, np.int32), none),
        Bounds(wide(), narrow(), narrow(), none),
        Pieces(wide(), wide(), narrow(), narrow(), narrow(), none),
    )


def for_thread(state: State, watches: Int32Array) -> State:
    return State(
        state.network,
        state.search._replace(watches=watches, counts=np.zeros(16, np.int64)),
        state.bounds._replace(queued=np.zeros(16, np.int64)),
        state.pieces._replace(counts=np.zeros(16, np.int64)),
    )


@inline
def _within(state: State, start: int, stop: int) -> State:
    """The state with the lists that belong to one cluster."""
    network, search, bounds, pieces = state
    seen, parent, first_watch, last_stale, reached, watches, work = search
    strength, ahead, following, waiting, members, counts = pieces
    return State(
        network,
        Search(seen, parent, first_watch, last_stale, reached[start:stop], watches, work),
        Bounds(bounds.bound, bounds.place, bounds.heap[start:stop], bounds.queued),
        Pieces(strength, ahead, following, waiting[start:stop], members[start:stop], counts),
    )


@subroutine
def _put_aside(state: State, vertices: Int32Array, first: int) -> None:
    """Have those of `vertices` that are in the piece of `first` wait their turn."""
    pieces, last = state.pieces, NOBODY
    for v in vertices:
        if state.network.piece[v] == first:
            pieces.following[v], last = last, v
    pieces.waiting[pieces.counts[_WAITING]] = last
    pieces.counts[_WAITING] += 1


@inline
def _lower(state: State, v: int, bound: int) -> None:
    counts = state.pieces.counts
    if counts[_ANY_CUT] and state.pieces.strength[v] < counts[_NEED]:
        bound = -1  # It goes without a flow, so it goes first.
    if bound < state.bounds.bound[v]:
        state.bounds.bound[v] = bound
        # The need never rises, so a bound that meets it can stay out of the heap.
        if bound < counts[_NEED] and v != counts[_FIRST]:
            heaps.offer(state.bounds, v)


@subroutine
def _take_up(state: State, needs: Int64Array, pulse: Pulse) -> None:
    """Take the last piece that waits in hand."""
    network, search, bounds, pieces = state
    counts, size = pieces.counts, 0
    counts[_WAITING] -= 1
    v = pieces.waiting[counts[_WAITING]]
    first = network.piece[v]
    while v != NOBODY:
        pieces.members[size], v = v, pieces.following[v]
        size += 1
    counts[_FIRST], counts[_SIZE], counts[_LISTED], counts[_NEED] = first, size, size, needs[size]
    # If the need can fall no more, all orders of light cuts end in the same pieces: the kECCs.
    counts[_ANY_CUT] = needs[size] == needs[2]
    search.counts[WATCHES] = bounds.queued[0] = 0
    for v in pieces.members[:size]:
        if stopped(pulse):
            return
        strength = ahead = 0
        for arc in range(network.offsets[v], network.offsets[v + 1]):
            if network.piece[network.targets[arc]] == first:
                strength += network.residual[arc]
                ahead += network.residual[arc] * (network.targets[arc] < v)
        pieces.strength[v], pieces.ahead[v], search.first_watch[v] = strength, ahead, 0
        bounds.bound[v], bounds.place[v] = ahead + 1, OUTSIDE
        _lower(state, v, ahead)


@subroutine
def _withdraw(state: State, v: int) -> None:
    """Lower the bounds that relied on a vertex that has left the piece in hand."""
    network, search, bounds, pieces = state
    first = pieces.counts[_FIRST]
    for arc in range(network.offsets[v], network.offsets[v + 1]):
        u = network.targets[arc]
        if network.piece[u] == first:
            direct = network.residual[arc] * (v < u)
            pieces.strength[u] -= network.residual[arc]
            pieces.ahead[u] -= direct
            _lower(state, u, max(pieces.ahead[u], bounds.bound[u] - direct))
    watch = search.first_watch[v]
    while watch:
        source = search.watches[2 * watch]
        if network.piece[source] == first and watch > search.last_stale[source]:
            _lower(state, source, pieces.ahead[source])
        watch = search.watches[2 * watch + 1]


@subroutine
def _split(state: State, needs: Int64Array, pulse: Pulse) -> None:
    """Cut around the vertices that the search has reached, and keep the larger side in hand."""
    piece, counts, members = state.network.piece, state.pieces.counts, state.pieces.members
    leaving, count = state.search.reached, state.search.counts[REACHED]
    source = leaving[0]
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
def _settle(state: State, needs: Int64Array, pulse: Pulse) -> bool:
    """Cut the piece in hand until it passes; false if the watches run out first."""
    network, search, bounds, pieces = state
    counts = pieces.counts
    while bounds.queued[0] and counts[_SIZE] > 1 and not stopped(pulse):
        v, need = heaps.pop(bounds), counts[_NEED]
        if network.piece[v] != counts[_FIRST]:
            continue
        if bounds.bound[v] >= need:
            break
        if bounds.bound[v] < 0 or bounds.bound[v] == pieces.strength[v]:
            search.reached[0], search.counts[REACHED] = v, 1
            _split(state, needs, pulse)
            continue
        value = flow_ahead(network, search, v, need - pieces.ahead[v], pulse)
        if value == NO_ROOM:
            return False
        bounds.bound[v] = pieces.ahead[v] + value
        if bounds.bound[v] >= need:
            continue
        if counts[_ANY_CUT] or not bounds.queued[0] or heaps.precedes(bounds, v, bounds.heap[0]):
            _split(state, needs, pulse)
        else:
            heaps.offer(bounds, v)
    advance(pulse, counts[_SIZE])
    return True


@subroutine
def _split_all(state: State, needs: Int64Array, pulse: Pulse) -> bool:
    """Settle every piece that waits; false if that takes more watches."""
    counts = state.pieces.counts
    while counts[_WAITING] and not stopped(pulse):
        _take_up(state, needs, pulse)
        size = counts[_SIZE]
        if not _settle(state, needs, pulse):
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
    piece = shared.network.piece
    for number in range(len(condition)):
        start, stop = starts[number], starts[number + 1]
        state = _within(shared, start, stop)
        for v in range(start, stop):
            piece[v], state.pieces.members[v - start] = start, v
        find_path(state.network, state.search, start, pulse)
        condition[number] = DISCONNECTED if state.search.counts[REACHED] < stop - start else FINE
        state.pieces.counts[_WAITING] = 0
        _put_aside(state, state.pieces.members, start)
        if not _split_all(state, needs, pulse) or stopped(pulse):
            return number
        for v in range(start, stop):
            if piece[v] != start and condition[number] == FINE:
                condition[number] = WEAK
    return len(condition)
