"""Sweep the largest block on the store itself, on all threads, with no copy of its edges.

Each batch is half as large as all before it, and takes its turns in the store's order, a region at
a time. So the sweep is a few dozen passes, most of them sparse. A side with most of the block in it
shows that the root is badly placed, and the sweep starts again from another.
"""

import contextlib
import itertools
import random
from collections.abc import Callable, Iterator

import numpy as np

from bigkecc.cuttree.default.finishing import (
    finishing_bytes,
    most_sides_bytes,
    require_room,
    require_room_for_blocks,
)
from bigkecc.cuttree.default.recursion import Room
from bigkecc.cuttree.default.sweep import (
    HEAVY_OWNER,
    HEAVY_VOLUME,
    LARGEST_SIZE,
    LARGEST_VOLUME,
    SWEEP_BYTES,
    Sweep,
    draw_batch,
    end_batch,
    join_sources,
    new_sweep,
    survey,
    take_turns,
)
from bigkecc.cuttree.default.turns import GATHER, NEXT, NO_TURN
from bigkecc.flow.waves import Flow, count_flows, flow_bytes, new_flow
from bigkecc.reduce.bridges import commonest_label
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.checkpoint import Checkpoint
from bigkecc.runtime.job import Job
from bigkecc.store.lists import Lists, Span, lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency

_NO_NAMES = np.empty(0, np.int64)
_BATCH_SHARE, _BATCH_BYTES = 8, 32
_REGION_BITS = 12
"""Turns keep their order among so many vertices, whose lists fit in the cache together."""
_TASKS_PER_WORKER = 8
_MOST_ROOTS = 48
"""After this many roots, a sweep accepts sides of any size."""
_TRIAL_EVERY = 3
_FEW_ROOTS = 2
_SPARSE = 3
"""A block of a lower mean degree has chains, which only a copy can contract."""


def _vertices(keys: Array) -> Array:
    return keys.astype(np.uint32) * np.uint32(GATHER)


def _least_edges(store: Store) -> int:
    return 2 * store.max_degree + store.num_vertices // 16


def store_sweep_bytes(store: Store) -> int:
    size = store.num_vertices
    shared = (SWEEP_BYTES + _BATCH_BYTES // _BATCH_SHARE) * size
    return shared + flow_bytes(size, _least_edges(store)) + lists_bytes(store)


class _StoreSweep:
    def __init__(self, store: Store, sweep: Sweep, job: Job) -> None:
        self.store, self.sweep, self.job = store, sweep, job
        size = store.num_vertices
        self.free = job.memory.free + SWEEP_BYTES * size
        """What the budget has without the sweep."""
        self.batch = np.empty(size // _BATCH_SHARE + 1, np.int64)
        job.memory.attach(self.batch, _BATCH_BYTES * len(self.batch), "a batch of turns")
        affordable = job.memory.free // (8 * job.threads * flow_bytes(0, 1024)) * 1024
        wanted = max(_least_edges(store), min(size, affordable))
        self.flow_edges = min(wanted, job.limits.search_vertices)
        self.shift = max(_REGION_BITS, size.bit_length() - 16)

    def order(self) -> int:
        """Start afresh, with no source; give the block's volume."""
        sweep, job = self.sweep, self.job
        with open_lists(self.store, job, streaming=True) as lists, job.phase("order", lists.arcs):
            volumes = lists.stream(
                lambda _, graph, span: survey(graph, sweep, (span.start, span.stop))
            )
            job.call(sweep.keys.sort)
        sweep.counts[:], sweep.counts[HEAVY_OWNER] = 0, -1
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
        step = len(batch) // (_TASKS_PER_WORKER * lists.workers) + 1
        if lists.all_resident or len(batch) < self.store.num_vertices >> _REGION_BITS:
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
        vertices, arcs = self.sweep.counts[[LARGEST_SIZE, LARGEST_VOLUME]].tolist()
        free = self.free - finishing_bytes(self.store)
        require_room(Room.first(vertices, arcs, self.job), free, self.job)

    def run(self, root: int, save: Callable[[], None]) -> None:
        """Take turns until none is left, or HEAVY_OWNER is set; `save` after each batch."""
        sweep, counts, size = self.sweep, self.sweep.counts, 0
        while True:
            with self._flows() as (lists, flows):
                if not counts[NEXT]:
                    join_sources(lists.graphs[0], sweep, root)
                while size := size or draw_batch(sweep, self.batch[: 1 + counts[NEXT] // 2]):
                    if not self._take(lists, flows, self.batch[:size]) or counts[HEAVY_OWNER] >= 0:
                        break
                    self._require_room_for_sides()
                    self.job.advance(size)
                    size = 0
                    save()
            if not size or counts[HEAVY_OWNER] >= 0:
                return
            del lists, flows
            self.flow_edges *= 2


def sweep_store(
    store: Store, owner: Int32Array, saved: dict[str, Array], checkpoint: Checkpoint, job: Job
) -> tuple[int, Int64Array]:
    """Give the root, and the ratings: -1 outside the largest block, which `owner` labels.

    Roots walk from the strongest vertex into each heavy side. As that is slow along a chain, every
    few attempts try a vertex at random, and the walk resumes if it fails. A block with no obvious
    centre is better split in a copy, where no cut is found in vain. So if a copy fits, the walk is
    short, and may end with a root of -1 and the block left whole like the others. So is a block
    with many chains.
    """
    attempt, root, walker, count = saved.pop("roots").tolist() if saved else (1, -1, -1, 0)
    if saved:
        sweep = Sweep(*map(saved.pop, Sweep._fields))
    else:
        largest = commonest_label(owner, job)
        require_room_for_blocks(store, owner, largest, job)
        sweep = new_sweep(owner, job.memory)
        np.not_equal(owner, largest, out=sweep.exact.view(bool))
        np.copyto(sweep.rating, -1, where=sweep.exact.view(bool))
    sweeping = _StoreSweep(store, sweep, job)
    fits = most_sides_bytes(store, job) + finishing_bytes(store) < sweeping.free

    def save() -> None:
        if checkpoint.due():
            checkpoint.save(sweep._asdict() | {"roots": np.array([attempt, root, walker, count])})

    while True:
        job.figures["roots"], is_trial = attempt, attempt % _TRIAL_EVERY == 0
        has_chains = False
        if not count:
            volume = sweeping.order()
            # The best root leaves no side above a half, which is worth a search if memory is short.
            spared = volume // (4 if fits or attempt > 2 * _TRIAL_EVERY else 2)
            sweep.counts[HEAVY_VOLUME] = volume - spared * (attempt < _MOST_ROOTS)
            count = int(sweep.keys.searchsorted(NO_TURN))
            turn = random.Random(attempt).randrange(count) if is_trial else 0
            root = int(_vertices(sweep.keys[[turn]])[0]) if is_trial or walker < 0 else walker
            has_chains = fits and volume < _SPARSE * count
        if not has_chains:
            with job.phase("sweep", count, "vertices"):
                job.call(sweeping.run, root, save)
            if sweep.counts[HEAVY_OWNER] < 0:
                return root, sweep.rating
        if has_chains or (attempt >= _FEW_ROOTS and fits):
            np.copyto(owner, root, where=sweep.rating >= 0)
            sweep.rating[:] = -1
            return -1, sweep.rating
        walker = walker if is_trial else int(sweep.counts[HEAVY_OWNER])
        attempt, count = attempt + 1, 0
