"""The 3-classes in linear time, from one depth-first search that reads each list once.

Number the vertices in preorder, and let each stand for the tree edge to its parent. The back edges
that leave its subtree *cover* it. A cut of at most two edges is a tree edge with at most one cover,
or two tree edges with the same covers. The latter holds exactly if the covers are equally many and
their lower ends have the same nearest common ancestor, here called the *fork* (Georgiadis and
Kosinas, "Linear-time algorithms for computing twinless strong articulation points and related
problems", 2020). Nothing is hashed or random. State is O(vertices); the edges stay in the store.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.casts import arc_index, vertex_index, widened
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress, advance, stopped
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, capacity, expect_targets, open_list

_SEARCH_BYTES, _PAIRING_BYTES = 29, 37
_NONE = -1
_PROGRESS_STEP = 1 << 12


class SearchTree(NamedTuple):
    """All by preorder number, but for `number`."""

    number: Int32Array
    """By vertex. Until it is visited: -2 - the number of its latest visited neighbour, or -1."""
    parent: Int32Array
    low: Int32Array
    """The least number that one of the vertex's own back edges leads to."""
    leaving: Int64Array
    """Edges to ancestors less edges to descendants, so a subtree's sum is the size of its cut."""


class Forks(NamedTuple):
    low_child: Int32Array
    """The child whose subtree leads to the least number, unless the vertex itself does."""
    second_low: Int32Array
    """The least number reached from the vertex itself or through any other child."""
    fork: Int32Array
    latest: Int32Array
    """By fork: the highest vertex so far that has it."""
    is_cut: Bytes


@inline
def _drop_repeats(stack: Int32Array, top: int, is_kept: Bytes) -> int:
    """Keep the topmost entry of each vertex; give the new height."""
    first = top
    for at in range(top - 1, -1, -1):
        if not is_kept[stack[at]]:
            first -= 1
            is_kept[stack[at]], stack[first] = 1, stack[at]
    for at in range(top - first):
        stack[at] = stack[first + at]
        is_kept[stack[at]] = 0
    return top - first


@kernel
def search(
    graph: Adjacency, tree: SearchTree, stack: Int32Array, is_kept: Bytes, progress: Progress
) -> int:
    """Give the number of arcs read.

    A vertex stacks all its unvisited neighbours at once, so its list is never opened again. Those
    that are visited already are its ancestors.
    """
    number, own, arcs = tree.number, 0, 0
    for root in range(len(number)):
        stack[0], top = root, 1
        while top:
            top -= 1
            v = vertex_index(stack[arc_index(top)])
            if number[v] >= 0:
                continue
            parent, number[v] = -2 - number[v], own
            start, stop = open_list(graph, v)
            expect_targets(graph, start, stop, number)
            if top + stop - start >= len(stack):
                top = _drop_repeats(stack, top, is_kept)
            low, leaving = own, 0
            # Whether a neighbour is visited cannot be predicted, so this does not branch on it.
            for arc in range(arc_index(start), arc_index(stop)):
                u, amount = vertex_index(graph.targets[arc]), min(capacity(graph, arc), 3)
                if amount:
                    other = widened(number[u])
                    unvisited = other >> 63
                    stack[arc_index(top)] = u
                    top -= unvisited
                    reached = other ^ ((other ^ own) & unvisited)
                    number[u] = other ^ ((other ^ (-2 - own)) & unvisited)
                    tree.leaving[arc_index(reached)] -= amount
                    leaving += amount
                    low = min(low, own if (reached == parent) & (amount == 1) else reached)
            tree.parent[own], tree.low[own] = parent, low
            tree.leaving[own] += leaving
            own, arcs = own + 1, arcs + stop - start
            if own % _PROGRESS_STEP == 0:
                advance(progress, _PROGRESS_STEP)
            if stopped(progress):
                return arcs
    return arcs


@kernel
def pair_edges(tree: SearchTree, forks: Forks) -> None:
    """Mark the tree edges in cuts, and turn `low` into the next edge up with equal covers.

    Going up, the edges that share a fork only lose covers, so equal ones follow each other.
    """
    low, above = tree.low, tree.low
    for v in range(len(low) - 1, -1, -1):
        parent, lowest, fork = tree.parent[v], low[v], widened(v)
        above[v], forks.is_cut[v] = _NONE, tree.leaving[v] <= 2
        if lowest < v:
            # The forks that are passed here are passed for good, which makes this linear in all.
            while forks.second_low[fork] >= v:
                fork = widened(forks.fork[forks.low_child[fork]])
            below = forks.latest[fork]
            if below != _NONE and tree.leaving[below] == tree.leaving[v] > 2:
                above[below], forks.is_cut[below], forks.is_cut[v] = v, 1, 1
            forks.fork[v], forks.latest[fork] = fork, v
        if parent != _NONE:
            tree.leaving[parent] += tree.leaving[v]
            forks.second_low[parent] = min(forks.second_low[parent], max(low[parent], lowest))
            if lowest < low[parent]:
                low[parent], forks.low_child[parent] = lowest, v


@kernel
def label_classes(tree: SearchTree, forks: Forks) -> None:
    """Turn `number` into labels.

    An edge in no cut stays in its class. Edges with equal covers form a ring, which leaves a class
    at its top edge and comes back to it below its last one.
    """
    above, label, outer, is_last = tree.low, forks.fork, forks.latest, forks.low_child
    is_last[:] = 1
    for upper in above:
        if upper != _NONE:
            is_last[upper] = 0
    for v, parent in enumerate(tree.parent):
        label[v] = v
        if parent != _NONE:
            outer[v] = label[parent] if above[v] == _NONE else outer[above[v]]
            if not forks.is_cut[v] or (above[v] != _NONE and is_last[v]):
                label[v] = outer[v]
    for v, own in enumerate(tree.number):
        tree.number[v] = label[own]


KERNELS = (search, pair_edges, label_classes)


def cut_pairs_bytes(store: Store) -> int:
    searching = _SEARCH_BYTES * store.num_vertices + 4 * store.max_degree + lists_bytes(store)
    return max(searching, _PAIRING_BYTES * store.num_vertices)


def three_class_labels(store: Store, job: Job) -> Int32Array:
    """Vertices share a label exactly if no cut lighter than 3 parts them."""
    size, new = store.num_vertices, job.memory.array
    number, parent, low = new(size, np.int32, -1), new(size, np.int32), new(size, np.int32)
    tree = SearchTree(number, parent, low, new(size, np.int64))
    stack, flags = new(2 * size + store.max_degree + 1, np.int32, None), new(size, np.uint8)
    with open_lists(store, job) as lists, job.phase("search", size, "vertices"):
        lists.check_all()
        job.count("arcs_read", job.call(search, lists.graphs[0], tree, stack, flags, job.progress))
    del stack
    with job.phase("cuts"):
        low_child, second_low, fork, latest = (new(size, np.int32, _NONE) for _ in range(4))
        second_low[:] = low
        forks = Forks(low_child, second_low, fork, latest, flags)
        job.call(pair_edges, tree, forks)
        job.call(label_classes, tree, forks)
    return number
