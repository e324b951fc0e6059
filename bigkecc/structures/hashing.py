"""Hashes of integers and of byte strings, for tables whose keys are vertex ids."""

from bigkecc.runtime.arrays import Bytes
from bigkecc.runtime.intrinsics import load_word, shift_right
from bigkecc.runtime.kernel import inline

GOLDEN = 0x9E3779B97F4A7C15 - (1 << 64)
"""2^64 over the golden ratio, as an int64. Multiples of it spread as evenly as any can."""
_ODD = 0x2545F4914F6CDD1D


@inline
def mix(key: int) -> int:
    """A one-to-one scramble of 64 bits; the high ones are the best."""
    key *= GOLDEN
    return (key ^ shift_right(key, 32)) * _ODD


@inline
def hash_bytes(data: Bytes, start: int, stop: int) -> int:
    state = stop - start
    while start + 8 <= stop:
        state = mix(state ^ load_word(data, start))
        state ^= shift_right(state, 29)
        start += 8
    tail = 0
    for at in range(start, stop):
        tail = (tail << 8) | data[at]
    return mix(state + mix(tail))
