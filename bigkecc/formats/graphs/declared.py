"""Edge lists under a header that says what they are: Matrix Market and DIMACS."""

import dataclasses
import itertools
import re
from collections.abc import Iterator

import numpy as np

from bigkecc.formats.batch import MAX_VERTICES, EdgeBatch, EdgeSource, IdBound, VertexBatch
from bigkecc.formats.inputs.stream import Stream
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables.columns import BATCH_ROWS
from bigkecc.formats.tables.names import Columns
from bigkecc.formats.text.layout import Layout
from bigkecc.formats.text.rows import TextRows
from bigkecc.formats.text.sample import first_line
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import Job

# A banner is known behind what editors and terminals add, as its file would pass for an edge list.
_NOISE = rb'(?:[\s"]|\xc2\xa0|\x1b\[[\d;]*m)*+'
_COMMENTS_ABOVE = rb"(?:(?:\s*+[%#][^\r\n]*+)+?(?=\s+%%MatrixMarket matrix ))??"
MATRIX_BANNER = re.compile(_COMMENTS_ABOVE + _NOISE + rb"%+\s*MatrixMarket([^\r\n]*)", re.I)
KONECT_BANNER = re.compile(_NOISE + rb"%(?:[ \t]|\xc2\xa0)*(sym|asym|bip)\b", re.IGNORECASE)
DIMACS_PROBLEM = re.compile(rb"p\s+([a-z]+)\s+(\d{1,30})\s+(\d{1,30})(?:\s.*)?", re.IGNORECASE)
DIMACS_COMMENTS = b"cC#%"

TWO_SIDES = "it is bipartite, so vertex j of the second column is named -j"

_NOT_EDGES = DIMACS_COMMENTS + b"ndvxNDVX"
"""Tags of DIMACS lines on vertices, their places, and the generator."""
_SYMMETRIES = {b"symmetric", b"skew-symmetric", b"hermitian"}
_SIZES = re.compile(rb"(\d{1,30})\s+(\d{1,30})\s+(\d{1,30})")
_COMMENTED_SIZES = re.compile(rb"%+[ \t]*(\d{1,30})[ \t]+(\d{1,30})[ \t]+(\d{1,30})[ \t]*")
_SAMPLE_BYTES = 1 << 16
# What a conversion holds for each vertex, and for the batches that it is numbering.
_VERTEX_BYTES, _NUMBERING_BYTES = 24, 32 << 20


def declared_count(place: str, count: int) -> int:
    """A header's number of vertices, if it is within the limit."""
    if count > MAX_VERTICES:
        raise InputError(f"{place}: declares {count:,} vertices; the limit is {MAX_VERTICES:,}")
    return count


def with_vertices(source: EdgeSource, *sides: range) -> EdgeSource:
    """Add declared vertices to a source. They come last, so that a false header costs nothing."""
    edges, count = source.batches, sum(map(len, sides))
    purpose = f"the {count:,} vertices that {source.names[0]} declares"

    def batches(job: Job) -> Iterator[EdgeBatch | VertexBatch]:
        size = _VERTEX_BYTES * count
        fits = size <= job.memory.limit
        # A short file is read first, as its header may prove false.
        yield from itertools.islice(edges(job), None if fits else 2)
        if not fits:
            raise job.memory.refusal(size + _NUMBERING_BYTES, purpose)
        for side in sides:
            for start in range(0, len(side), BATCH_ROWS):
                ids = side[start : start + BATCH_ROWS]
                yield VertexBatch(np.arange(ids.start, ids.stop, ids.step, dtype=np.int64))

    source.batches, source.id_bound = batches, IdBound(count, None, purpose)
    return source


def reads_weights(
    name: str, kind: str, present: bool, options: ReadOptions, notes: list[str]
) -> bool:
    """Whether to read the weights of a format whose columns are fixed."""
    if options.columns not in (None, (1, 2)) or options.weight not in (None, "native", "weight", 3):
        raise InputError(f"{name}: {kind} has no columns to choose; only --weight native applies")
    if options.weight is not None and not present:
        raise InputError(f"{name}: this {kind} file has no real weights; leave out --weight")
    if present and options.weight is None:
        notes.append("ignored its weights (--weight native reads them)")
    return options.weight is not None


def second_side(name: str, batch: EdgeBatch) -> EdgeBatch:
    ends = batch.source, batch.target
    if not all(
        isinstance(ids, np.ndarray) and ids.dtype == np.int64 and ids.min() > 0 for ids in ends
    ):
        raise InputError(
            f"{name}: a bipartite graph's ids must count from 1; or give --format text"
        )
    return dataclasses.replace(batch, target=-batch.target)


def _counted_rows(
    stream: Stream,
    layout: Layout,
    options: ReadOptions,
    entries: int,
    notes: list[str],
    either_end: bool = False,
) -> EdgeSource:
    """Rows of declared vertices. With `either_end`, an edge may count or be listed twice."""
    sources, targets = layout.largest_ids

    def batches(job: Job) -> Iterator[EdgeBatch]:
        found = 0
        for batch in rows.batches(job):
            found += len(batch.source)
            yield batch if sources == targets else second_side(stream.name, batch)
        listed = range(found, found + source.skipped_rows + 1)
        if entries in listed and (sources or not found):
            return
        fault = f"has {found:,} entries where its header declares {entries:,}"
        way_out = "get it again, or correct the header"
        if either_end and entries and 2 * entries in listed:
            return notes.append(f"{fault}, as when each edge is listed from both ends")
        if either_end and entries % 2 == 0 and entries // 2 in listed and sources:
            if options.on_bad_row == "skip":
                return notes.append(f"{fault}, as when each edge is counted at both ends")
            way_out += ". If that counts each edge at both ends, give --on-bad-row skip"
        raise InputError(f"{stream.name}: {fault}; it is cut off or was edited: {way_out}")

    source = EdgeSource(batches, [stream.name], notes=notes)
    rows: TextRows = TextRows(stream, layout, options, source)
    second = range(-1, -1 - targets, -1) if sources != targets else range(0)
    return with_vertices(source, range(1, sources + 1), second)


def _describes(sizes: re.Match[bytes], body: bytes) -> bool:
    """Whether these could be the rows, columns and entries of a matrix that starts with `body`."""
    height, width, entries = map(int, sizes.groups())
    found = re.findall(rb"(?:\A|[\r\n])[ \t]*(\d{1,30})[ \t]+(\d{1,30})", body)
    counted = len(found) == entries if len(body) < _SAMPLE_BYTES else len(found) <= entries
    return counted and all(int(row) <= height and int(column) <= width for row, column in found)


def _size_line(stream: Stream, notes: list[str]) -> tuple[re.Match[bytes], int, int]:
    """The sizes, the offset after their line, and its number. Some writers make it a comment."""
    text, end, line = first_line(stream, b"%")
    sizes, head, start = _SIZES.fullmatch(text), stream.peek(end + _SAMPLE_BYTES), 0
    if sizes and _describes(sizes, head[end:]):
        return sizes, end, line
    for number, comment in enumerate(head[:end].splitlines(keepends=True), 1):
        start += len(comment)
        commented = _COMMENTED_SIZES.fullmatch(comment.strip())
        body = head[end:] if not text else text + b"\n" + head[end:]
        if commented and (not sizes or _describes(commented, body)):
            notes.append(f"took the comment on line {number} for the line of sizes")
            return commented, start, number
    if not sizes:
        raise InputError(
            f"{stream.name}, line {line}: expected Matrix Market's line of rows, columns "
            "and entries"
        )
    return sizes, end, line


def open_matrix_market(stream: Stream, options: ReadOptions) -> EdgeSource:
    """A sparse matrix: each stored entry is an edge."""
    banner = MATRIX_BANNER.match(stream.peek(1024))
    words = re.findall(rb"[a-z-]+", banner[1].lower()) if banner else [b"real"]
    if b"array" in words:
        raise InputError(f"{stream.name}: is a dense matrix; save it in coordinate form")
    symmetric = bool(_SYMMETRIES & set(words))
    notes = [f"Matrix Market, {'symmetric (undirected)' if symmetric else 'general'}"]
    if banner and not symmetric and b"general" not in words:
        notes.append("its banner names no known symmetry, so each entry is one arc")
    sizes, end, line = _size_line(stream, notes)
    place = f"{stream.name}, line {line}"
    height, width, entries = map(int, sizes.groups())
    declared_count(place, height if height == width else height + width)
    if (symmetric and height != width) or (entries and not height * width):
        raise InputError(f"{place}: a {height} by {width} matrix cannot be what the header says")
    notes += [TWO_SIDES] * (height != width)
    real = not {b"pattern", b"complex"} & set(words)
    weighted = reads_weights(stream.name, "Matrix Market", real, options, notes)
    layout = Layout(columns=Columns(0, 1, 2 if weighted else -1), largest_ids=(height, width))
    layout.start, layout.first_line = end, line + 1
    layout.clean = not (weighted and b"real" in words)
    source = _counted_rows(stream, layout, options, entries, notes)
    source.symmetric = symmetric
    return source


def open_dimacs(stream: Stream, options: ReadOptions) -> EdgeSource:
    """`p edge`, `p sp`, `p max` or `p min` with tagged lines, or PACE's untagged variant."""
    text, end, line = first_line(stream, DIMACS_COMMENTS)
    place = f"{stream.name}, line {line}"
    if not (problem := DIMACS_PROBLEM.fullmatch(text.lower())) or problem[1] == b"cnf":
        raise InputError(f"{place}: expected a DIMACS graph's problem line, like 'p edge 5 7'")
    vertices, entries = declared_count(place, int(problem[2])), int(problem[3])
    stream.read(end)
    fields = first_line(stream, _NOT_EDGES)[0].lower().split() or [b"e", b"", b"", b""]
    first = int(fields[0] in (b"a", b"e"))
    symmetric = fields[0] != b"a"
    notes = [f"DIMACS, {'undirected' if symmetric else 'with arcs'}"]
    weight = 4 if problem[1] == b"min" else first + 2
    weighted = reads_weights(stream.name, "DIMACS", len(fields) > weight, options, notes)
    layout = Layout(columns=Columns(first, first + 1, weight if weighted else -1))
    layout.marks = _NOT_EDGES.decode()
    layout.largest_ids, layout.first_line, layout.clean = (vertices, vertices), line + 1, False
    # Colouring benchmarks disagree on whether an edge counts once or from both ends.
    source = _counted_rows(stream, layout, options, entries, notes, either_end=symmetric)
    source.symmetric = symmetric
    return source
