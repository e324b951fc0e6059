"""All minimum cuts of a connected graph, as a cactus (Dinitz, Karzanov and Lomonosov, 1976).

Minimum cuts cross only inside a *cycle*: a ring of parts, each joined to the next by half the
minimum, of which every run is a side. A largest family without crossings holds each cycle as nested
pairs of halves. Two halves that are runs of one cycle show it by being joined only at their tips,
so one pass puts the cycles together. In the final order of the vertices, every side is a range.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bigkecc.mincut.contraction import contract_or_refuse, contracting_bytes, kecc_leaders
from bigkecc.mincut.laminar import Family, laminar_family
from bigkecc.runtime.arrays import Bytes, Int32Array
from bigkecc.runtime.casts import widened
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.store.store import Store

_VERTEX_BYTES = 250
"""For two nodes of the family, their layout, and the sorting of their ranges."""


class _Layout(NamedTuple):
    """By node of a `Family`. All but `size` start as -1."""

    size: Int32Array
    start: Int32Array
    filled: Int32Array
    cycle: Int32Array
    """The node whose run this is a part of."""
    tips: Int32Array
    """Two each: the first and the last part of its run."""
    beside: Int32Array
    """Two each: the parts next to it, in no order."""
    reach: Int32Array
    """Two each: the first and the last place at which an edge leaves for the other half."""


@inline
def _lay_out(family: Family, layout: _Layout) -> None:
    start, beside, root = layout.start, layout.beside, len(family.parent) - 1
    start[root] = layout.filled[root] = 0
    for node in range(root - 1, -1, -1):
        part, before = layout.tips[2 * node], -1
        if part >= 0 and not family.is_side[node]:
            continue  # its parts belong to a longer run
        if layout.cycle[node] < 0:
            start[node] = layout.filled[family.parent[node]]
            layout.filled[family.parent[node]] += layout.size[node]
        at = layout.filled[node] = start[node]
        while part >= 0:
            start[part], layout.cycle[part], at = at, node, at + layout.size[part]
            part, before = beside[2 * part + (beside[2 * part] == before)], part


@inline
def _facing_tips(family: Family, layout: _Layout, half: int) -> tuple[int, int]:
    """The parts of a half that are nearest to the other half, and farthest from it."""
    for tip in range(2 * half, 2 * half + 2):
        part, first, last = layout.tips[tip], layout.reach[2 * half], layout.reach[2 * half + 1]
        if (
            part >= 0
            and layout.start[part] <= first <= last < layout.start[part] + layout.size[part]
        ):
            family.is_side[half] = 0
            return widened(part), widened(layout.tips[tip ^ 1])
    return half, half


@kernel
def find_cycles(family: Family, layout: _Layout) -> None:
    """A side that is only a run of a longer cycle loses its flag."""
    start, reach, beside = layout.start, layout.reach, layout.beside
    for node in range(len(family.parent) - 1):
        layout.size[family.parent[node]] += layout.size[node]
    _lay_out(family, layout)
    for arc, v in enumerate(family.ends):
        node = family.joins[arc >> 1]
        if node >= 0:
            half = family.halves[2 * node]
            if not start[half] <= start[v] < start[half] + layout.size[half]:
                half = family.halves[2 * node + 1]
            if not 0 <= reach[2 * half] <= start[v]:
                reach[2 * half] = start[v]
            reach[2 * half + 1] = max(reach[2 * half + 1], start[v])
    for node in range(len(family.parent)):
        if family.halves[2 * node] >= 0:
            one, layout.tips[2 * node] = _facing_tips(family, layout, family.halves[2 * node])
            other, far = _facing_tips(family, layout, family.halves[2 * node + 1])
            layout.tips[2 * node + 1] = far
            beside[2 * one + (beside[2 * one] >= 0)] = other
            beside[2 * other + (beside[2 * other] >= 0)] = one
    _lay_out(family, layout)


def cactus_bytes(store: Store) -> int:
    """Enough even if every vertex is the side of a minimum cut."""
    return contracting_bytes(store) + _VERTEX_BYTES * store.num_vertices


class Cactus:
    """Each minimum cut is one range of places: a side that nothing crosses, or a run of parts."""

    def __init__(self, store: Store, value: int, job: Job) -> None:
        leader = kecc_leaders(store, value + 1, job)
        graph, group = contract_or_refuse(store, leader, "all minimum cuts", job)
        del leader
        family = laminar_family(graph, value, job)
        del graph
        job.prepare(find_cycles)
        nodes, new = len(family.parent), job.memory.array
        layout = _Layout(
            new(nodes, np.int32), *(new(each * nodes, np.int32, -1) for each in (1, 1, 1, 2, 2, 2))
        )
        with (
            job.memory.reserve(12 * len(group) + 64 * nodes, "all minimum cuts"),
            job.phase("cactus"),
        ):
            layout.size[:] = np.bincount(group, minlength=nodes)
            job.call(find_cycles, family, layout)
            ranges = np.column_stack([layout.start, layout.start + layout.size])
            parts = np.flatnonzero(layout.cycle >= 0)
            parts = parts[np.lexsort((layout.start[parts], layout.cycle[parts]))]
            self._place, self._sides = layout.start[group], ranges[family.is_side != 0]
            self._parts = ranges[parts]
            """Cycle by cycle, in their order."""
            self._lengths = np.unique(layout.cycle[parts], return_counts=True)[1]
        job.memory.attach(self, self._place.nbytes + 2 * ranges.nbytes, "all minimum cuts")
        # Single parts and whole runs are among the sides.
        self.count = len(self._sides) + int((self._lengths * (self._lengths - 1) // 2 - 1).sum())

    def _side(self, start: int, stop: int) -> Bytes:
        return ((start <= self._place) & (self._place < stop)).view(np.uint8)

    def sides(self) -> Iterator[Bytes]:
        for start, stop in self._sides:
            yield self._side(start, stop)
        for stop, length in zip(self._lengths.cumsum(), self._lengths, strict=True):
            parts = self._parts[stop - length : stop]
            for first, last in itertools.combinations(range(length), 2):
                if last - first < length - 1:
                    yield self._side(parts[first, 0], parts[last, 1])

    def most_balanced(self) -> Bytes:
        """Of the runs that start at a part, only the two nearest to half the graph can be best."""
        size, (starts, stops) = len(self._place), self._parts.T
        cycle_end = np.repeat(self._lengths.cumsum() - 1, self._lengths)
        shift = 2 * size * cycle_end
        beyond = np.searchsorted(stops + shift, starts + shift + size // 2)
        runs = (
            np.column_stack([starts, stops[np.clip(last, np.arange(len(starts)), cycle_end)]])
            for last in (beyond - 1, beyond)
        )
        ranges = np.concatenate([self._sides, *runs])
        lengths = ranges[:, 1] - ranges[:, 0]
        return self._side(*ranges[np.minimum(lengths, size - lengths).argmax()])
