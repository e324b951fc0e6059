"""Nested partitions of the vertices, one for each k, as an order with a number in each gap.

The vertices stand in an order in which every set of every partition is a run. Two neighbours in the
order share a set up to the k in the gap between them, so any two vertices do up to the least gap
between them. A cut tree's k-classes and a hierarchy's kECCs are both kept this way.
"""

import functools
from typing import Any

import numpy as np

from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.intrinsics import prefetch
from bigkecc.runtime.job import Job, start_job
from bigkecc.runtime.kernel import kernel
from bigkecc.store import components
from bigkecc.store.components import Components, components_from_labels
from bigkecc.store.digest import graph_record
from bigkecc.store.group import Group, damaged
from bigkecc.store.group_writer import GroupWriter
from bigkecc.store.ids import VertexIds, is_single
from bigkecc.store.store import Units
from bigkecc.structures.range_minimum import (
    RangeMinimum,
    minimum,
    new_range_minimum,
    range_minimum_bytes,
)

_AHEAD = 16
_DENSE = 4
_FEW_PAIRS = 16
_STEP = 1 << 16


@kernel
def least_gaps(
    gaps: RangeMinimum, first: Int32Array, second: Int32Array, least: Int64Array
) -> None:
    for row in range(len(least)):
        if row + _AHEAD < len(least):
            for end in (first[row + _AHEAD], second[row + _AHEAD]):
                prefetch(gaps.values, end - 8)
                prefetch(gaps.values, end + 8)
        least[row] = minimum(gaps, min(first[row], second[row]), max(first[row], second[row]))


@kernel
def label_runs(
    place: Int32Array, gaps: Int64Array, k: int, runs: Int32Array, label: Int32Array
) -> None:
    count = 0
    for at in range(len(runs)):
        joined_before = at > 0 and gaps[at - 1] >= k
        starts_run = not joined_before and at < len(gaps) and gaps[at] >= k
        count += starts_run
        runs[at] = count - 1 if joined_before or starts_run else -1
    for v in range(len(place)):
        label[v] = runs[place[v]]


class Nesting:
    """`place[v]` is where v stands; `gaps[i]`, in stored capacities, lies after place i."""

    def __init__(self, ids: VertexIds, units: Units, place: Int32Array, gaps: Int64Array) -> None:
        self.ids, self.units, self.place, self.gaps = ids, units, place, gaps
        self._index: RangeMinimum | None = None

    @classmethod
    def load(cls, group: Group) -> "Nesting":
        ids, units = VertexIds(group), Units(group.header["weight_scale"])
        return cls(ids, units, group["place"].check(), group["gaps"].check())

    def save(self, writer: GroupWriter, job: Job) -> dict[str, Any]:
        """Add the ids and the order to a group; give the attributes that `load` needs."""
        self.ids.copy_to(writer, job)
        writer.write("place", self.place)
        writer.write("gaps", self.gaps)
        attributes = {"vertices": self.ids.count, "weight_scale": self.units.scale}
        record = graph_record(self.ids.group, job)
        return attributes if record is None else attributes | {"graph": record}

    def verify(self) -> None:
        count, seen = self.ids.count, np.zeros(self.ids.count, bool)
        sound = len(self.place) == count and len(self.gaps) == max(count - 1, 0)
        if sound and self.place.min(initial=0) >= 0 and self.place.max(initial=-1) < count:
            seen[self.place] = True
        if not (sound and seen.all() and self.gaps.min(initial=0) >= 0):
            raise damaged(
                self.ids.group.path, "place and gaps do not describe an order of all vertices"
            )

    def order(self) -> Int32Array:
        """The vertex at each place."""
        order = np.empty(len(self.place), np.int32)
        order[self.place] = np.arange(len(order), dtype=np.int32)
        return order

    def pair_bytes(self) -> int:
        """What answering many pairs takes, beside the pairs."""
        return range_minimum_bytes(len(self.gaps))

    def between(self, first: Int32Array, second: Int32Array) -> Int64Array:
        """For pairs of different vertex numbers, the largest k at which each shares a set."""
        if len(first) and (same := first == second).any():
            vertex = self.ids.values(first[same][:1]).tolist()[0]
            raise UsageError(f"connectivity needs two different vertices, and both are {vertex!r}")
        least = np.empty(len(first), np.int64)
        if self._index is None and len(first) <= _FEW_PAIRS:
            ends = np.sort([self.place[first], self.place[second]], axis=0).T
            least[:] = [self.gaps[start:stop].min() for start, stop in ends]
            return least
        self._index = self._index or new_range_minimum(self.gaps)
        for start in range(0, len(least), _STEP):
            rows = slice(start, start + _STEP)
            least_gaps(
                self._index,
                self.place.take(first[rows]),
                self.place.take(second[rows]),
                least[rows],
            )
        return least

    @functools.cached_property
    def _place_by_id(self) -> tuple[int, Int32Array] | None:
        """For ids that fill much of their range: an offset, and places by id, -1 at both ends."""
        if self.ids.kind != "int64" or not self.ids.count:
            return None
        ids = self.ids.take(np.arange(self.ids.count))
        low, high = int(ids.min()) - 1, int(ids.max()) + 1
        if high - low > _DENSE * self.ids.count or abs(low) > 2**62:
            return None
        table = np.full(high - low + 1, -1, np.int32)
        table[ids - low] = self.place
        return low, table

    def _between_dense(self, u: Any, v: Any) -> Int64Array | None:
        """The short way for many pairs of dense ids. None if it does not apply or a pair is bad."""
        if not all(
            isinstance(end, np.ndarray) and end.dtype.kind == "i" and end.ndim == 1
            for end in (u, v)
        ):
            return None
        if not len(u) == len(v) >= self.ids.count or self._place_by_id is None:
            return None
        (low, table), least = self._place_by_id, np.empty(len(u), np.int64)
        index = self._index = self._index or new_range_minimum(self.gaps)

        def answer(_worker: int, start: int) -> bool:
            rows = slice(start, start + _STEP)
            first, second = (table.take(end[rows] - np.int64(low), mode="clip") for end in (u, v))
            if min(first.min(), second.min()) < 0 or (first == second).any():
                return False
            least_gaps(index, first, second, least[rows])
            return True

        with start_job() as job:
            return least if all(job.map(answer, range(0, len(least), _STEP))) else None

    def connectivity(self, u: Any, v: Any) -> Any:
        """`between` for ids, each one or an array, in the input's units."""
        if (least := self._between_dense(u, v)) is not None:
            return self.units.report(least)
        ends: list[Array] = [self.ids.vertices([end] if is_single(end) else end) for end in (u, v)]
        if len(ends[0]) != len(ends[1]) and not (is_single(u) or is_single(v)):
            raise UsageError(
                f"got {len(ends[0]):,} first vertices and {len(ends[1]):,} second ones"
            )
        values = self.units.report(self.between(*np.broadcast_arrays(*ends)))
        return values.item() if is_single(u) and is_single(v) else values

    def sets(self, k: Any) -> Components:
        """The sets of two or more vertices at k, which is in the input's units."""
        threshold = self.units.threshold(k)
        with start_job() as job:
            job.prepare(label_runs, components)
            runs, label = (job.memory.array(len(self.place), np.int32, None) for _ in range(2))
            job.call(label_runs, self.place, self.gaps, threshold, runs, label)
            del runs
            return components_from_labels(self.ids, label, job)
