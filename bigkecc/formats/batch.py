"""What every source of edges hands to conversion."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple, TypeAlias

from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.job import Job

IdColumn: TypeAlias = Any
"""A contiguous NumPy int64 or uint64 array, or a `pyarrow.LargeStringArray` without nulls.

Columns and batches may differ in kind. An integer and its plain decimal text are the same id.
"""

MAX_VERTICES = 2**31 - 2
MAX_TOTAL_CAPACITY = 2**61


@dataclasses.dataclass(frozen=True)
class EdgeBatch:
    """Rows as the input has them, with repeats and self-loops."""

    source: IdColumn
    target: IdColumn
    capacity: Int64Array | None = None
    """Non-negative and already scaled. Present exactly when the source is `weighted`."""

    @property
    def id_columns(self) -> list[IdColumn]:
        return [self.source, self.target]


@dataclasses.dataclass(frozen=True)
class VertexBatch:
    """Vertices that exist whether or not an edge names them."""

    ids: IdColumn

    @property
    def id_columns(self) -> list[IdColumn]:
        return [self.ids]


class IdBound(NamedTuple):
    """The most ids that an input can have, as its headers show."""

    vertices: int
    text_bytes: int | None
    cause: str
    """What takes the memory, for a refusal."""


@dataclasses.dataclass
class Filtered:
    """What `--where` did with the rows."""

    kept: int = 0
    dropped: int = 0
    valueless: int = 0
    """Of those dropped, the rows that had no value to test."""

    def add(self, kept: int, dropped: int, valueless: int) -> None:
        self.kept += kept
        self.dropped += dropped
        self.valueless += valueless

    def notes(self) -> list[str]:
        note = f"--where kept {self.kept:,} of {self.kept + self.dropped:,} rows"
        note += f"; {self.valueless:,} had no value to test" * bool(self.valueless)
        return [note] if self.kept + self.dropped else []


@dataclasses.dataclass
class EdgeSource:
    """A stream of edges that has not been read yet."""

    batches: Callable[[Job], Iterator[EdgeBatch | VertexBatch]]
    """Reads the input once, calling `job.advance`. It holds at most `working_bytes` at a time."""
    names: list[str]
    """What was read, for the store's provenance."""
    weighted: bool = False
    weight_scale: float = 1.0
    symmetric: bool = False
    """Each row stands for both directions, even in a directed graph."""
    total: int | None = None
    """The sum of what `batches` passes to `job.advance`, if known."""
    unit: Literal["B", "rows", "arcs"] = "rows"
    expected_rows: int | None = None
    """A count or a low estimate, for the check of disk space."""
    working_bytes: int = 48 << 20
    kernels: list[Any] = dataclasses.field(default_factory=list)
    """What to pass to `job.prepare` before reading."""
    fingerprint: str | None = None
    """Changes with the input and the reading options. None, as for a pipe, rules out resuming."""
    notes: list[str] = dataclasses.field(default_factory=list)
    """What the input was taken to be and what was ignored; complete once the batches are read."""
    skipped_rows: int = 0
    filtered: Filtered = dataclasses.field(default_factory=Filtered)
    narrow: Callable[[int, int], None] | None = None
    """If the input can be cut: `narrow(i, n)` makes `batches` read only the i-th of n slices."""
    tally: Int64Array | None = None
    """What a slice of a text counted. It becomes notes once the slices are joined."""
    id_bound: IdBound | None = None
    """Lets a refusal name a budget without reading on."""
