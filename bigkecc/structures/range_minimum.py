"""The minimum of any range of an array in O(1): a sparse table over blocks, and two short scans."""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.intrinsics import bit_length
from bigkecc.runtime.kernel import inline

_BITS = 4
_BLOCK = 1 << _BITS
_NONE = 2**63 - 1


class RangeMinimum(NamedTuple):
    values: Int64Array
    table: Int64Array
    """Row r, of `blocks` entries, holds the minimum of 2^r blocks from each block on."""
    blocks: int


def range_minimum_bytes(size: int) -> int:
    blocks = size // _BLOCK
    return 8 * blocks * blocks.bit_length()


def new_range_minimum(values: Int64Array) -> RangeMinimum:
    blocks = len(values) // _BLOCK
    table = np.zeros((blocks.bit_length(), blocks), np.int64)
    if blocks:
        values[: blocks * _BLOCK].reshape(blocks, _BLOCK).min(axis=1, out=table[0])
    for row in range(1, len(table)):
        half = 1 << (row - 1)
        np.minimum(table[row - 1, :-half], table[row - 1, half:], out=table[row, :-half])
    return RangeMinimum(values, table.reshape(-1), blocks)


@inline
def minimum(index: RangeMinimum, start: int, stop: int) -> int:
    """The least of `values[start:stop]`, which must not be empty."""
    least, first, last = _NONE, (start + _BLOCK - 1) >> _BITS, stop >> _BITS
    if first >= last:
        for at in range(start, stop):
            least = min(least, index.values[at])
        return least
    # Whole blocks at both ends overlap the middle, which does no harm and needs no branch.
    # Unsigned indices need no test for a negative one, so the loops become vector operations.
    for base in (np.uint64(start), np.uint64(stop - _BLOCK)):
        for step in range(_BLOCK):
            least = min(least, index.values[base + np.uint64(step)])
    row = bit_length(last - first) - 1
    offset = row * index.blocks
    return min(least, index.table[offset + first], index.table[offset + last - (1 << row)])
