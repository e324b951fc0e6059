"""Solve a range of vertices apart from the rest of the graph.

A region is seen in two ways, and both are safe whatever lies beyond it. Alone, with the largest
supervertex, it is a subgraph, so its kECCs can be merged. With all the rest as one vertex, its
light cuts are cuts of the whole graph, so whatever parts from that vertex is settled.

Absorbing costs far less than solving, so a first region tries it first: into the largest
supervertex, or else into a seed that it finds by solving its own first vertices.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.contraction.contracted import ContractedGraph, adopt_labels
from bigkecc.contraction.rows import (
    SETTLED,
    Merging,
    Numbering,
    RowBuffer,
    Rows,
    merge_rows,
    new_merging,
)
from bigkecc.kecc.default import absorbing
from bigkecc.kecc.default.decomposition import Workspace, decompose, new_workspace
from bigkecc.kecc.tuning import REGION_GROWTH
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.budget import OverBudgetError
from bigkecc.runtime.casts import arc_index, vertex_index
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.store.lists import HeldLists, Lists, Span


class Task(NamedTuple):
    supervertices: int
    k: int
    largest: int
    """The graph's, which need not be the numbering's."""
    is_weighted: bool
    settles: bool


class Room(NamedTuple):
    """One thread's memory for regions. It is kept, since fresh pages cost as much as a sweep."""

    merging: Merging
    work: Workspace
    label: Int32Array
    """By supervertex."""
    group: Int32Array
    spare: Int32Array
    """Twice as long."""


@inline
def _first_of(group: Int32Array, v: int) -> int:
    while group[v] != v:
        group[v] = group[group[v]]
        v = group[v]
    return v


@inline
def _group_by_heavy_arcs(rows: Rows, k: int, group: Int32Array) -> int:
    """Number the sets that arcs of capacity k or more connect, from 0, 1, 2; give their count."""
    for row in range(len(rows.owners)):
        for arc in range(arc_index(rows.offsets[row]), arc_index(rows.offsets[row + 1])):
            if rows.capacities[arc] >= k and rows.targets[arc] >= 0:
                own, other = _first_of(group, rows.owners[row]), _first_of(group, rows.targets[arc])
                group[max(own, other)] = min(own, other)
    count = 0
    for v in range(len(group)):
        group[v], count = (count, count + 1) if group[v] == v else (group[group[v]], count)
    return count


@inline
def _components(
    rows: Rows, group: Int32Array, view: tuple[int, int, int], room: Room, progress: Progress
) -> int:
    """In the graph of so many groups, with the outside as in `merge_rows`, and for k: turn each
    supervertex's group into its kECC. Give the number of those; 0 if that failed."""
    (count, outside, k), into = view, room.merging.graph
    merge_rows(rows, group, count, outside, room.merging)
    label = room.spare[:count]
    label[:] = 0
    count = decompose(into, k, label, room.work, progress)[0]
    for v in range(len(group) * (count > 0)):
        group[v] = label[vertex_index(group[v])]
    return count


@inline
def _may_part(rows: Rows, label: Int32Array, count: int, k: int, room: Room) -> int:
    """Give each of so many kECCs a group of its own, unless it must stay with the outside."""
    outward, number = room.work.subgraphs.degree[:count], room.spare[:count]
    outward[:] = 0
    for row in range(len(rows.owners)):
        last = arc_index(rows.offsets[row + 1] - 1)
        own = vertex_index(label[vertex_index(rows.owners[row])])
        outward[own] += rows.capacities[last] * (rows.targets[last] <= 0)
    groups = 1
    for own in range(count):
        is_apart = (own > 0) & (outward[own] < k)
        number[own], groups = groups * is_apart, groups + is_apart
    for v in range(len(label)):
        room.group[v] = number[vertex_index(label[v])]
    return groups


@kernel
def solve_rows(rows: Rows, numbering: Numbering, task: Task, room: Room, progress: Progress) -> int:
    """Merge what is safe and, if asked, settle; give how many supervertices are left."""
    size, k, largest, is_weighted, settles = task
    label, group, first = room.label[:size], room.group[:size], room.spare[: 2 * size]
    for v in range(size):
        label[v] = v
    count = _group_by_heavy_arcs(rows, k, label) if is_weighted else size
    count = _components(rows, label, (count, SETTLED, k), room, progress)
    # Where nothing merged, the region has mostly just peeled away from its border.
    groups = _may_part(rows, label, count, k, room) if settles and 0 < count < size else 1
    if groups > 1 and _components(rows, group, (groups, 0, k), room, progress):
        for v in range(size):
            label[v] = ~group[v] if group[v] else label[v]
    if stopped(progress) or room.work.flow.counts.out_of_room:
        return size
    first[:] = -1
    first[0] = largest if numbering.largest == largest else -1
    adopt_labels(numbering, label, first)
    left = 0
    for leader in first[:size]:
        left += leader >= 0
    return left


class Solver:
    """Solves regions on one thread."""

    _room: Room

    def __init__(self, graph: ContractedGraph, k: int) -> None:
        self._graph, self._k, self._job = graph, k, graph.job
        self._buffer, self._sizes = RowBuffer(graph.job.memory), [-1, -1, -1]
        self.arcs = self.arcs_left = 0
        """In all the regions so far, before and (roughly) after."""

    def _fit(self, *sizes: int) -> None:
        if any(size > room for size, room in zip(sizes, self._sizes, strict=True)):
            vertices, rows, arcs = np.maximum(self._sizes, np.multiply(sizes, 9) // 8).tolist()
            self._drop_room()
            memory = self._job.memory
            # Few edges carry flow at a time, so a large region need not have room for all.
            edges = min(arcs // 2, self._job.limits.part_arcs + vertices) + vertices
            self._room = Room(
                new_merging(vertices, rows, arcs, memory),
                new_workspace(vertices, edges, memory),
                *(memory.array(each * vertices, np.int32, None) for each in (1, 1, 2)),
            )
            self._sizes = [vertices, rows, arcs]

    def _drop_room(self) -> None:
        self._sizes = [-1, -1, -1]
        vars(self).pop("_room", None)

    def _account(self) -> None:
        counts = self._room.work.flow.counts
        self._job.checkpoint()
        self._job.count("arcs_read", counts.arcs_read)
        counts.arcs_read = 0
        if counts.out_of_room:
            raise OverBudgetError

    def _solve_rows(self, numbering: Numbering, count: int, settle: bool) -> int:
        task = Task(count, self._k, self._graph.largest, self._graph.weighted, settle)
        left = solve_rows(self._buffer.rows, numbering, task, self._room, self._job.progress)
        self._account()
        return left

    def solve(
        self,
        lists: Lists | HeldLists,
        worker: int,
        region: list[Span],
        seed: int,
        settle: bool = True,
    ) -> None:
        """Merge what is safe and, if asked, settle. A region that does not fit is skipped.

        `seed` is the largest supervertex, or one that starts in the region.
        """
        numbering, count = self._graph.numbering(region[0].start, region[-1].stop, seed)
        if count == 1:
            return
        arcs, self._buffer.count = sum(span.arcs for span in region), 0
        try:
            vertices = region[-1].stop - region[0].start
            self._buffer.reserve(vertices, min(arcs, vertices * len(self._graph.leader)))
            for span in region:
                with lists.window(worker, span) as view:
                    self._buffer.gather(view, numbering, span.start, span.stop)
            self._fit(count, self._buffer.count, self._buffer.arcs)
            left = self._solve_rows(numbering, count, settle)
        except OverBudgetError:
            self._drop_room()
            self.arcs, self.arcs_left = self.arcs + arcs, self.arcs_left + arcs
            return
        self.arcs += self._buffer.arcs
        self.arcs_left += self._buffer.arcs * left // count

    def _absorb(self, lists: Lists | HeldLists, worker: int, span: Span, seed: int) -> int | None:
        """If it paid, give the supervertex that the seed is now in."""
        leader, largest = self._graph.leader, self._graph.largest
        with lists.window(worker, span._replace(arcs=0)) as view:
            gone, contact = absorbing.absorb_span(view, leader, (seed, largest), self._k, span)
        self.arcs += max(gone, 0)
        if contact >= self._k:
            leader[seed] = seed = largest
        return seed if gone >= 0 else None

    def find_seed(self, lists: Lists | HeldLists, worker: int, span: Span) -> int:
        """Give a supervertex that has absorbed much of the span, or else the largest."""
        largest, start = self._graph.largest, span.start
        # Beside another seed, the largest could not be told from those that start in the span.
        if self._absorb(lists, worker, span, largest) is not None or largest >= start:
            return largest
        stop = start + (span.stop - start) // REGION_GROWTH
        self.solve(lists, worker, [span._replace(stop=stop, arcs=0)], largest, settle=False)
        leaders = self._graph.leader[start:stop]
        sizes = np.bincount(leaders[leaders >= start] - start, minlength=1)
        seed = start + int(sizes.argmax())
        if np.count_nonzero(leaders == largest) >= sizes.max():
            seed = largest
        elif sizes.max() == 1:
            return largest
        found = self._absorb(lists, worker, span._replace(start=max(start, seed)), seed)
        return largest if found is None else found
