"""Columns of ids, between NumPy, Arrow and the plain buffers that kernels read.

Arrow's own converters import pandas when it is installed, so these go through buffers instead.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bigkecc.formats.batch import IdColumn
from bigkecc.runtime.arrays import Array, Bytes, Int64Array, for_kernel


def is_text(column: IdColumn) -> bool:
    return not isinstance(column, np.ndarray)


def to_arrow(column: IdColumn) -> Any:
    import pyarrow as pa

    if is_text(column):
        return column
    kind, buffer = pa.from_numpy_dtype(column.dtype), pa.py_buffer(np.ascontiguousarray(column))
    return pa.Array.from_buffers(kind, len(column), [None, buffer])


def to_numpy(column: IdColumn) -> Array:
    """The column itself if it holds numbers, else an array of `str` objects."""
    return np.array(column.to_pylist(), object) if is_text(column) else column


def as_text(column: IdColumn) -> Any:
    """The column as strings; integers become their decimal text."""
    import pyarrow as pa

    return to_arrow(column).cast(pa.large_string())


def text_column(offsets: Int64Array, data: Bytes) -> Any:
    import pyarrow as pa

    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def text_from(strings: Sequence[str]) -> Any:
    encoded = [string.encode(errors="replace") for string in strings]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    return text_column(offsets, np.frombuffer(b"".join(encoded), np.uint8))


def text_buffers(column: IdColumn) -> tuple[Int64Array, Bytes]:
    """The offsets and bytes of a string column, for a kernel to read."""
    _, offsets, data = column.buffers()
    if not len(column):
        return np.zeros(1, np.int64), np.empty(0, np.uint8)
    ends = np.frombuffer(offsets, np.int64, len(column) + 1, 8 * column.offset)
    return for_kernel(ends), for_kernel(np.frombuffer(data or b"", np.uint8))
