"""What `refine` was asked for, and how that splits one batch of clusters."""

from typing import Any, NamedTuple

import numpy as np

from bigkecc.flow.residual import FLOWS, NODE_BYTES, WORK
from bigkecc.refine import balanced, rounds, splitting
from bigkecc.refine.batches import Batch, Columns, Solver
from bigkecc.refine.pieces import Splits, regroup
from bigkecc.refine.recluster import LEIDEN_BYTES, parse_objective, recluster_all
from bigkecc.refine.sides import ARCS_READ
from bigkecc.refine.threshold import Threshold, needs_of, parse_threshold
from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.errors import ResourceError, UsageError
from bigkecc.runtime.job import Job, whole_number
from bigkecc.store.store import Units

_ANY_SIZE = 2**31
_DEPENDANTS_PER_VERTEX = 4
_LEAST_DEPENDANTS, _MOST_DEPENDANTS = 1 << 12, 1 << 30
# Beside the state: the first dependants, as many again to grow into, a flow, and the results.
_PLACE_BYTES = splitting.STATE_BYTES + 16 * _DEPENDANTS_PER_VERTEX + NODE_BYTES + 36


class Plan(NamedTuple):
    threshold: Threshold
    min_size: int
    max_size: int
    min_side: int
    in_rounds: bool
    objective: dict[str, Any] | None
    scale: float = 1
    """Of the store's capacities."""
    history: bool = False

    @property
    def takes_light_cuts_only(self) -> bool:
        return self.max_size == _ANY_SIZE and not self.objective

    @property
    def kernels(self) -> list[object]:
        if self.objective:
            return [balanced.mark_round, regroup]
        return [rounds if self.in_rounds else splitting]

    @property
    def solver(self) -> Solver:
        arc = balanced.ARC_BYTES * self.in_rounds + LEIDEN_BYTES * bool(self.objective)
        return Solver("split", split_batch, self, _PLACE_BYTES, arc)


def make_plan(
    threshold: Any, min_size: Any, max_size: Any, min_side: Any, split: Any, recluster: Any
) -> Plan:
    """Check the arguments of `refine`."""
    if split not in (None, "balanced"):
        raise UsageError(f"--split takes balanced, not {split!r}")
    rule, least = parse_threshold(threshold), whole_number("--min-size", min_size, 1)
    most = _ANY_SIZE if max_size is None else whole_number("--max-size", max_size, max(least, 2))
    side = whole_number("--min-side", min_side, 1)
    objective = None if recluster is None else parse_objective(recluster)
    # Under a constant, every order of cuts ends in the same pieces.
    in_rounds = (split and not rule.is_constant) or max_size or side > 1 or objective
    least, most, side = (min(size, _ANY_SIZE) for size in (least, most, side))
    return Plan(rule, least, most, side, bool(in_rounds), objective)


def split_batch(plan: Plan, batch: Batch, job: Job) -> Columns:
    """By place, the first place of its `piece`, and any splits; by cluster, its `condition`."""
    places, new = len(batch.weight), job.memory.array
    label, condition = new(places, np.int32), new(len(batch.starts) - 1, np.uint8)
    splits = Splits(*(new(places * plan.history, kind) for kind in (np.int32, np.int32, np.int64)))
    needs = needs_of(np.arange(max(batch.largest, 2) + 1.0), plan.threshold, Units(plan.scale))
    condition[:], todo = balanced.WAITING, (needs, label, splits)
    if not plan.in_rounds:
        ranges = np.arange(places, dtype=np.int32), batch.starts[:-1], batch.starts[1:]
        condition = _split_singly(batch, ranges, *todo, not plan.threshold.is_constant, job)
    if (condition == balanced.WAITING).any():
        rule = balanced.Rule(needs, plan.min_side, plan.max_size, not plan.objective)
        ranges = _split_in_rounds(batch, plan, rule, label, splits, condition, job)
        _split_singly(batch, ranges, *todo, False, job)
    label += batch.first_place
    splits.parent[:] += batch.first_place
    return {"piece": label, "condition": condition} | (splits._asdict() if plan.history else {})


def _split_in_rounds(
    batch: Batch,
    plan: Plan,
    rule: balanced.Rule,
    label: Int32Array,
    splits: Splits,
    condition: Bytes,
    job: Job,
) -> splitting.Ranges:
    """Give the pieces on which the rounds stalled."""
    state = balanced.new_rounds(batch.graph, batch.weight, label, job.memory)
    if plan.objective:
        condition[:], leiden = balanced.FINE, (plan.objective, plan.scale)
        recluster_all(state, batch.starts, rule, splits, condition, leiden, job)
    else:
        rounds.split_in_rounds(state, rule, splits, (batch.starts, condition), job)
    job.count("flow_arcs", int(state.flow.counts[ARCS_READ]))
    is_stalled = state.slow[state.pieces.members] == balanced.STALLED
    starts = np.flatnonzero(is_stalled & (state.pieces.stop > 0))
    return state.pieces.members, starts, state.pieces.stop[starts].astype(np.int64)


def _split_singly(
    batch: Batch,
    ranges: splitting.Ranges,
    needs: Int64Array,
    label: Int32Array,
    splits: Splits,
    spares_roads: bool,
    job: Job,
) -> Bytes:
    """Split each range of members one cut at a time, and give how it was."""
    (members, starts, stops), done = ranges, 0
    condition = np.zeros(len(starts), np.uint8)
    room = max(_DEPENDANTS_PER_VERTEX * int((stops - starts).max(initial=0)), _LEAST_DEPENDANTS)
    room = min(room, job.limits.watches)
    while done < len(starts):
        room = min(room, _MOST_DEPENDANTS)
        sizes = room // _DEPENDANTS_PER_VERTEX + 4, room
        state = splitting.new_state(batch.graph, batch.weight, label, splits, sizes, job.memory)
        todo = (members, starts[done:], stops[done:]), needs, condition[done:], spares_roads
        done += job.call(splitting.split_clusters, state, *todo, job.pulse)
        job.count("flows", int(state.search.flow.state[FLOWS]))
        job.count("flow_arcs", int(state.search.flow.state[WORK]))
        del state
        if done < len(starts) and room == _MOST_DEPENDANTS:
            raise ResourceError("a cluster is too large to refine; cluster more finely")
        room = 2 * room + 1
    return condition
