"""`kecc`, as users call it."""

from typing import Unpack

from bigkecc.kecc import auto
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.job import JobOptions, start_job
from bigkecc.store import components
from bigkecc.store.components import Components, components_from_labels
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.results import writing_bytes


def kecc(
    graph: Graph, k: float, *, method: str = "auto", **options: Unpack[JobOptions]
) -> Components:
    """The maximal vertex sets whose induced subgraph stays connected when any k-1 edges go.

    With capacities, every cut of the subgraph has capacity k or more. NetworkX calls these sets
    `k_edge_subgraphs`; its `k_edge_components` may use paths that leave the set.

    >>> import bigkecc
    >>> triangles = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4)]
    >>> bigkecc.kecc(bigkecc.from_edges(triangles), k=2).to_sets()
    [{1, 2, 3}, {4, 5, 6}]
    """
    if method != "auto":
        raise UsageError(f"unknown method {method!r}; choose auto")
    store = store_of(graph, "kecc")
    threshold = store.units.threshold(k)
    with start_job(**options) as job:
        job.prepare(*auto.auto_kernels(threshold), components)
        writing = 4 * store.strong_prefix(threshold) + writing_bytes(store.ids)
        needed = max(auto.auto_bytes(store, threshold), writing)
        job.memory.require(needed, f"the kECCs of {store.num_vertices:,} vertices")
        return components_from_labels(store.ids, auto.kecc_labels(store, threshold, job), job)
