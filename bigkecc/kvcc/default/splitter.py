"""Split sets of vertices into their k-VCCs, top-down (Wen, Qin, Lin, Zhang and Chang, 2019).

Sets are split in rounds, and those of a round on all threads. A set that comes off has at most half
the vertices of its parent beside the separator, so rounds are few. Its subgraph is copied if that
fits a thread's buffer, and else split where it lies: state is O(vertices).

The vertex order has high degrees first, so that most vertices have k neighbours ahead. Degrees
within a factor of two are shuffled: along a long cycle, every fan would go all the way round.
"""

import contextlib
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bigkecc.flow import vertex_fan as fans
from bigkecc.flow.vertex_fan import NOBODY, Fan, Subgraph
from bigkecc.kvcc import sets as families
from bigkecc.kvcc.default import splitting
from bigkecc.kvcc.default.splitting import Evidence, Output
from bigkecc.kvcc.sets import Sets
from bigkecc.kvcc.tuning import BATCHES_PER_WORKER, DEPENDANTS_PER_VERTEX, MOST_BUFFER_BYTES
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.intrinsics import bit_length, shift_right
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel, subroutine
from bigkecc.runtime.progress import Progress, stopped
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import (
    EVERYTHING,
    Adjacency,
    list_length,
    open_prefix,
    plain_adjacency,
)
from bigkecc.structures.hashing import mix

WORKER_BYTES = fans.FAN_BYTES + splitting.EVIDENCE_BYTES + 8 * DEPENDANTS_PER_VERTEX + 8
_SHARED_BYTES = 12 + families.SORTING_BYTES


class Workspace(NamedTuple):
    """One thread's state."""

    graph: Adjacency
    place: Int32Array
    copy: Adjacency
    identity: Int32Array
    fan: Fan
    evidence: Evidence


@kernel
def order_keys(graph: Adjacency, members: Int32Array, keys: Int64Array, progress: Progress) -> None:
    for row in range(len(members)):
        if stopped(progress):
            return
        level = 32 - bit_length(list_length(graph, members[row]))
        keys[row] = (level << 26) | shift_right(mix(members[row] + 1), 38)


@subroutine
def _copy_subgraph(subgraph: Subgraph, copy: Adjacency, fan: Fan, progress: Progress) -> bool:
    """Copy the subgraph under its places, if it fits.

    Each edge is read at its later end in the store, so that a hub's long list is left alone.
    """
    size, ends, arcs = len(subgraph.vertex), copy.offsets, 0
    for place in range(size + 1):
        ends[place] = 0
    for filling in range(2):
        for place in range(size):
            v = subgraph.vertex[place]
            start, stop = open_prefix(subgraph.graph, v, v, EVERYTHING)
            for arc in range(start, stop):
                if subgraph.graph.targets[arc] > v:
                    break
                fan.counts.arcs_read += 1
                other = subgraph.place[subgraph.graph.targets[arc]]
                if other != NOBODY:
                    ends[place] += 1 - 2 * filling
                    ends[other] += 1 - 2 * filling
                    if filling:
                        copy.targets[ends[place]], copy.targets[ends[other]] = other, place
                    else:
                        arcs += 2
            if arcs > len(copy.targets) or stopped(progress):
                return False
        if not filling:
            for place in range(size):
                ends[place + 1] += ends[place]
    return True


@kernel
def split_subgraphs(
    space: Workspace,
    subgraphs: Sets,
    numbers: tuple[int, int],
    k: int,
    only_cut: bool,
    out: Output,
    progress: Progress,
) -> int:
    """Split subgraphs until the output is full; give the first that is not done."""
    for number in range(numbers[0], numbers[1]):
        members = subgraphs.members[subgraphs.offsets[number] : subgraphs.offsets[number + 1]]
        for place in range(len(members)):
            space.place[members[place]] = place
        subgraph = Subgraph(space.graph, members, space.place)
        if _copy_subgraph(subgraph, space.copy, space.fan, progress):
            for v in members:
                space.place[v] = NOBODY
            for place in range(len(members)):
                space.place[place] = place
            subgraph = Subgraph(space.copy, space.identity[: len(members)], space.place)
        sets, rows = out.counts.sets, out.counts.members
        splitting.split_subgraph(subgraph, space.fan, space.evidence, k, only_cut, out, progress)
        for v in subgraph.vertex:
            space.place[v] = NOBODY
        if out.counts.sets > len(out.sizes) or out.counts.members > len(out.members):
            out.counts.sets, out.counts.members = sets, rows
            return number
        for row in range(rows, out.counts.members):
            out.members[row] = members[out.members[row]]
        if stopped(progress):
            break
    return numbers[1]


KERNELS = (order_keys, split_subgraphs)


class Splitter:
    """Splits sets of a graph's vertices. `graphs` has a view for each thread; lists ascend."""

    def __init__(
        self, graphs: list[Adjacency], vertices: int, largest: int, buffer_bytes: int, job: Job
    ) -> None:
        self._job, memory = job, job.memory
        identity = memory.count_up(largest)
        # A third each for the copy, the dependants and the certificate.
        third = buffer_bytes // 3
        arcs = min(third // 4, job.limits.bucket_arcs)
        dependants = DEPENDANTS_PER_VERTEX * largest + arcs // 2
        self._spaces = [
            Workspace(
                graph,
                memory.array(vertices, np.int32, NOBODY),
                plain_adjacency(
                    memory.array(largest + 1, np.int64, None), memory.array(arcs, np.int32, None)
                ),
                identity,
                fans.new_fan(largest, memory),
                splitting.new_evidence(
                    largest, min(dependants, job.limits.dependants), third, memory
                ),
            )
            for graph in graphs
        ]

    def components(self, subgraphs: Sets, k: int) -> Sets:
        """The k-VCCs of the subgraph that each set induces."""
        found = []
        subgraphs = families.larger_than(subgraphs, k)
        while len(subgraphs.members):
            written, final = self._round(subgraphs, k, only_cut=False)
            done = families.selected(written, np.flatnonzero(final))
            found.append(families.booked(done, self._job.memory))
            subgraphs = families.selected(written, np.flatnonzero(~final))
        return families.joined(found)

    def separator(self, members: Int32Array, k: int) -> Int32Array | None:
        """Fewer than k vertices that disconnect a set of more than k, if there are such."""
        written, _ = self._round(families.from_arrays([members]), k, only_cut=True)
        return written.members if len(written.offsets) > 1 else None

    def _round(self, subgraphs: Sets, k: int, only_cut: bool) -> tuple[Sets, np.ndarray]:
        job, rows = self._job, len(subgraphs.members)
        with job.memory.reserve(_SHARED_BYTES * rows, "the subgraphs that wait to be split"):
            keys = np.empty(rows, np.int64)
            job.call(order_keys, self._spaces[0].graph, subgraphs.members, keys, job.progress)
            subgraphs = job.call(families.each_sorted, subgraphs, keys)
            del keys
            marks = np.linspace(0, rows, BATCHES_PER_WORKER * len(self._spaces) + 1)
            cuts = sorted(set(np.searchsorted(subgraphs.offsets, marks).tolist()))
            batches = job.map(
                lambda worker, numbers: self._batch(worker, subgraphs, numbers, k, only_cut),
                pairwise(cuts),
                len(self._spaces),
            )
            sizes = np.concatenate([out.sizes for batch in batches for out in batch])
            members = np.concatenate([out.members for batch in batches for out in batch])
        job.count("waves", 1)
        self._report_work()
        return families.from_sizes(np.abs(sizes), members), sizes < 0

    def _batch(
        self, worker: int, subgraphs: Sets, numbers: tuple[int, int], k: int, only_cut: bool
    ) -> list[Output]:
        job, (first, stop), outputs = self._job, numbers, []
        room = 2 * int(subgraphs.offsets[stop] - subgraphs.offsets[first])
        while first < stop:
            sizes, members = (job.memory.array(n, np.int32, None) for n in (room // k + 1, room))
            out = Output(sizes, members, splitting.Written.new())
            space = self._spaces[worker]
            first = job.call(
                split_subgraphs, space, subgraphs, (first, stop), k, only_cut, out, job.progress
            )
            sizes, members = sizes[: out.counts.sets], members[: out.counts.members]
            outputs.append(out._replace(sizes=sizes, members=members))
            room *= 4
        return outputs

    def _report_work(self) -> None:
        """Move the threads' counts to the job's figures."""
        for space in self._spaces:
            fan, certificate = space.fan.counts, space.evidence.certificate.counts
            self._job.count("fans", fan.flows)
            self._job.count("fan_arcs", fan.arcs_read)
            self._job.count("certificates", certificate.built)
            fan.flows = fan.arcs_read = certificate.built = 0


def splitting_bytes(vertices: int, largest: int, members: int) -> int:
    """The least memory in which a `Splitter` works, beside its graph."""
    return 4 * vertices + (WORKER_BYTES + 4) * largest + (_SHARED_BYTES + 16) * members


def plan_threads(vertices: int, sets: Sets, arcs: int, free: int, job: Job) -> tuple[int, int, int]:
    """With `free` bytes beyond the least: the threads, each one's buffer, and all that they add."""
    each = 4 * vertices + WORKER_BYTES * families.largest(sets)
    workers = min(job.threads, 1 + free // 2 // max(each, 1))
    buffer = min((free - (workers - 1) * each) // workers // 2, MOST_BUFFER_BYTES, 24 * arcs)
    return workers, buffer, (workers - 1) * each + workers * buffer


@contextlib.contextmanager
def open_splitter(store: Store, sets: Sets, job: Job) -> Iterator[Splitter]:
    """For these sets, on the store itself."""
    vertices, largest = int(sets.members.max(initial=-1)) + 1, families.largest(sets)
    state = splitting_bytes(vertices, largest, len(sets.members))
    least = state + lists_bytes(store, vertices)
    job.memory.require(least, f"the vertex connectivity of {len(sets.members):,} vertices")
    free = (job.memory.free - least) // 2
    workers, buffer, added = plan_threads(vertices, sets, store.num_arcs, free, job)
    with open_lists(store, job, vertices, state + added) as lists:
        lists.check_all()
        yield Splitter(lists.graphs[:workers], vertices, largest, buffer, job)
