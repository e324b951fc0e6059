"""Ids and numbers as short, visible text."""

from typing import Any

from bigkecc.runtime.arrays import Array
from bigkecc.store.ids import VertexIds

_LONGEST_ID = 40
_SUFFIXES = {3: "k", 6: "M", 9: "G", 12: "T"}


def shorten(text: str, length: int) -> str:
    """Cut from the middle, as URLs and paths differ at their ends."""
    if len(text) <= length:
        return text
    return text[: length // 2] + "…" + text[len(text) - (length - 1) // 2 :]


def visible(value: object, length: int = _LONGEST_ID) -> str:
    """At most `length` characters, with control characters spelled as Python does."""
    letters = shorten(str(value), length)
    return shorten("".join(c if c.isprintable() else ascii(c)[1:-1] for c in letters), length)


def names_of(ids: VertexIds, vertices: Array) -> list[str]:
    """One at a time, as an id can be megabytes long."""
    return [visible(ids.values(vertices[row : row + 1])[0]) for row in range(len(vertices))]


def number(value: Any) -> str:
    """With every digit, so that a value can be given back as k."""
    return f"{value:,}".removesuffix(".0")


def counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def vertices(count: int) -> str:
    return counted(count, "vertex", "vertices")


def share(part: int, whole: int) -> str:
    """A percentage that is not rounded to none or to all."""
    percent = round(100 * part / whole)
    if 0 < part < whole and percent in (0, 100):
        return "over 99%" if percent else "under 1%"
    return f"{percent}%"


def tick_label(value: float) -> str:
    """A round number in few characters: 0.5, 200, 10k, 3M, 1e15."""
    mantissa, _, exponent = f"{value:.3e}".partition("e")
    power = int(exponent)
    if -4 < power < 3:
        return f"{value:g}"
    if (thousands := power // 3 * 3) in _SUFFIXES:
        return f"{value / 10**thousands:g}{_SUFFIXES[thousands]}"
    return f"{float(mantissa):g}e{power}"
