"""Cut a large piece down by the sweeps of the kECC method, for one k after another.

One minimum cut at a time is superlinear where a piece crumbles, as meshes, roads and graphs of
matches do. A sweep takes all cuts lighter than k at once, and follows their cascades nearby. As k
rises slowly, the lighter cuts still go first. A side leaves whole, to be judged by its own size.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bigkecc.kecc.default.decomposition import (
    Workspace,
    new_workspace,
    shrink_to_component,
    take_all,
)
from bigkecc.reduce.forest import sets_to_labels
from bigkecc.refine.balanced import Rule
from bigkecc.refine.pieces import NOBODY
from bigkecc.refine.small_sides import Sides, join_small_sides
from bigkecc.refine.stranded import Marks, rejoin_stranded
from bigkecc.refine.threshold import BEYOND_ANY_CUT
from bigkecc.refine.tuning import K_STEP
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.intrinsics import prefetch
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress
from bigkecc.structures.adjacency import Adjacency, capacity
from bigkecc.structures.disjoint_sets import find

_AHEAD = 8


class Task(NamedTuple):
    rule: Rule
    k: int
    small: int
    """A piece of this size is cut no further."""
    is_balanced: bool
    has_cuts: bool = True
    """Whether each side's cut is measured. Balanced sides need that."""


@kernel
def sweep_to_kecc(
    graph: Adjacency,
    task: tuple[int, int],
    label: Int32Array,
    work: Workspace,
    stops: Int32Array,
    progress: Progress,
) -> int:
    """Give how many vertices left, and list them in `flow.ball`. Uses up `stops`."""
    (root, k), parts, size = task, work.subgraphs, take_all(graph, label, work, progress)
    parts.counts.start, parts.counts.stop, parts.counts.waiting = 0, size, 0
    shrink_to_component(graph, work, root, k, stops, progress)
    sides, waiting, count = work.flow.ball, parts.counts.waiting, 0
    parts.starts[waiting], stops[waiting] = parts.counts.start, parts.counts.stop
    for turn in range(waiting + 1):
        while size > stops[turn]:
            size, sides[count], count = size - 1, ~parts.members[size - 1], count + 1
        for at in range(parts.starts[turn], parts.starts[min(turn + 1, waiting)]):
            v = parts.members[at]
            sides[count], count = v if at > parts.starts[turn] else ~v, count + 1
    return count


def list_sides(graph: Adjacency, label: Int32Array, k: int, job: Job, root: int = -1) -> Int32Array:
    """The sides that leave, in the order of their cuts, until one kECC or none is left.

    Each starts with a complemented vertex. Those with the label -1 have left before. A `root` is
    the first source of each sweep.
    """
    size = edges = len(label)
    while True:
        work, stops = new_workspace(size, edges, job.memory), job.memory.array(size + 1, np.int32)
        count = job.call(sweep_to_kecc, graph, (root, k), label, work, stops, job.progress)
        job.count("flow_arcs", work.flow.counts.arcs_read)
        if not work.flow.counts.out_of_room:
            return work.flow.ball[:count]
        del work
        edges *= 2


@kernel
def need_of(rule: Rule, size: int) -> int:
    return BEYOND_ANY_CUT if size > rule.max_size else rule.needs[size]


@inline
def _leave(
    graph: Adjacency, weight: Int32Array, sides: Sides, side: Int32Array, has_cuts: bool
) -> None:
    leader, size, cut = side[0], 0, 0
    for v in side:
        sides.label[v], sides.sets[v], size = -1, leader, size + weight[v]
    sides.sets[leader] = -1
    for v in side[: len(side) * has_cuts]:
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            cut += capacity(graph, arc) * (sides.label[graph.targets[arc]] == 0)
    sides.size[leader] = size
    if has_cuts:
        sides.cut[leader] = cut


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


@inline
def _expect(graph: Adjacency, sides: Sides, gone: Int32Array, at: int, step: int) -> None:
    """Start to load what the sides some way on will need. A cascade jumps between regions."""
    if 0 <= at + 2 * step < len(gone):
        far, near = gone[at + 2 * step], gone[at + step]
        far, near = max(far, ~far), max(near, ~near)
        prefetch(graph.offsets, far)
        for narrow in (sides.label, sides.sets, sides.size):
            prefetch(narrow, far)
        for wide in (sides.cut, sides.k, sides.shared):
            prefetch(wide, far)
        prefetch(graph.targets, graph.offsets[near])


@kernel
def take_sides(
    graph: Adjacency,
    weight: Int32Array,
    sides: Sides,
    gone: Int32Array,
    task: Task,
    left: int,
) -> tuple[int, bool]:
    """Let sides leave while the piece needs k and is not small. Give its size, and whether all did.

    Balanced sides are joined, the latest first, into larger ones of up to half the piece.
    """
    (rule, k, small, is_balanced, has_cuts), half, end = task, left // 2, 0
    while end < len(gone) and k <= need_of(rule, left) and left > small:
        _expect(graph, sides, gone, end, _AHEAD)
        first, gone[end] = end, ~gone[end]
        while end < len(gone) and gone[end] >= 0:
            end += 1
        _leave(graph, weight, sides, gone[first:end], has_cuts)
        left -= sides.size[gone[first]]
    have_all_left = end == len(gone)
    while is_balanced and end:
        last, end = end, end - 1
        _expect(graph, sides, gone, end, -_AHEAD)
        while sides.sets[gone[end]] >= 0:
            end -= 1
        _take_along(graph, sides, gone[end:last], k, half)
    return left, have_all_left


def cut_down(
    graph: Adjacency,
    weight: Int32Array,
    task: Task,
    find_sides: Callable[[Int32Array, int], Int32Array] | None,
    job: Job,
    first_sides: Int32Array | None = None,
) -> tuple[Sides, bool]:
    """From the task's k on, until the piece is small. True if it passes instead.

    `sets` then names each vertex's side, or is NOBODY; `size` and `cut` have room for that name.
    `find_sides` takes the labels and k, as `list_sides` does. Any `first_sides` leave before those,
    unjoined. With a `min_side` some cuts are missed, so only a piece that stays whole passes.
    """
    (rule, k, small), left, new = task[:3], int(weight.sum()), job.memory.array
    size, kinds = len(weight), (np.int32, np.int64, np.int64, np.int64)
    sides = Sides(new(size, np.int32), new(size, np.int32, -1), *(new(size + 1, k) for k in kinds))
    may_strand = rule.min_side > 1 and left <= rule.max_size

    def take(gone: Int32Array, task: Task) -> tuple[int, bool]:
        if rule.min_side > 1:
            scratch = new(size, np.int32, None), new(size, np.int32, None)
            goal = rule, task.k, left
            gone = gone[: job.call(join_small_sides, graph, weight, sides, gone, goal, scratch)]
        return job.call(take_sides, graph, weight, sides, gone, task, left)

    if first_sides is not None:
        left, _ = take(first_sides, task._replace(k=need_of(rule, left), is_balanced=False))
    passes = False
    while find_sides:
        k = min(k, need_of(rule, left))
        left, have_all_left = take(find_sides(sides.label, k), task._replace(k=k))
        passes = have_all_left and k >= need_of(rule, left)
        if passes or left <= small:
            break
        k += max(1, k // K_STEP)
    job.call(sets_to_labels, sides.sets)
    sides.sets[sides.label == 0] = NOBODY
    if may_strand:
        label, seen, queue = (new(size, np.int32) for _ in range(3))
        marks = Marks(label, sides.sets, sides.size, sides.cut, seen, queue)
        members = job.memory.count_up(size)
        if not job.call(rejoin_stranded, graph, weight, members, marks, rule.min_side):
            sides.sets[:] = NOBODY
            return sides, True
    return sides, passes and rule.min_side == 1
