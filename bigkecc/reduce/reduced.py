"""Write what the reductions leave of a graph as a new store, with a map back to the old one."""

import itertools
from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from bigkecc.formats.batch import EdgeBatch, EdgeSource, VertexBatch
from bigkecc.reduce import chains, peel
from bigkecc.reduce.bridges import BRIDGE_KERNELS, bridges_bytes, two_edge_components
from bigkecc.reduce.chains import Chains
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.store import arcs
from bigkecc.store.build import conversion, id_table
from bigkecc.store.build.conversion import Conversion
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.group_writer import GroupWriter, check_target
from bigkecc.store.ids import write_ids
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.results import id_batch_bytes
from bigkecc.store.store import Store


def reduce_graph(
    graph: Graph,
    output: PathLike | None = None,
    *,
    core: float | None = None,
    bridges: bool = False,
    degree2: bool = False,
    force: bool = False,
    **options: Unpack[JobOptions],
) -> Graph:
    """Keep the `core`-core, then drop the `bridges`, then contract `degree2` chains.

    Vertices keep their ids; those left without an edge go. A chain becomes an edge of its least
    capacity, and `contracted_edges` gives its edges back.

    >>> import bigkecc
    >>> bigkecc.reduce_graph(bigkecc.demo(), degree2=True)
    <Graph: 15 vertices, 29 edges, with capacities>
    """
    store = store_of(graph, "reduce")
    if core is None and not bridges and not degree2:
        raise UsageError("choose at least one reduction: --core K, --bridges or --degree2")
    k = None if core is None else store.units.threshold(core)
    if output is not None:
        check_target(output, force)
    with start_job(**options) as job:
        job.prepare(arcs, *[peel] * (k is not None), *BRIDGE_KERNELS * bridges, *[chains] * degree2)
        conversion.prepare(job)
        size = store.num_vertices if k is None else store.strong_prefix(k)
        least, building_bytes = _least_bytes(store, size, bridges, degree2, job)
        purpose = f"reducing {size:,} vertices"
        job.expect(least, least + degree2 * chains.CHAIN_BYTES * size, purpose)
        label = (
            job.memory.array(size, np.int32)
            if k is None
            else peel.peel_to_core(store, k, job).label
        )
        if bridges:
            label = two_edge_components(store, store.units.threshold(2), job, label)[0]
        found = chains.contract_chains(store, label, job) if degree2 else None
        job.memory.require(building_bytes, purpose)
        steps = {
            "core": None if core is None else float(core),
            "bridges": bridges,
            "degree2": degree2,
        }

        def extras(writer: GroupWriter) -> dict[str, Any]:
            if found is not None:
                _save_chains(store, found, writer, job)
            return {"reduction": steps}

        source = EdgeSource(
            lambda _: _remaining_edges(store, label, found, job),
            [store.path.name],
            weighted=store.weighted or degree2,
            weight_scale=store.units.scale,
            total=store.num_arcs,
            unit="arcs",
            working_bytes=0,
        )
        with job.memory.reserve(id_batch_bytes(store.ids), "the vertex ids"):
            building = Conversion(source, extras=extras)
            return Graph(
                building.to_temporary(job)
                if output is None
                else building.to_path(output, force, job)
            )


def _least_bytes(
    store: Store, size: int, bridges: bool, degree2: bool, job: Job
) -> tuple[int, int]:
    """Enough however little the reductions remove, beside the chains; and the new store's share."""
    text_bytes = store.group["ids"].nbytes if store.ids.is_text else None
    ids = id_table.peak_bytes(size + job.limits.batch_rows, text_bytes) + id_batch_bytes(store.ids)
    streaming = lists_bytes(store, streaming=True)
    building = ids + conversion.LEAST_BYTES + streaming
    stages = (
        peel.core_bytes(store, size) + lists_bytes(store, size),
        bridges * bridges_bytes(store) * size + streaming,
        degree2 * (chains.links_bytes(store, size) + size) + streaming,
        building,
    )
    return 4 * size + max(stages), building


def _remaining_edges(
    store: Store, label: Int32Array, found: Chains | None, job: Job
) -> Iterator[EdgeBatch | VertexBatch]:
    take, weighted = store.ids.take, store.weighted or found is not None
    # The id table is growing meanwhile, so take no more memory than streaming needs.
    spare = max(0, job.memory.free - lists_bytes(store, streaming=True))
    with open_lists(store, job, len(label), spare, streaming=True) as lists:
        for batch in arcs.stream_edges(lists, job, label):
            rows = batch.capacities > 0 if store.weighted else slice(None)
            capacities = batch.capacities[rows] if weighted else None
            yield EdgeBatch(take(batch.sources[rows]), take(batch.targets[rows]), capacities)
    if found is None:
        return
    step = store.ids.batch_rows(job)
    for start in range(0, len(found.offsets) - 1, step):
        bounds = found.offsets[start : start + step + 1]
        first, last = found.vertices[bounds[:-1]], found.vertices[bounds[1:] - 1]
        # Every other range is a chain's edges; those between are the zeros at the chains' ends.
        ranges = np.column_stack([bounds[:-1], bounds[1:] - 1]).reshape(-1) - bounds[0]
        least = np.minimum.reduceat(found.capacities[bounds[0] : bounds[-1]], ranges)[::2]
        open_ = first != last
        yield EdgeBatch(take(first[open_]), take(last[open_]), least[open_])
        yield VertexBatch(take(first[~open_]))


def _save_chains(store: Store, found: Chains, writer: GroupWriter, job: Job) -> None:
    cuts = [*range(0, len(found.vertices), store.ids.batch_rows(job)), len(found.vertices)]
    pieces = (
        store.ids.take(found.vertices[start:stop]) for start, stop in itertools.pairwise(cuts)
    )
    write_ids(writer, "chain_id", store.ids.kind, pieces)
    writer.write("chain_offsets", found.offsets)
    writer.write("chain_capacities", found.capacities)
