"""A store as a graph of NetworkX or igraph, or a sparse matrix of SciPy. `ids` are ascending."""

from typing import Any

import numpy as np

from bigkecc.runtime.arrays import Array
from bigkecc.runtime.extras import require_extra
from bigkecc.runtime.job import start_job
from bigkecc.store import arcs
from bigkecc.store.lists import open_lists
from bigkecc.store.store import Store


def _numbered_edges(store: Store) -> tuple[Array, Array, Array]:
    """Each edge's ends, numbered by ascending id, and its weight."""
    with start_job() as job, open_lists(store, job, streaming=True) as lists:
        place, batches = (
            store.ids.places(job),
            [arcs.new_arc_batch(0), *arcs.stream_edges(lists, job)],
        )
    sources, targets, capacities = map(np.concatenate, zip(*batches, strict=True))
    return place[sources], place[targets], store.units.report(capacities)


def to_networkx(store: Store, ids: Array) -> Any:
    nx = require_extra("networkx", "networkx")
    network = nx.DiGraph() if store.directed else nx.Graph()
    sources, targets, weights = _numbered_edges(store)
    network.add_nodes_from(ids.tolist())
    ends = ids[sources].tolist(), ids[targets].tolist()
    if store.weighted:
        network.add_weighted_edges_from(zip(*ends, weights.tolist(), strict=True))
    else:
        network.add_edges_from(zip(*ends, strict=True))
    return network


def to_igraph(store: Store, ids: Array) -> Any:
    igraph = require_extra("igraph", "igraph")
    sources, targets, weights = _numbered_edges(store)
    return igraph.Graph(
        store.num_vertices,
        list(zip(sources.tolist(), targets.tolist(), strict=True)),
        store.directed,
        vertex_attrs={"name": ids.tolist()},
        edge_attrs={"weight": weights.tolist()} if store.weighted else {},
    )


def to_scipy(store: Store) -> Any:
    sparse = require_extra("scipy.sparse", "scipy")
    sources, targets, weights = _numbered_edges(store)
    matrix = sparse.csr_array((weights, (sources, targets)), shape=(store.num_vertices,) * 2)
    return matrix if store.directed else matrix + matrix.T
