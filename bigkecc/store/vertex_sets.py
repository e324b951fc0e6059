"""Read vertex sets that any tool may have made: a table, `Components`, or collections of ids."""

import itertools
import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bigkecc.formats.batch import EdgeBatch, IdColumn
from bigkecc.formats.options import ReadOptions
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.budget import Booking
from bigkecc.runtime.errors import InputError, UnknownVertexError, UsageError
from bigkecc.runtime.job import Job
from bigkecc.store.components import Components
from bigkecc.store.store import Store

_ROW_BYTES = 40
_LABEL_BYTES = 160
_PURPOSE = "reading the sets"


def reading_bytes(store: Store, result: Any, options: ReadOptions) -> int:
    """Enough for `read_sets`, if `result` names no vertex twice."""
    held = store.ids.nbytes + (_ROW_BYTES + _LABEL_BYTES) * store.num_vertices
    if not isinstance(result, str | os.PathLike):
        return held
    from bigkecc.formats.read import read_edges

    return held + read_edges([result], options).working_bytes


def read_sets(
    store: Store, result: Any, options: ReadOptions, job: Job
) -> tuple[Int64Array, Int32Array]:
    """Set i is `members[offsets[i] : offsets[i + 1]]`: distinct vertex numbers, ascending.

    Sets come in the order in which they are first named. They may overlap, or be single vertices;
    none is empty. An id that the graph lacks raises `UnknownVertexError`.
    """
    booking = Booking(job.memory, _PURPOSE)
    with job.phase("read", unit="B"), job.memory.reserve(store.ids.nbytes, _PURPOSE):
        if isinstance(result, str | os.PathLike) or _is_table(result):
            batches = _columns(result, options, job)
            numbers, vertices = job.call(_from_table, store, batches, booking)
        else:
            numbers, vertices = _from_collections(store, result, booking)
        store.ids.release()
        rows = numbers << 32 | vertices
        job.call(rows.sort)
        rows = rows[np.diff(rows, prepend=-1) != 0]
        starts = np.flatnonzero(np.diff(rows >> 32, prepend=-1))
        offsets = job.memory.array(len(starts) + 1, np.int64, len(rows))
        members = job.memory.array(len(rows), np.int32, None)
        offsets[:-1], members[:] = starts, rows & 0xFFFFFFFF
        return offsets, members


def _is_table(value: Any) -> bool:
    return hasattr(value, "columns") or (
        hasattr(value, "__arrow_c_stream__") and hasattr(value, "schema")
    )


def _columns(table: Any, options: ReadOptions, job: Job) -> Iterator[tuple[IdColumn, IdColumn]]:
    """The ids and the labels of a file, an Arrow table or a data frame."""
    from bigkecc.formats.read import read_columns
    from bigkecc.formats.tables.memory import edges_from

    if isinstance(table, str | os.PathLike):
        yield from read_columns(table, options, job)
        return
    try:
        for batch in edges_from(table, options).batches(job):
            if isinstance(batch, EdgeBatch):
                yield batch.source, batch.target
    except InputError as error:
        raise InputError(str(error).replace("the edges", "the table", 1)) from None


def _from_table(
    store: Store, batches: Iterable[tuple[IdColumn, IdColumn]], booking: Booking
) -> tuple[Int64Array, Int32Array]:
    known: dict[str, int] = {}
    numbers, vertices, rows = [np.empty(0, np.int64)], [np.empty(0, np.int32)], 0
    for ids, labels in batches:
        booking.resize(_ROW_BYTES * (rows + len(ids)) + _LABEL_BYTES * len(known))
        ids = ids if store.ids.is_text else _without_points(ids)
        try:
            vertices.append(store.ids.vertices(ids))
        except UnknownVertexError as error:
            row = rows + int(store.ids.find(ids).argmin()) + 1
            raise UnknownVertexError(f"{error} (data row {row:,})") from None
        numbers.append(_number_labels(labels, known))
        rows += len(ids)
    return np.concatenate(numbers), np.concatenate(vertices)


def _without_points(ids: IdColumn) -> IdColumn:
    """Beside labels that are words, the reader leaves an integer id such as `12.0` as text."""
    if isinstance(ids, np.ndarray):
        return ids
    import pyarrow.compute

    return pyarrow.compute.replace_substring_regex(ids, r"^(-?\d+)\.0+$", r"\1")


def _number_labels(labels: IdColumn, known: dict[str, int]) -> Int64Array:
    """Labels are compared as text, since batches may differ in kind."""
    if isinstance(labels, np.ndarray):
        distinct, first, places = np.unique(labels, return_index=True, return_inverse=True)
        order = first.argsort()
        names, places = distinct[order].tolist(), order.argsort()[places]
    else:
        coded = labels.dictionary_encode()
        names, places = coded.dictionary.to_pylist(), np.asarray(coded.indices)
    return np.array([known.setdefault(str(name), len(known)) for name in names], np.int64)[places]


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | dict)


def _from_collections(store: Store, result: Any, booking: Booking) -> tuple[Int64Array, Int32Array]:
    sizes: Array
    if isinstance(result, Components):
        sizes = result.sizes
        booking.resize(_ROW_BYTES * len(result._members))
        ours = result._ids is store.ids
        members = result._members if ours else store.ids.vertices(result._ids.take(result._members))
    else:
        sets: list[Any] = list(result) if _is_collection(result) else [None]
        if not all(map(_is_collection, sets)):
            raise UsageError(
                "expected Components, a vertex,component table or its path, "
                "or collections of ids such as [{1, 2, 3}, {4, 5}]"
            )
        lists = [each.tolist() if isinstance(each, np.ndarray) else list(each) for each in sets]
        sizes = np.array([len(each) for each in lists], np.int64)
        booking.resize(3 * _ROW_BYTES * int(sizes.sum()))
        members = store.ids.vertices(list(itertools.chain.from_iterable(lists)))
    return np.arange(len(sizes), dtype=np.int64).repeat(sizes), members
