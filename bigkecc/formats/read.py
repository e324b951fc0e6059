"""Files of any supported format as one stream of edges."""

import dataclasses
import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bigkecc.formats.batch import EdgeBatch, EdgeSource, Filtered, IdColumn, VertexBatch
from bigkecc.formats.inputs.finding import STDIN, archive_kind, find_files, members, open_file
from bigkecc.formats.inputs.stream import Stream, decompressed
from bigkecc.formats.options import ReadOptions, VertexListOptions
from bigkecc.formats.recognise import open_stream, raw_format
from bigkecc.formats.tables.arrow_files import allow_for_tables
from bigkecc.formats.writing.output import split_suffix
from bigkecc.runtime.arrays import Array, Int64Array
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job

_MOST_NOTES = 20
_LONG_ROW_BYTES = 64


def read_edges(inputs: Sequence[PathLike], options: ReadOptions) -> EdgeSource:
    """The edges of files, globs, directories, archives, named pipes and "-" (standard input).

    A missing file fails at once, as does a first file whose first rows make no sense. Pipes are
    not touched until the batches are drawn.
    """
    notes: list[str] = []
    files = find_files([inputs] if isinstance(inputs, str | os.PathLike) else inputs, notes)

    def batches(job: Job) -> Iterator[EdgeBatch | VertexBatch]:
        reader = Reader(source, options, job)
        yield from reader.batches(map(Extent, files))
        report_findings(reader.findings, source)

    source = EdgeSource(
        batches,
        files,
        weighted=options.weight is not None,
        weight_scale=options.weight_scale or 1.0,
        unit="B",
        notes=notes,
    )
    regular = [file for file in files if file != STDIN and os.path.isfile(file)]
    if regular and (first := peek_file(regular[0], options)):
        source.kernels, source.working_bytes = first.kernels, first.working_bytes
        source.symmetric, source.expected_rows = first.symmetric, first.expected_rows
        source.id_bound = first.id_bound if len(files) == 1 else None
    allow_for_tables(source, regular, options)
    if regular == files:
        states = [
            (os.path.abspath(file), os.path.getsize(file), os.stat(file).st_mtime_ns)
            for file in files
        ]
        source.total = sum(size for _, size, _ in states)
        source.expected_rows = source.expected_rows or source.total // _LONG_ROW_BYTES
        source.fingerprint = hashlib.sha256(ascii((states, options)).encode()).hexdigest()
    return source


def _is_bare(file: str, options: ReadOptions) -> bool:
    """Raw pairs may start with any bytes, so only a suffix can show that they are compressed."""
    return raw_format(file, options) is not None and not split_suffix(file)[1]


def peek_file(file: str, options: ReadOptions) -> EdgeSource | None:
    """What a regular file's start shows of it, unless it is an archive. Not for drawing batches."""
    with open_file(file) as raw:
        stream = raw if _is_bare(file, options) else decompressed(raw)
        return open_stream(stream, options) if archive_kind(stream) is None else None


class Extent(NamedTuple):
    """A file, or one of several slices of it."""

    file: str
    slice: int = 0
    slices: int = 1


@dataclasses.dataclass
class Findings:
    """What one stream, or one slice of it, has to report."""

    name: str
    notes: list[str]
    symmetric: bool
    skipped_rows: int
    zero_weights: int
    tally: Int64Array | None
    filtered: Filtered


class Reader:
    """Reads extents in turn, and gathers their `findings`. Notes on archives go to `source`."""

    def __init__(self, source: EdgeSource, options: ReadOptions, job: Job) -> None:
        self._source, self._options, self._job = source, options, job
        self.findings: list[Findings] = []

    def batches(self, extents: Iterable[Extent]) -> Iterator[EdgeBatch | VertexBatch]:
        for extent in extents:
            with open_file(extent.file) as raw:
                done = 0
                streams = members(raw, self._job.tmp, self._source.notes, self._job.memory)
                for stream in [raw] if _is_bare(extent.file, self._options) else streams:
                    for batch in self._stream_batches(stream, extent):
                        position = max(done, raw.below.tell()) if raw.path else raw.count
                        self._job.advance(position - done)
                        done = position
                        yield batch
                        del batch
                if raw.path:
                    self._job.advance(max(0, os.fstat(raw.below.fileno()).st_size - done))

    def _stream_batches(self, stream: Stream, extent: Extent) -> Iterator[EdgeBatch | VertexBatch]:
        part, zeros = open_stream(stream, self._options), 0
        if extent.slices > 1:
            if part.narrow is None:
                raise InputError(f"{stream.name}: changed while it was being read; run again")
            part.narrow(extent.slice, extent.slices)
        excess = max(0, part.working_bytes - self._source.working_bytes)
        with self._job.memory.reserve(excess, f"reading {stream.name}"):
            for batch in part.batches(self._job):
                if isinstance(batch, EdgeBatch) and len(batch.source) == 0:
                    continue
                if self._options.weight_scale and isinstance(batch, EdgeBatch):
                    zeros += int(np.count_nonzero(batch.capacity == 0))
                if isinstance(self._options, VertexListOptions) and isinstance(batch, EdgeBatch):
                    batch = VertexBatch(batch.source)
                yield batch
                del batch
        self.findings.append(
            Findings(
                stream.name,
                part.notes,
                part.symmetric,
                part.skipped_rows,
                zeros,
                part.tally,
                part.filtered,
            )
        )


def report_findings(findings: list[Findings], source: EdgeSource) -> None:
    """Complete `source` with the findings of all its streams."""
    source.symmetric = all(found.symmetric for found in findings)
    source.skipped_rows += sum(found.skipped_rows for found in findings)
    noted: dict[str, list[str]] = {}
    for found in findings:
        for note in dict.fromkeys(found.notes):
            noted.setdefault(note, []).append(found.name)
    for note, names in list(noted.items())[:_MOST_NOTES]:
        others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
        source.notes.append(f"{names[0]}{others}: {note}")
    if len(noted) > _MOST_NOTES:
        source.notes.append(f"{len(noted) - _MOST_NOTES:,} more notes on other files are not shown")
    for found in findings:
        source.filtered.add(*dataclasses.astuple(found.filtered))
    source.notes += source.filtered.notes()
    if zeros := sum(found.zero_weights for found in findings):
        source.notes.append(
            f"{zeros:,} weights are 0 once rounded; a larger --weight-scale keeps more"
        )


def read_columns(
    path: PathLike, options: ReadOptions, job: Job
) -> Iterator[tuple[IdColumn, IdColumn]]:
    """Two columns of a table of pairs, clusters or results, with its rows in order."""
    if options.where or options.vertices is not None:
        flag = "--where" if options.where else "--vertices"
        raise UsageError(f"{flag} describes a graph, and does not apply to {os.fspath(path)}")
    source = read_edges([path], dataclasses.replace(options, weight=None, weight_scale=None))
    with job.memory.reserve(source.working_bytes, f"reading {os.fspath(path)}"):
        for batch in source.batches(job):
            if isinstance(batch, EdgeBatch):
                yield batch.source, batch.target
    # The first note only describes the layout; the others are doubts and skipped rows.
    for note in source.notes[1:]:
        job.say(note)


def read_vertices(path: PathLike, job: Job) -> Iterator[IdColumn]:
    """The ids of a list of vertices, or of a table with a column of them."""
    source = read_edges([path], VertexListOptions())
    with job.memory.reserve(source.working_bytes, f"reading {os.fspath(path)}"):
        for batch in source.batches(job):
            if isinstance(batch, VertexBatch):
                yield batch.ids


def read_component(path: PathLike, component: str, job: Job) -> Array:
    """The ids that a `vertex,component` table puts in one component."""

    def plain(column: IdColumn) -> Array:
        return column if isinstance(column, np.ndarray) else np.array(column.to_pylist(), object)

    number = int(component) if component.removeprefix("-").isdecimal() else None
    found = []
    for vertices, labels in read_columns(path, ReadOptions(), job):
        chosen = plain(labels) == (number if isinstance(labels, np.ndarray) else component)
        if chosen.any():
            found.append(plain(vertices)[chosen])
    if not found:
        raise InputError(f"{os.fspath(path)} has no component {component}")
    ids = np.concatenate(found, dtype=None if len({ids.dtype for ids in found}) == 1 else object)
    return job.memory.attach(ids, ids.nbytes, "the component's ids")
