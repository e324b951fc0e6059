"""Choose a published method, give it the k-core, and carry its labels back to the store.

A method is a module with `KERNELS`, `VERTEX_BYTES` and `ARC_BYTES` (its peak, the copy included),
and `solve(graph, request, job)`, which labels the vertices of the copy, a graph with capacities.
"""

import importlib

import numpy as np

from bigkecc.kecc.methods.request import Request
from bigkecc.reduce import peel, subgraph
from bigkecc.runtime.job import Job
from bigkecc.store import components
from bigkecc.store.components import Components, components_from_labels
from bigkecc.store.lists import lists_bytes
from bigkecc.store.results import writing_bytes
from bigkecc.store.store import Store

_COPY_BYTES = 16
"""Per vertex of the store: labels, and what numbering the core takes."""


def run_method(store: Store, name: str, request: Request, job: Job) -> Components:
    method = importlib.import_module(f"bigkecc.kecc.methods.{name.replace('-', '_')}")
    job.prepare(*method.KERNELS, *([] if store.directed else [peel]), subgraph, components)
    prefix = store.num_vertices if store.directed else store.strong_prefix(request.k)
    fixed = _COPY_BYTES * prefix + lists_bytes(store, prefix) + writing_bytes(store.ids)

    def require(vertices: int, arcs: int) -> None:
        needed = fixed + method.VERTEX_BYTES * vertices + method.ARC_BYTES * arcs
        job.memory.require(needed, f"method {name}, which keeps up to {arcs:,} arcs in memory")

    if store.directed:
        # The store has no in-lists to peel by; each arc gets a partner in the opposite direction.
        require(prefix, 2 * store.num_arcs)
        label = job.memory.array(prefix, np.int32)
    else:
        if fixed + peel.core_bytes(store, prefix) > job.memory.free:
            require(prefix, store.num_arcs)  # Too little to learn the core's size: name enough.
        label, arcs = peel.peel_to_core(store, request.k, job)
        require(int(np.count_nonzero(label >= 0)), arcs)

    graph, vertices = subgraph.induced_subgraph(store, label, job)
    if not graph.weighted:
        ones = job.memory.array(len(graph.targets), np.int64, 1)
        graph = graph._replace(weighted=True, capacities=ones)
        del ones
    job.figures.update(core_vertices=len(vertices), core_arcs=len(graph.targets))
    with job.phase(name):
        label[vertices], certain = job.call(method.solve, graph, request, job)
    del graph
    found = components_from_labels(store.ids, label, job)
    found.certain = certain
    return found
