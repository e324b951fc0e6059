"""Cores and bridges, as users call them."""

from typing import Unpack

from bigkecc.reduce import blocks, cores, peel, pieces
from bigkecc.runtime.job import JobOptions, start_job
from bigkecc.store import components
from bigkecc.store.components import Components, components_from_labels
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.lists import lists_bytes
from bigkecc.store.results import Edges, VertexValues, writing_bytes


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


def k_core(graph: Graph, k: float, **options: Unpack[JobOptions]) -> Components:
    """The connected pieces of the k-core. Each holds any number of kECCs; see `kecc`.

    >>> import bigkecc
    >>> bigkecc.k_core(bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)]), 2).to_sets()
    [{1, 2, 3}]
    """
    store = store_of(graph, "core")
    threshold = store.units.threshold(k)
    with start_job(**options) as job:
        job.prepare(peel, pieces, components)
        prefix = store.strong_prefix(threshold)
        working = peel.core_bytes(store, prefix) + 4 * prefix + lists_bytes(store, prefix)
        needed = max(working, 4 * prefix + writing_bytes(store.ids))
        job.memory.require(needed, f"the k-core of {store.num_vertices:,} vertices")
        label = pieces.connected_pieces(store, job, peel.peel_to_core(store, threshold, job).label)
        return components_from_labels(store.ids, label, job)


def bridges(graph: Graph, **options: Unpack[JobOptions]) -> Edges:
    """The edges whose removal splits the graph; `kecc(graph, 2)` gives the sets that they join.

    A capacity counts as that many parallel edges, so an edge of capacity 2 or more is no bridge.

    >>> import bigkecc
    >>> list(bigkecc.bridges(bigkecc.from_edges([(1, 2), (1, 2), (2, 3)], multi=True)))
    [(2, 3)]
    """
    store = store_of(graph, "bridges")
    vertices = store.num_vertices
    with start_job(**options) as job:
        job.prepare(blocks)
        working = blocks.BLOCKS_BYTES * vertices + lists_bytes(store, streaming=True)
        listing = 8 * vertices + max(
            Edges.sorting_bytes(store.ids, vertices), writing_bytes(store.ids)
        )
        job.memory.require(max(working, listing), f"the bridges of {vertices:,} vertices")
        ends = blocks.bridges_between(
            store, blocks.find_blocks(store, store.units.threshold(2), job), job
        )
        with job.phase("sort"):
            return Edges(store.ids, ends[:2], job)
