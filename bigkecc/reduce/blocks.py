"""The names under which `kecc/`, `cuttree/` and `batch/` import `bridges`."""

from typing import NamedTuple

import numpy as np

from bigkecc.reduce import bridges
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.store.store import Store

BLOCKS_BYTES = 29
ANY_CAPACITY = None


class Blocks(NamedTuple):
    label: Int32Array
    bridges: bridges.Bridges
    largest: int


def find_blocks(
    store: Store, heavy: int | None, job: Job, label: Int32Array | None = None
) -> Blocks:
    job.prepare(*bridges.BRIDGE_KERNELS)
    label, found = bridges.two_edge_components(store, heavy, job, label)
    return Blocks(label, found, bridges.commonest_label(label, job))


def bridges_between(
    store: Store, blocks: Blocks, job: Job, with_capacities: bool = False
) -> tuple[Int32Array, Int32Array, Int64Array]:
    if not with_capacities:
        return *blocks.bridges, np.empty(0, np.int64)
    return *blocks.bridges, bridges.capacities_of(store, blocks.bridges, job)
