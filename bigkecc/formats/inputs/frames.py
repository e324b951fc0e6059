"""Decompress bzip2, xz and zstd data that is a run of frames, as `cat` and parallel tools write.

The file classes of `bz2` and `lzma` end quietly at anything after a frame that they do not
understand, even at the padding that xz allows. Here it is zeros, another frame, or an error.
"""

import bz2
import functools
import importlib
import lzma
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from bigkecc.runtime.budget import Booking, Budget
from bigkecc.runtime.sizes import format_size

_BLOCK = 1 << 18
_LONGEST_HEADER = 1 << 11
_UNBOOKED_WINDOW = 8 << 20
"""What the default levels use. A reader's working bytes cover it."""
_TRIAL = 64 << 20
"""A frame of unknown length that is longer than this is expected to fill its window."""


class Codec(NamedTuple):
    decoder: Callable[[], Any]
    window: Callable[[bytes], int]
    """How much of its output a frame with this header may refer back to."""
    error: type[Exception]
    fills_window: Callable[[bytes], bool] = lambda _header: False
    """Whether the header shows that the frame is at least as long as its window."""


def _xz_window(header: bytes) -> int:
    block = header[12:][: 4 * int.from_bytes(header[12:13])]
    code = int.from_bytes(block.partition(b"\x21\x01")[2][:1])  # the LZMA2 filter's one property
    return (2 + code % 2) << (code // 2 + 11)


def _zstd_window(header: bytes) -> int:
    if len(header) < 6 or header[0] != 0x28:
        return 0
    flags, single = header[4], header[4] >> 5 & 1
    field = header[6 - single + (0, 1, 2, 4)[flags & 3] :][: (single, 2, 4, 8)[flags >> 6]]
    content = int.from_bytes(field, "little") if field else sys.maxsize
    return content if single else min(content, (8 + header[5] % 8) << (7 + header[5] // 8))


BZIP2 = Codec(bz2.BZ2Decompressor, lambda _header: 0, OSError)
XZ = Codec(lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ), _xz_window, lzma.LZMAError)


def zstd_codec() -> Codec:
    """Unlike Arrow's decoder, this one takes the windows of `zstd --long`, up to 2 GiB."""
    zstd = importlib.import_module(
        "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    )
    limits = {zstd.DecompressionParameter.window_log_max: 31}
    decoder = functools.partial(zstd.ZstdDecompressor, options=limits)
    return Codec(decoder, _zstd_window, zstd.ZstdError, lambda header: header[4:5] >= b"\x40")


class Frames:
    """The content of all frames in turn. A window is booked as the output fills it."""

    def __init__(self, stream: Any, codec: Codec, budget: Budget | None) -> None:
        self._stream, self._codec, self._budget = stream, codec, budget
        self._purpose = f"decompressing {stream.name}"
        self._booking = Booking(budget, self._purpose) if budget else None
        self._decoder: Any = None
        self._input = b""
        self._window = self._output = self._booked = 0

    def readinto(self, view: memoryview) -> int:
        while self._decoder or self._start_frame():
            data, self._input = self._input, b""
            if not data and self._decoder.needs_input and not (data := self._stream.read(_BLOCK)):
                raise EOFError("it ends early")
            try:
                content = self._decoder.decompress(data, len(view))
            except self._codec.error as error:
                raise OSError(error) from error
            if self._decoder.eof:
                self._input, self._decoder = self._decoder.unused_data, None
            if content:
                self._output += len(content)
                self._book(min(self._output, self._window) - _UNBOOKED_WINDOW)
                view[: len(content)] = content
                return len(content)
        self._book(0)
        return 0

    def _start_frame(self) -> bool:
        self._input = self._input.lstrip(b"\0")
        while len(self._input) < _LONGEST_HEADER and (block := self._stream.read(_BLOCK)):
            self._input = (self._input + block).lstrip(b"\0")
        if self._input:
            self._decoder = self._codec.decoder()
            self._window = self._codec.window(self._input)
            self._output = self._window * self._codec.fills_window(self._input)
        return bool(self._input)

    def _book(self, size: int) -> None:
        if not self._budget or not self._booking:
            return
        size = max(size, 0)
        expected = self._window - _UNBOOKED_WINDOW if size > _TRIAL else size
        if expected - self._booked > self._budget.free:
            purpose = f"{self._purpose}, which has a window of {format_size(self._window)}"
            raise self._budget.refusal(self._window - self._booked, purpose, certain=False)
        self._booking.resize(size)
        self._booked = size
