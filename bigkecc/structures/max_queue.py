"""A priority queue of vertices whose keys only rise, highest key first.

With keys up to a small bound it is the linear bucket queue of Chang et al. (SIGMOD 2013), with O(1)
steps. Capacities make the bound too large for buckets; the same arrays then hold a binary heap, in
which ties go to the highest vertex.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline

MAX_QUEUE_BYTES = 16
"""Per vertex."""

MOST_BUCKETS = 1 << 12
_OUTSIDE = -2
_SIZE, _TOP = 0, 1


class MaxQueue(NamedTuple):
    key: Int64Array
    """A vertex's key; it keeps its value after the vertex leaves."""
    back: Int32Array
    """The previous vertex in the bucket, or the place in the heap; _OUTSIDE if not queued."""
    forward: Int32Array
    """The next vertex in the bucket, or the heap itself."""
    heads: Int32Array
    """The first vertex of each bucket; empty for a heap."""
    counts: Int64Array


def new_max_queue(size: int, highest_key: int | None, memory: Budget) -> MaxQueue:
    """A queue for keys from 0 to `highest_key`, or for any keys if that is None."""
    buckets = highest_key + 1 if highest_key is not None and highest_key < MOST_BUCKETS else 0
    return MaxQueue(
        memory.array(size, np.int64),
        memory.array(size, np.int32, _OUTSIDE),
        memory.array(size, np.int32, None),
        np.full(buckets, -1, np.int32),
        np.zeros(2, np.int64),
    )


@inline
def queued(queue: MaxQueue) -> int:
    return queue.counts[_SIZE]


@inline
def holds(queue: MaxQueue, v: int) -> bool:
    return queue.back[v] != _OUTSIDE


@inline
def empty_heap(queue: MaxQueue) -> None:
    for v in queue.forward[: queue.counts[_SIZE]]:
        queue.back[v] = _OUTSIDE
    queue.counts[_SIZE] = 0


@inline
def _unlink(queue: MaxQueue, v: int) -> None:
    before, after = queue.back[v], queue.forward[v]
    if before < 0:
        queue.heads[queue.key[v]] = after
    else:
        queue.forward[before] = after
    if after >= 0:
        queue.back[after] = before


@inline
def _place(queue: MaxQueue, v: int, at: int) -> None:
    queue.forward[at] = v
    queue.back[v] = at


@inline
def precedes(queue: MaxQueue, v: int, u: int) -> bool:
    """Whether a heap gives v before u, by their last keys."""
    return queue.key[v] > queue.key[u] or (queue.key[v] == queue.key[u] and v > u)


@inline
def raise_key(queue: MaxQueue, v: int, key: int) -> None:
    """Add v, or move it up to `key`."""
    present = holds(queue, v)
    queue.counts[_SIZE] += not present
    if len(queue.heads):
        if present:
            _unlink(queue, v)
        after = queue.heads[key]
        queue.back[v], queue.forward[v], queue.heads[key] = -1, after, v
        if after >= 0:
            queue.back[after] = v
        queue.counts[_TOP] = max(queue.counts[_TOP], key)
    else:
        at, queue.key[v] = queue.back[v] if present else queue.counts[_SIZE] - 1, key
        while at > 0 and precedes(queue, v, queue.forward[(at - 1) >> 1]):
            _place(queue, queue.forward[(at - 1) >> 1], at)
            at = (at - 1) >> 1
        _place(queue, v, at)
    queue.key[v] = key


@inline
def pop(queue: MaxQueue) -> int:
    """Remove and give a vertex of the highest key. The queue must not be empty."""
    queue.counts[_SIZE] -= 1
    if len(queue.heads):
        while queue.heads[queue.counts[_TOP]] < 0:
            queue.counts[_TOP] -= 1
        v = queue.heads[queue.counts[_TOP]]
        _unlink(queue, v)
    else:
        heap, size = queue.forward, queue.counts[_SIZE]
        v, last, at = heap[0], heap[size], 0
        while 2 * at + 1 < size:
            child = 2 * at + 1
            child += child + 1 < size and precedes(queue, heap[child + 1], heap[child])
            if precedes(queue, last, heap[child]):
                break
            _place(queue, heap[child], at)
            at = child
        _place(queue, last, at)
    queue.back[v] = _OUTSIDE
    return v
