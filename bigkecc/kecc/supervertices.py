"""Sets of vertices that are known to be k-edge-connected, and the edges between them.

Such a set lies inside one kECC, for this k and every lower one, so it can act as one vertex. Lists
are read from the store once each. Edges inside a set are dropped, and those from a vertex to its
first neighbour's set become one, so that little is left to hold.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.intrinsics import prefetch
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.pulse import Pulse, advance, stopped
from bigkecc.structures.adjacency import (
    EVERYTHING,
    Adjacency,
    capacity,
    expect_list,
    expect_targets,
    open_below,
)
from bigkecc.structures.disjoint_sets import find, unite

EDGE_BYTES = 16

_AHEAD = 4
_REPORT_VERTICES = 1 << 10


class Supervertices(NamedTuple):
    """The last four are the *history*, which only a hierarchy keeps; otherwise they are empty."""

    sets: Int32Array
    present: Int64Array
    """One bit a vertex: whether it has been gathered."""
    after: Int32Array
    """A set's members stand in a line, which its leader ends. This leads round it."""
    gap: Int32Array
    """The k at which a vertex was joined to the next."""
    connected: Int32Array
    """Disjoint sets again: the pieces that merges and gathered edges hold together."""
    figures: Int64Array
    """How many times two pieces have become one, and the size of the largest."""


class Edges(NamedTuple):
    """An end is any member of its set."""

    ends: Int32Array
    capacities: Int64Array
    size: Int64Array
    """One number."""


def supervertex_bytes(vertices: int, history: bool) -> int:
    return (16 if history else 4) * vertices + vertices // 8 + 8


def new_supervertices(vertices: int, history: bool, memory: Budget) -> Supervertices:
    kept = vertices * history
    return Supervertices(
        sets=memory.array(vertices, np.int32, -1),
        present=memory.array(vertices // 64 + 1, np.int64),
        after=memory.attach(np.arange(kept, dtype=np.int32), 4 * kept, "the line of vertices"),
        gap=memory.array(kept, np.int32),
        connected=memory.array(kept, np.int32, -1),
        figures=np.zeros(2 * history, np.int64),
    )


def new_edges(room: int, memory: Budget) -> Edges:
    ends = memory.array(2 * room, np.int32, None)
    return Edges(ends, memory.array(room, np.int64, None), np.zeros(1, np.int64))


@subroutine
def _connect(merged: Supervertices, first: int, second: int) -> None:
    first, second = find(merged.connected, first), find(merged.connected, second)
    if first != second:
        size = -merged.connected[unite(merged.connected, first, second)]
        merged.figures[0], merged.figures[1] = merged.figures[0] + 1, max(merged.figures[1], size)


@inline
def merge(merged: Supervertices, first: int, second: int, k: int) -> int:
    """Join the sets of two different leaders; give the new leader."""
    leader = unite(merged.sets, first, second)
    if len(merged.after):
        merged.after[first], merged.after[second] = merged.after[second], merged.after[first]
        merged.gap[first + second - leader] = k
        _connect(merged, first, second)
    return leader


@inline
def add_edge(edges: Edges, first: int, second: int, amount: int) -> None:
    at = np.uint64(edges.size[0])
    edges.ends[at + at], edges.ends[at + at + np.uint64(1)] = first, second
    edges.capacities[at] = amount
    edges.size[0] += 1


@kernel
def merge_labels(
    merged: Supervertices, label: Int32Array, vertices: Int32Array, member: Int32Array, k: int
) -> None:
    """Join those that share a label. `label` is by place in `vertices`, unless that is empty.

    `member` is by label, and filled with -1.
    """
    for at in range(len(label)):
        if label[at] >= 0:
            own = find(merged.sets, vertices[at] if len(vertices) else at)
            other = find(merged.sets, member[label[at]]) if member[label[at]] >= 0 else own
            member[label[at]] = own if other == own else merge(merged, other, own, k)


@inline
def _gather_list(graph: Adjacency, merged: Supervertices, edges: Edges, v: int) -> tuple[int, int]:
    """Add v's edges to the present sets, but for one; give that set and the capacity into it.

    Gives a negative capacity, and adds nothing, if there is no room.
    """
    start, stop = open_below(graph, v, len(merged.sets), EVERYTHING)
    if edges.size[0] + stop - start >= len(edges.capacities):
        return -1, -1
    kept = start
    for arc in range(start, stop):
        u = graph.targets[np.uint64(arc)]
        graph.targets[np.uint64(kept)] = u
        if graph.weighted:
            graph.capacities[kept] = graph.capacities[arc]
        kept += (merged.present[np.uint32(u >> 6)] >> (u & 63)) & (capacity(graph, arc) > 0)
    expect_targets(graph, start, kept, merged.sets)
    own, main, total = find(merged.sets, v), -1, 0
    for arc in range(start, kept):
        u = graph.targets[np.uint64(arc)]
        other = main if main >= 0 and merged.sets[np.uint32(u)] == main else find(merged.sets, u)
        if other != own and (other == main or main < 0):
            main, total = other, total + capacity(graph, arc)
        elif other != own:
            add_edge(edges, own, other, capacity(graph, arc))
    return main, total


@kernel
def gather(
    graph: Adjacency,
    merged: Supervertices,
    edges: Edges,
    vertices: Int32Array,
    k: int,
    pulse: Pulse,
) -> int:
    """Make these vertices of a store present, until there is no room; give how many are.

    One that has capacity k into its first neighbour's set joins that at once.
    """
    for index in range(len(vertices)):
        if index + 2 * _AHEAD < len(vertices):
            prefetch(graph.offsets, vertices[index + 2 * _AHEAD])
            expect_list(graph, vertices[index + _AHEAD])
        v, before = vertices[index], edges.size[0]
        main, total = _gather_list(graph, merged, edges, v)
        if total < 0:
            return index
        merged.present[v >> 6] |= 1 << (v & 63)
        if total >= k:
            merge(merged, main, find(merged.sets, v), k)
        elif total:
            add_edge(edges, v, main, total)
        for edge in range(before, edges.size[0] if len(merged.connected) else 0):
            _connect(merged, v, edges.ends[2 * edge + 1])
        if index % _REPORT_VERTICES == 0:
            advance(pulse, min(_REPORT_VERTICES, len(vertices) - index))
            if stopped(pulse):
                break
    return len(vertices)
