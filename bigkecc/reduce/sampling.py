"""Stream the edges into shared disjoint sets on all threads, without reading most of them.

A first pass takes two arcs of each vertex, which on most graphs makes one giant set. In a second,
a vertex reads on only until it is in that set: an edge that neither end reads lies inside it
(Afforest: Sutton, Ben-Nun and Barak, 2018). Both passes go through the store in order.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.store.lists import Lists, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import (
    EVERYTHING,
    Adjacency,
    capacity,
    expect_targets,
    open_below,
)
from bigkecc.structures.codec import BLOCK
from bigkecc.structures.disjoint_sets import find

_FEW_ARCS = 2
_SAMPLED_VERTICES = 1024


class Scan(NamedTuple):
    """One pass over one span."""

    start: int
    stop: int
    label: Int32Array
    """Empty, or only edges inside one label that is not negative count."""
    first_arc: int
    stop_arc: int
    """The pass takes this range of each list."""
    giant: int
    """A vertex of the set whose members need only their first few arcs."""


@inline
def must_read(scan: Scan, v: int, arc: int, in_giant: bool) -> bool:
    return (arc < _FEW_ARCS or not in_giant) and (len(scan.label) == 0 or scan.label[v] >= 0)


@inline
def is_live(graph: Adjacency, scan: Scan, v: int, arc: int) -> bool:
    """Whether an arc of v has capacity and stays inside v's label."""
    inside = len(scan.label) == 0 or scan.label[graph.targets[arc]] == scan.label[v]
    return inside and capacity(graph, arc) > 0


@inline
def open_more(graph: Adjacency, scan: Scan, sets: Int32Array, v: int, done: int) -> int:
    """Open v's first block of arcs, or else the rest; give their end, or `done` if none is left."""
    if done != 0 and done != BLOCK:
        return done
    stop = min(open_below(graph, v, len(sets), EVERYTHING if done else BLOCK)[1], scan.stop_arc)
    expect_targets(graph, max(done, scan.first_arc), stop, sets)
    return stop


@kernel
def find_leaders(sets: Int32Array, vertices: Int32Array) -> None:
    for row, v in enumerate(vertices):
        vertices[row] = find(sets, v)


def _giant(sets: Int32Array) -> int:
    sample = np.arange(0, len(sets), len(sets) // _SAMPLED_VERTICES + 1, dtype=np.int32)
    find_leaders(sets, sample)
    leaders, counts = np.unique(sample, return_counts=True)
    return int(leaders[counts.argmax()])


def scan_edges(
    store: Store,
    job: Job,
    phase: str,
    label: Int32Array | None,
    sets: Int32Array,
    step: Callable[[Adjacency, Scan], int],
) -> None:
    """Make both passes. `step` unites `sets`, and gives the number of arcs that it examined."""
    if not len(sets):
        return
    inside = np.empty(0, np.int32) if label is None else label

    def one_pass(lists: Lists, first_arc: int, stop_arc: int, giant: int) -> int:
        return sum(
            lists.stream(
                lambda _, graph, span: step(
                    graph, Scan(span.start, span.stop, inside, first_arc, stop_arc, giant)
                )
            )
        )

    with (
        open_lists(store, job, len(sets), streaming=True) as lists,
        job.phase(phase, 2 * lists.arcs),
    ):
        examined = one_pass(lists, 0, _FEW_ARCS, 0)
        examined += one_pass(lists, _FEW_ARCS, EVERYTHING, _giant(sets))
    job.figures["arcs_examined"] = job.figures.get("arcs_examined", 0) + examined
