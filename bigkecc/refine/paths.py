"""Flow from a vertex to those ahead of it in its piece, and the vertices that it relies on.

Each vertex on a flow's paths lists the source among its *dependants*: while none of those vertices
leaves the piece, the flow still holds.
"""

from typing import NamedTuple

from bigkecc.flow import residual
from bigkecc.flow.dinitz import DONE, begin_flow, finish_flow
from bigkecc.flow.ends import UNBOUNDED, Terrain, ends_ahead
from bigkecc.flow.residual import DEMAND, SIDE_STOP, VALUE, sender
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.runtime.pulse import Pulse
from bigkecc.structures import sparse_index as sparse
from bigkecc.structures.adjacency import Adjacency

NOBODY = NO_ROOM = -1

# Places in `Search.counts`.
REACHED, ENTRIES = range(2)


class Network(NamedTuple):
    graph: Adjacency
    weight: Int32Array
    """By vertex: how many it stands for."""
    terrain: Terrain
    """A vertex's label is the first vertex of its piece."""


class Search(NamedTuple):
    flow: residual.Search
    first_dependant: Int32Array
    """By vertex; 0 for none."""
    last_stale: Int32Array
    """By source: its entries up to this one belong to earlier flows."""
    reached: Int32Array
    dependants: Int32Array
    """Pairs: the source and the next entry."""
    counts: Int64Array


@inline
def _depend(search: Search, source: int, v: int) -> None:
    if search.first_dependant[v] <= search.last_stale[source]:
        entry = search.counts[ENTRIES] = search.counts[ENTRIES] + 1
        search.dependants[2 * entry], search.dependants[2 * entry + 1] = (
            source,
            search.first_dependant[v],
        )
        search.first_dependant[v] = entry


@subroutine
def flow_ahead(network: Network, search: Search, source: int, demand: int, pulse: Pulse) -> int:
    """How much of `demand` gets ahead, or NO_ROOM.

    If it is not all, `reached` is the smallest side of a lightest cut around the source.
    """
    ends, flow = ends_ahead(network.terrain, source), search.flow
    begin_flow(network.graph, ends, flow)
    flow.state[DEMAND] = min(flow.state[DEMAND], demand)
    if finish_flow(network.graph, ends, flow, UNBOUNDED, pulse) != DONE:
        return NO_ROOM
    search.counts[REACHED] = flow.state[SIDE_STOP]
    for node in range(flow.state[SIDE_STOP]):
        search.reached[node] = flow.vertex[node]
    search.last_stale[source] = search.counts[ENTRIES]
    for entry in range(sparse.size(flow.used)):
        if 2 * (search.counts[ENTRIES] + 3) > len(search.dependants):
            return NO_ROOM
        if sender(flow, entry) >= 0:
            _depend(search, source, flow.used.keys[entry] >> 32)
            _depend(search, source, flow.used.keys[entry] & 0xFFFFFFFF)
    return flow.state[VALUE]
