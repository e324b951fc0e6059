"""Run the phases of a conversion in order, resuming from whatever an earlier attempt finished.

Once the vertices are numbered, a plan is saved. From then on the work is a set of independent tasks
that each write one file atomically, so a task is done exactly if its file exists.
"""

import dataclasses
import hashlib
import importlib
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bigkecc._version import __version__
from bigkecc.formats.batch import EdgeSource
from bigkecc.runtime import files
from bigkecc.runtime.errors import ResourceError
from bigkecc.runtime.job import Job
from bigkecc.runtime.sizes import MIB
from bigkecc.store import group_writer
from bigkecc.store.build import distribute, encode, id_hash
from bigkecc.store.build.assemble import assemble
from bigkecc.store.build.intake import read_rows
from bigkecc.store.build.numbering import number_vertices
from bigkecc.store.build.plan import Plan, bytes_per_arc, choose_unit, group_sizes
from bigkecc.store.build.spill import SpillReader, write_spill
from bigkecc.store.group import Group
from bigkecc.store.group_writer import GroupWriter
from bigkecc.store.store import Store
from bigkecc.structures import sorting

LEAST_BYTES = 48 * MIB
"""What a conversion needs beside its source and the table of ids."""


def prepare(job: Job, *kernels: Any) -> None:
    importlib.import_module("zarr")  # now, so that the budget knows what it takes
    job.prepare(id_hash, distribute, encode, sorting, *kernels)


@dataclasses.dataclass
class Conversion:
    source: EdgeSource
    directed: bool = False
    multi: bool = False
    """Rows without a capacity have capacity 1, so that repeats add up."""
    extras: Callable[[GroupWriter], dict[str, Any]] | None = None
    """Adds arrays once the source has been read, and gives attributes to go with them."""

    def to_path(self, path: files.PathLike, force: bool, job: Job) -> Store:
        """Build a lasting store. Unfinished work stays beside it if the next run can use it."""
        with group_writer.claim(path, force) as target:
            work = group_writer.partial_directory(target)
            name = "bigkecc-spill-" + hashlib.sha256(os.fsencode(target)).hexdigest()[:16]
            spill = (job.tmp / name if job.tmp else work / "spill").absolute()
            try:
                self._build(work, spill, job)
                with job.phase("publish"):
                    group_writer.publish(work / "store", target, job)
            except BaseException as error:
                passing = isinstance(error, OSError | ResourceError) or not isinstance(
                    error, Exception
                )
                if not (passing and self.source.fingerprint and (work / "plan.json").exists()):
                    _discard(work, spill)
                raise
            job.call(_discard, work, spill)
            return Store(Group(path))

    def to_temporary(self, job: Job) -> Store:
        """Build a store that lasts as long as it, or a result from it, is in use."""
        directory = tempfile.TemporaryDirectory(
            prefix="bigkecc-", dir=job.tmp, ignore_cleanup_errors=True
        )
        work = Path(directory.name).absolute()
        try:
            self._build(work, work / "spill", job)
        except BaseException:
            directory.cleanup()
            raise
        shutil.rmtree(work / "spill")
        group = Group(work / "store")
        group.keep_alive = directory
        return Store(group)

    def _fingerprint(self, job: Job) -> str | None:
        shape = job.limits.part_arcs, job.limits.part_vertices, job.limits.checksum_bytes
        return self.source.fingerprint and repr(
            (__version__, self.source.fingerprint, self.directed, self.multi, shape)
        )

    def _can_resume(self, plan: Plan, writer: GroupWriter, job: Job) -> bool:
        same_input = plan.fingerprint is not None and plan.fingerprint == self._fingerprint(job)
        return same_input and Path(plan.spill).is_dir() and writer.holds(plan.arrays)

    def _build(self, work: Path, spill: Path, job: Job) -> None:
        prepare(job, *self.source.kernels)
        writer = GroupWriter(work / "store", job.limits.checksum_bytes)
        plan = Plan.load(work / "plan.json")
        if plan and self._can_resume(plan, writer, job):
            job.say("resuming from the work of an earlier run")
            job.figures["resumed"] = True
            writer.entries = dict(plan.arrays)
            for draft in Path(plan.spill).glob("*.draft"):
                draft.unlink()
        else:
            _discard(work, spill)
            writer.draft.mkdir(parents=True)
            spill.mkdir()
            plan = self._read_and_plan(writer, spill, job)
            plan.save(work / "plan.json")
        job.memory.measure()
        _distribute(plan, job)
        _encode(plan, job)
        with job.phase("assemble", sum(plan.part_arcs)):
            job.call(assemble, plan, writer, job)

    def _read_and_plan(self, writer: GroupWriter, spill: Path, job: Job) -> Plan:
        source = self.source
        weighted = source.weighted or self.multi
        arc_bytes = 16 if weighted else 8
        spill_per_row = (1 if self.directed else 2) * arc_bytes
        files.require_disk(spill, (source.expected_rows or 0) * spill_per_row, "conversion")
        with job.phase("read", source.total, source.unit):
            intake = read_rows(source, weighted, spill, job)
        rows, vertices = sum(intake.rows_per_file), intake.table.count
        # The pairs, which are on the disk already, go as the arcs come.
        files.require_disk(
            spill, rows * (spill_per_row - arc_bytes + 2) + 12 * vertices, "conversion"
        )
        files.require_disk(writer.draft, 2 * rows + 16 * vertices, "the store")
        notes = list(source.notes)
        if intake.table.mixed_signs:
            notes.append("ids are kept as text: some are negative and some are 2^63 or more")
        with job.phase("number"):
            numbering = job.call(number_vertices, intake.table, writer, job)
            job.call(write_spill, spill / "numbers-0", [numbering.final_number])
            intake.table.booking.resize(0)
            extra = job.call(self.extras, writer) if self.extras else {}
        unit = choose_unit(2 * rows, vertices, weighted, job)
        # A vertex takes about as much memory in a bucket as two arcs do.
        part_sizes = np.array(numbering.part_arcs, np.int64) + 2 * np.diff(numbering.part_starts)
        return Plan(
            fingerprint=self._fingerprint(job),
            spill=str(spill),
            weighted=weighted,
            mirrored=not self.directed or source.symmetric,
            rows_per_file=intake.rows_per_file,
            part_starts=numbering.part_starts,
            part_arcs=numbering.part_arcs,
            unit_arcs=unit,
            run_starts=group_sizes(intake.rows_per_file, unit // 2),
            bucket_starts=group_sizes(part_sizes.tolist(), unit),
            arrays=dict(writer.entries),
            attributes=extra
            | {
                "directed": self.directed,
                "weighted": weighted,
                "weight_scale": source.weight_scale,
                "source": {
                    "inputs": source.names,
                    "rows": rows + intake.self_loops,
                    "self_loops": intake.self_loops,
                    "skipped_rows": source.skipped_rows,
                    "notes": notes,
                },
            },
        )


def _discard(work: Path, spill: Path) -> None:
    """Delete unfinished work, the plan first, so that a kill in between resumes nothing."""
    older = Plan.load(work / "plan.json")
    (work / "plan.json").unlink(missing_ok=True)
    if older and Path(older.spill).name.startswith("bigkecc-spill-"):
        shutil.rmtree(older.spill, ignore_errors=True)
    shutil.rmtree(spill, ignore_errors=True)
    shutil.rmtree(work, ignore_errors=True)


def _workers(size: int, job: Job) -> int:
    job.memory.require(size, "sorting the arcs")
    return min(job.threads, job.memory.free // max(size, 1))


def _distribute(plan: Plan, job: Job) -> None:
    if all(plan.file("lists", bucket).exists() for bucket in plan.buckets):
        return
    final_number = job.memory.array(plan.vertices, np.int32, None)
    with SpillReader(plan.file("numbers")) as numbers:
        numbers.read(0, np.int32, final_number)
    rows = [sum(plan.run_rows(run)) for run in plan.runs]

    def task(_worker: int, run: int) -> None:
        distribute.distribute_run(plan, run, final_number, job)
        job.advance(rows[run])

    with job.phase("distribute", sum(rows), "rows"):
        job.map(
            task, plan.runs, _workers(2 * max(rows, default=0) * bytes_per_arc(plan.weighted), job)
        )


def _encode(plan: Plan, job: Job) -> None:
    def task(_worker: int, bucket: int) -> None:
        encode.encode_bucket(plan, bucket, job)
        job.advance(plan.bucket_arcs(bucket))

    job.memory.measure()
    sizes = [encode.bucket_bytes(plan, bucket) for bucket in plan.buckets]
    share = job.memory.free // job.threads
    with job.phase("encode", sum(plan.part_arcs)):
        for large in (True, False):
            chosen = [bucket for bucket in plan.buckets if (sizes[bucket] > share) == large]
            if chosen:
                job.map(task, chosen, _workers(max(sizes[bucket] for bucket in chosen), job))
        job.map(lambda _, run: plan.file("arcs", run).unlink(missing_ok=True), plan.runs)
