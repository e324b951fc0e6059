"""Number the labels of a table of clusters, with no Python object for any of them."""

from typing import Any

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.formats.batch import IdColumn
from bigkecc.runtime.arrays import Array

LABEL_BYTES = 120
"""For each distinct label, beside its text: Arrow's hash table as it grows."""


def _view(column: Any, kind: type) -> Array:
    """Arrow's own converter would import pandas."""
    return np.frombuffer(column.buffers()[1], kind, column.offset + len(column))[column.offset :]


class Labels:
    """Batches of labels. They are compared as text if the batches differ in kind."""

    def __init__(self) -> None:
        self._values: list[IdColumn] = []
        self._rows: list[Any] = []
        """By batch: each row's place in its values, or a slice of all."""
        self._held = self._count = self._texts = 0
        self._ends: list[int] = []

    def add(self, labels: IdColumn) -> None:
        if isinstance(labels, np.ndarray):
            values, rows = labels.copy(), slice(None)
            ends = [*self._ends, int(values.min()), int(values.max())]
            self._ends = [min(ends), max(ends)]
        else:
            coded = labels.dictionary_encode()
            values, rows = coded.dictionary, _view(coded.indices, np.int32)
            self._texts += len(values)
            self._held += 2 * values.nbytes
        self._values.append(values)
        self._rows.append(rows)
        self._count += len(values)

    @property
    def nbytes(self) -> int:
        """What `numbered` takes at the most, beside 16 bytes a row."""
        span = self._ends[1] - self._ends[0] + 1 if self._ends else 0
        return self._held + LABEL_BYTES * min(self._count, self._texts + span)

    def numbered(self) -> tuple[list[Array], IdColumn | None]:
        """Each batch's numbers, in the order of first appearance, and the label of each number."""
        import pyarrow as pa

        if not self._values:
            return [], None
        plain = all(getattr(each, "dtype", None) == np.int64 for each in self._values)
        convert = id_columns.to_arrow if plain else id_columns.as_text
        coded = pa.chunked_array([convert(each) for each in self._values]).dictionary_encode()
        self._values.clear()
        names, batches = coded.chunk(0).dictionary, zip(coded.chunks, self._rows, strict=True)
        numbers = [_view(chunk.indices, np.int32)[rows] for chunk, rows in batches]
        return numbers, _view(names, np.int64) if plain else names
