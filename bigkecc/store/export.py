"""Write a store, or the subgraph on some of its vertices, as a table or a graph file.

Matrix Market and METIS have no ids: they number the vertices from 1, here by ascending id.
"""

from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from bigkecc.formats.batch import IdColumn
from bigkecc.formats.writing.graph_files import write_matrix_market, write_metis
from bigkecc.formats.writing.output import split_suffix
from bigkecc.formats.writing.tables import WRITER_BYTES, check_table_path, write_table
from bigkecc.formats.writing.xml_graphs import Traits, write_xml
from bigkecc.runtime.arrays import Array, Int32Array
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.files import PathLike, require_parent
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.runtime.kernel import kernel
from bigkecc.store import arcs
from bigkecc.store.arcs import ArcBatch
from bigkecc.store.edge_rows import edge_batches, edge_columns, edge_names, with_weights
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.lists import Lists, lists_bytes, open_lists
from bigkecc.store.membership import Membership, membership_bytes
from bigkecc.store.results import id_batch_bytes, writing_bytes
from bigkecc.store.store import Store
from bigkecc.store.subgraph import mark
from bigkecc.structures.adjacency import Adjacency, capacity, list_length, open_list

NUMBERED = ("matrix", "metis")
_FORMATS = {
    ".mtx": "matrix",
    ".graph": "metis",
    ".metis": "metis",
    ".graphml": "graphml",
    ".gexf": "gexf",
}
_PURPOSE = "exporting this graph"


def graph_format(path: PathLike) -> str | None:
    """The format that a path asks for, or None for a table. Refuses what cannot be written."""
    kind = _FORMATS.get(split_suffix(path)[0])
    if kind:
        require_parent(path)
        return kind
    try:
        check_table_path(path)
    except UsageError as error:
        raise UsageError(
            f"{error}; or .graphml, .gexf, .mtx for Matrix Market, or .graph for METIS"
        ) from None
    return None


def export(
    graph: Graph,
    path: PathLike,
    *,
    vertices: Any = None,
    result: Any = None,
    numbering: PathLike | None = None,
    **options: Unpack[JobOptions],
) -> int:
    """Write each edge once, in the format of the path's suffix; give the number of edges.

    `vertices`, such as one component, keeps only the subgraph on those ids. For `.mtx` and
    `.graph`, `numbering` names a table `number,vertex` that maps their numbers back to ids.

    `result`, which is `Components` or the path of their table, adds the column `component`: the
    lowest that holds both ends, or -1. In `.graphml` and `.gexf` the vertices have one too.

    >>> import bigkecc
    >>> bigkecc.export(bigkecc.from_edges([(1, 2), (2, 1)], multi=True), scratch / "edges.csv")
    1
    >>> (scratch / "edges.csv").read_text().split()
    ['source,target,weight', '1,2,2']
    """
    kind = named if (named := graph_format(path)) in NUMBERED else None
    if kind and result is not None:
        raise UsageError(f"{path}: has no place for components; write a table, .graphml or .gexf")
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
        least = state + writing_bytes(store.ids) + lists_bytes(store, streaming=streaming)
        job.memory.require(least, _PURPOSE, least + (result is not None) * membership_bytes(store))
        with job.memory.reserve(id_batch_bytes(store.ids), _PURPOSE):
            members = None if result is None else job.call(Membership, store.ids, result, job)
        job.memory.measure()
        with (
            job.memory.reserve(state + id_batch_bytes(store.ids), _PURPOSE),
            open_lists(store, job, spare=WRITER_BYTES, streaming=streaming) as lists,
            job.phase(
                "export",
                store.num_arcs * (1 + bool(kind and (vertices is not None or not streaming))),
            ),
        ):
            label = None
            if vertices is not None:
                mark(store, vertices, label := np.full(store.num_vertices, -1, np.int32))
            if kind:
                return job.call(_write_numbered, lists, label, kind, path, numbering, job)
            return job.call(_write_with_ids, lists, label, members, path, job)


def _edge_rows(
    lists: Lists, label: Int32Array | None, members: Membership | None, job: Job
) -> Iterator[list[IdColumn]]:
    for batch in edge_batches(lists, job, label):
        columns = edge_columns(lists.store, batch)
        yield [*columns, members.of_edges(batch.sources, batch.targets)] if members else columns


def _kept(store: Store, label: Int32Array | None, job: Job) -> Iterator[Int32Array]:
    return (b if label is None else b[label[b] == 0] for b in store.ids.in_order(job))


def _write_with_ids(
    lists: Lists, label: Int32Array | None, members: Membership | None, path: PathLike, job: Job
) -> int:
    store, edges = lists.store, _edge_rows(lists, label, members, job)
    if (kind := graph_format(path)) is None:
        return write_table(path, edge_names(store) + ["component"] * bool(members), edges, job)
    weight = ("long" if store.units.scale == 1 else "double") if store.weighted else None
    vertices = (
        [store.ids.take(batch), *([members.of_vertices(batch)] if members else [])]
        for batch in _kept(store, label, job)
    )
    return write_xml(
        path, kind, Traits(store.directed, weight, bool(members)), vertices, edges, job
    )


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

    def neighbour_lists() -> Iterator[list[Array]]:
        lists.check_all()
        for chosen in _kept(store, label, job):
            while len(chosen):
                out = arcs.new_arc_batch(max(store.max_degree, job.limits.batch_rows))
                rows, size = gather_lists(lists.graphs[0], chosen, number, out)
                yield with_weights(
                    store, [out.sources[:rows], out.targets[:size]], out.capacities[:size]
                )
                chosen = chosen[rows:]
                job.advance(size)

    for batch in _kept(store, label, job):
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
            with_weights(store, [number[batch.sources], number[batch.targets]], batch.capacities)
            for batch in arcs.stream_edges(lists, job, label)
        )
        write_matrix_market(path, count, edges, entries, not store.directed, job)
    if numbering is not None:
        rows = (
            [number[batch] + np.int64(1), store.ids.take(batch)]
            for batch in _kept(store, label, job)
        )
        write_table(numbering, ["number", "vertex"], rows, job)
    return edges
