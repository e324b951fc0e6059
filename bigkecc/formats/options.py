"""How to read an input: the options that settle what its content leaves in doubt."""

import codecs
import dataclasses
import math
import numbers
from collections.abc import Sequence
from typing import Any, TypeAlias

from bigkecc.runtime.errors import UsageError

ColumnName: TypeAlias = str | int
"""A name from the header, or a position from 1."""

FORMATS = (
    *("text", "snap", "csv", "tsv", "konect", "mtx", "metis", "dimacs"),
    *("parquet", "arrow", "npy", "bin32", "bin64", "webgraph"),
)
_FORMAT_ALIASES = {
    "edgelist": "text",
    "txt": "text",
    "matrix-market": "mtx",
    "matrixmarket": "mtx",
    "feather": "arrow",
    "ipc": "arrow",
    "numpy": "npy",
    "bv": "webgraph",
}
_DELIMITER_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "whitespace": " ",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
}


@dataclasses.dataclass(frozen=True)
class ReadOptions:
    """None leaves a choice to the content. Values are checked, and kept in one spelling.

    >>> ReadOptions(columns="from,3", delimiter="tab").columns
    ('from', 3)
    """

    format: str | None = None
    columns: str | Sequence[ColumnName] | None = None
    header: bool | None = None
    delimiter: str | None = None
    """One character; a space stands for any run of spaces and tabs."""
    encoding: str | None = None
    weight: ColumnName | None = None
    """A column, or "native" for the format's own weights."""
    weight_scale: float | None = None
    on_bad_row: str = "error"
    comment: str | None = None
    """The characters that start a comment line; "none" or "" if no line is a comment."""

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check(value))
        if self.header not in (None, True, False):
            raise UsageError(f"header must be True, False or None, not {self.header!r}")
        if self.on_bad_row not in ("error", "skip"):
            raise UsageError(f"--on-bad-row must be error or skip, not {self.on_bad_row!r}")
        if self.weight_scale is not None and self.weight is None:
            raise UsageError("--weight-scale needs --weight, to say which column it scales")


def _format(value: Any) -> str:
    name = _FORMAT_ALIASES.get(str(value).lower(), str(value).lower())
    if name not in FORMATS:
        raise UsageError(f"--format must be one of {', '.join(FORMATS)}, not {value!r}")
    return name


def _column(value: Any) -> ColumnName:
    if isinstance(value, str):
        value = value.strip()
        if value.isascii() and value.removeprefix("-").isdigit():
            value = int(value)
        elif value:
            return value
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 1:
        raise UsageError(f"a column is a name or a position from 1, not {value!r}")
    return int(value)


def _columns(value: Any) -> tuple[ColumnName, ...]:
    given = value.split(",") if isinstance(value, str) else value
    pair = tuple(map(_column, given)) if isinstance(given, Sequence) else ()
    if len(pair) != 2 or pair[0] == pair[1]:
        raise UsageError(f"--columns takes two different columns, like from,to or 2,3: {value!r}")
    return pair


def _is_punctuation(character: str) -> bool:
    return character.isascii() and not character.isalnum() and character not in '"\r\n\0'


def _delimiter(value: Any) -> str:
    character = _DELIMITER_NAMES.get(str(value).lower(), str(value))
    if len(character) != 1 or not _is_punctuation(character):
        raise UsageError(f"--delimiter takes one punctuation mark, tab or space, not {value!r}")
    return character


def _encoding(value: Any) -> str:
    try:
        "a".encode(value)
        return codecs.lookup(value).name
    except (LookupError, TypeError, ValueError):
        raise UsageError(f"--encoding {value!r} is unknown; try utf-8, utf-16 or cp1252") from None


def _scale(value: Any) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not 0 < float(value) < math.inf
    ):
        raise UsageError(f"--weight-scale must be a positive number, not {value!r}")
    return float(value)


def _comment(value: Any) -> str:
    marks = "" if value == "none" else value
    if not isinstance(marks, str) or not all(map(_is_punctuation, marks)):
        raise UsageError(f"--comment takes punctuation marks, like '#', or none, not {value!r}")
    return marks


_CHECKS = {
    "format": _format,
    "columns": _columns,
    "delimiter": _delimiter,
    "encoding": _encoding,
    "weight": _column,
    "weight_scale": _scale,
    "comment": _comment,
}
