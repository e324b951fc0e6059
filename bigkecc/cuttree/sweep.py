"""Cut every vertex from one root, by local flows into a sink that grows.

Vertices take turns by falling strength, and each is then rated with its connectivity to the root.
A cut lighter than a vertex's rating cannot part it from the root. So a flow of value f from v into
vertices rated f or more proves that v's connectivity is f, and what v can still reach is its
smallest side. Such sides nest or are disjoint (Gomory and Hu, 1961); the sweep keeps the outermost.
Ratings only ever appear, so threads share them freely.

A side with most of the graph in it shows that the root is badly placed, and ends the sweep.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow.dinitz import DONE, GAVE_UP, NO_ROOM, begin_flow, finish_flow
from bigkecc.flow.ends import SOURCE_SIDE, UNBOUNDED, Ends, rated_ends
from bigkecc.flow.residual import DEMAND, OUTLETS, SIDE_STOP, VALUE, WEAKEST, Search, send
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.intrinsics import atomic_add, atomic_load, atomic_swap, prefetch, shift_right
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.pulse import Pulse, advance, stopped
from bigkecc.structures.adjacency import Adjacency, capacity, expect_list, open_list
from bigkecc.structures.hashing import mix

# Places in `Sweep.shared`, a cache line apart.
TURN, BETTER_ROOT, _LOCK, SHARED_SIZE = 0, 16, 32, 48

MOST_ROOTS = 96
"""After this many roots, a sweep accepts sides of any size."""

_TRIAL_EVERY = 8
_MODEST_WORK = 48
_AHEAD = 8
# Equals take their turns in a scattered order, or flows on a long cycle would all go round it.
_SCATTER = 0x9E3779B1
_GATHER = pow(_SCATTER, -1, 1 << 32)


class Sweep(NamedTuple):
    turns: Int64Array
    """Ascending values of `turn_key`."""
    rating: Int64Array
    """By vertex: its connectivity to the root; 0 until that is known; -1 to keep flows out."""
    owner: Int32Array
    """By vertex: the vertex whose side holds it, or -1."""
    name: Int64Array
    """By vertex: negative if it stands for a contracted set. May be empty if none does."""
    anchors: Int32Array
    """Each vertex's first neighbour, then each one's second; empty unless all capacities are 1."""
    shared: Int64Array
    root: int
    heavy: int
    """The volume, in units of `graph.offsets`, above which a side ends the sweep."""


@inline
def turn_key(v: int, strength: int) -> int:
    rank = int(np.float32(strength).view(np.int32))
    return ((0x7FFFFFFF - rank) << 32) | ((v * _SCATTER) & 0xFFFFFFFF)


@inline
def turn_vertex(key: int) -> int:
    return (key * _GATHER) & 0xFFFFFFFF


@kernel
def choose_root(
    turns: Int64Array, name: Int64Array, attempt: int, walker: int, better: int
) -> tuple[int, int]:
    """The root for an attempt, and the next `walker`; `better` ended the attempt before.

    Roots walk from the strongest vertex into each heavy side. As that is slow along a chain, every
    few attempts try a vertex at random, and the walk resumes if it fails.
    """
    if attempt % _TRIAL_EVERY != 0:
        walker = better
    if attempt > 0 and (attempt + 1) % _TRIAL_EVERY != 0:
        return walker, walker
    turn = shift_right(mix(attempt + walker), 16) % len(turns) if attempt else 0
    while len(name) and name[turn_vertex(turns[turn])] < 0:
        turn = (turn + 1) % len(turns)
    return turn_vertex(turns[turn]), walker if attempt else turn_vertex(turns[turn])


@inline
def _relay(sweep: Sweep, ends: Ends, search: Search) -> None:
    """Fill paths of two edges without opening a list, and record them only if they fall short."""
    state, outlets = search.state, search.state[OUTLETS]
    for outlet in range(1, outlets + 1):
        prefetch(sweep.anchors, search.vertex[min(outlet + _AHEAD, outlets)])
        w = search.vertex[outlet]
        sink = sweep.anchors[w + len(sweep.rating) * (sweep.anchors[w] == ends.source)]
        rating = sweep.rating[sink]
        if rating >= ends.threshold:
            search.residual[outlet], search.last_arc[outlet] = 0, sink
            state[VALUE] += 1
            state[WEAKEST] = min(state[WEAKEST], rating)
    if state[VALUE] < state[DEMAND]:
        for outlet in range(1, outlets + 1):
            if search.residual[outlet] == 0:
                send(search, search.vertex[outlet], search.last_arc[outlet], 1)


@inline
def _strength(key: int) -> int:
    """The strength that a turn's key was made of; a close value will do."""
    return max(1, int(np.int32(0x7FFFFFFF - (key >> 32)).view(np.float32)))


@inline
def _cut_from_root(graph: Adjacency, sweep: Sweep, search: Search, key: int, pulse: Pulse) -> int:
    """First try the sinks that are sure to do. If they are far, any sink bounds what is needed."""
    v, state = turn_vertex(key), search.state
    threshold, first, anchor = _strength(key), True, sweep.anchors[: len(sweep.rating)]
    while True:
        ends = rated_ends((v, sweep.root), sweep.rating, anchor, threshold, SOURCE_SIDE)
        if not begin_flow(graph, ends, search):
            return NO_ROOM
        most_work = _MODEST_WORK * (8 + state[OUTLETS]) if first else UNBOUNDED
        if len(sweep.anchors):
            _relay(sweep, ends, search)
        if state[VALUE] < state[DEMAND]:
            outcome = finish_flow(graph, ends, search, most_work, pulse)
            if outcome == GAVE_UP and first:
                threshold, first = state[VALUE] + 1, False
                continue
            if outcome != DONE:
                return outcome
        if state[WEAKEST] >= state[VALUE]:
            return DONE
        threshold, first = state[VALUE], False


@inline
def _keep_side(graph: Adjacency, sweep: Sweep, search: Search, v: int) -> None:
    side, volume = search.vertex[: search.state[SIDE_STOP]], 0
    for u in side:
        volume += graph.offsets[u + 1] - graph.offsets[u]
    while atomic_swap(sweep.shared, _LOCK, 1):
        pass
    if volume > sweep.heavy:
        if sweep.shared[BETTER_ROOT] < 0:
            sweep.shared[BETTER_ROOT] = v
    elif sweep.owner[v] < 0:
        # No side holds v, so each of them that this one meets lies inside it.
        for u in side:
            sweep.owner[u] = v
    atomic_swap(sweep.shared, _LOCK, 0)


@kernel
def take_turns(graph: Adjacency, sweep: Sweep, search: Search, counted: bool, pulse: Pulse) -> int:
    """Take turns until none is left or BETTER_ROOT is set. Gives -1, or a turn that had no room."""
    step = 1
    while atomic_load(sweep.shared, BETTER_ROOT) < 0 and not stopped(pulse):
        start = atomic_add(sweep.shared, TURN, step)
        stop = min(start + step, len(sweep.turns))
        if start >= stop:
            break
        for turn in range(start, stop):
            if turn + 2 < stop:
                prefetch(graph.offsets, turn_vertex(sweep.turns[turn + 2]))
                expect_list(graph, turn_vertex(sweep.turns[turn + 1]))
            v = turn_vertex(sweep.turns[turn])
            if sweep.owner[v] >= 0 or sweep.rating[v]:
                continue
            outcome = _cut_from_root(graph, sweep, search, sweep.turns[turn], pulse)
            if outcome != DONE:
                return turn
            if search.state[SIDE_STOP] > 1 and not (len(sweep.name) and sweep.name[v] < 0):
                _keep_side(graph, sweep, search, v)
            sweep.rating[v] = search.state[VALUE]
        if counted:
            advance(pulse, stop - start)
        step = min(1 + (stop >> 8), 64)
    return -1


@kernel
def survey(
    graph: Adjacency,
    rating: Int64Array,
    keys: Int64Array,
    anchors: Int32Array,
    span: tuple[int, int],
) -> int:
    """Fill in the turn keys and anchors of some vertices; give the volume of those that count."""
    volume = 0
    for v in range(span[0], span[1]):
        keys[v] = UNBOUNDED - 1 + UNBOUNDED
        if rating[v] < 0:
            continue
        strength = 0
        start, stop = open_list(graph, v)
        for arc in range(start, stop):
            if rating[graph.targets[arc]] >= 0:
                if strength < 2 and len(anchors):
                    anchors[v + strength * len(rating)] = graph.targets[arc]
                strength += capacity(graph, arc)
        keys[v] = turn_key(v, strength)
        volume += graph.offsets[v + 1] - graph.offsets[v]
    return volume
