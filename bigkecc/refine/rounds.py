"""Take clusters through the rounds of `balanced`. Threads share the pieces of a large one.

A piece has its own vertices and its own range of places, so threads can share all other state.
"""

import numpy as np

from bigkecc.refine.balanced import FINE, WAITING, Rounds, Rule, mark_round
from bigkecc.refine.order import even_ranges
from bigkecc.refine.pieces import Splits, begin_cluster, regroup
from bigkecc.refine.sides import ARCS_READ
from bigkecc.runtime.arrays import Bytes, Int64Array
from bigkecc.runtime.casts import widened
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.pulse import Pulse, advance, stopped


@kernel
def split_pieces(
    state: Rounds, rule: Rule, splits: Splits, places: tuple[int, int, int], pulse: Pulse
) -> int:
    """Split the pieces from one place to another, and say how the first was.

    A piece above the third number of places gets only one round, so threads can share its parts.
    """
    (start, stop, most), first = places, -1
    while start < stop:
        end, found = widened(state.pieces.stop[start]), FINE
        if not state.is_done[start]:
            found = mark_round(state, rule, start, pulse)
            state.is_done[start : end if found == FINE else start] = 1
            advance(pulse, (end - start) * (found == FINE))
        if stopped(pulse):
            break
        if found != FINE:
            regroup(state.pieces, splits, start)
        first = found if first < 0 else first
        start = end if found == FINE or end - start > most else start
    return first


@kernel
def split_clusters(
    state: Rounds, rule: Rule, splits: Splits, todo: tuple[Int64Array, Bytes, int], pulse: Pulse
) -> None:
    """The same for each range in `starts` whose condition is WAITING; notes how it was."""
    starts, condition, most = todo
    for number in range(len(condition)):
        start, stop = starts[number], starts[number + 1]
        if condition[number] == WAITING and not stopped(pulse):
            begin_cluster(state.pieces, start, stop)
            found = split_pieces(state, rule, splits, (start, stop, most), pulse)
            condition[number] = max(found, FINE)


def split_in_rounds(
    state: Rounds, rule: Rule, splits: Splits, clusters: tuple[Int64Array, Bytes], job: Job
) -> None:
    """Split the WAITING clusters."""
    (starts, condition), most, pieces = clusters, job.limits.part_vertices // 8, state.pieces
    large = np.flatnonzero((np.diff(starts) > most) & (condition == WAITING))
    job.call(split_clusters, state, rule, splits, (starts, condition, most), job.pulse)

    def share(_worker: int, places: tuple[int, int]) -> None:
        flow = state.flow._replace(counts=np.zeros_like(state.flow.counts))
        heap = state.heap._replace(forward=state.heap.forward[places[0] :], counts=flow.counts[-2:])
        split_pieces(state._replace(flow=flow, heap=heap), rule, splits, (*places, most), job.pulse)
        job.count("flow_arcs", int(flow.counts[ARCS_READ]))

    def waiting(start: int, stop: int) -> list[tuple[int, int]]:
        members = pieces.members[start:stop]
        firsts = np.append(np.flatnonzero(pieces.label[members] == members), len(members))
        runs = (start + firsts[[*each]] for each in even_ranges(firsts, max(most, 1)))
        return [(a, b) for a, b in map(np.ndarray.tolist, runs) if not state.is_done[a:b].all()]

    shares = list(zip(starts[large].tolist(), starts[large + 1].tolist(), strict=True))
    while shares := [each for places in shares for each in waiting(*places)]:
        job.map(share, sorted(shares, key=lambda places: places[0] - places[1]))
