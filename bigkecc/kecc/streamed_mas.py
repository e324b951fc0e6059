"""Finish pieces by maximum adjacency search on the mapped store, in O(n) memory whatever the graph.

This takes over when flows are too large or too long. A *pass* merges supervertices and cuts them
off until none is left, which splits each piece along light cuts only. The merges hold for that pass
alone, as the paths behind them may leave the component; a piece that a pass leaves whole is a kECC,
and the others get another pass (Chang et al., SIGMOD 2013). No edge is copied: a supervertex is a
ring of the members that still have an edge to the outside.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.reduce import peel
from bigkecc.reduce.peel import Core, open_live
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.pulse import Pulse, advance, stopped
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures import max_queue, tally
from bigkecc.structures.adjacency import Adjacency, capacity
from bigkecc.structures.disjoint_sets import find, flatten, unite
from bigkecc.structures.max_queue import MaxQueue

MAS_BYTES = 25 + max_queue.MAX_QUEUE_BYTES
"""Per vertex."""

_PATIENCE = 48
"""Times that a bounded run may read the graph."""

_WAITING, _DONE, _CUT_OFF = range(3)


class Supervertices(NamedTuple):
    sets: Int32Array
    ring: Int32Array
    """The next member of the same supervertex. A leader is always on its ring."""
    status: Bytes
    order: Int32Array
    """The supervertices, as the last search met them."""
    next_order: Int32Array
    neighbours: Int32Array
    """Those that `_gather` found; `weight` is how strongly each is joined."""
    weight: tally.Tally
    patience: Int64Array
    """One number: how many more arcs may be read."""


@subroutine
def _gather(
    graph: Adjacency, core: Core, merged: Supervertices, leader: int, pulse: Pulse
) -> tuple[int, int]:
    """List a supervertex's neighbours; give their number and its degree."""
    count = degree = 0
    before = leader
    while not stopped(pulse):
        member, outward = merged.ring[before], 0
        start, stop = open_live(graph, core, member)
        merged.patience[0] -= stop - start + 1
        for arc in range(start, stop):
            u, amount = graph.targets[arc], capacity(graph, arc)
            if core.label[u] != core.label[leader] or amount == 0:
                continue
            other = find(merged.sets, u)
            if other != leader and merged.status[other] != _CUT_OFF:
                weight = tally.read(merged.weight, other)
                merged.neighbours[count] = other
                count += weight == 0
                tally.write(merged.weight, other, weight + amount)
                outward += amount
        degree += outward
        if member == leader:
            break
        if outward:
            before = member
        else:
            merged.ring[before] = merged.ring[member]
    return count, degree


@inline
def _merge(merged: Supervertices, first: int, second: int) -> int:
    merged.ring[first], merged.ring[second] = merged.ring[second], merged.ring[first]
    merged.status[first] = merged.status[second] = _DONE
    return unite(merged.sets, first, second)


@inline
def _test_locally(
    graph: Adjacency, core: Core, merged: Supervertices, k: int, count: int, pulse: Pulse
) -> None:
    """Cut off weak supervertices, and merge each other one into a neighbour that dominates it."""
    for index in range(count):
        merged.status[merged.order[index]] = _WAITING
    for index in range(count - 1, -1, -1):
        v = merged.order[index]
        if merged.status[v] != _WAITING:
            continue
        found, degree = _gather(graph, core, merged, v, pulse)
        heaviest, most = -1, 0
        for other in merged.neighbours[:found]:
            if tally.read(merged.weight, other) > most:
                heaviest, most = other, tally.read(merged.weight, other)
            tally.write(merged.weight, other, 0)
        if degree < k:
            merged.status[v] = _CUT_OFF
        elif most >= k or 2 * most >= degree:
            # A light cut between the two stays light when v changes sides, so one is still found.
            _merge(merged, v, heaviest)


@inline
def _search(
    graph: Adjacency,
    core: Core,
    merged: Supervertices,
    queue: MaxQueue,
    k: int,
    count: int,
    pulse: Pulse,
) -> int:
    """Visit by falling attachment; give the number of supervertices left in `order`."""
    for index in range(count):
        if merged.status[merged.order[index]] == _DONE:
            merged.status[merged.order[index]] = _WAITING
    kept = 0
    for index in range(count):
        seed = merged.order[index]
        if merged.sets[seed] < 0 and merged.status[seed] == _WAITING:
            max_queue.raise_key(queue, seed, 0)
        while max_queue.queued(queue):
            v = max_queue.pop(queue)
            merged.status[v] = _DONE
            for other in merged.neighbours[: _gather(graph, core, merged, v, pulse)[0]]:
                if merged.status[other] == _WAITING:
                    attachment = queue.key[other] if max_queue.holds(queue, other) else 0
                    max_queue.raise_key(
                        queue, other, min(k, attachment + tally.read(merged.weight, other))
                    )
                tally.write(merged.weight, other, 0)
            # A vertex with attachment k has k paths to the one before it.
            if queue.key[v] == k:
                kept -= 1
                v = _merge(merged, v, merged.next_order[kept])
            merged.next_order[kept] = v
            kept += 1
    for index in range(kept):
        merged.order[index] = merged.next_order[index]
    return kept


@kernel
def run_pass(
    graph: Adjacency,
    core: Core,
    unsure: Bytes,
    merged: Supervertices,
    queue: MaxQueue,
    k: int,
    pulse: Pulse,
) -> bool:
    """Split the pieces whose label is `unsure`, and say whether there were any.

    A side is labelled by one of its vertices, and is unsure if its piece was split.
    """
    count, label = 0, core.label
    for v in range(len(label)):
        merged.sets[v], merged.ring[v] = -1, v
        if label[v] >= 0 and unsure[label[v]]:
            merged.order[count] = v
            count += 1
    if count == 0:
        return False
    while count:
        if stopped(pulse) or merged.patience[0] < 0:
            return True
        advance(pulse, count)
        _test_locally(graph, core, merged, k, count, pulse)
        count = _search(graph, core, merged, queue, k, count, pulse)
    flatten(merged.sets)
    side_of, was_split = merged.ring, merged.status
    for v in range(len(label)):
        side_of[v], was_split[v] = -1, 0
    for v in range(len(label)):
        if label[v] >= 0 and unsure[label[v]]:
            was_split[label[v]] |= side_of[label[v]] >= 0 and side_of[label[v]] != merged.sets[v]
            side_of[label[v]] = merged.sets[v]
    for v in range(len(label)):
        merged.order[v] = label[v] >= 0 and was_split[label[v]]
        if merged.order[v]:
            label[v] = merged.sets[v]
    for v in range(len(label)):
        unsure[v] = merged.order[v] and label[v] == v
    return True


@kernel
def label_by_member(
    label: Int32Array, member: Int32Array, was_unsure: Bytes, unsure: Bytes
) -> None:
    for v in range(len(label)):
        if label[v] >= 0:
            if member[label[v]] < 0:
                member[label[v]], unsure[v] = v, was_unsure[label[v]]
            label[v] = member[label[v]]


def mas_bytes(store: Store, vertices: int) -> int:
    return (MAS_BYTES + 5) * vertices + lists_bytes(store, vertices)


def finish_by_mas(
    store: Store, core: Core, unsure_pieces: Bytes, k: int, job: Job, bounded: bool
) -> bool:
    """Split the marked pieces into kECCs. False if a `bounded` run gave up, with sound pieces."""
    vertices, memory = len(core.label), job.memory
    job.prepare(run_pass, label_by_member)
    memory.require(mas_bytes(store, vertices), "this graph, whose cuts are far from local")
    unsure = memory.array(vertices, np.uint8)
    label_by_member(core.label, np.full(len(unsure_pieces), -1, np.int32), unsure_pieces, unsure)
    sets, ring, order, next_order, neighbours = (
        memory.array(vertices + 1, np.int32, None) for _ in range(5)
    )
    weight = tally.new_tally(
        vertices, store.max_strength * vertices if store.weighted else store.num_edges, memory
    )
    allowed = _PATIENCE * store.num_arcs + job.limits.least_patience
    patience, status = np.array([allowed if bounded else 2**62]), memory.array(vertices, np.uint8)
    merged = Supervertices(
        sets[:vertices], ring, status, order, next_order, neighbours, weight, patience
    )
    queue = max_queue.new_max_queue(vertices, k, memory)
    with open_lists(store, job, vertices) as lists, job.phase("mas", unit="vertices"):
        while job.call(run_pass, lists.graphs[0], core, unsure, merged, queue, k, job.pulse):
            job.figures["mas_passes"] = job.figures.get("mas_passes", 0) + 1
            peel.peel_pieces(lists, core, k, job)
            patience -= lists.arcs
            if patience[0] < 0:
                return False
    return True
