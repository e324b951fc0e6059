"""Finish the tree inside the sides that a sweep has found, by sweeping each of them in turn.

A side holds at most three quarters of its graph, unless no root gave such sides, so an edge is
copied O(log n) times. One thread finishes a side of the store with all that lies inside it.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.cuttree.sides import (
    DEPTH,
    NAMELESS,
    NEXT_EDGE,
    TOP,
    Stack,
    TreeEdges,
    add_edge,
    group_by_owner,
    pop_graph,
    push_side,
    sort_keys,
)
from bigkecc.cuttree.sweep import (
    BETTER_ROOT,
    MOST_ROOTS,
    SHARED_SIZE,
    TURN,
    Sweep,
    choose_root,
    survey,
    take_turns,
)
from bigkecc.flow.ends import UNBOUNDED
from bigkecc.flow.residual import Search
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.pulse import Pulse, advance, stopped
from bigkecc.structures.adjacency import Adjacency

GROUPS_BYTES = 32
"""Per vertex, with the turns."""

_FEW_VERTICES = 8


class Groups(NamedTuple):
    """The outcome of a sweep. Those without a rating are blocks, which no tree edge leaves yet."""

    rating: Int64Array
    first: Int32Array
    members: Int32Array
    number: Int32Array


class Scratch(NamedTuple):
    groups: Groups
    owner: Int32Array
    turns: Int64Array
    shared: Int64Array


def new_scratch(size: int, memory: Budget) -> Scratch:
    first, members, number, owner = (memory.array(size + 1, np.int32) for _ in range(4))
    groups = Groups(memory.array(size, np.int64), first, members, number)
    return Scratch(groups, owner, memory.array(size, np.int64), np.zeros(SHARED_SIZE, np.int64))


@inline
def _sweep(graph: Adjacency, name: Int64Array, own: Scratch, search: Search, pulse: Pulse) -> int:
    """Sweep from roots until one is well placed. Gives it, or -1 if there is no room."""
    size, nothing = len(name), own.owner[:0]
    turns, rating, owner = own.turns[:size], own.groups.rating[:size], own.owner[:size]
    for v in range(size):
        rating[v] = 0
    volume = survey(graph, rating, turns, nothing, (0, size))
    sort_keys(turns)
    attempt = walker = 0
    while True:
        root, walker = choose_root(turns, name, attempt, walker, own.shared[BETTER_ROOT])
        attempt += 1
        for v in range(size):
            rating[v], owner[v] = 0, -1
        rating[root], own.shared[TURN], own.shared[BETTER_ROOT] = UNBOUNDED, 0, -1
        heavy = volume if attempt >= MOST_ROOTS or size <= _FEW_VERTICES else volume - volume // 4
        sweep = Sweep(turns, rating, owner, name, nothing, own.shared, root, heavy)
        if take_turns(graph, sweep, search, False, pulse) >= 0:
            return -1
        if own.shared[BETTER_ROOT] < 0:
            return root


@inline
def _split(
    graph: Adjacency, name: Int64Array, root: int, own: Scratch, stack: Stack, tree: TreeEdges
) -> bool:
    """Join each side to the root, and push those that need more work. False if out of room."""
    groups = own.groups
    group_by_owner(own.owner[: len(name)], groups.first, groups.members)
    for v in range(len(name)):
        side = groups.members[groups.first[v] : groups.first[v + 1]]
        if v == root or len(side) == 0:
            continue
        if name[v] < 0:
            tree.ends[~name[v]] = name[root]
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
    return True


@kernel
def finish_sides(
    store: Adjacency,
    groups: Groups,
    owners: tuple[int, int, int],
    space: tuple[Scratch, Stack, Search],
    tree: TreeEdges,
    pulse: Pulse,
) -> int:
    """`owners` is a range of vertices, and the root. Gives -1, or an owner that had no room.

    A side's edges take the places of its members, so one that ran out of room can be done again.
    """
    own, stack, search = space
    start, stop, top_root = owners
    for v in range(start, stop):
        side = groups.members[groups.first[v] : groups.first[v + 1]]
        if v == top_root or len(side) == 0:
            continue
        stack.state[DEPTH] = stack.state[TOP] = 0
        stack.state[NEXT_EDGE], outside = groups.first[v], NAMELESS
        if groups.rating[v] > 0:
            end = add_edge(stack, tree, groups.rating[v])
            tree.ends[end], tree.ends[end + 1], outside = top_root, v, ~(end + 1)
        if len(side) == 1:
            continue
        known = (groups.rating[:0], groups.rating)
        if not push_side(store, side, groups.number, known, outside, stack):
            return v
        while stack.state[DEPTH]:
            graph, name = pop_graph(stack, store)
            root = _sweep(graph, name, own, search, pulse)
            if root < 0 or stopped(pulse) or not _split(graph, name, root, own, stack, tree):
                return v
        advance(pulse, len(side))
    return -1
