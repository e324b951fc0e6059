"""Flow from a vertex to those ahead of it in its piece, and the vertices that it relies on.

Each vertex on a flow's paths lists the source among its *dependants*: while none of those vertices
leaves the piece, the flow still holds.
"""

from typing import NamedTuple

from bigkecc.flow import residual
from bigkecc.flow.dinitz import DONE, begin_flow, finish_flow
from bigkecc.flow.residual import sender
from bigkecc.flow.terminals import UNBOUNDED, SinkSet, terminals_ahead
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.runtime.progress import Progress
from bigkecc.runtime.record import Record
from bigkecc.structures import sparse_index as sparse
from bigkecc.structures.adjacency import Adjacency

NOBODY = NO_ROOM = -1


class Network(NamedTuple):
    graph: Adjacency
    weight: Int32Array
    """By vertex: how many it stands for."""
    sinks: SinkSet
    """A vertex's label is the first vertex of its piece."""


class Counts(Record):
    reached: int
    entries: int


class Search(NamedTuple):
    flow: residual.Search
    first_dependant: Int32Array
    """By vertex; 0 for none."""
    last_stale: Int32Array
    """By source: its entries up to this one belong to earlier flows."""
    reached: Int32Array
    dependants: Int32Array
    """Pairs: the source and the next entry."""
    counts: Counts


@inline
def _depend(search: Search, source: int, v: int) -> None:
    if search.first_dependant[v] <= search.last_stale[source]:
        entry = search.counts.entries = search.counts.entries + 1
        search.dependants[2 * entry], search.dependants[2 * entry + 1] = (
            source,
            search.first_dependant[v],
        )
        search.first_dependant[v] = entry


@subroutine
def flow_ahead(
    network: Network, search: Search, source: int, demand: int, progress: Progress
) -> int:
    """How much of `demand` gets ahead, or NO_ROOM.

    If it is not all, `reached` is the smallest side of a lightest cut around the source.
    """
    ends, flow = terminals_ahead(network.sinks, source), search.flow
    begin_flow(network.graph, ends, flow)
    flow.counts.demand = min(flow.counts.demand, demand)
    if finish_flow(network.graph, ends, flow, UNBOUNDED, progress) != DONE:
        return NO_ROOM
    search.counts.reached = flow.counts.side_stop
    for node in range(flow.counts.side_stop):
        search.reached[node] = flow.vertex[node]
    search.last_stale[source] = search.counts.entries
    for entry in range(sparse.size(flow.used)):
        if 2 * (search.counts.entries + 3) > len(search.dependants):
            return NO_ROOM
        if sender(flow, entry) >= 0:
            _depend(search, source, flow.used.keys[entry] >> 32)
            _depend(search, source, flow.used.keys[entry] & 0xFFFFFFFF)
    return flow.counts.value
