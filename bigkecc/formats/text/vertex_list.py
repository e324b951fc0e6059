"""The layout of a list of vertices: an id to a line, or a table with a column of ids."""

from bigkecc.formats.inputs.stream import Stream
from bigkecc.formats.options import VertexListOptions
from bigkecc.formats.tables.pairs import without_mark
from bigkecc.formats.tables.vocabulary import is_column_name, words
from bigkecc.formats.text.header import column_of, is_above_numbers
from bigkecc.formats.text.sample import Row, is_number, sample_rows
from bigkecc.runtime.errors import InputError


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


def split_list(
    stream: Stream, options: VertexListOptions, marks: str
) -> tuple[str, list[Row], bool]:
    """The delimiter, the first lines, and whether there is a header.

    Names may hold blanks, so blanks separate columns only where one of them holds numbers.
    """
    for delimiter in "\t;,|\x01 ":
        lines = sample_rows(stream, delimiter, marks)
        rows = [row for row in lines if not row.comment and not row.marked]
        if not rows or min(len(row.fields) for row in rows) < 2:
            continue
        headed = _is_header(rows, options)
        if len(rows) == 1 and not headed and len(rows[0].fields) > max(len(options.like), 2):
            raise InputError(f"{stream.name}: has its vertices in one row; put one on each line")
        first = column_of(rows[headed:], 0)
        if delimiter != " " or headed or len(options.like) > 1 or all(map(is_number, first)):
            return delimiter, lines, headed
    lines = sample_rows(stream, "\t", marks)
    rows = [row for row in lines if not row.comment and not row.marked]
    return "\t", lines, bool(rows) and _is_header(rows, options)
