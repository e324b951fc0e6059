"""Peel a graph down to its k-core.

A vertex with less than k capacity to live neighbours lies in no kECC, so it can go, which may
expose others. Parts that hold only weak vertices get no state, and are read only if that is cheaper
than reading the others. O(n) memory; each list is read at most three times.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.pulse import Pulse, stopped
from bigkecc.store.lists import Lists, Span, open_lists
from bigkecc.store.store import Store
from bigkecc.structures import bit_queue, tally
from bigkecc.structures.adjacency import (
    EVERYTHING,
    Adjacency,
    capacity,
    expect_targets,
    list_length,
    open_below,
    open_prefix,
)
from bigkecc.structures.bit_queue import BitQueue
from bigkecc.structures.tally import Tally

GONE = -1


class Core(NamedTuple):
    """What is left of a graph. An edge is live if its ends share a label that is not negative."""

    label: Int32Array
    """Vertices beyond its end are gone."""
    degree: Tally
    """The capacity of a vertex's live edges."""
    doomed: BitQueue
    """Live vertices that are known to be too weak."""


def core_bytes(store: Store, vertices: int) -> int:
    return vertices * (4 + tally.tally_width(store.max_strength)) + vertices // 7


@inline
def open_live(graph: Adjacency, core: Core, v: int) -> tuple[int, int]:
    """Open exactly those arcs of v whose targets have a label."""
    return open_below(graph, v, len(core.label), EVERYTHING)


@kernel
def screen(graph: Adjacency, core: Core, k: int, start: int, stop: int) -> tuple[int, int]:
    """Keep the vertices of strength k or more; give their arcs and one past the last of them."""
    arcs = limit = 0
    for v in range(start, stop):
        length = strength = list_length(graph, v)
        if graph.weighted:
            strength = 0
            for arc in range(open_prefix(graph, v, EVERYTHING, EVERYTHING)[1]):
                strength += graph.capacities[arc]
        tally.write(core.degree, v, strength)
        core.label[v] = 0 if strength >= k else GONE
        if strength >= k:
            arcs, limit = arcs + length, v + 1
    return arcs, limit


@kernel
def count_live_edges(graph: Adjacency, core: Core, solid: int, start: int, stop: int) -> None:
    """Set the degrees. Edges to vertices below `solid` are known to be live."""
    for v in range(start, stop):
        piece = core.label[v]
        if piece >= 0:
            first, last = open_live(graph, core, v)
            total = 0
            while last > first and graph.targets[last - 1] >= solid:
                last -= 1
                total += capacity(graph, last) * (core.label[graph.targets[last]] == piece)
            for arc in range(first, last):
                total += capacity(graph, arc)
            tally.write(core.degree, v, total)


@kernel
def subtract_gone(graph: Adjacency, core: Core, start: int, stop: int) -> None:
    for v in range(start, stop):
        if v >= len(core.label) or core.label[v] < 0:
            first, last = open_live(graph, core, v)
            expect_targets(graph, first, last, core.degree.narrow)
            for arc in range(first, last):
                u = graph.targets[arc]
                tally.write(core.degree, u, tally.read(core.degree, u) - capacity(graph, arc))


@kernel
def find_doomed(core: Core, k: int) -> None:
    for v in range(len(core.label)):
        if core.label[v] >= 0 and tally.read(core.degree, v) < k:
            bit_queue.add(core.doomed, v)


@kernel
def remove_doomed(graph: Adjacency, core: Core, k: int, lowest: int, pulse: Pulse) -> None:
    """Remove the doomed vertices from `lowest` up, and all there that fall below k as a result."""
    while not stopped(pulse):
        v = bit_queue.highest(core.doomed)
        if v < lowest:
            return
        bit_queue.discard(core.doomed, v)
        piece, core.label[v] = core.label[v], GONE
        first, last = open_live(graph, core, v)
        expect_targets(graph, first, last, core.label)
        expect_targets(graph, first, last, core.degree.narrow)
        for arc in range(first, last):
            u = graph.targets[arc]
            amount = capacity(graph, arc) * (core.label[u] == piece)
            left = tally.read(core.degree, u) - amount
            tally.write(core.degree, u, left)
            if (left < k) & (left + amount >= k):
                bit_queue.add(core.doomed, u)


def peel(lists: Lists, core: Core, k: int, job: Job) -> None:
    """Remove every vertex whose live degree is, or falls, below k."""
    job.call(find_doomed, core, k)

    def step(_worker: int, graph: Adjacency, span: Span) -> None:
        remove_doomed(graph, core, k, span.start, job.pulse)

    lists.stream(step, lists.spans(0, len(core.label))[::-1], parallel=False)


def peel_pieces(lists: Lists, core: Core, k: int, job: Job, solid: int = 0) -> None:
    """Count the degrees afresh, as the labels have changed, and peel."""
    lists.stream(lambda _, graph, span: count_live_edges(graph, core, solid, span.start, span.stop))
    peel(lists, core, k, job)


def whole_graph(lists: Lists, k: int, job: Job, core: Core) -> tuple[int, int]:
    """Fill `core` with the vertices of strength k or more; give their arcs and their limit."""
    found = lists.stream(lambda _, graph, span: screen(graph, core, k, span.start, span.stop))
    return sum(arcs for arcs, _ in found), max((limit for _, limit in found), default=0)


def new_core(store: Store, vertices: int, job: Job) -> Core:
    degree = tally.new_tally(vertices, store.max_strength, job.memory)
    doomed = bit_queue.new_bit_queue(vertices, job.memory)
    return Core(job.memory.array(vertices, np.int32, None), degree, doomed)


def peel_to_core(store: Store, k: int, job: Job) -> Core:
    """The k-core, all of it labelled 0."""
    prefix = store.strong_prefix(k)
    core = new_core(store, prefix, job)
    with job.phase("screen"), open_lists(store, job, prefix, streaming=True) as lists:
        strong_arcs, limit = whole_graph(lists, k, job, core)
    core = core._replace(label=core.label[:limit])
    if not limit:
        return core
    # Subtracting runs on one thread and writes at random; counting runs on all, and only decodes.
    subtract = 32 * (store.num_arcs - strong_arcs) < strong_arcs / job.threads
    with job.phase("peel"):
        if subtract:
            with open_lists(store, job, streaming=True) as lists:
                lists.stream(
                    lambda _, g, span: subtract_gone(g, core, span.start, span.stop), parallel=False
                )
        with open_lists(store, job, limit) as lists:
            if subtract:
                peel(lists, core, k, job)
            else:
                solid = int(core.label.argmin()) if core.label.min() < 0 else limit
                peel_pieces(lists, core, k, job, solid)
    return core
