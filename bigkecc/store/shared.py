"""Name a store to another process: a Dask worker, or a later run that resumes this one."""

from pathlib import Path
from typing import Any, NamedTuple

from bigkecc.runtime.errors import ResourceError
from bigkecc.store.group import Group
from bigkecc.store.store import GRAPH, Store


def store_key(store: Store) -> Any:
    """For a checkpoint's key. It covers the checksums of every array, and not the path."""
    return store.group.header["arrays"], store.weighted, store.directed, store.units.scale


class SharedStore(NamedTuple):
    """What a unit of work carries in place of a store. Get one from `share`."""

    location: Path
    checksum: int
    weighted: bool
    temporary: bool

    def open(self) -> Store:
        if not self.location.is_dir():
            way_out = (
                "give a --tmp that they share, or convert the graph onto a shared disk"
                if self.temporary
                else "every worker needs the same files under the same paths"
            )
            raise ResourceError(f"a worker cannot see the store {self.location}; {way_out}")
        group = Group(self.location, GRAPH)
        if group.header["checksum"] != self.checksum:
            raise ResourceError(
                f"a worker finds another graph at {self.location}; every worker needs the same "
                "files under the same paths, unchanged while the job runs"
            )
        return Store(group) if self.weighted else Store(group).without_capacities()


def share(store: Store) -> SharedStore:
    group = store.group
    return SharedStore(group.location, group.header["checksum"], store.weighted, group.temporary)
