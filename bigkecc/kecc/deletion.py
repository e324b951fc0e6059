"""Delete light cuts, and queue the proofs that used their edges.

A cut lighter than k crosses no kECC, so deleting it is always safe. A weak vertex is removed; any
other side becomes a piece of its own. Each piece has at most one *root*, which stands ahead of all
and needs no proof.
"""

from typing import NamedTuple

from bigkecc.flow.ends import Terrain, standing
from bigkecc.kecc.proofs import DIRECT, FREE_WATCH, RELAY_CHANGED, TWO_STEP, UNPROVEN, Proofs
from bigkecc.reduce.peel import Core, open_live
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.kernel import inline, subroutine
from bigkecc.structures import bit_queue, tally
from bigkecc.structures.adjacency import Adjacency, capacity, expect_targets
from bigkecc.structures.bit_queue import BitQueue

# Columns of `Ledger.pieces`: the root; the piece it came from; at which k; after how many removals.
ROOT, PARENT, BORN_AT, BORN_AFTER = range(4)
PIECE_COLUMNS = 4
NO_ROOT, ABANDONED = -1, -2

# Places in `Ledger.counts`.
K, LAST_TIER, PIECES, REMOVED, DELETIONS, SHORT_PROOFS, FLOWS, FLOW_WORK, PATIENCE = range(9)
ABANDONMENTS = 9


class Ledger(NamedTuple):
    """The pieces and the work left. A removed vertex's label is ~piece, its degree k - 1."""

    suspects: BitQueue
    """Vertices whose proof, or a proof that they relay, may be undone."""
    pieces: Int64Array
    removed: Int32Array
    """The removed vertices in order; empty if nobody asks."""
    short_proofs: Int64Array
    """Pairs of a vertex and the value of its proof, where that is below its tier's demand."""
    setbacks: Bytes
    """By vertex, if there are tiers: how often its flows gave up, which doubles their effort."""
    counts: Int64Array


@inline
def root_of(ledger: Ledger, piece: int) -> int:
    return ledger.pieces[PIECE_COLUMNS * piece + ROOT]


@inline
def set_root(ledger: Ledger, piece: int, root: int) -> None:
    ledger.pieces[PIECE_COLUMNS * piece + ROOT] = root


@inline
def suspect(ledger: Ledger, proofs: Proofs, v: int) -> None:
    proofs.kind[v] = UNPROVEN
    bit_queue.add(ledger.suspects, v)


@inline
def _disturb(ledger: Ledger, proofs: Proofs, v: int, from_ahead: bool) -> None:
    """An edge at v can no longer be relied on; `from_ahead` if its other end was a sink for v."""
    if from_ahead and proofs.relay[v]:
        proofs.relay[v] = RELAY_CHANGED
    if from_ahead or proofs.kind[v] != DIRECT:
        suspect(ledger, proofs, v)
    while proofs.first_watch[v]:
        watch = proofs.first_watch[v]
        suspect(ledger, proofs, proofs.watches[2 * watch])
        proofs.first_watch[v] = proofs.watches[2 * watch + 1]
        proofs.watches[2 * watch + 1], proofs.counts[FREE_WATCH] = proofs.counts[FREE_WATCH], watch


@inline
def _weaken(core: Core, ledger: Ledger, v: int, amount: int) -> None:
    left = tally.read(core.degree, v) - amount
    tally.write(core.degree, v, left)
    if left < ledger.counts[K]:
        bit_queue.add(core.doomed, v)


DEMOTE, DETACH, EXPIRE = range(3)


@subroutine
def let_go(
    graph: Adjacency,
    line: Terrain,
    core: Core,
    proofs: Proofs,
    ledger: Ledger,
    v: int,
    piece: int,
    how: int,
) -> None:
    """Tell v's neighbours in `piece` that v is no longer their root, or has left.

    A vertex that leaves because its tier has expired was part of no proof.
    """
    root, place = root_of(ledger, piece), standing(line, v)
    start, stop = open_live(graph, core, v)
    expect_targets(graph, start, stop, core.label)
    expect_targets(graph, start, stop, core.degree.narrow)
    for arc in range(start, stop):
        u = graph.targets[arc]
        if core.label[u] != piece:
            continue
        if how != DEMOTE:
            _weaken(core, ledger, u, capacity(graph, arc))
        if how == EXPIRE:
            continue
        _disturb(ledger, proofs, u, v == root or place > standing(line, u))
        if how == DETACH and core.label[v] >= 0:
            _weaken(core, ledger, v, capacity(graph, arc))
            _disturb(ledger, proofs, v, u == root or standing(line, u) > place)


@inline
def mark_removed(core: Core, ledger: Ledger, v: int) -> None:
    core.label[v] = ~core.label[v]
    tally.write(core.degree, v, ledger.counts[K] - 1)
    if len(ledger.removed):
        ledger.removed[ledger.counts[REMOVED]] = v
    ledger.counts[REMOVED] += 1


@inline
def open_piece(ledger: Ledger, parent: int, root: int) -> int:
    """Start a piece that splits from `parent`. There must be room for it."""
    counts = ledger.counts
    piece, row = counts[PIECES], PIECE_COLUMNS * counts[PIECES]
    ledger.pieces[row + ROOT], ledger.pieces[row + PARENT] = root, parent
    ledger.pieces[row + BORN_AT], ledger.pieces[row + BORN_AFTER] = counts[K], counts[REMOVED]
    counts[PIECES] += 1
    return piece


@inline
def wake_relayed(
    graph: Adjacency, line: Terrain, core: Core, proofs: Proofs, ledger: Ledger, w: int
) -> None:
    """Queue every proof that may pass through the relay w."""
    proofs.relay[w], place = 0, standing(line, w)
    start, stop = open_live(graph, core, w)
    for arc in range(start, stop):
        u = graph.targets[arc]
        if (
            proofs.kind[u] == TWO_STEP
            and core.label[u] == core.label[w]
            and standing(line, u) > place
        ):
            suspect(ledger, proofs, u)
