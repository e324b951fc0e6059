"""Tables about clusters: any columns, the history of splits, and the edges that were cut."""

import copy
from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.formats.batch import IdColumn
from bigkecc.formats.writing.output import split_suffix
from bigkecc.refine.clusters import Clusters
from bigkecc.refine.order import VertexOrder
from bigkecc.refine.pieces import Splits
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job, JobOptions
from bigkecc.runtime.kernel import kernel
from bigkecc.store.lists import Span, open_lists
from bigkecc.store.results import Edges, Table
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, capacity, open_list

HISTORY_BYTES = 160
"""For each piece."""


class ClusterTable(Table):
    """Rows about clusters. Use `to_pandas`, `to_arrow` or `write`."""

    _as_text = False

    def __init__(self, store: Store, columns: dict[str, IdColumn]) -> None:
        self._ids, self._names, self._columns = store.ids, tuple(columns), columns

    def _row_count(self) -> int:
        return len(self._columns["cluster"])

    def _batches(self, job: Job) -> Iterator[list[IdColumn]]:
        for rows in self._slices(job):
            yield [self._for_output(column[rows]) for column in self._columns.values()]

    def _for_output(self, column: IdColumn) -> IdColumn:
        if not isinstance(column, np.ndarray) or column.dtype.kind not in "bf":
            return column
        import pyarrow as pa

        return id_columns.as_text(pa.array(column)) if self._as_text else pa.array(column)

    def write(self, path: PathLike, **options: Unpack[JobOptions]) -> None:
        """Write the table as `.csv`, `.tsv` (either may be compressed) or `.parquet`."""
        table = copy.copy(self)
        table._as_text = split_suffix(path)[0] != ".parquet"
        Table.write(table, path, **options)

    def __len__(self) -> int:
        return self._row_count()

    def __repr__(self) -> str:
        return f"<ClusterTable: {len(self):,} rows of {', '.join(self._names)}>"


def take(column: IdColumn, rows: Array) -> IdColumn:
    return (
        column[rows] if isinstance(column, np.ndarray) else column.take(id_columns.to_arrow(rows))
    )


def history_table(
    store: Store, order: VertexOrder, splits: Splits, given: Clusters, component: Int32Array
) -> ClusterTable:
    """A row for each cluster as given, and for each piece that left another.

    `splits` are by place, and `component` by vertex.
    """
    sizes = order.sizes
    roots = order.starts[:-1][sizes > 0]
    splits.size[roots] = sizes[sizes > 0]
    places = np.flatnonzero(splits.size)
    cluster = np.searchsorted(order.starts, places, "right") - 1
    rows = given.numbers[cluster].argsort(kind="stable")
    parents = rows.argsort()[np.searchsorted(places, splits.parent[places])]
    parents[np.searchsorted(places, roots)] = -1
    places, parents = places[rows], parents[rows]
    columns: dict[str, Any] = {
        "cluster": take(given.labels(), cluster[rows]),
        "piece": np.arange(len(places)),
        "parent": parents,
        "vertices": splits.size[places].astype(np.int64),
        "cut": store.units.report(splits.cut[places]),
        "component": component[order.vertices[places]].astype(np.int64),
    }
    return ClusterTable(store, columns)


@kernel
def list_cut_edges(
    graph: Adjacency,
    labels: tuple[Int32Array, Int32Array],
    into: tuple[Int32Array, Int32Array, Int64Array],
    at: int,
    span: tuple[int, int],
) -> int:
    """Write from `at` on, to those columns that are not empty; give where that ends."""
    cluster, piece = labels
    for v in range(span[0], span[1]):
        first, last = open_list(graph, v)
        for arc in range(first, last):
            u = graph.targets[arc]
            if piece[u] > piece[v] and cluster[u] == cluster[v] and capacity(graph, arc):
                if len(into[0]):
                    into[0][at], into[1][at] = v, u
                if len(into[2]):
                    into[2][at] = capacity(graph, arc)
                at += 1
    return at


def cut_edges(store: Store, cluster: Int32Array, piece: Int32Array, job: Job) -> Edges:
    """The edges inside a cluster whose ends are in different pieces."""

    def columns(count: int) -> tuple[Int32Array, Int32Array, Int64Array]:
        new = job.memory.array
        return new(count, np.int32), new(count, np.int32), new(count * store.weighted, np.int64)

    def step(_worker: int, graph: Adjacency, span: Span) -> int:
        at = starts.get(span.start, 0)
        return list_cut_edges(graph, (cluster, piece), into, at, (span.start, span.stop))

    job.prepare(list_cut_edges)
    into, starts = columns(0), dict[int, int]()
    with open_lists(store, job, streaming=True) as lists, job.phase("collect", lists.arcs):
        spans = lists.spans()
        before = np.cumsum([0, *lists.stream(step, spans)]).tolist()
    into, starts = (
        columns(before[-1]),
        {span.start: at for span, at in zip(spans, before, strict=False)},
    )
    with open_lists(store, job, streaming=True) as lists, job.phase("collect", lists.arcs):
        lists.stream(step, spans)
    return Edges(store.ids, into[:2], job, into[2] if store.weighted else None, store.units)
