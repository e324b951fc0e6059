"""Which column holds the vertices and which the clusters, or whether each line is one cluster.

The evidence is the names of the columns, which fields the graph has as vertices, and which columns
repeat their values. If it leaves two readings, both are shown, each with its flag.
"""

import shlex
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from bigkecc.formats.clusters import names as named
from bigkecc.formats.clusters.head import Head
from bigkecc.formats.clusters.options import LINES
from bigkecc.formats.text.sample import is_number, is_whole
from bigkecc.runtime.errors import InputError

_MOST_SHOWN = 6
_REGULAR = 0.8


class Reading(NamedTuple):
    """Positions from 0."""

    vertex: int
    cluster: int


BY_LINE = Reading(-1, -1)
IN_ORDER, SWAPPED = Reading(0, 1), Reading(1, 0)


def _may_be_id(field: str, head: Head) -> bool:
    if head.known is None:
        return bool(field) and (is_whole(field) or not is_number(field))
    return field in head.known


def _share(fields: list[str], head: Head) -> float:
    return sum(_may_be_id(field, head) for field in fields) / len(fields) if fields else 1.0


class _Column(NamedTuple):
    at: int
    name: str
    values: list[str]
    share: float
    """Of its values, those that may be vertices."""

    @property
    def repeats(self) -> bool:
        return len(set(self.values)) < len(self.values)

    @property
    def fits(self) -> bool:
        return self.share >= 0.5


def _columns(head: Head) -> list[_Column]:
    width = head.width
    rows = list(dict.fromkeys(tuple(row) for row in head.rows if len(row) == width))
    values = [[row[at] for row in rows] for at in range(width)]
    columns = [
        _Column(at, head.names[at] if head.names else "", own, _share(own, head))
        for at, own in enumerate(values)
    ]
    # A separator at the end of each line makes a column of nothing.
    while len(columns) > 2 and not (columns[-1].name or any(columns[-1].values)):
        columns.pop()
    return columns


def _prefer(pool: Iterable[_Column], *tests: Callable[[_Column], object]) -> list[_Column]:
    """Narrow by each test in turn, unless it would leave nothing."""
    pool = list(pool)
    for test in tests:
        pool = list(filter(test, pool)) or pool
    return pool


def _of_two(first: _Column, second: _Column) -> list[Reading]:
    """The vertex comes first, unless there is evidence against it."""
    if named.is_cluster(first.name) and not named.is_cluster(second.name):
        # A graph's vertices may well be modules, parts or classes.
        belied = first.fits and not first.repeats and (second.repeats or not second.fits)
        return [IN_ORDER if belied and not named.is_id(second.name) else SWAPPED]
    if (
        named.is_id(first.name)
        or named.is_cluster(second.name)
        or second.repeats
        or not second.fits
    ):
        return [IN_ORDER]
    if named.is_id(second.name) and (first.repeats or named.is_label(first.name)):
        return [SWAPPED]
    if first.repeats and not first.fits:
        return [SWAPPED]
    return (
        [IN_ORDER, SWAPPED] if 2 * len(set(first.values)) <= len(first.values) > 3 else [IN_ORDER]
    )


def _vertex_columns(columns: list[_Column], head: Head) -> list[_Column]:
    pool = _prefer(
        columns,
        lambda c: not named.is_cluster(c.name) and not named.is_measure(c.name),
        lambda c: c.share > 0,
        lambda c: named.is_id(c.name) or named.is_name(c.name),
        lambda c: not c.repeats,
    )
    best = max(column.share for column in pool)
    pool = _prefer(pool, lambda c: 2 * c.share >= best, lambda c: not named.is_index(c.name))
    if head.known is None or not best or not any(named.is_cluster(c.name) for c in columns):
        pool = _prefer(pool, lambda c: named.is_id(c.name))
    # Gephi's Label is often a copy of its Id.
    return sorted({tuple(column.values): column for column in reversed(pool)}.values())


def _cluster_columns(columns: Iterable[_Column]) -> list[_Column]:
    pool = list(columns)
    if by_name := [column for column in pool if named.is_cluster(column.name)]:
        return by_name
    best = _prefer(
        pool,
        lambda c: any(c.values),
        lambda c: not named.is_measure(c.name) and not named.is_index(c.name),
        lambda c: all(is_whole(value) or not is_number(value) for value in c.values),
        lambda c: c.repeats,
        lambda c: named.is_label(c.name),
        lambda c: len(set(c.values)) > 1,
    )
    # Gephi's Label names each vertex, and there may be no clusters at all.
    only_names = named.is_name(best[0].name) and len(best[0].values) > 1 and not best[0].repeats
    return pool if only_names else best


def _as_table(columns: list[_Column], head: Head) -> list[Reading]:
    if len(columns) < 3:
        return _of_two(*columns) if len(columns) == 2 else [IN_ORDER]
    return [
        Reading(vertex.at, cluster.at)
        for vertex in _vertex_columns(columns, head)[:_MOST_SHOWN]
        for cluster in _cluster_columns(c for c in columns if c is not vertex)
    ]


def _may_be_lines(rows: list[list[str]], head: Head) -> bool:
    """Whether each row may be a set of vertices."""
    if head.names or head.delimiter is None or max(map(len, rows), default=0) < 2:
        return False
    parts = [row[0] for row in rows], [row[-1] for row in rows], [f for row in rows for f in row]
    distinct = sum(len(set(row)) == len(row) for row in rows)
    return distinct == len(rows) and all(_share(part, head) >= 0.5 for part in parts)


def _readings(where: str, head: Head) -> list[Reading]:
    columns, rows = _columns(head), [kept for row in head.rows if (kept := list(filter(None, row)))]
    table, lines = _as_table(columns, head), _may_be_lines(rows, head)
    widths = [len(row) for row in (rows if lines else head.rows)]
    if max(Counter(widths).values(), default=0) < _REGULAR * len(widths):
        starts = [row[0] for row in rows]
        counts = len(rows) > 2 and starts in (
            [str(at + start) for at in range(len(rows))] for start in (0, 1)
        )
        if lines and not counts:
            return [BY_LINE]
        if lines or (not head.names and max(widths) > 2):
            raise InputError(
                f"{where}: its rows differ in length, and may start with a label. If each is one "
                f"cluster and holds only vertices, give --cluster-columns {LINES}; if each starts "
                "with a vertex and its cluster, give --cluster-columns 1,2"
            )
    if not lines or not all(column.fits for column in columns):
        return table
    fields = [field for row in rows for field in row]
    if max(widths) == 2:
        # As a table, this would leave every vertex alone.
        pairs = head.known is not None and head.whole and len(set(fields)) == len(fields) > 2
        return [*table, BY_LINE] if pairs and _share(fields, head) == 1 else table
    if head.whole and not any(column.repeats for column in columns[1:]):
        return [BY_LINE]
    return [*table[:1], BY_LINE, *table[1:]]


def column_label(at: int, head: Head) -> str | int:
    """As `--cluster-columns` takes it."""
    name = head.names[at] if at < len(head.names) else ""
    usable = name and not is_number(name) and head.names.count(name) == 1 and "," not in name
    return name if usable else at + 1


def describe(reading: Reading, head: Head) -> str:
    if reading == BY_LINE:
        return "one cluster a line"
    vertex, cluster = (column_label(at, head) for at in reading)
    return f"vertices in column {vertex!r}, clusters in column {cluster!r}"


def _offer(reading: Reading, head: Head) -> str:
    flag = LINES if reading == BY_LINE else ",".join(str(column_label(at, head)) for at in reading)
    example = ""
    if reading == BY_LINE:
        example = f" (the first is {' '.join(head.rows[0])!r:.60})"
    elif row := next((row for row in head.rows if len(row) == head.width), None):
        example = f" ({row[reading.vertex]!r:.40} is in {row[reading.cluster]!r:.40})"
    return f"\n  --cluster-columns {shlex.quote(flag)}: {describe(reading, head)}{example}"


def choose(where: str, head: Head) -> Reading:
    """The one plausible reading."""
    readings = _readings(where, head)
    if len(readings) > 1:
        offers = "".join(_offer(reading, head) for reading in readings[:_MOST_SHOWN])
        raise InputError(f"{where}: can be read in more than one way; give one of{offers}")
    return readings[0]
