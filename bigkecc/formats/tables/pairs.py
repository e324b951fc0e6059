"""Find the pairs of columns whose names mark them as the two ends of an edge."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bigkecc.formats.tables import vocabulary
from bigkecc.formats.tables.vocabulary import KEYS, LABELS, MEASURES, THINGS, plain, words

NO_IDS, FAINT, UNKNOWN, LIKELY, KEYED, CERTAIN = range(6)
"""How strongly a pair's names say that it holds the ids."""

_THING = "(node|vertex)?(id|name|label)?"
_ENDS = (
    re.compile(f"{_THING}(source|src|from|start|origin){_THING}"),
    re.compile(f"{_THING}(target|tgt|trg|dst|dest|destination|to|end){_THING}"),
)
_MEMBERSHIP = (
    re.compile("(node|vertex|id)(id|name)?"),
    re.compile("(component|cluster|community|core|connectivity|label|group|class)(id)?"),
)
_MARKS = vocabulary.DIRECTIONS + vocabulary.ROLES + vocabulary.WEAK_ROLES + vocabulary.COUNTERS
_IS_MARK = {mark for pair in _MARKS for mark in pair} | {"3", "c", "z"}
_SERIES = {("1", "2"): ("0", "3"), ("0", "1"): ("2",), ("a", "b"): ("c",), ("x", "y"): ("z",)}


class Pair(NamedTuple):
    """Two columns whose names differ in one word, such as `id_l` and `id_r`."""

    first: int
    second: int
    marks: tuple[str, str]
    """The words that differ."""
    stem: tuple[str, ...]
    """The other words."""
    in_series: bool = False
    """A third column goes on like them, as in `V1,V2,V3`."""

    @property
    def strength(self) -> int:
        stem, directed = set(self.stem), self.marks in vocabulary.DIRECTIONS
        if self.in_series or (stem and self.stem[-1] in MEASURES):
            return NO_IDS
        if not stem:
            return CERTAIN if directed else LIKELY if self.marks in vocabulary.ROLES else FAINT
        if stem <= KEYS | {"unique"} or (directed and stem <= KEYS | LABELS):
            return CERTAIN
        return KEYED if stem & KEYS else LIKELY if stem & THINGS else UNKNOWN


def _matching(
    patterns: tuple[re.Pattern[str], re.Pattern[str]], names: Sequence[str]
) -> tuple[int, int] | None:
    bare = [plain(name) for name in names]
    first, second = (
        next((at for at, name in enumerate(bare) if pattern.fullmatch(name)), -1)
        for pattern in patterns
    )
    return (first, second) if min(first, second) >= 0 else None


def membership_pair(names: Sequence[str]) -> tuple[int, int] | None:
    """The columns of a table like `vertex,component`."""
    return _matching(_MEMBERSHIP, names)


def known_pair(names: Sequence[str]) -> tuple[int, int] | None:
    """Two columns with names that only a header would have, such as `from` and `to`."""
    return _matching(_ENDS, names) or membership_pair(names)


def without_mark(name: str) -> tuple[str, ...]:
    """The words of a name like `unique_id_l` that it shares with the other end's."""
    found = words(name)
    at = max((at for at, word in enumerate(found) if word in _IS_MARK), default=len(found))
    return found[:at] + found[at + 1 :]


def twin_pairs(names: Sequence[str]) -> Iterator[Pair]:
    """Every pair of names that differ in one word which marks the ends."""
    families: dict[tuple[tuple[str, ...], tuple[str, ...]], dict[str, int]] = {}
    for column, found in enumerate(map(words, names)):
        for at, word in enumerate(found):
            if word in _IS_MARK:
                families.setdefault((found[:at], found[at + 1 :]), {}).setdefault(word, column)
    for (before, after), columns in families.items():
        for marks in _MARKS if len(columns) > 1 else ():
            named = before or after or marks not in vocabulary.COUNTERS
            if named and marks[0] in columns and marks[1] in columns:
                series = any(mark in columns for mark in _SERIES.get(marks, ()))
                yield Pair(columns[marks[0]], columns[marks[1]], marks, before + after, series)


def id_pairs(names: Sequence[str]) -> list[Pair]:
    """The pairs that may hold ids, the strongest first, and then from the left."""
    pairs = [pair for pair in twin_pairs(names) if pair.strength > NO_IDS]
    if known := _matching(_ENDS, names):
        taken = [pair for pair in pairs if pair.strength == CERTAIN or pair[:2] == known]
        if not any(set(pair[:2]) & set(known) for pair in taken):
            pairs.append(Pair(*known, vocabulary.DIRECTIONS[0], ()))
    return sorted(pairs, key=lambda pair: (-pair.strength, min(pair[:2])))
