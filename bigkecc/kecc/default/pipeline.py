"""The default kECC method. Each stage costs about a pass, and leaves less for the next.

    screen      settle the vertices whose degree is below k
    absorb      where hubs dominate, merge nearly all the rest into one supervertex
    peel        settle the vertices that are left with too few edges
    regions     solve ranges of neighbouring vertices apart, on all threads
    contract    copy what is left into memory, once it has shrunk, and go on there
    finish      when one region would hold everything, solve it

The three before the last repeat, with larger regions each time. Only two moves are ever made, and
both are always safe: to delete a cut lighter than k, and to merge a k-edge-connected subgraph.
"""

import numpy as np

from bigkecc.flow.preflow import ARCS_READ, OUT_OF_ROOM
from bigkecc.kecc.default import absorbing, contracted, decomposition, peeling, rows
from bigkecc.kecc.default.contracted import ContractedGraph
from bigkecc.kecc.default.regions import solve_regions
from bigkecc.kecc.tuning import FEWEST_REGIONS, REGION_GROWTH, SHRINKING
from bigkecc.runtime.arrays import Int32Array
from bigkecc.store.lists import lists_bytes
from bigkecc.store.store import Store

KERNELS = (peeling, absorbing, rows, contracted, decomposition)


def _finish(graph: ContractedGraph, k: int) -> None:
    """Solve the source as it stands. The merges so far would be found again, so they are ignored."""
    job, vertices = graph.job, len(graph.leader)
    numbering = rows.Numbering(graph.leader, -1, graph.size, 0, vertices)
    label = numbering.number
    label[:vertices] = graph.leader
    job.memory.require(decomposition.VERTEX_BYTES * vertices, "finding the components")
    room = (
        (job.memory.free - decomposition.VERTEX_BYTES * vertices) // 2 // decomposition.EDGE_BYTES
    )
    work = decomposition.new_workspace(vertices, min(room, graph.arcs // 2), job.memory)
    with graph.lists(streaming=False) as lists, job.phase("finish"):
        lists.check_all()
        count, _ = job.call(
            decomposition.decompose, lists.graphs[0], k, label[:vertices], work, job.pulse
        )
    if work.flow.counts[OUT_OF_ROOM]:
        raise job.memory.refusal(job.memory.limit, "the flows of this graph", certain=False)
    job.count("arcs_read", int(work.flow.counts[ARCS_READ]))
    del work
    graph.adopt(numbering, ~rows.count_up(count, job.memory))
    graph.largest = -1


def _solve_copy(graph: ContractedGraph, k: int, most_arcs: int) -> None:
    """Settle the graph in memory, if it has shrunk to so many arcs and fits."""
    if graph.is_settled:
        return
    with graph.job.phase("contract", graph.arcs):
        loaded = graph.load(most_arcs, decomposition.VERTEX_BYTES + contracted.VERTEX_BYTES)
    if loaded is None:
        graph.refresh()
        return
    lists, numbering = loaded
    del loaded
    place = None
    if not graph.is_ordered and len(lists.targets) > graph.job.limits.part_arcs:
        with graph.job.phase("order", len(lists.targets)):
            lists, place = contracted.in_region_order(lists, graph.job)
    copy = ContractedGraph.of(lists, len(lists.offsets) - 1, graph.job)
    _go_round(copy, k)
    graph.adopt(numbering, copy.leader if place is None else copy.leader[place])
    graph.largest = -1


def _go_round(graph: ContractedGraph, k: int) -> None:
    region_arcs, shrunk = graph.job.limits.part_arcs, graph.arcs // SHRINKING
    loose_arcs = peeling.peel(graph, k) if graph.arcs > region_arcs else graph.arcs
    if (not graph.is_ordered or loose_arcs < region_arcs) and graph.arcs > region_arcs:
        _solve_copy(graph, k, graph.arcs if not graph.is_ordered else shrunk)
    regions = 2
    while not graph.is_settled and graph.arcs > regions * region_arcs:
        if solve_regions(graph, k, region_arcs) and peeling.peel(graph, k) <= shrunk:
            _solve_copy(graph, k, shrunk)
        region_arcs, regions = region_arcs * REGION_GROWTH, FEWEST_REGIONS
    if not graph.is_settled:
        _finish(graph, k)


def settle(graph: ContractedGraph, k: int) -> Int32Array:
    """Give the first vertex of each vertex's kECC, in the graph's `leader`."""
    if not graph.is_settled:
        absorbing.absorb(graph, k)
        _go_round(graph, k)
    return np.invert(graph.leader, out=graph.leader)


def pipeline_bytes(store: Store, vertices: int) -> int:
    """The least memory in which `settle` starts, on the first vertices of a store."""
    return (contracted.VERTEX_BYTES + peeling.VERTEX_BYTES) * vertices + lists_bytes(
        store, vertices
    )


def worst_case_bytes(store: Store, vertices: int) -> int:
    """Enough even if regions gain nothing, with flow on one edge for each vertex."""
    each = contracted.VERTEX_BYTES + decomposition.VERTEX_BYTES + decomposition.EDGE_BYTES
    return each * vertices + lists_bytes(store, vertices)
