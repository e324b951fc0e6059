"""`refine`, as users call it."""

from typing import Any, NamedTuple, Unpack

import numpy as np

from bigkecc.formats.clusters.options import ClusterOptions
from bigkecc.refine import balanced, pieces, run, splitting, tables
from bigkecc.refine import line as lines
from bigkecc.refine import recluster as leiden
from bigkecc.refine.balanced import DISCONNECTED, FINE, WEAK, Rounds, Rule
from bigkecc.refine.clusters import read_clusters, split_options
from bigkecc.refine.line import Line
from bigkecc.refine.paths import Network
from bigkecc.refine.pieces import Splits
from bigkecc.refine.threshold import Threshold, fill_needs, parse_threshold
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.job import Job, start_job, whole_number
from bigkecc.store.components import Components, components_from_labels, count_labels
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.results import Edges
from bigkecc.store.store import Store

_ANY_SIZE = 2**31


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


class Plan(NamedTuple):
    threshold: Threshold
    min_size: int
    max_size: int
    min_side: int
    in_rounds: bool
    objective: dict[str, Any] | None


def make_plan(
    threshold: Any, min_size: Any, max_size: Any, min_side: Any, split: Any, recluster: Any
) -> Plan:
    """Check the arguments of `refine`."""
    if split not in (None, "balanced"):
        raise UsageError(f"--split takes balanced, not {split!r}")
    rule, least = parse_threshold(threshold), whole_number("--min-size", min_size, 1)
    most = _ANY_SIZE if max_size is None else whole_number("--max-size", max_size, max(least, 2))
    side = whole_number("--min-side", min_side, 1)
    objective = None if recluster is None else leiden.parse_objective(recluster)
    # Under a constant, every order of cuts ends in the same pieces.
    in_rounds = (split and not rule.is_constant) or max_size or side > 1 or objective
    least, most, side = (min(size, _ANY_SIZE) for size in (least, most, side))
    return Plan(rule, least, most, side, bool(in_rounds), objective)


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
    `recluster`, "modularity" or like "cpm:0.01", runs Leiden on each side of a cut.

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
    with start_job(**running) as job:
        rounds = pieces, balanced.mark_round if plan.objective else balanced.split_clusters
        job.prepare(*(rounds if plan.in_rounds else [splitting]))
        given = read_clusters(store, clusters, reading, job)
        given = given if history else given._replace(names=None)
        line = lines.line_up(store, given.starts, given.members, job)
        size = len(line.vertices) * history
        splits = Splits(*(job.memory.array(size, kind) for kind in (np.int32, np.int32, np.int64)))
        cut_edges = tables.CutEdges(store, job) if removed else None
        label, condition = _split(store, line, plan, splits, cut_edges, job)
        if plan.min_size > 2:
            _drop_small(label, plan.min_size, job)
        parts = components_from_labels(store.ids, label, job)
        result = Refinement(store.ids, parts._offsets, parts._members)
        if cut_edges:
            result.removed = cut_edges.to_edges()
        if history:
            rows = int(np.count_nonzero(splits.size)) + len(condition)
            with job.memory.reserve(tables.HISTORY_BYTES * rows + 4 * size, "the history"):
                label[:] = -1
                label[parts._members] = np.arange(len(parts), dtype=np.int32).repeat(parts.sizes)
                result.history = tables.history_table(store, line, splits, given.labels(), label)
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


def _split(
    store: Store, line: Line, plan: Plan, splits: Splits, cut: tables.CutEdges | None, job: Job
) -> tuple[Int32Array, Bytes]:
    """A label for each vertex's piece, or -1 outside all clusters, and each cluster's condition."""
    label = job.memory.array(store.num_vertices, np.int32, -1)
    condition = job.memory.array(len(line.starts) - 1, np.uint8)
    needs = job.memory.array(int(np.diff(line.starts).max(initial=2)) + 1, np.int64, None)
    fill_needs(needs, plan.threshold, store.units)
    rule = Rule(needs, plan.min_side, plan.max_size)

    def split_load(part: Line, network: Network, loaded: slice) -> None:
        first = line.starts[loaded.start]
        own = Splits._make(column[first : first + len(part.vertices)] for column in splits)

        def split_batch(state: Rounds, starts: Int64Array, batch: slice) -> None:
            todo = state, starts, rule, own, condition[loaded][batch]
            if plan.objective:
                leiden.recluster_all(*todo, (plan.objective, store.units.scale), job)
            else:
                job.call(balanced.split_clusters, *todo, job.pulse)

        if plan.in_rounds:
            run.in_rounds(part, network, "split", split_batch, job)
        else:
            run.split_singly(part, network, needs, own, condition[loaded], job)
        label[part.vertices] = part.vertices[network.line.label]
        own.parent[:] += first
        if cut:
            cut.add(part, network)

    more = balanced.ARC_BYTES * plan.in_rounds + leiden.ARC_BYTES * bool(plan.objective)
    run.each_load(store, line, more, split_load, job)
    return label, condition
