"""A graph in memory, directed or not, from which arcs can be deleted.

Every arc has a mate in the opposite direction, perhaps of capacity 0. So flow can be drawn into a
vertex, or with the two swapped, out of it.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.job import Job
from bigkecc.structures.adjacency import Adjacency, plain_adjacency


class Network(NamedTuple):
    directed: bool
    outward: Adjacency
    inward: Adjacency
    """The same lists, with the capacity of each arc's mate."""
    mate: Int64Array


def new_network(graph: Adjacency, directed: bool, job: Job) -> Network:
    """The lists of `graph` must be ascending."""
    offsets, targets, new = graph.offsets, graph.targets, job.memory.array
    outward = graph.capacities
    if directed:
        with job.memory.reserve(72 * len(targets), "pairing the arcs"):
            sources = np.arange(len(offsets) - 1).repeat(np.diff(offsets))
            arcs = sources << 32 | targets
            both = np.sort(np.concatenate([arcs, targets.astype(np.int64) << 32 | sources]))
            both = both[np.diff(both, prepend=-1) != 0]
            offsets = np.searchsorted(both, np.arange(len(offsets)) << 32)
            targets, outward = new(len(both), np.int32, None), new(len(both), np.int64)
            targets[:], outward[np.searchsorted(both, arcs)] = both & 0xFFFFFFFF, graph.capacities
            del sources, arcs, both
    with job.memory.reserve(12 * len(targets), "pairing the arcs"):
        mate = np.argsort(targets, kind="stable")
    job.memory.attach(mate, mate.nbytes, "pairing the arcs")
    inward = outward.take(mate, out=new(len(mate), np.int64), mode="clip") if directed else outward
    forward, backward = (plain_adjacency(offsets, targets, each) for each in (outward, inward))
    return Network(directed, forward, backward, mate)
