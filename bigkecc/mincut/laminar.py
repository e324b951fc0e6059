"""A largest family of minimum cuts of which no two cross, as a tree of nested sides.

All vertices start as sinks, and all but vertex 0 are released in turn. Each sends a flow to the
sinks that are left. If that is no more than the minimum cut, the sides around the vertex are the
closed sets of the residual graph (Picard and Queyranne, 1980). Its strong components give a longest
chain of them, and the outermost is contracted. So no set of two or more released vertices is ever a
side. The order is random, so with i sinks left a search meets one after about n/i vertices, and all
searches together read each list O(log n) times for each augmenting path that a vertex needs.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Array, Bytes, Int32Array, Int64Array
from bigkecc.runtime.casts import widened
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress, advance, stopped
from bigkecc.runtime.record import Record
from bigkecc.structures.adjacency import Adjacency

_VERTEX_BYTES, _EDGE_BYTES = 70, 48

_SINK, _CLOSED, _UNUSED = 1 << 62, -1, -2
_SCALING = 4


class Family(NamedTuple):
    """The nodes of the tree are the vertices, then larger sides, and last the whole graph."""

    parent: Int32Array
    """Always a later node."""
    is_side: Bytes
    halves: Int32Array
    """Two for each node: its children, if it has just two and both are sides; else -1."""
    ends: Int32Array
    """Two for each edge."""
    joins: Int32Array
    """By edge: the node whose halves it joins, or -1."""


class _Network(NamedTuple):
    """The residual graph, in linked lists of arcs. Arcs 2e and 2e+1 are edge e."""

    first: Int32Array
    following: Int32Array
    target: Int32Array
    residual: Int64Array
    next_used: Int32Array
    """By edge: links those that have carried flow."""
    node: Int32Array
    """By vertex: the side that has been contracted into it."""


class _Counts(Record):
    clock: int
    used: int
    closed: int
    outermost: int
    nodes: int
    arcs_read: int


class _Search(NamedTuple):
    mark: Int64Array
    """_SINK, _CLOSED, or the time of the last visit."""
    low: Int64Array
    arc: Int32Array
    """The arc that led to a vertex or, in a depth-first search, its next one."""
    queue: Int32Array
    """After the flow: the closed vertices."""
    stack: Int32Array
    path: Int32Array
    counts: _Counts


@inline
def _link(network: _Network, v: int, arc: int) -> None:
    network.following[arc], network.first[v] = network.first[v], arc
    network.target[arc ^ 1] = v


@inline
def _augment(network: _Network, search: _Search, last: int, most: int) -> int:
    """Send flow along the search tree, and then along this arc."""
    residual, arc = network.residual, last
    while arc >= 0 and most:
        most, arc = min(most, residual[arc]), search.arc[network.target[arc ^ 1]]
    arc = last
    while arc >= 0 and most:
        residual[arc] -= most
        residual[arc ^ 1] += most
        if network.next_used[arc >> 1] == _UNUSED:
            network.next_used[arc >> 1], search.counts.used = search.counts.used, arc >> 1
        arc = search.arc[network.target[arc ^ 1]]
    return most


@inline
def _can_send(network: _Network, search: _Search, v: int, demand: int, progress: Progress) -> bool:
    """Whether the sinks take the demand from v. If not, the flow is a maximum one.

    Wide paths go first: along a long row of unequal capacities, each shortest path gains little.
    """
    width = demand // _SCALING + 1
    while demand and width and not stopped(progress):
        now = search.counts.clock = search.counts.clock + 1
        search.mark[v], search.arc[v], search.queue[0] = now, -1, v
        before, at, size, limit = demand, 0, 1, len(search.queue)
        while at < min(size, limit) and demand:
            arc = network.first[search.queue[at]]
            at += 1
            while arc >= 0 and demand:
                u = network.target[arc]
                search.counts.arcs_read += 1
                if network.residual[arc] and search.mark[u] == _SINK:
                    sent = _augment(network, search, arc, demand)
                    if sent:
                        demand, limit = demand - sent, 2 * at + 1
                    if network.residual[arc]:
                        break  # the path to here is full
                elif network.residual[arc] >= width and search.mark[u] != now:
                    search.mark[u], search.arc[u], search.queue[size] = now, arc, u
                    size += 1
                arc = network.following[arc]
        if demand == before:
            width = width // _SCALING + (1 < width < _SCALING)
    return demand == 0


@inline
def _cancel_flow(network: _Network, search: _Search) -> None:
    edge, search.counts.used = search.counts.used, -1
    while edge >= 0:
        amount = (network.residual[2 * edge] + network.residual[2 * edge + 1]) // 2
        network.residual[2 * edge] = network.residual[2 * edge + 1] = amount
        following, network.next_used[edge] = network.next_used[edge], _UNUSED
        edge = following


@inline
def _add_side(network: _Network, search: _Search, family: Family, members: Int32Array) -> None:
    """Record the side that a strong component forms with all the closed vertices."""
    counts, inner, node = search.counts, search.counts.outermost, network.node[members[0]]
    if counts.closed or len(members) > 1:
        outer, counts.nodes = counts.nodes, counts.nodes + 1
        for v in members:
            family.parent[network.node[v]] = outer
        if counts.closed:
            family.parent[inner] = outer
            if len(members) == 1 and family.is_side[node]:
                family.halves[2 * outer], family.halves[2 * outer + 1] = inner, node
                arc = network.first[members[0]]
                while arc >= 0:
                    if search.mark[network.target[arc]] == _CLOSED:
                        family.joins[arc >> 1] = outer
                    arc = network.following[arc]
        node = outer
    family.is_side[node], counts.outermost = 1, node
    for v in members:
        search.mark[v], search.queue[counts.closed] = _CLOSED, v
        counts.closed += 1


@inline
def _close_from(network: _Network, search: _Search, family: Family, v: int, escapes: int) -> None:
    """Tarjan's search for strong components, until it finds a way to a sink.

    Vertices known to have one are marked `escapes`, and those with a lower mark are unvisited.
    """
    mark, low, counts = search.mark, search.low, search.counts
    depth = top = 0
    while depth or not top:
        if 0 <= mark[v] < escapes:
            mark[v] = low[v] = counts.clock = counts.clock + 1
            search.arc[v], search.stack[top], search.path[depth] = network.first[v], v, v
            depth, top = depth + 1, top + 1
        v = search.path[depth - 1]
        arc = search.arc[v]
        counts.arcs_read += 1
        if arc >= 0:
            u, search.arc[v] = network.target[arc], network.following[arc]
            if not network.residual[arc] or mark[u] == _CLOSED:
                continue
            if mark[u] in (_SINK, escapes):
                break
            if mark[u] < escapes:
                v = u
            else:
                low[v] = min(low[v], mark[u])
            continue
        depth -= 1
        if low[v] < mark[v]:
            low[search.path[depth - 1]] = min(low[search.path[depth - 1]], low[v])
            continue
        bottom = top - 1
        while search.stack[bottom] != v:
            bottom -= 1
        _add_side(network, search, family, search.stack[bottom:top])
        top = bottom
        if not depth:
            break
    for u in search.stack[:top]:
        mark[u] = escapes


@inline
def _contract_sides(network: _Network, search: _Search, family: Family, v: int) -> None:
    """A side is connected, so each larger one holds a neighbour of the one before."""
    counts = search.counts
    escapes = counts.clock = counts.clock + 1
    counts.closed, at, arc, u = 0, 0, -1, v
    while True:
        if 0 <= search.mark[u] < escapes:
            _close_from(network, search, family, u, escapes)
        while arc < 0 and at < counts.closed:
            arc, at = network.first[search.queue[at]], at + 1
        if arc < 0:
            break
        u, arc = network.target[arc], network.following[arc]
    for u in search.queue[:at]:
        # Any member may stand for the side, as long as it is the first to be emptied.
        arc, network.first[u] = network.first[u], -1
        while arc >= 0:
            following = network.following[arc]
            if search.mark[network.target[arc]] != _CLOSED:
                _link(network, search.queue[0], arc)
            arc = following
    if at:
        search.mark[search.queue[0]], network.node[search.queue[0]] = 0, counts.outermost


@kernel
def nest_sides(
    graph: Adjacency,
    order: Int32Array,
    value: int,
    state: tuple[_Network, _Search, Family],
    progress: Progress,
) -> None:
    network, search, family = state
    arcs = 0
    for v in range(len(network.first)):
        network.node[v] = v
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            if graph.targets[arc] < v:
                for end in (widened(v), widened(graph.targets[arc])):
                    _link(network, end, arcs)
                    network.residual[arcs], family.ends[arcs] = graph.capacities[arc], end
                    arcs += 1
    search.counts.used, search.counts.nodes = -1, len(network.first)
    for v in order:
        is_inside = _can_send(network, search, v, value + 1, progress)
        if stopped(progress):
            return
        if not is_inside:
            _contract_sides(network, search, family, v)
        _cancel_flow(network, search)
        advance(progress, 1)


def _release_order(graph: Adjacency) -> Int32Array:
    """Random, but a vertex stays a sink the longer the more arcs it has: its list is not read."""
    lengths = np.diff(graph.offsets[1:])
    keys = np.random.default_rng(0).exponential(size=len(lengths)) / lengths
    return (np.argsort(-keys) + 1).astype(np.int32)


def laminar_family(graph: Adjacency, value: int, job: Job) -> Family:
    """For a graph in memory whose minimum cut has this positive value. No side holds vertex 0."""
    size, arcs = len(graph.offsets) - 1, int(graph.offsets[-1] - graph.offsets[0])
    job.prepare(nest_sides)
    job.memory.require(_VERTEX_BYTES * size + _EDGE_BYTES * arcs // 2, "all minimum cuts")
    with job.memory.reserve(32 * size, "all minimum cuts"):
        order = job.call(_release_order, graph)

    def new(length: int, fill: int | None = None, dtype: type = np.int32) -> Array:
        return job.memory.array(length, dtype, fill)

    network = _Network(
        *(new(size, -1), new(arcs), new(arcs), new(arcs, None, np.int64)),
        *(new(arcs // 2, _UNUSED), new(size)),
    )
    search = _Search(
        *(new(size, _SINK, np.int64), new(size, None, np.int64)),
        *(new(size), new(size), new(size), new(size)),
        _Counts.new(),
    )
    family = Family(
        new(2 * size, -1),
        new(2 * size, 0, np.uint8),
        new(4 * size, -1),
        new(arcs),
        new(arcs // 2, -1),
    )
    with job.phase("cactus", len(order), "vertices"):
        job.call(nest_sides, graph, order, value, (network, search, family), job.progress)
    job.count("arcs_read", search.counts.arcs_read)
    root = int(search.counts.nodes)
    parent = family.parent[: root + 1]
    parent[parent < 0] = root
    return family._replace(parent=parent, is_side=family.is_side[: root + 1])
