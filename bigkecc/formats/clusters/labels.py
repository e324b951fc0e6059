"""Number the labels of a table of clusters, with no Python object for any of them."""

from typing import Any

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.formats.batch import IdColumn
from bigkecc.runtime.arrays import Array

LABEL_BYTES = 120
"""For each distinct label, beside its text: Arrow's hash table as it grows."""
_PLACES = 2
"""Integers from -1 to so many times the vertices are looked up in a table, and not hashed."""


def _view(column: Any, kind: type) -> Array:
    """Arrow's own converter would import pandas."""
    return np.frombuffer(column.buffers()[1], kind, column.offset + len(column))[column.offset :]


class Labels:
    """Batches of labels. They are compared as text if the batches differ in kind."""

    def __init__(self, vertices: int) -> None:
        self._table = np.zeros(_PLACES * vertices + 1, np.int32)
        """By label: its number plus one, or 0. It serves until a batch does not fit it."""
        self._numbers: list[Array] = []
        self._names: list[Array] = []
        """By batch that fitted: its new labels."""
        self._values: list[Any] = []
        """By later batch: its distinct labels."""
        self._rows: list[Array] = []
        """By later batch: each row's place among those."""
        self._named = self._text_bytes = self._texts = self._integers = 0
        self._ends: list[int] = []

    def add(self, labels: IdColumn) -> None:
        if isinstance(labels, np.ndarray):
            ends = [*self._ends, int(labels.min()), int(labels.max())]
            self._ends = [min(ends), max(ends)]
            if not self._values and min(ends) >= -1 and max(ends) < len(self._table) - 1:
                self._look_up(labels.astype(np.int64, copy=False))
                return
        coded = id_columns.to_arrow(labels).dictionary_encode()
        self._values.append(coded.dictionary)
        self._rows.append(_view(coded.indices, np.int32))
        if isinstance(labels, np.ndarray):
            self._integers += len(coded.dictionary)
        else:
            self._texts += len(coded.dictionary)
            self._text_bytes += coded.dictionary.nbytes

    def _look_up(self, labels: Array) -> None:
        table, numbers = self._table, self._table[labels]
        rows = np.flatnonzero(numbers == 0)
        new, turns = labels[rows], np.arange(len(rows), dtype=np.int32)
        table[new[::-1]] = turns[::-1]  # The last write stands, which is a label's first turn.
        names = new[table[new] == turns]
        table[names] = self._named + 1 + turns[: len(names)]
        numbers[rows], self._named = table[new], self._named + len(names)
        self._numbers.append(numbers - 1)
        self._names.append(names)

    @property
    def nbytes(self) -> int:
        """What `numbered` takes at the most, beside 20 bytes a row."""
        span = self._ends[1] - self._ends[0] + 1 if self._ends else 0
        hashed = self._texts + min(self._named + self._integers, span) if self._values else 0
        table = min(4 * span, self._table.nbytes) + 16 * self._named
        return table + 2 * self._text_bytes + LABEL_BYTES * hashed

    def numbered(self) -> tuple[list[Array], IdColumn | None]:
        """Each batch's numbers, in the order of first appearance, and the label of each number."""
        import pyarrow as pa

        self._table = np.empty(0, np.int32)
        if not self._values:
            return self._numbers, np.concatenate(self._names) if self._names else None
        values = [id_columns.to_arrow(each) for each in self._names if len(each)] + self._values
        plain = all(each.type == pa.int64() for each in values)
        kind = pa.int64() if plain else pa.large_string()
        coded = pa.chunked_array([each.cast(kind) for each in values]).dictionary_encode()
        self._values.clear()
        del values
        names, chunks = coded.chunk(0).dictionary, coded.chunks[-len(self._rows) :]
        for chunk, rows in zip(chunks, self._rows, strict=True):
            self._numbers.append(_view(chunk.indices, np.int32)[rows])
        return self._numbers, _view(names, np.int64) if plain else names
