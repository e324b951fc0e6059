"""Articulation points and the members of each block, read off the block tree in O(n) steps."""

import numpy as np

from bigkecc.reduce.biconnected import BLOCK_TREE_BYTES, BlockTree, add_up_sides
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.store.components import Components
from bigkecc.store.ids import VertexIds
from bigkecc.store.results import falling_order

ARTICULATION_BYTES = BLOCK_TREE_BYTES + 16
MEMBERS_BYTES = BLOCK_TREE_BYTES + 40
"""A vertex's share, if every edge is a block."""


@kernel
def count_pieces(
    tree: BlockTree, total: Int32Array, pieces: Int32Array, largest: Int32Array, cut_off: Int32Array
) -> None:
    """Without a head, what is beyond each of its blocks is a piece, and so is any remainder."""
    for block, head in enumerate(tree.head):
        pieces[head] += 1
        cut_off[head] += min(largest[head], tree.size[block])
        largest[head] = max(largest[head], tree.size[block])
    for v in range(len(pieces)):
        if pieces[v] and tree.block[v] >= 0:
            pieces[v] += 1
            cut_off[v] += min(largest[v], total[v] - 1 - largest[v] - cut_off[v])


ARTICULATION_KERNELS = (add_up_sides, count_pieces)


def pieces_left(tree: BlockTree, job: Job) -> tuple[Int32Array, Int32Array]:
    """By articulation point: the pieces that its loss leaves, and the size of all but the largest.

    Other vertices have fewer than two pieces. Uses up the tree.
    """
    total = job.memory.array(len(tree.block), np.int32, 1)
    pieces, largest, cut_off = (job.memory.array(len(tree.block), np.int32) for _ in range(3))
    with job.phase("articulation"):
        job.call(add_up_sides, tree, total)
        job.call(count_pieces, tree, total, pieces, largest, cut_off)
    return pieces, cut_off


@kernel
def note_lowest_pairs(tree: BlockTree, places: Int32Array, pairs: Int64Array) -> None:
    """Pack each block's two lowest places. Blocks share at most one vertex, so no two tie."""
    for block, head in enumerate(tree.head):
        pairs[block] = (places[head] << 32) + len(places)
    for v, block in enumerate(tree.block):
        if block >= 0:
            first, second = pairs[block] >> 32, pairs[block] & 0xFFFFFFFF
            pairs[block] = (min(first, places[v]) << 32) + min(second, max(first, places[v]))


@inline
def _append(cursor: Int64Array, members: Int32Array, block: int, v: int) -> None:
    members[cursor[block]] = v
    cursor[block] += 1


@kernel
def place_members(
    tree: BlockTree, places: Int32Array, by_id: Int32Array, cursor: Int64Array, members: Int32Array
) -> None:
    """Visiting by id sorts each block. Its head is slipped in on the way, and then forgotten."""
    for v in by_id:
        block = tree.block[v]
        if block < 0:
            continue
        if tree.head[block] >= 0 and places[tree.head[block]] < places[v]:
            _append(cursor, members, block, tree.head[block])
            tree.head[block] = -1
        _append(cursor, members, block, v)
        tree.size[block] -= 1
        if tree.size[block] == 0 and tree.head[block] >= 0:
            _append(cursor, members, block, tree.head[block])


MEMBERS_KERNELS = (note_lowest_pairs, place_members)


def _canonical_order(tree: BlockTree, places: Int32Array) -> Int64Array:
    pairs = np.empty(len(tree.head), np.int64)
    note_lowest_pairs(tree, places, pairs)
    order = pairs.argsort()
    del pairs
    return order[falling_order(tree.size[order])]


def block_members(ids: VertexIds, tree: BlockTree, job: Job) -> Components:
    """The blocks, largest first, ties by their lists of ids. Uses up the tree."""
    count, memory = len(tree.head), job.memory
    offsets = memory.array(count + 1, np.int64)
    with job.phase("collect"), memory.reserve(4 * ids.count + 20 * count, "sorting the blocks"):
        places = job.call(ids.places, job)
        with memory.reserve(4 * count, "sorting the blocks"):
            order = job.call(_canonical_order, tree, places)
        np.add(tree.size[order], 1, out=offsets[1:])
        np.cumsum(offsets, out=offsets)
        cursor = np.empty(count, np.int64)
        cursor[order] = offsets[:-1]
        del order
        members = memory.array(offsets[-1], np.int32, None)
        for batch in ids.in_order(job):
            place_members(tree, places, batch, cursor, members)
    return Components(ids, offsets, members)
