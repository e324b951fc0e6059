"""The exact k-VCC method. Each k-VCC lies in one kECC, so the kECCs are solved apart.

    kECCs       by the default method of `kecc`, which streams the store
    share       with a scheduler, send runs of them to the workers, which do the rest
    group       if the store does not fit in memory, copy as many of them as do
    split       cut each at separators of fewer than k vertices, until there are none

A refusal comes at once or, if the largest kECC is too large to split, before the first flow in it.
"""

from collections.abc import Callable, Iterator

import numpy as np

from bigkecc.kecc.default.labels import kecc_labels, labels_bytes, labels_kernels
from bigkecc.kvcc import sets as families
from bigkecc.kvcc.default import splitter
from bigkecc.kvcc.default.groups import for_each_group, groups_bytes
from bigkecc.kvcc.sets import Sets
from bigkecc.kvcc.tuning import BATCHES_PER_WORKER
from bigkecc.reduce import subgraph
from bigkecc.runtime.job import Job
from bigkecc.store.results import writing_bytes
from bigkecc.store.shared import SharedStore, share
from bigkecc.store.store import Store
from bigkecc.structures.runs import runs

_GROUPING_BYTES = 12 + families.SORTING_BYTES
_SPLIT_KERNELS = (subgraph, *splitter.KERNELS)


def exact_kernels(store: Store, k: int) -> list[object]:
    return [*labels_kernels(store, k), *_SPLIT_KERNELS * (k > 1)]


def _result_bytes(store: Store, members: int) -> int:
    sorting = 4 * store.num_vertices + (16 + families.SORTING_BYTES) * members
    return max(sorting, 8 * members + writing_bytes(store.ids))


def exact_bytes(store: Store, k: int) -> tuple[int, int]:
    """The least memory in which the method starts, and enough even for one kECC of everything."""
    most = store.strong_prefix(k)
    labelled = store.num_vertices if k <= 2 else most
    least = max((5 + _GROUPING_BYTES) * labelled, _result_bytes(store, most))
    splitting = 8 * most + groups_bytes(store, most, most, most) if k > 1 else 0
    return least, max(least, labels_bytes(store, k)[1], splitting)


def keccs(store: Store, k: int, job: Job) -> Sets:
    """Those of more than k vertices, in the order of their labels."""
    if k > store.max_degree:
        return families.joined([])
    label = kecc_labels(store, k, job)
    with job.memory.reserve(len(label) + _GROUPING_BYTES * int((label >= 0).sum()), "the kECCs"):
        found = families.larger_than(job.call(families.from_labels, label), k)
    return families.booked(found, job.memory)


def _split(store: Store, sets: Sets, k: int, job: Job, is_share: bool = False) -> Sets:
    def solve(own: splitter.Splitter, group: Sets, in_store: Callable[[Sets], Sets]) -> Sets:
        return families.booked(in_store(own.components(group, k)), job.memory)

    return families.joined(for_each_group(store, sets, solve, job, is_share))


def _split_share(unit: tuple[SharedStore, Sets, int], job: Job) -> Sets:
    job.prepare(*_SPLIT_KERNELS)
    return _split(unit[0].open(), *unit[1:], job, is_share=True)


def _split_on_workers(store: Store, sets: Sets, k: int, job: Job) -> Sets:
    assert job.remote is not None
    sizes, found = np.diff(sets.offsets), []
    shares = list(runs(sizes, len(sets.members) // (BATCHES_PER_WORKER * job.remote.slots())))

    def units() -> Iterator[tuple[SharedStore, Sets, int]]:
        for run in shares:
            yield share(store), families.selected(sets, np.arange(run.start, run.stop)), k

    with job.phase("split", len(sets.members), "vertices"):
        for index, components in job.remote.each(_split_share, units()):
            found.append(families.booked(components, job.memory))
            job.advance(int(sizes[shares[index]].sum()))
    return families.joined(found)


def exact_sets(store: Store, k: int, job: Job) -> Sets:
    """The k-VCCs of a store without capacities. For k = 1 they are the kECCs."""
    if k > store.max_degree:
        return families.joined([])
    job.prepare(*(exact_kernels(store, k) if job.remote is None else labels_kernels(store, k)))
    job.expect(*exact_bytes(store, k), f"the k-VCCs of {store.num_vertices:,} vertices")
    sets = keccs(store, k, job)
    if k == 1:
        return sets
    if job.remote is None:
        return _split(store, sets, k, job)
    return _split_on_workers(store, sets, k, job)
