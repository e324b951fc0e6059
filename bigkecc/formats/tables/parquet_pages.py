"""What reading a column chunk of a Parquet file will hold, learnt from its page headers.

Arrow decompresses a whole page at a time, keeps the dictionary, and sizes a batch in rows. Neither
it nor the file's footer tells how large a page or a value is, so the headers, which are in Thrift's
compact encoding, are read here.
"""

import contextlib
import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Bytes, for_kernel
from bigkecc.runtime.kernel import kernel

SMALL_BYTES = 4 << 20
"""A chunk up to this size is taken for one page."""

# Fields of a PageHeader. Each kind of page has its own, which starts with the number of values.
_SIZE, _STORED, _DATA, _DICTIONARY, _DATA_V2 = 2, 3, 5, 7, 8
_DICTIONARY_ENCODINGS, _SHARED_PREFIXES = (2, 8), 7
_TRUE, _FALSE, _INTEGERS, _BINARY, _STRUCT = 1, 2, (4, 5, 6), 8, 12
_HEADER_BYTES = (1 << 9, 1 << 16, 32 << 20)
_CODECS = {"LZ4": "lz4_raw"}


class Page(NamedTuple):
    start: int
    stored: int
    size: int
    values: int
    encoding: int | None
    """None for the dictionary."""


class Chunk(NamedTuple):
    """One column of one row group."""

    held: int
    """Bytes that its reader keeps."""
    distinct: int
    """An upper bound on its different values."""
    text_bytes: int
    """The same on their length, if they are strings."""
    width: int
    """The mean length of a value in its widest page that spells values out."""
    dictionary: Page | None = None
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
    """The integers and structs among the fields, and where they end. None is negative."""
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
        elif kind not in (_TRUE, _FALSE):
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
            place = start + length, header[_STORED], header[_SIZE]
            if _DICTIONARY in header:
                yield Page(*place, header[_DICTIONARY][1], None)
            elif data := header.get(_DATA) or header.get(_DATA_V2):
                yield Page(*place, data[1], data[2 if _DATA in header else 4])
                left -= data[1]
            start += length + header[_STORED]
    except (KeyError, TypeError, RecursionError, OverflowError) as error:
        raise OSError("a page header is incomplete") from error


def measure_chunk(file: Any, column: Any) -> Chunk:
    """`column` is the chunk's entry in the footer of `file`."""
    size, text = column.total_uncompressed_size, column.physical_type == "BYTE_ARRAY"
    if size <= SMALL_BYTES and not text:
        return Chunk(2 * size, column.num_values, 0, 0)
    pages = list(_pages(file, column))
    dictionary = next((page for page in pages if page.encoding is None), None)
    spelled = [page for page in pages if page.encoding not in _DICTIONARY_ENCODINGS]
    plain = [page for page in spelled if page.encoding is not None]
    largest = max(pages, key=lambda page: page.size + page.stored, default=Page(0, 0, 0, 0, 0))
    # A buffer that grows for a later page is copied.
    held = (largest.size + largest.stored) * (1 + (len(spelled) > 1))
    held += dictionary.size + 20 * text * dictionary.values if dictionary else 0
    distinct = sum(page.values for page in spelled)
    if not text:
        return Chunk(held, distinct, 0, 0)
    # A page's long values may all fall in one batch, and the batch before is still in use.
    held += sum(sorted(page.size for page in plain)[-2:])
    width = max((page.size // max(page.values, 1) for page in plain), default=0)
    text_bytes = sum(page.size for page in spelled)
    shared = sum(page.values for page in plain if page.encoding == _SHARED_PREFIXES)
    return Chunk(held, distinct, text_bytes + 64 * shared, width, dictionary, shared > 0)


@kernel
def _longest_value(page: Bytes) -> int:
    """Each value follows its length, which takes four bytes."""
    at = longest = 0
    while at + 4 <= len(page):
        length = 0
        for byte in range(4):
            length |= np.int64(page[at + byte]) << 8 * byte
        longest = max(longest, length)
        at += 4 + length
    return min(longest, len(page))


def widest_value(file: Any, column: Any, chunk: Chunk) -> int:
    """The bytes to allow for each row of a batch: any row may repeat the dictionary's longest."""
    import pyarrow as pa

    if not (page := chunk.dictionary):
        return chunk.width
    data = os.pread(file.fileno(), page.stored, page.start)
    if (codec := column.compression) != "UNCOMPRESSED":
        try:
            data = pa.decompress(data, page.size, _CODECS.get(codec, codec))
        except (pa.ArrowException, OSError, ValueError):  # such as Hadoop's framing of LZ4
            return max(chunk.width, page.size)
    return max(chunk.width, _longest_value(for_kernel(np.frombuffer(data, np.uint8))))
