"""Run the phases of a conversion in order, resuming from whatever an earlier attempt finished.

Once the vertices are numbered, a plan is saved. From then on the work is a set of independent tasks
that each write one file atomically, so a task is done exactly if its file exists.
"""

import dataclasses
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bigkecc._version import __version__
from bigkecc.formats.batch import EdgeSource
from bigkecc.formats.inputs.urls import as_named
from bigkecc.runtime import files
from bigkecc.runtime.errors import ResourceError
from bigkecc.runtime.job import Job
from bigkecc.runtime.sizes import MIB
from bigkecc.store import group_writer
from bigkecc.store.build import distribute, encode, id_hash
from bigkecc.store.build.intake import Share, read_rows
from bigkecc.store.build.numbering import number_vertices
from bigkecc.store.build.plan import Hands, Plan
from bigkecc.store.build.planning import Facts, make_plan, require_room, spill_per_row
from bigkecc.store.build.spill import write_spill
from bigkecc.store.build.tasks import (
    assemble_store,
    discard_arcs,
    distribute_runs,
    draft_writer,
    encode_buckets,
    finished_store,
)
from bigkecc.store.group import Group
from bigkecc.store.group_writer import GroupWriter
from bigkecc.store.store import Store
from bigkecc.structures import sorting

LEAST_BYTES = 48 * MIB
"""What a conversion needs beside its source and the table of ids."""


def prepare(job: Job, *kernels: Any) -> None:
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
                self._build(work, spill, job, lasting=True)
                with job.phase("publish"):
                    group_writer.publish(finished_store(work), target, job)
            except BaseException as error:
                passing = isinstance(error, OSError | ResourceError) or not isinstance(
                    error, Exception
                )
                if not (passing and self.source.fingerprint and (work / "plan.json").exists()):
                    discard(work, spill)
                raise
            job.call(discard, work, spill)
            return Store(Group(path))

    def to_temporary(self, job: Job) -> Store:
        """Build a store that lasts as long as it, or a result from it, is in use."""
        work = Path(tempfile.mkdtemp(prefix="bigkecc-", dir=job.tmp)).absolute()
        try:
            self._build(work, work / "spill", job, lasting=False)
            shutil.rmtree(work / "spill")
            group = Group(finished_store(work))
        except BaseException:
            shutil.rmtree(work, ignore_errors=True)
            raise
        files.remove_with(group, work)
        group.temporary = True
        return Store(group)

    def _fingerprint(self, job: Job) -> str | None:
        shape = job.limits.part_arcs, job.limits.part_vertices, job.limits.checksum_bytes
        return self.source.fingerprint and repr(
            (__version__, self.source.fingerprint, self.directed, self.multi, shape)
        )

    def _can_resume(self, plan: Plan, writer: GroupWriter, job: Job) -> bool:
        same_input = plan.fingerprint is not None and plan.fingerprint == self._fingerprint(job)
        return same_input and Path(plan.spill).is_dir() and writer.holds(plan.arrays)

    def _build(self, work: Path, spill: Path, job: Job, lasting: bool) -> None:
        self._prepare(job)
        plan = Plan.load(work / "plan.json")
        if plan and self._can_resume(plan, draft_writer(work, job), job):
            job.say("resuming from the work of an earlier run")
            job.figures["resumed"] = True
            for draft in Path(plan.spill).glob("*.*"):
                draft.unlink(missing_ok=True)
        else:
            discard(work, spill)
            draft_writer(work, job).draft.mkdir(parents=True)
            spill.mkdir()
            row_bytes = spill_per_row(self.directed, self._weighted)
            files.require_disk(spill, (self.source.expected_rows or 0) * row_bytes, "conversion")
            plan = self._read_and_plan(work, spill, job)
            if not lasting:
                plan.fingerprint = None
            else:
                for directory in (spill, work) if plan.durable else ():
                    job.call(files.sync_tree, directory)
                plan.save(work / "plan.json")
        self._finish(plan, work, job)

    @property
    def _weighted(self) -> bool:
        return self.source.weighted or self.multi

    def _facts(self, shares: list[Share], job: Job) -> Facts:
        """Call this once the source has been read."""
        source, self_loops = self.source, sum(share.self_loops for share in shares)
        attributes = {
            "directed": self.directed,
            "weighted": self._weighted,
            "weight_scale": source.weight_scale,
            "source": {
                "inputs": list(map(as_named, source.names)),
                "rows": sum(sum(share.rows_per_file) for share in shares) + self_loops,
                "self_loops": self_loops,
                "skipped_rows": source.skipped_rows,
                "notes": list(source.notes),
            },
        }
        mirrored = not self.directed or source.symmetric
        return Facts(self._fingerprint(job), mirrored, attributes, shares)

    # A conversion over several machines replaces these three steps.

    def _prepare(self, job: Job) -> None:
        prepare(job, *self.source.kernels)

    def _read_and_plan(self, work: Path, spill: Path, job: Job) -> Plan:
        with job.phase("read", self.source.total, self.source.unit):
            intake = read_rows(self.source, self._weighted, spill, job)
        facts, writer = self._facts([intake.share("")], job), draft_writer(work, job)
        require_room(facts, intake.table.count, spill, writer)
        with job.phase("number"):
            numbering = job.call(number_vertices, intake.table, writer, job)
            job.call(write_spill, spill / "numbers-0", [numbering.final_number])
            intake.table.booking.resize(0)
            extra = job.call(self.extras, writer) if self.extras else {}
        facts = facts._replace(attributes=extra | facts.attributes)
        return make_plan(facts, numbering, spill, writer, Hands(job.memory.free, job.threads), job)

    def _finish(self, plan: Plan, work: Path, job: Job) -> None:
        job.memory.measure()
        with job.phase("distribute", sum(plan.rows_per_file), "rows"):
            distribute_runs(plan, plan.runs_to_do(), job)
        with job.phase("encode", sum(plan.part_arcs)):
            encode_buckets(plan, plan.buckets, job)
            discard_arcs(plan, job)
        assemble_store(plan, work, job)


def discard(work: Path, spill: Path) -> None:
    """Delete unfinished work, the plan first, so that a kill in between resumes nothing."""
    older = Plan.load(work / "plan.json")
    (work / "plan.json").unlink(missing_ok=True)
    if older and Path(older.spill).name.startswith("bigkecc-spill-"):
        shutil.rmtree(older.spill, ignore_errors=True)
    shutil.rmtree(spill, ignore_errors=True)
    shutil.rmtree(work, ignore_errors=True)
