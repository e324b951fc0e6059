"""Load as many clusters in a pass as the budget holds, and solve them in batches.

A batch is a small graph of its own, so it can go to a thread or to a worker, and only the batches
in hand have any state. Those that are done are kept in a checkpoint.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bigkecc.contraction.rows import ARC_BYTES
from bigkecc.refine import tuning
from bigkecc.refine.order import VertexOrder, even_ranges
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.casts import arc_index, vertex_index
from bigkecc.runtime.checkpoint import Checkpoint
from bigkecc.runtime.intrinsics import atomic_add
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.shared import store_key
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, capacity, open_list, plain_adjacency

_REMAINDER_PLACE_BYTES = 64
"""If the regions of a huge piece take none of it, all is contracted and copied once more."""
_NEEDS_BYTES = 16
"""For each vertex of a batch's largest cluster: what a piece of that size needs."""

Columns: TypeAlias = dict[str, Array]


class Batch(NamedTuple):
    """Whole clusters, with their places numbered from 0."""

    graph: Adjacency
    """Its lists ascend."""
    starts: Int64Array
    weight: Int32Array
    largest: int
    """The vertices of its largest cluster."""
    first_place: int = 0
    regions: Int64Array = np.empty(0, np.int64)
    """Where those of a huge cluster start."""


class Solver(NamedTuple):
    name: str
    solve: Callable[[Any, Batch, Job], Columns]
    """Gives a batch's rows of the results, by name."""
    options: Any
    """Its first argument, which also tells one checkpoint from another."""
    place_bytes: int
    arc_bytes: int


class Loaded(NamedTuple):
    """A batch as views of a load, with unsorted lists and the places of the whole order."""

    starts: Int64Array
    weight: Int32Array
    largest: int
    regions: Int64Array
    offsets: Int64Array
    targets: Int32Array
    capacities: Int64Array | None


@kernel
def copy_span(
    graph: Adjacency, order: VertexOrder, first_place: int, into: Adjacency, span: tuple[int, int]
) -> None:
    """Append to the lists of the places that `into` holds; its offsets are their ends so far."""
    for v in range(span[0], span[1]):
        own = order.place[v]
        if not 0 <= own - first_place < len(into.offsets):
            continue
        is_shared = len(order.weight) > 0 and order.weight[own] > 1
        first, last = open_list(graph, v)
        at = into.offsets[own - first_place]
        for arc in range(arc_index(first), arc_index(last)):
            u = vertex_index(graph.targets[arc])
            if (
                order.cluster[u] == order.cluster[v]
                and order.place[u] != own
                and capacity(graph, arc)
            ):
                if is_shared:
                    at = atomic_add(into.offsets, own - first_place, 1)
                into.targets[at] = order.place[u]
                if into.weighted:
                    into.capacities[at] = capacity(graph, arc)
                at += 1


@kernel
def sort_lists(given: Adjacency, first_place: int, into: Adjacency) -> None:
    """Transpose the graph, which sorts its lists, and merge parallel arcs."""
    count, base, offsets = len(given.offsets) - 1, given.offsets[0], into.offsets
    for v in range(count):
        offsets[v + 1] = given.offsets[v] - base
    for v in range(count):
        for arc in range(given.offsets[v] - base, given.offsets[v + 1] - base):
            end = arc_index(given.targets[arc] - first_place + 1)
            into.targets[offsets[end]] = v
            if into.weighted:
                into.capacities[offsets[end]] = capacity(given, arc)
            offsets[end] += 1
    start = at = offsets[0] = 0
    for v in range(count if into.weighted else 0):
        for arc in range(start, offsets[v + 1]):
            if at > offsets[v] and into.targets[at - 1] == into.targets[arc]:
                into.capacities[at - 1] += into.capacities[arc]
            else:
                into.targets[at], into.capacities[at] = into.targets[arc], into.capacities[arc]
                at += 1
        start, offsets[v + 1] = offsets[v + 1], at


def _solve(solver: Solver, loaded: Loaded, job: Job) -> Columns:
    memory, first, arcs = job.memory, int(loaded.starts[0]), len(loaded.targets)
    places = len(loaded.offsets) - 1
    weight = memory.array(places, np.int32, 1)
    weight[: len(loaded.weight)] = loaded.weight
    weighted = loaded.capacities is not None or weight.max(initial=1) > 1
    graph = plain_adjacency(
        memory.array(places + 1, np.int64, None),
        memory.array(arcs, np.int32, None),
        memory.array(arcs, np.int64, None) if weighted else None,
    )
    given = (
        column if column is None else np.require(column, None, ["C", "A", "W"])
        for column in loaded[4:]
    )
    job.call(sort_lists, plain_adjacency(*given), first, graph)  # type: ignore[arg-type]
    batch = Batch(
        graph, loaded.starts - first, weight, loaded.largest, first, loaded.regions - first
    )
    with memory.reserve(_NEEDS_BYTES * loaded.largest, "a batch of clusters"):
        return solver.solve(solver.options, batch, job)


def load(store: Store, order: VertexOrder, ranges: list[tuple[int, int]], job: Job) -> list[Loaded]:
    """These batches, which are in ascending order, by one pass."""
    start, stop = order.starts[[ranges[0][0], ranges[-1][1]]].tolist()
    base, memory = order.offsets[start], job.memory
    arcs = int(order.offsets[stop] - base)
    into = plain_adjacency(
        np.subtract(
            order.offsets[start:stop], base, out=memory.array(stop - start, np.int64, None)
        ),
        memory.array(arcs, np.int32, None),
        memory.array(arcs, np.int64, None) if store.weighted else None,
    )
    with open_lists(store, job, streaming=True) as lists, job.phase("load", lists.arcs):
        lists.stream(lambda _, g, span: copy_span(g, order, start, into, (span.start, span.stop)))
    job.count("loads", 1)

    def view(first: int, last: int) -> Loaded:
        starts = order.starts[first : last + 1]
        offsets = order.offsets[starts[0] : starts[-1] + 1]
        own = slice(offsets[0] - base, offsets[-1] - base)
        weight, largest = order.weight[starts[0] : starts[-1]], int(order.sizes[first:last].max())
        capacities = into.capacities[own] if store.weighted else None
        regions = order.regions[slice(*order.regions.searchsorted(starts[[0, -1]]))]
        return Loaded(starts, weight, largest, regions, offsets, into.targets[own], capacities)

    return [view(*each) for each in ranges]


def _batch_bytes(solver: Solver, weighted: bool, places: Any, arcs: Any, largest: Any) -> Any:
    copies = 1 + (largest > tuning.LARGE)
    lists = copies * (32 * places + (12 if weighted else 4) * arcs + (1 << 20))
    return lists + solver.place_bytes * places + solver.arc_bytes * arcs + _NEEDS_BYTES * largest


def _load_bytes(store: Store, places: Any, arcs: Any) -> Any:
    return 8 * places + (12 if store.weighted else 4) * arcs


def solving_bytes(store: Store, solver: Solver, places: int, arcs: int, job: Job) -> int:
    """Enough for `solve_batches` if no cluster is larger than this, contracted or not."""
    small = min(job.limits.part_arcs // 2, store.num_vertices)
    places, arcs = min(places + small, store.num_vertices), min(arcs + 2 * small, store.num_arcs)
    held = _load_bytes(store, places, arcs) + lists_bytes(store, streaming=True)
    held += (places > tuning.HUGE) * (_REMAINDER_PLACE_BYTES * places + 2 * ARC_BYTES * arcs)
    return int(held + _batch_bytes(solver, True, places, arcs, places))


def plan_loads(
    store: Store, order: VertexOrder, solver: Solver, job: Job
) -> tuple[list[list[tuple[int, int]]], int]:
    """The batches of each load, as ranges of clusters; and how many threads have room."""
    job.memory.measure()  # Reading the clusters leaves freed pages in the heap.
    free = job.memory.free - lists_bytes(store, streaming=True)
    with job.memory.reserve(16 * len(order.starts), "the clusters"):
        size = order.starts + order.offsets[order.starts]
        threads = job.remote.slots() if job.remote else job.threads
        step = min(
            int(size[-1]) // (tuning.BATCHES_PER_WORKER * threads) + job.limits.part_arcs // 64,
            job.limits.part_arcs // 2,
            max(free, 0) // (8 * threads * solver.place_bytes),
        )
        huge = np.flatnonzero(order.sizes > tuning.HUGE)
        ranges = even_ranges(size, max(step, job.limits.part_arcs // 256, 1), huge)
    firsts = np.array([first for first, _ in ranges] + [len(order.sizes)])
    places, arcs = np.diff(order.starts[firsts]), np.diff(order.offsets[order.starts[firsts]])
    largest = np.maximum.reduceat(order.sizes, firsts[:-1]).astype(np.int64)
    weighted = store.weighted or len(order.weight) > 0
    in_hand = np.sort(_batch_bytes(solver, weighted, places, arcs, largest))[::-1].cumsum()
    held = _load_bytes(store, places, arcs)
    if job.remote:  # Only results are in hand, and the arrays on their way.
        in_hand = np.sort(2 * held + 32 * places)[::-1].cumsum()
    least = lists_bytes(store, streaming=True) + int(in_hand[0] + held.max())
    enough = solving_bytes(store, solver, int(places.max()), int(arcs.max()), job)
    job.memory.require(least, "the edges of the largest cluster", enough + 16 * int(largest.max()))
    workers = max(1, int(np.searchsorted(in_hand[:threads], (free - held.max()) * 3 // 4)))
    before, loads, first = np.r_[0, held.cumsum()], [], 0
    while first < len(ranges):
        stop = (
            int(np.searchsorted(before, before[first] + free - in_hand[workers - 1], "right")) - 1
        )
        loads.append(ranges[first:stop])
        first = stop
    return loads, workers


def solve_batches(
    store: Store,
    order: VertexOrder,
    solver: Solver,
    by_place: Columns,
    by_cluster: Columns,
    job: Job,
) -> None:
    """Fill the columns."""
    if not len(order.sizes):
        return
    done = job.memory.array(len(order.sizes), np.bool_)
    columns = by_place | by_cluster | {"done": done}
    key = job.tmp and (store_key(store), solver.options, [*columns], order.starts, order.place)
    checkpoint, lock = Checkpoint(job, solver.name, key), threading.Lock()
    saved = checkpoint.load() or {}
    while saved:
        np.copyto(columns[(name := next(iter(saved)))], saved.pop(name))

    def keep(numbers: tuple[int, int], rows: Columns) -> None:
        clusters, places = slice(*numbers), slice(*order.starts[list(numbers)])
        with lock:
            for name, values in rows.items():
                columns[name][places if name in by_place else clusters] = values
            done[clusters] = True
            if checkpoint.due():
                checkpoint.save(columns)

    def solve_load(ranges: list[tuple[int, int]], workers: int) -> None:
        # The largest first, so that no thread starts on one when the others are nearly done.
        todo = sorted(
            zip(ranges, load(store, order, ranges, job), strict=True),
            key=lambda each: -len(each[1].targets),
        )
        solve = functools.partial(_solve, solver)
        for at in range(len(todo) - 1, -1, -1):
            if not job.remote and np.diff(todo[at][1].starts).max() > tuning.HUGE:
                with job.phase(solver.name):
                    keep(todo[at][0], solve(todo.pop(at)[1], job))
        with job.phase(solver.name, sum(len(each.offsets) - 1 for _, each in todo), "vertices"):
            if job.remote:
                for index, rows in job.remote.each(solve, (loaded for _, loaded in todo)):
                    keep(todo[index][0], rows)
                    job.advance(len(todo[index][1].offsets) - 1)
            else:
                job.map(lambda _, each: keep(each[0], solve(each[1], job)), todo, workers)

    loads, workers = plan_loads(store, order, solver, job)
    for ranges in loads:
        if left := [each for each in ranges if not done[each[0] : each[1]].all()]:
            solve_load(left, workers)
    checkpoint.finish()
