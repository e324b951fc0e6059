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
from bigkecc.flow.vertex_fan import LEFT, NOBODY, Fan, Subgraph
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.pulse import Pulse, stopped
from bigkecc.structures.adjacency import Adjacency

SINGLE, RING = -1, 0
"""Rules. A positive rule is a number of hops."""

GROWTH_BYTES = fans.FAN_BYTES + 24

# Places in `Growth.counts`.
_MEMBERS, _SCANNED, _RING, _SHARED = range(4)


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
    counts: Int64Array


def new_growth(graph: Adjacency, memory: Budget) -> Growth:
    size = len(graph.offsets) - 1
    identity, members, attachment, ring, candidates = (
        memory.array(size, np.int32) for _ in range(5)
    )
    identity[:] = np.arange(size, dtype=np.int32)
    subgraph = Subgraph(graph, identity, memory.array(size, np.int32, NOBODY))
    fan = fans.new_fan(size, memory)
    return Growth(subgraph, fan, members, attachment, ring, candidates, np.zeros(16, np.int64))


@inline
def _join(growth: Growth, v: int) -> None:
    growth.subgraph.place[v], growth.fan.is_sink[v] = v, 1
    growth.members[growth.counts[_MEMBERS]] = v
    growth.counts[_MEMBERS] += 1


@subroutine
def _absorb(growth: Growth, k: int, rival: Bytes, pulse: Pulse) -> bool:
    """Take in each vertex with k neighbours in the set; say whether to go on growing."""
    graph, counts = growth.subgraph.graph, growth.counts
    while counts[_SCANNED] < counts[_MEMBERS] and counts[_SHARED] < k and not stopped(pulse):
        v = growth.members[counts[_SCANNED]]
        counts[_SCANNED] += 1
        counts[_SHARED] += rival[v]
        for u in graph.targets[graph.offsets[v] : graph.offsets[v + 1]]:
            if not growth.attachment[u]:
                growth.ring[counts[_RING]] = u
                counts[_RING] += 1
            growth.attachment[u] += 1
            if growth.attachment[u] >= k and not growth.fan.is_sink[u]:
                _join(growth, u)
    return counts[_SHARED] < k and not stopped(pulse)


@subroutine
def _admit(growth: Growth, count: int, k: int, pulse: Pulse) -> None:
    """Join the largest group among the first `count` candidates in which all have fans."""
    subgraph, fan, candidates = growth.subgraph, growth.fan, growth.candidates[:count]
    graph, settled = subgraph.graph, False
    for v in candidates:
        subgraph.place[v] = v
    while not settled and not stopped(pulse):
        settled = True
        for v in candidates:
            if subgraph.place[v] == NOBODY:
                continue
            degree = 0
            for u in graph.targets[graph.offsets[v] : graph.offsets[v + 1]]:
                degree += subgraph.place[u] != NOBODY
            if degree < k:
                subgraph.place[v], settled = NOBODY, False
            elif fans.find_fan(subgraph, fan, v, 0, k, pulse):
                # No small separator parts v from the set, so later fans may end here.
                fan.is_sink[v] = 1
            else:
                settled = False
                for lost in fan.left[: fan.counts[LEFT]]:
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
    for v in growth.ring[: growth.counts[_RING]]:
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
def expand(growth: Growth, seed: Int32Array, k: int, rule: int, rival: Bytes, pulse: Pulse) -> int:
    """Grow a seed into `growth.members`; give its size.

    It stops once it shares k vertices with the marked set `rival`, with which it can then merge.
    """
    counts = growth.counts
    counts[_MEMBERS] = counts[_SCANNED] = counts[_RING] = counts[_SHARED] = 0
    for v in seed:
        _join(growth, v)
    size = 0
    while _absorb(growth, k, rival, pulse) and size < counts[_MEMBERS] and rule != SINGLE:
        size = counts[_MEMBERS]
        if rule != RING:
            _admit(growth, _within_hops(growth, rule), k, pulse)
            continue
        index = 0
        while index < counts[_RING] and _absorb(growth, k, rival, pulse):
            v = growth.ring[index]
            index += 1
            if not growth.fan.is_sink[v]:
                count = _around(growth, v)
                if count + growth.attachment[v] > k:
                    _admit(growth, count, k, pulse)
    for v in growth.ring[: counts[_RING]]:
        growth.attachment[v] = 0
    for v in growth.members[: counts[_MEMBERS]]:
        growth.subgraph.place[v], growth.fan.is_sink[v] = NOBODY, 0
    return counts[_MEMBERS]
