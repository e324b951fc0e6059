"""The graph that users hold, and the ways to get one."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from bigkecc.formats.options import ReadOptions
from bigkecc.runtime.arrays import Array, Bytes, Int32Array, Int64Array
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.group import Group
from bigkecc.store.store import GRAPH, Store
from bigkecc.structures import codec
from bigkecc.structures.adjacency import EVERYTHING


@kernel
def _length(data: Bytes, at: int) -> int:
    return codec.read_length(data, at)[0]


@kernel
def _decode(data: Bytes, at: int, targets: Int32Array, capacities: Int64Array) -> int:
    return codec.decode(data, at, len(capacities) > 0, targets, capacities, EVERYTHING, EVERYTHING)


class Graph:
    """A memory-mapped graph, from `convert`, `open` or `from_edges`. Threads may share it.

    >>> import bigkecc
    >>> graph = bigkecc.from_edges([("a", "b"), ("b", "c"), ("c", "b"), ("d", "d")])
    >>> graph.num_vertices, graph.num_edges, graph.degree("b"), "e" in graph
    (4, 2, 2, False)
    >>> graph.neighbors("b").tolist(), graph.vertices.tolist()
    (['a', 'c'], ['a', 'b', 'c', 'd'])
    """

    def __init__(self, store: Store) -> None:
        self._store = store

    @property
    def num_vertices(self) -> int:
        return self._store.num_vertices

    @property
    def num_edges(self) -> int:
        """Distinct edges; parallel ones count once, and add up to its capacity."""
        return self._store.num_edges

    @property
    def weighted(self) -> bool:
        """Whether edges have capacities."""
        return self._store.weighted

    @property
    def directed(self) -> bool:
        return self._store.directed

    @property
    def path(self) -> Path:
        """The store's directory. A temporary one lasts while a graph or result uses it."""
        return self._store.group.location

    @property
    def vertices(self) -> Array:
        """All ids, ascending."""
        return self._store.ids.values(self._store.ids.order.check())

    def _list_start(self, vertex: Any) -> int:
        v = self._store.ids.vertex(vertex)
        part = self._store.part_of(v)
        self._store.check_parts(part, part + 1)
        return int(self._store.offsets.unchecked[v])

    def degree(self, vertex: Any) -> int:
        """How many neighbours a vertex has; in a directed graph, how many arcs leave it."""
        return _length(self._store.adjacency.unchecked, self._list_start(vertex))

    def neighbors(self, vertex: Any) -> Array:
        """The ids of a vertex's neighbours, ascending."""
        data, at = self._store.adjacency.unchecked, self._list_start(vertex)
        room = _length(data, at) + codec.BLOCK
        targets = np.empty(room, np.int32)
        count = _decode(data, at, targets, np.empty(room * self.weighted, np.int64))
        return np.sort(self._store.ids.values(targets[:count]))

    def edges(self) -> Any:
        """Each edge once, as a `pyarrow.RecordBatchReader` of `source,target[,weight]`.

        It streams from the store in no set order, so the graph need not fit in memory.

        >>> import bigkecc
        >>> bigkecc.from_edges([(2, 1), (1, 2)], multi=True).edges().read_all().to_pylist()
        [{'source': 1, 'target': 2, 'weight': 2}]
        """
        from bigkecc.store.edge_rows import edge_stream

        return edge_stream(self._store)

    def subgraph(
        self,
        vertices: Any,
        output: PathLike | None = None,
        *,
        force: bool = False,
        **options: Unpack[JobOptions],
    ) -> "Graph":
        """These vertices and the edges among them, as a store at `output` or a temporary one.

        `vertices` is a collection of ids, `Components`, or the path of a list of vertices.

        >>> import bigkecc
        >>> graph = bigkecc.demo()
        >>> graph.subgraph(bigkecc.kecc(graph, k=3)[1])
        <Graph: 4 vertices, 6 edges>
        """
        from bigkecc.store.subgraph import write_subgraph

        with start_job(**options) as job:
            return Graph(write_subgraph(self._store, vertices, output, force, job))

    def to_networkx(self) -> Any:
        """A NetworkX graph on the same ids, with capacities as `weight`."""
        from bigkecc.store.to_foreign import to_networkx

        return to_networkx(self._store, self.vertices)

    def to_igraph(self) -> Any:
        """An igraph graph with `vertices` as its `name`s, and capacities as `weight`."""
        from bigkecc.store.to_foreign import to_igraph

        return to_igraph(self._store, self.vertices)

    def to_scipy(self) -> Any:
        """The adjacency matrix as a `csr_array`, with rows in the order of `vertices`."""
        from bigkecc.store.to_foreign import to_scipy

        return to_scipy(self._store)

    @classmethod
    def _load(cls, group: Group) -> "Graph":
        return cls(Store(group))

    def _describe(self) -> dict[str, Any]:
        store, header = self._store, self._store.group.header
        traits = ("vertices", "edges", "directed", "weighted", "weight_scale")
        shape = {"ids": store.ids.kind, "max_degree": store.max_degree, "parts": store.num_parts}
        reduction = {"reduction": header["reduction"]} if "reduction" in header else {}
        return {name: header[name] for name in traits} | shape | header["source"] | reduction

    def _verify(self, job: Job) -> None:
        from bigkecc.store.verify import verify_store

        verify_store(self._store, job)

    def __contains__(self, vertex: Any) -> bool:
        return bool(self._store.ids.find([vertex])[0] >= 0)

    def __repr__(self) -> str:
        traits = ", directed" * self.directed + ", with capacities" * self.weighted
        return f"<Graph: {self.num_vertices:,} vertices, {self.num_edges:,} edges{traits}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return open_graph, (self._store.group.url or self.path,)


class TableOptions(JobOptions, total=False):
    """`JobOptions`, and how to read a table; `docs/formats.md` explains each."""

    format: str | None
    columns: Any
    header: bool | None
    delimiter: str | None
    encoding: str | None
    comment: str | None
    on_bad_row: str


class ConvertOptions(TableOptions, total=False):
    """`TableOptions`, and what the rows mean."""

    multi: bool
    directed: bool
    weight: str | int | None
    weight_scale: float | None
    where: str | Sequence[str] | None
    vertices: Any


def open_graph(path: PathLike) -> Graph:
    return Graph(Store(Group(path, GRAPH)))


def convert(
    inputs: PathLike | Graph | Sequence[PathLike | Graph],
    output: PathLike | None = None,
    *,
    force: bool = False,
    **options: Unpack[ConvertOptions],
) -> Graph:
    """Turn edge-list files into a store at `output`, or into a temporary one.

    An input may be a store or a `Graph`, to add edges to it or to merge several. It is not changed.
    After an interruption the same call resumes, unless the input has changed.

    >>> import bigkecc
    >>> _ = (scratch / "edges.csv").write_text("from,to\\n1,2\\n2,1\\n2,3\\n")
    >>> bigkecc.convert(scratch / "edges.csv", scratch / "edges.zarr", memory="2GiB")
    <Graph: 3 vertices, 2 edges>
    """
    from bigkecc.store.merging import open_inputs

    given = dict[str, Any](options)
    open_source, base = open_inputs(inputs, given)
    return build_graph(open_source, output, force, given, base)


def from_edges(
    edges: Any,
    output: PathLike | None = None,
    *,
    force: bool = False,
    **options: Unpack[ConvertOptions],
) -> Graph:
    """Make a graph of an array, a list of pairs, an Arrow table or a data frame.

    >>> import bigkecc
    >>> bigkecc.from_edges([(1, 2, 5), (2, 3, 1)], weight=3)
    <Graph: 3 vertices, 2 edges, with capacities>
    >>> bigkecc.from_edges([(1, 2, 0.9), (2, 3, 0.1)], where="3>=0.5", vertices=[1, 2, 3, 4])
    <Graph: 4 vertices, 1 edges>
    """
    from bigkecc.formats.tables.memory import edges_from
    from bigkecc.store.mistaken import is_foreign_graph, not_a_graph

    if is_foreign_graph(edges):  # iterating would give its vertices or its rows, not its edges
        raise not_a_graph(edges, "edges")
    return build_graph(lambda reading: edges_from(edges, reading), output, force, dict(options))


def build_graph(
    open_source: Any,
    output: PathLike | None,
    force: bool,
    options: dict[str, Any],
    base: Store | None = None,
) -> Graph:
    from bigkecc.store.build.conversion import Conversion
    from bigkecc.store.merging import Addition

    running: Any = {
        name: options.pop(name) for name in JobOptions.__annotations__ if name in options
    }
    multi, directed = options.pop("multi", False), options.pop("directed", False)
    with start_job(**running) as job:
        reading = ReadOptions(**options)
        source = open_source(reading)
        if reading.vertices is not None:
            from bigkecc.formats.vertices import with_vertices

            source = with_vertices(source, reading.vertices, reading.for_vertices())
        conversion = (
            Conversion(source, directed, multi)
            if base is None
            else Addition(source, directed, multi, base=base)
        )
        return Graph(
            conversion.to_temporary(job)
            if output is None
            else conversion.to_path(output, force, job)
        )


def store_of(graph: Graph, job_name: str | None = None) -> Store:
    """The store behind an argument. With `job_name`, that job is for undirected graphs only."""
    if not isinstance(graph, Graph):
        from bigkecc.store.mistaken import not_a_graph

        raise not_a_graph(graph)
    if job_name:
        graph._store.require_undirected(job_name)
    return graph._store
