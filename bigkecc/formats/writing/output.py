"""Open an output so that it appears whole or not at all, compressed as its suffix says."""

import bz2
import contextlib
import errno
import gzip
import lzma
import os
import sys
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from bigkecc.runtime.files import PathLike, atomic_file

STDOUT = "-"
COMPRESSIONS = (".gz", ".bz2", ".xz", ".zst")


def split_suffix(path: PathLike) -> tuple[str, str]:
    """The suffix that names the format, and the one that names the compression or ""."""
    name = PurePath(os.fspath(path).lower())
    if name.suffix in COMPRESSIONS:
        return PurePath(name.stem).suffix, name.suffix
    return name.suffix, ""


def _compressor(file: Any, suffix: str) -> Any:
    # Low levels: digits gain little from more effort, and these files are large.
    if suffix == ".gz":
        return gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0)
    if suffix == ".bz2":
        return bz2.BZ2File(file, "wb")
    if suffix == ".xz":
        return lzma.LZMAFile(file, "wb", preset=1)
    if suffix == ".zst":
        import pyarrow as pa

        return pa.CompressedOutputStream(file, "zstd")
    return contextlib.nullcontext(file)


class _StandardOutput:
    """Blocks must end at line breaks, as a notebook's output takes only text."""

    def write(self, block: Any) -> None:
        if (binary := getattr(sys.stdout, "buffer", None)) is None:
            sys.stdout.write(bytes(block).decode())
            return
        # Under `python -u` this is the bare file, which takes only part if a signal interrupts it.
        left = memoryview(block).cast("B")
        while left:
            if (written := binary.write(left)) is None:
                raise BlockingIOError(errno.EAGAIN, "standard output is full, and does not wait")
            left = left[written:]


@contextlib.contextmanager
def open_output(path: PathLike) -> Iterator[Any]:
    """Something to `write` bytes to; "-" is standard output."""
    if os.fspath(path) == STDOUT:
        sys.stdout.flush()
        yield _StandardOutput()
        sys.stdout.flush()
        return
    with (
        atomic_file(path) as draft,
        open(draft, "wb") as file,
        _compressor(file, split_suffix(path)[1]) as sink,
    ):
        yield sink
