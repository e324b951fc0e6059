"""What reading a column chunk of a Parquet file will hold, learnt from its page headers.

Arrow decompresses a whole page at a time, keeps the dictionary, and sizes a batch in rows. Neither
it nor the file's footer tells how large a page or a value is, so the headers, which are in Thrift's
compact encoding, are read here.
"""

import contextlib
import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Bytes, for_kernel
from bigkecc.runtime.kernel import kernel

_SMALL_BYTES = 8 << 20
"""Up to this size, what a page or a chunk of numbers holds is not worth finding out."""

# Fields of a PageHeader. Each kind of page has its own, which starts with the number of values.
_SIZE, _STORED, _DATA, _DICTIONARY, _DATA_V2 = 2, 3, 5, 7, 8
_PLAIN, _DICTIONARY_ENCODINGS, _SHARED_PREFIXES = 0, (2, 8), 7
_TRUE, _FALSE, _INTEGERS, _BINARY, _STRUCT = 1, 2, (4, 5, 6), 8, 12
_HEADER_BYTES = (1 << 9, 1 << 16, 32 << 20)
_UNCOMPRESSED = "UNCOMPRESSED"


class Page(NamedTuple):
    """Its place and sizes leave out any levels that are stored ahead of the compressed part."""

    start: int
    stored: int
    size: int
    codec: str
    values: int
    encoding: int | None
    """None for the dictionary."""


class Chunk(NamedTuple):
    """One column of one row group."""

    held: int
    """Bytes that its reader keeps."""
    distinct: int
    """An upper bound on its different values."""
    text_bytes: int = 0
    """The same on their length, if they are strings."""
    width: int = 0
    """The mean length of a value in its widest page."""
    to_scan: Sequence[Page] = ()
    """Pages whose longest value may fill a batch: the dictionary, and large plain ones."""
    shares_prefixes: bool = False
    """Then values are longer than their pages show, and `text_bytes` is only a guess."""


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for shift in range(0, 70, 7):
        value |= (data[at] & 127) << shift
        at += 1
        if data[at - 1] < 128:
            break
    return value, at


def _struct(data: bytes, at: int) -> tuple[dict[int, Any], int]:
    """The fields but for strings, and where they end. No integer in a header is negative."""
    fields: dict[int, Any] = {}
    field = 0
    while byte := data[at]:
        field, kind, at = field + (byte >> 4), byte & 15, at + 1
        if byte < 16:
            field, at = _varint(data, at)
            field >>= 1
        if kind in _INTEGERS:
            value, at = _varint(data, at)
            fields[field] = value >> 1
        elif kind == _BINARY:
            at = sum(_varint(data, at))
        elif kind == _STRUCT:
            fields[field], at = _struct(data, at)
        elif kind in (_TRUE, _FALSE):
            fields[field] = kind == _TRUE
        else:
            raise OSError("a page header has a field of unknown type")
    return fields, at + 1


def _header(file: Any, start: int) -> tuple[dict[int, Any], int]:
    for size in _HEADER_BYTES:  # its statistics may quote long values
        with contextlib.suppress(IndexError):
            return _struct(os.pread(file.fileno(), size, start), 0)
    raise OSError("a page header does not end")


def _pages(file: Any, column: Any) -> Iterator[Page]:
    offsets = column.dictionary_page_offset, column.data_page_offset
    start, left = min(filter(None, offsets), default=0), column.num_values
    try:
        while left > 0:
            header, length = _header(file, start)
            place = start + length, header[_STORED], header[_SIZE], column.compression
            if _DICTIONARY in header:
                yield Page(*place, header[_DICTIONARY][1], None)
            elif data := header.get(_DATA):
                yield Page(*place, data[1], data[2])
                left -= data[1]
            elif data := header.get(_DATA_V2):
                levels, codec = data[5] + data[6], place[3] if data.get(7, True) else _UNCOMPRESSED
                sizes = max(place[1] - levels, 0), max(place[2] - levels, 0)
                yield Page(place[0] + levels, *sizes, codec, data[1], data[4])
                left -= data[1]
            start += length + header[_STORED]
    except (KeyError, TypeError, RecursionError, OverflowError) as error:
        raise OSError("a page header is incomplete") from error


def measure_chunk(file: Any, column: Any) -> Chunk:
    """`column` is the chunk's entry in the footer of `file`."""
    size, text = column.total_uncompressed_size, column.physical_type == "BYTE_ARRAY"
    if size <= _SMALL_BYTES and not text:
        return Chunk(size + column.total_compressed_size, column.num_values)
    pages, held, buffers = list(_pages(file, column)), 0, 0
    for page in pages:
        # Buffers that must grow for a page are copied.
        if (needed := page.stored + page.size * (page.codec != _UNCOMPRESSED)) > buffers:
            held, buffers = buffers + needed, needed
    dictionaries = [page for page in pages if page.encoding is None]
    held += sum(page.size + 20 * text * page.values for page in dictionaries)
    spelled = [page for page in pages if page.encoding not in _DICTIONARY_ENCODINGS]
    distinct = sum(page.values for page in spelled)
    if not text:
        return Chunk(held, distinct)
    large = [page for page in spelled if page.encoding == _PLAIN and page.size > _SMALL_BYTES]
    unseen = [page for page in spelled if page.encoding is not None and page not in large]
    # The long values of a page may all fall in one batch, whose buffer doubles as it grows.
    held += 2 * max((page.size for page in unseen), default=0)
    width = max((page.size // max(page.values, 1) for page in unseen), default=0)
    shared = sum(page.values for page in unseen if page.encoding == _SHARED_PREFIXES)
    text_bytes = sum(page.size for page in spelled) + 64 * shared
    return Chunk(held, distinct, text_bytes, width, dictionaries + large, shared > 0)


@kernel
def _longest_value(page: Bytes) -> int:
    """Each value follows its length, which takes four bytes. So do the levels before them."""
    at = longest = 0
    while at + 4 <= len(page):
        length = 0
        for byte in range(4):
            length |= int(page[at + byte]) << 8 * byte
        longest = max(longest, length)
        at += 4 + length
    return min(longest, len(page))


def _longest_in(file: Any, page: Page) -> int:
    import pyarrow as pa

    data = os.pread(file.fileno(), page.stored, page.start)
    if page.codec != _UNCOMPRESSED:
        try:
            data = pa.decompress(data, page.size, "lz4_raw" if page.codec == "LZ4" else page.codec)
        except (pa.ArrowException, OSError, ValueError):  # such as Hadoop's framing of LZ4
            return min(page.size, 64 * page.size // max(page.values, 1))
    return int(_longest_value(for_kernel(np.frombuffer(data, np.uint8))))


def widest_value(file: Any, chunk: Chunk) -> int:
    """The bytes to allow for each row of a batch."""
    return max([chunk.width, *(_longest_in(file, page) for page in chunk.to_scan)])
