"""Split pieces in rounds along their most even light cuts, or only measure them.

A round takes the first that applies: the connected components, the light bridges, the minimum cuts.
Its sides leave together, the largest first, for as long as what is left still fails. Single
vertices wait until no larger side is left, since a cut may open a larger side around them.

A mesh would lose only its corners in each round. So a piece that shrinks slowly is also peeled, and
if that takes half of it, its parts are peeled in turn with no flows, for as long as that lasts.
A chain of groups would lose only its ends, so a piece on which the rounds stall is left for
`splitting`, whose cuts cost only their surroundings.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.refine.pieces import (
    NOBODY,
    Pieces,
    find_bridges,
    new_pieces,
    weigh,
)
from bigkecc.refine.sides import Flow, lightest_cut, mark_sides, new_flow
from bigkecc.refine.threshold import BEYOND_ANY_CUT
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.pulse import Pulse
from bigkecc.structures import max_queue
from bigkecc.structures.adjacency import Adjacency, capacity
from bigkecc.structures.max_queue import MaxQueue

FINE, WEAK, DISCONNECTED, WAITING = range(4)
ARC_BYTES = 8

_SLOW_ROUNDS, _STALLED_ROUNDS, _CRUMBLING, STALLED = 8, 32, 254, 255
_LARGE = 2000


class Rule(NamedTuple):
    needs: Int64Array
    """By size: a piece passes if no cut is lighter. It never falls with size."""
    min_side: int
    max_size: int
    may_stall: bool


class Rounds(NamedTuple):
    pieces: Pieces
    flow: Flow
    heap: MaxQueue
    slow: Bytes
    """By vertex: for how many rounds on end its piece has lost less than an eighth (beyond
    _SLOW_ROUNDS, next to nothing), or _CRUMBLING. STALLED for the first of an unfinished piece."""
    is_done: Bytes
    """By place."""


def new_rounds(graph: Adjacency, weight: Int32Array, label: Int32Array, memory: Budget) -> Rounds:
    return Rounds(
        new_pieces(graph, weight, label, memory),
        new_flow(len(label), len(graph.targets), memory),
        max_queue.new_max_queue(len(label), None, memory),
        *(memory.array(len(label), np.uint8) for _ in range(2)),
    )


@inline
def best_bridge(pieces: Pieces, members: Int32Array, size: int, most: int) -> tuple[int, int]:
    """Of the bridges up to `most`, the most even one's smaller side, and its end on the other."""
    best, end = 0, NOBODY
    for v in members:
        smaller = min(pieces.size[v], size - pieces.size[v])
        if 0 < pieces.value[v] <= most and smaller > best:
            best, end = smaller, pieces.parent[v] if smaller == pieces.size[v] else v
    return best, end


@inline
def _mark_subtrees(pieces: Pieces, start: int, most: int) -> None:
    """The sides of the bridges up to `most` that are nearest to the root of the search."""
    pieces.size[pieces.queue[start]] = 0
    for v in pieces.queue[start + 1 : pieces.stop[start]]:
        pieces.side[v] = pieces.side[pieces.parent[v]]
        if pieces.side[v] == NOBODY and 0 < pieces.value[v] <= most:
            pieces.side[v] = v
        else:
            pieces.size[v] = 0


@inline
def _fails(rule: Rule, size: int, cut: int, side: int) -> bool:
    return size > rule.max_size or (cut < rule.needs[size] and side >= rule.min_side)


@inline
def _may_leave(pieces: Pieces, side: int, cut: int) -> bool:
    """Not if sides that left have made a neighbour weak: next round the two may go as one.

    A side's vertices are linked from `rank` through `low`, and `arc` has what each vertex has lost.
    """
    graph, lost = pieces.graph, pieces.arc
    for leaving in (False, True):
        v = pieces.rank[side]
        while v != NOBODY:
            for arc in range(graph.offsets[v], graph.offsets[v + 1]):
                u = graph.targets[arc]
                if pieces.label[u] != pieces.label[v] or pieces.side[u] == side:
                    continue
                if leaving:
                    lost[u] += capacity(graph, arc)
                elif lost[u] and pieces.strength[u] - lost[u] <= cut:
                    return False
            v = pieces.low[v]
    return True


@inline
def _choose_sides(state: Rounds, rule: Rule, start: int, left: int, cut: int) -> int:
    """Keep the marks of the sides that leave, and give how many vertices stay."""
    pieces, heap, stop = state.pieces, state.heap, state.pieces.stop[start]
    for v in pieces.members[start:stop]:
        pieces.rank[v], pieces.arc[v] = NOBODY, 0
        if pieces.size[v]:
            max_queue.raise_key(heap, v, pieces.size[v])
    for v in pieces.members[start:stop]:
        if pieces.side[v] != NOBODY:
            pieces.low[v], pieces.rank[pieces.side[v]] = pieces.rank[pieces.side[v]], v
    largest = pieces.size[heap.forward[0]] if max_queue.queued(heap) else 0
    while max_queue.queued(heap):
        v = max_queue.pop(heap)
        if 2 * pieces.size[v] > left or (cut and pieces.size[v] == 1 < largest):
            break
        fails = _fails(rule, left, pieces.value[v], pieces.size[v])
        if fails and (not cut or _may_leave(pieces, v, cut)):
            left, pieces.size[v] = left - pieces.size[v], -1
    max_queue.empty_heap(heap)
    for v in pieces.members[start:stop]:
        if pieces.side[v] != NOBODY and pieces.size[pieces.side[v]] >= 0:
            pieces.side[v] = NOBODY
    return left


@inline
def _peel(pieces: Pieces, rule: Rule, start: int, size: int, left: int, cut: int) -> int:
    """Follow a cascade of vertices no stronger than `cut`, until half of the piece has gone.

    All that leave make one side, so those that hang together get another chance.
    """
    graph, stop, read, end = pieces.graph, pieces.stop[start], start, start
    for v in pieces.members[start:stop]:
        if pieces.side[v] != NOBODY:
            pieces.side[v], pieces.queue[end], end = 0, v, end + 1
    while read < end:
        v, read = pieces.queue[read], read + 1
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            u = graph.targets[arc]
            if pieces.label[u] == pieces.label[v] and pieces.side[u] == NOBODY:
                pieces.strength[u] -= capacity(graph, arc)
                weak = pieces.strength[u] <= cut and _fails(rule, left, pieces.strength[u], 1)
                if weak and 2 * left > size and pieces.weight[u] == 1:
                    pieces.side[u], pieces.queue[end], end, left = 0, u, end + 1, left - 1
    return left


@inline
def _mark_weakest(pieces: Pieces, members: Int32Array, most: int) -> int:
    """Make a side of each vertex of the least strength, if that is up to `most`, and give it."""
    least = most + 1
    for v in members:
        least = min(least, pieces.strength[v]) if pieces.weight[v] == 1 else least
    for v in members:
        is_weakest = pieces.strength[v] == least <= most and pieces.weight[v] == 1
        pieces.size[v], pieces.value[v] = is_weakest, least
        pieces.side[v] = v if pieces.size[v] else NOBODY
    return least if least <= most else 0


@kernel
def mark_round(state: Rounds, rule: Rule, start: int, pulse: Pulse) -> int:
    """Say how a piece is. Unless it is fine or stalled, its sides are marked for `regroup`."""
    pieces, members = state.pieces, state.pieces.members[start : state.pieces.stop[start]]
    size, cut, slow = weigh(pieces, members), 0, state.slow[members[0]]
    if len(members) < 2:
        return FINE
    if find_bridges(pieces, start, members[0], pulse) < size:
        return DISCONNECTED
    too_large, most = size > rule.max_size, rule.needs[size] - 1
    if not too_large and not most:
        return FINE
    every_cut = too_large or rule.min_side == 1
    # A piece that must be split, whatever its cuts, loses its lightest.
    light = 1 if too_large else most
    side, centre = best_bridge(pieces, members, size, light)
    if side >= (1 if every_cut else rule.min_side):
        if not find_bridges(pieces, start, centre, pulse):
            return FINE
        _mark_subtrees(pieces, start, light)
    elif too_large or (size >= 2 * rule.min_side and most > 1):
        most = BEYOND_ANY_CUT if too_large else most
        if slow == _CRUMBLING and every_cut:
            cut = _mark_weakest(pieces, members, most)
        if not cut:
            cut = lightest_cut(pieces, state.flow, start, most, every_cut, pulse)
            if cut > most:
                return FINE
            mark_sides(pieces, state.flow, start, cut if every_cut else most, pulse)
    else:
        return FINE
    left, crumbling = _choose_sides(state, rule, start, size, cut), slow == _CRUMBLING and not cut
    if cut and every_cut and (slow >= _SLOW_ROUNDS or size > max(_LARGE, 128 * (size - left))):
        left = _peel(pieces, rule, start, size, left, cut)
        crumbling = 2 * left <= size
    is_idle = len(members) > max(_LARGE, 128 * (size - left))
    may_stall = rule.may_stall and rule.min_side == 1 and not too_large
    if may_stall and is_idle and slow == _STALLED_ROUNDS and left < size:
        state.slow[members[0]] = STALLED
        return FINE
    longest = _STALLED_ROUNDS if is_idle and slow != _CRUMBLING else _SLOW_ROUNDS
    slow = min(slow + 1, longest) * (8 * left > 7 * size)
    for v in members:
        state.slow[v] = _CRUMBLING if crumbling else slow * (pieces.side[v] == NOBODY)
    return WEAK if left < size else FINE
