"""Two ways to settle many cuts against one root cheaply (Akiba et al., 2016, sections V and VI).

*Greedy tree packing* grows depth-first trees that share no arc. A vertex that is in as many trees
as it has edges has that many paths from the root, so its own edges are a minimum cut.

*Goal-oriented search* starts a flow with paths that each step nearer to the root, but for at most
one step sideways. One breadth-first search from the root serves every flow.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow.residual import Search, flow_along, send
from bigkecc.flow.terminals import Terminals
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import subroutine
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures import sparse_index as sparse
from bigkecc.structures.adjacency import Adjacency

_PACKING_PASSES = 24
"""Packing stops once it has read the graph this many times: late trees settle few vertices."""


class Guide(NamedTuple):
    """Scratch space that packing uses first, and the search after it."""

    arcs: Int32Array
    """Packing: the heads of the arcs left. Search: places in a list, nearer heads first."""
    left: Int32Array
    """Beside `arcs`: how many more trees may use it."""
    level: Int32Array
    """By vertex. Packing: how many trees hold it. Search: its distance from the root."""
    path: Int32Array
    stop: Int64Array
    """The rest are by *state*: twice a vertex, plus one once the step sideways is spent."""
    cursor: Int64Array
    stamp: Int64Array


def guide_bytes(vertices: int, arcs: int) -> int:
    return 56 * vertices + 8 * arcs


def new_guide(vertices: int, arcs: int, memory: Budget) -> Guide:
    narrow = [memory.array(size, np.int32, None) for size in (arcs, arcs, vertices, vertices)]
    return Guide(*narrow, *(memory.array(2 * vertices, np.int64, None) for _ in range(3)))


@subroutine
def pack_trees(graph: Adjacency, root: int, guide: Guide, progress: Progress) -> int:
    """Set `level` to the number of trees that hold each vertex; give the arcs read."""
    size, work, tree = len(graph.offsets) - 1, 0, 0
    for v in range(size):
        guide.level[v], guide.stamp[v], guide.stop[v] = 0, 0, graph.offsets[v + 1]
        for arc in range(graph.offsets[v], graph.offsets[v + 1]):
            guide.arcs[arc], guide.left[arc] = graph.targets[arc], min(graph.capacities[arc], size)
    most_work = _PACKING_PASSES * graph.offsets[size]
    while guide.stop[root] > graph.offsets[root] and work < most_work and not stopped(progress):
        tree, depth = tree + 1, 0
        guide.path[0], guide.stamp[root], guide.cursor[root] = root, tree, guide.stop[root]
        while depth >= 0:
            v = guide.path[depth]
            arc = guide.cursor[v] = guide.cursor[v] - 1
            work += 1
            # A tree takes one arc of the root, so that there can be as many trees as those.
            if arc < graph.offsets[v] or (depth == 0 and arc < guide.stop[root] - 1):
                depth -= 1
                continue
            u = guide.arcs[arc]
            if guide.stamp[u] == tree:
                continue
            guide.left[arc] -= 1
            if guide.left[arc] == 0:
                last = guide.stop[v] = guide.stop[v] - 1
                guide.arcs[arc], guide.left[arc] = guide.arcs[last], guide.left[last]
            if depth == 0:
                guide.cursor[root] = graph.offsets[root]
            depth += 1
            guide.path[depth], guide.stamp[u], guide.cursor[u] = u, tree, guide.stop[u]
            guide.level[u] += 1
    return work


@subroutine
def aim_at(graph: Adjacency, root: int, guide: Guide) -> None:
    """Prepare `head_for_goal`. The graph must be connected."""
    size, level, queue = len(graph.offsets) - 1, guide.level, guide.path
    for v in range(size):
        level[v] = guide.stamp[2 * v] = guide.stamp[2 * v + 1] = -1
    level[root], queue[0], count = 0, root, 1
    for head in range(size):
        v = queue[head]
        start = at = graph.offsets[v]
        for sideways in range(2):
            for arc in range(start, graph.offsets[v + 1]):
                u = graph.targets[arc]
                if level[u] < 0:
                    level[u], queue[count] = level[v] + 1, u
                    count += 1
                elif level[u] == level[v] - 1 + sideways:
                    guide.arcs[at] = arc - start
                    at += 1
            guide.stop[2 * v + 1 - sideways] = at


@subroutine
def head_for_goal(graph: Adjacency, ends: Terminals, guide: Guide, search: Search) -> None:
    """Add to the flow of `begin_flow`, whose target is the root, as far as its room allows."""
    path, cursor, level, counts = guide.path, guide.cursor, guide.level, search.counts
    for first in range(1, counts.source_arcs + 1):
        # A neighbour on any level will do, as every edge of the source has to be filled.
        path[0], depth = 2 * search.vertex[first], 0
        while depth >= 0 and search.residual[first] > 0:
            at = path[depth]
            v = at >> 1
            if v == ends.target:
                if sparse.free(search.used) < depth:
                    return
                amount = search.residual[first]
                for step in range(depth):
                    tail, head = path[step] >> 1, path[step + 1] >> 1
                    arc = graph.offsets[tail] + guide.arcs[cursor[path[step]]]
                    amount = min(amount, graph.capacities[arc] - flow_along(search, tail, head))
                for step in range(depth):
                    send(search, path[step] >> 1, path[step + 1] >> 1, amount)
                search.residual[first] -= amount
                counts.value, depth = counts.value + amount, 0
                continue
            if guide.stamp[at] != counts.flows:
                guide.stamp[at], cursor[at] = counts.flows, graph.offsets[v]
            if cursor[at] == guide.stop[at]:
                depth -= 1
                if depth >= 0:
                    cursor[path[depth]] += 1
                continue
            arc = graph.offsets[v] + guide.arcs[cursor[at]]
            u = graph.targets[arc]
            counts.arcs_read += 1
            if u == ends.source or graph.capacities[arc] <= flow_along(search, v, u):
                cursor[at] += 1
            else:
                depth += 1
                path[depth] = 2 * u + ((at & 1) | (level[u] == level[v]))
