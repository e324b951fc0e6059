"""`cluster_stats`: how well each cluster holds together."""

from typing import Any, Unpack

import numpy as np

from bigkecc.formats.clusters.options import ClusterOptions
from bigkecc.refine import balanced, run
from bigkecc.refine import line as lines
from bigkecc.refine.balanced import Measures, Rounds, measure_clusters
from bigkecc.refine.clusters import read_clusters, split_options
from bigkecc.refine.line import Line
from bigkecc.refine.paths import Network
from bigkecc.refine.tables import ClusterTable, take
from bigkecc.refine.threshold import fill_needs, parse_threshold
from bigkecc.runtime.arrays import Array, Int64Array
from bigkecc.runtime.job import Job, start_job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.lists import open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, capacity, open_list

_ROW_BYTES = 160


def cluster_stats(
    graph: Graph,
    clusters: Any = None,
    *,
    threshold: float | str = "log10",
    **options: Unpack[ClusterOptions],
) -> ClusterTable:
    """A row for each cluster of two or more vertices, the lowest minimum cut first.

    The columns are `cluster`, `vertices`, `edges`, `density`, `min_cut`, `smaller_side` (of that
    cut), `bridges`, `conductance`, and `passes`: whether the cut exceeds the threshold. `clusters`
    and `threshold` are as for `refine`, which splits those that do not pass.

    >>> import bigkecc
    >>> graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4)])
    >>> row = bigkecc.cluster_stats(graph, threshold=1).to_arrow().to_pylist()[0]
    >>> row["min_cut"], row["smaller_side"], row["bridges"], row["passes"]
    (1, 3, 1, False)
    """
    store, rule = store_of(graph, "stats"), parse_threshold(threshold)
    running, reading = split_options(options, clusters)
    with start_job(**running) as job:
        job.prepare(measure_clusters, sum_capacities)
        given = read_clusters(store, clusters, reading, job)
        line = lines.line_up(store, given.starts, given.members, job)
        found = _measure(store, line, job)
        volume, total = _volumes(store, line, job)
        needed = _ROW_BYTES * len(volume)
        with job.memory.reserve(needed, "the table of clusters"), job.phase("collect"):
            sizes, edges = np.diff(line.starts), np.diff(line.offsets[line.starts]) // 2
            sizes += given.unknown
            largest = np.maximum(found.largest, 1)
            apart = largest < sizes
            cut = np.where(apart, 0, found.min_cut)
            side = np.where(apart, np.minimum(largest, sizes - largest), found.smaller_side)
            needs = np.empty(sizes.max(initial=2) + 1, np.int64)
            fill_needs(needs, rule, store.units)
            passes = cut >= needs[sizes]
            columns = {
                "cluster": given.labels(),
                "vertices": sizes,
                "edges": edges,
                "density": 2 * edges / (sizes * (sizes - 1)),
                "min_cut": store.units.report(cut),
                "smaller_side": side,
                "bridges": found.bridges,
                "conductance": (volume - found.inside) / np.minimum(volume, total - volume).clip(1),
                "passes": passes,
            }
            order = job.call(np.lexsort, ((passes.astype(np.int64) << 32) - side, cut))
            table = ClusterTable(store, {name: take(c, order) for name, c in columns.items()})
        fine, disconnected = int(passes.sum()), int(apart.sum())
        job.figures.update(
            clusters=len(sizes) + given.singletons,
            disconnected=disconnected,
            weak=len(sizes) - fine - disconnected,
            fine=fine,
            singletons=given.singletons,
        )
        return table


def _measure(store: Store, line: Line, job: Job) -> Measures:
    found = Measures(*(job.memory.array(len(line.starts) - 1, np.int64) for _ in Measures._fields))

    def measure_load(part: Line, network: Network, loaded: slice) -> None:
        def measure(state: Rounds, starts: Int64Array, batch: slice) -> None:
            own = Measures(*(column[loaded][batch] for column in found))
            job.call(measure_clusters, state, starts, own, job.pulse)

        run.in_rounds(part, network, "measure", measure, job)

    run.each_load(store, line, balanced.ARC_BYTES, measure_load, job)
    return found


@kernel
def sum_capacities(graph: Adjacency, strength: Int64Array, start: int, stop: int) -> None:
    for v in range(start, stop):
        first, last = open_list(graph, v)
        for arc in range(first, last):
            strength[v] += capacity(graph, arc)


def _volumes(store: Store, line: Line, job: Job) -> tuple[Array, int]:
    """The capacity at each cluster's vertices, and at all."""
    strength = job.memory.array(store.num_vertices, np.int64)
    before = job.memory.array(len(line.vertices) + 1, np.int64)
    with open_lists(store, job, streaming=True) as lists, job.phase("load", lists.arcs):
        lists.stream(lambda _, graph, span: sum_capacities(graph, strength, span.start, span.stop))
    np.cumsum(strength.take(line.vertices, out=before[1:], mode="clip"), out=before[1:])
    return np.diff(before[line.starts]), int(strength.sum())
