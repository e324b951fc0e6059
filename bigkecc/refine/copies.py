"""Copy pieces of a batch into graphs of their own, in the order that their use calls for."""

from itertools import pairwise

import numpy as np

from bigkecc.contraction.contracted import Copy
from bigkecc.refine import batches
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.casts import arc_index, vertex_index
from bigkecc.runtime.intrinsics import prefetch
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.structures import regions
from bigkecc.structures.adjacency import (
    Adjacency,
    expect_list,
    expect_targets,
    list_length,
    plain_adjacency,
)

_AHEAD = 8


@inline
def _expect(graph: Adjacency, coming: Int32Array, first: Int32Array, second: Int32Array) -> None:
    """Start to load the lists of the coming vertices, and their targets' entries in two arrays."""
    if len(coming) > 3 * _AHEAD:
        prefetch(graph.offsets, coming[3 * _AHEAD])
        expect_list(graph, coming[2 * _AHEAD])
        start, stop = graph.offsets[coming[_AHEAD]], graph.offsets[coming[_AHEAD] + 1]
        expect_targets(graph, start, stop, first)
        expect_targets(graph, start, stop, second)


@kernel
def copy_pieces(
    graph: Adjacency,
    label: Int32Array,
    places: Int32Array,
    by_search: bool,
    number: Int32Array,
    order: Int32Array,
    into: Adjacency,
) -> int:
    """In the order of `places`, or of breadth-first searches, and then give their number."""
    count, unseen, searches, end = 0 if by_search else len(places), 0, 0, 0
    for at, v in enumerate(places):
        number[v], order[at] = -1 if by_search else at, v
    into.offsets[0] = 0
    for at in range(len(places)):
        if at == count:
            while number[places[unseen]] >= 0:
                unseen += 1
            number[places[unseen]], order[at] = at, places[unseen]
            count, searches = count + 1, searches + 1
        _expect(graph, order[at:count], label, number)
        v = order[at]
        for arc in range(arc_index(graph.offsets[v]), arc_index(graph.offsets[v + 1])):
            u = vertex_index(graph.targets[arc])
            if label[u] == label[v]:
                if number[u] < 0:
                    number[u], order[count], count = count, u, count + 1
                into.targets[end] = number[u]
                if graph.weighted:
                    into.capacities[end] = graph.capacities[arc]
                end += 1
        into.offsets[at + 1] = end
    return searches


@kernel
def renumber(
    graph: Adjacency, order: Int32Array, place: Int32Array, into: Adjacency, span: tuple[int, int]
) -> None:
    """Copy the lists at some places of an order; or, given no room for them, their lengths."""
    for at in range(span[0], span[1]):
        v, end = order[at], into.offsets[at]
        if not len(into.targets):
            into.offsets[at + 1] = list_length(graph, v)
            continue
        _expect(graph, order[at:], place, place[:0])
        for arc in range(arc_index(graph.offsets[v]), arc_index(graph.offsets[v + 1])):
            into.targets[end] = place[vertex_index(graph.targets[arc])]
            if graph.weighted:
                into.capacities[end] = graph.capacities[arc]
            end += 1


KERNELS = regions, renumber


def in_region_order(graph: Adjacency, job: Job) -> tuple[Copy, Int32Array]:
    """A copy whose parts are regions, and the vertex at each of its places."""
    most = 2 * batches.HUGE, batches.HUGE // 4 + 1
    order, starts = regions.region_order(graph, len(graph.offsets) - 1, job, most)
    new, place, spans = job.memory.array, regions.places(order, job), [*pairwise(starts)]
    into = plain_adjacency(new(len(order) + 1, np.int64), order[:0])
    job.map(lambda _, span: renumber(graph, order, place, into, span), spans)
    arcs = np.cumsum(into.offsets, out=into.offsets)[-1]
    capacities = new(arcs, np.int64, None) if graph.weighted else None
    into = plain_adjacency(into.offsets, new(arcs, np.int32, None), capacities)
    job.map(lambda _, span: renumber(graph, order, place, into, span), spans)
    return Copy(into, np.array(starts)), order
