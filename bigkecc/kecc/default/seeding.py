"""The stage that absorbs: find a seed among the first vertices, and let it take the others."""

from bigkecc.contraction.contracted import ContractedGraph
from bigkecc.kecc.default import absorbing, regions
from bigkecc.kecc.tuning import ABSORBING_GAIN, FIRST_HUBS, REGION_GROWTH, SHRINKING
from bigkecc.store.lists import Span
from bigkecc.structures.adjacency import Adjacency


def _absorb_all(graph: ContractedGraph, k: int) -> bool:
    """Into the largest supervertex, on all threads. False if there is none, or most spans gave up.

    A pass that leaves some, but far from all, is repeated.
    """

    def step(_worker: int, lists: Adjacency, span: Span) -> bool:
        gone, _ = absorbing.absorb_span(lists, graph.leader, (graph.largest,) * 2, k, span)
        return ABSORBING_GAIN**2 * gone >= -span.arcs

    if graph.is_settled or graph.size[graph.largest] == 1:
        return False
    before = graph.supervertices
    with graph.lists() as lists:
        lasted = lists.stream(step)
    graph.refresh()
    if SHRINKING * graph.supervertices < before < ABSORBING_GAIN * graph.supervertices:
        _absorb_all(graph, k)
    return 2 * sum(lasted) > len(lasted)


def absorb(graph: ContractedGraph, k: int) -> None:
    """Solve ever more of the first vertices, until they hold a seed; then let that absorb.

    In region order any seed will do, and the regions absorb into it. Otherwise it must first show
    that it absorbs the next vertices.
    """
    job, hubs, has_merges = graph.job, FIRST_HUBS, graph.size[graph.largest] > 1
    most = min(len(graph.leader), job.limits.part_vertices if graph.is_ordered else 2**31)
    if _absorb_all(graph, k) or (graph.is_ordered and has_merges):
        return
    while REGION_GROWTH * hubs <= most:
        top, hubs = ContractedGraph(graph.source, graph.leader[:hubs], job), 4 * hubs
        if top.is_settled:
            continue
        if top.parts > 2 and _absorb_all(top, k):
            break
        with top.lists() as lists:
            region, solver = lists.regions(top.parts)[0], regions.Solver(top, k)
            job.call(solver.solve, lists, 0, region, top.largest, False)
        top.refresh()
        if graph.is_ordered and top.size[top.largest] > 1:
            graph.size[: len(top.leader)], graph.largest = top.size[:-1], top.largest
            return
    if not graph.is_ordered:
        graph.largest = len(graph.leader)
        graph.refresh()
        _absorb_all(graph, k)
