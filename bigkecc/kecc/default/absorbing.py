"""Absorb each vertex that has k capacity into the largest supervertex, while that pays.

A store has its hubs first, in every list too. Where hubs dominate, a few of them form a seed, and
most vertices then find k neighbours in it among the first bytes of their lists.
"""

from bigkecc.kecc.default.contracted import ContractedGraph
from bigkecc.kecc.default.regions import Solver
from bigkecc.kecc.tuning import ABSORBING_GAIN, FIRST_HUBS
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.casts import arc_index, vertex_index
from bigkecc.runtime.kernel import kernel
from bigkecc.store.lists import Span
from bigkecc.structures.adjacency import Adjacency, capacity, list_length, open_below


@kernel
def absorb_span(
    graph: Adjacency, leader: Int32Array, largest: int, k: int, start: int, stop: int
) -> int:
    """Give the gain, in arcs read: negative if the failures cost more than the rest will save."""
    gain = 0
    for v in range(start, stop):
        if leader[v] != v or v == largest:
            continue
        length, wanted = list_length(graph, v), 1 if graph.weighted else k
        attachment = read = 0
        while attachment < k and read < length:
            first, last = open_below(graph, v, len(leader), wanted)
            for arc in range(arc_index(first + read), arc_index(last)):
                attachment += capacity(graph, arc) * (
                    leader[vertex_index(graph.targets[arc])] == largest
                )
                if attachment >= k:
                    leader[v] = largest
                    break
            read = last - first if last - first >= wanted else length
            wanted = 4 * read
        gain += ABSORBING_GAIN * length if attachment >= k else -length
    return gain


def _find_seed(graph: ContractedGraph, k: int) -> None:
    """Merge the kECCs among ever more hubs, until there is one or they fill a part."""
    job, hubs, arcs = graph.job, FIRST_HUBS, 0
    most = min(job.limits.part_vertices, len(graph.leader))
    while graph.size[graph.largest] == 1 and hubs <= most and 4 * arcs < job.limits.part_arcs:
        top = ContractedGraph(graph.source, graph.leader[:hubs], job)
        if not top.is_settled:
            solver = Solver(top, k)
            with top.lists() as lists:
                job.call(solver.solve, lists, 0, lists.regions(top.parts)[0], False)
            top.refresh()
            if top.size[top.largest] > 1:
                graph.refresh()
            arcs = solver.arcs
        hubs *= 4


def absorb(graph: ContractedGraph, k: int) -> None:
    job, paying = graph.job, True

    def step(_worker: int, lists: Adjacency, span: Span) -> None:
        nonlocal paying
        if paying and absorb_span(lists, graph.leader, graph.largest, k, span.start, span.stop) < 0:
            paying = False

    with job.phase("absorb", graph.arcs):
        _find_seed(graph, k)
        if graph.size[graph.largest] > 1:
            with graph.lists() as lists:
                lists.stream(step)
            graph.refresh()
