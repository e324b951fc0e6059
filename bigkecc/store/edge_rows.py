"""A store's edges in the input's ids: as the rows of a table, or as the input of a conversion."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bigkecc.formats.batch import EdgeBatch, EdgeSource, IdColumn, VertexBatch
from bigkecc.runtime.arrays import Array, Int32Array
from bigkecc.runtime.job import Job
from bigkecc.store import arcs
from bigkecc.store.arcs import ArcBatch
from bigkecc.store.lists import Lists, lists_bytes, open_lists
from bigkecc.store.results import id_batch_bytes
from bigkecc.store.store import Store
from bigkecc.store.views import arrow_stream


def edge_names(store: Store) -> list[str]:
    return ["source", "target", "weight"][: 2 + store.weighted]


def with_weights(store: Store, ends: list[IdColumn], capacities: Array) -> list[IdColumn]:
    return [*ends, store.units.report(capacities)] if store.weighted else ends


def edge_columns(store: Store, batch: ArcBatch) -> list[IdColumn]:
    ends = [store.ids.take(batch.sources), store.ids.take(batch.targets)]
    if not store.directed and not store.ids.is_text:
        ends = [np.minimum(*ends), np.maximum(*ends)]
    return with_weights(store, ends, batch.capacities)


def edge_batches(lists: Lists, job: Job, label: Int32Array | None = None) -> Iterator[ArcBatch]:
    """The first batch is empty, and shows the types."""
    yield arcs.new_arc_batch(0)
    yield from arcs.stream_edges(lists, job, label)


def edge_stream(store: Store) -> Any:
    """The reader may be drawn from anywhere, so it is no part of the caller's job."""

    def rows(job: Job) -> Iterator[list[IdColumn]]:
        with open_lists(store, job, streaming=True) as lists:
            yield from (edge_columns(store, batch) for batch in edge_batches(lists, job))

    return arrow_stream(edge_names(store), rows(Job(threads=1)))


def store_source(store: Store, label: Int32Array | None = None) -> EdgeSource:
    """All vertices and edges; with `label`, the subgraph on the vertices where it is 0."""
    ids, streaming = store.ids, lists_bytes(store, streaming=True)

    def batches(job: Job) -> Iterator[EdgeBatch | VertexBatch]:
        for vertices in ids.in_order(job):
            yield VertexBatch(
                ids.take(vertices if label is None else vertices[label[vertices] == 0])
            )
        # The id table is growing meanwhile, so take no more memory than streaming needs.
        spare = max(0, job.memory.free - streaming)
        with open_lists(store, job, spare=spare, streaming=True) as lists:
            for batch in arcs.stream_edges(lists, job, label):
                capacities = batch.capacities if store.weighted else None
                yield EdgeBatch(ids.take(batch.sources), ids.take(batch.targets), capacities)
        ids.release()

    return EdgeSource(
        batches,
        [str(store.path)],
        weighted=store.weighted,
        weight_scale=store.units.scale,
        total=store.num_arcs,
        unit="arcs",
        expected_rows=store.num_edges if label is None else None,
        working_bytes=id_batch_bytes(ids),
        kernels=[arcs],
    )
