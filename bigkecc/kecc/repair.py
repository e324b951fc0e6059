"""Prove the hard vertices, or cut them off, until every live vertex has a proof.

A flow that falls short of k shows a light cut. Its side is found from both ends, the source's and
the root's, and the first to close is split off, so a split costs about its smaller side and chains
of splits take O(m log n) in all. Hubs wait until the vertices behind them are settled.
"""

from bigkecc.flow.dinitz import DONE, GAVE_UP, NO_ROOM, finish_flow
from bigkecc.flow.ends import (
    ONE_WAY,
    SMALL_SIDE,
    UNBOUNDED,
    Ends,
    Terrain,
    ends_ahead,
    standing,
    tier_floor,
)
from bigkecc.flow.residual import SIDE_START, SIDE_STOP, VALUE, WORK, Search
from bigkecc.kecc import deletion
from bigkecc.kecc.deletion import (
    ABANDONED,
    DELETIONS,
    FLOW_WORK,
    FLOWS,
    LAST_TIER,
    NO_ROOT,
    PATIENCE,
    PIECE_COLUMNS,
    PIECES,
    SHORT_PROOFS,
    K,
    Ledger,
    let_go,
    root_of,
    set_root,
)
from bigkecc.kecc.proofs import (
    RELAY_CHANGED,
    UNPROVEN,
    Proofs,
    modest_work,
    prove_nearby,
    record_flow,
)
from bigkecc.reduce.peel import Core
from bigkecc.runtime.arrays import Bytes, Int64Array
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.pulse import Pulse, advance, stopped
from bigkecc.structures import bit_queue, tally
from bigkecc.structures.adjacency import Adjacency

# Why `repair` returns.
SETTLED, LEDGER_FULL, TOO_SLOW = range(3)


@inline
def _split(
    graph: Adjacency, ends: Ends, state: tuple[Core, Proofs, Ledger], search: Search
) -> None:
    """Make the side that a flow has shown a piece of its own."""
    core, proofs, ledger = state
    side = search.vertex[search.state[SIDE_START] : search.state[SIDE_STOP]]
    at_root = search.state[SIDE_START] > 0
    piece = deletion.open_piece(ledger, ends.piece, ends.target if at_root else ends.source)
    for v in side:
        core.label[v] = piece
    for v in side:
        # Every edge of the cut is full, so on the source's side its end has carried flow.
        if at_root or v == ends.source or search.carries[v]:
            let_go(graph, ends.terrain, core, proofs, ledger, v, ends.piece, deletion.DETACH)
    ledger.counts[DELETIONS] += 1
    if at_root:
        set_root(ledger, ends.piece, NO_ROOT)
        deletion.suspect(ledger, proofs, ends.source)


@inline
def _take_over(graph: Adjacency, ends: Ends, state: tuple[Core, Proofs, Ledger]) -> None:
    """Make the source the root of its piece."""
    core, proofs, ledger = state
    if ends.target != ends.source:
        let_go(graph, ends.terrain, core, proofs, ledger, ends.target, ends.piece, deletion.DEMOTE)
        deletion.suspect(ledger, proofs, ends.target)
        ledger.counts[DELETIONS] += 1
    set_root(ledger, ends.piece, ends.source)


@inline
def _settle(
    graph: Adjacency,
    line: Terrain,
    demands: Int64Array,
    state: tuple[Core, Proofs, Ledger],
    search: Search,
    v: int,
    pulse: Pulse,
) -> None:
    """Prove v among as few tiers as will do, since that proof lasts longest; or delete a cut."""
    core, proofs, ledger = state
    counts, root = ledger.counts, root_of(ledger, core.label[v])
    tier = own = line.tier[v] + 0 if len(line.tier) else 0
    # The vertex at the front of the line has nowhere to go, and would search its whole piece.
    in_front = root == NO_ROOT or standing(line, v) > standing(line, root)
    while True:
        bounded, value = tier != counts[LAST_TIER], demands[tier]
        floor, brief = tier_floor(tier) if bounded else 0, bounded or in_front
        target = root if root != NO_ROOT and standing(line, root) >= floor else v
        ends = ends_ahead(line, v, target, floor, ONE_WAY if brief else SMALL_SIDE)
        if prove_nearby(graph, ends, value, proofs, search):
            break
        work, most = -search.state[WORK], modest_work(proofs, value) if brief else UNBOUNDED
        if bounded:
            most <<= ledger.setbacks[v]
        outcome = finish_flow(graph, ends, search, most, pulse)
        work, value = work + search.state[WORK], min(value, search.state[VALUE])
        if bounded and outcome == GAVE_UP:
            ledger.setbacks[v] += 1
        counts[FLOWS] += 1
        counts[FLOW_WORK] += work
        if value >= counts[K]:
            counts[PATIENCE] -= work
            record_flow(proofs, search, v)
            break
        if bounded:
            tier = (tier + counts[LAST_TIER] + 1) // 2
            continue
        if outcome == DONE:
            _split(graph, ends, state, search)
        elif in_front:
            _take_over(graph, ends, state)
        elif outcome == NO_ROOM:
            set_root(ledger, ends.piece, ABANDONED)
            counts[deletion.ABANDONMENTS] += 1
        return
    if value < demands[own]:
        at = 2 * counts[SHORT_PROOFS]
        ledger.short_proofs[at], ledger.short_proofs[at + 1] = v, value
        counts[SHORT_PROOFS] += 1


@kernel
def repair(
    graph: Adjacency,
    line: Terrain,
    demands: Int64Array,
    state: tuple[Core, Proofs, Ledger],
    search: Search,
    pulse: Pulse,
) -> int:
    """Work through the doomed and the suspects; give the reason for returning."""
    core, proofs, ledger = state
    counts = ledger.counts
    while not stopped(pulse):
        v = bit_queue.highest(core.doomed)
        if v >= 0:
            bit_queue.discard(core.doomed, v)
            piece = core.label[v]
            if piece >= 0:
                expired = len(line.tier) > 0 and line.tier[v] > counts[LAST_TIER]
                deletion.mark_removed(core, ledger, v)
                advance(pulse, 1)
                let_go(
                    graph,
                    line,
                    core,
                    proofs,
                    ledger,
                    v,
                    piece,
                    deletion.EXPIRE if expired else deletion.DETACH,
                )
                counts[DELETIONS] += not expired
                if v == root_of(ledger, piece):
                    set_root(ledger, piece, NO_ROOT)
            continue
        v = bit_queue.highest(ledger.suspects)
        if v < 0:
            break
        if counts[PATIENCE] < 0:
            return TOO_SLOW
        no_piece = PIECE_COLUMNS * counts[PIECES] == len(ledger.pieces)
        if no_piece or 2 * counts[SHORT_PROOFS] == len(ledger.short_proofs):
            return LEDGER_FULL
        bit_queue.discard(ledger.suspects, v)
        if core.label[v] < 0:
            continue
        if proofs.relay[v] == RELAY_CHANGED:
            deletion.wake_relayed(graph, line, core, proofs, ledger, v)
        root = root_of(ledger, core.label[v])
        if tally.read(core.degree, v) < counts[K]:
            bit_queue.add(core.doomed, v)
        elif v != root and root != ABANDONED:
            _settle(graph, line, demands, state, search, v, pulse)
    return SETTLED


@kernel
def suspect_all(core: Core, kinds: Bytes, ledger: Ledger, kind: int) -> None:
    """Queue every live vertex whose proof is of this kind."""
    for v in range(len(core.label)):
        if kinds[v] == kind and core.label[v] >= 0:
            kinds[v] = UNPROVEN
            bit_queue.add(ledger.suspects, v)
