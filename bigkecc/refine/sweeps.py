"""Cut a large piece down by the sweeps of the kECC method, for one k after another.

One minimum cut at a time is superlinear where a piece crumbles, as meshes, roads and graphs of
matches do. A sweep takes all cuts lighter than k at once, and follows their cascades nearby. As k
rises slowly, the lighter cuts still go first. A side leaves whole, to be judged by its own size.
"""

import numpy as np

from bigkecc.kecc.default.decomposition import (
    Workspace,
    new_workspace,
    shrink_to_component,
    take_all,
)
from bigkecc.refine.balanced import Rule
from bigkecc.refine.small_sides import Sides, join_small_sides
from bigkecc.refine.threshold import BEYOND_ANY_CUT
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures.adjacency import Adjacency, capacity
from bigkecc.structures.disjoint_sets import find, flatten

_K_STEP = 4
"""k rises by one, and by one more for each so many that it has."""


@inline
def _list_sides(
    graph: Adjacency,
    k: int,
    label: Int32Array,
    work: Workspace,
    stops: Int32Array,
    progress: Progress,
) -> int:
    """Cut down to one kECC or none, and give how many vertices left. Negative labels are left out.

    Their sides stand in `flow.ball` as after a sweep, in the order of their cuts. Uses up `stops`.
    """
    parts, size = work.subgraphs, take_all(graph, label, work, progress)
    parts.counts.start, parts.counts.stop, parts.counts.waiting = 0, size, 0
    shrink_to_component(graph, work, -1, k, stops, progress)
    sides, waiting, count = work.flow.ball, parts.counts.waiting, 0
    parts.starts[waiting], stops[waiting] = parts.counts.start, parts.counts.stop
    for turn in range(waiting + 1):
        while size > stops[turn]:
            size, sides[count], count = size - 1, ~parts.members[size - 1], count + 1
        for at in range(parts.starts[turn], parts.starts[min(turn + 1, waiting)]):
            v = parts.members[at]
            sides[count], count = v if at > parts.starts[turn] else ~v, count + 1
    return count


@inline
def _need(rule: Rule, size: int) -> int:
    return BEYOND_ANY_CUT if size > rule.max_size else rule.needs[size]


@inline
def _leave(graph: Adjacency, weight: Int32Array, sides: Sides, side: Int32Array, k: int) -> None:
    leader, size, cut = side[0], 0, 0
    for v in side:
        sides.label[v], sides.sets[v], size = -1, leader, size + weight[v]
    sides.sets[leader] = -1
    for v in side:
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            cut += capacity(graph, arc) * (sides.label[graph.targets[arc]] == 0)
    sides.size[leader], sides.cut[leader] = size, cut


@inline
def _take_along(graph: Adjacency, sides: Sides, side: Int32Array, k: int, most: int) -> None:
    """Join to a side those beside it that left later, while their cut stays lighter than k."""
    leader, sides.k[side[0]] = side[0], k
    for is_weighed in (False, True):
        for v in side:
            for arc in range(graph.offsets[v], graph.offsets[v + 1]):
                other = find(sides.sets, graph.targets[arc])
                if other == leader or sides.k[other] != k:
                    continue
                if not is_weighed:
                    sides.shared[other] += capacity(graph, arc)
                    continue
                cut = sides.cut[leader] + sides.cut[other] - sides.shared[other]
                if (
                    sides.shared[other]
                    and cut < k
                    and sides.size[leader] + sides.size[other] <= most
                ):
                    sides.sets[other], sides.cut[leader] = leader, cut
                    sides.size[leader] += sides.size[other]
                sides.shared[other] = 0


@kernel
def sweep_down(
    graph: Adjacency,
    weight: Int32Array,
    task: tuple[Rule, int, int, bool],
    sides: Sides,
    work: Workspace,
    stops: Int32Array,
    progress: Progress,
) -> bool:
    """From a first k on, until at most so many vertices are left. True if those pass instead.

    Balanced sides are joined, the latest first, into larger ones of up to half the piece.
    With a `min_side` some cuts are missed, so nothing is known to pass.
    """
    (rule, k, small, is_balanced), left = task, 0
    for each in weight:
        left += each
    while True:
        k, half, end = min(k, _need(rule, left)), left // 2, 0
        gone = work.flow.ball[: _list_sides(graph, k, sides.label, work, stops, progress)]
        if stopped(progress) or work.flow.counts.out_of_room:
            return False
        if rule.min_side > 1:
            scratch = stops, work.hard
            gone = gone[: join_small_sides(graph, weight, sides, gone, (rule, k, left), scratch)]
        while end < len(gone) and k <= _need(rule, left) and left > small:
            first, gone[end] = end, ~gone[end]
            while end < len(gone) and gone[end] >= 0:
                end += 1
            _leave(graph, weight, sides, gone[first:end], k)
            left -= sides.size[gone[first]]
        passes = end == len(gone) and k >= _need(rule, left)
        while is_balanced and end:
            last, end = end, end - 1
            while sides.sets[gone[end]] >= 0:
                end -= 1
            _take_along(graph, sides, gone[end:last], k, half)
        if passes or left <= small:
            flatten(sides.sets)
            return passes and rule.min_side == 1
        k += 1 + k // _K_STEP


def cut_down(
    graph: Adjacency,
    weight: Int32Array,
    task: tuple[Rule, int, int, bool],
    progress: Progress,
    job: Job,
) -> tuple[Sides, bool]:
    """As `sweep_down`. `sets` then has the leader of each vertex's side."""
    new, size, edges = job.memory.array, len(weight), len(weight)
    while True:
        kinds = np.int32, np.int64, np.int64, np.int64
        sides = Sides(new(size, np.int32), new(size, np.int32, -1), *(new(size, k) for k in kinds))
        work, stops = new_workspace(size, edges, job.memory), new(size + 1, np.int32, None)
        passes = job.call(sweep_down, graph, weight, task, sides, work, stops, progress)
        job.count("flow_arcs", work.flow.counts.arcs_read)
        if not work.flow.counts.out_of_room:
            return sides, passes
        del sides, work
        edges *= 2
