"""KONECT's `out.*` files: a banner, perhaps a line of counts, then ids, a weight and a time."""

import dataclasses
import re
from collections.abc import Iterator

from bigkecc.formats.batch import EdgeBatch, EdgeSource
from bigkecc.formats.graphs.declared import KONECT_BANNER, TWO_SIDES, second_side
from bigkecc.formats.inputs.stream import Stream
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.text.layout import detect_layout
from bigkecc.formats.text.rows import TextRows
from bigkecc.formats.text.sample import first_line
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import Job

_SIGNED = re.compile(rb"[\s,;]+(multi)?(signed|weighted)\b", re.IGNORECASE)
_COUNTS = re.compile(rb"[^\r\n]*\s+%[ \t]*(\d{1,18})[ \t]+\d+[ \t]+\d+[ \t]*[\r\n]")
_REMOVAL = re.compile(rb'[\r\n][ \t"]*+(\w++[ \t,;|"]++\w++[ \t,;|"]++-1(?:\.0*)?)(?=[\s,;|"])')
_LONGEST_START = 256


class _NoRemovals:
    """A text as it is, up to a row whose third field is -1.

    Dynamic networks mark a removed edge so, and not all say `dynamic` in their banner.
    """

    def __init__(self, stream: Stream) -> None:
        self._stream, self._tail = stream, b""

    def readinto(self, view: memoryview) -> int:
        count = self._stream.readinto(view)
        text = self._tail + (view[:count] or b"\n")
        if b"-" in text and (removal := _REMOVAL.search(text)):
            raise InputError(
                f"{self._stream.name}: is a dynamic network, in which {removal[1].decode()!r} "
                "removes an edge; save the edges that remain at some time, or give --format text "
                "to read every row as an edge"
            )
        self._tail = text[-_LONGEST_START:]
        return count


def open_konect(stream: Stream, options: ReadOptions) -> EdgeSource:
    """A network whose rows are all edges."""
    head = stream.peek(1024)
    banner = KONECT_BANNER.match(head)
    kind = banner[1].decode().lower() if banner else "asym"
    counts = banner and _COUNTS.match(head, banner.end())
    declared = int(counts[1]) if counts else 0
    if banner and not _SIGNED.match(head, banner.end()):
        stream = Stream(stream.name, _NoRemovals(stream))

    def batches(job: Job) -> Iterator[EdgeBatch]:
        found = 0
        for batch in rows.batches(job):
            found += len(batch.source)
            yield second_side(stream.name, batch) if kind == "bip" else batch
        if found + source.skipped_rows + source.filtered.dropped < declared:
            short = f"has {found:,} rows where its header declares {declared:,}"
            if options.on_bad_row != "skip":
                raise InputError(
                    f"{stream.name}: {short}; it is cut off or was edited: get it again, or give "
                    "--on-bad-row skip"
                )
            source.notes.append(short)

    source = EdgeSource(batches, [stream.name], symmetric=kind == "sym")
    # Tabs and spaces are mixed in these files, so only another mark is taken for the delimiter.
    row = first_line(stream, b"%#")[0]
    mark = re.match(rb"[^\s,;|]*\s*([,;|])", row)
    numbered = re.match(rb'"?\d', row)
    fixed = dataclasses.replace(
        options,
        columns=options.columns or ((1, 2) if numbered else None),
        delimiter=options.delimiter or (mark[1].decode() if mark else " "),
        header=bool(options.header) if numbered else options.header,
    )
    layout = detect_layout(stream, fixed, source.notes)
    source.notes[0] = f"KONECT ({'undirected' if kind == 'sym' else kind}), {source.notes[0]}"
    source.notes += [TWO_SIDES] * (kind == "bip")
    rows: TextRows = TextRows(stream, layout, options, source)
    return source
