"""Take a hierarchy or cut tree that was made earlier, unless it is that of another graph.

Neither records its graph. So the counts and ids must agree, and one pass over the edges checks two
things that hold for the right one: an edge joins its ends by at least its own capacity, and a
vertex has at least as much capacity as the best connectivity claimed for it.
"""

import os
from typing import Any, TypeVar

import numpy as np

from bigkecc import saved
from bigkecc.cuttree.tree import CutTree
from bigkecc.formats.id_columns import to_arrow
from bigkecc.kecc.hierarchy import Hierarchy
from bigkecc.report.text import counted, vertices
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.job import Job
from bigkecc.store.arcs import copy_arcs, stream_edges
from bigkecc.store.ids import VertexIds
from bigkecc.store.lists import open_lists
from bigkecc.store.nesting import Nesting, least_gaps
from bigkecc.store.store import Store

Result = TypeVar("Result", Hierarchy, CutTree)

_KINDS = {Hierarchy: ("hierarchy", "hierarchy"), CutTree: ("cut tree", "cuttree")}
_ROW_BYTES = 96


def batch_bytes(store: Store, job: Job) -> int:
    """The temporaries of one batch of streamed edges."""
    return _ROW_BYTES * min(store.ids.batch_rows(job), store.num_arcs)


def open_result(given: Any, kind: type[Result]) -> Result:
    """The object itself, or what a directory holds."""
    is_path = isinstance(given, str | os.PathLike)
    found = saved.open(given) if is_path else given
    if isinstance(found, kind):
        return found
    noun, command = _KINDS[kind]
    if is_path:
        raise InputError(f"{given} is no {noun}; make one with `bigkecc {command} --save DIR`")
    raise UsageError(f"expected a {noun} or its directory, not {type(given).__name__}")


def nesting_in(store: Store, result: Hierarchy | CutTree, job: Job) -> Nesting:
    """The result's nesting in the store's vertex numbers."""
    theirs = result._nesting
    if theirs.ids is store.ids:
        return theirs

    def refusal(reason: str) -> InputError:
        noun, command = _KINDS[type(result)]
        group = theirs.ids.group
        name = f"{group.path}" if group.kind == noun else "this"
        return InputError(
            f"{name} is the {noun} of another graph: {reason}; "
            f"leave it out, or make it again with `bigkecc {command} --save DIR`"
        )

    if (theirs.ids.count, result._edges) != (store.num_vertices, store.num_edges):
        raise refusal(
            f"that has {vertices(theirs.ids.count)} and {counted(result._edges, 'edge')}, "
            f"not {store.num_vertices:,} and {store.num_edges:,}"
        )
    if theirs.units.scale != store.units.scale:
        raise refusal("the weights are scaled differently")
    job.prepare(copy_arcs, least_gaps)
    with job.phase("match", store.num_arcs):
        place = job.call(_renumbered, theirs, store.ids, job)
        if place is None:
            raise refusal("the ids differ")
        ours = Nesting(store.ids, store.units, place, theirs.gaps)
        job.memory.attach(ours, 12 * len(place), "a saved result")
        if not job.call(_fits_edges, store, ours, isinstance(result, Hierarchy), job):
            raise refusal("the edges or their capacities differ")
    return ours


def _renumbered(theirs: Nesting, ids: VertexIds, job: Job) -> Int32Array | None:
    """Two conversions of one graph may number it differently. None if the ids are not the same."""
    place, done = job.memory.array(ids.count, np.int32, None), 0
    with job.memory.reserve(ids.nbytes + theirs.ids.nbytes, "comparing ids"):
        for batch in ids.in_order(job):
            other = theirs.ids.order.check()[done : done + len(batch)]
            if not to_arrow(ids.take(batch)).equals(to_arrow(theirs.ids.take(other))):
                return None
            place[batch] = theirs.place[other]
            done += len(batch)
        ids.release()
        theirs.ids.release()
    return place


def best_connectivity(nesting: Nesting, chosen: Any) -> Int64Array:
    """For an array or slice of vertices, the largest k at which each shares a set with another."""
    gaps, places = nesting.gaps, nesting.place[chosen]
    if not len(gaps):
        return np.zeros(len(places), np.int64)
    return np.maximum(gaps.take(places - 1, mode="clip"), gaps.take(places, mode="clip"))


def _fits_edges(store: Store, nesting: Nesting, induced: bool, job: Job) -> bool:
    """With `induced`, only the edges inside a vertex's last set count towards it."""
    owed, rows = job.memory.array(store.num_vertices, np.int64, None), job.limits.batch_rows
    for start in range(0, len(owed), rows):
        owed[start : start + rows] = best_connectivity(nesting, slice(start, start + rows))
    # A copy, so that the index for pairs goes when this ends.
    pairs = Nesting(nesting.ids, nesting.units, nesting.place, nesting.gaps)
    with (
        job.memory.reserve(pairs.pair_bytes() + batch_bytes(store, job), "checking a saved result"),
        open_lists(store, job, streaming=True) as lists,
    ):
        for sources, targets, capacities in stream_edges(lists, job):
            joined = pairs.between(sources, targets)
            if (joined < capacities).any():
                return False
            for ends in (sources, targets):
                counts = joined >= best_connectivity(nesting, ends) if induced else True
                np.subtract.at(owed, ends, capacities * counts)
    return bool(owed.max(initial=0) <= 0)
