"""Split the first rows of a text in Python, by the rules of `scan_fields`, to learn its layout."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from bigkecc.formats.inputs.stream import Stream
from bigkecc.runtime.errors import InputError

MAX_ROW_BYTES = 4 << 20

_ROWS = 200
_LEAST_ROWS = 8
_MOST_FIELDS = 1 << 12
_MOST_CELLS = 1 << 15
_LINE = re.compile(rb"[^\r\n]*")
_BREAK = re.compile(rb"\r\n|\r|\n")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"-?\d+(\.0+|(\.\d+)?[eE]\+\d+)?", re.ASCII)
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d([ T].*)?|\d\d?[/.]\d\d?[/.]\d{4}( .*)?|\d\d:\d\d(:\d\d)?")


class Row(NamedTuple):
    """A line that is not blank, or several if a quoted field spans them."""

    fields: list[str]
    text: bytes
    start: int
    end: int
    line: int
    next_line: int
    comment: bool
    marked: bool
    """It starts like `#word`, so it may be a comment or a row."""
    legend: list[str]
    """The fields of a comment or a marked line, without the mark: they may name the columns."""


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def is_whole(field: str) -> bool:
    return _WHOLE.fullmatch(field) is not None


def is_moment(field: str) -> bool:
    return _MOMENT.fullmatch(field) is not None


@functools.cache
def _field_pattern(delimiter: str) -> re.Pattern[bytes]:
    stop = b" \t" if delimiter == " " else re.escape(delimiter.encode())
    pad = b"[ ]*+" if delimiter == "\t" else b"[ \t]*+"
    after = pad if delimiter == " " else pad + b"(" + stop + b")?"
    return re.compile(
        pad
        + rb'(?:"((?:[^"]++|"")*+)"(?='
        + pad
        + b"["
        + stop
        + rb"\r\n]|[ \t]|\Z)|([^"
        + stop
        + rb"\r\n]*))"
        + after
    )


def _split(text: bytes, at: int, delimiter: str, most: int = _MOST_FIELDS) -> tuple[list[str], int]:
    """The fields of the row that starts at `at`, and where its last line ends."""
    fields: list[str] = []
    while len(fields) < most and (match := _field_pattern(delimiter).match(text, at)):
        quoted, bare = match[1], match[2]
        if delimiter == " " and len(fields) > 1 and (bare or b"").startswith((b"#", b"%", b"{")):
            break
        field = bare.strip(b" \t") if quoted is None else quoted.replace(b'""', b'"')
        fields.append(field.decode(errors="replace"))
        at = match.end()
        if text[at : at + 1] in b"\r\n" if delimiter == " " else not match[3]:
            break
    return fields, _line_end(text, at)


def split_fields(line: bytes, delimiter: str, whole: bool = False) -> list[str]:
    """The fields of one line: the first few thousand, unless it is wanted `whole`."""
    return _split(line, 0, delimiter, len(line) + 1 if whole else _MOST_FIELDS)[0]


def _line_end(text: bytes, at: int) -> int:
    match = _LINE.match(text, at)
    return match.end() if match else at


def _rows(text: bytes, whole: bool, delimiter: str, marks: str) -> tuple[list[Row], int]:
    rows: list[Row] = []
    at, line, count, cells = 0, 1, 0, 0
    while at < len(text) and count < (_ROWS if cells < _MOST_CELLS else _LEAST_ROWS):
        stop = _line_end(text, at)
        bare = text[at:stop].lstrip(b" \t")
        marked = bool(bare) and bare[0] in marks.encode()
        comment = marked and bare[1:2] in b" \t" + marks.encode()
        legend = _split(bare.lstrip(marks.encode() + b" \t"), 0, delimiter)[0] if marked else []
        fields: list[str] = []
        if not comment and bare:
            fields, stop = (
                (_split(bare, 0, delimiter)[0], stop) if marked else _split(text, at, delimiter)
            )
        if stop + 1 >= len(text) and not whole:
            break
        end = stop + (2 if text[stop : stop + 2] == b"\r\n" else 1)
        after = line + len(_BREAK.findall(text, at, end))
        if comment or any(fields) or b'"' in bare:
            if comment and rows and rows[-1].comment:
                rows.pop()
            rows.append(
                Row(
                    fields,
                    text[at:stop],
                    at,
                    end,
                    line,
                    after,
                    comment,
                    marked and not comment,
                    legend,
                )
            )
            count, cells = count + (not comment), cells + len(fields)
        at, line = end, after
    return rows, count


def sample_rows(stream: Stream, delimiter: str, marks: str) -> list[Row]:
    """The first rows of a text, which stays unread. Of a run of comments, only the last."""
    for size in (1 << 16, MAX_ROW_BYTES):
        text = stream.peek(size)
        rows, count = _rows(text, len(text) < size, delimiter, marks)
        if count >= _LEAST_ROWS or len(text) < size:
            break
    return rows


def line_blocks(stream: Stream) -> Iterator[list[bytes]]:
    """All lines of a text, a few thousand at a time, for the formats that Python reads."""
    rest = b""
    while block := stream.read(1 << 18):
        *lines, rest = (rest + block).splitlines(keepends=True)
        if len(rest) > MAX_ROW_BYTES:
            raise InputError(
                f"{stream.name}: a row is longer than the limit of {MAX_ROW_BYTES >> 20} MiB; "
                "check --format"
            )
        if lines:
            yield [line.rstrip(b"\r\n") for line in lines]
    if rest:
        yield [rest.rstrip(b"\r\n")]


def first_line(stream: Stream, marks: bytes) -> tuple[bytes, int, int]:
    """The first line that is neither blank nor a comment, the offset after it, and its number."""
    pattern = rb"(?:\s++|[" + marks + rb"][^\r\n]*+)*+([^\r\n]*)(\r\n|\r|\n)?"
    for size in (1 << 16, MAX_ROW_BYTES):
        text = stream.peek(size)
        match = re.match(pattern, text)
        if match and match.end() < size:
            break
    assert match is not None  # every part of the pattern is optional
    return match[1].strip(), match.end(), 1 + len(_BREAK.findall(text, 0, match.start(1)))
