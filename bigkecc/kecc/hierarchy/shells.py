"""Vertices grouped by core number, and the connected components of the k-core for every k."""

from typing import NamedTuple

import numpy as np

from bigkecc.reduce.cores import compute_cores
from bigkecc.runtime.arrays import Array, Bytes, Int32Array, Int64Array
from bigkecc.runtime.casts import vertex_index, widened
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.store.lists import open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, capacity, expect_targets, open_list
from bigkecc.structures.disjoint_sets import find, unite

VERTEX_BYTES = 4


class Shells(NamedTuple):
    cores: Int64Array
    """The distinct core numbers, falling."""
    shell: Int32Array
    """By vertex: the place of its core number in `cores`."""
    starts: Int64Array
    """How many vertices the earlier shells have, then all."""
    limits: Int64Array
    """One past the last vertex of each shell and those before it."""

    def count(self, k: int) -> int:
        """How many shells the k-core has."""
        return len(self.cores) - int(self.cores[::-1].searchsorted(k))

    def core_size(self, k: int) -> int:
        return int(self.starts[self.count(k)])

    @property
    def weights(self) -> Array:
        """Each shell's share of the edges, for which core numbers stand in."""
        return self.cores * np.diff(self.starts).astype(np.float64)


class _Growth(NamedTuple):
    members: Int32Array
    sets: Int32Array
    must_read: Bytes
    figures: Int64Array


@kernel
def measure_shells(shells: Shells) -> None:
    for v in range(len(shells.shell)):
        shells.starts[shells.shell[v] + 1] += 1
        shells.limits[shells.shell[v]] = v + 1
    for shell in range(1, len(shells.cores)):
        shells.starts[shell + 1] += shells.starts[shell]
        shells.limits[shell] = max(shells.limits[shell], shells.limits[shell - 1])


@inline
def _link(sets: Int32Array, v: int, u: int) -> int:
    """Give how many sets fewer there are."""
    first, second = find(sets, v), find(sets, u)
    if first != second:
        unite(sets, first, second)
    return widened(first != second)


@kernel
def grow_cores(
    graph: Adjacency,
    shells: Shells,
    nesting: tuple[Int32Array, Int64Array],
    growth: _Growth,
    progress: Progress,
) -> None:
    """Add the shells one by one, and note the k-core's components, vertices and largest after each.

    The vertices that enter in the kECC of the very first are connected to it, so an edge between
    two such changes nothing. Where hubs dominate, that spares nearly all lists.
    """
    (members, sets, must_read, figures), (place, gaps) = growth, nesting
    for v in range(len(members)):
        members[shells.starts[shells.shell[v]] + figures[3 * shells.shell[v] + 1]] = v
        figures[3 * shells.shell[v] + 1] += 1
    left = right = place[members[0]]
    components = largest = 0
    for shell in range(len(shells.cores)):
        k = max(shells.cores[shell], 1)
        while left > 0 and gaps[left - 1] >= k:
            left -= 1
        while right < len(gaps) and gaps[right] >= k:
            right += 1
        for v in members[shells.starts[shell] : shells.starts[shell + 1]]:
            is_with_first = left <= place[v] <= right
            components += 1 - (_link(sets, v, members[0]) if is_with_first else 0)
            if must_read[v] or not is_with_first:
                start, stop = open_list(graph, v)
                expect_targets(graph, start, stop, shells.shell)
                for arc in range(start, stop):
                    u = vertex_index(graph.targets[arc])
                    must_read[u] |= not is_with_first
                    if shells.shell[u] <= shell and capacity(graph, arc):
                        components -= _link(sets, v, u)
                if stopped(progress):
                    return
            largest = max(largest, -sets[find(sets, v)])
        figures[3 * shell], figures[3 * shell + 2] = components, largest
        figures[3 * shell + 1] = shells.starts[shell + 1]


def find_shells(store: Store, job: Job) -> Shells:
    values, step = compute_cores(store, job), job.limits.batch_rows
    batches = [slice(start, start + step) for start in range(0, len(values), step)]
    shell = job.memory.array(len(values), np.int32, None)
    with job.phase("shells"):
        found = job.map(lambda _, rows: np.unique(values[rows]), batches)
        rising = np.unique(np.concatenate([values[:0], *found]))

        def number(_worker: int, rows: slice) -> None:
            shell[rows] = len(rising) - 1 - rising.searchsorted(values[rows])

        job.map(number, batches)
        starts, limits = np.zeros(len(rising) + 1, np.int64), np.zeros(len(rising), np.int64)
        shells = Shells(rising[::-1].astype(np.int64), shell, starts, limits)
        job.call(measure_shells, shells)
    return shells


def core_figures(
    store: Store, shells: Shells, place: Int32Array, gaps: Int64Array, job: Job
) -> Array:
    """By shell: how many components its core has, its vertices, and the size of the largest."""
    new, size = job.memory.array, store.num_vertices
    figures = np.zeros((len(shells.cores), 3), np.int64)
    growth = _Growth(
        new(size, np.int32, None), new(size, np.int32, -1), new(size, np.uint8), figures.reshape(-1)
    )
    if size:
        with open_lists(store, job) as lists:
            job.call(grow_cores, lists.graphs[0], shells, (place, gaps), growth, job.progress)
    return figures
