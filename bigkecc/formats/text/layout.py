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
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables.names import (
    Columns,
    asked_names,
    choose_columns,
    describe_columns,
    known_pair,
    twin_pair,
)
from bigkecc.formats.text.sample import MAX_ROW_BYTES, Row, is_number, is_whole, sample_rows
from bigkecc.formats.text.scan_fields import ANY_WIDTH, FIT_IS_COMMENT, FIT_IS_DOUBTFUL, FIT_IS_ROW
from bigkecc.runtime.errors import InputError

_DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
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
    largest_ids: tuple[int, int] = (0, 0)
    """If not 0, each column's ids must be integers from 1 to this."""
    header: bytes = b""
    """A line to pass over wherever it comes again, as in files that were joined."""
    start: int = 0
    first_line: int = 1
    clean: bool = True
    """Whether the integer scanner is expected to read it all."""


def _usual_width(rows: Sequence[Row]) -> int:
    """The most common number of fields; the earliest row with two or more breaks a tie."""
    widths = Counter(len(row.fields) for row in rows if len(row.fields) > 1)
    return widths.most_common(1)[0][0] if widths else 2


def _names_columns(row: Row, options: ReadOptions) -> bool:
    asked = {name.casefold() for name in asked_names(options)}
    return bool(asked & {name.casefold() for name in row.fields} or known_pair(row.fields))


def _plausibility(rows: list[Row], options: ReadOptions) -> tuple[bool, bool, float]:
    rows = [row for row in rows if not row.comment and not row.marked] or rows
    width = _usual_width(rows)
    numeric = sum(len(row.fields) > 1 and all(map(is_number, row.fields[:2])) for row in rows)
    share = sum(len(row.fields) == width for row in rows) / max(len(rows), 1)
    named = any(len(row.fields) == width and _names_columns(row, options) for row in rows[:3])
    return named and share > 0.5, numeric * 2 >= len(rows) > 0, share


def _split(stream: Stream, options: ReadOptions, marks: str) -> tuple[str, list[Row]]:
    candidates = options.delimiter or {"tsv": "\t", "csv": ",;\t|"}.get(options.format or "")
    samples = {mark: sample_rows(stream, mark, marks) for mark in candidates or _DELIMITERS}
    best = max(samples, key=lambda mark: _plausibility(samples[mark], options))
    return best, samples[best]


def _is_header(name: str, row: Row, rest: list[Row], delimiter: str, options: ReadOptions) -> bool:
    fields = row.fields
    if _names_columns(row, options) or (len(fields) > 2 and not fields[0] and all(fields[1:])):
        return True
    below = [
        [other.fields[at] for other in rest if len(other.fields) > at] for at in range(len(fields))
    ]
    if fields == [str(at) for at in range(len(fields))]:
        ids = [field for column in below[:2] for field in column]
        if delimiter in ",;" and len(rest) >= 8 and all(map(str.isdigit, ids)):
            if {"0", "1"}.isdisjoint(ids):
                raise InputError(
                    f"{name}, line {row.line}: {delimiter.join(fields)} may be an edge or the "
                    "header of a data frame; give --header or --no-header"
                )
            return False
        return delimiter != " " and len(rest) > 1 and not any(map(str.isdigit, ids))
    if any(map(is_number, fields)):
        return False
    if any(column and sum(map(is_number, column)) > 0.9 * len(column) for column in below):
        return True
    twins = twin_pair(fields)
    return bool(
        twins
        and not any(id_.lower().startswith(twins[2]) for id_ in below[twins[0]] + below[twins[1]])
        and (rest or len(twins[2]) > 1)
    )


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
            follows = at + 1 < wordy and _names_columns(rows[at + 1], options)
            numbers_next = all(any(map(is_number, row.fields)) for row in rows[at + 2 :])
            return at + (follows and numbers_next and not _names_columns(row, options))
    return wordy if wordy < len(rows) else 0


def _refuse_row_numbers(name: str, rows: list[Row]) -> None:
    if len(rows) < 5 or rows[0].fields[0] not in ("0", "1"):
        return
    numbers = [str(at + int(rows[0].fields[0])) for at in range(len(rows) + 1)]
    path = all(
        row.fields[1:2] == [after] for row, after in zip(rows[:-1], numbers[1:], strict=False)
    )
    if not path and [row.fields[0] for row in rows] == numbers[:-1]:
        raise InputError(
            f"{name}: the first column counts the rows, so it may be an index; "
            "give --columns 2,3 if it is, or --columns 1,2 if it holds ids"
        )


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


def _names_in_comment(lines: list[Row], first: Row, width: int, options: ReadOptions) -> list[str]:
    """The column names of a header that is written as a comment, as in SNAP's files."""
    above = [row for row in lines if row.start < first.start and row.legend]
    if not above or len(above[-1].legend) != width:
        return []
    legend = above[-1]._replace(fields=above[-1].legend)
    return legend.fields if _names_columns(legend, options) else []


def _take_sample(stream: Stream, options: ReadOptions, marks: str) -> _Sample:
    delimiter, lines = _split(stream, options, marks)
    plain = [row for row in lines if not row.comment and not row.marked]
    width = _usual_width(plain or [row for row in lines if not row.comment])
    if _has_row_names(plain, width) and options.header is not False:
        plain[0] = plain[0]._replace(fields=["", *plain[0].fields])
    marked = [row for row in lines if row.marked and options.comment is None]
    doubtful = [
        row for row in marked if len(row.fields) == width and not _names_columns(row, options)
    ]
    if not plain:
        return _Sample(delimiter, [], None, [], width, [], doubtful)

    count = _count_titles(plain, width, options)
    first, rest, has_header = plain[count], plain[count + 1 :], options.header
    if has_header is None:
        has_header = _is_header(stream.name, first, rest, delimiter, options)
    if has_header:
        if not any(map(is_number, first.fields)):
            rest = [row for row in rest if row.text.removeprefix(codecs.BOM_UTF8) != first.text]
        width = len(first.fields) if len(first.fields) > 1 else width
        return _Sample(delimiter, plain[:count], first, first.fields, width, rest, doubtful)
    # Among names, with no header to mark the start, an odd first line is a bad row, not a title.
    count *= all(is_number(row.fields[0]) for row in plain[count:])
    names = _names_in_comment(lines, first, width, options) if options.header is None else []
    return _Sample(delimiter, plain[:count], None, names, width, plain[count:], doubtful)


def _marked_fit(sample: _Sample, layout: Layout) -> int:
    if layout.numeric:
        return FIT_IS_DOUBTFUL if sample.header else FIT_IS_COMMENT
    later = [field for row in sample.rows + sample.doubtful for field in row.fields[1:]]
    tagged = any(field.startswith(tuple(layout.marks)) for field in later)
    return FIT_IS_ROW if sample.header or tagged else FIT_IS_DOUBTFUL


def _notes(sample: _Sample, layout: Layout, options: ReadOptions) -> Iterator[str]:
    delimiter, titles, header, names, width, rows, doubtful = sample
    yield (
        f"{_DELIMITERS.get(delimiter, repr(delimiter))}-separated text with "
        f"{'a' if header else 'no'} header, {describe_columns(names, width, layout.columns)}"
    )
    if lost := [row for row in doubtful if row.start < layout.start and is_whole(row.fields[1])]:
        yield f"took line {lost[0].line} for a comment; if it is an edge, give --comment none"
    at = layout.columns.weight
    weights = [row.fields[at] for row in rows if delimiter == ";" and 0 <= at < len(row.fields)]
    if grouped := next(filter(_MAYBE_THOUSANDS.fullmatch, weights), None):
        yield f"read the weight {grouped} as a fraction; if points mark thousands, remove them"
    if titles:
        yield f"passed over the title {titles[0].text.decode(errors='replace')[:60]!r}"
    if options.header is not None or known_pair(names) or twin_pair(names):
        return
    if header:
        shown = delimiter.join(names)[:60]
        yield f"took {shown!r} for a header; if it is an edge, give --no-header"
    elif rows:
        counting = delimiter in ",;" and rows[0].fields == [str(at) for at in range(width)]
        if counting or not layout.numeric:
            shown = delimiter.join(rows[0].fields)[:60]
            yield f"took {shown!r} for an edge; if it is a header, give --header"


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

    columns = choose_columns(stream.name, names, width, options)
    guessed = not options.columns and not known_pair(names) and not twin_pair(names)
    if guessed and width > 2 and columns.source == 0 and columns.weight != 2:
        _refuse_row_numbers(stream.name, rows)
    layout = Layout(delimiter, columns, marks=marks)
    ids = [row.fields[at] for row in rows for at in columns[:2] if at < len(row.fields)]
    layout.numeric = bool(ids) and sum(map(is_whole, ids)) > 0.9 * sum(map(bool, ids))
    used = [row.fields[at] for row in rows for at in columns if 0 <= at < len(row.fields)]
    layout.clean = columns[:2] == (0, 1) and all(map(_SMALL_INTEGER.fullmatch, used))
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
    notes += _notes(sample, layout, options)
    return layout
