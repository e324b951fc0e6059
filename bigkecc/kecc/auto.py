"""The default kECC method: peel, absorb by local proofs, and contract or search what remains.

Each stage leaves sound pieces for the next, which runs only if flows have been too slow or large.
"""

import numpy as np

from bigkecc.kecc import communities, engine, streamed_mas
from bigkecc.kecc.engine import Task
from bigkecc.reduce import blocks, peel, pieces
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.sizes import MIB
from bigkecc.store.lists import lists_bytes
from bigkecc.store.store import Store

_COMPILER_BYTES = 64 * MIB


def auto_bytes(store: Store, k: int) -> int:
    """The least memory in which `kecc_labels` starts."""
    vertices = store.strong_prefix(k)
    streaming = lists_bytes(store, streaming=True)
    if k <= 2:
        return (4 if k == 1 else blocks.BLOCKS_BYTES) * store.num_vertices + streaming
    return peel.core_bytes(store, vertices) + max(engine.engine_bytes(store, vertices), streaming)


def fallback_bytes(store: Store, k: int) -> int:
    """The memory in which `kecc_labels` finishes, whatever the graph."""
    vertices = store.strong_prefix(k) if k > 2 else 0
    return (
        peel.core_bytes(store, vertices) + streamed_mas.mas_bytes(store, vertices) + _COMPILER_BYTES
    )


def auto_kernels(k: int) -> list[object]:
    return [pieces] if k == 1 else [blocks] if k == 2 else [peel, *engine.KERNELS]


def kecc_labels(store: Store, k: int, job: Job) -> Int32Array:
    """Vertices share a label that is not negative exactly if they share a kECC.

    The array may stop short of the last vertex. `k` is in stored capacities.
    """
    if k == 1:
        return pieces.connected_pieces(store, job)
    if k == 2:
        return blocks.find_blocks(store, 2, job).label
    core, demands = peel.peel_to_core(store, k, job), np.array([k], np.int64)
    if core.label.max(initial=-1) < 0:
        return core.label
    task = Task(core, engine.front_of(core.label), demands, hasty=True)
    if not engine.prove(store, task, job).any():
        return core.label
    if (label := communities.labels_by_communities(store, core, k, job)) is not None:
        return label
    # Search is much the faster on long thin cycles, but only shuffled flows are never quadratic.
    for last in (False, True):
        task = Task(core, engine.number_pieces(core.label, job), demands)
        unsure = engine.prove(store, task, job, shuffling=last)
        fits = streamed_mas.mas_bytes(store, len(core.label)) + _COMPILER_BYTES <= job.memory.free
        if not unsure.any() or (
            (last or fits) and streamed_mas.finish_by_mas(store, core, unsure, k, job, not last)
        ):
            break
    return core.label
