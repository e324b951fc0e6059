"""Stores among the inputs of a conversion: their edges are rows like those of the files."""

import dataclasses
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bigkecc.formats.batch import MAX_TOTAL_CAPACITY, EdgeBatch, EdgeSource, VertexBatch
from bigkecc.formats.inputs.urls import as_named
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.read import read_edges
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job
from bigkecc.store.build.conversion import Conversion, discard
from bigkecc.store.build.tasks import draft_writer
from bigkecc.store.edge_rows import store_source
from bigkecc.store.graph import Graph
from bigkecc.store.group import Group, is_group
from bigkecc.store.mistaken import not_a_graph
from bigkecc.store.store import GRAPH, Store

_SMALL_SHARE = 8


def open_inputs(
    inputs: Any, options: dict[str, Any]
) -> tuple[Callable[[ReadOptions], EdgeSource], Store | None]:
    """How to read the inputs of `convert` but the largest store, and that. Completes `options`."""
    several = isinstance(inputs, Iterable) and not (
        isinstance(inputs, str) or hasattr(inputs, "adj") or hasattr(inputs, "columns")
    )
    stores, files = [], []
    for given in inputs if several else [inputs]:
        if isinstance(given, Graph):
            stores.append(given._store)
        elif not isinstance(given, str | os.PathLike):
            raise not_a_graph(inputs, "paths or stores")
        elif is_group(path := os.path.expanduser(given)):
            stores.append(Store(Group(path, GRAPH)))
        else:
            files.append(given)
    if not stores and not files:
        raise UsageError("name at least one input")
    if not stores:
        return lambda reading: read_edges(files, reading), None
    distinct = {store.group.location.resolve(): store for store in stores}
    stores = sorted(distinct.values(), key=lambda store: -store.num_edges)
    _settle_options(stores, bool(files), options)
    multi = options.get("multi", False)
    return lambda reading: _other_inputs(stores, files, reading, multi), stores[0]


def _settle_options(stores: Sequence[Store], with_files: bool, options: dict[str, Any]) -> None:
    """Complete `convert`'s options with what the stores are, and refuse any that contradict it."""
    if not with_files:
        defaults = dataclasses.asdict(ReadOptions())
        for name in (defaults.keys() - {"vertices"}) & options.keys():
            if options[name] != defaults[name]:
                raise UsageError(
                    f"--{name.replace('_', '-')} is for edge lists, and every input is a store"
                )
    directed = options["directed"] = options.get("directed") or any(s.directed for s in stores)
    for store in stores:
        if directed and not store.directed:
            raise InputError(
                f"{store.path} is undirected, so its edges cannot go into a directed graph"
            )
        if not (store.weighted and with_files):
            continue
        if options.get("weight") is not None:
            if options.get("weight_scale") is None and store.units.scale != 1:
                options["weight_scale"] = store.units.scale
        elif not options.get("multi"):
            raise UsageError(
                f"{store.path} has capacities; give --weight COL to read those of the new rows, "
                "or --multi to count each row as 1"
            )


def _in_units(store: Store, scale: float, weighted: bool) -> EdgeSource:
    """A store's edges, with capacities in units of 1/scale if `weighted`."""
    source = store_source(store)
    source.fingerprint = ascii((store.group.location, store.group.header))
    if store.weighted and store.units.scale != scale:
        raise UsageError(
            f"{store.path} has a weight scale of {store.units.scale:g}, and the other inputs have "
            f"{scale:g}; convert all with --weight and the same --weight-scale"
        )
    if store.weighted or not weighted:
        return source
    if scale != int(scale) or scale > MAX_TOTAL_CAPACITY:
        raise UsageError(
            f"{store.path} has no capacities, and at a weight scale of {scale:g} its edges "
            "cannot count as 1; convert its edge list again with --weight"
        )

    def batches(job: Job) -> Iterator[EdgeBatch | VertexBatch]:
        for batch in source.batches(job):
            if isinstance(batch, EdgeBatch):
                capacity = np.full(len(batch.source), int(scale), np.int64)
                batch = dataclasses.replace(batch, capacity=capacity)
            yield batch

    note = f"{store.path}: has no capacities, so each of its edges counts as 1"
    return dataclasses.replace(source, batches=batches, notes=[note])


def _other_inputs(
    stores: Sequence[Store], files: Sequence[PathLike], reading: ReadOptions, multi: bool
) -> EdgeSource:
    """All but the first store, in the units of the result. Faults in the files show first."""
    read = [read_edges(files, reading)] if files else []
    scales = [each.weight_scale for each in read] + [s.units.scale for s in stores if s.weighted]
    scale = scales[0] if scales else 1.0
    weighted = multi or reading.weight is not None or any(store.weighted for store in stores)
    sources = read + [_in_units(store, scale, weighted) for store in stores[1:]]
    return _joined(sources, stores[0].directed, weighted, scale)


def _joined(sources: list[EdgeSource], directed: bool, weighted: bool, scale: float) -> EdgeSource:
    def batches(job: Job) -> Iterator[EdgeBatch | VertexBatch]:
        for source in sources:
            yield from source.batches(job)
            if source.symmetric and directed:
                raise InputError(
                    f"{source.names[0]}: lists each edge once for both directions; "
                    "convert it with --directed first, then merge the two stores"
                )
            joined.notes += source.notes
            joined.skipped_rows += source.skipped_rows

    joined = EdgeSource(
        batches,
        [name for source in sources for name in source.names],
        weighted=weighted,
        weight_scale=scale,
        expected_rows=sum(source.expected_rows or 0 for source in sources),
        working_bytes=max((source.working_bytes for source in sources), default=0),
        kernels=[kernel for source in sources for kernel in source.kernels],
    )
    totals = [source.total for source in sources if source.total is not None]
    if len({source.unit for source in sources}) == 1 and len(totals) == len(sources):
        joined.total, joined.unit = sum(totals), sources[0].unit
    if all(states := [source.fingerprint for source in sources]):
        joined.fingerprint = hashlib.sha256(ascii(states).encode()).hexdigest()
    return joined


@dataclasses.dataclass(kw_only=True)
class Addition(Conversion):
    """Add the source to a store: by splicing if it is small, else by converting both afresh."""

    base: Store

    def __post_init__(self) -> None:
        self._added = self.source
        self.source = self._with_base(self._added)

    def _with_base(self, added: EdgeSource) -> EdgeSource:
        weighted, scale = added.weighted, added.weight_scale
        old = _in_units(self.base, scale, weighted)
        return _joined([added, old], self.directed, weighted, scale)

    def _build(self, work: Path, spill: Path, job: Job, lasting: bool) -> None:
        from bigkecc.store.build.splice import can_splice, splice

        base, names = self.base, list(map(as_named, self.source.names))
        small = _SMALL_SHARE * (self._added.expected_rows or 0) <= base.num_edges
        if small and self._added.names and base.num_parts > 1 and base.weighted == self._weighted:
            discard(work, spill)
            (writer := draft_writer(work, job)).draft.mkdir(parents=True)
            spill.mkdir()
            added = Conversion(self._added, self.directed, self.multi).to_temporary(job)
            if can_splice(base, added, job):
                splice(base, added, {"inputs": names}, writer, job)
                return
            # The input may have been a pipe, so it is not read again.
            again = dataclasses.replace(store_source(added), names=self._added.names)
            again.notes, again.skipped_rows = self._added.notes, self._added.skipped_rows
            self.source = self._with_base(again)
        super()._build(work, spill, job, lasting)
