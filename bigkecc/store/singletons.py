"""Components, followed by one for each vertex that is in none: a table that names every vertex."""

from collections.abc import Iterator

import numpy as np

from bigkecc.formats.batch import IdColumn
from bigkecc.runtime.job import Job
from bigkecc.store.components import Components
from bigkecc.store.results import Table


class WithSingletons(Table):
    """Takes one byte a vertex."""

    def __init__(self, parts: Components, job: Job) -> None:
        self._parts, self._ids, self._names = parts, parts._ids, parts._names
        self._alone = job.memory.array(self._ids.count, np.bool_, True)
        for rows in parts._slices(job):
            self._alone[parts._members[rows]] = False
        self._count = int(np.count_nonzero(self._alone))

    def _row_count(self) -> int:
        return self._parts._row_count() + self._count

    def _batches(self, job: Job) -> Iterator[list[IdColumn]]:
        yield from self._parts._batches(job)
        number = len(self._parts)
        for batch in self._ids.in_order(job):
            if len(alone := batch[self._alone[batch]]):
                yield [self._ids.take(alone), number + np.arange(len(alone), dtype=np.int64)]
                number += len(alone)
