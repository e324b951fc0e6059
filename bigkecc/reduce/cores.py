"""Core numbers: for each vertex, the largest k whose k-core holds it.

Vertices are removed in order of remaining degree, and each list is read once. A level goes in waves
that follow the store's order, and all threads share a long wave. Without capacities the levels are
counted through. With them, a queue of the weakest vertices gives the next. O(n) memory.
"""

import itertools
from typing import NamedTuple

import numpy as np

from bigkecc.reduce.peel import core_bytes, strength
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.casts import arc_index, vertex_index, widened
from bigkecc.runtime.intrinsics import atomic_add, prefetch
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress, advance, stopped
from bigkecc.store.lists import Lists, lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures import max_queue, tally
from bigkecc.structures.adjacency import (
    EVERYTHING,
    Adjacency,
    capacity,
    expect_list,
    expect_targets,
    open_list,
)
from bigkecc.structures.max_queue import MOST_BUCKETS, MaxQueue
from bigkecc.structures.tally import Tally

_AHEAD = 4
_SAMPLE = 16
"""The queue is filled up to the least degree among so many vertices."""
_REPORT_ARCS = 1 << 16

# Places in `Levels.counts`. Threads add to the last, so it has a cache line of its own.
_LEVEL, _REMAINING, _HEAD, _CEILING, _BUCKETS, _TAIL = 0, 1, 2, 3, 4, 16


class Levels(NamedTuple):
    degree: Tally
    """A vertex's core number, once its list has been read."""
    remaining: Int32Array
    shell: Int32Array
    """The vertices of the current level. Those from _HEAD to _TAIL are the next wave."""
    counts: Int64Array


@kernel
def fill_degrees(graph: Adjacency, degree: Tally, start: int, stop: int) -> None:
    for v in range(start, stop):
        tally.write(degree, v, strength(graph, v))


@inline
def _open(graph: Adjacency, levels: Levels, at: int, stop: int) -> tuple[np.uint64, np.uint64]:
    """The arcs of one vertex of a wave that ends at `stop`."""
    if at + 2 * _AHEAD < stop:
        prefetch(graph.offsets, levels.shell[at + 2 * _AHEAD])
        expect_list(graph, levels.shell[at + _AHEAD])
    tally.write(levels.degree, levels.shell[at], levels.counts[_LEVEL])
    first, last = open_list(graph, levels.shell[at])
    expect_targets(graph, first, last, levels.degree.narrow)
    return arc_index(first), arc_index(last)


@inline
def _append(levels: Levels, found: Int32Array) -> None:
    at = atomic_add(levels.counts, _TAIL, len(found))
    for index in range(len(found)):
        levels.shell[at + index] = found[index]


@kernel
def peel_wave(graph: Adjacency, levels: Levels, start: int, stop: int, found: Int32Array) -> int:
    """One thread's share of a wave. It gathers the next wave in `found`, and gives its arcs."""
    degree, level, arcs, count = levels.degree, levels.counts[_LEVEL], 0, widened(0)
    for at in range(start, stop):
        first, last = _open(graph, levels, at, stop)
        arcs += widened(last - first)
        for arc in range(first, last):
            u, amount = widened(vertex_index(graph.targets[arc])), capacity(graph, arc)
            if (
                tally.read(degree, u) > level
                and 0 < tally.take(degree, u, amount) - level <= amount
            ):
                found[count], count = u, count + 1
                if count == len(found):
                    _append(levels, found)
                    count = 0
    _append(levels, found[:count])
    return arcs


@kernel
def peel_by_level(graph: Adjacency, levels: Levels, long_wave: int, progress: Progress) -> None:
    """Go on until no vertex remains, or a wave is sure to have over so many arcs."""
    (degree, _), remaining, shell, counts = levels
    unreported = 0
    while (counts[_TAIL] - counts[_HEAD]) * counts[_LEVEL] <= long_wave:
        if counts[_HEAD] < counts[_TAIL]:
            level, size = counts[_LEVEL], counts[_TAIL]
            first, last = _open(graph, levels, counts[_HEAD], size)
            for arc in range(first, last):
                u = vertex_index(graph.targets[arc])
                left = degree[u]
                degree[u] = left - (left > level)
                if left == level + 1:
                    shell[size], size = u, size + 1
            counts[_HEAD], counts[_TAIL] = counts[_HEAD] + 1, size
            unreported += widened(last - first) + 1
        elif counts[_REMAINING]:
            # A vertex is looked at once per level up to its own, which is at most its degree.
            level, size, kept = counts[_LEVEL] + 1, 0, 0
            for index in range(counts[_REMAINING]):
                v = remaining[index]
                shell[size] = remaining[kept] = v
                size += degree[vertex_index(v)] == level
                kept += degree[vertex_index(v)] > level
            counts[_LEVEL], counts[_REMAINING], counts[_HEAD], counts[_TAIL] = level, kept, 0, size
        else:
            break
        if unreported > _REPORT_ARCS:
            advance(progress, unreported)
            unreported = 0
            if stopped(progress):
                return


@inline
def _in_use(queue: MaxQueue, levels: Levels) -> MaxQueue:
    heads = queue.heads[: levels.counts[_BUCKETS]]
    return MaxQueue(queue.key, queue.back, queue.forward, heads, queue.counts)


@inline
def _refill(queue: MaxQueue, levels: Levels) -> None:
    """Queue the weakest vertices by how far they are below a ceiling; in buckets, if those do."""
    (degree, remaining, _, counts), kept, ceiling = levels, 0, widened(2**63 - 1)
    for v in remaining[: counts[_REMAINING]]:
        remaining[kept] = v
        kept += tally.read(degree, v) > counts[_LEVEL]
    for index in range(0, kept, kept // _SAMPLE + 1):
        ceiling = min(ceiling, tally.read(degree, remaining[index]))
    counts[_REMAINING], counts[_CEILING] = kept, ceiling
    counts[_BUCKETS] = len(queue.heads) * (ceiling - counts[_LEVEL] < len(queue.heads))
    for v in remaining[:kept]:
        if tally.read(degree, v) <= ceiling:
            max_queue.raise_key(_in_use(queue, levels), v, ceiling - tally.read(degree, v))


@kernel
def peel_by_queue(
    graph: Adjacency, levels: Levels, long_wave: int, queue: MaxQueue, progress: Progress
) -> None:
    """The same with capacities, for a wave of so many vertices. A cascade passes the queue by."""
    degree, _, shell, counts = levels
    while max_queue.queued(queue):  # which other threads have made stale
        max_queue.pop(_in_use(queue, levels))
    counts[_CEILING] = -1
    while counts[_TAIL] - counts[_HEAD] <= long_wave and not stopped(progress):
        level, size, weakest = counts[_LEVEL], counts[_TAIL], _in_use(queue, levels)
        if counts[_HEAD] < size:
            first, last = _open(graph, levels, counts[_HEAD], size)
            for arc in range(first, last):
                u = widened(vertex_index(graph.targets[arc]))
                if tally.read(degree, u) > level:
                    left = tally.read(degree, u) - graph.capacities[arc]
                    tally.write(degree, u, left)
                    if left <= level:
                        shell[size], size = u, size + 1
                    elif left <= counts[_CEILING]:
                        max_queue.raise_key(weakest, u, counts[_CEILING] - left)
            counts[_HEAD], counts[_TAIL] = counts[_HEAD] + 1, size
            advance(progress, widened(last - first))
        elif max_queue.queued(queue):
            counts[_HEAD] = size = 0
            while max_queue.queued(queue):
                v = max_queue.pop(weakest)
                own = tally.read(degree, v)
                if size and own > counts[_LEVEL]:
                    max_queue.raise_key(weakest, v, queue.key[v])
                    break
                if own > level:
                    counts[_LEVEL], shell[size], size = own, v, size + 1
            counts[_TAIL] = size
        elif counts[_REMAINING]:
            _refill(queue, levels)
        else:
            break


def cores_bytes(store: Store) -> int:
    state = max_queue.MAX_QUEUE_BYTES * store.weighted
    return core_bytes(store, store.num_vertices) + state * store.num_vertices + lists_bytes(store)


def cores_kernels(store: Store) -> list[object]:
    return [fill_degrees, peel_wave, peel_by_queue if store.weighted else peel_by_level]


def _peel_levels(lists: Lists, levels: Levels, queue: MaxQueue, job: Job) -> None:
    counts, store, graph = levels.counts, lists.store, lists.graphs[0]
    counts[_LEVEL], counts[_REMAINING] = -1, len(levels.remaining)
    arcs = job.limits.part_arcs // 2 if lists.workers > 1 else EVERYTHING
    unit = job.limits.part_arcs // 2 // (store.num_arcs // max(store.num_vertices, 1) + 1) + 1
    # The queue is filled again after a shared wave, so that must be worth a pass.
    vertices = max(unit, store.num_vertices // _SAMPLE**2) if lists.workers > 1 else EVERYTHING

    def share(worker: int, ends: tuple[int, int]) -> None:
        found = np.empty(min(unit, _REPORT_ARCS), np.int32)
        job.advance(peel_wave(lists.graphs[worker], levels, *ends, found))

    while True:
        if store.weighted:
            job.call(peel_by_queue, graph, levels, vertices, queue, job.progress)
        else:
            job.call(peel_by_level, graph, levels, arcs, job.progress)
        head, tail = counts[[_HEAD, _TAIL]].tolist()
        if head == tail:
            return
        levels.shell[head:tail].sort()
        step = min(unit, (tail - head) // (4 * lists.workers)) + 1
        job.map(share, itertools.pairwise([*range(head, tail, step), tail]), lists.workers)
        counts[_HEAD] = tail


def compute_cores(store: Store, job: Job) -> Array:
    """Each vertex's core number, in stored capacities."""
    vertices = store.num_vertices
    degree = tally.new_tally(vertices, store.max_strength, job.memory)
    with open_lists(store, job, streaming=True) as lists, job.phase("degrees", lists.arcs):
        lists.stream(lambda _, graph, span: fill_degrees(graph, degree, span.start, span.stop))
    shell, counts = job.memory.array(vertices + 1, np.int32, None), np.zeros(2 * _TAIL, np.int64)
    levels = Levels(degree, job.memory.count_up(vertices), shell, counts)
    queue = max_queue.new_max_queue(vertices * store.weighted, MOST_BUCKETS - 1, job.memory)
    with open_lists(store, job) as lists, job.phase("cores", lists.arcs):
        job.call(_peel_levels, lists, levels, queue, job)
    return tally.tally_values(degree)
