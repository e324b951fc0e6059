"""The approximate methods: seed, then merge and expand in turn until nothing changes.

Every set is k-vertex-connected at every step, so each lies inside one k-VCC. A k-VCC may be missed,
or found in parts. The k-core is held in memory.
"""

import numpy as np

from bigkecc.kvcc import sets as families
from bigkecc.kvcc.default.splitter import KERNELS as SPLITTER_KERNELS
from bigkecc.kvcc.default.splitter import WORKER_BYTES, Splitter
from bigkecc.kvcc.methods import cliques, expansion, merging, seeding
from bigkecc.kvcc.sets import Sets
from bigkecc.reduce import peel, subgraph
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.sizes import MIB
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency

KERNELS = (peel, subgraph, *SPLITTER_KERNELS, cliques, seeding, expansion, merging)


def grown_sets(store: Store, k: int, rule: int, job: Job) -> Sets:
    """`rule` is one of `expansion`. The baseline adds single vertices, and seeds only locally."""
    graph, vertices = subgraph.induced_subgraph(store, peel.peel_to_core(store, k, job).label, job)
    if not len(vertices):
        return families.joined([])
    with job.phase("seed", unit="vertices"):
        seeds = _seeds(graph, k, rule != expansion.SINGLE, job)
    job.figures["seeds"] = len(seeds.offsets) - 1
    with job.phase("grow", unit="sets"):
        found = _grow(graph, seeds, k, rule, job)
    return found._replace(members=vertices[found.members])


def _seeds(graph: Adjacency, k: int, quick: bool, job: Job) -> Sets:
    size = len(graph.offsets) - 1
    workers = _workers((WORKER_BYTES + 4) * size + MIB, job)
    splitter = Splitter([graph] * workers, size, size, MIB, job)
    seeds = []
    if quick:
        seeds = [
            seeding.forest_seeds(graph, k, splitter, job),
            cliques.maximal_cliques(graph, k, job),
        ]
    return seeding.add_local_seeds(graph, k, families.joined(seeds), splitter, job)


def _workers(each: int, job: Job) -> int:
    """As many as fit half of the free memory."""
    return max(1, min(job.threads, job.memory.free // 2 // each))


def _grow(graph: Adjacency, sets: Sets, k: int, rule: int, job: Job) -> Sets:
    size, merger = len(graph.offsets) - 1, merging.Merger(graph, k, job)
    workers = _workers(expansion.GROWTH_BYTES * size, job)
    growths = [expansion.new_growth(graph, job.memory) for _ in range(workers)]
    rival = job.memory.array(size, np.uint8)

    def expanded(worker: int, seed: Int32Array) -> Int32Array:
        count = expansion.expand(growths[worker], seed, k, rule, rival, job.progress)
        job.advance(1)
        if count == len(seed):
            return seed
        return job.memory.attach(growths[worker].members[:count].copy(), 4 * count, "the sets")

    if len(sets.members):
        # Grown before any merging, the largest seed gains the hubs, and so takes their cliques.
        largest = families.selected(sets, np.diff(sets.offsets).argmax(0, keepdims=True)).members
        sets = families.joined([families.from_arrays([job.call(expanded, 0, largest)]), sets])
    fresh = np.ones(len(sets.offsets) - 1, bool)
    while True:
        sets, fresh = merger.merged(sets, fresh)
        if not fresh.any():
            return sets
        job.count("rounds", 1)
        arrays = families.to_arrays(sets)
        # The largest goes first and alone, so that no other set grows over the same ground.
        rival[:] = 0
        if fresh[0]:
            arrays[0] = job.call(expanded, 0, arrays[0])
        rival[arrays[0]] = 1
        others = (np.flatnonzero(fresh[1:]) + 1).tolist()
        grown = job.map(expanded, [arrays[number] for number in others], workers)
        for number, members in zip(others, grown, strict=True):
            arrays[number] = members
        sets, fresh = families.from_arrays(arrays), np.zeros_like(fresh)
