"""Spill files: a few arrays each, checked when read back."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType

import numpy as np
from numpy.typing import DTypeLike

from bigkecc.runtime.arrays import Array
from bigkecc.runtime.errors import StoreError
from bigkecc.runtime.files import atomic_file
from bigkecc.store.group import checksum

_ENTRY_BYTES = 24


class DamagedSpillError(StoreError):
    """Unfinished work cannot be trusted, say after a power cut."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path}: unfinished work was damaged and is discarded; run again")


def write_spill(path: Path, arrays: Sequence[Array], durable: bool = False) -> None:
    """Save contiguous arrays behind a table of their positions, sizes and checksums.

    The table is written last, so a file that a kill has cut short is not `is_whole`.
    """
    table, position = np.empty((len(arrays), 3), np.int64), _ENTRY_BYTES * len(arrays)
    for entry, array in zip(table, arrays, strict=True):
        entry[:] = position, array.nbytes, checksum(array)
        position += array.nbytes
    target = atomic_file(path) if durable else contextlib.nullcontext(path)
    with target as draft, draft.open("wb") as file:
        file.seek(table.nbytes)
        for array in arrays:
            file.write(array.data)
        file.seek(0)
        file.write(table.data)


def is_whole(path: Path) -> bool:
    """Whether the writing of a spill file came to its end."""
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        return any(file.read(_ENTRY_BYTES))
    return False


class SpillReader:
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._file = path.open("rb")
        except FileNotFoundError:
            raise DamagedSpillError(path) from None

    def __enter__(self) -> "SpillReader":
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        self._file.close()

    def read(self, index: int, dtype: DTypeLike, into: Array | None = None) -> Array:
        """One of the arrays, in new memory or at the start of `into`."""
        self._file.seek(index * _ENTRY_BYTES)
        entry = self._file.read(_ENTRY_BYTES).ljust(_ENTRY_BYTES, b"\xff")
        position, size, recorded = np.frombuffer(entry, np.int64).tolist()
        if not (position > 0 and 0 <= size <= os.fstat(self._file.fileno()).st_size - position):
            raise DamagedSpillError(self._path)
        length = size // np.dtype(dtype).itemsize
        array = np.empty(length, dtype) if into is None else into[:length]
        self._file.seek(position)
        if self._file.readinto(array.data) != size or checksum(array) != recorded:
            raise DamagedSpillError(self._path)
        return array
