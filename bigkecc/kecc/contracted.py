"""A graph with its known k-edge-connected sets contracted, and its other edges in memory."""

import numpy as np

from bigkecc.kecc import deletion, engine, quotient, supervertices
from bigkecc.kecc.quotient import STRENGTH_CLASSES, Quotient
from bigkecc.kecc.supervertices import EDGE_BYTES, new_edges, new_supervertices
from bigkecc.reduce import peel
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.sizes import MIB
from bigkecc.store.lists import Lists, lists_bytes
from bigkecc.store.store import Store
from bigkecc.structures import bit_queue
from bigkecc.structures.adjacency import plain_adjacency
from bigkecc.structures.tally import Tally

KERNELS = (supervertices, quotient, peel.find_doomed, peel.remove_doomed, *engine.KERNELS)

_BYTES_AN_EDGE = EDGE_BYTES + 24 + 88
"""Held, as two arcs, and for the state of its share of the vertices."""
_LEAST_SPARE = 8 * MIB


def edge_room(store: Store, vertices: int, history: bool, job: Job) -> int:
    """How many edges a `Contracted` can hold, leaving some memory for mapped lists."""
    fixed = supervertices.supervertex_bytes(vertices, history) + 8 * vertices
    free = job.memory.free - fixed - lists_bytes(store, vertices) - _LEAST_SPARE
    enough = store.num_edges + store.max_degree + 1
    return min(free * 3 // 4 // _BYTES_AN_EDGE, enough, job.limits.contracted_edges)


class Contracted:
    """The vertices below a limit, each a set of its own and none of them gathered."""

    def __init__(self, vertices: int, history: bool, room: int, job: Job) -> None:
        self.merged = new_supervertices(vertices, history, job.memory)
        self.edges, self._job = new_edges(room, job.memory), job
        self._by_vertex = job.memory.array(vertices, np.int64)
        self.spare = room * (_BYTES_AN_EDGE - EDGE_BYTES) + _LEAST_SPARE
        """Bytes to keep free for `merge_components`."""

    def gather(self, lists: Lists, vertices: Int32Array, k: int, most: int = 1 << 62) -> int:
        """Take in vertices until `most` edges are held, or the room is full; give how many."""
        edges, job = self.edges._replace(capacities=self.edges.capacities[:most]), self._job
        graph = lists.graphs[0]
        return job.call(supervertices.gather, graph, self.merged, edges, vertices, k, job.pulse)

    def merge_labels(self, label: Int32Array, k: int, vertices: Int32Array | None = None) -> None:
        """Merge the vertices that share a label, which must make k-edge-connected sets."""
        member = self._job.memory.array(int(label.max(initial=-1)) + 1, np.int32, -1)
        named = member[:0] if vertices is None else vertices
        self._job.call(supervertices.merge_labels, self.merged, label, named, member, k)

    def drop_inner_edges(self) -> None:
        self._job.call(quotient.sift_edges, self.merged.sets, self.edges, self._by_vertex, 2**62)

    def merge_components(self, k: int) -> bool:
        """Merge the kECCs of what is gathered; k may never rise. False if a flow had no room."""
        job, edges = self._job, self.edges
        start = job.call(quotient.sift_edges, self.merged.sets, edges, self._by_vertex, k)
        if start == edges.size[0]:
            return True
        small = job.call(self._take_quotient, start)
        size = len(small.leaders)
        degree = Tally(np.empty(0, np.int32), small.strength)
        label = job.memory.array(size, np.int32)
        core = peel.Core(label, degree, bit_queue.new_bit_queue(size, job.memory))
        peel.find_doomed(core, k)
        job.call(peel.remove_doomed, small.graph, core, k, 0, job.pulse)
        if label.max() == 0:
            task = engine.Task(core, engine.front_of(label), np.array([k], np.int64))
            running = engine.held_engine(small.graph, task, job)
            running.absorb()
            running.settle_surely(k)
            running.count_work()
            if running.ledger.counts[deletion.ABANDONMENTS]:
                return False
            self.merge_labels(label, k, small.leaders)
        job.call(quotient.return_edges, small, label, edges)
        return True

    def _take_quotient(self, start: int) -> Quotient:
        """Move the edges from `start` on into a graph."""
        memory, stop = self._job.memory, int(self.edges.size[0])
        ends, sizes = self.edges.ends[2 * start : 2 * stop], np.zeros(STRENGTH_CLASSES, np.int64)
        quotient.count_leaders(ends, self._by_vertex, sizes)
        size = int(sizes.sum())
        graph = plain_adjacency(
            memory.array(size + 1, np.int64),
            memory.array(len(ends), np.int32, None),
            memory.array(len(ends), np.int64, None),
        )
        small = Quotient(graph, memory.array(size, np.int32), memory.array(size, np.int64))
        quotient.number_leaders(ends, self._by_vertex, np.cumsum(sizes) - sizes, small)
        self._job.checkpoint()
        np.cumsum(graph.offsets, out=graph.offsets)
        amounts = self.edges.capacities[start:stop]
        quotient.fill_lists(ends, amounts, graph, memory.array(size, np.int64, -1))
        self.edges.size[0] = start
        return small
