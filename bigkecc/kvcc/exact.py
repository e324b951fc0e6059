"""The exact k-VCCs inside given vertex sets, top-down (Wen, Qin, Lin, Zhang and Chang, 2019).

Pieces are split in waves, and those of a wave on all threads. A piece that comes off has at most
half the vertices of its parent beside the separator, so waves are few. A piece is copied if it fits
a thread's buffer, and else split on the mapped store: state is O(vertices).

The line has high degrees first, so that most vertices have k neighbours ahead. Degrees within a
factor of two are shuffled: walking along a long cycle, every fan would go all the way round.
"""

import contextlib
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bigkecc.flow import vertex_fan as fans
from bigkecc.flow.vertex_fan import ARCS, FLOWS, NOBODY, Fan, Piece
from bigkecc.kecc.default.labels import kecc_labels, labels_bytes, labels_kernels
from bigkecc.kvcc import sets as families
from bigkecc.kvcc import splitting
from bigkecc.kvcc.certificate import BUILT
from bigkecc.kvcc.sets import Sets
from bigkecc.kvcc.splitting import MEMBERS, SETS, Output, Proofs
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.budget import OverBudgetError
from bigkecc.runtime.intrinsics import bit_length, shift_right
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel, subroutine
from bigkecc.runtime.pulse import Pulse, advance, stopped
from bigkecc.runtime.sizes import MIB
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.results import writing_bytes
from bigkecc.store.store import Store
from bigkecc.structures.adjacency import (
    EVERYTHING,
    Adjacency,
    list_length,
    open_prefix,
    plain_adjacency,
)
from bigkecc.structures.hashing import mix

_WATCHES_PER_VERTEX = 4
WORKER_BYTES = fans.FAN_BYTES + splitting.PROOFS_BYTES + 8 * _WATCHES_PER_VERTEX + 8
_SHARED_BYTES = 12 + families.SORTING_BYTES
_MOST_BUFFER_BYTES = 144 * MIB
_BATCHES_PER_WORKER = 4


class Workspace(NamedTuple):
    """One thread's state."""

    graph: Adjacency
    place: Int32Array
    copy: Adjacency
    identity: Int32Array
    fan: Fan
    proofs: Proofs


@kernel
def line_keys(graph: Adjacency, members: Int32Array, keys: Int64Array, pulse: Pulse) -> None:
    for row in range(len(members)):
        if stopped(pulse):
            return
        level = 32 - bit_length(list_length(graph, members[row]))
        keys[row] = (level << 26) | shift_right(mix(members[row] + 1), 38)


@subroutine
def _copy_piece(piece: Piece, copy: Adjacency, fan: Fan, pulse: Pulse) -> bool:
    """Copy the piece under its places, if it fits.

    Each edge is read at its later end in the store, so that a hub's long list is left alone.
    """
    size, ends, arcs = len(piece.vertex), copy.offsets, 0
    for place in range(size + 1):
        ends[place] = 0
    for filling in range(2):
        for place in range(size):
            v = piece.vertex[place]
            start, stop = open_prefix(piece.graph, v, v, EVERYTHING)
            for arc in range(start, stop):
                if piece.graph.targets[arc] > v:
                    break
                fan.counts[ARCS] += 1
                other = piece.place[piece.graph.targets[arc]]
                if other != NOBODY:
                    ends[place] += 1 - 2 * filling
                    ends[other] += 1 - 2 * filling
                    if filling:
                        copy.targets[ends[place]], copy.targets[ends[other]] = other, place
                    else:
                        arcs += 2
            if arcs > len(copy.targets) or stopped(pulse):
                return False
        if not filling:
            for place in range(size):
                ends[place + 1] += ends[place]
    return True


@kernel
def split_pieces(
    space: Workspace,
    pieces: Sets,
    numbers: tuple[int, int],
    k: int,
    only_cut: bool,
    out: Output,
    pulse: Pulse,
) -> int:
    """Split pieces until the output is full; give the first that is not done."""
    for number in range(numbers[0], numbers[1]):
        members = pieces.members[pieces.offsets[number] : pieces.offsets[number + 1]]
        for place in range(len(members)):
            space.place[members[place]] = place
        piece = Piece(space.graph, members, space.place)
        if _copy_piece(piece, space.copy, space.fan, pulse):
            for v in members:
                space.place[v] = NOBODY
            for place in range(len(members)):
                space.place[place] = place
            piece = Piece(space.copy, space.identity[: len(members)], space.place)
        sets, rows = out.counts[SETS], out.counts[MEMBERS]
        splitting.split_piece(piece, space.fan, space.proofs, k, only_cut, out, pulse)
        for v in piece.vertex:
            space.place[v] = NOBODY
        if out.counts[SETS] > len(out.sizes) or out.counts[MEMBERS] > len(out.members):
            out.counts[SETS], out.counts[MEMBERS] = sets, rows
            return number
        for row in range(rows, out.counts[MEMBERS]):
            out.members[row] = members[out.members[row]]
        advance(pulse, len(members))
        if stopped(pulse):
            break
    return numbers[1]


KERNELS = (line_keys, split_pieces)


class Splitter:
    """Splits sets of a graph's vertices. `graphs` has a view for each thread; lists ascend."""

    def __init__(
        self, graphs: list[Adjacency], vertices: int, largest: int, buffer_bytes: int, job: Job
    ) -> None:
        self._job, memory = job, job.memory
        identity = memory.array(largest, np.int32, None)
        identity[:] = np.arange(largest, dtype=np.int32)
        # A third each for the copy, the watches and the certificate.
        third = buffer_bytes // 3
        arcs = min(third // 4, job.limits.bucket_arcs)
        watches = _WATCHES_PER_VERTEX * largest + arcs // 2
        self._spaces = [
            Workspace(
                graph,
                memory.array(vertices, np.int32, NOBODY),
                plain_adjacency(
                    memory.array(largest + 1, np.int64, None), memory.array(arcs, np.int32, None)
                ),
                identity,
                fans.new_fan(largest, memory),
                splitting.new_proofs(largest, min(watches, job.limits.watches), third, memory),
            )
            for graph in graphs
        ]

    def components(self, pieces: Sets, k: int) -> Sets:
        """The k-VCCs of the subgraph that each set induces."""
        found = []
        pieces = families.larger_than(pieces, k)
        while len(pieces.members):
            written, final = self._wave(pieces, k, only_cut=False)
            found.append(families.selected(written, np.flatnonzero(final)))
            self._job.memory.attach(found[-1].members, found[-1].members.nbytes, "the components")
            pieces = families.selected(written, np.flatnonzero(~final))
        return families.joined(found)

    def separator(self, members: Int32Array, k: int) -> Int32Array | None:
        """Fewer than k vertices that disconnect a set of more than k, if there are such."""
        written, _ = self._wave(families.from_arrays([members]), k, only_cut=True)
        return written.members if len(written.offsets) > 1 else None

    def _wave(self, pieces: Sets, k: int, only_cut: bool) -> tuple[Sets, np.ndarray]:
        job, rows = self._job, len(pieces.members)
        with job.memory.reserve(_SHARED_BYTES * rows, "the pieces that wait to be split"):
            keys = np.empty(rows, np.int64)
            job.call(line_keys, self._spaces[0].graph, pieces.members, keys, job.pulse)
            pieces = job.call(families.each_sorted, pieces, keys)
            del keys
            marks = np.linspace(0, rows, _BATCHES_PER_WORKER * len(self._spaces) + 1)
            cuts = sorted(set(np.searchsorted(pieces.offsets, marks).tolist()))
            batches = job.map(
                lambda worker, numbers: self._batch(worker, pieces, numbers, k, only_cut),
                pairwise(cuts),
                len(self._spaces),
            )
            sizes = np.concatenate([out.sizes for batch in batches for out in batch])
            members = np.concatenate([out.members for batch in batches for out in batch])
        job.figures["waves"] = job.figures.get("waves", 0) + 1
        self._report_work()
        return families.from_sizes(np.abs(sizes), members), sizes < 0

    def _batch(
        self, worker: int, pieces: Sets, numbers: tuple[int, int], k: int, only_cut: bool
    ) -> list[Output]:
        job, (first, stop), outputs = self._job, numbers, []
        room = 2 * int(pieces.offsets[stop] - pieces.offsets[first])
        while first < stop:
            sizes, members = (job.memory.array(n, np.int32, None) for n in (room // k + 1, room))
            out = Output(sizes, members, np.zeros(2, np.int64))
            space = self._spaces[worker]
            first = job.call(
                split_pieces, space, pieces, (first, stop), k, only_cut, out, job.pulse
            )
            sizes, members = sizes[: out.counts[SETS]], members[: out.counts[MEMBERS]]
            outputs.append(out._replace(sizes=sizes, members=members))
            room *= 4
        return outputs

    def _report_work(self) -> None:
        """Move the threads' counts to the job's figures."""
        for space in self._spaces:
            for name, counts, index in (
                ("fans", space.fan.counts, FLOWS),
                ("fan_arcs", space.fan.counts, ARCS),
                ("certificates", space.proofs.certificate.counts, BUILT),
            ):
                self._job.figures[name] = self._job.figures.get(name, 0) + int(counts[index])
                counts[index] = 0


def splitting_bytes(store: Store, vertices: int, largest: int, members: int) -> int:
    """The least memory in which `open_splitter` works, for sets of the first `vertices`."""
    state = 4 * vertices + (WORKER_BYTES + 4) * largest + (_SHARED_BYTES + 16) * members
    return lists_bytes(store, vertices) + state


@contextlib.contextmanager
def open_splitter(store: Store, pieces: Sets, job: Job) -> Iterator[Splitter]:
    """A splitter on the mapped store, with room for these sets."""
    vertices = int(pieces.members.max(initial=-1)) + 1
    largest = int(np.diff(pieces.offsets).max(initial=0))
    least = splitting_bytes(store, vertices, largest, len(pieces.members))
    job.memory.require(least, f"the vertex connectivity of {len(pieces.members):,} vertices")
    each, room = 4 * vertices + WORKER_BYTES * largest, (job.memory.free - least) // 2
    workers = min(job.threads, 1 + room // 2 // max(each, 1))
    room -= (workers - 1) * each
    buffer = min(room // workers // 2, _MOST_BUFFER_BYTES, 24 * store.num_arcs)
    spare = least - lists_bytes(store, vertices) + (workers - 1) * each + workers * buffer
    with open_lists(store, job, vertices, spare) as lists:
        lists.check_all()
        yield Splitter(lists.graphs[:workers], vertices, largest, buffer, job)


def exact_sets(store: Store, k: int, job: Job) -> Sets:
    """The k-VCCs of a store without capacities. Each lies in a kECC, and for k = 1 is one."""
    if k > store.max_degree:
        return families.joined([])
    job.prepare(*labels_kernels(k), *(KERNELS if k > 1 else ()))
    most = store.strong_prefix(k)
    result = writing_bytes(store.ids) + 4 * store.num_vertices + families.SORTING_BYTES * most
    needed = max(labels_bytes(store, k)[1], splitting_bytes(store, most, most, most), result)
    room = job.memory.free
    try:
        label = kecc_labels(store, k, job)
        with job.memory.reserve(len(label) + _SHARED_BYTES * int((label >= 0).sum()), "the kECCs"):
            pieces = families.larger_than(job.call(families.from_labels, label), k)
        del label
        if k == 1:
            return pieces
        with open_splitter(store, pieces, job) as splitter, job.phase("split", unit="vertices"):
            return splitter.components(pieces, k)
    except OverBudgetError as error:
        # How large the kECCs are is known only late, so name the budget for the worst case.
        if needed <= room:
            raise
        extra = needed - room + job.memory.free
        raise job.memory.refusal(extra, f"the k-VCCs of {store.num_vertices:,} vertices") from error
