"""A file or table of clusters as batches of vertices and labels."""

import csv
import dataclasses
import io
import os
import re
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from bigkecc.formats.batch import EdgeBatch, EdgeSource, IdColumn
from bigkecc.formats.clusters import choice
from bigkecc.formats.clusters.choice import BY_LINE, IN_ORDER, Reading
from bigkecc.formats.clusters.head import (
    Head,
    Lookup,
    arrow_head,
    from_first_row,
    table_head,
    text_head,
)
from bigkecc.formats.clusters.options import LINES, ByLine
from bigkecc.formats.id_columns import text_from
from bigkecc.formats.inputs.finding import find_files, members, open_file
from bigkecc.formats.inputs.stream import Stream, as_utf8
from bigkecc.formats.options import ReadOptions, column_parts
from bigkecc.formats.recognise import open_stream, raw_format
from bigkecc.formats.tables.memory import edges_from
from bigkecc.formats.tables.pairs import known_pair
from bigkecc.formats.writing.output import split_suffix
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.job import Job

Batches: TypeAlias = Iterator[tuple[IdColumn, IdColumn]]

_ARROW = (b"PAR1\x15", b"ARROW1\0", b"\xff\xff\xff\xff")
_TEXT_FORMATS = (None, "text", "snap", "csv", "tsv")
# Binary data, or the start of a format that the reader of graphs knows or names.
_NOT_ROWS = re.compile(
    rb"[^\r\n]*[\x00\x02-\x08\x0e-\x19]|\s*([\[{*]|<[?!]|<html|%%Matrix)", re.IGNORECASE
)
_RESULT = ["vertex", "component"]
_LINE_IDS = 1 << 16


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def is_table(value: Any) -> bool:
    return hasattr(value, "columns") or (
        hasattr(value, "__arrow_c_stream__") and hasattr(value, "schema")
    )


def _by_name(options: ReadOptions) -> bool:
    return any(isinstance(part, str) for end in options.columns or () for part in column_parts(end))


def _with_columns(options: ReadOptions, reading: Reading | None, head: Head) -> ReadOptions:
    """Two columns in order are left unnamed, as then a row with a field too many is refused."""
    plain = head.width < 3 and reading == IN_ORDER and known_pair(head.names) != (1, 0)
    if reading is None or (plain and head.delimiter):
        return options
    return dataclasses.replace(options, columns=(reading.vertex + 1, reading.cluster + 1))


class ClusterReader:
    """Reads one input. The job's figure `cluster_files` gains what it was taken to be."""

    def __init__(
        self, options: ReadOptions, lookup: Lookup | None, job: Job, spare_results: bool = False
    ) -> None:
        """With `spare_results`, a `vertex,component` file need not have the options' columns."""
        self._spare_results = spare_results
        self._options = dataclasses.replace(options, weight=None, weight_scale=None)
        self._lookup, self._job = lookup, job
        self._chosen: dict[tuple[str, ...], Reading] = {}
        """By the names of the columns, so that the parts of one table are read alike."""
        self._lines = 0

    def batches(self, source: Any) -> Batches:
        """Of a path, an Arrow table or a data frame."""
        if not is_path(source):
            yield from self._of_table(source)
            return
        notes: list[str] = []
        for file in find_files([source], notes):
            with open_file(file) as raw:
                bare = raw_format(file, self._options) and not split_suffix(file)[1]
                for stream in (
                    [raw] if bare else members(raw, self._job.tmp, notes, self._job.memory)
                ):
                    yield from self._of_stream(stream)
                self._job.advance(raw.count)
        for note in notes:
            self._job.say(note)

    def _of_table(self, table: Any) -> Batches:
        options = self._options
        if isinstance(options, ByLine):
            raise UsageError(f"cluster_columns={LINES!r} is for a text file")
        try:
            head, table = (None, table) if options.columns else table_head(table, self._lookup)
            if head:
                options = _with_columns(options, self._choose("the table", head), head)
            yield from self._drain(edges_from(table, options), "the table")
        except InputError as error:
            raise InputError(str(error).replace("the edges", "the table", 1)) from None

    def _of_stream(self, stream: Stream) -> Batches:
        options, head, original, magic = self._options, None, stream, stream.peek(8)
        binary = magic.startswith((*_ARROW, b"\x93NUMPY")) or raw_format(stream.name, options)
        if magic.startswith(_ARROW):
            head, stream = arrow_head(stream, self._job.tmp, self._lookup)
        elif options.format in _TEXT_FORMATS and not binary:
            stream = as_utf8(stream, options.encoding)[0]
            options = dataclasses.replace(options, encoding="utf-8")
            if not _NOT_ROWS.match(stream.peek(1024)):
                head = text_head(stream, options, self._lookup)
        if self._spare_results and head and head.names == _RESULT:
            lacking = _by_name(options) and not set(options.columns or ()) <= set(_RESULT)
            if lacking or isinstance(options, ByLine):
                options = self._options = ReadOptions()
        if isinstance(options, ByLine) and not (head and head.delimiter):
            raise InputError(f"{stream.name}: is not plain text, so it has no {LINES} of vertices")
        if head and (head.rows or head.names or isinstance(options, ByLine)):
            reading = self._choose(stream.name, head)
            if reading == BY_LINE:
                yield from self._of_lines(stream, head)
                return
            if head.first and not _by_name(options):
                stream = from_first_row(stream, head)
                options = dataclasses.replace(options, header=head.header, delimiter=head.delimiter)
            options = _with_columns(options, reading, head)
        try:
            yield from self._drain(open_stream(stream, options), stream.name)
        except InputError as error:
            raise InputError(str(error).replace("--columns", "--cluster-columns")) from None
        del original  # a temporary copy lives as long as this does

    def _choose(self, name: str, head: Head) -> Reading | None:
        """None if the options name the columns."""
        key, given = tuple(head.names), self._options.columns
        if key in self._chosen:
            return self._chosen[key]
        if given:
            reading, text = None, "vertices in column {!r}, clusters in column {!r}".format(*given)
            columns: Any = list(given)
        else:
            reading = BY_LINE if isinstance(self._options, ByLine) else choice.choose(name, head)
            self._chosen[key], text = reading, choice.describe(reading, head)
            columns = (
                LINES if reading == BY_LINE else [choice.column_label(at, head) for at in reading]
            )
        header = head.header or _by_name(self._options)
        if head.delimiter and reading != BY_LINE:
            text += f", with {'a' if header else 'no'} header"
        taken = {"file": name, "columns": columns, "read_as": text}
        files = self._job.figures.setdefault("cluster_files", [])
        if reading is not None or not files or files[-1]["read_as"] != text:
            files.append(taken)
        return reading

    def _drain(self, source: EdgeSource, name: str) -> Batches:
        with self._job.memory.reserve(source.working_bytes, f"reading {name}"):
            for batch in source.batches(self._job):
                if isinstance(batch, EdgeBatch) and len(batch.source):
                    yield batch.source, batch.target
        # The first note only describes the layout; the others are doubts and skipped rows.
        for note in source.notes[1:]:
            self._job.say(f"{name}: {note}")

    def _of_lines(self, stream: Stream, head: Head) -> Batches:
        marks = tuple("#%" if self._options.comment is None else self._options.comment)
        text = io.TextIOWrapper(io.BufferedReader(stream), "utf-8", "surrogateescape")
        ids: list[str] = []
        labels: list[int] = []
        header = bool(self._options.header)
        for number, line in enumerate(text, 1):
            fields = _fields(line, head.delimiter or " ", f"{stream.name}, line {number}")
            marked = line.lstrip().startswith(marks)
            if not fields or (marked and not (self._lookup and self._lookup(fields[:1])[0])):
                continue
            if not header:
                ids += fields
                labels += [self._lines] * len(fields)
            self._lines, header = self._lines + 1, False
            if len(ids) >= _LINE_IDS:
                yield text_from(ids), np.array(labels, np.int64)
                ids, labels = [], []
                self._job.checkpoint()
        if ids:
            yield text_from(ids), np.array(labels, np.int64)


def _fields(line: str, delimiter: str, place: str) -> list[str]:
    try:
        line.encode()
        if '"' not in line:
            fields = line.split(None if delimiter == " " else delimiter)
        else:
            line = line.replace("\t", " ") if delimiter == " " else line
            rows = csv.reader(
                [line.strip()], delimiter=delimiter, skipinitialspace=True, strict=True
            )
            fields = next(rows)
    except UnicodeError:
        raise InputError(f"{place}: an id is not UTF-8; save the file as UTF-8") from None
    except csv.Error as error:
        raise InputError(f"{place}: a quote is out of place ({error})") from None
    return [id_ for field in fields if (id_ := field.strip())]
