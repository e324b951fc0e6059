"""A graph in which sets that are known to be k-edge-connected act as single vertices.

The edges stay where they are, in a store or in memory. One array says which supervertex holds each
vertex, and whether that supervertex is *settled*: known to be a whole kECC, or a vertex in none.
"""

import contextlib
import itertools
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bigkecc.contraction.rows import (
    ARC_BYTES,
    SETTLED,
    Numbering,
    RowBuffer,
    merged_graph,
    new_merging,
    number_supervertices,
)
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.budget import OverBudgetError
from bigkecc.runtime.casts import vertex_index, widened
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.lists import HeldLists, Lists, Span, lists_bytes, open_lists
from bigkecc.store.store import FIRST_ARC, Store
from bigkecc.structures.adjacency import Adjacency

if TYPE_CHECKING:
    from bigkecc.runtime.remote import Remote

VERTEX_BYTES = 8


@kernel
def follow_leaders(leader: Int32Array, largest: int, size: Int32Array) -> None:
    """Point each vertex at its first fellow again, and count the members.

    Settled vertices are mixed with the others, so they take the same steps and spare a branch.
    """
    first_of_largest = -1
    for v in range(len(leader)):
        own, size[v] = widened(leader[v]), 0
        own = widened(leader[vertex_index(v + (own - v) * ((own >= 0) & (own != largest)))])
        is_largest = (own == largest) & (own >= 0)
        if first_of_largest < 0 and is_largest:
            first_of_largest = v
        leader[v] = own = own + (first_of_largest - own) * is_largest
        size[vertex_index(v + (own - v) * (own >= 0))] += own >= 0


@kernel
def adopt_labels(numbering: Numbering, label: Int32Array, first: Int32Array) -> None:
    """Merge the supervertices that share a label, and settle those whose label is negative.

    `first` has the leader of each label, or -1 for its first vertex; and room for negative indices.
    """
    leader, _, number, start, stop = numbering
    for v in range(start, stop):
        if number[v] >= 0:
            own = label[number[v]]
            if first[own] < 0:
                first[own] = v
            leader[v] = first[own] if own >= 0 else ~first[own]


class Copy(NamedTuple):
    """A graph in memory, cut into parts as a store is."""

    lists: Adjacency
    starts: Int64Array

    @classmethod
    def of(cls, lists: Adjacency, job: Job) -> "Copy":
        vertices, limits = len(lists.offsets) - 1, job.limits
        marks = np.arange(lists.offsets[0], lists.offsets[-1], limits.part_arcs)
        cuts = {0, vertices, *lists.offsets.searchsorted(marks).tolist()}
        starts = [
            at
            for ends in itertools.pairwise(sorted(cuts))
            for at in range(*ends, limits.part_vertices)
        ]
        return cls(lists, np.array([*starts, vertices]))


class ContractedGraph:
    """`leader[v]` is the first vertex of v's supervertex, complemented if that is settled.

    Vertices beyond the end of `leader` are settled too. A stage may instead point a vertex at
    `largest`, or move only a leader, and then calls `refresh`.
    """

    def __init__(
        self, source: Store | Copy, leader: Int32Array, job: Job, has_merges: bool = True
    ) -> None:
        self.source, self.leader, self.job = source, leader, job
        self.size = job.memory.array(len(leader) + 1, np.int32, None)
        """By leader: the members of an unsettled supervertex. Stages reuse it until `refresh`."""
        self.largest = len(leader)
        """The leader of the unsettled supervertex with the most members; -1 if none is left."""
        self.has_classes = False
        """Whether supervertices may be mere classes. A light cut can then divide one after other
        cuts have gone, so a region that holds only some of its members must not settle it."""
        self.remote: Remote | None = None
        """Workers that can open the source, and solve its regions."""
        if has_merges:
            self.refresh()
        else:
            np.greater_equal(leader, 0, out=self.size[:-1])
            self.drop_settled()
        if isinstance(source, Copy):
            self.parts, self.is_ordered, self.weighted = len(source.starts) - 1, True, True
            self.arcs = int(source.lists.offsets[-1] - source.lists.offsets[0])
        else:
            self.parts, self.weighted = source.parts_below(len(leader)), source.weighted
            self.is_ordered = source.is_ordered
            self.arcs = int(source.parts[self.parts, FIRST_ARC])
            """In the source's lists, whatever has been contracted or settled."""

    @property
    def is_settled(self) -> bool:
        return self.largest < 0

    @property
    def supervertices(self) -> int:
        """How many are unsettled."""
        return int(np.count_nonzero(self.size[:-1]))

    def refresh(self) -> None:
        self.job.call(follow_leaders, self.leader, self.largest, self.size)
        self.size[-1] = 0
        self.largest = largest if self.size[largest := int(self.size.argmax())] else -1

    def drop_settled(self) -> None:
        """A cheaper `refresh`, if only single vertices have gone and their sizes are below 1."""
        size = self.size
        size[-1] = 0
        np.maximum(size, 0, out=size)
        if not size[self.largest]:
            self.largest = int(size.argmax()) if size.any() else -1

    def lists(
        self, streaming: bool = True, spare: int = 0
    ) -> AbstractContextManager[Lists | HeldLists]:
        """As `open_lists`, but with less to spare if it must be."""
        if isinstance(self.source, Copy):
            return contextlib.nullcontext(HeldLists(*self.source, self.job))
        source, job, limit = self.source, self.job, len(self.leader)
        spare = max(0, min(spare, job.memory.free - lists_bytes(source, limit, streaming)))
        return open_lists(source, job, limit, spare, streaming)

    def numbering(self, start: int, stop: int, seed: int) -> tuple[Numbering, int]:
        """Number the supervertices of a range, in `size`; give their count too."""
        numbering = Numbering(self.leader, seed, self.size, start, stop)
        return numbering, self.job.call(number_supervertices, numbering)

    def adopt(self, numbering: Numbering, label: Int32Array) -> None:
        """As `adopt_labels`. Threads may do so at once, for different ranges."""
        labels = int(label.max(initial=0)) + 1 - int(label.min(initial=0))
        first = self.job.memory.array(labels, np.int32, -1)
        first[0] = self.largest if numbering.largest == self.largest else -1
        self.job.call(adopt_labels, numbering, label, first)

    def settle(self, numbering: Numbering, label: Int32Array) -> None:
        """Settle everything: supervertices that share a label form a kECC. Uses up `label`."""
        self.adopt(numbering, np.invert(label, out=label))
        self.largest = -1

    def load(self, most_arcs: int, spare: int) -> tuple[Adjacency, Numbering] | None:
        """Copy the unsettled supervertices into memory, by their numbers.

        None if they have more arcs, or would leave less than `spare` bytes for each of them.
        """
        job, memory = self.job, self.job.memory
        numbering, count = self.numbering(0, len(self.leader), self.largest)
        with self.lists() as lists, contextlib.suppress(OverBudgetError):
            fitting = (memory.free - spare * count) // (3 * ARC_BYTES)
            most_arcs = min(most_arcs, fitting, 2 * job.limits.contracted_edges)
            if most_arcs >= 0 and (rows := self._gather(lists, numbering, most_arcs)):
                into = new_merging(count, rows.count, rows.arcs, memory)
                same = memory.count_up(count)
                return job.call(merged_graph, rows.rows, same, count, SETTLED, into), numbering
        return None

    def _gather(
        self, lists: Lists | HeldLists, numbering: Numbering, most_arcs: int
    ) -> RowBuffer | None:
        buffers, fits = [RowBuffer(self.job.memory) for _ in range(lists.workers)], True
        for worker, buffer in enumerate(buffers):
            room = most_arcs // (lists.workers if worker else 1)
            buffer.reserve(min(room // 4, len(self.leader)), room)

        def step(worker: int, graph: Adjacency, span: Span) -> None:
            nonlocal fits
            try:
                if fits:
                    buffers[worker].gather(graph, numbering, span.start, span.stop)
                    fits = fits and sum(buffer.arcs for buffer in buffers) <= most_arcs
            except OverBudgetError:
                fits = False

        lists.stream(step)
        while fits and len(buffers) > 1:
            self.job.call(buffers[0].extend, buffers.pop())
        return buffers[0] if fits else None
