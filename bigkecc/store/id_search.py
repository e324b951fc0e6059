"""Kernels that find vertices by id: binary search for a few, a hash table for many."""

from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.intrinsics import bit_length, prefetch, shift_right
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.structures.hashing import GOLDEN

_AHEAD = 16


@inline
def compare_text(left: Bytes, first: tuple[int, int], right: Bytes, second: tuple[int, int]) -> int:
    """Negative, zero or positive as the first byte range sorts before, with or after the second."""
    for step in range(min(first[1] - first[0], second[1] - second[0])):
        if left[first[0] + step] != right[second[0] + step]:
            return 1 if left[first[0] + step] > right[second[0] + step] else -1
    return (first[1] - first[0]) - (second[1] - second[0])


@kernel
def search_text(
    known: tuple[Int64Array, Bytes],
    order: Int32Array,
    wanted: tuple[Int64Array, Bytes],
    found: Int32Array,
) -> None:
    """Set `found` to the vertex of each wanted string, or to -1."""
    for row in range(len(found)):
        span = (wanted[0][row], wanted[0][row + 1])
        low, high = 0, len(order)
        found[row] = -1
        while low < high:
            v = order[(low + high) >> 1]
            side = compare_text(known[1], (known[0][v], known[0][v + 1]), wanted[1], span)
            if side == 0:
                found[row] = v
                break
            if side < 0:
                low = ((low + high) >> 1) + 1
            else:
                high = (low + high) >> 1


@kernel
def fill_table(ids: Int64Array, table: Int64Array) -> None:
    """Enter every id in `table`, a power of two of (id, vertex) pairs that start as -1."""
    mask, shift = len(table) // 2 - 1, 65 - bit_length(len(table) // 2)
    for v in range(len(ids)):
        slot = shift_right(ids[v] * GOLDEN, shift)
        while table[2 * slot + 1] >= 0:
            slot = (slot + 1) & mask
        table[2 * slot], table[2 * slot + 1] = ids[v], v


@kernel
def search_table(table: Int64Array, wanted: Int64Array, found: Int32Array) -> None:
    """Set `found` to the vertex of each wanted id, or to -1."""
    mask, shift = len(table) // 2 - 1, 65 - bit_length(len(table) // 2)
    for row in range(len(wanted)):
        if row + _AHEAD < len(wanted):
            prefetch(table, 2 * shift_right(wanted[row + _AHEAD] * GOLDEN, shift))
        slot = shift_right(wanted[row] * GOLDEN, shift)
        while table[2 * slot + 1] >= 0 and table[2 * slot] != wanted[row]:
            slot = (slot + 1) & mask
        found[row] = table[2 * slot + 1]
