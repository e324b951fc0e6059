"""Whether sets are k-vertex-connected, on evidence that does not rest on the exact method.

This is Even's test as it stands: no deletion, no remembered proof, no certificate, no copy. A flow
only proposes paths. Each is then walked along the store's own lists, so a fault in the flow cannot
make a set pass. State is O(vertices).
"""

import numpy as np

from bigkecc.flow import vertex_fan as fans
from bigkecc.flow.vertex_fan import ENTERED, NOBODY, TOUCHED, Fan, Piece, place_at
from bigkecc.kvcc import exact
from bigkecc.kvcc import sets as families
from bigkecc.kvcc.sets import Sets
from bigkecc.runtime.arrays import Bytes, Int32Array
from bigkecc.runtime.errors import BigkeccError
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel, subroutine
from bigkecc.runtime.pulse import Pulse, advance, stopped
from bigkecc.store.lists import open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import open_list

_HOLDS, _SEPARATED, _UNSOUND = range(3)


@subroutine
def _are_adjacent(piece: Piece, one: int, other: int) -> bool:
    """Reads the list of the later vertex in the store, which is seldom the longer."""
    u, v = piece.vertex[one], piece.vertex[other]
    start, stop = open_list(piece.graph, max(u, v))
    return families.search(piece.graph.targets, start, stop, min(u, v)) >= 0


@kernel
def count_paths(piece: Piece, fan: Fan, source: int, ahead: int, walked: Bytes) -> int:
    """How many disjoint paths of real edges lead back from the sink to the source, by `sender`."""
    touched, paths = fan.touched[: fan.counts[TOUCHED]], 0
    for end in touched:
        if end < ahead or fan.is_sink[end]:
            at = end + 0
            while at != source and not walked[at] and fan.sender[at] != NOBODY:
                if not _are_adjacent(piece, at, fan.sender[at]):
                    break
                walked[at], at = 1, fan.sender[at]
            paths += at == source and end != source
    for place in touched:
        walked[place] = 0
    return paths


@subroutine
def _try_fan(
    piece: Piece, fan: Fan, source: int, ahead: int, k: int, walked: Bytes, pulse: Pulse
) -> int:
    start, stop = open_list(piece.graph, piece.vertex[source])
    direct = 0
    for arc in range(start, stop):
        direct += 0 <= place_at(piece, arc) < ahead
    if direct >= k:
        return _HOLDS
    if not fans.find_fan(piece, fan, source, ahead, k, pulse):
        return _SEPARATED
    return _HOLDS if count_paths(piece, fan, source, ahead, walked) >= k else _UNSOUND


@subroutine
def _audit_piece(piece: Piece, fan: Fan, k: int, walked: Bytes, pulse: Pulse) -> int:
    outcome = _HOLDS
    for head in range(k - 1):
        fans.mark_neighbours(piece, fan, head, 1)
        for other in range(head + 1, k):
            if outcome == _HOLDS and not fan.is_sink[other] and not stopped(pulse):
                outcome = _try_fan(piece, fan, other, 0, k, walked, pulse)
        fans.mark_neighbours(piece, fan, head, 0)
    for place in range(k, len(piece.vertex)):
        if outcome == _HOLDS and not stopped(pulse):
            outcome = _try_fan(piece, fan, place, place, k, walked, pulse)
            advance(pulse, 1)
    advance(pulse, k)
    return outcome


@kernel
def audit_sets(
    whole: Piece, sets: Sets, k: int, fan: Fan, walked: Bytes, pulse: Pulse
) -> tuple[int, int]:
    """The first set that does not hold, and its outcome."""
    for number in range(len(sets.offsets) - 1):
        members = sets.members[sets.offsets[number] : sets.offsets[number + 1]]
        for place in range(len(members)):
            whole.place[members[place]] = place
        outcome = _audit_piece(Piece(whole.graph, members, whole.place), fan, k, walked, pulse)
        if outcome != _HOLDS or stopped(pulse):
            return number, outcome
        for v in members:
            whole.place[v] = NOBODY
    return -1, _HOLDS


def first_separated(store: Store, sets: Sets, k: int, job: Job) -> tuple[Int32Array, ...] | None:
    """Of sets of more than k vertices, the first that is not k-connected, and its separator."""
    job.prepare(exact.line_keys, audit_sets)
    rows, largest = len(sets.members), int(np.diff(sets.offsets).max(initial=0))
    place = job.memory.array(store.num_vertices, np.int32, NOBODY)
    fan, walked = fans.new_fan(largest, job.memory), job.memory.array(largest, np.uint8)
    with (
        job.memory.reserve((12 + families.SORTING_BYTES) * rows, "the check"),
        open_lists(store, job) as lists,
        job.phase("connectivity", rows, "vertices"),
    ):
        lists.check_all()
        keys = np.empty(rows, np.int64)
        job.call(exact.line_keys, lists.graphs[0], sets.members, keys, job.pulse)
        sets = job.call(families.each_sorted, sets, keys)
        whole = Piece(lists.graphs[0], place[:0], place)
        number, outcome = job.call(audit_sets, whole, sets, k, fan, walked, job.pulse)
    if outcome == _UNSOUND:
        raise BigkeccError("a flow gave paths that the graph lacks; please report this fault")
    if outcome == _HOLDS:
        return None
    members = sets.members[sets.offsets[number] : sets.offsets[number + 1]]
    entered = fan.entered[: fan.counts[ENTERED]]
    return members, members[entered[fan.left_from[entered] == NOBODY]]
