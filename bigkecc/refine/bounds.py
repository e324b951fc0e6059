"""A lower bound for each vertex, and a heap that gives the lowest, ties to the highest vertex.

`MaxQueue` will not do: its ties depend on the order of the steps, and these choose the cut.
"""

from typing import NamedTuple

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.kernel import inline, subroutine

OUTSIDE = -1


class Bounds(NamedTuple):
    bound: Int64Array
    place: Int32Array
    """By vertex: its place in the heap, or OUTSIDE."""
    heap: Int32Array
    queued: Int64Array
    """In its first entry, the size of the heap."""


@inline
def precedes(bounds: Bounds, v: int, u: int) -> bool:
    return bounds.bound[v] < bounds.bound[u] or (bounds.bound[v] == bounds.bound[u] and v > u)


@inline
def _put(bounds: Bounds, v: int, at: int) -> None:
    bounds.heap[at], bounds.place[v] = v, at


@subroutine
def offer(bounds: Bounds, v: int) -> None:
    """Add v, or move it up after its bound fell."""
    at = bounds.place[v] + 0
    if at == OUTSIDE:
        at = bounds.queued[0]
        bounds.queued[0] += 1
    while at > 0 and precedes(bounds, v, bounds.heap[(at - 1) >> 1]):
        _put(bounds, bounds.heap[(at - 1) >> 1], at)
        at = (at - 1) >> 1
    _put(bounds, v, at)


@subroutine
def pop(bounds: Bounds) -> int:
    """Remove and give the first vertex. The heap must not be empty."""
    bounds.queued[0] -= 1
    heap, size = bounds.heap, bounds.queued[0]
    first, last, at = heap[0], heap[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and precedes(bounds, heap[child + 1], heap[child])
        if precedes(bounds, last, heap[child]):
            break
        _put(bounds, heap[child], at)
        at = child
    _put(bounds, last, at)
    bounds.place[first] = OUTSIDE
    return first
