"""The minimum cut and the bridges of each cluster of a batch."""

from typing import NamedTuple

import numpy as np

from bigkecc.refine.balanced import best_bridge
from bigkecc.refine.pieces import Pieces, begin_cluster, find_bridges, weigh
from bigkecc.refine.sides import Cuts, lightest_cut, mark_sides
from bigkecc.refine.threshold import BEYOND_ANY_CUT
from bigkecc.runtime.arrays import Int32Array, Int64Array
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
    weighted: bool,
    found: Measures,
    progress: Progress,
) -> None:
    """Fill in the measures, which start at 0, of each cluster, a range in `starts`.

    Unless the store is `weighted`, an arc of capacity 2 or more stands for several edges.
    """
    for number in range(len(starts) - 1):
        start, stop = starts[number], starts[number + 1]
        if start == stop or stopped(progress):
            continue
        begin_cluster(pieces, start, stop)
        members, least, bridges = pieces.members[start:stop], BEYOND_ANY_CUT, 0
        size, found.largest[number] = (
            weigh(pieces, members),
            find_bridges(pieces, start, start, progress),
        )
        for v in range(start, stop):
            least, bridges = min(least, pieces.strength[v]), bridges + (pieces.value[v] > 0)
            found.bridges[number] += pieces.value[v] > 0 if weighted else pieces.value[v] == 1
        if 1 < found.largest[number] == size:
            cut, side = 1, best_bridge(pieces, members, size, 1)[0]
            if not pieces.graph.weighted and least > size // 2:
                cut, side = least, 1  # Any two or more vertices have more edges to the rest.
            if not side:
                cut = lightest_cut(pieces, cuts, start, BEYOND_ANY_CUT, True, progress)
                if bridges and find_bridges(pieces, start, start, progress):
                    side = best_bridge(pieces, members, size, cut)[0]
                if side < size // 2:
                    side = max(side, mark_sides(pieces, cuts, start, cut, progress))
            found.min_cut[number], found.smaller_side[number] = cut, side
    advance(progress, starts[-1] - starts[0])
