"""The minimum cut and the bridges of each cluster of a batch."""

from typing import NamedTuple

import numpy as np

from bigkecc.refine import tuning, turns
from bigkecc.refine.balanced import best_bridge
from bigkecc.refine.batches import Batch, Columns
from bigkecc.refine.pieces import Pieces, begin_cluster, find_bridges, new_pieces, weigh
from bigkecc.refine.sides import Cuts, lightest_cut, mark_sides, new_cuts
from bigkecc.refine.threshold import BEYOND_ANY_CUT
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.progress import Progress, advance, stopped


class Measures(NamedTuple):
    """By cluster."""

    min_cut: Int64Array
    smaller_side: Int32Array
    bridges: Int32Array
    largest: Int32Array
    """The size of its largest connected component."""


KINDS = Measures(np.int64, np.int32, np.int32, np.int32)  # type: ignore[arg-type]


@kernel
def measure_clusters(
    pieces: Pieces,
    cuts: Cuts,
    starts: Int64Array,
    flags: tuple[bool, bool],
    found: Measures,
    progress: Progress,
) -> None:
    """Fill in the measures, which start at 0, of each cluster, a range in `starts`.

    Unless the store is `weighted`, an arc of capacity 2 or more stands for several edges. Unless
    `by_flows`, a cluster that needs them gets its least strength as its cut, and no side.
    """
    weighted, by_flows = flags
    for number in range(len(starts) - 1):
        start, stop = starts[number], starts[number + 1]
        if start == stop or stopped(progress):
            continue
        begin_cluster(pieces, start, stop)
        members, least, bridges = pieces.members[start:stop], BEYOND_ANY_CUT, 0
        size, found.largest[number] = (
            weigh(pieces.weight, members),
            find_bridges(pieces, start, start, progress),
        )
        for v in range(start, stop):
            least, bridges = min(least, pieces.strength[v]), bridges + (pieces.value[v] > 0)
            found.bridges[number] += pieces.value[v] > 0 if weighted else pieces.value[v] == 1
        if 1 < found.largest[number] == size:
            cut, side = 1, best_bridge(pieces, members, size, 1)[0]
            if not pieces.graph.weighted and least > size // 2:
                cut, side = least, 1  # Any two or more vertices have more edges to the rest.
            if not (side or by_flows):
                cut = least
            elif not side:
                cut = lightest_cut(pieces, cuts, start, BEYOND_ANY_CUT, True, progress)
                if bridges and find_bridges(pieces, start, start, progress):
                    side = best_bridge(pieces, members, size, cut)[0]
                if side < size // 2:
                    side = max(side, mark_sides(pieces, cuts, start, cut, progress))
            found.min_cut[number], found.smaller_side[number] = cut, side
    advance(progress, starts[-1] - starts[0])


def measure_batch(weighted: bool, batch: Batch, job: Job) -> Columns:
    """A huge cluster is alone in its batch, and all threads share its flows."""
    (graph, starts, weight, largest), memory = batch[:4], job.memory
    by_flows = largest <= tuning.HUGE
    pieces = new_pieces(graph, weight, memory.array(len(weight), np.int32), memory)
    cuts = new_cuts(graph, starts if by_flows else starts[:1], memory)
    found = Measures(*(memory.array(len(starts) - 1, kind) for kind in KINDS))
    job.call(measure_clusters, pieces, cuts, starts, (weighted, by_flows), found, job.progress)
    job.count("flow_arcs", cuts.flow.counts.arcs_read)
    del pieces
    if found.min_cut[0] and not found.smaller_side[0]:
        goal = turns.Goal(int(found.min_cut[0]), 1, True, largest)
        found.min_cut[0], found.smaller_side[0], _ = turns.light_cuts(
            graph, weight, goal, tuning.RANGES, job
        )
    return found._asdict()
