"""Copy what a URL names to the directory of downloads, unless this version of it is there.

An entry is named by the URL and by the version, appears whole in one rename, and never changes.
So nothing is read stale or in part, and processes need no lock.
"""

import contextlib
import hashlib
import os
import re
import secrets
import shutil
import tempfile
import time
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from bigkecc.formats.inputs.servers import RemoteFile, Server, connect
from bigkecc.formats.inputs.urls import ENTRY, downloads_directory
from bigkecc.runtime import files
from bigkecc.runtime.errors import InputError, ResourceError
from bigkecc.runtime.job import Job, start_job
from bigkecc.runtime.sizes import format_size

_KEPT_SECONDS = 7 * 24 * 3600
_ABANDONED_SECONDS = 24 * 3600
_WEBGRAPH = re.compile(r"(.*)\.(graph(\.(gz|bz2|xz|zst))?|properties)")

_copies: "weakref.WeakKeyDictionary[Job, dict[str, str]]" = weakref.WeakKeyDictionary()


def _digest(value: Any) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def entry_for(server: Server, version: Any) -> Path:
    return downloads_directory() / f"{_digest(server.identity)}-{_digest(version)}"


def place(entry: Path, server: Server, path: str) -> Path:
    """Where an entry keeps its copy of a remote path."""
    if ".." in (parts := path.split("/")) or "\0" in path:
        raise InputError(f"{server.name}: {path!r} cannot be the name of a local file")
    return entry.joinpath(server.scheme, *parts)


def _tidy(entry: Path) -> None:
    """Delete other versions of this entry, and whatever has not been used for long."""
    for other in entry.parent.iterdir():
        with contextlib.suppress(OSError):
            if ours := re.fullmatch(rf"{ENTRY}(\.\w+\.partial)?", other.name):
                age = time.time() - other.stat().st_mtime
                replaced = not ours[1] and other.name[:16] == entry.name[:16] and other != entry
                if replaced or age > (_ABANDONED_SECONDS if ours[1] else _KEPT_SECONDS):
                    discard(other)


def discard(entry: Path) -> None:
    """First out of sight, so that a kill leaves no part of an entry under its name."""
    with contextlib.suppress(FileNotFoundError):
        hidden = tempfile.mkdtemp(".partial", f"{entry.name[:33]}.", entry.parent)
        try:
            entry.rename(hidden)
        finally:
            shutil.rmtree(hidden, ignore_errors=True)


def download(
    entry: Path,
    server: Server,
    wanted: Sequence[RemoteFile],
    check: Callable[[Path], None],
    job: Job,
) -> None:
    """Make the entry, if it is not there. `check` sees the complete draft, and may refuse it."""

    def copy(_worker: int, file: RemoteFile) -> None:
        target = place(draft, server, file.path)
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as sink:
            for block in server.blocks(file.path):
                sink.write(block)
                job.advance(len(block))

    if entry.is_dir():
        with contextlib.suppress(OSError):
            os.utime(entry)
        return
    size, way_out = sum(file.size or 0 for file in wanted), "set BIGKECC_DOWNLOADS to another place"
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        _tidy(entry)
        draft = Path(tempfile.mkdtemp(".partial", f"{entry.name}.", entry.parent))
    except OSError as error:
        raise ResourceError(f"{entry.parent}: {error.strerror}; {way_out}") from error
    try:
        if size > shutil.disk_usage(draft).free:
            raise ResourceError(
                f"{entry.parent}: has no room for the {format_size(size)} of {server.name}; "
                f"free some space or {way_out}"
            )
        with job.phase("download", size or None, "B"):
            job.map(copy, wanted, 1)
        check(draft)
        job.call(files.sync_tree, draft)
        try:
            files.replace_directory(draft, entry)
        except OSError:
            if not entry.is_dir():  # else another process was quicker
                raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _find(server: Server) -> list[RemoteFile]:
    """The files that the URL names, and the other half of a WebGraph."""
    if not (file := server.file(server.path)):
        if found := server.several():
            return found
        raise InputError(f"{server.name}: no such file")
    if pair := _WEBGRAPH.fullmatch(server.path):
        other = pair[1] + (".graph" if pair[2] == "properties" else ".properties")
        with contextlib.suppress(InputError):  # METIS has the same suffix, and no other half
            return [file, *filter(None, [server.file(other)])]
    return [file]


def _copy_inputs(url: str, job: Job) -> str:
    def check(draft: Path) -> None:
        sizes = [place(draft, server, file.path).stat().st_size for file in wanted]
        now = {file.path: file.version for file in job.call(_find, server)}
        if now.keys() != {file.path for file in wanted} or any(
            file.size not in (None, size) or file.version not in (None, now[file.path])
            for file, size in zip(wanted, sizes, strict=True)
        ):
            raise InputError(f"{server.name}: changed while it was being downloaded; run again")

    server = job.call(connect, url)
    wanted = job.call(_find, server)
    known = all(file.version for file in wanted)
    entry = entry_for(server, wanted if known else secrets.token_hex())
    # A cleaner of caches may have taken some files, and a folder would not show their loss.
    if entry.exists() and not all(place(entry, server, file.path).is_file() for file in wanted):
        discard(entry)
    download(entry, server, wanted, check, job)
    return str(place(entry, server, server.path))


def local_copy(url: str) -> str:
    """The path, or the glob, of a current copy of the inputs at a URL. A job asks only once."""
    with start_job() as job:
        known = _copies.setdefault(job, {})
        if url not in known:
            known[url] = _copy_inputs(url, job)
        return known[url]
