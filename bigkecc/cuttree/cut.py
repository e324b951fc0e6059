"""A minimum cut: its value, its two sides and the edges between them."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from bigkecc.formats.batch import IdColumn
from bigkecc.runtime.arrays import Array, Bytes, Int32Array, Int64Array
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.job import Job, start_job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.ids import VertexIds
from bigkecc.store.lists import Span, open_lists
from bigkecc.store.results import Edges, Table
from bigkecc.store.store import Store, Units
from bigkecc.structures.adjacency import Adjacency, capacity, open_list


@kernel
def list_crossing(
    graph: Adjacency,
    side: Bytes,
    own: int,
    span: tuple[int, int],
    found: tuple[Int32Array, Int32Array, Int64Array],
    count: int,
) -> int:
    """Add the edges that leave side `own` to `found`, as far as they fit; give the new count."""
    for v in range(span[0], span[1]):
        if side[v] == own:
            start, stop = open_list(graph, v)
            for arc in range(start, stop):
                if side[graph.targets[arc]] != own and capacity(graph, arc):
                    if count < len(found[0]):
                        found[0][count], found[1][count] = v, graph.targets[arc]
                        found[2][count] = capacity(graph, arc)
                    count += 1
    return count


def _crossing(store: Store, side: Bytes, job: Job) -> tuple[Int32Array, Int32Array, Int64Array]:
    """Reads only the parts that hold the smaller side: once to count, and once to list."""
    own, count = int(2 * np.count_nonzero(side) <= len(side)), 0

    def step(_worker: int, graph: Adjacency, span: Span) -> None:
        nonlocal count
        count = list_crossing(graph, side, own, (span.start, span.stop), found, count)

    for _ in range(2):
        room, count, new = count, 0, job.memory.array
        found = (new(room, np.int32), new(room, np.int32), new(room, np.int64))
        with open_lists(store, job, streaming=True) as lists, job.phase("cut edges", lists.arcs):
            spans = [span for span in lists.spans() if (side[span.start : span.stop] == own).any()]
            lists.stream(step, spans, parallel=False)
    return found


class Cut(Table):
    """A minimum cut. As a table it is `vertex,side`, with sides 0 and 1.

    >>> import bigkecc
    >>> graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
    >>> cut = bigkecc.min_cut(graph, 1, 4)
    >>> cut.value, cut.sides, list(cut.edges)
    (1, (array([1, 2, 3]), array([4])), [(3, 4)])
    """

    _names = ("vertex", "side")

    def __init__(
        self, ids: VertexIds, units: Units, value: int, first: Bytes, store: Store | None
    ) -> None:
        """`first` is 1 for the vertices of the first side, and 0 for the others."""
        self._ids, self._units, self._value = ids, units, int(value)
        self._first, self._store = first, store

    @property
    def value(self) -> Any:
        """The number of edges between the sides, or the sum of their capacities."""
        return self._units.report(self._value)

    @property
    def sizes(self) -> tuple[int, int]:
        """The number of vertices on each side."""
        first = int(np.count_nonzero(self._first))
        return first, len(self._first) - first

    @functools.cached_property
    def sides(self) -> tuple[Array, Array]:
        """Ascending ids. The first is u's side, or the smaller side of a global cut."""
        order = self._ids.order.check()
        first = self._first[order] != 0
        return self._ids.values(order[first]), self._ids.values(order[~first])

    @functools.cached_property
    def edges(self) -> Edges:
        """The edges of positive capacity between the sides."""
        store = self._store
        if store is None:
            raise UsageError("a saved cut tree has no edges of the graph; give min_cut the graph")
        with start_job() as job:
            job.prepare(list_crossing)
            sources, targets, capacities = _crossing(store, self._side_in(store, job), job)
            if store.units.report(int(capacities.sum())) != self.value:
                raise self._mismatch(store)
            kept = capacities if store.weighted else None
            return Edges(store.ids, (sources, targets), job, kept, store.units)

    def _side_in(self, store: Store, job: Job) -> Bytes:
        """Another conversion of the same graph may number its vertices differently."""
        if store.ids is self._ids:
            return self._first
        if store.num_vertices != self._ids.count or store.ids.kind != self._ids.kind:
            raise self._mismatch(store)
        side = job.memory.array(store.num_vertices, np.uint8)
        with job.memory.reserve(self._ids.nbytes + store.ids.nbytes, "matching the vertices"):
            for rows in self._slices(job):
                ours, theirs = self._ids.order.check()[rows], store.ids.order.check()[rows]
                if not np.array_equal(self._ids.values(ours), store.ids.values(theirs)):
                    raise self._mismatch(store)
                side[theirs] = self._first[ours]
        return side

    @staticmethod
    def _mismatch(store: Store) -> InputError:
        return InputError(
            f"{store.path} is not the graph that this cut tree was built from; "
            "give that graph, read with the same options"
        )

    def _row_count(self) -> int:
        return self._ids.count

    def _batches(self, job: Job) -> Iterator[list[IdColumn]]:
        for batch in self._ids.in_order(job):
            yield [self._ids.take(batch), 1 - self._first[batch].astype(np.int64)]

    def __repr__(self) -> str:
        return "<Cut: value {:,}, between {:,} and {:,} vertices>".format(self.value, *self.sizes)
