"""Find the chains of vertices that have exactly two neighbours.

A flow enters such a chain at one end and leaves at the other, so for the other vertices it acts as
one edge with the chain's least capacity. One pass notes each inner vertex's two neighbours; the
chains are then walked in memory. A cycle of inner vertices keeps one of them, as both its ends.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.reduce.peel import GONE
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.casts import widened
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.store.lists import open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import EVERYTHING, Adjacency, capacity, open_prefix

CHAIN_BYTES = 44
"""A vertex's share, if every chain has one inner vertex."""


class Links(NamedTuple):
    neighbours: Int32Array
    """Two for each vertex; -1 unless it is inner."""
    capacities: Int64Array
    """Beside `neighbours`; empty if all are 1."""


class Chains(NamedTuple):
    offsets: Int64Array
    vertices: Int32Array
    """Each chain from end to end."""
    capacities: Int64Array
    """Of the edge from each of those to the next; 0 at a chain's last vertex."""


def links_bytes(store: Store, vertices: int) -> int:
    return vertices * (24 if store.weighted else 8)


@kernel
def note_links(graph: Adjacency, label: Int32Array, links: Links, start: int, stop: int) -> None:
    for v in range(start, stop):
        count = 0
        first, last = open_prefix(graph, v, len(label) if label[v] >= 0 else 0, EVERYTHING)
        for arc in range(first, last if label[v] >= 0 else first):
            u = graph.targets[arc]
            if u < len(label) and label[u] == label[v] and capacity(graph, arc):
                count += 1
                if count > 2:
                    break
                links.neighbours[2 * v + count - 1] = u
                if graph.weighted:
                    links.capacities[2 * v + count - 1] = capacity(graph, arc)
        if count != 2:
            links.neighbours[2 * v] = links.neighbours[2 * v + 1] = -1


@inline
def _exit(links: Links, v: int, came_from: int) -> int:
    """The link of an inner vertex that does not lead back."""
    return 2 * v + (links.neighbours[2 * v] == came_from)


@inline
def _capacity(links: Links, link: int) -> int:
    return links.capacities[link] if len(links.capacities) else 1


@kernel
def walk_chains(
    label: Int32Array, links: Links, chains: Chains, progress: Progress
) -> tuple[int, int]:
    """Give the number of chains and of their vertices; fill `chains` unless it is empty.

    Inner vertices have their label inverted, which a second call undoes as it walks them again.
    """
    count = size = 0
    filling = len(chains.offsets) > 0
    for v in range(len(label)):
        if links.neighbours[2 * v] < 0 or (label[v] < 0) != filling:
            continue
        inner, link = v, 2 * v
        while links.neighbours[link] != v and links.neighbours[2 * links.neighbours[link]] >= 0:
            inner, link = (
                widened(links.neighbours[link]),
                _exit(links, links.neighbours[link], inner),
            )
        end = widened(links.neighbours[link])
        if end == v:
            links.neighbours[2 * v] = -1 if filling else links.neighbours[2 * v]
            label[v] = ~label[v]
        previous = end
        while True:
            if filling:
                chains.vertices[size], chains.capacities[size] = previous, _capacity(links, link)
            size += 1
            if inner == end or links.neighbours[2 * inner] < 0:
                break
            label[inner] = ~label[inner]
            link = _exit(links, inner, previous)
            previous, inner = inner, widened(links.neighbours[link])
        count, size = count + 1, size + 1
        if filling:
            chains.vertices[size - 1], chains.capacities[size - 1] = inner, 0
            chains.offsets[count] = size
        if stopped(progress):
            break
    return count, size


def contract_chains(store: Store, label: Int32Array, job: Job) -> Chains:
    """The chains among the live edges of `label`, whose inner vertices are then marked as gone."""
    size, memory = len(label), job.memory
    links = Links(
        memory.array(2 * size, np.int32, None),
        memory.array(2 * size * store.weighted, np.int64, None),
    )
    with open_lists(store, job, size, streaming=True) as lists, job.phase("chains", lists.arcs):
        lists.stream(lambda _, graph, span: note_links(graph, label, links, span.start, span.stop))
    with job.phase("chains"):
        nothing = Chains(np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0, np.int64))
        count, length = job.call(walk_chains, label, links, nothing, job.progress)
        chains = Chains(
            memory.array(count + 1, np.int64),
            memory.array(length, np.int32),
            memory.array(length, np.int64),
        )
        job.call(walk_chains, label, links, chains, job.progress)
        np.copyto(label, GONE, where=links.neighbours[::2] >= 0)
    return chains
