"""METIS (Chaco) adjacency lists: line v has the neighbours of vertex v, counted from 1.

Each edge is listed from both ends and given once, from its lower end. A checksum that the two
listings of each edge cancel shows, in constant memory, whether the lists agree. Lines may be of
any length, as the scanner keeps its place between blocks.
"""

# ruff: noqa: SIM109 (compiled code compares faster than it searches a tuple)

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bigkecc.formats.batch import EdgeBatch, EdgeSource
from bigkecc.formats.generating.draws import draw
from bigkecc.formats.graphs.declared import declared_count, reads_weights, with_vertices
from bigkecc.formats.inputs.stream import Stream
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables.columns import BATCH_ROWS
from bigkecc.formats.text.numerals import POINT, WEIGHT_FAULTS, read_capacity
from bigkecc.formats.text.sample import first_line
from bigkecc.runtime.arrays import Bytes, Int64Array
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel

LF, CR, SPACE, PERCENT = b"\n\r %"
# Slots of the scanner's state.
_VERTEX, _LINE, _FIELD, _NEIGHBOUR, _IN_COMMENT, _AFTER_CR, _BALANCE, _ARCS, _LOOPS, _FAULT = range(
    10
)
_BAD_NEIGHBOUR, _EXTRA_LINE, _SHORT_LINE = 1, 2, 3
_FAULTS = WEIGHT_FAULTS | {
    _BAD_NEIGHBOUR: "a neighbour is not among the vertices that the header declares",
    _EXTRA_LINE: "there are more lines than the header declares vertices",
    _SHORT_LINE: "a weight is missing",
}
_HEADER = re.compile(rb"(\d{1,30})\s+(\d{1,30})(?:\s+([01]{1,3})(?:\s+(\d{1,6}))?)?")
# A number takes two bytes with its blank, so a block's edges always fit in a batch.
_BLOCK = 2 * BATCH_ROWS
_LONGEST_NUMBER = 1 << 10


class _Header(NamedTuple):
    vertices: int
    edges: int
    leading: int
    """Numbers on a line before its neighbours: the vertex's size and weights."""
    stride: int
    """Numbers for each neighbour: 2 with edge weights, else 1."""


def _parse_header(text: bytes) -> _Header | None:
    if not (match := _HEADER.fullmatch(text)):
        return None
    sizes, weights, edge_weights = (flag == ord("1") for flag in (match[3] or b"").zfill(3))
    leading = sizes + weights * max(1, int(match[4] or 1))
    return _Header(int(match[1]), int(match[2]), leading, 1 + edge_weights)


def looks_like_metis(stream: Stream, named_so: bool) -> bool:
    """Whether the first lines are adjacency lists that agree with each other and the header."""
    text, end, line = first_line(stream, b"%")
    if (header := _parse_header(text)) is None:
        return False
    body = stream.peek(end + (1 << 15))[end:]
    whole = len(body) < 1 << 15
    lines = body.splitlines()
    rows = [row.split() for row in (lines if whole else lines[:-1]) if not row.startswith(b"%")]
    ragged = any(len(row) != len(text.split()) for row in rows if row)
    if named_so and (ragged or not any(rows)):
        return True
    if any(rows[header.vertices :]):
        return False
    lists = [row[header.leading :: header.stride] for row in rows]
    if not all(end.isdigit() and len(end) < 11 for row in lists for end in row):
        return False
    arcs = {(vertex, int(end)) for vertex, row in enumerate(lists, 1) for end in row}
    inner = {(u, v) for u, v in arcs if v <= len(rows)}
    if not arcs or any(u == v or not 1 <= v <= header.vertices for u, v in arcs):
        return False
    if any((v, u) not in inner for u, v in inner):
        return False
    complete = whole and inner == arcs and len(arcs) == 2 * header.edges
    if complete and not ragged and not named_so:
        raise InputError(
            f"{stream.name}, line {line}: this may be a METIS header or an edge; "
            "give --format metis or --format text"
        )
    varied = sum(len(row) != len(text.split()) for row in rows if row) * 2 > len(rows) > 8
    return complete or len(inner) >= 16 or (varied and not whole)


@kernel
def _scan_lists(
    text: Bytes,
    end: int,
    header: _Header,
    scale: float,
    state: Int64Array,
    source: Int64Array,
    target: Int64Array,
    capacity: Int64Array,
) -> int:
    """Read up to `end`, which follows a blank, and give the rows written."""
    at = rows = 0
    while at < end and state[_FAULT] == 0:
        byte, start = text[at], at
        at += 1
        field, vertex = state[_FIELD] - header.leading, state[_VERTEX]
        second_half = byte == LF and state[_AFTER_CR] != 0
        state[_AFTER_CR] = byte == CR
        if (byte == LF or byte == CR) and not second_half:
            if field > 0 and field & (header.stride - 1):
                state[_FAULT] = _SHORT_LINE
                break
            state[_VERTEX] += 1 - state[_IN_COMMENT]
            state[_LINE] += 1
            state[_FIELD] = state[_IN_COMMENT] = 0
        elif byte == PERCENT and state[_FIELD] == 0:
            state[_IN_COMMENT] = 1
        elif byte > SPACE and not state[_IN_COMMENT]:
            while text[at] > SPACE:
                at += 1
            state[_FIELD] += 1
            if vertex > header.vertices:
                state[_FAULT] = _EXTRA_LINE
            if field < 0 or state[_FAULT]:
                continue
            weight = 1
            if field & (header.stride - 1) == 0:
                state[_NEIGHBOUR] = read_capacity(text, start, at, 0.0, POINT)
                if not 1 <= state[_NEIGHBOUR] <= header.vertices:
                    state[_FAULT] = _BAD_NEIGHBOUR
                if header.stride == 2:
                    continue
            elif len(capacity):
                weight = capacity[rows] = read_capacity(text, start, at, scale, POINT)
                state[_FAULT] = min(weight, 0)
            other = state[_NEIGHBOUR]
            state[_ARCS] += 1
            state[_LOOPS] += other == vertex
            mark = draw(draw(min(vertex, other), max(vertex, other)), weight) & ((1 << 61) - 1)
            state[_BALANCE] = (state[_BALANCE] + np.sign(other - vertex) * mark) & ((1 << 61) - 1)
            source[rows], target[rows] = vertex, other
            rows += other >= vertex
    return rows


def _blocks(stream: Stream) -> Iterator[tuple[Bytes, int]]:
    """Blocks of the text, each with an end that follows a blank."""
    rest, last = b"", b"\n"
    while block := stream.read(_BLOCK):
        text, last = rest + block, block[-1:]
        end = max(map(text.rfind, b" \t\r\n")) + 1
        rest = text[end:]
        if len(rest) > _LONGEST_NUMBER:
            raise InputError(f"{stream.name}: has a word too long for METIS; see --format")
        yield np.frombuffer(bytearray(text), np.uint8), end
    if last not in b"\r\n":
        yield np.frombuffer(bytearray(rest + b"\n"), np.uint8), len(rest) + 1


def _check_totals(name: str, header: _Header, state: Int64Array) -> None:
    lists, arcs, loops = int(state[_VERTEX]) - 1, int(state[_ARCS]), int(state[_LOOPS])
    # The last line is empty if its vertex is isolated, and editors drop such a line's break.
    if lists < header.vertices - 1:
        raise InputError(f"{name}: is cut off: it has {lists:,} of {header.vertices:,} lists")
    if state[_BALANCE]:
        raise InputError(
            f"{name}: an edge is missing from one of its ends' lists, or has two weights; "
            "the file is cut off or is not METIS (see --format)"
        )
    if 2 * header.edges not in (arcs - loops, arcs, arcs + loops):
        raise InputError(
            f"{name}: has {arcs // 2:,} edges where its header declares {header.edges:,}; "
            "correct the header"
        )


def open_metis(stream: Stream, options: ReadOptions) -> EdgeSource:
    """A METIS graph. Vertex sizes and weights are passed over."""
    text, end, line = first_line(stream, b"%")
    if (header := _parse_header(text)) is None:
        raise InputError(f"{stream.name}, line {line}: expected a METIS header, like '34 78'")
    declared_count(f"{stream.name}, line {line}", header.vertices)
    notes = ["METIS adjacency lists, undirected; each edge was read once"]
    weighted = reads_weights(stream.name, "METIS", header.stride == 2, options, notes)

    def batches(job: Job) -> Iterator[EdgeBatch]:
        stream.read(end)
        state = np.zeros(_FAULT + 1, np.int64)
        state[_VERTEX], state[_LINE] = 1, line + 1
        shape, scale = header._replace(edges=0), options.weight_scale or 0.0
        for block, size in _blocks(stream):
            room = size // 2 + 1
            ends = np.empty(room, np.int64), np.empty(room, np.int64)
            capacity = np.empty(room * weighted, np.int64)
            rows = _scan_lists(block, size, shape, scale, state, *ends, capacity)
            if state[_FAULT]:
                raise InputError(f"{stream.name}, line {state[_LINE]}: {_FAULTS[state[_FAULT]]}")
            yield EdgeBatch(ends[0][:rows], ends[1][:rows], capacity[:rows] if weighted else None)
            job.checkpoint()
        _check_totals(stream.name, header, state)

    source = EdgeSource(batches, [stream.name], kernels=[_scan_lists], notes=notes, symmetric=True)
    return with_vertices(source, range(1, header.vertices + 1))
