"""Stores among the inputs of a conversion: their edges are rows like those of the files."""

import dataclasses
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from bigkecc.formats.batch import MAX_TOTAL_CAPACITY, EdgeBatch, EdgeSource, VertexBatch
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.read import read_edges
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job
from bigkecc.store.edge_rows import store_source
from bigkecc.store.graph import Graph
from bigkecc.store.group import Group, is_group
from bigkecc.store.mistaken import not_a_graph
from bigkecc.store.store import GRAPH, Store


def open_inputs(inputs: Any, options: dict[str, Any]) -> Callable[[ReadOptions], EdgeSource]:
    """How to read the inputs of `convert`. Completes its `options`."""
    several = isinstance(inputs, Iterable) and not (
        isinstance(inputs, str) or hasattr(inputs, "adj")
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
        return lambda reading: read_edges(files, reading)
    _settle_options(stores, bool(files), options)
    multi = options.get("multi", False)
    return lambda reading: _merged_source(stores, files, reading, multi)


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


def _merged_source(
    stores: Sequence[Store], files: Sequence[PathLike], reading: ReadOptions, multi: bool
) -> EdgeSource:
    """The files are read first, so that their faults show early."""
    read = [read_edges(files, reading)] if files else []
    scales = [each.weight_scale for each in read] + [s.units.scale for s in stores if s.weighted]
    scale = scales[0] if scales else 1.0
    weighted = reading.weight is not None or any(store.weighted for store in stores)
    distinct = {store.group.location.resolve(): store for store in stores}
    sources = read + [_in_units(store, scale, weighted or multi) for store in distinct.values()]

    def batches(job: Job) -> Iterator[EdgeBatch | VertexBatch]:
        for source in sources:
            yield from source.batches(job)
            if source.symmetric and stores[0].directed:
                raise InputError(
                    f"{source.names[0]}: lists each edge once for both directions; "
                    "convert it with --directed first, then merge the two stores"
                )
            merged.notes += source.notes
            merged.skipped_rows += source.skipped_rows

    merged = EdgeSource(
        batches,
        [name for source in sources[len(read) :] + read for name in source.names],
        weighted=weighted,
        weight_scale=scale,
        total=None if read else sum(source.total or 0 for source in sources),
        unit="arcs",
        expected_rows=sum(source.expected_rows or 0 for source in sources),
        working_bytes=max(source.working_bytes for source in sources),
        kernels=[kernel for source in sources for kernel in source.kernels],
        notes=["a store that was named more than once was read once"]
        * (len(distinct) < len(stores)),
    )
    states = [each.fingerprint for each in read]
    if all(states):
        states += [ascii((path, store.group.header)) for path, store in distinct.items()]
        merged.fingerprint = hashlib.sha256(ascii(states).encode()).hexdigest()
    return merged
