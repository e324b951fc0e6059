"""The hierarchy as a log of its merges, and from that the order in which every kECC is a run."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.build.spill import SpillReader, write_spill

JOIN_BYTES = 16


class Joins(NamedTuple):
    """At `k[i]` the supervertex of `leader[i]` joins that of `into[i]`, a lower vertex.

    The joins into any one supervertex come by falling k.
    """

    leader: Int32Array
    into: Int32Array
    k: Int64Array


def new_joins(count: int, job: Job) -> Joins:
    return Joins(*(job.memory.array(count, kind, None) for kind in (np.int32, np.int32, np.int64)))


@kernel
def mask_unchanged(before: Int32Array, after: Int32Array, joining: Int32Array) -> int:
    """Copy `before`, with the supervertices that do not merge settled; give the number of joins."""
    count = 0
    for v in range(len(after)):
        joining[v] = 0
        if before[v] == v and after[v] != v:
            joining[after[v]], count = 1, count + 1
    for v in range(len(after) - 1, -1, -1):
        joining[v] = before[v] if joining[after[v]] else ~before[v]
    return count


def joins_between(before: Int32Array, after: Int32Array, k: int, step: int) -> Iterator[Joins]:
    """The joins between two arrays of leaders, all at one k, in batches."""
    for start in range(0, len(after), step):
        here = np.arange(start, min(start + step, len(after)), dtype=np.int32)
        rows = slice(start, start + len(here))
        moved = here[(before[rows] == here) & (after[rows] != here)]
        yield Joins(moved, after[moved], np.full(len(moved), k))


@kernel
def append_runs(joins: Joins, place: Int32Array) -> None:
    """`place` holds a leader's size, and from its join on its complemented distance from `into`."""
    for row in range(len(joins.k)):
        leader, into = joins.leader[row], joins.into[row]
        place[leader], place[into] = ~place[into], place[into] + place[leader]


@kernel
def place_components(place: Int32Array) -> None:
    filled = 0
    for v in range(len(place)):
        if place[v] >= 0:
            place[v], filled = filled, filled + place[v]


@kernel
def place_runs(joins: Joins, place: Int32Array, gaps: Int64Array) -> None:
    for row in range(len(joins.k) - 1, -1, -1):
        leader = joins.leader[row]
        place[leader] = place[joins.into[row]] + ~place[leader]
        gaps[place[leader] - 1] = joins.k[row]


class JoinLog:
    """The joins of each band. They wait on the disk if the budget is tight."""

    def __init__(self, vertices: int, job: Job) -> None:
        self._vertices, self._job = vertices, job
        self._bands: dict[int, list[Joins | Path]] = {}
        self._spill = job.scratch() if 8 * JOIN_BYTES * vertices > job.memory.free else None

    def add(self, lowest_k: int, joins: Joins) -> None:
        """Threads may add to different bands at once, in any order."""
        batches, step = self._bands.setdefault(lowest_k, []), self._job.limits.batch_rows
        if not self._spill:
            batches.append(joins)
            return
        for start in range(0, len(joins.k), step):
            batches.append(path := self._spill / f"joins-{lowest_k}-{len(batches)}")
            write_spill(path, [column[start : start + step] for column in joins])

    def _batches(self) -> list[Joins | Path]:
        return [batch for k in sorted(self._bands, reverse=True) for batch in self._bands[k]]

    def all(self, count: int) -> Joins:
        """A copy of all the joins so far, in an order in which they can be added as one band."""
        whole, at = new_joins(count, self._job), 0
        for batch in map(_read, self._batches()):
            rows = slice(at, at + len(batch.k))
            whole.leader[rows], whole.into[rows], whole.k[rows] = batch
            at += len(batch.k)
        return whole

    def put_in_order(self) -> tuple[Int32Array, Int64Array]:
        """The `place` and `gaps` of a `Nesting`: each supervertex follows the one that it joins."""
        job, batches, self._bands = self._job, self._batches(), {}
        place = job.memory.array(self._vertices, np.int32, 1)
        gaps = job.memory.array(max(self._vertices - 1, 0), np.int64)
        for batch in batches:
            job.call(append_runs, _read(batch), place)
        job.call(place_components, place)
        for batch in reversed(batches):
            job.call(place_runs, _read(batch), place, gaps)
        return place, gaps


def _read(batch: Joins | Path) -> Joins:
    if isinstance(batch, Joins):
        return batch
    with SpillReader(batch) as file:
        return Joins(file.read(0, np.int32), file.read(1, np.int32), file.read(2, np.int64))
