"""kECCs by random contraction, with forced contraction.

No light cut parts two supervertices that are joined by k or more, so they merge before the next
random edge is drawn. A dense region thus collapses before an edge of the cut around it comes up.
Capacities between supervertices are kept in a hash table, the smaller side's moved to the larger:
O(m log n) an iteration. Akiba, Iwata and Yoshida, CIKM 2013, sections 4.2 and 4.3.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.kecc.methods import contraction, mas, pair_table
from bigkecc.kecc.methods.contraction import Supervertices, contract_repeatedly, join, leaders_of
from bigkecc.kecc.methods.request import Answer, Request
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel, subroutine
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures.adjacency import Adjacency, capacity
from bigkecc.structures.disjoint_sets import find, unite

VERTEX_BYTES, ARC_BYTES = mas.VERTEX_BYTES + 40, mas.ARC_BYTES + 12


class Forcing(NamedTuple):
    between: Int64Array
    """The table. Two single vertices have no entry: their edge says it all."""
    promised: Int32Array
    """Disjoint sets, joined as soon as a merge is due, so that fewer than n are ever due."""
    due: Int64Array
    """Edges to contract; the last place counts them."""


@subroutine
def _promise(forcing: Forcing, first: int, second: int) -> None:
    one, other = find(forcing.promised, first), find(forcing.promised, second)
    if one != other:
        unite(forcing.promised, one, other)
        forcing.due[forcing.due[-1]] = first << 32 | second
        forcing.due[-1] += 1


@subroutine
def _move_edges(
    graph: Adjacency, state: Supervertices, forcing: Forcing, large: int, small: int, k: int
) -> int:
    """Give the edges of `small` to `large` in the table; return the capacity between the two."""
    table, leader, ring = forcing.between, state.leader, state.ring
    if ring[large] == large:
        for arc in range(graph.offsets[large], graph.offsets[large + 1]):
            other = leader[graph.targets[arc]]
            if other >= 0 and ring[other] == other:
                pair_table.add(table, large, other, capacity(graph, arc))
    pair_table.discard(table, large, small)
    v, between = small, 0
    while True:
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            other, amount = leader[graph.targets[arc]], capacity(graph, arc)
            if other == large:
                between += amount
            elif other >= 0 and other != small:
                if ring[small] != small or ring[other] != other:
                    pair_table.discard(table, small, other)
                if k <= pair_table.add(table, large, other, amount) < k + amount:
                    _promise(forcing, large, other)
        v = ring[v]
        if v == small:
            return between


@kernel
def contract_with_forcing(
    graph: Adjacency,
    state: Supervertices,
    forcing: Forcing,
    edges: Int64Array,
    k: int,
    progress: Progress,
) -> None:
    for v in range(len(state.leader)):
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            if graph.capacities[arc] >= k:
                _promise(forcing, v, graph.targets[arc])
    drawn = 0
    while not stopped(progress):
        if forcing.due[-1]:
            forcing.due[-1] -= 1
            large, small = leaders_of(state, forcing.due[forcing.due[-1]])
            if large >= 0:
                between = _move_edges(graph, state, forcing, large, small, k)
                join(graph, state, large, small, between, k)
        elif drawn < len(edges):
            large, small = leaders_of(state, edges[drawn])
            drawn += 1
            if large >= 0:
                _promise(forcing, large, small)
        else:
            return


def _iterate(graph: Adjacency, state: Supervertices, edges: Int64Array, k: int, job: Job) -> None:
    size, new = len(state.leader), job.memory.array
    table = pair_table.new_pair_table(len(edges), job.memory)
    forcing = Forcing(table, new(size, np.int32, -1), new(size + 1, np.int64))
    job.call(contract_with_forcing, graph, state, forcing, edges, k, job.progress)


KERNELS = [*mas.KERNELS, contraction, contract_with_forcing]


def solve(graph: Adjacency, request: Request, job: Job) -> Answer:
    return contract_repeatedly(graph, request, _iterate, job)
