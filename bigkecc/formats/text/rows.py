"""Stream the rows of a delimited text as batches of edges.

Each block goes to the integer scanner first, and to the general one if that stops early, so
clean text pays for nothing that it does not use.
"""

import re
from collections.abc import Iterator

import numpy as np

from bigkecc.formats.batch import EdgeBatch, EdgeSource, IdColumn
from bigkecc.formats.id_columns import is_text, to_arrow
from bigkecc.formats.inputs.stream import Stream
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables.chosen import ChosenRows, Column
from bigkecc.formats.tables.columns import BATCH_ROWS, scaled, string_buffers, string_column
from bigkecc.formats.text import scan_fields as fields
from bigkecc.formats.text.layout import Layout, detect_layout
from bigkecc.formats.text.networkx_lists import as_plain_rows
from bigkecc.formats.text.numerals import (
    FRACTION,
    MAX_CAPACITY,
    SIGNED,
    TEXT,
    WEIGHT_FAULTS,
    read_integers,
)
from bigkecc.formats.text.sample import MAX_ROW_BYTES
from bigkecc.formats.text.scan_integers import CR, LF, PADDING, IntegerRules, scan_integers
from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import Job

_FAULTS = WEIGHT_FAULTS | {
    fields.OPEN_QUOTE: "a quote is never closed",
    fields.STRAY_QUOTE: "text follows a closing quote",
    fields.FEW_FIELDS: "the row has too few fields (see --delimiter and --columns)",
    fields.MANY_FIELDS: "the row has more fields than the others (--columns ignores the rest)",
    fields.EMPTY_ID: "an id is empty",
    fields.MISSING_ID: "an id is missing: this word marks a gap (in quotes, it is a name)",
    fields.NOT_TEXT: "the row is not text (see --format and --encoding)",
    fields.NOT_UTF8: "an id is not UTF-8; name the code page, as in --encoding cp1252",
    fields.OUT_OF_RANGE: "an id is not among the vertices that the header declares",
    fields.DOUBTFUL: "this may be a comment or an edge; give --comment '#%' or --comment none",
}
_ARROW_BYTES = 16 << 20
_TABLE_BYTES = 32 << 20
_TABLE_CELLS = 1 << 17
_PLAIN_INTEGER = re.compile("0|-?[1-9][0-9]*")
_NEVER_SKIPPED = (FRACTION, fields.NOT_UTF8, fields.DOUBTFUL)
_COUNTS = {
    fields.COMMENTED: "lines that start with a comment mark but look like rows were left out "
    "(--comment none reads them)",
    fields.RESPELLED: "rows have ids written like 12.0, which were read as integers",
    fields.HEADERS: "repeats of the header were left out",
}


class _Window:
    """The next few megabytes of a text. `data[:end]` is whole lines."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._buffer = bytearray(MAX_ROW_BYTES + PADDING)
        self.data = np.frombuffer(self._buffer, np.uint8)
        self._filled = self.end = 0
        self.final = False

    def advance(self, used: int) -> None:
        view, kept = memoryview(self._buffer), max(self._filled - used, 0)
        view[:kept] = view[used : used + kept]
        self._filled = kept
        if not self.final:
            self._filled += self._stream.readinto(view[kept:MAX_ROW_BYTES])
            self.final = self._filled < MAX_ROW_BYTES
            if self.final and self._filled and view[self._filled - 1] != LF:
                view[self._filled] = LF
                self._filled += 1
        # A CR at the very end may be half of a line break.
        feed = self._buffer.rfind(LF, 0, self._filled)
        self.end = max(feed, self._buffer.rfind(CR, feed + 1, max(self._filled - 1, 0))) + 1

    def excerpt(self, at: int) -> str:
        line = re.split(b"[\r\n]", self._buffer[at : min(at + 60, self._filled)])[0]
        return repr(line.decode(errors="replace"))


def _oddest(column: IdColumn) -> str:
    """The id that keeps a column from being integers: a name, or else the longest number."""
    longest = ""
    for start in range(0, len(column), 4096):
        for name in column[start : start + 4096].to_pylist():
            if not _PLAIN_INTEGER.fullmatch(name):
                return str(name)
            longest = max(longest, name, key=len)
    return longest


class TextRows:
    """One pass over the rows of a text. Notes and skipped rows are added to `report`."""

    def __init__(
        self, stream: Stream, layout: Layout, options: ReadOptions, report: EdgeSource
    ) -> None:
        self._stream, self._layout, self._options, self._report = stream, layout, options, report
        self._tally = np.zeros(fields.TALLY_SIZE, np.int64)
        self._tally[fields.LINES] = layout.first_line
        self._weighted = layout.columns.weight >= 0
        self._met_names = not layout.numeric
        self._slice = (0, 1)
        self._table = ChosenRows(stream.name, options, report)
        if layout.table:
            self._table.selection = layout.table
            self._met_names |= len(layout.table.ends[0] + layout.table.ends[1]) > 2
            report.working_bytes += _TABLE_BYTES
        elif not layout.numeric:
            report.working_bytes += _ARROW_BYTES
        report.kernels += [scan_integers] if layout.is_in_place else []
        report.kernels += [] if layout.clean else [fields.scan_fields, read_integers]

    def narrow(self, index: int, count: int) -> None:
        """Read one slice of the lines, and count them from 0 unless it is the first.

        A slice fails if it ends inside quotes, so when all succeed, each began at a row.
        """
        self._slice = index, count
        self._tally[fields.LINES] *= index == 0

    def batches(self, job: Job) -> Iterator[EdgeBatch]:
        self._stream.read(self._layout.start)
        if self._slice[1] > 1:
            self._stream = self._stream.lines_slice(*self._slice, MAX_ROW_BYTES)
        window, used = _Window(self._stream), 0
        in_place = self._layout.is_in_place
        try_integers = in_place
        while True:
            window.advance(used)
            if window.final and not window.end:
                break
            if try_integers:
                batch, used = self._scan_integers(window)
                try_integers = used >= window.end or len(batch.source) == BATCH_ROWS
            else:
                batch, used = self._scan_fields(window)
                try_integers = in_place
                if not used:
                    raise InputError(
                        f"{self._place()}: the row is longer than the limit of "
                        f"{MAX_ROW_BYTES >> 20} MiB; look for an open quote, or check --format"
                    )
            try_integers &= used > 0
            if len(batch.source):
                yield batch
            del batch
            job.checkpoint()
        self._report.skipped_rows += int(self._tally[fields.SKIPPED])
        if self._slice[1] > 1:
            self._report.tally = self._tally
        else:
            self._report.notes += tally_notes([self._tally])

    def _place(self) -> str:
        return f"{self._stream.name}, line {self._tally[fields.LINES]}"

    def _scan_integers(self, window: _Window) -> tuple[EdgeBatch, int]:
        layout, top = self._layout, 2**63 - 1
        rules = IntegerRules(
            ord(layout.delimiter),
            layout.columns.weight,
            layout.least_fields,
            layout.most_fields,
            1 if layout.largest_ids[0] else 0 if "-" in layout.marks else -top,
            layout.largest_ids[0] or top,
            layout.largest_ids[1] or top,
        )
        room = min(BATCH_ROWS, window.end // 4 + 1)
        source, target = np.empty(room, np.int64), np.empty(room, np.int64)
        weights = np.empty(room * self._weighted, np.int64)
        rows, used, lines = scan_integers(window.data, window.end, rules, source, target, weights)
        capacity = weights[:rows]
        if self._options.weight_scale and len(capacity):
            capacity = scaled(capacity, self._options.weight_scale)
            if not 0 <= capacity.min() <= capacity.max() <= MAX_CAPACITY:
                rows = used = lines = 0  # the general scanner names the line
        self._tally[fields.LINES] += lines
        return EdgeBatch(source[:rows], target[:rows], capacity if self._weighted else None), used

    def _scan_fields(self, window: _Window) -> tuple[EdgeBatch, int]:
        layout = self._layout
        is_mark = np.zeros(256, np.uint8)
        is_mark[list(layout.marks.encode())] = 1
        columns = layout.table.wanted if layout.table else list(layout.columns)
        integers = layout.integers or set(layout.columns[:2] if layout.numeric else ())
        rules = fields.FieldRules(
            ord(layout.delimiter),
            np.array(columns, np.int64),
            layout.table is not None,
            max(columns) + 1,
            layout.least_fields,
            layout.most_fields,
            is_mark,
            layout.marked_fit,
            sum((at in integers) << role for role, at in enumerate(columns[:63])),
            layout.idle_quotes,
            np.array([*layout.largest_ids, *[0] * len(columns)], np.int64),
            np.frombuffer(bytearray(layout.header), np.uint8),
            self._options.weight_scale or 0.0,
            self._options.on_bad_row == "skip",
        )
        step = len(columns) if layout.table else 1
        room = min(_TABLE_CELLS // step + 1 if layout.table else BATCH_ROWS, window.end // 4 + 1)
        size = window.end + 2 * fields.ID_SLACK * step
        source, target = (
            fields.Strings(np.zeros(room * step + 1, np.int64), np.empty(size, np.uint8))
            for _ in range(2)
        )
        capacity = np.empty(room if self._weighted or layout.table else 0, np.int64)
        spans, line = np.zeros(3 * len(columns), np.int64), int(self._tally[fields.LINES])
        rows, used, fault = fields.scan_fields(
            window.data,
            window.end,
            window.final and self._slice[0] + 1 == self._slice[1],
            rules,
            source,
            target,
            capacity,
            spans,
            self._tally,
        )
        # An earlier row's fault comes first.
        batch = self._from_table(source, capacity[:rows], line) if layout.table else None
        if fault:
            way_out = "" if fault in _NEVER_SKIPPED else "; fix the row, or give --on-bad-row skip"
            raise InputError(f"{self._place()}: {window.excerpt(used)}: {_FAULTS[fault]}{way_out}")
        if batch:
            return batch, used
        ids = [self._column(strings, rows, line) for strings in (source, target)]
        return EdgeBatch(ids[0], ids[1], capacity[:rows] if self._weighted else None), used

    def _from_table(self, cells: fields.Strings, lines: Int64Array, line: int) -> EdgeBatch:
        """The edges of rows whose wanted fields were all copied, one row after another."""
        import pyarrow.compute as pc

        selection = self._table.selection
        step, numbers = len(selection.wanted), {selection.weight}
        tests = zip(selection.tested, self._options.conditions, strict=True)
        numbers |= {at for at, test in tests if not isinstance(test.value, str)}
        numbers -= {*selection.ends[0], *selection.ends[1]}
        offsets = cells.offsets[: len(lines) * step + 1]
        every, empty = string_column(offsets, cells.text[: offsets[-1]]), np.diff(offsets) == 0
        columns: list[Column] = []
        for role, at in enumerate(selection.wanted):
            strings = every.take(to_arrow(np.arange(role, len(empty), step)))
            if at in numbers and self._layout.delimiter == ";":
                strings = pc.replace_substring(strings, ",", ".")
            columns.append((strings, empty[role::step].copy()))
        self._table.lines = lines
        batch = self._table.take(columns)
        source, target = (
            self._column(fields.Strings(*string_buffers(ids)), len(ids), line)
            if is_text(ids)
            else ids
            for ids in (batch.source, batch.target)
        )
        return EdgeBatch(source, target, batch.capacity)

    def _column(self, strings: fields.Strings, rows: int, line: int) -> IdColumn:
        numbers = np.empty(rows, np.int64)
        kind = read_integers(strings.text, strings.offsets, numbers)
        if kind != TEXT:
            return numbers if kind == SIGNED else numbers.view(np.uint64)
        column = string_column(strings.offsets[: rows + 1], strings.text[: strings.offsets[rows]])
        if not self._met_names:
            if self._slice[1] > 1:
                raise InputError(f"{self._stream.name}: only a whole pass can place an odd id")
            self._met_names = True
            self._report.notes.append(
                f"the id {_oddest(column)[:40]!r}, at or after line {line}, is not a plain integer "
                "like the others, so ids are kept as text, and 007 is not 7"
            )
        return column


def tally_notes(tallies: list[Int64Array]) -> list[str]:
    """The notes for a text, from the tallies of its slices in order."""
    total, lines_before = np.sum(tallies, axis=0), 0
    notes = [f"{total[slot]:,} {text}" for slot, text in _COUNTS.items() if total[slot]]
    skipped = int(total[fields.SKIPPED])
    for tally in tallies:
        if tally[fields.SKIPPED]:
            line, fault = lines_before + tally[fields.FIRST_SKIPPED], tally[fields.FIRST_FAULT]
            rows = f"{skipped:,} bad row{'s' * (skipped > 1)}"
            return [*notes, f"skipped {rows}, the first at line {line}: {_FAULTS[fault]}"]
        lines_before += tally[fields.LINES]
    return notes


def open_text(stream: Stream, options: ReadOptions) -> EdgeSource:
    """A UTF-8 edge list: SNAP, CSV, TSV and their kin."""
    source = EdgeSource(lambda job: rows.batches(job), [stream.name])
    stream, options, notes = as_plain_rows(stream, options)
    layout = detect_layout(stream, options, source.notes)
    source.notes += notes
    rows: TextRows = TextRows(stream, layout, options, source)
    source.narrow = rows.narrow if stream.path and not layout.table else None
    return source
