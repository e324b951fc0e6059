"""The first rows of a file or table of clusters, as text, from which its layout is chosen."""

import dataclasses
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeAlias

from bigkecc.formats.clusters import names as named
from bigkecc.formats.inputs.stream import Stream
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables.ipc_messages import measure_messages
from bigkecc.formats.tables.parquet_pages import measure_chunk
from bigkecc.formats.text.sample import Row, is_number, sample_rows
from bigkecc.runtime.errors import InputError

Lookup: TypeAlias = Callable[[list[str]], list[bool]]
"""Which of these ids the graph has."""

_ROWS = 200
_MOST_TITLES = 8
_MOST_HELD = 32 << 20


@dataclasses.dataclass
class Head:
    names: list[str]
    """Empty if the columns have none."""
    rows: list[list[str]]
    known: set[str] | None
    """The fields that are vertices of the graph; None if there is no graph to ask."""
    whole: bool
    """Whether these are sure to be all the rows."""
    delimiter: str | None = None
    """Set for a text."""
    header: bool = False
    first: Row | None = None
    """The header of a text, or else its first row."""

    @property
    def width(self) -> int:
        return len(self.names) or _usual_width(self.rows)


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return widths.most_common(1)[0][0] if widths else 1


def _known(rows: Iterable[list[str]], lookup: Lookup | None) -> set[str] | None:
    fields = list({field for row in rows for field in row if field})
    return None if lookup is None else set(itertools.compress(fields, lookup(fields)))


def _fitness(lines: list[Row], known: set[str] | None) -> tuple[int, bool, bool, bool]:
    """How well a delimiter has split a text."""
    rows, known = [line.fields for line in lines if not line.comment], known or set()
    split = sum(len(row) > 1 for row in rows)
    with_vertex = sum(not known.isdisjoint(row) for row in rows)
    return (
        with_vertex * bool(split),
        all(map(known.issuperset, rows)),
        2 * split > len(rows),
        split > 0,
    )


def _is_header(first: list[str], rest: list[list[str]], known: set[str]) -> bool:
    rest = [row for row in rest if row != first]
    below = known.union(*rest)
    if not first[0] or any(named.heads_vertices(name) and name not in below for name in first):
        return True
    if any(is_number(name) or name in below for name in filter(None, first)):
        return False
    columns = ([field for field in column if field] for column in itertools.zip_longest(*rest))
    numeric = any(sum(map(is_number, column)) > 0.9 * len(column) for column in columns)
    only_row_without_vertex = len(rest) > 2 and not any(map(known.isdisjoint, rest))
    return (
        numeric
        or only_row_without_vertex
        or any(
            (named.is_cluster(name) or named.is_id(name)) and not re.search(r"\d", name)
            for name in first
        )
    )


def _count_titles(rows: list[list[str]], known: set[str]) -> int:
    """Lines of words above the table."""
    width = _usual_width(rows[_MOST_TITLES:] or rows[len(rows) // 2 :])
    for at, row in enumerate(rows[:_MOST_TITLES]):
        above_header = any(map(named.heads_vertices, itertools.chain(*rows[at + 1 : at + 2])))
        fits = len(row) == width and sum(map(bool, row)) > 1 and not above_header
        names_columns = len(row) > 1 and any(map(named.heads_vertices, row))
        wordy = re.search(r"[^\W\d]", "".join(row))
        if fits or names_columns or not wordy or row[0] in known or (len(row) > 1 and not row[0]):
            return at
    return 0


def text_head(stream: Stream, options: ReadOptions, lookup: Lookup | None) -> Head:
    """Of a UTF-8 text, which stays unread."""
    marks = "#%" if options.comment is None else options.comment
    candidates = options.delimiter or {"tsv": "\t", "csv": ",;\t|"}.get(options.format or "")
    samples = {mark: sample_rows(stream, mark, marks) for mark in candidates or "\x01\t;,| "}
    found = {mark: _known((row.fields for row in samples[mark]), lookup) for mark in samples}
    delimiter = max(samples, key=lambda mark: _fitness(samples[mark], found[mark]))
    if all(len(row.fields) < 2 for row in samples[delimiter]):
        # The first lines have one vertex each, or are too long to be sampled.
        delimiter = max(
            reversed(samples), key=lambda mark: stream.peek(1 << 16).count(mark.encode())
        )
    lines, known = samples[delimiter], found[delimiter] or set()
    body = [row for row in lines if row.fields and (not row.marked or row.fields[0] in known)]
    rest = stream.peek(lines[-1].end + 64)[lines[-1].end :] if lines else b""
    whole = not rest.strip(b" \t\r\n" + delimiter.encode())
    head = Head([], [row.fields for row in body], found[delimiter], whole, delimiter)
    if not body:
        return head
    titles = _count_titles(head.rows, known)
    first, *rows = head.rows[titles:]
    if options.header or (options.header is None and _is_header(first, rows, known)):
        # R leaves the column of row names out of the header.
        short = body[titles].text.startswith(b'"') and _usual_width(rows) == len(first) + 1
        head.names, head.header = [""] * short + first, True
        head.rows = [row for row in rows if row != first]
    else:
        # Among names, with no graph to ask, an odd first line is a bad row, not a title.
        titles *= lookup is not None or all(is_number(row[0]) for row in head.rows[titles:])
        head.rows = head.rows[titles:]
    head.first = body[titles]
    legends = [row.legend for row in lines if row.start < body[0].start]
    if legends and not head.header and len(legends[-1]) == head.width:
        head.names = legends[-1] if any(map(named.heads_vertices, legends[-1])) else []
    return head


class _Prefixed:
    def __init__(self, prefix: bytes, rest: Stream) -> None:
        self._prefix, self._rest = io.BytesIO(prefix), rest

    def readinto(self, view: memoryview) -> int:
        return self._prefix.readinto(view) or self._rest.readinto(view)


def from_first_row(stream: Stream, head: Head) -> Stream:
    """The text with blank lines for all above its first row, and any header at its full width.

    The reader of rows then cannot differ from `head` on where they start.
    """
    assert head.first is not None and head.delimiter is not None
    prefix = b"\n" * (head.first.line - 1)
    if head.header and (head.names != head.first.fields or not all(head.names)):
        stream.read(head.first.end)
        names = head.delimiter.join(f"column{at + 1}" for at in range(head.width))
        prefix += names.encode() + b"\n" * (head.first.next_line - head.first.line)
    else:
        stream.read(head.first.start)
    return Stream(stream.name, _Prefixed(prefix, stream))


def _of_columns(names: list[Any], columns: list[list[Any]], lookup: Lookup | None) -> Head:
    def text(value: Any) -> str:
        return "" if value is None else str(value)

    rows = [list(map(text, row)) for row in zip(*columns, strict=True)]
    return Head(list(map(str, names)), rows, _known(rows, lookup), whole=False)


def _of_batch(batch: Any, lookup: Lookup | None) -> Head:
    columns = [column.slice(0, _ROWS).to_pylist() for column in batch.columns]
    return _of_columns(batch.schema.names, columns, lookup)


def _first_batch(file: Any, magic: bytes) -> Any:
    """It has no rows if they would take more memory than a look at the file should."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    if magic.startswith(b"PAR1"):
        table = pq.ParquetFile(file, buffer_size=1 << 16, pre_buffer=False)
        group = table.metadata.row_group(0)
        held = sum(measure_chunk(file, group.column(at)).held for at in range(group.num_columns))
        schema, batches = table.schema_arrow, table.iter_batches(_ROWS, [0], use_threads=False)
    else:
        held = measure_messages(file).held
        file.seek(0)
        if magic == b"ARROW1":
            table = pa.ipc.open_file(file)
            batches = map(table.get_batch, range(table.num_record_batches))
        else:
            batches = table = pa.ipc.open_stream(file)
        schema = table.schema
    empty = pa.RecordBatch.from_pylist([], schema)
    return next(batches, empty) if held <= _MOST_HELD else empty


def arrow_head(
    stream: Stream, tmp: Path | None, lookup: Lookup | None
) -> tuple[Head | None, Stream]:
    """Of a Parquet or Arrow file, and its bytes again. None leaves a fault to the file's reader."""
    import pyarrow as pa

    magic, file = stream.peek(6), stream.random_access(tmp)
    try:
        batch = _first_batch(file, magic)
        batch.validate(full=True)
        head = _of_batch(batch, lookup)
    except (pa.ArrowException, OSError, ValueError, OverflowError, IndexError):
        head = None
    file.seek(0)
    return head, Stream(stream.name, file, stream.path)


def table_head(table: Any, lookup: Lookup | None) -> tuple[Head | None, Any]:
    """Of a data frame or an Arrow stream, and the table again, as a stream is read only once."""
    import pyarrow as pa

    if hasattr(table, "iloc"):
        levels = table.index.names
        if None not in levels and not set(levels) & set(table.columns):
            table = table.reset_index()
        columns = [table.iloc[:_ROWS, at].tolist() for at in range(table.shape[1])]
        return _of_columns(list(table.columns), columns, lookup), table
    if not hasattr(table, "__arrow_c_stream__"):
        return None, table
    try:
        reader = pa.RecordBatchReader.from_stream(table)
        first = next((batch for batch in reader if len(batch)), None)
    except pa.ArrowException as error:
        raise InputError(f"the table: cannot be read ({error})") from error
    batches = itertools.chain(() if first is None else [first], reader)
    head = None if first is None else _of_batch(first, lookup)
    return head, pa.RecordBatchReader.from_batches(reader.schema, batches)
