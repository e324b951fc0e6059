"""Results that are tables over the input's ids: a value per vertex, or some edges or vertices."""

import abc
import pickle
import sys
from collections.abc import ItemsView, Iterable, Iterator, KeysView, Mapping, ValuesView
from typing import Any, Self, Unpack

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.formats.batch import IdColumn
from bigkecc.formats.writing.tables import WRITER_BYTES, write_table
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.extras import require_extra
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.runtime.sizes import MIB
from bigkecc.store.ids import VertexIds
from bigkecc.store.store import Units

_BATCH_BYTES = 24 * MIB
_POLARS_CONSTRUCTOR = "polars._utils.construction.dataframe."
_PANDAS_CONSTRUCTOR = "pandas.core.frame.DataFrame.__init__"


def id_batch_bytes(ids: VertexIds) -> int:
    """What turning vertex numbers into batches of ids takes."""
    return ids.nbytes + _BATCH_BYTES


def writing_bytes(ids: VertexIds) -> int:
    """What `Table.write` needs. A job asks for it at the start, so as not to fail at the end."""
    return id_batch_bytes(ids) + WRITER_BYTES


def falling_order(values: Int32Array) -> Int64Array:
    """The rows by falling value, and otherwise in their order. Takes 12 bytes a row."""
    keys = np.multiply(values, -1 << 32, dtype=np.int64)
    keys += np.arange(len(keys), dtype=np.int32)
    keys.sort()
    keys &= 0xFFFFFFFF
    return keys


def _reorder(columns: Iterable[Array], order: Array) -> None:
    for column in columns:
        column[:] = column[order]


class Result:
    """What a job gives. It may map its graph's files, and can be pickled all the same."""

    def __reduce__(self) -> tuple[Any, ...]:
        from bigkecc.store.pickling import pickled

        return pickle.loads, (pickled(self),)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin


class Table(Result, abc.ABC):
    """A result with named columns. Polars, DuckDB and Arrow read it as a stream."""

    _ids: VertexIds
    _names: tuple[str, ...]

    @abc.abstractmethod
    def _batches(self, job: Job) -> Iterator[list[IdColumn]]:
        """The rows, in at least one batch of columns."""

    @abc.abstractmethod
    def _row_count(self) -> int: ...

    def _slices(self, job: Job) -> Iterator[slice]:
        step, rows = self._ids.batch_rows(job), self._row_count()
        return (slice(start, min(start + step, rows)) for start in range(0, max(rows, 1), step))

    def _first_rows(self, count: int, job: Job) -> list[tuple[Any, ...]]:
        """Up to `count` rows, for a summary."""
        with job.memory.reserve(id_batch_bytes(self._ids), "the summary"):
            batch = next((each for each in self._batches(job) if len(each[0])), [])
            return list(zip(*(id_columns.to_numpy(c[:count]).tolist() for c in batch), strict=True))

    def to_arrow(self) -> Any:
        """The table as a `pyarrow.Table`."""
        import pyarrow as pa

        with start_job() as job:
            batches = [
                [id_columns.to_arrow(part) for part in batch] for batch in self._batches(job)
            ]
        return pa.Table.from_batches(pa.RecordBatch.from_arrays(b, self._names) for b in batches)

    def to_pandas(self) -> Any:
        """The table as a `pandas.DataFrame`."""
        require_extra("pandas", "pandas")
        return self.to_arrow().to_pandas()

    def to_polars(self) -> Any:
        """The table as a `polars.DataFrame`."""
        return require_extra("polars", "polars").from_arrow(self.to_arrow())

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        from bigkecc.store.views import arrow_stream

        # The stream may be drawn from anywhere, so it is no part of the caller's job.
        stream = arrow_stream(self._names, self._batches(Job(threads=1)))
        return stream.__arrow_c_stream__(requested_schema)

    def __repr__(self) -> str:
        return f"<Table: {self._row_count():,} rows of {', '.join(self._names)}>"

    def _repr_html_(self) -> str:
        from bigkecc.store.views import html_view

        return html_view(self)

    def write(self, path: PathLike, **options: Unpack[JobOptions]) -> None:
        """Write the table as `.csv`, `.tsv` (either may be compressed) or `.parquet`."""

        def counted(job: Job) -> Iterator[list[IdColumn]]:
            for batch in self._batches(job):
                yield batch
                job.advance(len(batch[0]))

        with (
            start_job(**options) as job,
            job.memory.reserve(id_batch_bytes(self._ids), "writing the result"),
            job.phase("write", self._row_count(), "rows"),
        ):
            job.call(write_table, path, self._names, counted(job), job)


class ColumnTable(Table):
    """A small table that is held whole."""

    def __init__(self, ids: VertexIds, names: tuple[str, ...], values: list[IdColumn]) -> None:
        self._ids, self._names, self._columns = ids, names, values

    def _row_count(self) -> int:
        return len(self._columns[0])

    def _batches(self, job: Job) -> Iterator[list[IdColumn]]:
        yield self._columns


def _called_by(prefix: str) -> bool:
    """Whether the method that asks was called by a function whose full name starts so.

    The constructors of data frames test for a mapping before they look for an Arrow stream. Polars
    would make a column of each vertex, and pandas would drop the numbers. Neither has a way to opt
    out, and `VertexValues` must stay a mapping for everyone else.
    """
    caller = sys._getframe(1).f_back
    name = caller and f"{caller.f_globals.get('__name__')}.{caller.f_code.co_qualname}"
    return bool(name and name.startswith(prefix))


class VertexValues(Table, Mapping[Any, Any]):
    """A number for each vertex: a read-only mapping from id to number, in order of id.

    >>> import bigkecc
    >>> cores = bigkecc.core_numbers(bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)]))
    >>> cores[4], dict(cores.items()), cores.to_numpy()
    (1, {1: 2, 2: 2, 3: 2, 4: 1}, array([2, 2, 2, 1]))
    """

    def __init__(self, ids: VertexIds, name: str, values: Array, units: Units) -> None:
        self._ids, self._names, self._values, self._units = ids, ("vertex", name), values, units

    def _row_count(self) -> int:
        return self._ids.count

    def _of(self, vertices: Array) -> Array:
        return np.asarray(self._units.report(self._values[vertices].astype(np.int64)))

    def _batches(self, job: Job) -> Iterator[list[IdColumn]]:
        return ([self._ids.take(batch), self._of(batch)] for batch in self._ids.in_order(job))

    def to_numpy(self) -> Array:
        """The numbers, in the order of `Graph.vertices`."""
        return self._of(self._ids.order.check())

    def __len__(self) -> int:
        return self._ids.count

    def __iter__(self) -> Iterator[Any]:
        if _called_by(_POLARS_CONSTRUCTOR):
            return iter(self._names)
        if _called_by(_PANDAS_CONSTRUCTOR):
            return iter(self.to_pandas().itertuples(index=False))
        return iter(self._ids.values(self._ids.order.check()).tolist())

    def __getitem__(self, vertex: Any) -> Any:
        if _called_by(_POLARS_CONSTRUCTOR):
            return self.to_polars()[vertex]
        return self._of(self._ids.vertices([vertex])).item()

    def _largest_and_sum(self) -> tuple[Any, Any]:
        largest, total = int(self._values.max(initial=0)), int(self._values.sum(dtype=np.int64))
        return self._units.report(largest), self._units.report(total)

    def _as_dict(self) -> dict[Any, Any]:
        return dict(zip(self, self.to_numpy().tolist(), strict=True))

    def keys(self) -> KeysView[Any]:
        return KeysView(dict.fromkeys(self._names) if _called_by(_POLARS_CONSTRUCTOR) else self)

    def items(self) -> ItemsView[Any, Any]:
        as_table = _called_by(_POLARS_CONSTRUCTOR)
        return (self.to_polars().to_dict() if as_table else self._as_dict()).items()

    def values(self) -> ValuesView[Any]:
        as_table = _called_by(_POLARS_CONSTRUCTOR)
        return (self.to_polars().to_dict() if as_table else self._as_dict()).values()

    def __repr__(self) -> str:
        return f"<VertexValues: {self._names[1]} of {len(self):,} vertices>"


class Edges(Table):
    """Some edges of a graph, each with its smaller id first; sorted by id, unless they are ranked.

    >>> import bigkecc
    >>> list(bigkecc.bridges(bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (4, 3)])))
    [(3, 4)]
    """

    def __init__(
        self,
        ids: VertexIds,
        ends: tuple[Int32Array, Int32Array],
        job: Job,
        capacities: Int64Array | None = None,
        units: Units | None = None,
        cut_off: Int32Array | None = None,
    ) -> None:
        """Takes over the arrays; `ends` are vertex numbers. Needs `sorting_bytes` to sort."""
        self._ids, self._ends, self._units = ids, ends, units or Units(1)
        given = {"weight": capacities, "cut_off": cut_off}
        self._columns = {name: column for name, column in given.items() if column is not None}
        self._names = ("source", "target", *self._columns)
        if len(self):
            needed = self.sorting_bytes(ids, len(self), bool(self._columns))
            with job.memory.reserve(needed, "sorting the edges"):
                job.call(self._sort, job)
                if cut_off is not None:
                    job.call(
                        _reorder, [*ends, *self._columns.values()], job.call(falling_order, cut_off)
                    )

    @staticmethod
    def sorting_bytes(ids: VertexIds, edges: int, with_columns: bool = False) -> int:
        return max(4 * ids.count + 8 * edges, 24 * edges * with_columns)

    def _sort(self, job: Job) -> None:
        keys, places = np.empty(len(self), np.int64), self._ids.places(job)
        for rows in self._slices(job):
            first, second = (places[end[rows]].astype(np.int64) for end in self._ends)
            keys[rows] = (np.minimum(first, second) << 32) | np.maximum(first, second)
        del places
        if self._columns:
            _reorder(self._columns.values(), keys.argsort())
        keys.sort()
        order = self._ids.order.check()
        for rows in self._slices(job):
            self._ends[0][rows] = order[keys[rows] >> 32]
            self._ends[1][rows] = order[keys[rows] & 0xFFFFFFFF]
        self._ids.order.release()

    def _row_count(self) -> int:
        return len(self._ends[0])

    def _batches(self, job: Job) -> Iterator[list[IdColumn]]:
        for rows in self._slices(job):
            batch = [self._ids.take(end[rows]) for end in self._ends]
            for name, column in self._columns.items():
                values = column[rows].astype(np.int64)
                batch.append(self._units.report(values) if name == "weight" else values)
            yield batch

    def to_numpy(self) -> Array:
        """The ids at both ends, one edge a row."""
        return np.column_stack([self._ids.values(end) for end in self._ends])

    def __len__(self) -> int:
        return self._row_count()

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        return zip(*(self._ids.values(end).tolist() for end in self._ends), strict=True)

    def __repr__(self) -> str:
        return f"<Edges: {len(self):,} edges>"


class ArticulationPoints(Table):
    """Vertices by falling `cut_off`, then by id. Iterating gives their ids."""

    _names = ("vertex", "pieces", "cut_off")

    def __init__(self, ids: VertexIds, pieces: Int32Array, cut_off: Int32Array, job: Job) -> None:
        """Both arrays are by vertex; `cut_off` is 0 for those that are no articulation points."""
        self._ids, self._pieces, self._cut_off = ids, pieces, cut_off
        count = int(np.count_nonzero(cut_off))
        self._vertices = job.memory.array(count, np.int32, None)
        with job.memory.reserve(16 * count, "sorting the articulation points"):
            if count:
                by_id = [batch[cut_off[batch] > 0] for batch in ids.in_order(job)]
                np.concatenate(by_id, out=self._vertices)
                del by_id
                _reorder([self._vertices], falling_order(cut_off[self._vertices]))

    def _row_count(self) -> int:
        return len(self._vertices)

    def _batches(self, job: Job) -> Iterator[list[IdColumn]]:
        for vertices in (self._vertices[rows] for rows in self._slices(job)):
            counts = (each[vertices].astype(np.int64) for each in (self._pieces, self._cut_off))
            yield [self._ids.take(vertices), *counts]

    def to_numpy(self) -> Array:
        """The ids."""
        return self._ids.values(self._vertices)

    def __len__(self) -> int:
        return self._row_count()

    def __iter__(self) -> Iterator[Any]:
        return iter(self.to_numpy().tolist())

    def __repr__(self) -> str:
        return f"<ArticulationPoints: {len(self):,} vertices>"
