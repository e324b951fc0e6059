"""Split one subgraph in place until what is left of it is k-vertex-connected.

Put its vertices in any order. It is k-connected exactly if the first k, the *heads*, are pairwise
adjacent or joined by k disjoint paths, and each later vertex has a fan of k paths into those ahead
of it (Even, 1975). Most have k neighbours ahead, and need no flow. A failed fan gives a separator
of fewer than k vertices, and no k-VCC lies on both sides of it. The smaller side and the separator
go out as a new subgraph; that side alone is deleted here, so only the vertices whose fans used it
are verified again. Later vertices go first, so the fringe falls before hubs rely on it.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow import vertex_fan as fans
from bigkecc.flow.vertex_fan import NOBODY, Fan, Subgraph, place_at
from bigkecc.kvcc.default import certificate as certificates
from bigkecc.kvcc.default.certificate import Certificate
from bigkecc.runtime.arrays import Bytes, Int32Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.runtime.progress import Progress, advance, stopped
from bigkecc.runtime.record import Record
from bigkecc.structures import bit_queue
from bigkecc.structures.adjacency import EVERYTHING, open_list, open_prefix
from bigkecc.structures.bit_queue import BitQueue

# How a vertex was verified: by neighbours ahead, or by a fan whose vertices do or do not list it.
DIRECT, TRACKED, UNTRACKED = range(3)

_STEPS_PER_REPORT = 64

EVIDENCE_BYTES = 6
"""Per vertex, beside eight a dependant."""


class Counts(Record):
    vertices: int
    live: int
    last_head: int
    dependants: int
    steps: int


class Evidence(NamedTuple):
    unverified: BitQueue
    kind: Bytes
    first_dependant: Int32Array
    """By place; 0 for none."""
    dependants: Int32Array
    """Pairs: a place whose fan passes here, and the next pair."""
    certificate: Certificate
    counts: Counts


class Written(Record):
    sets: int
    members: int


class Output(NamedTuple):
    """Sets of places. Members are counted even when there is no room to write them."""

    sizes: Int32Array
    """Negated for a set that is final."""
    members: Int32Array
    counts: Written


def new_evidence(size: int, dependants: int, certificate_bytes: int, memory: Budget) -> Evidence:
    return Evidence(
        bit_queue.new_bit_queue(size, memory),
        memory.array(size, np.uint8),
        memory.array(size, np.int32),
        memory.array(2 * min(dependants, 1 << 29), np.int32, None),
        certificates.new_certificate(size, certificate_bytes, memory),
        Counts.new(),
    )


@inline
def _is_live(subgraph: Subgraph, place: int) -> bool:
    return subgraph.place[subgraph.vertex[place]] != NOBODY


@inline
def _put(out: Output, place: int) -> None:
    if out.counts.members < len(out.members):
        out.members[out.counts.members] = place
    out.counts.members += 1


@inline
def _close_set(out: Output, size: int) -> None:
    if out.counts.sets < len(out.sizes):
        out.sizes[out.counts.sets] = size
    out.counts.sets += 1


@subroutine
def _put_separator(fan: Fan, out: Output) -> int:
    size = 0
    for index in range(fan.counts.entered):
        if fans.separates(fan, fan.entered[index]):
            _put(out, fan.entered[index])
            size += 1
    return size


@subroutine
def _delete(subgraph: Subgraph, fan: Fan, evidence: Evidence, place: int) -> None:
    counts = evidence.counts
    subgraph.place[subgraph.vertex[place]] = NOBODY
    counts.live -= 1
    if place <= counts.last_head:
        counts.last_head += 1
        while counts.last_head < counts.vertices and not _is_live(subgraph, counts.last_head):
            counts.last_head += 1
    start, stop = open_list(subgraph.graph, subgraph.vertex[place])
    fan.counts.arcs_read += stop - start
    for arc in range(start, stop):
        other = place_at(subgraph, arc)
        if other > place and evidence.kind[other] == DIRECT:
            bit_queue.add(evidence.unverified, other)
    dependant = evidence.first_dependant[place]
    while dependant:
        bit_queue.add(evidence.unverified, evidence.dependants[2 * dependant])
        dependant = evidence.dependants[2 * dependant + 1]


@subroutine
def _split_off(
    subgraph: Subgraph, fan: Fan, evidence: Evidence, k: int, out: Output, progress: Progress
) -> None:
    """Act on a failed fan."""
    before, side = out.counts.members, fan.counts.left
    separator = _put_separator(fan, out)
    if 2 * side + separator <= evidence.counts.live:
        for index in range(side):
            if stopped(progress):
                break
            _put(out, fan.left[index])
            _delete(subgraph, fan, evidence, fan.left[index])
    else:
        bit_queue.add(evidence.unverified, fan.left[0])
        for place in range(evidence.counts.vertices):
            if (
                fan.entered_from[place] == NOBODY
                and _is_live(subgraph, place)
                and not stopped(progress)
            ):
                _put(out, place)
                _delete(subgraph, fan, evidence, place)
    if out.counts.members - before > k:
        _close_set(out, out.counts.members - before)
    else:
        out.counts.members = before


@subroutine
def _count_neighbours(
    subgraph: Subgraph, fan: Fan, place: int, k: int, most: int
) -> tuple[int, int]:
    """Among the first `most` arcs or more: the neighbours ahead, up to k, and all that were met."""
    start, stop = open_prefix(subgraph.graph, subgraph.vertex[place], len(subgraph.place), most)
    ahead = live = 0
    arc = start
    while arc < stop and ahead < k:
        other = place_at(subgraph, arc)
        live += other != NOBODY
        ahead += (other != NOBODY) & (other < place)
        arc += 1
    fan.counts.arcs_read += arc - start
    return ahead, live


@inline
def _track_fan(fan: Fan, evidence: Evidence, source: int) -> None:
    dependant = evidence.counts.dependants
    if 2 * (dependant + fan.counts.touched + 1) > len(evidence.dependants):
        evidence.kind[source] = UNTRACKED
        return
    for index in range(fan.counts.touched):
        place = fan.touched[index]
        if fan.sender[place] != NOBODY:
            dependant += 1
            evidence.dependants[2 * dependant] = source
            evidence.dependants[2 * dependant + 1] = evidence.first_dependant[place]
            evidence.first_dependant[place] = dependant
    evidence.kind[source], evidence.counts.dependants = TRACKED, dependant


@subroutine
def _heads_hold(
    subgraph: Subgraph, fan: Fan, evidence: Evidence, k: int, progress: Progress
) -> bool:
    holds, last_head = True, evidence.counts.last_head
    for head in range(last_head):
        if holds and _is_live(subgraph, head) and not stopped(progress):
            fans.mark_neighbours(subgraph, fan, head, 1)
            for other in range(head + 1, last_head + 1):
                if holds and not fan.is_sink[other] and _is_live(subgraph, other):
                    holds = certificates.find_fan(
                        subgraph, fan, evidence.certificate, other, 0, k, progress
                    )
            fans.mark_neighbours(subgraph, fan, head, 0)
    return holds


@subroutine
def _find_failure(
    subgraph: Subgraph, fan: Fan, evidence: Evidence, k: int, peeling: bool, progress: Progress
) -> bool:
    """Verify the unverified and the heads; stop, with its search in `fan`, at a fan that fails."""
    while evidence.counts.live > k and not stopped(progress):
        place = bit_queue.highest(evidence.unverified)
        if place < 0:
            return not _heads_hold(subgraph, fan, evidence, k, progress)
        bit_queue.discard(evidence.unverified, place)
        if not _is_live(subgraph, place):
            continue
        ahead, live = _count_neighbours(subgraph, fan, place, k, 2 * k)
        if ahead < k and subgraph.graph.coded:
            ahead, live = _count_neighbours(subgraph, fan, place, k, EVERYTHING)
        evidence.kind[place] = DIRECT
        evidence.counts.steps += 1
        if evidence.counts.steps % _STEPS_PER_REPORT == 0:
            advance(progress, _STEPS_PER_REPORT)
        if live < k and peeling:
            _delete(subgraph, fan, evidence, place)
        elif ahead < k and place > evidence.counts.last_head:
            if not certificates.find_fan(
                subgraph, fan, evidence.certificate, place, place, k, progress
            ):
                return True
            _track_fan(fan, evidence, place)
    return False


@subroutine
def split_subgraph(
    subgraph: Subgraph,
    fan: Fan,
    evidence: Evidence,
    k: int,
    only_cut: bool,
    out: Output,
    progress: Progress,
) -> None:
    """Write the sets that come off a subgraph of more than k vertices, and the k-VCC that is left.

    With `only_cut`, write just one separator of fewer than k vertices, if there is any.
    """
    size, counts = len(subgraph.vertex), evidence.counts
    counts.vertices, counts.live, counts.last_head, counts.dependants = size, size, k - 1, 0
    for place in range(size):
        evidence.kind[place] = UNTRACKED
        evidence.first_dependant[place] = 0
    certificates.forget(evidence.certificate, size, k)
    verified_at = -1
    while counts.live > k and counts.live != verified_at:
        for place in range(size):
            if evidence.kind[place] == UNTRACKED:
                bit_queue.add(evidence.unverified, place)
        verified_at, failed = counts.live, True
        while failed:
            failed = _find_failure(subgraph, fan, evidence, k, not only_cut, progress)
            if failed and only_cut:
                _close_set(out, -_put_separator(fan, out))
                counts.live = 0
            elif failed:
                _split_off(subgraph, fan, evidence, k, out, progress)
    for place in range(size):
        bit_queue.discard(evidence.unverified, place)
    if counts.live > k and not only_cut:
        for place in range(size):
            if _is_live(subgraph, place):
                _put(out, place)
        _close_set(out, -counts.live)
