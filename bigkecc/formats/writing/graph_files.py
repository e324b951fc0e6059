"""Write Matrix Market and METIS files, a batch at a time. Both number vertices from 1."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from bigkecc.formats.text.numerals import print_integer
from bigkecc.formats.writing.output import open_output
from bigkecc.formats.writing.print_rows import LF, SPACE, print_cells, print_rows
from bigkecc.formats.writing.tables import TEXT_WORKING_BYTES
from bigkecc.runtime.arrays import Array, Bytes, Int64Array
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel

_BLOCK_BYTES = 1 << 20
_LONGEST_ARC = 64


def _check_count(path: PathLike, what: str, written: int, declared: int) -> None:
    if written != declared:
        raise UsageError(f"{path}: was given {written:,} {what}, but its header says {declared:,}")


def write_matrix_market(
    path: PathLike,
    num_vertices: int,
    num_edges: int,
    batches: Iterable[Sequence[Array]],
    symmetric: bool,
    job: Job,
) -> None:
    """Write batches of (row, column[, weight]), numbered from 0. The first fixes the value type.

    A symmetric matrix takes each edge once, either way round, and stores it below the diagonal.
    """
    job.prepare(print_cells)
    remaining, written = iter(batches), 0
    first = next(remaining, [np.empty(0, np.int64)] * 2)
    values = "pattern" if len(first) == 2 else "real" if first[2].dtype.kind == "f" else "integer"
    shape = "symmetric" if symmetric else "general"
    with job.memory.reserve(TEXT_WORKING_BYTES, "writing a matrix"), open_output(path) as sink:
        sink.write(f"%%MatrixMarket matrix coordinate {values} {shape}\n".encode())
        sink.write(f"{num_vertices} {num_vertices} {num_edges}\n".encode())
        for row, column, *weights in itertools.chain([first], remaining):
            ends = (
                (np.maximum(row, column), np.minimum(row, column)) if symmetric else (row, column)
            )
            for block in print_rows(
                [*(np.add(end, 1, dtype=np.int64) for end in ends), *weights], " "
            ):
                sink.write(block)
                job.checkpoint()
            written += len(row)
        _check_count(path, "entries", written, num_edges)


@kernel
def _print_lists(
    place: Int64Array, ends: Int64Array, neighbours: Int64Array, weights: Int64Array, out: Bytes
) -> int:
    """Fill `out`, going on from `place` (a list and an arc), and give the bytes printed."""
    line, arc, at = place[0], place[1], 0
    while line < len(ends) and at + _LONGEST_ARC <= len(out):
        if arc == ends[line]:
            out[at] = LF
            line, at = line + 1, at + 1
            continue
        at = print_integer(out, at, neighbours[arc] + 1, True)
        if len(weights):
            out[at] = SPACE
            at = print_integer(out, at + 1, weights[arc], True)
        arc += 1
        out[at] = SPACE
        at += arc < ends[line]
    place[0], place[1] = line, arc
    return at


def _metis_weights(path: PathLike, weights: Array) -> Int64Array:
    """METIS refuses a weight of 0, and as it is usually built it holds 32-bit integers."""
    if len(odd := weights[(weights < 1) | (weights >= 2**31) | (weights != np.rint(weights))]):
        raise UsageError(
            f"{path}: METIS holds only whole weights from 1 to 2^31 - 1, not {odd[0]}; "
            "write .mtx or .csv instead"
        )
    return weights.astype(np.int64)


def write_metis(
    path: PathLike, num_vertices: int, num_edges: int, batches: Iterable[Sequence[Array]], job: Job
) -> None:
    """Write batches of (degrees, neighbours[, weights]) in vertex order, numbered from 0.

    Each edge must be in the lists of both its ends; `num_edges` counts it once.
    """
    job.prepare(_print_lists)
    remaining, lists, arcs = iter(batches), 0, 0
    first = next(remaining, [np.empty(0, np.int64)] * 2)
    out = job.memory.array(_BLOCK_BYTES, np.uint8, fill=None)
    with job.memory.reserve(TEXT_WORKING_BYTES, "writing METIS"), open_output(path) as sink:
        sink.write(f"{num_vertices} {num_edges}{' 1' * (len(first) > 2)}\n".encode())
        for degrees, neighbours, *weighted in itertools.chain([first], remaining):
            for column in (neighbours, *weighted):
                _check_count(path, "neighbours in a batch", len(column), int(degrees.sum()))
            weights = _metis_weights(path, weighted[0]) if weighted else np.empty(0, np.int64)
            place, ends = np.zeros(2, np.int64), np.cumsum(degrees, dtype=np.int64)
            neighbours = neighbours.astype(np.int64)
            while place[0] < len(ends):
                sink.write(out[: _print_lists(place, ends, neighbours, weights, out)].data)
                job.checkpoint()
            lists, arcs = lists + len(degrees), arcs + len(neighbours)
        _check_count(path, "vertices", lists, num_vertices)
        _check_count(path, "arcs", arcs, 2 * num_edges)
