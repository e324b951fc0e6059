"""Split one piece in place until what is left of it is k-vertex-connected.

Put the piece in a line. It is k-connected exactly if its first k vertices, the *heads*, are
pairwise adjacent or joined by k disjoint paths, and each later vertex has a fan of k paths into
those ahead of it (Even, 1975). Most have k neighbours ahead, and need no flow. A failed fan gives
a separator of fewer than k vertices, and no k-VCC lies on both sides of it. The smaller side and
the separator go out as a new piece; that side alone is deleted here, which undoes only the proofs
that used its vertices. Later vertices go first, so the fringe falls before hubs rely on it.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow import vertex_fan as fans
from bigkecc.flow.vertex_fan import ARCS, ENTERED, LEFT, NOBODY, TOUCHED, Fan, Piece, place_at
from bigkecc.kvcc import certificate as certificates
from bigkecc.kvcc.certificate import Certificate
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.runtime.pulse import Pulse, stopped
from bigkecc.structures import bit_queue
from bigkecc.structures.adjacency import EVERYTHING, open_list, open_prefix
from bigkecc.structures.bit_queue import BitQueue

# Places in `Proofs.counts`.
SIZE, LIVE, LAST_HEAD, WATCHES = range(4)
# Places in `Output.counts`.
SETS, MEMBERS = range(2)
# Kinds of proof: neighbours ahead; a fan, with a watch on each vertex; a fan without room for them.
DIRECT, WATCHED, UNWATCHED = range(3)

PROOFS_BYTES = 6
"""Per vertex, beside eight a watch."""


class Proofs(NamedTuple):
    unproven: BitQueue
    kind: Bytes
    first_watch: Int32Array
    """By place; 0 for none."""
    watches: Int32Array
    """Pairs: the place whose fan is watching, and the next watch."""
    certificate: Certificate
    counts: Int64Array


class Output(NamedTuple):
    """Sets of places. Members are counted even when there is no room to write them."""

    sizes: Int32Array
    """Negated for a set that is final."""
    members: Int32Array
    counts: Int64Array


def new_proofs(size: int, watches: int, certificate_bytes: int, memory: Budget) -> Proofs:
    return Proofs(
        bit_queue.new_bit_queue(size, memory),
        memory.array(size, np.uint8),
        memory.array(size, np.int32),
        memory.array(2 * min(watches, 1 << 29), np.int32, None),
        certificates.new_certificate(size, certificate_bytes, memory),
        np.zeros(16, np.int64),
    )


@inline
def _is_live(piece: Piece, place: int) -> bool:
    return piece.place[piece.vertex[place]] != NOBODY


@inline
def _put(out: Output, place: int) -> None:
    if out.counts[MEMBERS] < len(out.members):
        out.members[out.counts[MEMBERS]] = place
    out.counts[MEMBERS] += 1


@inline
def _close_set(out: Output, size: int) -> None:
    if out.counts[SETS] < len(out.sizes):
        out.sizes[out.counts[SETS]] = size
    out.counts[SETS] += 1


@subroutine
def _put_separator(fan: Fan, out: Output) -> int:
    size = 0
    for index in range(fan.counts[ENTERED]):
        if fans.separates(fan, fan.entered[index]):
            _put(out, fan.entered[index])
            size += 1
    return size


@subroutine
def _delete(piece: Piece, fan: Fan, proofs: Proofs, place: int) -> None:
    counts = proofs.counts
    piece.place[piece.vertex[place]] = NOBODY
    counts[LIVE] -= 1
    if place <= counts[LAST_HEAD]:
        counts[LAST_HEAD] += 1
        while counts[LAST_HEAD] < counts[SIZE] and not _is_live(piece, counts[LAST_HEAD]):
            counts[LAST_HEAD] += 1
    start, stop = open_list(piece.graph, piece.vertex[place])
    fan.counts[ARCS] += stop - start
    for arc in range(start, stop):
        other = place_at(piece, arc)
        if other > place and proofs.kind[other] == DIRECT:
            bit_queue.add(proofs.unproven, other)
    watch = proofs.first_watch[place]
    while watch:
        bit_queue.add(proofs.unproven, proofs.watches[2 * watch])
        watch = proofs.watches[2 * watch + 1]


@subroutine
def _split_off(piece: Piece, fan: Fan, proofs: Proofs, k: int, out: Output, pulse: Pulse) -> None:
    """Act on a failed fan."""
    before, side = out.counts[MEMBERS], fan.counts[LEFT]
    separator = _put_separator(fan, out)
    if 2 * side + separator <= proofs.counts[LIVE]:
        for index in range(side):
            if stopped(pulse):
                break
            _put(out, fan.left[index])
            _delete(piece, fan, proofs, fan.left[index])
    else:
        bit_queue.add(proofs.unproven, fan.left[0])
        for place in range(proofs.counts[SIZE]):
            if fan.entered_from[place] == NOBODY and _is_live(piece, place) and not stopped(pulse):
                _put(out, place)
                _delete(piece, fan, proofs, place)
    if out.counts[MEMBERS] - before > k:
        _close_set(out, out.counts[MEMBERS] - before)
    else:
        out.counts[MEMBERS] = before


@subroutine
def _count_neighbours(piece: Piece, fan: Fan, place: int, k: int, most: int) -> tuple[int, int]:
    """Among the first `most` arcs or more: the neighbours ahead, up to k, and all that were met."""
    start, stop = open_prefix(piece.graph, piece.vertex[place], len(piece.place), most)
    ahead = live = 0
    arc = start
    while arc < stop and ahead < k:
        other = place_at(piece, arc)
        live += other != NOBODY
        ahead += (other != NOBODY) & (other < place)
        arc += 1
    fan.counts[ARCS] += arc - start
    return ahead, live


@inline
def _watch(fan: Fan, proofs: Proofs, source: int) -> None:
    watch = proofs.counts[WATCHES]
    if 2 * (watch + fan.counts[TOUCHED] + 1) > len(proofs.watches):
        proofs.kind[source] = UNWATCHED
        return
    for index in range(fan.counts[TOUCHED]):
        place = fan.touched[index]
        if fan.sender[place] != NOBODY:
            watch += 1
            proofs.watches[2 * watch] = source
            proofs.watches[2 * watch + 1] = proofs.first_watch[place]
            proofs.first_watch[place] = watch
    proofs.kind[source], proofs.counts[WATCHES] = WATCHED, watch


@subroutine
def _heads_hold(piece: Piece, fan: Fan, proofs: Proofs, k: int, pulse: Pulse) -> bool:
    holds, last_head = True, proofs.counts[LAST_HEAD]
    for head in range(last_head):
        if holds and _is_live(piece, head) and not stopped(pulse):
            fans.mark_neighbours(piece, fan, head, 1)
            for other in range(head + 1, last_head + 1):
                if holds and not fan.is_sink[other] and _is_live(piece, other):
                    holds = certificates.find_fan(
                        piece, fan, proofs.certificate, other, 0, k, pulse
                    )
            fans.mark_neighbours(piece, fan, head, 0)
    return holds


@subroutine
def _find_failure(
    piece: Piece, fan: Fan, proofs: Proofs, k: int, peeling: bool, pulse: Pulse
) -> bool:
    """Prove the unproven and the heads; stop, with its search in `fan`, at a fan that fails."""
    while proofs.counts[LIVE] > k and not stopped(pulse):
        place = bit_queue.highest(proofs.unproven)
        if place < 0:
            return not _heads_hold(piece, fan, proofs, k, pulse)
        bit_queue.discard(proofs.unproven, place)
        if not _is_live(piece, place):
            continue
        ahead, live = _count_neighbours(piece, fan, place, k, 2 * k)
        if ahead < k and piece.graph.coded:
            ahead, live = _count_neighbours(piece, fan, place, k, EVERYTHING)
        proofs.kind[place] = DIRECT
        if live < k and peeling:
            _delete(piece, fan, proofs, place)
        elif ahead < k and place > proofs.counts[LAST_HEAD]:
            if not certificates.find_fan(piece, fan, proofs.certificate, place, place, k, pulse):
                return True
            _watch(fan, proofs, place)
    return False


@subroutine
def split_piece(
    piece: Piece, fan: Fan, proofs: Proofs, k: int, only_cut: bool, out: Output, pulse: Pulse
) -> None:
    """Write the pieces that come off a piece of more than k vertices, and the k-VCC that is left.

    With `only_cut`, write just one separator of fewer than k vertices, if there is any.
    """
    size, counts = len(piece.vertex), proofs.counts
    counts[SIZE], counts[LIVE], counts[LAST_HEAD], counts[WATCHES] = size, size, k - 1, 0
    for place in range(size):
        proofs.kind[place] = UNWATCHED
        proofs.first_watch[place] = 0
    certificates.forget(proofs.certificate, size, k)
    proven_at = -1
    while counts[LIVE] > k and counts[LIVE] != proven_at:
        for place in range(size):
            if proofs.kind[place] == UNWATCHED:
                bit_queue.add(proofs.unproven, place)
        proven_at, failed = counts[LIVE], True
        while failed:
            failed = _find_failure(piece, fan, proofs, k, not only_cut, pulse)
            if failed and only_cut:
                _close_set(out, -_put_separator(fan, out))
                counts[LIVE] = 0
            elif failed:
                _split_off(piece, fan, proofs, k, out, pulse)
    for place in range(size):
        bit_queue.discard(proofs.unproven, place)
    if counts[LIVE] > k and not only_cut:
        for place in range(size):
            if _is_live(piece, place):
                _put(out, place)
        _close_set(out, -counts[LIVE])
