"""Parquet and Arrow IPC files, a batch at a time."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from typing import Any

from bigkecc.formats.batch import EdgeBatch, EdgeSource
from bigkecc.formats.inputs.stream import Stream
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables.columns import BATCH_ROWS, TableRows
from bigkecc.formats.tables.names import choose_columns, describe_columns
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import Job

WORKING_BYTES = 80 << 20

_STRING_BATCH_ROWS = 1 << 15


def wanted_columns(
    name: str, kind: str, names: list[str], options: ReadOptions, report: EdgeSource
) -> list[int]:
    """The positions of the ids and any weight in a table, which are also noted."""
    columns = choose_columns(name, names, len(names), options)
    report.notes.append(f"{kind}, {describe_columns(names, len(names), columns)}")
    return [at for at in columns if at >= 0]


def arrow_edges(batches: Iterable[Any], wanted: list[Any], rows: TableRows) -> Iterator[EdgeBatch]:
    """Record batches of any size as batches of edges."""
    import pyarrow as pa

    for batch in batches:
        for start in range(0, batch.num_rows, BATCH_ROWS):
            yield rows.from_arrow([batch.column(at).slice(start, BATCH_ROWS) for at in wanted])
        pa.default_memory_pool().release_unused()


@contextlib.contextmanager
def _named_errors(name: str, kind: str) -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"{name}: the {kind} file is cut off or damaged ({cause})") from error


def open_parquet(stream: Stream, options: ReadOptions) -> EdgeSource:
    """A Parquet file. Pages are read as they are needed, however large its row groups are."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    chosen = (0, 1)

    def narrow(index: int, count: int) -> None:
        nonlocal chosen
        chosen = index, count

    def batches(job: Job) -> Iterator[EdgeBatch]:
        handle = stream.random_access(job.tmp)
        with _named_errors(stream.name, "Parquet"):
            file = pq.ParquetFile(
                handle, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True
            )
            schema = file.schema_arrow
            wanted = wanted_columns(stream.name, "Parquet", schema.names, options, source)
            names = [schema.names[at] for at in wanted]
            if any(schema.names.count(name) > 1 for name in names):
                raise InputError(f"{stream.name}: two columns have the same name; rename one")
            numeric = all(pa.types.is_primitive(schema.types[at]) for at in wanted)
            size = BATCH_ROWS if numeric else _STRING_BATCH_ROWS
            rows = TableRows(stream.name, options, source)
            first, stop = (file.num_row_groups * (chosen[0] + end) // chosen[1] for end in (0, 1))
            rows.count = sum(file.metadata.row_group(group).num_rows for group in range(first))
            # A reader per row group, because one reader keeps the buffers of all that it has read.
            for group in range(first, stop):
                read = file.iter_batches(size, [group], names, use_threads=False)
                yield from arrow_edges(read, names, rows)

    source = EdgeSource(batches, [stream.name], working_bytes=WORKING_BYTES)
    if stream.path:
        source.narrow = narrow
        with _named_errors(stream.name, "Parquet"):
            source.expected_rows = pq.read_metadata(stream.random_access(None)).num_rows
    return source


def open_ipc(stream: Stream, options: ReadOptions) -> EdgeSource:
    """An Arrow IPC file (Feather) or stream. A record batch is the least that can be read."""
    import pyarrow as pa

    def batches(job: Job) -> Iterator[EdgeBatch]:
        with _named_errors(stream.name, "Arrow"):
            if stream.peek(6) == b"ARROW1":
                reader = pa.ipc.open_file(stream.random_access(job.tmp))
                read = map(reader.get_batch, range(reader.num_record_batches))
            else:
                read = reader = pa.ipc.open_stream(stream)
            wanted = wanted_columns(stream.name, "Arrow", reader.schema.names, options, source)
            rows = TableRows(stream.name, options, source)
            for batch in read:
                batch.validate(full=True)
                excess = max(0, batch.nbytes - WORKING_BYTES // 4)
                with job.memory.reserve(
                    excess, f"a record batch of {os.path.basename(stream.name)}"
                ):
                    yield from arrow_edges([batch], wanted, rows)

    source = EdgeSource(batches, [stream.name], working_bytes=WORKING_BYTES)
    return source
