"""Write a store back out as an edge list."""

from collections.abc import Iterator
from typing import Unpack

import numpy as np

from bigkecc.formats.batch import IdColumn
from bigkecc.formats.tables import WRITER_BYTES, check_table_path, write_table
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.store import arcs
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.lists import Lists, lists_bytes, open_lists
from bigkecc.store.results import id_batch_bytes, writing_bytes


def export(graph: Graph, path: PathLike, **options: Unpack[JobOptions]) -> int:
    """Write each edge once, as `source,target[,weight]`; give the number of rows.

    >>> import bigkecc
    >>> bigkecc.export(bigkecc.from_edges([(1, 2), (2, 1)], multi=True), scratch / "edges.csv")
    1
    >>> (scratch / "edges.csv").read_text().split()
    ['source,target,weight', '1,2,2']
    """
    store = store_of(graph)
    check_table_path(path)
    with start_job(**options) as job:
        job.prepare(arcs)
        job.memory.require(
            writing_bytes(store.ids) + lists_bytes(store, streaming=True), "exporting this graph"
        )
        with (
            job.memory.reserve(id_batch_bytes(store.ids), "exporting this graph"),
            open_lists(store, job, spare=WRITER_BYTES, streaming=True) as lists,
            job.phase("export", store.num_arcs),
        ):
            names = ["source", "target", "weight"][: 2 + store.weighted]
            return job.call(write_table, path, names, edge_rows(lists, job), job)


def edge_rows(lists: Lists, job: Job) -> Iterator[list[IdColumn]]:
    """The edges as batches of ids and weights; the first is empty, and shows the types."""
    store = lists.store

    def row(batch: arcs.ArcBatch) -> list[IdColumn]:
        ends = [store.ids.take(batch.sources), store.ids.take(batch.targets)]
        if not store.directed and not store.ids.is_text:
            ends = [np.minimum(*ends), np.maximum(*ends)]
        return [*ends, store.units.report(batch.capacities)] if store.weighted else ends

    yield row(arcs.new_arc_batch(0))
    yield from map(row, arcs.stream_edges(lists, job))
