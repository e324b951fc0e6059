"""Whether the first row of a text names its columns.

It does only on evidence: well-known names, words above numbers, or a pair like `id_1,id_2` that
the rows below neither repeat nor resemble. Evidence for both readings is a refusal.
"""

import re
from collections.abc import Sequence

from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables import pairs
from bigkecc.formats.tables.names import asked_names
from bigkecc.formats.tables.vocabulary import LABELS, THINGS, is_column_name, plain, words
from bigkecc.formats.text.missing import is_missing
from bigkecc.formats.text.sample import Row, is_moment, is_number
from bigkecc.runtime.errors import InputError

_ENDING = re.compile(r"(?:.*[^\W\d_])??([ _.-]?)(?:(\d+)|(?<![^\W\d_])[^\W\d_])")
_AUTOMATIC = ("V1", "_c0")
"""The names that R and Spark give to a first column."""


def names_columns(row: Row, options: ReadOptions) -> bool:
    """Whether a row has names that only a header would have."""
    asked = {name.casefold() for name in asked_names(options)}
    return bool(asked & {name.casefold() for name in row.fields} or pairs.known_pair(row.fields))


def column_of(rows: Sequence[Row], at: int) -> list[str]:
    return [row.fields[at] if at < len(row.fields) else "" for row in rows]


def is_above_numbers(field: str, column: Sequence[str]) -> bool:
    """Whether a word heads a column of numbers or times."""
    if is_missing(field) or is_number(field) or is_moment(field):
        return False
    values = [value for value in column if not is_missing(value)]
    return sum(is_number(value) or is_moment(value) for value in values) > 0.9 * len(values)


def _ending(field: str) -> tuple[str, bool] | None:
    """How a name like `web-1` ends: the separator, and whether a number follows, or a letter."""
    match = _ENDING.fullmatch(field[-60:])
    return match and (match[1], match[2] is not None)


def _twins_verdict(fields: list[str], pair: pairs.Pair, ids: list[str]) -> bool | None:
    """Whether a row with this pair is a header, given the ids below; None if it may be either."""
    name = fields[pair.first]
    if not pair.stem:
        letters = len(name) == 1 and (pair.marks == ("a", "b") or min(map(len, ids), default=0) < 2)
        return bool(ids) and not letters
    if re.search(r"[/:@]|\.\w\w", name) or any(map(str.isdigit, pair.stem)):
        return False
    stem = set(words(name)[: words(name).index(pair.marks[0])] or pair.stem)
    usual = bool(set(pair.stem) & (THINGS | LABELS)) or name in _AUTOMATIC
    alike = [id_ for id_ in ids if _ending(name) and _ending(id_) == _ending(name)]
    if kin := [id_ for id_ in ids if stem <= set(words(id_)) and name not in _AUTOMATIC]:
        return None if usual and set(kin).isdisjoint(alike) else False
    if usual:
        return None if any(stem & set(words(id_)) for id_ in alike) else True
    if not ids or (alike and len(pair.stem) > 1):
        return False
    return None if alike or len(pair.stem) > 1 else True


def _verdict(row: Row, rest: list[Row], delimiter: str, options: ReadOptions) -> bool | None:
    fields = row.fields
    rest = [other for other in rest if other.fields != fields]
    below = [column_of(rest, at) for at in range(min(len(fields), 64))]
    ids = [field for column in below[:2] for field in column if field]
    recurs = not set(fields[:2]).isdisjoint(ids)
    if names_columns(row, options):
        # The ends of a flow network may have these names.
        terminals = list(map(plain, fields[:2])) == ["start", "end"] and set(fields[:2]) <= set(ids)
        return None if terminals and not asked_names(options) else True
    if len(fields) > 2 and not fields[0] and all(fields[1:]):
        return True
    if fields == [str(at) for at in range(len(fields))]:
        if delimiter in ",;" and len(rest) >= 8 and all(map(str.isdigit, ids)):
            return False if recurs else None
        return delimiter != " " and len(rest) > 1 and not any(map(str.isdigit, ids))
    above = list(map(is_above_numbers, fields, below))
    if any(map(is_number, fields)):
        return len(above) > 2 and all(above[:2]) and not recurs
    if any(above):
        return True
    if recurs:
        return False
    for pair in sorted(pairs.twin_pairs(fields[:64]), key=lambda pair: -pair.strength)[:1]:
        ends = [field for field in below[pair.first] + below[pair.second] if field]
        if fields[pair.first] in ends or fields[pair.second] in ends:
            return False
        return _twins_verdict(fields, pair, ends)
    if ids and all(map(is_column_name, fields[:2])) and not any(map(is_column_name, ids)):
        return True
    coded = [bool(re.search(r"[\d@/]", field)) for field in (*fields[:2], *ids)]
    return None if len(rest) > 1 and not any(coded[:2]) and all(coded[2:]) else False


def is_header(name: str, row: Row, rest: list[Row], delimiter: str, options: ReadOptions) -> bool:
    """Whether `row`, above `rest`, is a header."""
    if (verdict := _verdict(row, rest, delimiter, options)) is None:
        raise InputError(
            f"{name}, line {row.line}: {delimiter.join(row.fields)[:80]!r} may be a header or an "
            "edge; give --header or --no-header"
        )
    return verdict


def commented_names(
    name: str, comment: Row, rows: list[Row], delimiter: str, options: ReadOptions
) -> list[str]:
    """The column names in the comment above the first row, as in SNAP's and STRING's files."""
    names, width = comment.legend, len(rows[0].fields)
    numbered = [field for field in column_of(rows, 0) if field.isdigit()]
    if len(names) == width - 1 and len(set(numbered)) == len(rows) and comment.text[1:2] == b"\t":
        names = ["", *names]  # `#` itself heads a column of row numbers
    if len(names) != width or any(map(is_number, names)):
        return []
    legend = comment._replace(fields=names)
    twins = any(pair.strength >= pairs.LIKELY for pair in pairs.twin_pairs(names))
    evident = names_columns(legend, options) or (
        twins and _verdict(legend, rows, delimiter, options) is True
    )
    if not options.header:
        return names if evident else []
    # One of the two lines is the header.
    if _verdict(rows[0], rows[1:], delimiter, options) is True:
        return []
    if evident:
        return names
    if options.comment is not None or rows[0].fields == [str(at) for at in range(width)]:
        return names if comment.marked and options.comment is None else []
    recurs = not set(rows[0].fields[:2]).isdisjoint(column_of(rows[1:], 0) + column_of(rows[1:], 1))
    if recurs or any(map(is_number, rows[0].fields)) or (comment.marked and delimiter != " "):
        return names
    raise InputError(
        f"{name}, line {comment.line}: this comment or the next row may be the header; give "
        "--comment '#%' with --no-header if the comment is, or with --header if the row is"
    )
