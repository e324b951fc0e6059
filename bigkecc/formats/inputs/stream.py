"""Bytes that can be looked at before they are read, through any compression and encoding.

Reading never seeks, so a pipe is as good as a file. Whatever goes wrong below a `Stream` comes
out as an `InputError` that names the input.
"""

import codecs
import gzip
import io
import lzma
import os
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import Any

from bigkecc.formats.inputs.frames import BZIP2, XZ, Frames, zstd_codec
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.errors import InputError

_BLOCK = 1 << 18
_FAILURES = (OSError, EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def printable(name: str) -> str:
    """A name from an input with its control characters escaped, so that a terminal can show it."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in name)


class Stream(io.RawIOBase):
    """A readable whose reads come short only at its end."""

    def __init__(self, name: str, below: Any, path: Path | None = None, layer: str = "") -> None:
        self.name = name
        self.below = below
        self.path = path
        """Set if `below` is this regular file, and so can seek."""
        self.count = 0
        """Bytes taken from `below` so far."""
        self._layer = layer
        self._ended = False
        self._ahead = memoryview(b"")

    def readable(self) -> bool:
        return True

    def peek(self, size: int) -> bytes:
        """The next bytes, which stay unread."""
        if len(self._ahead) < size:
            self._ahead = memoryview(self.read(size))
        return bytes(self._ahead[:size])

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            return self.readall()
        # In pieces, as a damaged file may claim any size.
        buffer, pieces = memoryview(bytearray(min(size, _BLOCK))), io.BytesIO()
        while count := self.readinto(buffer[: size - pieces.tell()]):
            pieces.write(buffer[:count])
        return pieces.getvalue()

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        filled = min(len(view), len(self._ahead))
        view[:filled], self._ahead = self._ahead[:filled], self._ahead[filled:]
        try:
            while filled < len(view) and not self._ended:
                count = self.below.readinto(view[filled:][:_BLOCK])
                self._ended = not count
                filled += count
                self.count += count
        except _FAILURES as error:
            if not self._layer:
                raise InputError(f"{self.name}: cannot be read ({error})") from error
            raise InputError(
                f"{self.name}: the {self._layer} data is cut off or damaged ({error}); "
                "download or copy the file again"
            ) from error
        return filled

    def lines_slice(self, index: int, count: int, longest: int) -> "Stream":
        """One of `count` about equal ranges of whole lines in the unread rest of a regular file."""
        first, size = self.count - len(self._ahead), os.fstat(self.below.fileno()).st_size

        def boundary(cut: int) -> int:
            at = first + (size - first) * cut // count
            if cut in (0, count):
                return at
            self.below.seek(at)
            text = Stream(self.name, self.below).read(longest)
            if line_break := re.search(rb"\r?\n|\r(?!\Z)", text):
                return at + line_break.end()
            if len(text) == longest:
                raise InputError(f"{self.name}: a line is too long to cut the file there")
            return size

        start, stop = boundary(index), boundary(index + 1)
        self.below.seek(start)
        return Stream(self.name, _Limited(self.below, stop - start))

    def random_access(self, tmp: Path | None) -> Any:
        """These bytes as a file that can seek: the input itself, or else a temporary copy."""
        if self.path is not None:
            self.below.seek(0)
            return self.below
        copy = tempfile.TemporaryFile(dir=tmp)  # noqa: SIM115 (it lives as long as this stream)
        shutil.copyfileobj(self, copy, _BLOCK)
        copy.seek(0)
        self.close = copy.close  # type: ignore[method-assign]
        return copy


class _Limited:
    """The next `size` bytes of a file."""

    def __init__(self, file: Any, size: int) -> None:
        self._file, self._left = file, size

    def readinto(self, view: memoryview) -> int:
        count = int(self._file.readinto(view[: self._left]))
        self._left -= count
        return count


def decompressed(stream: Stream, budget: Budget | None = None) -> Stream:
    """Take off the compression that the first bytes show, if any. A mere look needs no budget."""
    for _ in range(3):
        head = stream.peek(10)
        below: Any
        if head.startswith(b"\x1f\x8b\x08"):
            layer, below = "gzip", gzip.GzipFile(fileobj=stream, mode="rb")
        elif head.startswith(b"BZh") and head[4:] in (b"1AY&SY", b"\x17rE8P\x90"):
            layer, below = "bzip2", Frames(stream, BZIP2, budget)
        elif head.startswith(b"\xfd7zXZ\0"):
            layer, below = "xz", Frames(stream, XZ, budget)
        elif re.match(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", head):
            layer, below = "zstd", Frames(stream, zstd_codec(), budget)
        else:
            break
        stream = Stream(stream.name, below, layer=layer)
    return stream


class _Recoder:
    """Reads text in another encoding as UTF-8."""

    def __init__(self, stream: Stream, encoding: str) -> None:
        self._stream, self._encoding = stream, encoding
        self._decoder = codecs.getincrementaldecoder(encoding)()
        self._ready = io.BytesIO()
        self._line = 1

    def readinto(self, view: memoryview) -> int:
        while not (count := self._ready.readinto(view)):
            block = self._stream.read(_BLOCK)
            try:
                text = self._decoder.decode(block, final=not block).encode()
            except UnicodeError as error:
                line = self._line + block[: getattr(error, "start", 0)].count(b"\n")
                raise InputError(
                    f"{self._stream.name}, line {line}: the text is not valid {self._encoding}; "
                    "give the right --encoding"
                ) from error
            if not block and not text:
                break
            self._line += text.count(b"\n")
            self._ready = io.BytesIO(text)
        return count


def _evident_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, low, high in (
        ("utf-16-le", head[::2], head[1::2]),
        ("utf-16-be", head[1::2], head[::2]),
    ):
        if 0 not in low and high.count(0) * 2 > len(high) > 1:
            return encoding
    return None


def as_utf8(stream: Stream, encoding: str | None) -> tuple[Stream, str]:
    """The text as UTF-8 without a byte-order mark, and the encoding that it was in."""
    evident = _evident_encoding(stream.peek(512))
    if encoding is None or (encoding == "utf-16" and evident):
        encoding = evident or "utf-8"
    if encoding != "utf-8":
        stream = Stream(stream.name, _Recoder(stream, encoding))
    while stream.peek(3) == codecs.BOM_UTF8:
        stream.read(3)
    return stream, encoding
