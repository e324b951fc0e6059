"""Find the kECCs or k-VCCs of a graph on many workers, a few pieces of its k-core each.

No such component leaves the k-core or crosses a bridge lighter than k, so the core's blocks are
independent. One task groups them, one for each group solves its induced subgraph, and one puts the
sets in their canonical order. Tasks pass arrays through files, so any of them can be repeated.
"""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import bigkecc
from bigkecc.batch.steps import Step, perform, write_components
from bigkecc.formats.batch import EdgeBatch, EdgeSource
from bigkecc.kvcc import sets
from bigkecc.reduce import bridges, peel
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.cluster import Cluster
from bigkecc.runtime.job import Job
from bigkecc.store import arcs
from bigkecc.store.build.conversion import Conversion
from bigkecc.store.build.spill import SpillReader, write_spill
from bigkecc.store.graph import Graph, open_graph, store_of
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.store import Store

_GROUPS_PER_SLOT = 2
_LARGEST_WORTH_SPLITTING = 0.75
_GROUPING_BYTES = 56
"""Per vertex of the core."""


def scratch_directory(step: Step) -> Path:
    return step.outputs[0].with_name(f".{step.outputs[0].name}.pieces")


def perform_in_pieces(step: Step, cluster: Cluster, job: Job) -> Any:
    """Like `perform`, with the same table as its output."""
    scratch, slots = scratch_directory(step), cluster.slots()
    if slots < 2:
        return cluster.call(perform, (step,), job)
    scratch.mkdir()
    try:
        with job.phase("divide"):
            (groups,) = cluster.map(_divide, [(step, slots * _GROUPS_PER_SLOT)], job)
        if groups < 2:
            return cluster.call(perform, (step,), job)
        job.figures["groups_of_pieces"] = groups
        with job.phase("solve"):
            cluster.map(_solve, [(step, group) for group in range(groups)], job)
        return cluster.call(_merge, (step, groups), job)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _open(step: Step) -> Store:
    store = store_of(open_graph(step.store))
    return store.without_capacities() if step.kind == "kvcc" else store


def _divide(step: Step, wanted: int, job: Job) -> int:
    """Save each vertex's group; give the number of groups, or 0 if splitting would not pay."""
    store = _open(step)
    k = store.units.threshold(step.options["k"])
    if store.directed or k < 2 or store.num_arcs < job.limits.part_arcs:
        return 0
    job.prepare(peel, *bridges.BRIDGE_KERNELS)
    label = peel.peel_to_core(store, k, job).label
    if not len(label):
        return 0
    label = bridges.two_edge_components(store, k, job, label)[0]
    with job.memory.reserve(_GROUPING_BYTES * len(label), "grouping the pieces"):
        groups = job.call(_group, store, label, wanted)
    write_spill(scratch_directory(step) / "groups", [label])
    return groups


def _group(store: Store, label: Int32Array, wanted: int) -> int:
    """Replace the labels of blocks by those of about `wanted` groups of about equal work."""
    live = np.flatnonzero(label >= 0)
    offsets = store.offsets.check(0, len(label) + 1)
    # The bytes of a list stand in for its length.
    work = np.bincount(label[live], offsets[live + 1] - offsets[live])
    work[np.bincount(label[live]) < 2] = 0
    total = work.sum()
    if not total or work.max() > _LARGEST_WORTH_SPLITTING * total:
        return 0
    pieces = np.flatnonzero(work)
    pieces = pieces[np.argsort(-work[pieces], kind="stable")]
    before = np.cumsum(work[pieces]) - work[pieces]
    used, numbers = np.unique(before * wanted // total, return_inverse=True)
    group = np.full(len(work), -1, np.int32)
    group[pieces] = numbers
    label[live] = group[label[live]]
    return len(used)


def _subgraph(store: Store, label: Int32Array, job: Job) -> Graph:
    """The subgraph on the vertices of label 0. Its ids are their numbers in `store`."""

    def edges(_job: Job) -> Iterator[EdgeBatch]:
        # The id table is growing meanwhile, so take no more memory than streaming needs.
        spare = max(0, job.memory.free - lists_bytes(store, streaming=True))
        with open_lists(store, job, len(label), spare, streaming=True) as lists:
            for batch in arcs.stream_edges(lists, job, label):
                ends = batch.sources.astype(np.int64), batch.targets.astype(np.int64)
                yield EdgeBatch(*ends, batch.capacities if store.weighted else None)

    source = EdgeSource(edges, [store.path.name], store.weighted, store.units.scale)
    source.kernels = [arcs]
    return Graph(Conversion(source).to_temporary(job))


def _solve(step: Step, group: int, job: Job) -> None:
    store, scratch = _open(step), scratch_directory(step)
    with SpillReader(scratch / "groups") as file:
        label = file.read(0, np.int32, job.memory.array(store.num_vertices, np.int32, None))
    label -= group
    label[label != 0] = -1
    subgraph = _subgraph(store, label, job)
    del label
    parts = getattr(bigkecc, step.kind)(subgraph, **step.options)
    with job.memory.reserve(16 * len(parts._members) + parts._ids.nbytes, "the components"):
        members = parts._ids.take(parts._members).astype(np.int32)
        write_spill(scratch / f"sets-{group}", [parts._offsets, members])


def _merge(step: Step, groups: int, job: Job) -> dict[str, Any]:
    files = [scratch_directory(step) / f"sets-{group}" for group in range(groups)]
    families = []
    with job.memory.reserve(2 * sum(file.stat().st_size for file in files), "the components"):
        for path in files:
            with SpillReader(path) as file:
                families.append(sets.Sets(file.read(0, np.int64), file.read(1, np.int32)))
        return write_components(
            sets.to_components(_open(step).ids, sets.joined(families), job), step
        )
