"""Contract the kECCs of a store. No cut lighter than k splits one, so all such cuts are kept."""

from typing import NamedTuple

import numpy as np

from bigkecc.contraction import contracted, rows
from bigkecc.contraction.contracted import ContractedGraph
from bigkecc.kecc.default.labels import kecc_labels, labels_kernels
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.store.lists import lists_bytes
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency


class Contraction(NamedTuple):
    graph: Adjacency
    """In memory, with no arc of capacity 0. Vertex 0 is the largest supervertex."""
    group: Int32Array
    """By vertex of the store: its supervertex."""


def kecc_leaders(store: Store, k: int, job: Job) -> Int32Array:
    """The first vertex of each vertex's kECC, or itself."""
    job.prepare(*labels_kernels(store, k))
    label = kecc_labels(store, k, job, on_workers=True)
    leader = job.memory.count_up(store.num_vertices)
    if k == 2:
        first = job.memory.array(len(label), np.int32, len(label))
        np.minimum.at(first, label, leader)
        first.take(label, out=leader, mode="clip")
    else:
        leader[: len(label)] = label
    return leader


def contract(
    store: Store, leader: Int32Array, most_arcs: int, spare: int, job: Job
) -> Contraction | None:
    """None if the copy has more arcs, or leaves less than `spare` bytes for each supervertex."""
    job.prepare(rows, contracted)
    with job.phase("contract", store.num_arcs):
        loaded = ContractedGraph(store, leader, job).load(most_arcs, spare)
    return loaded and Contraction(loaded[0], loaded[1].number[: len(leader)])


def contracting_bytes(store: Store) -> int:
    """Enough even if nothing contracts."""
    return 3 * rows.ARC_BYTES * store.num_arcs + 64 * store.num_vertices + lists_bytes(store)


def contract_or_refuse(store: Store, leader: Int32Array, purpose: str, job: Job) -> Contraction:
    if copy := contract(store, leader, store.num_arcs, 0, job):
        return copy
    raise job.memory.refusal(2 * max(job.memory.free, 0), purpose)
