"""Which columns of a table hold the ends of its edges, the weight, and what `--where` tests.

The options decide, then the names, then the order. Names that point two ways are refused.
"""

import re
import shlex
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from bigkecc.formats.inputs.finding import listing
from bigkecc.formats.options import ColumnName, ReadOptions, VertexListOptions, column_parts
from bigkecc.formats.tables import pairs, vocabulary
from bigkecc.formats.tables.vocabulary import describes_edge, plain, words
from bigkecc.runtime.errors import InputError

Ends: TypeAlias = tuple[tuple[int, ...], tuple[int, ...]]
"""The columns that make up each end's id, from 0."""

_INDEX = re.compile(r"(unnamed0|index|indexlevel\d)?")
_WEIGHT = re.compile("(edge)?(weight|capacity)s?")
_SCOPES = {("source", "dataset"), ("dataset",), ("source",), ("table",), ("source", "table")}


class Columns(NamedTuple):
    """Positions from 0. `weight` is -1 if none is read."""

    source: int
    target: int
    weight: int = -1


class Selection(NamedTuple):
    """All that is read of a table, by position from 0."""

    ends: Ends
    weight: int = -1
    tested: tuple[int, ...] = ()
    """The column of each condition."""
    evidence: str = "options"
    """What chose the ends: "options", "names", "faint names" or "order"."""
    others: tuple[int, ...] = ()
    """The columns that could hold ids instead."""
    scope: tuple[int, ...] = ()
    """Two columns that name the data set of each id, and so may be part of it."""

    @property
    def columns(self) -> Columns:
        return Columns(self.ends[0][0], self.ends[1][0], self.weight)

    @property
    def wanted(self) -> list[int]:
        """Each column that is read, once."""
        every = (*self.ends[0], *self.ends[1], self.weight, *self.tested)
        return [at for at in dict.fromkeys(every) if at >= 0]

    @property
    def is_simple(self) -> bool:
        """Whether every row counts, and each id is one column."""
        return not self.tested and len(self.ends[0]) == len(self.ends[1]) == 1


def asked_names(options: ReadOptions) -> list[str]:
    """The column names that the options mention."""
    ends = [*(options.columns or ())]
    asked = [*ends, *(part for end in ends for part in column_parts(end)), options.weight]
    asked += [condition.column for condition in options.conditions]
    return [name for name in asked if isinstance(name, str) and name != "native"]


def _named(column: str, names: Sequence[str]) -> int | None:
    def loosely(name: str) -> str:
        return re.sub(r"[ _]+", " ", name.casefold().lstrip("#% "))

    for spelling in (str, str.casefold, loosely):
        found = [at for at, name in enumerate(names) if spelling(name) == spelling(column)]
        if len(found) == 1:
            return found[0]
    return None


def _position(where: str, column: ColumnName, names: Sequence[str], width: int) -> int:
    if isinstance(column, int):
        if column > width:
            raise InputError(f"{where}: has {width} columns, so there is no column {column}")
        return column - 1
    if (found := _named(column, names)) is not None:
        return found
    have = f"its columns are {listing(names, 12)}" if names else "it has no header"
    raise InputError(f"{where}: has no one column named {column!r}; {have}. Give a position from 1")


def _end(where: str, column: ColumnName, names: Sequence[str], width: int) -> tuple[int, ...]:
    """A column may itself be named `a+b`."""
    whole = isinstance(column, str) and _named(column, names) is not None
    parts = [column] if whole else column_parts(column)
    return tuple(_position(where, part, names, width) for part in parts)


def label(names: Sequence[str], at: int) -> str:
    """A column, for a message."""
    return repr(names[at][:60]) if at < len(names) and names[at] else str(at + 1)


def flag_for(names: Sequence[str], *ends: Sequence[int]) -> str:
    """The option that chooses these columns, as it would be typed."""

    def spelled(at: int) -> str:
        usable = at < len(names) and re.fullmatch(r"[^\W\d][\w .()-]{0,60}", names[at])
        return names[at] if usable and names.count(names[at]) == 1 else str(at + 1)

    spec = ",".join("+".join(map(spelled, end)) for end in ends)
    return f"--columns {shlex.quote(spec)}"


def two_readings(
    where: str, cause: str, names: Sequence[str], *readings: Sequence[int]
) -> InputError:
    """The refusal of a table whose ids may be in either of some pairs of columns."""
    ways = (
        f"{flag_for(names, [one], [two])} if the ids are in columns "
        f"{label(names, one)} and {label(names, two)}"
        for one, two in readings
    )
    return InputError(f"{where}: {cause}; give {', or '.join(ways)}")


def _pair_by_names(
    where: str, names: Sequence[str], found: list[pairs.Pair], likely: list[int]
) -> pairs.Pair:
    """The strongest pair, unless another has as good a claim."""
    best, leading = found[0], set(likely[:2])

    def is_rival(pair: pairs.Pair) -> bool:
        if pair.strength < best.strength:
            return set(pair[:2]) == leading and pair.strength >= pairs.LIKELY
        # Of `id_1,id_2,name_1,name_2`, the later pair describes the earlier.
        settled = set(best[:2]) == leading or best.strength == pairs.CERTAIN
        return not (settled and (pair.marks == best.marks or best.strength < pairs.LIKELY))

    rivals: list[Sequence[int]] = [pair[:2] for pair in found[1:] if is_rival(pair)]
    if best.strength < pairs.LIKELY and sum(at < min(best[:2]) for at in likely) > 1:
        rivals.append(likely[:2])
    if rivals:
        raise two_readings(where, "several pairs may hold the ids", names, best[:2], *rivals[:2])
    return best


def _guess(
    where: str, names: Sequence[str], free: list[int], index: Sequence[int], weight: int
) -> Selection:
    """The ends that the names point to. `index` is the two levels of a data frame's index."""
    likely = [at for at in free if at >= len(names) or not describes_edge(names[at])]
    others = tuple(likely if len(likely) > 1 else free)

    def chosen(ends: Sequence[int], evidence: str, scope: tuple[int, ...] = ()) -> Selection:
        if len(ends) < 2:
            raise InputError(
                f"{where}: needs two columns of ids, besides any weight; see --columns"
            )
        return Selection(((ends[0],), (ends[1],)), evidence=evidence, others=others, scope=scope)

    found = [pair for pair in pairs.id_pairs(names) if weight not in pair[:2]]
    if found:
        best = _pair_by_names(where, names, found, likely)
        scopes = (p for p in pairs.twin_pairs(names) if p.marks == best.marks and p.stem in _SCOPES)
        scope = next((pair[:2] for pair in scopes if pair != best), ())
        ends = best[:2]
        if best.marks not in vocabulary.DIRECTIONS and best.first > best.second:
            ends, scope = ends[::-1], scope[::-1]
        return chosen(ends, "names" if best.strength >= pairs.LIKELY else "faint names", scope)
    member = pairs.membership_pair(names)
    if member and (len(likely) < 2 or not set(member) & set(index)):
        if len(earlier := [at for at in likely if at < max(member) and at not in member]) > 1:
            raise two_readings(where, "several pairs may hold the ids", names, earlier[:2], member)
        return chosen(member, "names")
    if len(index) == 2:
        if len(likely) > 1:
            raise two_readings(where, "the index has two levels", names, index, likely[:2])
        return chosen(index, "names")
    if len(likely) < 2 or likely[:2] == free[:2]:
        return chosen(free, "order")
    if likely == free[-2:]:
        return chosen(likely, "faint names")
    odd = label(names, next(at for at in free if at not in likely))
    raise two_readings(where, f"column {odd} seems to hold no ids", names, likely[:2], free[:2])


def _vertex_columns(
    where: str, names: Sequence[str], width: int, like: Sequence[ColumnName]
) -> tuple[int, ...]:
    """The id of a list of vertices: named as in the graph, or like an id, or else first."""
    named = [words(name) for name in names]
    stems = [pairs.without_mark(part) for part in like if isinstance(part, str)]
    if stems and len(stems) == len(like) and all(stem and stem in named for stem in stems):
        return tuple(map(named.index, stems))
    free = [at for at in range(width) if at >= len(names) or not _INDEX.fullmatch(plain(names[at]))]
    if len(like) > 1 and len(free) > 1:
        if len(free) != len(like):
            raise InputError(
                f"{where}: the graph's ids have {len(like)} parts, but this has {width} columns; "
                "keep only the columns of the id, in the order of --columns"
            )
        return tuple(free)
    keyed = [at for at in free if at < len(names) and vocabulary.KEYS & set(named[at][-1:])]
    bare = [at for at in keyed if set(named[at]) <= vocabulary.KEYS | {"unique"}]
    return ((bare or keyed or free or [0])[0],)


def select_columns(
    where: str, names: Sequence[str], width: int, options: ReadOptions, index: Sequence[int] = ()
) -> Selection:
    """`names` is empty if there is no header. `index` is the columns of a data frame's index."""
    if isinstance(options, VertexListOptions):
        ids = _vertex_columns(where, names, width, options.like)
        return Selection((ids, ids))
    bare = [plain(name) for name in names]
    if options.weight not in (None, "native"):
        weight = _position(where, options.weight or 0, names, width)
    else:
        weight = next((at for at, name in enumerate(bare) if _WEIGHT.fullmatch(name)), -1)
    unnamed = [at for at, name in enumerate(bare) if width > 2 and _INDEX.fullmatch(name)]
    free = [at for at in range(width) if at not in (weight, *unnamed, *index)]
    if options.columns:
        source, target = (_end(where, column, names, width) for column in options.columns)
        if source == target:
            raise InputError(f"{where}: needs two columns of ids, but --columns names one twice")
        selection = Selection((source, target))
    else:
        selection = _guess(where, names, free, index, weight)
    ids = (*selection.ends[0], *selection.ends[1])
    if options.weight is None:
        weight = -1
    elif weight < 0:
        weight = next((at for at in free if at > max(ids) or ids[0] in index), -1)
        if weight < 0:
            raise InputError(f"{where}: has no column of weights; leave out --weight")
    if weight in ids:
        raise InputError(f"{where}: column {weight + 1} cannot hold both ids and weights")
    tested = tuple(_position(where, test.column, names, width) for test in options.conditions)
    others = tuple(at for at in selection.others if at != weight)
    return selection._replace(weight=weight, tested=tested, others=others)


def describe_selection(names: Sequence[str], width: int, selection: Selection) -> str:
    """What was read and what was ignored, for a note."""
    source, target = ("+".join(label(names, at) for at in end) for end in selection.ends)
    text = (
        f"ids in column {source}" if source == target else f"ids in columns {source} and {target}"
    )
    if selection.weight >= 0:
        text += f", weights in column {label(names, selection.weight)}"
    wanted = selection.wanted
    if ignored := [label(names, at) for at in range(width) if at not in wanted]:
        text += f"; ignored column{'s' * (len(ignored) > 1)} {listing(ignored)}"
        text += " (--weight reads capacities)" * (selection.weight < 0 and source != target)
    return text
