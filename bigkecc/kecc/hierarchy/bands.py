"""Cut the range of k into bands, and solve the levels inside the bands on all threads.

The default method solves the lowest k of each band on the store, from the highest band down, and
keeps its merges: a set that is k-edge-connected stays so for every lower k. The supervertices that
merge in a band form a graph of their own, which is copied into memory and halved there. A band that
is too large for that is halved on the store first. Bands hold about equal shares of the edges.
"""

import functools
from collections.abc import Callable

import numpy as np

from bigkecc.kecc.default import pipeline
from bigkecc.kecc.default.contracted import ContractedGraph
from bigkecc.kecc.default.rows import count_up
from bigkecc.kecc.hierarchy import halving, joins
from bigkecc.kecc.hierarchy.joins import Joins
from bigkecc.kecc.hierarchy.shells import Shells
from bigkecc.kecc.tuning import BANDS, SHRINKING
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.store import Store

VERTEX_BYTES = joins.VERTEX_BYTES + 4
"""Beside the shells and the default method."""


@kernel
def within_core(leader: Int32Array, shell: Int32Array, shells: int, masked: Int32Array) -> None:
    for v in range(len(masked)):
        masked[v] = leader[v] if shell[v] < shells else ~v


KERNELS = (*pipeline.KERNELS, within_core, joins, halving)


def _floors(store: Store, shells: Shells, job: Job) -> list[int]:
    """The lowest k of each band, rising. A core number stands in for a vertex's share of edges."""
    totals = np.cumsum(shells.cores * np.diff(shells.starts), dtype=np.float64)
    share, floors, done = totals[-1] / min(BANDS, store.num_parts), {1}, 0
    while done < len(totals):
        before = totals[done - 1] if done else 0
        done = max(done + 1, int(np.searchsorted(totals, before + share, "right")))
        floors.add(max(int(shells.cores[done - 1]), 1))
    return sorted(floors)


class _Descent:
    def __init__(self, store: Store, shells: Shells, job: Job) -> None:
        self.store, self.shells, self.job = store, shells, job
        self.leader = count_up(store.num_vertices, job.memory)
        """As in a `ContractedGraph`, for the last band that is done."""
        self.joins, self.joined = joins.new_joins(store.num_vertices, job), 0
        self._waiting: list[tuple[int, Callable[[], None]]] = []

    def _solve(self, k: int) -> Int32Array:
        count = int(np.searchsorted(-self.shells.cores, -k, "right"))
        masked = self.job.memory.array(self.shells.limits[count - 1], np.int32, None)
        self.job.call(within_core, self.leader, self.shells.shell, count, masked)
        return pipeline.settle(ContractedGraph(self.store, masked, self.job), k)

    def try_band(self, low: int, high: int) -> bool:
        """False, with nothing done, if the band is too large."""
        job, after = self.job, self._solve(low)
        joining, free = job.memory.array(len(after), np.int32, None), self.joins.rows(self.joined)
        count = job.call(joins.record_joins, self.leader, after, low, free, joining)
        if low < high and count and not self._queue(joining, (low, high), free.rows(0, count)):
            return False
        self.leader[: len(after)], self.joined = after, self.joined + count
        job.advance(count)
        return True

    def _queue(self, joining: Int32Array, levels: tuple[int, int], into: Joins) -> bool:
        job, graph = self.job, ContractedGraph(self.store, joining, self.job)
        most_arcs = min(
            max(self.store.num_arcs // SHRINKING, job.limits.part_arcs),
            job.memory.free // (2 * job.threads * halving.ARC_BYTES),
        )
        if not (loaded := graph.load(most_arcs, job.threads * halving.VERTEX_BYTES)):
            return False
        lists, numbering = loaded
        leaders = np.r_[
            graph.largest,
            np.flatnonzero(
                (joining == np.arange(len(joining), dtype=np.int32)) & (numbering.number > 0)
            ),
        ].astype(np.int32)
        size = halving.ARC_BYTES * len(lists.targets) + halving.VERTEX_BYTES * len(leaders)
        self._waiting.append(
            (size, functools.partial(halving.solve_band, lists, leaders, levels, into, job))
        )
        return True

    def solve_waiting(self, spare: int) -> None:
        """Solve the bands that wait, unless there would be so many bytes free even while they run."""
        self._waiting.sort(key=lambda task: task[0])
        sizes = [size for size, _ in self._waiting]
        if sizes and sum(sizes[-self.job.threads :]) + spare > self.job.memory.free:
            workers = max(1, min(self.job.threads, self.job.memory.free // sizes[-1]))
            tasks = (self._waiting.pop()[1] for _ in sizes)
            self.job.map(lambda _, task: task(), tasks, workers)


def find_joins(store: Store, shells: Shells, job: Job) -> Joins:
    descent, high = _Descent(store, shells, job), int(shells.cores.max(initial=0))
    floors, spare = _floors(store, shells, job) if high else [], job.memory.free // 2
    while floors:
        if descent.try_band(floors[-1], high):
            high = floors.pop() - 1
            descent.solve_waiting(spare)
        else:
            floors.append((floors[-1] + high + 1) // 2)
    descent.solve_waiting(job.memory.limit)
    return descent.joins.rows(0, descent.joined)
