"""Write a group of arrays so that it appears whole or not at all."""

import contextlib
import json
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from bigkecc._version import __version__
from bigkecc.formats.inputs.urls import refuse_url
from bigkecc.runtime import files
from bigkecc.runtime.arrays import Array
from bigkecc.runtime.errors import StoreError
from bigkecc.runtime.job import Job
from bigkecc.store.group import (
    ATTRIBUTE,
    FORMAT_VERSION,
    MappedArray,
    checksum,
    chunk_file,
    header_checksum,
    is_group,
)

_BY_VERTEX = ("ids", "place", "parent", "weight")


def _dimension_names(name: str, entry: dict[str, Any]) -> list[str]:
    """xarray needs them, and takes arrays that share one to be of one length."""
    if name in _BY_VERTEX and np.dtype(entry["dtype"]) != np.uint8:
        return ["vertex"]
    return [f"{name}_row", f"{name}_column"][: len(entry["shape"])]


def _array_metadata(name: str, entry: dict[str, Any]) -> dict[str, Any]:
    """What zarr would write. Importing it takes longer than a small conversion does."""
    chunks = [max(extent, 1) for extent in entry["shape"]]
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": entry["shape"],
        "data_type": np.dtype(entry["dtype"]).name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": 0,
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}],
        "attributes": {},
        "dimension_names": _dimension_names(name, entry),
    }


class ArrayWriter:
    """Appends to one array's chunk file, and keeps its entry in the header up to date."""

    def __init__(self, file: Any, entry: dict[str, Any], block_bytes: int) -> None:
        self._file, self._entry, self._block_bytes = file, entry, block_bytes
        self._written = 0

    def append(self, values: Array) -> None:
        self._entry["shape"][0] += len(values)
        data = np.ascontiguousarray(values, self._entry["dtype"]).reshape(-1).view(np.uint8)
        checksums = self._entry.get("checksums")
        while data.size:
            filled = self._written % self._block_bytes
            piece = data if checksums is None else data[: self._block_bytes - filled]
            if checksums is not None:
                checksums.append(checksum(piece, checksums.pop() if filled else 0))
            self._file.write(piece)
            self._written += piece.size
            data = data[piece.size :]


class GroupWriter:
    """Collects arrays in a draft directory, which `finish` makes a zarr group."""

    def __init__(self, draft: Path, block_bytes: int) -> None:
        self.draft, self.block_bytes = draft, block_bytes
        self.entries: dict[str, dict[str, Any]] = {}

    @contextlib.contextmanager
    def array(
        self, name: str, dtype: DTypeLike, columns: int | None = None, checksums: bool = True
    ) -> Iterator[ArrayWriter]:
        shape = [0] if columns is None else [0, columns]
        self.entries[name] = {"dtype": np.dtype(dtype).newbyteorder("<").str, "shape": shape}
        if checksums:
            self.entries[name]["checksums"] = []
        path = chunk_file(self.draft, name, len(shape))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)  # a reader may still have the old file mapped
        with path.open("wb") as file:
            yield ArrayWriter(file, self.entries[name], self.block_bytes)
        if not shape[0]:
            path.unlink()

    def write(self, name: str, values: Array) -> None:
        with self.array(name, values.dtype, *values.shape[1:]) as array:
            array.append(values)

    def write_pieces(self, name: str, dtype: DTypeLike, pieces: Iterable[Array]) -> None:
        with self.array(name, dtype) as array:
            for piece in pieces:
                array.append(piece)

    def holds(self, entries: dict[str, dict[str, Any]]) -> bool:
        """Whether the draft still has these arrays intact."""
        try:
            for name, entry in entries.items():
                array = MappedArray(self.draft, name, entry, self.block_bytes)
                if array.length_fault():
                    return False
                array.check()
        except StoreError:
            return False
        return True

    def finish(self, kind: str, attributes: dict[str, Any]) -> None:
        """Write the metadata. Until now the directory opens as nothing."""
        header = attributes | {
            "kind": kind,
            "format_version": FORMAT_VERSION,
            "made_by": f"bigkecc {__version__}",
            "block_bytes": self.block_bytes,
            "arrays": self.entries,
        }
        header["checksum"] = header_checksum(header)
        documents = {name: _array_metadata(name, entry) for name, entry in self.entries.items()}
        documents[""] = {"zarr_format": 3, "node_type": "group", "attributes": {ATTRIBUTE: header}}
        for name, document in documents.items():
            (self.draft / name / "zarr.json").write_text(json.dumps(document, indent=2))


def partial_directory(target: Path) -> Path:
    """Where unfinished work on `target` is kept."""
    return target.with_name(f"{target.name}.bigkecc-partial")


def check_target(path: files.PathLike, force: bool) -> Path:
    """Refuse to overwrite anything but our own groups, and those only by force."""
    refuse_url(path)
    given = Path(path)
    files.require_parent(given)
    if given.exists() and not (given.is_dir() and not any(given.iterdir())):
        if not is_group(given):
            raise StoreError(f"{given} exists and is not a bigkecc store; choose another path")
        if not force:
            raise StoreError(f"{given} exists; give --force (force=True) to replace it")
    return given.resolve()


@contextlib.contextmanager
def claim(path: files.PathLike, force: bool) -> Iterator[Path]:
    """Become the only writer of `path`; give its resolved form."""
    target = check_target(path, force)
    with files.writer_lock(target):
        files.restore_replaced(target)
        yield check_target(path, force)


def publish(draft: Path, target: Path, job: Job) -> None:
    """Put a finished draft in place, once it is safely on the disk."""
    job.call(files.sync_tree, draft)
    files.replace_directory(draft, target)


@contextlib.contextmanager
def new_group(path: files.PathLike, force: bool, job: Job) -> Iterator[GroupWriter]:
    """Write a group at `path`. The block adds the arrays and calls `finish`."""
    with claim(path, force) as target:
        draft = partial_directory(target)
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        try:
            yield GroupWriter(draft, job.limits.checksum_bytes)
            publish(draft, target, job)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
