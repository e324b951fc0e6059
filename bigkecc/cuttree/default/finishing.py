"""Share out the sides that the sweep of the store has found, and the other 2-ECCs.

A *task* is a range of owners. Its edges take the places of its members in the tree, so tasks are
independent, and any may be done twice: after a lack of room, a kill or the loss of a worker.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bigkecc.cuttree.default.recursion import Groups, Room, finish_sides, new_scratch
from bigkecc.cuttree.sides import TreeEdges, group_by_owner, new_tree_edges
from bigkecc.cuttree.tuning import SIDE_TASKS, UNITS_PER_SLOT
from bigkecc.flow.waves import count_flows
from bigkecc.runtime.arrays import Array, Bytes, Int32Array, Int64Array
from bigkecc.runtime.checkpoint import Checkpoint
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.components import count_labels
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.shared import SharedStore, share
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, list_length

Task = tuple[int, int]


def finishing_bytes(store: Store) -> int:
    """Beside the owners and a `Room`: the ratings, the groups and the tree."""
    return 36 * store.num_vertices + lists_bytes(store)


def most_sides_bytes(store: Store, job: Job) -> int:
    """Enough for a side that is the whole graph, and for its room to double once."""
    return 2 * Room.first(store.num_vertices, store.num_arcs, job).nbytes


def require_room(room: Room, free: int, job: Job, kind: str = "side") -> None:
    """`free` is what the budget will have for the room."""
    if (lacking := room.nbytes - free) > 0:
        purpose = f"a {kind} of {room.vertices - 2:,} vertices"
        raise job.memory.refusal(job.memory.free + lacking, purpose)


@kernel
def add_volumes(graph: Adjacency, owner: Int32Array, volume: Int64Array, span: Task) -> None:
    for v in range(span[0], span[1]):
        volume[owner[v]] += list_length(graph, v)


def require_room_for_components(store: Store, owner: Int32Array, swept: int, job: Job) -> None:
    """Refuse before the sweep if a 2-ECC other than the one that is swept is too large."""
    free, size = job.memory.free - finishing_bytes(store), len(owner)
    outside = size - int(np.count_nonzero(owner == swept))
    if Room.first(outside, min(outside * store.max_degree, store.num_arcs), job).nbytes <= free:
        return
    sizes, volume = job.memory.array(size + 1, np.int32), job.memory.array(size, np.int64)
    job.call(count_labels, owner, sizes)
    with open_lists(store, job, streaming=True) as lists, job.phase("order", lists.arcs):
        lists.stream(
            lambda _, graph, span: add_volumes(graph, owner, volume, (span.start, span.stop)),
            parallel=False,
        )
    sizes[swept] = 0
    arcs = int(volume.max(initial=0, where=sizes[:size] > 1))
    require_room(Room.first(int(sizes.max()), arcs, job), free, job, "2-edge-connected component")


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


def _cut(first: Int32Array, count: int) -> list[Task]:
    """Tasks with about as many members each."""
    cuts = first.searchsorted(np.linspace(0, first[-1], count, endpoint=False).astype(np.int32))
    return list(itertools.pairwise(sorted({*cuts.tolist(), len(first) - 1})))


class _Sides(NamedTuple):
    store: Store
    groups: Groups
    root: int
    tree: TreeEdges

    def run(
        self, tasks: list[Task], room: Room, pause: Callable[[], bool], job: Job
    ) -> tuple[list[Task], list[Task]]:
        """Give the tasks that need more room, and those that a pause has left untouched."""
        memory = job.memory
        free = memory.free - lists_bytes(self.store)
        require_room(room, free, job)
        workers = min(job.threads, len(tasks), free // room.nbytes)
        spaces = [new_scratch(room, memory) for _ in range(workers)]
        with open_lists(self.store, job) as lists:

            def step(worker: int, task: Task) -> int:
                graph, owners = lists.graphs[worker], (*task, self.root)
                return finish_sides(
                    graph, self.groups, owners, spaces[worker], self.tree, job.progress
                )

            least = len(tasks) // 8 + 1
            drawn = itertools.chain(
                tasks[:least], itertools.takewhile(lambda _: not pause(), tasks[least:])
            )
            stuck = job.map(step, drawn, min(workers, lists.workers))
        count_flows(job, [space.flow for space in spaces])
        cramped = [
            (owner, task[1]) for owner, task in zip(stuck, tasks, strict=False) if owner >= 0
        ]
        return cramped, tasks[len(stuck) :]

    def finish_here(
        self,
        tasks: list[Task],
        pause: Callable[[], bool],
        save: Callable[[list[Task]], None],
        job: Job,
    ) -> int:
        """Give the size of the largest side."""
        with open_lists(self.store, job) as lists:
            lists.check_all()
            owners = (min(tasks)[0], max(tasks)[1])
            vertices, arcs, total = job.call(side_sizes, lists.graphs[0], self.groups, owners)
        room = Room.first(vertices, arcs, job)
        with job.phase("sides", total, "vertices"):
            while tasks:
                cramped, tasks = self.run(tasks, room, pause, job)
                tasks = cramped + tasks
                save(tasks)
                if cramped:
                    room = Room(room.vertices, *(2 * each for each in room[1:]))
        return vertices

    def finish_on_workers(
        self, tasks: list[Task], save: Callable[[list[Task]], None], job: Job
    ) -> None:
        assert job.remote
        rating, first, members, _ = self.groups
        outside, left = np.packbits(rating < 0), dict(enumerate(tasks))
        units = (
            _Unit(
                share(self.store),
                self.root,
                start,
                rating[start:stop],
                first[start : stop + 1] - first[start],
                members[first[start] : first[stop]],
                outside,
            )
            for start, stop in tasks
        )
        with job.phase("sides", len(members), "vertices"):
            for index, edges in job.remote.each(_finish_unit, units):
                start, stop = first[[*left.pop(index)]].tolist()
                self.tree.ends[2 * start : 2 * stop], self.tree.weights[start:stop] = edges
                job.advance(stop - start)
                save([*left.values()])


class _Unit(NamedTuple):
    """A task for a Dask worker, with its part of the groups."""

    store: SharedStore
    root: int
    start: int
    rating: Int64Array
    first: Int32Array
    members: Int32Array
    outside: Bytes
    """A bit for each vertex of the graph: whether it is rated below 0."""


def _finish_unit(unit: _Unit, job: Job) -> TreeEdges:
    job.prepare(side_sizes, finish_sides)
    store, new, stop = unit.store.open(), job.memory.array, unit.start + len(unit.rating)
    size = store.num_vertices
    rating, first = new(size, np.int64), new(size + 1, np.int32)
    np.copyto(rating, -1, where=np.unpackbits(unit.outside, count=size).view(bool))
    rating[unit.start : stop], first[unit.start : stop + 1] = unit.rating, unit.first
    groups = Groups(rating, first, unit.members.copy(), new(size, np.int32))
    sides = _Sides(store, groups, unit.root, new_tree_edges(len(unit.members), job.memory))
    tasks = [(unit.start + a, unit.start + b) for a, b in _cut(unit.first, SIDE_TASKS)]
    sides.finish_here(tasks, lambda: False, lambda _: None, job)
    return sides.tree


def finish(
    store: Store,
    swept: tuple[int, Int64Array, Int32Array],
    saved: dict[str, Array],
    checkpoint: Checkpoint,
    job: Job,
) -> TreeEdges:
    """The tree's edges inside all 2-ECCs. `swept` is the root, the ratings and the owners."""
    (root, rating, owner), size, new = swept, store.num_vertices, job.memory.array
    groups = Groups(rating, new(size + 1, np.int32), new(size, np.int32), new(size, np.int32))
    job.call(group_by_owner, owner, groups.first, groups.members)
    if "tasks" in saved:
        tree = TreeEdges(saved["ends"], saved["weights"])
        tasks = [(start, stop) for start, stop in saved["tasks"].tolist()]
    else:
        tree = new_tree_edges(size, job.memory)
        tasks = _cut(
            groups.first, UNITS_PER_SLOT * job.remote.slots() if job.remote else SIDE_TASKS
        )

    def save(left: list[Task]) -> None:
        if left and checkpoint.due():
            state = {"root": np.array([root]), "rating": rating, "owner": owner}
            checkpoint.save(state | tree._asdict() | {"tasks": np.array(left)})

    sides = _Sides(store, groups, root, tree)
    if job.remote:
        sides.finish_on_workers(tasks, save, job)
    else:
        job.figures["largest_side"] = sides.finish_here(tasks, checkpoint.due, save, job)
    return tree
