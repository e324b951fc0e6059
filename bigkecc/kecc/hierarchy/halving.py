"""All levels of one band, on one thread, by halving the range of k.

A task is a connected graph whose levels lie in a range. Solving a k inside the range splits it:
each kECC goes on with the upper part, and the graph with those contracted with the lower part. An
edge goes to one side only, so the cost is that of log(levels) single runs. Chang and Wang, "A
near-optimal approach to edge connectivity-based hierarchical graph decomposition", 2022.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.contraction.rows import SETTLED, Merging, Rows, merge_rows
from bigkecc.kecc.default import decomposition
from bigkecc.kecc.default.decomposition import Workspace, decompose, new_workspace
from bigkecc.kecc.hierarchy.joins import Joins
from bigkecc.kecc.hierarchy.shells import Shells
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.casts import arc_index, vertex_index, widened
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures.adjacency import Adjacency

VERTEX_BYTES, ARC_BYTES = decomposition.VERTEX_BYTES + 152, decomposition.EDGE_BYTES // 2 + 12

# A task's fields. Its graph is at the top of the stacks, from the first two on.
_FIRST_VERTEX, _FIRST_ARC, _LOW, _HIGH, _DEPTH, _FIELDS = range(6)
_SAMPLE = 15


class Band(NamedTuple):
    """A band that waits to be halved."""

    graph: Adjacency
    leaders: Int32Array
    label: Int32Array
    """The leader of each supervertex's kECC at the band's lowest k."""
    levels: tuple[int, int]
    joins: int

    @property
    def bytes(self) -> int:
        return ARC_BYTES * len(self.graph.targets) + VERTEX_BYTES * len(self.leaders)


class Stacks(NamedTuple):
    """The graphs of the tasks that wait. Each numbers its own vertices and arcs from 0."""

    tasks: Int64Array
    leaders: Int32Array
    """Of each supervertex, in the whole graph. One more place follows each task's."""
    offsets: Int64Array
    targets: Int32Array
    capacities: Int64Array


class Spare(NamedTuple):
    """A copy of the graph that is being split, and room for splitting it."""

    rows: Rows
    leaders: Int32Array
    label: Int32Array
    number: Int32Array
    merging: Merging
    sample: Int64Array
    shells: Shells


@inline
def _graph_at(stacks: Stacks, like: Adjacency, vertex: int, size: int, arc: int) -> Adjacency:
    offsets, capacities = stacks.offsets[vertex : vertex + size + 1], stacks.capacities[arc:]
    targets = stacks.targets[arc:]
    return Adjacency(False, True, offsets, targets, capacities, like.data, like.buffer, like.access)


@inline
def _push(
    stacks: Stacks, waiting: int, first: tuple[int, int], levels: tuple[int, int, int]
) -> None:
    task = stacks.tasks[_FIELDS * waiting :]
    task[_FIRST_VERTEX], task[_FIRST_ARC] = first
    task[_LOW], task[_HIGH], task[_DEPTH] = levels


@inline
def _choose_k(
    graph: Adjacency, leaders: Int32Array, levels: tuple[int, int, int], spare: Spare
) -> int:
    """Most vertices join at their degree or core number, whichever is less. So prefer the median of
    those in the range, and else an end of it.

    Every third choice is the middle, which bounds the depth by the bits of the range.
    """
    (low, high, depth), sample, found, tight = levels, spare.sample, 0, 0
    for v in range(len(leaders) > 2 * _SAMPLE, len(leaders), len(leaders) // _SAMPLE + 1):
        bound = 0
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            bound += graph.capacities[arc]
        bound = min(bound, spare.shells.cores[spare.shells.shell[leaders[v]]])
        tight += bound == low
        if low < bound <= high:
            at, found = found, found + 1
            while at and sample[at - 1] > bound:
                sample[at], at = sample[at - 1], at - 1
            sample[at] = bound
    if depth % 3 == 2 or not (found or tight or len(leaders) <= _SAMPLE):
        return low + (high - low + 1) // 2
    return low + 1 if tight > found else sample[found // 2] if found else high


@inline
def _copy(graph: Adjacency, leaders: Int32Array, spare: Spare) -> Rows:
    rows, first, size = spare.rows, graph.offsets[0], len(leaders)
    for v in range(size):
        rows.offsets[v + 1], spare.leaders[v] = graph.offsets[v + 1] - first, leaders[v]
    rows.offsets[0] = 0
    for arc in range(arc_index(rows.offsets[size])):
        rows.targets[arc] = graph.targets[arc + arc_index(first)]
        rows.capacities[arc] = graph.capacities[arc + arc_index(first)]
    return Rows(rows.owners[:size], rows.offsets, rows.targets, rows.capacities)


@inline
def _extract(rows: Rows, spare: Spare, first: int, into: Adjacency, leaders: Int32Array) -> int:
    """Write out the kECC whose members are linked from `first`; give how many they are."""
    size = at = 0
    v = first
    while v >= 0:
        spare.number[v], leaders[size], size = size, spare.leaders[v], size + 1
        v = spare.merging.next_row[v]
    v, into.offsets[0] = first, 0
    while v >= 0:
        for arc in range(arc_index(rows.offsets[v]), arc_index(rows.offsets[v + 1])):
            u = vertex_index(rows.targets[arc])
            into.targets[arc_index(at)] = spare.number[u]
            into.capacities[arc_index(at)] = rows.capacities[arc]
            at += spare.label[u] == spare.label[first]
        into.offsets[spare.number[v] + 1] = at
        v = spare.merging.next_row[v]
    return size


@kernel
def halve(
    stacks: Stacks,
    top: int,
    floor: int,
    spare: Spare,
    work: Workspace,
    joins: Joins,
    progress: Progress,
) -> None:
    """Do the one task on the stacks, whose vertices end at `top`, down to the level `floor`.

    `spare.label` has its kECCs at that level.
    """
    waiting, joined, merging = 1, 0, spare.merging
    while waiting and not stopped(progress):
        waiting -= 1
        task = stacks.tasks[_FIELDS * waiting :]
        vertex, arc, low, high = task[_FIRST_VERTEX], task[_FIRST_ARC], task[_LOW], task[_HIGH]
        size, depth, top = top - vertex - 1, task[_DEPTH] + 1, vertex
        graph = _graph_at(stacks, merging.graph, vertex, size, arc)
        leaders = stacks.leaders[vertex:][:size]
        if high < floor:
            continue
        if low >= floor and (low == high or size == 2):
            level, least = graph.capacities[graph.offsets[0]] if size == 2 else low, leaders[0]
            for leader in leaders:
                least = min(least, leader)
            for leader in leaders:
                if leader != least:
                    joins.leader[joined], joins.into[joined], joins.k[joined] = leader, least, level
                    joined += 1
            continue
        label = spare.label[:size]
        if low < floor:
            k, count, heaviest_cut = floor, widened(0), low
            for own in label:
                count = max(count, own + 1)
        else:
            k, label[:] = _choose_k(graph, leaders, (low, high, depth), spare), 0
            count, heaviest_cut = decompose(graph, k, label, work, progress)
        if count <= 1 or count == size:
            levels = (k, high, depth) if count == 1 else (low, heaviest_cut, depth)
            _push(stacks, waiting, (vertex, arc), levels)
            waiting, top = waiting + 1, vertex + size + 1
            continue
        rows, lower = _copy(graph, leaders, spare), _graph_at(stacks, graph, vertex, count, arc)
        into = Merging(lower, merging.first_row, merging.next_row, merging.latest_arc)
        merge_rows(rows, label, count, SETTLED, into)
        leaders[:count] = np.int32(2**31 - 1)
        for v in range(size):
            leaders[label[v]] = min(leaders[label[v]], spare.leaders[v])
        _push(stacks, waiting, (vertex, arc), (low, heaviest_cut, depth))
        waiting, top, arc = waiting + 1, vertex + count + 1, arc + lower.offsets[count]
        for first in merging.first_row[:count]:
            if merging.next_row[first] >= 0:
                upper = _graph_at(stacks, graph, top, size, arc)
                members = _extract(rows, spare, first, upper, stacks.leaders[top:])
                _push(stacks, waiting, (top, arc), (k, high, depth))
                waiting, top, arc = waiting + 1, top + members + 1, arc + upper.offsets[members]


def solve_band(band: Band, shells: Shells, joins: Joins, job: Job) -> None:
    """Fill `joins` with those of the band's levels. Uses up the band."""
    graph, leaders, _, levels, _ = band
    new, size, arcs = job.memory.array, len(leaders), int(graph.offsets[-1])
    # Tasks share at most one vertex with each other, and each lower graph leaves a gap of its size.
    room, places = arcs + 2 * size + 1, 3 * size + 1
    stacks = Stacks(
        new(_FIELDS * size, np.int64, None),
        new(places, np.int32, None),
        new(places, np.int64, None),
        new(room, np.int32, None),
        new(room, np.int64, None),
    )
    stacks.tasks[:_FIELDS] = 0, 0, levels[0] - 1, levels[1], 0
    stacks.leaders[:size], stacks.offsets[: size + 1] = leaders, graph.offsets
    stacks.targets[:arcs], stacks.capacities[:arcs] = graph.targets[:arcs], graph.capacities[:arcs]
    label, number, first_row, next_row = (new(size, np.int32, None) for _ in range(4))
    # Vertex 0 has label 0 in any merging.
    label[:] = np.unique(
        np.where(band.label == band.label[0], -1, band.label), return_inverse=True
    )[1]
    spare = Spare(
        Rows(job.memory.count_up(size), graph.offsets, graph.targets, graph.capacities),
        leaders,
        label,
        number,
        Merging(graph, first_row, next_row, new(size, np.int64, None)),
        np.empty(_SAMPLE, np.int64),
        shells,
    )
    work = new_workspace(size, arcs // 2, job.memory)
    job.call(halve, stacks, size + 1, levels[0], spare, work, joins, job.progress)
    job.count("arcs_read", work.flow.counts.arcs_read)
