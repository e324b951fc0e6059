"""kECCs by random contraction on flat arrays, without forced contraction.

Contracting splices two lists and leaves parallel edges as they are, so there is no table of
capacities to keep, and none to force a contraction by. An iteration is cheaper than in `random`,
but finds a cut around s vertices only with a probability that may be as low as 1 / s^2.
O(m log n) an iteration. Sadri's thesis (Victoria, 2023), section 3.2.
"""

from bigkecc.kecc.methods import contraction, mas
from bigkecc.kecc.methods.contraction import Supervertices, contract_repeatedly, join, leaders_of
from bigkecc.kecc.methods.request import Answer, Request
from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures.adjacency import Adjacency, capacity

VERTEX_BYTES, ARC_BYTES = mas.VERTEX_BYTES + 40, mas.ARC_BYTES + 12


@kernel
def contract_in_order(
    graph: Adjacency, state: Supervertices, edges: Int64Array, k: int, progress: Progress
) -> None:
    for edge in edges:
        large, small = leaders_of(state, edge)
        if large < 0:
            continue
        if stopped(progress):
            return
        v, between = small, 0
        while True:
            for arc in range(graph.offsets[v], graph.offsets[v + 1]):
                between += capacity(graph, arc) * (state.leader[graph.targets[arc]] == large)
            v = state.ring[v]
            if v == small:
                break
        join(graph, state, large, small, between, k)


def _iterate(graph: Adjacency, state: Supervertices, edges: Int64Array, k: int, job: Job) -> None:
    job.call(contract_in_order, graph, state, edges, k, job.progress)


KERNELS = [*mas.KERNELS, contraction, contract_in_order]


def solve(graph: Adjacency, request: Request, job: Job) -> Answer:
    return contract_repeatedly(graph, request, _iterate, job)
