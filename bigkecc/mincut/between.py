"""The minimum cut between two vertices or two sets, by one flow on the mapped store."""

from collections.abc import Callable

import numpy as np

from bigkecc.flow.dinitz import DONE, NO_ROOM, finish_flow, max_flow
from bigkecc.flow.residual import (
    Search,
    count_work,
    forget_flow,
    new_search,
    search_bytes,
)
from bigkecc.flow.terminals import EITHER_SIDE, ONE_WAY, UNBOUNDED, pair_terminals, rated_terminals
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.casts import widened
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.progress import Progress
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, capacity, open_list

# Ratings. The sources act as one vertex, so the flow keeps out of them.
_SOURCE, _SINK = -1, 1


@kernel
def flow_from_set(
    graph: Adjacency, sources: Int32Array, rating: Int64Array, search: Search, progress: Progress
) -> int:
    """As `max_flow`, in a new `search`, with one arc from the sources to each neighbour."""
    counts, arc_to = search.counts, search.mark
    forget_flow(search)
    counts.flows += 1
    for v in sources:
        start, stop = open_list(graph, v)
        for arc in range(start, stop):
            u, amount = graph.targets[arc], capacity(graph, arc)
            counts.demand += amount * (rating[u] != _SOURCE)
            counts.value += amount * (rating[u] == _SINK)
            if rating[u] or not amount:
                continue
            if not arc_to[u]:
                if counts.source_arcs == len(search.vertex) - 2:
                    return NO_ROOM
                arc_to[u] = counts.source_arcs = counts.source_arcs + 1
                search.vertex[arc_to[u]], search.residual[arc_to[u]] = u, 0
            search.residual[arc_to[u]] += amount
    arc_to[:] = 0
    first = search.vertex[0] = widened(sources[0])
    ends = rated_terminals((first, first), rating, sources[:0], _SINK, ONE_WAY)
    return finish_flow(graph, ends, search, UNBOUNDED, progress)


def _least_room(store: Store) -> int:
    return 2 * store.max_degree + 64


def _most_room(store: Store) -> int:
    return max(store.num_edges, 2 * store.num_vertices) + _least_room(store)


def _first_room(wanted: int, least: int, job: Job) -> int:
    """Room for a thread's search: what is wanted, if a small share of the budget allows."""
    affordable = job.memory.free // (8 * job.threads * search_bytes(0, 1024)) * 1024
    return min(max(least, min(wanted, affordable)), job.limits.search_vertices + 4)


def between_bytes(store: Store, sets: bool) -> tuple[int, int]:
    """The least memory in which a flow starts, and enough for one that uses every edge."""
    size, least = store.num_vertices, _least_room(store)
    fixed = (1 + 8 * sets) * size + lists_bytes(store)
    return fixed + search_bytes(size, least), fixed + search_bytes(size, _most_room(store))


def _cut(store: Store, flow: Callable[[Adjacency, Search], int], job: Job) -> tuple[int, Bytes]:
    """Repeat a flow until it has had room; give its value, and 1 for the side that it found."""
    size, side = store.num_vertices, job.memory.array(store.num_vertices, np.uint8)
    room = _first_room(2 * size + 64, _least_room(store), job)
    while True:
        job.memory.require(search_bytes(size, room) + lists_bytes(store), "the flow of this cut")
        search = new_search(size, room, job.memory)
        with open_lists(store, job) as lists, job.phase("flow", lists.arcs):
            lists.check_all()
            outcome = job.call(flow, lists.graphs[0], search)
        count_work(job, search)
        if outcome == DONE:
            break
        del search
        room = min(2 * room, _most_room(store)) if room < _most_room(store) else 2 * room
    side[search.vertex[search.counts.side_start : search.counts.side_stop]] = 1
    return int(search.counts.value), side


def pair_cut(store: Store, u: int, v: int, job: Job) -> tuple[int, Bytes]:
    """The cut's value, and 1 for each vertex on u's side."""
    job.prepare(max_flow)
    # A flow ends soonest from the vertex with fewer edges, which stands later in the store.
    ends = pair_terminals(max(u, v), min(u, v), EITHER_SIDE)
    value, side = _cut(
        store, lambda graph, search: max_flow(graph, ends, search, job.progress), job
    )
    if not side[u]:
        side ^= 1
    return value, side


def set_cut(store: Store, sources: Int32Array, sinks: Int32Array, job: Job) -> tuple[int, Bytes]:
    """The cut's value, and 1 for each vertex on the smallest side that the sources can have."""
    job.prepare(flow_from_set)
    rating = job.memory.array(store.num_vertices, np.int64)
    rating[sources], rating[sinks] = _SOURCE, _SINK
    value, side = _cut(
        store,
        lambda graph, search: flow_from_set(graph, sources, rating, search, job.progress),
        job,
    )
    side[sources] = 1
    return value, side
