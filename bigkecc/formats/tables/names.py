"""Which columns of a table hold the ends of its edges, and which the weight."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from bigkecc.formats.inputs.finding import listing
from bigkecc.formats.options import ColumnName, ReadOptions
from bigkecc.runtime.errors import InputError

_THING = "(node|vertex)?(id|name|label)?"
_PAIRS = [
    (
        re.compile(f"{_THING}(source|src|from|start|origin){_THING}"),
        re.compile(f"{_THING}(target|tgt|trg|dst|dest|destination|to|end){_THING}"),
    ),
    (
        re.compile("(node|vertex|id)(id|name)?"),
        re.compile("(component|cluster|community|core|connectivity|label|group|class)(id)?"),
    ),
]
_INDEX = re.compile(r"(unnamed0|index|indexlevel\d)?")
_WEIGHT = re.compile("(edge)?(weight|capacity)s?")


class Columns(NamedTuple):
    """Positions from 0. `weight` is -1 if none is read."""

    source: int
    target: int
    weight: int = -1


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _matching(pattern: re.Pattern[str], names: Sequence[str]) -> list[int]:
    return [at for at, name in enumerate(names) if pattern.fullmatch(_plain(name))]


def known_pair(names: Sequence[str]) -> tuple[int, int] | None:
    """Two columns with names that only a header would have, such as `from` and `to`."""
    for first, second in _PAIRS:
        if (sources := _matching(first, names)) and (targets := _matching(second, names)):
            return sources[0], targets[0]
    return None


def twin_pair(names: Sequence[str]) -> tuple[int, int, str] | None:
    """Two neighbouring columns named like `id_1` and `id_2`, and their common stem."""
    plain = [_plain(name) for name in names]
    for at, (first, second) in enumerate(itertools.pairwise(plain)):
        for one, two in ("1", "2"), ("a", "b"), ("1id", "2id"):
            stem = first.removesuffix(one)
            if stem != first and stem.isalpha() and second == stem + two:
                return at, at + 1, stem
    return None


def asked_names(options: ReadOptions) -> list[str]:
    """The column names that the options mention."""
    asked = [*(options.columns or ()), options.weight]
    return [name for name in asked if isinstance(name, str) and name != "native"]


def _position(where: str, column: ColumnName, names: Sequence[str], width: int) -> int:
    if isinstance(column, int):
        if column > width:
            raise InputError(f"{where}: has {width} columns, so there is no column {column}")
        return column - 1
    for spelling in (str, str.casefold):
        found = [at for at, name in enumerate(names) if spelling(name) == spelling(column)]
        if len(found) == 1:
            return found[0]
    have = f"its columns are {listing(names, 12)}" if names else "it has no header"
    raise InputError(f"{where}: has no one column named {column!r}; {have}. Give a position from 1")


def choose_columns(where: str, names: Sequence[str], width: int, options: ReadOptions) -> Columns:
    """Follow the options, then the names (none if there is no header), then the order."""
    weight = -1
    if options.weight not in (None, "native"):
        weight = _position(where, options.weight or 0, names, width)
    elif named := _matching(_WEIGHT, names):
        weight = named[0]
    indexes = _matching(_INDEX, names) if width > 2 else []
    free = [at for at in range(width) if at != weight and at not in indexes]
    ends: Sequence[int]
    if options.columns:
        ends = [_position(where, column, names, width) for column in options.columns]
    else:
        ends = known_pair(names) or (twin_pair(names) or ())[:2] or free[:2]
    if len(set(ends)) < 2:
        raise InputError(f"{where}: needs two columns of ids, besides any weight; see --columns")
    if options.weight is None:
        return Columns(ends[0], ends[1])
    if weight < 0:
        weight = next((at for at in free if at > max(ends)), -1)
    if weight < 0:
        raise InputError(f"{where}: has no column of weights; leave out --weight")
    if weight in ends:
        raise InputError(f"{where}: column {weight + 1} cannot hold both ids and weights")
    return Columns(ends[0], ends[1], weight)


def describe_columns(names: Sequence[str], width: int, columns: Columns) -> str:
    """What was read and what was ignored, for a note."""

    def label(at: int) -> str:
        return repr(names[at]) if at < len(names) and names[at] else str(at + 1)

    text = f"ids in columns {label(columns.source)} and {label(columns.target)}"
    if columns.weight >= 0:
        text += f", weights in column {label(columns.weight)}"
    if ignored := [label(at) for at in range(width) if at not in columns]:
        text += f"; ignored column{'s' * (len(ignored) > 1)} {listing(ignored)}"
        text += " (--weight reads capacities)" if columns.weight < 0 else ""
    return text
