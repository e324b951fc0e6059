"""Write result tables as CSV, TSV or Parquet, a batch at a time."""

import itertools
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from bigkecc.formats.id_columns import to_arrow
from bigkecc.formats.inputs.urls import refuse_url
from bigkecc.formats.writing.output import COMPRESSIONS, STDOUT, open_output, split_suffix
from bigkecc.formats.writing.print_rows import print_cells, print_rows
from bigkecc.runtime.errors import ResourceError, UsageError
from bigkecc.runtime.files import PathLike, require_parent
from bigkecc.runtime.job import Job

Column: TypeAlias = Any
"""A NumPy array of integers or floats, or an Arrow array of strings."""

TEXT_WORKING_BYTES = 8 << 20

WRITER_BYTES = 32 << 20
"""The most that `write_table` books, which is for Parquet."""
_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t", ".edges": "\t"}


def _delimiter(path: PathLike) -> str | None:
    """The delimiter that a path asks for, or None for Parquet."""
    suffix, compression = split_suffix(path)
    if suffix == ".parquet" and not compression:
        return None
    if suffix in _DELIMITERS:
        return _DELIMITERS[suffix]
    target = Path(path)
    if os.fspath(path) == STDOUT or target.is_char_device() or target.is_fifo():
        return ","
    raise UsageError(
        f"{target}: the suffix must be .parquet, or .csv, .tsv, .txt or .edges, "
        f"which {', '.join(COMPRESSIONS)} may follow"
    )


def check_table_path(path: PathLike) -> None:
    """Refuse now what `write_table` would refuse after a long job."""
    refuse_url(path)
    _delimiter(path)
    if os.fspath(path) == STDOUT:
        return
    target = Path(path)
    if target.is_dir():
        raise ResourceError(f"{target}: is a directory; name a file")
    require_parent(target)
    replaced = target.is_file() or not target.exists()
    if not os.access(target.resolve().parent if replaced else target, os.W_OK):
        raise ResourceError(f"{target}: cannot be written (permission denied)")


def write_table(
    path: PathLike, names: Sequence[str], batches: Iterable[Sequence[Column]], job: Job
) -> int:
    """Write the rows of at least one batch, which may be empty, and give their number."""
    check_table_path(path)
    delimiter = _delimiter(path)
    if delimiter is None:
        with job.memory.reserve(WRITER_BYTES, "writing Parquet"):
            return _write_parquet(path, names, batches, job)
    job.prepare(print_cells)
    rows = 0
    with job.memory.reserve(TEXT_WORKING_BYTES, "writing a table"), open_output(path) as sink:
        sink.write(f"{delimiter.join(names)}\n".encode())
        for columns in batches:
            for block in print_rows(columns, delimiter, names[0]):
                sink.write(block)
                job.checkpoint()
            rows += len(columns[0])
    return rows


def _write_parquet(
    path: PathLike, names: Sequence[str], batches: Iterable[Sequence[Column]], job: Job
) -> int:
    import pyarrow as pa
    import pyarrow.parquet as pq

    tables = (
        pa.Table.from_arrays(list(map(to_arrow, columns)), list(names)) for columns in batches
    )
    first, rows = next(tables), 0
    schema = first.schema
    with (
        open_output(path) as sink,
        pq.ParquetWriter(
            sink, schema, compression="zstd", use_dictionary=False, write_page_checksum=True
        ) as writer,
    ):
        for table in itertools.chain([first], tables):
            if table.num_rows:
                writer.write_table(table if table.schema == schema else table.cast(schema))
            rows += table.num_rows
            pa.default_memory_pool().release_unused()
            job.checkpoint()
    return rows
