"""Open, describe and verify whatever bigkecc has saved."""

import importlib
from typing import Any, Unpack

from bigkecc.formats.inputs.urls import is_url
from bigkecc.runtime.errors import StoreError
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import JobOptions, start_job
from bigkecc.store.degrees import degree_figures
from bigkecc.store.graph import Graph
from bigkecc.store.group import Group
from bigkecc.store.store import GRAPH

# Each class has `_load(group)`, `_describe()` and `_verify(job)`.
_CLASSES = {
    "graph": ("bigkecc.store.graph", "Graph"),
    "cut tree": ("bigkecc.cuttree.tree", "CutTree"),
    "hierarchy": ("bigkecc.kecc.hierarchy.api", "Hierarchy"),
}


def _load(group: Group) -> Any:
    if group.kind not in _CLASSES:
        raise StoreError(f"{group.path} holds a {group.kind}, which is unknown; upgrade bigkecc")
    module, name = _CLASSES[group.kind]
    return getattr(importlib.import_module(module), name)._load(group)


def _path_of(saved: PathLike | Graph) -> PathLike:
    return saved.path if isinstance(saved, Graph) else saved


def open(path: PathLike) -> Any:
    """Map a saved graph, cut tree or hierarchy. Nothing is written, so it may be read-only.

    One at a URL is first copied to this machine, unless a copy of its present content is there.

    >>> import bigkecc
    >>> _ = bigkecc.from_edges([(1, 2)], scratch / "pair.zarr")
    >>> bigkecc.open(scratch / "pair.zarr")
    <Graph: 2 vertices, 1 edges>
    """
    return _load(Group(path))


def info(
    path: PathLike | Graph, *, degrees: bool = False, **options: Unpack[JobOptions]
) -> dict[str, Any]:
    """The figures and provenance of a saved graph, cut tree or hierarchy.

    `degrees` adds the figures on a graph's degrees that help to choose k, in one pass over it.

    >>> import bigkecc
    >>> _ = bigkecc.from_edges([(1, 2), (2, 1), (3, 3)], scratch / "pair.zarr")
    >>> facts = bigkecc.info(scratch / "pair.zarr")
    >>> facts["vertices"], facts["edges"], facts["duplicates"], facts["self_loops"]
    (3, 1, 1, 1)
    """
    group = Group(_path_of(path))
    common = {name: group.header[name] for name in ("format_version", "made_by")}
    loaded = _load(group)
    facts = {"kind": group.kind, **loaded._describe(), "bytes": group.nbytes, **common}
    with start_job(**options) as job:
        if degrees and group.kind == GRAPH:
            facts["max_degree"] = facts.pop("max_degree")  # to stand beside the others
            facts |= degree_figures(loaded._store, job)
    return facts


def verify(path: PathLike | Graph, **options: Unpack[JobOptions]) -> None:
    """Check every checksum and invariant; raise a `StoreError` that names the first fault.

    >>> import bigkecc
    >>> _ = bigkecc.from_edges([(1, 2)], scratch / "pair.zarr")
    >>> bigkecc.verify(scratch / "pair.zarr")
    """
    with start_job(**options) as job:
        if isinstance(path, str) and is_url(path):
            from bigkecc.store.download import copy_group

            path = copy_group(path, afresh=True)
        _load(Group(_path_of(path)))._verify(job)
