"""`refine`, as users call it."""

import os
from collections.abc import Hashable
from typing import Any, Unpack

import numpy as np

from bigkecc.formats.clusters.options import ClusterOptions, cluster_options
from bigkecc.formats.options import ReadOptions
from bigkecc.refine import line as lines
from bigkecc.refine import run
from bigkecc.refine.splitting import DISCONNECTED, FINE, WEAK
from bigkecc.refine.threshold import fill_needs, parse_threshold
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.errors import InputError, UnknownVertexError, UsageError
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.store import components
from bigkecc.store.components import Components, components_from_labels
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.results import writing_bytes
from bigkecc.store.store import Store
from bigkecc.store.vertex_sets import read_vertex_sets, reading_bytes


class Refinement(Components):
    """The refined clusters, with counts of how the given ones were."""

    disconnected: int
    """Clusters that were in several pieces."""
    weak: int
    """Connected clusters whose minimum cut did not exceed the threshold."""
    fine: int
    """Clusters that passed, and are unchanged."""
    singletons: int
    """Clusters of one vertex, which are left out."""
    unknown_vertices: int
    """Ids that the graph lacks. They have no edge, so each is alone."""


def refine(
    graph: Graph,
    clusters: Any,
    *,
    threshold: float | str = "log10",
    **options: Unpack[ClusterOptions],
) -> Refinement:
    """Split clusters along minimum cuts until each piece's minimum cut exceeds the threshold.

    The threshold is log10 of the piece's size, or a constant in the input's units. `clusters` is
    the path of a vertex,cluster table, such a table or data frame, `Components`, a mapping from
    vertex to label, or collections of ids. `cluster_columns` names a table's two columns. The
    result is `Components` that also counts the given clusters as `disconnected`, `weak`, `fine` or
    `singletons`. For a whole graph see `kecc`.

    >>> import bigkecc
    >>> graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4)])
    >>> parts = bigkecc.refine(graph, [{1, 2, 3, 4, 5, 6}], threshold=1)
    >>> parts.to_sets(), (parts.disconnected, parts.weak, parts.fine)
    ([{1, 2, 3}, {4, 5, 6}], (0, 1, 0))
    """
    store, constant = store_of(graph, "refine"), parse_threshold(threshold)
    given = dict[str, Any](options)
    running = {name: given.pop(name) for name in JobOptions.__annotations__ if name in given}
    reading = cluster_options(**given)
    with start_job(**running) as job:
        job.prepare(*run.KERNELS, components)
        size = store.num_vertices
        least = max(
            (lines.LINING_BYTES + 8) * size + run.loading_bytes(store, 0, 0, job),
            8 * size + writing_bytes(store.ids),
        )
        # How large the clusters are is known only late, so name the budget for a single one.
        worst = 48 * size + run.loading_bytes(store, size, store.num_arcs, job)
        worst = max(worst, reading_bytes(store, clusters, reading))
        job.memory.require(least, f"the clusters of {size:,} vertices", worst)
        starts, members, partial, counts = _read_clusters(store, clusters, reading, job)
        needs = job.memory.array(int(np.diff(starts).max(initial=2)) + 1, np.int64, None)
        fill_needs(needs, constant, store.units)
        line = lines.line_up(store, starts, members, job)
        label, condition = run.refine_line(store, line, needs, job)
        del line, starts, members, needs
        parts = components_from_labels(store.ids, label, job)
        result = Refinement(store.ids, parts._offsets, parts._members)
        condition[partial] = DISCONNECTED
        for name, kind in (("disconnected", DISCONNECTED), ("weak", WEAK), ("fine", FINE)):
            counts[name] = counts.get(name, 0) + int(np.count_nonzero(condition == kind))
        vars(result).update(counts, unknown_vertices=job.figures["unknown_vertices"])
        job.figures.update(counts, clusters=sum(counts.values()))
        return result


def _sets_of_mapping(mapping: Any) -> list[Any]:
    """From vertex to label, or from label to members. A label of None or NaN is no set."""
    items = list(mapping.items())
    if items and all(isinstance(value, set | list | np.ndarray) for _, value in items):
        return [value for _, value in items]
    sets: dict[Any, list[Any]] = {}
    for vertex, label in items:
        if not isinstance(label, Hashable):
            raise UsageError(f"the label of vertex {vertex!r} must be hashable, not {label!r:.60}")
        if label is not None and type(label).__name__ != "NAType" and label == label:
            sets.setdefault(label, []).append(vertex)
    return list(sets.values())


def _read_clusters(
    store: Store, clusters: Any, reading: ReadOptions, job: Job
) -> tuple[Int64Array, Int32Array, Array, dict[str, int]]:
    """The starts and members of the clusters with two or more of the graph's vertices, which of
    them also have vertices that it lacks, and the counts of the other clusters."""
    name = os.fspath(clusters) if isinstance(clusters, str | os.PathLike) else "the clusters"
    if hasattr(clusters, "items") and not hasattr(clusters, "columns"):
        clusters = _sets_of_mapping(clusters)
    try:
        offsets, members, unknown, _ = read_vertex_sets(store, clusters, reading, job)
    except UnknownVertexError as error:
        raise UnknownVertexError(f"{name}: {error}; {_advice(clusters)}") from None
    if not len(members):
        if os.path.isfile(name) and not os.path.getsize(name):
            raise InputError(f"{name}: the file is empty; expected rows of vertex,cluster")
        job.say(f"{name}: no vertex is in any cluster")
    with job.memory.reserve(16 * store.num_vertices, "reading the clusters"):
        if len(repeated := np.flatnonzero(np.bincount(members) > 1)):
            first = min(store.ids.values(repeated).tolist())
            others = f", as are {len(repeated) - 1:,} more" * (len(repeated) > 1)
            raise InputError(
                f"{name}: vertex {first!r} is in more than one cluster{others}; give each vertex "
                "one cluster or, if the table was misread, see --cluster-columns"
            )
        sizes = np.diff(offsets)
        kept = sizes > 1
        starts = job.memory.array(int(kept.sum()) + 1, np.int64)
        np.cumsum(sizes[kept], out=starts[1:])
        members[: starts[-1]] = members[kept.repeat(sizes)]
        singletons = int(np.count_nonzero(sizes + unknown == 1))
        counts = {"disconnected": int((~kept).sum()) - singletons, "singletons": singletons}
        return starts, members[: starts[-1]], unknown[kept] > 0, counts


def _advice(clusters: Any) -> str:
    misread = "if the table was misread, see --cluster-columns; " * isinstance(
        clusters, str | os.PathLike
    )
    return f"{misread}if they are vertices without edges, read the graph with --vertices"
