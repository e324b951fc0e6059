"""Run Leiden on each side of a cut, as the Connectivity Modifier does (Park et al., 2024)."""

import contextlib
import math
import random
import threading
from typing import Any

import numpy as np

from bigkecc.refine.balanced import FINE, Rounds, Rule, mark_round
from bigkecc.refine.pieces import Splits, regroup
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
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
    state: Rounds,
    starts: Int64Array,
    rule: Rule,
    splits: Splits,
    condition: Bytes,
    leiden: tuple[dict[str, Any], float],
    job: Job,
) -> None:
    """As `balanced.split_in_rounds`, with every piece that a round leaves clustered again."""
    pieces = state.pieces
    for number in range(len(condition)):
        start, stop = starts[number : number + 2].tolist()
        pieces.members[start:stop] = np.arange(start, stop)
        pieces.label[start:stop], pieces.stop[start:stop] = start, stop
        while start < stop:
            end, found = (
                int(pieces.stop[start]),
                job.call(mark_round, state, rule, start, job.progress),
            )
            condition[number] = condition[number] or found
            if found == FINE:
                job.advance(end - start)
                start = end
                continue
            regroup(pieces, splits, start)
            side = start
            while side < end:
                members = pieces.members[side : pieces.stop[side]]
                if len(members) > 1:
                    pieces.side[members] = _leiden(pieces.graph, members, *leiden)
                    regroup(pieces, splits, side)
                    job.checkpoint()
                side += len(members)
