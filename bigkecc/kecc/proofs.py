"""Absorb each vertex into those ahead of it, by a proof that is local to the vertex.

Put a piece's vertices in a line. If each but the first has k edge-disjoint paths, inside the piece,
to the set of those ahead of it, the piece is k-edge-connected: the first vertex on the far side of
a lighter cut would lack them. No proof relies on another, so threads make them in any order, and
deleting edges undoes only the proofs that use those edges.

A store has its hubs first, in every list too. Most vertices therefore find k neighbours ahead of
them in the first bytes of their list, and most of the rest find paths of two edges.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow.dinitz import GAVE_UP, begin_flow, finish_flow
from bigkecc.flow.ends import ONE_WAY, Ends, Terrain, ends_ahead, rating_of, tier_floor
from bigkecc.flow.residual import DEMAND, OUTLETS, VALUE, WORK, Search, sender
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.intrinsics import atomic_add, atomic_swap, prefetch
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.pulse import Pulse, stopped
from bigkecc.structures import sparse_index as sparse
from bigkecc.structures.adjacency import EVERYTHING, Adjacency, capacity, expect_targets, open_below
from bigkecc.structures.codec import BLOCK

# Kinds of proof. They differ in how a deleted edge finds the proofs that it undoes.
UNPROVEN = 0
DIRECT = 1
"""Edges at the vertex itself."""
TWO_STEP = 2
"""Also paths through one neighbour, a *relay*, whose list leads back to the proof."""
WATCHED = 3
"""A flow, with a *watch* on each vertex that it passes."""
UNWATCHED = 4
"""A flow for whose watches there was no room. Any deletion undoes it."""

RELAYING, RELAY_CHANGED = 1, 2

# Places in `Proofs.counts`.
WATCHES_USED, FREE_WATCH, ANY_UNWATCHED = 0, 16, 32

_AHEAD = 8

PROOFS_BYTES = 6
"""Per vertex, beside eight a watch."""


class Proofs(NamedTuple):
    kind: Bytes
    relay: Bytes
    first_watch: Int32Array
    """By vertex; 0 for none."""
    watches: Int32Array
    """Pairs: the vertex whose proof is watching, and the next watch."""
    counts: Int64Array
    modest_work: int
    """Arcs that a flow may read for each unit of its demand, before it counts as hard."""


def new_proofs(vertices: int, watches: int, modest_work: int, memory: Budget) -> Proofs:
    return Proofs(
        memory.array(vertices, np.uint8),
        memory.array(vertices, np.uint8),
        memory.array(vertices, np.int32),
        memory.array(2 * watches + 2, np.int32, None),
        np.zeros(48, np.int64),
        modest_work,
    )


@inline
def modest_work(proofs: Proofs, demand: int) -> int:
    """How many arcs a flow may read before it counts as hard."""
    return proofs.modest_work * (8 + min(demand, 1 << 10))


@inline
def _into_sink(graph: Adjacency, ends: Ends, v: int, most: int, wanted: int) -> int:
    """The capacity from v into the sink, among its first `most` arcs, counted up to `wanted`.

    The best of those neighbours becomes v's anchor.
    """
    line = ends.terrain
    start, stop = open_below(graph, v, len(line.label), most)
    stop = min(stop, start + most + BLOCK)
    expect_targets(graph, start, stop, line.label)
    expect_targets(graph, start, stop, line.tier)
    total, best, anchor = 0, -1, -1
    for arc in range(start, stop):
        u, amount = graph.targets[np.uint64(arc)], capacity(graph, arc)
        rating = rating_of(ends, u) if amount else -1
        total += amount * (rating >= ends.threshold)
        if rating > best:
            best, anchor = rating, u
        if total >= wanted:
            break
    line.anchor[v] = anchor
    return min(total, wanted)


@inline
def _through(graph: Adjacency, ends: Ends, w: int, wanted: int) -> int:
    """How much of `wanted` a relay can pass straight into the sink."""
    anchor = ends.terrain.anchor[np.uint32(w)]
    rating = rating_of(ends, anchor) if anchor >= 0 else -1
    if rating >= ends.threshold and wanted == 1:
        return 1
    # An anchor that is still in the piece has no better neighbour behind it.
    return 0 if 0 <= rating < ends.threshold else _into_sink(graph, ends, w, BLOCK, wanted)


@subroutine
def prove_nearby(graph: Adjacency, ends: Ends, demand: int, proofs: Proofs, search: Search) -> bool:
    """Try paths of one and two edges. They cannot share an edge, so no flow need be recorded.

    If they fall short, `search` holds the beginning of a flow.
    """
    state = search.state
    begin_flow(graph, ends, search)
    total, potential, outlets = state[VALUE], state[DEMAND], state[OUTLETS]
    state[DEMAND] = min(potential, demand)
    if total >= demand:
        proofs.kind[ends.source] = DIRECT
        return True
    for outlet in range(1, outlets + 1):
        if potential < demand:
            break
        prefetch(ends.terrain.anchor, search.vertex[min(outlet + _AHEAD, outlets)])
        w, room = search.vertex[outlet], search.residual[outlet]
        passed = _through(graph, ends, w, min(room, demand - total))
        total, potential = total + passed, potential - room + passed
        if passed and not proofs.relay[w]:
            proofs.relay[w] = RELAYING
        if total >= demand:
            proofs.kind[ends.source] = TWO_STEP
            return True
    return False


@subroutine
def record_flow(proofs: Proofs, search: Search, source: int) -> None:
    """Make the flow in `search` the source's proof. Threads may do so at once."""
    proofs.kind[source] = WATCHED
    for entry in range(sparse.size(search.used)):
        v = sender(search, entry)
        if v < 0:
            continue
        watch = proofs.counts[FREE_WATCH]  # only ever set while one thread works
        if watch:
            proofs.counts[FREE_WATCH] = proofs.watches[2 * watch + 1]
        else:
            watch = atomic_add(proofs.counts, WATCHES_USED, 1) + 1
        if 2 * watch >= len(proofs.watches):
            proofs.kind[source], proofs.counts[ANY_UNWATCHED] = UNWATCHED, 1
            return
        proofs.watches[2 * watch] = source
        proofs.watches[2 * watch + 1] = atomic_swap(proofs.first_watch, v, watch)


@kernel
def prove_easy(
    graph: Adjacency,
    line: Terrain,
    demands: Int64Array,
    proofs: Proofs,
    search: Search,
    vertices: tuple[int, int],
    pulse: Pulse,
) -> int:
    """Prove what takes modest work, each vertex for its tier's demand; give the work wasted."""
    wasted, state = 0, search.state
    # Relays stand behind, so going backwards finds their anchors set.
    for v in range(vertices[1] - 1, vertices[0] - 1, -1):
        if line.label[v] < 0 or proofs.kind[v] != UNPROVEN:
            continue
        tier = line.tier[v] if len(line.tier) else 0
        ends, demand = ends_ahead(line, v, v, tier_floor(tier), ONE_WAY), demands[tier]
        if _into_sink(graph, ends, v, min(demand, EVERYTHING), demand) == demand:
            proofs.kind[v] = DIRECT
        elif not prove_nearby(graph, ends, demand, proofs, search):
            before = state[WORK]
            outcome = finish_flow(graph, ends, search, modest_work(proofs, demand), pulse)
            if state[VALUE] >= demand:
                record_flow(proofs, search, v)
            elif outcome == GAVE_UP:
                wasted += state[WORK] - before
            if stopped(pulse):
                break
    return wasted
