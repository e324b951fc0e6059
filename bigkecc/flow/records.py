"""The flow on edges, as linked lists beside the graph, for push-relabel.

Only the edges that carry flow have a record, so the graph is never written to: threads share it,
and it may be a mapped store. A vertex's records are *shown* while its list is read, which finds
the flow on each of its arcs in constant time.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.casts import vertex_index, widened
from bigkecc.runtime.kernel import inline
from bigkecc.runtime.record import Record

EDGE_BYTES = 32


class Records(NamedTuple):
    """Records 2i and 2i+1 are one edge; record 0 is none."""

    first: Int32Array
    """By vertex."""
    following: Int32Array
    neighbour: Int32Array
    inflow: Int64Array
    """From `neighbour` to the vertex that has the record."""
    by_neighbour: Int32Array
    """The records that are shown."""


class Counts(Record):
    """Of one thread's push-relabel."""

    arcs_read: int
    out_of_room: int
    excess: int
    heaviest_cut: int
    records: int
    free_record: int


def new_records(vertices: int, edges: int, memory: Budget) -> Records:
    """With room for flow on so many edges at a time."""
    new, size = memory.array, 2 * min(edges, 2**30 - 2) + 2
    records = Records(
        new(vertices, np.int32),
        new(size, np.int32, None),
        new(size, np.int32, None),
        new(size, np.int64, None),
        new(vertices, np.int32),
    )
    records.inflow[0] = 0
    return records


@inline
def show(records: Records, v: int, shown: bool) -> None:
    record = records.first[v]
    while record:
        records.by_neighbour[vertex_index(records.neighbour[record])] = record * shown
        record = records.following[record]


@inline
def inflow_from(records: Records, neighbour: np.uint32) -> int:
    """To the vertex whose records are shown."""
    return records.inflow[vertex_index(records.by_neighbour[neighbour])]


@inline
def push(
    records: Records, excess: Int64Array, counts: Counts, arc: tuple[int, int], amount: int
) -> None:
    """Along an arc from the vertex whose records are shown; or back, if the amount is negative."""
    v, u = arc
    record = widened(records.by_neighbour[u])
    if not record:
        record = counts.free_record
        if record:
            counts.free_record = records.following[record]
        elif counts.records + 2 < len(records.inflow):
            record = counts.records = counts.records + 2
        else:
            counts.out_of_room = 1
            return
        for own, owner, other in ((record, v, u), (record + 1, u, v)):
            records.following[own], records.first[owner] = records.first[owner], own
            records.neighbour[own], records.inflow[own] = other, 0
        records.by_neighbour[u] = record
    records.inflow[record] -= amount
    records.inflow[record ^ 1] += amount
    excess[v] -= amount
    excess[u] += amount
