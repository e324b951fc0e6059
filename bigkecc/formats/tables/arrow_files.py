"""Parquet and Arrow IPC files, a batch at a time.

A page, a dictionary or a record batch can only be read whole. So a file is measured first, and
what it holds beyond the usual allowance is booked before any of it is read.
"""

import contextlib
import functools
import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from bigkecc.formats.batch import MAX_VERTICES, EdgeBatch, EdgeSource, IdBound
from bigkecc.formats.inputs.finding import open_file
from bigkecc.formats.inputs.stream import Stream, printable
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables.chosen import SAMPLE_ROWS, ChosenRows, table_columns
from bigkecc.formats.tables.columns import (
    BATCH_ROWS,
    BATCH_TEXT,
    is_numeric,
    value_lengths,
    without_views,
)
from bigkecc.formats.tables.ipc_messages import measure_messages
from bigkecc.formats.tables.pairs import id_pairs
from bigkecc.formats.tables.parquet_columns import ParquetColumns, first_values, parquet_file
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import Job
from bigkecc.runtime.sizes import MIB, format_size

WORKING_BYTES = 80 * MIB

_ALLOWANCE = 32 * MIB
"""The part of `WORKING_BYTES` that is for pages, dictionaries and record batches."""
_ID_BYTES = 36
"""The most that a conversion holds for an id, besides its text."""
_NUMBER_TEXT = 40
"""The longest that an id of a fixed width is as text."""


class _Demand(NamedTuple):
    """What a file needs held at once, and bounds on its ids."""

    name: str
    rows: int
    held: int
    vertices: int
    text_bytes: int | None

    @property
    def excess(self) -> int:
        return max(0, self.held - _ALLOWANCE)

    @property
    def purpose(self) -> str:
        return (
            f"{self.name}, whose pages, dictionaries or record batches take "
            f"{format_size(self.held)} at a time"
        )


def _pieces(columns: list[Any]) -> Iterator[list[Any]]:
    """Slices with few enough rows, and few enough bytes once a dictionary is spelled out."""
    columns = list(map(without_views, columns))
    for start in range(0, len(columns[0]), BATCH_ROWS):
        block = [column.slice(start, BATCH_ROWS) for column in columns]
        lengths = [found for found in map(value_lengths, block) if found is not None]
        if sum(found.sum() for found in lengths) <= 2 * BATCH_TEXT:
            yield block
            continue
        piece = np.cumsum(sum(lengths), dtype=np.int64) // BATCH_TEXT
        cuts = [0, *(np.flatnonzero(np.diff(piece)) + 1).tolist(), len(piece)]
        for first, stop in itertools.pairwise(cuts):
            yield [column[first:stop] for column in block]


def arrow_edges(batches: Iterable[Any], wanted: list[Any], rows: ChosenRows) -> Iterator[EdgeBatch]:
    """Record batches of any size as batches of edges."""
    import pyarrow as pa

    for batch in batches:
        # Batches of numbers are alike, so the next one takes the memory of this one.
        alike = len(batch) <= BATCH_ROWS and all(map(is_numeric, batch.schema.types))
        yield from map(rows.from_arrow, _pieces([batch.column(at) for at in wanted]))
        del batch
        if not alike:
            pa.default_memory_pool().release_unused()


@contextlib.contextmanager
def _named_errors(name: str, kind: str) -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        cause = printable(str(error).strip().partition("\n")[0])
        raise InputError(f"{name}: the {kind} file is cut off or damaged ({cause})") from error


def _native(stream: Stream, handle: Any) -> Any:
    """Arrow reads its own kind of file without a second copy of each page."""
    import pyarrow as pa

    return pa.OSFile(os.fsencode(stream.path)) if stream.path else handle


def _refuse_partitioned_ids(name: str, columns: list[str], options: ReadOptions) -> None:
    """A column that a data set is partitioned by is in the names of its folders, not its files."""
    names = columns + re.findall(r"([^/=:]+)=[^/]*/", name)
    pairs = [] if options.columns or id_pairs(columns) else id_pairs(names)
    if pairs and min(pair := pairs[0][:2]) < len(columns) <= max(pair):
        raise InputError(
            f"{name}: its data set is partitioned by {names[max(pair)]!r}, so the file lacks that "
            "column of ids; write it without that partitioning, or give --columns"
        )


def _parquet_demand(stream: Stream, handle: Any, options: ReadOptions) -> _Demand:
    held = vertices = text_bytes = 0
    with _named_errors(stream.name, "Parquet"):
        file = parquet_file(_native(stream, handle))
        _refuse_partitioned_ids(stream.name, file.schema_arrow.names, options)
        wanted = table_columns(stream.name, file.schema_arrow, options).wanted
        columns = ParquetColumns(stream.name, file, handle, wanted)
        for chunks in map(columns.chunks, range(file.num_row_groups)):
            held = max(held, sum(chunk.held for chunk in chunks))
            for chunk in chunks:
                vertices += chunk.distinct
                text_bytes += chunk.text_bytes or _NUMBER_TEXT * chunk.distinct
        if held > _ALLOWANCE and columns.numeric:
            vertices = min(vertices, columns.integer_span() or vertices)
    text = None if columns.numeric else text_bytes
    return _Demand(stream.name, file.metadata.num_rows, held, vertices, text)


def _ipc_reader(stream: Stream, handle: Any) -> tuple[Any, Iterator[Any]]:
    """The schema and the record batches."""
    import pyarrow as pa

    handle.seek(0)
    if os.pread(handle.fileno(), 6, 0) == b"ARROW1":
        reader = pa.ipc.open_file(_native(stream, handle))
        return reader.schema, map(reader.get_batch, range(reader.num_record_batches))
    reader = pa.ipc.open_stream(_native(stream, handle))
    return reader.schema, iter(reader)


def _ipc_demand(stream: Stream, handle: Any, options: ReadOptions) -> _Demand:
    with _named_errors(stream.name, "Arrow"):
        messages, schema = measure_messages(handle), _ipc_reader(stream, handle)[0]
        wanted = table_columns(stream.name, schema, options).wanted
    kinds = [schema.types[at] for at in wanted]
    fixed = sum(not re.search("string|binary", str(kind)) for kind in kinds)
    text_bytes = messages.size + _NUMBER_TEXT * messages.rows * fixed
    text = None if all(map(is_numeric, kinds)) else text_bytes
    return _Demand(stream.name, messages.rows, messages.held, 2 * messages.rows, text)


_Measure = Callable[[Stream, Any, ReadOptions], _Demand]
_MEASURES = {b"PAR1": _parquet_demand, b"ARRO": _ipc_demand, b"\xff" * 4: _ipc_demand}


@functools.lru_cache(1 << 16)
def _file_demand(file: str, _version: Any, measure: _Measure, options: ReadOptions) -> _Demand:
    with open_file(file) as stream:
        return measure(stream, stream.below, options)


def _demand_of(file: Any, measure: _Measure, options: ReadOptions) -> _Demand:
    state = os.stat(file)
    version = state.st_ino, state.st_size, state.st_ctime_ns
    return _file_demand(os.fspath(file), version, measure, options)


def allow_for_tables(source: EdgeSource, files: list[str], options: ReadOptions) -> None:
    """Have `source` ask at the start for what the most demanding of its regular files needs."""
    demands = []
    for file in files if options.format in (None, "parquet", "arrow") else []:
        # A faulty file is reported by its reader, after any fault in an earlier one.
        with contextlib.suppress(InputError), open_file(file) as stream:
            if measure := _MEASURES.get(stream.peek(4)):
                demands.append(_demand_of(file, measure, options))
    if not demands:
        return
    worst = max(demands, key=lambda demand: demand.held)
    source.working_bytes = max(source.working_bytes, WORKING_BYTES + worst.excess)
    # A refusal counts the ids, which gives a closer figure, if reading on takes little.
    if worst.excess > _ALLOWANCE:
        vertices = min(MAX_VERTICES, sum(demand.vertices for demand in demands))
        texts = [demand.text_bytes for demand in demands if demand.text_bytes is not None]
        source.id_bound = IdBound(vertices, sum(texts) if texts else None, worst.purpose)


def _table_source(
    stream: Stream,
    options: ReadOptions,
    kind: str,
    measure: _Measure,
    read: Callable[[Any, Job], Iterator[EdgeBatch]],
) -> EdgeSource:
    """A regular file is measured now; any other stream once it has been copied."""

    def copied(job: Job) -> Iterator[EdgeBatch]:
        handle = stream.random_access(job.tmp)
        demand = measure(stream, handle, options)
        if demand.excess:
            ids = _ID_BYTES * demand.vertices + (demand.text_bytes or 0) * 9 // 8
            job.memory.require(demand.excess, demand.purpose, demand.held + ids)
        with job.memory.reserve(demand.excess, demand.purpose), _named_errors(stream.name, kind):
            yield from read(handle, job)

    def in_place(job: Job) -> Iterator[EdgeBatch]:
        size, done = os.fstat(stream.below.fileno()).st_size, 0
        with _named_errors(stream.name, kind):
            for batch in read(stream.below, job):
                # Arrow has a descriptor of its own, and progress is read from the place of this.
                done += len(batch.source)
                stream.below.seek(size * done // max(known.rows, done, 1))
                yield batch
                del batch

    if not stream.path:
        return EdgeSource(copied, [stream.name], working_bytes=WORKING_BYTES)
    known = _demand_of(stream.path, measure, options)
    working_bytes = WORKING_BYTES + known.excess
    return EdgeSource(
        in_place, [stream.name], expected_rows=known.rows, working_bytes=working_bytes
    )


def open_parquet(stream: Stream, options: ReadOptions) -> EdgeSource:
    """A Parquet file. Pages are read as they are needed, however large its row groups are."""
    chosen = (0, 1)

    def narrow(index: int, count: int) -> None:
        nonlocal chosen
        chosen = index, count

    def read(handle: Any, job: Job) -> Iterator[EdgeBatch]:
        file = parquet_file(_native(stream, handle))
        rows, footer = ChosenRows(stream.name, options, source), file.metadata

        def head(positions: list[int]) -> list[Any]:
            return first_values(stream.name, file, handle, positions, SAMPLE_ROWS, job.memory)

        wanted = rows.choose("Parquet", file.schema_arrow, head)
        columns = ParquetColumns(stream.name, file, handle, wanted)
        first, stop = (footer.num_row_groups * (chosen[0] + end) // chosen[1] for end in (0, 1))
        rows.count = sum(footer.row_group(group).num_rows for group in range(first))
        for group in range(first, stop):
            yield from arrow_edges(columns.batches(group, job.memory), columns.names, rows)

    source = _table_source(stream, options, "Parquet", _parquet_demand, read)
    source.narrow = narrow if stream.path else None
    return source


def open_ipc(stream: Stream, options: ReadOptions) -> EdgeSource:
    """An Arrow IPC file (Feather) or stream. A record batch is the least that can be read."""

    def checked(batch: Any) -> Any:
        batch.validate(full=True)
        return batch

    def read(handle: Any, _job: Job) -> Iterator[EdgeBatch]:
        schema, batches = _ipc_reader(stream, handle)
        batches, rows = map(checked, batches), ChosenRows(stream.name, options, source)

        def head(positions: list[int]) -> list[Any]:
            nonlocal batches
            if (first := next(filter(len, batches), None)) is None:
                return []
            batches = itertools.chain(iter([first]), batches)
            return next(_pieces([first.column(at)[:SAMPLE_ROWS] for at in positions]))

        wanted = rows.choose("Arrow", schema, head)
        yield from arrow_edges(batches, wanted, rows)
        if os.pread(handle.fileno(), 6, 0) != b"ARROW1" and not measure_messages(handle).closed:
            source.notes.append("the stream has no end marker, so it may be cut off")

    source = _table_source(stream, options, "Arrow", _ipc_demand, read)
    return source
