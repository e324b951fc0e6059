"""Write a store, or the subgraph on some of its vertices, as an edge list or a matrix.

Matrix Market and METIS have no ids: they number the vertices from 1, here by ascending id.
"""

from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from bigkecc.formats.batch import IdColumn
from bigkecc.formats.writing.graph_files import write_matrix_market, write_metis
from bigkecc.formats.writing.output import split_suffix
from bigkecc.formats.writing.tables import WRITER_BYTES, check_table_path, write_table
from bigkecc.runtime.arrays import Array, Int32Array
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.files import PathLike, require_parent
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.runtime.kernel import kernel
from bigkecc.store import arcs
from bigkecc.store.arcs import ArcBatch
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.ids import is_single
from bigkecc.store.lists import Lists, lists_bytes, open_lists
from bigkecc.store.results import id_batch_bytes, writing_bytes
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import Adjacency, capacity, list_length, open_list

_NUMBERED_FORMATS = {".mtx": "matrix", ".graph": "metis", ".metis": "metis"}
_STEP = 1 << 15
_PURPOSE = "exporting this graph"


def numbered_format(path: PathLike) -> str | None:
    """Which of the formats without ids a path asks for, if any. Refuses what cannot be written."""
    kind = _NUMBERED_FORMATS.get(split_suffix(path)[0])
    if kind:
        require_parent(path)
        return kind
    try:
        check_table_path(path)
    except UsageError as error:
        raise UsageError(f"{error}; or .mtx for Matrix Market, or .graph for METIS") from None
    return None


def export(
    graph: Graph,
    path: PathLike,
    *,
    vertices: Any = None,
    numbering: PathLike | None = None,
    **options: Unpack[JobOptions],
) -> int:
    """Write each edge once, in the format of the path's suffix; give the number of edges.

    `vertices`, such as one component, keeps only the subgraph on those ids. For `.mtx` and
    `.graph`, `numbering` names a table `number,vertex` that maps their numbers back to ids.

    >>> import bigkecc
    >>> bigkecc.export(bigkecc.from_edges([(1, 2), (2, 1)], multi=True), scratch / "edges.csv")
    1
    >>> (scratch / "edges.csv").read_text().split()
    ['source,target,weight', '1,2,2']
    """
    kind = numbered_format(path)
    store = store_of(graph, "METIS" if kind == "metis" else None)
    if numbering is not None:
        if not kind:
            raise UsageError("only Matrix Market and METIS need a --numbering; tables keep the ids")
        check_table_path(numbering)
    with start_job(**options) as job:
        job.prepare(arcs, *[gather_lists] * (kind == "metis"))
        streaming = kind != "metis"
        state = 4 * store.num_vertices * ((vertices is not None) + bool(kind))
        state += 0 if streaming else 32 * store.max_degree
        job.memory.require(
            state + writing_bytes(store.ids) + lists_bytes(store, streaming=streaming), _PURPOSE
        )
        with (
            job.memory.reserve(state + id_batch_bytes(store.ids), _PURPOSE),
            open_lists(store, job, spare=WRITER_BYTES, streaming=streaming) as lists,
            job.phase(
                "export",
                store.num_arcs * (1 + bool(kind and (vertices is not None or not streaming))),
            ),
        ):
            label = None if vertices is None else _mark(store, vertices)
            if kind:
                return job.call(_write_numbered, lists, label, kind, path, numbering, job)
            names = ["source", "target", "weight"][: 2 + store.weighted]
            return job.call(write_table, path, names, _edge_rows(lists, label, job), job)


def _mark(store: Store, vertices: Any) -> Int32Array:
    label = np.full(store.num_vertices, -1, np.int32)
    listed = (
        vertices
        if isinstance(vertices, np.ndarray)
        else [vertices]
        if is_single(vertices)
        else list(vertices)
    )
    for start in range(0, len(listed), _STEP):
        label[store.ids.vertices(listed[start : start + _STEP])] = 0
    return label


def _with_weights(store: Store, ends: list[IdColumn], capacities: Array) -> list[IdColumn]:
    return [*ends, store.units.report(capacities)] if store.weighted else ends


def _edge_rows(lists: Lists, label: Int32Array | None, job: Job) -> Iterator[list[IdColumn]]:
    """The first batch is empty, and shows the types."""
    store = lists.store

    def row(batch: ArcBatch) -> list[IdColumn]:
        ends = [store.ids.take(batch.sources), store.ids.take(batch.targets)]
        if not store.directed and not store.ids.is_text:
            ends = [np.minimum(*ends), np.maximum(*ends)]
        return _with_weights(store, ends, batch.capacities)

    yield row(arcs.new_arc_batch(0))
    yield from map(row, arcs.stream_edges(lists, job, label))


@kernel
def gather_lists(
    graph: Adjacency, chosen: Int32Array, number: Int32Array, out: ArcBatch
) -> tuple[int, int]:
    """Copy as many whole lists as fit, with their lengths as `sources`; give lists and arcs."""
    count = 0
    for row in range(len(chosen)):
        if row == len(out.sources) or count + list_length(graph, chosen[row]) > len(out.targets):
            return row, count
        before = count
        start, stop = open_list(graph, chosen[row])
        for arc in range(start, stop):
            out.targets[count], out.capacities[count] = (
                number[graph.targets[arc]],
                capacity(graph, arc),
            )
            count += out.targets[count] >= 0
        out.sources[row] = count - before
    return len(chosen), count


def _write_numbered(
    lists: Lists,
    label: Int32Array | None,
    kind: str,
    path: PathLike,
    numbering: PathLike | None,
    job: Job,
) -> int:
    store, number, count = lists.store, np.full(lists.store.num_vertices, -1, np.int32), 0

    def kept() -> Iterator[Int32Array]:
        return (
            batch if label is None else batch[label[batch] == 0]
            for batch in store.ids.in_order(job)
        )

    def neighbour_lists() -> Iterator[list[Array]]:
        lists.check_all()
        for chosen in kept():
            while len(chosen):
                out = arcs.new_arc_batch(max(store.max_degree, job.limits.batch_rows))
                rows, size = gather_lists(lists.graphs[0], chosen, number, out)
                yield _with_weights(
                    store, [out.sources[:rows], out.targets[:size]], out.capacities[:size]
                )
                chosen = chosen[rows:]
                job.advance(size)

    for batch in kept():
        number[batch] = np.arange(count, count + len(batch))
        count += len(batch)
    edges = store.num_edges
    if label is not None:
        edges = sum(len(batch.sources) for batch in arcs.stream_edges(lists, job, label))
    if kind == "metis":
        if not edges:
            job.say(f"{path}: has no edges, and METIS's own programs refuse such a graph")
        write_metis(path, count, edges, neighbour_lists(), job)
    else:
        entries = (
            _with_weights(store, [number[batch.sources], number[batch.targets]], batch.capacities)
            for batch in arcs.stream_edges(lists, job, label)
        )
        write_matrix_market(path, count, edges, entries, not store.directed, job)
    if numbering is not None:
        rows = ([number[batch] + np.int64(1), store.ids.take(batch)] for batch in kept())
        write_table(numbering, ["number", "vertex"], rows, job)
    return edges
