"""Split the clusters of a batch by the rule that was asked for, on one thread."""

from typing import NamedTuple

import numpy as np

from bigkecc.refine import balanced, splitting, tuning
from bigkecc.refine.balanced import WAITING, Rule
from bigkecc.refine.batches import Batch
from bigkecc.refine.pieces import Splits, new_splits
from bigkecc.runtime.arrays import Bytes, Int32Array
from bigkecc.runtime.errors import ResourceError
from bigkecc.runtime.job import Job

ANY_WORK = 2**62
_MOST_DEPENDANTS = 1 << 30


class Outcome(NamedTuple):
    label: Int32Array
    """By place: the first place of its piece."""
    condition: Bytes
    """By cluster. Only those that are WAITING get split."""
    splits: Splits


def new_outcome(batch: Batch, history: bool, job: Job) -> Outcome:
    places, new = len(batch.weight), job.memory.array
    splits = new_splits(places * history, job.memory)
    return Outcome(new(places, np.int32), new(len(batch.starts) - 1, np.uint8, WAITING), splits)


def split_in_rounds(batch: Batch, rule: Rule, into: Outcome, most: int, job: Job) -> None:
    """A cluster of more than `most` places gets only one round, of components or bridges."""
    state = balanced.new_rounds(batch.graph, batch.starts, batch.weight, into.label, job.memory)
    todo = batch.starts, into.condition, most
    job.call(balanced.split_in_rounds, state, rule, into.splits, todo, job.progress)
    job.count("flow_arcs", state.cuts.flow.counts.arcs_read)


def split_singly(batch: Batch, rule: Rule, into: Outcome, most_work: int, job: Job) -> bool:
    """One cut at a time. False, and unfinished, once the flows have read so many arcs more
    than a few passes over the vertices that they have come to."""
    label, condition, splits = into
    largest = int(np.diff(batch.starts).max(initial=0, where=condition == WAITING))
    ample = min(tuning.AMPLE_PER_VERTEX * largest, tuning.AMPLE_DEPENDANTS)
    nodes = min(largest, job.limits.dependants // tuning.DEPENDANTS_PER_VERTEX) + 4
    room = min(max(tuning.DEPENDANTS_PER_VERTEX * largest, ample), job.limits.dependants)
    unearned = tuning.PASSES * len(batch.graph.targets)
    while most_work >= 0 and WAITING in condition:
        if room > _MOST_DEPENDANTS:
            raise ResourceError("a cluster is too large to refine; cluster more finely")
        sizes = nodes, room
        state = splitting.new_state(batch.graph, batch.weight, label, splits, sizes, job.memory)
        account, flow = state.pieces.counts, state.search.flow.counts
        account.work_limit, account.unearned = most_work, unearned
        job.call(splitting.split_clusters, state, batch.starts, rule.needs, condition, job.progress)
        job.count("flows", flow.flows)
        job.count("flow_arcs", flow.arcs_read)
        most_work, unearned = int(account.work_limit - flow.arcs_read), account.unearned
        del state
        nodes, room = 2 * nodes, 2 * room + 1
    return most_work >= 0
