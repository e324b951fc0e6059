"""List the sides that a huge piece loses at one k, on all threads.

After peeling, the kECC method says what stays: a kECC that has most of the piece. All else must
leave, and sweeps only decide in which sides. Each region is swept by itself, with its kECCs
contracted and all the rest as one vertex. A last sweep takes the sides that cross a border. The
regions depend on the cluster alone, so the sides do too.
"""

from itertools import pairwise

import numpy as np

from bigkecc.contraction import contracted, rows
from bigkecc.contraction.contracted import ContractedGraph, Copy
from bigkecc.contraction.rows import SETTLED, Numbering, RowBuffer, merged_graph, new_merging
from bigkecc.kecc.default import absorbing, decomposition, pipeline, regions
from bigkecc.reduce import peel
from bigkecc.reduce.forest import Forest, join_sets
from bigkecc.refine import sweeps
from bigkecc.refine.small_sides import as_sides
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.casts import vertex_index, widened
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.structures.adjacency import Adjacency, capacity

_LISTING_BYTES = 48
"""For each vertex: its place in the lists, and what sorting them takes."""


@kernel
def join_span(graph: Adjacency, forest: Forest, span: tuple[int, int]) -> None:
    for v in range(span[0], span[1]):
        for u in graph.targets[graph.offsets[v] : graph.offsets[v + 1]]:
            if u < v:
                join_sets(forest, v, u)


@kernel
def count_inner(
    graph: Adjacency, label: Int32Array, into: Int64Array, span: tuple[int, int]
) -> None:
    for v in range(span[0], span[1]):
        into[v] = 0
        for arc in range(graph.offsets[v], graph.offsets[v + (label[v] >= 0)]):
            into[v] += capacity(graph, arc) * (label[vertex_index(graph.targets[arc])] >= 0)


@kernel
def peel_in_order(
    graph: Adjacency,
    weight: Int32Array,
    leader: Int32Array,
    degree: Int64Array,
    k: int,
    gone: Int32Array,
) -> int:
    """List the single vertices that peeling removes, as sides, and settle them; give how many."""
    read = count = 0
    for v in range(len(leader)):
        if leader[v] >= 0 and degree[v] < k and weight[v] == 1:
            leader[v], gone[count], count = SETTLED, ~v, count + 1
    while read < count:
        v, read = ~gone[read], read + 1
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            u = vertex_index(graph.targets[arc])
            degree[u] -= capacity(graph, arc)
            if degree[u] < k and leader[u] >= 0 and weight[u] == 1:
                leader[u], gone[count], count = SETTLED, ~widened(u), count + 1
    return count


@kernel
def dominant_set(leader: Int32Array, weight: Int32Array, total: Int32Array) -> int:
    """The leader, which is the first vertex, of a set with most of the weight; else SETTLED."""
    best = whole = 0
    for v in range(len(leader)):
        total[v] = 0
        if leader[v] >= 0:
            total[leader[v]] += weight[v]
            best, whole = leader[v] if total[leader[v]] > total[best] else best, whole + weight[v]
    return best if total[best] > whole // 2 else SETTLED


KERNELS = (
    *(absorbing, contracted, decomposition, peel, regions, rows, sweeps),
    *(join_span, count_inner, peel_in_order, dominant_set),
)


def is_connected(copy: Copy, job: Job) -> bool:
    sets = job.memory.array(copy.starts[-1], np.int32, -1)
    forest = Forest(np.empty(0, np.int64), sets[:0], sets)
    job.map(lambda _, span: join_span(copy.lists, forest, span), pairwise(copy.starts.tolist()))
    return bool(np.count_nonzero(sets < 0) == 1)


def _sides_in(graph: Adjacency, numbering: Numbering, k: int, job: Job) -> Int32Array:
    """Of the vertices in the numbering's range. Supervertex 0 is all the rest, and stays."""
    memory, (_, _, number, start, stop) = job.memory, numbering
    count = rows.number_supervertices(numbering)
    loose = (start + np.flatnonzero(number[start:stop] > 0)).astype(np.int32)
    if not len(loose):
        return loose
    buffer = RowBuffer(memory)
    buffer.reserve(len(loose), int((graph.offsets[loose + 1] - graph.offsets[loose]).sum()))
    buffer.gather(graph, numbering, start, stop)
    into = new_merging(count, buffer.count, buffer.arcs, memory)
    merged = merged_graph(buffer.rows, memory.count_up(count), count, 0, into)
    del buffer, into
    gone = sweeps.list_sides(merged, memory.array(count, np.int32), k, job, root=0)
    turn = np.full(count, count + 1)
    turn[np.maximum(gone, ~gone)] = (gone < 0).cumsum()
    # If the sweep has cut off supervertex 0, all that was left then leaves in its place.
    last, turn = (
        turn[0] if merged.offsets[1] > merged.offsets[0] else count + 1,
        turn[number[loose]],
    )
    keys = (np.minimum(turn, last) << 32 | loose)[turn != last]
    keys.sort()
    return as_sides(keys, keys >> 32)


def _peel(copy: Copy, weight: Int32Array, leader: Int32Array, k: int, job: Job) -> Int32Array:
    """On one thread, as a cascade runs through all regions, and the sides need a fixed order."""
    degree, gone = (job.memory.array(len(leader), kind, None) for kind in (np.int64, np.int32))
    spans = pairwise(copy.starts.tolist())
    job.map(lambda _, span: count_inner(copy.lists, leader, degree, span), spans)
    return gone[: job.call(peel_in_order, copy.lists, weight, leader, degree, k, gone)]


def list_sides(copy: Copy, weight: Int32Array, label: Int32Array, k: int, job: Job) -> Int32Array:
    """As `sweeps.list_sides`."""
    new, spans = job.memory.array, [*pairwise(copy.starts.tolist())]
    leader = job.memory.count_up(len(label))
    leader |= label
    peeled = _peel(copy, weight, leader, k, job)
    if leader.max() < 0:
        return peeled
    has_left = np.minimum(leader, 0, out=new(len(label), np.int32, None))
    pipeline.solve(ContractedGraph(copy, leader, job, has_merges=False), k)
    np.bitwise_or(np.invert(leader, out=leader), has_left, out=leader)
    largest = job.call(dominant_set, leader, weight, number := has_left)

    def sweep(_worker: int, span: tuple[int, int]) -> Int32Array:
        return _sides_in(copy.lists, Numbering(leader, largest, number, *span), k, job)

    def settle(_worker: int, gone: Int32Array) -> None:
        leader[np.maximum(gone, ~gone)] = SETTLED

    with job.memory.reserve(_LISTING_BYTES * len(label), "the sides of a cluster"):
        found = job.map(sweep, spans)
        job.map(settle, found)
        # Others may have stayed with supervertex 0, but at most half of them.
        while len(gone := job.call(sweep, 0, (0, len(label)))):
            settle(0, gone)
            found.append(gone)
        return np.concatenate([peeled, *found])
