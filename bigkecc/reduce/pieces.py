"""Connected pieces, in one pass over the edges with a disjoint-set structure."""

import numpy as np

from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.lists import open_lists
from bigkecc.store.store import Store
from bigkecc.structures import disjoint_sets
from bigkecc.structures.adjacency import (
    EVERYTHING,
    Adjacency,
    capacity,
    expect_targets,
    open_prefix,
)


@kernel
def join_neighbours(
    graph: Adjacency, label: Int32Array, sets: Int32Array, start: int, stop: int
) -> None:
    for v in range(start, stop):
        if len(label) and label[v] < 0:
            continue
        leader = disjoint_sets.find(sets, v)
        first, last = open_prefix(graph, v, v, EVERYTHING)
        expect_targets(graph, first, last, sets)
        for arc in range(first, last):
            u = graph.targets[arc]
            if u >= v or sets[u] == leader or capacity(graph, arc) == 0:
                continue
            if len(label) == 0 or label[u] == label[v]:
                other = disjoint_sets.find(sets, u)
                if other != leader:
                    leader = disjoint_sets.unite(sets, leader, other)


@kernel
def sets_to_labels(sets: Int32Array) -> None:
    disjoint_sets.flatten(sets)


def connected_pieces(store: Store, job: Job, label: Int32Array | None = None) -> Int32Array:
    """Label each vertex by one vertex of its piece. With `label`, only edges inside one count."""
    limit = store.num_vertices if label is None else len(label)
    sets = job.memory.array(limit, np.int32, -1)
    inside = np.empty(0, np.int32) if label is None else label
    with open_lists(store, job, limit, streaming=True) as lists, job.phase("pieces", lists.arcs):
        lists.stream(
            lambda _, graph, span: join_neighbours(graph, inside, sets, span.start, span.stop),
            parallel=False,
        )
        job.call(sets_to_labels, sets)
    return sets
