"""Solve ranges of vertices apart from each other, on all threads.

A region is seen in two ways, and both are safe whatever lies beyond it. Alone, with the largest
supervertex, it is a subgraph, so its kECCs can be merged. With all the rest as one vertex, its light
cuts are cuts of the whole graph, so whatever parts from that vertex is settled.
"""

import contextlib

import numpy as np

from bigkecc.flow.preflow import ARCS_READ
from bigkecc.kecc.default.contracted import ContractedGraph
from bigkecc.kecc.default.decomposition import decompose, new_workspace
from bigkecc.kecc.default.rows import SETTLED, RowBuffer, Rows, merged_graph, new_merging
from bigkecc.kecc.tuning import FEWEST_REGIONS
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.budget import OverBudgetError
from bigkecc.runtime.job import Job
from bigkecc.store.lists import HeldLists, Lists, Span


class Solver:
    """One thread's memory for regions. It is kept, since fresh pages cost as much as a sweep."""

    def __init__(self, job: Job) -> None:
        self._job, self._buffer, self._room = job, RowBuffer(job.memory), (-1, -1, -1)

    @property
    def arcs(self) -> int:
        """Of the last region."""
        return self._buffer.arcs

    def _fit(self, *sizes: int) -> None:
        if any(size > room for size, room in zip(sizes, self._room, strict=True)):
            grown = [
                max(room, size + size // 4) for size, room in zip(sizes, self._room, strict=True)
            ]
            self._room, self._merging, self._work = (-1, -1, -1), None, None
            vertices, rows, arcs = grown
            self._merging = new_merging(vertices, rows, arcs, self._job.memory)
            self._work = new_workspace(vertices, arcs // 2 + vertices, self._job.memory)
            self._room = vertices, rows, arcs

    def _components(
        self, rows: Rows, group: Int32Array, count: int, outside: int, k: int
    ) -> tuple[Int32Array, int]:
        graph, label = (
            merged_graph(rows, group, count, outside, self._merging),
            np.zeros(count, np.int32),
        )
        count, _ = decompose(graph, k, label, self._work, self._job.pulse)
        self._job.checkpoint()
        self._job.count("arcs_read", int(self._work.flow.counts[ARCS_READ]))
        self._work.flow.counts[ARCS_READ] = 0
        return label, count

    def solve(
        self,
        graph: ContractedGraph,
        lists: Lists | HeldLists,
        worker: int,
        region: list[Span],
        k: int,
        settle: bool = True,
    ) -> tuple[int, int]:
        """Merge what is safe in a region and, if asked, settle. One that does not fit is skipped.

        Gives its arcs before, and about how many are left.
        """
        numbering, count = graph.numbering(region[0].start, region[-1].stop)
        if count == 1:
            return 0, 0
        with contextlib.suppress(OverBudgetError):
            self._buffer.count = 0
            self._buffer.reserve(count, min(sum(span.arcs for span in region), 16 * count))
            for span in region:
                with lists.window(worker, span) as view:
                    self._buffer.gather(view, numbering, span.start, span.stop)
            rows = self._buffer.rows
            self._fit(count, len(rows.owners), len(rows.targets))
            label, count = self._components(
                rows, np.arange(count, dtype=np.int32), count, SETTLED, k
            )
            if settle:
                outer = self._components(rows, label, count, 0, k)[0].take(label)
                label = np.where(outer, ~outer, label)
            graph.adopt(numbering, label)
            left = int(self._merging.graph.offsets[count]) - count
            return len(rows.targets), left * np.count_nonzero(label >= 0) // len(label)
        return self.arcs, self.arcs


def solve_regions(graph: ContractedGraph, k: int, arcs: int) -> bool:
    """One round, in regions of about so many arcs. False if it stopped for want of progress."""
    job = graph.job
    with graph.lists() as lists, job.phase("regions", lists.arcs):
        solvers, regions = [Solver(job) for _ in range(lists.workers)], lists.regions(arcs)
        sample = regions[FEWEST_REGIONS // 2 :: FEWEST_REGIONS]
        sample = sample if len(sample) > 1 else []
        del regions[FEWEST_REGIONS // 2 : len(regions) * bool(sample) : FEWEST_REGIONS]
        gone, seen = [0], [0]

        def solve(worker: int, region: list[Span]) -> None:
            if len(seen) > len(sample) > 0 and FEWEST_REGIONS * sum(gone) < sum(seen):
                return
            before, after = solvers[worker].solve(graph, lists, worker, region, k)
            gone.append(before - after)
            seen.append(before)

        job.map(solve, sample + regions, lists.workers)
    graph.refresh()
    return FEWEST_REGIONS * sum(gone) >= sum(seen)
