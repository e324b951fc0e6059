"""Find out whether long ids will outgrow the budget, before they have filled it.

The coming batches are counted and parked on the disk, so a pipe is as good as a file. Either the
count soon passes the budget, or the batches are handed on as they came.
"""

import itertools
import pickle
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from bigkecc.formats.batch import EdgeBatch, VertexBatch
from bigkecc.runtime.job import Job
from bigkecc.runtime.sizes import MIB
from bigkecc.store.build.census import Census
from bigkecc.store.build.id_table import IdTable, peak_bytes

Batches = Iterator[EdgeBatch | VertexBatch]

_LONG_ID = 100
_TRIAL_BYTES = 16 * MIB
_MOST_PARKED = 2048 * MIB
_DOUBT = 1.1
"""The census errs on the high side, and must not refuse what fits."""


def is_due(table: IdTable, job: Job) -> bool:
    """Whether the ids so far are long and many, and the budget is near enough to look that far."""
    size = table.text_bytes or 0
    return size > max(_TRIAL_BYTES, _LONG_ID * table.count) and job.memory.free < _MOST_PARKED


def _unpark(file: IO[bytes], count: int) -> Batches:
    with file:
        file.seek(0)
        for _ in range(count):
            yield pickle.load(file)


def look_ahead(
    table: IdTable, batches: Batches, spill: Path, job: Job
) -> tuple[Batches, Census | None]:
    """All the batches again; or, if the ids cannot fit, the rest and a census of the others."""
    census, count = Census(table), 0
    room = job.memory.free + peak_bytes(table.count, table.text_bytes)
    most = min(2 * room, _MOST_PARKED, shutil.disk_usage(spill).free // 4)
    file = tempfile.TemporaryFile(dir=spill)  # noqa: SIM115 (`_unpark` closes it)
    for batch in batches:
        for column in batch.id_columns:
            census.add(column)
        if peak_bytes(*census.estimate()) > _DOUBT * room:
            file.close()
            return batches, census
        pickle.dump(batch, file, pickle.HIGHEST_PROTOCOL)
        count += 1
        if file.tell() > most:
            break
    return itertools.chain(_unpark(file, count), batches), None
