"""The connected components as clusters, in the store's order, where their vertices lie together."""

import numpy as np

from bigkecc.reduce import forest
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.components import count_labels
from bigkecc.store.store import Store
from bigkecc.structures import sorting


@kernel
def list_members(
    label: Int32Array, size: Int32Array, starts: Int64Array, members: Int32Array
) -> None:
    """Each label is the lowest vertex that has it. Uses up `size`."""
    count = 0
    for v in range(len(label)):
        if label[v] == v:
            if size[v] < 2:
                continue
            starts[count + 1], size[v], count = starts[count] + size[v], starts[count], count + 1
        members[size[label[v]]] = v
        size[label[v]] += 1


KERNELS = (*forest.COMPONENT_KERNELS, list_members)


def connected_sets(store: Store, job: Job) -> tuple[Int64Array, Int32Array]:
    """The `starts` and `members` of the components of two or more vertices."""
    label, new = forest.component_labels(store, job), job.memory.array
    with job.phase("connect"):
        size = new(len(label), np.int32)
        job.call(count_labels, label, size)
        count = int(np.count_nonzero(size > 1))
        starts, members = new(count + 1, np.int64), new(len(label), np.int32, None)
        job.call(list_members, label, size, starts, members)
    return starts, members[: starts[-1]]


def component_numbers(
    store: Store, starts: Int64Array, members: Int32Array, job: Job
) -> Int64Array:
    """As `components` numbers them: the largest first, then by their lowest ids."""
    job.prepare(sorting)
    numbers = job.memory.array(len(starts) - 1, np.int64, None)
    with (
        job.phase("collect"),
        job.memory.reserve(8 * store.num_vertices + 44 * len(starts), "the clusters"),
    ):
        if len(numbers):
            lowest = np.minimum.reduceat(job.call(store.ids.places, job)[members], starts[:-1])
            sizes, rows = np.diff(starts), np.arange(len(numbers))
            job.call(sorting.sort_keys, (sizes.max() - sizes) << 32 | lowest, rows)
            numbers[rows] = np.arange(len(numbers))
    return numbers
