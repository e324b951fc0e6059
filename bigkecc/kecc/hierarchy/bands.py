"""Cut the range of k into bands, and solve the levels inside the bands on all threads.

The default method solves the lowest k of each band on the store, from the highest band down, and
keeps its merges: a set that is k-edge-connected stays so for every lower k. The supervertices that
merge in a band form a graph of their own, which is copied into memory and halved there. A band that
is too large for that is halved on the store first. Bands hold about equal shares of the edges.
"""

from collections import Counter

import numpy as np

from bigkecc.contraction import rows
from bigkecc.contraction.contracted import ContractedGraph
from bigkecc.contraction.rows import Numbering
from bigkecc.kecc.default import absorbing, pipeline
from bigkecc.kecc.default.labels import kecc_labels, labels_bytes, labels_kernels
from bigkecc.kecc.hierarchy import halving, joins
from bigkecc.kecc.hierarchy.halving import Band
from bigkecc.kecc.hierarchy.joins import JoinLog, Joins
from bigkecc.kecc.hierarchy.shells import Shells, find_shells
from bigkecc.kecc.tuning import BANDS
from bigkecc.runtime.arrays import Array, Int32Array
from bigkecc.runtime.checkpoint import Checkpoint
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.shared import store_key
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency

VERTEX_BYTES = 8
"""Beside the shells and the default method: the leaders, and what one band's joins take more."""
_LOADING_BYTES = 2 * halving.VERTEX_BYTES


@kernel
def within_core(leader: Int32Array, shell: Int32Array, shells: int, masked: Int32Array) -> None:
    for v in range(len(masked)):
        masked[v] = leader[v] if shell[v] < shells else ~v


@kernel
def first_of_each_label(label: Int32Array, leader: Int32Array) -> None:
    """Each label must be one of the vertices that have it."""
    for v in range(len(leader)):
        leader[v] = -1
    for v in range(len(leader)):
        if leader[label[v]] < 0:
            leader[label[v]] = v
        leader[v] = leader[label[v]]


@kernel
def list_leaders(numbering: Numbering, leaders: Int32Array) -> None:
    for v in range(numbering.stop):
        if numbering.leader[v] == v:
            leaders[numbering.number[v]] = v


def kernels(store: Store) -> list[object]:
    own = within_core, first_of_each_label, list_leaders, joins, halving
    return [*pipeline.kernels(store), absorbing, rows, *own]


def _floors(store: Store, shells: Shells) -> list[int]:
    """The lowest k of each band, rising. A shell that fills a band has one of a single level."""
    totals = np.cumsum(shells.weights)
    share, floors, done = totals[-1] / min(BANDS, store.num_parts // 2 + 1), {1}, 0
    while done < len(totals):
        before = totals[done - 1] if done else 0
        if totals[done] - before > share and done and store.num_parts > 2:
            floors.add(int(shells.cores[done]) + 1)
        done = max(done + 1, int(np.searchsorted(totals, before + share, "right")))
        floors.add(max(int(shells.cores[done - 1]), 1))
    return sorted(floors)


def _middle(shells: Shells, low: int, high: int, tries: int) -> int:
    """A floor above `low`, for a band that has been too large so many times.

    The first halves its shells. A band that stays too large does not follow those: it mostly joins
    at its floor, if that is a core number, and else its levels are halved.
    """
    inside = slice(shells.count(high + 1), shells.count(low))
    if tries == 1 and len(totals := np.cumsum(shells.weights[inside])):
        return max(int(shells.cores[inside][np.searchsorted(totals, totals[-1] / 2)]), low + 1)
    return low + 1 if tries == 2 and low in shells.cores else (low + high + 1) // 2


class _Descent:
    def __init__(self, store: Store, shells: Shells, job: Job) -> None:
        self.store, self.shells, self.job = store, shells, job
        self.leader = job.memory.count_up(store.num_vertices)
        """As in a `ContractedGraph`, for the last band that is done."""
        self.log, self.joined = JoinLog(store.num_vertices, job), 0
        self._waiting: list[Band] = []
        self._solved: dict[int, Int32Array] = {}
        """The leaders at the floors of bands that were too large, where memory allows."""

    def _may_merge(self, k: int) -> Int32Array:
        """The leaders, with those settled that lie outside the k-core or merge at no lower k."""
        job, count, leader = self.job, self.shells.count(k), self.leader
        below = self._solved[max(self._solved)] if self._solved else None
        size = self.shells.limits[count - 1]
        masked = job.memory.array(size if below is None else len(below), np.int32, None)
        if below is not None:
            job.call(joins.mask_unchanged, leader, below, masked)
            leader = masked
        job.call(within_core, leader, self.shells.shell, count, masked[:size])
        return masked[:size]

    def _solve(self, k: int) -> Int32Array:
        """The leaders at k, as far as the k-core goes."""
        store, job, masked = self.store, self.job, self._may_merge(k)
        # Merges so far save more than a reduction that starts afresh, once they hold most vertices.
        if (
            k <= 2
            and 2 * self.joined < len(masked)
            and store.num_parts > 2
            and labels_bytes(store, k)[0] < job.memory.free
        ):
            job.prepare(*labels_kernels(store, k))
            job.call(first_of_each_label, kecc_labels(store, k, job), masked)
            return masked
        graph = ContractedGraph(store, masked, job)
        graph.remote = job.remote
        return pipeline.settle(graph, k)

    def try_band(self, low: int, high: int) -> bool:
        """False, with nothing done, if the band is too large."""
        job, entering = self.job, self.shells.core_size(low) - self.shells.core_size(high + 1)
        if low < high and entering * _LOADING_BYTES > job.memory.free:
            return False
        after = self._solved.pop(low) if low in self._solved else self._solve(low)
        if low == high:
            count = 0
            for found in joins.joins_between(self.leader, after, low, job.limits.batch_rows):
                job.memory.attach(found.k, joins.JOIN_BYTES * len(found.k), "the merges")
                self.log.add(low, found)
                count += len(found.k)
        else:
            joining = job.memory.array(len(after), np.int32, None)
            count = job.call(joins.mask_unchanged, self.leader, after, joining)
            if count and (loaded := self._load(joining)):
                self._waiting.append(Band(*loaded, after[loaded[1]], (low, high), count))
            elif count:
                if pipeline.pipeline_bytes(self.store, len(after))[1] < job.memory.free // 2:
                    self._solved[low] = after
                return False
        self.leader[: len(after)], self.joined = after, self.joined + count
        job.advance(count)
        return True

    def _load(self, joining: Int32Array) -> tuple[Adjacency, Int32Array] | None:
        job, graph = self.job, ContractedGraph(self.store, joining, self.job)
        most_arcs = min(
            max(4 * self.store.num_arcs // BANDS, job.limits.part_arcs),
            job.memory.free // (2 * job.threads * halving.ARC_BYTES),
        )
        if not (loaded := graph.load(most_arcs, _LOADING_BYTES)):
            return None
        leaders = job.memory.array(len(loaded[0].offsets) - 1, np.int32, None)
        job.call(list_leaders, loaded[1], leaders)
        return loaded[0], leaders

    def state(self, high: int) -> dict[str, Array]:
        """For a checkpoint, when no band waits and every k above `high` is done."""
        so_far = self.log.all(self.joined)._asdict()
        found = {f"joins {name}": column for name, column in so_far.items()}
        return found | self.shells._asdict() | {"leader": self.leader, "high": np.array([high])}

    def halve_waiting(self, spare: int) -> None:
        """Unless so many bytes would be free even while they run. The largest go first."""
        job, waiting = self.job, self._waiting
        waiting.sort(key=lambda band: band.bytes)
        if not waiting or job.threads * waiting[-1].bytes + spare <= job.memory.free:
            return

        def halve(_worker: int, band: Band) -> None:
            found = joins.new_joins(band.joins, job)
            halving.solve_band(band, self.shells, found, job)
            self.log.add(band.levels[0], found)

        workers = max(1, min(job.threads, job.memory.free // waiting[-1].bytes))
        job.map(halve, (waiting.pop() for _ in range(len(waiting))), workers)


def _resume(store: Store, state: dict[str, Array], job: Job) -> tuple[_Descent, int]:
    """The descent as `_Descent.state` saved it, and the highest k that is left."""
    descent = _Descent(store, Shells(*(state.pop(name) for name in Shells._fields)), job)
    descent.leader, high = state.pop("leader"), int(state.pop("high")[0])
    descent.joined = len(state["joins k"])
    descent.log.add(high + 1, Joins(*(state.pop(f"joins {name}") for name in Joins._fields)))
    return descent, high


def _descend(descent: _Descent, high: int, checkpoint: Checkpoint) -> None:
    store, shells, job = descent.store, descent.shells, descent.job
    floors = [floor for floor in _floors(store, shells) if floor <= high] if high else []
    spare = max(job.memory.free // 2, pipeline.pipeline_bytes(store, store.num_vertices)[0])
    tries = Counter[int]()
    while floors:
        if checkpoint.due():
            descent.halve_waiting(job.memory.limit)
            checkpoint.save(descent.state(high))
        if descent.try_band(floors[-1], high):
            high = floors.pop() - 1
            descent.halve_waiting(spare)
        else:
            tries[floors[-1]] += 1
            floors.append(_middle(shells, floors[-1], high, tries[floors[-1]]))
    descent.halve_waiting(job.memory.limit)


def find_joins(store: Store, job: Job) -> tuple[Shells, JoinLog]:
    checkpoint = Checkpoint(job, "hierarchy", store_key(store))
    if state := checkpoint.load():
        descent, high = _resume(store, state, job)
    else:
        descent = _Descent(store, find_shells(store, job), job)
        high = int(descent.shells.cores.max(initial=0))
    with job.phase("levels", store.num_vertices, "vertices"):
        job.call(_descend, descent, high, checkpoint)
    checkpoint.finish()
    return descent.shells, descent.log
