"""What `refine` was asked for, and how that splits one batch of clusters."""

from typing import Any, NamedTuple

import numpy as np

from bigkecc.flow.residual import NODE_BYTES
from bigkecc.refine import balanced, large, sides, small, splitting, tuning
from bigkecc.refine.batches import Batch, Columns, Solver
from bigkecc.refine.pieces import regroup
from bigkecc.refine.recluster import LEIDEN_BYTES, parse_objective, recluster_all
from bigkecc.refine.threshold import Threshold, needs_of, parse_threshold
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.job import Job, whole_number
from bigkecc.store.store import Units

_ANY_SIZE = 2**31
# Beside the state: the first dependants, as many again to grow into, a flow, and the results.
_PLACE_BYTES = splitting.STATE_BYTES + 16 * tuning.DEPENDANTS_PER_VERTEX + NODE_BYTES + 36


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
        return [balanced if self.in_rounds else splitting]

    @property
    def solver(self) -> Solver:
        arc = sides.ARC_BYTES * self.in_rounds + LEIDEN_BYTES * bool(self.objective)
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
    needs = needs_of(np.arange(max(batch.largest, 2) + 1.0), plan.threshold, Units(plan.scale))
    rule, sizes = balanced.Rule(needs, plan.min_side, plan.max_size), np.diff(batch.starts)
    found = small.new_outcome(batch, plan.history, job)
    label, condition, splits = found
    is_sparse = plan.in_rounds & (
        np.diff(batch.graph.offsets[batch.starts]) < tuning.SPARSE * sizes
    )
    is_large = sizes > np.where(is_sparse, tuning.SPARSE_FACTOR, 1) * tuning.LARGE
    condition[(sizes == 0) | is_large | bool(plan.objective)] = balanced.FINE
    if plan.objective:
        job.call(recluster_all, batch, rule, found, (plan.objective, plan.scale), job)
    else:
        if not plan.in_rounds:
            small.split_singly(batch, rule, found, small.ANY_WORK, job)
        elif balanced.WAITING in condition:
            small.split_in_rounds(batch, rule, found, _ANY_SIZE, job)
        job.advance(int(sizes[~is_large].sum()))
        if is_large.any():
            large.split_large(batch, np.flatnonzero(is_large), rule, plan.in_rounds, found, job)
    label += batch.first_place
    splits.parent[:] += batch.first_place
    return {"piece": label, "condition": condition, **(splits._asdict() if plan.history else {})}
