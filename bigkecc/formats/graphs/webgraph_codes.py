"""Decode WebGraph's BV successor lists (Boldi and Vigna, "The WebGraph framework I", 2004).

A list is its length, then parts copied from a recent list, intervals, and single residuals; the
three sorted parts are merged. Every count and id is checked before it is used, so damaged bits
give a fault and never a stray access. A list takes effect only once it is whole.
"""

from typing import NamedTuple

from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.intrinsics import bit_length, shift_right
from bigkecc.runtime.kernel import inline, kernel, subroutine

PADDING = 8
FINISHED, NEEDS_BITS, NEEDS_ROOM, DAMAGED = 0, 1, 2, 3
# Slots of the decoder's state.
BIT, VERTEX, USED, WANTED, BAD_CODE = range(5)


class Bits(NamedTuple):
    """Bytes followed by `PADDING`, read from bit `state[BIT]`, highest bit first."""

    data: Bytes
    state: Int64Array


class Coding(NamedTuple):
    """The parameters from the graph's properties."""

    vertices: int
    least_interval: int
    zeta: int


class Lists(NamedTuple):
    """Decoded lists end to end. The latest are found at their vertex modulo `len(starts)`."""

    successors: Int32Array
    starts: Int64Array
    degrees: Int64Array


@inline
def _peek(bits: Bits) -> int:
    """At least 57 of the next bits, at the top of a word."""
    at, word = min(bits.state[BIT] >> 3, len(bits.data) - PADDING), 0
    for step in range(8):
        word = word << 8 | bits.data[at + step]
    return word << (bits.state[BIT] & 7)


@inline
def _fixed(bits: Bits, count: int) -> int:
    value = shift_right(shift_right(_peek(bits), 1), 63 - count)
    bits.state[BIT] += count
    return value


@subroutine
def _unary(bits: Bits, most: int) -> int:
    zeros = 0
    while zeros <= most:
        run = min(64 - bit_length(_peek(bits)), 56)
        zeros += run
        bits.state[BIT] += run + (run < 56)
        if run < 56 and zeros <= most:
            return zeros
    bits.state[BAD_CODE] = 1
    return 0


@subroutine
def _gamma(bits: Bits) -> int:
    width = _unary(bits, 40)
    return (1 << width) + _fixed(bits, width) - 1


@subroutine
def _zeta(bits: Bits, k: int) -> int:
    shift = _unary(bits, 40 // k) * k
    value = _fixed(bits, shift + k - 1)
    return value + (1 << shift) - 1 if value < 1 << shift else 2 * value + _fixed(bits, 1) - 1


@inline
def _signed(natural: int) -> int:
    return (natural >> 1) ^ -(natural & 1)


@subroutine
def _copy_blocks(bits: Bits, model: Int32Array, out: Int32Array) -> int:
    """Blocks of `model` are copied and passed over in turn. Gives the count, or -1."""
    blocks, at, count = _gamma(bits), 0, 0
    if blocks > len(model) + 1:
        return -1
    for block in range(blocks + 1):
        size = _gamma(bits) + (block > 0) if block < blocks else len(model) - at
        if at + size > len(model) or (block % 2 == 0 and count + size > len(out)):
            return -1
        if block % 2 == 0:
            for step in range(size):
                out[count + step] = model[at + step]
            count += size
        at += size
    return count


@subroutine
def _intervals(bits: Bits, coding: Coding, vertex: int, out: Int32Array) -> int:
    count = end = 0
    for interval in range(_gamma(bits)):
        gap = _gamma(bits)
        start = end + gap + 1 if interval else vertex + _signed(gap)
        end = start + _gamma(bits) + coding.least_interval
        if start < 0 or end > coding.vertices or count + end - start > len(out):
            return -1
        for successor in range(start, end):
            out[count] = successor
            count += 1
    return count


@subroutine
def _decode_list(
    bits: Bits, coding: Coding, lists: Lists, out: Int32Array, parts: Int32Array
) -> bool:
    vertex, degree, slots = bits.state[VERTEX], len(out), len(lists.starts)
    copied = ranged = 0
    back = _unary(bits, min(slots - 1, vertex)) if slots > 1 else 0
    if back:
        start, size = lists.starts[(vertex - back) % slots], lists.degrees[(vertex - back) % slots]
        copied = _copy_blocks(bits, lists.successors[start : start + size], parts)
    if 0 <= copied < degree and coding.least_interval:
        ranged = _intervals(bits, coding, vertex, parts[copied:])
    if copied < 0 or ranged < 0:
        return False
    known, successor = copied + ranged, 0
    for at in range(known, degree):
        gap = _zeta(bits, coding.zeta)
        successor = successor + gap + 1 if at > known else vertex + _signed(gap)
        if bits.state[BAD_CODE] or not 0 <= successor < coding.vertices:
            return False
        parts[at] = successor
    first, second, third, last = 0, copied, known, coding.vertices
    for at in range(degree):
        copy = parts[first] if first < copied else last
        member = parts[second] if second < known else last
        least = out[at] = min(copy, member, parts[third] if third < degree else last)
        if least == copy:
            first += 1
        elif least == member:
            second += 1
        else:
            third += 1
    return True


@kernel
def decode_lists(bits: Bits, coding: Coding, lists: Lists, degrees: Int64Array) -> int:
    """Decode up to `len(degrees)` lists, and say why that ended. `WANTED` is the next degree."""
    state = bits.state
    for at in range(min(len(degrees), coding.vertices - state[VERTEX])):
        began, used, state[BAD_CODE] = state[BIT], state[USED], 0
        degree = state[WANTED] = _gamma(bits)
        good = degree <= coding.vertices
        # A list needs as much room again for its parts before they are merged.
        fits = used + 2 * degree <= len(lists.successors)
        if good and fits and degree:
            middle = used + degree
            out, parts = lists.successors[used:middle], lists.successors[middle : middle + degree]
            good = _decode_list(bits, coding, lists, out, parts)
        starved = state[BIT] > 8 * (len(bits.data) - PADDING)
        if starved or state[BAD_CODE] or not good or not fits:
            state[BIT] = began
            return NEEDS_BITS if starved else DAMAGED if state[BAD_CODE] or not good else NEEDS_ROOM
        slot = state[VERTEX] % len(lists.starts)
        lists.starts[slot], lists.degrees[slot], degrees[at] = used, degree, degree
        state[VERTEX] += 1
        state[USED] += degree
    return FINISHED
