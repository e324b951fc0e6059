"""Read an input in shares that know nothing of each other, then number their vertices as one.

A reader numbers ids as a whole conversion would, and saves its table beside its pairs. Merging the
tables gives each id its total of rows, which is all that the final numbers depend on.
"""

import itertools
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bigkecc.formats import id_columns
from bigkecc.formats.batch import EdgeSource, IdColumn, VertexBatch
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.read import Extent, Findings, Reader
from bigkecc.runtime.arrays import Array
from bigkecc.runtime.budget import OverBudgetError
from bigkecc.runtime.job import Job
from bigkecc.runtime.sizes import MIB
from bigkecc.store.build import intake
from bigkecc.store.build.id_hash import MAX_COUNT
from bigkecc.store.build.id_table import IdTable
from bigkecc.store.build.intake import Share
from bigkecc.store.build.numbering import number_vertices
from bigkecc.store.build.plan import Hands, Plan
from bigkecc.store.build.planning import Facts, make_plan, require_room
from bigkecc.store.build.spill import SpillReader, write_spill
from bigkecc.store.build.tasks import draft_writer

_CHUNK_BYTES = 4 * MIB
_MERGING_BYTES = 6 * _CHUNK_BYTES


class SavedIds(NamedTuple):
    """A share's table of ids, in files of a few megabytes."""

    kind: str
    mixed_signs: bool
    vertices: int
    chunks: int


class Receipt(NamedTuple):
    share: Share
    ids: SavedIds
    findings: list[Findings]
    notes: list[str]


def read_share(
    extents: list[Extent], options: ReadOptions, weighted: bool, spill: Path, job: Job
) -> Receipt:
    """Each attempt has a directory of its own, since two may number the ids differently."""
    directory = spill / f"share-{secrets.token_hex(8)}"
    directory.mkdir()
    names = [extent.file for extent in extents]
    source = EdgeSource(lambda _: reader.batches(extents), names)
    reader: Reader = Reader(source, options, job)
    read = intake.read_rows(source, weighted, directory, job, whole=False)
    saved = job.call(_save_ids, read.table, directory, job)
    return Receipt(read.share(directory.name), saved, reader.findings, source.notes)


def _save_ids(table: IdTable, directory: Path, job: Job) -> SavedIds:
    mean_bytes = 8 + (table.text_bytes or 0) // max(table.count, 1)
    step = max(1, min(job.limits.batch_rows, _CHUNK_BYTES // mean_bytes))
    starts = range(0, table.count, step)
    for chunk, start in enumerate(starts):
        stop = min(start + step, table.count)
        records = table.records[start:stop]
        if table.kind == "string":
            ends = table.text_offsets[start : stop + 1]
            ids = [ends - ends[0], table.text[ends[0] : ends[-1]]]
        else:
            ids = [records["key"].copy()]
        write_spill(directory / f"ids-{chunk}", [records["rows"].copy(), *ids])
        job.checkpoint()
    return SavedIds(table.kind, table.mixed_signs, table.count, len(starts))


def _load_ids(directory: Path, saved: SavedIds, job: Job) -> Iterator[tuple[IdColumn, Array]]:
    """Chunks of a share's ids in provisional order, with the rows that name each."""
    for chunk in range(saved.chunks):
        with SpillReader(directory / f"ids-{chunk}") as file:
            if saved.kind == "string":
                ids = id_columns.text_column(file.read(1, np.int64), file.read(2, np.uint8))
            else:
                ids = file.read(1, saved.kind)
            yield ids, file.read(0, np.int32)
        job.checkpoint()


def _merge(directories: list[Path], tables: list[SavedIds], job: Job) -> IdTable:
    """One table of all ids. Beside each chunk of a share's go its numbers in that table."""
    table = IdTable(job)
    try:
        with job.memory.reserve(_MERGING_BYTES, "merging the vertex ids"):
            for directory, saved in zip(directories, tables, strict=True):
                table.mixed_signs |= saved.mixed_signs and table.kind != "string"
                for chunk, (ids, rows) in enumerate(_load_ids(directory, saved, job)):
                    numbers = table.number(ids)  # which counts one row for each
                    total = table.records["rows"][numbers] + (rows - np.int64(1))
                    table.records["rows"][numbers] = np.minimum(total, MAX_COUNT)
                    write_spill(directory / f"merged-{chunk}", [numbers])
    except OverBudgetError:
        chunks = map(_load_ids, directories, tables, itertools.repeat(job))
        every = (VertexBatch(ids) for ids, _ in itertools.chain.from_iterable(chunks))
        raise intake.refusal(table, every, _MERGING_BYTES, True, job) from None
    return table


def _final_numbers(directory: Path, saved: SavedIds, final_number: Array, job: Job) -> Array:
    numbers, done = np.empty(saved.vertices, np.int32), 0
    for chunk in range(saved.chunks):
        with SpillReader(directory / f"merged-{chunk}") as file:
            merged = file.read(0, np.int32)
        numbers[done : done + len(merged)] = final_number.take(merged)
        done += len(merged)
        job.checkpoint()
    return numbers


def plan_shares(
    facts: Facts, tables: list[SavedIds], work: Path, spill: Path, jobs: int, job: Job
) -> Plan:
    """Number the vertices of all shares, and plan the rest for `jobs` jobs like this one."""
    directories = [spill / share.directory for share in facts.shares]
    table, writer = job.call(_merge, directories, tables, job), draft_writer(work, job)
    require_room(facts, table.count, spill, writer)
    numbering = job.call(number_vertices, table, writer, job)
    for share, (directory, saved) in enumerate(zip(directories, tables, strict=True)):
        numbers = job.call(_final_numbers, directory, saved, numbering.final_number, job)
        write_spill(spill / f"numbers-{share}", [numbers])
        del numbers
    table.booking.resize(0)
    hands = Hands(job.memory.free, job.threads, jobs)
    return make_plan(facts, numbering, spill, writer, hands, job)
