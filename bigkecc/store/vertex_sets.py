"""Read vertex sets that any tool may have made: a table, `Components`, or collections of ids."""

import contextlib
import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.formats.batch import IdColumn
from bigkecc.formats.clusters.labels import Labels
from bigkecc.formats.options import ReadOptions
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.budget import Booking
from bigkecc.runtime.errors import InputError, UnknownVertexError, UsageError
from bigkecc.runtime.job import Job
from bigkecc.store.components import Components
from bigkecc.store.ids import is_single, plain_id
from bigkecc.store.store import Store

_ROW_BYTES = 40
_LABEL_BYTES = 160
_NUMERAL = re.compile(r"[\W\d]*\d[\W\d]*([eE][-+]?\d+)?")
_PURPOSE = "reading the sets"


class VertexSets(NamedTuple):
    """Set i is `members[offsets[i] : offsets[i + 1]]`: distinct vertex numbers, ascending.

    Sets come in the order in which they are first named. They may overlap, or be single vertices.
    """

    offsets: Int64Array
    members: Int32Array
    unknown: Int32Array
    """For each set, how many more vertices it has that the graph lacks."""
    stray: str | None
    """Names the first vertex that the graph lacks and that shares a set, if there is one."""
    numbers: Int64Array
    """For each set, its place among those given, which may include empty ones."""
    labels: IdColumn | None
    """By that place, if the sets came from a table."""


def reading_bytes(store: Store, result: Any, options: ReadOptions) -> int:
    """Enough for `read_sets`, if `result` names no vertex twice."""
    from bigkecc.formats.clusters.read import is_path
    from bigkecc.formats.read import read_edges

    held = store.ids.nbytes + (_ROW_BYTES + _LABEL_BYTES) * store.num_vertices
    if is_path(result):
        with contextlib.suppress(InputError):  # `read_sets` names the fault better
            settled = dataclasses.replace(options, columns=options.columns or (1, 2))
            return held + read_edges([result], settled).working_bytes
    return held


def read_sets(
    store: Store, result: Any, options: ReadOptions, job: Job
) -> tuple[Int64Array, Int32Array]:
    """The `offsets` and `members` of sets that claim to be connected; none is empty.

    So an id that the graph lacks raises `UnknownVertexError`, unless it is in a set by itself.
    """
    sets = read_vertex_sets(store, result, options, job)
    if sets.stray is not None:
        raise UnknownVertexError(sets.stray)
    return np.unique(sets.offsets) if sets.unknown.any() else sets.offsets, sets.members


def read_vertex_sets(store: Store, result: Any, options: ReadOptions, job: Job) -> VertexSets:
    """An edge list cannot name a vertex that has no edge, so unknown ids are counted in a note.

    If half of the ids are unknown, the sets are of another graph: `UnknownVertexError`.
    """
    from bigkecc.formats.clusters.read import ClusterReader, is_path, is_table

    rows = _Rows(store, Booking(job.memory, _PURPOSE))
    with job.phase("read", unit="B"), job.memory.reserve(store.ids.nbytes, _PURPOSE):
        if is_path(result) or is_table(result):
            job.call(rows.add_table, ClusterReader(options, rows.lookup, job).batches(result), job)
        else:
            rows.add(*_from_collections(store, result, rows.booking))
        store.ids.release()
        sets = job.call(rows.to_sets, job)
    count = job.figures["unknown_vertices"] = len(rows.unknown)
    if count:
        rows.require_fewer_unknown(int(np.count_nonzero(np.bincount(sets.members))))
        place = f"{result}: " if is_path(result) else ""
        job.say(f"{place}{unknown_note(count)}; the first is {next(iter(rows.unknown))!r:.60}")
    return sets


def unknown_note(count: int) -> str:
    if count == 1:
        return "1 vertex is not in the graph, so it has no edge and is alone"
    return f"{count:,} vertices are not in the graph, so they have no edge and are alone"


class _Rows:
    """Pairs of a set's number and a vertex. Unknown ids get numbers after the graph's own."""

    def __init__(self, store: Store, booking: Booking) -> None:
        self._ids, self.booking = store.ids, booking
        self._keys, self._count = [np.empty(0, np.int64)], 0
        self._labels = Labels(store.num_vertices)
        self._names: IdColumn | None = None
        self.unknown: dict[Any, int] = {}

    def _find(self, ids: IdColumn) -> tuple[IdColumn, Int32Array]:
        ids = ids if self._ids.is_text else _without_points(ids)
        return ids, self._ids.find(ids)

    def lookup(self, fields: list[str]) -> list[bool]:
        return list((self._find(id_columns.text_from(fields))[1] >= 0).tolist())

    def _add_batch(self, ids: IdColumn, labels: IdColumn) -> None:
        self._labels.add(labels)
        self._book(len(ids))
        self.add(0, *self._find(ids))

    def add_table(self, batches: Iterator[tuple[IdColumn, IdColumn]], job: Job) -> None:
        """A second thread reads the next batch while this one is numbered."""
        batch: Any = next(batches, None)
        while batch:
            steps = partial(self._add_batch, *batch), partial(next, batches, None)
            batch = job.map(lambda _, step: step(), steps, min(job.threads, 2))[1]
        numbers, self._names = self._labels.numbered()
        for keys, own in zip(self._keys[1:], numbers, strict=True):
            keys |= own.astype(np.int64) << 32

    def _book(self, more: int) -> None:
        names = self._labels.nbytes + _LABEL_BYTES * len(self.unknown)
        self.booking.resize(_ROW_BYTES * (self._count + more) + names)

    def add(self, numbers: Int64Array | int, ids: Any, found: Int32Array) -> None:
        vertices = found.astype(np.int64)
        for row in np.flatnonzero(found < 0).tolist():
            id_ = self._unknown_id(plain_id(ids[row]))
            vertices[row] = self._ids.count + self.unknown.setdefault(id_, len(self.unknown))
        self._keys.append(numbers << 32 | vertices)
        self._count += len(found)
        self.require_fewer_unknown(self._ids.count)

    def _unknown_id(self, id_: Any) -> Any:
        """In one spelling. `1,007` among integers is more likely misspelt than new."""
        if not is_single(id_):
            raise UsageError(f"an id is an integer or a string, not {id_!r:.60}")
        if self._ids.is_text or not isinstance(id_, str):
            return id_
        if re.fullmatch("0|-?[1-9][0-9]{0,19}", id_):
            return int(id_)
        if _NUMERAL.fullmatch(id_[:100]):
            raise UnknownVertexError(
                f"the graph has no vertex {id_!r:.60}, and its ids are plain integers"
            )
        return id_

    def require_fewer_unknown(self, known: int) -> None:
        if self.unknown and len(self.unknown) >= known:
            first = next(iter(self.unknown))
            raise UnknownVertexError(
                f"the graph lacks half of the vertices or more: it has no vertex {first!r:.60}"
            )

    def to_sets(self, job: Job) -> VertexSets:
        rows = np.concatenate(self._keys)
        self._keys.clear()
        rows.sort()
        if not (is_new := _run_starts(rows)).all():
            rows = rows[is_new]
        members = rows.astype(np.int32)
        rows >>= 32
        bounds = np.append(np.flatnonzero(_run_starts(rows)), len(rows))
        numbers, strangers = rows[bounds[:-1]], np.flatnonzero(members >= self._ids.count)
        del rows
        offsets = job.memory.array(len(bounds), np.int64, None)
        np.subtract(bounds, np.searchsorted(strangers, bounds), out=offsets)
        unknown = job.memory.array(len(bounds) - 1, np.int32, None)
        unknown[:] = np.diff(bounds - offsets)
        sharing = members[strangers[(np.diff(bounds) > 1).repeat(unknown)]] - self._ids.count
        members = np.delete(members, strangers) if len(strangers) else members
        job.memory.attach(members, members.nbytes, _PURPOSE)
        stray = None
        if len(sharing):
            stray = f"the graph has no vertex {list(self.unknown)[sharing.min()]!r:.60}"
        return VertexSets(offsets, members, unknown, stray, numbers, self._names)


def _run_starts(values: Array) -> Array:
    is_first = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=is_first[1:])
    return is_first


def _without_points(ids: IdColumn) -> IdColumn:
    """Beside labels that are words, the reader leaves an integer id such as `12.0` as text."""
    if isinstance(ids, np.ndarray):
        return ids
    import pyarrow.compute

    return pyarrow.compute.replace_substring_regex(ids, r"^(-?\d+)\.0+$", r"\1")


def _is_collection(value: Any) -> bool:
    plain = isinstance(value, str | bytes | dict) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not plain


def _with_igraph_ids(store: Store, result: Any) -> Any:
    """igraph's clusterings list indices. As in `from_igraph`, names are the ids if there are any.

    The indices stand only for a graph of integers that has none of the names.
    """
    vertices = getattr(getattr(result, "graph", None), "vs", None)
    if vertices is None or "name" not in vertices.attributes():
        return result
    names = vertices["name"]
    if not store.ids.is_text and (store.ids.find(names) < 0).all():
        return result
    return [[names[index] for index in each] for each in result]


def _from_collections(
    store: Store, result: Any, booking: Booking
) -> tuple[Int64Array, Any, Int32Array]:
    """For each member, the number of its set, its id, and its vertex or -1."""
    sizes: Array
    ids: Any = None
    if isinstance(result, Components):
        sizes = result.sizes
        booking.resize(_ROW_BYTES * len(result._members))
        if result._ids is not store.ids:
            ids = result._ids.take(result._members)
    else:
        result = _with_igraph_ids(store, result)
        sets: list[Any] = list(result) if _is_collection(result) else [None]
        if not all(map(_is_collection, sets)):
            raise UsageError(
                "expected Components, a vertex,component table or its path, "
                "or collections of ids such as [{1, 2, 3}, {4, 5}]"
            )
        lists = [each.tolist() if isinstance(each, np.ndarray) else list(each) for each in sets]
        sizes = np.array([len(each) for each in lists], np.int64)
        booking.resize(3 * _ROW_BYTES * int(sizes.sum()))
        ids = list(itertools.chain.from_iterable(lists))
    found = result._members if ids is None else store.ids.find(ids)
    return np.arange(len(sizes), dtype=np.int64).repeat(sizes), ids, found
