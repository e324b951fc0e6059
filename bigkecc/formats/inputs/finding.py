"""From what the user named to streams of bytes: globs, directories, archives, URLs and pipes."""

import collections
import contextlib
import functools
import glob
import os
import re
import sys
import tarfile
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any

from bigkecc.formats.inputs import lakehouse
from bigkecc.formats.inputs.stream import Stream, decompressed, printable
from bigkecc.formats.inputs.urls import CopyName, as_named, is_url
from bigkecc.runtime.budget import Budget
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.files import PathLike

STDIN = "-"

_HIDDEN = re.compile(r"(^|/)(\.(?!\.?/)|_(?![^/]*=))")
_NOT_DATA = re.compile(
    r"^(readme|licen[cs]e|copying|citing|meta\.|ent\.)"
    r"|\.(md|json|pdf|html?|png|crc|md5|md5sums|sha256|properties|offsets|obl|bib|py)$",
    re.IGNORECASE,
)
_EDGES = re.compile(r"^out\.|edge", re.IGNORECASE)
_ABOUT_EDGES = re.compile(r"^num[_-]edge|edge[_-](feat|attr|label|(rel)?type)", re.IGNORECASE)
_ABOUT_VERTICES = re.compile(
    r"(^|[_.-])(nodes|nodename|vertices|labels?|features?|coord|target|cmty)[_.-]", re.IGNORECASE
)
_PACKED = r"(\.(?:gz|bz2|xz|zst))?$"
# The files that declare the vertices of OGB and LDBC data sets, and the edges that go with them.
_VERTEX_FILES = {
    re.compile(rf"(.*/|)num-node-list\.csv{_PACKED}"): "edge.csv",
    re.compile(rf"(.+\.)v{_PACKED}"): "e",
    re.compile(rf"(.+-)v\.parquet{_PACKED}"): "e.parquet",
}


def listing(names: Sequence[Any], most: int = 4) -> str:
    """A few names for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return printable(", ".join(map(str, names[:most]))) + more


def _data_sets(container: str, names: list[str]) -> list[str]:
    """Files of vertices, each followed by its file of edges."""
    if any(PurePath(name).name.startswith("num-node-dict.") for name in names):
        raise InputError(
            f"{container}: is an OGB graph with several kinds of vertex, each numbered from 0; "
            "name the edge.csv.gz of one relation within a kind"
        )
    unpacked, found = {re.sub(_PACKED, "", name): name for name in names}, []
    for pattern, edges in _VERTEX_FILES.items():
        for match in filter(None, map(pattern.fullmatch, unpacked.values())):
            if match[1] + edges in unpacked:
                found += [match[0], unpacked[match[1] + edges]]
    return found


def _edge_files(container: str, names: list[str], notes: list[str]) -> list[str]:
    """The members of a directory or an archive that hold the graph, to judge by their names."""
    visible = [name for name in names if not _HIDDEN.search(name)]
    data = [name for name in visible if not _NOT_DATA.search(PurePath(name).name)]
    edges = [name for name in data if _EDGES.search(PurePath(name).name)]
    chosen = (
        _data_sets(container, data)
        or [name for name in edges if not _ABOUT_EDGES.search(PurePath(name).name)]
        or edges
        or [name for name in data if not _ABOUT_VERTICES.search(PurePath(name).name)]
        or data
    )
    if not chosen:
        raise InputError(f"{container}: holds no file of edges")
    if passed := sorted(set(visible) - set(chosen)):
        notes.append(f"{container}: read {listing(chosen)}; left out {listing(passed)}")
    return chosen


def _walk(top: Path, notes: list[str]) -> Iterator[Path]:
    """The files below a folder. Links are followed, last, unless they lead back up or in again."""
    waiting, seen = collections.deque([top]), set(top.resolve().parents)
    while waiting:
        if (real := (folder := waiting.popleft()).resolve()) in seen:
            continue
        seen.add(real)
        if table := lakehouse.table_at(folder):
            yield from lakehouse.live_files(table)
            notes.append(f"{folder}: read the latest version of this {table.kind} table")
            continue
        try:
            entries = sorted(folder.iterdir())
        except OSError as error:
            raise InputError(f"{folder}: cannot be read ({error.strerror})") from error
        for entry in entries:
            if _HIDDEN.search(entry.name):
                continue
            if os.path.isdir(entry):
                (waiting.append if entry.is_symlink() else waiting.appendleft)(entry)
            elif os.path.isfile(entry) or not os.path.exists(entry):
                yield entry


def _files_at(path: Path, notes: list[str]) -> list[str]:
    files = [path]
    if path.is_dir():
        if (path / "zarr.json").exists():
            raise InputError(f"{path}: is a store, not a list of edges; `bigkecc export` makes one")
        files = sorted(_walk(path, notes), key=Path.as_posix)
        if not (files and lakehouse.table_at(path)):
            names = [os.path.relpath(file, path) for file in files]
            files = [path / name for name in _edge_files(str(path), names, notes)]
    for file in files:
        if not os.access(file, os.R_OK):
            cause = "permission denied" if os.path.exists(file) else "a broken link"
            raise InputError(f"{printable(str(file))}: cannot be read ({cause})")
    return [str(file) if str(file) != STDIN else os.path.join(os.curdir, file) for file in files]


def _matches(pattern: str) -> list[str]:
    found = sorted(glob.glob(pattern, recursive=True))
    return [
        file
        for file in found
        if not file.endswith((".offsets", ".obl", ".crc", "_SUCCESS"))
        and "_delta_log" not in PurePath(file).parts
    ]


def _without_removed(files: list[str], named: set[Path], notes: list[str]) -> list[str]:
    """Leave out what a table has removed, which a glob or a partition's folder still finds."""
    around = functools.cache(lakehouse.table_around)
    live = functools.cache(lambda table: set(lakehouse.live_files(table)))
    kept, remarks = [], []
    for file in files:
        table = around(Path(file).parent) if file.endswith(".parquet") else None
        if table and Path(file) in named:
            remarks.append(
                f"{table.root}: files of this {table.kind} table were read as named, whether or "
                "not it has removed them; name its folder for the latest version"
            )
        elif table and Path(os.path.abspath(file)) not in live(table):
            remarks.append(f"{table.root}: left out files that this {table.kind} table removed")
            continue
        kept.append(file)
    if not kept:
        raise InputError(f"{remarks[0]}, and no others were named")
    notes += dict.fromkeys(remarks)
    return kept


def find_files(inputs: Sequence[PathLike], notes: list[str]) -> list[str]:
    """Every file to read, in order. `STDIN` stands for standard input."""
    if not inputs:
        raise UsageError("no input was named; give a file, or - for standard input")
    try:
        return _local_files([_copy_of(os.fspath(path)) for path in inputs], notes)
    except InputError as error:
        error.args = (as_named(str(error)),)
        raise
    finally:
        notes[:] = map(as_named, notes)


def _copy_of(name: str) -> str:
    if not is_url(name):
        return name
    from bigkecc.formats.inputs.downloads import local_copy

    return local_copy(name)


def _local_files(inputs: list[str], notes: list[str]) -> list[str]:
    files = []
    for given in inputs:
        name = os.path.expanduser(given)
        if given == STDIN:
            files.append(STDIN)
        elif os.path.exists(name):
            files += _files_at(Path(name), notes)
        elif os.path.isfile(f"{name}.graph") and os.path.isfile(f"{name}.properties"):
            files.append(f"{name}.graph")
        elif os.path.isfile(f"{name}.v") and os.path.isfile(f"{name}.e"):
            files += [f"{name}.v", f"{name}.e"]
        elif matches := _matches(name):
            files += [file for match in matches for file in _files_at(Path(match), notes)]
        else:
            raise InputError(f"{given}: no such file")
    files = _without_removed(files, {Path(os.path.expanduser(path)) for path in inputs}, notes)
    # A WebGraph is named by either of its two files, and globs and links may find one file twice.
    unique: dict[str, str] = {}
    for file in files:
        graph = re.sub(r"\.properties$", ".graph", file)
        file = graph if os.path.isfile(graph) else file
        unique.setdefault(file if file == STDIN else os.path.realpath(file), file)
    if len(unique) < len(files):
        notes.append("a file that was named more than once was read once")
    return list(unique.values())


@contextlib.contextmanager
def open_file(file: str) -> Iterator[Stream]:
    """The bytes of one of `find_files`, as they are."""
    if file == STDIN:
        yield Stream("standard input", sys.stdin.buffer)
        return
    try:
        handle = open(file, "rb", buffering=0)  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{printable(file)}: cannot be read ({error.strerror})") from error
    name = printable(as_named(file))
    if name != printable(file):
        name = CopyName(name)
        name.file = file
    with handle:
        yield Stream(name, handle, Path(file) if os.path.isfile(file) else None)


def archive_kind(stream: Stream) -> str | None:
    """Whether these decompressed bytes are a "zip" or a "tar" archive."""
    head = stream.peek(265)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    return "tar" if head[257:] in (b"ustar\x0000", b"ustar  \0") else None


def _chosen_members(stream: Stream, names: list[str], notes: list[str]) -> list[str]:
    """A name that comes twice was updated, and stands for its last member."""
    lakehouse.refuse_packed_table(stream.name, names)
    return _edge_files(stream.name, list(dict.fromkeys(names)), notes)


def _zip_members(stream: Stream, file: Any, notes: list[str]) -> Iterator[tuple[str, Any]]:
    with zipfile.ZipFile(file) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/")]
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise InputError(f"{stream.name}: is a spreadsheet or a document; save it as CSV")
        for name in _chosen_members(stream, names, notes):
            try:
                member = archive.open(name)
            except (RuntimeError, ValueError, OSError) as error:
                raise InputError(
                    printable(f"{stream.name}: cannot open {name} ({error}); unpack it first")
                ) from error
            with member:
                yield name, member


def _tar_members(
    stream: Stream, file: Any, notes: list[str], budget: Budget | None
) -> Iterator[tuple[str, Any]]:
    def from_start() -> tarfile.TarFile:
        file.seek(0)
        return tarfile.open(fileobj=decompressed(Stream(stream.name, file), budget), mode="r|")

    # Two passes: which members hold edges depends on the names of all of them.
    with from_start() as archive:
        offsets = {entry.name: entry.offset for entry in archive if entry.isfile()}
        rest: Any = archive.fileobj
        if not (block := rest.read(1)):
            raise tarfile.ReadError("its end marker is missing")
        # `tarfile` takes a damaged header for the end. A compressed stream's checksum comes last.
        while block:
            if block.strip(b"\0"):
                raise tarfile.ReadError("data follows what looks like its end")
            block = rest.read(1 << 18)
    del archive, rest
    chosen = {offsets[name] for name in _chosen_members(stream, list(offsets), notes)}
    with from_start() as archive:
        for entry in archive:
            if entry.offset in chosen:
                yield entry.name, archive.extractfile(entry)


def members(
    raw: Stream, tmp: Path | None, notes: list[str], budget: Budget | None = None
) -> Iterator[Stream]:
    """The decompressed content of a file: itself, or each file of edges in an archive."""
    stream = decompressed(raw, budget)
    kind = archive_kind(stream)
    if kind is None:
        yield stream
        return
    file = (raw if kind == "tar" and raw.path else stream).random_access(tmp)
    try:
        for name, member in (
            _zip_members(stream, file, notes)
            if kind == "zip"
            else _tar_members(stream, file, notes, budget)
        ):
            inner = Stream(f"{stream.name}:{printable(name)}", member, layer=kind)
            yield decompressed(inner, budget)
    except (tarfile.TarError, zipfile.BadZipFile, NotImplementedError, UnicodeError) as error:
        raise InputError(
            f"{stream.name}: the {kind} archive is cut off or damaged ({printable(str(error))}); "
            "download or copy it again"
        ) from error
