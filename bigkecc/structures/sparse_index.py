"""Number a few int64 keys out of a huge range, in order of entry.

The hash table starts small and grows inside its arrays, so a short-lived use stays in the fastest
cache, touches few pages, and is cleared in time proportional to its size.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.intrinsics import shift_right
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.structures.hashing import GOLDEN

SPARSE_INDEX_BYTES = 24
"""Per key, at most."""

_FIRST_BITS = 8
_SIZE, _BITS = 0, 1


class SparseIndex(NamedTuple):
    keys: Int64Array
    """By number."""
    slots: Int32Array
    """A number, or -1."""
    counts: Int64Array


def new_sparse_index(room: int) -> SparseIndex:
    """An index for up to `room` keys. Call `clear` before its first use."""
    slots = 1 << max(_FIRST_BITS, (2 * room - 1).bit_length())
    return SparseIndex(np.empty(room, np.int64), np.empty(slots, np.int32), np.zeros(16, np.int64))


@inline
def size(index: SparseIndex) -> int:
    return index.counts[_SIZE]


@inline
def free(index: SparseIndex) -> int:
    return len(index.keys) - index.counts[_SIZE]


@inline
def clear(index: SparseIndex) -> None:
    index.counts[_SIZE], index.counts[_BITS] = 0, _FIRST_BITS
    for slot in range(1 << _FIRST_BITS):
        index.slots[slot] = -1


@inline
def _slot(index: SparseIndex, key: int) -> int:
    bits = index.counts[_BITS]
    slot = shift_right(key * GOLDEN, 64 - bits)
    while index.slots[slot] >= 0 and index.keys[index.slots[slot]] != key:
        slot = (slot + 1) & ((1 << bits) - 1)
    return slot


@inline
def look_up(index: SparseIndex, key: int) -> int:
    """The key's number, or -1."""
    return index.slots[_slot(index, key)]


@inline
def append(index: SparseIndex, key: int) -> None:
    """Number a new key but leave it out of the table, for an owner that has a faster one."""
    index.keys[size(index)] = key
    index.counts[_SIZE] += 1


@subroutine
def _grow(index: SparseIndex) -> None:
    for _ in range(2):
        index.counts[_BITS] += (1 << index.counts[_BITS]) < len(index.slots)
    for slot in range(1 << index.counts[_BITS]):
        index.slots[slot] = -1
    for number in range(size(index)):
        index.slots[_slot(index, index.keys[number])] = number


@inline
def enter(index: SparseIndex, key: int) -> int:
    """The key's number; a new key gets `size(index)`. There must be room for one more."""
    slot = _slot(index, key)
    number = index.slots[slot]
    if number < 0:
        number = index.slots[slot] = size(index)
        index.keys[number] = key
        index.counts[_SIZE] = number + 1
        width = 1 << index.counts[_BITS]
        if 4 * number > width and width < len(index.slots):
            _grow(index)
    return number
