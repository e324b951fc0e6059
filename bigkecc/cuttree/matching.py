"""Tell whether a cut tree or a hierarchy is that of a given graph.

The counts, the ids and the digest of the edges must agree. A result that was saved without a digest
is held to what is true of the right one. An edge joins its ends by at least its own capacity; a
vertex has as much capacity as the best connectivity claimed for it; and each edge of a tree weighs
exactly what crosses its cut.
"""

from typing import Any

import numpy as np

from bigkecc.cuttree.shape import Rooted
from bigkecc.formats.id_columns import to_arrow
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.store.arcs import ArcBatch, copy_arcs, stream_edges
from bigkecc.store.digest import graph_record, has_edges
from bigkecc.store.ids import VertexIds
from bigkecc.store.lists import open_lists
from bigkecc.store.nesting import Nesting, least_gaps
from bigkecc.store.store import Store

_ROW_BYTES = 96
_PURPOSE = "checking a saved result"


@kernel
def route_edges(edges: ArcBatch, tree: Rooted, depth: Int32Array, progress: Progress) -> bool:
    """Take each edge's capacity off the weights on its path in the tree, unless one runs out."""
    for row in range(len(edges.sources)):
        u, v, amount = edges.sources[row], edges.targets[row], edges.capacities[row]
        while u != v and amount and not stopped(progress):
            if depth[u] < depth[v]:
                u, v = v, u
            tree.weight[u] -= amount
            if tree.weight[u] < 0:
                return False
            u = tree.parent[u]
    return True


def batch_bytes(store: Store, job: Job) -> int:
    """The temporaries of one batch of streamed edges."""
    return _ROW_BYTES * min(store.ids.batch_rows(job), store.num_arcs)


def best_connectivity(nesting: Nesting, chosen: Any) -> Int64Array:
    """For an array or slice of vertices, the largest k at which each shares a set with another."""
    gaps, places = nesting.gaps, nesting.place[chosen]
    if not len(gaps):
        return np.zeros(len(places), np.int64)
    return np.maximum(gaps.take(places - 1, mode="clip"), gaps.take(places, mode="clip"))


class OtherGraphError(Exception):
    """Says how the graphs differ. Callers word the way out."""


def match(store: Store, nesting: Nesting, edges: int, tree: Rooted | None, job: Job) -> Int32Array:
    """The result's number for each vertex of the store: conversions may number them differently."""
    if (nesting.ids.count, edges) != (store.num_vertices, store.num_edges):
        raise OtherGraphError(
            f"that has {nesting.ids.count:,} {'vertex' if nesting.ids.count == 1 else 'vertices'} "
            f"and {edges:,} edge{'s' * (edges != 1)}, "
            f"not {store.num_vertices:,} and {store.num_edges:,}"
        )
    if nesting.units.scale != store.units.scale:
        raise OtherGraphError("the weights are scaled differently")
    with job.phase("match", store.num_arcs):
        number = job.call(_their_numbers, nesting.ids, store.ids, job)
        if (record := graph_record(nesting.ids.group, job)) is not None:
            fits = has_edges(store, record, job)
        else:
            job.prepare(copy_arcs, least_gaps, *[route_edges] * (tree is not None))
            fits = job.call(_fits_edges, store, nesting, number, tree is None, job)
            fits = fits and (tree is None or job.call(_fits_cuts, store, tree, number, job))
    if not fits:
        raise OtherGraphError("the edges or their capacities differ")
    return number


def _their_numbers(theirs: VertexIds, ids: VertexIds, job: Job) -> Int32Array:
    number, done = job.memory.array(ids.count, np.int32, None), 0
    with job.memory.reserve(ids.nbytes + theirs.nbytes, "comparing ids"):
        for batch in ids.in_order(job):
            other = theirs.order.check()[done : done + len(batch)]
            if not to_arrow(ids.take(batch)).equals(to_arrow(theirs.take(other))):
                raise OtherGraphError("the ids differ")
            number[batch] = other
            done += len(batch)
        ids.release()
        theirs.release()
    return number


def _fits_edges(
    store: Store, nesting: Nesting, number: Int32Array, induced: bool, job: Job
) -> bool:
    """With `induced`, only the edges inside a vertex's last set count towards it."""
    owed, rows = job.memory.array(store.num_vertices, np.int64, None), job.limits.batch_rows
    for start in range(0, len(owed), rows):
        owed[start : start + rows] = best_connectivity(nesting, slice(start, start + rows))
    # A copy, so that the index for pairs goes when this ends.
    pairs = Nesting(nesting.ids, nesting.units, nesting.place, nesting.gaps)
    with (
        job.memory.reserve(pairs.pair_bytes() + batch_bytes(store, job), _PURPOSE),
        open_lists(store, job, streaming=True) as lists,
    ):
        for sources, targets, capacities in stream_edges(lists, job):
            both = number[sources], number[targets]
            joined = pairs.between(*both)
            if (joined < capacities).any():
                return False
            for ends in both:
                counts = joined >= best_connectivity(nesting, ends) if induced else True
                np.subtract.at(owed, ends, capacities * counts)
    return bool(owed.max(initial=0) <= 0)


def _depths(parent: Int32Array) -> Int32Array:
    """By pointer jumping."""
    depth = (parent >= 0).astype(np.int32)
    above = np.where(parent >= 0, parent, np.arange(len(parent), dtype=np.int32))
    for _ in range(len(parent).bit_length()):
        depth += depth[above]
        above = above[above]
    return depth


def _fits_cuts(store: Store, tree: Rooted, number: Int32Array, job: Job) -> bool:
    with job.memory.reserve(20 * len(number) + batch_bytes(store, job), _PURPOSE):
        depth = _depths(tree.parent)
        left = Rooted(tree.parent, np.where(tree.parent >= 0, tree.weight, 0))
        with open_lists(store, job, streaming=True) as lists:
            for sources, targets, capacities in stream_edges(lists, job):
                edges = ArcBatch(number[sources], number[targets], capacities)
                if not route_edges(edges, left, depth, job.progress):
                    return False
        return not left.weight.any()
