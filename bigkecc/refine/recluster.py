"""Run Leiden on each side of a cut, as the Connectivity Modifier does (Park et al., 2024)."""

import contextlib
import math
import random
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from bigkecc.refine import tuning
from bigkecc.refine.balanced import FINE, WEAK, Rule, mark_round, new_rounds
from bigkecc.refine.batches import Batch
from bigkecc.refine.large import Splitter
from bigkecc.refine.pieces import regroup
from bigkecc.refine.small import Outcome
from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.extras import require_extra
from bigkecc.runtime.job import Job
from bigkecc.structures.adjacency import Adjacency

LEIDEN_BYTES = 100
"""For each arc: the copy of a piece that igraph clusters, and its working state."""

_GENERATOR = threading.Lock()
"""igraph has one random generator for the whole process."""


def parse_objective(text: Any) -> dict[str, Any]:
    """The keywords of igraph's `community_leiden`."""
    name, colon, resolution = str(text).lower().partition(":")
    with contextlib.suppress(ValueError):
        value = float(resolution) if colon or name == "cpm" else 1.0
        if name in ("cpm", "modularity") and 0 < value < math.inf:
            require_extra("igraph", "igraph")
            return {"objective_function": name, "resolution": value}
    raise UsageError(f"--recluster takes modularity, or a resolution like cpm:0.01; not {text!r}")


def _leiden(graph: Adjacency, members: Int32Array, objective: dict[str, Any], scale: float) -> Any:
    import igraph

    lengths = graph.offsets[members + 1] - graph.offsets[members]
    tails = np.arange(len(members)).repeat(lengths)
    arcs = np.arange(len(tails)) + (graph.offsets[members] - lengths.cumsum() + lengths)[tails]
    heads = np.searchsorted(members, graph.targets[arcs])
    inside = (heads < tails) & (members.take(heads, mode="clip") == graph.targets[arcs])
    piece = igraph.Graph(len(members), np.column_stack([tails[inside], heads[inside]]))
    weights = graph.capacities[arcs[inside]] / scale if graph.weighted else None
    with _GENERATOR:
        igraph.set_random_number_generator(random.Random(0))
        try:
            return piece.community_leiden(weights=weights, **objective).membership
        finally:
            igraph.set_random_number_generator(random)


def recluster_all(
    batch: Batch, rule: Rule, into: Outcome, leiden: tuple[dict[str, Any], float], job: Job
) -> None:
    """As `balanced.split_in_rounds`, with every piece that a round leaves clustered again.

    A large piece that a round and Leiden have not halved may be in a cascade of cuts, at a round
    for each. So its next cuts are those of sweeps, which follow a cascade to its end.
    """
    label, condition, splits = into
    state = new_rounds(batch.graph, batch.starts, batch.weight, label, job.memory)
    pieces, splitter, stuck = state.pieces, Splitter(batch, rule, True, into, job), set[int]()

    def ranges(start: int, stop: int) -> Iterator[tuple[int, int]]:
        while start < stop:
            yield start, (start := int(pieces.stop[start]))

    def split(start: int, stop: int) -> None:
        if pieces.members[start] in stuck:
            splitter.mark_sides(pieces.members[start:stop], False, pieces.side)
        regroup(pieces, splits, start)
        for first, last in ranges(start, stop):
            if last - first > 1:
                members = pieces.members[first:last]
                pieces.side[members] = _leiden(pieces.graph, members, *leiden)
                regroup(pieces, splits, first)
                job.checkpoint()
        stuck.discard(pieces.members[start])
        most = max(tuning.LARGE, (stop - start) // 2)
        stuck.update(pieces.members[a] for a, b in ranges(start, stop) if b - a > most)

    for number in range(len(condition)):
        start, stop = batch.starts[number : number + 2].tolist()
        pieces.members[start:stop] = np.arange(start, stop)
        pieces.label[start:stop], pieces.stop[start:stop] = start, stop
        while start < stop:
            end = int(pieces.stop[start])
            is_huge = end - start > tuning.HUGE
            found = job.call(mark_round, state, rule, start, not is_huge, job.progress)
            if is_huge and found == FINE:
                found = WEAK * splitter.mark_sides(pieces.members[start:end], True, pieces.side)
            condition[number] = condition[number] or found
            if found == FINE:
                job.advance(end - start)
                start = end
            else:
                split(start, end)
    job.count("flow_arcs", state.cuts.flow.counts.arcs_read)
