"""Add to a graph the vertices that exist even with no edge."""

import dataclasses
import hashlib
import os
from collections.abc import Iterator
from typing import Any

from bigkecc.formats.batch import EdgeBatch, EdgeSource, VertexBatch
from bigkecc.formats.options import VertexListOptions
from bigkecc.formats.read import read_edges
from bigkecc.formats.tables.memory import edges_from
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.job import Job


def open_vertices(vertices: Any, options: VertexListOptions) -> EdgeSource:
    """A file of vertices, a table with a column of them, or any collection of ids."""
    if isinstance(vertices, str | os.PathLike):
        return read_edges([vertices], options)
    if not hasattr(vertices, "columns"):
        # A single column may have an Arrow stream too, but not one of rows.
        for method in ("to_pylist", "to_list", "keys"):
            if hasattr(vertices, method):
                vertices = getattr(vertices, method)()
                break
    try:
        return edges_from(vertices, options)
    except UsageError:
        raise UsageError(f"vertices takes a path or ids, not {vertices!r:.60}") from None


def with_vertices(edges: EdgeSource, vertices: Any, options: VertexListOptions) -> EdgeSource:
    """These edges, and these vertices. The vertices are read first, so their faults show early."""
    listed = open_vertices(vertices, options)

    def batches(job: Job) -> Iterator[EdgeBatch | VertexBatch]:
        try:
            for batch in listed.batches(job):
                yield VertexBatch(batch.source) if isinstance(batch, EdgeBatch) else batch
        except InputError as error:
            raise InputError(str(error).replace("the edges", "the vertices", 1)) from None
        yield from edges.batches(job)
        both.notes = edges.notes + listed.notes
        both.symmetric = edges.symmetric
        both.skipped_rows = edges.skipped_rows + listed.skipped_rows

    both = dataclasses.replace(
        edges,
        batches=batches,
        working_bytes=max(edges.working_bytes, listed.working_bytes),
        kernels=edges.kernels + listed.kernels,
        fingerprint=None,
        id_bound=None,
        total=None,
    )
    if edges.total is not None and listed.total is not None and edges.unit == listed.unit:
        both.total = edges.total + listed.total
    if edges.fingerprint and listed.fingerprint:
        both.fingerprint = hashlib.sha256(
            (edges.fingerprint + listed.fingerprint).encode()
        ).hexdigest()
    return both
