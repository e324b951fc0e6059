"""The global minimum cut, by rounds of contraction and, where those stall, by local flows.

Rounds must shrink the graph by a fixed share, so they take O(m log n) steps in all. On ladders,
tori and other regular graphs they do not. There the vertices stand in a scattered line, and each
sends flow to those ahead of it: the first one beyond a minimum cut finds that cut's value.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import TypeAlias

import numpy as np

from bigkecc.cuttree import contraction
from bigkecc.cuttree.auto import count_work
from bigkecc.cuttree.contraction import Round
from bigkecc.cuttree.sides import group_by_owner
from bigkecc.flow.dinitz import DONE, begin_flow, finish_flow
from bigkecc.flow.ends import SOURCE_SIDE, UNBOUNDED, rated_ends
from bigkecc.flow.residual import DEMAND, SIDE_STOP, VALUE, Search, new_search
from bigkecc.reduce.forest import COMPONENT_KERNELS, component_labels
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.pulse import Pulse
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, plain_adjacency
from bigkecc.structures.max_queue import MAX_QUEUE_BYTES, new_max_queue

GLOBAL_CUT_BYTES = 24 + MAX_QUEUE_BYTES + 9
"""Per vertex. A contracted copy of the edges is made only if there is room for it."""

_SCATTER = 0.6180339887498949
_LEAST_SHRINKING = 8
_FIRST_ROOM = 1 << 12

_Opener: TypeAlias = Callable[[], AbstractContextManager[Adjacency]]


@kernel
def flow_in_line(
    graph: Adjacency, ahead: Int64Array, best: int, search: Search, side: Bytes, pulse: Pulse
) -> tuple[int, bool]:
    """Give the new best value, with its side in `side` if it is lower, and whether all is done."""
    size, span, state = len(ahead), 1, search.state
    while span < size:
        span *= 2
    stride, ahead[0] = int(span * _SCATTER) | 1, 1
    for turn in range(1, span):
        v = (turn * stride) & (span - 1)
        if v >= size or ahead[v]:
            continue
        ends = rated_ends((v, 0), ahead, search.path[:0], 1, SOURCE_SIDE)
        if not begin_flow(graph, ends, search):
            return best, False
        state[DEMAND] = min(state[DEMAND], best)
        if finish_flow(graph, ends, search, UNBOUNDED, pulse) != DONE:
            return best, False
        if state[VALUE] < best:
            best = state[VALUE]
            for u in range(size):
                side[u] = 0
            for u in search.vertex[: state[SIDE_STOP]]:
                side[u] = 1
        ahead[v] = 1
    return best, True


GLOBAL_CUT_KERNELS = (*COMPONENT_KERNELS, contraction, group_by_owner, flow_in_line)


class _Solver:
    """`group` takes the first graph's vertices to those of the graph that `open` gives."""

    def __init__(self, opener: _Opener, size: int, least_bytes: int, job: Job) -> None:
        self.open, self.size, self.least_bytes, self.job = opener, size, least_bytes, job
        self.group: Int32Array | None = None
        self.best, self.side = UNBOUNDED, np.empty(0, np.uint8)

    def solve(self, floor: int = 0) -> tuple[int, Bytes]:
        """No cut is lighter than `floor`."""
        while True:
            merged, count = self._round(floor)
            if count == 1 or self.best == floor:
                break
            stalled = _LEAST_SHRINKING * (self.size - count) < self.size
            if stalled or not self._contract(merged, count):
                del merged
                self._finish_by_flows()
                break
        return self.best, self.side

    def _keep(self, value: int, side: Bytes) -> None:
        self.best, self.side = int(value), side if self.group is None else side[self.group]

    def _keep_vertices(self, value: int, vertices: Int32Array | int) -> None:
        side = np.zeros(self.size, np.uint8)
        side[vertices] = 1
        self._keep(value, side)

    def _round(self, floor: int) -> tuple[Int32Array, int]:
        job, size, new = self.job, self.size, self.job.memory.array
        state = Round(
            new(size, np.int32, -1), new(size, np.int64), new(size, np.int64), new(size, np.int32)
        )
        job.figures["mas_vertices"] = job.figures.get("mas_vertices", 0) + size
        with self.open() as graph:
            weakest = job.call(contraction.weigh_vertices, graph, state, job.pulse)
        if state.strength[weakest] < self.best:
            self._keep_vertices(state.strength[weakest], weakest)
        if self.best == floor:
            return state.sets, size
        queue = new_max_queue(size, self.best, job.memory)
        with self.open() as graph:
            value, count = job.call(
                contraction.search_and_merge, graph, state, queue, self.best, job.pulse
            )
        if count:
            self._keep_vertices(value, state.order[:count])
        return state.sets, job.call(contraction.number_sets, state)

    def _contract(self, merged: Int32Array, count: int) -> bool:
        """Go on with the contracted graph, if it fits."""
        job, new = self.job, self.job.memory.array
        lists, place = (
            (new(self.size + 1, np.int32), new(self.size, np.int32)),
            new(count, np.int64),
        )
        job.call(group_by_owner, merged, *lists)
        offsets = new(count + 1, np.int64)

        def fill(arcs: int) -> Adjacency:
            into = plain_adjacency(offsets, new(arcs, np.int32, None), new(arcs, np.int64, None))
            with self.open() as graph:
                job.call(contraction.contract, graph, merged, lists, place, into, job.pulse)
            return into

        arcs = int(fill(0).offsets[-1])
        if 12 * arcs + GLOBAL_CUT_BYTES * count + self.least_bytes > job.memory.free:
            return False
        smaller = fill(arcs)
        self.open, self.size, self.least_bytes = lambda: contextlib.nullcontext(smaller), count, 0
        self.group = merged if self.group is None else merged[self.group]
        return True

    def _finish_by_flows(self) -> None:
        job, done = self.job, False
        ahead, side = job.memory.array(self.size, np.int64), job.memory.array(self.size, np.uint8)
        best, room = self.best, min(_FIRST_ROOM, 4 * self.size, job.limits.search_vertices + 4)
        while not done:
            search = new_search(self.size, room, job.memory)
            with self.open() as graph:
                best, done = job.call(flow_in_line, graph, ahead, best, search, side, job.pulse)
            count_work(job, [search])
            del search
            room *= 2
        if best < self.best:
            self._keep(best, side)


def global_cut(store: Store, job: Job) -> tuple[int, Bytes]:
    """The value of a minimum cut, and 1 or 0 for each vertex by its side.

    Most real graphs are in pieces or have a vertex with one edge, which two passes in order show.
    """
    label = component_labels(store, job)
    apart = label != label[0]
    if apart.any():
        return 0, apart.view(np.uint8)
    del label, apart

    @contextlib.contextmanager
    def opened() -> Iterator[Adjacency]:
        with open_lists(store, job) as lists:
            lists.check_all()
            yield lists.graphs[0]

    with job.phase("mincut", store.num_vertices, "vertices"):
        return _Solver(opened, store.num_vertices, lists_bytes(store), job).solve(floor=1)
