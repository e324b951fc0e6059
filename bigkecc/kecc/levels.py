"""Find the kECCs for every k in one run, from the lowest k up.

Vertices stand in tiers of equal core number, the highest first. Each is proven once, for its own
core number and inside its own core, which proves it for every lower k too; it is looked at again
only if that fell short, or if a cut takes one of its edges. So on most graphs all k together cost
little more than the core numbers. The order in which vertices and pieces leave gives the nesting.
"""

import heapq

import numpy as np

from bigkecc.flow.residual import NODE_BYTES
from bigkecc.kecc import deletion, engine
from bigkecc.kecc.deletion import BORN_AFTER, BORN_AT, PARENT, PIECE_COLUMNS, Ledger
from bigkecc.kecc.level_table import Levels
from bigkecc.kecc.proofs import Proofs
from bigkecc.kecc.tiers import Tiers, core_figures
from bigkecc.reduce import peel
from bigkecc.reduce.peel import Core
from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.store.lists import open_lists
from bigkecc.store.store import Store
from bigkecc.structures import bit_queue, tally

_FLOW_SHARES = (0.25, 0.9)


@kernel
def start_level(
    core: Core, proofs: Proofs, ledger: Ledger, expired: Int32Array, outgrown: Int32Array
) -> None:
    for v in expired:
        if core.label[v] >= 0:
            bit_queue.add(core.doomed, v)
    for v in outgrown:
        deletion.suspect(ledger, proofs, v)


@kernel
def line_up(
    core: Core, removed: Int32Array, pieces: Int64Array, ends: Int64Array, gaps: Int64Array
) -> None:
    """Fill each piece's run of the line from its end, in order of leaving. Labels become places.

    What leaves at k stood with all that is still to leave up to k - 1, which is the gap before it.
    """
    for v in range(len(core.label)):
        ends[~core.label[v]] += 1
    for piece in range(len(ends) - 1, 0, -1):
        ends[pieces[PIECE_COLUMNS * piece + PARENT]] += ends[piece]
    born = 1
    for step in range(len(removed)):
        while born < len(ends) and pieces[PIECE_COLUMNS * born + BORN_AFTER] == step:
            parent, size = pieces[PIECE_COLUMNS * born + PARENT], ends[born]
            ends[born] = ends[parent]
            ends[parent] -= size
            if ends[parent] and gaps[ends[parent] - 1] < 0:
                gaps[ends[parent] - 1] = pieces[PIECE_COLUMNS * born + BORN_AT] - 1
            born += 1
        v = removed[step]
        ends[~core.label[v]] -= 1
        place = core.label[v] = ends[~core.label[v]]
        if place and gaps[place - 1] < 0:
            gaps[place - 1] = tally.read(core.degree, v)


def levels_bytes(store: Store) -> int:
    """The least memory that `ascend` needs beside the tiers."""
    vertices = store.num_vertices
    return peel.core_bytes(store, vertices) + 5 * vertices + engine.engine_bytes(store, vertices)


def _climb(running: engine.Engine, tiers: Tiers, job: Job) -> bool:
    """Raise k until no vertex is left. False if a flow ran out of room."""
    short: list[list[int]] = []
    k, last = 1, len(tiers.cores) - 1
    while last >= 0:
        stop = tiers.starts[last + 1]
        while last >= 0 and tiers.cores[last] < k:
            last -= 1
        outgrown = []
        while short and short[0][0] < k:
            outgrown.append(heapq.heappop(short)[1])
        expired = tiers.members[tiers.starts[last + 1] : stop]
        running.ledger.counts[deletion.LAST_TIER] = last
        start_level(
            running.core, running.proofs, running.ledger, expired, np.array(outgrown, np.int32)
        )
        running.settle_surely(k)
        if running.ledger.counts[deletion.ABANDONMENTS]:
            return False
        while running.short_proofs:
            for row in running.short_proofs.pop()[:, ::-1].tolist():
                heapq.heappush(short, row)
        k = 1 + min(int(tiers.cores[last]), short[0][0] if short else 2**62)
        job.checkpoint()
    return True


def _nest_components(store: Store, tiers: Tiers, job: Job) -> tuple[Int32Array, Int64Array]:
    """The `place` and `gaps` of the kECCs' `Nesting`."""
    vertices = store.num_vertices
    core = peel.new_core(store, vertices, job)
    removed = job.memory.array(vertices, np.int32, None)
    task = engine.Task(core, tiers.members[:1], tiers.cores, tiers.tier)
    for share in _FLOW_SHARES:
        with open_lists(store, job, streaming=True) as lists, job.phase("degrees", lists.arcs):
            peel.whole_graph(lists, 0, job, core)
        with engine.open_engine(store, task, job, share) as running:
            running.ledger = running.ledger._replace(removed=removed)
            running.absorb()
            with job.phase("levels", vertices, "vertices"):
                finished = job.call(_climb, running, tiers, job)
            pieces, wanted = running.pieces, running.most_search_room
        del running, lists
        if finished:
            gaps = job.memory.array(max(vertices - 1, 0), np.int64, -1)
            ends = job.memory.array(len(pieces), np.int64)
            job.call(line_up, core, removed, pieces.reshape(-1), ends, gaps)
            return core.label, gaps
    needed = engine.engine_bytes(store, vertices) + 2 * NODE_BYTES * min(wanted, 2 * vertices)
    raise job.memory.refusal(needed, "this hierarchy, whose cuts are far from local", certain=False)


def ascend(store: Store, tiers: Tiers, job: Job) -> Levels:
    """All kECCs, in memory that grows only with the vertices and the largest flow."""
    job.prepare(start_level, line_up)
    figures = core_figures(store, tiers, job)
    return Levels(*_nest_components(store, tiers, job), tiers.cores, figures)
