"""The passes over the store that choose the edges which a check must hold in memory.

A *sparse certificate* stands in for a set whose edges do not fit. Each unit of an edge's capacity
goes into the first of k forests in which it closes no cycle. An edge that enters none has k
disjoint paths between its ends, so it crosses no cut lighter than k and can be left out
(Nagamochi and Ibaraki, 1992). Fewer than k edges a vertex remain.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.intrinsics import atomic_add
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.system import return_freed_memory
from bigkecc.store import arcs
from bigkecc.store.arcs import ArcBatch
from bigkecc.store.lists import Span, lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, capacity, open_list
from bigkecc.structures.disjoint_sets import find, unite


class Census(NamedTuple):
    """By supervertex."""

    inner_arcs: Int64Array
    strength: Int64Array
    """The capacity of the arcs to other supervertices."""


@kernel
def count_arcs(graph: Adjacency, leader: Int32Array, census: Census, start: int, stop: int) -> int:
    """Give the number of arcs between supervertices. A vertex whose leader is negative is gone."""
    between = 0
    for v in range(start, stop):
        if leader[v] < 0:
            continue
        inner = strength = 0
        first, last = open_list(graph, v)
        for arc in range(first, last):
            other, amount = leader[graph.targets[arc]], capacity(graph, arc)
            if other == leader[v]:
                inner += amount > 0
            elif other >= 0:
                between, strength = between + (amount > 0), strength + amount
        atomic_add(census.inner_arcs, leader[v], inner)
        atomic_add(census.strength, leader[v], strength)
    return between


@kernel
def thin_out(forests: Int32Array, k: int, batch: ArcBatch) -> None:
    """Zero the capacity of each edge that enters no forest.

    Ends that one forest joins are joined in all before it, so halving finds the first free one.
    """
    size = len(forests) // k
    for row in range(len(batch.sources)):
        u, v = batch.sources[row], batch.targets[row]
        first, stop = 0, k
        while first < stop:
            middle = (first + stop) // 2
            sets = forests[middle * size : (middle + 1) * size]
            first, stop = (middle + 1, stop) if find(sets, u) == find(sets, v) else (first, middle)
        for level in range(first, first + min(k - first, batch.capacities[row])):
            sets = forests[level * size : (level + 1) * size]
            unite(sets, find(sets, u), find(sets, v))
        if first == k:
            batch.capacities[row] = 0


def take_census(store: Store, leader: Int32Array, job: Job) -> tuple[Census, int]:
    """One pass on all threads; also gives the arcs between supervertices."""
    census = Census(np.zeros(len(leader), np.int64), np.zeros(len(leader), np.int64))

    def step(_worker: int, graph: Adjacency, span: Span) -> int:
        return count_arcs(graph, leader, census, span.start, span.stop)

    with open_lists(store, job, streaming=True) as lists, job.phase("count", lists.arcs):
        return census, sum(lists.stream(step))


def load_edges(
    store: Store, label: Int32Array, number: Int32Array, job: Job, forests: int = 0
) -> tuple[Array, Int64Array]:
    """The ends, by `number`, and the capacities of the edges inside labels that are not negative.

    Loops and edges of capacity 0 are left out, and so are all but a certificate of any `forests`.
    """
    sets = np.full(forests * (int(number.max(initial=-1)) + 1), -1, np.int32)
    pairs, amounts = [np.empty((0, 2), np.int32)], [np.empty(0, np.int64)]
    spare = max(0, job.memory.free - lists_bytes(store, streaming=True))
    with (
        open_lists(store, job, spare=spare, streaming=True) as lists,
        job.phase("load", lists.arcs),
    ):
        for found in arcs.stream_edges(lists, job, label):
            batch = ArcBatch(number[found.sources], number[found.targets], found.capacities)
            if forests:
                thin_out(sets, forests, batch)
            kept = (batch.sources != batch.targets) & (batch.capacities > 0)
            pairs.append(np.column_stack([batch.sources[kept], batch.targets[kept]]))
            amounts.append(batch.capacities[kept])
    edges = np.concatenate(pairs), np.concatenate(amounts)
    del pairs, amounts
    return_freed_memory()
    return edges
