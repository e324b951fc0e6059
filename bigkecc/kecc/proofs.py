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

from bigkecc.flow import local
from bigkecc.flow.goal import INSIDE, SINK, Goal, Line, role, standing, tier_end
from bigkecc.flow.local import Search
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.intrinsics import atomic_add, atomic_swap
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.pulse import Pulse, stopped
from bigkecc.structures import sparse_index as sparse
from bigkecc.structures.adjacency import (
    EVERYTHING,
    Adjacency,
    capacity,
    expect_list,
    expect_targets,
    open_prefix,
)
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


def new_proofs(vertices: int, watches: int, memory: Budget) -> Proofs:
    return Proofs(
        memory.array(vertices, np.uint8),
        memory.array(vertices, np.uint8),
        memory.array(vertices, np.int32),
        memory.array(2 * watches + 2, np.int32, None),
        np.zeros(48, np.int64),
    )


@inline
def modest_work(line: Line, goal: Goal) -> int:
    """How many arcs a flow may read before it counts as hard."""
    return line.modest_work * (8 + min(goal.demand, 1 << 10))


@inline
def _into_sink(graph: Adjacency, line: Line, goal: Goal, v: int, most: int, wanted: int) -> int:
    """The capacity from v into the sink, among its first `most` arcs, counted up to `wanted`."""
    start, stop = open_prefix(graph, v, len(line.label), most)
    expect_targets(graph, start, stop, line.label)
    expect_targets(graph, start, stop, line.tier)
    total = 0
    for arc in range(start, stop):
        total += capacity(graph, arc) * (role(line, goal, graph.targets[arc]) == SINK)
        if total >= wanted:
            return wanted
    return total


@inline
def prove_nearby(graph: Adjacency, line: Line, goal: Goal, proofs: Proofs, search: Search) -> bool:
    """Try paths of one and two edges. They cannot share an edge, so no flow need be recorded."""
    v, demand = goal.source, goal.demand
    if _into_sink(graph, line, goal, v, min(demand, EVERYTHING), demand) == demand:
        proofs.kind[v] = DIRECT
        return True
    relays, rooms = search.path, search.residual
    total = count = potential = 0
    start, stop = open_prefix(graph, v, len(line.label), EVERYTHING)
    expect_targets(graph, start, stop, line.label)
    expect_targets(graph, start, stop, line.tier)
    for arc in range(start, stop):
        kind = role(line, goal, graph.targets[arc])
        total += capacity(graph, arc) * (kind == SINK)
        relays[count], rooms[count] = graph.targets[arc], capacity(graph, arc)
        if (kind == INSIDE) & (count + 1 < len(relays)):
            count, potential = count + 1, potential + capacity(graph, arc)
    if total >= demand:
        proofs.kind[v] = DIRECT
        return True
    for index in range(count):
        if total + potential < demand:
            break
        if index + 2 < count:
            expect_list(graph, relays[index + 2])
        w = relays[index]
        passed = _into_sink(graph, line, goal, w, BLOCK, rooms[index])
        total, potential = total + passed, potential - rooms[index]
        if passed and not proofs.relay[w]:
            proofs.relay[w] = RELAYING
        if total >= demand:
            proofs.kind[v] = TWO_STEP
            return True
    return False


@subroutine
def record_flow(proofs: Proofs, search: Search, source: int) -> None:
    """Make the flow in `search` the source's proof. Threads may do so at once."""
    proofs.kind[source] = WATCHED
    for entry in range(sparse.size(search.used)):
        v = local.sender(search, entry)
        if v < 0 or v == source:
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
    line: Line,
    demands: Int64Array,
    proofs: Proofs,
    search: Search,
    vertices: tuple[int, int],
    pulse: Pulse,
) -> int:
    """Prove what takes modest work, each vertex for its tier's demand; give the work wasted."""
    wasted = 0
    for v in range(vertices[0], vertices[1]):
        if line.label[v] < 0 or proofs.kind[v] != UNPROVEN:
            continue
        tier = line.tier[v] if len(line.tier) else 0
        goal = Goal(v, line.label[v] + 0, standing(line, v), -1, tier_end(tier), demands[tier])
        if prove_nearby(graph, line, goal, proofs, search):
            continue
        local.begin_flow(search)
        outcome = local.push_flow(graph, line, goal, search, modest_work(line, goal))
        if outcome == local.MET:
            record_flow(proofs, search, v)
        elif outcome == local.PAUSED:
            wasted += search.state[local.WORK]
        if stopped(pulse):
            break
    return wasted
