"""One way for kernels to read neighbours, whether from a mapped store or from arrays in memory.

    start, stop = open_list(graph, v)
    for arc in range(start, stop):
        u, c = graph.targets[arc], capacity(graph, arc)

A stored list is decoded into `targets`, so it lasts until the next is opened, and each thread needs
its own `Adjacency`. A list outside the mapped ranges that the budget allows is fetched with a read
call, which adds nothing to the resident set. Its neighbours in the file come with it, and are kept
in a small cache, since a store has neighbouring vertices near each other.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.casts import widened
from bigkecc.runtime.intrinsics import prefetch, read_at
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.structures.codec import BLOCK, LONGEST_BLOCK_PAIR, decode, read_length

EVERYTHING = 1 << 40
_CACHED_VERTICES = 1 << 17
_READ_ATTEMPTS = 4

# A slot of the cache holds a block of the file, and the rest of a list that starts in it. Copying
# such a block takes about as long as the call that reads it.
_BLOCK_BITS, _SLOT_BYTES, SLOTS = 11, 4096, 512
CACHE_BYTES = SLOTS * _SLOT_BYTES

# Places in `Adjacency.access`.
RESIDENT, WINDOW_START, WINDOW_STOP, FILE, FAILED = range(5)
ACCESS_SIZE = 16
"""After these places, each slot has where in the file its bytes end."""


class Adjacency(NamedTuple):
    coded: bool
    weighted: bool
    offsets: Int64Array
    """Where each list starts: in `data` if coded, else in `targets`."""
    targets: Int32Array
    capacities: Int64Array
    """Beside `targets`. Empty if there are none; ignored unless weighted."""
    data: Bytes
    buffer: Bytes
    """The cache, then room for the longest list."""
    access: Int64Array
    """`data` may be touched below RESIDENT and inside the window; the rest is read from FILE."""


def plain_adjacency(
    offsets: Int64Array, targets: Int32Array, capacities: Int64Array | None = None
) -> Adjacency:
    """Wrap compressed sparse rows that are in memory. Threads may share the result."""
    nothing = np.empty(0, np.uint8)
    given = np.empty(0, np.int64) if capacities is None else capacities
    access = np.zeros(ACCESS_SIZE, np.int64)
    return Adjacency(
        False, capacities is not None, offsets, targets, given, nothing, nothing, access
    )


@subroutine
def _fetch(buffer: Bytes, file: int, at: int, size: int) -> bool:
    """A read may give less than was asked, as network file systems do, or be interrupted."""
    done = failures = widened(0)
    while done < size and failures < _READ_ATTEMPTS:
        count = read_at(buffer[done:], file, at + done, size - done)
        done, failures = done + max(count, 0), 0 if count > 0 else failures + 1
    return done == size


@subroutine
def _cached(buffer: Bytes, access: Int64Array, wanted: tuple[int, int], file_size: int) -> int:
    """Where in the buffer these bytes of the file are, after fetching them if need be."""
    at, stop = wanted
    slot, start = (at >> _BLOCK_BITS) % SLOTS, at >> _BLOCK_BITS << _BLOCK_BITS
    place = slot * _SLOT_BYTES
    if stop > start + _SLOT_BYTES:
        place, start = widened(CACHE_BYTES), at
    elif stop <= access[ACCESS_SIZE + slot] <= start + _SLOT_BYTES:
        return place + at - start
    else:
        stop = access[ACCESS_SIZE + slot] = max(stop, min(start + (1 << _BLOCK_BITS), file_size))
    if not _fetch(buffer[place:], access[FILE], start, stop - start):
        access[FAILED], access[ACCESS_SIZE + slot], buffer[place + at - start] = 1, 0, 0
    return place + at - start


@inline
def _locate(graph: Adjacency, v: int, most: int) -> tuple[bool, int]:
    """Whether v's list is in `data`, not in `buffer`, as far as it is wanted; and its position."""
    at, stop, access = graph.offsets[v], graph.offsets[v + 1], graph.access
    if stop <= access[RESIDENT] or (access[WINDOW_START] <= at and stop <= access[WINDOW_STOP]):
        return True, at
    stop = min(stop, at + 5 + (most // BLOCK + 1) * LONGEST_BLOCK_PAIR)
    return False, _cached(graph.buffer, access, (at, stop), len(graph.data))


@inline
def open_prefix(graph: Adjacency, v: int, below: int, most: int) -> tuple[int, int]:
    """Open at least those of v's first `most` arcs whose targets are below `below`."""
    if not graph.coded:
        return graph.offsets[v], graph.offsets[v + 1]
    is_mapped, at = _locate(graph, v, most)
    data = graph.data if is_mapped else graph.buffer
    interleaved = len(graph.capacities) > 0
    return 0, decode(data, at, interleaved, graph.targets, graph.capacities, below, most)


@inline
def open_below(graph: Adjacency, v: int, below: int, most: int) -> tuple[int, int]:
    """As `open_prefix`, but with no target from `below` on. A list in memory must have none."""
    start, stop = open_prefix(graph, v, below, most)
    while stop > start and graph.targets[np.uint64(stop - 1)] >= below:
        stop -= 1
    return start, stop


@inline
def open_list(graph: Adjacency, v: int) -> tuple[int, int]:
    """The range of v's arcs in `graph.targets`. A store's lists are ascending."""
    return open_prefix(graph, v, EVERYTHING, EVERYTHING)


@inline
def list_length(graph: Adjacency, v: int) -> int:
    """How many neighbours v has. Leaves the open list as it is."""
    if not graph.coded:
        return graph.offsets[v + 1] - graph.offsets[v]
    is_mapped, at = _locate(graph, v, 0)
    return read_length(graph.data if is_mapped else graph.buffer, at)[0]


@inline
def capacity(graph: Adjacency, arc: int) -> int:
    """The capacity of an arc of the open list. It can be 0, and then connects nothing."""
    return graph.capacities[np.uint64(arc)] if graph.weighted else 1


@inline
def expect_list(graph: Adjacency, v: int) -> None:
    """Hint that v's list will be opened soon."""
    if graph.coded:
        prefetch(graph.data, graph.offsets[v])
    else:
        prefetch(graph.targets, graph.offsets[v])


@inline
def expect_targets(graph: Adjacency, start: int, stop: int, by_vertex: Int32Array) -> None:
    """Start to load each target's entry, so that the cache misses of a list overlap."""
    if len(by_vertex) > _CACHED_VERTICES:
        for arc in range(start, stop):
            prefetch(by_vertex, graph.targets[np.uint64(arc)])
