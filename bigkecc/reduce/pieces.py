"""The names under which `kecc/` and `cuttree/` import `forest`."""

from bigkecc.reduce.forest import COMPONENT_KERNELS, component_labels
from bigkecc.reduce.forest import sets_to_labels as sets_to_labels
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.job import Job
from bigkecc.store.store import Store


def connected_pieces(store: Store, job: Job, label: Int32Array | None = None) -> Int32Array:
    job.prepare(*COMPONENT_KERNELS)
    return component_labels(store, job, label)
