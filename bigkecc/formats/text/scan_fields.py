"""Scan any delimited rows: quotes (RFC 4180), string ids, fractions and comments.

Ids are copied straight into the two buffers of an Arrow string column. A row takes effect only
once all of it is known to be good, so a scan can stop before any row and go on from there.
"""

# ruff: noqa: SIM109 (compiled code compares faster than it searches a tuple)

from typing import NamedTuple

from bigkecc.formats.text.missing import missing_word
from bigkecc.formats.text.numerals import (
    COMMA,
    FRACTION,
    LOWER_E,
    MINUS,
    PLUS,
    POINT,
    ZERO,
    print_integer,
    read_capacity,
)
from bigkecc.runtime.arrays import Bytes, Int64Array
from bigkecc.runtime.kernel import inline, kernel, subroutine

TAB, LF, CR, SPACE, QUOTE, HASH, PERCENT, SEMICOLON, BRACE, BACKSLASH, UPPER_N = b'\t\n\r "#%;{\\N'
ANY_WIDTH = 1 << 40
FIT_IS_COMMENT, FIT_IS_ROW, FIT_IS_DOUBTFUL = 0, 1, 2
# Faults of a row. Those of its weight, from `numerals`, are negative.
OPEN_QUOTE, STRAY_QUOTE, FEW_FIELDS, MANY_FIELDS, EMPTY_ID = 1, 2, 3, 4, 5
NOT_TEXT, NOT_UTF8, OUT_OF_RANGE, DOUBTFUL, MISSING_ID = 6, 7, 8, 9, 10
# Slots of the tally that a scan keeps.
LINES, SKIPPED, FIRST_SKIPPED, FIRST_FAULT, COMMENTED, RESPELLED, HEADERS = range(7)
TALLY_SIZE = 7
ID_SLACK = 32
"""Room that a row needs beyond its own length, as `1e+15` grows when it is spelled out."""


class FieldRules(NamedTuple):
    """A `Layout` and the reading options, for the kernel."""

    delimiter: int
    columns: Int64Array
    """Source, target and weight (-1 if none); or, for a table, any columns."""
    as_table: bool
    """Copy every column, row by row, into `source`, and put each row's line in `capacity`."""
    needed_fields: int
    least_fields: int
    most_fields: int
    is_mark: Bytes
    marked_fit: int
    integer_roles: int
    """Bit i is set if `columns[i]` holds integer ids."""
    idle_quotes: bool
    largest_ids: Int64Array
    header: Bytes
    scale: float
    skip_bad: bool


class Strings(NamedTuple):
    """The buffers of an Arrow `large_string` array."""

    offsets: Int64Array
    text: Bytes


@inline
def _is_break(byte: int) -> bool:
    return byte == LF or byte == CR


@inline
def _is_padding(byte: int, delimiter: int) -> bool:
    return byte == SPACE or (byte == TAB and delimiter != TAB)


@subroutine
def _line_end(text: Bytes, at: int) -> int:
    while not _is_break(text[at]):
        at += 1
    return at


@subroutine
def _split(
    text: Bytes, at: int, end: int, rules: FieldRules, spans: Int64Array
) -> tuple[int, int, int, int]:
    """Put the start, end and quotedness of each wanted field in `spans`.

    Gives the end of the row, the line breaks inside it, its last field with content, and a fault.
    """
    delimiter, blanks = rules.delimiter, rules.delimiter == SPACE
    needed = rules.needed_fields
    fields = filled = breaks = 0
    while True:
        while _is_padding(text[at], delimiter):
            at += 1
        byte = text[at]
        if blanks and (
            _is_break(byte)
            or (fields >= needed and (byte == HASH or byte == PERCENT or byte == BRACE))
        ):
            at = _line_end(text, at)
            break
        quoted = byte == QUOTE
        start = at = at + quoted
        if quoted:
            while at < end and (text[at] != QUOTE or text[at + 1] == QUOTE):
                breaks += text[at] == LF or (text[at] == CR and text[at + 1] != LF)
                at += 2 if text[at] == QUOTE else 1
            if at >= end:
                return at, 0, 1, OPEN_QUOTE
            stop = at
            at += 1
            while _is_padding(text[at], delimiter):
                at += 1
            if not (_is_break(text[at]) or text[at] == delimiter or (blanks and at > stop + 1)):
                return at, 0, 1, STRAY_QUOTE
        else:
            other = TAB if blanks else delimiter
            while text[at] != delimiter and text[at] != other and not _is_break(text[at]):
                at += 1
            stop = at
            while stop > start and _is_padding(text[stop - 1], delimiter):
                stop -= 1
        for role in range(len(rules.columns)):
            if rules.columns[role] == fields:
                spans[3 * role], spans[3 * role + 1], spans[3 * role + 2] = start, stop, quoted
        fields += 1
        if quoted or stop > start:
            filled = fields
        if _is_break(text[at]):
            break
        at += not blanks
    if fields < max(needed, rules.least_fields):
        return at, breaks, filled, FEW_FIELDS
    return at, breaks, filled, MANY_FIELDS if filled > rules.most_fields else 0


@subroutine
def _is_utf8(text: Bytes, at: int, end: int) -> bool:
    while at < end:
        lead = text[at]
        at += 1
        if lead < 0x80:
            continue
        more = 1 if lead < 0xE0 else 2 if lead < 0xF0 else 3
        if lead < 0xC2 or lead > 0xF4 or at + more > end:
            return False
        low = 0xA0 if lead == 0xE0 else 0x90 if lead == 0xF0 else 0x80
        high = 0x9F if lead == 0xED else 0x8F if lead == 0xF4 else 0xBF
        for _ in range(more):
            if not low <= text[at] <= high:
                return False
            at, low, high = at + 1, 0x80, 0xBF
    return True


@subroutine
def _respell(text: Bytes, start: int, stop: int, out: Bytes, at: int) -> int:
    """Write a number like `12.0` or `1e+05` as an integer, and give the end; else give -1."""
    first = digits = start + (text[start] == MINUS)
    while digits < stop and ZERO <= text[digits] <= ZERO + 9:
        digits += 1
    if digits == first or digits + 1 >= stop or (text[first] == ZERO and digits > first + 1):
        return -1
    zeros = digits + 1
    while zeros < stop and text[zeros] == ZERO:
        zeros += 1
    if text[digits] == POINT and zeros == stop:
        return at + digits - start  # the digits are in place already
    if stop - first < 5 or text[stop - 4] | 32 != LOWER_E or text[stop - 3] != PLUS:
        return -1
    value = read_capacity(text, first, stop, 0.0, POINT)
    # Spreadsheets write a capital E, and round away digits from 10^11 on.
    if not 0 <= value <= (1 << 53 if text[stop - 4] == LOWER_E else 10**11 - 1):
        return -1
    return print_integer(out, at, -value if first > start else value, True)


@subroutine
def _copy_id(
    text: Bytes, spans: Int64Array, role: int, rules: FieldRules, out: Strings, row: int
) -> tuple[int, bool]:
    """Append an id to its column. Gives a fault, and whether the id was respelled."""
    start, stop, quoted = spans[3 * role], spans[3 * role + 1], spans[3 * role + 2] != 0
    integer = (rules.integer_roles >> min(role, 63)) & 1 != 0 and (rules.idle_quotes or not quoted)
    absent = 0
    if start == stop:
        absent = EMPTY_ID if integer or not quoted else 0
    elif integer and not ZERO <= text[stop - 1] <= ZERO + 9:
        absent = MISSING_ID if missing_word(text, start, stop) else 0
    elif text[start] == BACKSLASH and stop == start + 2 and not quoted:  # the null of SQL dumps
        absent = MISSING_ID if text[start + 1] == UPPER_N else 0
    if absent:
        out.offsets[row + 1] = out.offsets[row]
        return 0 if rules.as_table else absent, False
    at, place, bits, least = out.offsets[row], start, 0, 0xFF
    while place < stop:
        byte = int(text[place])
        out.text[at] = byte
        bits, least = bits | byte, min(least, byte)
        at += 1
        place += 2 if quoted and byte == QUOTE else 1
    if least < TAB and not quoted:
        return NOT_TEXT, False
    if bits >= 0x80 and not _is_utf8(text, start, stop):
        return NOT_UTF8, False
    shorter = -1
    if integer and least < ZERO:
        shorter = _respell(text, start, stop, out.text, out.offsets[row])
    if rules.largest_ids[role]:
        number = read_capacity(text, start, stop, 0.0, POINT)
        if not 1 <= number <= rules.largest_ids[role]:
            return OUT_OF_RANGE, False
        out.offsets[row + 1] = print_integer(out.text, out.offsets[row], number, True)
        return 0, False
    out.offsets[row + 1] = at if shorter < 0 else shorter
    return 0, shorter >= 0


@subroutine
def _is_header(text: Bytes, at: int, header: Bytes) -> bool:
    same = 0
    while same < len(header) and at + same < len(text) - 1 and text[at + same] == header[same]:
        same += 1
    return same > 0 and same == len(header) and _is_break(text[at + same])


@kernel
def scan_fields(
    text: Bytes,
    end: int,
    final: bool,
    rules: FieldRules,
    source: Strings,
    target: Strings,
    capacity: Int64Array,
    spans: Int64Array,
    tally: Int64Array,
) -> tuple[int, int, int]:
    """Read whole lines before `end`. Gives the rows and bytes read, and the next row's fault."""
    at = rows = 0
    point = COMMA if rules.delimiter == SEMICOLON else POINT
    step = len(rules.columns) if rules.as_table else 1
    while at < end and (rows + 1) * step < len(source.offsets):
        start = at + 3 * (text[at] == 0xEF and text[at + 1] == 0xBB and text[at + 2] == 0xBF)
        while _is_padding(text[start], rules.delimiter):
            start += 1
        stop, breaks, filled, fault = _split(text, start, end, rules, spans)
        if rules.is_mark[text[start]]:
            after = text[start + 1]
            fits = fault == 0 and breaks == 0 and after > SPACE and not rules.is_mark[after]
            if not fits or rules.marked_fit == FIT_IS_COMMENT:
                tally[COMMENTED] += fits
                stop, breaks, filled = _line_end(text, start), 0, 0
            elif rules.marked_fit == FIT_IS_DOUBTFUL:
                return rows, at, DOUBTFUL
        elif text[start] == 0x1A and _is_break(text[start + 1]):  # DOS's end-of-file mark
            filled = 0
        elif fault == 0 and _is_header(text, start, rules.header):
            tally[HEADERS] += 1
            filled = 0
        if filled:
            if fault == OPEN_QUOTE and not final:
                break
            used = max(source.offsets[rows * step], target.offsets[rows * step])
            if used + stop - start + ID_SLACK * step > len(source.text):
                break
            first = second = False
            for role in range(step):
                if fault == 0:
                    fault, second = _copy_id(text, spans, role, rules, source, rows * step + role)
                    first |= second
            if rules.as_table:
                capacity[rows] = tally[LINES]
            elif fault == 0:
                fault, second = _copy_id(text, spans, 1, rules, target, rows)
            if fault == 0 and not rules.as_table and rules.columns[2] >= 0:
                capacity[rows] = read_capacity(text, spans[6], spans[7], rules.scale, point)
                fault = min(capacity[rows], 0)
            if fault == 0:
                rows += 1
                tally[RESPELLED] += first or second
            elif not rules.skip_bad or fault == NOT_UTF8 or fault == FRACTION:
                # Those two come of a missing option, and skipping would drop good rows.
                return rows, at, fault
            else:
                if tally[SKIPPED] == 0:
                    tally[FIRST_SKIPPED], tally[FIRST_FAULT] = tally[LINES], fault
                tally[SKIPPED] += 1
                if fault == OPEN_QUOTE or fault == STRAY_QUOTE:
                    stop = _line_end(text, start)
        tally[LINES] += breaks + 1
        at = stop + (2 if text[stop] == CR and text[stop + 1] == LF else 1)
    return rows, at, 0
