"""A stack of contracted graphs, and the edges of the tree that grows as they are split.

Splitting along a minimum cut adds a tree edge, and leaves a graph for a side in which all else is
one vertex. Wherever that vertex ends up is where the edge ends (Gomory and Hu, 1961). So a vertex's
*name* is its number in the store, or else `~end` for the end of a tree edge that it stands for.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.structures.adjacency import Adjacency, capacity, open_list

NAMELESS = -(1 << 62)
"""The name of a vertex that only carries flow."""

# Places in `Stack.state`.
DEPTH, TOP, NEXT_EDGE = range(3)


class TreeEdges(NamedTuple):
    ends: Int32Array
    """Two for each edge; -1 where there is no edge."""
    weights: Int64Array


def new_tree_edges(size: int, memory: Budget) -> TreeEdges:
    return TreeEdges(memory.array(2 * size, np.int32, -1), memory.array(size, np.int64))


class Stack(NamedTuple):
    state: Int64Array
    graphs: Int32Array
    """For each waiting graph, where its vertices start and stop."""
    name: Int64Array
    offsets: Int64Array
    targets: Int32Array
    """Counted from the first vertex of their graph."""
    capacities: Int64Array


def stack_bytes(vertices: int, arcs: int) -> int:
    return 24 * vertices + 12 * arcs + 8


def new_stack(vertices: int, arcs: int, memory: Budget) -> Stack:
    state = np.zeros(16, np.int64)
    memory.attach(state, stack_bytes(vertices, arcs), "the contracted sides of cuts")
    return Stack(
        state,
        np.empty(2 * vertices, np.int32),
        np.empty(vertices, np.int64),
        np.zeros(vertices + 1, np.int64),
        np.empty(arcs, np.int32),
        np.empty(arcs, np.int64),
    )


@inline
def add_edge(stack: Stack, tree: TreeEdges, weight: int) -> int:
    """Add a tree edge; give the first of its two ends, which are still open."""
    edge = stack.state[NEXT_EDGE]
    stack.state[NEXT_EDGE], tree.weights[edge] = edge + 1, weight
    return 2 * edge


@inline
def pop_graph(stack: Stack, like: Adjacency) -> tuple[Adjacency, Int64Array]:
    """The top graph and its names. They stay intact until one that lay below them is popped."""
    depth = stack.state[DEPTH] = stack.state[DEPTH] - 1
    start, stop = stack.graphs[2 * depth], stack.graphs[2 * depth + 1]
    stack.state[TOP] = stop
    offsets, coded = stack.offsets[start : stop + 1], depth < 0
    graph = Adjacency(
        coded,
        not coded,
        offsets,
        stack.targets,
        stack.capacities,
        like.data,
        like.buffer,
        like.access,
    )
    return graph, stack.name[start:stop]


@subroutine
def push_side(
    graph: Adjacency,
    side: Int32Array,
    number: Int32Array,
    known: tuple[Int64Array, Int64Array],
    outside: int,
    stack: Stack,
) -> bool:
    """Push the graph of a side, with all else as a vertex named `outside`. False if out of room.

    `known` has the vertices' names and ratings; either may be empty. Edges to vertices rated below
    0 are dropped, and if `outside` is NAMELESS, so are all that leave the side. `number` is scratch
    space, of which only the side's entries are written.
    """
    name, rating = known
    base, size = stack.state[TOP], len(side)
    if base + size + 1 > len(stack.name):
        return False
    for index in range(size):
        number[side[index]] = index
        stack.name[base + index] = name[side[index]] if len(name) else side[index]
    at = stack.offsets[base]
    for index in range(size):
        start, stop = open_list(graph, side[index])
        if at + stop - start + size > len(stack.targets):
            return False
        leaving = 0
        for arc in range(start, stop):
            u, amount = graph.targets[arc], capacity(graph, arc)
            place = number[u]
            if 0 <= place < size and side[place] == u:
                stack.targets[at], stack.capacities[at] = place, amount
                at += amount > 0
            elif outside != NAMELESS and not (len(rating) and rating[u] < 0):
                leaving += amount
        if leaving:
            stack.targets[at], stack.capacities[at] = size, leaving
            at += 1
        stack.offsets[base + index + 1] = at
    top = base + size
    if outside != NAMELESS:
        for index in range(size):
            last = stack.offsets[base + index + 1] - 1
            if last >= stack.offsets[base + index] and stack.targets[last] == size:
                stack.targets[at], stack.capacities[at] = index, stack.capacities[last]
                at += 1
        stack.name[top], stack.offsets[top + 1] = outside, at
        top += 1
    depth = stack.state[DEPTH]
    stack.graphs[2 * depth], stack.graphs[2 * depth + 1] = base, top
    stack.state[DEPTH], stack.state[TOP] = depth + 1, top
    return True


@kernel
def group_by_owner(owner: Int32Array, first: Int32Array, members: Int32Array) -> None:
    """List what v owns, ascending, from `members[first[v]]`. A vertex with no owner owns itself."""
    for v in range(len(owner) + 1):
        first[v] = 0
    for v in range(len(owner)):
        first[v if owner[v] < 0 else owner[v]] += 1
    for v in range(len(owner)):
        first[v + 1] += first[v]
    for v in range(len(owner) - 1, -1, -1):
        group = v if owner[v] < 0 else owner[v]
        first[group] -= 1
        members[first[group]] = v


@inline
def sort_keys(keys: Int64Array) -> None:
    """Heapsort, as a kernel cannot allocate."""
    size, start = len(keys), len(keys) // 2
    while size > 1:
        if start:
            start -= 1
        else:
            size -= 1
            keys[0], keys[size] = keys[size], keys[0]
        at, key = start, keys[start]
        while 2 * at + 1 < size:
            child = 2 * at + 1
            child += child + 1 < size and keys[child + 1] > keys[child]
            if keys[child] <= key:
                break
            keys[at], at = keys[child], child
        keys[at] = key
