"""A set of vertices that gives up its highest member first, in one bit per vertex.

The bits form a tree of fan-out 64, so each operation takes a handful of steps. Taking vertices in
falling order walks a store from its end to its start, and leaves the hubs for last.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.intrinsics import bit_length
from bigkecc.runtime.kernel import inline


class BitQueue(NamedTuple):
    words: Int64Array
    """First where each level starts, from the leaves up, then the levels."""
    levels: int


def new_bit_queue(size: int, memory: Budget) -> BitQueue:
    widths = [size // 64 + 1]
    while widths[-1] > 1:
        widths.append((widths[-1] + 63) // 64)
    starts = np.cumsum([len(widths), *widths])
    words = memory.array(starts[-1], np.int64)
    words[: len(widths)] = starts[:-1]
    return BitQueue(words, len(widths))


@inline
def add(queue: BitQueue, member: int) -> None:
    for level in range(queue.levels):
        at = queue.words[level] + (member >> 6)
        before = queue.words[at]
        queue.words[at] = before | (1 << (member & 63))
        if before:
            return
        member >>= 6


@inline
def highest(queue: BitQueue) -> int:
    """The highest member, or -1 if there is none."""
    if queue.words[len(queue.words) - 1] == 0:
        return -1
    member = 0
    for level in range(queue.levels - 1, -1, -1):
        member = (member << 6) + bit_length(queue.words[queue.words[level] + member]) - 1
    return member


@inline
def discard(queue: BitQueue, member: int) -> None:
    for level in range(queue.levels):
        at = queue.words[level] + (member >> 6)
        queue.words[at] &= ~(1 << (member & 63))
        if queue.words[at]:
            return
        member >>= 6
