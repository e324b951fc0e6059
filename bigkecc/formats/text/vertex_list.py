"""The layout of a list of vertices: an id to a line, or a table with a column of ids."""

from typing import NamedTuple

from bigkecc.formats.inputs.stream import Stream
from bigkecc.formats.options import VertexListOptions
from bigkecc.formats.tables.pairs import without_mark
from bigkecc.formats.tables.vocabulary import KEYS, is_column_name, words
from bigkecc.formats.text.header import column_of, is_above_numbers
from bigkecc.formats.text.sample import Row, is_number, sample_rows
from bigkecc.runtime.errors import InputError


class Listing(NamedTuple):
    """The start of a list."""

    delimiter: str
    lines: list[Row]
    rows: list[Row]
    """The lines that are neither comments nor titles."""
    headed: bool


def _is_header(rows: list[Row], options: VertexListOptions) -> bool:
    fields, rest = rows[0].fields, rows[1:]
    stems = {without_mark(part) for part in options.like if isinstance(part, str)} - {()}
    if (len(fields) > 1 and not fields[0]) or stems & set(map(words, fields)):
        return True
    if any(map(is_number, fields)):
        return False
    return any(
        is_above_numbers(field, column_of(rest, at))
        or (is_column_name(field) and not any(map(is_column_name, column_of(rest, at))))
        for at, field in enumerate(fields[:64])
    )


def _under_titles(lines: list[Row]) -> list[Row]:
    """The rows, from the header on if a title stands above it."""
    rows = [row for row in lines if not row.comment and not row.marked]
    for at, row in enumerate(rows[:4]):
        if any(map(is_number, row.fields)):
            break
        if any(is_column_name(field) and words(field)[-1] in KEYS for field in row.fields):
            return rows[at:]
    return rows


def split_list(stream: Stream, options: VertexListOptions, marks: str) -> Listing:
    """Names may hold blanks, so blanks separate columns only below a header or after numbers."""
    for delimiter in "\t;,|\x01 ":
        lines = sample_rows(stream, delimiter, marks)
        rows = _under_titles(lines)
        if (
            not rows
            or len(rows[0].fields) < 2
            or 2 * sum(len(r.fields) > 1 for r in rows) <= len(rows)
        ):
            continue
        headed = _is_header(rows, options)
        if delimiter == " " and is_column_name(rows[0].text.decode(errors="replace").strip()):
            headed &= any(map(is_number, column_of(rows, 0) + column_of(rows, 1)))  # or one name
        if len(rows) == 1 and not headed and len(rows[0].fields) > max(len(options.like), 2):
            raise InputError(f"{stream.name}: has its vertices in one row; put one on each line")
        numbered = all(map(is_number, column_of(rows, 0)))
        if delimiter != " " or headed or numbered or len(options.like) > 1:
            return Listing(delimiter, lines, rows, headed)
    lines = sample_rows(stream, "\t", marks)
    rows = _under_titles(lines)
    return Listing("\t", lines, rows, bool(rows) and _is_header(rows, options))
