"""The byte code of one adjacency list, as `docs/store.md` specifies it.

A list is its length, then its gaps in blocks of eight. A block is a width and eight numbers of
that many bits, so it decodes with no branch on the data, and a scan can stop after any block. With
capacities, each block of gaps is followed by a block of those.
"""

from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.intrinsics import bit_length, load_word, shift_right, store_word
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.structures.gaps import decode_gaps

BLOCK = 8
LONG_LIST = 255
"""A first byte that means: the length is in the next four bytes."""
LONGEST_BLOCK_PAIR = (1 + 31) + (1 + 64)
PADDING = 80
"""Readable bytes after any list. Whole blocks are decoded by whole words, even at a list's end."""

# A wider number that starts inside a byte would not fit one load, so it takes all 64 bits.
_WIDEST_PACKED = 56


def most_bytes(lists: int, arcs: int, weighted: bool) -> int:
    """An upper bound on the code of so many lists and arcs, padding included."""
    return lists * 8 + arcs * (13 if weighted else 4) + PADDING


@inline
def read_length(data: Bytes, at: int) -> tuple[int, int]:
    """The length of the list at `at`, and the position of its first block."""
    word = load_word(data, at)
    if word & 0xFF != LONG_LIST:
        return word & 0xFF, at + 1
    return (word >> 8) & 0xFFFFFFFF, at + 5


@inline
def _unpack(data: Bytes, at: int, width: int, index: int) -> int:
    bit = index * width
    return shift_right(load_word(data, at + (bit >> 3)), bit & 7)


@inline
def decode(
    data: Bytes,
    at: int,
    weighted: bool,
    targets: Int32Array,
    capacities: Int64Array,
    below: int,
    most: int,
) -> int:
    """Decode the list at `at` until `most` arcs or a target of at least `below`; give the count.

    Stops only between blocks. The outputs need room for a whole last block.
    """
    length, at = read_length(data, at)
    wanted = min(length, most)
    count, target = 0, -1
    while count < wanted and target < below:
        filled = min(length - count, BLOCK)
        width = load_word(data, at) & 0xFF
        target = decode_gaps(targets, count, data, at, target)
        at += 1 + ((filled * width + 7) >> 3)
        if weighted:
            width = load_word(data, at) & 0xFF
            mask = -1 if width == 64 else (1 << width) - 1
            for index in range(filled):
                capacities[count + index] = _unpack(data, at + 1, width, index) & mask
            at += 1 + ((filled * width + 7) >> 3)
        count += filled
    return count


@inline
def _pack(data: Bytes, at: int, numbers: Int64Array, first: int, count: int) -> int:
    union = 0
    for index in range(count):
        union |= numbers[first + index]
    width = bit_length(union)
    if width > _WIDEST_PACKED:
        width = 64
    data[at] = width
    at += 1
    pending = bits = 0
    for index in range(count):
        pending |= numbers[first + index] << bits
        bits += width
        store_word(data, at, pending)
        at += bits >> 3
        pending = 0 if bits == 64 else shift_right(pending, bits & ~7)
        bits &= 7
    return at + (bits > 0)


@subroutine
def encode(
    data: Bytes,
    at: int,
    weighted: bool,
    targets: Int32Array,
    capacities: Int64Array,
    arcs: tuple[int, int],
    gaps: Int64Array,
) -> int:
    """Write the ascending range `arcs` of `targets` as one list; give the position after it."""
    start, stop = arcs
    if stop - start < LONG_LIST:
        data[at] = stop - start
        at += 1
    else:
        store_word(data, at, LONG_LIST | ((stop - start) << 8))
        at += 5
    previous = -1
    for first in range(start, stop, BLOCK):
        count = min(stop - first, BLOCK)
        for index in range(count):
            gaps[index] = targets[first + index] - previous - 1
            previous = targets[first + index]
        at = _pack(data, at, gaps, 0, count)
        if weighted:
            at = _pack(data, at, capacities, first, count)
    return at


@subroutine
def is_well_formed(data: Bytes, at: int, stop: int, weighted: bool, longest: int) -> bool:
    """Whether bytes `at` to `stop` are exactly one list that `decode` can safely be given."""
    if at >= stop:
        return False
    length, at = read_length(data, at)
    if length > longest:
        return False
    for first in range(0, length, BLOCK):
        for block in range(1 + weighted):
            if at >= stop:
                return False
            width = load_word(data, at) & 0xFF
            if width > (31 if block == 0 else _WIDEST_PACKED) and (block == 0 or width != 64):
                return False
            at += 1 + ((min(length - first, BLOCK) * width + 7) >> 3)
    return at == stop
