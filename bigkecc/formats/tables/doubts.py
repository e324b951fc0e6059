"""Hold a choice of columns against the first rows of the table, as text.

A guess that the rows speak against is refused, with both readings. Ids that look wrong, however
they were chosen, are named in a note.
"""

import itertools
import unicodedata
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from bigkecc.formats.tables.names import Selection, flag_for, label, two_readings
from bigkecc.formats.text.missing import is_missing
from bigkecc.formats.text.sample import is_moment, is_number, is_whole
from bigkecc.runtime.errors import InputError

Sample: TypeAlias = dict[int, list[str]]
"""The first values of some columns, by position. An absent value is empty."""

COLUMNS_SAMPLED = 12


def _present(column: Sequence[str]) -> list[str]:
    return [value for value in column if not is_missing(value)]


def holds_integers(*columns: Sequence[str]) -> bool:
    """Whether nearly all the values that are not missing are whole numbers."""
    values = [value for column in columns for value in _present(column)]
    return sum(map(is_whole, values)) > 0.9 * len(values)


def integer_columns(sample: Sample, selection: Selection) -> set[int]:
    """The columns of ids in which `12.0` is 12, and `NA` is no id.

    Both ends name the same vertices, so one is judged alone only if the other has no numbers.
    """
    found = set()
    for one, two in itertools.zip_longest(*selection.ends):
        both = {at for at in (one, two) if at is not None}
        if holds_integers(*(sample[at] for at in both)):
            whole = both
        else:
            whole = {
                at
                for at in both
                if holds_integers(sample[at])
                and not any(is_number(value) for other in both - {at} for value in sample[other])
            }
        found |= whole
    return found


def _measure(column: Sequence[str]) -> str | None:
    """An example, if the column holds fractions or times."""
    values = _present(column)
    if values and all(map(is_number, values)):
        fractions = [value for value in values if not is_whole(value) and not value[1:].isdigit()]
        return fractions[0] if 4 * len(fractions) >= len(values) else None
    return values[0] if values and all(map(is_moment, values)) else None


def _shared(one: Sequence[str], two: Sequence[str]) -> int:
    return len(set(_present(one)) & set(two))


def _is_square(cells: list[list[str]], width: int) -> bool:
    """Whether these leading columns, of so many, look like those of an adjacency matrix."""
    height = len(cells[0])
    if not all(is_number(cell) or is_missing(cell) for column in cells for cell in column):
        return False
    values = [
        [0.0 if is_missing(cell) else float(cell.replace(",", ".")) for cell in column]
        for column in cells
    ]
    if min(width, height) < 3:
        return False
    if {value for column in values for value in column} <= {0, 1}:
        return height <= width or width > 3
    size = range(min(len(cells), height))
    diagonal = {values[at][at] for at in size}
    symmetric = all(values[i][j] == values[j][i] for i in size for j in size)
    fits = height == width or 8 <= height < width
    shares = diagonal == {1} and all(abs(value) <= 1 for column in values for value in column)
    return fits and (diagonal == {0} or shares) and (symmetric or (width > 3 and diagonal == {0}))


def refuse_matrix(where: str, names: Sequence[str], width: int, sample: Sample) -> None:
    """An adjacency matrix, with or without labels, is not a list of edges."""
    columns = [sample[at] for at in range(min(width, COLUMNS_SAMPLED))]
    labels, cells = columns[0], columns[1:]
    if width < 3 or not labels:
        return
    numbers = all(is_number(cell) or is_missing(cell) for column in cells for cell in column)
    distinct = len(set(labels)) == len(labels) > 1
    named = distinct and not any(map(is_number, labels))
    headed = distinct and set(labels) <= set(names[1:]) and (named or width > 3)
    binary = all(cell in ("", "0", "1", "0.0", "1.0") for column in cells for cell in column)
    if (
        (numbers and headed and (named or len(labels) == width - 1))
        or (distinct and (named or names) and binary and width > 3)
        or (distinct and _is_square(cells, width - 1))
        or _is_square(columns, width)
    ):
        raise InputError(
            f"{where}: looks like an adjacency matrix, which is not read as a table; list its "
            "edges one to a row, or use from_scipy. If it does list edges, give --columns 1,2"
        )


def _counts_rows(first: list[str], second: list[str], third: list[str], named: bool) -> bool:
    """Whether the first column numbers the rows, rather than the vertices of a path or a ring."""
    if len(first) < 2 or not all(value.isascii() and value.isdigit() for value in first):
        return False
    numbers = [int(value[:30]) for value in first]
    if any(one >= two for one, two in itertools.pairwise(numbers)) or second[:-1] == first[1:]:
        return False
    if len(first) > 4 and numbers[0] < 2 and numbers[-1] - numbers[0] == len(first) - 1:
        return True
    if _shared(first, second) or _measure(third):
        return False
    if not any(map(is_number, second + third)):
        return numbers[-1] - numbers[0] == len(first) - 1 or _shared(second, third) > 0
    return (named or len(first) > 2) and 2 * _shared(second, third) >= len(set(third)) > 1


def _is_relation(first: list[str], second: list[str], third: list[str], named: bool) -> bool:
    """Whether the second column is words that link the first and the third."""
    numeric = any(map(is_number, first))
    if any(map(is_number, second)) or any(map(is_number, third)) != numeric or _measure(third):
        return False
    if _shared(first, third) and not numeric:
        return True
    sources, relations, targets = (len(set(column)) for column in (first, second, third))
    few = relations == 1 or (not named and 3 * relations <= targets)
    return few and targets > 1 and 3 * targets > 2 * sources


def _refuse_other_pair(where: str, names: Sequence[str], pair: list[int], sample: Sample) -> None:
    """The two ends of a graph's edges have ids in common, and the first two columns have none."""
    first, second = (sample[at] for at in pair[:2])
    if _shared(first, second) or len(first) < 2:
        return
    if _is_relation(first, second, sample[pair[2]], bool(names)):
        cause = f"column {label(names, pair[1])} may name a relation"
        error = two_readings(where, cause, names, (pair[0], pair[2]), pair[:2])
        raise error if names else InputError(f"{error}; --format sif reads several targets a row")
    for one, two in itertools.combinations([at for at in pair if at in sample][:5], 2):
        common = set(_present(sample[one])) & set(sample[two])
        differ = 2 * sum(map(str.__ne__, sample[one], sample[two])) > len(first)
        # Numbers, and a few categories, are common to many columns by chance.
        varied = len({*sample[one], *sample[two]}) >= min(len({*first}), len({*second}), 20)
        if common and differ and varied and not any(map(is_number, common)):
            cause = f"columns {label(names, one)} and {label(names, two)} have ids in common"
            raise two_readings(where, cause, names, (one, two), pair[:2])


def needs_sample(selection: Selection, width: int) -> bool:
    """Whether rows could change the mind of `check_choice` in a table with typed columns."""
    return width > 2 and (selection.evidence in ("order", "faint names") or bool(selection.scope))


def check_choice(
    where: str, names: Sequence[str], width: int, selection: Selection, sample: Sample
) -> None:
    """Refuse a guess if the rows make another reading as plausible."""
    if selection.evidence == "options" or width < 3:
        return
    source, target, _ = selection.columns
    if selection.scope and len({value for at in selection.scope for value in sample[at]}) > 1:
        scoped = flag_for(names, *zip(selection.scope, (source, target), strict=True))
        raise InputError(
            f"{where}: the ids come from several data sets; give {scoped} if each numbers its own, "
            f"or {flag_for(names, [source], [target])} if an id means the same in all"
        )
    if selection.evidence != "names" and (width > 3 or selection.weight < 0):
        refuse_matrix(where, names, width, sample)
    others = [at for at in selection.others if at in sample]
    for at in (source, target):
        if example := _measure(sample[at]):
            sound = [other for other in others if not _measure(sample[other])]
            if len(sound) > 1:
                cause = f"column {label(names, at)} holds values like {example[:30]}"
                raise two_readings(where, cause, names, sound[:2], (source, target))
    if selection.evidence == "order" and others[:2] == [source, target] and len(others) > 2:
        if _counts_rows(sample[source], sample[target], sample[others[2]], bool(names)):
            cause = f"column {label(names, source)} counts the rows, so it may be an index"
            raise two_readings(where, cause, [], others[1:3], others[:2])
        _refuse_other_pair(where, names, others, sample)


def odd_ids(names: Sequence[str], selection: Selection, sample: Sample) -> Iterator[str]:
    """Notes on columns that hold scores or times, or both numbers and names, and on look-alikes."""
    spelled: dict[str, str] = {}
    for id_ in (value for end in selection.ends for at in end for value in sample[at]):
        if (other := spelled.setdefault(unicodedata.normalize("NFKC", id_).strip(), id_)) != id_:
            yield f"the ids {other[:40]!a} and {id_[:40]!a} look alike, but are two vertices"
            break
    for at in dict.fromkeys((*selection.ends[0], *selection.ends[1])):
        values, column = _present(sample[at]), f"column {label(names, at)}"
        number = next(filter(is_number, values), None)
        name = next(itertools.filterfalse(is_number, values), None)
        if example := _measure(values):
            yield (
                f"{column} holds values like {example[:30]}, which look like scores or times but "
                "were read as ids; --columns chooses others"
            )
        elif number and name:
            yield (
                f"{column} holds both numbers, like {number[:30]}, and names, like {name[:30]!r}, "
                "so ids are kept as text, and 2.0 or 002 is not 2"
            )
