"""Some columns of a Parquet file, in batches of a bounded number of bytes."""

import functools
import io
import itertools
from collections.abc import Iterator
from typing import Any

from bigkecc.formats.tables.columns import BATCH_ROWS, BATCH_TEXT, is_numeric
from bigkecc.formats.tables.parquet_pages import Chunk, measure_chunk, widest_value
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.sizes import MIB, format_size

_STRING_BATCH_ROWS = 1 << 15
_SHORT_BATCH_ROWS = 1 << 11
_SAMPLING_BYTES = 32 * MIB
_COPIES = 6
"""Of a value, on its way from a page to the table of ids."""


def parquet_file(source: Any) -> Any:
    """A `pyarrow.parquet.ParquetFile` that reads a page at a time, and gives no dictionaries."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    reopen = functools.partial(
        pq.ParquetFile, source, buffer_size=MIB, pre_buffer=False, page_checksum_verification=True
    )
    file = reopen()
    if not any(map(pa.types.is_dictionary, file.schema_arrow.types)):
        return file
    # Arrow would gather every value of such a column, and copy them all into each batch.
    footer = io.BytesIO()
    file.metadata.write_metadata_file(footer)
    plain = footer.getvalue().replace(b"ARROW:schema", b"ARROW:unused")
    return reopen(metadata=pq.read_metadata(io.BytesIO(plain)))


class ParquetColumns:
    """The columns at these positions of a `parquet_file`, whose bytes are in `handle`."""

    def __init__(self, name: str, file: Any, handle: Any, positions: list[int]) -> None:
        self._name, self._file, self._handle = name, file, handle
        schema = file.schema_arrow
        fields = [schema.field(at) for at in positions]
        leaves = {leaf.path: at for at, leaf in enumerate(file.schema)}
        for field in fields:
            if schema.names.count(field.name) > 1:
                raise InputError(f"{name}: two columns have the same name; rename one")
            if field.name not in leaves:
                raise InputError(
                    f"{name}: the column {field.name!r} has type {field.type}, not numbers or "
                    "strings; see --columns"
                )
        self.names = [field.name for field in fields]
        self.numeric = all(is_numeric(field.type) for field in fields)
        self._leaves = [leaves[name] for name in self.names]

    def chunks(self, group: int) -> list[Chunk]:
        row_group = self._file.metadata.row_group(group)
        return [measure_chunk(self._handle, row_group.column(at)) for at in self._leaves]

    def integer_span(self) -> int | None:
        """How many integers lie between the least and the greatest, if the footer tells."""
        groups = map(self._file.metadata.row_group, range(self._file.num_row_groups))
        found = [group.column(at).statistics for group in groups for at in self._leaves]
        ends: list[Any] = [
            end for each in found for end in ((each.min, each.max) if each else (None,))
        ]
        return max(ends) - min(ends) + 1 if {*map(type, ends)} == {int} else None

    def batches(self, group: int, budget: Budget, most: int = BATCH_ROWS) -> Iterator[Any]:
        """A reader per row group, because one reader keeps the buffers of all that it has read."""
        read = functools.partial(
            self._file.iter_batches, row_groups=[group], columns=self.names, use_threads=False
        )
        if self.numeric:
            yield from read(most)
            return
        chunks = self.chunks(group)
        width = sum(widest_value(self._handle, chunk) for chunk in chunks)
        size = max(1, min(most, _STRING_BATCH_ROWS, 2 * BATCH_TEXT // max(width, 1)))
        purpose = f"a row of up to {format_size(width)} in {self._name}"
        copies = _COPIES * max(0, width - BATCH_TEXT)
        if copies:
            budget.require(copies, purpose, worst_case=2 * copies)
        with budget.reserve(copies, purpose):
            if any(chunk.shares_prefixes for chunk in chunks):
                yield from _joined(self._paced(read(1), min(size, _SHORT_BATCH_ROWS)))
            else:
                yield from (
                    read(size) if size >= min(most, _SHORT_BATCH_ROWS) else _joined(read(size))
                )

    def _paced(self, batches: Iterator[Any], most: int) -> Iterator[Any]:
        """Size each batch by the one before, where the pages do not show how long values are."""
        for batch in batches:
            fitting = BATCH_TEXT * len(batch) // (batch.get_total_buffer_size() + 1)
            self._file.reader.set_batch_size(max(1, min(most, 4 * len(batch), fitting)))
            yield batch


def first_values(
    name: str, file: Any, handle: Any, positions: list[int], count: int, budget: Budget
) -> list[Any]:
    """Up to `count` values of each column, or nothing if the budget has no room for a look."""
    groups = range(file.num_row_groups)
    if (group := next((at for at in groups if file.metadata.row_group(at).num_rows), None)) is None:
        return []
    found: list[Any] = []
    for at in positions:
        try:
            column = ParquetColumns(name, file, handle, [at])
        except InputError:  # it is nested, say, and so holds no ids
            found.append([None] * count)
            continue
        if column.chunks(group)[0].held > max(budget.free, _SAMPLING_BYTES):
            return []
        found.append(next(column.batches(group, budget, count)).column(0)[:count])
    return [values[: min(map(len, found))] for values in found]


def _joined(batches: Iterator[Any]) -> Iterator[Any]:
    """Gather batches that were kept short for fear of long values, and had none."""
    import pyarrow as pa

    waiting, size, rows = [], 0, 0
    for batch in itertools.chain(batches, [None]):
        if batch is not None:
            waiting.append(batch)
            size += batch.get_total_buffer_size() + 4096  # and the objects around them
            rows += len(batch)
        if waiting and (batch is None or size >= BATCH_TEXT // 2 or rows >= _STRING_BATCH_ROWS):
            yield from pa.Table.from_batches(waiting).combine_chunks().to_batches()
            waiting, size, rows = [], 0, 0
