"""From a cut tree's edges to the arrays that answer queries, and the passes that read them.

`parent` and `weight` root the tree, which gives the sides of cuts. Joining the edges from the
heaviest down puts the vertices in an order where every k-class is a run (`store.nesting`).
"""

from typing import NamedTuple

import numpy as np

from bigkecc.cuttree.sides import TreeEdges
from bigkecc.runtime.arrays import Bytes, Float64Array, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.structures.disjoint_sets import find, unite

SHAPE_BYTES = 48
"""Per vertex, at the peak, with the edges."""


class Rooted(NamedTuple):
    parent: Int32Array
    """-1 at the root."""
    weight: Int64Array
    """Of the edge to the parent."""


@kernel
def hang_edges(edges: TreeEdges, degree: Int32Array, tree: Rooted) -> None:
    """Peel leaves, then join the separate pieces by edges of weight 0. `parent` starts as zeros."""
    # Until a vertex is peeled, this is the XOR of its edges' numbers: a leaf's one edge.
    incident, ends = tree.parent, edges.ends
    for end in range(len(ends)):
        if ends[end] >= 0:
            degree[ends[end]] += 1
            incident[ends[end]] ^= end >> 1
    for start in range(len(degree) - 1, -1, -1):
        v = start
        while v >= start and degree[v] == 1:
            edge = incident[v]
            above = ends[2 * edge] ^ ends[2 * edge + 1] ^ v
            tree.parent[v], tree.weight[v], degree[v] = above, edges.weights[edge], -1
            incident[above] ^= edge
            degree[above] -= 1
            v = above
    root = -1
    for v in range(len(degree)):
        if degree[v] == 0:
            tree.parent[v] = root
            root = v if root < 0 else root


@kernel
def put_in_order(
    tree: Rooted,
    ascending: Int64Array,
    scratch: tuple[Int32Array, Int32Array, Int32Array],
    place: Int32Array,
) -> None:
    """Fill `place`, and turn `ascending`, the vertices by weight, into the gaps."""
    # A set is a ring of `following`, entered at `last`; `joined_by` names the edge after a vertex.
    sets, following, last = scratch
    joined_by, leader = place, 0
    for v in range(len(sets)):
        following[v] = last[v] = v
    for v in ascending[::-1]:
        if tree.parent[v] >= 0:
            first, second = find(sets, tree.parent[v]), find(sets, v)
            a, b = last[first], last[second]
            following[a], following[b], joined_by[a] = following[b], following[a], v
            leader = unite(sets, first, second)
            last[leader] = b
    at = last[leader]
    for index in range(len(sets)):
        at = following[at]
        if index + 1 < len(sets):
            ascending[index] = tree.weight[joined_by[at]]
        place[at] = index


def root_tree(edges: TreeEdges, job: Job) -> Rooted:
    size, memory = len(edges.weights), job.memory
    tree = Rooted(memory.array(size, np.int32), memory.array(size, np.int64))
    job.call(hang_edges, edges, memory.array(size, np.int32), tree)
    return tree


def order_of(tree: Rooted, job: Job) -> tuple[Int32Array, Int64Array]:
    """`place` and `gaps`, for a `Nesting`."""
    size, memory = len(tree.parent), job.memory
    with memory.reserve(12 * size, "sorting the tree's edges"):
        gaps = job.call(np.argsort, tree.weight, -1, "stable")
    memory.attach(gaps, gaps.nbytes, "the tree")
    sets, following, last, place = (memory.array(size, np.int32, -1) for _ in range(4))
    if size:
        job.call(put_in_order, tree, gaps, (sets, following, last), place)
    return place, gaps[: max(size - 1, 0)]


@kernel
def mark_side(tree: Rooted, u: int, v: int, side: Bytes) -> int:
    """Give the lightest weight between u and v, and set u's side of it to 1 in zeroed `side`."""
    unknown, below, elsewhere, on_path = 0, 1, 2, 3
    at = u
    while at >= 0:
        side[at], at = on_path, tree.parent[at]
    top = v
    while side[top] != on_path:
        top = tree.parent[top]
    lightest = -1
    for at in (u, v):
        while at != top:
            if lightest < 0 or tree.weight[at] < tree.weight[lightest]:
                lightest = at
            at = tree.parent[at]
    for at in range(len(side)):
        side[at] = unknown if tree.parent[at] >= 0 else elsewhere
    side[lightest] = below
    for start in range(len(side)):
        top = at = start
        while side[top] == unknown:
            top = tree.parent[top]
        while at != top:
            side[at], at = side[top], tree.parent[at]
    own = side[u]
    for at in range(len(side)):
        side[at] = side[at] == own
    return tree.weight[lightest]


@kernel
def count_pairs(gaps: Int64Array, waiting: Int32Array, pairs: Int64Array) -> None:
    """For each gap, the pairs of places between which it is the last of the least."""
    depth = 0
    for at in range(len(gaps) + 1):
        while depth and (at == len(gaps) or gaps[waiting[depth - 1]] >= gaps[at]):
            depth -= 1
            gap = waiting[depth]
            pairs[gap] = (gap - (waiting[depth - 1] if depth else -1)) * (at - gap)
        waiting[depth] = at
        depth += 1


@kernel
def link_runs(
    descending: Int64Array, cluster: Int64Array, other_end: Int64Array, rows: Float64Array
) -> None:
    """Close the gaps in this order, and note each merge in a row of four, but for its distance.

    `cluster` and `other_end` are by place, and hold at both ends of each run.
    """
    for row in range(len(descending)):
        gap = descending[row]
        start, stop, left, right = (
            other_end[gap],
            other_end[gap + 1],
            cluster[gap],
            cluster[gap + 1],
        )
        rows[4 * row], rows[4 * row + 1] = min(left, right), max(left, right)
        rows[4 * row + 3] = stop - start + 1
        other_end[start], other_end[stop] = stop, start
        cluster[start] = cluster[stop] = len(cluster) + row


@kernel
def is_tree(parent: Int32Array, sets: Int32Array) -> bool:
    roots = 0
    for v in range(len(parent)):
        if parent[v] == -1:
            roots += 1
        elif not 0 <= parent[v] < len(parent) or find(sets, v) == find(sets, parent[v]):
            return False
        else:
            unite(sets, find(sets, v), find(sets, parent[v]))
    return roots <= 1
