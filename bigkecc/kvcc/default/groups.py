"""Bring kECCs into memory a group at a time, when the store is too large to stay mapped.

A group is a run of kECCs whose subgraphs fit together. Two passes copy it, each over only the spans
that hold its vertices. A kECC that does not fit alone is split on the store, by reading its lists
one at a time: its flows may go anywhere in it, so no pass would do.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from bigkecc.kvcc import sets as families
from bigkecc.kvcc.default.splitter import Splitter, open_splitter, plan_threads, splitting_bytes
from bigkecc.kvcc.sets import Sets
from bigkecc.kvcc.tuning import GROUP_BYTES_PER_ARC
from bigkecc.reduce.subgraph import degrees_of, induced_subgraph
from bigkecc.runtime.job import Job
from bigkecc.store.lists import lists_bytes
from bigkecc.store.store import FIRST_BYTE, Store
from bigkecc.structures.runs import runs

Result = TypeVar("Result")

Solve = Callable[[Splitter, Sets, Callable[[Sets], Sets]], Result]
"""Gets sets in the splitter's numbers, and a function that turns such into the store's."""

_LOADING_BYTES = 13
"""For each vertex of the store, while a group is copied."""
_RESULT_BYTES = 16
"""For each member: the sets that are found, and the group's own list."""
_COPY_BYTES = 32 + splitting_bytes(1, 1, 1)
"""For each vertex of a group, beside four for each arc."""


def groups_bytes(store: Store, vertices: int, largest: int, members: int) -> int:
    """The least memory in which `for_each_group` works, for sets of the first `vertices`."""
    on_store = splitting_bytes(vertices, largest, largest) + lists_bytes(store, vertices)
    return _RESULT_BYTES * members + max(on_store, families.SORTING_BYTES * members)


def _on_store(store: Store, sets: Sets, solve: Solve[Result], job: Job) -> Result:
    with open_splitter(store, sets, job) as splitter:
        return solve(splitter, sets, lambda found: found)


def _on_copy(store: Store, sets: Sets, solve: Solve[Result], job: Job) -> Result:
    size, largest = len(sets.members), families.largest(sets)
    label = job.memory.array(int(sets.members.max()) + 1, np.int32, -1)
    label[sets.members] = families.owners(sets)
    graph, vertices = induced_subgraph(store, label, job)
    label[vertices] = np.arange(size, dtype=np.int32)
    sets = sets._replace(members=label[sets.members])
    del label
    free = max(0, job.memory.free - splitting_bytes(size, largest, size)) // 2
    workers, buffer, _ = plan_threads(size, sets, len(graph.targets), free, job)
    job.count("groups", 1)
    splitter = Splitter([graph] * workers, size, largest, buffer, job)
    return solve(splitter, sets, lambda found: found._replace(members=vertices[found.members]))


def for_each_group(
    store: Store, keccs: Sets, solve: Solve[Result], job: Job, is_share: bool = False
) -> list[Result]:
    """Call `solve` on groups that together are all of `keccs`. Any refusal comes before the first.

    `is_share` says that these are few of the store's vertices, so a copy pays even if it all fits.
    """
    memory, members, largest = job.memory, len(keccs.members), families.largest(keccs)
    if not members:
        return []
    vertices = int(keccs.members.max()) + 1
    purpose = f"the vertex connectivity of {members:,} vertices"
    memory.require(groups_bytes(store, vertices, largest, members), purpose)
    stored = int(store.parts[store.parts_below(vertices), FIRST_BYTE])
    spare = memory.free - splitting_bytes(vertices, largest, members) - lists_bytes(store, vertices)
    with job.phase("split", unit="steps"):
        if not is_share and stored <= min(spare // 2, job.limits.resident_bytes):
            return [_on_store(store, keccs, solve, job)]
        with memory.reserve(12 * members, purpose):
            degrees = degrees_of(store, keccs.members, job)
            arcs = np.add.reduceat(degrees, keccs.offsets[:-1], dtype=np.int64)
            del degrees
        sizes = np.diff(keccs.offsets)
        cost = 4 * arcs + _COPY_BYTES * sizes
        fixed = _LOADING_BYTES * vertices + lists_bytes(store, streaming=True)
        free = memory.free - fixed - _RESULT_BYTES * members
        free = min(free, GROUP_BYTES_PER_ARC * job.limits.bucket_arcs)
        fits = cost <= free
        return [
            solve_group(store, families.selected(keccs, numbers[run]), solve, job)
            for solve_group, numbers, weights, most in (
                (_on_copy, np.flatnonzero(fits), cost[fits], free),
                (_on_store, np.flatnonzero(~fits), sizes[~fits], largest),
            )
            for run in runs(weights, most)
        ]
