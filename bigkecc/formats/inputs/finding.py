"""From what the user named to streams of bytes: globs, directories, archives and pipes."""

import contextlib
import glob
import os
import re
import sys
import tarfile
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any

from bigkecc.formats.inputs.stream import Stream, decompressed
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.files import PathLike

STDIN = "-"

_HIDDEN = re.compile(r"(^|/)(\.(?!\.?/)|_)")
_NOT_DATA = re.compile(
    r"^(readme|licen[cs]e|copying|citing|meta\.|ent\.)"
    r"|\.(md|json|pdf|html?|png|crc|md5|md5sums|sha256|properties|offsets|obl|bib|py)$",
    re.IGNORECASE,
)
_EDGES = re.compile(r"^out\.|edge", re.IGNORECASE)
_ABOUT_VERTICES = re.compile(
    r"(^|[_.-])(nodes|nodename|vertices|labels?|features?|coord|target|cmty)[_.-]", re.IGNORECASE
)


def listing(names: Sequence[Any], most: int = 4) -> str:
    """A few names for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


def _edge_files(container: str, names: list[str], notes: list[str]) -> list[str]:
    """The members of a directory or an archive that hold edges, to judge by their names."""
    visible = [name for name in names if not _HIDDEN.search(name)]
    data = [name for name in visible if not _NOT_DATA.search(PurePath(name).name)]
    chosen = (
        [name for name in data if _EDGES.search(PurePath(name).name)]
        or [name for name in data if not _ABOUT_VERTICES.search(PurePath(name).name)]
        or data
    )
    if not chosen:
        raise InputError(f"{container}: holds no file of edges")
    if passed := sorted(set(visible) - set(chosen)):
        notes.append(f"{container}: read {listing(chosen)}; left out {listing(passed)}")
    return chosen


def _files_at(path: Path, notes: list[str]) -> list[str]:
    if not path.is_dir():
        if not os.access(path, os.R_OK):
            raise InputError(f"{path}: cannot be read (permission denied)")
        return [str(path) if str(path) != STDIN else os.path.join(os.curdir, path)]
    if (path / "zarr.json").exists():
        raise InputError(f"{path}: is a store, not a list of edges; `bigkecc export` makes one")
    names = sorted(file.relative_to(path).as_posix() for file in path.rglob("*") if file.is_file())
    return [str(path / name) for name in _edge_files(str(path), names, notes)]


def _matches(pattern: str) -> list[str]:
    found = sorted(glob.glob(pattern, recursive=True))
    return [file for file in found if not file.endswith((".offsets", ".obl", ".crc", "_SUCCESS"))]


def find_files(inputs: Sequence[PathLike], notes: list[str]) -> list[str]:
    """Every file to read, in order. `STDIN` stands for standard input."""
    if not inputs:
        raise UsageError("no input was named; give a file, or - for standard input")
    files = []
    for given in (os.fspath(path) for path in inputs):
        name = os.path.expanduser(given)
        if given == STDIN:
            files.append(STDIN)
        elif os.path.exists(name):
            files += _files_at(Path(name), notes)
        elif os.path.isfile(f"{name}.graph") and os.path.isfile(f"{name}.properties"):
            files.append(f"{name}.graph")
        elif matches := _matches(name):
            files += [file for match in matches for file in _files_at(Path(match), notes)]
        elif "://" in given:
            raise InputError(f"{given}: is not a local file; download it, or pipe it to -")
        else:
            raise InputError(f"{given}: no such file")
    # A WebGraph is named by either of its two files, and a glob may match one file twice.
    graphs = [re.sub(r"\.properties$", ".graph", file) for file in files]
    files = [
        graph if os.path.isfile(graph) else file for graph, file in zip(graphs, files, strict=True)
    ]
    if len(unique := list(dict.fromkeys(files))) < len(files):
        notes.append("a file that was named more than once was read once")
    return unique


@contextlib.contextmanager
def open_file(file: str) -> Iterator[Stream]:
    """The bytes of one of `find_files`, as they are."""
    if file == STDIN:
        yield Stream("standard input", sys.stdin.buffer)
        return
    try:
        handle = open(file, "rb", buffering=0)  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror})") from error
    with handle:
        yield Stream(file, handle, Path(file) if os.path.isfile(file) else None)


def archive_kind(stream: Stream) -> str | None:
    """Whether these decompressed bytes are a "zip" or a "tar" archive."""
    head = stream.peek(265)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    return "tar" if head[257:] in (b"ustar\x0000", b"ustar  \0") else None


def _zip_members(stream: Stream, file: Any, notes: list[str]) -> Iterator[tuple[str, Any]]:
    with zipfile.ZipFile(file) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/")]
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise InputError(f"{stream.name}: is a spreadsheet or a document; save it as CSV")
        for name in _edge_files(stream.name, names, notes):
            try:
                member = archive.open(name)
            except (RuntimeError, ValueError, OSError) as error:
                raise InputError(
                    f"{stream.name}: cannot open {name} ({error}); unpack it first"
                ) from error
            with member:
                yield name, member


def _tar_members(stream: Stream, file: Any, notes: list[str]) -> Iterator[tuple[str, Any]]:
    # Two passes: which members hold edges depends on the names of all of them.
    with tarfile.open(fileobj=decompressed(Stream(stream.name, file)), mode="r|") as archive:
        names = [entry.name for entry in archive if entry.isfile()]
        rest: Any = archive.fileobj
        if not rest.read(1):
            raise tarfile.ReadError("its end marker is missing")
        while rest.read(1 << 18):  # a compressed stream's checksum comes last
            pass
    chosen = set(_edge_files(stream.name, names, notes))
    file.seek(0)
    with tarfile.open(fileobj=decompressed(Stream(stream.name, file)), mode="r|") as archive:
        for entry in archive:
            if entry.isfile() and entry.name in chosen:
                yield entry.name, archive.extractfile(entry)


def members(raw: Stream, tmp: Path | None, notes: list[str]) -> Iterator[Stream]:
    """The decompressed content of a file: itself, or each file of edges in an archive."""
    stream = decompressed(raw)
    kind = archive_kind(stream)
    if kind is None:
        yield stream
        return
    holder = raw if kind == "tar" and raw.path else stream
    unpack = _zip_members if kind == "zip" else _tar_members
    try:
        for name, member in unpack(stream, holder.random_access(tmp), notes):
            yield decompressed(Stream(f"{stream.name}:{name}", member, layer=kind))
    except (tarfile.TarError, zipfile.BadZipFile, NotImplementedError, UnicodeError) as error:
        raise InputError(
            f"{stream.name}: the {kind} archive is cut off or damaged ({error}); "
            "download or copy it again"
        ) from error
