"""Tables about clusters: any columns, the history of splits, and the edges that were cut."""

import copy
from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.formats.batch import IdColumn
from bigkecc.formats.writing.output import split_suffix
from bigkecc.refine import line as lines
from bigkecc.refine.line import Line
from bigkecc.refine.paths import Network
from bigkecc.refine.pieces import Splits
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job, JobOptions
from bigkecc.store.results import Edges, Table
from bigkecc.store.store import Store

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
    store: Store, line: Line, splits: Splits, labels: IdColumn, component: Int32Array
) -> ClusterTable:
    """A row for each cluster as given, and for each piece that left another.

    `splits` are by place in the line, and `component` by vertex.
    """
    sizes = np.diff(line.starts)
    roots = line.starts[:-1][sizes > 0]
    splits.size[roots] = sizes[sizes > 0]
    places = np.flatnonzero(splits.size)
    parents = np.searchsorted(places, splits.parent[places])
    parents[np.searchsorted(places, roots)] = -1
    columns: dict[str, Any] = {
        "cluster": take(labels, np.searchsorted(line.starts, places, "right") - 1),
        "piece": np.arange(len(places)),
        "parent": parents,
        "vertices": splits.size[places].astype(np.int64),
        "cut": store.units.report(splits.cut[places]),
        "component": component[line.vertices[places]].astype(np.int64),
    }
    return ClusterTable(store, columns)


class CutEdges:
    """Collects, load by load, the edges whose ends are in different pieces."""

    def __init__(self, store: Store, job: Job) -> None:
        self._store, self._job = store, job
        self._found: list[Int64Array] = [np.empty((3, 0), np.int64)]

    def add(self, line: Line, network: Network) -> None:
        graph, label, job = network.graph, network.line.label, self._job
        for start, stop in lines.even_ranges(line.offsets, job.limits.batch_rows):
            ends = line.offsets[start : stop + 1]
            tails, own = np.arange(start, stop).repeat(np.diff(ends)), slice(ends[0], ends[-1])
            cut = np.flatnonzero(label[tails] < label[graph.targets[own]])
            found = job.memory.array(3 * len(cut), np.int64).reshape(3, len(cut))
            found[:2] = line.vertices[tails[cut]], line.vertices[graph.targets[own][cut]]
            found[2] = graph.capacities[own][cut] if graph.weighted else 1
            self._found.append(found)
            job.checkpoint()

    def to_edges(self) -> Edges:
        store, job, count = self._store, self._job, sum(each.shape[1] for each in self._found)
        columns = [job.memory.array(count, kind, None) for kind in (np.int32, np.int32, np.int64)]
        for row, column in enumerate(columns):
            np.concatenate([each[row] for each in self._found], out=column)
        self._found.clear()
        capacities = columns[2] if store.weighted else None
        return Edges(store.ids, (columns[0], columns[1]), job, capacities, store.units)
