"""Merge k-vertex-connected sets whose union is k-vertex-connected (RIPPLE, 2024).

That holds exactly if k disjoint paths join the two inside the union: their shared vertices, and a
matching between the rest, which is a flow. Counting neighbours, as the earlier bottom-up method
does, gives only an upper bound; here it picks the pairs that are worth a flow.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.flow import vertex_fan as fans
from bigkecc.flow.vertex_fan import Fan, Subgraph
from bigkecc.kvcc import sets as families
from bigkecc.kvcc.sets import Sets, search
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.casts import widened
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel, subroutine
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.structures.adjacency import Adjacency, plain_adjacency

_MEMBER_BYTES = 64


class _Contacts(NamedTuple):
    """By set: how many members of the set in hand it holds or has a neighbour of."""

    touching: Int32Array
    last_row: Int64Array
    """The row of `Sets.members` that was counted last."""


@inline
def _holds(sets: Sets, number: int, v: int) -> bool:
    return search(sets.members, sets.offsets[number], sets.offsets[number + 1], v) >= 0


@subroutine
def _are_joined(
    graph: Adjacency,
    sets: Sets,
    pair: tuple[int, int],
    k: int,
    network: Subgraph,
    fan: Fan,
    progress: Progress,
) -> bool:
    """Match by a fan from an extra vertex, through the first set's own, to the second set's own."""
    first, second = pair
    offsets, targets, source = network.graph.offsets, network.graph.targets, len(network.place) - 1
    own = 0
    for v in sets.members[sets.offsets[first] : sets.offsets[first + 1]]:
        if _holds(sets, second, v):
            k -= 1
        else:
            targets[own] = v
            own += 1
    if k <= 0:
        return True
    network.vertex[source], offsets[1], arcs = 0, own, own
    for index in range(own):
        v = targets[index]
        for u in graph.targets[graph.offsets[v] : graph.offsets[v + 1]]:
            # One of any k neighbours is free of the other k - 1 matched edges.
            if arcs - offsets[index + 1] == k:
                break
            if _holds(sets, second, u) and not _holds(sets, first, u):
                targets[arcs], fan.is_sink[u] = u, 1
                arcs += 1
        network.vertex[v], offsets[index + 2] = index + 1, arcs
    joined = fans.find_fan(network, fan, source, 0, k, progress)
    for u in targets[own:arcs]:
        fan.is_sink[u] = 0
    return joined


@kernel
def find_partners(
    graph: Adjacency,
    sets: Sets,
    holders: Sets,
    k: int,
    by_flow: bool,
    state: tuple[_Contacts, Subgraph, Fan],
    partner: Int32Array,
    progress: Progress,
) -> None:
    """Give each set an earlier one that it can merge with, if any. `holders` are by vertex."""
    contacts, network, fan = state
    for number in range(len(partner)):
        start, row = sets.offsets[number], sets.offsets[number + 1]
        # Hubs lie in very many cliques, most of which the largest set takes without a count.
        shared = 0
        for v in sets.members[start:row]:
            shared += holders.members[holders.offsets[v]] == 0
        if shared >= k:
            partner[number] = 0
        while row > start and partner[number] == number and not stopped(progress):
            row -= 1
            v = sets.members[row]
            stop = graph.offsets[v + 1] if by_flow else graph.offsets[v]
            for arc in range(graph.offsets[v] - 1, stop):
                u = v if arc < graph.offsets[v] else graph.targets[arc]
                for other in holders.members[holders.offsets[u] : holders.offsets[u + 1]]:
                    if other >= partner[number] or partner[number] != number:
                        break
                    if contacts.last_row[other] == row:
                        continue
                    if contacts.last_row[other] < start:
                        contacts.touching[other] = 0
                    contacts.touching[other] += 1
                    contacts.last_row[other] = row
                    if contacts.touching[other] == k and (
                        not by_flow
                        or _are_joined(
                            graph, sets, (number, widened(other)), k, network, fan, progress
                        )
                    ):
                        partner[number] = other


class Merger:
    def __init__(self, graph: Adjacency, k: int, job: Job) -> None:
        self._graph, self._k, self._job = graph, k, job
        size, memory = len(graph.offsets), job.memory
        rows = plain_adjacency(
            memory.array(size + 1, np.int64),
            memory.array(size + min(len(graph.targets), k * size), np.int32, None),
        )
        self._network = Subgraph(rows, memory.array(size, np.int32), memory.array(size, np.int32))
        self._network.place[:] = np.arange(size, dtype=np.int32)
        self._fan = fans.new_fan(size, memory)

    def merged(self, sets: Sets, fresh: np.ndarray) -> tuple[Sets, np.ndarray]:
        """Merge until no two can; largest first, each ascending. What merges becomes `fresh`."""
        with self._job.memory.reserve(_MEMBER_BYTES * len(sets.members), "merging the seeds"):
            sets, by_flow = families.each_sorted(sets, sets.members), False
            while True:
                order = np.argsort(-np.diff(sets.offsets), kind="stable")
                sets, fresh = families.selected(sets, order), fresh[order]
                leader = self._job.call(self._leaders, sets, by_flow)
                leaders, counts = np.unique(leader, return_counts=True)
                if len(leaders) == len(leader) and by_flow:
                    return sets, fresh
                by_flow = len(leaders) == len(leader)
                fresh = fresh[leaders] | (counts > 1)
                sets = self._job.call(families.grouped, leader[families.owners(sets)], sets.members)

    def _leaders(self, sets: Sets, by_flow: bool) -> Int32Array:
        """A chain of merges is k-connected as a whole: each link shares a set with the next."""
        count = len(sets.offsets) - 1
        holders = families.holders(sets, len(self._graph.offsets) - 1)
        contacts = _Contacts(np.zeros(count, np.int32), np.full(count, -1, np.int64))
        partner, state = np.arange(count, dtype=np.int32), (contacts, self._network, self._fan)
        find_partners(
            self._graph, sets, holders, self._k, by_flow, state, partner, self._job.progress
        )
        while (partner != (further := partner[partner])).any():
            partner = further
        return partner
