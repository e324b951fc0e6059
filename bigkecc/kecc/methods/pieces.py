"""Peel, split and contract a graph in memory: the steps of every method that works in levels.

Each vertex has a piece, negative once it is gone, and an edge counts only inside a piece. Every
step takes time linear in the graph that it is given.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Array, Bytes, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.pulse import Pulse, stopped
from bigkecc.structures.adjacency import Adjacency, capacity, plain_adjacency


@kernel
def remove_weak(
    graph: Adjacency, piece: Int32Array, k: int, degree: Int64Array, weak: Int32Array, pulse: Pulse
) -> None:
    """Fill `degree`, and remove the vertices in which it is, or falls, below k."""
    top = 0
    for v in range(len(piece)):
        if stopped(pulse):
            return
        total = 0
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            total += capacity(graph, arc) * (piece[graph.targets[arc]] == piece[v])
        degree[v] = total
        if total < k:
            weak[top] = v
            top += 1
    while top and not stopped(pulse):
        top -= 1
        v = weak[top]
        own, piece[v] = piece[v], -1
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            u = graph.targets[arc]
            if piece[u] == own and degree[u] >= k:
                degree[u] -= capacity(graph, arc)
                if degree[u] < k:
                    weak[top] = u
                    top += 1


def peel(graph: Adjacency, piece: Int32Array, k: int, job: Job) -> Int64Array:
    """Reduce each piece to its k-core; give the degrees of the vertices that stay."""
    degree, weak = (job.memory.array(len(piece), kind, None) for kind in (np.int64, np.int32))
    job.call(remove_weak, graph, piece, k, degree, weak, job.pulse)
    return degree


class _Members(NamedTuple):
    first: Int32Array
    """By group."""
    after: Int32Array
    """By vertex: the next of its group."""
    place: Int64Array
    """By group: where the latest arc to it was put."""


@kernel
def copy_groups(
    graph: Adjacency,
    group: Int32Array,
    piece: Int32Array,
    members: _Members,
    copy: Adjacency,
    pulse: Pulse,
) -> None:
    for v in range(len(group)):
        if group[v] >= 0:
            members.after[v], members.first[group[v]] = members.first[group[v]], v
    filled = 0
    for own in range(len(members.first)):
        start, v = filled, members.first[own]
        while v >= 0 and not stopped(pulse):
            for arc in range(graph.offsets[v], graph.offsets[v + 1]):
                u = graph.targets[arc]
                other = group[u]
                if other == own or other < 0 or piece[u] != piece[v]:
                    continue
                if members.place[other] >= start:
                    copy.capacities[members.place[other]] += capacity(graph, arc)
                    continue
                members.place[other], copy.targets[filled] = filled, other
                if copy.weighted:
                    copy.capacities[filled] = capacity(graph, arc)
                filled += 1
            v = members.after[v]
        copy.offsets[own + 1] = filled


def contract(
    graph: Adjacency, group: Int32Array, piece: Int32Array, job: Job, merging: bool = True
) -> Adjacency:
    """A vertex for each group that is not negative, with parallel edges summed.

    Unless `merging`, each group is a single vertex, and a graph without capacities needs none.
    """
    new, count, arcs = job.memory.array, int(group.max(initial=-1)) + 1, int(graph.offsets[-1])
    amounts = new(arcs, np.int64, None) if merging or graph.weighted else None
    copy = plain_adjacency(new(count + 1, np.int64), new(arcs, np.int32, None), amounts)
    members = _Members(
        new(count, np.int32, -1), new(len(group), np.int32, None), new(count, np.int64, -1)
    )
    job.call(copy_groups, graph, group, piece, members, copy, job.pulse)
    return copy


@kernel
def mark_broken(graph: Adjacency, piece: Int32Array, broken: Bytes, pulse: Pulse) -> None:
    for v in range(len(piece)):
        if stopped(pulse):
            return
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            if piece[graph.targets[arc]] != piece[v]:
                broken[piece[v]] = 1
                break


class Remainder:
    """The part of a graph that is not settled yet, as a k-core, and the labels so far."""

    def __init__(self, graph: Adjacency, k: int, job: Job) -> None:
        self.graph, self._k, self._job = graph, k, job
        self.label = job.memory.array(len(graph.offsets) - 1, np.int32)
        self.vertices = job.memory.array(len(self.label), np.int32, None)
        self.vertices[:] = np.arange(len(self.label), dtype=np.int32)

    def broken(self, piece: Int32Array) -> Array:
        """For each vertex, whether an edge leaves its piece."""
        broken = self._job.memory.array(len(piece), np.uint8)
        self._job.call(mark_broken, self.graph, piece, broken, self._job.pulse)
        return broken.view(bool)[piece]

    def split(self, piece: Int32Array, settled: Array) -> Array:
        """Delete the edges between pieces, peel, and set the settled vertices aside.

        A piece is named by one of its vertices. Gives a mask of the vertices that remain.
        """
        peel(self.graph, piece, self._k, self._job)
        self.label[self.vertices] = np.where(piece < 0, -1, self.vertices[piece])
        kept = (piece >= 0) & ~settled
        number = np.where(kept, np.cumsum(kept, dtype=np.int32) - 1, -1)
        self.graph = contract(self.graph, number, piece, self._job, merging=False)
        self.vertices = self.vertices[kept]
        return kept
