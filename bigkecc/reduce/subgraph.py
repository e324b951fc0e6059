"""Copy what is left of a store into plain arrays, for algorithms that change their graph."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.lists import Span, lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import (
    EVERYTHING,
    Adjacency,
    capacity,
    list_length,
    open_prefix,
    plain_adjacency,
)


class Subgraph(NamedTuple):
    graph: Adjacency
    """Lists are ascending, and vertices keep the store's order."""
    vertices: Int32Array
    """The store's number of each vertex."""


@kernel
def copy_lists(
    graph: Adjacency,
    label: Int32Array,
    number: Int32Array,
    copy: Adjacency,
    filling: bool,
    start: int,
    stop: int,
) -> None:
    """Fill the lists of `copy`, or else set each offset to the length of the list before it."""
    offsets = copy.offsets
    for v in range(start, stop):
        if label[v] < 0:
            continue
        at = offsets[number[v]] if filling else 0
        first, last = open_prefix(graph, v, len(label), EVERYTHING)
        for arc in range(first, last):
            u = graph.targets[arc]
            if u < len(label) and label[u] == label[v] and capacity(graph, arc):
                if filling:
                    copy.targets[at] = number[u]
                    if copy.weighted:
                        copy.capacities[at] = capacity(graph, arc)
                at += 1
        if not filling:
            offsets[number[v] + 1] = at


@kernel
def note_lengths(graph: Adjacency, label: Int32Array, start: int, stop: int) -> None:
    for v in range(start, stop):
        if label[v] >= 0:
            label[v] = list_length(graph, v)


def _stream_live(
    store: Store, label: Int32Array, step: Callable[[Adjacency, Span], None], job: Job
) -> None:
    """One pass, which skips the spans where every label is negative."""
    with open_lists(store, job, len(label), streaming=True) as lists:
        spans = [span for span in lists.spans() if label[span.start : span.stop].max() >= 0]
        with job.phase("load", sum(span.arcs for span in spans)):
            lists.stream(lambda _, graph, span: step(graph, span), spans)


def degrees_of(store: Store, vertices: Int32Array, job: Job) -> Int32Array:
    """In the whole graph. The caller books the result."""
    degree = job.memory.array(int(vertices.max(initial=-1)) + 1, np.int32, -1)
    degree[vertices] = 0
    _stream_live(
        store, degree, lambda graph, span: note_lengths(graph, degree, span.start, span.stop), job
    )
    return degree[vertices]


def induced_subgraph(
    store: Store, label: Int32Array, job: Job, capacities: bool = True
) -> Subgraph:
    """The vertices whose label is not negative, and the edges of positive capacity inside a label.

    Refuses, naming a budget that would do, if the edges do not fit.
    """
    memory, weighted = job.memory, store.weighted and capacities
    number = memory.array(len(label), np.int32, None)
    np.cumsum(label >= 0, dtype=np.int32, out=number)
    vertices = memory.array(number[-1] if len(label) else 0, np.int32, None)
    number -= 1
    vertices[:] = np.flatnonzero(label >= 0)
    copy = plain_adjacency(memory.array(len(vertices) + 1, np.int64), np.empty(0, np.int32))

    def run(filling: bool) -> None:
        _stream_live(
            store,
            label,
            lambda graph, span: copy_lists(
                graph, label, number, copy, filling, span.start, span.stop
            ),
            job,
        )

    run(filling=False)
    arcs = int(np.cumsum(copy.offsets, out=copy.offsets)[-1])
    memory.require(
        arcs * (12 if weighted else 4) + lists_bytes(store, streaming=True),
        f"{arcs:,} arcs in memory",
    )
    amounts = memory.array(arcs, np.int64, None) if weighted else None
    copy = plain_adjacency(copy.offsets, memory.array(arcs, np.int32, None), amounts)
    run(filling=True)
    return Subgraph(copy, vertices)
