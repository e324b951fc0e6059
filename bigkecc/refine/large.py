"""Split large clusters a step at a time, so that all threads share the pieces.

Each step works on a copy of its pieces. The default rule keeps to minimum cuts for as long as those
cost a few passes; otherwise a large piece is cut down by `sweeps`.
"""

import itertools
from typing import NamedTuple

import numpy as np

from bigkecc.refine import batches, small, sweeps
from bigkecc.refine.balanced import DISCONNECTED, FINE, WEAK, Rule
from bigkecc.refine.batches import Batch
from bigkecc.refine.order import even_ranges
from bigkecc.refine.pieces import Splits
from bigkecc.refine.small import Outcome
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.casts import arc_index, vertex_index
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel
from bigkecc.structures.adjacency import Adjacency, plain_adjacency

PATIENCE, _PATIENT_PASSES = 1 << 24, 4
"""The arcs that minimum cuts may read in a cluster, under a second's worth; and so many passes."""


class _Pieces(NamedTuple):
    """Some small ones, or one large one."""

    places: Int32Array
    """In the batch. Those of each piece ascend."""
    starts: Int64Array
    cluster: int = -1
    """Its number, if this is a cluster as it was given."""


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


class _Splitter:
    def __init__(self, batch: Batch, rule: Rule, in_rounds: bool, into: Outcome, job: Job) -> None:
        self._batch, self._rule, self._in_rounds = batch, rule, in_rounds
        self._into, self._job = into, job
        self._number = job.memory.array(len(batch.weight), np.int32, None)

    def _copy(self, pieces: _Pieces, by_search: bool = False) -> tuple[Batch, Int32Array, int]:
        """With the place of each of its vertices, and the number of searches."""
        (graph, _, weight, largest, _), places = self._batch, pieces.places
        new, size = self._job.memory.array, len(places)
        arcs = (graph.offsets[places + 1] - graph.offsets[places]).sum()
        lists = new(size + 1, np.int64, None), new(arcs, np.int32, None)
        copy = plain_adjacency(*lists, new(arcs, np.int64, None) if graph.weighted else None)
        order = new(size, np.int32, None)
        task = self._into.label, places, by_search, self._number, order, copy
        searches = self._job.call(copy_pieces, graph, *task)
        return Batch(copy, pieces.starts, weight[order], largest, 0), order, searches

    def _follow_rule(self, pieces: _Pieces, is_large: bool) -> int | None:
        """Give how the first piece was; None, with nothing changed, if patience ran out."""
        (label, _, splits), places, job = self._into, pieces.places, self._job
        copy = self._copy(pieces)[0]
        found = small.new_outcome(copy, len(splits.size) > 0, job)
        patience = (
            PATIENCE + _PATIENT_PASSES * len(copy.graph.targets) if is_large else small.ANY_WORK
        )
        if self._in_rounds:
            small.split_in_rounds(copy, self._rule, found, batches.LARGE, job)
        elif not small.split_singly(copy, self._rule, found, patience, job):
            return None
        label[places], cut = places[found.label], np.flatnonzero(found.splits.size)
        parent, size, value = found.splits
        _record(splits, places[cut], places[parent[cut]], size[cut], value[cut])
        return int(found.condition[0])

    def _cut_down(self, pieces: _Pieces) -> tuple[int, Array]:
        """Give how the piece was, and the places that may need more cuts."""
        (label, _, splits), rule, old = self._into, self._rule, pieces.places[0]
        copy, order, components = self._copy(pieces, by_search=True)
        size, lightest = copy.weight.sum(), copy.graph.capacities[: copy.graph.offsets[-1]]
        k = 1 if components > 1 else 1 + (int(lightest.min()) if len(lightest) else 1)
        if size <= rule.max_size and rule.needs[2] == rule.needs[size]:
            k = int(rule.needs[size])  # Then all orders of cuts end in the same pieces.
        task = rule, k, batches.LARGE, self._in_rounds
        sides, passes = sweeps.cut_down(copy.graph, copy.weight, task, self._job)
        stays = sides.label == 0
        if stays.any():
            rest = sides.sets[stays] = stays.argmax()
            sides.size[rest] = copy.weight[stays].sum()
            sides.cut[rest] = sides.cut[sides.sets[0]]
        first = np.full(len(order), len(label), np.int32)
        np.minimum.at(first, sides.sets, order)
        label[order] = first[sides.sets]
        if len(splits.size):
            new = np.flatnonzero((first < len(label)) & (first != old))
            _record(splits, first[new], old, sides.size[new], sides.cut[new])
        found = DISCONNECTED if components > 1 else FINE if stays.all() and passes else WEAK
        return found, np.sort(order[~stays]) if passes else pieces.places

    def _gather(self, places: Array) -> list[_Pieces]:
        """The pieces of these ascending places, but for single ones."""
        label = self._into.label
        places = places[label[places].argsort(kind="stable")]
        sizes = np.diff(np.flatnonzero(label[places] == places), append=len(places))
        places, sizes = places[(sizes > 1).repeat(sizes)], sizes[sizes > 1]
        starts, large = np.r_[0, sizes.cumsum()], np.flatnonzero(sizes > batches.LARGE)
        runs = even_ranges(starts, self._job.limits.part_vertices // 8 + 1)
        cuts = np.unique([0, *large, *large + 1, *(last for _, last in runs)]).tolist()
        return [
            _Pieces(places[starts[a] : starts[b]], starts[a : b + 1] - starts[a])
            for a, b in itertools.pairwise(cuts)
        ]

    def step(self, _worker: int, pieces: _Pieces) -> list[_Pieces]:
        """Give the pieces that are left to do."""
        found, left, is_large = None, pieces.places[:0], pieces.starts[1] > batches.LARGE
        # A sweep cannot tell which of its sides are large enough to count.
        by_rounds = self._rule.min_side > 1
        if not is_large or by_rounds or (pieces.cluster >= 0 and not self._in_rounds):
            found = self._follow_rule(pieces, is_large)
            left = pieces.places if is_large and by_rounds and found != FINE else left
        if found is None:
            found, left = self._cut_down(pieces)
        if pieces.cluster >= 0:
            self._into.condition[pieces.cluster] = found
        waiting = self._gather(left)
        self._job.advance(len(pieces.places) - sum(len(each.places) for each in waiting))
        return waiting


def split_large(
    batch: Batch, numbers: Array, rule: Rule, in_rounds: bool, into: Outcome, job: Job
) -> None:
    """Split the clusters of the batch that have these numbers."""
    splitter, waiting = _Splitter(batch, rule, in_rounds, into, job), []
    for number in numbers.tolist():
        start, stop = batch.starts[number : number + 2].tolist()
        into.label[start:stop], places = start, np.arange(start, stop, dtype=np.int32)
        waiting.append(_Pieces(places, np.array([0, stop - start]), number))
    while waiting:
        waiting.sort(key=lambda pieces: -len(pieces.places))
        found = job.map(splitter.step, waiting, min(job.threads, len(waiting)))
        waiting = [pieces for each in found for pieces in each]
