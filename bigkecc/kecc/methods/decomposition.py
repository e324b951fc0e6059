"""The decomposition tree and the maximum adjacency search that `mas` and `merge-split` share.

A round lists the supervertices, always taking next the one most attached to those listed. One
attached by k or more has k edge-disjoint paths to the one before it, so they merge. Rounds repeat,
deleting light cuts, until no edge is left: that is one level. A merge may rest on paths that a
later cut removes, so a supervertex is a kECC only if it lost no edge; the others are restored and
decomposed again. O(depth * rounds * m). Chang et al., SIGMOD 2013, algorithms 1 and 2.
"""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bigkecc.kecc.methods.pieces import Remainder, contract, count_arcs, cut, peel
from bigkecc.reduce.forest import sets_to_labels
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel, subroutine
from bigkecc.runtime.progress import Progress
from bigkecc.structures.adjacency import Adjacency, capacity
from bigkecc.structures.disjoint_sets import find, unite
from bigkecc.structures.max_queue import MaxQueue, new_max_queue, raise_key

VERTEX_BYTES, ARC_BYTES = 160, 48

UNLISTED = -2
_STALLED = 7 / 8


class Scan(NamedTuple):
    queue: MaxQueue
    attachment: Int64Array
    degree: Int64Array
    group: Int32Array
    """The supervertex that a vertex joins; UNLISTED until then, and -1 if it was peeled."""
    piece: Int32Array
    """A round deletes a cut by giving its sides different pieces."""
    order: Int32Array
    """Room for the list."""


Round = Callable[[Adjacency, Scan, int, Progress], int]
"""Lists and groups all vertices; gives the number of cuts that it deleted."""


@subroutine
def attach_neighbours(graph: Adjacency, scan: Scan, v: int, k: int) -> None:
    """Keys stop at k: vertices that reach it merge in any order, and k buckets are enough."""
    for arc in range(graph.offsets[v], graph.offsets[v + 1]):
        u = graph.targets[arc]
        if scan.group[u] == UNLISTED:
            before = scan.attachment[u]
            scan.attachment[u] += capacity(graph, arc)
            if before < k:
                raise_key(scan.queue, u, min(scan.attachment[u], k))


@kernel
def merge_lopsided(graph: Adjacency, scan: Scan, size: Int64Array) -> None:
    """Merge a lone vertex into a neighbour that has half its capacity (Padberg and Rinaldi, 1990).

    Moving it to that neighbour's side makes no cut heavier, so if there is a light cut, one stays.
    A search alone merges one pair of a cycle in each round.
    """
    for v in range(len(scan.group)):
        if scan.group[v] < 0 or size[scan.group[v]] > 1:
            continue
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            u = graph.targets[arc]
            if scan.piece[u] == scan.piece[v] and 2 * capacity(graph, arc) >= scan.degree[v]:
                scan.group[v] = scan.group[u]
                size[scan.group[u]] += 1
                break


@kernel
def record_merges(
    group: Int32Array, leaders: Int32Array, sets: Int32Array, merged: Int32Array
) -> None:
    """`leaders` and `merged` name a vertex of the level in each old and each new supervertex."""
    for v in range(len(group)):
        if group[v] >= 0:
            own, other = find(sets, leaders[v]), merged[group[v]]
            merged[group[v]] = own if other < 0 else unite(sets, own, other)


def _run_round(
    graph: Adjacency, k: int, search: Round, counts: Counter[str], job: Job
) -> tuple[Int32Array, Int32Array]:
    """Reduce by degree, then search; give the groups and the pieces."""
    size, new = len(graph.offsets) - 1, job.memory.array
    piece, group = new(size, np.int32), new(size, np.int32, UNLISTED)
    degree = peel(graph, piece, k, job)
    group[piece < 0] = -1
    if live := np.count_nonzero(piece >= 0):
        queue = new_max_queue(size, k, job.memory)
        scan = Scan(queue, new(size, np.int64), degree, group, piece, new(size, np.int32, None))
        counts["cuts"] += job.call(search, graph, scan, k, job.progress)
        counts.update(rounds=1, arcs_scanned=count_arcs(graph))
        job.advance(count_arcs(graph))
        if group.max() >= _STALLED * live:
            job.call(merge_lopsided, graph, scan, np.bincount(group[group >= 0]))
    return group, piece


def _run_level(
    graph: Adjacency, k: int, search: Round, counts: Counter[str], job: Job
) -> Int32Array:
    """Merge and split until no edge is left; give each vertex's supervertex."""
    sets = job.memory.array(len(graph.offsets) - 1, np.int32, -1)
    leaders = np.arange(len(sets), dtype=np.int32)
    while count_arcs(graph):
        group, piece = _run_round(graph, k, search, counts, job)
        cut(graph, piece, job)
        graph = contract(graph, group, job)
        merged = job.memory.array(len(graph.offsets) - 1, np.int32, -1)
        job.call(record_merges, group, leaders, sets, merged)
        leaders = merged
    job.call(sets_to_labels, sets)
    return sets


def decompose(graph: Adjacency, k: int, search: Round, job: Job) -> tuple[Int32Array, Counter[str]]:
    """Label the kECCs; count the levels, the rounds, and the most rounds of one level."""
    counts = Counter(depth=0, rounds=0, most_rounds=0, cuts=0, arcs_scanned=0)
    remainder = Remainder(graph, k, job)
    while len(remainder.vertices):
        before = counts["rounds"]
        piece = _run_level(remainder.graph, k, search, counts, job)
        remainder.split(piece, settled=~cut(remainder.graph, piece, job))
        counts["depth"] += 1
        counts["most_rounds"] = max(counts["most_rounds"], counts["rounds"] - before)
    return remainder.label, counts
