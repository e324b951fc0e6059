"""One conversion on many workers. This process only holds the lock and hands out the phases."""

import dataclasses
import itertools
import os
import shutil
from pathlib import Path
from typing import Any

from bigkecc.formats import slicing
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.read import Extent, read_edges, report_findings
from bigkecc.formats.slicing import Portion
from bigkecc.formats.vertices import with_vertices
from bigkecc.runtime.cluster import Cluster
from bigkecc.runtime.errors import InputError, StoreError
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job
from bigkecc.runtime.task import Outcome
from bigkecc.store.build import conversion, shares, tasks
from bigkecc.store.build.intake import check_capacity
from bigkecc.store.build.plan import Plan
from bigkecc.store.build.planning import Facts
from bigkecc.store.build.shares import Receipt
from bigkecc.store.store import Store

_ROW_BYTES = 16


def convert_on(
    cluster: Cluster,
    inputs: list[str],
    output: PathLike,
    force: bool,
    options: dict[str, Any],
    job: Job,
) -> Store:
    """Write the store that `bigkecc.convert` would write. Either resumes the other's work."""
    options = dict(options)
    multi, directed = options.pop("multi", False), options.pop("directed", False)
    reading = ReadOptions(**options)
    source = read_edges(inputs, reading)
    if reading.vertices is not None:
        source = with_vertices(source, reading.vertices, reading.for_vertices())
    spread = _SpreadConversion(source, directed, multi, cluster=cluster, reading=reading)
    return spread.to_path(output, force, job)


@dataclasses.dataclass(kw_only=True)
class _SpreadConversion(conversion.Conversion):
    cluster: Cluster
    reading: ReadOptions

    def _prepare(self, job: Job) -> None:
        """No kernel runs here, unless this process turns out to be the reader."""

    def _read_and_plan(self, work: Path, spill: Path, job: Job) -> Plan:
        source = self.source
        with job.phase("read", source.total, source.unit):
            # Only regular files have a fingerprint, and only this process can read its pipes.
            receipts = (self._read_on_workers if source.fingerprint else self._read_here)(
                spill, job
            )
        self._report(receipts)
        receipts += self._read_vertices(spill, job)
        read = [receipt.share for receipt in receipts]
        check_capacity(sum(share.total_capacity for share in read), source.names)
        for directory in set(os.listdir(spill)) - {share.directory for share in read}:
            shutil.rmtree(spill / directory, ignore_errors=True)  # of attempts that failed
        tables = [receipt.ids for receipt in receipts]
        arguments = self._facts(read, job), tables, work, spill, self.cluster.slots()
        with job.phase("number"):
            plan: Plan = self.cluster.call(_number, arguments, job)
        return plan

    def _read_here(self, spill: Path, job: Job) -> list[Receipt]:
        extents = [Extent(file) for file in self.source.names]
        conversion.prepare(job, *self.source.kernels)
        return [shares.read_share(extents, self.reading, self._weighted, spill, job)]

    def _read_vertices(self, spill: Path, job: Job) -> list[Receipt]:
        if self.reading.vertices is None:
            return []
        options = self.reading.for_vertices()
        listed = read_edges([self.reading.vertices], options)
        extents = [Extent(file) for file in listed.names]
        if listed.fingerprint:
            arguments = extents, os.getcwd(), options, self._weighted, spill
            receipt: Receipt = self.cluster.call(_read, arguments, job)
        else:
            conversion.prepare(job, *listed.kernels)
            receipt = shares.read_share(extents, options, self._weighted, spill, job)
        report_findings(receipt.findings, listed)
        self.source.notes += listed.notes + receipt.notes
        self.source.skipped_rows += listed.skipped_rows
        return [receipt]

    def _read_on_workers(self, spill: Path, job: Job) -> list[Receipt]:
        def attempt(portions: list[Portion]) -> list[Outcome]:
            common = os.getcwd(), self.reading, self._weighted, spill
            calls = [(portion.extents, *common) for portion in portions]
            return self.cluster.attempt(_read, calls, job, [portion.size for portion in portions])

        least = _ROW_BYTES * job.limits.batch_rows
        portions = slicing.divide(self.source.names, self.reading, self.cluster.slots(), least)
        receipts = []
        for file, group in itertools.groupby(
            zip(portions, attempt(portions), strict=True), lambda done: done[0].extents[0].file
        ):
            outcomes = [outcome for _, outcome in group]
            if len(outcomes) > 1 and any(o.fault and o.fault[0] is InputError for o in outcomes):
                # A slice may have begun inside quotes, and does not know its line numbers.
                job.say(f"{file} cannot be read in slices, so one worker reads all of it")
                outcomes = attempt([Portion([Extent(file)], 0)])
            read = [outcome.result() for outcome in outcomes]
            if len(read) > 1:
                whole = slicing.join_slices([receipt.findings.pop() for receipt in read])
                read[0].findings.append(whole)
            receipts += read
        return receipts

    def _report(self, receipts: list[Receipt]) -> None:
        self.source.notes += dict.fromkeys(note for receipt in receipts for note in receipt.notes)
        report_findings([found for each in receipts for found in each.findings], self.source)

    def _finish(self, plan: Plan, work: Path, job: Job) -> None:
        def spread(function: Any, numbers: range, size: Any) -> None:
            step = self.cluster.threads
            groups = [numbers[at : at + step] for at in range(0, len(numbers), step)]
            amounts = [sum(map(size, group)) for group in groups]
            self.cluster.map(function, [(work, group) for group in groups], job, amounts)

        with job.phase("distribute", sum(plan.rows_per_file), "rows"):
            spread(_distribute, plan.runs_to_do(), lambda run: sum(plan.run_rows(run)))
        with job.phase("encode", sum(plan.part_arcs)):
            spread(_encode, plan.buckets, plan.bucket_arcs)
            tasks.discard_arcs(plan, job)
        with job.phase("assemble"):
            self.cluster.call(_assemble, (work,), job)


# The tasks, which run on workers.


def _read(
    extents: list[Extent], base: str, reading: ReadOptions, weighted: bool, spill: Path, job: Job
) -> Receipt:
    """Files are opened from `base`, but keep the user's names in notes and errors."""
    placed = [extent._replace(file=os.path.join(base, extent.file)) for extent in extents]
    names = {full.file: given.file for full, given in zip(placed, extents, strict=True)}

    def renamed(text: str) -> str:
        """Notes and errors start with a file's name, and a member's follows a colon."""
        ends = (at for at, character in enumerate(text + ":") if character in ":,")
        return next((names[text[:at]] + text[at:] for at in ends if text[:at] in names), text)

    conversion.prepare(job)
    try:
        receipt = shares.read_share(placed, reading, weighted, spill, job)
    except InputError as error:
        raise InputError(renamed(str(error))) from error
    for found in receipt.findings:
        found.name = renamed(found.name)
    return receipt._replace(notes=list(map(renamed, receipt.notes)))


def _number(
    facts: Facts, tables: list[shares.SavedIds], work: Path, spill: Path, slots: int, job: Job
) -> Plan:
    conversion.prepare(job)
    return shares.plan_shares(facts, tables, work, spill, max(slots, 1), job)


def _saved_plan(work: Path, job: Job) -> Plan:
    conversion.prepare(job)
    if (plan := Plan.load(work / "plan.json")) is None:
        raise StoreError(f"{work}: unfinished work was removed while in use; run again")
    return plan


def _distribute(work: Path, runs: range, job: Job) -> None:
    tasks.distribute_runs(_saved_plan(work, job), runs, job)


def _encode(work: Path, buckets: range, job: Job) -> None:
    tasks.encode_buckets(_saved_plan(work, job), buckets, job)


def _assemble(work: Path, job: Job) -> None:
    tasks.assemble_store(_saved_plan(work, job), work, job)
