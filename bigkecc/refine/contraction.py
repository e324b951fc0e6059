"""Contract the kECCs of the large clusters, out of core and on all threads.

No cut lighter than k splits a kECC. So if no cut of k or more will be taken, each can stand in the
order as one supervertex, where its first vertex stood, and all the light cuts are as they were.
What counts as large does not depend on the budget, so that no answer does.
"""

from collections.abc import Callable

import numpy as np

from bigkecc.contraction.contracted import ContractedGraph
from bigkecc.kecc.default import pipeline
from bigkecc.refine.order import VertexOrder, inner_degrees
from bigkecc.refine.tuning import CONTRACTED_PARTS
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.store import Store

_RENUMBERING_BYTES = 20


def contract_large(
    store: Store, order: VertexOrder, k_of: Callable[[int], int], enough: int, job: Job
) -> VertexOrder:
    """Takes over `order`. `k_of` takes a cluster's number; a refusal names `enough` more bytes."""
    least_arcs = CONTRACTED_PARTS * job.limits.part_arcs
    if order.offsets[-1] <= least_arcs:
        return order
    with job.memory.reserve(17 * len(order.starts), "the clusters"):
        large = np.flatnonzero(np.diff(order.offsets[order.starts]) > least_arcs).tolist()
    if not large:
        return order
    job.prepare(*pipeline.kernels(store), take_first_places, close_gaps)
    least, hardest = pipeline.pipeline_bytes(store, store.num_vertices)
    least = max(least, _RENUMBERING_BYTES * store.num_vertices)
    job.memory.require(least, "the large clusters", max(hardest, enough))
    merged = sum(_merge_places(store, order, number, k_of(number), job) for number in large)
    job.figures["contracted"] = len(large)
    return _close_gaps(store, order, job) if merged else order


def _merge_places(store: Store, order: VertexOrder, number: int, k: int, job: Job) -> int:
    """Give each vertex of a cluster the first place of its kECC, and say how many that moves."""
    start, stop = order.starts[number : number + 2].tolist()
    members = order.vertices[start:stop]
    leader = job.memory.count_up(int(members.max()) + 1)
    np.invert(leader, out=leader)
    with job.memory.reserve(9 * len(members), "the large clusters"):
        if not store.weighted:
            members = members[np.diff(order.offsets[start : stop + 1]) >= k]
        leader[members] = members
    leader = pipeline.settle(ContractedGraph(store, leader, job, has_merges=False), k)
    return job.call(take_first_places, leader, order.place)


@kernel
def take_first_places(leader: Int32Array, place: Int32Array) -> int:
    moved = 0
    for v in range(len(leader)):
        place[leader[v]], moved = min(place[leader[v]], place[v]), moved + (leader[v] != v)
    for v in range(len(leader)):
        place[v] = place[leader[v]]
    return moved


@kernel
def close_gaps(order: VertexOrder, degree: Int32Array, number: Int32Array) -> int:
    """Drop the places that no vertex has, and give how many are left. `weight` starts at 0."""
    starts, _, vertices, weight, offsets, _, place = order[:7]
    offsets[:] = 0
    for v in range(len(place)):
        if place[v] >= 0:
            weight[place[v]] += 1
            offsets[place[v] + 1] += degree[v]
    count = 0
    for at in range(len(weight)):
        number[at] = count
        if weight[at]:
            vertices[count], weight[count] = vertices[at], weight[at]
            offsets[count + 1], count = offsets[count] + offsets[at + 1], count + 1
    number[len(weight)] = count
    for at in range(len(starts)):
        starts[at] = number[starts[at]]
    for v in range(len(place)):
        place[v] = number[place[v]] if place[v] >= 0 else -1
    return count


def _close_gaps(store: Store, order: VertexOrder, job: Job) -> VertexOrder:
    new, size = job.memory.array, len(order.vertices)
    degree = inner_degrees(store, order.cluster, order.place, job)
    with job.phase("contract"):
        starts = new(len(order.starts), np.int64, None)
        starts[:] = order.starts
        order = order._replace(starts=starts, weight=new(size, np.int32))
        count = job.call(close_gaps, order, degree, new(size + 1, np.int32, None))
    return order._replace(
        vertices=order.vertices[:count],
        weight=order.weight[:count],
        offsets=order.offsets[: count + 1],
    )
