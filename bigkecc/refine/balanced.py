"""Split pieces in rounds along their most even light cuts, or only measure them.

A round takes the first that applies: the connected components, the light bridges, the minimum cuts.
Its sides leave together, the largest first, for as long as what is left still fails. Single
vertices wait until no larger side is left, since a cut may open a larger side around them.
"""

from typing import NamedTuple

from bigkecc.refine.pieces import (
    NOBODY,
    Pieces,
    Splits,
    begin_cluster,
    find_bridges,
    new_pieces,
    regroup,
    weigh,
)
from bigkecc.refine.sides import Cuts, lightest_cut, mark_sides, new_cuts
from bigkecc.refine.stranded import Marks, rejoin_stranded
from bigkecc.refine.threshold import BEYOND_ANY_CUT
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.casts import widened
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures import max_queue
from bigkecc.structures.adjacency import Adjacency, capacity
from bigkecc.structures.max_queue import MaxQueue

FINE, WEAK, DISCONNECTED, WAITING = range(4)


class Rule(NamedTuple):
    needs: Int64Array
    """By size: a piece passes if no cut is lighter. It never falls with size."""
    min_side: int
    max_size: int


class Rounds(NamedTuple):
    pieces: Pieces
    cuts: Cuts
    heap: MaxQueue


def new_rounds(
    graph: Adjacency, starts: Int64Array, weight: Int32Array, label: Int32Array, memory: Budget
) -> Rounds:
    return Rounds(
        new_pieces(graph, weight, label, memory),
        new_cuts(graph, starts, memory),
        max_queue.new_max_queue(len(label), None, memory),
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


@kernel
def mark_round(state: Rounds, rule: Rule, start: int, by_flows: bool, progress: Progress) -> int:
    """Say how a piece is. Unless it is fine, its sides are marked for `regroup`.

    Unless `by_flows`, only its components and its bridges count.
    """
    pieces, members = state.pieces, state.pieces.members[start : state.pieces.stop[start]]
    size, cut = weigh(pieces.weight, members), 0
    if len(members) < 2:
        return FINE
    if find_bridges(pieces, start, members[0], progress) < size:
        return DISCONNECTED
    too_large, most = size > rule.max_size, rule.needs[size] - 1
    if not too_large and not most:
        return FINE
    every_cut = too_large or rule.min_side == 1
    # A piece that must be split, whatever its cuts, loses its lightest.
    light = 1 if too_large else most
    side, centre = best_bridge(pieces, members, size, light)
    if side >= (1 if every_cut else rule.min_side):
        if not find_bridges(pieces, start, centre, progress):
            return FINE
        _mark_subtrees(pieces, start, light)
    elif by_flows and (too_large or (size >= 2 * rule.min_side and most > 1)):
        most = BEYOND_ANY_CUT if too_large else most
        cut = lightest_cut(pieces, state.cuts, start, most, every_cut, progress)
        if cut > most:
            return FINE
        mark_sides(pieces, state.cuts, start, cut if every_cut else most, progress)
    else:
        return FINE
    is_split = _choose_sides(state, rule, start, size, cut) < size
    if is_split and cut and not every_cut:
        marks = Marks(pieces.label, pieces.side, pieces.size, pieces.value, pieces.low, pieces.rank)
        is_split = rejoin_stranded(pieces.graph, pieces.weight, members, marks, rule.min_side)
    return WEAK if is_split else FINE


@kernel
def split_in_rounds(
    state: Rounds,
    rule: Rule,
    splits: Splits,
    todo: tuple[Int64Array, Bytes, int],
    progress: Progress,
) -> None:
    """Split each range in `starts` whose condition is WAITING, and note how it was.

    One of more than `most` places gets a single round without flows, and threads share the rest.
    """
    starts, condition, most = todo
    for number in range(len(condition)):
        start, stop = starts[number], starts[number + 1]
        if condition[number] != WAITING:
            continue
        begin_cluster(state.pieces, start, stop)
        while start < stop:
            end = widened(state.pieces.stop[start])
            found = mark_round(state, rule, start, end - start <= most, progress)
            if stopped(progress):
                return
            if found != FINE:
                regroup(state.pieces, splits, start)
            condition[number] = found if condition[number] == WAITING else condition[number]
            start = end if found == FINE or end - start > most else start
