"""The kECCs of one graph, on one thread: delete light cuts until a sweep finds none.

The vertices stand in an array in which each subgraph that awaits its turn is a range. A subgraph is
peeled and then swept, and the sides that the sweep cuts off become subgraphs of their own. What is
left may have owed its paths to them, so it is swept again: first in growing balls around the
vertices that lost edges, which follows a cascade of cuts at the cost of its surroundings, and at
last as a whole. A sweep reads each list a few times; few are needed on any graph that we know.

A large side is first swept from sources all over it, which finds its small cuts by short searches.
From one source, each sweep would cut off nearly all of it again, and shed only a little.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow import preflow, records
from bigkecc.flow.preflow import Preflow, read_list
from bigkecc.flow.sweep import sweep
from bigkecc.kecc.tuning import BALL_GROWTH, SOURCE_SPACING
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.casts import vertex_index, widened
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.runtime.record import Record
from bigkecc.structures.adjacency import EVERYTHING, Adjacency, capacity, list_length

VERTEX_BYTES, EDGE_BYTES = preflow.VERTEX_BYTES + 29, records.EDGE_BYTES


_HUB = 3


class Counts(Record):
    start: int
    stop: int
    waiting: int
    ball: int
    mean_length: int


class Subgraphs(NamedTuple):
    """The current subgraph is `members[START:STOP]`. Those that wait stand before it."""

    members: Int32Array
    place: Int32Array
    degree: Int64Array
    """The capacity of a vertex's edges inside its subgraph."""
    starts: Int32Array
    """Of the subgraphs that wait."""
    ball: Int32Array
    """The vertices that have lost edges since the last sweep, and then those around them."""
    in_ball: Bytes
    counts: Counts


class Workspace(NamedTuple):
    """Fit for any number of decompositions, unless one runs out of room or is stopped."""

    subgraphs: Subgraphs
    flow: Preflow
    hard: Int32Array


def new_workspace(vertices: int, edges: int, memory: Budget) -> Workspace:
    """With room for flow on so many edges at a time."""
    members, place, starts, ball, hard = (
        memory.array(vertices + 1, np.int32, None) for _ in range(5)
    )
    degree, in_ball = memory.array(vertices, np.int64, None), memory.array(vertices, np.uint8)
    subgraphs = Subgraphs(members, place, degree, starts, ball, in_ball, Counts.new())
    return Workspace(subgraphs, preflow.new_preflow(vertices, edges, memory), hard)


@inline
def _is_current(parts: Subgraphs, v: np.uint32) -> bool:
    place = parts.place[v]
    return (parts.counts.start <= place) & (place < parts.counts.stop)


@inline
def _move(parts: Subgraphs, v: int, place: int) -> None:
    other = parts.members[place]
    parts.members[parts.place[v]], parts.place[other] = other, parts.place[v]
    parts.members[place], parts.place[v] = v, place


@inline
def _add_to_ball(parts: Subgraphs, v: np.uint32) -> None:
    if not parts.in_ball[v]:
        parts.ball[parts.counts.ball], parts.in_ball[v] = v, 1
        parts.counts.ball += 1


@inline
def _trim_ball(parts: Subgraphs, keep_current: bool) -> None:
    size = 0
    for v in parts.ball[: parts.counts.ball]:
        kept = keep_current and _is_current(parts, v)
        parts.ball[size], parts.in_ball[v] = v, kept
        size += kept
    parts.counts.ball = size


@inline
def _doom(work: Workspace, v: int) -> None:
    parts = work.subgraphs
    work.flow.counts.heaviest_cut = max(work.flow.counts.heaviest_cut, parts.degree[v])
    parts.counts.stop -= 1
    _move(parts, v, parts.counts.stop)


@inline
def _peel(graph: Adjacency, work: Workspace, unverified: Int32Array, k: int) -> None:
    """Remove the `unverified` of degree below k, and all that fall below it as a result."""
    parts = work.subgraphs
    done = parts.counts.stop
    for at in range(len(unverified) - 1, -1, -1):
        if parts.degree[unverified[at]] < k and _is_current(parts, unverified[at]):
            _doom(work, unverified[at])
    while done > parts.counts.stop:
        done -= 1
        start, stop = read_list(graph, work.flow, parts.members[done])
        for arc in range(start, stop):
            u = vertex_index(graph.targets[arc])
            if _is_current(parts, u):
                parts.degree[u] -= capacity(graph, arc)
                _add_to_ball(parts, u)
                if parts.degree[u] < k:
                    _doom(work, u)


@inline
def _split_off(graph: Adjacency, work: Workspace, sides: Int32Array) -> None:
    """Make a waiting subgraph of each side. Its centre comes last, and will be its first source."""
    parts, end = work.subgraphs, 0
    while end < len(sides):
        first, sides[end] = end, ~sides[end]
        while end < len(sides) and sides[end] >= 0:
            end += 1
        parts.starts[parts.counts.waiting] = parts.counts.start
        parts.counts.waiting += 1
        for at in range(end - 1, first - 1, -1):
            _move(parts, sides[at], parts.counts.start)
            parts.counts.start += 1
        for v in sides[first:end]:
            start, stop = read_list(graph, work.flow, v)
            for arc in range(start, stop):
                u, amount = vertex_index(graph.targets[arc]), capacity(graph, arc)
                if _is_current(parts, u) and amount:
                    parts.degree[u] -= amount
                    parts.degree[v] -= amount
                    _add_to_ball(parts, u)


@inline
def _grow_ball(graph: Adjacency, work: Workspace, wanted: int) -> None:
    """Grow the ball to about so many vertices, and let all the rest be the source.

    A hub whose own list is longer than those of such a ball together stays outside.
    """
    parts, longest = work.subgraphs, wanted * work.subgraphs.counts.mean_length
    read = size = 0
    while read < parts.counts.ball:
        v, growing = parts.ball[read], parts.counts.ball < wanted
        read += 1
        if list_length(graph, v) > longest:
            parts.in_ball[v] = _HUB
        elif growing:
            start, stop = read_list(graph, work.flow, v)
            for u in graph.targets[start:stop]:
                if _is_current(parts, u):
                    _add_to_ball(parts, u)
    for at in range(read):
        v = parts.ball[at]
        parts.ball[size], parts.in_ball[v] = v, parts.in_ball[v] != _HUB
        size += parts.in_ball[v]
    parts.counts.ball = size
    for v in parts.ball[:size]:
        start, stop = read_list(graph, work.flow, v)
        outward = 0
        for arc in range(start, stop):
            u = vertex_index(graph.targets[arc])
            outward += capacity(graph, arc) * (_is_current(parts, u) & (parts.in_ball[u] == 0))
        work.flow.excess[v] = outward


@inline
def _start_from(work: Workspace, members: Int32Array, root: int, k: int) -> None:
    """Let one vertex of the current subgraph be the source: `root`, or else the strongest."""
    parts, strongest = work.subgraphs, members[0]
    for v in members:
        work.flow.excess[v] = 0
        if parts.degree[v] > parts.degree[strongest]:
            strongest = v
    is_given = root >= 0 and _is_current(parts, vertex_index(root))
    work.flow.excess[root if is_given else strongest] = k


@kernel
def shrink_to_component(
    graph: Adjacency, work: Workspace, root: int, k: int, stops: Int32Array, progress: Progress
) -> None:
    """Cut down the current subgraph until it is a kECC, or empty.

    `root` is the centre of a side, or -1.
    Unless `stops` is empty, it gets for each side how far peeling had come when that was cut off.
    """
    parts = work.subgraphs
    unverified, wanted = parts.members[parts.counts.start : parts.counts.stop], EVERYTHING
    is_fresh_side = root >= 0
    while not stopped(progress) and not work.flow.counts.out_of_room:
        _peel(graph, work, unverified, k)
        _trim_ball(parts, True)
        size = parts.counts.stop - parts.counts.start
        wanted = BALL_GROWTH * max(wanted, parts.counts.ball)
        is_whole = not 0 < BALL_GROWTH * wanted < size
        if not size:
            break
        if is_whole:
            vertices = parts.members[parts.counts.start : parts.counts.stop]
            _start_from(work, vertices, root, k)
            if is_fresh_side and size > BALL_GROWTH * SOURCE_SPACING:
                for v in vertices[::SOURCE_SPACING]:
                    work.flow.excess[v] = k
                is_whole = False
            is_fresh_side = False
        else:
            _grow_ball(graph, work, wanted)
            vertices = parts.ball[: parts.counts.ball]
        sides = work.flow.ball[
            : sweep(graph, work.flow, vertices, k, is_whole, work.hard, progress)
        ]
        if len(sides) or is_whole:
            _trim_ball(parts, False)
            waited = parts.counts.waiting
            _split_off(graph, work, sides)
            stops[waited : parts.counts.waiting] = parts.counts.stop
            _trim_ball(parts, True)
            wanted = 0
        if is_whole and not parts.counts.ball:
            break
        unverified = parts.ball[: parts.counts.ball]


@inline
def take_all(graph: Adjacency, label: Int32Array, work: Workspace, progress: Progress) -> int:
    """Make a subgraph of the vertices whose label is not negative; give their number."""
    parts, size = work.subgraphs, 0
    for v in range(len(label)):
        parts.members[size], parts.place[v] = v, size if label[v] >= 0 else -1
        size += label[v] >= 0
    arcs = 0
    for v in parts.members[:size]:
        start, stop = read_list(graph, work.flow, v)
        degree, arcs = 0, arcs + widened(stop - start)
        for arc in range(start, stop):
            if size == len(label) or label[graph.targets[arc]] >= 0:
                degree += capacity(graph, arc)
        parts.degree[v] = degree
        if stopped(progress):
            break
    parts.counts.mean_length = arcs // max(size, 1) + 1
    return size


@kernel
def decompose(
    graph: Adjacency, k: int, label: Int32Array, work: Workspace, progress: Progress
) -> tuple[int, int]:
    """Number the kECCs and single vertices in the order of their first vertices.

    Vertices with a negative label are left out, as are those beyond the workspace. Gives how many
    numbers there are, and a bound on the heaviest cut that was deleted.
    """
    parts, size = work.subgraphs, take_all(graph, label, work, progress)
    parts.starts[0], parts.counts.waiting, work.flow.counts.heaviest_cut = 0, 1, 0
    end, root = size, -1
    while parts.counts.waiting:
        parts.counts.waiting -= 1
        parts.counts.start, parts.counts.stop = parts.starts[parts.counts.waiting], end
        shrink_to_component(graph, work, root, k, label[:0], progress)
        for at in range(parts.counts.start, end):
            label[parts.members[at]] = parts.counts.start if at < parts.counts.stop else at
        end = parts.counts.start
        root = parts.members[max(end - 1, 0)]
        if stopped(progress) or work.flow.counts.out_of_room:
            return 0, 0
    number, count = parts.members, 0
    number[:size] = -1
    for v in range(len(label)):
        if label[v] >= 0:
            if number[label[v]] < 0:
                number[label[v]] = count
                count += 1
            label[v] = number[label[v]]
    return count, work.flow.counts.heaviest_cut
