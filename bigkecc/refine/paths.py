"""Flow from a vertex to those ahead of it in its piece, and the vertices that it relies on.

Vertices are numbered along a line. Each one on a flow's paths gets a *watch*, which names the
source: while no watched vertex leaves the piece, the flow still holds.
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
REACHED, WATCHES = range(2)


class Network(NamedTuple):
    graph: Adjacency
    line: Terrain
    """A vertex's label is the first vertex of its piece."""


class Search(NamedTuple):
    flow: residual.Search
    first_watch: Int32Array
    """By vertex; 0 for none."""
    last_stale: Int32Array
    """By source: its watches up to this one belong to earlier flows."""
    reached: Int32Array
    watches: Int32Array
    """Pairs: the source and the next watch."""
    counts: Int64Array


@inline
def _watch(search: Search, source: int, v: int) -> None:
    if search.first_watch[v] <= search.last_stale[source]:
        watch = search.counts[WATCHES] = search.counts[WATCHES] + 1
        search.watches[2 * watch], search.watches[2 * watch + 1] = source, search.first_watch[v]
        search.first_watch[v] = watch


@subroutine
def flow_ahead(network: Network, search: Search, source: int, demand: int, pulse: Pulse) -> int:
    """How much of `demand` gets ahead, or NO_ROOM.

    If it is not all, `reached` is the smallest side of a lightest cut around the source.
    """
    ends, flow = ends_ahead(network.line, source), search.flow
    begin_flow(network.graph, ends, flow)
    flow.state[DEMAND] = min(flow.state[DEMAND], demand)
    if finish_flow(network.graph, ends, flow, UNBOUNDED, pulse) != DONE:
        return NO_ROOM
    search.counts[REACHED] = flow.state[SIDE_STOP]
    for node in range(flow.state[SIDE_STOP]):
        search.reached[node] = flow.vertex[node]
    search.last_stale[source] = search.counts[WATCHES]
    for entry in range(sparse.size(flow.used)):
        if 2 * (search.counts[WATCHES] + 3) > len(search.watches):
            return NO_ROOM
        if sender(flow, entry) >= 0:
            _watch(search, source, flow.used.keys[entry] >> 32)
            _watch(search, source, flow.used.keys[entry] & 0xFFFFFFFF)
    return flow.state[VALUE]
