"""The capacity between pairs of supervertices, in one hash table with linear probing.

A slot is two words, a key and a sum, and is free if its key is 0. The table is never full.
"""

import numpy as np

from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.intrinsics import bit_length, shift_right
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.structures.hashing import mix


def new_pair_table(pairs: int, memory: Budget) -> Int64Array:
    """Takes up to 48 bytes a pair."""
    return memory.array(2 << (pairs * 3 // 2 + 1).bit_length(), np.int64)


@inline
def _home(table: Int64Array, key: int) -> int:
    return shift_right(mix(key), 65 - bit_length(len(table))) & -2


@inline
def _locate(table: Int64Array, first: int, second: int) -> tuple[int, int]:
    """A pair's key, and its slot or the free one that it would take."""
    key = max(first, second) << 32 | min(first, second)
    at = _home(table, key)
    while table[at] != key and table[at] != 0:
        at = (at + 2) & (len(table) - 1)
    return key, at


@inline
def add(table: Int64Array, first: int, second: int, amount: int) -> int:
    """Add to a pair's sum, and give the new sum."""
    key, at = _locate(table, first, second)
    table[at] = key
    table[at + 1] += amount
    return table[at + 1]


@subroutine
def discard(table: Int64Array, first: int, second: int) -> None:
    """Forget a pair, if it is there, moving up the keys that had probed past it."""
    mask, hole = len(table) - 1, _locate(table, first, second)[1]
    if table[hole] == 0:
        return
    at = (hole + 2) & mask
    while table[at]:
        if (at - _home(table, table[at])) & mask >= (at - hole) & mask:
            table[hole], table[hole + 1] = table[at], table[at + 1]
            hole = at
        at = (at + 2) & mask
    table[hole] = table[hole + 1] = 0
