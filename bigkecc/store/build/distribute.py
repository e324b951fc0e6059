"""Third phase: turn a run of spilled pairs into arcs, grouped by the bucket of their source.

An arc is one int64 that sorts by source, then target: the source in the high half, then the target,
then a bit that is set if the row named them the other way round.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.intrinsics import bit_length, prefetch
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import inline, kernel
from bigkecc.store.build.plan import Plan
from bigkecc.store.build.spill import SpillReader, is_whole, write_spill

_AHEAD = 32
_PRECISION = 10


class Buckets(NamedTuple):
    starts: Int64Array
    """Each bucket's first vertex, then the number of vertices."""
    guesses: Int32Array
    """A bucket at or before a vertex's, by its leading bits: hubs crowd the low numbers."""


def _buckets(plan: Plan) -> Buckets:
    starts = np.array([plan.part_starts[part] for part in plan.bucket_starts], np.int64)
    cells = np.arange(32 << _PRECISION)
    lowest = (cells & ((1 << _PRECISION) - 1)) << (cells >> _PRECISION)
    return Buckets(starts, (np.searchsorted(starts, lowest, "right") - 1).astype(np.int32))


@inline
def _bucket_of(buckets: Buckets, v: int) -> int:
    shift = bit_length(v >> _PRECISION)
    bucket = buckets.guesses[(shift << _PRECISION) | (v >> shift)]
    while v >= buckets.starts[bucket + 1]:
        bucket += 1
    return bucket


@kernel
def renumber(ends: Int32Array, final_number: Int32Array) -> None:
    for row in range(len(ends)):
        if row + _AHEAD < len(ends):
            prefetch(final_number, ends[row + _AHEAD])
        ends[row] = final_number[ends[row]]


@kernel
def count_arcs(
    sources: Int32Array, targets: Int32Array, buckets: Buckets, sizes: Int64Array
) -> None:
    for row in range(len(sources)):
        sizes[_bucket_of(buckets, sources[row])] += sources[row] != targets[row]


@kernel
def place_arcs(
    rows: tuple[Int32Array, Int32Array, Int64Array],
    flipped: int,
    buckets: Buckets,
    cursors: Int64Array,
    placed: tuple[Int64Array, Int64Array],
) -> None:
    sources, targets, capacities = rows
    for row in range(len(sources)):
        if sources[row] != targets[row]:
            bucket = _bucket_of(buckets, sources[row])
            at = cursors[bucket]
            cursors[bucket] = at + 1
            prefetch(placed[0], at + 16)
            placed[0][at] = (sources[row] << 32) | (targets[row] << 1) | flipped
            if len(capacities):
                placed[1][at] = capacities[row]


def distribute_run(plan: Plan, run: int, final_number: Int32Array, job: Job) -> None:
    """Write the run's arcs, then delete its pairs. Does nothing if the arcs are already there."""
    pair_files = plan.pair_files(run)
    if not is_whole(plan.file("arcs", run)):
        buckets, sizes = _buckets(plan), np.zeros(len(plan.buckets), np.int64)
        directions = []
        for path in pair_files:
            with SpillReader(path) as pairs:
                sources, targets = pairs.read(0, np.int32), pairs.read(1, np.int32)
                capacities = pairs.read(2, np.int64) if plan.weighted else np.empty(0, np.int64)
            renumber(sources, final_number)
            renumber(targets, final_number)
            directions.append(((sources, targets, capacities), 0))
            if plan.mirrored:
                directions.append(((targets, sources, capacities), 1))
            job.checkpoint()
        for rows, _ in directions:
            count_arcs(rows[0], rows[1], buckets, sizes)
        stops = np.cumsum(sizes)
        cursors, total = stops - sizes, int(sizes.sum())
        placed = np.empty(total, np.int64), np.empty(total * plan.weighted, np.int64)
        for rows, flipped in directions:
            place_arcs(rows, flipped, buckets, cursors, placed)
            job.checkpoint()
        arrays = [piece for array in placed for piece in np.split(array, stops[:-1])]
        write_spill(plan.file("arcs", run), arrays, plan.durable)
    for path in pair_files:
        path.unlink(missing_ok=True)
