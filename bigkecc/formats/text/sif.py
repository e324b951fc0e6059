"""Cytoscape's simple interaction format: a source, a relation, and any number of targets."""

import re
from collections.abc import Iterator

import numpy as np

from bigkecc.formats.batch import EdgeBatch, EdgeSource, IdColumn, VertexBatch
from bigkecc.formats.inputs.stream import Stream
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables.columns import strings_from
from bigkecc.formats.tables.pairs import known_pair, twin_pairs
from bigkecc.formats.text.sample import line_blocks, split_fields
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import Job

_RELATION = re.compile(
    r"pp|pd|pr|rc|cr|gl|pm|mp|ppi|<?[-=]{1,2}>|--|(interacts|binds|activates|inhibits|regulates)"
    r"([ _-](with|to))?|(controls|in-complex|catalysis|reacts|neighbor)-[a-z-]+",
    re.IGNORECASE,
)
_INTEGER = re.compile("0|-?[1-9][0-9]{0,17}")


def _first_rows(stream: Stream, delimiter: str | None) -> tuple[str, list[list[str]]]:
    """Names may hold blanks only if tabs, or the like, separate them."""
    head = stream.peek(1 << 14)
    lines = head.splitlines()[: 50 if len(head) < 1 << 14 else -1][:50]
    lines = [line for line in lines if line.strip() and not line.startswith(b"#")]
    for mark in delimiter or "\t;,|":
        marked = [line for line in lines if mark.encode() in line]
        if delimiter or (marked and (mark == "\t" or 2 * len(marked) >= len(lines))):
            break
    else:
        mark = " "
    return mark, [_fields(line, mark) for line in lines]


def _fields(line: bytes, delimiter: str) -> list[str]:
    return list(filter(None, split_fields(line, delimiter, whole=True)))


def looks_like_sif(stream: Stream, named_so: bool, options: ReadOptions) -> bool:
    """Whether the second field of each row is a relation, and no header says otherwise."""
    if not named_so and not re.search(rb"[\s,;|\"][-<=a-zA-Z]", stream.peek(1 << 14)):
        return False
    rows = [row for row in _first_rows(stream, options.delimiter)[1] if len(row) > 1]
    if not rows or known_pair(rows[0]):
        return False
    if named_so:
        headed = any(pair[:2] == (0, 2) and pair.stem for pair in twin_pairs(rows[0]))
        alone = all(row[1] != rows[0][1] for row in rows[1:]) and len(rows) > 1
        return any(len(row) > 2 for row in rows) and not (
            headed and alone and not _RELATION.fullmatch(rows[0][1])
        )
    relations = {row[1] for row in rows}
    return (
        all(len(row) > 2 for row in rows)
        and all(map(_RELATION.fullmatch, relations))
        and relations.isdisjoint(name for row in rows for name in (row[0], *row[2:]))
        # After an arrow, a further number may as well be a weight.
        and all(len(row) == 3 or row[1][0].isalpha() for row in rows)
    )


def _column(names: list[str]) -> IdColumn:
    if all(map(_INTEGER.fullmatch, names)):
        return np.array(list(map(int, names)), np.int64)
    return strings_from(names)


def open_sif(stream: Stream, options: ReadOptions) -> EdgeSource:
    """A row of one name is a vertex with no edge."""
    if options.columns or options.weight is not None:
        raise InputError(
            f"{stream.name}: SIF has no weights or columns to choose; "
            "to read it as a table, give --format text --columns 1,3"
        )
    delimiter = _first_rows(stream, options.delimiter)[0]
    marks = tuple(("#" if options.comment is None else options.comment).encode())

    def bad_row(number: int, line: bytes) -> None:
        fault = "a relation has no target"
        if options.on_bad_row != "skip":
            raise InputError(
                f"{stream.name}, line {number}: {line[:60].decode()!r}: {fault}; "
                "fix the row, or give --on-bad-row skip"
            )
        if not source.skipped_rows:
            source.notes.append(f"skipped bad rows, the first at line {number}: {fault}")
        source.skipped_rows += 1

    def batches(job: Job) -> Iterator[EdgeBatch | VertexBatch]:
        number = 0
        for lines in line_blocks(stream):
            sources, targets, alone = [], [], []
            for number, line in enumerate(lines, number + 1):  # noqa: B020
                if not line.strip() or line[0] in marks:
                    continue
                try:
                    line.decode()
                except UnicodeError:
                    raise InputError(
                        f"{stream.name}, line {number}: an id is not UTF-8; "
                        "name the code page, as in --encoding cp1252"
                    ) from None
                fields = _fields(line, delimiter)
                if len(fields) == 2:
                    bad_row(number, line)
                alone += fields * (len(fields) == 1)
                sources += fields[:1] * (len(fields) - 2)
                targets += fields[2:]
            yield EdgeBatch(_column(sources), _column(targets))
            yield VertexBatch(_column(alone))
            job.checkpoint()

    note = "SIF: each row is a source, a relation and its targets; the relations were ignored"
    source = EdgeSource(batches, [stream.name], notes=[note], working_bytes=64 << 20)
    return source
