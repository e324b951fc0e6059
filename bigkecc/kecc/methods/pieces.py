"""Peel, split and contract a graph in memory: the steps of every method that works in levels.

Each vertex has a piece, which is negative once it is gone. Every step takes time linear in the
graph that it is given.
"""

import numpy as np

from bigkecc.contraction import rows
from bigkecc.reduce import peel as peeling
from bigkecc.runtime.arrays import Array, Bytes, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.lists import HeldLists
from bigkecc.structures.adjacency import EVERYTHING, Adjacency
from bigkecc.structures.tally import new_tally


@kernel
def delete_cuts(graph: Adjacency, piece: Int32Array, broken: Bytes) -> None:
    """Turn each arc between two pieces into a loop with no capacity, and mark those pieces."""
    for v in range(len(piece)):
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            if piece[graph.targets[arc]] != piece[v]:
                graph.targets[arc], graph.capacities[arc], broken[max(piece[v], -1)] = v, 0, 1


KERNELS = [peeling, rows.merge_rows, delete_cuts]


def count_arcs(graph: Adjacency) -> int:
    return int(graph.offsets[-1] - graph.offsets[0])


def cut(graph: Adjacency, piece: Int32Array, job: Job) -> Array:
    """Delete the edges between pieces. Give, for each vertex, whether its piece had any."""
    broken = job.memory.array(len(piece) + 1, np.uint8)
    job.call(delete_cuts, graph, piece, broken)
    return broken.view(bool)[piece.clip(-1)]


def peel(graph: Adjacency, piece: Int32Array, k: int, job: Job) -> Int64Array:
    """Reduce the graph to its k-core; give the degrees of the vertices that stay."""
    size = np.greater_equal(piece, 0, out=job.memory.array(len(piece), np.int32, None))
    state = peeling.Peeling(piece, size, new_tally(len(piece), EVERYTHING, job.memory))
    peeling.peel(HeldLists(graph, np.array([0, len(piece)]), job), state, k, job)
    return state.degree.wide


def contract(graph: Adjacency, group: Int32Array, job: Job) -> Adjacency:
    """A vertex for each group that is not -1, with parallel edges summed."""
    count, each = int(group.max(initial=-1)) + 1, job.memory.count_up(len(group))
    lists = rows.Rows(each, graph.offsets, graph.targets, graph.capacities)
    into = rows.new_merging(count + 1, len(group), count_arcs(graph), job.memory)
    return job.call(rows.merged_graph, lists, group, count, rows.SETTLED, into)


class Remainder:
    """The part of a graph that is not settled yet, as a k-core, and the labels so far."""

    def __init__(self, graph: Adjacency, k: int, job: Job) -> None:
        """The graph must have capacities. It loses the cuts that are deleted."""
        self.graph, self._k, self._job = graph, k, job
        self.label = job.memory.array(len(graph.offsets) - 1, np.int32)
        self.vertices = job.memory.count_up(len(self.label))

    def split(self, piece: Int32Array, settled: Array) -> Array:
        """Once the pieces are `cut` apart: peel, and set the settled vertices aside.

        A piece is named by one of its vertices. Gives a mask of the vertices that remain.
        """
        peel(self.graph, piece, self._k, self._job)
        self.label[self.vertices] = np.where(piece < 0, -1, self.vertices[piece])
        kept = (piece >= 0) & ~settled
        number = np.where(kept, np.cumsum(kept, dtype=np.int32) - 1, -1)
        self.graph, self.vertices = contract(self.graph, number, self._job), self.vertices[kept]
        return kept
