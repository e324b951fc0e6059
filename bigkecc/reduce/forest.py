"""Connected components and a rooted spanning forest, from edges streamed on all threads.

Threads share disjoint sets whose leaders are their lowest vertices; the edges that join two sets
form the forest. It depends on the threads' timing, but the labels and the roots do not.
4 bytes a vertex, or 16 with the forest.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from bigkecc.reduce.sampling import Scan, find_leaders, is_live, must_read, open_more, scan_edges
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.intrinsics import atomic_add
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import (
    Adjacency,
)
from bigkecc.structures.disjoint_sets import find, flatten
from bigkecc.structures.shared_sets import attach

_LOW_HALF = 0xFFFFFFFF


class Forest(NamedTuple):
    """Each tree is rooted at its lowest vertex."""

    links: Int64Array
    """Read with `parent_of` and `rank_of`. Until the trees are rooted, the high half is the sum of
    a vertex's neighbours in the forest, modulo 2^32, and the low half is their number."""
    order: Int32Array
    """The vertices by rank: parents come before their children."""
    sets: Int32Array


@inline
def parent_of(forest: Forest, v: int) -> int:
    """-1 for a root."""
    return forest.links[v] >> 32


@inline
def rank_of(forest: Forest, v: int) -> int:
    return forest.links[v] & _LOW_HALF


@inline
def join_sets(forest: Forest, v: int, u: int) -> int:
    """Unite the sets of an edge's ends; give their leader."""
    while True:
        own, other = find(forest.sets, v), find(forest.sets, u)
        if own == other:
            return own
        if attach(forest.sets, max(own, other), min(own, other)):
            if len(forest.links):
                atomic_add(forest.links, v, (u << 32) + 1)
                atomic_add(forest.links, u, (v << 32) + 1)
            return min(own, other)


@kernel
def join_neighbours(forest: Forest, graph: Adjacency, scan: Scan) -> int:
    sets, examined = forest.sets, 0
    for v in range(scan.start, scan.stop):
        leader, giant = find(sets, v), find(sets, scan.giant)
        arc, opened = scan.first_arc, 0
        while must_read(scan, v, arc, leader == giant):
            if arc >= opened:
                opened = open_more(graph, scan, sets, v, opened)
                if arc >= opened:
                    break
            u = graph.targets[arc]
            if sets[u] != leader and is_live(graph, scan, v, arc):
                leader = join_sets(forest, v, u)
                giant = find(sets, giant)
            arc += 1
        examined += arc - scan.first_arc
    return examined


@kernel
def root_trees(forest: Forest, progress: Progress) -> None:
    """Strip leaves, whose sum of neighbours is their parent.

    Going down the numbers keeps to the store's order wherever parents are lower than children.
    """
    links, rank = forest.links, len(forest.links)
    for start in range(len(links) - 1, -1, -1):
        if forest.sets[start] < 0:
            # A leader is the lowest of its tree, so the rest of that has been stripped.
            rank -= 1
            links[start], forest.order[rank] = (-1 << 32) + rank, start
            continue
        v = start
        while v >= start and links[v] & _LOW_HALF == 1 and not stopped(progress):
            parent, rank = links[v] >> 32, rank - 1
            links[v], forest.order[rank] = (parent << 32) + rank, v
            links[parent] = np.uint64(links[parent]) - np.uint64((v << 32) + 1)  # which may wrap
            v = parent


@kernel
def sets_to_labels(sets: Int32Array) -> None:
    flatten(sets)


COMPONENT_KERNELS = (find_leaders, join_neighbours, sets_to_labels)
FOREST_KERNELS = (find_leaders, join_neighbours, root_trees)


def _grow(store: Store, job: Job, label: Int32Array | None, with_edges: bool) -> Forest:
    size, new = store.num_vertices if label is None else len(label), job.memory.array
    kept = size * with_edges
    forest = Forest(new(kept, np.int64), new(kept, np.int32, None), new(size, np.int32, -1))
    scan_edges(store, job, "connect", label, forest.sets, partial(join_neighbours, forest))
    return forest


def component_labels(store: Store, job: Job, label: Int32Array | None = None) -> Int32Array:
    """Label each vertex by the lowest of its connected component.

    With `label`, which may stop short, only edges inside one label that is not negative count.
    """
    sets = _grow(store, job, label, with_edges=False).sets
    with job.phase("connect"):
        job.call(sets_to_labels, sets)
    return sets


def spanning_forest(store: Store, job: Job, label: Int32Array | None = None) -> Forest:
    """A rooted tree for each of those components."""
    forest = _grow(store, job, label, with_edges=True)
    with job.phase("root"):
        job.call(root_trees, forest, job.progress)
    return forest
