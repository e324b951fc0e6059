"""The order in which vertices take their turns: by a falling upper bound on their connectivity.

A *key* holds a vertex and the *rank* of its bound, which is the bound itself up to 2^24 and keeps
24 bits of a larger one. The least key goes first.
"""

from typing import NamedTuple

from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.intrinsics import bit_length
from bigkecc.runtime.kernel import inline
from bigkecc.runtime.record import Record

TOP_RANK = (1 << 30) - 1
NO_TURN = TOP_RANK << 32
"""A key of rank 0."""

# Equals take their turns in a scattered order, or flows on a long cycle would all go round it.
_SCATTER = 0x9E3779B1
GATHER = pow(_SCATTER, -1, 1 << 32)


class Counts(Record):
    heap_size: int
    taken: int


class Turns(NamedTuple):
    keys: Int64Array
    """Ascending after those that are taken, whose places hold a heap of the turns put off."""
    counts: Counts


def new_turns(keys: Int64Array) -> Turns:
    return Turns(keys, Counts.new())


@inline
def rank_below(value: int) -> int:
    shift = max(0, bit_length(value | 1) - 24)
    return (shift << 23) + (value >> shift)


@inline
def rank_above(value: int) -> int:
    return rank_below(max(value, 1) - 1) + 1


@inline
def rank_value(rank: int) -> int:
    shift = max(0, (rank >> 23) - 1)
    return (rank - (shift << 23)) << shift


@inline
def turn_key(v: int, rank: int) -> int:
    return ((TOP_RANK - rank) << 32) | ((v * _SCATTER) & 0xFFFFFFFF)


@inline
def turn_vertex(key: int) -> int:
    return (key * GATHER) & 0xFFFFFFFF


@inline
def turn_rank(key: int) -> int:
    return TOP_RANK - (key >> 32)


@inline
def next_key(turns: Turns) -> int:
    keys, counts = turns
    key = keys[counts.taken] if counts.taken < len(keys) else NO_TURN
    return min(key, keys[0]) if counts.heap_size else key


@inline
def put_off(turns: Turns, key: int) -> None:
    keys, at = turns.keys, turns.counts.heap_size
    turns.counts.heap_size += 1
    while at and keys[(at - 1) >> 1] > key:
        keys[at], at = keys[(at - 1) >> 1], (at - 1) >> 1
    keys[at] = key


@inline
def pop_key(turns: Turns) -> int:
    """There must be a turn left."""
    (keys, counts), first = turns, next_key(turns)
    if not counts.heap_size or keys[0] != first:
        counts.taken += 1
        return first
    size = counts.heap_size = counts.heap_size - 1
    at, key = 0, keys[size]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[at], at = keys[child], child
    keys[at] = key
    return first
