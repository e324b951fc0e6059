"""Print columns as delimited text that our own reader, and any CSV reader, reads back."""

# ruff: noqa: SIM109 (compiled code compares faster than it searches a tuple)

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bigkecc.formats.tables.columns import BATCH_ROWS, string_buffers, strings_from
from bigkecc.formats.text.missing import missing_word
from bigkecc.formats.text.numerals import (
    LOWER_E,
    MINUS,
    PLUS,
    POINT,
    SIGNED,
    TEXT,
    UNSIGNED,
    ZERO,
    print_integer,
)
from bigkecc.runtime.arrays import Bytes, Int64Array
from bigkecc.runtime.kernel import kernel, subroutine

LF, SPACE, QUOTE, HASH, PERCENT = b'\n "#%'
_VERBATIM = 3
_INTEGER_BYTES = 21
_STRING_ROWS = 1 << 15


@subroutine
def _needs_quotes(text: Bytes, start: int, stop: int, delimiter: int) -> bool:
    """Whether the reader would split, trim, skip or respell this string if it stood bare."""
    if start == stop or text[stop - 1] == SPACE or missing_word(text, start, stop):
        return True
    first = text[start]
    if first == SPACE or first == HASH or first == PERCENT:
        return True
    if first == 0xEF and stop - start > 2 and text[start + 1] == 0xBB:
        return True
    numeric, points, powers = True, 0, 0
    for at in range(start, stop):
        byte = text[at]
        if byte < SPACE or byte == QUOTE or byte == delimiter:
            return True
        points += byte == POINT
        powers += byte == PLUS
        numeric &= (
            ZERO <= byte <= ZERO + 9
            or byte == POINT
            or byte == MINUS
            or byte == PLUS
            or byte | 32 == LOWER_E
        )
    return numeric and (powers == 1 or (points == 1 and text[stop - 1] == ZERO))


@subroutine
def _equals(text: Bytes, start: int, stop: int, word: Bytes) -> bool:
    same = 0
    while same < len(word) == stop - start and text[start + same] == word[same]:
        same += 1
    return same == len(word) == stop - start


@kernel
def print_cells(
    cells: Int64Array, kinds: Int64Array, text: Bytes, delimiter: int, heading: Bytes, out: Bytes
) -> int:
    """Print rows and give their length.

    `cells` has each column's numbers, or its offsets into `text`, with one slot more than rows.
    A first cell equal to `heading` is quoted, lest its row pass for a repeat of the header.
    """
    stride, at = len(cells) // len(kinds), 0
    for row in range(stride - 1):
        for column in range(len(kinds)):
            cell, kind = column * stride + row, kinds[column]
            if kind < TEXT:
                at = print_integer(out, at, cells[cell], kind == SIGNED)
            else:
                quoted = kind == TEXT and _needs_quotes(
                    text, cells[cell], cells[cell + 1], delimiter
                )
                quoted |= column == 0 and _equals(text, cells[cell], cells[cell + 1], heading)
                out[at] = QUOTE
                at += quoted
                for place in range(cells[cell], cells[cell + 1]):
                    out[at] = out[at + 1] = text[place]
                    at += 2 if text[place] == QUOTE else 1
                out[at] = QUOTE
                at += quoted
            out[at] = delimiter
            at += 1
        out[at - 1] = LF
    return at


def _printable(column: Any) -> tuple[int, Any]:
    if not isinstance(column, np.ndarray):
        return TEXT, column
    if column.dtype.kind != "f":
        return UNSIGNED if column.dtype.kind == "u" else SIGNED, column
    if np.all((np.abs(column) < 2.0**63) & (column == np.rint(column))):
        return SIGNED, column
    return _VERBATIM, strings_from([repr(value).removesuffix(".0") for value in column.tolist()])


def _print(columns: Sequence[Any], delimiter: str, heading: Bytes) -> memoryview:
    rows = len(columns[0])
    cells = np.empty((len(columns), rows + 1), np.int64)
    kinds, texts, size = np.empty(len(columns), np.int64), [np.empty(0, np.uint8)], 0
    for at, column in enumerate(columns):
        kinds[at], values = _printable(column)
        if kinds[at] < TEXT:
            cells[at, :rows] = values
        else:
            offsets, text = string_buffers(values)
            cells[at] = offsets + size
            texts.append(text)
            size += len(text)
    out = np.empty(cells.size * _INTEGER_BYTES + 2 * size, np.uint8)
    return out[
        : print_cells(cells.ravel(), kinds, np.concatenate(texts), ord(delimiter), heading, out)
    ].data


def print_rows(columns: Sequence[Any], delimiter: str, heading: str = "") -> Iterator[memoryview]:
    """The text of these rows, in blocks of bounded size."""
    integers = all(
        isinstance(column, np.ndarray) and column.dtype.kind != "f" for column in columns
    )
    step = BATCH_ROWS // 4 if integers else _STRING_ROWS
    name = np.frombuffer(bytearray(heading.encode()), np.uint8)
    for start in range(0, len(columns[0]), step):
        yield _print([column[start : start + step] for column in columns], delimiter, name)
