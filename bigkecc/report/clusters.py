"""The weakest clusters, each with a minimum cut and as much around it as can be drawn."""

import contextlib
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bigkecc.cuttree.matching import batch_bytes
from bigkecc.formats import id_columns
from bigkecc.mincut.api import min_cut
from bigkecc.reduce import forest
from bigkecc.reduce.api import connected_components
from bigkecc.reduce.bridges import commonest_label
from bigkecc.refine.clusters import _given_clusters, split_options
from bigkecc.refine.stats import cluster_stats
from bigkecc.refine.tables import take
from bigkecc.report.contraction import UNDRAWN, count_edges, first_set
from bigkecc.report.text import names_of, visible
from bigkecc.runtime.arrays import Array
from bigkecc.runtime.errors import BigkeccError
from bigkecc.runtime.job import Job
from bigkecc.runtime.sizes import MIB
from bigkecc.store.arcs import stream_edges
from bigkecc.store.components import Components
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.lists import Lists, open_lists
from bigkecc.store.store import Store

_MOST_LISTED, _MOST_DRAWN = 15, 6
_MOST_VERTICES, _MOST_CUT_EDGES, _MOST_STEPS = 60, 15, 6
_MOST_UNKNOWN = 10
_VERTEX_BYTES, _EDGE_BYTES, _READER_BYTES = 240, 80, 160 * MIB


class Row(NamedTuple):
    """Some columns of `cluster_stats`."""

    cluster: str
    vertices: int
    edges: int
    min_cut: float
    smaller_side: int
    bridges: int
    passes: bool


class Sketch(NamedTuple):
    """Some vertices of a cluster, or all."""

    names: list[str]
    """Of all but the last few, which the graph may lack."""
    parted: Array
    """Whether each is on the smaller side; for a cut of 0, outside the largest component."""
    capacities: Array
    """Between each two."""
    all_parted: int
    cut_edges: int


class Clustering(NamedTuple):
    threshold: str
    total: int
    """Those of two or more vertices."""
    failing: int
    disconnected: int
    singletons: int
    rows: list[Row]
    """Those that fail come first."""
    sketches: list[Sketch]
    """For the first few rows."""


def _near_cut(lists: Lists, parted: Array, job: Job) -> tuple[Array, int]:
    """The ends of the cut's edges and the vertices nearest them; and how many edges it has."""
    chosen, cut_edges = job.memory.array(len(parted), np.bool_), 0
    for sources, targets, capacities in stream_edges(lists, job):
        rows = np.flatnonzero((parted[sources] != parted[targets]) & (capacities > 0))
        kept = rows[: max(_MOST_CUT_EDGES - cut_edges, 0)]
        chosen[sources[kept]] = chosen[targets[kept]] = True
        cut_edges += len(rows)
    if len(parted) <= _MOST_VERTICES:
        return np.arange(len(parted)), cut_edges
    sides = parted, ~parted
    for side in sides:
        if not cut_edges:
            chosen[first_set(side, 1 if side is sides[1] else _MOST_VERTICES // 2)] = True
    for _ in range(_MOST_STEPS):
        beside = job.memory.array(len(parted), np.bool_)
        for sources, targets, capacities in stream_edges(lists, job):
            rows = np.flatnonzero((chosen[sources] != chosen[targets]) & (capacities > 0))
            beside[sources[rows]] = beside[targets[rows]] = True
        beside &= ~chosen
        room = [_MOST_VERTICES // 2 - int((chosen & side).sum()) for side in sides]
        added = np.append(*(first_set(beside & s, n) for s, n in zip(sides, room, strict=True)))
        if not len(added):
            break
        chosen[added] = True
    return first_set(chosen, _MOST_VERTICES), cut_edges


def _sketch_known(cluster: Graph, is_connected: bool, job: Job) -> Sketch:
    store = store_of(cluster)
    job.prepare(*forest.COMPONENT_KERNELS)
    if is_connected:
        parted = min_cut(cluster, balanced=True)._first
    else:
        parted = job.memory.array(store.num_vertices, np.bool_)
        label = forest.component_labels(store, job)
        np.not_equal(label, commonest_label(label, job), out=parted)
    parted = parted.view(np.bool_)
    with (
        job.memory.reserve(batch_bytes(store, job) + 3 * len(parted), "drawing a cluster"),
        open_lists(store, job, streaming=True) as lists,
    ):
        chosen, cut_edges = _near_cut(lists, parted, job)
        slot = job.memory.array(len(parted), np.uint8, UNDRAWN)
        slot[chosen] = np.arange(len(chosen))
        capacities = count_edges(lists, slot, job)[1, : len(chosen), : len(chosen)].copy()
    with job.memory.reserve(store.ids.nbytes, "naming the vertices"):
        names = names_of(store.ids, chosen)
        store.ids.release()
    return Sketch(names, parted[chosen], capacities, int(np.count_nonzero(parted)), cut_edges)


def _sketch(graph: Graph, members: Array, row: Row, job: Job) -> Sketch:
    """A vertex that the graph lacks has no edges."""
    known = Sketch([], np.empty(0, bool), np.empty((0, 0), np.int64), -1, 0)
    if len(members):
        ids = store_of(graph).ids
        cluster = graph.subgraph(Components(ids, np.array([0, len(members)]), members))
        known = _sketch_known(cluster, row.min_cut > 0, job)
    unknown = row.vertices - len(members)
    more = min(unknown, _MOST_UNKNOWN)
    return known._replace(
        parted=np.append(known.parted, len(members) + np.arange(more) > 0),
        capacities=np.pad(known.capacities, (0, more)),
        all_parted=known.all_parted + unknown,
    )


@contextlib.contextmanager
def _readable_twice(clusters: Any, job: Job) -> Iterator[Any]:
    """A pipe is copied to a file, and keeps its own name in messages."""
    is_path = isinstance(clusters, str | os.PathLike)
    if not (is_path and (clusters == "-" or Path(clusters).is_fifo())):
        yield list(clusters) if isinstance(clusters, Iterator) else clusters
        return
    name = "standard input" if clusters == "-" else os.fspath(clusters)
    kept = job.scratch() / Path(name).name
    with kept.open("wb") as copy, contextlib.ExitStack() as stack:
        pipe = sys.stdin.buffer if clusters == "-" else stack.enter_context(Path(name).open("rb"))
        shutil.copyfileobj(pipe, copy)
    try:
        yield kept
    except BigkeccError as error:
        error.args = (str(error).replace(str(kept), name),)
        raise
    finally:
        for file in job.figures.get("cluster_files", ()):
            file["file"] = name


def _members(
    graph: Graph, clusters: Any, options: dict[str, Any], labels: list[Any], job: Job
) -> list[Array]:
    """The vertex numbers of the clusters that `cluster_stats` gave these labels."""
    if clusters is None:
        parts = connected_components(graph)
        starts, members, places = parts._offsets, parts._members, labels
    else:
        given = _given_clusters(store_of(graph), clusters, split_options(options, clusters)[1], job)
        starts, members, every = given.starts, given.members, given.labels()
        if isinstance(every, np.ndarray):
            places = [(every == label).argmax() for label in labels]
        else:
            places = [every.index(label).as_py() for label in labels]
    found = [members[starts[at] : starts[at + 1]].copy() for at in places]
    return [job.memory.attach(each, each.nbytes, "the weakest clusters") for each in found]


def clustering_bytes(store: Store) -> int:
    """Enough if one cluster has every vertex and edge, and none of them can be contracted."""
    per_graph = _VERTEX_BYTES * store.num_vertices + _EDGE_BYTES * store.num_edges
    return _READER_BYTES + 3 * store.ids.nbytes + per_graph


def find_clustering(
    graph: Graph, clusters: Any, threshold: float | str, options: dict[str, Any], job: Job
) -> Clustering:
    with _readable_twice(clusters, job) as given:
        return _weakest(graph, given, threshold, options, job)


def _weakest(
    graph: Graph, clusters: Any, threshold: float | str, options: dict[str, Any], job: Job
) -> Clustering:
    columns = cluster_stats(graph, clusters, threshold=threshold, **options)._columns
    passes, figures = columns["passes"], dict(job.figures)
    first = np.append(first_set(~passes, _MOST_LISTED), first_set(passes, _MOST_LISTED))
    labels, *rest = (
        id_columns.to_numpy(take(columns[name], first[:_MOST_LISTED])).tolist()
        for name in Row._fields
    )
    rows = [Row(*row) for row in zip(map(visible, labels), *rest, strict=True)]
    counts = len(passes), len(passes) - figures["fine"], figures["disconnected"]
    del columns, passes
    # The figures are to describe the given clusters, read once.
    job.figures.clear()
    try:
        found = _members(graph, clusters, options, labels[:_MOST_DRAWN], job)
        sketches = [_sketch(graph, *each, job) for each in zip(found, rows, strict=False)]
    finally:
        job.figures.clear()
        job.figures.update(figures)
    return Clustering(visible(threshold), *counts, figures["singletons"], rows, sketches)
