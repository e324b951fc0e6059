"""Work out from its first rows how a delimited text is laid out.

The delimiter is the one that makes the sample look most like a table of edges. Every guess is
reported in a note; where a wrong one would be both likely and harmless-looking, the text is
refused with the option that settles it.
"""

import codecs
import dataclasses
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bigkecc.formats.inputs.stream import Stream
from bigkecc.formats.options import ReadOptions, VertexListOptions
from bigkecc.formats.tables import doubts
from bigkecc.formats.tables.names import Columns, Selection, describe_selection, select_columns
from bigkecc.formats.tables.pairs import twin_pairs
from bigkecc.formats.text.header import column_of, commented_names, is_header, names_columns
from bigkecc.formats.text.sample import MAX_ROW_BYTES, Row, is_number, is_whole, sample_rows
from bigkecc.formats.text.scan_fields import ANY_WIDTH, FIT_IS_COMMENT, FIT_IS_DOUBTFUL, FIT_IS_ROW
from bigkecc.formats.text.vertex_list import split_list
from bigkecc.runtime.errors import InputError

_RARE = {"\x01": "0x01", "\x1f": "0x1f"}
_DELIMITERS = _RARE | {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_MOST_TITLES = 8
_MAYBE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_SMALL_INTEGER = re.compile("0|-?[1-9][0-9]{0,17}")


@dataclasses.dataclass
class Layout:
    """How to read the rows of a text."""

    delimiter: str = " "
    columns: Columns = dataclasses.field(default_factory=lambda: Columns(0, 1))
    least_fields: int = 0
    most_fields: int = ANY_WIDTH
    marks: str = "#%"
    """Characters that start a comment line."""
    marked_fit: int = FIT_IS_COMMENT
    """What a line is that starts with a mark but has the shape of a row."""
    numeric: bool = True
    """Whether ids are numbers, so that `12.0` is 12."""
    integers: frozenset[int] = frozenset()
    """The columns of ids that are numbers, even if others are not."""
    idle_quotes: bool = False
    """Whether numbers or the header are quoted too, so that quotes do not mark a name."""
    table: Selection | None = None
    """What to read in place of `columns`, if rows are tested or ids joined."""
    largest_ids: tuple[int, int] = (0, 0)
    """If not 0, each column's ids must be integers from 1 to this."""
    header: bytes = b""
    """A line to pass over wherever it comes again, as in files that were joined."""
    start: int = 0
    first_line: int = 1
    clean: bool = True
    """Whether the integer scanner is expected to read it all."""

    @property
    def is_in_place(self) -> bool:
        """Whether the integer scanner can be tried."""
        return self.columns[:2] == (0, 1) and self.table is None


def _usual_width(rows: Sequence[Row]) -> int:
    """The most common number of fields; the earliest row with two or more breaks a tie."""
    widths = Counter(len(row.fields) for row in rows if len(row.fields) > 1)
    return widths.most_common(1)[0][0] if widths else 2


def _is_torn(row: Row) -> bool:
    """Whether the delimiter seems to have cut through brackets."""
    brackets = ("()", "[]", "{}")
    return any(
        id_.count(pair[0]) > id_.count(pair[1]) for id_ in row.fields[:2] for pair in brackets
    )


def _plausibility(rows: list[Row], delimiter: str, options: ReadOptions) -> tuple[float, ...]:
    rows = [row for row in rows if not row.comment and not row.marked] or rows
    width = _usual_width(rows)
    numeric = sum(len(row.fields) > 1 and all(map(is_number, row.fields[:2])) for row in rows)
    share = sum(len(row.fields) == width for row in rows) / max(len(rows), 1)
    named = any(len(row.fields) == width and names_columns(row, options) for row in rows[:3])
    torn = bool(rows) and all(map(_is_torn, rows[:8]))
    linked = delimiter != " " and bool(set(column_of(rows, 0)) & set(column_of(rows, 1)) - {""})
    return named and share > 0.5, numeric * 2 >= len(rows) > 0, share / (1 + torn), linked


def _split(stream: Stream, options: ReadOptions, marks: str) -> tuple[str, list[Row]]:
    head = stream.peek(1 << 12)
    usual = [mark for mark in _DELIMITERS if mark not in _RARE or ord(mark) in head]
    candidates = options.delimiter or {"tsv": "\t", "csv": ",;\t|"}.get(options.format or "")
    samples = {mark: sample_rows(stream, mark, marks) for mark in candidates or usual}
    best = max(samples, key=lambda mark: _plausibility(samples[mark], mark, options))
    return best, samples[best]


def _has_row_names(rows: list[Row], width: int) -> bool:
    """R quotes a name for each row, and leaves that column out of the header."""
    short_header = len(rows) > 1 and 1 < len(rows[0].fields) == width - 1
    return short_header and all(row.text.startswith(b'"') for row in rows)


def _count_titles(rows: list[Row], width: int, options: ReadOptions) -> int:
    """How many of the first rows can be neither the header nor an edge."""
    wordy = 0
    for row in rows[:_MOST_TITLES]:
        if sum(map(is_number, row.fields)) > 1 and len(row.fields) == width:
            break
        if not re.search(r"[^\W\d]", "".join(row.fields)):
            break
        wordy += 1
    for at, row in enumerate(rows[:wordy]):
        if len(row.fields) == width and sum(map(bool, row.fields)) > 1:
            follows = at + 1 < wordy and names_columns(rows[at + 1], options)
            numbers_next = all(any(map(is_number, row.fields)) for row in rows[at + 2 :])
            return at + (follows and numbers_next and not names_columns(row, options))
    return wordy if wordy < len(rows) else 0


class _Sample(NamedTuple):
    """The first rows of a text, sorted by what they are."""

    delimiter: str
    titles: list[Row]
    header: Row | None
    names: list[str]
    width: int
    rows: list[Row]
    doubtful: list[Row]
    """Lines that start with a comment mark but have the shape of a row."""


def _list_sample(stream: Stream, options: VertexListOptions, marks: str) -> _Sample:
    delimiter, lines, rows, headed = split_list(stream, options, marks)
    titles = [
        row for row in lines if not row.legend and rows and row.start < rows[0].start and row.fields
    ]
    width = len(rows[0].fields) if rows else 1
    marked = [row for row in lines if row.marked and options.comment is None]
    doubtful = [row for row in marked if len(row.fields) == width]
    header = rows[0] if headed else None
    names = header.fields if header else []
    return _Sample(delimiter, titles, header, names, width, rows[headed:], doubtful)


def _take_sample(stream: Stream, options: ReadOptions, marks: str) -> _Sample:
    if isinstance(options, VertexListOptions):
        return _list_sample(stream, options, marks)
    delimiter, lines = _split(stream, options, marks)
    plain = [row for row in lines if not row.comment and not row.marked]
    width = _usual_width(plain or [row for row in lines if not row.comment])
    if _has_row_names(plain, width) and options.header is not False:
        plain[0] = plain[0]._replace(fields=["", *plain[0].fields])
    marked = [row for row in lines if row.marked and options.comment is None]
    doubtful = [
        row for row in marked if len(row.fields) == width and not names_columns(row, options)
    ]
    if not plain:
        return _Sample(delimiter, [], None, [], width, [], doubtful)

    count = _count_titles(plain, width, options)
    first, rest, has_header = plain[count], plain[count + 1 :], options.header
    above = [row for row in lines if row.start < first.start and row.legend]
    above = [row for row in above if len(row.legend) == width] or above
    if above and has_header is not False and not names_columns(first, options):
        names = commented_names(stream.name, above[-1], plain[count:], delimiter, options)
        if len(names) == width and (
            has_header or not is_header(stream.name, first, rest, delimiter, options)
        ):
            doubtful = [row for row in doubtful if row.start > first.start]
            return _Sample(delimiter, plain[:count], None, names, width, plain[count:], doubtful)
    if has_header is None:
        has_header = is_header(stream.name, first, rest, delimiter, options)
    if has_header:
        if not any(map(is_number, first.fields)):
            rest = [row for row in rest if row.text.removeprefix(codecs.BOM_UTF8) != first.text]
        width = len(first.fields) if len(first.fields) > 1 else width
        return _Sample(delimiter, plain[:count], first, first.fields, width, rest, doubtful)
    # Among names, with no header to mark the start, an odd first line is a bad row, not a title.
    count *= all(is_number(row.fields[0]) for row in plain[count:])
    return _Sample(delimiter, plain[:count], None, [], width, plain[count:], doubtful)


def _marked_fit(sample: _Sample, layout: Layout) -> int:
    if layout.numeric:
        return FIT_IS_DOUBTFUL if sample.header else FIT_IS_COMMENT
    later = [field for row in sample.rows + sample.doubtful for field in row.fields[1:]]
    tagged = any(field.startswith(tuple(layout.marks)) for field in later)
    return FIT_IS_ROW if sample.header or tagged else FIT_IS_DOUBTFUL


def _notes(
    sample: _Sample, layout: Layout, selection: Selection, options: ReadOptions
) -> Iterator[str]:
    delimiter, titles, header, names, width, rows, doubtful = sample
    kind = (
        f"{_DELIMITERS.get(delimiter, repr(delimiter))}-separated text" if width > 1 else "a list"
    )
    heading = "a header" if header else "a header in a comment" if names else "no header"
    yield f"{kind} with {heading}, {describe_selection(names, width, selection)}"
    if lost := [
        row for row in doubtful if row.start < layout.start and is_whole(row.fields[width > 1])
    ]:
        yield f"took line {lost[0].line} for a comment; if it is an edge, give --comment none"
    at = layout.columns.weight
    weights = [row.fields[at] for row in rows if delimiter == ";" and 0 <= at < len(row.fields)]
    if grouped := next(filter(_MAYBE_THOUSANDS.fullmatch, weights), None):
        yield f"read the weight {grouped} as a fraction; if points mark thousands, remove them"
    if titles:
        yield f"passed over the title {titles[0].text.decode(errors='replace')[:60]!r}"
    if isinstance(options, VertexListOptions):
        if rows and not header and not layout.numeric:
            yield f"took {rows[0].text.decode(errors='replace')[:60]!r} for the first vertex"
        return
    evident = header and (
        names_columns(header, options)
        or (layout.numeric and any(pair.stem for pair in twin_pairs(names)))
    )
    if options.header is not None or evident or (names and not header):
        return
    if header:
        shown = delimiter.join(names)[:60]
        yield f"took {shown!r} for a header; if it is an edge, give --no-header"
    elif rows:
        counting = delimiter in ",;" and rows[0].fields == [str(at) for at in range(width)]
        if counting or not layout.numeric:
            shown = delimiter.join(rows[0].fields)[:60]
            yield f"took {shown!r} for an edge; if it is a header, give --header"


def _learn_ids(
    layout: Layout, selection: Selection, sample: _Sample, values: doubts.Sample
) -> None:
    ids, columns = {*selection.ends[0], *selection.ends[1]}, layout.columns
    integers = doubts.integer_columns(values, selection)
    layout.numeric = integers == ids
    layout.integers = frozenset(integers)
    used = [value for at in columns if at >= 0 for value in values[at]]
    layout.clean = layout.is_in_place and all(map(_SMALL_INTEGER.fullmatch, used))
    quoted = (
        f'"{value}"'.encode() in row.text
        for at in integers
        for row, value in zip(sample.rows[:8], values[at], strict=False)
        if value.isdigit()
    )
    layout.idle_quotes = bool(sample.header and sample.header.text.endswith(b'"')) or any(quoted)


def detect_layout(stream: Stream, options: ReadOptions, notes: list[str]) -> Layout:
    """The layout of a UTF-8 text. Its first note says what the text was taken to be."""
    marks = "#%" if options.comment is None else options.comment
    sample = _take_sample(stream, options, marks)
    delimiter, _, header, names, width, rows, doubtful = sample
    if not rows and not doubtful and not header:
        if len(stream.peek(MAX_ROW_BYTES)) == MAX_ROW_BYTES:
            raise InputError(
                f"{stream.name}: no row ends within the limit of {MAX_ROW_BYTES >> 20} MiB from "
                "its start; check --format"
            )
        notes.append("text with no rows")
        return Layout(delimiter, marks=marks)

    selection = select_columns(stream.name, names, width, options)
    shown = {*range(min(width, doubts.COLUMNS_SAMPLED)), *selection.wanted, *selection.scope}
    values = {at: column_of(rows, at) for at in shown}
    guessed = selection.evidence != "options"
    if guessed and not names and not options.delimiter and rows and all(map(_is_torn, rows)):
        raise InputError(
            f"{stream.name}, line {rows[0].line}: splitting the row cuts through brackets, as in "
            f"{rows[0].fields[0][:40]!r}; quote the ids or put tabs between them, or give "
            "--delimiter if the brackets mean nothing"
        )
    doubts.check_choice(stream.name, names, width, selection, values)
    layout = Layout(delimiter, selection.columns, marks=marks)
    layout.table = None if selection.is_simple else selection
    _learn_ids(layout, selection, sample, values)
    if not options.columns:
        layout.most_fields = width
        layout.least_fields = width if delimiter == " " or not header else 0
    if options.comment is None:
        layout.marked_fit = _marked_fit(sample, layout)
    if header:
        layout.start, layout.first_line = header.end, header.next_line
        layout.header = b"" if any(map(is_number, names)) else header.text
    else:
        first = min(rows[:1] + doubtful[: not layout.numeric], key=lambda row: row.start)
        layout.start, layout.first_line = first.start, first.line
    notes += _notes(sample, layout, selection, options)
    if not layout.numeric:
        notes += doubts.odd_ids(names, selection, values)
    return layout
