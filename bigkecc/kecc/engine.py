"""Split a core into its kECCs: prove the easy vertices on all threads, then repair on one.

The store's order makes most proofs trivial, but on a long thin cycle it makes each go all the way
round. So proofs stop when they cost far more than the graph's size. In a shuffled line,
a vertex with p others ahead of it finds one within about n/p steps, and the sum is O(n log n).
"""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bigkecc.flow.ends import IN_ORDER, NO_ANCHOR, Terrain
from bigkecc.flow.residual import NODE_BYTES, Search, new_search, search_bytes
from bigkecc.kecc import deletion, proofs, repair
from bigkecc.kecc.deletion import PIECE_COLUMNS, Ledger
from bigkecc.reduce.peel import Core
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.sizes import MIB
from bigkecc.store.lists import HeldLists, Lists, Span, lists_bytes, open_lists
from bigkecc.store.store import FIRST_ARC, Store
from bigkecc.structures import bit_queue
from bigkecc.structures.adjacency import Adjacency, list_length

_PATIENCE = 16
"""Arcs that proofs may read for each arc of the graph, before they count as too slow."""
_UNFINISHED_WORK = 10
"""About what a flow takes in the end, for each arc that it read before it counted as hard."""
_HUB_FACTOR = 8
_SWEEP_STEP = 1 << 12
_SMALL_SEARCH = 1 << 15
_LEAST_SPARE = 16 * MIB
_SHORT_PROOFS = 1 << 12


@kernel
def count_hubs(graph: Adjacency, vertices: int, arcs: int) -> int:
    """Hubs stay in front when the line is shuffled: a flow that passes one must read its list."""
    hubs = 0
    while hubs < vertices and list_length(graph, hubs) > _HUB_FACTOR * arcs // vertices:
        hubs += 1
    return hubs


@kernel
def renumber(label: Int32Array, number: Int32Array, roots: Int32Array) -> int:
    count = 0
    for v in range(len(label)):
        if label[v] >= 0:
            if number[label[v]] < 0:
                number[label[v]], roots[count] = count, v
                count += 1
            label[v] = number[label[v]]
    return count


KERNELS = (proofs, repair, count_hubs)


def number_pieces(label: Int32Array, job: Job) -> Int32Array:
    """Number the pieces from 0, in place; give the first vertex of each."""
    job.prepare(renumber)
    number, roots = (job.memory.array(label.max(initial=-1) + 1, np.int32, -1) for _ in range(2))
    return roots[: job.call(renumber, label, number, roots)].copy()


def front_of(label: Int32Array) -> Int32Array:
    """The roots of a core that is one piece."""
    return np.array([label.argmax()], np.int32)


def state_bytes(vertices: int) -> int:
    """The least memory that an `Engine` needs beside the core and the lists."""
    return (proofs.PROOFS_BYTES + 4) * vertices + vertices // 7 + search_bytes(vertices, 0)


def engine_bytes(store: Store, vertices: int) -> int:
    """The least memory that `open_engine` needs beside the core."""
    return state_bytes(vertices) + lists_bytes(store, vertices) + _LEAST_SPARE


class Task(NamedTuple):
    """Tier t of the line is to be proven for `demands[t]`."""

    core: Core
    roots: Int32Array
    """A vertex of each piece, best the first in the line. Pieces are labelled from 0."""
    demands: Int64Array
    tier: Int32Array = np.empty(0, np.int32)
    hasty: bool = False
    """Give up early, as something better may be tried."""


class Engine:
    """Get one from `open_engine` or `held_engine`."""

    def __init__(self, task: Task, arcs: int, spare: int, job: Job) -> None:
        """Flows and their watches get `spare` bytes."""
        self.core, self.demands, self._job = task.core, task.demands, job
        vertices, limits, memory = len(task.core.label), job.limits, job.memory
        anchors = memory.array(vertices, np.int32, NO_ANCHOR)
        self.line = Terrain(np.empty(0, np.int64), task.core.label, task.tier, IN_ORDER, anchors)
        watches = min(spare // 64, arcs // 2 + 8 * vertices, limits.watches, 2**30)
        self.proofs = proofs.new_proofs(vertices, watches, limits.modest_work, memory)
        self.most_search_room = min(vertices + arcs // 2 + 4, 2**29)
        """Enough for any flow."""
        room = min(spare * 3 // 4 // NODE_BYTES, self.most_search_room, limits.search_vertices)
        self.searches: list[Search] = [new_search(vertices, max(room, 3), memory)]
        rows = len(task.roots) + min(1024, limits.batch_rows)
        self.ledger = Ledger(
            suspects=bit_queue.new_bit_queue(vertices, memory),
            pieces=memory.array(PIECE_COLUMNS * rows, np.int64, deletion.NO_ROOT),
            removed=np.empty(0, np.int32),
            short_proofs=np.empty(2 * min(_SHORT_PROOFS, limits.batch_rows), np.int64),
            setbacks=memory.array(len(task.tier), np.uint8),
            counts=np.zeros(16, np.int64),
        )
        self.ledger.counts[deletion.PIECES] = len(task.roots)
        self.pieces[:, deletion.ROOT] = task.roots
        readings = limits.first_patience if task.hasty else _PATIENCE
        self._patience = readings * arcs + limits.least_patience
        self._waste_weight = _UNFINISHED_WORK if task.hasty else 1
        self.ledger.counts[deletion.PATIENCE] = self._patience
        self.ledger.counts[deletion.LAST_TIER] = len(task.demands) - 1
        self.short_proofs: list[Int64Array] = []
        """Rows of a vertex and the highest k for which its proof holds, for the caller to take."""
        self.lists: Lists | HeldLists

    def add_helpers(self, size: int) -> None:
        """Let further threads absorb, as many as fit in `size` bytes."""
        vertices, room = len(self.core.label), min(len(self.searches[0].vertex), _SMALL_SEARCH)
        count = min(self._job.threads - 1, size // search_bytes(vertices, room))
        self.searches += [new_search(vertices, room, self._job.memory) for _ in range(count)]

    def count_work(self) -> None:
        """Add the hard flows to the job's figures."""
        figures = self._job.figures
        for name, place in (("hard_flows", deletion.FLOWS), ("hard_flow_arcs", deletion.FLOW_WORK)):
            figures[name] = figures.get(name, 0) + int(self.ledger.counts[place])

    @property
    def pieces(self) -> Int64Array:
        return self.ledger.pieces.reshape(-1, PIECE_COLUMNS)[: self.ledger.counts[deletion.PIECES]]

    def absorb(self) -> None:
        """Prove all that is easy, streaming the store, and queue the rest."""
        counts, job = self.ledger.counts, self._job
        spans = self.lists.spans()[::-1]
        allowed, wasted = job.limits.least_patience, 0

        def step(worker: int, graph: Adjacency, span: Span) -> None:
            nonlocal allowed, wasted
            for start in reversed(range(span.start, span.stop, _SWEEP_STEP)):
                if wasted > allowed and self.line.shuffled_from == IN_ORDER:
                    return
                stop = min(start + _SWEEP_STEP, span.stop)
                allowed += _PATIENCE * span.arcs * (stop - start) // (span.stop - span.start)
                work = proofs.prove_easy(
                    graph,
                    self.line,
                    self.demands,
                    self.proofs,
                    self.searches[worker],
                    (start, stop),
                    job.pulse,
                )
                wasted += work

        with job.phase("absorb", self.lists.arcs):
            self.lists.stream(step, spans)
            counts[deletion.PATIENCE] -= wasted * self._waste_weight
            repair.suspect_all(self.core, self.proofs.kind, self.ledger, proofs.UNPROVEN)

    def settle(self, k: int) -> bool:
        """Delete cuts lighter than k until each piece is a kECC or has no room for its flows.

        False if that was given up as too slow, which never happens after `shuffle`.
        """
        counts = self.ledger.counts
        counts[deletion.K] = k
        while True:
            state, deletions = (self.core, self.proofs, self.ledger), counts[deletion.DELETIONS]
            graph, search = self.lists.graphs[0], self.searches[0]
            reason = self._job.call(
                repair.repair, graph, self.line, self.demands, state, search, self._job.pulse
            )
            self._tidy_ledger()
            if reason == repair.TOO_SLOW:
                return False
            if counts[deletion.DELETIONS] != deletions and self.proofs.counts[proofs.ANY_UNWATCHED]:
                self.proofs.counts[proofs.ANY_UNWATCHED] = 0
                repair.suspect_all(self.core, self.proofs.kind, self.ledger, proofs.UNWATCHED)
            elif reason == repair.SETTLED:
                counts[deletion.PATIENCE] = self._patience
                return True

    def _tidy_ledger(self) -> None:
        counts, pieces = self.ledger.counts, self.ledger.pieces
        if short := counts[deletion.SHORT_PROOFS]:
            self.short_proofs.append(self.ledger.short_proofs[: 2 * short].reshape(-1, 2).copy())
            counts[deletion.SHORT_PROOFS] = 0
        if PIECE_COLUMNS * counts[deletion.PIECES] == len(pieces):
            grown = self._job.memory.array(2 * len(pieces), np.int64, None)
            grown[: len(pieces)] = pieces
            self.ledger = self.ledger._replace(pieces=grown)

    def settle_surely(self, k: int) -> None:
        """As `settle`, but go on in a shuffled line if that is too slow."""
        if not self.settle(k):
            self.shuffle()
            self.absorb()
            self.settle(k)

    def shuffle(self) -> None:
        """Change the line and drop all proofs; `absorb` must follow."""
        self.line = self.line._replace(
            shuffled_from=count_hubs(self.lists.graphs[0], len(self.core.label), self.lists.arcs)
        )
        for array in (
            self.proofs.kind,
            self.proofs.relay,
            self.proofs.first_watch,
            self.proofs.counts,
        ):
            array[:] = 0
        self.ledger.suspects.words[self.ledger.suspects.levels :] = 0
        self.ledger.counts[deletion.PATIENCE] = self._patience = 2**62
        self._job.figures["shuffled"] = True


@contextlib.contextmanager
def open_engine(store: Store, task: Task, job: Job, share: float = 0.25) -> Iterator[Engine]:
    """An engine on a store. Flows get this share of the free memory, and mapped lists the rest."""
    vertices = len(task.core.label)
    least = engine_bytes(store, vertices) + 8 * PIECE_COLUMNS * len(task.roots)
    job.memory.require(least, "finding the components")
    free = job.memory.free - least
    arcs = int(store.parts[store.parts_below(vertices), FIRST_ARC])
    engine = Engine(task, arcs, _LEAST_SPARE + int(free * share), job)
    for_pieces = _LEAST_SPARE // 16 + min(free // 12, 48 * vertices)
    engine.add_helpers((job.memory.free - for_pieces - lists_bytes(store, vertices)) // 2)
    with open_lists(store, job, vertices, spare=for_pieces) as lists:
        engine.lists, lists.workers = lists, min(lists.workers, len(engine.searches))
        lists.check_all()
        yield engine
    engine.count_work()


def held_engine(graph: Adjacency, task: Task, job: Job) -> Engine:
    """An engine on a graph in memory."""
    spare = job.memory.free - state_bytes(len(task.core.label))
    engine = Engine(task, int(graph.offsets[-1]), max(spare // 2, 0), job)
    engine.lists = HeldLists(graph, job)
    if len(engine.lists.spans()) > 1:
        engine.add_helpers(job.memory.free // 2)
    engine.lists.workers = len(engine.searches)
    return engine


def prove(store: Store, task: Task, job: Job, shuffling: bool = False) -> Bytes:
    """Split a core of a store by flows, for one k. Gives the pieces that are left unsure."""
    with open_engine(store, task, job) as running:
        if shuffling:
            running.shuffle()
        running.absorb()
        with job.phase("repair", unit="vertices"):
            gave_up = not running.settle(int(task.demands[0]))
        abandoned = running.pieces[:, deletion.ROOT] == deletion.ABANDONED
        return (abandoned | gave_up).view(np.uint8)
