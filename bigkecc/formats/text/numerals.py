"""Numbers in text: reading decimals and capacities, and printing integers."""

import numpy as np

from bigkecc.runtime.arrays import Bytes, Int64Array
from bigkecc.runtime.intrinsics import shift_right, store_word, trailing_zeros
from bigkecc.runtime.kernel import inline, kernel, subroutine

PLUS, COMMA, MINUS, POINT, ZERO, LOWER_E = b"+,-.0e"
NOT_A_NUMBER, NEGATIVE, FRACTION, TOO_LARGE = -1, -2, -3, -4
MAX_CAPACITY = 1 << 61
WEIGHT_FAULTS = {
    NOT_A_NUMBER: "the weight is missing or not a number",
    NEGATIVE: "the weight is negative, and capacities cannot be",
    FRACTION: "the weight is a fraction; give --weight-scale, such as 1000, to scale and round it",
    TOO_LARGE: "the weight is above 2^61; give a smaller --weight-scale",
}
SIGNED, UNSIGNED, TEXT = 0, 1, 2


@subroutine
def read_capacity(text: Bytes, at: int, end: int, scale: float, point: int) -> int:
    """A decimal number times `scale`, rounded; exact and whole if `scale` is 0. Or a fault."""
    negative = at < end and text[at] == MINUS
    if at < end and (negative or text[at] == PLUS):
        at += 1
    mantissa = exponent = digits = 0
    after_point = inexact = False
    while at < end:
        digit = text[at] - ZERO
        if 0 <= digit <= 9:
            digits += 1
            if mantissa <= MAX_CAPACITY // 10:
                mantissa = mantissa * 10 + digit
                exponent -= after_point
            else:
                exponent += not after_point
                inexact |= digit != 0
        elif (text[at] == POINT or text[at] == point) and not after_point:
            after_point = True
        else:
            break
        at += 1
    if at + 1 < end and text[at] | 32 == LOWER_E:
        sign = -1 if text[at + 1] == MINUS else 1
        at += 2 if at + 2 < end and (sign < 0 or text[at + 1] == PLUS) else 1
        power = 0
        while at < end and ZERO <= text[at] <= ZERO + 9:
            power = min(power * 10 + (text[at] - ZERO), 9999)
            at += 1
        exponent += sign * power
    if digits == 0 or at < end:
        return NOT_A_NUMBER
    if mantissa == 0:
        return 0
    if negative:
        return NEGATIVE
    while exponent < 0 and mantissa % 10 == 0:
        mantissa //= 10
        exponent += 1
    if scale > 0:
        size = 10.0 ** abs(exponent)
        scaled = np.rint((mantissa / size if exponent < 0 else mantissa * size) * scale)
        return int(scaled) if scaled <= MAX_CAPACITY else TOO_LARGE
    while exponent > 0 and mantissa <= MAX_CAPACITY // 10:
        mantissa *= 10
        exponent -= 1
    if exponent > 0 or mantissa > MAX_CAPACITY:
        return TOO_LARGE
    return FRACTION if exponent < 0 or inexact else mantissa


@kernel
def read_capacities(text: Bytes, offsets: Int64Array, scale: float, out: Int64Array) -> None:
    """`read_capacity` of each string of a column."""
    for row in range(len(out)):
        out[row] = read_capacity(text, offsets[row], offsets[row + 1], scale, POINT)


@kernel
def read_integers(text: Bytes, offsets: Int64Array, out: Int64Array) -> int:
    """Whether all strings are plain integers of one 64-bit type; if so `out` has their bits."""
    any_negative = any_huge = False
    for row in range(len(out)):
        at, end = offsets[row], offsets[row + 1]
        negative = at < end and text[at] == MINUS
        at += negative
        if at == end or (text[at] == ZERO and (negative or end - at > 1)):
            return TEXT
        value = np.uint64(0)
        for place in range(at, end):
            digit = np.uint64(text[place] ^ ZERO)
            if digit > np.uint64(9) or value > np.uint64(1844674407370955161):
                return TEXT
            value = value * np.uint64(10) + digit
            if value < digit:
                return TEXT
        if negative and value > np.uint64(1) << np.uint64(63):
            return TEXT
        out[row] = np.int64(np.uint64(0) - value if negative else value)
        any_negative |= negative
        any_huge |= not negative and out[row] < 0
    if any_huge:
        return TEXT if any_negative else UNSIGNED
    return SIGNED


@inline
def _print_group(out: Bytes, at: int, group: int, padded: bool) -> int:
    """Print up to eight digits, by splitting the number in halves three times within a word."""
    high = (group * 109951163) >> 40
    word = high | (group - high * 10000) << 32
    high = (word * 10486 >> 20) & 0x0000007F0000007F
    word = high | (word - high * 100) << 16
    high = (word * 103 >> 10) & 0x000F000F000F000F
    word = high | (word - high * 10) << 8
    zeros = 0 if padded else trailing_zeros(word | 1 << 56) >> 3
    store_word(out, at, shift_right(word | 0x3030303030303030, 8 * zeros))
    return at + 8 - zeros


@subroutine
def print_integer(out: Bytes, at: int, value: int, signed: bool) -> int:
    """Print at `at` and give the end. Up to 7 bytes past the end are overwritten."""
    if 0 <= value < 100_000_000:
        return _print_group(out, at, value, False)
    size, group = np.uint64(value), np.uint64(100_000_000)
    if signed and value < 0:
        out[at] = MINUS
        at, size = at + 1, np.uint64(0) - size
    if size >= group * group:
        at = _print_group(out, at, int(size // (group * group)), False)
    if size >= group:
        at = _print_group(out, at, int(size // group % group), bool(size >= group * group))
    return _print_group(out, at, int(size % group), bool(size >= group))
