"""Copy a contracted graph into memory in two steps, so that a store is only ever streamed.

Each vertex's list first becomes a *row*: its arcs that leave its supervertex, by the supervertex
that they enter. The rows of each supervertex are then merged into one list. Supervertex 0 has no
rows, since its list follows from the others'. That spares the lists of a giant component.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.casts import arc_index, vertex_index, widened
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.structures.adjacency import (
    EVERYTHING,
    Adjacency,
    capacity,
    open_below,
    plain_adjacency,
)

ARC_BYTES = 12

SETTLED, OUTSIDE = -1, -2
"""In place of a supervertex's number."""


class Numbering(NamedTuple):
    """Numbers from 1 for the supervertices that start in a range of vertices; 0 for the largest."""

    leader: Int32Array
    largest: int
    number: Int32Array
    """By vertex; set in the range only."""
    start: int
    stop: int


class Rows(NamedTuple):
    owners: Int32Array
    offsets: Int64Array
    targets: Int32Array
    capacities: Int64Array


class Merging(NamedTuple):
    graph: Adjacency
    first_row: Int32Array
    next_row: Int32Array
    latest_arc: Int64Array
    """By supervertex: where the latest arc to it was put."""


def new_rows(rows: int, arcs: int, memory: Budget) -> Rows:
    new = memory.array
    offsets = new(rows + 1, np.int64, None)
    offsets[0] = 0
    return Rows(
        new(rows, np.int32, None), offsets, new(arcs, np.int32, None), new(arcs, np.int64, None)
    )


def new_merging(vertices: int, rows: int, arcs: int, memory: Budget) -> Merging:
    new = memory.array
    room = arcs + vertices
    graph = plain_adjacency(
        new(vertices + 1, np.int64, None), new(room, np.int32, None), new(room, np.int64, None)
    )
    return Merging(
        graph,
        new(vertices, np.int32, None),
        new(rows, np.int32, None),
        new(vertices, np.int64, None),
    )


@kernel
def number_supervertices(numbering: Numbering) -> int:
    """Give how many numbers were used."""
    leader, largest, number, start, stop = numbering
    count = 1
    for v in range(start, stop):
        own = leader[v]
        if own < 0 or own == largest:
            number[v] = SETTLED if own < 0 else 0
        elif own == v:
            number[v], count = count, count + 1
        else:
            number[v] = number[own] if own >= start else OUTSIDE
    return count


@inline
def _number_of(numbering: Numbering, v: np.uint32) -> int:
    if numbering.start <= v < numbering.stop:
        return widened(numbering.number[v])
    leader = numbering.leader[v]
    return SETTLED if leader < 0 else 0 if leader == numbering.largest else OUTSIDE


@kernel
def gather_rows(
    graph: Adjacency, numbering: Numbering, vertices: tuple[int, int], rows: Rows, count: int
) -> tuple[int, int]:
    """Add to `count` rows until they are full; give the next vertex and the new count."""
    at = rows.offsets[count]
    for v in range(vertices[0], vertices[1]):
        own = numbering.number[v]
        if own <= 0:
            continue
        start, stop = open_below(graph, v, len(numbering.leader), EVERYTHING)
        if count == len(rows.owners) or at + stop - start > len(rows.targets):
            return v, count
        to_largest = to_outside = 0
        for arc in range(arc_index(start), arc_index(stop)):
            other, amount = (
                _number_of(numbering, vertex_index(graph.targets[arc])),
                capacity(graph, arc),
            )
            if other > 0:
                if other != own and amount:
                    rows.targets[arc_index(at)], rows.capacities[arc_index(at)] = other, amount
                    at += 1
            else:
                to_largest += amount * (other == 0)
                to_outside += amount * (other == OUTSIDE)
        for other, amount in ((0, to_largest), (OUTSIDE, to_outside)):
            if amount:
                rows.targets[at], rows.capacities[at] = other, amount
                at += 1
        if at > rows.offsets[count]:
            rows.owners[count], rows.offsets[count + 1] = own, at
            count += 1
    return vertices[1], count


@kernel
def merge_rows(rows: Rows, group: Int32Array, count: int, outside: int, into: Merging) -> None:
    """Make a graph of `count` vertices, with supervertex s in vertex `group[s]`.

    The outside goes into vertex `outside`, which is 0, or SETTLED to leave it out. A group may be
    SETTLED too, if `into` has a vertex to spare. The list of vertex 0 need not start at 0.
    """
    offsets, targets, capacities = into.graph.offsets, into.graph.targets, into.graph.capacities
    into.first_row[:count] = -1
    into.latest_arc[:count] = -1
    for row in range(len(rows.owners) - 1, -1, -1):
        own = group[rows.owners[row]]
        into.next_row[row], into.first_row[own] = into.first_row[own], row
    offsets[0] = offsets[1] = at = count
    for own in range(1, count):
        row, start = into.first_row[own], at
        while row >= 0:
            for arc in range(arc_index(rows.offsets[row]), arc_index(rows.offsets[row + 1])):
                target = rows.targets[arc]
                other = group[vertex_index(target)] if target >= 0 else outside
                if other == own or other < 0:
                    continue
                latest = into.latest_arc[arc_index(other)]
                if latest >= start:
                    capacities[arc_index(latest)] += rows.capacities[arc]
                    continue
                targets[arc_index(at)], capacities[arc_index(at)] = other, rows.capacities[arc]
                into.latest_arc[arc_index(other)] = at
                at += 1
            row = into.next_row[row]
        offsets[own + 1] = at
        if into.latest_arc[0] >= start:
            offsets[0] -= 1
            targets[offsets[0]], capacities[offsets[0]] = own, capacities[into.latest_arc[0]]


def merged_graph(
    rows: Rows, group: Int32Array, count: int, outside: int, into: Merging
) -> Adjacency:
    """As `merge_rows`. The graph lasts until `into` is used again."""
    merge_rows(rows, group, count, outside, into)
    return into.graph._replace(offsets=into.graph.offsets[: count + 1])


def _place(rows: Rows, into: Rows, row: int, arc: int) -> None:
    count, arcs = len(rows.owners), len(rows.targets)
    into.owners[row : row + count] = rows.owners
    np.add(rows.offsets, arc, out=into.offsets[row : row + count + 1])
    into.targets[arc : arc + arcs] = rows.targets
    into.capacities[arc : arc + arcs] = rows.capacities


class RowBuffer:
    """One thread's rows, in arrays that grow as they fill."""

    def __init__(self, memory: Budget) -> None:
        self._memory, self._rows, self.count = memory, new_rows(0, 0, memory), 0

    @property
    def arcs(self) -> int:
        return int(self._rows.offsets[self.count])

    @property
    def rows(self) -> Rows:
        (owners, offsets, targets, capacities), count = self._rows, self.count
        return Rows(
            owners[:count], offsets[: count + 1], targets[: self.arcs], capacities[: self.arcs]
        )

    def reserve(self, rows: int, arcs: int) -> None:
        """Make room for so many in all."""
        old = self._rows
        if rows > len(old.owners) or arcs > len(old.targets):
            if not self.count:
                rows, arcs = max(rows, len(old.owners)), max(arcs, len(old.targets))
                self._rows = old = new_rows(0, 0, self._memory)
            grown = new_rows(max(rows, len(old.owners)), max(arcs, len(old.targets)), self._memory)
            _place(self.rows, grown, 0, 0)
            self._rows = grown

    def gather(self, graph: Adjacency, numbering: Numbering, start: int, stop: int) -> None:
        while True:
            start, self.count = gather_rows(graph, numbering, (start, stop), self._rows, self.count)
            if start == stop:
                return
            room = len(self._rows.owners)
            if self.count == room:
                self.reserve(2 * room + 1, 0)
            else:
                self.reserve(0, 2 * len(self._rows.targets) + 1)

    def extend(self, other: "RowBuffer") -> None:
        self.reserve(self.count + other.count, self.arcs + other.arcs)
        _place(other.rows, self._rows, self.count, self.arcs)
        self.count += other.count
