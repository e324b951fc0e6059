"""The k-VCCs found a second time, as plainly as can be. This shares no search with `kvcc`.

Order a set. It is k-connected exactly if each vertex after the first k has k disjoint paths to
those ahead of it, and the first k are pairwise adjacent or so joined (Even, 1975). Where paths are
lacking, the set is split at their separator, and both sides are tested afresh: nothing that was
shown before a split is trusted after it. Paths are found one at a time, breadth-first, in the graph
where vertex v is an arc from node 2v to node 2v+1. State is O(vertices).
"""

import contextlib
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Booking
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.progress import Progress, advance, stopped
from bigkecc.runtime.record import Record
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, open_list

_OUTSIDE, _INSIDE, _SINK = range(3)
_UNSEEN = -1
_SORTING_BYTES, _SET_BYTES = 40, 160
AUDIT_BYTES = 49 + _SORTING_BYTES + 16
"""For each vertex: the paths, their order, and the sets that wait."""


class _Counts(Record):
    flows: int
    queued: int


class Paths(NamedTuple):
    role: Bytes
    previous: Int32Array
    """The vertex before this one on its path, if `used_in` names the current flow."""
    used_in: Int64Array
    parent: Int64Array
    """By node, in the latest search."""
    queue: Int64Array
    counts: _Counts


@kernel
def drop_weak(
    graph: Adjacency,
    paths: Paths,
    members: Int32Array,
    k: int,
    degree: Int32Array,
    progress: Progress,
) -> None:
    """Put outside each member with fewer than k neighbours inside, repeatedly."""
    weak, top = paths.previous, 0
    for v in members:
        start, stop = open_list(graph, v)
        degree[v] = 0
        for u in graph.targets[start:stop]:
            degree[v] += paths.role[u] != _OUTSIDE
        if degree[v] < k:
            weak[top], top = v, top + 1
        if stopped(progress):
            return
    while top and not stopped(progress):
        top -= 1
        paths.role[weak[top]] = _OUTSIDE
        start, stop = open_list(graph, weak[top])
        for u in graph.targets[start:stop]:
            degree[u] -= paths.role[u] != _OUTSIDE
            if paths.role[u] != _OUTSIDE and degree[u] == k - 1:
                weak[top], top = u, top + 1


@inline
def _visit(paths: Paths, node: int, parent: int) -> None:
    if paths.parent[node] == _UNSEEN:
        paths.parent[node], paths.queue[paths.counts.queued] = parent, node
        paths.counts.queued += 1


@subroutine
def _add_path(graph: Adjacency, paths: Paths, source: int, progress: Progress) -> bool:
    """If there is none, `queue` is left with all the nodes that the source can reach."""
    for node in paths.queue[: paths.counts.queued]:
        paths.parent[node] = _UNSEEN
    flow, head, end, paths.counts.queued = paths.counts.flows, 1, -1, 0
    _visit(paths, 2 * source, 0)
    _visit(paths, 2 * source + 1, 0)
    while end < 0 and head < paths.counts.queued and not stopped(progress):
        node, head = paths.queue[head], head + 1
        v = node >> 1
        if not node & 1:
            _visit(paths, 2 * (paths.previous[v] if paths.used_in[v] == flow else v) + 1, node)
            continue
        if paths.used_in[v] == flow:
            _visit(paths, 2 * v, node)
        start, stop = open_list(graph, v)
        for u in graph.targets[start:stop]:
            if paths.role[u] != _OUTSIDE:
                _visit(paths, 2 * u, node)
                if paths.role[u] == _SINK and paths.used_in[u] != flow:
                    end = 2 * u
                    break
    if end < 0:
        return False
    while end != 2 * source:
        v, before = end >> 1, paths.parent[end] >> 1
        paths.previous[v], paths.used_in[v] = before, flow * (before != v)
        end = 2 * source if before == source else paths.parent[2 * before + 1]
    return True


@kernel
def first_cut_off(
    graph: Adjacency, paths: Paths, order: Int32Array, k: int, progress: Progress
) -> int:
    """Make a sink of each vertex with k paths to the sinks; give the first without, or -1."""
    for turn, source in enumerate(order):
        if paths.role[source] != _INSIDE:
            continue
        paths.counts.flows += 1
        found = 0
        start, stop = open_list(graph, source)
        for u in graph.targets[start:stop]:
            if paths.role[u] == _SINK:
                paths.previous[u], paths.used_in[u] = source, paths.counts.flows
                found += 1
        for _ in range(found, k):
            if not _add_path(graph, paths, source, progress):
                return turn
        paths.role[source] = _SINK
        advance(progress, 1)
        if stopped(progress):
            break
    return -1


@kernel
def first_apart(
    graph: Adjacency, paths: Paths, heads: Int32Array, k: int, progress: Progress
) -> bool:
    """Whether fewer than k vertices part two of `heads`. There must be no sinks.

    A head that has k paths to the neighbours of another is a sink for those that follow: fewer than
    k vertices that part one of them from that other head cannot have it on the far side.
    """
    for at, head in enumerate(heads):
        is_apart = False
        for role in (_SINK, _INSIDE):
            start, stop = open_list(graph, head)
            for u in graph.targets[start:stop]:
                paths.role[u] = role if paths.role[u] != _OUTSIDE else _OUTSIDE
            if role == _SINK:
                is_apart = first_cut_off(graph, paths, heads[at + 1 :], k, progress) >= 0
        for v in heads:
            paths.role[v] = _INSIDE
        if is_apart or stopped(progress):
            return True
    return False


class Auditor:
    """Get one from `open_auditor`, and call it through `job.call`."""

    def __init__(
        self, graph: Adjacency, paths: Paths, degree: Int32Array, k: int, job: Job
    ) -> None:
        self._graph, self._paths, self._degree, self._k, self._job = graph, paths, degree, k, job
        self._random = np.random.default_rng(0)

    def separator(self, members: Int32Array) -> Int32Array | None:
        """Fewer than k vertices that disconnect a set of more than k, if there are such."""
        found = next(self._cuts(self._order(members, 0)), None)
        self._paths.role[members] = _OUTSIDE
        return None if found is None else found[1]

    def components(self) -> list[Int32Array]:
        """The k-VCCs, each ascending."""
        role, k, booking = self._paths.role, self._k, Booking(self._job.memory, "the check")
        waiting, held = [np.arange(len(role), dtype=np.int32)], 4 * len(role)
        found: list[Int32Array] = []
        while waiting:
            members = waiting.pop()
            order, sides = self._order(members, k), []
            for side, separator in self._cuts(order) if len(order) else ():
                role[side] = _OUTSIDE
                sides.append(np.concatenate([side, separator]))
            rest = np.sort(order[role[order] != _OUTSIDE])
            role[rest] = _OUTSIDE
            kept = [each for each in (rest, *sides) if len(each) > k]
            (waiting if sides else found).extend(kept)
            held += sum(each.nbytes + _SET_BYTES for each in kept) - members.nbytes - _SET_BYTES
            booking.resize(max(held, 0))
        return found

    def _order(self, members: Int32Array, least: int) -> Int32Array:
        """Put a set's core inside; give it hubs first, and shuffled, so that paths are short."""
        paths, job = self._paths, self._job
        paths.role[members] = _INSIDE
        job.call(drop_weak, self._graph, paths, members, least, self._degree, job.progress)
        order = self._random.permutation(members[paths.role[members] == _INSIDE])
        return order[np.argsort(-np.frexp(self._degree[order])[1], kind="stable")]

    def _cuts(self, order: Int32Array) -> Iterator[tuple[Int32Array, Int32Array]]:
        """Sides with their separators; none only if the set is k-connected.

        The caller puts each side outside before it asks for the next.
        """
        graph, paths, k, job = self._graph, self._paths, self._k, self._job
        paths.role[order[:k]], rest = _SINK, order[k:]
        for splits in itertools.count():
            if (turn := job.call(first_cut_off, graph, paths, rest, k, job.progress)) < 0:
                if not splits:
                    paths.role[order] = _INSIDE
                    if job.call(first_apart, graph, paths, order[:k], k, job.progress):
                        yield self._reached()
                return
            yield self._reached()
            rest = rest[turn + 1 :]

    def _reached(self) -> tuple[Int32Array, Int32Array]:
        """The vertices that a failed search passed, and those that it only entered."""
        nodes = self._paths.queue[: self._paths.counts.queued]
        side, stuck = nodes[nodes & 1 == 1], nodes[self._paths.parent[nodes | 1] == _UNSEEN]
        return (side >> 1).astype(np.int32), (stuck >> 1).astype(np.int32)


@contextlib.contextmanager
def open_auditor(store: Store, k: int, job: Job) -> Iterator[Auditor]:
    size, new = store.num_vertices, job.memory.array
    job.memory.require(AUDIT_BYTES * size + lists_bytes(store), f"a check of {size:,} vertices")
    paths = Paths(
        *(new(size, np.uint8), new(size, np.int32), new(size, np.int64)),
        *(new(2 * size, np.int64, _UNSEEN), new(2 * size, np.int64), _Counts.new()),
    )
    degree = new(size, np.int32)
    with job.memory.reserve(_SORTING_BYTES * size, "the check"):
        spare = max(16 * size, (job.memory.free - lists_bytes(store)) // 2)
        with open_lists(store, job, spare=spare) as lists:
            lists.check_all()
            yield Auditor(lists.graphs[0], paths, degree, min(k, size + 1), job)
    job.count("flows", paths.counts.flows)
