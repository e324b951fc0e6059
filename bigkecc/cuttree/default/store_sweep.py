"""Sweep the largest 2-ECC on the store itself, on all threads, with no copy of its edges.

Each batch is half as large as all before it, and takes its turns in the store's order, a region at
a time. So the sweep is a few dozen passes, most of them sparse. A side with most of the 2-ECC in it
shows that the root is badly placed, and the sweep starts again from another.
"""

import contextlib
import itertools
import random
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from bigkecc.cuttree import tuning
from bigkecc.cuttree.default.finishing import (
    finishing_bytes,
    most_sides_bytes,
    require_room,
    require_room_for_components,
)
from bigkecc.cuttree.default.recursion import Room
from bigkecc.cuttree.default.sweep import (
    SWEEP_BYTES,
    Sweep,
    draw_batch,
    end_batch,
    join_sources,
    new_sweep,
    survey,
    take_turns,
)
from bigkecc.cuttree.default.turns import GATHER, NO_TURN, new_turns
from bigkecc.flow.waves import Flow, count_flows, flow_bytes, new_flow
from bigkecc.reduce.bridges import commonest_label
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.checkpoint import Checkpoint
from bigkecc.runtime.job import Job
from bigkecc.store.lists import Lists, Span, lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency

_NO_NAMES = np.empty(0, np.int64)
_BY_VERTEX = "supply", "rating", "bound", "exact", "owner"
_BATCH_BYTES = 32


def _vertices(keys: Array) -> Array:
    return keys.astype(np.uint32) * np.uint32(GATHER)


def _least_edges(store: Store) -> int:
    return 2 * store.max_degree + store.num_vertices // 16


def store_sweep_bytes(store: Store) -> int:
    size = store.num_vertices
    shared = (SWEEP_BYTES + _BATCH_BYTES // tuning.BATCH_SHARE) * size
    return shared + flow_bytes(size, _least_edges(store)) + lists_bytes(store)


def _count_fields(sweep: Sweep) -> list[tuple[Any, str]]:
    records: Any = sweep.turns.counts, sweep.counts
    return [(record, name) for record in records for name in record.dtype.names]


def _set_counts(sweep: Sweep, values: Iterable[int]) -> None:
    for (record, name), value in zip(_count_fields(sweep), values, strict=False):
        record[name] = value


def _to_save(sweep: Sweep) -> dict[str, Array]:
    counts = np.array([record[name] for record, name in _count_fields(sweep)])
    return {"keys": sweep.turns.keys, "counts": counts} | {
        name: getattr(sweep, name) for name in _BY_VERTEX
    }


def _restored(saved: dict[str, Array], job: Job) -> Sweep:
    arrays: Any = {name: saved.pop(name) for name in _BY_VERTEX}
    sweep = new_sweep(arrays["owner"][:0], job.memory)._replace(
        turns=new_turns(saved.pop("keys")), **arrays
    )
    _set_counts(sweep, saved.pop("counts"))
    return sweep


class _StoreSweep:
    def __init__(self, store: Store, sweep: Sweep, job: Job) -> None:
        self.store, self.sweep, self.job = store, sweep, job
        size = store.num_vertices
        self.free = job.memory.free + SWEEP_BYTES * size
        """What the budget has without the sweep."""
        self.batch = np.empty(size // tuning.BATCH_SHARE + 1, np.int64)
        job.memory.attach(self.batch, _BATCH_BYTES * len(self.batch), "a batch of turns")
        affordable = job.memory.free // (8 * job.threads * flow_bytes(0, 1024)) * 1024
        wanted = max(_least_edges(store), min(size, affordable))
        self.flow_edges = min(wanted, job.limits.search_vertices)
        self.shift = max(tuning.REGION_BITS, size.bit_length() - 16)

    def order(self) -> int:
        """Start afresh, with no source; give the 2-ECC's volume."""
        sweep, job = self.sweep, self.job
        with open_lists(self.store, job, streaming=True) as lists, job.phase("order", lists.arcs):
            volumes = lists.stream(
                lambda _, graph, span: survey(graph, sweep, (span.start, span.stop))
            )
            job.call(sweep.turns.keys.sort)
        _set_counts(sweep, itertools.repeat(0))
        sweep.counts.heavy_owner = -1
        return sum(volumes)

    @contextlib.contextmanager
    def _flows(self) -> Iterator[tuple[Lists, list[Flow]]]:
        store, job, size = self.store, self.job, self.store.num_vertices
        each = flow_bytes(size, self.flow_edges)
        job.memory.require(each + lists_bytes(store), "the flows of this cut tree")
        spare = job.memory.free - each - lists_bytes(store)
        # A thread more is worth less than a store that stays mapped.
        spare -= store.adjacency.nbytes * (store.adjacency.nbytes <= spare)
        workers = min(job.threads, 1 + spare // each)
        flows = [new_flow(size, self.flow_edges, job.memory) for _ in range(workers)]
        with open_lists(store, job) as lists:
            yield lists, flows
        count_flows(job, flows)

    def _visit(
        self,
        lists: Lists,
        tasks: list[tuple[Span | None, Array]],
        step: Callable[[int, Adjacency, Array], object],
        workers: int,
    ) -> None:
        def visit(worker: int, task: tuple[Span | None, Array]) -> None:
            span, keys = task
            graph = contextlib.nullcontext(lists.graphs[worker])
            with lists.window(worker, span) if span else graph as view:
                step(worker, view, keys)

        self.job.map(visit, tasks, min(workers, lists.workers, len(tasks)))

    def _tasks(self, lists: Lists, batch: Array) -> list[tuple[Span | None, Array]]:
        """Sort the batch by region, and cut it. A span is mapped if it holds many of the turns."""
        region = (_vertices(batch) >> self.shift).astype(np.uint16)
        order = region.argsort(kind="stable")
        batch[:] = batch[order]
        step = len(batch) // (tuning.TASKS_PER_WORKER * lists.workers) + 1
        if lists.all_resident or len(batch) < self.store.num_vertices >> tuning.REGION_BITS:
            return [(None, batch[at : at + step]) for at in range(0, len(batch), step)]
        spans = [span._replace(arcs=0) for span in lists.spans()]
        firsts = np.array([span.start >> self.shift for span in spans], np.uint16)
        cuts = itertools.pairwise([*region[order].searchsorted(firsts), len(batch)])
        return [
            (span, batch[at : min(at + step, stop)])
            for span, (start, stop) in zip(spans, cuts, strict=True)
            for at in range(start, stop, step)
        ]

    def _take(self, lists: Lists, flows: list[Flow], batch: Array) -> bool:
        """False if a flow ran out of room."""
        sweep, tasks = self.sweep, self._tasks(lists, batch)

        def take(worker: int, graph: Adjacency, keys: Array) -> None:
            if not flows[worker].counts.out_of_room:
                take_turns(graph, sweep, keys, _NO_NAMES, flows[worker], self.job.progress)

        self._visit(lists, tasks, take, len(flows))
        if any(flow.counts.out_of_room for flow in flows):
            return False
        self._visit(lists, tasks, lambda _, graph, keys: end_batch(graph, sweep, keys, flows[0]), 1)
        return True

    def _require_room_for_sides(self) -> None:
        """Refuse as soon as a side is too large. Those of the strongest vertices come first."""
        vertices, arcs = int(self.sweep.counts.largest_size), int(self.sweep.counts.largest_volume)
        free = self.free - finishing_bytes(self.store)
        require_room(Room.first(vertices, arcs, self.job), free, self.job)

    def run(self, root: int, save: Callable[[], None]) -> None:
        """Take turns until none is left, or a side is heavy; `save` after each batch."""
        sweep, counts, size = self.sweep, self.sweep.counts, 0
        while True:
            with self._flows() as (lists, flows):
                if not sweep.turns.counts.taken:
                    join_sources(lists.graphs[0], sweep, root)
                while size := size or draw_batch(
                    sweep, self.batch[: 1 + sweep.turns.counts.taken // 2]
                ):
                    if not self._take(lists, flows, self.batch[:size]) or counts.heavy_owner >= 0:
                        break
                    self._require_room_for_sides()
                    self.job.advance(size)
                    size = 0
                    save()
            if not size or counts.heavy_owner >= 0:
                return
            del lists, flows
            self.flow_edges *= 2


def sweep_store(
    store: Store, owner: Int32Array, saved: dict[str, Array], checkpoint: Checkpoint, job: Job
) -> tuple[int, Int64Array]:
    """Give the root, and the ratings: -1 outside the largest 2-ECC, which `owner` labels.

    Roots walk from the strongest vertex into each heavy side. As that is slow along a chain, every
    few attempts try a vertex at random, and the walk resumes if it fails. A 2-ECC with no obvious
    centre is better split in a copy, where no cut is found in vain. So if a copy fits, the walk is
    short, and may end with a root of -1 and the 2-ECC left whole like the others. So is a 2-ECC
    with many chains.
    """
    attempt, root, walker, count = saved.pop("roots").tolist() if saved else (1, -1, -1, 0)
    if saved:
        sweep = _restored(saved, job)
    else:
        largest = commonest_label(owner, job)
        require_room_for_components(store, owner, largest, job)
        sweep = new_sweep(owner, job.memory)
        np.not_equal(owner, largest, out=sweep.exact.view(bool))
        np.copyto(sweep.rating, -1, where=sweep.exact.view(bool))
    sweeping = _StoreSweep(store, sweep, job)
    fits = most_sides_bytes(store, job) + finishing_bytes(store) < sweeping.free

    def save() -> None:
        if checkpoint.due():
            checkpoint.save(_to_save(sweep) | {"roots": np.array([attempt, root, walker, count])})

    while True:
        job.figures["roots"], is_trial = attempt, attempt % tuning.TRIAL_EVERY == 0
        has_chains = False
        if not count:
            volume = sweeping.order()
            # The best root leaves no side above a half, which is worth a search if memory is short.
            spared = volume // (4 if fits or attempt > 2 * tuning.TRIAL_EVERY else 2)
            sweep.counts.heavy_volume = volume - spared * (attempt < tuning.MOST_ROOTS)
            count = int(sweep.turns.keys.searchsorted(NO_TURN))
            turn = random.Random(attempt).randrange(count) if is_trial else 0
            root = int(_vertices(sweep.turns.keys[[turn]])[0]) if is_trial or walker < 0 else walker
            has_chains = fits and volume < tuning.SPARSE * count
        if not has_chains:
            with job.phase("sweep", count, "vertices"):
                job.call(sweeping.run, root, save)
            if sweep.counts.heavy_owner < 0:
                return root, sweep.rating
        if has_chains or (attempt >= tuning.FEW_ROOTS and fits):
            np.copyto(owner, root, where=sweep.rating >= 0)
            sweep.rating[:] = -1
            return -1, sweep.rating
        walker = walker if is_trial else int(sweep.counts.heavy_owner)
        attempt, count = attempt + 1, 0
