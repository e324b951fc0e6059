"""A flow network in memory: the edges between the kECCs, each of which is one vertex."""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.lists import Span, lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import EVERYTHING, Adjacency, capacity, open_below

ARC_BYTES = 20


class Arcs(NamedTuple):
    target: Int32Array
    twin: Int64Array
    """The same edge, the other way."""
    residual: Int64Array


def new_arcs(count: int, memory: Budget) -> Arcs:
    new = memory.array
    return Arcs(new(count, np.int32, None), new(count, np.int64, None), new(count, np.int64, None))


@kernel
def link_supervertices(
    graph: Adjacency, leader: Int32Array, span: tuple[int, int], ends: Int64Array, arcs: Arcs
) -> None:
    """Count each supervertex's arcs in `ends`; or, given room, put them below its end."""
    for v in range(span[0], span[1]):
        start, stop = open_below(graph, v, v, EVERYTHING)
        for arc in range(start, stop):
            own, other, amount = leader[v], leader[graph.targets[arc]], capacity(graph, arc)
            if own == other or not amount:
                continue
            step = -1 if len(arcs.target) else 1
            ends[own] += step
            ends[other] += step
            if len(arcs.target):
                out, back = ends[own], ends[other]
                arcs.target[out], arcs.twin[out], arcs.residual[out] = other, back, amount
                arcs.target[back], arcs.twin[back], arcs.residual[back] = own, out, amount


def load_network(store: Store, leader: Int32Array, spare: int, job: Job) -> tuple[Int64Array, Arcs]:
    """The offsets of the lists, by leader, and the arcs, with room for an eighth more.

    Refuses unless `spare` more bytes fit too.
    """
    offsets, arcs = job.memory.array(len(leader) + 1, np.int64), new_arcs(0, job.memory)

    def step(_worker: int, graph: Adjacency, span: Span) -> None:
        link_supervertices(graph, leader, (span.start, span.stop), offsets, arcs)

    def one_pass() -> None:
        with open_lists(store, job, streaming=True) as lists, job.phase("contract", lists.arcs):
            lists.stream(step, parallel=False)

    one_pass()
    if count := int(np.cumsum(offsets, out=offsets)[-1]):
        room = count + count // 8
        needed = ARC_BYTES * room + spare + lists_bytes(store, streaming=True)
        if needed > job.memory.free:
            purpose = f"the {count // 2:,} edges that lie in no kECC"
            raise job.memory.refusal(needed, purpose)
        arcs = new_arcs(room, job.memory)
        one_pass()
    return offsets, arcs
