"""Pickle a result so that it outlives its process and its store.

A result maps its graph's ids, so the pickle holds a copy of them. A cut or a cut tree also reads
the graph's edges on request: a lasting store goes by its path, and a temporary one as its files.
"""

import copy
import io
import pickle
import tempfile
import weakref
from pathlib import Path
from typing import Any

from bigkecc.runtime import files
from bigkecc.runtime.arrays import Array, for_kernel
from bigkecc.runtime.errors import StoreError
from bigkecc.runtime.job import Job, start_job
from bigkecc.store.digest import graph_record
from bigkecc.store.group import Group, MappedArray
from bigkecc.store.ids import VertexIds
from bigkecc.store.results import Result, Table
from bigkecc.store.store import GRAPH, Store


class _HeldArray(MappedArray):
    def __init__(self, array: Array) -> None:
        self.unchecked, self.nbytes, self._map = for_kernel(array), array.nbytes, None

    def check(self, start: int = 0, stop: int | None = None, job: Job | None = None) -> Array:
        return self.unchecked

    def __reduce__(self) -> tuple[Any, ...]:
        return _HeldArray, (self.unchecked,)


def _held_ids(ids: VertexIds, record: dict[str, str] | None) -> VertexIds:
    group = copy.copy(ids.group)
    group.kind = "result" if group.kind == GRAPH else group.kind
    group.url = None  # which may hold a credential
    group.header = group.header | {"graph": record}
    group.arrays = {name: _HeldArray(ids.group[name].check()) for name in ids.names}
    return VertexIds(group)


def _as_store(group: Group, weighted: bool) -> Store:
    return Store(group) if weighted else Store(group).without_capacities()


def _store_at(path: Path, checksum: int, weighted: bool) -> Store | None:
    """Without its store, a result is like one that was saved: it answers all but for edges."""
    try:
        group = Group(path, GRAPH)
    except StoreError:
        return None
    return _as_store(group, weighted) if group.header["checksum"] == checksum else None


def _store_of_files(contents: dict[str, bytes], weighted: bool) -> Store:
    root = Path(tempfile.mkdtemp(prefix="bigkecc-"))
    for name, content in contents.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    group = Group(root)
    files.remove_with(group, root)
    group.temporary = True
    return _as_store(group, weighted)


class _Pickler(pickle.Pickler):
    record: dict[str, str] | None = None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Result):
            return object.__new__, (type(value),), vars(value)
        if isinstance(value, VertexIds):
            return VertexIds, (_held_ids(value, self.record).group,)
        if isinstance(value, weakref.WeakSet):  # a cache
            return weakref.WeakSet, ()
        if not isinstance(value, Store):
            return NotImplemented
        root = value.group.location
        if not value.group.temporary:
            return _store_at, (root, value.group.header["checksum"], value.weighted)
        found = filter(Path.is_file, root.rglob("*"))
        contents = {file.relative_to(root).as_posix(): file.read_bytes() for file in found}
        return _store_of_files, (contents, value.weighted)


def pickled(result: Result) -> bytes:
    """What `pickle.loads` turns back into the result."""
    pickler = _Pickler(buffer := io.BytesIO())
    if isinstance(result, Table) and hasattr(result, "save"):  # which records what graph it is of
        with start_job() as job:
            pickler.record = graph_record(result._ids.group, job)
    pickler.dump(result)
    return buffer.getvalue()
