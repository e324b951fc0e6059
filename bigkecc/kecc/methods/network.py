"""A graph, directed or not, in which flow is pushed along shortest paths inside one piece.

Every arc has a mate in the opposite direction, perhaps of capacity 0, so a search runs against the
arcs by reading `inward` for `outward`. If a search runs dry before k units have left its source,
all that crosses the border of what it reached is flow already pushed: a cut lighter than k.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.formats.generating.draws import draw_below
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import subroutine
from bigkecc.runtime.pulse import Pulse, advance, stopped
from bigkecc.structures.adjacency import Adjacency

# Places in `Flow.counts`.
SEARCHES, ARCS_SCANNED, _REACHED = range(3)
_UNUSED, _END = -2, -1


class Network(NamedTuple):
    directed: bool
    offsets: Int64Array
    targets: Int32Array
    mate: Int64Array
    outward: Int64Array
    inward: Int64Array
    """The capacity of each arc's mate."""


class Flow(NamedTuple):
    amount: Int64Array
    next_used: Int64Array
    """Links the arcs that have carried flow, so that clearing costs no more than pushing."""
    sink: Bytes
    seen: Int64Array
    """The last search to reach a vertex."""
    parent: Int64Array
    """The arc by which it did."""
    reached: Int32Array
    counts: Int64Array


def new_network(graph: Adjacency, directed: bool, job: Job) -> Network:
    """The lists of `graph` must be ascending."""
    offsets, targets, new = graph.offsets, graph.targets, job.memory.array
    outward = graph.capacities
    if directed:
        with job.memory.reserve(72 * len(targets), "pairing the arcs"):
            sources = np.arange(len(offsets) - 1).repeat(np.diff(offsets))
            arcs = sources << 32 | targets
            both = np.sort(np.concatenate([arcs, targets.astype(np.int64) << 32 | sources]))
            both = both[np.diff(both, prepend=-1) != 0]
            offsets = np.searchsorted(both, np.arange(len(offsets)) << 32)
            targets, outward = new(len(both), np.int32, None), new(len(both), np.int64)
            targets[:], outward[np.searchsorted(both, arcs)] = both & 0xFFFFFFFF, graph.capacities
            del sources, arcs, both
    with job.memory.reserve(12 * len(targets), "pairing the arcs"):
        mate = np.argsort(targets, kind="stable")
    job.memory.attach(mate, mate.nbytes, "pairing the arcs")
    inward = outward.take(mate, out=new(len(mate), np.int64), mode="clip") if directed else outward
    return Network(directed, offsets, targets, mate, outward, inward)


def new_flow(network: Network, job: Job) -> Flow:
    size, arcs, new = len(network.offsets) - 1, len(network.targets), job.memory.array
    by_vertex = (new(size, kind) for kind in (np.uint8, np.int64, np.int64, np.int32))
    sink, seen, parent, reached = by_vertex
    used = new(arcs, np.int64, _UNUSED)
    return Flow(new(arcs, np.int64), used, sink, seen, parent, reached, np.zeros(3, np.int64))


@subroutine
def _search(
    network: Network, room: Int64Array, piece: Int32Array, flow: Flow, source: int, budget: int
) -> int:
    """The nearest sink, or with a budget the vertex where that runs out; else -1."""
    flow.counts[SEARCHES] += 1
    search, own = flow.counts[SEARCHES], piece[source]
    flow.seen[source], flow.reached[0] = search, source
    done, count, scanned = 0, 1, 0
    while done < count:
        v = flow.reached[done]
        done += 1
        start, stop = network.offsets[v], network.offsets[v + 1]
        if 0 < budget < scanned + stop - start:
            flow.counts[ARCS_SCANNED] += scanned
            return v
        for arc in range(start, stop):
            u = network.targets[arc]
            if flow.seen[u] != search and piece[u] == own and flow.amount[arc] < room[arc]:
                flow.seen[u], flow.parent[u], flow.reached[count] = search, arc, u
                count += 1
                if not budget and flow.sink[u]:
                    flow.counts[ARCS_SCANNED] += scanned + arc + 1 - start
                    return u
        scanned += stop - start
    flow.counts[ARCS_SCANNED] += scanned
    flow.counts[_REACHED] = count
    return -1


@subroutine
def light_side(
    network: Network,
    room: Int64Array,
    piece: Int32Array,
    flow: Flow,
    source: int,
    k: int,
    reach: int,
    pulse: Pulse,
) -> int:
    """The size of a set in `flow.reached` that holds `source` and has less than k leaving it, or 0.

    With a `reach` of 0, paths end at sinks, and 0 proves that k units get there. Otherwise each
    ends after `reach` to twice as many arcs, chosen at random, and 0 proves nothing.
    """
    missing, paths, size, used = k, 0, 0, _END
    scanned = flow.counts[ARCS_SCANNED]
    while missing and (not reach or paths < reach) and not stopped(pulse):
        budget = reach + draw_below(0, flow.counts[SEARCHES], reach)
        end = _search(network, room, piece, flow, source, budget)
        if end < 0 or end == source:
            size = flow.counts[_REACHED] if end < 0 else 0
            break
        v, amount = end, missing
        while v != source:
            arc = flow.parent[v]
            amount = min(amount, room[arc] - flow.amount[arc])
            v = network.targets[network.mate[arc]]
        while end != source:
            arc = flow.parent[end]
            flow.amount[arc] += amount
            flow.amount[network.mate[arc]] -= amount
            if flow.next_used[arc] == _UNUSED:
                flow.next_used[arc], used = used, arc
            end = network.targets[network.mate[arc]]
        missing, paths = missing - amount, paths + 1
    while used != _END:
        arc, used = used, flow.next_used[used]
        flow.amount[arc] = flow.amount[network.mate[arc]] = 0
        flow.next_used[arc] = _UNUSED
    advance(pulse, flow.counts[ARCS_SCANNED] - scanned)
    return size
