"""Plain augmenting paths on a list of edges: the only algorithm that `check` relies on.

Order a piece's vertices. It is k-edge-connected exactly if each can send k units to those ahead
of it (and, if directed, take k from them): across any lighter cut, the first vertex on the far side
could not. This module shares nothing with the engines whose results it checks.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Array, Bytes, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.progress import Progress, advance, stopped
from bigkecc.runtime.record import Record

VERTEX_BYTES, EDGE_BYTES = 96, 64


class Links(NamedTuple):
    """Edge e runs from `ends[2e]` to `ends[2e + 1]`; arc a, from `ends[a]` to `ends[a ^ 1]`."""

    directed: bool
    ends: Int32Array
    capacity: Int64Array
    first: Int64Array
    arcs: Int64Array
    """Those that start at v are `arcs[first[v] : first[v + 1]]`."""


class Counts(Record):
    flows: int
    searches: int
    arcs_read: int
    pieces: int
    side: int
    backward: int


class Probe(NamedTuple):
    piece: Int32Array
    """Negative for a vertex that is out of play."""
    size: Int64Array
    was_cut: Bytes
    """By piece, like `size`."""
    ahead: Bytes
    carried: Int64Array
    """By edge, along its even arc. It counts only if `carried_in` names the current flow."""
    carried_in: Int64Array
    seen_in: Int64Array
    via: Int64Array
    side: Int32Array
    counts: Counts


def new_links(directed: bool, pairs: Array, capacity: Int64Array, size: int) -> Links:
    ends, first = pairs.reshape(-1), np.zeros(size + 1, np.int64)
    np.cumsum(np.bincount(ends, minlength=size), out=first[1:])
    return Links(directed, ends, capacity, first, np.argsort(ends, kind="stable"))


@inline
def _limit(links: Links, arc: int, backward: int) -> int:
    return 0 if links.directed and arc & 1 != backward else links.capacity[arc >> 1]


@inline
def _carried(probe: Probe, arc: int) -> int:
    amount = probe.carried[arc >> 1] * (probe.carried_in[arc >> 1] == probe.counts.flows)
    return -amount if arc & 1 else amount


@subroutine
def _nearest_ahead(links: Links, probe: Probe, source: int, backward: int) -> int:
    """Breadth-first over residual arcs. Gives -1, with all that it saw in `side`, if it fails."""
    probe.counts.searches += 1
    probe.side[0], probe.seen_in[source] = source, probe.counts.searches
    head, tail = 0, 1
    while head < tail:
        v = probe.side[head]
        head += 1
        for at in range(links.first[v], links.first[v + 1]):
            probe.counts.arcs_read += 1
            arc = links.arcs[at]
            u = links.ends[arc ^ 1]
            if probe.seen_in[u] == probe.counts.searches or probe.piece[u] != probe.piece[v]:
                continue
            if _carried(probe, arc) < _limit(links, arc, backward):
                probe.seen_in[u], probe.via[u] = probe.counts.searches, arc
                if probe.ahead[u]:
                    return u
                probe.side[tail] = u
                tail += 1
    probe.counts.side = tail
    return -1


@subroutine
def _is_cut_off(
    links: Links, probe: Probe, source: int, backward: int, k: int, progress: Progress
) -> bool:
    """Whether a cut of its piece, lighter than k, parts `source` from the vertices ahead."""
    probe.counts.flows += 1
    while k and not stopped(progress):
        end = _nearest_ahead(links, probe, source, backward)
        if end < 0:
            # The first vertex of a piece has none ahead, and must only reach all the others.
            return probe.counts.side < probe.size[probe.piece[source]]
        amount, v = k, end
        while v != source:
            arc = probe.via[v]
            amount = min(amount, _limit(links, arc, backward) - _carried(probe, arc))
            v = links.ends[arc]
        while end != source:
            arc = probe.via[end]
            total = _carried(probe, arc) + amount
            probe.carried[arc >> 1] = -total if arc & 1 else total
            probe.carried_in[arc >> 1] = probe.counts.flows
            end = links.ends[arc]
        k -= amount
    return False


@kernel
def cut_pieces(
    links: Links, probe: Probe, order: Int32Array, k: int, one_cut: bool, progress: Progress
) -> None:
    """Make a new piece of the near side of each light cut that is met."""
    for v in order:
        if stopped(progress):
            return
        for backward in range(1 + links.directed):
            if _is_cut_off(links, probe, v, backward, k, progress):
                old, new, size = probe.piece[v], probe.counts.pieces, probe.counts.side
                for at in range(size):
                    probe.piece[probe.side[at]] = new
                probe.size[old], probe.size[new] = probe.size[old] - size, size
                probe.was_cut[old] = probe.was_cut[new] = 1
                probe.counts.pieces, probe.counts.backward = new + 1, backward
                if one_cut:
                    return
        probe.ahead[v] = 1
        advance(progress, 1)


@kernel
def drop_weak(
    links: Links,
    piece: Int32Array,
    k: int,
    strength: Int64Array,
    weak: Int32Array,
    progress: Progress,
) -> None:
    """Take out each vertex with less than k going out (`strength[2v]`) or coming in, repeatedly."""
    for arc in range(len(links.ends)):
        for backward in range(2):
            strength[2 * links.ends[arc] + backward] += _limit(links, arc, backward)
    top = 0
    for v in range(len(piece)):
        if min(strength[2 * v], strength[2 * v + 1]) < k:
            piece[v], weak[top] = -1, v
            top += 1
    while top and not stopped(progress):
        top -= 1
        gone = weak[top]
        for at in range(links.first[gone], links.first[gone + 1]):
            arc = links.arcs[at] ^ 1
            u = links.ends[arc]
            for backward in range(2):
                strength[2 * u + backward] -= _limit(links, arc, backward)
                if piece[u] >= 0 and strength[2 * u + backward] < k:
                    piece[u], weak[top] = -1, u
                    top += 1


def probe_pieces(links: Links, piece: Int32Array, k: int, one_cut: bool, job: Job) -> Probe:
    """Try every vertex once, changing `piece`. A piece that was not cut is k-edge-connected.

    Each edge must lie inside a piece. The caller books the memory.
    """
    size, edges, pieces = len(piece), len(links.capacity), int(piece.max(initial=-1)) + 1
    order = np.random.default_rng(0).permutation(np.flatnonzero(piece >= 0))
    # Hubs first makes paths short; random ties do the same, on average, for long cycles.
    order = order[np.argsort(-np.diff(links.first)[order], kind="stable")].astype(np.int32)
    probe = Probe(
        piece=piece,
        size=np.bincount(piece[order], minlength=pieces + size),
        was_cut=np.zeros(pieces + size, np.uint8),
        ahead=np.zeros(size, np.uint8),
        carried=np.zeros(edges, np.int64),
        carried_in=np.zeros(edges, np.int64),
        seen_in=np.zeros(size, np.int64),
        via=np.empty(size, np.int64),
        side=np.empty(size, np.int32),
        counts=Counts.new(),
    )
    probe.counts.pieces = pieces
    job.call(cut_pieces, links, probe, order, k, one_cut, job.progress)
    job.count("flows", probe.counts.flows)
    job.count("arcs_scanned", probe.counts.arcs_read)
    return probe
