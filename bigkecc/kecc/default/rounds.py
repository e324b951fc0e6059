"""A round of regions: on all threads, or on Dask workers that share the store."""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bigkecc.contraction import contracted, rows
from bigkecc.contraction.contracted import ContractedGraph
from bigkecc.contraction.rows import ARC_BYTES
from bigkecc.kecc.default import absorbing, decomposition
from bigkecc.kecc.default.regions import Solver, solve_rows
from bigkecc.kecc.tuning import FEWEST_REGIONS
from bigkecc.runtime.arrays import Array, Int32Array
from bigkecc.runtime.job import Job
from bigkecc.store.shared import SharedStore, share
from bigkecc.store.store import Store

# With an eighth to spare, so that the next region fits too.
_ARC_BYTES = 2 * ARC_BYTES * 9 // 8
_VERTEX_BYTES = 2 * (decomposition.VERTEX_BYTES + decomposition.EDGE_BYTES)


def _part_bytes(graph: ContractedGraph) -> int:
    """What a thread takes for each part of its region."""
    vertices = len(graph.leader) // graph.parts
    return _ARC_BYTES * graph.job.limits.part_arcs + _VERTEX_BYTES * vertices


def most_parts(graph: ContractedGraph, regions: int) -> int:
    """How large a region may be, for every thread to hold one and for a round to have so many."""
    with graph.lists() as lists:
        fitting = graph.job.memory.free // (lists.workers * _part_bytes(graph))
    return min(graph.parts // regions, fitting)


def run_round(
    graph: ContractedGraph,
    new_solver: Callable[[], Solver],
    parts: int,
    loose_arcs: int,
    place: tuple[int, int] = (0, 1),
) -> bool:
    """Solve the regions of so many parts; or share i of n. False if that stopped paying.

    The graph then needs a `refresh`.
    """
    job = graph.job
    spare = job.threads * (parts + 1) * _part_bytes(graph)
    with graph.lists(spare=spare) as lists, job.phase("regions", lists.arcs):
        solvers, regions = [new_solver() for _ in range(lists.workers)], lists.regions(parts)
        first, stop = (len(regions) * at // place[1] for at in (place[0], place[0] + 1))
        regions = regions[first:stop]
        turns = sorted(range(len(regions)), key=lambda turn: turn % FEWEST_REGIONS)

        def is_paying(_turn: int = 0) -> bool:
            arcs = sum(solver.arcs for solver in solvers)
            gone = arcs - sum(solver.arcs_left for solver in solvers)
            return 2 * FEWEST_REGIONS * arcs < loose_arcs or FEWEST_REGIONS * gone >= arcs

        def solve(worker: int, turn: int) -> None:
            solver, region = solvers[worker], regions[turn]
            seed = solver.find_seed(lists, worker, region[0]) if parts == 1 else graph.largest
            solver.solve(lists, worker, region, seed, settle=not graph.has_classes)

        job.map(solve, itertools.takewhile(is_paying, turns), lists.workers)
    return is_paying()


class _Share(NamedTuple):
    """Of a round, for a Dask worker."""

    store: SharedStore
    leader: Int32Array
    largest: int
    k: int
    parts: int
    loose_arcs: int
    place: tuple[int, int]


def _solve_share(unit: _Share, job: Job) -> tuple[bool, Array, Int32Array]:
    """Whether it paid; the vertices whose leaders have changed, and their new ones."""
    job.prepare(absorbing, contracted, decomposition, rows, solve_rows)
    leader = job.memory.array(len(unit.leader), np.int32, None)
    leader[:] = unit.leader
    graph = ContractedGraph(unit.store.open(), leader, job)
    graph.largest = unit.largest
    new_solver = functools.partial(Solver, graph, unit.k)
    has_paid = run_round(graph, new_solver, unit.parts, unit.loose_arcs, unit.place)
    changed = np.flatnonzero(leader != unit.leader)
    return has_paid, changed, leader[changed]


def solve_regions(graph: ContractedGraph, k: int, parts: int, loose_arcs: int) -> bool:
    """One round, here or on the graph's workers. False if it stopped for want of progress."""
    if graph.remote and isinstance(graph.source, Store):
        count, paid = min(graph.remote.slots(), -(-graph.parts // parts)), []
        state = share(graph.source), graph.leader.copy(), graph.largest, k, parts
        with graph.job.phase("regions", count, "shares"):
            units = (_Share(*state, loose_arcs // count, (place, count)) for place in range(count))
            for _, (has_paid, changed, leaders) in graph.remote.each(_solve_share, units):
                graph.leader[changed] = leaders
                paid.append(has_paid)
                graph.job.advance(1)
    else:
        paid = [run_round(graph, functools.partial(Solver, graph, k), parts, loose_arcs)]
    graph.refresh()
    return any(paid)
