"""Bridges, which are the blocks of one edge, and the 2-edge-connected components that they join.

Only their capacities need another look at the store. No result depends on the threads.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.reduce.biconnected import (
    BLOCK_TREE_BYTES,
    BLOCK_TREE_KERNELS,
    BlockTree,
    add_up_sides,
    block_tree,
)
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.components import count_labels
from bigkecc.store.lists import Span, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import EVERYTHING, Adjacency, open_below


class Bridges(NamedTuple):
    far: Int32Array
    """The ends that lie away from the root, ascending."""
    near: Int32Array


def bridges_bytes(store: Store) -> int:
    """A vertex's share of `two_edge_components`, if every edge is a bridge."""
    return BLOCK_TREE_BYTES + (17 if store.weighted else 8)


RANKING_BYTES = BLOCK_TREE_BYTES + 16


@kernel
def list_bridges(tree: BlockTree, bridges: Bridges) -> None:
    count = 0
    for v, block in enumerate(tree.block):
        if block >= 0 and tree.size[block] == 1:
            bridges.far[count], bridges.near[count] = v, tree.head[block]
            count += 1


@kernel
def read_capacities(graph: Adjacency, bridges: Bridges, capacities: Int64Array) -> None:
    for row, near in enumerate(bridges.near):
        stop = open_below(graph, bridges.far[row], near + 1, EVERYTHING)[1]
        capacities[row] = graph.capacities[stop - 1]


@kernel
def label_between(tree: BlockTree, bridges: Bridges) -> None:
    """Turn `tree.block` into each vertex's nearest ancestor that is a root or a far end."""
    top = tree.size
    top[:] = -1
    for far in bridges.far:
        top[tree.block[far]] = far
    for block, head in enumerate(tree.head):
        if top[block] < 0:
            top[block] = head if tree.block[head] < 0 else top[tree.block[head]]
    for v, block in enumerate(tree.block):
        tree.block[v] = v if block < 0 else top[block]


@kernel
def smaller_sides(tree: BlockTree, total: Int32Array, bridges: Bridges, sizes: Int32Array) -> None:
    for row, far in enumerate(bridges.far):
        beyond = tree.size[tree.block[far]]
        sizes[row] = min(beyond, total[bridges.near[row]] - beyond)


BRIDGE_KERNELS = (*BLOCK_TREE_KERNELS, list_bridges, read_capacities, label_between)
RANKING_KERNELS = (add_up_sides, smaller_sides)


def capacities_of(store: Store, bridges: Bridges, job: Job) -> Int64Array:
    """Empty if the store has none."""
    capacities = job.memory.array(len(bridges.far) * store.weighted, np.int64, None)

    def step(_worker: int, graph: Adjacency, span: Span) -> None:
        rows = slice(*bridges.far.searchsorted(np.array([span.start, span.stop], np.int32)))
        read_capacities(graph, Bridges(bridges.far[rows], bridges.near[rows]), capacities[rows])

    if len(capacities):
        limit = int(bridges.far[-1]) + 1
        with (
            open_lists(store, job, limit, streaming=True) as lists,
            job.phase("bridges", lists.arcs),
        ):
            lists.stream(step)
    return capacities


def bridges_of(store: Store, tree: BlockTree, heavy: int | None, job: Job) -> Bridges:
    """The edges whose loss disconnects, but for those of capacity `heavy` or more."""
    with job.memory.reserve(len(tree.size), "counting the bridges"):
        count = int(np.count_nonzero(tree.size == 1))
    bridges = Bridges(*(job.memory.array(count, np.int32, None) for _ in range(2)))
    with job.phase("bridges"):
        job.call(list_bridges, tree, bridges)
    if heavy is None or (heavy > 1 and not store.weighted):
        return bridges
    light = job.memory.array(count, np.bool_)
    if store.weighted:
        np.less(capacities_of(store, bridges, job), heavy, out=light)
    kept = (end[light] for end in bridges)
    return Bridges(*(job.memory.attach(end, end.nbytes, "the bridges") for end in kept))


def two_edge_components(
    store: Store, heavy: int | None, job: Job, label: Int32Array | None = None
) -> tuple[Int32Array, Bridges]:
    """Label each vertex by one of its 2-edge-connected component; give the bridges too.

    No bridge has capacity `heavy` or more. `label` keeps some edges, as in `component_labels`.
    """
    tree = block_tree(store, job, label)
    bridges = bridges_of(store, tree, heavy, job)
    with job.phase("bridges"):
        job.call(label_between, tree, bridges)
    return tree.block, bridges


def commonest_label(label: Int32Array, job: Job) -> int:
    """The label of the largest component, and the lowest of those if several tie."""
    sizes = job.memory.array(len(label) + 1, np.int32)
    job.call(count_labels, label, sizes)
    return int(sizes.argmax())


def ranked_bridges(store: Store, job: Job) -> tuple[Bridges, Int32Array]:
    """The edges whose loss disconnects, and the number of vertices on the smaller side of each."""
    tree = block_tree(store, job)
    bridges = bridges_of(store, tree, None, job)
    total = job.memory.array(store.num_vertices, np.int32, 1)
    cut_off = job.memory.array(len(bridges.far), np.int32, None)
    with job.phase("bridges"):
        job.call(add_up_sides, tree, total)
        job.call(smaller_sides, tree, total, bridges, cut_off)
    return bridges, cut_off
