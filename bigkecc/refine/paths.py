"""Flow from a vertex to those ahead of it in its piece, by shortest augmenting paths.

Vertices are numbered along a line and lists ascend, so a search meets those ahead first and stays
near its source. Each vertex on a path gets a *watch*, which names the source: while no watched
vertex leaves the piece, the flow still holds.
"""

from typing import NamedTuple

from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.runtime.pulse import Pulse, stopped

NOBODY = NO_ROOM = -1

# Places in `Search.counts`.
REACHED, WATCHES, FLOWS, ARCS = range(4)


class Network(NamedTuple):
    offsets: Int64Array
    targets: Int32Array
    residual: Int64Array
    """The capacity, except while a flow runs."""
    piece: Int32Array
    """By vertex: the first vertex of its piece."""


class Search(NamedTuple):
    seen: Bytes
    parent: Int32Array
    first_watch: Int32Array
    """By vertex; 0 for none."""
    last_stale: Int32Array
    """By source: its watches up to this one belong to earlier flows."""
    reached: Int32Array
    watches: Int32Array
    """Pairs: the source and the next watch; while a flow runs, the ends of an edge that it uses."""
    counts: Int64Array


@inline
def _arc(network: Network, source: int, target: int) -> int:
    low, high = network.offsets[source], network.offsets[source + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        if network.targets[middle] < target:
            low = middle + 1
        else:
            high = middle
    return low


@subroutine
def find_path(network: Network, search: Search, source: int, pulse: Pulse) -> int:
    """The end of a path of two or more arcs to a vertex ahead; else NOBODY, with all `reached`."""
    own, end = network.piece[source], NOBODY
    search.reached[0], search.seen[source] = source, 1
    head, count, arcs = 0, 1, 0
    while head < count and end == NOBODY and not stopped(pulse):
        v = search.reached[head]
        head += 1
        for arc in range(network.offsets[v], network.offsets[v + 1]):
            u = network.targets[arc]
            arcs += 1
            if network.piece[u] != own or search.seen[u] or not network.residual[arc]:
                continue
            if u > source:
                search.seen[u], search.parent[u], search.reached[count] = 1, v, u
                count += 1
            elif v != source:
                search.parent[u], end = v, u
                break
    for v in search.reached[:count]:
        search.seen[v] = 0
    search.counts[REACHED] = count
    search.counts[ARCS] += arcs
    return end


@subroutine
def _augment(network: Network, search: Search, source: int, end: int, amount: int) -> int:
    """Push up to `amount` along the path just found, and note its edges; give what was pushed."""
    first = last = search.counts[WATCHES]
    while end != source:
        last += 1
        if 2 * last + 1 >= len(search.watches):
            return NO_ROOM
        search.watches[2 * last], search.watches[2 * last + 1] = search.parent[end], end
        amount = min(amount, network.residual[_arc(network, search.parent[end], end)])
        end = search.parent[end]
    for watch in range(first + 1, last + 1):
        v, u = search.watches[2 * watch], search.watches[2 * watch + 1]
        network.residual[_arc(network, v, u)] -= amount
        network.residual[_arc(network, u, v)] += amount
    search.counts[WATCHES] = last
    return amount


@subroutine
def _clear_and_watch(network: Network, search: Search, source: int, first: int) -> None:
    residual = network.residual
    for watch in range(first + 1, search.counts[WATCHES] + 1):
        v, u = search.watches[2 * watch], search.watches[2 * watch + 1]
        forth, back = _arc(network, v, u), _arc(network, u, v)
        # What one arc of an edge has lost, the other has gained.
        residual[forth] += (residual[back] - residual[forth]) // 2
        residual[back] = residual[forth]
        search.watches[2 * watch], search.watches[2 * watch + 1] = source, search.first_watch[u]
        search.first_watch[u] = watch


@subroutine
def flow_ahead(network: Network, search: Search, source: int, demand: int, pulse: Pulse) -> int:
    """How much of `demand` gets ahead, beside the source's own edges to there; or NO_ROOM.

    If it is not all, `reached` is the smallest side of a lightest cut around the source.
    """
    first, value = search.counts[WATCHES], 0
    search.last_stale[source] = first
    search.counts[FLOWS] += 1
    while 0 <= value < demand:
        end = find_path(network, search, source, pulse)
        if end == NOBODY:
            break
        amount = _augment(network, search, source, end, demand - value)
        value = NO_ROOM if amount == NO_ROOM else value + amount
    _clear_and_watch(network, search, source, first)
    return value
