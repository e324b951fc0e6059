"""Prove the hard vertices, or cut them off, until every live vertex has a proof.

A flow that falls short of k shows a light cut. Its side is found from both ends, the source's and
the root's, and the first to close is split off, so a split costs about its smaller side and chains
of splits take O(m log n) in all. Hubs wait until the vertices behind them are settled.
"""

from bigkecc.flow import local
from bigkecc.flow.goal import NO_HORIZON, Goal, Line, standing, tier_end
from bigkecc.flow.local import Search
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
from bigkecc.structures import sparse_index as sparse
from bigkecc.structures.adjacency import EVERYTHING, Adjacency

# Why `repair` returns.
SETTLED, LEDGER_FULL, TOO_SLOW = range(3)

# How a flow can end, beside the ways of `push_flow`.
_ROOT_CUT_OFF, _TAKES_OVER = 4, 5

_SLICE = 1 << 22
_PROBE_SHARE = 16


@inline
def _run_flow(graph: Adjacency, line: Line, goal: Goal, search: Search, pulse: Pulse) -> int:
    """Under a horizon, give up after modest work; else go on until a flow or cut is certain."""
    local.begin_flow(search)
    state, limit = search.state, modest_work(line, goal)
    while True:
        outcome = local.push_flow(graph, line, goal, search, min(limit, state[local.WORK] + _SLICE))
        if outcome in (local.MET, local.CUT) or stopped(pulse):
            return outcome
        bounded = goal.horizon != NO_HORIZON
        # The vertex at the front of the line has nowhere to go, and would search its whole piece.
        if not bounded and (goal.root == NO_ROOT or goal.standing < standing(line, goal.root)):
            return _TAKES_OVER
        if state[local.WORK] >= limit or outcome == local.NO_ROOM:
            if bounded:
                return outcome
            share = limit // _PROBE_SHARE if outcome == local.PAUSED else EVERYTHING
            if local.root_is_cut_off(graph, line, goal, search, share, pulse):
                return _ROOT_CUT_OFF
            if outcome == local.NO_ROOM:
                return outcome
            limit = 4 * state[local.WORK]


@inline
def _split(
    graph: Adjacency,
    line: Line,
    core: Core,
    proofs: Proofs,
    ledger: Ledger,
    search: Search,
    goal: Goal,
    outcome: int,
) -> None:
    at_root = outcome == _ROOT_CUT_OFF
    side = search.upstream if at_root else search.visited
    piece = deletion.open_piece(ledger, goal.piece, goal.root if at_root else goal.source)
    for index in range(sparse.size(side)):
        core.label[side.keys[index]] = piece
    for index in range(sparse.size(side)):
        # Every edge of the cut is full, so on the source's side its end has carried flow.
        if at_root or index == 0 or local.sends_flow(search, side.keys[index]):
            let_go(graph, line, core, proofs, ledger, side.keys[index], goal.piece, deletion.DETACH)
    ledger.counts[DELETIONS] += 1
    if at_root:
        set_root(ledger, goal.piece, NO_ROOT)
        deletion.suspect(ledger, proofs, goal.source)


@inline
def _settle(
    graph: Adjacency,
    line: Line,
    demands: Int64Array,
    state: tuple[Core, Proofs, Ledger],
    search: Search,
    v: int,
    pulse: Pulse,
) -> None:
    """Prove v among as few tiers as will do, since that proof lasts longest; or delete a cut."""
    core, proofs, ledger = state
    counts, piece = ledger.counts, core.label[v] + 0
    tier = own = line.tier[v] + 0 if len(line.tier) else 0
    while True:
        horizon = NO_HORIZON if tier == counts[LAST_TIER] else tier_end(tier)
        goal = Goal(v, piece, standing(line, v), root_of(ledger, piece), horizon, demands[tier])
        value = goal.demand
        if prove_nearby(graph, line, goal, proofs, search):
            break
        outcome = _run_flow(graph, line, goal, search, pulse)
        value = min(value, search.state[local.VALUE])
        counts[FLOWS] += 1
        counts[FLOW_WORK] += search.state[local.WORK]
        if value >= counts[K]:
            counts[PATIENCE] -= search.state[local.WORK]
            record_flow(proofs, search, v)
            break
        if horizon != NO_HORIZON:
            tier = (tier + counts[LAST_TIER] + 1) // 2
            continue
        if outcome == local.NO_ROOM:
            set_root(ledger, piece, ABANDONED)
            counts[deletion.ABANDONMENTS] += 1
        elif outcome == _TAKES_OVER:
            if goal.root != NO_ROOT:
                let_go(graph, line, core, proofs, ledger, goal.root, piece, deletion.DEMOTE)
                deletion.suspect(ledger, proofs, goal.root)
                counts[DELETIONS] += 1
            set_root(ledger, piece, v)
        elif outcome != local.PAUSED:
            _split(graph, line, core, proofs, ledger, search, goal, outcome)
        return
    if value < demands[own]:
        at = 2 * counts[SHORT_PROOFS]
        ledger.short_proofs[at], ledger.short_proofs[at + 1] = v, value
        counts[SHORT_PROOFS] += 1


@kernel
def repair(
    graph: Adjacency,
    line: Line,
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
