"""The subgraph on some of a store's vertices, as a store of its own."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from bigkecc.formats.read import read_vertices
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.errors import UnknownVertexError, UsageError
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job
from bigkecc.store import arcs
from bigkecc.store.build import conversion, id_table
from bigkecc.store.components import Components
from bigkecc.store.edge_rows import store_source
from bigkecc.store.group_writer import check_target
from bigkecc.store.ids import is_single, plain_id
from bigkecc.store.lists import lists_bytes
from bigkecc.store.results import id_batch_bytes
from bigkecc.store.store import Store

_STEP = 1 << 15


def _columns(vertices: Any) -> Iterator[Any]:
    if isinstance(vertices, Components):
        members = vertices._members
        return (
            vertices._ids.take(members[at : at + _STEP]) for at in range(0, len(members), _STEP)
        )
    if hasattr(vertices, "columns"):
        raise UsageError("expected ids, not a table; give its column of vertices")
    if not (isinstance(vertices, np.ndarray) and vertices.ndim):
        single = is_single(vertices) and not isinstance(vertices, Iterator)
        vertices = [vertices] if single else list(vertices)
    return (vertices[at : at + _STEP] for at in range(0, len(vertices), _STEP))


def mark(store: Store, vertices: Any, label: Int32Array) -> None:
    """Set `label` to 0 for these ids, or for the members of `Components`."""
    for ids in _columns(vertices):
        label[store.ids.vertices(ids)] = 0


def _mark_listed(store: Store, path: PathLike, label: Int32Array, job: Job) -> list[str]:
    """A list may name vertices with no edge, which an edge list cannot; give a note on those."""
    rows, unknown, first = 0, 0, None
    for ids in read_vertices(path, job):
        found = store.ids.find(ids)
        label[found[found >= 0]] = 0
        missing = np.flatnonzero(found < 0)
        if len(missing) and not unknown:
            first = plain_id(ids[int(missing[0])])
        rows, unknown = rows + len(found), unknown + len(missing)
    if not unknown:
        return []
    fact = f"{path}: the graph lacks {unknown:,} of these {rows:,} vertices, such as {first!r:.60}"
    if 2 * unknown >= rows:
        raise UnknownVertexError(f"{fact}; is it a list for another graph?")
    return [f"{fact}; they were left out"]


def prepare_subgraph(store: Store, job: Job) -> None:
    """How many vertices are kept is known only late, so a refusal names the budget for all."""
    conversion.prepare(job, arcs)
    size, text_bytes = store.num_vertices, store.group["ids"].nbytes if store.ids.is_text else None
    least = 4 * size + id_batch_bytes(store.ids) + lists_bytes(store, streaming=True)
    least += conversion.LEAST_BYTES
    worst = least + id_table.peak_bytes(size + job.limits.batch_rows, text_bytes)
    job.expect(least, worst, f"a subgraph of {size:,} vertices")


def write_subgraph(
    store: Store, vertices: Any, output: PathLike | None, force: bool, job: Job
) -> Store:
    if output is not None:
        check_target(output, force)
    prepare_subgraph(store, job)
    label = job.memory.array(store.num_vertices, np.int32, -1)
    source = store_source(store, label)
    with job.memory.reserve(store.ids.nbytes, "the vertex ids"), job.phase("select", unit="B"):
        if isinstance(vertices, str | os.PathLike):
            source.notes += job.call(_mark_listed, store, vertices, label, job)
        else:
            mark(store, vertices, label)
        store.ids.release()
    building = conversion.Conversion(source, store.directed)
    return building.to_temporary(job) if output is None else building.to_path(output, force, job)
