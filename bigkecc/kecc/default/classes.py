"""Merge the large k-classes of each region: vertices with k paths between them, by any way.

Where nearly every edge counts, as in a neighbour graph at its own k, a region alone peels away from
its border inwards and holds no kECC. Its inner vertices still have their k paths to each other.
"""

import numpy as np

from bigkecc.contraction.contracted import ContractedGraph
from bigkecc.contraction.rows import SETTLED, Numbering, merged_graph
from bigkecc.flow.sweep import grow_sources
from bigkecc.kecc.default.decomposition import Workspace
from bigkecc.kecc.default.regions import Solver
from bigkecc.kecc.default.rounds import run_round
from bigkecc.kecc.tuning import SMALLEST_CLASS
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.progress import Progress
from bigkecc.store.lists import HeldLists, Lists, Span
from bigkecc.structures.adjacency import Adjacency


@kernel
def find_class(
    graph: Adjacency, k: int, piece: Int32Array, work: Workspace, progress: Progress
) -> None:
    """Take the strongest vertex out of its piece, and those that have k paths to it there."""
    degree, root = work.subgraphs.degree, 0
    for v in range(len(piece)):
        degree[v] = 0
        for arc in range(graph.offsets[v], graph.offsets[v + 1] * (piece[v] >= 0)):
            degree[v] += graph.capacities[arc]
        root = v if degree[v] > degree[root] or piece[root] < 0 else root
    grow_sources(graph, work.flow, (root, k), (piece, degree), work.hard, progress)


@kernel
def take_pieces(leader: Int32Array, piece: Int32Array) -> bool:
    """Make pieces of the settled supervertices, but not of single vertices. True if any is new."""
    has_changed = False
    for v in range(len(piece)):
        if piece[v] >= 0:
            own = ~leader[v]
            has_changed |= own != piece[v]
            piece[v] = ~v
            if own != v:
                piece[v] = piece[own] = own
    return has_changed


@kernel
def reopen(leader: Int32Array, piece: Int32Array) -> None:
    for v in range(len(piece)):
        leader[v] = v if piece[v] >= 0 else piece[v]


class _ClassSolver(Solver):
    def __init__(self, graph: ContractedGraph, k: int, piece: Int32Array) -> None:
        super().__init__(graph, k)
        self._piece = piece

    def find_seed(self, lists: Lists | HeldLists, worker: int, span: Span) -> int:
        """Nothing could be absorbed, or the rounds before would have shrunk the graph."""
        return self._graph.largest

    def _solve_rows(self, numbering: Numbering, count: int, settle: bool) -> int:
        label, here = np.arange(count, dtype=np.int32), slice(numbering.start, numbering.stop)
        graph = merged_graph(self._buffer.rows, label, count, SETTLED, self._room.merging)
        piece, number = np.full(count, self._piece[numbering.largest]), numbering.number[here]
        piece[number[number > 0]] = self._piece[here][number > 0]
        members = left = np.arange(count)
        while len(left) and SMALLEST_CLASS * len(members) >= count:
            find_class(graph, self._k, piece, self._room.work, self._job.progress)
            self._account()
            members, left = left[piece[left] < 0], left[piece[left] >= 0]
            label[members] = members[0]
        self._graph.adopt(numbering, label)
        return int(np.count_nonzero(label == np.arange(count)))


def merge_classes(graph: ContractedGraph, k: int, piece: Int32Array) -> None:
    """One round. A path may use only vertices of one `piece`."""
    run_round(graph, lambda: _ClassSolver(graph, k, piece), 1, graph.arcs)
    graph.refresh()
