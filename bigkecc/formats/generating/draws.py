"""Random numbers that depend only on a key and a counter, so generators need no state.

The mixer is the finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
"""

import hashlib

import numpy as np

from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.intrinsics import bit_length, shift_right
from bigkecc.runtime.kernel import inline, kernel


def make_key(seed: int, purpose: str) -> int:
    """An independent stream of draws for each seed and purpose."""
    return int.from_bytes(hashlib.sha256(f"{purpose} {seed}".encode()).digest()[:8], "little") >> 1


@inline
def draw(key: int, counter: int) -> int:
    """64 random bits."""
    word = np.uint64(key) + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(word ^ (word >> np.uint64(31)))  # type: ignore[return-value]


@inline
def draw_below(key: int, counter: int, bound: int) -> int:
    """A number from 0 to `bound` - 1, where `bound` is at most 2^30."""
    return shift_right(shift_right(draw(key, counter), 30) * bound, 34)


@inline
def draw_share(key: int, counter: int) -> float:
    """A number from 0 up to 1, which is left out."""
    return shift_right(draw(key, counter), 11) / (1 << 53)


@inline
def scramble(vertex: int, scale: int, key: int) -> int:
    """A permutation of the numbers below 2^scale: each step can be undone."""
    mask, half = (1 << scale) - 1, (scale + 1) >> 1
    vertex = ((vertex ^ key) & mask) * 0x9E3779B1 & mask
    vertex = ((vertex ^ vertex >> half ^ key >> 31) & mask) * 0x85EBCA6B & mask
    return vertex ^ vertex >> half


@kernel
def permute(numbers: Int64Array, count: int, run: int, key: int) -> None:
    """Apply a permutation of the numbers below `count` that moves whole runs of `run` numbers.

    A scramble of the next power of two is repeated until it lands in range (cycle walking).
    """
    runs, other_key = count // run, draw(key, 0)
    scale = bit_length(runs - 1)
    for at in range(len(numbers)):
        first = numbers[at] // run if run > 1 else numbers[at]
        if first < runs:
            moved = scramble(scramble(first, scale, key), scale, other_key)
            while moved >= runs:
                moved = scramble(scramble(moved, scale, key), scale, other_key)
            numbers[at] += (moved - first) * run
