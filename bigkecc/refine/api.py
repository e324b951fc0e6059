"""`refine`, as users call it."""

from typing import Any, Unpack

import numpy as np

from bigkecc.formats.clusters.options import ClusterOptions
from bigkecc.refine import tables, tuning
from bigkecc.refine.balanced import DISCONNECTED, FINE, WEAK
from bigkecc.refine.batches import solve_batches, solving_bytes
from bigkecc.refine.clusters import read_clusters, split_options
from bigkecc.refine.contraction import contract_large
from bigkecc.refine.locality import order_by_regions
from bigkecc.refine.order import VertexOrder, order_clusters
from bigkecc.refine.pieces import new_splits
from bigkecc.refine.rules import Plan, make_plan
from bigkecc.refine.threshold import needs_of
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.job import Job, start_job
from bigkecc.store.components import Components, components_from_labels, count_labels
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.results import Edges
from bigkecc.store.store import Store


class Refinement(Components):
    """The refined clusters, with counts of how the given ones were."""

    disconnected: int
    """Clusters that were in several pieces."""
    weak: int
    """Connected clusters that were cut."""
    fine: int
    """Clusters that passed, and are unchanged."""
    singletons: int
    """Clusters of one vertex, which are left out."""
    unknown_vertices: int
    """Ids that the graph lacks. They have no edge, so each is alone."""
    history: tables.ClusterTable | None = None
    """If asked for, the tree of splits: `cluster,piece,parent,vertices,cut,component`."""
    removed: Edges | None = None
    """If asked for, the edges that were cut."""


def refine(
    graph: Graph,
    clusters: Any = None,
    *,
    threshold: float | str = "log10",
    min_size: int = 2,
    max_size: int | None = None,
    min_side: int = 1,
    split: str | None = None,
    recluster: str | None = None,
    history: bool = False,
    removed: bool = False,
    scheduler: str | None = None,
    **options: Unpack[ClusterOptions],
) -> Refinement:
    """Split clusters along minimum cuts until each piece's minimum cut exceeds the threshold.

    The threshold is a constant in the input's units, or a function of the piece's size: "log10",
    "log2", "sqrt", "1log_10(n)", "0.2n^0.5". `clusters` is the path of a vertex,cluster table, such
    a table or data frame, `Components`, a mapping or Series from vertex to label, collections of
    ids, a membership array, or a clustering of igraph or NetworKit; by default, the connected
    components. `cluster_columns` names a table's two columns.

    Pieces above `max_size` are cut whatever the threshold, and those below `min_size` are dropped.
    Only cuts with `min_side` vertices on each side count. `split="balanced"` prefers even cuts.
    `recluster`, "modularity" or like "cpm:0.01", runs Leiden on each side of a cut. With the
    address of a Dask `scheduler`, batches of clusters go to its workers.

    The result is `Components` that also counts the given clusters as `disconnected`, `weak`, `fine`
    or `singletons`, and has the tables `history` and `removed` if those are true. To measure
    clusters see `cluster_stats`; for a whole graph and a constant, `kecc`.

    >>> import bigkecc
    >>> graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4)])
    >>> parts = bigkecc.refine(graph, [{1, 2, 3, 4, 5, 6}], threshold=1, removed=True)
    >>> parts.to_sets(), (parts.disconnected, parts.weak, parts.fine), list(parts.removed)
    ([{1, 2, 3}, {4, 5, 6}], (0, 1, 0), [(3, 4)])
    """
    store = store_of(graph, "refine")
    plan = make_plan(threshold, min_size, max_size, min_side, split, recluster)
    for name, value in (("history", history), ("removed", removed)):
        if value not in (True, False):
            raise UsageError(f"give {name}=True, and then call .{name}.write(path) on the result")
    running, reading = split_options(options, clusters)
    plan = plan._replace(scale=store.units.scale, history=bool(history))
    with start_job(scheduler, **running) as job:
        job.prepare(*plan.kernels)
        given = read_clusters(store, clusters, reading, plan.solver, plan.history, job)
        given = given if history else given._replace(names=None)
        order = order_clusters(store, given.starts, given.members, job, tuning.HUGE)
        order = _contracted(store, order, plan, job) if plan.takes_light_cuts_only else order
        order = order_by_regions(store, order, plan.solver, job)
        size, new = len(order.vertices), job.memory.array
        piece, condition = new(size + 1, np.int32, -1), new(len(order.sizes), np.uint8)
        splits = new_splits(size * history, job.memory)
        by_place = {"piece": piece} | (splits._asdict() if history else {})
        solve_batches(store, order, plan.solver, by_place, {"condition": condition}, job)
        label = new(store.num_vertices, np.int32, None)
        step = job.limits.batch_rows // 4 + 1
        rows = (slice(start, start + step) for start in range(0, len(label), step))
        job.map(lambda _, own: np.copyto(label[own], piece[order.place[own]]), rows)
        cut_edges = tables.cut_edges(store, order.cluster, label, job) if removed else None
        if plan.min_size > 2:
            _drop_small(label, plan.min_size, job)
        parts = components_from_labels(store.ids, label, job)
        result = Refinement(store.ids, parts._offsets, parts._members)
        result.removed = cut_edges
        if history:
            count = int(np.count_nonzero(splits.size)) + len(condition)
            with job.memory.reserve(tables.HISTORY_BYTES * count + label.nbytes, "the history"):
                label[:] = -1
                label[parts._members] = np.arange(len(parts), dtype=np.int32).repeat(parts.sizes)
                result.history = tables.history_table(store, order, splits, given, label)
        condition[given.unknown > 0] = DISCONNECTED
        kinds = {"disconnected": DISCONNECTED, "weak": WEAK, "fine": FINE}
        counts = {name: int(np.count_nonzero(condition == kind)) for name, kind in kinds.items()}
        counts["singletons"] = given.singletons
        vars(result).update(counts, unknown_vertices=job.figures["unknown_vertices"])
        job.figures.update(counts, clusters=sum(counts.values()))
        return result


def _drop_small(label: Int32Array, min_size: int, job: Job) -> None:
    sizes = job.memory.array(len(label) + 1, np.int32)
    job.call(count_labels, label, sizes)
    with job.memory.reserve(5 * len(label), "dropping small pieces"):
        label[sizes[label] < min_size] = -1


def _contracted(store: Store, order: VertexOrder, plan: Plan, job: Job) -> VertexOrder:
    def need(number: int) -> int:
        return int(needs_of(order.sizes[number : number + 1], plan.threshold, store.units)[0])

    places = int(order.sizes.max(initial=0))
    arcs = min(int(order.offsets[-1]), places * min(places, store.max_degree))
    enough = solving_bytes(store, plan.solver, places, arcs, job) + 24 * len(order.vertices)
    return contract_large(store, order, need, enough, job)
