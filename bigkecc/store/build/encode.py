"""Fourth phase: gather a bucket's arcs from every run, collapse the repeats and encode its parts.

A bucket that fits is sorted. One that does not is a single hub, and is collapsed through an array
over all vertices instead, so no number of rows at one vertex can outgrow O(vertices) memory.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.build.plan import Plan, bytes_per_arc
from bigkecc.store.build.spill import SpillReader, is_whole, write_spill
from bigkecc.store.group import checksum
from bigkecc.store.store import PART_COLUMNS
from bigkecc.structures import codec
from bigkecc.structures.sorting import sort_keys

_BOTH_WAYS = 3


class Rows(NamedTuple):
    """The simple lists of a bucket's vertices."""

    degrees: Int32Array
    targets: Int32Array
    capacities: Int64Array
    """Empty without capacities."""


class Encoded(NamedTuple):
    """Some parts, with their vertices, bytes and arcs counted from 0."""

    data: Bytes
    ends: Int64Array
    parts: Int64Array
    """Rows of the store's array of that name."""
    arcs: int


@kernel
def collapse_sorted(arcs: Int64Array, first_vertex: int, rows: Rows) -> int:
    """Merge equal neighbours in place; give how many arcs were named both ways round."""
    count, previous, ways, both_ways = 0, -2, 0, 0
    for at in range(len(arcs)):
        arc = arcs[at]
        fresh = (arc >> 1) != (previous >> 1)
        before = 0 if fresh else ways
        ways = before | (1 << (arc & 1))
        both_ways += (ways == _BOTH_WAYS) & (before != _BOTH_WAYS)
        count += fresh
        rows.degrees[(arc >> 32) - first_vertex] += fresh
        rows.targets[count - 1] = (arc >> 1) & 0x7FFFFFFF
        if len(rows.capacities):
            rows.capacities[count - 1] = rows.capacities[at] + (
                0 if fresh else rows.capacities[count - 1]
            )
        previous = arc
    return both_ways


@kernel
def mark_targets(arcs: Int64Array, capacities: Int64Array, ways: Bytes, sums: Int64Array) -> None:
    for at in range(len(arcs)):
        target = (arcs[at] >> 1) & 0x7FFFFFFF
        ways[target] |= 1 << (arcs[at] & 1)
        if len(sums):
            sums[target] += capacities[at]


@kernel
def collapse_marked(ways: Bytes, rows: Rows) -> int:
    """Like `collapse_sorted`, for one vertex whose capacities are indexed by target."""
    count = both_ways = 0
    for target in range(len(ways)):
        if ways[target]:
            rows.targets[count] = target
            if len(rows.capacities):
                rows.capacities[count] = rows.capacities[target]
            count += 1
            both_ways += ways[target] == _BOTH_WAYS
    rows.degrees[0] = count
    return both_ways


@kernel
def encode_part(
    rows: Rows,
    weighted: bool,
    start: tuple[int, int],
    data: Bytes,
    ends: Int64Array,
    gaps: Int64Array,
) -> tuple[int, int]:
    """Encode lists from `start`, an arc and a byte; give the next arc and the largest strength."""
    arc, at = start
    strongest = 0
    for v in range(len(rows.degrees)):
        stop = arc + rows.degrees[v]
        at = codec.encode(data, at, weighted, rows.targets, rows.capacities, (arc, stop), gaps)
        ends[v] = at
        strength = 0 if weighted else stop - arc
        for index in range(arc, stop if weighted else arc):
            strength += rows.capacities[index]
        strongest = max(strongest, strength)
        arc = stop
    return arc, strongest


def encode_rows(rows: Rows, starts: list[int], weighted: bool, job: Job) -> Encoded:
    """`starts` has the first row of each part, then the end."""
    room = codec.most_bytes(len(rows.degrees), int(rows.degrees.sum()), weighted)
    data, ends = np.empty(room, np.uint8), np.empty(len(rows.degrees), np.int64)
    parts = np.empty((len(starts) - 1, PART_COLUMNS), np.int64)
    gaps, arc, at = np.empty(codec.BLOCK, np.int64), 0, 0
    for part, (first, stop) in enumerate(itertools.pairwise(starts)):
        lists = rows._replace(degrees=rows.degrees[first:stop])
        next_arc, strongest = encode_part(lists, weighted, (arc, at), data, ends[first:stop], gaps)
        code = checksum(data[at : ends[stop - 1]])
        parts[part] = first, at, arc, lists.degrees.max(), strongest, code
        arc, at = next_arc, int(ends[stop - 1])
        job.checkpoint()
    return Encoded(data[:at], ends, parts, arc)


def _is_hub(plan: Plan, bucket: int) -> bool:
    first, *_, stop = plan.bucket_parts(bucket)
    return stop - first == 1 and plan.bucket_arcs(bucket) > plan.unit_arcs


def bucket_bytes(plan: Plan, bucket: int) -> int:
    """The most memory that `encode_bucket` takes."""
    first, *_, stop = plan.bucket_parts(bucket)
    if not _is_hub(plan, bucket):
        return plan.bucket_arcs(bucket) * bytes_per_arc(plan.weighted) + 20 * (stop - first)
    largest_run = 2 * max(sum(plan.run_rows(run)) for run in plan.runs)
    return plan.vertices * (22 if plan.weighted else 6) + 16 * largest_run


def _run_readers(plan: Plan, job: Job) -> Iterator[SpillReader]:
    for run in plan.runs:
        job.checkpoint()
        with SpillReader(plan.file("arcs", run)) as reader:
            yield reader


def _sort_bucket(plan: Plan, bucket: int, job: Job) -> tuple[Rows, int]:
    first, *_, stop = plan.bucket_parts(bucket)
    size, filled = plan.bucket_arcs(bucket), 0
    arcs, capacities = np.empty(size, np.int64), np.empty(size * plan.weighted, np.int64)
    for reader in _run_readers(plan, job):
        if plan.weighted:
            reader.read(len(plan.buckets) + bucket, np.int64, capacities[filled:])
        filled += len(reader.read(bucket, np.int64, arcs[filled:]))
    arcs, capacities = arcs[:filled], capacities[:filled]
    sort_keys(arcs, capacities, ignored=1)
    # Targets overwrite the arcs, always behind the one being read.
    rows = Rows(np.zeros(stop - first, np.int32), arcs.view(np.int32), capacities)
    return rows, collapse_sorted(arcs, first, rows)


def _gather_hub(plan: Plan, bucket: int, job: Job) -> tuple[Rows, int]:
    ways = np.zeros(plan.vertices, np.uint8)
    sums = np.zeros(plan.vertices * plan.weighted, np.int64)
    for reader in _run_readers(plan, job):
        capacities = reader.read(len(plan.buckets) + bucket, np.int64)
        mark_targets(reader.read(bucket, np.int64), capacities, ways, sums)
    rows = Rows(np.zeros(1, np.int32), np.empty(np.count_nonzero(ways), np.int32), sums)
    return rows, collapse_marked(ways, rows)


def encode_bucket(plan: Plan, bucket: int, job: Job) -> None:
    """Write the bucket's bytes, list ends and part rows. Does nothing if they are already there."""
    if is_whole(plan.file("lists", bucket)):
        return
    rows, both_ways = (_gather_hub if _is_hub(plan, bucket) else _sort_bucket)(plan, bucket, job)
    starts = plan.bucket_parts(bucket)
    data, ends, parts, arcs = encode_rows(
        rows, [start - starts[0] for start in starts], plan.weighted, job
    )
    counts = np.array([arcs, both_ways], np.int64)
    write_spill(plan.file("lists", bucket), [data, ends, parts, counts], plan.durable)
