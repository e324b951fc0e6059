"""The clusters that `refine` and `cluster_stats` are given, in whatever form."""

import contextlib
import os
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.formats.batch import IdColumn
from bigkecc.formats.clusters.options import cluster_options
from bigkecc.formats.options import ReadOptions
from bigkecc.refine import batches, connected, order
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.errors import InputError, UnknownVertexError, UsageError
from bigkecc.runtime.intrinsics import prefetch
from bigkecc.runtime.job import Job, JobOptions
from bigkecc.runtime.kernel import kernel
from bigkecc.store import components
from bigkecc.store.lists import lists_bytes
from bigkecc.store.results import writing_bytes
from bigkecc.store.store import Store
from bigkecc.store.vertex_sets import read_vertex_sets, reading_bytes

_NO_SUBSET = 2**64 - 1
"""In a NetworKit partition."""
_AHEAD = 16


class Clusters(NamedTuple):
    """Those of two or more vertices."""

    starts: Int64Array
    members: Int32Array
    unknown: Int32Array
    """By cluster: how many more vertices it has that the graph lacks."""
    numbers: Int64Array
    """By cluster: its place among all that were given."""
    names: Any
    """By that place: the label, in a list or a column; None if the place is the label."""
    singletons: int

    def in_given_order(self) -> Int64Array:
        """The clusters by ascending number."""
        rows = np.full(self.numbers.max(initial=-1) + 1, -1)
        rows[self.numbers] = np.arange(len(self.numbers))
        return rows[rows >= 0]

    def labels(self) -> IdColumn:
        """Integers if all labels are, else strings."""
        if self.names is None:
            return self.numbers
        if isinstance(self.names, np.ndarray):
            return self.names[self.numbers]
        texts = self.names
        if isinstance(texts, list):
            texts = id_columns.text_from([str(name) for name in texts])
        with contextlib.suppress(ValueError):
            if id_columns.as_text(whole := texts.cast("int64")).equals(texts):
                return np.asarray(whole)[self.numbers]
        return texts.take(id_columns.to_arrow(self.numbers))


def split_options(options: Any, clusters: Any) -> tuple[Any, ReadOptions]:
    """The keywords of the job, and those that describe the clusters."""
    given = dict[str, Any](options)
    running = {name: given.pop(name) for name in JobOptions.__annotations__ if name in given}
    reading = cluster_options(**given)
    if clusters is None and reading != ReadOptions():
        flag = next(iter(given)).replace("_", "-")
        raise UsageError(f"--{flag} describes the clusters, so give --clusters too")
    return running, reading


def read_clusters(
    store: Store,
    clusters: Any,
    reading: ReadOptions,
    solver: batches.Solver,
    labelled: bool,
    job: Job,
) -> Clusters:
    """The connected components, if `clusters` is None. Those get `numbers` only if `labelled`."""
    job.prepare(
        order, batches, components, *(connected.KERNELS if clusters is None else [take_sets])
    )
    size = store.num_vertices
    least = max(
        (order.VERTEX_BYTES + 16) * size + lists_bytes(store, streaming=True),
        8 * size + writing_bytes(store.ids),
    )
    # How large the clusters are is known only late, so name the budget for a single one.
    worst = 80 * size + batches.solving_bytes(store, solver, size, store.num_arcs, job)
    worst = max(worst, reading_bytes(store, clusters, reading))
    job.expect(least, worst, f"the clusters of {size:,} vertices")
    if clusters is not None:
        return _given_clusters(store, clusters, reading, job)
    starts, members = connected.connected_sets(store, job)
    numbers = connected.component_numbers(store, starts, members, job) if labelled else starts[:0]
    job.figures["unknown_vertices"], unknown = 0, job.memory.array(len(starts) - 1, np.int32)
    return Clusters(starts, members, unknown, numbers, None, size - len(members))


@kernel
def take_sets(
    members: Int32Array, firsts: Int64Array, starts: Int64Array, into: Int32Array
) -> None:
    for row, first in enumerate(firsts):
        prefetch(members, firsts[min(row + _AHEAD, len(firsts) - 1)])
        for at in range(starts[row], starts[row + 1]):
            into[at] = members[first + at - starts[row]]


def _booked(values: Array, job: Job) -> Array:
    return job.memory.attach(values, values.nbytes, "the clusters")


def _sets_of_mapping(mapping: Any) -> dict[Any, Any]:
    """From vertex to label, or from label to members. A label of None or NaN is no set."""
    items = list(mapping.items())
    if items and all(isinstance(value, set | list | np.ndarray) for _, value in items):
        return (
            dict(enumerate(v for _, v in items)) if len(dict(items)) < len(items) else dict(items)
        )
    sets: dict[Any, list[Any]] = {}
    for vertex, label in items:
        if not isinstance(label, Hashable):
            raise UsageError(f"the label of vertex {vertex!r} must be hashable, not {label!r:.60}")
        if label is not None and type(label).__name__ != "NAType" and label == label:
            sets.setdefault(label, []).append(vertex)
    return sets


def _membership(clusters: Any) -> Array | None:
    """A label for each of the ids 0, 1, 2 and so on, if that is what was given."""
    if hasattr(clusters, "getVector"):
        return np.array([-1 if c == _NO_SUBSET else c for c in clusters.getVector()], np.int64)
    if isinstance(clusters, list | tuple) and all(
        isinstance(label, int | np.integer) for label in clusters
    ):
        clusters = np.array(clusters)
    is_flat = isinstance(clusters, np.ndarray) and clusters.ndim == 1
    return clusters if is_flat and clusters.dtype.kind in "iu" else None


def _sets_of_membership(store: Store, labels: Array) -> dict[Any, Any]:
    """Negative labels are noise. Positions are never matched with other ids by a guess."""
    ids = store.ids
    ends = ids.values(ids.order.check()[[0, -1]]).tolist() if ids.count else [0, 0]
    if ids.is_text or ends[0] < 0 or ends[1] >= len(labels):
        raise UsageError(
            f"a membership array labels the ids 0 to {len(labels) - 1:,}, but the graph's run from "
            f"{ends[0]!r:.40} to {ends[1]!r:.40}; give dict(zip(ids, labels)), with the ids in the "
            "order of the labels and None for noise"
        )
    rows = np.flatnonzero(labels >= 0)
    rows = rows[labels[rows].argsort(kind="stable")]
    names, firsts = np.unique(labels[rows], return_index=True)
    return dict(zip(names.tolist(), np.split(rows, firsts)[1:], strict=True))


def _given_clusters(store: Store, clusters: Any, reading: ReadOptions, job: Job) -> Clusters:
    is_file = isinstance(clusters, str | os.PathLike)
    name, labelled = os.fspath(clusters) if is_file else "the clusters", None
    if hasattr(clusters, "items") and not hasattr(clusters, "columns"):
        labelled = _sets_of_mapping(clusters)
    elif (membership := _membership(clusters)) is not None:
        labelled = _sets_of_membership(store, membership)
    try:
        given = clusters if labelled is None else list(labelled.values())
        offsets, members, unknown, _, numbers, names = read_vertex_sets(store, given, reading, job)
    except UnknownVertexError as error:
        misread = "if the table was misread, see --cluster-columns; " * is_file
        raise UnknownVertexError(
            f"{name}: {error}; {misread}if they are vertices without edges, read the graph with "
            "--vertices"
        ) from None
    if not len(members):
        if os.path.isfile(name) and not os.path.getsize(name):
            raise InputError(f"{name}: the file is empty; expected rows of vertex,cluster")
        job.say(f"{name}: no vertex is in any cluster")
    with job.memory.reserve(16 * store.num_vertices, "reading the clusters"):
        is_listed = np.zeros(store.num_vertices, np.bool_)
        is_listed[members] = True
        if np.count_nonzero(is_listed) < len(members):
            repeated = np.flatnonzero(np.bincount(members) > 1)
            first = min(store.ids.values(repeated).tolist())
            others = f", as are {len(repeated) - 1:,} more" * (len(repeated) > 1)
            raise InputError(
                f"{name}: vertex {first!r} is in more than one cluster{others}; give each vertex "
                "one cluster or, if the table was misread, see --cluster-columns"
            )
    with job.memory.reserve(32 * len(offsets), "reading the clusters"):
        sizes = np.diff(offsets)
        # By their first vertices, so that passes over the store meet the clusters in order.
        rows = np.flatnonzero(sizes + unknown > 1)
        if len(members):
            rows |= members.take(offsets[rows], mode="clip").astype(np.int64) << 32
            rows.sort()
            rows &= 0xFFFFFFFF
        starts = job.memory.array(len(rows) + 1, np.int64)
        np.cumsum(sizes[rows], out=starts[1:])
        taken = job.memory.array(starts[-1], np.int32, None)
        job.call(take_sets, members, offsets[rows], starts, taken)
        return Clusters(
            starts,
            taken,
            _booked(unknown[rows], job),
            _booked(numbers[rows], job),
            names if labelled is None else list(labelled),
            len(sizes) - len(rows),
        )
