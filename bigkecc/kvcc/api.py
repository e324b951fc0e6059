"""`kvcc`, `check_kvcc` and `min_vertex_cut`, as users call them."""

from typing import Unpack

from bigkecc.kecc import auto
from bigkecc.kvcc import exact
from bigkecc.kvcc import sets as families
from bigkecc.runtime.job import JobOptions, start_job, whole_number
from bigkecc.store.components import Components
from bigkecc.store.graph import Graph, store_of


def kvcc(
    graph: Graph, k: int, *, method: str = "exact", **options: Unpack[JobOptions]
) -> Components:
    store = store_of(graph, "kvcc").without_capacities()
    k = whole_number("k", k, 1)
    with start_job(**options) as job:
        job.prepare(*auto.auto_kernels(k), *exact.KERNELS)
        pieces = families.from_labels(auto.kecc_labels(store, k, job))
        with exact.open_splitter(store, pieces, job) as splitter, job.phase("split"):
            found = splitter.components(pieces, k)
        return families.to_components(store.ids, found, job)
