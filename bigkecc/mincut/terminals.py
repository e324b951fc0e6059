"""The sources and the sinks of a cut, from files or collections of ids."""

import os
from typing import Any

import numpy as np

from bigkecc.formats.batch import EdgeBatch
from bigkecc.formats.options import VertexListOptions
from bigkecc.formats.vertices import open_vertices
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.errors import InputError, UnknownVertexError, UsageError
from bigkecc.runtime.job import Job
from bigkecc.store.ids import VertexIds, is_single


def _vertex_set(ids: VertexIds, given: Any, role: str, job: Job) -> Int32Array:
    is_file = isinstance(given, str | os.PathLike)
    name = f"{os.fspath(given)} (the {role})" if is_file else f"the {role}"
    chosen = job.memory.array(ids.count, np.bool_)
    try:
        if is_file or hasattr(given, "columns"):
            listed = open_vertices(given, VertexListOptions())
            with job.memory.reserve(listed.working_bytes + ids.nbytes, f"reading {name}"):
                for batch in listed.batches(job):
                    column = batch.source if isinstance(batch, EdgeBatch) else batch.ids
                    chosen[ids.vertices(column)] = True
        elif is_single(given):
            chosen[ids.vertices([*given] if hasattr(given, "__next__") else [given])] = True
        else:
            chosen[ids.vertices(given)] = True
    except UnknownVertexError as error:
        raise UnknownVertexError(f"{name}: {error}") from None
    if not chosen.any():
        raise InputError(f"{name}: no vertex is listed; a cut needs one or more on each side")
    found = np.flatnonzero(chosen).astype(np.int32)
    return job.memory.attach(found, found.nbytes, name)


def wants_sets(u: Any, v: Any, sources: Any, sinks: Any) -> bool:
    """Whether a cut is asked for between sets."""
    if (sources is None) != (sinks is None):
        raise UsageError("a cut between sets needs both sources and sinks")
    if sources is not None and (u is not None or v is not None):
        raise UsageError("give two vertices, or sources and sinks, but not both")
    return sources is not None


def two_sets(ids: VertexIds, sources: Any, sinks: Any, job: Job) -> tuple[Int32Array, Int32Array]:
    """Their vertex numbers, ascending. Neither is empty, and they share none."""
    first, second = _vertex_set(ids, sources, "sources", job), _vertex_set(ids, sinks, "sinks", job)
    shared = np.intersect1d(first, second, assume_unique=True)
    if len(shared):
        more = f", and so are {len(shared) - 1:,} more" * (len(shared) > 1)
        raise InputError(
            f"vertex {min(ids.values(shared).tolist())!r} is both a source and a sink{more}; "
            "no cut parts a vertex from itself, so list each on one side only"
        )
    ids.release()
    return first, second
