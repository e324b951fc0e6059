"""Do some of a plan's runs or buckets on a job's threads, within its budget.

One job may do them all, or each of many machines a few. Any task may be done twice, even at once.
"""

import itertools
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bigkecc.runtime.job import Job
from bigkecc.store.build import distribute, encode, reorder
from bigkecc.store.build.assemble import assemble
from bigkecc.store.build.plan import Plan, bytes_per_arc
from bigkecc.store.build.spill import DamagedSpillError, SpillReader, is_whole
from bigkecc.store.group import Group
from bigkecc.store.group_writer import GroupWriter
from bigkecc.store.store import Store

_DRAFT, _ORDERED = "store", "ordered"


def draft_writer(work: Path, job: Job) -> GroupWriter:
    return GroupWriter(work / _DRAFT, job.limits.checksum_bytes)


def _workers(size: int, job: Job) -> int:
    job.memory.require(size, "sorting the arcs")
    return min(job.threads, job.memory.free // max(size, 1))


def distribute_runs(plan: Plan, runs: Sequence[int], job: Job) -> None:
    for share, its_runs in itertools.groupby(runs, plan.share_of):
        _distribute_share(plan, share, list(its_runs), job)


def _distribute_share(plan: Plan, share: int, runs: list[int], job: Job) -> None:
    with SpillReader(plan.file("numbers", share)) as numbers:
        final_number = numbers.read(0, np.int32, job.memory.array(plan.vertices, np.int32, None))
    rows = {run: sum(plan.run_rows(run)) for run in runs}

    def task(_worker: int, run: int) -> None:
        try:
            distribute.distribute_run(plan, run, final_number, job)
        except DamagedSpillError:
            # Another attempt may have finished meanwhile, and deleted the pairs.
            if not is_whole(plan.file("arcs", run)):
                raise
        job.advance(rows[run])

    job.map(task, runs, _workers(2 * max(rows.values()) * bytes_per_arc(plan.weighted), job))


def encode_buckets(plan: Plan, buckets: Sequence[int], job: Job) -> None:
    def task(_worker: int, bucket: int) -> None:
        encode.encode_bucket(plan, bucket, job)
        job.advance(plan.bucket_arcs(bucket))

    job.memory.measure()
    sizes = {bucket: encode.bucket_bytes(plan, bucket) for bucket in buckets}
    each = job.memory.free // job.threads
    for large in (True, False):
        if chosen := [bucket for bucket in buckets if (sizes[bucket] > each) == large]:
            job.map(task, chosen, _workers(max(sizes[bucket] for bucket in chosen), job))


def discard_arcs(plan: Plan, job: Job) -> None:
    """Free the disk, once every bucket is encoded."""
    job.map(lambda _, run: plan.file("arcs", run).unlink(missing_ok=True), plan.runs)


def assemble_store(plan: Plan, work: Path, job: Job) -> None:
    """The draft keeps the numbers that the plan knows, so that a later run can still resume."""
    writer, ordered = (
        draft_writer(work, job),
        GroupWriter(work / _ORDERED, job.limits.checksum_bytes),
    )
    writer.entries = dict(plan.arrays)
    shutil.rmtree(ordered.draft, ignore_errors=True)
    with job.phase("assemble", sum(plan.part_arcs)):
        job.call(assemble, plan, writer, job)
    store = Store(Group(writer.draft))
    if job.needs_locality and reorder.needs_regions(store, job):
        reorder.write_in_regions(store, ordered, job)


def finished_store(work: Path) -> Path:
    """Where `assemble_store` left its result."""
    return work / (_ORDERED if (work / _ORDERED).exists() else _DRAFT)
