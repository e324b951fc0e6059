"""Split a core into its kECCs: prove the easy vertices on all threads, then repair on one.

The store's order makes most proofs trivial, but on a long thin cycle it makes each go all the way
round. So proofs stop when they cost far more than the graph's size. In a shuffled line,
a vertex with p others ahead of it finds one within about n/p steps, and the sum is O(n log n).
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from bigkecc.flow import local
from bigkecc.flow.goal import IN_ORDER, Line
from bigkecc.kecc import deletion, proofs, repair
from bigkecc.kecc.deletion import PIECE_COLUMNS, Ledger
from bigkecc.reduce.peel import Core
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.runtime.sizes import MIB
from bigkecc.store.lists import Lists, Span, lists_bytes, open_lists
from bigkecc.store.store import FIRST_ARC, Store
from bigkecc.structures import bit_queue
from bigkecc.structures.adjacency import Adjacency, list_length

_PATIENCE = 16
"""Arcs that proofs may read for each arc of the graph, before the line is shuffled."""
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


KERNELS = (proofs, repair, count_hubs)


def engine_bytes(store: Store, vertices: int) -> int:
    """The least memory that `open_engine` needs beside the core."""
    return (
        proofs.PROOFS_BYTES * vertices + vertices // 7 + lists_bytes(store, vertices) + _LEAST_SPARE
    )


class Engine:
    """Get one from `open_engine`. Tier t of the line is to be proven for `demands[t]`."""

    def __init__(
        self, core: Core, tier: Int32Array, demands: Int64Array, job: Job, spare: int, arcs: int
    ) -> None:
        self.core, self.demands, self._job = core, demands, job
        self.line = Line(core.label, tier, IN_ORDER, job.limits.modest_work)
        vertices, limits = len(core.label), job.limits
        watches = min(spare // 64, arcs // 2 + 8 * vertices, limits.watches, 2**30)
        self.proofs = proofs.new_proofs(vertices, watches, job.memory)
        self.most_search_room = min(vertices + arcs // 2 + 2, 2**29)
        """Enough for any flow."""
        affordable = spare * 3 // 4 // local.SEARCH_BYTES
        self.search_room = min(affordable, self.most_search_room, limits.search_vertices)
        self.ledger = Ledger(
            suspects=bit_queue.new_bit_queue(vertices, job.memory),
            pieces=np.full(
                PIECE_COLUMNS * min(1024, limits.batch_rows), deletion.NO_ROOT, np.int64
            ),
            removed=np.empty(0, np.int32),
            short_proofs=np.empty(2 * min(_SHORT_PROOFS, limits.batch_rows), np.int64),
            counts=np.zeros(16, np.int64),
        )
        self.ledger.counts[deletion.PIECES] = 1
        if (
            vertices
            and core.label[front := tier.argmin() if len(tier) else core.label.argmax()] == 0
        ):
            self.ledger.pieces[deletion.ROOT] = front
        self._patience = _PATIENCE * arcs + limits.least_patience
        self.ledger.counts[deletion.PATIENCE] = self._patience
        self.ledger.counts[deletion.LAST_TIER] = len(demands) - 1
        self.short_proofs: list[Int64Array] = []
        """Rows of a vertex and the highest k for which its proof holds, for the caller to take."""
        self.lists: Lists
        self.searches: list[local.Search]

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
            for start in range(span.start, span.stop, _SWEEP_STEP):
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
            counts[deletion.PATIENCE] -= wasted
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
def open_engine(
    store: Store, core: Core, tier: Int32Array, demands: Int64Array, job: Job, share: float = 0.25
) -> Iterator[Engine]:
    """Give flows this share of the free memory, and mapped lists the rest."""
    vertices = len(core.label)
    job.memory.require(engine_bytes(store, vertices), "finding the components")
    free = job.memory.free - engine_bytes(store, vertices)
    arcs = int(store.parts[store.parts_below(vertices), FIRST_ARC])
    engine = Engine(core, tier, demands, job, _LEAST_SPARE + int(free * share), arcs)
    small = min(engine.search_room, _SMALL_SEARCH)
    for_pieces = _LEAST_SPARE // 8 + min(free // 12, 48 * vertices)
    with contextlib.ExitStack() as held:
        held.enter_context(job.memory.reserve(engine.search_room * local.SEARCH_BYTES, "flows"))
        room = job.memory.free - for_pieces - lists_bytes(store, vertices)
        helpers = max(0, min(job.threads - 1, room // 2 // (small * local.SEARCH_BYTES)))
        held.enter_context(job.memory.reserve(helpers * small * local.SEARCH_BYTES, "flows"))
        marked = min(room // 4 // max(4 * vertices, 1), job.limits.marked_searches)
        rooms = [engine.search_room] + [small] * helpers
        engine.searches = [
            local.new_search(room, job.memory.array(vertices * (worker < marked), np.int32))
            for worker, room in enumerate(rooms)
        ]
        engine.lists = held.enter_context(open_lists(store, job, vertices, spare=for_pieces))
        engine.lists.workers = min(engine.lists.workers, 1 + helpers)
        engine.lists.check_all()
        yield engine
    counts = engine.ledger.counts
    job.figures.update(
        hard_flows=int(counts[deletion.FLOWS]), hard_flow_arcs=int(counts[deletion.FLOW_WORK])
    )
