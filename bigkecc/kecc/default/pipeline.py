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

from collections.abc import Callable

import numpy as np

from bigkecc.flow.preflow import ARCS_READ, OUT_OF_ROOM
from bigkecc.kecc.default import absorbing, contracted, decomposition, peeling, regions, rows
from bigkecc.kecc.default.contracted import ContractedGraph, Copy
from bigkecc.kecc.tuning import ABSORBING_GAIN, FIRST_HUBS, REGION_GROWTH, SHRINKING
from bigkecc.runtime.arrays import Int32Array
from bigkecc.store.lists import Span, lists_bytes
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import EVERYTHING, Adjacency

KERNELS = (peeling, absorbing, rows, regions, contracted, decomposition)

Stage = Callable[[ContractedGraph, int], None]

_COPY_BYTES = contracted.VERTEX_BYTES + decomposition.VERTEX_BYTES + decomposition.EDGE_BYTES


def _absorb_all(graph: ContractedGraph, k: int) -> bool:
    """Into the largest supervertex, on all threads. False if there is none, or most spans gave up."""

    def step(_worker: int, lists: Adjacency, span: Span) -> bool:
        gone = absorbing.absorb_span(lists, graph.leader, graph.largest, k, span)
        return ABSORBING_GAIN**2 * gone >= -span.arcs

    if graph.is_settled or graph.size[graph.largest] == 1:
        return False
    with graph.lists() as lists:
        lasted = lists.stream(step)
    graph.refresh()
    return 2 * sum(lasted) > len(lasted)


def _absorb(graph: ContractedGraph, k: int) -> None:
    """Solve ever more of the first vertices, until they hold a seed; then let that absorb.

    Where regions are of no use, the seed must first show that it absorbs the next vertices.
    """
    job, hubs = graph.job, FIRST_HUBS
    most = min(len(graph.leader) // 4, job.limits.part_vertices if graph.is_ordered else EVERYTHING)
    if _absorb_all(graph, k) or (graph.is_ordered and graph.size[graph.largest] > 1):
        return
    while hubs <= most:
        top, hubs = ContractedGraph(graph.source, graph.leader[:hubs], job), 4 * hubs
        if top.is_settled or (top.parts > 2 and _absorb_all(top, k)):
            break
        with top.lists() as lists:
            region, solver = lists.regions(top.parts)[0], regions.Solver(top, k)
            job.call(solver.solve, lists, 0, region, top.largest, False)
        top.refresh()
        if graph.is_ordered and top.size[top.largest] > 1:
            break
    graph.largest = len(graph.leader)
    graph.refresh()
    _absorb_all(graph, k)


def _decompose_in_place(graph: ContractedGraph, k: int) -> tuple[rows.Numbering, Int32Array]:
    """Number the kECCs of the vertices whose `size` is not negative, on the source's own lists.

    Gives that numbering, and a label for each number, from 1.
    """
    job, vertices = graph.job, len(graph.leader)
    numbering = rows.Numbering(graph.leader, -1, graph.size[:vertices], 0, vertices)
    least = decomposition.VERTEX_BYTES * vertices
    if isinstance(graph.source, Store):
        least += lists_bytes(graph.source, vertices)
    job.memory.require(least, "finding the components", least + decomposition.EDGE_BYTES * vertices)
    room = (job.memory.free - least) // decomposition.EDGE_BYTES
    edges = min(max(room // 2, min(room, vertices)), graph.arcs // 2)  # the rest maps the store
    work = decomposition.new_workspace(vertices, edges, job.memory)
    with graph.lists(streaming=False) as lists, job.phase("finish"):
        lists.check_all()
        count, _ = job.call(
            decomposition.decompose, lists.graphs[0], k, numbering.number, work, job.pulse
        )
    if work.flow.counts[OUT_OF_ROOM]:
        raise job.memory.refusal(job.memory.limit, "the flows of this graph", certain=False)
    job.count("arcs_read", int(work.flow.counts[ARCS_READ]))
    del work
    return numbering, rows.count_up(count + 1, job.memory)[1:]


def _merge_loose(graph: ContractedGraph, k: int) -> None:
    """Solve all the single vertices as one region, which is too large to copy."""
    np.subtract(graph.size == 1, 1, out=graph.size, dtype=np.int32)
    graph.adopt(*_decompose_in_place(graph, k))
    graph.refresh()


def _finish(graph: ContractedGraph, k: int) -> None:
    """Solve the source as it stands, on one thread. Merges so far are simply found again."""
    graph.size[:-1] = graph.leader
    numbering, label = _decompose_in_place(graph, k)
    graph.adopt(numbering, np.negative(label, out=label))
    graph.largest = -1


def _solve_copy(graph: ContractedGraph, k: int, most_arcs: int, solve: Stage) -> None:
    """Settle the graph in memory, if it has shrunk to so many arcs and fits."""
    job, place = graph.job, None
    if graph.is_settled:
        return
    with job.phase("contract", graph.arcs):
        loaded = graph.load(most_arcs, _COPY_BYTES)
    if loaded is None:
        graph.refresh()
        return
    copy, numbering = Copy.of(loaded[0], job), loaded[1]
    del loaded
    if not graph.is_ordered and len(copy.starts) > 3:
        with job.phase("order", len(copy.lists.targets)):
            copy, place = copy.in_region_order(job)
    smaller = ContractedGraph(copy, rows.count_up(copy.starts[-1], job.memory), job)
    solve(smaller, k)
    graph.adopt(numbering, smaller.leader if place is None else smaller.leader[place])
    graph.largest = -1


def _go_round(graph: ContractedGraph, k: int) -> None:
    parts, shrunk = int(graph.parts > 2), graph.arcs // SHRINKING
    loose_arcs = peeling.peel(graph, k) if parts else graph.arcs
    if parts and (not graph.is_ordered or loose_arcs < graph.arcs // graph.parts):
        _solve_copy(graph, k, shrunk if graph.is_ordered else graph.arcs, _go_round)
    has_shrunk = loose_arcs < shrunk
    while parts and not graph.is_settled:
        is_paying = regions.solve_regions(graph, k, parts, loose_arcs)
        if is_paying:
            loose_arcs, has_shrunk = peeling.peel(graph, k), True
            if loose_arcs <= shrunk:
                _solve_copy(graph, k, shrunk, _go_round)
        larger = min(parts * REGION_GROWTH, regions.most_parts(graph))
        if larger > 2 * parts:
            parts = larger
        else:  # As large as they get, but one part less moves all their borders.
            parts = parts - 1 if is_paying and parts > REGION_GROWTH else 0
    if has_shrunk:
        _solve_copy(graph, k, graph.arcs, _finish)
    if has_shrunk and not graph.is_settled:
        _merge_loose(graph, k)
        _solve_copy(graph, k, graph.arcs, _finish)
    if not graph.is_settled:
        _finish(graph, k)


def settle(graph: ContractedGraph, k: int) -> Int32Array:
    """Give the first vertex of each vertex's kECC, in the graph's `leader`."""
    if not graph.is_settled:
        with graph.job.phase("absorb", graph.arcs):
            _absorb(graph, k)
        _go_round(graph, k)
    return np.invert(graph.leader, out=graph.leader)


def pipeline_bytes(store: Store, vertices: int) -> tuple[int, int]:
    """On the first vertices of a store: the least memory in which `settle` starts, and enough even
    if regions gain nothing, with flow on one edge for each vertex."""
    fixed = contracted.VERTEX_BYTES * vertices + lists_bytes(store, vertices)
    finishing = decomposition.VERTEX_BYTES + decomposition.EDGE_BYTES
    return fixed + peeling.VERTEX_BYTES * vertices, fixed + finishing * vertices
