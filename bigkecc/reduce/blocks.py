"""Bridges, and the blocks (2-edge-connected components) that they join, in one pass over the edges.

The blocks seen so far form a forest whose edges are bridges. An edge between two trees hangs the
smaller from the larger; an edge inside a tree merges the blocks on the cycle that it closes
(Westbrook and Tarjan, 1992). 13 bytes a vertex; O(n log n) steps beside the pass.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.store.lists import Span, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import (
    EVERYTHING,
    Adjacency,
    capacity,
    expect_targets,
    open_list,
    open_prefix,
)
from bigkecc.structures.disjoint_sets import find, flatten, unite

BLOCKS_BYTES = 13
ANY_CAPACITY = 2**62
"""As `heavy`: an edge is a bridge whatever its capacity."""


class Forest(NamedTuple):
    blocks: Int32Array
    trees: Int32Array
    parent: Int32Array
    """By a block's leader: any vertex of the block above it, or -1."""
    marked: Bytes


@inline
def _above(forest: Forest, block: int) -> int:
    return -1 if forest.parent[block] < 0 else find(forest.blocks, forest.parent[block])


@inline
def _hang(forest: Forest, block: int, under: int) -> None:
    """Make `block` the root of its tree, and `under` its parent."""
    while block >= 0:
        next_block = _above(forest, block)
        forest.parent[block] = under
        under, block = block, next_block


@inline
def _close_cycle(forest: Forest, first: int, second: int) -> None:
    # Climbing from both ends in turn passes the meeting point by at most the cycle's length.
    top, other = first, second
    while top < 0 or not forest.marked[top]:
        if top >= 0:
            forest.marked[top] = 1
            top = _above(forest, top)
        top, other = other, top
    merged, beyond = top, _above(forest, top)
    for block in (first, second):
        while forest.marked[block] and block != merged and block != top:
            next_block = _above(forest, block)
            forest.marked[block] = 0
            merged = unite(forest.blocks, merged, block)
            block = next_block
    forest.marked[top] = 0
    forest.parent[merged] = beyond
    while beyond >= 0 and forest.marked[beyond]:
        forest.marked[beyond] = 0
        beyond = _above(forest, beyond)


@subroutine
def _add_edge(forest: Forest, first: int, second: int, doubled: bool) -> None:
    """Add an edge between two different blocks, given by their leaders."""
    first_tree, second_tree = find(forest.trees, first), find(forest.trees, second)
    if first_tree != second_tree:
        if forest.trees[first_tree] < forest.trees[second_tree]:
            first, second = second, first
        _hang(forest, first, second)
        unite(forest.trees, first_tree, second_tree)
    if first_tree == second_tree or doubled:
        _close_cycle(forest, first, second)


@kernel
def add_edges(
    graph: Adjacency, label: Int32Array, forest: Forest, heavy: int, start: int, stop: int
) -> None:
    for v in range(start, stop):
        if len(label) and label[v] < 0:
            continue
        own = find(forest.blocks, v)
        first, last = open_prefix(graph, v, v, EVERYTHING)
        expect_targets(graph, first, last, forest.blocks)
        for arc in range(first, last):
            u = graph.targets[arc]
            if u >= v or forest.blocks[u] == own or capacity(graph, arc) == 0:
                continue
            if len(label) == 0 or label[u] == label[v]:
                other = find(forest.blocks, u)
                if other != own:
                    _add_edge(forest, own, other, capacity(graph, arc) >= heavy)
                    own = find(forest.blocks, v)


@kernel
def label_blocks(forest: Forest) -> tuple[int, int]:
    """Turn `blocks` into labels; give the number of bridges and the label of the largest block."""
    bridges = largest = 0
    for v in range(len(forest.blocks)):
        bridges += forest.blocks[v] < 0 and forest.parent[v] >= 0
        if forest.blocks[v] < forest.blocks[largest]:
            largest = v
    flatten(forest.blocks)
    return bridges, largest


@kernel
def list_bridges(
    graph: Adjacency,
    block: Int32Array,
    largest: int,
    vertices: tuple[int, int],
    found: tuple[Int32Array, Int32Array, Int64Array],
    count: int,
) -> int:
    """Every bridge has an end outside the largest block, so that block's lists are not read."""
    for v in range(vertices[0], vertices[1]):
        if block[v] != largest:
            first, last = open_list(graph, v)
            for arc in range(first, last):
                u = graph.targets[arc]
                if block[u] != block[v] and (u < v or block[u] == largest) and capacity(graph, arc):
                    found[0][count], found[1][count] = v, u
                    if len(found[2]):
                        found[2][count] = capacity(graph, arc)
                    count += 1
    return count


class Blocks(NamedTuple):
    label: Int32Array
    """One vertex of each vertex's block."""
    bridge_count: int
    largest: int


def find_blocks(store: Store, heavy: int, job: Job, label: Int32Array | None = None) -> Blocks:
    """No bridge has capacity `heavy` or more. With `label`, only its live edges count."""
    limit = store.num_vertices if label is None else len(label)
    inside = np.empty(0, np.int32) if label is None else label
    blocks, trees, parent = (job.memory.array(limit, np.int32, -1) for _ in range(3))
    forest = Forest(blocks, trees, parent, job.memory.array(limit, np.uint8))
    with open_lists(store, job, limit, streaming=True) as lists, job.phase("blocks", lists.arcs):
        lists.stream(
            lambda _, graph, span: add_edges(graph, inside, forest, heavy, span.start, span.stop),
            parallel=False,
        )
        return Blocks(blocks, *job.call(label_blocks, forest))


def bridges_between(
    store: Store, blocks: Blocks, job: Job, with_capacities: bool = False
) -> tuple[Int32Array, Int32Array, Int64Array]:
    """The two ends of each bridge of the whole graph, and its capacity if asked for."""
    size, count = blocks.bridge_count, 0
    found = (
        job.memory.array(size, np.int32, None),
        job.memory.array(size, np.int32, None),
        job.memory.array(size * with_capacities, np.int64, None),
    )

    def step(_worker: int, graph: Adjacency, span: Span) -> None:
        nonlocal count
        count = list_bridges(
            graph, blocks.label, blocks.largest, (span.start, span.stop), found, count
        )

    with open_lists(store, job, streaming=True) as lists, job.phase("bridges", lists.arcs):
        lists.stream(step, parallel=False)
    return found
