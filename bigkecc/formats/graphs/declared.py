"""Edge lists under a header that says what they are: Matrix Market, DIMACS and KONECT."""

import dataclasses
import re
from collections.abc import Iterator

import numpy as np

from bigkecc.formats.batch import MAX_VERTICES, EdgeBatch, EdgeSource, VertexBatch
from bigkecc.formats.inputs.stream import Stream
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables.columns import BATCH_ROWS
from bigkecc.formats.tables.names import Columns
from bigkecc.formats.text.layout import Layout, detect_layout
from bigkecc.formats.text.rows import TextRows
from bigkecc.formats.text.sample import first_line
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import Job

MATRIX_BANNER = re.compile(rb"\s*%+\s*MatrixMarket([^\r\n]*)", re.IGNORECASE)
KONECT_BANNER = re.compile(rb"\s*%[ \t]*(sym|asym|bip)\b")
DIMACS_PROBLEM = re.compile(rb"p\s+([a-z]+)\s+(\d{1,30})\s+(\d{1,30})")

_TWO_SIDES = "it is bipartite, so vertex j of the second column is named -j"


def declared_count(place: str, count: int) -> int:
    """A header's number of vertices, if it is within the limit."""
    if count > MAX_VERTICES:
        raise InputError(f"{place}: declares {count:,} vertices; the limit is {MAX_VERTICES:,}")
    return count


def vertex_range(first: int, count: int, sign: int = 1) -> Iterator[VertexBatch]:
    """Declared vertices. Readers give them last, so that a false header costs nothing."""
    for start in range(first, first + count, BATCH_ROWS):
        stop = min(first + count, start + BATCH_ROWS)
        yield VertexBatch(sign * np.arange(start, stop, dtype=np.int64))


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


def _second_side(name: str, batch: EdgeBatch) -> EdgeBatch:
    ends = batch.source, batch.target
    if not all(
        isinstance(ids, np.ndarray) and ids.dtype == np.int64 and ids.min() > 0 for ids in ends
    ):
        raise InputError(
            f"{name}: a bipartite graph's ids must count from 1; or give --format text"
        )
    return dataclasses.replace(batch, target=-batch.target)


def _counted_rows(
    stream: Stream, layout: Layout, options: ReadOptions, counts: list[int], notes: list[str]
) -> EdgeSource:
    """Rows of declared vertices. `counts` is the declared number of rows, then others that do."""
    sources, targets = layout.largest_ids

    def batches(job: Job) -> Iterator[EdgeBatch | VertexBatch]:
        found = 0
        for batch in rows.batches(job):
            found += len(batch.source)
            yield batch if sources == targets else _second_side(stream.name, batch)
        skipped = source.skipped_rows
        if (found and not sources) or not any(
            found <= count <= found + skipped for count in counts
        ):
            raise InputError(
                f"{stream.name}: has {found:,} entries where its header declares {counts[0]:,}; "
                "it is cut off or was edited: get it again, or correct the header"
            )
        yield from vertex_range(1, sources)
        yield from vertex_range(1, 0 if sources == targets else targets, sign=-1)

    source = EdgeSource(batches, [stream.name], notes=notes)
    rows: TextRows = TextRows(stream, layout, options, source)
    return source


def open_matrix_market(stream: Stream, options: ReadOptions) -> EdgeSource:
    """A sparse matrix: each stored entry is an edge."""
    banner = MATRIX_BANNER.match(stream.peek(1024))
    words = banner[1].lower().split() if banner else [b"real"]
    if b"array" in words:
        raise InputError(f"{stream.name}: is a dense matrix; save it in coordinate form")
    text, end, line = first_line(stream, b"%")
    place = f"{stream.name}, line {line}"
    if not re.fullmatch(rb"\d{1,30}\s+\d{1,30}\s+\d{1,30}", text):
        raise InputError(f"{place}: expected Matrix Market's line of rows, columns and entries")
    height, width, entries = map(int, text.split())
    declared_count(place, height if height == width else height + width)
    symmetric = bool({b"symmetric", b"skew-symmetric", b"hermitian"} & set(words))
    if (symmetric and height != width) or (entries and not height * width):
        raise InputError(f"{place}: a {height} by {width} matrix cannot be what the header says")
    notes = [f"Matrix Market, {'symmetric (undirected)' if symmetric else 'general'}"]
    notes += [_TWO_SIDES] * (height != width)
    real = not {b"pattern", b"complex"} & set(words)
    weighted = reads_weights(stream.name, "Matrix Market", real, options, notes)
    layout = Layout(columns=Columns(0, 1, 2 if weighted else -1), largest_ids=(height, width))
    layout.start, layout.first_line = end, line + 1
    layout.clean = not (weighted and b"real" in words)
    source = _counted_rows(stream, layout, options, [entries], notes)
    source.symmetric = symmetric
    return source


def open_dimacs(stream: Stream, options: ReadOptions) -> EdgeSource:
    """`p edge`, `p sp`, `p max` or `p min` with tagged lines, or PACE's untagged variant."""
    text, end, line = first_line(stream, b"c")
    place = f"{stream.name}, line {line}"
    if not (problem := DIMACS_PROBLEM.fullmatch(text)) or problem[1] == b"cnf":
        raise InputError(f"{place}: expected a DIMACS graph's problem line, like 'p edge 5 7'")
    vertices, entries = declared_count(place, int(problem[2])), int(problem[3])
    stream.read(end)
    fields = first_line(stream, b"cn")[0].split() or [b"e", b"", b"", b""]
    first = int(fields[0] in (b"a", b"e"))
    symmetric = fields[0] != b"a"
    notes = [f"DIMACS, {'undirected' if symmetric else 'with arcs'}"]
    weight = 4 if problem[1] == b"min" else first + 2
    weighted = reads_weights(stream.name, "DIMACS", len(fields) > weight, options, notes)
    layout = Layout(columns=Columns(first, first + 1, weight if weighted else -1), marks="cn")
    layout.largest_ids, layout.first_line, layout.clean = (vertices, vertices), line + 1, False
    # Colouring benchmarks disagree on whether an edge counts once or from both ends.
    counts = [entries, 2 * entries, entries // 2 if entries % 2 == 0 else entries]
    source = _counted_rows(stream, layout, options, counts if symmetric else counts[:1], notes)
    source.symmetric = symmetric
    return source


def open_konect(stream: Stream, options: ReadOptions) -> EdgeSource:
    """A KONECT `out.*` file: ids, then perhaps a weight and a time."""
    banner = KONECT_BANNER.match(stream.peek(1024))
    kind = banner[1].decode() if banner else "asym"

    def batches(job: Job) -> Iterator[EdgeBatch]:
        for batch in rows.batches(job):
            yield _second_side(stream.name, batch) if kind == "bip" else batch

    source = EdgeSource(batches, [stream.name], symmetric=kind == "sym")
    fixed = dataclasses.replace(
        options,
        columns=options.columns or (1, 2),
        delimiter=options.delimiter or " ",
        header=bool(options.header),
    )
    layout = detect_layout(stream, fixed, source.notes)
    source.notes[0] = f"KONECT ({'undirected' if kind == 'sym' else kind}), {source.notes[0]}"
    source.notes += [_TWO_SIDES] * (kind == "bip")
    rows: TextRows = TextRows(stream, layout, options, source)
    return source
