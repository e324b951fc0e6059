"""Read a saved group of arrays: a store, a cut tree or a hierarchy.

Each array is a single uncompressed zarr chunk, so its file can be mapped. zarr would read a missing
chunk as zeros and kernels check no bounds, so lengths are checked on opening, and checksums before
the first use of each block.
"""

import contextlib
import errno
import json
import mmap
import os
import weakref
from pathlib import Path
from typing import Any

import google_crc32c
import numpy as np

from bigkecc.formats.inputs.urls import as_named, is_url
from bigkecc.runtime.arrays import Array, for_kernel
from bigkecc.runtime.errors import ResourceError, StoreError
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job
from bigkecc.runtime.sizes import MIB

FORMAT_VERSION = 1
ATTRIBUTE = "bigkecc"
HUGE_PAGE = 2 * MIB
"""Touching one byte of a mapped file can make this much of it resident."""


def checksum(data: Array, so_far: int = 0) -> int:
    """CRC-32C of an array's bytes, continuing from the checksum of what came before."""
    return (
        int(google_crc32c.extend(so_far, data.reshape(-1).view(np.uint8))) if data.size else so_far
    )


def header_checksum(header: dict[str, Any]) -> int:
    fields = {name: value for name, value in header.items() if name != "checksum"}
    text = json.dumps(fields, sort_keys=True, separators=(",", ":"))
    return checksum(np.frombuffer(text.encode(), np.uint8))


def chunk_file(root: Path, name: str, dimensions: int) -> Path:
    return root.joinpath(name, "c", *["0"] * dimensions)


def _other_layout(root: Path) -> str | None:
    """How the arrays are laid out, if zarr has written them anew in a way that cannot be mapped."""
    with contextlib.suppress(
        OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError
    ):
        if (root / ".zattrs").is_file() and ATTRIBUTE in json.loads(
            (root / ".zattrs").read_bytes()
        ):
            return "in zarr's format 2"
        for file in sorted(root.glob("*/zarr.json")):
            array, name = json.loads(file.read_bytes()), file.parent.name
            codecs = [codec["name"] for codec in array["codecs"]]
            chunks = array["chunk_grid"]["configuration"]["chunk_shape"]
            keys = array["chunk_key_encoding"]
            if chunks != [max(extent, 1) for extent in array["shape"]]:
                return f"with other chunks ({name} has {chunks})"
            if codecs != ["bytes"] or "big" in array["codecs"][0].get("configuration", {}).values():
                return f"with other codecs ({name} has {', '.join(codecs)})"
            if keys["name"] != "default" or "." in keys.get("configuration", {}).values():
                return "with other names for its chunks"
    return None


def _rewritten(root: Path) -> StoreError | None:
    if (layout := _other_layout(root)) is None:
        return None
    return StoreError(
        f"{root} was rewritten {layout}, and bigkecc needs each array as one plain chunk; "
        "copy the original as files (cp -r, rsync), or build it again"
    )


def damaged(path: Path | str, what: str) -> StoreError:
    """The error for data that is not as recorded. A copy that zarr made is named as that."""
    way_out = "restore it from a copy or build it again"
    if as_named(str(path)) != str(path):
        way_out = "delete this copy, and it is downloaded again"
    return _rewritten(Path(path)) or StoreError(f"{path} is damaged: {what}; {way_out}")


def is_group(path: PathLike) -> bool:
    """Whether `path` is, or once was, something that bigkecc saved."""
    if is_url(path):
        from bigkecc.store.download import holds_group

        return holds_group(os.fspath(path))
    root = Path(path)
    try:
        return root.is_dir() and (
            (root / "id_order" / "zarr.json").is_file()
            or f'"{ATTRIBUTE}"'.encode() in (root / "zarr.json").read_bytes()
        )
    except OSError:
        return False


def read_header(root: Path) -> dict[str, Any]:
    """The checked attributes of a saved group."""
    if not root.exists():
        raise StoreError(f"{root}: no such store")
    if not is_group(root):
        copy = _rewritten(root) if (root / "id_order").is_dir() else None
        raise copy or StoreError(f"{root} is not a bigkecc store; make one with `bigkecc convert`")
    try:
        return parse_header((root / "zarr.json").read_bytes(), root)
    except OSError as error:
        raise damaged(root, "zarr.json is missing or unreadable") from error


def parse_header(document: bytes, root: Path | str) -> dict[str, Any]:
    """The checked attributes in the `zarr.json` of the group at this path or URL."""
    try:
        header = json.loads(document)["attributes"][ATTRIBUTE]
        version, recorded = int(header["format_version"]), header["checksum"]
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise damaged(root, "zarr.json is missing or unreadable") from error
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{root} has format version {version}, and this bigkecc reads up to "
            f"{FORMAT_VERSION}; upgrade bigkecc"
        )
    if recorded != header_checksum(header):
        raise damaged(root, "the attributes in zarr.json fail their checksum")
    return dict(header)


class MappedArray:
    """One array of a group. `unchecked` is for kernels, and only once `check` has covered it."""

    def __init__(self, root: Path, name: str, entry: dict[str, Any], block_bytes: int) -> None:
        self.root, self.name = root, name
        self._checksums: list[int] | None = entry.get("checksums")
        self.has_checksums = self._checksums is not None
        self._checked = np.zeros(len(self._checksums or ()), bool)
        self._block_bytes = block_bytes
        shape, dtype = tuple(entry["shape"]), np.dtype(entry["dtype"])
        self.nbytes = int(np.prod(shape)) * dtype.itemsize
        self.file = chunk_file(root, name, len(shape))
        self.descriptor, self.found_bytes = -1, 0
        self._map: mmap.mmap | None = None
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            self.descriptor = os.open(self.file, os.O_RDONLY | getattr(os, "O_BINARY", 0))
            weakref.finalize(self, os.close, self.descriptor)
            self.found_bytes = os.fstat(self.descriptor).st_size
        self.unchecked: Array = np.empty(0, dtype)
        if self.found_bytes == self.nbytes:
            if self.nbytes:
                self._map = mmap.mmap(self.descriptor, 0, access=mmap.ACCESS_READ)
                self.unchecked = for_kernel(np.frombuffer(self._map, dtype))
            self.unchecked = self.unchecked.reshape(shape)

    def length_fault(self) -> str | None:
        """What is wrong with the file's size, if anything."""
        place = self.file.relative_to(self.root).as_posix()
        if self.found_bytes == self.nbytes:
            return None
        if self.descriptor < 0:
            return f"{place} is missing"
        return f"{place} has {self.found_bytes:,} bytes, not {self.nbytes:,}"

    def check(self, start: int = 0, stop: int | None = None, job: Job | None = None) -> Array:
        """Check elements `start` to `stop`, and give the whole array for use in that range."""
        assert self._checksums is not None
        data, size = self.unchecked.reshape(-1).view(np.uint8), self._block_bytes
        first = start * self.unchecked.itemsize // size
        last = None if stop is None else -(-stop * self.unchecked.itemsize // size)
        for block in (first + np.flatnonzero(~self._checked[first:last])).tolist():
            if checksum(data[block * size : (block + 1) * size]) != self._checksums[block]:
                raise damaged(self.root, f"block {block} of {self.name} fails its checksum")
            self._checked[block] = True
            if self.nbytes > 8 * HUGE_PAGE:
                self.release(block * size, (block + 1) * size)
            if job:
                job.checkpoint()
        return self.unchecked

    def release(self, start_byte: int = 0, stop_byte: int | None = None) -> None:
        """Drop pages from the resident set. Safe at any time: they come back when touched."""
        if self._map is None or not hasattr(mmap, "MADV_DONTNEED"):
            return
        start = max(0, start_byte - HUGE_PAGE // 16) // HUGE_PAGE * HUGE_PAGE
        stop = self.nbytes if stop_byte is None else -(-stop_byte // HUGE_PAGE) * HUGE_PAGE
        if start < min(stop, self.nbytes):
            self._map.madvise(mmap.MADV_DONTNEED, start, min(stop, self.nbytes) - start)


class Group:
    """An open group. All files are opened at once, so replacing it on disk does not affect us."""

    def __init__(self, path: PathLike, kind: str | None = None) -> None:
        self.url = os.fspath(path) if is_url(path) else None
        if self.url:
            from bigkecc.store.download import copy_group

            path = copy_group(self.url)
        self.path = Path(path)
        self.location = self.path.absolute()
        self.header = read_header(self.path)
        self.kind: str = self.header["kind"]
        if kind is not None and self.kind != kind:
            name = as_named(str(self.path))
            raise StoreError(f"{name} holds a {self.kind}, and a {kind} is needed here")
        self.temporary = False
        """A temporary directory that must last as long as this group does."""
        try:
            self.arrays = {
                name: MappedArray(self.path, name, entry, self.header["block_bytes"])
                for name, entry in self.header["arrays"].items()
            }
        except OSError as error:
            if error.errno == errno.ENOMEM:
                raise ResourceError(
                    f"{self.path}: does not fit in the address space; raise ulimit -v"
                ) from error
            raise StoreError(f"{error.filename or self.path}: {error.strerror}") from error
        for array in self.arrays.values():
            # Whoever owns an array without block checksums knows better how to name the loss.
            if array.has_checksums and (fault := array.length_fault()):
                raise damaged(self.path, fault)

    def __getitem__(self, name: str) -> MappedArray:
        return self.arrays[name]

    @property
    def nbytes(self) -> int:
        """The size on disk, metadata included."""
        return sum(file.stat().st_size for file in self.location.rglob("*") if file.is_file())

    def verify(self, job: Job) -> None:
        """Check every block checksum afresh, and that zarr sees the arrays as we do."""
        import zarr

        for name, array in self.arrays.items():
            if array.has_checksums:
                array._checked[:] = False
                array.check(job=job)
                array.release()
            try:
                seen: Any = zarr.open_array(self.location / name, mode="r")
                layout = (seen.shape, seen.dtype, seen.nchunks <= 1, seen.compressors, seen.filters)
            except Exception as error:  # zarr raises many kinds for bad metadata
                raise damaged(self.path, f"{name}/zarr.json is missing or unreadable") from error
            if layout != (array.unchecked.shape, array.unchecked.dtype, True, (), ()):
                raise damaged(self.path, f"{name}/zarr.json does not describe the array")
