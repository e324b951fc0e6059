"""kECCs by local cut detection, in directed graphs too.

From an unverified vertex, search about sqrt(m) arcs and draw flow from where that ended, up to
k times. A small set around the vertex with fewer than k arcs in loses some each time, until a
search cannot leave it. The set is split off, and the ends of its cut become unverified. Sweeps of
flows find the first cuts and any that remain, and prove the rest whole, so chance affects only
the work. Chechik, Hansen, Italiano, Loitzenbauer and Parotsidis, SODA 2017. They try
2k ends for each path, which is exponential in k; one random end makes a detection O(k sqrt(m)).
"""

import math
from typing import Any

import numpy as np

from bigkecc.flow.preflow import Preflow
from bigkecc.kecc.methods import cutting
from bigkecc.kecc.methods.cutting import (
    Pieces,
    cut_around,
    sweep_until_whole,
    take_turn,
)
from bigkecc.kecc.methods.network import Network, new_network
from bigkecc.kecc.methods.request import Answer, Request
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures.adjacency import Adjacency

VERTEX_BYTES, ARC_BYTES = cutting.VERTEX_BYTES, cutting.ARC_BYTES


@kernel
def sweep_with_detection(
    network: Network,
    pieces: Pieces,
    flow: Preflow,
    order: Int32Array,
    k: int,
    progress: Progress,
    no_excess: Int64Array,
) -> None:
    edges, done = len(network.mate) // 2, 0
    reach = int(len(pieces.piece) / math.sqrt(4 * edges + 1)) + 1  # lists with about sqrt(m) arcs
    state, _, records, distance, ball, stack, counts = flow
    sourceless = Preflow(state, no_excess, records, distance, ball, stack, counts)
    while not stopped(progress):
        if pieces.counts.unverified:
            pieces.counts.unverified -= 1
            v = pieces.unverified[pieces.counts.unverified]
            pieces.is_unverified[v] = 0
            if pieces.piece[v] >= 0 and cut_around(
                network, pieces, sourceless, v, k, reach, progress
            ):
                pieces.counts.local_cuts += 1
        elif done < len(order):
            v = order[done]
            done += 1
            if pieces.piece[v] >= 0:
                take_turn(network, pieces, flow, v, k, progress)
        else:
            return


KERNELS = [cutting, sweep_with_detection]


def solve(graph: Adjacency, request: Request, job: Job) -> Answer:
    network = new_network(graph, request.directed, job)
    no_excess = job.memory.array(len(graph.offsets) - 1, np.int64)

    def sweep(*arguments: Any) -> None:
        sweep_with_detection(*arguments, no_excess)  # type: ignore[call-arg]

    pieces = sweep_until_whole(network, request.k, sweep, job)
    job.figures["local_cuts"] = int(pieces.counts.local_cuts)
    return Answer(pieces.piece)
