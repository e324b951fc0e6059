"""Solve a range of vertices apart from the rest of the graph.

A region is seen in two ways, and both are safe whatever lies beyond it. Alone, with the largest
supervertex, it is a subgraph, so its kECCs can be merged. With all the rest as one vertex, its
light cuts are cuts of the whole graph, so whatever parts from that vertex is settled.

Absorbing costs far less than solving, so a first region tries it first: into the largest
supervertex, or else into a seed that it finds by solving its own first vertices.
"""

import numpy as np

from bigkecc.flow.preflow import ARCS_READ, OUT_OF_ROOM
from bigkecc.kecc.default import absorbing
from bigkecc.kecc.default.contracted import ContractedGraph
from bigkecc.kecc.default.decomposition import Workspace, decompose, new_workspace
from bigkecc.kecc.default.rows import (
    SETTLED,
    Merging,
    Numbering,
    RowBuffer,
    Rows,
    merged_graph,
    new_merging,
)
from bigkecc.kecc.tuning import REGION_GROWTH
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.budget import OverBudgetError
from bigkecc.runtime.casts import arc_index
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.store.lists import HeldLists, Lists, Span


@inline
def _first_of(group: Int32Array, v: int) -> int:
    while group[v] != v:
        group[v] = group[group[v]]
        v = group[v]
    return v


@kernel
def group_by_heavy_arcs(rows: Rows, k: int, group: Int32Array) -> int:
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


class Solver:
    """One thread's memory for regions. It is kept, since fresh pages cost as much as a sweep."""

    _merging: Merging
    _work: Workspace

    def __init__(self, graph: ContractedGraph, k: int) -> None:
        self._graph, self._k, self._job = graph, k, graph.job
        self._buffer, self._room = RowBuffer(graph.job.memory), [-1, -1, -1]
        self.arcs = self.arcs_left = 0
        """In all the regions so far, before and (roughly) after."""

    def _fit(self, *sizes: int) -> None:
        if any(size > room for size, room in zip(sizes, self._room, strict=True)):
            vertices, rows, arcs = np.maximum(self._room, np.multiply(sizes, 9) // 8).tolist()
            self._drop_room()
            memory = self._job.memory
            self._merging = new_merging(vertices, rows, arcs, memory)
            # Few edges carry flow at a time, so a large region need not have room for all.
            edges = min(arcs // 2, self._job.limits.part_arcs + vertices) + vertices
            self._work = new_workspace(vertices, edges, memory)
            self._room = [vertices, rows, arcs]

    def _drop_room(self) -> None:
        self._room = [-1, -1, -1]
        for name in ("_merging", "_work"):
            vars(self).pop(name, None)

    def _account(self) -> None:
        counts = self._work.flow.counts
        self._job.checkpoint()
        self._job.count("arcs_read", int(counts[ARCS_READ]))
        counts[ARCS_READ] = 0
        if counts[OUT_OF_ROOM]:
            raise OverBudgetError

    def _components(self, group: Int32Array, count: int, outside: int) -> tuple[Int32Array, int]:
        """Each supervertex's kECC, in the graph of these groups; and the number of those."""
        graph = merged_graph(self._buffer.rows, group, count, outside, self._merging)
        label = np.zeros(count, np.int32)
        count, _ = decompose(graph, self._k, label, self._work, self._job.pulse)
        self._account()
        return label.take(group), count

    def _label(self, numbering: Numbering, count: int, settle: bool) -> Int32Array:
        """For each supervertex in the buffer, as `adopt` takes it."""
        label = np.arange(count, dtype=np.int32)
        if self._graph.weighted:
            count = group_by_heavy_arcs(self._buffer.rows, self._k, label)
        label, count = self._components(label, count, SETTLED)
        if not settle:
            return label
        # What is left single is mostly the border. As part of the outside, it costs no sweep.
        is_set = np.bincount(label) > 1
        is_set[0] = False
        group = (np.cumsum(is_set, dtype=np.int32) * is_set).take(label)
        outer = self._components(group, int(is_set.sum()) + 1, 0)[0]
        return np.where(outer, ~outer, label)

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
            label = self._label(numbering, count, settle)
        except OverBudgetError:
            self._drop_room()
            self.arcs, self.arcs_left = self.arcs + arcs, self.arcs_left + arcs
            return
        self._graph.adopt(numbering, label)
        self.arcs += self._buffer.arcs
        self.arcs_left += (
            self._buffer.arcs * int(np.count_nonzero(np.bincount(label[label >= 0]))) // count
        )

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
