"""`k_classes`, as users call it."""

from typing import Unpack

from bigkecc.classes import cut_pairs, flows
from bigkecc.kecc.default.labels import kecc_labels, labels_bytes, labels_kernels
from bigkecc.runtime.job import JobOptions, start_job
from bigkecc.store import components
from bigkecc.store.components import Components, components_from_labels
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.lists import lists_bytes
from bigkecc.store.results import writing_bytes


def k_classes(graph: Graph, k: float, **options: Unpack[JobOptions]) -> Components:
    """The maximal vertex sets whose pairs have k edge-disjoint paths in the whole graph.

    With capacities, no cut lighter than k parts a set. NetworkX calls these `k_edge_components`.
    The paths may leave the set, unlike those of a `kecc`. For many k, see `CutTree.classes`.

    >>> import bigkecc
    >>> theta = bigkecc.from_edges([(1, 3), (3, 2), (1, 4), (4, 2), (1, 5), (5, 2)])
    >>> bigkecc.k_classes(theta, k=3).to_sets(), bigkecc.kecc(theta, k=3).to_sets()
    ([{1, 2}], [])
    """
    store = store_of(graph, "classes")
    threshold, size = store.units.threshold(k), store.num_vertices
    purpose, writing = f"the classes of {size:,} vertices", 12 * size + writing_bytes(store.ids)
    with start_job(**options) as job:
        if threshold == 3:
            job.prepare(*cut_pairs.KERNELS, components)
            job.memory.require(max(cut_pairs.cut_pairs_bytes(store), writing), purpose)
            return components_from_labels(store.ids, cut_pairs.three_class_labels(store, job), job)
        # No path can leave a kECC and come back if k is 1 or 2, and none is left if k is too large.
        are_keccs = threshold < 3 or threshold > store.max_strength
        job.prepare(
            *labels_kernels(store, threshold), *(() if are_keccs else flows.KERNELS), components
        )
        least, most = labels_bytes(store, threshold)
        flowing = 0 if are_keccs else flows.VERTEX_BYTES * size + lists_bytes(store, streaming=True)
        most = max(most, flowing + (not are_keccs) * flows.ARC_ROOM_BYTES * store.num_arcs)
        job.expect(max(least, flowing, writing), most, purpose)
        label = (kecc_labels if are_keccs else flows.class_labels)(store, threshold, job)
        return components_from_labels(store.ids, label, job)
