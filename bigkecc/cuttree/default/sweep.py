"""Cut every vertex from one root, by local flows from a set of sources that grows.

A cut lighter than a vertex's connectivity to the root cannot part the two. So a flow of value f
into v, from vertices whose connectivity is f or more, proves that v's is f, and what can still
reach v is its smallest side. Such sides nest or are disjoint (Gomory and Hu, 1961); the sweep keeps
the outermost. Vertices go by a falling upper bound, at first their strength, and each joins the
sources once its connectivity is no less than every bound that is left.

Where sources are far, a flow makes do with weaker vertices. It may then prove nothing, but its
side is still a cut, which lowers the bound of all in it. They wait for their new turn, when sources
are near.

Turns go in batches. Threads share a batch, during which the sources stay as they are.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.cuttree.default.turns import (
    NO_TURN,
    TOP_RANK,
    Turns,
    new_turns,
    next_key,
    pop_key,
    put_off,
    rank_above,
    rank_below,
    rank_value,
    turn_key,
    turn_rank,
    turn_vertex,
)
from bigkecc.cuttree.tuning import MORE_SKIPS
from bigkecc.flow.waves import CLOSED, Flow, Network, draw_flow
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.casts import arc_index, vertex_index, widened
from bigkecc.runtime.intrinsics import atomic_swap, prefetch
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress
from bigkecc.runtime.record import Record
from bigkecc.structures.adjacency import Adjacency, capacity, expect_list, list_length, open_list

SWEEP_BYTES = 33
"""Per vertex."""


class Counts(Record):
    """A volume is a number of arcs."""

    floor: int
    """The rank of the first turn after this batch."""
    heavy_volume: int
    heavy_owner: int
    """-1, or a vertex whose side is above `heavy_volume`, which ends the sweep."""
    sides_volume: int
    largest_volume: int
    largest_size: int


class Sweep(NamedTuple):
    turns: Turns
    counts: Counts
    lock: Int64Array
    supply: Int64Array
    rating: Int64Array
    bound: Int32Array
    """By vertex: the rank of a value that is known to be above its connectivity."""
    exact: Bytes
    """By vertex: whether its rating is its connectivity."""
    owner: Int32Array
    """By vertex: the vertex whose side holds it, or -1."""


def new_sweep(owner: Int32Array, memory: Budget) -> Sweep:
    size, new = len(owner), memory.array
    keys, supply, rating = (new(size, np.int64) for _ in range(3))
    counts, lock = Counts.new(), np.zeros(16, np.int64)
    return Sweep(
        new_turns(keys),
        counts,
        lock,
        supply,
        rating,
        new(size, np.int32),
        new(size, np.uint8),
        owner,
    )


@kernel
def survey(graph: Adjacency, sweep: Sweep, span: tuple[int, int]) -> int:
    """Reset some vertices, but for those rated below 0, which stay out; give the others' volume."""
    volume, rating = 0, sweep.rating
    for v in range(span[0], span[1]):
        sweep.turns.keys[v], sweep.supply[v] = NO_TURN, CLOSED
        if rating[v] < 0:
            continue
        strength = 0
        start, stop = open_list(graph, v)
        for arc in range(arc_index(start), arc_index(stop)):
            strength += capacity(graph, arc) * (rating[vertex_index(graph.targets[arc])] >= 0)
        sweep.turns.keys[v], sweep.bound[v] = turn_key(v, rank_above(strength)), TOP_RANK
        sweep.supply[v], rating[v], sweep.exact[v], sweep.owner[v] = 0, 0, 0, -1
        volume += stop - start
    return volume


@kernel
def join_sources(graph: Adjacency, sweep: Sweep, v: int) -> int:
    """Give the arcs read."""
    supply = sweep.supply
    start, stop = open_list(graph, v)
    for arc in range(arc_index(start), arc_index(stop)):
        u = vertex_index(graph.targets[arc])
        supply[u] += capacity(graph, arc) * (supply[u] != CLOSED)
    supply[v], sweep.exact[v] = CLOSED, 1
    return stop - start


@kernel
def draw_batch(sweep: Sweep, batch: Int64Array) -> int:
    """Fill the batch with the next turns, as far as there are any; give how many."""
    turns, size = sweep.turns, 0
    while size < len(batch) and next_key(turns) < NO_TURN:
        batch[size] = pop_key(turns)
        size += 1
    sweep.counts.floor = turn_rank(next_key(turns))
    return size


@inline
def _keep_side(graph: Adjacency, sweep: Sweep, side: Int32Array) -> None:
    counts, v, volume = sweep.counts, side[0], 0
    for u in side:
        volume += list_length(graph, u)
    while atomic_swap(sweep.lock, 0, 1):
        pass
    if sweep.owner[v] < 0:
        # No side holds v, so each of them that this one meets lies inside it.
        for u in side:
            sweep.owner[u] = v
        counts.sides_volume += volume
        if volume > counts.largest_volume:
            counts.largest_volume, counts.largest_size = volume, len(side)
        if volume > counts.heavy_volume:
            counts.heavy_owner = v
    atomic_swap(sweep.lock, 0, 0)


@kernel
def take_turns(
    graph: Adjacency,
    sweep: Sweep,
    batch: Int64Array,
    name: Int64Array,
    flow: Flow,
    progress: Progress,
) -> bool:
    """Lower the keys of the turns that must wait. False if out of room; a second call goes on.

    A vertex whose `name` is negative stands for a contracted set, and owns no side.
    """
    network = Network(sweep.supply, sweep.rating)
    for turn in range(len(batch)):
        if sweep.counts.heavy_owner >= 0:
            break
        if turn + 2 < len(batch):
            prefetch(graph.offsets, turn_vertex(batch[turn + 2]))
            expect_list(graph, turn_vertex(batch[turn + 1]))
        v = turn_vertex(batch[turn])
        skips = widened(sweep.bound[v] < TOP_RANK)
        # With no bridge, no cut is lighter than this vertex's own: it lies on a chain.
        if not skips and turn_rank(batch[turn]) == 2 and sweep.owner[v] < 0:
            sweep.rating[v], sweep.exact[v] = 2, 1
        while sweep.owner[v] < 0 and not sweep.exact[v]:
            rank = min(turn_rank(batch[turn]), sweep.bound[v])
            batch[turn] = turn_key(v, rank)
            if rank < sweep.counts.floor:
                break
            value, size = draw_flow(graph, network, flow, v, (rank_value(rank), skips), progress)
            if not size:
                return False
            sweep.rating[v] = max(sweep.rating[v], min(value, flow.turn.weakest))
            if value <= flow.turn.weakest:
                sweep.exact[v] = 1
                if size > 1 and not (len(name) and name[v] < 0):
                    _keep_side(graph, sweep, flow.ball[:size])
            # Strictly above, since a source that ties with a vertex might lie in its side.
            rank, skips = rank_above(value + 1), max(1, skips * MORE_SKIPS)
            for u in flow.ball[:size]:
                sweep.bound[u] = min(sweep.bound[u], rank)
    return True


@kernel
def end_batch(graph: Adjacency, sweep: Sweep, batch: Int64Array, flow: Flow) -> None:
    """Let each vertex join the sources, or wait to join them, or wait for its turn."""
    turns = sweep.turns
    for turn, key in enumerate(batch):
        if turn + 2 < len(batch):
            prefetch(graph.offsets, turn_vertex(batch[turn + 2]))
            expect_list(graph, turn_vertex(batch[turn + 1]))
        v = turn_vertex(key)
        if not sweep.exact[v]:
            if sweep.owner[v] < 0:
                put_off(turns, key)
        elif sweep.supply[v] != CLOSED and sweep.counts.floor:
            rank = rank_below(sweep.rating[v])
            if rank < sweep.counts.floor:
                put_off(turns, turn_key(v, rank))
            else:
                flow.counts.arcs_read += join_sources(graph, sweep, v)
