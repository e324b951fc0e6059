"""Grow a k-vertex-connected set by vertices that keep it so (RIPPLE, 2024).

A group of candidates may join if each has a fan of k paths into the set, through the group. The
three rules differ in the groups that they try: single vertices; a vertex of the *ring* of the set's
neighbours, with its own neighbours there; everything within some hops. The paper lists the ring's
maximal cliques and admits one by counting its neighbours in the set, which is not enough. Here
fans pick the part of a group that may join, which includes every clique in it that could.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow import vertex_fan as fans
from bigkecc.flow.vertex_fan import NOBODY, Fan, Subgraph
from bigkecc.runtime.arrays import Bytes, Int32Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.runtime.record import Record
from bigkecc.structures.adjacency import Adjacency

SINGLE, RING = -1, 0
"""Rules. A positive rule is a number of hops."""

GROWTH_BYTES = fans.FAN_BYTES + 24


class Counts(Record):
    members: int
    scanned: int
    ring: int
    shared: int


class Growth(NamedTuple):
    """Places are vertices. The subgraph is the set and the candidates; the sink is the set."""

    subgraph: Subgraph
    fan: Fan
    members: Int32Array
    attachment: Int32Array
    """By vertex: its neighbours among the members scanned."""
    ring: Int32Array
    """The vertices with an attachment, members too."""
    candidates: Int32Array
    counts: Counts


def new_growth(graph: Adjacency, memory: Budget) -> Growth:
    size = len(graph.offsets) - 1
    identity, members, attachment, ring, candidates = (
        memory.array(size, np.int32) for _ in range(5)
    )
    identity[:] = np.arange(size, dtype=np.int32)
    subgraph = Subgraph(graph, identity, memory.array(size, np.int32, NOBODY))
    fan = fans.new_fan(size, memory)
    return Growth(subgraph, fan, members, attachment, ring, candidates, Counts.new())


@inline
def _join(growth: Growth, v: int) -> None:
    growth.subgraph.place[v], growth.fan.is_sink[v] = v, 1
    growth.members[growth.counts.members] = v
    growth.counts.members += 1


@subroutine
def _absorb(growth: Growth, k: int, rival: Bytes, progress: Progress) -> bool:
    """Take in each vertex with k neighbours in the set; say whether to go on growing."""
    graph, counts = growth.subgraph.graph, growth.counts
    while counts.scanned < counts.members and counts.shared < k and not stopped(progress):
        v = growth.members[counts.scanned]
        counts.scanned += 1
        counts.shared += rival[v]
        for u in graph.targets[graph.offsets[v] : graph.offsets[v + 1]]:
            if not growth.attachment[u]:
                growth.ring[counts.ring] = u
                counts.ring += 1
            growth.attachment[u] += 1
            if growth.attachment[u] >= k and not growth.fan.is_sink[u]:
                _join(growth, u)
    return counts.shared < k and not stopped(progress)


@subroutine
def _admit(growth: Growth, count: int, k: int, progress: Progress) -> None:
    """Join the largest group among the first `count` candidates in which all have fans."""
    subgraph, fan, candidates = growth.subgraph, growth.fan, growth.candidates[:count]
    graph, settled = subgraph.graph, False
    for v in candidates:
        subgraph.place[v] = v
    while not settled and not stopped(progress):
        settled = True
        for v in candidates:
            if subgraph.place[v] == NOBODY:
                continue
            degree = 0
            for u in graph.targets[graph.offsets[v] : graph.offsets[v + 1]]:
                degree += subgraph.place[u] != NOBODY
            if degree < k:
                subgraph.place[v], settled = NOBODY, False
            elif fans.find_fan(subgraph, fan, v, 0, k, progress):
                # No small separator parts v from the set, so later fans may end here.
                fan.is_sink[v] = 1
            else:
                settled = False
                for lost in fan.left[: fan.counts.left]:
                    subgraph.place[lost] = NOBODY
        for v in candidates:
            fan.is_sink[v] = 0
    for v in candidates:
        if subgraph.place[v] != NOBODY:
            _join(growth, v)


@subroutine
def _around(growth: Growth, v: int) -> int:
    """As candidates, v and its neighbours in the ring: every clique of the ring through v."""
    graph, count = growth.subgraph.graph, 1
    growth.candidates[0] = v
    for u in graph.targets[graph.offsets[v] : graph.offsets[v + 1]]:
        if growth.attachment[u] and not growth.fan.is_sink[u]:
            growth.candidates[count] = u
            count += 1
    return count


@subroutine
def _within_hops(growth: Growth, hops: int) -> int:
    """As candidates, the vertices outside the set that are this near to it."""
    graph, place, candidates = growth.subgraph.graph, growth.subgraph.place, growth.candidates
    count = head = 0
    for v in growth.ring[: growth.counts.ring]:
        if place[v] == NOBODY:
            place[v], candidates[count] = v, v
            count += 1
    while hops > 1 and head < count:
        level, head, hops = candidates[head:count], count, hops - 1
        for v in level:
            for u in graph.targets[graph.offsets[v] : graph.offsets[v + 1]]:
                if place[u] == NOBODY:
                    place[u], candidates[count] = u, u
                    count += 1
    return count


@kernel
def expand(
    growth: Growth, seed: Int32Array, k: int, rule: int, rival: Bytes, progress: Progress
) -> int:
    """Grow a seed into `growth.members`; give its size.

    It stops once it shares k vertices with the marked set `rival`, with which it can then merge.
    """
    counts = growth.counts
    counts.members = counts.scanned = counts.ring = counts.shared = 0
    for v in seed:
        _join(growth, v)
    size = 0
    while _absorb(growth, k, rival, progress) and size < counts.members and rule != SINGLE:
        size = counts.members
        if rule != RING:
            _admit(growth, _within_hops(growth, rule), k, progress)
            continue
        index = 0
        while index < counts.ring and _absorb(growth, k, rival, progress):
            v = growth.ring[index]
            index += 1
            if not growth.fan.is_sink[v]:
                count = _around(growth, v)
                if count + growth.attachment[v] > k:
                    _admit(growth, count, k, progress)
    for v in growth.ring[: counts.ring]:
        growth.attachment[v] = 0
    for v in growth.members[: counts.members]:
        growth.subgraph.place[v], growth.fan.is_sink[v] = NOBODY, 0
    return counts.members
