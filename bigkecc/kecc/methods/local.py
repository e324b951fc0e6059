"""kECCs by local cut detection, in directed graphs too.

From a suspect vertex, search about sqrt(m) arcs and reverse the path to where the search ended, up
to k times. A small set around the vertex with fewer than k arcs out loses one to each path, until a
search cannot leave it. The set is split off, and the ends of its cut become suspects. Sweeps of
flows find the first cuts and any that remain, and prove the rest whole, so chance affects only
the work. Chechik, Hansen, Italiano, Loitzenbauer and Parotsidis, SODA 2017. They try
2k ends for each path, which is exponential in k; one random end makes a detection O(k sqrt(m)).
"""

import math

from bigkecc.kecc.methods import cutting
from bigkecc.kecc.methods.cutting import (
    FLOWS,
    LOCAL_CUTS,
    SUSPECTS,
    Pieces,
    cut_around,
    sweep_until_whole,
)
from bigkecc.kecc.methods.network import Flow, Network, new_network
from bigkecc.kecc.methods.request import Answer, Request
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.pulse import Pulse, stopped
from bigkecc.structures.adjacency import Adjacency

VERTEX_BYTES, ARC_BYTES = cutting.VERTEX_BYTES, cutting.ARC_BYTES


@kernel
def sweep_with_detection(
    network: Network, pieces: Pieces, flow: Flow, order: Int32Array, k: int, pulse: Pulse
) -> None:
    reach, done = int(math.sqrt(len(network.targets) // 2)) + 1, 0
    while not stopped(pulse):
        if pieces.counts[SUSPECTS]:
            pieces.counts[SUSPECTS] -= 1
            v = pieces.suspects[pieces.counts[SUSPECTS]]
            pieces.suspected[v] = 0
            if pieces.piece[v] >= 0 and cut_around(network, pieces, flow, v, k, reach, pulse):
                pieces.counts[LOCAL_CUTS] += 1
        elif done < len(order):
            v = order[done]
            done += 1
            if pieces.piece[v] >= 0:
                pieces.counts[FLOWS] += 1
                cut_around(network, pieces, flow, v, k, 0, pulse)
                flow.sink[v] = 1
        else:
            return


KERNELS = [cutting, sweep_with_detection]


def solve(graph: Adjacency, request: Request, job: Job) -> Answer:
    network = new_network(graph, request.directed, job)
    pieces = sweep_until_whole(network, request.k, sweep_with_detection, job)
    job.figures["local_cuts"] = int(pieces.counts[LOCAL_CUTS])
    return Answer(pieces.piece)
