"""Estimate how many distinct ids an input has, in constant memory.

When the ids outgrow the budget, this lets the refusal name one that would do. It keeps the smallest
hashes: the more distinct ids there are, the closer together those lie (Bar-Yossef et al., 2002).
"""

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.formats.batch import IdColumn
from bigkecc.runtime.arrays import Array
from bigkecc.store.build.id_table import IdTable, hash_keys

_KEPT = 1 << 15
_SAFETY = 1.03  # five standard errors
_STEP = 1 << 18
_LONGEST_INTEGER = 20


class Census:
    def __init__(self, table: IdTable) -> None:
        """Start with the ids of a table."""
        self._hashes = np.empty(0, np.uint64)
        self._lengths = np.empty(0, np.int64)
        self._has_text = False
        for start in range(0, table.count, _STEP):
            stop = min(start + _STEP, table.count)
            offsets = table.text_offsets[start : stop + 1] if table.kind == "string" else None
            self._add(table.records["key"][start:stop], offsets)

    def add(self, column: IdColumn) -> None:
        text = id_columns.is_text(column)
        self._add(hash_keys(column), id_columns.text_buffers(column)[0] if text else None)

    def _add(self, keys: Array, text_offsets: Array | None) -> None:
        hashes = keys.astype(np.uint64)
        for _ in range(2):
            hashes *= np.uint64(0x9E3779B97F4A7C15)
            hashes ^= hashes >> np.uint64(31)
        ceiling = self._hashes[-1] if len(self._hashes) == _KEPT else np.iinfo(np.uint64).max
        rows = np.flatnonzero(hashes <= ceiling)
        lengths = np.full(len(rows), _LONGEST_INTEGER)
        if text_offsets is not None:
            self._has_text, lengths = True, text_offsets[rows + 1] - text_offsets[rows]
        merged, first = np.unique(np.concatenate([self._hashes, hashes[rows]]), return_index=True)
        self._hashes = merged[:_KEPT]
        self._lengths = np.concatenate([self._lengths, lengths])[first[:_KEPT]]

    def estimate(self) -> tuple[int, int | None]:
        """The number of ids and, if they are strings, of their bytes; both a little high."""
        count = len(self._hashes)
        if count == _KEPT:
            count = int(_SAFETY * _KEPT * 2.0**64 / float(self._hashes[-1]))
        return count, int(count * self._lengths.mean()) if self._has_text and count else None
