"""Scan rows that start with two plain integers, eight digits at a time.

This is the path of nearly every large edge list. It accepts only rows that `scan_fields` would
read the same way, and stops at the first other one. One pass, no branch per digit: a word of
digits becomes a number in three multiplications (Lemire, "Number parsing at a gigabyte per
second", 2021).
"""

# ruff: noqa: SIM109 (compiled code compares faster than it searches a tuple)

from typing import NamedTuple

from bigkecc.runtime.arrays import Bytes, Int64Array
from bigkecc.runtime.intrinsics import load_word, shift_right, trailing_zeros
from bigkecc.runtime.kernel import inline, kernel

PADDING = 32
"""Bytes that must follow a text, as words are loaded past its last line break."""

TAB, LF, CR, SPACE, QUOTE, HASH, PERCENT, MINUS, ZERO, BRACE = b'\t\n\r "#%-0{'


class IntegerRules(NamedTuple):
    """What a row must look like. A delimiter of `SPACE` stands for any run of blanks."""

    delimiter: int
    weight_column: int
    least_fields: int
    most_fields: int
    least_id: int
    largest_source: int
    largest_target: int


@inline
def _digit_count(digits: int) -> int:
    """How many of a word's bytes, each less `ZERO`, are digits before the first that is not."""
    return (
        trailing_zeros(
            ((digits & 0x0F0F0F0F0F0F0F0F) + 0x0606060606060606 | digits) & ~0x0F0F0F0F0F0F0F0F
        )
        >> 3
    )


@inline
def _value(digits: int, count: int) -> int:
    word = digits << (64 - 8 * count)
    word = shift_right(word * 2561, 8) & 0x00FF00FF00FF00FF
    word = shift_right(word * 6553601, 16) & 0x0000FFFF0000FFFF
    return shift_right(word * 42949672960001, 32)


@inline
def _integer(text: Bytes, at: int) -> tuple[int, int]:
    """The number at `at` and its end; the end is -1 unless it is the plain form of an int64."""
    negative = text[at] == MINUS
    if negative:
        at += 1
    digits = load_word(text, at) ^ 0x3030303030303030
    count = _digit_count(digits)
    if count == 0 or (digits & 0xFF == 0 and (count > 1 or negative)):
        return 0, -1
    value, end = _value(digits, count), at + count
    if count == 8:
        while ZERO <= text[end] <= ZERO + 9:
            if value >= 922337203685477580:
                return 0, -1
            value = value * 10 + (text[end] - ZERO)
            end += 1
    return -value if negative else value, end


@inline
def _is_separator(byte: int, delimiter: int) -> bool:
    return byte == delimiter or (byte == TAB and delimiter == SPACE)


@inline
def _skip_blanks(text: Bytes, at: int, delimiter: int) -> int:
    while text[at] == SPACE or (text[at] == TAB and delimiter != TAB):
        at += 1
    return at


@inline
def _rest_of_row(text: Bytes, at: int, rules: IntegerRules) -> tuple[int, int]:
    """The weight among the fields after the ids, and where the line ends, or -1."""
    fields, weight = 2, -1
    while _is_separator(text[at], rules.delimiter):
        at = _skip_blanks(text, at + 1, rules.delimiter)
        byte = text[at]
        if rules.delimiter == SPACE and (byte == LF or byte == CR):
            break
        if byte == QUOTE or byte == HASH or byte == PERCENT or byte == BRACE:
            return 0, -1
        if fields == rules.weight_column:
            weight, at = _integer(text, at)
            if at < 0:
                return 0, -1
        else:
            while not (
                text[at] == LF or text[at] == CR or _is_separator(text[at], rules.delimiter)
            ):
                at += 1
        fields += 1
    if not rules.least_fields <= fields <= rules.most_fields:
        return 0, -1
    if rules.weight_column >= 0 and not 0 <= weight < 1 << 53:
        return 0, -1
    return weight, at


@kernel
def scan_integers(
    text: Bytes,
    end: int,
    rules: IntegerRules,
    source: Int64Array,
    target: Int64Array,
    capacity: Int64Array,
) -> tuple[int, int, int]:
    """Read whole lines before `end`. Gives the rows, bytes and lines that were read."""
    at = rows = blank = 0
    two_will_do = rules.least_fields <= 2 and rules.weight_column < 0
    while at < end and rows < len(source):
        first, stop = _integer(text, at)
        if stop < 0:
            stop = _skip_blanks(text, at, rules.delimiter)
            if text[stop] == LF or text[stop] == CR:
                at = stop + (2 if text[stop] == CR and text[stop + 1] == LF else 1)
                blank += 1
                continue
            first, stop = _integer(text, stop)
        if stop < 0 or not _is_separator(text[stop], rules.delimiter):
            break
        second, stop = _integer(text, _skip_blanks(text, stop + 1, rules.delimiter))
        if stop < 0 or min(first, second) < rules.least_id:
            break
        if first > rules.largest_source or second > rules.largest_target:
            break
        if not (two_will_do and text[stop] == LF):
            weight, stop = _rest_of_row(text, stop, rules)
            if stop < 0 or not (text[stop] == LF or text[stop] == CR):
                break
            if rules.weight_column >= 0:
                capacity[rows] = weight
            if text[stop] == CR and text[stop + 1] == LF:
                stop += 1
        source[rows], target[rows] = first, second
        rows += 1
        at = stop + 1
    return rows, at, rows + blank
