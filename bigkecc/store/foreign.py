"""Make graphs of those of NetworkX and igraph, and of the sparse matrices of SciPy."""

import itertools
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, Unpack

import numpy as np

from bigkecc.formats.batch import EdgeSource
from bigkecc.formats.options import ReadOptions, VertexListOptions
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.extras import require_extra
from bigkecc.runtime.files import PathLike
from bigkecc.store.graph import ConvertOptions, Graph, build_graph
from bigkecc.store.mistaken import describe


def _from_parts(
    name: str,
    vertices: Iterable[Any],
    rows: Any,
    output: PathLike | None,
    force: bool,
    options: Any,
) -> Graph:
    """A graph of these rows, in which these vertices exist too."""
    from bigkecc.formats.tables.memory import edges_from
    from bigkecc.formats.vertices import with_vertices

    def open_source(reading: ReadOptions) -> EdgeSource:
        source = with_vertices(edges_from(rows, reading), vertices, VertexListOptions())
        source.names = [f"<{name}>"]
        return source

    if options.get("where"):
        raise UsageError(f"where= tests the columns of a table; filter the edges in {name} first")
    return build_graph(open_source, output, force, options)


def _check_ids(ids: Sequence[Any], advice: str) -> None:
    whole = all(isinstance(v, numbers.Integral) and not isinstance(v, bool) for v in ids)
    if not whole and not all(isinstance(v, str) for v in ids):
        raise InputError(f"vertex ids must be all integers or all strings; {advice}")


def from_networkx(
    network: Any,
    output: PathLike | None = None,
    *,
    force: bool = False,
    **options: Unpack[ConvertOptions],
) -> Graph:
    """Make a graph of a NetworkX one. `weight` names the edge attribute that holds capacities.

    A multigraph keeps its parallel edges unless `multi=False`. Direction is kept only with
    `directed=True`.

    >>> import bigkecc, networkx
    >>> bigkecc.from_networkx(networkx.karate_club_graph(), weight="weight")
    <Graph: 34 vertices, 78 edges, with capacities>
    """
    if not isinstance(network, require_extra("networkx", "networkx").Graph):
        raise UsageError(f"expected a NetworkX graph, not {describe(network)[0]}")
    _check_ids(list(network), "see networkx.convert_node_labels_to_integers")
    given: dict[str, Any] = {"multi": network.is_multigraph(), **options}
    rows = iter(network.edges())
    if (weight := given.get("weight")) is not None:
        if network.number_of_edges() and not any(
            weight in data for *_, data in network.edges(data=True)
        ):
            raise InputError(f"no edge has the attribute {weight!r}")
        rows, given["weight"] = iter(network.edges(data=weight, default=1)), 3
    if given.get("directed") and not network.is_directed():
        rows = itertools.chain.from_iterable((row, (row[1], row[0], *row[2:])) for row in rows)
    return _from_parts("networkx", network, rows, output, force, given)


def from_igraph(
    network: Any,
    output: PathLike | None = None,
    *,
    force: bool = False,
    **options: Unpack[ConvertOptions],
) -> Graph:
    """Make a graph of an igraph one. Ids are the attribute `name` if there is one, else indices.

    `weight` names the edge attribute that holds capacities. Parallel edges are kept unless
    `multi=False`, and direction only with `directed=True`.

    >>> import bigkecc, igraph
    >>> bigkecc.from_igraph(igraph.Graph.Famous("Petersen"))
    <Graph: 10 vertices, 15 edges>
    """
    if not isinstance(network, require_extra("igraph", "igraph").Graph):
        raise UsageError(f"expected an igraph graph, not {describe(network)[0]}")
    given: dict[str, Any] = {"multi": network.has_multiple(), **options}
    if given.get("directed") and not network.is_directed():
        network = network.as_directed()
    ids = network.vs["name"] if "name" in network.vs.attributes() else range(network.vcount())
    _check_ids(ids, "delete the attribute 'name' to use indices")
    if len(set(ids)) < len(ids):
        raise InputError("two vertices have the same name; delete the attribute to use indices")
    rows: Any = ((ids[u], ids[v]) for u, v in network.get_edgelist())
    if (weight := given.get("weight")) is not None:
        if weight not in network.es.attributes():
            raise InputError(f"no edge has the attribute {weight!r}")
        rows = ((*row, value) for row, value in zip(rows, network.es[weight], strict=True))
        given["weight"] = 3
    return _from_parts("igraph", ids, rows, output, force, given)


def from_scipy(
    matrix: Any,
    output: PathLike | None = None,
    *,
    force: bool = False,
    **options: Unpack[ConvertOptions],
) -> Graph:
    """Make a graph of a square sparse matrix: ids are row numbers, and non-zero entries edges.

    `weight="native"` reads the entries as capacities. Each edge of a symmetric matrix counts once;
    in any other, the entries (i, j) and (j, i) add up.

    >>> import bigkecc, scipy.sparse
    >>> bigkecc.from_scipy(scipy.sparse.csr_array([[0, 5, 0], [5, 0, 0], [0, 0, 0]]))
    <Graph: 3 vertices, 1 edges>
    """
    import pyarrow as pa

    sparse = require_extra("scipy.sparse", "scipy")
    if not sparse.issparse(matrix) or matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise UsageError("expected a square SciPy sparse matrix; from_edges takes arrays of pairs")
    given: dict[str, Any] = dict(options)
    if given.get("weight") not in (None, "native"):
        raise UsageError('a matrix has no columns to name; give weight="native" for its entries')
    entries = sparse.csr_array(matrix, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    symmetric = not given.get("directed") and not (entries != entries.T).nnz
    entries = sparse.triu(entries) if symmetric else entries.tocoo()
    table = {"source": entries.row, "target": entries.col}
    if given.get("weight"):
        table["value"], given["weight"] = entries.data * 1, 3
    return _from_parts("scipy", np.arange(matrix.shape[0]), pa.table(table), output, force, given)
