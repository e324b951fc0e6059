"""How to read an input: the options that settle what its content leaves in doubt."""

import codecs
import dataclasses
import math
import numbers
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from bigkecc.runtime.errors import UsageError

ColumnName: TypeAlias = str | int
"""A name from the header, or a position from 1."""

FORMATS = (
    *("text", "snap", "csv", "tsv", "konect", "mtx", "metis", "dimacs", "sif"),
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
    **dict.fromkeys(("\\x01", "\\001", "\\u0001", "0x01", "^a"), "\x01"),
}
_CONDITION = re.compile(r"""\s*(".+?"|'.+?'|[^<>=!]+?)\s*(>=|<=|==|!=|>|<)\s*([^<>=\s].*?)\s*""")
_NUMBER = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)


class Condition(NamedTuple):
    """One test of `--where`."""

    column: ColumnName
    operator: str
    value: int | float | str
    text: str
    """As the user wrote it."""


@dataclasses.dataclass(frozen=True)
class ReadOptions:
    """None leaves a choice to the content. Values are checked, and kept in one spelling.

    >>> ReadOptions(columns="from,3", delimiter="tab").columns
    ('from', 3)
    """

    format: str | None = None
    columns: str | Sequence[ColumnName] | None = None
    """Each of the two may join several, as in "a+b"."""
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
    where: str | Sequence[str | Condition] | None = None
    """Conditions like "score>=0.9" that a row must pass."""
    vertices: Any = dataclasses.field(default=None, compare=False, repr=False)
    """A file of vertices, or their ids, that exist even with no edge."""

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

    @property
    def conditions(self) -> Sequence[Condition]:
        return [each for each in self.where or () if isinstance(each, Condition)]

    def for_vertices(self) -> "VertexListOptions":
        """How to read `vertices`, whose layout is its own."""
        marked = (self.encoding or "").startswith(("utf-16", "utf-32"))
        return VertexListOptions(
            encoding=None if marked else self.encoding,
            comment=self.comment,
            on_bad_row=self.on_bad_row,
            like=column_parts(self.columns[0]) if self.columns else (),
        )


@dataclasses.dataclass(frozen=True)
class VertexListOptions(ReadOptions):
    """Read a list of vertices, as rows whose two ends are the same."""

    like: tuple[ColumnName, ...] = ()
    """The columns that make up an id in the graph, if the user named them."""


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


def column_parts(column: ColumnName) -> tuple[ColumnName, ...]:
    """
    >>> column_parts("site+2"), column_parts("C++")
    (('site', 2), ('C++',))
    """
    parts = str(column).split("+")
    return (
        tuple(map(_column, parts)) if len(parts) > 1 and all(map(str.strip, parts)) else (column,)
    )


def _end(value: Any) -> ColumnName:
    several = isinstance(value, list | tuple)
    return _column("+".join(str(_column(part)) for part in value) if several else value)


def _columns(value: Any) -> tuple[ColumnName, ...]:
    given = value.split(",") if isinstance(value, str) else value
    pair = tuple(map(_end, given)) if isinstance(given, Sequence) else ()
    if len(pair) != 2 or pair[0] == pair[1]:
        raise UsageError(f"--columns takes two different columns, like from,to or 2,3: {value!r}")
    return pair


def _unquoted(text: str) -> str | None:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else None


def _condition(text: Any) -> Condition:
    if isinstance(text, Condition):
        return text
    if not isinstance(text, str) or not (match := _CONDITION.fullmatch(text)):
        raise UsageError(
            f"--where takes a column, one of >= > <= < == != and a value, "
            f"like 'score>=0.9': {text!r}"
        )
    column, operator, written = match.groups()
    value: int | float | str | None = _unquoted(written)
    if value is None and _NUMBER.fullmatch(written):
        value = (
            int(written) if written.lstrip("+-").isdigit() and len(written) < 40 else float(written)
        )
    elif value is None:
        ordered = operator not in ("==", "!=") and not re.match(r"\d{4}-\d\d", written)
        if ordered or re.search("[<>=]", written):
            raise UsageError(
                f"--where {text!r}: {written!r} is not a number; put text in quotes, "
                "and repeat --where for each further condition"
            )
        value = {"true": 1, "false": 0}.get(written.lower(), written)
    return Condition(_unquoted(column) or _column(column), operator, value, text.strip())


def _where(value: Any) -> tuple[Condition, ...] | None:
    return tuple(map(_condition, value if isinstance(value, list | tuple) else [value])) or None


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
    "where": _where,
}
