"""The light cuts of a large connected piece, from ranges of its vertices on all threads.

As in `sides`, each vertex draws flow from those before it and then joins the sources. Any order of
turns finds the minimum cut, so each range has a preflow of its own, whose first sources are the
earlier ranges. As in a sweep, vertices that need a search wait, and the latest goes first. After a
side has been searched, a vertex in its middle has the next turn; else every cut along a chain would
search all the rest of the chain.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bigkecc.flow import preflow
from bigkecc.flow.preflow import within_one_arc
from bigkecc.flow.sweep import join_sources
from bigkecc.refine.pieces import NOBODY
from bigkecc.refine.sides import ARC_BYTES, Cuts, draw, even_side, new_cuts, reopen
from bigkecc.refine.small_sides import as_sides
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.casts import widened
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures.adjacency import Adjacency, capacity

_VERTEX_BYTES = preflow.VERTEX_BYTES + 20


class Goal(NamedTuple):
    most: int
    """The heaviest cut that counts."""
    min_side: int
    falling: bool
    """Whether only the lightest so far count."""
    total: int
    """The size of the piece."""


@kernel
def take_turns(
    graph: Adjacency,
    weight: Int32Array,
    cuts: Cuts,
    task: tuple[Goal, int, int],
    lists: tuple[Int32Array, Int32Array, Int32Array],
    progress: Progress,
) -> tuple[int, int, int]:
    """Of a range: the final `most`, the largest smaller side at that, and the length of `gone`.

    `gone` lists the smaller sides, each without those before it. `cuts.bound` has the `most` under
    which a vertex was listed: it then looks only for a lighter cut, or for none.
    """
    (most, min_side, falling, total), first, stop = task
    (members, queue, gone), flow = lists, cuts.flow
    reopen(flow, members)
    cuts.bound[:], cuts.refused[:] = -1, NOBODY
    head = tail = waiting = largest = count = middle = widened(0)
    for v in range(max(first, 1)):
        tail = join_sources(graph, flow, v, queue, tail)
    unseen = first
    while (middle or unseen < stop) and not stopped(progress):
        may_search = middle or head == tail
        if middle:
            v, middle = middle, 0
        elif head < tail:
            v, head = widened(queue[head]) * (queue[head] < stop), head + 1
        elif waiting:
            v, waiting = widened(queue[waiting - 1]), waiting - 1
        else:
            v, unseen = unseen, unseen + 1
        if not flow.state[v]:
            continue
        limit, value = most if cuts.bound[v] != most else most - 1 if falling else -1, 0
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            value = min(value + capacity(graph, arc), limit + 1)
        is_easy = flow.excess[v] >= value or within_one_arc(graph, flow, v, value)
        if not (is_easy or may_search):
            queue[waiting], waiting = v, waiting + 1
            continue
        if value <= limit or not is_easy:
            value = draw(graph, flow, v, value, progress)
        if value <= limit and not stopped(progress):
            if falling and value < most:
                most, largest, count = value, 0, 0
            start, end, size = even_side(graph, weight, cuts, members, v, (total, True))
            searched = start or end
            middle, largest = widened(flow.ball[searched // 2]) * (searched > 2), max(largest, size)
            begin = count
            for u in flow.ball[start : end if size >= min_side else start]:
                if cuts.bound[u] != most:
                    gone[count], cuts.bound[u], count = u if count > begin else ~u, most, count + 1
        tail = join_sources(graph, flow, v, queue, tail)
    return most, largest, count


def light_cuts(
    graph: Adjacency, weight: Int32Array, goal: Goal, ranges: int, job: Job
) -> tuple[int, int, Int32Array]:
    """As `take_turns`, for the whole piece, but with the sides as `sweeps.list_sides` has them."""
    size, memory, new = len(weight), job.memory, job.memory.array
    members, is_listed = memory.count_up(size), new(size, np.bool_)
    each = (_VERTEX_BYTES + 4 * ranges) * size + ARC_BYTES * len(graph.targets)
    workers = range(max(1, min(job.threads, ranges, memory.free // each)))
    states = [new_cuts(graph, np.array([0, size]), memory) for _ in workers]
    lists = [(members, new(size + 1, np.int32, None), new(size, np.int32, None)) for _ in workers]

    def search(worker: int, span: tuple[int, int]) -> tuple[int, int, Int32Array]:
        task = states[worker], (goal, *span), lists[worker], job.progress
        cut, side, count = take_turns(graph, weight, *task)
        gone = lists[worker][2][:count].copy()
        return cut, side, memory.attach(gone, gone.nbytes, "the sides of a cluster")

    if ranges > 1:
        job.prepare(take_turns)
    found = job.map(search, pairwise(size * at // ranges for at in range(ranges + 1)), len(workers))
    job.count("flow_arcs", sum(cuts.flow.counts.arcs_read for cuts in states))
    states.clear()
    least, largest, parts = min(cut for cut, *_ in found), 0, []
    for cut, side, gone in found:
        if cut == least:
            vertices, largest = np.maximum(gone, ~gone), max(largest, side)
            is_new, is_listed[vertices] = ~is_listed[vertices], True
            parts.append(as_sides(vertices[is_new], (gone < 0).cumsum()[is_new]))
    return least, largest, np.concatenate(parts)
