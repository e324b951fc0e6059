"""The growing table of the ids met so far, in the narrowest kind that holds them all.

Ids start as signed integers. They become unsigned at the first one of 2^63 or more, and strings at
the first that no one integer type can hold with the others. Numbers already given never change.
"""

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.formats.batch import MAX_VERTICES, IdColumn
from bigkecc.runtime.arrays import Array, Bytes, Int32Array, Int64Array, for_kernel
from bigkecc.runtime.budget import Booking
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import Job
from bigkecc.store.build import id_hash
from bigkecc.store.build.id_hash import RECORD_BYTES, IdHash

RECORD = np.dtype([("key", np.int64), ("rows", np.int32)])
PURPOSE = "the table of vertex ids"

_NO_TEXT = (np.empty(0, np.int64), np.empty(0, np.uint8))
_STEP = 1 << 20


def peak_bytes(vertices: int, text_bytes: int | None) -> int:
    """The most that reading and numbering hold for this many ids."""
    return 24 * vertices + (0 if text_bytes is None else 10 * vertices + text_bytes * 9 // 8)


def hash_keys(column: IdColumn) -> Int64Array:
    """Integers as they are, and strings as their hashes."""
    if not id_columns.is_text(column):
        return for_kernel(np.ascontiguousarray(column)).view(np.int64)
    keys = np.empty(len(column), np.int64)
    id_hash.hash_text(*id_columns.text_buffers(column), keys)
    return keys


class IdTable:
    def __init__(self, job: Job) -> None:
        self._job = job
        self.booking = Booking(job.memory, PURPOSE)
        self.count = 0
        self.kind = "int64"
        self.mixed_signs = False
        self._has_negative = False
        self.records: Array = np.zeros(0, RECORD)
        self.slots: Array = np.zeros(0, np.uint32)
        self.text_offsets: Int64Array = np.zeros(1, np.int64)
        self.text: Bytes = np.empty(0, np.uint8)

    @property
    def text_bytes(self) -> int | None:
        return int(self.text_offsets[self.count]) if self.kind == "string" else None

    def number(self, column: IdColumn) -> Int32Array:
        """The number of each id in a column. Each counts as a row of its vertex."""
        numbers = np.empty(len(column), np.int32)
        if not len(column):
            return numbers
        self._widen_for(column)
        if self.kind == "string" and not id_columns.is_text(column):
            column = id_columns.as_text(column)
        text = id_columns.text_buffers(column) if self.kind == "string" else _NO_TEXT
        self._make_room(len(column), int(text[0][-1] - text[0][0]) if len(text[0]) else 0)
        self.count = id_hash.number_ids(self._view(), self.count, hash_keys(column), text, numbers)
        if self.count > MAX_VERTICES:
            raise InputError(
                f"the input has more than {MAX_VERTICES:,} vertices, which is the limit"
            )
        return numbers

    def _view(self) -> IdHash:
        bits, records = len(self.slots).bit_length() - 1, self.records.view(np.uint8)
        return IdHash(
            self.slots, bits, records, records.view(np.int32), self.text_offsets, self.text
        )

    def _widen_for(self, column: IdColumn) -> None:
        if self.kind == "string":
            return
        if not id_columns.is_text(column):
            if column.view(np.int64).min() >= 0:
                return
            negative = column.dtype == np.int64
            self.mixed_signs = self.kind == "uint64" if negative else self._has_negative
            if not self.mixed_signs:
                self._has_negative, self.kind = negative, column.dtype.name
                return
        self._become_text()

    def _become_text(self) -> None:
        integer_kind, self.kind = self.kind, "string"
        total, self.count = self.count, 0
        for start in range(0, total, _STEP):
            keys = self.records["key"][start : min(start + _STEP, total)]
            strings = id_columns.as_text(keys.astype(integer_kind))
            offsets, data = id_columns.text_buffers(strings)
            used = int(self.text_offsets[start])
            self._make_text_room(total, used + int(offsets[-1]))
            self.text_offsets[start : start + len(offsets)] = offsets + used
            self.text[used : used + offsets[-1]] = data[: offsets[-1]]
            keys[:] = hash_keys(strings)
            self.count += len(keys)
            self._job.checkpoint()
        self._rebuild_slots(len(self.slots))

    def _make_text_room(self, vertices: int, size: int) -> None:
        self.booking.resize(peak_bytes(vertices, size))
        for array, needed in ((self.text_offsets, vertices + 1), (self.text, size)):
            if len(array) < needed:
                # In place: the allocator moves a large block's pages without copying them.
                array.resize(needed * 9 // 8, refcheck=False)

    def _make_room(self, rows: int, text_bytes: int) -> None:
        needed = self.count + rows
        if self.kind == "string":
            self._make_text_room(needed, int(self.text_offsets[self.count]) + text_bytes)
        else:
            self.booking.resize(peak_bytes(needed, None))
        if needed > len(self.records):
            slots = 1 << (needed * 4 // 3).bit_length()
            # Without the slots there is room for two copies of the records. The pages that the
            # new copy does not use yet stay untouched.
            self.slots = np.zeros(0, np.uint32)
            grown = np.zeros(max(slots * 3 // 4, needed) * RECORD_BYTES, np.uint8)
            used = self.count * RECORD_BYTES
            grown[:used] = self.records.view(np.uint8)[:used]
            self.records = grown.view(RECORD)
            self._rebuild_slots(slots)

    def _rebuild_slots(self, slots: int) -> None:
        del self.slots
        self.slots = np.zeros(slots, np.uint32)
        for start in range(0, self.count, _STEP):
            id_hash.enter_records(self._view(), start, min(start + _STEP, self.count))
            self._job.checkpoint()
