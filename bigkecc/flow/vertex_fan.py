"""A fan: paths from one vertex to distinct vertices of a sink, which share no other vertex.

This is a unit flow in the graph where each vertex is an *entry* and an *exit* joined by capacity 1.
That graph is never built: at most one unit enters a vertex, so the flow is one `sender` per vertex.
A phase is one breadth-first search. Its branches at the source are disjoint, so each may carry a
new path, and a branch that has one stops growing. The work is that of the ball around the source
that holds the fan. If the fan stays too small, the last search gives the nearest smallest
separator (Menger, 1927; Even and Tarjan, 1975).
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Bytes, Int32Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.runtime.record import Record
from bigkecc.structures.adjacency import Adjacency, open_list

NOBODY = -1
FAN_BYTES = 35
"""Per vertex of the subgraph."""


class Subgraph(NamedTuple):
    """An induced subgraph, whose vertices are known by their places in an order."""

    graph: Adjacency
    vertex: Int32Array
    """By place."""
    place: Int32Array
    """By vertex; NOBODY, or past the end, for one outside the subgraph."""


class Counts(Record):
    touched: int
    entered: int
    left: int
    flows: int
    arcs_read: int


class Fan(NamedTuple):
    """All by place, but for the three lists."""

    is_sink: Bytes
    sender: Int32Array
    is_touched: Bytes
    touched: Int32Array
    """The vertices that have had a sender in this fan."""
    entered_from: Int32Array
    """The exit from which the search came to this entry."""
    left_from: Int32Array
    """The entry from which the search came to this exit."""
    branch: Int32Array
    """By exit: the first entry on the way there."""
    branch_done: Bytes
    entered: Int32Array
    left: Int32Array
    """The exits reached, in order: after a failure, the source's side."""
    counts: Counts


def new_fan(size: int, memory: Budget) -> Fan:
    def flags() -> Bytes:
        return memory.array(size, np.uint8)

    def places(fill: int | None = None) -> Int32Array:
        return memory.array(size, np.int32, fill)

    return Fan(
        *(flags(), places(NOBODY), flags(), places(), places(NOBODY), places(NOBODY), places()),
        *(flags(), places(), places(), Counts.new()),
    )


@inline
def place_at(subgraph: Subgraph, arc: int) -> int:
    """The place of the target of an arc of the open list, or NOBODY."""
    target = subgraph.graph.targets[arc]
    return subgraph.place[target] if target < len(subgraph.place) else NOBODY


@inline
def separates(fan: Fan, place: int) -> bool:
    """After a failure: whether one of `fan.entered` is in the separator."""
    return fan.left_from[place] == NOBODY


@subroutine
def _forget_search(fan: Fan) -> None:
    for index in range(fan.counts.entered):
        fan.entered_from[fan.entered[index]] = NOBODY
        fan.branch_done[fan.entered[index]] = 0
    for index in range(fan.counts.left):
        fan.left_from[fan.left[index]] = NOBODY
    fan.counts.entered = fan.counts.left = 0


@inline
def _augment(fan: Fan, source: int, entry: int) -> None:
    while True:
        before = fan.entered_from[entry]
        fan.sender[entry] = NOBODY if before == entry else before
        if not fan.is_touched[entry]:
            fan.is_touched[entry] = 1
            fan.touched[fan.counts.touched] = entry
            fan.counts.touched += 1
        if before == source:
            return
        entry = fan.left_from[before]


@subroutine
def _phase(
    subgraph: Subgraph, fan: Fan, source: int, ahead: int, wanted: int, progress: Progress
) -> int:
    """Add up to `wanted` paths; give their number, which is 0 only if there is none."""
    _forget_search(fan)
    fan.left[0], fan.left_from[source] = source, source
    fan.entered[0], fan.entered_from[source] = source, source
    head, left, entered, found, arcs = 0, 1, 1, 0, 0
    while head < left and found < wanted and not stopped(progress):
        here = fan.left[head]
        head += 1
        if here != source and fan.branch_done[fan.branch[here]]:
            continue
        start, stop = open_list(subgraph.graph, subgraph.vertex[here])
        arcs += stop - start
        # The extra step goes back to the vertex's own entry, against the unit that passes it.
        for arc in range(start, stop + 1):
            entry = place_at(subgraph, arc) if arc < stop else here
            if entry == NOBODY or fan.entered_from[entry] != NOBODY:
                continue
            fan.entered_from[entry], fan.entered[entered] = here, entry
            entered += 1
            branch = entry if here == source else fan.branch[here]
            onward = fan.sender[entry]
            if onward == NOBODY:
                if entry < ahead or fan.is_sink[entry]:
                    _augment(fan, source, entry)
                    fan.branch_done[branch] = 1
                    found += 1
                    if here != source or found == wanted:
                        break
                    continue
                onward = entry
            if onward != source:
                fan.left_from[onward], fan.branch[onward], fan.left[left] = entry, branch, onward
                left += 1
    fan.counts.entered, fan.counts.left = entered, left
    fan.counts.arcs_read += arcs
    return found


@subroutine
def find_fan(
    subgraph: Subgraph, fan: Fan, source: int, ahead: int, demand: int, progress: Progress
) -> bool:
    """Whether `demand` paths lead into the sink: the places below `ahead` and those marked."""
    for index in range(fan.counts.touched):
        fan.sender[fan.touched[index]], fan.is_touched[fan.touched[index]] = NOBODY, 0
    fan.counts.touched = 0
    fan.counts.flows += 1
    while demand and not stopped(progress):
        found = _phase(subgraph, fan, source, ahead, demand, progress)
        if not found:
            return stopped(progress)
        demand -= found
    return True


@subroutine
def mark_neighbours(subgraph: Subgraph, fan: Fan, place: int, mark: int) -> None:
    """A fan into a vertex's neighbours is a set of disjoint paths to that vertex."""
    start, stop = open_list(subgraph.graph, subgraph.vertex[place])
    fan.counts.arcs_read += stop - start
    for arc in range(start, stop):
        if place_at(subgraph, arc) != NOBODY:
            fan.is_sink[place_at(subgraph, arc)] = mark
