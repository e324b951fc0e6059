"""The blocks (biconnected components), from a spanning forest and a second scan of the edges.

A vertex stands for the tree edge to its parent. Any other edge closes a cycle, whose tree edges lie
in one block, and such cycles join all of a block (Tarjan and Vishkin, 1985). Threads unite them in
shared disjoint sets. Each set is a subtree led by one of its top edges, so a walk round a cycle
crosses it in one step. 16 bytes a vertex; O(log n) amortised steps an edge.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from bigkecc.reduce.forest import FOREST_KERNELS, Forest, parent_of, rank_of, spanning_forest
from bigkecc.reduce.sampling import Scan, is_live, must_read, open_more, scan_edges
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.store.components import count_labels
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency
from bigkecc.structures.disjoint_sets import find
from bigkecc.structures.shared_sets import attach

BLOCK_TREE_BYTES = 12


class BlockTree(NamedTuple):
    """A block is its head, the vertex nearest to the root, and those that name it in `block`.

    A block's number is above that of its head's block, but otherwise depends on the threads.
    """

    block: Int32Array
    """By vertex; -1 for a root, the lowest vertex of its connected component."""
    head: Int32Array
    size: Int32Array
    """Without the head."""


@inline
def _unite(forest: Forest, first: int, second: int) -> int:
    """Unite the sets of two tree edges under the leader of least rank, and give that."""
    while True:
        upper, lower = find(forest.sets, first), find(forest.sets, second)
        if rank_of(forest, upper) > rank_of(forest, lower):
            upper, lower = lower, upper
        if upper == lower or attach(forest.sets, lower, upper):
            return upper


@inline
def _close_cycle(forest: Forest, v: int, u: int) -> None:
    """Climb from both ends of an edge until they meet.

    Only sets that touch are united, so other threads always find subtrees.
    """
    below_v = below_u = -1
    while v != u:
        # The later of two vertices of a block is not its head, so its tree edge is in the block.
        if rank_of(forest, v) < rank_of(forest, u):
            v, u, below_v, below_u = u, v, below_u, below_v
        below_v = find(forest.sets, v) if below_v < 0 else _unite(forest, below_v, v)
        v = parent_of(forest, below_v)
    if below_v >= 0 and below_u >= 0:
        _unite(forest, below_v, below_u)


@kernel
def close_cycles(forest: Forest, graph: Adjacency, scan: Scan) -> int:
    sets, examined = forest.sets, 0
    for v in range(scan.start, scan.stop):
        parent, leader, giant = parent_of(forest, v), find(sets, v), find(sets, scan.giant)
        arc, opened = scan.first_arc, 0
        while must_read(scan, v, arc, leader == giant):
            if arc >= opened:
                opened = open_more(graph, scan, sets, v, opened)
                if arc >= opened:
                    break
            u = graph.targets[arc]
            if u != parent and sets[u] != leader and is_live(graph, scan, v, arc):
                _close_cycle(forest, v, u)
                leader, giant = find(sets, v), find(sets, giant)
            arc += 1
        examined += arc - scan.first_arc
    return examined


@kernel
def number_blocks(forest: Forest) -> int:
    """Turn `sets` into `BlockTree.block` and the start of `order` into `head`; give its length."""
    sets, count = forest.sets, 0
    for v in forest.order:
        if sets[v] >= 0:
            sets[v] = sets[sets[v]]  # which is of lower rank, and so a number by now
        elif parent_of(forest, v) >= 0:
            sets[v], forest.order[count] = count, parent_of(forest, v)
            count += 1
    return count


@kernel
def add_up_sides(tree: BlockTree, total: Int32Array) -> None:
    """Add to each block's size all that lies beyond it, which is what its head parts from the root.

    `total` starts as ones. For each head, it becomes the size of its connected component.
    """
    for block in range(len(tree.head) - 1, -1, -1):
        head = tree.head[block]
        if tree.block[head] >= 0:
            tree.size[tree.block[head]] += tree.size[block]
        else:
            total[head] += tree.size[block]
    for head in tree.head:
        if tree.block[head] >= 0:
            total[head] = total[tree.head[tree.block[head]]]


BLOCK_TREE_KERNELS = (*FOREST_KERNELS, close_cycles, number_blocks, count_labels)


def _blocks_and_heads(
    store: Store, job: Job, label: Int32Array | None
) -> tuple[Int32Array, Int32Array]:
    forest = spanning_forest(store, job, label)
    forest.sets.fill(-1)
    scan_edges(store, job, "blocks", label, forest.sets, partial(close_cycles, forest))
    with job.phase("blocks"):
        return forest.sets, forest.order[: job.call(number_blocks, forest)]


def block_tree(store: Store, job: Job, label: Int32Array | None = None) -> BlockTree:
    """The blocks of the graph, or of the edges that `label` keeps, as in `component_labels`."""
    block, head = _blocks_and_heads(store, job, label)
    size = job.memory.array(len(head), np.int32)
    with job.phase("blocks"):
        job.call(count_labels, block, size)
    return BlockTree(block, head, size)
