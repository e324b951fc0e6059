"""Core numbers: for each vertex, the largest k whose k-core holds it.

Vertices are removed in order of remaining degree, and each list is read once. Without capacities
the levels are counted through, each in waves that follow the store's order, and all threads share a
long wave. With capacities, nearly every level is one vertex, which a heap finds. O(n) memory.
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
from bigkecc.runtime.pulse import Pulse, advance, stopped
from bigkecc.store.lists import Lists, lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures import max_queue, tally
from bigkecc.structures.adjacency import (
    EVERYTHING,
    Adjacency,
    expect_list,
    expect_targets,
    open_list,
)
from bigkecc.structures.max_queue import MaxQueue
from bigkecc.structures.tally import Tally

_AHEAD = 4
_SAMPLE = 16
"""The heap is filled up to the least degree among so many vertices."""
_REPORT_ARCS = 1 << 16

# Places in `Levels.counts`. Threads add to the last, so it has a cache line of its own.
_LEVEL, _REMAINING, _HEAD, _TAIL = 0, 1, 2, 16


class Levels(NamedTuple):
    degree: Int32Array
    """Never left below the current level, so it ends as the core number."""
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
    first, last = open_list(graph, levels.shell[at])
    expect_targets(graph, first, last, levels.degree)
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
            u = widened(vertex_index(graph.targets[arc]))
            if degree[arc_index(u)] > level:
                left = atomic_add(degree, u, -1)
                if left <= level:
                    atomic_add(degree, u, 1)
                elif left == level + 1:
                    found[count], count = u, count + 1
                    if count == len(found):
                        _append(levels, found)
                        count = 0
    _append(levels, found[:count])
    return arcs


@kernel
def peel_by_level(graph: Adjacency, levels: Levels, long_wave: int, pulse: Pulse) -> None:
    """Go on until no vertex remains, or a wave is sure to have over so many arcs."""
    degree, remaining, shell, counts = levels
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
                v = remaining[index] if level else index
                shell[size] = remaining[kept] = v
                size += degree[vertex_index(v)] == level
                kept += degree[vertex_index(v)] > level
            counts[_LEVEL], counts[_REMAINING], counts[_HEAD], counts[_TAIL] = level, kept, 0, size
        else:
            break
        if unreported > _REPORT_ARCS:
            advance(pulse, unreported)
            unreported = 0
            if stopped(pulse):
                return


@kernel
def peel_by_heap(
    graph: Adjacency,
    degree: Tally,
    heap: MaxQueue,
    lists: tuple[Int32Array, Int32Array],
    pulse: Pulse,
) -> None:
    """The heap holds only the weakest vertices, and those that fall in a cascade pass it by."""
    remaining, cascade = lists
    count, level, weakest = len(remaining), -1, 0
    for v in range(count):
        remaining[v] = v
    while not stopped(pulse):
        if not max_queue.queued(heap):
            kept = 0
            for v in remaining[:count]:
                if tally.read(degree, v) > level:
                    remaining[kept], kept = v, kept + 1
            if not kept:
                return
            count, weakest = kept, tally.read(degree, remaining[0])
            for index in range(0, count, count // _SAMPLE + 1):
                weakest = min(weakest, tally.read(degree, remaining[index]))
            for v in remaining[:count]:
                if tally.read(degree, v) <= weakest:
                    max_queue.raise_key(heap, v, -tally.read(degree, v))
        cascade[0] = v = max_queue.pop(heap)
        if tally.read(degree, v) != -heap.key[v]:
            continue
        level, size = -heap.key[v], 1
        while size and not stopped(pulse):
            size -= 1
            first, last = open_list(graph, cascade[size])
            for arc in range(first, last):
                u, before = graph.targets[arc], tally.read(degree, graph.targets[arc])
                if before > level:
                    left = max(before - graph.capacities[arc], level)
                    tally.write(degree, u, left)
                    if left == level:
                        cascade[size], size = u, size + 1
                    elif left <= weakest:
                        max_queue.raise_key(heap, u, -left)
            advance(pulse, last - first)


def cores_bytes(store: Store) -> int:
    state = max_queue.MAX_QUEUE_BYTES * store.weighted
    return core_bytes(store, store.num_vertices) + state * store.num_vertices + lists_bytes(store)


def cores_kernels(store: Store) -> list[object]:
    return [fill_degrees, *([peel_by_heap] if store.weighted else [peel_by_level, peel_wave])]


def _peel_levels(lists: Lists, levels: Levels, job: Job) -> None:
    counts, unit = levels.counts, job.limits.part_arcs // 2
    counts[_LEVEL], counts[_REMAINING] = -1, len(levels.degree)

    def share(worker: int, ends: tuple[int, int]) -> None:
        found = np.empty(min(unit, _REPORT_ARCS) + 1, np.int32)
        job.advance(peel_wave(lists.graphs[worker], levels, *ends, found))

    while True:
        long_wave = unit if lists.workers > 1 else EVERYTHING
        job.call(peel_by_level, lists.graphs[0], levels, long_wave, job.pulse)
        head, tail = counts[[_HEAD, _TAIL]].tolist()
        if head == tail:
            return
        levels.shell[head:tail].sort()
        step = min(unit // int(counts[_LEVEL]), (tail - head) // (4 * lists.workers)) + 1
        job.map(share, itertools.pairwise([*range(head, tail, step), tail]), lists.workers)
        counts[_HEAD] = tail


def compute_cores(store: Store, job: Job) -> Array:
    """Each vertex's core number, in stored capacities."""
    vertices = store.num_vertices
    degree = tally.new_tally(vertices, store.max_strength, job.memory)
    with open_lists(store, job, streaming=True) as lists, job.phase("degrees", lists.arcs):
        lists.stream(lambda _, graph, span: fill_degrees(graph, degree, span.start, span.stop))
    remaining = job.memory.array(vertices, np.int32, None)
    shell = job.memory.array(vertices + 1, np.int32, None)
    heap = max_queue.new_max_queue(vertices * store.weighted, None, job.memory)
    with open_lists(store, job) as lists, job.phase("cores", lists.arcs):
        if store.weighted:
            job.call(peel_by_heap, lists.graphs[0], degree, heap, (remaining, shell), job.pulse)
        else:
            levels = Levels(degree.narrow, remaining, shell, np.zeros(2 * _TAIL, np.int64))
            job.call(_peel_levels, lists, levels, job)
    return tally.tally_values(degree)
