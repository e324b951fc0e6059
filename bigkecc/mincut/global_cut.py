"""The global minimum cut, by closing the gap between a lower bound and the best cut so far.

The graph has no cut lighter than k exactly if it is one kECC. If it is not, its kECCs are
contracted, which mostly leaves a small graph in memory. Its vertices, or the sides that a sweep
cuts off, give a lighter cut. Two or three values of k settle most graphs. From then on every other
k halves the gap, so no graph needs more than twice as many as its least degree has bits.
"""

import contextlib
import itertools
from contextlib import AbstractContextManager

import numpy as np

from bigkecc.contraction.contracted import Copy
from bigkecc.flow import preflow, records
from bigkecc.flow.preflow import Preflow, read_list
from bigkecc.flow.sweep import sweep
from bigkecc.flow.terminals import UNBOUNDED
from bigkecc.mincut.contraction import Contraction, contract, kecc_leaders
from bigkecc.runtime.arrays import Bytes, Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.store.lists import HeldLists, Lists, lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, capacity, list_length, open_list

_SWEEP_BYTES = preflow.VERTEX_BYTES + 8
GLOBAL_CUT_BYTES = _SWEEP_BYTES + records.EDGE_BYTES + 2
"""Per vertex, for a sweep of the store with flow on one edge for each vertex."""

_HOPEFUL_ROUNDS = 3
_LEAST_SHRINKING = 2


@kernel
def weakest_vertex(graph: Adjacency, start: int, stop: int) -> tuple[int, int]:
    """The least sum of capacities at a vertex of this range, and the first that has it."""
    least, weakest = UNBOUNDED, start
    for v in range(start, stop):
        strength = 0 if graph.weighted else list_length(graph, v)
        if graph.weighted:
            first, last = open_list(graph, v)
            for arc in range(first, last):
                strength += capacity(graph, arc)
        if strength < least:
            least, weakest = strength, v
    return least, weakest


@kernel
def lightest_side(
    graph: Adjacency,
    flow: Preflow,
    vertices: Int32Array,
    hard: Int32Array,
    k: int,
    progress: Progress,
) -> tuple[int, int, int]:
    """Give the value of a cut lighter than k and its side's range in `flow.ball`, or else k.

    A sweep weighs each side without those before it, so they are weighed again in the whole graph:
    each alone, and with all those before it.
    """
    flow.excess[:] = 0
    flow.excess[0] = k
    sides = flow.ball[: sweep(graph, flow, vertices, k, True, hard, progress)]
    best, place = (k, 0, 0), hard
    place[:] = len(sides)
    for at, v in enumerate(sides):
        place[max(v, ~v)] = at
    first = together = 0
    while first < len(sides) and not stopped(progress):
        last, earlier, later = first + 1, 0, 0
        while last < len(sides) and sides[last] >= 0:
            last += 1
        sides[first] = ~sides[first]
        for v in sides[first:last]:
            start, stop = read_list(graph, flow, v)
            for arc in range(start, stop):
                earlier += capacity(graph, arc) * (place[graph.targets[arc]] < first)
                later += capacity(graph, arc) * (place[graph.targets[arc]] >= last)
        together += later - earlier
        if earlier + later < best[0]:
            best = (earlier + later, first, last)
        if together < best[0] and last < len(vertices):
            best = (together, 0, last)
        first = last
    return best


class _Search:
    """The best cut so far, and the graph that holds all lighter ones: the store, or a copy."""

    def __init__(self, store: Store, job: Job) -> None:
        self.store, self.job, self.size = store, job, store.num_vertices
        self.copy: Contraction | None = None
        self.best, self.side = UNBOUNDED, np.empty(0, np.uint8)
        self._try_vertices()

    def _lists(self, streaming: bool) -> AbstractContextManager[Lists | HeldLists]:
        if self.copy:
            return contextlib.nullcontext(HeldLists(*Copy.of(self.copy.graph, self.job), self.job))
        return open_lists(self.store, self.job, streaming=streaming)

    def _keep(self, value: int, vertices: Int32Array | int) -> None:
        if value < self.best:
            side = self.job.memory.array(self.size, np.uint8)
            side[vertices] = 1
            self.best, self.side = int(value), side[self.copy.group] if self.copy else side

    def _try_vertices(self) -> None:
        with self._lists(streaming=True) as lists, self.job.phase("screen", lists.arcs):
            found = lists.stream(
                lambda _, graph, span: weakest_vertex(graph, span.start, span.stop)
            )
        self._keep(*min(found))

    def _sweep(self, k: int) -> None:
        job, size = self.job, self.size
        job.prepare(lightest_side)
        spare = job.memory.free - _SWEEP_BYTES * size - lists_bytes(self.store) * (not self.copy)
        room = max(size, spare // 2 // records.EDGE_BYTES)
        arcs = len(self.copy.graph.targets) if self.copy else self.store.num_arcs
        flow = preflow.new_preflow(size, min(room, arcs // 2), job.memory)
        vertices, hard = job.memory.count_up(size), job.memory.array(size + 1, np.int32, None)
        with self._lists(streaming=False) as lists, job.phase("sweep"):
            lists.check_all()
            value, start, stop = job.call(
                lightest_side, lists.graphs[0], flow, vertices, hard, k, job.progress
            )
        if flow.counts.out_of_room:
            raise preflow.lack_of_room(room, arcs, job.memory)
        job.count("arcs_read", flow.counts.arcs_read)
        if stop:
            self._keep(value, flow.ball[start:stop])

    def finds_cut_below(self, k: int) -> bool:
        """Lower the best cut to less than k, if the graph has such a cut."""
        if not self.copy:
            store, job = self.store, self.job
            leader = kecc_leaders(store, k, job)
            if not leader.any():
                return False
            most_arcs = store.num_arcs // _LEAST_SHRINKING
            self.copy = contract(store, leader, most_arcs, GLOBAL_CUT_BYTES, job)
            del leader
            if self.copy:
                self.size = len(self.copy.graph.offsets) - 1
                self._try_vertices()
        if self.best >= k:
            self._sweep(k)
        return self.best < k


def global_cut(store: Store, job: Job) -> tuple[int, Bytes]:
    """The value of a minimum cut of a connected graph, and 1 or 0 for each vertex by its side."""
    job.prepare(weakest_vertex)
    search, floor, rounds = _Search(store, job), 1, itertools.count()
    while floor < search.best:
        turn = next(rounds)
        halving = turn >= _HOPEFUL_ROUNDS and turn % 2
        k = (floor + search.best + 1) // 2 if halving else search.best
        if not search.finds_cut_below(k):
            floor = k
    return search.best, search.side
