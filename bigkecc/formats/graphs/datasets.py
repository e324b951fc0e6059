"""The files of OGB and LDBC Graphalytics data sets, which keep vertices apart from edges."""

import dataclasses
import os
import re
from collections.abc import Callable, Iterator

from bigkecc.formats.batch import EdgeBatch, EdgeSource, VertexBatch
from bigkecc.formats.graphs.declared import declared_count, with_vertices
from bigkecc.formats.inputs.stream import Stream
from bigkecc.formats.inputs.urls import on_disk
from bigkecc.formats.options import ReadOptions, VertexListOptions
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import Job

Opener = Callable[[Stream, ReadOptions], EdgeSource]

_FILE = re.compile(
    r"(.*[/:]|)(num-node-list\.csv|edge\.csv|[^/]+(?:\.[ev]|-v\.parquet))(\.(?:gz|bz2|xz|zst)|)"
)


def _open_count(stream: Stream) -> EdgeSource:
    counts = stream.peek(1024).split()
    if len(counts) != 1 or not re.fullmatch(rb"\d{1,30}", counts[0]):
        raise InputError(
            f"{stream.name}: does not hold one count of vertices; a set of several OGB graphs, "
            "each numbered from 0, cannot be read as one"
        )
    count = declared_count(stream.name, int(counts[0]))
    source = EdgeSource(lambda _job: iter(()), [stream.name], symmetric=True)
    source.notes.append(f"OGB's count of vertices, {count:,}, numbered from 0")
    return with_vertices(source, range(count))


def _open_vertices(stream: Stream, open_table: Opener) -> EdgeSource:
    def batches(job: Job) -> Iterator[VertexBatch]:
        for batch in read(job):
            yield VertexBatch(batch.source) if isinstance(batch, EdgeBatch) else batch
        source.notes[:1] = ["a list of vertices"]

    source = open_table(stream, VertexListOptions())
    read, source.batches, source.narrow, source.symmetric = source.batches, batches, None, True
    return source


def open_dataset_file(
    stream: Stream, options: ReadOptions, open_other: Opener
) -> EdgeSource | None:
    """The stream's content if its name, and the files beside it, show it to be of such a set."""
    file = on_disk(stream.name)
    if not (match := _FILE.fullmatch(file)) or isinstance(options, VertexListOptions):
        return None
    folder, name, packed = match.groups()

    def beside(other: str) -> bool:
        """An archive cannot be asked, but its members were chosen in pairs."""
        paths = (folder + other + suffix for suffix in ("", packed))
        return any(map(os.path.exists, paths)) or not os.path.exists(file)

    if name == "num-node-list.csv":
        return _open_count(stream)
    if name.endswith((".v", "-v.parquet")):
        paired = beside(re.sub(r"v(?=(\.parquet)?$)", "e", name))
        return _open_vertices(stream, open_other) if paired else None
    paired = beside(name[:-1] + "v") if name.endswith(".e") else folder.endswith("raw/")
    paired |= name == "edge.csv" and os.path.exists(f"{folder}num-node-list.csv{packed}")
    if paired and options.header is None and re.match(rb"\d+[ ,]\d+\s", stream.peek(64)):
        plain = dataclasses.replace(options, header=False, columns=options.columns or (1, 2))
        return open_other(stream, plain)
    return None
