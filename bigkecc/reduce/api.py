"""Cores, bridges, articulation points and blocks, as users call them."""

from typing import Unpack

import numpy as np

from bigkecc.reduce import articulation, cores, forest, peel
from bigkecc.reduce.biconnected import BLOCK_TREE_KERNELS, block_tree
from bigkecc.reduce.bridges import (
    BRIDGE_KERNELS,
    RANKING_BYTES,
    RANKING_KERNELS,
    bridges_bytes,
    bridges_of,
    capacities_of,
    ranked_bridges,
)
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.store import components
from bigkecc.store.components import Components, components_from_labels
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.lists import lists_bytes
from bigkecc.store.results import ArticulationPoints, Edges, VertexValues, writing_bytes
from bigkecc.store.store import Store


def core_numbers(graph: Graph, **options: Unpack[JobOptions]) -> VertexValues:
    """For each vertex, the largest k such that it lies in the k-core.

    The k-core is what is left when vertices of degree below k are removed until there are none.
    With capacities, a degree is the sum of the capacities at a vertex.

    >>> import bigkecc
    >>> bigkecc.core_numbers(bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)]))[3]
    2
    """
    store = store_of(graph, "core")
    with start_job(**options) as job:
        job.prepare(*cores.cores_kernels(store))
        needed = max(cores.cores_bytes(store), 8 * store.num_vertices + writing_bytes(store.ids))
        job.memory.require(needed, f"the core numbers of {store.num_vertices:,} vertices")
        return VertexValues(store.ids, "core", cores.compute_cores(store, job), store.units)


def connected_components(graph: Graph, **options: Unpack[JobOptions]) -> Components:
    """The maximal sets of two or more vertices that paths join; the same as `kecc(graph, 1)`.

    An edge of capacity 0 joins nothing. `with_singletons()` adds the vertices that are alone.

    >>> import bigkecc
    >>> bigkecc.connected_components(bigkecc.from_edges([(1, 2), (3, 4), (4, 5)])).to_sets()
    [{3, 4, 5}, {1, 2}]
    """
    store = store_of(graph, "components")
    with start_job(**options) as job:
        job.prepare(*forest.COMPONENT_KERNELS, components)
        _require(store, 4, 12, job, "components")
        return components_from_labels(store.ids, forest.component_labels(store, job), job)


def k_core(graph: Graph, k: float, **options: Unpack[JobOptions]) -> Components:
    """The connected pieces of the k-core. Each holds any number of kECCs; see `kecc`.

    >>> import bigkecc
    >>> bigkecc.k_core(bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)]), 2).to_sets()
    [{1, 2, 3}]
    """
    store = store_of(graph, "core")
    threshold = store.units.threshold(k)
    with start_job(**options) as job:
        job.prepare(peel, *forest.COMPONENT_KERNELS, components)
        prefix = store.strong_prefix(threshold)
        working = peel.core_bytes(store, prefix) + 4 * prefix + lists_bytes(store, prefix)
        needed = max(working, 4 * prefix + writing_bytes(store.ids))
        job.memory.require(needed, f"the k-core of {store.num_vertices:,} vertices")
        label = forest.component_labels(store, job, peel.peel_to_core(store, threshold, job).label)
        return components_from_labels(store.ids, label, job)


def _require(
    store: Store, working: int, result: int, job: Job, what: str, sorting: int = 0
) -> None:
    """Refuse now unless the passes, and then the result, fit with so many bytes a vertex."""
    vertices = store.num_vertices
    passes = working * vertices + lists_bytes(store, streaming=True)
    listing = result * vertices + max(sorting, writing_bytes(store.ids))
    job.memory.require(max(passes, listing), f"the {what} of {vertices:,} vertices")


def bridges(graph: Graph, *, ranked: bool = False, **options: Unpack[JobOptions]) -> Edges:
    """The edges whose removal splits the graph; `kecc(graph, 2)` gives the sets that they join.

    A capacity counts as that many parallel edges, so an edge of capacity 2 or more is no bridge.

    `ranked` gives every edge whose loss disconnects, whatever its capacity. The table then has its
    `weight` and `cut_off`, the number of vertices on the smaller side, and the largest comes first.

    >>> import bigkecc
    >>> graph = bigkecc.from_edges([(1, 2), (2, 3), (2, 3), (3, 4)], multi=True)
    >>> list(bigkecc.bridges(graph))
    [(1, 2), (3, 4)]
    >>> bigkecc.bridges(graph, ranked=True).to_arrow().to_pylist()[0]
    {'source': 2, 'target': 3, 'weight': 2, 'cut_off': 2}
    """
    store = store_of(graph, "bridges")
    sorting = Edges.sorting_bytes(store.ids, store.num_vertices, ranked)
    with start_job(**options) as job:
        job.prepare(*BRIDGE_KERNELS, *RANKING_KERNELS * ranked)
        if not ranked:
            _require(store, bridges_bytes(store), 8, job, "bridges", sorting)
            found = bridges_of(store, block_tree(store, job), store.units.threshold(2), job)
            with job.phase("sort"):
                return Edges(store.ids, found, job)
        _require(store, RANKING_BYTES, 20, job, "bridges", sorting)
        found, cut_off = ranked_bridges(store, job)
        if store.weighted:
            capacities = capacities_of(store, found, job)
        else:
            capacities = job.memory.array(len(cut_off), np.int64, 1)
        with job.phase("sort"):
            return Edges(store.ids, found, job, capacities, store.units, cut_off)


def articulation_points(graph: Graph, **options: Unpack[JobOptions]) -> ArticulationPoints:
    """The vertices whose removal splits their connected component; `blocks` gives what they join.

    The table has the number of `pieces` that each leaves, and `cut_off`, the number of vertices
    outside the largest piece. It is in order of falling `cut_off`, then of id; iterating gives the
    ids. As in `kvcc`, capacities play no part: an edge of capacity 0 counts too.

    >>> import bigkecc
    >>> points = bigkecc.articulation_points(bigkecc.from_edges([(1, 2), (2, 3), (3, 4), (3, 5)]))
    >>> list(points), points.to_arrow().to_pylist()[0]
    ([3, 2], {'vertex': 3, 'pieces': 3, 'cut_off': 2})
    """
    store = store_of(graph, "articulation").without_capacities()
    with start_job(**options) as job:
        job.prepare(*BLOCK_TREE_KERNELS, *articulation.ARTICULATION_KERNELS)
        _require(store, articulation.ARTICULATION_BYTES, 12, job, "articulation points")
        pieces, cut_off = articulation.pieces_left(block_tree(store, job), job)
        with job.phase("sort"):
            return job.call(ArticulationPoints, store.ids, pieces, cut_off, job)


def blocks(graph: Graph, **options: Unpack[JobOptions]) -> Components:
    """The biconnected components: the maximal connected sets that no one vertex's removal splits.

    The two ends of an edge whose loss disconnects are a block too; `kvcc(graph, 2)` leaves those
    out. Blocks overlap in the `articulation_points`. Capacities play no part.

    >>> import bigkecc
    >>> bigkecc.blocks(bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])).to_sets()
    [{1, 2, 3}, {3, 4}]
    """
    store = store_of(graph, "blocks").without_capacities()
    with start_job(**options) as job:
        job.prepare(*BLOCK_TREE_KERNELS, *articulation.MEMBERS_KERNELS)
        _require(store, articulation.MEMBERS_BYTES, 16, job, "blocks")
        return articulation.block_members(store.ids, block_tree(store, job), job)
