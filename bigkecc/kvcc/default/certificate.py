"""A sparse certificate of a dense subgraph, in which fans are looked for first.

Scan next the vertex with most scanned neighbours, and keep each vertex's edges to its first k. They
make up k scan-first forests, so fewer than k vertices part two others in the certificate only if
they do in the subgraph (Nagamochi and Ibaraki, 1992; Cheriyan, Kao and Thurimella, 1993). That ends
once a vertex is deleted, but a fan in a subgraph is always a fan. So a fan that fails here is tried
again in the whole subgraph, and every separator and side comes from there.

A certificate costs a pass over the subgraph. It is built, or built again, only when flows have read
the subgraph twice over.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow import vertex_fan as fans
from bigkecc.flow.vertex_fan import NOBODY, Fan, Subgraph, place_at
from bigkecc.kvcc.tuning import LEAST_DENSITY, READINGS
from bigkecc.runtime.arrays import Bytes, Int32Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.runtime.record import Record
from bigkecc.structures import max_queue
from bigkecc.structures.adjacency import Adjacency, list_length, open_list, plain_adjacency
from bigkecc.structures.max_queue import MaxQueue

_VERTEX_BYTES, _EDGE_BYTES = max_queue.MAX_QUEUE_BYTES + 13, 12


class Counts(Record):
    built: int
    usable: int
    spent: int
    allowance: int


class Certificate(NamedTuple):
    graph: Adjacency
    """Lists are by place, and hold the subgraph's vertices."""
    identity: Int32Array
    queue: MaxQueue
    scanned: Bytes
    earlier: Int32Array
    """k for each place: its first neighbours to be scanned. Their count is its key in the queue."""
    counts: Counts


def new_certificate(largest: int, free: int, memory: Budget) -> Certificate:
    """Within `free` bytes, for subgraphs of up to `largest` vertices."""
    size = min(largest, free // 4 // _VERTEX_BYTES)
    edges = (free - size * _VERTEX_BYTES) // _EDGE_BYTES
    identity = memory.array(size, np.int32, None)
    identity[:] = np.arange(size, dtype=np.int32)
    offsets, targets = memory.array(size + 1, np.int64), memory.array(2 * edges, np.int32, None)
    return Certificate(
        plain_adjacency(offsets, targets),
        identity,
        max_queue.new_max_queue(size, None, memory),
        memory.array(size, np.uint8),
        memory.array(edges, np.int32, None),
        Counts.new(),
    )


@inline
def forget(certificate: Certificate, size: int, k: int) -> None:
    """Start on a new subgraph."""
    fits = size <= len(certificate.scanned) and size * k <= len(certificate.earlier)
    certificate.counts.usable = certificate.counts.spent = 0
    certificate.counts.allowance = READINGS * LEAST_DENSITY * k * size if fits else 1 << 62


@subroutine
def _scan(subgraph: Subgraph, certificate: Certificate, k: int, progress: Progress) -> None:
    queue, scanned = certificate.queue, certificate.scanned
    for place in range(len(subgraph.vertex)):
        queue.key[place], scanned[place] = 0, subgraph.place[subgraph.vertex[place]] == NOBODY
    for root in range(len(subgraph.vertex)):
        if not scanned[root]:
            max_queue.raise_key(queue, root, 0)
        while max_queue.queued(queue):
            place = max_queue.pop(queue)
            scanned[place] = 1
            if stopped(progress):
                continue
            start, stop = open_list(subgraph.graph, subgraph.vertex[place])
            for arc in range(start, stop):
                other = place_at(subgraph, arc)
                if other != NOBODY and not scanned[other] and queue.key[other] < k:
                    certificate.earlier[k * other + queue.key[other]] = place
                    max_queue.raise_key(queue, other, queue.key[other] + 1)


@subroutine
def build(subgraph: Subgraph, certificate: Certificate, k: int, progress: Progress) -> None:
    _scan(subgraph, certificate, k, progress)
    size, ends, targets = len(subgraph.vertex), certificate.graph.offsets, certificate.graph.targets
    for place in range(size + 1):
        ends[place] = 0
    for filling in range(2):
        for place in range(size):
            for other in certificate.earlier[k * place : k * place + certificate.queue.key[place]]:
                ends[place] += 1 - 2 * filling
                ends[other] += 1 - 2 * filling
                if filling:
                    targets[ends[place]] = subgraph.vertex[other]
                    targets[ends[other]] = subgraph.vertex[place]
        if not filling:
            for place in range(size):
                ends[place + 1] += ends[place]


@subroutine
def _build_if_due(
    subgraph: Subgraph, fan: Fan, certificate: Certificate, k: int, progress: Progress
) -> None:
    counts, live, arcs = certificate.counts, 0, 0
    for v in subgraph.vertex:
        if subgraph.place[v] != NOBODY and not stopped(progress):
            live, arcs = live + 1, arcs + list_length(subgraph.graph, v)
    if arcs < LEAST_DENSITY * k * live:
        counts.allowance = 2 * counts.spent
        return
    counts.allowance = max(READINGS * arcs, len(subgraph.vertex))
    if counts.spent >= counts.allowance:
        build(subgraph, certificate, k, progress)
        fan.counts.arcs_read += arcs
        counts.built, counts.usable, counts.spent = counts.built + 1, 1, 0


@subroutine
def find_fan(
    subgraph: Subgraph,
    fan: Fan,
    certificate: Certificate,
    source: int,
    ahead: int,
    k: int,
    progress: Progress,
) -> bool:
    """As `vertex_fan.find_fan`, but in the certificate if that will do."""
    counts = certificate.counts
    if counts.spent >= counts.allowance:
        _build_if_due(subgraph, fan, certificate, k, progress)
    before = fan.counts.arcs_read
    if counts.usable:
        sparse = Subgraph(certificate.graph, certificate.identity, subgraph.place)
        if fans.find_fan(sparse, fan, source, ahead, k, progress):
            return True
    found = fans.find_fan(subgraph, fan, source, ahead, k, progress)
    counts.spent += fan.counts.arcs_read - before
    return found
