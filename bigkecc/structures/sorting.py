"""Radix sort of non-negative int64 keys, each with an optional value.

One pass on the leading bits cuts the keys into pieces that fit in cache; each piece is then sorted
from its lowest bits up, passing over bits that are zero in all its keys. NumPy's sort cannot carry
values along, and its AVX-512 form is several times slower than this on some processors.
"""

import numpy as np

from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.intrinsics import bit_length, trailing_zeros
from bigkecc.runtime.kernel import kernel

_DIGIT_BITS = 12
_CACHED_KEYS = 1 << 16
_HIGH_HALF = ~0xFFFFFFFF


@kernel
def deal(
    source: tuple[Int64Array, Int64Array],
    target: tuple[Int64Array, Int64Array],
    digit: tuple[int, int, int],
    ends: Int64Array,
) -> None:
    """Copy keys and values in stable order of a digit: a base to subtract, a shift and a mask."""
    (keys, values), (base, shift, mask) = source, digit
    for cell in range(mask + 1):
        ends[cell] = 0
    for key in keys:
        ends[((key - base) >> shift) & mask] += 1
    total = 0
    for cell in range(mask + 1):
        ends[cell], total = total, total + ends[cell]
    for row in range(len(keys)):
        own = np.uint64(((keys[row] - base) >> shift) & mask)
        at = np.uint64(ends[own])
        ends[own] += 1
        target[0][at] = keys[row]
        if len(values):
            target[1][at] = values[row]


@kernel
def sort_piece(
    piece: tuple[Int64Array, Int64Array],
    spare: tuple[Int64Array, Int64Array],
    ignored: int,
    ends: Int64Array,
) -> bool:
    """Sort by all but the `ignored` bits. True if the result is in `spare`."""
    base, unsorted, swapped = piece[0][0], 0, False
    for key in piece[0]:
        base = min(base, key)
    base &= _HIGH_HALF
    for key in piece[0]:
        unsorted |= key - base
    unsorted &= ~ignored
    while unsorted:
        shift = trailing_zeros(unsorted)
        mask = (1 << bit_length((unsorted >> shift) & ((1 << _DIGIT_BITS) - 1))) - 1
        deal(piece, spare, (base, shift, mask), ends)
        piece, spare, swapped = spare, piece, not swapped
        unsorted &= ~(mask << shift)
    return swapped


def sort_keys(keys: Int64Array, values: Int64Array, ignored: int = 0) -> None:
    """Sort in place, by all but the `ignored` low bits, using as much memory again."""
    if not len(keys):
        return
    spare, ends = (np.empty_like(keys), np.empty_like(values)), np.empty(1 << _DIGIT_BITS, np.int64)
    base, bits = int(keys.min()) & _HIGH_HALF, min((len(keys) // _CACHED_KEYS).bit_length(), 9)
    shift = max((int(keys.max()) - base).bit_length() - bits, ignored.bit_length())
    deal((keys, values), spare, (base, shift, (1 << bits) - 1), ends)
    stops = ends[: 1 << bits].tolist()
    for start, stop in zip([0, *stops], stops, strict=False):
        home, away = (
            (pair[0][start:stop], pair[1][start:stop]) for pair in ((keys, values), spare)
        )
        if start < stop and not sort_piece(away, home, ignored, ends):
            home[0][:], home[1][:] = away
