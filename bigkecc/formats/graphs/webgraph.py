"""Stream a WebGraph in BV form: NAME.graph, with NAME.properties beside it.

No offsets file is needed. Memory is a block of the file and the few latest lists.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bigkecc.formats.batch import EdgeBatch, EdgeSource
from bigkecc.formats.graphs import webgraph_codes as codes
from bigkecc.formats.graphs.declared import declared_count, reads_weights, with_vertices
from bigkecc.formats.inputs.stream import Stream
from bigkecc.formats.inputs.urls import as_named, on_disk
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.tables.columns import BATCH_ROWS
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.errors import InputError
from bigkecc.runtime.job import Job

_BLOCK = 1 << 20
_LARGEST = {
    "nodes": 10**30,
    "arcs": 1 << 62,
    "windowsize": 1 << 16,
    "minintervallength": 1 << 30,
    "zetak": 16,
}


def properties_path(stream: Stream) -> Path:
    """Where the properties of this graph would be."""
    return Path(
        re.sub(r"(\.graph)?(\.(gz|bz2|xz|zst))?$", "", on_disk(stream.name), count=1)
        + ".properties"
    )


def _read_properties(path: Path) -> dict[str, int]:
    try:
        with path.open(encoding="latin-1") as file:
            text = file.read(1 << 20)
    except OSError as error:
        raise InputError(
            f"{as_named(str(path))}: is needed to read the WebGraph; put it beside the .graph"
        ) from error
    found = dict(re.findall(r"^[ \t]*(\w+)[ \t]*[=:][ \t]*(.*?)[ \t]*$", text, re.MULTILINE))
    plain = found.get("graphclass", "BVGraph").endswith("BVGraph") and not found.get(
        "compressionflags"
    )
    if not plain or found.get("version", "0") != "0" or found.get("endianness", "big") != "big":
        raise InputError(
            f"{path}: only BVGraph with the default codes is read; "
            "recompress it, or pipe its arcs to - as text"
        )
    found.setdefault("zetak", "3")
    for key, largest in _LARGEST.items():
        if (
            not re.fullmatch("[0-9]{1,30}", found.get(key, ""))
            or not (key == "zetak") <= int(found[key]) <= largest
        ):
            raise InputError(f"{path}: {key} is missing or out of range; get the file again")
    return {key: int(found[key]) for key in _LARGEST}


def _edges(first: int, degrees: Int64Array, successors: Int32Array) -> Iterator[EdgeBatch]:
    ends = np.cumsum(degrees)
    vertices = np.arange(first, first + len(degrees), dtype=np.int64)
    for start in range(0, len(successors), BATCH_ROWS):
        target = successors[start : start + BATCH_ROWS].astype(np.int64)
        counts: Array = np.diff(np.clip(ends, start, start + len(target)), prepend=start)
        yield EdgeBatch(np.repeat(vertices, counts), target)


def _with_room(lists: codes.Lists, state: Int64Array, job: Job) -> codes.Lists:
    """Drop the lists that can no longer be copied from, and make room for the next one."""
    oldest = int(lists.starts.min())
    kept = lists.successors[oldest : state[codes.USED]]
    size, successors = len(kept) + 2 * int(state[codes.WANTED]), lists.successors
    if size > len(successors):
        successors = job.memory.array(size + size // 2, np.int32, fill=None)
    successors[: len(kept)] = kept
    state[codes.USED] = len(kept)
    return codes.Lists(successors, lists.starts - oldest, lists.degrees)


def _arcs(stream: Stream, properties: dict[str, int], job: Job) -> Iterator[EdgeBatch]:
    coding = codes.Coding(properties["nodes"], properties["minintervallength"], properties["zetak"])
    slots = properties["windowsize"] + 1
    lists = codes.Lists(
        np.empty(4 * BATCH_ROWS, np.int32), np.zeros(slots, np.int64), np.zeros(slots, np.int64)
    )
    state, degrees = np.zeros(codes.BAD_CODE + 1, np.int64), np.empty(BATCH_ROWS // 4, np.int64)
    data, remaining = np.zeros(codes.PADDING, np.uint8), properties["arcs"]
    while (first := int(state[codes.VERTEX])) < coding.vertices:
        before = int(state[codes.USED])
        outcome = codes.decode_lists(codes.Bits(data, state), coding, lists, degrees)
        fresh = lists.successors[before : state[codes.USED]]
        yield from _edges(first, degrees[: state[codes.VERTEX] - first], fresh)
        remaining -= len(fresh)
        if outcome == codes.NEEDS_ROOM and state[codes.WANTED] <= remaining:
            lists = _with_room(lists, state, job)
        elif outcome == codes.NEEDS_BITS and (block := stream.read(_BLOCK)):
            unread = data[state[codes.BIT] >> 3 : -codes.PADDING]
            data = np.concatenate([unread, np.frombuffer(block + bytes(codes.PADDING), np.uint8)])
            state[codes.BIT] &= 7
        elif outcome != codes.FINISHED:
            break
        job.checkpoint()
    if remaining or state[codes.VERTEX] < coding.vertices:
        raise InputError(
            f"{stream.name}: the WebGraph is cut off or damaged at or before vertex "
            f"{state[codes.VERTEX]}, or its .properties is another graph's; download both again"
        )


def open_webgraph(stream: Stream, options: ReadOptions) -> EdgeSource:
    """The arcs of a BV graph, on vertices from 0."""
    path = properties_path(stream)
    properties = _read_properties(path)
    vertices = declared_count(str(path), properties["nodes"])
    notes = ["WebGraph BV, with arcs"]
    reads_weights(stream.name, "WebGraph", False, options, notes)

    source = EdgeSource(
        lambda job: _arcs(stream, properties, job),
        [stream.name],
        expected_rows=properties["arcs"],
        kernels=[codes.decode_lists],
        notes=notes,
    )
    return with_vertices(source, range(vertices))
