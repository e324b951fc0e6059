"""The default cut tree: split at bridges, sweep the largest block on the store, finish the sides.

Only the sides that the sweep finds, and the other blocks, are copied into memory, one a thread.
"""

import itertools

import numpy as np

from bigkecc.cuttree import recursion, sides, sweep
from bigkecc.cuttree.recursion import GROUPS_BYTES, Groups, finish_sides, new_scratch
from bigkecc.cuttree.sides import TreeEdges, new_stack, new_tree_edges, stack_bytes
from bigkecc.cuttree.sweep import BETTER_ROOT, MOST_ROOTS, SHARED_SIZE, TURN, Sweep
from bigkecc.flow.ends import UNBOUNDED
from bigkecc.flow.residual import FLOWS, WORK, Search, new_search, search_bytes
from bigkecc.reduce.bridges import (
    BRIDGE_KERNELS,
    capacities_of,
    commonest_label,
    two_edge_components,
)
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, list_length

_NO_NAMES = np.empty(0, np.int64)
_SWEEP_BYTES = 48
"""Per vertex, beside a search: its rating, groups and tree edge, and perhaps a bridge."""
_HUB_SHARE = 1 << 10
_TASKS = 256


def count_work(job: Job, searches: list[Search]) -> None:
    """Add what these searches have done to the job's figures."""
    for figure, place in (("flows", FLOWS), ("arcs_scanned", WORK)):
        done = sum(int(search.state[place]) for search in searches)
        job.figures[figure] = job.figures.get(figure, 0) + done


def least_room(store: Store) -> int:
    return 2 * store.max_degree + 64


def first_room(wanted: int, least: int, job: Job) -> int:
    """Room for a thread's search: what is wanted, if a small share of the budget allows."""
    affordable = job.memory.free // (8 * job.threads * search_bytes(0, 1024)) * 1024
    return min(max(least, min(wanted, affordable)), job.limits.search_vertices + 4)


def auto_bytes(store: Store) -> int:
    """What the sweep needs. What the sides need is known only once they are found."""
    size = store.num_vertices
    return _SWEEP_BYTES * size + search_bytes(size, least_room(store)) + lists_bytes(store)


def _workers(each: int, store: Store, job: Job, purpose: str) -> int:
    """How many threads can have `each` bytes."""
    needed = each + lists_bytes(store)
    if needed > job.memory.free:
        raise job.memory.refusal(needed, purpose, certain=False)
    return min(job.threads, 1 + (job.memory.free - needed) // max(each, 1))


def _take_turns(store: Store, state: Sweep, room: int, job: Job) -> int:
    """Take the turns that are left, with more room whenever a flow needs it; give the room."""
    size = store.num_vertices
    while True:
        workers = _workers(search_bytes(size, room), store, job, "the flows of this cut tree")
        searches = [new_search(size, room, job.memory) for _ in range(workers)]
        with open_lists(store, job) as lists:
            workers = min(workers, lists.workers)
            stuck = job.map(
                lambda _, own: sweep.take_turns(own[0], state, own[1], True, job.pulse),
                zip(lists.graphs, searches, strict=False),
                workers,
            )
        count_work(job, searches)
        del searches
        if max(stuck) < 0 or state.shared[BETTER_ROOT] >= 0:
            return room
        state.shared[TURN], room = min(turn for turn in stuck if turn >= 0), 2 * room


def _sweep_block(store: Store, owner: Int32Array, rating: Int64Array, job: Job) -> int:
    """Sweep the vertices that are rated 0, and give the root."""
    size, inside = store.num_vertices, rating == 0
    turns = job.memory.array(size, np.int64, None)
    anchors = job.memory.array(0 if store.weighted else 2 * size, np.int32, None)
    with open_lists(store, job, streaming=True) as lists, job.phase("order", lists.arcs):
        volume = sum(
            lists.stream(
                lambda _, graph, span: sweep.survey(
                    graph, rating, turns, anchors, (span.start, span.stop)
                )
            )
        )
        job.call(turns.sort)
    turns, shared = turns[: np.count_nonzero(inside)], np.zeros(SHARED_SIZE, np.int64)
    usual = first_room(2 * size + 64, least_room(store), job)
    attempt, walker, room = 0, 0, usual
    while True:
        root, walker = sweep.choose_root(turns, _NO_NAMES, attempt, walker, shared[BETTER_ROOT])
        attempt += 1
        np.copyto(rating, 0, where=inside)
        np.copyto(owner, -1, where=inside)
        rating[root], shared[TURN], shared[BETTER_ROOT] = UNBOUNDED, 0, -1
        heavy = volume if attempt >= MOST_ROOTS else volume - volume // 4
        state = Sweep(turns, rating, owner, _NO_NAMES, anchors, shared, root, heavy)
        with job.phase("sweep", len(turns), "vertices"):
            # Whatever room the hubs need is better spent on the store's pages once they are done.
            hubs = len(turns) // (_HUB_SHARE if size > job.limits.batch_rows else 1)
            room = _take_turns(store, state._replace(turns=turns[:hubs]), room, job)
            if shared[BETTER_ROOT] < 0 and hubs < len(turns):
                shared[TURN] = hubs
                _take_turns(store, state, usual, job)
        if shared[BETTER_ROOT] < 0:
            job.figures["roots"] = attempt
            return root


@kernel
def side_sizes(graph: Adjacency, groups: Groups, owners: tuple[int, int]) -> tuple[int, int, int]:
    """Among sides of two or more: the most vertices, the most arcs, and the vertices of all."""
    most_vertices = most_arcs = total = 0
    for v in range(owners[0], owners[1]):
        side = groups.members[groups.first[v] : groups.first[v + 1]]
        if len(side) > 1:
            arcs = 0
            for u in side:
                arcs += list_length(graph, u)
            most_vertices, most_arcs = max(most_vertices, len(side)), max(most_arcs, arcs)
            total += len(side)
    return most_vertices, most_arcs, total


AUTO_KERNELS = (*BRIDGE_KERNELS, sweep, sides, recursion, side_sizes)


def _finish(store: Store, groups: Groups, root: int, tree: TreeEdges, job: Job) -> None:
    size = store.num_vertices
    with open_lists(store, job) as lists:
        vertices, arcs, total = job.call(side_sizes, lists.graphs[0], groups, (0, size))
    job.figures["largest_side"] = vertices
    # Strong owners have the large sides, so the first tasks are short ranges.
    cuts = sorted(set((np.linspace(0, 1, _TASKS) ** 4 * size).astype(np.int64).tolist()))
    tasks = list(itertools.pairwise(cuts))
    vertices, arcs = vertices + 2, arcs + 2 * vertices
    room, depth = first_room(2 * vertices + 64, vertices + 64, job), 3
    while tasks:
        with job.phase("sides", total, "vertices"):
            shape = (vertices, room, depth * vertices, depth * arcs)
            tasks = _finish_tasks(store, groups, root, tasks, shape, tree, job)
        room, depth = 2 * room, 2 * depth


def _finish_tasks(
    store: Store,
    groups: Groups,
    root: int,
    tasks: list[tuple[int, int]],
    shape: tuple[int, int, int, int],
    tree: TreeEdges,
    job: Job,
) -> list[tuple[int, int]]:
    """Finish the sides of these ranges of owners; give the ranges that need more room."""
    vertices, room, *stacked = shape
    each = GROUPS_BYTES * (vertices + 1) + search_bytes(vertices, room) + stack_bytes(*stacked)
    workers, memory = _workers(each, store, job, f"a side of {vertices:,} vertices"), job.memory
    spaces = [
        (
            new_scratch(vertices, memory),
            new_stack(stacked[0], stacked[1], memory),
            new_search(vertices, room, memory),
        )
        for _ in range(workers)
    ]
    with open_lists(store, job) as lists:
        stuck = job.map(
            lambda worker, task: finish_sides(
                lists.graphs[worker], groups, (*task, root), spaces[worker], tree, job.pulse
            ),
            tasks,
            min(workers, lists.workers),
        )
    count_work(job, [space[2] for space in spaces])
    return [(owner, task[1]) for owner, task in zip(stuck, tasks, strict=True) if owner >= 0]


def add_edges(tree: TreeEdges, edges: tuple[Int32Array, Int32Array, Int64Array]) -> None:
    """Put edges, of weight 1 if none is given, in the unused places of a tree."""
    free = np.flatnonzero(tree.ends[::2] < 0)[: len(edges[0])]
    tree.ends[::2][free], tree.ends[1::2][free] = edges[:2]
    tree.weights[free] = edges[2] if len(edges[2]) else 1


def auto_edges(store: Store, job: Job) -> TreeEdges:
    """The edges of positive weight. The store must have a vertex."""
    size, memory = store.num_vertices, job.memory
    owner, ends = two_edge_components(store, None, job)
    bridges = (*ends, capacities_of(store, ends, job))
    rating = memory.array(size, np.int64, -1)
    np.copyto(rating, 0, where=owner == commonest_label(owner, job))
    root = _sweep_block(store, owner, rating, job)
    groups = Groups(
        rating, memory.array(size + 1, np.int32, None), memory.array(size, np.int32, None), owner
    )
    job.call(sides.group_by_owner, owner, groups.first, groups.members)
    tree = new_tree_edges(size, memory)
    _finish(store, groups, root, tree, job)
    del groups, rating
    with memory.reserve(9 * size, "joining the blocks"):
        add_edges(tree, bridges)
    return tree
