"""What reading an Arrow IPC file will hold, learnt from the headers of its messages.

Arrow tells the size of a record batch only once it is in memory, so the headers, which are
FlatBuffers, are read here.
"""

import os
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

_DICTIONARY_BATCH, _RECORD_BATCH = 2, 3
_CONTINUATION = b"\xff" * 4


class Messages(NamedTuple):
    held: int
    """The most bytes in memory at once."""
    size: int
    """Of all batches and dictionaries, once decompressed."""
    rows: int
    closed: bool
    """Whether the writer marked the end."""


class _Table(NamedTuple):
    """A FlatBuffers table, whose fields are known by their slots."""

    data: bytes
    at: int

    def _read(self, code: str, at: int) -> int:
        return int(struct.unpack_from(f"<{code}", self.data, at)[0])

    def offset(self, slot: int) -> int:
        """0 if the field is absent."""
        slots = self.at - self._read("i", self.at)
        return self._read("H", slots + 4 + 2 * slot) if 4 + 2 * slot < self._read("H", slots) else 0

    def number(self, slot: int, code: str) -> int:
        return self._read(code, self.at + offset) if (offset := self.offset(slot)) else 0

    def table(self, slot: int) -> "_Table":
        return _Table(self.data, self.at + self.offset(slot) + self.number(slot, "I"))

    def structs(self, slot: int, code: str) -> Iterator[tuple[int, ...]]:
        start = self.table(slot).at
        size = self._read("I", start) * struct.calcsize(code) if self.offset(slot) else 0
        return struct.iter_unpack(code, self.data[start + 4 : start + 4 + size])


def _root(data: bytes) -> _Table:
    return _Table(data, int.from_bytes(data[:4], "little"))


def _read(file: Any, size: int, start: int) -> bytes:
    if not 0 <= start <= start + size <= os.fstat(file.fileno()).st_size:
        raise OSError("a message lies beyond its end")
    return os.pread(file.fileno(), size, start)


def _message(file: Any, start: int) -> tuple[_Table | None, int]:
    """The message here, unless this is the end marker, and where its body starts."""
    start += 4 * (_read(file, 4, start) == _CONTINUATION)
    length = int.from_bytes(_read(file, 4, start), "little")
    return _root(_read(file, length, start + 4)) if length else None, start + 4 + length


def _messages(file: Any) -> Iterator[tuple[_Table | None, int]]:
    end, start = os.fstat(file.fileno()).st_size, 0
    if _read(file, 6, 0) == b"ARROW1":
        length = int.from_bytes(_read(file, 4, end - 10), "little")
        footer = _root(_read(file, length, end - 10 - length))
        for slot in (2, 3):
            yield from (_message(file, block[0]) for block in footer.structs(slot, "<qqq"))
        yield None, end
        return
    while start < end:
        message, start = _message(file, start)
        yield message, start
        if message is None and start < end:
            raise OSError("data follows its end; keep one stream to a file")
        start += message.number(3, "Q") if message else 0
    if start > end:
        raise OSError("a message lies beyond its end")


def _decompressed_bytes(file: Any, batch: _Table, body: int) -> int:
    """A compressed buffer starts with its full length, or with -1 if it was left as it is."""
    return sum(
        max(length, int.from_bytes(_read(file, 8, body + offset), "little", signed=True))
        for offset, length in batch.structs(2, "<qq")
        if length
    )


def measure_messages(file: Any) -> Messages:
    dictionaries: dict[int, int] = {}
    held = total = rows = previous = 0
    message = None
    try:
        for message, body in _messages(file):
            if not message or (kind := message.number(1, "B")) < _DICTIONARY_BATCH:
                continue
            header, stored = message.table(2), message.number(3, "Q")
            batch = header.table(1) if kind == _DICTIONARY_BATCH else header
            compressed = bool(batch.offset(3))
            size = _decompressed_bytes(file, batch, body) if compressed else stored
            if kind == _DICTIONARY_BATCH:
                key, adds = header.number(0, "q"), header.number(2, "B")
                dictionaries[key] = size + adds * dictionaries.get(key, 0)
            # The batch before is still in use, and a dictionary is copied to extend or cast it.
            batches = previous + size * (kind == _RECORD_BATCH) + stored * compressed
            held = max(held, batches + 2 * sum(dictionaries.values()))
            total += size
            if kind == _RECORD_BATCH:
                rows, previous = rows + batch.number(0, "Q"), size
    except struct.error as error:
        raise OSError("a message's header is incomplete") from error
    return Messages(held, total, rows, closed=message is None)
