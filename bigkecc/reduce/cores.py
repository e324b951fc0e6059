"""Core numbers: for each vertex, the largest k whose k-core holds it.

Vertices are removed in order of remaining degree, and each list is read once. Without capacities
the levels are counted through, and a level's vertices are visited in the store's order, which keeps
reads close together; with capacities, a heap finds the next vertex. O(n) memory.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.reduce import peel
from bigkecc.runtime.arrays import Array, Int32Array
from bigkecc.runtime.intrinsics import prefetch
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.pulse import Pulse, advance, stopped
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures import max_queue, tally
from bigkecc.structures.adjacency import Adjacency, expect_list, expect_targets, open_list
from bigkecc.structures.max_queue import MaxQueue
from bigkecc.structures.tally import Tally

_AHEAD = 4
_SAMPLE = 16
"""The heap is filled up to the least degree among so many vertices."""
_REPORT_ARCS = 1 << 16


class Levels(NamedTuple):
    degree: Int32Array
    """Never lowered below the current level, so it ends as the core number."""
    remaining: Int32Array
    shell: Int32Array


@kernel
def peel_by_level(graph: Adjacency, levels: Levels, pulse: Pulse) -> None:
    degree, remaining, shell = levels
    count, level, unreported = len(degree), -1, 0
    for v in range(count):
        remaining[v] = v
    while count:
        # A vertex is looked at once per level up to its own, which is at most its degree.
        level += 1
        size = kept = 0
        for index in range(count):
            v = remaining[index]
            shell[size] = remaining[kept] = v
            size += degree[v] == level
            kept += degree[v] > level
        count, head = kept, 0
        while head < size:
            if head + 2 * _AHEAD < size:
                prefetch(graph.offsets, shell[head + 2 * _AHEAD])
                expect_list(graph, shell[head + _AHEAD])
            first, last = open_list(graph, shell[head])
            expect_targets(graph, first, last, degree)
            head += 1
            for arc in range(first, last):
                u = graph.targets[arc]
                left = degree[u]
                degree[u] = left - (left > level)
                if left == level + 1:
                    shell[size] = u
                    size += 1
            unreported += last - first + 1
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
    state = 4 + max_queue.MAX_QUEUE_BYTES if store.weighted else 4
    return (
        peel.core_bytes(store, store.num_vertices) + state * store.num_vertices + lists_bytes(store)
    )


def cores_kernels(store: Store) -> list[object]:
    return [peel.screen, peel_by_heap if store.weighted else peel_by_level]


def compute_cores(store: Store, job: Job) -> Array:
    """Each vertex's core number, in stored capacities."""
    vertices = store.num_vertices
    core = peel.new_core(store, vertices, job)
    with open_lists(store, job, streaming=True) as lists, job.phase("degrees", lists.arcs):
        peel.whole_graph(lists, 0, job, core)
    shell = job.memory.array(vertices + 1, np.int32, None)
    heap = max_queue.new_max_queue(vertices * store.weighted, None, job.memory)
    with open_lists(store, job) as lists, job.phase("cores", lists.arcs):
        if store.weighted:
            job.call(
                peel_by_heap, lists.graphs[0], core.degree, heap, (core.label, shell), job.pulse
            )
        else:
            levels = Levels(core.degree.narrow, core.label, shell)
            job.call(peel_by_level, lists.graphs[0], levels, job.pulse)
    return tally.tally_values(core.degree)
