"""Finish the tree inside the sides that a sweep has found, by sweeping each of them in turn.

A large side ends a sweep early. What is left around the root then becomes a graph of its own, with
the sides contracted, so that no later flow crosses them. The root is the strongest vertex, which
suits a tree like a star, or a random one, which splits a tree like a path as quicksort would. The
rule changes whenever it fails to split. One thread finishes a side of the store with all inside it.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.cuttree.default.coarsening import Followers, coarsen, spread_sides
from bigkecc.cuttree.default.sweep import (
    SWEEP_BYTES,
    Sweep,
    draw_batch,
    end_batch,
    join_sources,
    new_sweep,
    survey,
    take_turns,
)
from bigkecc.cuttree.default.turns import NO_TURN, put_off, turn_vertex
from bigkecc.cuttree.sides import (
    NAMELESS,
    Stack,
    TreeEdges,
    add_edge,
    drop_popped,
    group_by_owner,
    new_stack,
    pop_graph,
    push_contracted,
    push_side,
    stack_bytes,
)
from bigkecc.cuttree.tuning import FEW_VERTICES, MOST_POCKETS, POCKET
from bigkecc.flow.waves import Flow, flow_bytes, new_flow
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.casts import widened
from bigkecc.runtime.intrinsics import shift_right
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress, advance
from bigkecc.structures.adjacency import Adjacency
from bigkecc.structures.hashing import mix


class Groups(NamedTuple):
    """The outcome of a sweep. Those rated below 0 are 2-ECCs, which no tree edge leaves yet."""

    rating: Int64Array
    first: Int32Array
    members: Int32Array
    number: Int32Array


class Room(NamedTuple):
    """What one thread has space for."""

    vertices: int
    flow_edges: int
    stacked_vertices: int
    stacked_arcs: int

    @staticmethod
    def first(vertices: int, arcs: int, job: Job) -> "Room":
        """What is nearly always enough for a side of this size."""
        vertices, arcs = vertices + 2, arcs + 2 * vertices
        edges = min(2 * vertices, job.limits.search_vertices)
        return Room(vertices, edges, 3 * vertices, 2 * arcs + 64)

    @property
    def nbytes(self) -> int:
        own = (SWEEP_BYTES + 20) * self.vertices + self.stacked_vertices
        return own + flow_bytes(*self[:2]) + stack_bytes(*self[2:])


class Scratch(NamedTuple):
    sweep: Sweep
    groups: Groups
    followers: Followers
    flow: Flow
    stack: Stack
    at_random: Bytes
    """For each graph of the stack: how to choose its root."""


def new_scratch(room: Room, memory: Budget) -> Scratch:
    first, members, number, owner = (memory.array(room.vertices, np.int32) for _ in range(4))
    sweep = new_sweep(owner, memory)
    return Scratch(
        sweep,
        Groups(sweep.rating, first, members, number),
        Followers(*(memory.array(room.vertices, np.int32) for _ in range(2))),
        new_flow(*room[:2], memory),
        new_stack(*room[2:], memory),
        memory.array(room.stacked_vertices, np.uint8),
    )


@inline
def _choose_root(graph: Adjacency, name: Int64Array, keys: Int64Array, at_random: bool) -> int:
    if at_random:
        # The end of an arc is seldom a leaf of the tree, which would split nothing.
        first, arcs = graph.offsets[0], graph.offsets[len(name)] - graph.offsets[0]
        root = graph.targets[first + shift_right(mix(arcs + name[0]), 16) % arcs]
        if name[root] >= 0:
            return root
    best = NO_TURN
    for v in range(len(name)):
        best = min(best, keys[v] if name[v] >= 0 else NO_TURN)
    return turn_vertex(best)


@inline
def _sweep(graph: Adjacency, name: Int64Array, root: int, own: Scratch, progress: Progress) -> int:
    """Of a graph that has been surveyed. Gives 1 if a side has nearly all of it; -1 if no room."""
    size, sweep, counts = len(name), own.sweep, own.sweep.counts
    volume = graph.offsets[size] - graph.offsets[0]
    sweep.turns.counts.heap_size, sweep.turns.counts.taken = 0, len(sweep.turns.keys)
    counts.heavy_owner = -1
    counts.heavy_volume = volume // (4 if size > FEW_VERTICES else 1)
    counts.sides_volume = counts.largest_volume = 0
    for key in sweep.turns.keys[:size]:
        put_off(sweep.turns, key)
    join_sources(graph, sweep, root)
    batch = sweep.turns.keys[size : size + 1]
    while counts.heavy_owner < 0 and counts.sides_volume < volume and draw_batch(sweep, batch):
        if not take_turns(graph, sweep, batch, name, own.flow, progress):
            return -1
        end_batch(graph, sweep, batch, own.flow)
    left = volume - counts.largest_volume
    return widened(counts.heavy_owner >= 0 and POCKET * left < volume)


@inline
def _find_sides(
    graph: Adjacency, name: Int64Array, own: Scratch, at_random: bool, progress: Progress
) -> int:
    """Give the root, or -1 if there is no room.

    A root in a small pocket splits off only that. The vertex that shows this is better connected,
    so it takes over, a few times, where a sweep costs far less than a split.
    """
    sweep, stack, top = own.sweep, own.stack, own.stack.counts.top
    lists = own.groups.first, own.groups.members, own.groups.number
    sweep.rating[: len(name)] = 0
    survey(graph, sweep, (0, len(name)))
    root = _choose_root(graph, name, sweep.turns.keys, at_random)
    for attempts_left in range(0 if at_random else MOST_POCKETS, -1, -1):
        coarse, names, centre = coarsen((graph, name, root), own.followers, lists, sweep, stack)
        stack.counts.top = top
        if len(name) > FEW_VERTICES:
            survey(coarse, sweep, (0, len(names)))
        outcome = _sweep(coarse, names, centre, own, progress)
        if outcome < 0:
            return -1
        if not (outcome and attempts_left and 4 * len(names) < len(name)):
            spread_sides((names, centre), len(name), own.followers, sweep)
            break
        root = own.followers.leader[sweep.counts.heavy_owner]
    return root


@inline
def _split(graph: Adjacency, name: Int64Array, root: int, own: Scratch, tree: TreeEdges) -> bool:
    """Join each side to the root, and push the graphs that need more work. False if out of room."""
    groups, stack, owner, unfinished = own.groups, own.stack, own.sweep.owner[: len(name)], False
    group_by_owner(owner, groups.first, groups.members)
    for v in range(len(name)):
        side = groups.members[groups.first[v] : groups.first[v + 1]]
        if v == root or len(side) == 0:
            continue
        if name[v] < 0:
            tree.ends[~name[v]] = name[root]
            continue
        if not own.sweep.exact[v]:
            unfinished = True
            continue
        end, real = add_edge(stack, tree, groups.rating[v]), 0
        tree.ends[end], tree.ends[end + 1] = name[root], name[v]
        for u in side:
            if name[u] < 0:
                tree.ends[~name[u]] = name[v]
            real += name[u] >= 0
        if real > 1 and not push_side(
            graph, side, groups.number, (name, name[:0]), ~(end + 1), stack
        ):
            return False
        name[v] = ~end
    lists = (groups.first, groups.members, groups.number)
    return not unfinished or push_contracted(graph, name, lists, own.sweep.turns.keys, stack)


@kernel
def finish_sides(
    store: Adjacency,
    groups: Groups,
    owners: tuple[int, int, int],
    own: Scratch,
    tree: TreeEdges,
    progress: Progress,
) -> int:
    """`owners` is a range of vertices, and the root. Gives -1, or an owner that had no room.

    A side's edges take the places of its members, so one that ran out of room can be done again.
    """
    (start, stop, top_root), stack = owners, own.stack
    for v in range(start, stop):
        side = groups.members[groups.first[v] : groups.first[v + 1]]
        if v == top_root or len(side) == 0:
            continue
        stack.counts.depth = stack.counts.top = own.at_random[0] = 0
        stack.counts.next_edge, outside = groups.first[v], NAMELESS
        if groups.rating[v] > 0:
            end = add_edge(stack, tree, groups.rating[v])
            tree.ends[end], tree.ends[end + 1], outside = top_root, v, ~(end + 1)
        if len(side) == 1:
            continue
        known = (groups.rating[:0], groups.rating)
        if not push_side(store, side, groups.number, known, outside, stack):
            return v
        while stack.counts.depth:
            graph, name = pop_graph(stack, store)
            depth = stack.counts.depth
            at_random = own.at_random[depth] > 0
            root = _find_sides(graph, name, own, at_random, progress)
            if root < 0 or not _split(graph, name, root, own, tree):
                return v
            for at in range(depth, stack.counts.depth):
                size = stack.graphs[2 * at + 1] - stack.graphs[2 * at]
                own.at_random[at] = at_random != (8 * size > 7 * len(name))
            drop_popped(stack, depth, len(name))
        advance(progress, len(side))
    return -1
