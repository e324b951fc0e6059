"""Second phase: number the vertices, save the ids and cut the vertices into parts.

Vertices go by falling count of rows, ties by ascending id. Neither depends on the order of the
rows, the threads or the budget, so the same input always gives the same store.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.store.build.id_hash import MAX_COUNT
from bigkecc.store.build.id_table import IdTable
from bigkecc.store.group_writer import GroupWriter
from bigkecc.store.ids import write_ids

_STEP = 1 << 18
_LOW = 0xFFFFFFFF


class Numbering(NamedTuple):
    final_number: Int32Array
    """By provisional number."""
    part_starts: list[int]
    """The first vertex of each part, then the number of vertices."""
    part_arcs: list[int]
    """At most this many arcs start in each part, unless one vertex has 2^31 rows."""
    mixed_signs: bool


def _slices(length: int, job: Job, step: int = _STEP) -> Iterator[slice]:
    for start in range(0, length, step):
        job.checkpoint()
        yield slice(start, min(start + step, length))


def _sort_text(table: IdTable) -> Array:
    import pyarrow as pa
    import pyarrow.compute as pc

    every = id_columns.text_column(table.text_offsets[: table.count + 1], table.text)
    order = pc.array_sort_indices(every, memory_pool=pa.system_memory_pool())
    return np.frombuffer(order.buffers()[1], np.int64, table.count)


def _sort_integers(keys: Array, job: Job) -> Array:
    """As `argsort`, which is several times slower than sorting keys with their places attached."""
    if not len(keys) or int(keys.max()) - int(lowest := keys.min()) > _LOW:
        return np.argsort(keys)
    packed = (keys - lowest).view(np.int64)
    for piece in _slices(len(keys), job):
        packed[piece] = packed[piece] << 31 | np.arange(piece.start, piece.stop)
    packed.sort()
    return np.bitwise_and(packed, _LOW >> 1, out=packed)


def _write_text(table: IdTable, picks: Iterator[Array], writer: GroupWriter) -> None:
    every = id_columns.text_column(table.text_offsets[: table.count + 1], table.text)
    write_ids(writer, "id", "string", (every.take(id_columns.to_arrow(pick)) for pick in picks))


def _cut_into_parts(ranking: Int64Array, job: Job) -> tuple[list[int], list[int]]:
    starts, arcs, limits = [0], [], job.limits
    while starts[-1] < len(ranking):
        rows = MAX_COUNT - (ranking[starts[-1] : starts[-1] + limits.part_vertices] >> 32)
        totals = np.cumsum(rows)
        size = max(1, int(np.searchsorted(totals, limits.part_arcs, "right")))
        starts.append(starts[-1] + size)
        arcs.append(int(totals[size - 1]))
        job.checkpoint()
    return starts, arcs


def number_vertices(table: IdTable, writer: GroupWriter, job: Job) -> Numbering:
    """Empties `table` as it goes, so that all of this fits in what the table has booked."""
    count, is_text = table.count, table.kind == "string"
    del table.slots
    rows = table.records["rows"][:count].copy()
    keys = np.empty(0) if is_text else table.records["key"][:count].astype(table.kind)
    del table.records
    ranking = _sort_text(table) if is_text else _sort_integers(keys, job)
    by_id = ranking.astype(np.int32)
    if is_text:
        ranking = np.empty(0, np.int64)
        ranking = np.empty(count, np.int64)
    for piece in _slices(count, job):
        fewer_rows = (MAX_COUNT - rows[by_id[piece]]).astype(np.int64)
        ranking[piece] = (fewer_rows << 32) | np.arange(piece.start, piece.stop)
    del rows
    ranking.sort()

    step = max(1, _STEP * 8 // max(8, (table.text_bytes or 0) // max(count, 1)))
    picks = (by_id[ranking[piece] & _LOW] for piece in _slices(count, job, step))
    if is_text:
        _write_text(table, picks, writer)
    else:
        narrow = not count or (keys[by_id[0]] >= -(2**31) and keys[by_id[-1]] < 2**31)
        write_ids(writer, "id", "int32" if narrow else table.kind, map(keys.take, picks))
    del keys, table.text, table.text_offsets

    id_order, final_number = np.empty(count, np.int32), np.empty(count, np.int32)
    for piece in _slices(count, job):
        id_order[ranking[piece] & _LOW] = np.arange(piece.start, piece.stop, dtype=np.int32)
    for piece in _slices(count, job):
        final_number[by_id[piece]] = id_order[piece]
    writer.write("id_order", id_order)
    return Numbering(final_number, *_cut_into_parts(ranking, job), table.mixed_signs)
