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
from bigkecc.runtime.record import Record
from bigkecc.structures.adjacency import Adjacency, capacity, open_list

NAMELESS = -(1 << 62)
"""The name of a vertex that only carries flow."""


class TreeEdges(NamedTuple):
    ends: Int32Array
    """Two for each edge; -1 where there is no edge."""
    weights: Int64Array


def new_tree_edges(size: int, memory: Budget) -> TreeEdges:
    return TreeEdges(memory.array(2 * size, np.int32, -1), memory.array(size, np.int64))


def add_edges(tree: TreeEdges, edges: tuple[Int32Array, Int32Array, Int64Array]) -> None:
    """Put edges, of weight 1 if none is given, in the unused places of a tree."""
    free = np.flatnonzero(tree.ends[::2] < 0)[: len(edges[0])]
    tree.ends[::2][free], tree.ends[1::2][free] = edges[:2]
    tree.weights[free] = edges[2] if len(edges[2]) else 1


class Counts(Record):
    depth: int
    top: int
    next_edge: int


class Stack(NamedTuple):
    counts: Counts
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
    graphs = np.empty(2 * vertices, np.int32)
    memory.attach(graphs, stack_bytes(vertices, arcs), "the contracted sides of cuts")
    return Stack(
        Counts.new(),
        graphs,
        np.empty(vertices, np.int64),
        np.zeros(vertices + 1, np.int64),
        np.empty(arcs, np.int32),
        np.empty(arcs, np.int64),
    )


@inline
def add_edge(stack: Stack, tree: TreeEdges, weight: int) -> int:
    """Add a tree edge; give the first of its two ends, which are still open."""
    edge = stack.counts.next_edge
    stack.counts.next_edge, tree.weights[edge] = edge + 1, weight
    return 2 * edge


@inline
def pop_graph(stack: Stack, like: Adjacency) -> tuple[Adjacency, Int64Array]:
    """The top graph and its names. They stay intact until one that lay below them is popped."""
    depth = stack.counts.depth = stack.counts.depth - 1
    start, stop = stack.graphs[2 * depth], stack.graphs[2 * depth + 1]
    stack.counts.top = stop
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


@inline
def _push(stack: Stack, top: int) -> None:
    depth = stack.counts.depth
    stack.graphs[2 * depth], stack.graphs[2 * depth + 1] = stack.counts.top, top
    stack.counts.depth, stack.counts.top = depth + 1, top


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
    base, size = stack.counts.top, len(side)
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
    _push(stack, top)
    return True


@subroutine
def push_contracted(
    graph: Adjacency,
    name: Int64Array,
    groups: tuple[Int32Array, Int32Array, Int32Array],
    latest_arc: Int64Array,
    stack: Stack,
) -> bool:
    """Push the graph in which each group is one vertex, named as its owner. False if out of room.

    `groups` is the lists of `group_by_owner`, and scratch space by vertex, as is `latest_arc`.
    """
    (first, members, number), base, size = groups, stack.counts.top, 0
    for v in range(len(name)):
        for u in members[first[v] : first[v + 1]]:
            number[u] = size
        latest_arc[v] = -1
        size += first[v + 1] > first[v]
    if base + size > len(stack.name):
        return False
    at = stack.offsets[base]
    for v in range(len(name)):
        if first[v + 1] == first[v]:
            continue
        own, begin = number[v], at
        for u in members[first[v] : first[v + 1]]:
            for arc in range(graph.offsets[u], graph.offsets[u + 1]):
                other = number[graph.targets[arc]]
                if other == own:
                    continue
                if latest_arc[other] < begin:
                    if at == len(stack.targets):
                        return False
                    stack.targets[at], stack.capacities[at], latest_arc[other] = other, 0, at
                    at += 1
                stack.capacities[latest_arc[other]] += graph.capacities[arc]
        stack.name[base + own], stack.offsets[base + own + 1] = name[v], at
    _push(stack, base + size)
    return True


@inline
def drop_popped(stack: Stack, depth: int, size: int) -> None:
    """Move the graphs from `depth` on down over the one of `size` vertices that they came from."""
    if depth == stack.counts.depth:
        return
    start, stop = stack.graphs[2 * depth], stack.counts.top
    shift = stack.offsets[start] - stack.offsets[start - size]
    for arc in range(stack.offsets[start], stack.offsets[stop]):
        stack.targets[arc - shift] = stack.targets[arc]
        stack.capacities[arc - shift] = stack.capacities[arc]
    for v in range(start, stop):
        stack.name[v - size] = stack.name[v]
        stack.offsets[v + 1 - size] = stack.offsets[v + 1] - shift
    for at in range(2 * depth, 2 * stack.counts.depth):
        stack.graphs[at] -= size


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
