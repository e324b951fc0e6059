"""Edges that a Python program already holds: arrays, lists, iterators and data frames."""

import decimal
import itertools
import numbers
import operator
import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from typing import Any

import numpy as np

from bigkecc.formats.batch import EdgeBatch, EdgeSource
from bigkecc.formats.options import ReadOptions, VertexListOptions
from bigkecc.formats.tables import doubts
from bigkecc.formats.tables.arrow_files import arrow_edges
from bigkecc.formats.tables.chosen import SAMPLE_ROWS, ChosenRows, Column, as_sample
from bigkecc.formats.tables.columns import BATCH_ROWS, strings_from
from bigkecc.formats.tables.names import describe_selection, select_columns
from bigkecc.runtime.arrays import Array
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.job import Job

_NAME = "the edges"
_OBJECT_ROWS = 1 << 16


def edges_from(data: Any, options: ReadOptions) -> EdgeSource:
    """The rows of an array, an iterable of pairs or triples, or a table, in batches."""

    def batches(job: Job) -> Iterator[EdgeBatch]:
        rows, done = ChosenRows(_NAME, options, source), 0
        for batch in read(data, options, rows, source):
            job.advance(rows.count - done)
            done = rows.count
            yield batch
        source.notes += source.filtered.notes()

    pandas = sys.modules.get("pandas")
    if pandas and isinstance(data, pandas.Series) and data.index.nlevels == 2:
        data = (
            data
            if len(data) and isinstance(data.iloc[0], tuple | list)
            else data.to_frame("value" if data.name is None else data.name)
        )
    if isinstance(data, np.ndarray):
        read = array_edges
    elif pandas and isinstance(data, pandas.DataFrame):
        read = _frame_edges
    # The rows of `Components` are no edges, though its sets may be pairs.
    elif hasattr(data, "__arrow_c_stream__") and not hasattr(data, "to_sets"):
        read = _stream_edges
    elif isinstance(data, Iterable) and not isinstance(data, str | bytes | dict):
        read = _row_edges
    else:
        raise UsageError(
            f"edges must be an array, a table or an iterable of pairs, not {type(data).__name__}; "
            "`convert` reads files"
        )
    # A query's length would run the query.
    scalar = isinstance(data, np.ndarray) and data.ndim == 0
    known = isinstance(data, Sized) and not scalar and not hasattr(data, "fetchall")
    count = len(data) if known else None
    source = EdgeSource(
        batches,
        [f"<{type(data).__name__}>"],
        weighted=options.weight is not None,
        weight_scale=options.weight_scale or 1.0,
        total=count,
        expected_rows=count,
    )
    return source


def _is_missing(value: Any) -> bool:
    return (
        value is None
        or type(value).__name__ == "NAType"
        or (isinstance(value, float | np.floating) and value != value)
    )


def _as_text(value: Any, is_id: bool, place: str) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Integral) and not (is_id and isinstance(value, bool)):
        return str(int(value))
    if not is_id and isinstance(value, numbers.Number):
        return repr(float(value))  # type: ignore[arg-type]
    if (
        isinstance(value, float | np.floating)
        and float(value).is_integer()
        and abs(float(value)) <= 2**53
    ):
        return str(int(value))
    if isinstance(value, uuid.UUID):
        return str(value)
    if isinstance(value, decimal.Decimal) and value.is_finite() and value == int(value):
        return str(int(value))
    if isinstance(value, bytes) and value.isascii():
        return value.decode()
    wanted = "an id must be an integer or a string" if is_id else "a weight must be a number"
    raise InputError(f"{place}: {wanted}, not {value!r:.60}")


def _strings(values: Sequence[str], rows: ChosenRows) -> Any:
    try:
        return strings_from(values)
    except UnicodeEncodeError as error:
        row = rows.count + values.index(error.object) + 1
        raise InputError(
            f"{rows.name}, row {row}: {error.object!r:.60} is not valid Unicode"
        ) from error


def _object_column(
    values: Sequence[Any], is_id: bool, rows: ChosenRows
) -> tuple[Any, Array | None]:
    """Python objects as NumPy numbers or Arrow strings, and a mask of those that are missing."""
    kinds = set(map(type, values))
    if all(issubclass(kind, str) for kind in kinds):
        return _strings(values, rows), None
    if all(kind is int or issubclass(kind, np.integer) for kind in kinds):
        values = values if kinds == {int} else list(map(int, values))
        for dtype in (np.int64, np.uint64):
            try:
                return np.array(values, dtype), None
            except OverflowError:
                pass
    if all(issubclass(kind, float) for kind in kinds):
        return np.array(values, np.float64), None
    missing = [_is_missing(value) for value in values]
    texts = [
        "0" if absent else _as_text(value, is_id, f"{rows.name}, row {rows.count + at + 1}")
        for at, (value, absent) in enumerate(zip(values, missing, strict=True))
    ]
    return _strings(texts, rows), np.array(missing)


def _largest_code_point(strings: Array) -> int:
    return int(np.frombuffer(strings.tobytes(), f"{strings.dtype.byteorder}u4").max(initial=0))


def _batch(columns: Sequence[Any], rows: ChosenRows) -> EdgeBatch:
    chosen, pairs = rows.selection, list[Column]()
    for at, column in zip(chosen.wanted, columns, strict=True):
        is_id = at in chosen.ends[0] + chosen.ends[1]
        if isinstance(column, np.ma.MaskedArray):
            pairs.append(_object_column(column.tolist(), is_id, rows))
        elif isinstance(column, np.ndarray) and column.dtype.kind in "iuf":
            pairs.append((column, None))
        elif isinstance(column, np.ndarray):
            if column.dtype.kind == "U" and _largest_code_point(column) > sys.maxunicode:
                raise InputError(f"{rows.name}: a column of strings is damaged")
            if column.dtype.kind == "M" and (at,) not in chosen.ends and at != chosen.weight:
                times = np.datetime_as_string(column)
                pairs.append((strings_from(times.tolist()), np.isnat(column)))
                continue
            if column.dtype.kind in "mM":
                raise InputError(f"{rows.name}: a column holds times, not ids; see --columns")
            pairs.append(_object_column(column.tolist(), is_id, rows))
        elif isinstance(column, list):
            pairs.append(_object_column(column, is_id, rows))
        else:
            pairs.append(rows.unpack(at, column))
    return rows.take(pairs)


def _unnamed_columns(
    width: int, options: ReadOptions, rows: ChosenRows, report: EdgeSource
) -> list[int]:
    rows.selection = chosen = select_columns(rows.name, [], width, options)
    if width > 2 and (note := describe_selection([], width, chosen)) not in report.notes:
        report.notes.append(note)
    return chosen.wanted


def array_edges(
    data: Array, options: ReadOptions, rows: ChosenRows, report: EdgeSource
) -> Iterator[EdgeBatch]:
    """An array with a row per edge, or a one-dimensional one with named fields."""
    if data.size == 0:
        return
    data = np.asarray(data) if isinstance(data, np.matrix) else data
    listed = isinstance(options, VertexListOptions)
    if listed and data.ndim == 1 and not data.dtype.names:
        data = data[:, None]
    if data.dtype.names and data.ndim == 1:
        fields = [data[name] for name in data.dtype.names]
        if not rows.count:
            rows.select("records", data.dtype.names, lambda shown: [fields[at] for at in shown])
        columns = [fields[at] for at in rows.selection.wanted]
    elif data.ndim == 2 and (data.shape[1] in (2, 3) or options.columns or listed):
        if data.shape == (3, 3) and not (rows.count or options.columns or options.weight or listed):
            doubts.refuse_matrix(rows.name, [], 3, dict(enumerate(map(as_sample, data.T))))
        columns = [data[:, at] for at in _unnamed_columns(data.shape[1], options, rows, report)]
    else:
        raise InputError(
            f"{rows.name}: the shape is {data.shape}, not (m, 2) or (m, 3); "
            "transpose the array, or choose its columns"
        )
    step = BATCH_ROWS if columns[0].dtype.kind in "iuf" else _OBJECT_ROWS
    for start in range(0, len(data), step):
        yield _batch([column[start : start + step] for column in columns], rows)


def _frame_edges(
    data: Any, options: ReadOptions, rows: ChosenRows, report: EdgeSource
) -> Iterator[EdgeBatch]:
    """A pandas frame. Its Arrow stream would copy it whole, and fail on unrelated columns."""
    import pyarrow as pa

    def values(series: Any) -> Any:
        if isinstance(series.dtype, np.dtype):
            return series.to_numpy()
        if series.dtype == "category":
            return series.tolist()
        column = pa.array(series)
        return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column

    def column(at: int, start: int, stop: int) -> Any:
        if at < width:
            return data.iloc[start:stop, at]
        return data.index[start:stop].get_level_values(at - width).to_series()

    def head(shown: list[int]) -> list[Any]:
        series = (column(at, 0, SAMPLE_ROWS) for at in shown)
        return [each.astype(object).where(each.notna(), None).tolist() for each in series]

    # The levels of the index come after the columns, which so keep their positions.
    names, width = list(map(str, data.columns)), len(data.columns)
    levels = [name for name in data.index.names if name is not None or data.index.nlevels == 2]
    if len(levels) == data.index.nlevels and not set(map(str, levels)) & set(names):
        names += [f"level_{at}" if name is None else str(name) for at, name in enumerate(levels)]
    if len(data):
        wanted = rows.select("a data frame", names, head, range(width, len(names)))
        for start in range(0, len(data), BATCH_ROWS):
            yield _batch([values(column(at, start, start + BATCH_ROWS)) for at in wanted], rows)


def _stream_edges(
    data: Any, options: ReadOptions, rows: ChosenRows, report: EdgeSource
) -> Iterator[EdgeBatch]:
    import pyarrow as pa

    try:
        reader = pa.RecordBatchReader.from_stream(data)
        if reader.schema.names:
            first = list(itertools.islice(filter(len, reader), 1))
            wanted = rows.choose(
                "a table", reader.schema, lambda shown: first and [first[0][at] for at in shown]
            )
            yield from arrow_edges(itertools.chain(first, reader), wanted, rows)
    except pa.ArrowException as error:
        raise InputError(f"{_NAME}: cannot be read as a table ({error})") from error


def _row_edges(
    data: Any, options: ReadOptions, rows: ChosenRows, report: EdgeSource
) -> Iterator[EdgeBatch]:
    remaining, width, wanted = iter(data), 0, [0, 1]
    if isinstance(options, VertexListOptions):
        remaining = (row if isinstance(row, tuple | list) else (row, row) for row in remaining)
    while chunk := list(itertools.islice(remaining, _OBJECT_ROWS)):
        kinds = set(map(type, chunk))
        odd = {
            kind
            for kind in kinds
            if issubclass(kind, str | bytes | Mapping)
            or not hasattr(kind, "__getitem__")
            or not issubclass(kind, Sized)
        }
        if not width and type(chunk[0]) not in odd and len(chunk[0]) > 1:
            width = len(chunk[0])
            if width > 3 and not options.columns:
                raise InputError(
                    f"{_NAME}: rows have {width} values, not 2 or 3; zip or choose the columns"
                )
            wanted = _unnamed_columns(width, options, rows, report)
        if odd or not width or set(map(len, chunk)) != {width}:
            at = next(
                at
                for at, row in enumerate(chunk)
                if type(row) in odd or not width or len(row) != width
            )
            raise InputError(
                f"{_NAME}, row {rows.count + at + 1}: {chunk[at]!r:.60} "
                f"is not a row of {width or 2} values"
            )
        yield _batch([list(map(operator.itemgetter(at), chunk)) for at in wanted], rows)
