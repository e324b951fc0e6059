"""Which components of a result hold each vertex and each edge. Components may overlap."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.formats.batch import EdgeSource, IdColumn
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.read import read_columns
from bigkecc.runtime.arrays import Array, Int64Array
from bigkecc.runtime.budget import Booking
from bigkecc.runtime.errors import InputError, UnknownVertexError, UsageError
from bigkecc.runtime.job import Job
from bigkecc.store.components import Components
from bigkecc.store.ids import VertexIds
from bigkecc.store.store import Store

NONE = -1
_LOW_HALF = 0xFFFFFFFF
_END = np.iinfo(np.int64).max
_PURPOSE = "the components of the result"


def membership_bytes(store: Store) -> int:
    """Enough to read and hold a result that names no vertex twice."""
    return 24 * store.num_vertices + EdgeSource.working_bytes


def _rows(result: Any, job: Job) -> Iterator[Any]:
    if isinstance(result, Components):
        return result._batches(job)
    if isinstance(result, str | os.PathLike):
        return read_columns(result, ReadOptions(), job)
    raise UsageError("result takes Components, or the path of a vertex,component table")


def _numbers(labels: IdColumn, place: str) -> Int64Array:
    """Beside ids that are strings, the reader leaves the numbers as text too."""
    try:
        numbers: Array = np.array(id_columns.to_arrow(labels).cast("int64"))
        if numbers.max(initial=0) < 2**31:
            return numbers
    except ValueError:
        pass
    raise InputError(f"{place}components must be whole numbers below 2^31, in the second column")


class Membership:
    """Takes 16 bytes a row of the result and 8 a vertex. A negative number is no component."""

    def __init__(self, ids: VertexIds, result: Any, job: Job) -> None:
        self._booking = Booking(job.memory, _PURPOSE)
        place = "" if isinstance(result, Components) else f"{result}: "
        pieces, rows = [np.array([_END])], 0
        for vertices, labels in _rows(result, job):
            rows += len(vertices)
            self._booking.resize(16 * rows)
            numbers = _numbers(labels, place)
            try:
                keys = ids.vertices(vertices).astype(np.int64) << 32 | numbers
            except UnknownVertexError as error:
                raise UnknownVertexError(
                    f"{place}{error}; is it a result of another graph?"
                ) from None
            pieces.append(keys[numbers >= 0])
        self._keys = np.concatenate(pieces)
        """A vertex in the high half and a component in the low one, ascending."""
        self._keys.sort()
        self._starts = job.memory.array(ids.count + 1, np.int64, None)
        for at in range(0, ids.count + 1, job.limits.batch_rows):
            block = self._starts[at : at + job.limits.batch_rows]
            block[:] = self._keys.searchsorted(np.arange(at, at + len(block), dtype=np.int64) << 32)

    def of_vertices(self, vertices: Array) -> Int64Array:
        """The lowest component of each vertex, or `NONE`."""
        keys = self._keys[self._starts[vertices]]
        return np.where(keys >> 32 == vertices, keys & _LOW_HALF, NONE)

    def of_edges(self, sources: Array, targets: Array) -> Int64Array:
        """The lowest component with both ends, or `NONE`. Tries those of the end with fewer."""
        starts, found = self._starts, np.full(len(sources), NONE, np.int64)
        swap = starts[sources + 1] - starts[sources] > starts[targets + 1] - starts[targets]
        own, other = np.where(swap, targets, sources), np.where(swap, sources, targets)
        at, stop = starts[own], starts[own + 1]
        rows = np.flatnonzero(at < stop)
        while len(rows):
            tried = self._keys[at[rows]] & _LOW_HALF
            wanted = other[rows].astype(np.int64) << 32 | tried
            shared = self._keys[starts[other[rows]]] == wanted
            shared[~shared] = (
                self._keys[self._keys.searchsorted(wanted[~shared])] == wanted[~shared]
            )
            found[rows[shared]] = tried[shared]
            at[rows] += 1
            rows = rows[~shared & (at[rows] < stop[rows])]
        return found
