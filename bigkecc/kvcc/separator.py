"""Smallest separating vertex sets, on the mapped store with O(vertices) state."""

import numpy as np

from bigkecc.flow import vertex_fan as fans
from bigkecc.flow.vertex_fan import NOBODY, Fan, Subgraph
from bigkecc.kvcc import sets as families
from bigkecc.kvcc.default.splitter import KERNELS as SPLITTER_KERNELS
from bigkecc.kvcc.default.splitter import open_splitter, splitting_bytes
from bigkecc.mincut.contraction import contract_or_refuse
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.progress import Progress
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, list_length


@kernel
def saturate(
    subgraph: Subgraph, fan: Fan, source: int, sinks: Int32Array, progress: Progress
) -> bool:
    """Leave the last search of a largest fan to the sinks; false if one is next to the source."""
    for sink in sinks:
        fans.mark_neighbours(subgraph, fan, sink, 1)
    if fan.is_sink[source]:
        return False
    fans.find_fan(subgraph, fan, source, 0, len(subgraph.vertex), progress)
    return True


@kernel
def least_degree(graph: Adjacency, start: int, stop: int) -> tuple[int, int]:
    """The least degree in a range of vertices, and the first that has it."""
    least, weakest = list_length(graph, start), start
    for v in range(start + 1, stop):
        if list_length(graph, v) < least:
            least, weakest = list_length(graph, v), v
    return least, weakest


@kernel
def mark_around(subgraph: Subgraph, fan: Fan, v: int) -> None:
    fans.mark_neighbours(subgraph, fan, v, 1)


def _whole_graph(store: Store, job: Job) -> tuple[Int32Array, Fan]:
    size = store.num_vertices
    job.memory.require((fans.FAN_BYTES + 16) * size + lists_bytes(store), "a vertex cut")
    return job.memory.count_up(size), fans.new_fan(size, job.memory)


def _separator(
    subgraph: Subgraph, fan: Fan, source: int, sinks: Int32Array, job: Job
) -> Int32Array | None:
    with job.phase("cut"):
        if not job.call(saturate, subgraph, fan, source, sinks, job.progress):
            return None
    entered = fan.entered[: fan.counts.entered]
    return entered[fan.left_from[entered] == NOBODY]


def separator_between(
    store: Store, sources: Int32Array, sinks: Int32Array, job: Job
) -> Int32Array | None:
    """The smallest separator that is nearest to the sources; None if one is adjacent to a sink.

    A fan has one source, so several are contracted, in a copy of the graph in memory.
    """
    job.prepare(saturate)
    identity, fan = _whole_graph(store, job)
    if len(sources) == 1:
        with open_lists(store, job, spare=12 * len(identity)) as lists:
            lists.check_all()
            subgraph = Subgraph(lists.graphs[0], identity, identity)
            return _separator(subgraph, fan, int(sources[0]), sinks, job)
    leader = job.memory.count_up(len(identity))
    leader[sources] = sources.min()
    graph, group = contract_or_refuse(store, leader, "a vertex cut from several sources", job)
    cut = _separator(Subgraph(graph, identity, identity), fan, 0, group[sinks], job)
    return None if cut is None else identity[np.isin(group, cut)]


def _weakest_neighbourhood(store: Store, job: Job) -> Int32Array:
    identity, fan = _whole_graph(store, job)
    with open_lists(store, job) as lists, job.phase("screen", lists.arcs):
        _, v = min(lists.stream(lambda _, graph, span: least_degree(graph, span.start, span.stop)))
        mark_around(Subgraph(lists.graphs[0], identity, identity), fan, v)
    return np.flatnonzero(fan.is_sink).astype(np.int32)


def smallest_separator(store: Store, job: Job) -> Int32Array:
    """For a graph that is not complete: start from a neighbourhood, and look for a smaller one."""
    job.prepare(least_degree, mark_around, *SPLITTER_KERNELS)
    size = store.num_vertices
    job.memory.require(splitting_bytes(size, size, size) + lists_bytes(store), "a vertex cut")
    best = _weakest_neighbourhood(store, job)
    whole = families.from_arrays([np.arange(size, dtype=np.int32)])
    with open_splitter(store, whole, job) as splitter, job.phase("cut", unit="vertices"):
        while len(best) and (smaller := splitter.separator(whole.members, len(best))) is not None:
            best = smaller
    return best
