"""Split a network in place along light cuts, until a sweep of flows leaves each piece whole.

A sweep takes a piece's vertices in turn, and asks for k units of flow from each into those before
it, and back if the graph is directed. The first vertex beyond a light cut fails, and shows a cut.
Hubs go first, as they are near to everything; ties are broken at random, which keeps the paths on
long thin graphs short on average.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bigkecc.kecc.methods.network import ARCS_SCANNED, SEARCHES, Flow, Network, light_side, new_flow
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.pulse import Pulse, stopped

VERTEX_BYTES, ARC_BYTES = 128, 60

# Places in `Pieces.counts`.
CUTS, LOCAL_CUTS, FLOWS, SUSPECTS, _WEAK = range(5)


class Pieces(NamedTuple):
    piece: Int32Array
    """Of each vertex; -1 once it is peeled."""
    size: Int32Array
    changed: Bytes
    """By piece: whether it has lost anything in this sweep."""
    leaving: Int64Array
    entering: Int64Array
    weak: Int32Array
    suspects: Int32Array
    """Vertices that have lost an edge: any new light cut passes by one."""
    suspected: Bytes
    counts: Int64Array


Sweep = Callable[[Network, Pieces, Flow, Int32Array, int, Pulse], None]


@subroutine
def _loosen(pieces: Pieces, v: int, leaving: int, entering: int, k: int) -> None:
    was_strong = min(pieces.leaving[v], pieces.entering[v]) >= k
    pieces.leaving[v] -= leaving
    pieces.entering[v] -= entering
    if was_strong and min(pieces.leaving[v], pieces.entering[v]) < k:
        pieces.weak[pieces.counts[_WEAK]] = v
        pieces.counts[_WEAK] += 1
    if not pieces.suspected[v]:
        pieces.suspected[v], pieces.suspects[pieces.counts[SUSPECTS]] = 1, v
        pieces.counts[SUSPECTS] += 1


@inline
def _remove_weak(network: Network, pieces: Pieces, k: int, pulse: Pulse) -> None:
    while pieces.counts[_WEAK] and not stopped(pulse):
        pieces.counts[_WEAK] -= 1
        v = pieces.weak[pieces.counts[_WEAK]]
        own, pieces.piece[v] = pieces.piece[v], -1
        pieces.size[own] -= 1
        for arc in range(network.offsets[v], network.offsets[v + 1]):
            if pieces.piece[network.targets[arc]] == own:
                _loosen(pieces, network.targets[arc], network.inward[arc], network.outward[arc], k)


@kernel
def peel_network(network: Network, pieces: Pieces, k: int, pulse: Pulse) -> None:
    """Fill in the degrees, and remove the vertices with less than k leaving or entering."""
    for v in range(len(pieces.piece)):
        for arc in range(network.offsets[v], network.offsets[v + 1]):
            pieces.leaving[v] += network.outward[arc]
            pieces.entering[v] += network.inward[arc]
        if min(pieces.leaving[v], pieces.entering[v]) < k:
            pieces.weak[pieces.counts[_WEAK]] = v
            pieces.counts[_WEAK] += 1
    _remove_weak(network, pieces, k, pulse)


@subroutine
def cut_around(
    network: Network, pieces: Pieces, flow: Flow, v: int, k: int, reach: int, pulse: Pulse
) -> bool:
    """Delete a light cut out of, or into, a set around v, if `light_side` finds one."""
    old = pieces.piece[v]
    size = light_side(network, network.outward, pieces.piece, flow, v, k, reach, pulse)
    if network.directed and size % pieces.size[old] == 0:
        size = light_side(network, network.inward, pieces.piece, flow, v, k, reach, pulse)
    if size % pieces.size[old] == 0:
        return False  # No side, or the whole piece, which has no border.
    pieces.counts[CUTS] += 1
    new = pieces.counts[CUTS]
    pieces.size[old] -= size
    pieces.size[new] = size
    pieces.changed[old] = pieces.changed[new] = 1
    for at in range(size):
        pieces.piece[flow.reached[at]] = new
    for at in range(size):
        near = flow.reached[at]
        for arc in range(network.offsets[near], network.offsets[near + 1]):
            if pieces.piece[network.targets[arc]] == old:
                _loosen(pieces, near, network.outward[arc], network.inward[arc], k)
                _loosen(pieces, network.targets[arc], network.inward[arc], network.outward[arc], k)
    _remove_weak(network, pieces, k, pulse)
    return True


def _new_pieces(size: int, job: Job) -> Pieces:
    new = job.memory.array
    pieces = Pieces(
        piece=new(size, np.int32),
        size=new(size + 1, np.int32),
        changed=new(size + 1, np.uint8),
        leaving=new(size, np.int64),
        entering=new(size, np.int64),
        weak=new(size, np.int32),
        suspects=new(size, np.int32),
        suspected=new(size, np.uint8),
        counts=np.zeros(5, np.int64),
    )
    pieces.size[0] = size
    return pieces


def sweep_until_whole(network: Network, k: int, sweep: Sweep, job: Job) -> Pieces:
    """Sweep the pieces that the last sweep changed, until all are kECCs."""
    pieces, flow = _new_pieces(len(network.offsets) - 1, job), new_flow(network, job)
    job.call(peel_network, network, pieces, k, job.pulse)
    pieces.suspected[:] = pieces.counts[SUSPECTS] = 0  # The first sweep tries every vertex anyway.
    order = np.random.default_rng(0).permutation(np.flatnonzero(pieces.piece >= 0))
    order = order[np.argsort(-np.diff(network.offsets)[order], kind="stable")].astype(np.int32)
    sweeps = 0
    while len(order):
        flow.sink[order] = pieces.changed[pieces.piece[order]] = 0
        job.call(sweep, network, pieces, flow, order, k, job.pulse)
        piece = pieces.piece[order]
        order, sweeps = order[(piece >= 0) & (pieces.changed[piece] != 0)], sweeps + 1
    job.figures.update(
        sweeps=sweeps,
        flows=int(pieces.counts[FLOWS]),
        cuts=int(pieces.counts[CUTS]),
        searches=int(flow.counts[SEARCHES]),
        arcs_scanned=int(flow.counts[ARCS_SCANNED]),
    )
    return pieces
