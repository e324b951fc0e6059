"""Number the labels of a table of clusters, with no Python object for any of them."""

from typing import Any

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.formats.batch import IdColumn
from bigkecc.runtime.arrays import Array

LABEL_BYTES = 120
"""For each distinct label, beside its text: Arrow's hash table as it grows."""
_SPARSEST = 8
"""A table with so many places for each label still takes less than that."""


def _view(column: Any, kind: type) -> Array:
    """Arrow's own converter would import pandas."""
    return np.frombuffer(column.buffers()[1], kind, column.offset + len(column))[column.offset :]


class Labels:
    """Batches of labels. They are compared as text if the batches differ in kind."""

    def __init__(self) -> None:
        self._values: list[Any] = []
        """By batch: its distinct labels."""
        self._rows: list[Array] = []
        """By batch: each row's place among those."""
        self._text_bytes = self._texts = self._integers = 0
        self._ends: list[int] = []

    def add(self, labels: IdColumn) -> None:
        coded = id_columns.to_arrow(labels).dictionary_encode()
        self._values.append(coded.dictionary)
        self._rows.append(_view(coded.indices, np.int32))
        if isinstance(labels, np.ndarray):
            ends = [*self._ends, int(labels.min()), int(labels.max())]
            self._ends = [min(ends), max(ends)]
            self._integers += len(coded.dictionary)
        else:
            self._texts += len(coded.dictionary)
            self._text_bytes += coded.dictionary.nbytes

    @property
    def nbytes(self) -> int:
        """What `numbered` takes at the most, beside 20 bytes a row."""
        return 2 * self._text_bytes + LABEL_BYTES * (self._texts + min(self._integers, self._span))

    @property
    def _span(self) -> int:
        return self._ends[1] - self._ends[0] + 1 if self._ends else 0

    def _numbered_by_table(self) -> tuple[list[Array], Array]:
        """For integers that lie close together, which need no hashing."""
        table, numbers, names, count = np.full(self._span, -1, np.int32), [], [], 0
        for rows in self._rows:
            values = _view(self._values.pop(0), np.int64)
            places = values - self._ends[0]
            new = np.flatnonzero((own := table[places]) < 0)
            own[new] = table[places[new]] = np.arange(count, count := count + len(new))
            numbers.append(own[rows])
            names.append(values[new])
        return numbers, np.concatenate(names)

    def numbered(self) -> tuple[list[Array], IdColumn | None]:
        """Each batch's numbers, in the order of first appearance, and the label of each number."""
        import pyarrow as pa

        if not self._values:
            return [], None
        plain = all(each.type == pa.int64() for each in self._values)
        if plain and 0 < self._span <= _SPARSEST * self._integers:
            return self._numbered_by_table()
        kind = pa.int64() if plain else pa.large_string()
        coded = pa.chunked_array([each.cast(kind) for each in self._values]).dictionary_encode()
        self._values.clear()
        names, batches = coded.chunk(0).dictionary, zip(coded.chunks, self._rows, strict=True)
        numbers = [_view(chunk.indices, np.int32)[rows] for chunk, rows in batches]
        return numbers, _view(names, np.int64) if plain else names
