"""The default kECC method: peel, absorb by local proofs, and search what remains."""

import numpy as np

from bigkecc.kecc import deletion, engine, streamed_mas
from bigkecc.reduce import blocks, peel, pieces
from bigkecc.runtime.arrays import Bytes, Int32Array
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
    # Search is much the faster on long thin cycles, but only shuffled flows are never quadratic.
    core = peel.peel_to_core(store, k, job)
    if not _split_core(store, core, k, job, shuffling=False):
        del core
        core = peel.peel_to_core(store, k, job)
        _split_core(store, core, k, job, shuffling=True)
    return core.label


def _split_core(store: Store, core: peel.Core, k: int, job: Job, shuffling: bool) -> bool:
    """Split a core into kECCs; unless `shuffling`, give up when that looks quadratic."""
    if not len(core.label):
        return True
    unsure, gave_up = _prove(store, core, k, job, shuffling)
    if not unsure.any():
        return True
    if (
        gave_up
        and streamed_mas.mas_bytes(store, len(core.label)) + _COMPILER_BYTES > job.memory.free
    ):
        return False
    return streamed_mas.finish_by_mas(store, core, unsure, k, job, bounded=not shuffling)


def _prove(store: Store, core: peel.Core, k: int, job: Job, shuffling: bool) -> tuple[Bytes, bool]:
    """Split the core by flows. Gives the pieces left unsure, and whether flows were too slow."""
    with engine.open_engine(
        store, core, np.empty(0, np.int32), np.array([k], np.int64), job
    ) as running:
        if shuffling:
            running.shuffle()
        running.absorb()
        with job.phase("repair", unit="vertices"):
            gave_up = not running.settle(k)
        abandoned = running.pieces[:, deletion.ROOT] == deletion.ABANDONED
        return (abandoned | gave_up).view(np.uint8), gave_up
