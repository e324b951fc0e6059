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
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.store.store import Store

_LARGE_PARTS = 16
"""A large cluster has more arcs than so many parts of a store."""
_RENUMBERING_BYTES = 28


def contract_large(
    store: Store, order: VertexOrder, k_of: Callable[[int], int], enough: int, job: Job
) -> VertexOrder:
    """Takes over `order`. `k_of` takes a cluster's number; a refusal names `enough` more bytes."""
    least_arcs = _LARGE_PARTS * job.limits.part_arcs
    if order.offsets[-1] <= least_arcs:
        return order
    with job.memory.reserve(17 * len(order.starts), "the clusters"):
        large = np.flatnonzero(np.diff(order.offsets[order.starts]) > least_arcs).tolist()
    if not large:
        return order
    job.prepare(*pipeline.kernels(store))
    least, hardest = pipeline.pipeline_bytes(store, store.num_vertices)
    least = max(least, _RENUMBERING_BYTES * store.num_vertices)
    job.memory.require(least, "the large clusters", max(hardest, enough))
    for number in large:
        _merge_places(store, order, number, k_of(number), job)
    job.figures["contracted"] = len(large)
    return _close_gaps(store, order, job)


def _merge_places(store: Store, order: VertexOrder, number: int, k: int, job: Job) -> None:
    """Give each vertex of a cluster the first place of its kECC."""
    start, stop = order.starts[number : number + 2].tolist()
    members = order.vertices[start:stop]
    leader = job.memory.array(int(members.max()) + 1, np.int32, None)
    with job.memory.reserve(leader.nbytes, "the large clusters"):
        leader[:] = np.arange(-1, -1 - len(leader), -1, dtype=np.int32)
    leader[members] = members
    leader = pipeline.settle(ContractedGraph(store, leader, job), k)
    first = job.memory.array(len(leader), np.int32, stop)
    with job.memory.reserve(3 * members.nbytes, "the large clusters"):
        leaders = leader[members]
        np.minimum.at(first, leaders, np.arange(start, stop, dtype=np.int32))
        order.place[members] = first[leaders]


def _close_gaps(store: Store, order: VertexOrder, job: Job) -> VertexOrder:
    members, memory = order.vertices, job.memory
    degree = inner_degrees(store, order.cluster, order.place, job)
    with job.phase("contract"), memory.reserve(17 * len(members), "the large clusters"):
        places: Int32Array = order.place[members]
        is_first = places == np.arange(len(members), dtype=np.int32)
        before = np.zeros(len(members) + 1, np.int32)
        np.cumsum(is_first, out=before[1:])
        order.place[members] = places = before[places]
        count, starts = int(before[-1]), memory.array(len(order.starts), np.int64, None)
        starts[:] = before[order.starts]
        del before
        weight, offsets = memory.array(count, np.int32), order.offsets[: count + 1]
        offsets[:] = 0
        np.add.at(weight, places, np.int32(1))
        np.add.at(offsets[1:], places, degree[members].astype(np.int64))
        np.cumsum(offsets, out=offsets)
        members[:count] = members[is_first]
    return order._replace(starts=starts, vertices=members[:count], weight=weight, offsets=offsets)
