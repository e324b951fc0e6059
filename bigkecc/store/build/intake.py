"""First phase: read the rows once, number their ids provisionally and spill the numbered pairs."""

import dataclasses
import itertools
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bigkecc.formats.batch import MAX_TOTAL_CAPACITY, EdgeBatch, EdgeSource, VertexBatch
from bigkecc.formats.id_columns import text_from
from bigkecc.formats.text.missing import MISSING_WORDS
from bigkecc.runtime.arrays import Array, Int64Array
from bigkecc.runtime.budget import OverBudgetError
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import Job
from bigkecc.runtime.sizes import MIB
from bigkecc.store.build import foresight, id_table
from bigkecc.store.build.census import Census
from bigkecc.store.build.id_table import IdTable
from bigkecc.store.build.plan import pairs_file
from bigkecc.store.build.spill import write_spill

Batch = EdgeBatch | VertexBatch

_BATCH_BYTES = 24 * MIB
_CENSUS_SECONDS = 10.0
_SCAN_STEP = 1 << 16


class Share(NamedTuple):
    """What one reader spilled."""

    directory: str
    """Below the conversion's spill directory."""
    rows_per_file: list[int]
    self_loops: int
    total_capacity: int


@dataclasses.dataclass
class Intake:
    table: IdTable
    rows_per_file: list[int] = dataclasses.field(default_factory=list)
    self_loops: int = 0
    total_capacity: int = 0

    def share(self, directory: str) -> Share:
        return Share(directory, self.rows_per_file, self.self_loops, self.total_capacity)


def _sliced(batches: Iterator[Batch], rows: int) -> Iterator[Batch]:
    for batch in batches:
        for start in range(0, len(batch.id_columns[0]), rows):
            piece = slice(start, start + rows)
            if isinstance(batch, VertexBatch):
                yield VertexBatch(batch.ids[piece])
            else:
                capacity = None if batch.capacity is None else batch.capacity[piece]
                yield EdgeBatch(batch.source[piece], batch.target[piece], capacity)


def exact_sum(values: Int64Array) -> int:
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def check_capacity(total: int, names: list[str]) -> None:
    if total > MAX_TOTAL_CAPACITY:
        raise InputError(
            f"{', '.join(names)}: the capacities sum to more than 2^61 and would "
            "overflow; make them smaller with --weight-scale"
        )


def _gap_notes(table: IdTable) -> list[str]:
    """Name the ids that are words for a missing value. Such a vertex joins all that lack an id."""
    if table.kind != "string":
        return []
    spellings = {case(word) for word in MISSING_WORDS for case in (str, str.upper, str.title)}
    words = sorted(spellings | {"NaN", "NaT"})
    keys, found = id_table.hash_keys(text_from(words)), set()
    for start in range(0, table.count, _SCAN_STEP):
        stop = min(start + _SCAN_STEP, table.count)
        short = start + np.flatnonzero(np.diff(table.text_offsets[start : stop + 1]) < 8)
        known = table.records["key"][short]
        found |= {word for word, key in zip(words, keys, strict=True) if (known == key).any()}
    if table.text_bytes == 2 * table.count:
        found.discard("NA")  # among codes of two letters it is Namibia, or North America
    return [
        f"the id {word!r} may mark a missing value, but is a vertex like any other; "
        f"if it is a gap, leave its rows out with --where 'COLUMN!={word}'"
        for word in sorted(found)
    ]


def read_rows(
    source: EdgeSource, weighted: bool, spill: Path, job: Job, whole: bool = True
) -> Intake:
    """One thread reads the next batch while another numbers the last.

    Unless `source` is the `whole` input, a refusal cannot name a budget that is sure to do.
    """
    intake, numbering = Intake(IdTable(job)), threading.Lock()
    batches = _sliced(source.batches(job), job.limits.batch_rows)
    refused: list[Batch] = []
    due = False
    buffers = source.working_bytes + _BATCH_BYTES

    def take(_worker: int, batch: Batch) -> None:
        nonlocal due
        with numbering:
            try:
                numbers: list[Array] = [intake.table.number(column) for column in batch.id_columns]
            except OverBudgetError:
                refused.append(batch)
                return
            due = due or foresight.is_due(intake.table, job)
            if isinstance(batch, VertexBatch):
                return
            index, proper = len(intake.rows_per_file), numbers[0] != numbers[1]
            rows = int(np.count_nonzero(proper))
            intake.rows_per_file.append(rows)
            intake.self_loops += len(proper) - rows
            if weighted:
                capacity = (
                    np.ones(len(proper), np.int64) if batch.capacity is None else batch.capacity
                )
                intake.total_capacity += exact_sum(capacity[proper])
                numbers.append(np.ascontiguousarray(capacity))
            check_capacity(intake.total_capacity, source.names)
        write_spill(pairs_file(spill, index), numbers)

    def take_until(pause: Callable[[], bool]) -> None:
        wanted = iter(lambda: None if refused or pause() else next(batches, None), None)
        job.map(take, wanted, min(job.threads, 2))

    census = None
    if buffers <= job.memory.free:
        with job.memory.reserve(buffers, "reading the input"):
            take_until(lambda: due)
            if due and not refused:
                batches, census = job.call(foresight.look_ahead, intake.table, batches, spill, job)
            take_until(lambda: census is not None)
        if not (refused or census):
            source.notes += _gap_notes(intake.table)
            return intake
    if (bound := source.id_bound) and not ((refused or census) and bound.text_bytes is not None):
        intake.table.booking.resize(0)
        text = None if bound.text_bytes is None else bound.text_bytes + _BATCH_BYTES
        ids = id_table.peak_bytes(bound.vertices + job.limits.batch_rows, text)
        raise job.memory.refusal(buffers + ids, bound.cause, certain=whole)
    rest = itertools.chain(refused, batches)
    raise job.call(refusal, intake.table, rest, buffers, whole, job, census, source.names)


def refusal(
    table: IdTable,
    rest: Iterator[Batch],
    buffers: int,
    whole: bool,
    job: Job,
    census: Census | None = None,
    names: Sequence[str] = (),
) -> OverBudgetError:
    """Look through the rest of the input, for a while, to name a budget that fits all its ids."""
    census, deadline, complete = census or Census(table), time.monotonic() + _CENSUS_SECONDS, whole
    table.booking.resize(0)
    with job.memory.waived():
        least_free = job.memory.free
        for batch in rest:
            least_free = min(least_free, job.memory.free)
            for column in batch.id_columns:
                census.add(column)
            if time.monotonic() > deadline:
                complete = False
                break
        buffers += max(0, job.memory.free - least_free)  # what the reader itself booked
    vertices, text_bytes = census.estimate()
    text_bytes = None if text_bytes is None else text_bytes + _BATCH_BYTES
    needed = buffers + id_table.peak_bytes(vertices + job.limits.batch_rows, text_bytes)
    inputs = f"{', '.join(names)}, with " if names else ""
    purpose = f"converting {inputs}{'about' if complete else 'more than'} {vertices:,} vertices"
    return job.memory.refusal(needed, purpose, certain=complete)
