"""Put each cluster's vertices in a line, and copy its edges with the vertices numbered along it.

The line has high degrees first, so that most vertices have enough neighbours ahead. Degrees within
a factor of two are scattered: walking along a long cycle, every flow would go all the way round.
It depends only on the cluster's own edges and the order of its ids.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bigkecc.flow.ends import NO_ANCHOR, Terrain
from bigkecc.reduce.subgraph import copy_lists
from bigkecc.refine.paths import Network
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.store.lists import open_lists
from bigkecc.store.store import Store
from bigkecc.structures import sorting
from bigkecc.structures.adjacency import Adjacency, plain_adjacency

KERNELS = (copy_lists, sorting)
LINING_BYTES = 72
"""Per vertex of the graph, at the most."""
NETWORK_BYTES, ARC_BYTES = 16, 12

_SORTING_BYTES = 40
_GOLDEN = 0x9E3779B1


class Line(NamedTuple):
    """All clusters, one after another."""

    starts: Int64Array
    """By cluster: its first place."""
    vertices: Int32Array
    """By place: the store's number."""
    offsets: Int64Array
    """By place: the arcs inside clusters before its own."""


def _copy(store: Store, line: Line, copy: Adjacency, filling: bool, job: Job) -> None:
    label = job.memory.array(store.num_vertices, np.int32, -1)
    number = job.memory.array(store.num_vertices, np.int32, None)
    with job.memory.reserve(12 * len(line.vertices), "numbering the vertices"):
        label[line.vertices] = np.arange(len(line.starts) - 1, dtype=np.int32).repeat(
            np.diff(line.starts)
        )
        number[line.vertices] = np.arange(len(line.vertices), dtype=np.int32)
    with open_lists(store, job, streaming=True) as lists, job.phase("load", lists.arcs):
        lists.stream(
            lambda _, graph, span: copy_lists(
                graph, label, number, copy, filling, span.start, span.stop
            )
        )


def line_up(store: Store, starts: Int64Array, members: Int32Array, job: Job) -> Line:
    """The line of disjoint clusters. Takes over `members`."""
    line = Line(starts, members, job.memory.array(len(members) + 1, np.int64))
    _copy(store, line, plain_adjacency(line.offsets, np.empty(0, np.int32)), False, job)
    needed = 4 * store.num_vertices + (LINING_BYTES - 24) * len(members)
    with job.phase("order", unit="vertices"), job.memory.reserve(needed, "ordering the clusters"):
        job.call(_sort_line, store, line, job)
    return line


def _sort_line(store: Store, line: Line, job: Job) -> None:
    degrees, rows = line.offsets[1:], np.arange(len(line.vertices))
    first = line.starts[:-1].repeat(np.diff(line.starts))
    keys = first << 32 | store.ids.places(job)[line.vertices]
    sorting.sort_keys(keys, rows)
    job.checkpoint()
    keys[:] = np.arange(len(rows)) - first
    keys *= _GOLDEN
    keys &= 0xFFFFFFFF
    keys >>= 6
    keys |= (32 - np.frexp(degrees[rows])[1]).astype(np.int64) << 26
    keys |= first << 32
    sorting.sort_keys(keys, rows)
    line.vertices[:] = line.vertices[rows]
    np.cumsum(degrees[rows], out=degrees)


def section(line: Line, first: int, stop: int, job: Job) -> Line:
    """A range of clusters, numbered from 0."""

    def from_zero(values: Int64Array) -> Int64Array:
        return np.subtract(values, values[0], out=job.memory.array(len(values), np.int64, None))

    start, end = line.starts[first], line.starts[stop]
    return Line(
        from_zero(line.starts[first : stop + 1]),
        line.vertices[start:end],
        from_zero(line.offsets[start : end + 1]),
    )


def even_ranges(totals: Array, step: int) -> list[tuple[int, int]]:
    """Ranges of items that hold about `step` each, given the total before each item and of all."""
    cuts = np.searchsorted(totals, np.arange(0, totals[-1], step))
    return list(pairwise(np.unique([0, *cuts.tolist(), len(totals) - 1]).tolist()))


def sorting_bytes(store: Store, job: Job) -> int:
    """What one thread of `load_network` takes to sort lists."""
    whole = store.num_arcs + store.num_vertices
    return _SORTING_BYTES * min(job.limits.batch_rows + store.max_degree, whole)


def load_network(store: Store, line: Line, job: Job) -> Network:
    """The edges inside the clusters of a line, in ascending lists."""
    offsets, arcs, memory = line.offsets, int(line.offsets[-1]), job.memory
    targets = memory.array(arcs, np.int32, None)
    copy = plain_adjacency(
        offsets, targets, memory.array(arcs, np.int64) if store.weighted else None
    )
    _copy(store, line, copy, True, job)

    def sort_lists(_worker: int, span: tuple[int, int]) -> None:
        ends = offsets[span[0] : span[1] + 1]
        own = slice(ends[0], ends[-1])
        keys = (np.arange(len(ends) - 1) << 32).repeat(np.diff(ends))
        keys |= targets[own]
        sorting.sort_keys(keys, copy.capacities[own])
        targets[own] = keys & 0xFFFFFFFF
        job.advance(len(keys))

    each = sorting_bytes(store, job)
    spans = even_ranges(offsets + np.arange(len(offsets)), job.limits.batch_rows)
    workers = max(1, min(job.threads, memory.free // max(each, 1)))
    with memory.reserve(workers * each, "sorting the lists"), job.phase("order", arcs):
        job.map(sort_lists, spans, workers)
    label, anchor = (memory.array(len(line.vertices), np.int32, NO_ANCHOR) for _ in range(2))
    return Network(copy, Terrain(np.empty(0, np.int64), label, anchor))
