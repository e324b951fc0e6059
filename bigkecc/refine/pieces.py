"""Pieces as ranges of one array, the record of their splits, and a search for their bridges.

A piece's members ascend, and its label is the first of them. Sizes count each vertex by its weight.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures.adjacency import Adjacency, capacity

NOBODY = -1


class Splits(NamedTuple):
    """By the label of a piece, as it was split off. Empty if no history is wanted."""

    parent: Int32Array
    size: Int32Array
    cut: Int64Array


def new_splits(places: int, memory: Budget) -> Splits:
    return Splits(*(memory.array(places, kind) for kind in (np.int32, np.int32, np.int64)))


class Pieces(NamedTuple):
    graph: Adjacency
    weight: Int32Array
    """By vertex: how many it stands for."""
    label: Int32Array
    members: Int32Array
    stop: Int32Array
    """By the place where a piece starts in `members`: where it ends."""
    side: Int32Array
    """By vertex: the side that it is to leave with, or NOBODY."""
    strength: Int64Array
    queue: Int32Array
    parent: Int32Array
    """In the tree of the latest search."""
    arc: Int64Array
    """Where that search stands in a vertex's list."""
    low: Int32Array
    rank: Int32Array
    size: Int32Array
    """Of a subtree, or of a side."""
    value: Int64Array
    """The capacity of the bridge to a vertex's parent, or of the cut around a side."""


def new_pieces(graph: Adjacency, weight: Int32Array, label: Int32Array, memory: Budget) -> Pieces:
    kinds = "i4", "i4", "i4", "i8", "i4", "i4", "i8", "i4", "i4", "i4", "i8"
    return Pieces(
        graph, weight, label, *(memory.array(len(label), np.dtype(kind)) for kind in kinds)
    )


@inline
def record_split(splits: Splits, piece: int, parent: int, size: int, cut: int) -> None:
    if len(splits.parent):
        splits.parent[piece], splits.size[piece], splits.cut[piece] = parent, size, cut


@inline
def weigh(weight: Int32Array, vertices: Int32Array) -> int:
    total = 0
    for v in vertices:
        total += weight[v]
    return total


@inline
def begin_cluster(pieces: Pieces, start: int, stop: int) -> None:
    for v in range(start, stop):
        pieces.label[v], pieces.members[v], pieces.stop[v] = start, v, stop


@subroutine
def find_bridges(pieces: Pieces, start: int, root: int, progress: Progress) -> int:
    """Search a piece depth-first (Tarjan, 1974), and give the size of its largest component.

    Leaves the vertices in preorder in `queue`, and sets `strength`, `size` and `value`.
    """
    graph, stop, piece = pieces.graph, pieces.stop[start], pieces.label[root]
    for v in pieces.members[start:stop]:
        pieces.rank[v] = pieces.side[v] = NOBODY
        pieces.strength[v], pieces.value[v], pieces.arc[v] = 0, 0, graph.offsets[v]
    count, largest = start, 0
    for place in range(start - 1, stop):
        top = v = root if place < start else np.int64(pieces.members[place])
        if pieces.rank[top] != NOBODY:
            continue
        pieces.parent[top] = NOBODY
        while v != NOBODY:
            if pieces.rank[v] == NOBODY:
                if stopped(progress):
                    return 0
                pieces.rank[v] = pieces.low[v] = count
                pieces.size[v] = pieces.weight[v]
                pieces.queue[count], count = v, count + 1
            arc, above = pieces.arc[v], np.int64(pieces.parent[v])
            if arc == graph.offsets[v + 1]:
                if above != NOBODY:
                    pieces.size[above] += pieces.size[v]
                    pieces.low[above] = min(pieces.low[above], pieces.low[v])
                    if pieces.low[v] == pieces.rank[v]:
                        pieces.value[v] = capacity(graph, pieces.arc[above] - 1)
                v = above
                continue
            u, pieces.arc[v] = np.int64(graph.targets[arc]), arc + 1
            if pieces.label[u] == piece:
                pieces.strength[v] += capacity(graph, arc)
                if pieces.rank[u] == NOBODY:
                    pieces.parent[u], v = v, u
                elif u != above:
                    pieces.low[v] = min(pieces.low[v], pieces.rank[u])
        largest = max(largest, pieces.size[top])
    return largest


@kernel
def regroup(pieces: Pieces, splits: Splits, start: int) -> None:
    """Replace a piece by the connected components of its sides, each in a range of its own."""
    graph, stop, old = pieces.graph, pieces.stop[start], pieces.members[start]
    members, cursor, end = pieces.members[start:stop], pieces.low, start
    for v in members:
        pieces.parent[v] = NOBODY
    for first in members:
        if pieces.parent[first] != NOBODY:
            continue
        cursor[first], pieces.parent[first], pieces.queue[end] = end, first, first
        read, end, cut = end, end + 1, 0
        while read < end:
            v, read = pieces.queue[read], read + 1
            for arc in range(graph.offsets[v], graph.offsets[v + 1]):
                u = graph.targets[arc]
                if pieces.label[u] != old:
                    continue
                if pieces.side[u] != pieces.side[v]:
                    cut += capacity(graph, arc)
                elif pieces.parent[u] == NOBODY:
                    pieces.parent[u], pieces.queue[end], end = first, u, end + 1
        pieces.stop[cursor[first]] = end
        if first != old:
            record_split(
                splits, first, old, weigh(pieces.weight, pieces.queue[cursor[first] : end]), cut
            )
    for v in members:
        first = pieces.label[v] = pieces.parent[v]
        pieces.queue[cursor[first]] = v
        cursor[first] += 1
    for place in range(start, stop):
        pieces.members[place] = pieces.queue[place]
