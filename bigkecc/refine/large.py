"""Split large clusters a step at a time, so that all threads share the pieces.

Each step works on a copy of its pieces. The default rule keeps to minimum cuts for as long as those
cost a few passes; otherwise a large piece is cut down by `sweeps`, and a huge one on all threads.
Under a `min_side`, its bridges go first, then the sides from `turns`, then the sweeps' cascades.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from bigkecc.contraction.contracted import Copy
from bigkecc.refine import regions, small, sweeps, tuning, turns
from bigkecc.refine.balanced import DISCONNECTED, FINE, WEAK, Rule
from bigkecc.refine.batches import Batch
from bigkecc.refine.order import even_ranges
from bigkecc.refine.pieces import NOBODY, Splits
from bigkecc.refine.small import Outcome
from bigkecc.refine.small_sides import Sides
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.casts import arc_index, vertex_index
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.structures.adjacency import Adjacency, plain_adjacency


class _Task(NamedTuple):
    """Some small pieces, or one large one."""

    places: Int32Array
    """In the batch. Those of each piece ascend."""
    starts: Int64Array
    cluster: int = -1
    """Its number, if this is a cluster as it was given."""
    spent: int = 0
    """For a `min_side`: the places that flows have visited since a step last paid."""


class _Swept(NamedTuple):
    """A piece after its sweeps, in the order of a copy."""

    sides: Sides
    passes: bool
    is_connected: bool
    order: Int32Array
    weight: Int32Array


@kernel
def copy_pieces(
    graph: Adjacency,
    label: Int32Array,
    places: Int32Array,
    by_search: bool,
    number: Int32Array,
    order: Int32Array,
    into: Adjacency,
) -> int:
    """In the order of `places`, or of breadth-first searches, and then give their number."""
    count, unseen, searches, end = 0 if by_search else len(places), 0, 0, 0
    for at, v in enumerate(places):
        number[v], order[at] = -1 if by_search else at, v
    into.offsets[0] = 0
    for at in range(len(places)):
        if at == count:
            while number[places[unseen]] >= 0:
                unseen += 1
            number[places[unseen]], order[at] = at, places[unseen]
            count, searches = count + 1, searches + 1
        v = order[at]
        for arc in range(arc_index(graph.offsets[v]), arc_index(graph.offsets[v + 1])):
            u = vertex_index(graph.targets[arc])
            if label[u] == label[v]:
                if number[u] < 0:
                    number[u], order[count], count = count, u, count + 1
                into.targets[end] = number[u]
                if graph.weighted:
                    into.capacities[end] = graph.capacities[arc]
                end += 1
        into.offsets[at + 1] = end
    return searches


def _record(splits: Splits, pieces: Array, parent: Array, size: Array, cut: Array) -> None:
    splits.parent[pieces], splits.size[pieces], splits.cut[pieces] = parent, size, cut


class Splitter:
    def __init__(self, batch: Batch, rule: Rule, in_rounds: bool, into: Outcome, job: Job) -> None:
        self._batch, self._rule, self._in_rounds = batch, rule, in_rounds
        self._into, self._job = into, job
        self._number = job.memory.array(len(batch.weight), np.int32, None)

    def _copy(self, pieces: _Task, by_search: bool = False) -> tuple[Batch, Int32Array, int]:
        """With the place of each of its vertices, and the number of searches."""
        (graph, _, weight, largest), places = self._batch[:4], pieces.places
        new, size = self._job.memory.array, len(places)
        arcs = (graph.offsets[places + 1] - graph.offsets[places]).sum()
        lists = new(size + 1, np.int64, None), new(arcs, np.int32, None)
        copy = plain_adjacency(*lists, new(arcs, np.int64, None) if graph.weighted else None)
        order = new(size, np.int32, None)
        task = self._into.label, places, by_search, self._number, order, copy
        searches = self._job.call(copy_pieces, graph, *task)
        return Batch(copy, pieces.starts, weight[order], largest), order, searches

    def _follow_rule(self, copy: Batch) -> Outcome | None:
        """None at the work limit."""
        found = small.new_outcome(copy, len(self._into.splits.size) > 0, self._job)
        work_limit = tuning.WORK_LIMIT if copy.starts[1] > tuning.LARGE else small.ANY_WORK
        if self._in_rounds:
            small.split_in_rounds(copy, self._rule, found, tuning.LARGE, self._job)
        elif not small.split_singly(copy, self._rule, found, work_limit, self._job):
            return None
        return found

    def _light_sides(self, graph: Adjacency, weight: Int32Array) -> Int32Array:
        """Of the minimum cuts if those fail, or of all failing ones that a `min_side` allows."""
        rule, size = self._rule, int(weight.sum())
        side = rule.min_side if size <= rule.max_size else 1
        goal = turns.Goal(sweeps.need_of(rule, size) - 1, side, side == 1, size)
        ranges = tuning.RANGES if len(weight) > tuning.HUGE else 1
        return turns.light_cuts(graph, weight, goal, ranges, self._job)[2]

    def _cut_down(self, pieces: _Task, *, by_flows: bool, by_sweeps: bool) -> _Swept | None:
        """By either or by both. None if flows, which go first, find no cut."""
        rule, job, places = self._rule, self._job, pieces.places
        if len(places) <= tuning.HUGE:
            (graph, _, weight, *_), order, searches = self._copy(pieces, by_search=True)
            is_connected, find_sides = searches == 1, partial(sweeps.list_sides, graph, job=job)
        else:
            job.prepare(*regions.KERNELS)
            is_all, order = len(places) == len(self._number), places
            graph, _, weight, *_ = self._batch if is_all else self._copy(pieces)[0]
            copy = Copy(
                graph, np.union1d(places.searchsorted(self._batch.regions), [0, len(places)])
            )
            is_connected = regions.is_connected(copy, job)
            find_sides = partial(regions.list_sides, copy, weight, job=job)
        size, lightest = weight.sum(), graph.capacities[: graph.offsets[-1]]
        k = 1 + is_connected * (int(lightest.min()) if len(lightest) else 1)
        if size <= rule.max_size and rule.needs[2] == rule.needs[size]:
            k = int(rule.needs[size])  # Then all orders of cuts end in the same pieces.
        has_cuts = self._in_rounds or len(self._into.splits.size) > 0
        task = sweeps.Task(rule, k, tuning.LARGE, self._in_rounds, has_cuts)
        first = self._light_sides(graph, weight) if by_flows else None
        if first is not None and not len(first):
            return None
        found = sweeps.cut_down(graph, weight, task, find_sides if by_sweeps else None, job, first)
        return _Swept(*found, is_connected, order, weight)

    def mark_sides(self, places: Int32Array, by_flows: bool, side: Int32Array) -> bool:
        """Write each place's `side`, if flows, or else sweeps, part this large piece."""
        piece = _Task(places, np.array([0, len(places)]))
        swept = self._cut_down(piece, by_flows=by_flows, by_sweeps=not by_flows)
        if not swept or swept.sides.sets.min() == swept.sides.sets.max():
            return False
        side[swept.order] = swept.sides.sets
        return True

    def _keep_outcome(self, places: Int32Array, found: Outcome) -> int:
        """Give how the first piece was."""
        label, _, splits = self._into
        label[places], cut = places[found.label], np.flatnonzero(found.splits.size)
        parent, size, value = found.splits
        _record(splits, places[cut], places[parent[cut]], size[cut], value[cut])
        return int(found.condition[0])

    def _keep_sides(self, places: Int32Array, swept: _Swept) -> tuple[int, Array]:
        """Give how the piece was, and the places that may need more cuts."""
        (label, _, splits), (sides, passes, is_connected, order, weight) = self._into, swept
        stays, old = sides.sets == NOBODY, places[0]
        sides.size[NOBODY], sides.cut[NOBODY] = weight.sum(where=stays), sides.cut[sides.sets[0]]
        first = np.full(len(order) + 1, len(label), np.int32)
        np.minimum.at(first, sides.sets, order)
        label[order] = first[sides.sets]
        if len(splits.size):
            new = np.flatnonzero((first < len(label)) & (first != old))
            _record(splits, first[new], old, sides.size[new], sides.cut[new])
        found = DISCONNECTED if not is_connected else FINE if stays.all() and passes else WEAK
        return found, order[~stays] if passes else places

    def _gather(self, places: Array) -> list[_Task]:
        """The pieces of these places, but for single ones."""
        keys = self._into.label[places].astype(np.int64) << 32 | places
        keys.sort()
        places = keys.astype(np.int32)
        sizes = np.diff(np.flatnonzero(keys >> 32 == places), append=len(places))
        del keys
        places, sizes = places[(sizes > 1).repeat(sizes)], sizes[sizes > 1]
        starts, large = np.r_[0, sizes.cumsum()], np.flatnonzero(sizes > tuning.LARGE)
        runs = even_ranges(starts, self._job.limits.part_vertices // 8 + 1, large)
        return [
            _Task(places[starts[a] : starts[b]], starts[a : b + 1] - starts[a]) for a, b in runs
        ]

    def step(self, _worker: int, pieces: _Task) -> list[_Task]:
        """Give the pieces that are left to do."""
        places, is_large = pieces.places, pieces.starts[1] > tuning.LARGE
        rule, spent, size = self._rule, pieces.spent, self._batch.weight[places].sum()
        by_rounds = is_large and rule.min_side > 1 and size <= rule.max_size
        is_first_try = pieces.cluster >= 0 and not self._in_rounds and len(places) <= tuning.HUGE
        outcome = swept = None
        if is_first_try or by_rounds or not is_large:
            outcome = self._follow_rule(self._copy(pieces)[0])
        if not outcome:
            swept = self._cut_down(pieces, by_flows=False, by_sweeps=True)
        else:
            found = self._keep_outcome(places, outcome)
            left = places if by_rounds and found != FINE else places[:0]
            del outcome
            if by_rounds and found == FINE and rule.needs[size] > 2 and spent < tuning.HUGE:
                swept = self._cut_down(pieces, by_flows=True, by_sweeps=True)
                spent += len(places)
        if swept:
            found, left = self._keep_sides(places, swept)
            del swept
        if pieces.cluster >= 0:
            self._into.condition[pieces.cluster] = found
        most = len(places) - len(places) // tuning.PAYING
        waiting = [
            each._replace(spent=spent * (len(each.places) >= most)) for each in self._gather(left)
        ]
        self._job.advance(len(places) - sum(len(each.places) for each in waiting))
        return waiting


def split_large(
    batch: Batch, numbers: Array, rule: Rule, in_rounds: bool, into: Outcome, job: Job
) -> None:
    """Split the clusters of the batch that have these numbers."""
    splitter, waiting = Splitter(batch, rule, in_rounds, into, job), []
    for number in numbers.tolist():
        start, stop = batch.starts[number : number + 2].tolist()
        into.label[start:stop], places = start, np.arange(start, stop, dtype=np.int32)
        waiting.append(_Task(places, np.array([0, stop - start]), number))
    while waiting:
        waiting.sort(key=lambda pieces: (pieces.starts[1] <= tuning.HUGE, -len(pieces.places)))
        if waiting[0].starts[1] > tuning.HUGE:
            waiting += splitter.step(0, waiting.pop(0))
            continue
        found = job.map(splitter.step, waiting, min(job.threads, len(waiting)))
        waiting = [pieces for each in found for pieces in each]
