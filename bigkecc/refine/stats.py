"""`cluster_stats`: how well each cluster holds together."""

from typing import Any, Unpack

import numpy as np

from bigkecc.formats.clusters.options import ClusterOptions
from bigkecc.refine import tuning
from bigkecc.refine.batches import Solver, solve_batches, solving_bytes
from bigkecc.refine.clusters import Clusters, read_clusters, split_options
from bigkecc.refine.contraction import contract_large
from bigkecc.refine.locality import order_by_regions
from bigkecc.refine.measuring import KINDS, Measures, measure_batch, measure_clusters
from bigkecc.refine.order import order_clusters
from bigkecc.refine.sides import ARC_BYTES
from bigkecc.refine.tables import ClusterTable, take
from bigkecc.refine.threshold import needs_of, parse_threshold
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.intrinsics import atomic_add
from bigkecc.runtime.job import Job, start_job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.lists import open_lists
from bigkecc.store.store import Store
from bigkecc.structures import sorting
from bigkecc.structures.adjacency import Adjacency, capacity, open_list

_ROW_BYTES, _PLACE_BYTES = 160, 120


def cluster_stats(
    graph: Graph,
    clusters: Any = None,
    *,
    threshold: float | str = "log10",
    scheduler: str | None = None,
    **options: Unpack[ClusterOptions],
) -> ClusterTable:
    """A row for each cluster of two or more vertices, the lowest minimum cut first.

    The columns are `cluster`, `vertices`, `edges`, `density`, `min_cut`, `smaller_side` (of that
    cut), `bridges`, `conductance`, and `passes`: whether the cut exceeds the threshold. `clusters`
    and the keywords are as for `refine`, which splits those that do not pass.

    >>> import bigkecc
    >>> graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4)])
    >>> row = bigkecc.cluster_stats(graph, threshold=1).to_arrow().to_pylist()[0]
    >>> row["min_cut"], row["smaller_side"], row["bridges"], row["passes"]
    (1, 3, 1, False)
    """
    store, rule = store_of(graph, "stats"), parse_threshold(threshold)
    running, reading = split_options(options, clusters)
    with start_job(scheduler, **running) as job:
        job.prepare(measure_clusters, sum_capacities, sorting)
        solver = Solver("measure", measure_batch, store.weighted, _PLACE_BYTES, ARC_BYTES)
        given = read_clusters(store, clusters, reading, solver, True, job)
        found, edges, conductance = _measure(store, given, solver, job)
        needed = _ROW_BYTES * len(edges)
        with job.memory.reserve(needed, "the table of clusters"), job.phase("collect"):
            sizes = np.diff(given.starts) + given.unknown
            largest = np.maximum(found.largest, 1)
            apart = largest < sizes
            cut = np.where(apart, 0, found.min_cut)
            side = np.where(apart, np.minimum(largest, sizes - largest), found.smaller_side)
            passes = cut >= needs_of(sizes, rule, store.units)
            columns = {
                "cluster": given.labels(),
                "vertices": sizes,
                "edges": edges,
                "density": 2 * edges / (sizes * (sizes - 1)),
                "min_cut": store.units.report(cut),
                "smaller_side": side,
                "bridges": found.bridges.astype(np.int64),
                "conductance": conductance,
                "passes": passes,
            }
            rows, widest = given.in_given_order(), side.max(initial=0)
            job.call(sorting.sort_keys, (passes * (widest + 1) + widest - side)[rows], rows)
            job.call(sorting.sort_keys, cut[rows], rows)
            taken = job.map(lambda _, column: take(column, rows), columns.values())
            table = ClusterTable(store, dict(zip(columns, taken, strict=True)))
        fine, disconnected = int(passes.sum()), int(apart.sum())
        job.figures.update(
            clusters=len(sizes) + given.singletons,
            disconnected=disconnected,
            weak=len(sizes) - fine - disconnected,
            fine=fine,
            singletons=given.singletons,
        )
        return table


def _measure(
    store: Store, given: Clusters, solver: Solver, job: Job
) -> tuple[Measures, Int64Array, Any]:
    """With each cluster's edges and conductance."""
    order = order_clusters(store, given.starts, given.members, job, tuning.HUGE)
    found = Measures(*(job.memory.array(len(order.sizes), kind) for kind in KINDS))
    edges = job.memory.array(len(order.sizes), np.int64, None)
    edges[:] = np.diff(order.offsets[order.starts]) // 2
    conductance = _conductance(store, order.cluster, len(edges), job)

    def above_least_degree(number: int) -> int:
        ends = order.offsets[order.starts[number] : order.starts[number + 1] + 1]
        return max(int(np.diff(ends).min()), 1) + 1

    # With capacities, a contracted graph would not tell a heavy bridge from several edges.
    if not store.weighted:
        most = int(order.sizes.max(initial=0)), 2 * int(edges.max(initial=0))
        enough = solving_bytes(store, solver, *most, job)
        order = contract_large(store, order, above_least_degree, enough, job)
    order = order_by_regions(store, order, solver, job)
    solve_batches(store, order, solver, {}, found._asdict(), job)
    return found, edges, conductance


@kernel
def sum_capacities(
    graph: Adjacency, cluster: Int32Array, sums: Int64Array, start: int, stop: int
) -> int:
    """Add to each cluster's pair in `sums` its volume and what leaves it; give the whole volume."""
    total = volume = leaving = 0
    for v in range(start, stop):
        first, last = open_list(graph, v)
        for arc in range(first, last):
            volume += capacity(graph, arc)
            leaving += capacity(graph, arc) * (cluster[graph.targets[arc]] != cluster[v])
        if v + 1 == stop or cluster[v + 1] != cluster[v]:
            if cluster[v] >= 0:
                atomic_add(sums, 2 * cluster[v], volume)
                atomic_add(sums, 2 * cluster[v] + 1, leaving)
            total, volume, leaving = total + volume, 0, 0
    return total


def _conductance(store: Store, cluster: Int32Array, count: int, job: Job) -> Any:
    sums, conductance = job.memory.array(2 * count, np.int64), job.memory.array(count, np.float64)
    with open_lists(store, job, streaming=True) as lists, job.phase("load", lists.arcs):
        parts = lists.stream(
            lambda _, g, span: sum_capacities(g, cluster, sums, span.start, span.stop)
        )
    volume, leaving = sums[::2], sums[1::2]
    np.minimum(volume, sum(parts) - volume, out=volume)
    return np.divide(leaving, volume.clip(1, out=volume), out=conductance)
