"""The chosen rows and columns of a table, as edges: `--where`, ids of several columns, doubts."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from bigkecc.formats.batch import EdgeBatch, EdgeSource
from bigkecc.formats.id_columns import as_text, is_text, text_from
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables import doubts
from bigkecc.formats.tables.columns import TableRows, from_arrow, kept_rows, string_buffers
from bigkecc.formats.tables.conditions import as_mask, judge
from bigkecc.formats.tables.names import Selection, describe_selection, select_columns
from bigkecc.formats.text.missing import is_missing
from bigkecc.runtime.arrays import Array

Column: TypeAlias = tuple[Any, Array | None]
"""NumPy numbers or Arrow large strings, and a mask of the missing values if there are any."""
Head: TypeAlias = Callable[[list[int]], Sequence[Any]]
"""Gives the first rows of these columns, as Arrow arrays or lists, or nothing."""

SAMPLE_ROWS = 200

_ZERO, _NINE = b"09"


def _index_columns(schema: Any) -> list[int]:
    """Where pandas put the levels of a frame's index, if there are two."""
    try:
        levels = (schema.pandas_metadata or {}).get("index_columns", [])
        return [schema.names.index(name) for name in levels] if len(levels) == 2 else []
    except (ValueError, AttributeError, TypeError):
        return []


def table_columns(name: str, schema: Any, options: ReadOptions) -> Selection:
    """What is read of a table with this Arrow schema."""
    return select_columns(name, schema.names, len(schema), options, _index_columns(schema))


def as_sample(values: Any) -> list[str]:
    """The first values of a column, as a text file would have them."""
    first = values[:SAMPLE_ROWS]
    if not isinstance(first, list):
        first = first.tolist() if isinstance(first, np.ndarray) else first.to_pylist()
    whole = (int(v) if isinstance(v, float | bool) and float(v).is_integer() else v for v in first)
    return ["" if value is None else str(value)[:200] for value in whole]


def _either(masks: Sequence[Array | None]) -> Array | None:
    present = [mask for mask in masks if mask is not None]
    return functools.reduce(np.logical_or, present) if present else None


def _joined(parts: Sequence[Column]) -> Column:
    """One id of several columns: `a+b`. A backslash guards a `+` or a backslash in a part."""
    if len(parts) == 1:
        return parts[0]
    import pyarrow.compute as pc

    texts, masks = [], [mask for _, mask in parts]
    for values, _ in parts:
        if not is_text(values) and values.dtype.kind == "f":
            masks.append(gaps := values != values)
            values = np.where(gaps, 0, values).astype(np.float64)
            if np.all((values == np.rint(values)) & (np.abs(values) <= 2**53)):
                values = values.astype(np.int64)
        text = as_text(values)
        if np.isin(string_buffers(text)[1], list(b"+\\"), kind="table").any():
            text = pc.replace_substring_regex(text, r"[+\\]", r"\\\0")
        texts.append(text)
    return pc.binary_join_element_wise(*texts, text_from(["+"])[0]), _either(masks)


class ChosenRows(TableRows):
    """Call `choose` or `select`, then pass each batch of the wanted columns to `take`."""

    def __init__(self, name: str, options: ReadOptions, report: EdgeSource) -> None:
        super().__init__(name, options, report)
        self.selection = Selection(((0,), (1,)))
        self.lines: Array | None = None
        """The line of each row of the next batch, if the table is a text."""
        self._names: Sequence[str] = ()
        self._kept: Array | None = None
        self._integers: set[int] = set()
        """Named columns of strings that stand for integers."""
        self._sampled = self._respell = self._met_names = False

    def choose(self, kind: str, schema: Any, head: Head | None = None) -> list[int]:
        """The positions to read of a table with this Arrow schema."""
        return self.select(kind, schema.names, head, _index_columns(schema))

    def select(
        self, kind: str, names: Sequence[str], head: Head | None = None, index: Sequence[int] = ()
    ) -> list[int]:
        """The positions to read of a table with these names. They are also noted."""
        width = len(names)
        self.selection = chosen = select_columns(self.name, names, width, self._options, index)
        self._names = names
        if head and doubts.needs_sample(chosen, width):
            first = () if chosen.evidence == "names" else range(min(width, doubts.COLUMNS_SAMPLED))
            shown = sorted({*first, *chosen.columns[:2], *chosen.scope})
            if columns := head(shown):
                sample = dict(zip(shown, map(as_sample, columns), strict=True))
                doubts.check_choice(self.name, names, width, chosen, sample)
        self._report.notes.append(f"{kind}, {describe_selection(names, width, chosen)}")
        return chosen.wanted

    def place(self, row: int) -> str:
        row = row if self._kept is None else int(self._kept[row])
        return super().place(row) if self.lines is None else f"line {self.lines[row]}"

    def from_arrow(self, columns: Sequence[Any]) -> EdgeBatch:
        """Arrow arrays of the wanted columns."""
        wanted = self.selection.wanted
        return self.take([self.unpack(*each) for each in zip(wanted, columns, strict=True)])

    def unpack(self, at: int, column: Any) -> Column:
        """The Arrow array of one wanted column."""
        import pyarrow as pa

        source, target = self.selection.ends
        alone = (at,) in (source, target) or at == self.selection.weight
        if not alone and (pa.types.is_boolean(column.type) or pa.types.is_temporal(column.type)):
            column = column.cast(pa.large_string())
        role = "source" if at in source else "target" if at in target else "weight" if alone else ""
        what = f"the {role} column" if role else f"column {at + 1}"
        values, missing = from_arrow(column, f"{self.name}: {what}")
        return values, missing

    def take(self, columns: Sequence[Column]) -> EdgeBatch:
        """The edges of the rows that pass."""
        chosen, after = self.selection, self.count + len(columns[0][0])
        table = dict(zip(chosen.wanted, columns, strict=True))
        self._kept = None
        if not self._sampled and self.lines is None and after > self.count:
            self._learn_ids(table)
        if chosen.tested:
            table = self._passing(table)
        if len(table[chosen.ends[0][0]][0]):
            ends = [_joined([self._id(at, *table[at]) for at in end]) for end in chosen.ends]
            ends += [table[chosen.weight]] if chosen.weight >= 0 else []
            batch = self.batch([values for values, _ in ends], [mask for _, mask in ends])
        else:
            none = np.empty(0, np.int64)
            batch = EdgeBatch(none, none, none if chosen.weight >= 0 else None)
        self.count = after
        return batch

    def _passing(self, table: dict[int, Column]) -> dict[int, Column]:
        tests = list(zip(self._options.conditions, self.selection.tested, strict=True))
        verdicts = [judge(condition, *table[at]) for condition, at in tests]
        passed = np.logical_and.reduce([verdict.passed for verdict in verdicts])
        # A row that fails one condition outright is not held against another.
        open_ = np.logical_and.reduce([np.logical_or.reduce(verdict) for verdict in verdicts])
        faults = [
            (words, f"the value that --where {condition.text!r} tests is not a number")
            for (condition, _), verdict in zip(tests, verdicts, strict=True)
            if (words := verdict.unordered & open_).any()
        ]
        good = self._good_rows(faults) if faults else np.ones(len(passed), bool)
        self._report.filtered.add(
            int(passed.sum()), int((good & ~passed).sum()), int((good & open_ & ~passed).sum())
        )
        self._kept = np.flatnonzero(passed)
        return {
            at: (kept_rows(values, passed), None if mask is None else mask[passed])
            for at, (values, mask) in table.items()
        }

    def _learn_ids(self, table: dict[int, Column]) -> None:
        """Strings may stand for integers, as when a column with gaps was read from text."""
        ids = {at: table[at] for end in self.selection.ends for at in end}
        self._sampled = True
        if not any(is_text(values) for values, _ in ids.values()):
            return
        sample = {at: as_sample(values) for at, (values, _) in ids.items()}
        for at, (_, mask) in ids.items():
            for row in () if mask is None else np.flatnonzero(mask[:SAMPLE_ROWS]):
                sample[at][row] = ""
        self._integers = doubts.integer_columns(sample, self.selection) if self._names else set()
        self._respell = any(value.isdigit() for at in self._integers for value in sample[at])
        notes = list(doubts.odd_ids(self._names, self.selection, sample))
        self._report.notes += notes
        self._met_names = bool(notes)

    def _id(self, at: int, values: Any, missing: Array | None) -> Column:
        if at not in self._integers or not is_text(values):
            return values, missing
        offsets, text = string_buffers(values)
        if np.diff(offsets).min() > 0 and text.min() >= _ZERO and text.max() <= _NINE:
            return values, missing
        import pyarrow.compute as pc

        if self._respell:
            values = pc.replace_substring_regex(values, r"^(-?(?:0|[1-9]\d*))\.0+$", r"\1")
        odd = ~as_mask(pc.match_substring_regex(values, r"^-?\d+(\.0+)?$"))
        names = [name or "" for name in kept_rows(values, odd).to_pylist()]
        odd[odd] = [is_missing(name) for name in names]
        if not self._met_names and (name := next((n for n in names if not is_missing(n)), None)):
            self._met_names = True
            self._report.notes.append(f"the id {name[:40]!r} is not an integer like the others")
        return values, _either([missing, odd])
