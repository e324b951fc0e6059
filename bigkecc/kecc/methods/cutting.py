"""Split a network in place along light cuts, until a sweep of flows leaves each piece whole.

A sweep takes a piece's vertices in turn, and asks for k units of flow to each from those before
it, and back if the graph is directed. The first vertex beyond a light cut fails, and shows a cut.
Hubs go first, as they are near to everything; ties are broken at random, which keeps the paths on
long thin graphs short on average.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bigkecc.flow.preflow import OPEN, Preflow, cancel_flow, draw_excess, new_preflow
from bigkecc.formats.generating.draws import draw_below
from bigkecc.kecc.methods.network import Network
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.progress import Progress, advance, stopped
from bigkecc.runtime.record import Record
from bigkecc.structures.adjacency import EVERYTHING, Adjacency

VERTEX_BYTES, ARC_BYTES = 152, 60


class Counts(Record):
    cuts: int
    local_cuts: int
    flows: int
    searches: int
    unverified: int
    weak: int


class Pieces(NamedTuple):
    piece: Int32Array
    """Of each vertex; -1 once it is peeled."""
    size: Int32Array
    changed: Bytes
    """By piece: whether it has lost anything in this sweep."""
    leaving: Int64Array
    entering: Int64Array
    weak: Int32Array
    unverified: Int32Array
    """Vertices that have lost an edge: any new light cut passes by one."""
    is_unverified: Bytes
    is_source: Bytes
    """Whether a vertex has had its turn in this sweep."""
    counts: Counts


Sweep = Callable[[Network, Pieces, Preflow, Int32Array, int, Progress], None]


@subroutine
def _loosen(pieces: Pieces, v: int, leaving: int, entering: int, k: int) -> None:
    was_strong = min(pieces.leaving[v], pieces.entering[v]) >= k
    pieces.leaving[v] -= leaving
    pieces.entering[v] -= entering
    if was_strong and min(pieces.leaving[v], pieces.entering[v]) < k:
        pieces.weak[pieces.counts.weak] = v
        pieces.counts.weak += 1
    if not pieces.is_unverified[v]:
        pieces.is_unverified[v], pieces.unverified[pieces.counts.unverified] = 1, v
        pieces.counts.unverified += 1


@subroutine
def _detach(network: Network, pieces: Pieces, v: int, k: int) -> None:
    """Delete v's arcs to other pieces, and their mates."""
    lists, outward, inward = network.outward, network.outward.capacities, network.inward.capacities
    for arc in range(lists.offsets[v], lists.offsets[v + 1]):
        u, mate = lists.targets[arc], network.mate[arc]
        if pieces.piece[u] != pieces.piece[v] and (outward[arc] or inward[arc]):
            _loosen(pieces, v, outward[arc], inward[arc], k)
            _loosen(pieces, u, inward[arc], outward[arc], k)
            outward[arc] = inward[arc] = outward[mate] = inward[mate] = 0


@inline
def _remove_weak(network: Network, pieces: Pieces, k: int, progress: Progress) -> None:
    while pieces.counts.weak and not stopped(progress):
        pieces.counts.weak -= 1
        v = pieces.weak[pieces.counts.weak]
        pieces.size[pieces.piece[v]] -= 1
        pieces.piece[v] = -1
        _detach(network, pieces, v, k)


@kernel
def peel_network(network: Network, pieces: Pieces, k: int, progress: Progress) -> None:
    """Fill in the degrees, and remove the vertices with less than k leaving or entering."""
    for v in range(len(pieces.piece)):
        for arc in range(network.outward.offsets[v], network.outward.offsets[v + 1]):
            pieces.leaving[v] += network.outward.capacities[arc]
            pieces.entering[v] += network.inward.capacities[arc]
        if min(pieces.leaving[v], pieces.entering[v]) < k:
            pieces.weak[pieces.counts.weak] = v
            pieces.counts.weak += 1
    _remove_weak(network, pieces, k, progress)


@subroutine
def _light_side(
    graphs: tuple[Adjacency, Adjacency],
    pieces: Pieces,
    flow: Preflow,
    v: int,
    k: int,
    reach: int,
    progress: Progress,
) -> int:
    """The size of a set in `flow.ball` that holds v and has a cut lighter than k, or 0.

    With a `reach` of 0, flow comes from the sources, and 0 proves that k units arrive. Otherwise a
    search stops at random after `reach` to twice as many lists, the vertex where it stops becomes a
    source, and 0 proves nothing. Those are listed in `pieces.weak`, which is empty between cuts.
    """
    (graph, opposite), read, ends, size = graphs, flow.counts.arcs_read, 0, 0
    while not stopped(progress):
        pieces.counts.searches += 1
        most = reach + draw_below(0, pieces.counts.searches, reach) if reach else EVERYTHING
        flow.ball[0] = v
        size = draw_excess(graph, opposite.capacities, flow, flow.ball, k, most, progress)
        if size >= 0 or ends == min(k, reach) or size == -1:
            break
        end = pieces.weak[ends] = flow.ball[-size - 1]
        flow.excess[end], ends = flow.excess[end] + k, ends + 1
    for touched in (flow.records.neighbour[2 : cancel_flow(flow)], pieces.weak[:ends]):
        for u in touched:
            flow.excess[u] = k * pieces.is_source[u] * (reach == 0)
    advance(progress, flow.counts.arcs_read - read)
    return max(size, 0)


@subroutine
def cut_around(
    network: Network, pieces: Pieces, flow: Preflow, v: int, k: int, reach: int, progress: Progress
) -> bool:
    """Delete a light cut out of, or into, a set around v, if `_light_side` finds one."""
    old = pieces.piece[v]
    size = _light_side((network.outward, network.inward), pieces, flow, v, k, reach, progress)
    if network.directed and size % pieces.size[old] == 0:
        size = _light_side((network.inward, network.outward), pieces, flow, v, k, reach, progress)
    if size % pieces.size[old] == 0:
        return False  # No side, or the whole piece, which has no border.
    pieces.counts.cuts += 1
    new = pieces.counts.cuts
    pieces.size[old] -= size
    pieces.size[new] = size
    pieces.changed[old] = pieces.changed[new] = 1
    for u in flow.ball[:size]:
        pieces.piece[u] = new
    for u in flow.ball[:size]:
        _detach(network, pieces, u, k)
    _remove_weak(network, pieces, k, progress)
    return True


@inline
def take_turn(
    network: Network, pieces: Pieces, flow: Preflow, v: int, k: int, progress: Progress
) -> None:
    """Test v against the sources, and let it join them."""
    pieces.counts.flows += 1
    cut_around(network, pieces, flow, v, k, 0, progress)
    pieces.is_source[v], flow.excess[v] = 1, k


def _new_pieces(size: int, job: Job) -> Pieces:
    new = job.memory.array
    pieces = Pieces(
        piece=new(size, np.int32),
        size=new(size + 1, np.int32),
        changed=new(size + 1, np.uint8),
        leaving=new(size, np.int64),
        entering=new(size, np.int64),
        weak=new(size, np.int32),
        unverified=new(size, np.int32),
        is_unverified=new(size, np.uint8),
        is_source=new(size, np.uint8),
        counts=Counts.new(),
    )
    pieces.size[0] = size
    return pieces


def sweep_until_whole(network: Network, k: int, sweep: Sweep, job: Job) -> Pieces:
    """Sweep the pieces that the last sweep changed, until all are kECCs."""
    degrees = np.diff(network.outward.offsets)
    pieces = _new_pieces(len(degrees), job)
    flow = new_preflow(len(degrees), len(network.mate) // 2, job.memory)
    flow.state[:], flow.excess[:] = OPEN, 0  # Peeled vertices stay open, so theirs is read too.
    job.call(peel_network, network, pieces, k, job.progress)
    # The first sweep tries every vertex anyway.
    pieces.is_unverified[:] = pieces.counts.unverified = 0
    order = np.random.default_rng(0).permutation(np.flatnonzero(pieces.piece >= 0))
    order = order[np.argsort(-degrees[order], kind="stable")].astype(np.int32)
    sweeps = 0
    while len(order):
        flow.excess[order] = pieces.is_source[order] = pieces.changed[pieces.piece[order]] = 0
        job.call(sweep, network, pieces, flow, order, k, job.progress)
        piece = pieces.piece[order]
        order, sweeps = order[(piece >= 0) & (pieces.changed[piece] != 0)], sweeps + 1
    job.figures.update(
        sweeps=sweeps,
        flows=int(pieces.counts.flows),
        cuts=int(pieces.counts.cuts),
        searches=int(pieces.counts.searches),
        arcs_scanned=int(flow.counts.arcs_read),
    )
    return pieces
