"""kECCs by the cut-based baseline: test a piece, split it at a light cut, and test both sides.

In a simple graph whose degrees are at least k, each side of a cut lighter than k has a vertex with
no edge in the cut. Both sides therefore meet any dominating set, and only its vertices need a
flow. Capacities void that argument, so with them every vertex gets one. O(k n m) a sweep, and up
to n sweeps. The framework is that of Zhou et al., EDBT 2012; the test is TestConnect as Chang et
al., SIGMOD 2013, give it in section 2.2.
"""

from typing import Any

import numpy as np

from bigkecc.flow.preflow import Preflow
from bigkecc.kecc.methods import cutting
from bigkecc.kecc.methods.cutting import Pieces, sweep_until_whole, take_turn
from bigkecc.kecc.methods.network import Network, new_network
from bigkecc.kecc.methods.request import Answer, Request
from bigkecc.runtime.arrays import Bytes, Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures.adjacency import Adjacency

VERTEX_BYTES, ARC_BYTES = cutting.VERTEX_BYTES, cutting.ARC_BYTES


@kernel
def sweep_dominating(
    network: Network,
    pieces: Pieces,
    flow: Preflow,
    order: Int32Array,
    k: int,
    progress: Progress,
    dominated: Bytes,
) -> None:
    """`dominated` is empty if the graph has capacities."""
    for v in order:
        if stopped(progress):
            return
        if pieces.piece[v] < 0 or (len(dominated) and dominated[v]):
            continue
        take_turn(network, pieces, flow, v, k, progress)
        if len(dominated):
            lists = network.outward
            for arc in range(lists.offsets[v], lists.offsets[v + 1]):
                dominated[lists.targets[arc]] |= lists.capacities[arc] > 0


KERNELS = [cutting, sweep_dominating]


def solve(graph: Adjacency, request: Request, job: Job) -> Answer:
    network = new_network(graph, False, job)
    simple = graph.capacities.max(initial=1) == 1

    def sweep(*arguments: Any) -> None:
        dominated = job.memory.array((len(graph.offsets) - 1) * simple, np.uint8)
        sweep_dominating(*arguments, dominated)  # type: ignore[call-arg]

    return Answer(sweep_until_whole(network, request.k, sweep, job).piece)
