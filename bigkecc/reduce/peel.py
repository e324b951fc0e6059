"""Remove the vertices that have less than k capacity to live neighbours, on all threads.

Such a vertex lies in no k-core and no kECC, and its going may expose others. The thread that lowers
a degree below k follows the cascade from there, wherever it leads. Each list is read at most three
times, and the parts of a store that hold only weak vertices not at all.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.casts import arc_index, vertex_index, widened
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.store.lists import HeldLists, Lists, open_lists
from bigkecc.store.store import Store
from bigkecc.structures import tally
from bigkecc.structures.adjacency import (
    EVERYTHING,
    Adjacency,
    capacity,
    expect_targets,
    list_length,
    open_below,
    open_list,
)
from bigkecc.structures.tally import Tally

GONE = -1
_SINGLE, _WEAK = 1, -1


class Peeling(NamedTuple):
    leader: Int32Array
    """Negative for the vertices that are gone, as are those beyond its end."""
    size: Int32Array
    """_SINGLE for the vertices that may go; _WEAK if their first count was below k. Less for a
    vertex on a stack: -3 - the next one."""
    degree: Tally


@inline
def strength(graph: Adjacency, v: int) -> int:
    """The capacity of all v's edges."""
    if not graph.weighted:
        return list_length(graph, v)
    total, (first, last) = 0, open_list(graph, v)
    for arc in range(arc_index(first), arc_index(last)):
        total += graph.capacities[arc]
    return total


@kernel
def screen_span(graph: Adjacency, leader: Int32Array, k: int, start: int, stop: int) -> None:
    for v in range(start, stop):
        leader[v] = v if strength(graph, v) >= k else ~v


@kernel
def count_degrees(
    graph: Adjacency, state: Peeling, k: int, start: int, stop: int
) -> tuple[int, int]:
    """Give the arcs of the single vertices, and how many of those are weak."""
    arcs = weak = 0
    for v in range(start, stop):
        if state.size[v] == _SINGLE:
            first, last = open_below(graph, v, len(state.leader), EVERYTHING)
            degree = 0
            for arc in range(arc_index(first), arc_index(last)):
                is_live = state.leader[vertex_index(graph.targets[arc])] >= 0
                degree += capacity(graph, arc) * is_live
                arcs += is_live
            tally.write(state.degree, v, degree)
            state.size[v] = _SINGLE if degree >= k else _WEAK
            weak += degree < k
    return arcs, weak


@kernel
def remove_weak(
    graph: Adjacency, state: Peeling, k: int, vertices: tuple[int, int], progress: Progress
) -> int:
    """Remove the weak ones among these vertices, and their cascades; give the arcs that went."""
    leader, size, degree = state
    arcs = 0
    for weak in range(vertices[0], vertices[1]):
        if size[weak] != _WEAK:
            continue
        size[weak], top = -2, weak
        while top >= 0 and not stopped(progress):
            v, top = top, -3 - size[top]
            leader[v] = ~v
            first, last = open_below(graph, v, len(leader), EVERYTHING)
            expect_targets(graph, first, last, size)
            for arc in range(arc_index(first), arc_index(last)):
                u, amount = widened(graph.targets[arc]), capacity(graph, arc)
                arcs += 2 * (leader[arc_index(u)] >= 0)
                if (
                    size[arc_index(u)] == _SINGLE
                    and k <= tally.take(degree, u, amount) < k + amount
                ):
                    size[u], top = -3 - top, u
    return arcs


def screen(store: Store, k: int, job: Job) -> Int32Array:
    """Each vertex, complemented if its own degree is below k. Stops after the last that is not."""
    leader = job.memory.array(store.strong_prefix(k), np.int32, None)
    with (
        open_lists(store, job, len(leader), streaming=True) as lists,
        job.phase("screen", lists.arcs),
    ):
        lists.stream(lambda _, graph, span: screen_span(graph, leader, k, span.start, span.stop))
    return leader


def peel(lists: Lists | HeldLists, state: Peeling, k: int, job: Job) -> int:
    """Give about how many arcs the single vertices have left."""
    with job.phase("peel", lists.arcs):
        spans = lists.spans()
        counts = lists.stream(
            lambda _, g, span: count_degrees(g, state, k, span.start, span.stop), spans
        )
        weak = [span for span, (_, count) in zip(spans, counts, strict=True) if count]
        gone = lists.stream(
            lambda _, g, span: remove_weak(g, state, k, (span.start, span.stop), job.progress), weak
        )
    return sum(arcs for arcs, _ in counts) - sum(gone)


def core_bytes(store: Store, vertices: int) -> int:
    return vertices * (8 + tally.tally_width(store.max_strength))


class Core(NamedTuple):
    label: Int32Array
    """0 for its vertices. The others are GONE, as are all beyond the end."""
    arcs: int
    """About how many."""


def peel_to_core(store: Store, k: int, job: Job) -> Core:
    leader = screen(store, k, job)
    size = np.greater_equal(leader, 0, out=job.memory.array(len(leader), np.int32, None))
    degree = tally.new_tally(len(leader), store.max_strength, job.memory)
    with open_lists(store, job, len(leader)) as lists:
        arcs = peel(lists, Peeling(leader, size, degree), k, job)
    return Core(np.clip(leader, GONE, 0, out=leader), arcs)
