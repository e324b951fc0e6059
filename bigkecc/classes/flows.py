"""The k-classes for any k, by flows that stop at k, in the graph with its kECCs contracted.

Each connected component of the network has at most one class with labelled vertices. A vertex that
can send k units to those joins them. One that cannot has found a minimum cut, and starts a class.
The network is then split there: each side gets one new vertex in place of the other, which keeps
the connectivity of all its pairs (Gomory and Hu, 1961) and costs only the cut's edges.

A vertex's *rating* is its connectivity to that class, up to k, or 0 if unknown. A new vertex is
rated with its cut. A flow of value f into vertices rated f or more proves as much as one into the
class, so flows end nearby even where nearly all fail. Hubs go first, and degrees within a factor of
two are shuffled, which spreads the rated vertices evenly.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.classes.network import ARC_BYTES, Arcs, link_supervertices, load_network
from bigkecc.kecc.default.labels import kecc_labels
from bigkecc.runtime.arrays import Array, Bytes, Int32Array, Int64Array
from bigkecc.runtime.casts import vertex_index, widened
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.progress import Progress, advance, stopped
from bigkecc.runtime.record import Record
from bigkecc.store.store import Store

VERTEX_BYTES = 84
"""With the leaders, the order of turns and its sorting, and room for an eighth more vertices."""
ARC_ROOM_BYTES = 2 * ARC_BYTES
"""With room for an eighth more, and then for half as many again while they are copied."""

_NONE, _SOURCE = -1, -2


class Counts(Record):
    vertices: int
    carriers: int
    reached: int
    sink: int
    weakest: int
    arcs_read: int
    flows: int


class Network(NamedTuple):
    offsets: Int64Array
    label: Int32Array
    rating: Int64Array
    via: Int64Array
    """The arc by which the search came to a vertex."""
    reached: Int32Array
    carries: Bytes
    carriers: Int32Array
    """The vertices that have sent flow."""
    arcs: Arcs
    counts: Counts


@inline
def _augment(network: Network, last: int, wanted: int) -> int:
    """Send up to `wanted` along the search tree and then one more arc; give how much."""
    (target, twin, residual), counts, arc = network.arcs, network.counts, last
    while arc != _SOURCE and wanted:
        wanted, arc = min(wanted, residual[arc]), network.via[target[twin[arc]]]
        counts.arcs_read += 1
    while last != _SOURCE and wanted:
        residual[last] -= wanted
        residual[twin[last]] += wanted
        tail = target[twin[last]]
        if not network.carries[tail]:
            network.carries[tail], network.carriers[counts.carriers] = 1, tail
            counts.carriers += 1
        last = network.via[tail]
    return wanted


@subroutine
def _search(network: Network, source: int, threshold: int, wanted: int, progress: Progress) -> int:
    """Send flow to the nearest vertices rated `threshold` or more; give how much, 0 only at a cut.

    After a gain the search goes on for as long again, so that one serves many paths.
    """
    arcs, counts, reached = network.arcs, network.counts, network.reached
    for v in reached[: counts.reached]:
        network.via[v] = _NONE
    reached[0], network.via[source] = source, _SOURCE
    head, tail, sent, began, limit = 0, 1, 0, counts.arcs_read, 0
    while head < tail and sent < wanted and not stopped(progress):
        if sent and counts.arcs_read > limit:
            break
        start, stop = network.offsets[reached[head]], network.offsets[reached[head] + 1]
        head += 1
        counts.arcs_read += stop - start
        for arc in range(start, stop):
            u = vertex_index(arcs.target[arc])
            if network.via[u] != _NONE or not arcs.residual[arc]:
                continue
            if network.rating[u] < threshold:
                network.via[u], reached[tail] = arc, u
                tail += 1
                continue
            amount = _augment(network, arc, wanted - sent)
            if amount:
                sent, counts.sink, limit = sent + amount, u, 2 * counts.arcs_read - began
                counts.weakest = min(counts.weakest, network.rating[u])
                if sent == wanted:
                    break
    counts.reached = tail
    return sent


@inline
def _cancel_flow(network: Network) -> None:
    _, twin, residual = network.arcs
    for v in network.carriers[: network.counts.carriers]:
        network.carries[v] = 0
        for arc in range(network.offsets[v], network.offsets[v + 1]):
            residual[arc] = residual[twin[arc]] = (residual[arc] + residual[twin[arc]]) >> 1
    network.counts.carriers = 0


@subroutine
def _connectivity(network: Network, v: int, k: int, progress: Progress) -> int:
    """To the labelled class, up to k. Below k, the last search has reached v's side of the cut.

    Any rated vertex is a sink at first. Fewer sinks take no more flow, so retries can bisect.
    """
    threshold = widened(1)
    while True:
        value, sent, network.counts.weakest = 0, 1, k
        while value < k and sent:
            sent = _search(network, v, threshold, k - value, progress)
            value += sent
        _cancel_flow(network)
        network.counts.flows += 1
        if network.counts.weakest >= value:
            return value
        threshold = value - (value - network.counts.weakest - 1) // 2


@subroutine
def _split(network: Network, value: int) -> bool:
    """Part the vertices that the last search reached from the others. False if there is no room."""
    (target, twin, residual), offsets = network.arcs, network.offsets
    side, new, edges = network.reached[: network.counts.reached], network.counts.vertices, 0
    for v in side:
        for u in target[offsets[v] : offsets[v + 1]]:
            edges += network.via[u] == _NONE
    if not edges:
        return True
    at = offsets[new]
    if new + 2 > len(network.label) or at + 2 * edges > len(target):
        return False
    offsets[new + 1], offsets[new + 2] = at + edges, at + 2 * edges
    network.counts.vertices = new + 2
    network.rating[new] = network.rating[new + 1] = value
    for v in side:
        network.rating[v] = 0
        for arc in range(offsets[v], offsets[v + 1]):
            u, back = target[arc], twin[arc]
            if network.via[u] == _NONE:
                for end, old, stand_in, added in (
                    (v, arc, new, at),
                    (u, back, new + 1, at + edges),
                ):
                    target[old], twin[old] = stand_in, added
                    target[added], twin[added], residual[added] = end, old, residual[old]
                at += 1
    return True


@kernel
def take_turns(network: Network, turns: Int32Array, k: int, progress: Progress) -> int:
    """Label these vertices until there is no room for a split; give how many are done."""
    for turn, v in enumerate(turns):
        if network.arcs.residual[network.offsets[v] : network.offsets[v + 1]].sum() >= k:
            value = _connectivity(network, v, k, progress)
            if stopped(progress) or (value < k and not _split(network, value)):
                return turn
            network.label[v] = v if value < k else network.label[network.counts.sink]
            network.rating[v] = k
        advance(progress, 1)
    return len(turns)


KERNELS = (link_supervertices, take_turns)


def _extended(values: Array, length: int, fill: int, job: Job) -> Array:
    longer = job.memory.array(length, values.dtype, fill)
    longer[: len(values)] = values
    return longer


def _with_room(
    kept: tuple[Int64Array, Int32Array, Int64Array], arcs: Arcs, counts: Counts, job: Job
) -> Network:
    """A network with these offsets, labels and ratings, and room for an eighth more vertices."""
    (offsets, label, rating), new = kept, job.memory.array
    room, counts.reached = int(counts.vertices) * 9 // 8 + 2, 0
    return Network(
        offsets=_extended(offsets, room + 1, 0, job),
        label=_extended(label, room, _NONE, job),
        rating=_extended(rating, room, 0, job),
        via=new(room, np.int64, _NONE),
        reached=new(room, np.int32),
        carries=new(room, np.uint8),
        carriers=new(room, np.int32),
        arcs=arcs,
        counts=counts,
    )


def _turns(offsets: Int64Array, job: Job) -> Int32Array:
    with job.memory.reserve(32 * len(offsets), "ordering the flows"):
        turns = np.flatnonzero(np.diff(offsets)).astype(np.int32)
        np.random.default_rng(0).shuffle(turns)
        level = np.frexp((offsets[1:][turns] - offsets[turns]).astype(np.float32))[1]
        turns = turns[np.argsort(-level.astype(np.int8), kind="stable")]
    return job.memory.attach(turns, turns.nbytes, "ordering the flows")


def _leaders(store: Store, k: int, job: Job) -> Int32Array:
    """One vertex of each vertex's kECC, or the vertex itself."""
    label = kecc_labels(store, k, job)
    leader = job.memory.array(store.num_vertices, np.int32, None)
    leader[:] = np.arange(len(leader), dtype=np.int32)
    leader[: len(label)] = label
    return leader


def class_labels(store: Store, k: int, job: Job) -> Int32Array:
    """Vertices share a label exactly if no cut lighter than k, which is 3 or more, parts them."""
    leader = _leaders(store, k, job)
    offsets, arcs = load_network(store, leader, (VERTEX_BYTES - 12) * len(leader), job)
    turns, counts = job.call(_turns, offsets, job), Counts.new()
    kept, counts.vertices = (offsets, leader[:0], offsets[:0]), len(leader)
    del offsets
    with job.phase("flows", len(turns), "vertices"):
        while True:
            network = _with_room(kept, arcs, counts, job)
            kept, label = network[:3], network.label
            turns = turns[job.call(take_turns, network, turns, k, job.progress) :]
            del network
            if not len(turns):
                break
            if counts.vertices + 2 <= len(label):
                room = len(arcs.target) * 3 // 2
                arcs = Arcs._make(_extended(np.asarray(each), room, 0, job) for each in arcs)
    job.count("flows", counts.flows)
    job.count("flow_arcs", counts.arcs_read)
    with job.memory.reserve(13 * len(leader), "labelling the classes"):
        found = label[leader]
        np.copyto(leader, found, where=found != _NONE)
    return leader
