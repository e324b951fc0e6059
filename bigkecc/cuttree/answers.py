"""The connectivity of listed pairs, from a cut tree or a hierarchy, as a table in their order."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bigkecc.formats.batch import IdColumn
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.read import read_columns
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.errors import InputError, UnknownVertexError, UsageError
from bigkecc.runtime.job import Job
from bigkecc.store.nesting import Nesting, least_gaps
from bigkecc.store.results import Table


class _Rows(NamedTuple):
    first: Int32Array
    second: Int32Array
    values: Int64Array


class PairTable(Table):
    _names = ("source", "target", "connectivity")

    def __init__(self, nesting: Nesting, batches: list[_Rows]) -> None:
        nothing = _Rows(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, np.int64))
        self._ids, self._units, self._rows = nesting.ids, nesting.units, batches or [nothing]

    @classmethod
    def of_first(cls, nesting: Nesting, vertices: list[Any]) -> "PairTable":
        """The first of these ids with each other one."""
        numbers = nesting.ids.vertices(vertices)
        first, others = numbers[:1].repeat(len(numbers) - 1), numbers[1:]
        return cls(nesting, [_Rows(first, others, nesting.between(first, others))])

    @classmethod
    def read(cls, nesting: Nesting, path: str, options: ReadOptions, job: Job) -> "PairTable":
        """Answer a file of pairs, at 16 bytes each, so that a bad one is met before any output."""
        job.prepare(least_gaps)
        ids, batches = nesting.ids, []
        working = nesting.pair_bytes() + ids.nbytes + nesting.place.nbytes + nesting.gaps.nbytes

        def answer() -> None:
            for columns in read_columns(path, options, job):
                try:
                    first, second = (ids.vertices(column) for column in columns)
                    values = nesting.between(first, second)
                except UnknownVertexError as error:
                    raise UnknownVertexError(f"{path}: {error}") from None
                except UsageError as error:
                    raise InputError(f"{path}: {error}") from None
                job.memory.attach(values, 16 * len(values), f"the pairs of {path}")
                batches.append(_Rows(first, second, values))

        with job.memory.reserve(working, "answering pairs"), job.phase("pairs", unit="B"):
            job.call(answer)
        return cls(nesting, batches)

    def extremes(self) -> tuple[Any, Any]:
        """The least and the largest connectivity; zeros if there is no pair."""
        filled = [rows.values for rows in self._rows if len(rows.values)]
        least = min((int(values.min()) for values in filled), default=0)
        most = max((int(values.max()) for values in filled), default=0)
        return self._units.report(least), self._units.report(most)

    def __len__(self) -> int:
        return self._row_count()

    def _row_count(self) -> int:
        return sum(len(rows.values) for rows in self._rows)

    def _batches(self, job: Job) -> Iterator[list[IdColumn]]:
        for first, second, values in self._rows:
            yield [self._ids.take(first), self._ids.take(second), self._units.report(values)]
