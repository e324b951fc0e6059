"""Hand a store's adjacency lists to kernels, keeping the mapped pages within the budget.

A kernel may touch the resident prefix, where any hubs are, and the span that it is streaming;
any other list reaches it through a read call. Spans are checked before their first use, and their
pages are dropped afterwards unless the store is small.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from bigkecc.runtime.arrays import Array
from bigkecc.runtime.intrinsics import CAN_READ_AT
from bigkecc.runtime.job import Job
from bigkecc.runtime.sizes import MIB
from bigkecc.store.group import HUGE_PAGE, damaged
from bigkecc.store.store import FIRST_ARC, FIRST_BYTE, FIRST_VERTEX, Store
from bigkecc.structures import adjacency
from bigkecc.structures.adjacency import Adjacency
from bigkecc.structures.codec import BLOCK, PADDING

Result = TypeVar("Result")

_SPAN_BYTES = 4 * MIB
_SPAN_VERTICES = _SPAN_BYTES // 8
_SPANS_PER_WORKER = 8
_SMALL_STORE = 64 * MIB


class Span(NamedTuple):
    """Consecutive parts, and their vertices from `start` to `stop`."""

    first_part: int
    stop_part: int
    start: int
    stop: int
    arcs: int


def _worker_bytes(store: Store) -> int:
    decoded = (store.max_degree + BLOCK) * (12 if store.holds_capacities else 4)
    window = _SPAN_BYTES + store.largest_part + 3 * HUGE_PAGE
    offsets = min(8 * _SPAN_VERTICES + 3 * HUGE_PAGE, store.offsets.nbytes)
    cache = min(adjacency.CACHE_BYTES, 2 * store.adjacency.nbytes) + store.largest_part
    return decoded + cache + min(window, store.adjacency.nbytes) + offsets


def lists_bytes(store: Store, limit: int | None = None, streaming: bool = False) -> int:
    """The least memory in which `open_lists` works."""
    vertices = store.num_vertices if limit is None else limit
    return (0 if streaming else 8 * vertices + HUGE_PAGE) + _worker_bytes(store)


class Lists:
    """Get one from `open_lists`. `graphs[worker]` is that worker's view of the lists."""

    def __init__(self, store: Store, job: Job, limit: int, resident: int, workers: int) -> None:
        self.store, self.limit, self.workers, self._job = store, limit, workers, job
        self._parts = store.parts_below(limit)
        self._start_byte, self._stop_byte = store.parts[[0, self._parts], FIRST_BYTE].tolist()
        self.arcs = int(store.parts[self._parts, FIRST_ARC])
        """Arcs in the parts that hold the vertices below `limit`: the total of one pass."""
        size = self._stop_byte - self._start_byte
        self.all_resident = resident >= size
        self.keeps_pages = self.all_resident and size <= _SMALL_STORE
        self.graphs = [self._new_view(self._start_byte + resident) for _ in range(workers)]

    def _new_view(self, resident: int) -> Adjacency:
        store, room = self.store, self.store.max_degree + BLOCK
        access = np.zeros(adjacency.ACCESS_SIZE + adjacency.SLOTS, np.int64)
        cache = adjacency.CACHE_BYTES + store.largest_part + PADDING
        access[adjacency.RESIDENT] = resident if CAN_READ_AT else store.adjacency.nbytes
        access[adjacency.FILE] = store.adjacency.descriptor
        return Adjacency(
            coded=True,
            weighted=store.weighted,
            offsets=store.offsets.unchecked,
            targets=np.empty(room, np.int32),
            capacities=np.empty(room if store.holds_capacities else 0, np.int64),
            data=store.adjacency.unchecked,
            buffer=np.empty(0 if self.all_resident else cache, np.uint8),
            access=access,
        )

    def spans(self, start: int = 0, stop: int | None = None) -> list[Span]:
        """Cut the vertices from `start` to `stop` (or `limit`) into units of streaming."""
        stop = self.limit if stop is None else stop
        if start >= stop:
            return []
        first, last = self.store.part_of(start), self.store.parts_below(stop)
        positions = self._positions(first, last)
        size = min(_SPAN_BYTES, positions[-1] // (_SPANS_PER_WORKER * self.workers) + 1)
        return self._cut(first, positions[:-1] // size, start, stop)

    def regions(self, parts: int) -> list[list[Span]]:
        """Cut the vertices into runs of so many parts, and those into spans."""
        region = np.arange(self._parts) // parts
        steps = region + self._positions(0, self._parts)[:-1] // _SPAN_BYTES
        spans = self._cut(0, steps, 0, self.limit)
        return [[*run] for _, run in itertools.groupby(spans, lambda span: region[span.first_part])]

    def _positions(self, first: int, last: int) -> Array:
        """The bytes of lists and offsets from part `first` to each part up to `last`."""
        rows = self.store.parts[first : last + 1]
        positions = rows[:, FIRST_BYTE] + 8 * rows[:, FIRST_VERTEX]
        return np.asarray(positions - positions[0])

    def _cut(self, first: int, steps: Array, start: int, stop: int) -> list[Span]:
        """A span for each run of equal `steps`, which are by part from `first` on."""
        cuts = first + np.r_[0, np.flatnonzero(steps[1:] != steps[:-1]) + 1, len(steps)]
        vertices = np.clip(self.store.parts[cuts, FIRST_VERTEX], start, stop).tolist()
        arcs, parts = np.diff(self.store.parts[cuts, FIRST_ARC]).tolist(), cuts.tolist()
        return [
            Span(*row) for row in zip(parts, parts[1:], vertices, vertices[1:], arcs, strict=False)
        ]

    @contextlib.contextmanager
    def window(self, worker: int, span: Span) -> Iterator[Adjacency]:
        """Let one worker stream a span. Leaving the block counts the span's arcs as done."""
        store, access = self.store, self.graphs[worker].access
        start, stop = store.parts[[span.first_part, span.stop_part], FIRST_BYTE].tolist()
        store.check_parts(span.first_part, span.stop_part)
        access[adjacency.WINDOW_START], access[adjacency.WINDOW_STOP] = start, stop
        try:
            yield self.graphs[worker]
        finally:
            access[adjacency.WINDOW_STOP] = 0
            if not self.keeps_pages:
                store.adjacency.release(start, stop + PADDING)
                store.offsets.release(8 * span.start, 8 * span.stop)
        self._raise_if_failed()
        self._job.advance(span.arcs)

    def stream(
        self,
        step: Callable[[int, Adjacency, Span], Result],
        spans: list[Span] | None = None,
        parallel: bool = True,
    ) -> list[Result]:
        """Call `step(worker, graph, span)` on each span, by default on all in ascending order."""

        def visit(worker: int, span: Span) -> Result:
            with self.window(worker, span) as graph:
                return step(worker, graph, span)

        spans = self.spans() if spans is None else spans
        workers = min(self.workers, len(spans) or 1)
        return self._job.map(visit, spans, workers if parallel else 1)

    def check_all(self) -> None:
        """Call this before a kernel opens lists outside its span, unless all have been streamed."""
        if not self.store.all_checked(self._parts):
            self.stream(lambda _worker, _graph, _span: None)

    def _raise_if_failed(self) -> None:
        if any(graph.access[adjacency.FAILED] for graph in self.graphs):
            raise damaged(self.store.path, "adjacency could not be read")


class HeldLists:
    """Lists that are in memory, for code that streams `Lists`."""

    def __init__(self, graph: Adjacency, starts: Array, job: Job) -> None:
        """`starts` has the first vertex of each part, then the end."""
        self.graphs, self.workers, self._job = [graph], job.threads, job
        self._starts = starts
        self.arcs = int(graph.offsets[starts[-1]] - graph.offsets[0])

    def spans(self) -> list[Span]:
        return [
            span
            for (span,) in self.regions(len(self._starts) // (_SPANS_PER_WORKER * self.workers) + 1)
        ]

    def regions(self, parts: int) -> list[list[Span]]:
        cuts = np.append(self._starts[:-1:parts], self._starts[-1])
        rows = zip(
            cuts.tolist(),
            cuts[1:].tolist(),
            np.diff(self.graphs[0].offsets[cuts]).tolist(),
            strict=False,
        )
        return [[Span(0, 0, *row)] for row in rows]

    @contextlib.contextmanager
    def window(self, _worker: int, span: Span) -> Iterator[Adjacency]:
        yield self.graphs[0]
        self._job.advance(span.arcs)

    def check_all(self) -> None:
        """Lists in memory need no check."""

    def stream(
        self, step: Callable[[int, Adjacency, Span], Result], spans: list[Span] | None = None
    ) -> list[Result]:
        spans = self.spans() if spans is None else spans
        workers = min(self.workers, len(spans) or 1)
        return self._job.map(
            lambda worker, span: step(worker, self.graphs[0], span), spans, workers
        )


@contextlib.contextmanager
def open_lists(
    store: Store, job: Job, limit: int | None = None, spare: int = 0, streaming: bool = False
) -> Iterator[Lists]:
    """Open the lists of the vertices below `limit`, in all the free memory but `spare` bytes.

    `streaming` promises that kernels stay inside their spans, which needs no memory per vertex.
    """
    limit = store.num_vertices if limit is None else limit
    least, each = lists_bytes(store, limit, streaming), _worker_bytes(store)
    job.memory.require(least + spare, "reading this graph")
    room = job.memory.free - least - spare
    workers = min(job.threads, 1 + room // max(each, 1))
    room -= (workers - 1) * each
    start, stop = store.parts[[0, store.parts_below(limit)], FIRST_BYTE].tolist()
    resident = min(stop - start, room, job.limits.resident_bytes)
    kept = resident + 8 * limit * streaming
    if streaming and (kept > room or resident > _SMALL_STORE):
        resident = kept = 0
    with job.memory.reserve(least + (workers - 1) * each + kept, "reading this graph"):
        lists = Lists(store, job, limit, resident, workers)
        try:
            yield lists
        finally:
            if not lists.keeps_pages or resident + 8 * limit > job.memory.limit // 64:
                store.adjacency.release()
                store.offsets.release()
        lists._raise_if_failed()
