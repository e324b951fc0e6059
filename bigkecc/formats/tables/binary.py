"""NumPy `.npy` arrays and raw binary pairs. Both are read in blocks, never mapped or unpickled."""

import io
import math
import tokenize
from collections.abc import Iterator

import numpy as np

from bigkecc.formats.batch import EdgeBatch, EdgeSource
from bigkecc.formats.inputs.stream import Stream
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables.chosen import ChosenRows
from bigkecc.formats.tables.columns import BATCH_ROWS
from bigkecc.formats.tables.memory import array_edges
from bigkecc.runtime.arrays import Array
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import Job

_BLOCK_BYTES = 16 * BATCH_ROWS


def _npy_header(stream: Stream) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    head, npy = io.BytesIO(stream.peek(1 << 14)), np.lib.format
    try:
        major, _ = npy.read_magic(head)
        read = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, by_column, dtype = read(head)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise InputError(
            f"{stream.name}: is not a NumPy array, or its header is damaged"
        ) from error
    if dtype.hasobject or not 0 < dtype.itemsize < _BLOCK_BYTES // 64 or min(shape, default=-1) < 0:
        raise InputError(f"{stream.name}: holds {dtype} objects; save integers or strings")
    return shape, by_column, dtype, head.tell()


def open_npy(stream: Stream, options: ReadOptions) -> EdgeSource:
    """An (m, 2) or (m, 3) array, records, or a (2, m) array as graph-learning libraries keep."""
    shape, by_column, dtype, offset = _npy_header(stream)
    notes = [f"NumPy array of shape {shape}"]
    if len(shape) == 2 and shape[0] in (2, 3) and shape[1] > 3 and not options.columns:
        shape, by_column = shape[::-1], not by_column
        notes.append("each of its columns was read as an edge")
    count, width = shape[0], math.prod(shape[1:])
    if count and (len(shape) != (1 if dtype.names else 2) or not 0 < width <= 64):
        raise InputError(f"{stream.name}: the shape is {shape}, not (m, 2), (m, 3) or (2, m)")
    step = _BLOCK_BYTES // (max(width, 1) * max(dtype.itemsize, 8))

    def values(data: bytes, expected: int) -> Array:
        if len(data) < expected * dtype.itemsize:
            raise InputError(f"{stream.name}: is cut off; download or copy the file again")
        return np.frombuffer(data, dtype)

    def blocks(job: Job) -> Iterator[Array]:
        file = stream.random_access(job.tmp) if by_column else stream
        file.read(offset)
        for start in range(0, count, step):
            size, columns = min(step, count - start), []
            if not by_column:
                block = values(file.read(size * width * dtype.itemsize), size * width)
                yield block.reshape(size, *shape[1:])
                continue
            for column in range(width):
                file.seek(offset + (column * count + start) * dtype.itemsize)
                columns.append(values(file.read(size * dtype.itemsize), size))
            yield np.stack(columns, axis=1).reshape(size, *shape[1:])
        if not by_column and stream.read(1):
            raise InputError(f"{stream.name}: has more data after its array; save one to a file")

    def batches(job: Job) -> Iterator[EdgeBatch]:
        rows = ChosenRows(stream.name, options, source)
        for block in blocks(job):
            yield from array_edges(block, options, rows, source)

    source = EdgeSource(batches, [stream.name], notes=notes)
    return source


def open_pairs(stream: Stream, options: ReadOptions, bits: int) -> EdgeSource:
    """Little-endian unsigned integers of this many bits, two to an edge, with no header."""

    def batches(job: Job) -> Iterator[EdgeBatch]:
        rows, size = ChosenRows(stream.name, options, source), bits // 4
        while block := stream.read(BATCH_ROWS * size):
            if len(block) % size:
                raise InputError(
                    f"{stream.name}: ends inside a pair; it is cut off, or not bin{bits}"
                )
            pairs = np.frombuffer(block, f"<u{bits // 8}").reshape(-1, 2)
            yield from array_edges(pairs, options, rows, source)

    source = EdgeSource(batches, [stream.name], notes=[f"binary pairs of {bits}-bit integers"])
    return source
