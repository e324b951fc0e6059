"""Tell a format by its content, and hand the stream to that format's reader.

A name is consulted only where content cannot decide: raw pairs, and METIS whose lines all have
the width of its header.
"""

import os
import re

from bigkecc.formats.batch import EdgeSource
from bigkecc.formats.graphs import declared
from bigkecc.formats.graphs.datasets import open_dataset_file
from bigkecc.formats.graphs.konect import open_konect
from bigkecc.formats.graphs.metis import looks_like_metis, open_metis
from bigkecc.formats.graphs.webgraph import open_webgraph, properties_path
from bigkecc.formats.inputs.stream import Stream, as_utf8
from bigkecc.formats.options import ReadOptions, VertexListOptions
from bigkecc.formats.tables.arrow_files import open_ipc, open_parquet
from bigkecc.formats.tables.binary import open_npy, open_pairs
from bigkecc.formats.text.rows import open_text
from bigkecc.formats.text.sample import first_line
from bigkecc.formats.text.sif import looks_like_sif, open_sif
from bigkecc.formats.writing.output import split_suffix
from bigkecc.runtime.errors import InputError

_MAGIC = {
    b"PAR1\x15": "parquet",
    b"ARROW1\0": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"\x93NUMPY": "npy",
}
_BINARY_READERS = {
    "parquet": open_parquet,
    "arrow": open_ipc,
    "npy": open_npy,
    "webgraph": open_webgraph,
    "bin32": lambda stream, options: open_pairs(stream, options, 32),
    "bin64": lambda stream, options: open_pairs(stream, options, 64),
}
_TEXT_READERS = {
    "mtx": declared.open_matrix_market,
    "dimacs": declared.open_dimacs,
    "konect": open_konect,
    "metis": open_metis,
    "sif": open_sif,
}
_WITHOUT_COLUMNS = ("mtx", "dimacs", "metis", "sif", "webgraph")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_HIVE_ROWS = re.compile(rb"([^\x00-\x08\x0e-\x19\r\n]*\x01[^\x00\x04-\x08\x0e-\x19\r\n]*)")
_UNREAD = {
    rb"(?i)\s*<(!doctype html|html)": "a web page; the download may have failed",
    rb"\s*<(\?xml|graphml|gexf)": "XML, such as GraphML or GEXF",
    rb'\s*(\{\s*"[^"]*"\s*:|\[\s*[\[{])': "JSON",
    rb'\s*(Creator "[^"]*"\s*)?graph\s*\[': "GML",
    rb"\s*(strict\s+)?(di)?graph\b[^\r\n]*\{": "Graphviz DOT",
    rb"(?i)\s*\*(vertices|network)\s": "a Pajek network",
    rb"version https://git-lfs": "a Git LFS pointer; `git lfs pull` fetches the data",
    rb"\xd0\xcf\x11\xe0": "a spreadsheet or a document",
    rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18": "7z, RAR or LZ4 data; unpack it first",
}


def raw_format(name: str, options: ReadOptions) -> str | None:
    """The kind of raw binary pairs that the options or a name call for."""
    chosen = options.format or split_suffix(name)[0][1:]
    return chosen if chosen in ("bin32", "bin64") else None


def _is_binary(head: bytes) -> bool:
    first = re.split(b"[\r\n]", head)[0]
    if _HIVE_ROWS.fullmatch(first) and b"\0" not in head:
        return False
    return bool(_CONTROL.search(first)) or len(_CONTROL.findall(head)) > 16 + len(head) // 4


def _binary_format(stream: Stream, options: ReadOptions) -> str | None:
    head = stream.peek(1024)
    if raw := raw_format(stream.name, options):
        return raw
    if os.path.isfile(properties_path(stream)) and not re.fullmatch(rb"[\s -~]{2,}", head):
        return "webgraph" if split_suffix(stream.name)[0] == ".graph" else None
    return next((name for magic, name in _MAGIC.items() if head.startswith(magic)), None)


def _text_format(stream: Stream, options: ReadOptions) -> str:
    head, suffix = stream.peek(1024), split_suffix(stream.name)[0]
    for pattern, what in _UNREAD.items():
        if re.match(pattern, head):
            way_out = "" if ";" in what else ", which is not read; save its edges as CSV"
            raise InputError(f"{stream.name}: is {what}{way_out}")
    if _is_binary(head):
        if suffix == ".graph":
            return "webgraph"
        raise InputError(
            f"{stream.name}: is neither text nor a known binary format; for raw pairs of integers "
            "give --format bin32 or --format bin64, and for text give --encoding"
        )
    if isinstance(options, VertexListOptions):
        return "text"
    if declared.MATRIX_BANNER.match(head):
        return "mtx"
    if declared.KONECT_BANNER.match(head):
        return "konect"
    if (
        declared.DIMACS_PROBLEM.fullmatch(first_line(stream, declared.DIMACS_COMMENTS)[0])
        and not options.columns
    ):
        return "dimacs"
    as_table = options.columns or options.header or options.where
    if not as_table and looks_like_sif(stream, suffix == ".sif", options):
        return "sif"
    if options.columns or options.delimiter or options.header is not None:
        return "text"
    if (
        suffix == ".mtx"
        and len(sizes := first_line(stream, b"%")[0].split()) == 3
        and sizes[0] == sizes[1]
    ):
        return "mtx"
    return "metis" if looks_like_metis(stream, suffix in (".graph", ".metis", ".chaco")) else "text"


def _refuse_conditions(stream: Stream, format: str | None, options: ReadOptions) -> None:
    if options.where and format in _WITHOUT_COLUMNS:
        raise InputError(
            f"{stream.name}: the format {format} has no columns for --where to test; "
            "convert it, export it as CSV, and give --where with that"
        )


def open_stream(stream: Stream, options: ReadOptions) -> EdgeSource:
    """The edges of one decompressed stream. Its first note says what it was taken to be."""
    return open_dataset_file(stream, options, _open_by_content) or _open_by_content(stream, options)


def _open_by_content(stream: Stream, options: ReadOptions) -> EdgeSource:
    format = options.format or _binary_format(stream, options)
    _refuse_conditions(stream, format, options)
    if format in _BINARY_READERS:
        return _BINARY_READERS[format](stream, options)
    text, encoding = as_utf8(stream, options.encoding)
    format = format or _text_format(text, options)
    _refuse_conditions(stream, format, options)
    if format == "webgraph":
        return open_webgraph(stream, options)
    source = _TEXT_READERS.get(format, open_text)(text, options)
    if encoding != "utf-8":
        source.notes[0] += f"; encoded in {encoding}"
    return source
