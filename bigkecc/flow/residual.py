"""The state of one flow: which edges carry it, and the level graphs of the current phase.

Flow is kept in a hash table, so the graph can be a mapped store that threads share. Arcs that leave
the source are kept apart: no flow ever comes back along them.

A *node* is a vertex that a phase has reached. Nodes reached from the source count up from 0, and
those reached backwards from the target count down from the last. Each has a list of its arcs from
the level before, so a path is traced without opening any adjacency list again.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline
from bigkecc.runtime.record import Record
from bigkecc.structures import sparse_index as sparse
from bigkecc.structures.sparse_index import SPARSE_INDEX_BYTES, SparseIndex

SHORTLIST = 64
_ARCS_PER_NODE = 3
NODE_BYTES = 12 + 16 * _ARCS_PER_NODE + SPARSE_INDEX_BYTES + 8
_VERTEX_BYTES = 5


class Counts(Record):
    """`arcs_read` and `flows` add up over all flows."""

    value: int
    demand: int
    weakest: int
    side_start: int
    side_stop: int
    arcs_read: int
    flows: int
    source_arcs: int
    unlisted: int
    arcs: int
    forward: int
    backward: int
    truncated: int


class Search(NamedTuple):
    """One thread's scratch space."""

    counts: Counts
    mark: Int32Array
    """By vertex: its node plus one, or 0."""
    carries: Bytes
    """By vertex: whether it is an end of an edge in `used`."""
    vertex: Int32Array
    """By node. After a flow, `side_start` to `side_stop` are one side of the cut."""
    last_arc: Int32Array
    """By node: the head of its list of arcs, or -1 once those are useless."""
    links: Int32Array
    """By arc: the node it comes from, then the next arc of its list."""
    residual: Int64Array
    """By arc. The source's come first, from 1, and its arc i leads to node i."""
    path: Int32Array
    shortlist: Int64Array
    used: SparseIndex
    flow: Int64Array
    """Beside `used`: the net flow from the edge's lower vertex to its higher one."""


def search_bytes(vertices: int, room: int) -> int:
    return _VERTEX_BYTES * vertices + NODE_BYTES * room + 2048


def new_search(vertices: int, room: int, memory: Budget) -> Search:
    """Scratch space for flows over `room` edges, whose phases reach `room` nodes."""
    mark = np.zeros(vertices, np.int32)
    memory.attach(mark, search_bytes(vertices, room), "the state of a flow")
    return Search(
        counts=Counts.new(),
        mark=mark,
        carries=np.zeros(vertices, np.uint8),
        vertex=np.empty(room, np.int32),
        last_arc=np.empty(room, np.int32),
        links=np.empty(2 * _ARCS_PER_NODE * room, np.int32),
        residual=np.empty(_ARCS_PER_NODE * room, np.int64),
        path=np.empty(room, np.int32),
        shortlist=np.empty(SHORTLIST + 1, np.int64),
        used=sparse.new_sparse_index(room),
        flow=np.empty(room, np.int64),
    )


def count_work(job: Job, search: Search) -> None:
    """Add what a search has done to the job's figures."""
    job.count("flows", search.counts.flows)
    job.count("arcs_scanned", search.counts.arcs_read)


@inline
def flow_along(search: Search, tail: int, head: int) -> int:
    if not (search.carries[np.uint32(tail)] and search.carries[np.uint32(head)]):
        return 0
    entry = sparse.look_up(search.used, (min(tail, head) << 32) | max(tail, head))
    if entry < 0:
        return 0
    return search.flow[entry] if tail < head else -search.flow[entry]


@inline
def send(search: Search, tail: int, head: int, amount: int) -> None:
    """Add flow to an edge that does not touch the source. `used` must have room for it."""
    known = sparse.size(search.used)
    entry = sparse.enter(search.used, (min(tail, head) << 32) | max(tail, head))
    before = search.flow[entry] if entry < known else 0
    search.flow[entry] = before + (amount if tail < head else -amount)
    search.carries[tail] = search.carries[head] = 1


@inline
def sender(search: Search, entry: int) -> int:
    """The vertex that sends flow along an edge of `used`, or -1 if that has been cancelled."""
    key, flow = search.used.keys[entry], search.flow[entry]
    return key >> 32 if flow > 0 else key & 0xFFFFFFFF if flow < 0 else -1


@inline
def forget_flow(search: Search) -> None:
    for entry in range(sparse.size(search.used)):
        key = search.used.keys[entry]
        search.carries[key >> 32] = search.carries[key & 0xFFFFFFFF] = 0
    if sparse.size(search.used) or not search.counts.flows:
        sparse.clear(search.used)


@inline
def useful_arc(search: Search, node: int) -> int:
    """Drop the node's arcs that are full or come from a dead end; give the first other, or -1."""
    arc = search.last_arc[node]
    while arc >= 0 and (search.residual[arc] <= 0 or search.last_arc[search.links[2 * arc]] < 0):
        arc = search.links[2 * arc + 1]
    search.last_arc[node] = arc
    return arc


@inline
def trace(search: Search, node: int, start: int) -> int:
    """List in `path`, from `start`, the nodes from this one to just before the source or target.

    Gives where the list stops, or -1 if no path is left.
    """
    at, path = start, search.path
    path[at] = node
    while path[at] != 0 and path[at] != len(search.vertex) - 1:
        arc = useful_arc(search, path[at])
        if arc >= 0:
            at += 1
            path[at] = search.links[2 * arc]
        elif at == start:
            return -1
        else:
            at -= 1
    return at
