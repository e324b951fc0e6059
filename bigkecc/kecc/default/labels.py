"""The default method for one k. For k up to 2 a single streamed reduction is the whole answer."""

from bigkecc.contraction.contracted import ContractedGraph
from bigkecc.kecc.default import pipeline
from bigkecc.reduce import bridges, forest, peel
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.store.lists import lists_bytes
from bigkecc.store.store import Store


def labels_bytes(store: Store, k: int) -> tuple[int, int]:
    """The least memory in which `kecc_labels` starts, and what the hardest graphs take."""
    if k <= 2:
        each = 4 if k == 1 else bridges.bridges_bytes(store)
        return (each * store.num_vertices + lists_bytes(store, streaming=True),) * 2
    return pipeline.pipeline_bytes(store, store.strong_prefix(k))


def labels_kernels(store: Store, k: int) -> list[object]:
    reductions = {1: forest.COMPONENT_KERNELS, 2: bridges.BRIDGE_KERNELS}
    return [*reductions.get(k, pipeline.kernels(store))]


def kecc_labels(store: Store, k: int, job: Job, on_workers: bool = False) -> Int32Array:
    """Vertices share a label that is not negative exactly if they share a kECC.

    The array may stop short of the last vertex. `k` is in stored capacities. `on_workers` sends
    the regions to `job.remote`, if there is one.
    """
    if k == 1:
        return forest.component_labels(store, job)
    if k == 2:
        return bridges.two_edge_components(store, 2, job)[0]
    graph = ContractedGraph(store, peel.screen(store, k, job), job, has_merges=False)
    graph.remote = job.remote if on_workers else None
    return pipeline.settle(graph, k)
