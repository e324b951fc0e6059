"""A store, cut tree or hierarchy at a URL: copied, checked in full, and only then opened.

The header has the checksums of everything else, so it is the version, and is fetched each time.
"""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from bigkecc.formats.inputs import downloads
from bigkecc.formats.inputs.servers import NotServedError, RemoteFile, Server, connect
from bigkecc.runtime.errors import StoreError
from bigkecc.runtime.job import Job, start_job
from bigkecc.store.group import ATTRIBUTE, Group, chunk_file, parse_header
from bigkecc.store.store import GRAPH, Store

_LONGEST_HEADER = 1 << 26


def _document(server: Server) -> bytes | None:
    """The group's `zarr.json`. Some servers answer any path, with a page or with the same file."""
    document = b""
    for block in server.blocks(f"{server.path}/zarr.json"):
        document += block
        if not document.lstrip().startswith(b"{") or len(document) > _LONGEST_HEADER:
            return None
    return document if f'"{ATTRIBUTE}"'.encode() in document else None


def holds_group(url: str) -> bool:
    def probe() -> bool:
        try:
            return _document(connect(url)) is not None
        except NotServedError:
            return False

    with start_job() as job:
        return job.call(probe)


def _files(server: Server, header: dict[str, Any]) -> list[RemoteFile]:
    sizes: dict[str, int | None] = {}
    for name, entry in header["arrays"].items():
        sizes[f"{name}/zarr.json"] = None
        if size := math.prod(entry["shape"]) * np.dtype(entry["dtype"]).itemsize:
            sizes[chunk_file(Path(), name, len(entry["shape"])).as_posix()] = size
    return [RemoteFile(f"{server.path}/{name}", size, None) for name, size in sizes.items()]


def _check(root: Path, job: Job) -> None:
    group = Group(root)
    for array in group.arrays.values():
        if array.has_checksums:
            array.check(job=job)
            array.release()
    if group.kind == GRAPH:
        store = Store(group)
        for part in range(store.num_parts):
            store.check_parts(part, part + 1)
            store.adjacency.release()
            job.checkpoint()


def copy_group(url: str, afresh: bool = False) -> Path:
    """The directory of a sound copy of what is at the URL now."""

    def check(draft: Path) -> None:
        root = downloads.place(draft, server, server.path)
        (root / "zarr.json").write_bytes(document)
        try:
            _check(root, job)
        except StoreError as error:
            fault = str(error).replace(str(root), server.name)
            raise StoreError(f"{fault}, unless it was being uploaded just now") from None

    with start_job() as job:
        server = job.call(connect, url)
        try:
            document = job.call(_document, server) or b""
        except NotServedError as error:
            raise StoreError(str(error).replace("no such file", "no such store")) from error
        if not document:
            raise StoreError(
                f"{server.name} is not a bigkecc store; make one with `bigkecc convert`"
            )
        header = parse_header(document, server.name)
        entry = downloads.entry_for(server, json.dumps(header))
        root = downloads.place(entry, server, server.path)
        if entry.exists() and (afresh or not _is_whole(root)):
            downloads.discard(entry)
        try:
            downloads.download(entry, server, _files(server, header), check, job)
        except NotServedError as error:
            raise StoreError(f"{error}; the store is incomplete, so upload it again") from error
        return root


def _is_whole(root: Path) -> bool:
    """A cleaner of caches may have taken some of its files."""
    try:
        return not any(array.length_fault() for array in Group(root).arrays.values())
    except StoreError:
        return False
