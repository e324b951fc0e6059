"""Confirm kECCs from any tool by flows, or show what is wrong with them.

First each set must be k-edge-connected by its own edges. Then each is contracted to a vertex, which
keeps every larger k-edge-connected set so. The result is complete exactly if light cuts take the
contracted graph apart into single vertices; a piece that they cannot cut is a kECC that was missed.
"""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from bigkecc.formats.clusters.options import ClusterOptions, cluster_options
from bigkecc.kecc.checker import flow as check_flow
from bigkecc.kecc.checker.flow import BACKWARD, SIDE, drop_weak, new_links, probe_pieces
from bigkecc.kecc.checker.verdict import Verdict
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.errors import UnknownVertexError
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.store import arcs
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.lists import lists_bytes, open_lists
from bigkecc.store.store import Store
from bigkecc.store.vertex_sets import read_sets, reading_bytes

_VERTEX_BYTES, _EDGE_BYTES = check_flow.VERTEX_BYTES + 32, check_flow.EDGE_BYTES + 16
_SETS_BYTES, _BATCH_ROW_BYTES = 12, 64


def check(graph: Graph, result: Any, k: float, **options: Unpack[ClusterOptions]) -> Verdict:
    """Whether `result` holds exactly the graph's kECCs. Sets of one vertex are ignored.

    `result` is `Components`, the path of a vertex,component table, or collections of ids.
    `cluster_columns` names a table's two columns, as for `refine`.

    >>> import bigkecc
    >>> graph = bigkecc.from_edges([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4)])
    >>> bigkecc.check(graph, bigkecc.kecc(graph, 2), k=2).ok
    True
    >>> bigkecc.check(graph, [{1, 2, 3}], k=2).vertices
    array([4, 5, 6])
    """
    store, given = store_of(graph), dict[str, Any](options)
    threshold = store.units.threshold(k)
    running = {name: given.pop(name) for name in JobOptions.__annotations__ if name in given}
    reading = cluster_options(**given)
    with start_job(**running) as job:
        job.prepare(check_flow, arcs)
        held = _VERTEX_BYTES * store.num_vertices + _EDGE_BYTES * store.num_edges + store.ids.nbytes
        held += _BATCH_ROW_BYTES * min(store.ids.batch_rows(job), store.num_arcs)
        purpose = f"a check, which keeps {store.num_edges:,} edges in memory"
        judging = held + _SETS_BYTES * store.num_vertices + lists_bytes(store, streaming=True)
        job.memory.require(max(judging, reading_bytes(store, result, reading)), purpose)
        try:
            offsets, members = read_sets(store, result, reading, job)
        except UnknownVertexError as error:
            return Verdict(False, f"{error}, which the result names")
        with job.memory.reserve(held, purpose):
            checker = _Checker(store, k, threshold, job)
            return checker.judge(offsets, members)


def _vertices(count: int) -> str:
    return "1 vertex" if count == 1 else f"{count:,} vertices"


class _Checker:
    def __init__(self, store: Store, k: float, threshold: int, job: Job) -> None:
        self._store, self._k, self._threshold, self._job = store, k, threshold, job
        self._label = np.full(store.num_vertices, -1, np.int32)
        """Each vertex's set, named by its first member; -1 if it is alone."""

    def judge(self, offsets: Int64Array, members: Int32Array) -> Verdict:
        if len(repeated := np.flatnonzero(np.bincount(members) > 1)):
            ids = self._ids(repeated)
            message = f"{_vertices(len(ids))} in more than one set, but kECCs never overlap"
            return Verdict(False, f"the result has {message}", ids)
        sizes = np.diff(offsets)
        self._label[members] = np.where(sizes > 1, members[offsets[:-1]], -1).repeat(sizes)
        for name, step in (("connectivity", self._light_cut), ("maximality", self._missed_set)):
            with self._job.phase(name, unit="steps"):
                if (fault := self._job.call(step)) is not None:
                    return fault
        count = np.count_nonzero(sizes > 1)
        sets = {0: "no set is given", 1: "the set is"}.get(int(count), f"all {count:,} sets are")
        connected = f" {self._k}-edge-connected" * bool(count)
        return Verdict(True, f"{sets}{connected}, and no larger or other one exists")

    def _ids(self, vertices: Array) -> Array:
        return np.sort(self._store.ids.values(vertices))

    def _edges(self, wanted: Callable[[Array, Array], Array]) -> tuple[Array, Int64Array]:
        """The ends and capacities of the edges that connect something and are wanted."""
        pairs, amounts = [np.empty((0, 2), np.int32)], [np.empty(0, np.int64)]
        with open_lists(self._store, self._job, streaming=True) as lists:
            for sources, targets, capacities in arcs.stream_edges(lists, self._job):
                kept = wanted(self._label[sources], self._label[targets]) & (capacities > 0)
                pairs.append(np.column_stack([sources[kept], targets[kept]]))
                amounts.append(capacities[kept])
        return np.concatenate(pairs), np.concatenate(amounts)

    def _light_cut(self) -> Verdict | None:
        label, directed = self._label, self._store.directed
        pairs, amounts = self._edges(lambda one, other: (one == other) & (one >= 0))
        links = new_links(directed, pairs, amounts, len(label))
        probe = probe_pieces(links, label.copy(), self._threshold, True, self._job)
        if not probe.was_cut.any():
            return None
        inside, side = label == label[probe.side[0]], np.zeros(len(label), bool)
        side[probe.side[: probe.counts[SIDE]]] = True
        entering = bool(probe.counts[BACKWARD])
        if 2 * side.sum() > inside.sum():
            side, entering = inside & ~side, directed and not entering
        crossing = side[pairs[:, 0]] != side[pairs[:, 1]]
        if directed:
            crossing &= side[pairs[:, int(entering)]]
        cut, value = pairs[crossing], self._store.units.report(int(amounts[crossing].sum()))
        if not directed:
            cut = np.where(side[cut[:, :1]], cut, cut[:, ::-1])
        name = self._ids(np.flatnonzero(inside))[:1].tolist()[0]
        way = "leads into" if entering else "leads out of" if directed else "parts off"
        message = (
            f"the set of {_vertices(inside.sum())} that holds {name!r} is not "
            f"{self._k}-edge-connected: a cut of {value:,} {way} {_vertices(side.sum())}"
        )
        edges = self._store.ids.values(cut.reshape(-1)).reshape(-1, 2)
        return Verdict(False, message, self._ids(np.flatnonzero(side)), edges)

    def _missed_set(self) -> Verdict | None:
        label, k = self._label, self._threshold
        pairs, amounts = self._edges(lambda one, other: (one != other) | (one < 0))
        contracted = np.where(label < 0, np.arange(len(label), dtype=np.int32), label)
        pairs, piece = contracted[pairs], np.zeros(len(label), np.int32)
        vertices = np.arange(len(label), dtype=np.int32)
        while len(pairs):
            links = new_links(self._store.directed, pairs, amounts, len(piece))
            scratch = np.zeros(2 * len(piece), np.int64), np.empty(len(piece), np.int32)
            self._job.call(drop_weak, links, piece, k, *scratch, self._job.pulse)
            del scratch
            was_cut = probe_pieces(links, piece, k, False, self._job).was_cut
            del links
            alive = piece >= 0
            if len(whole := piece[alive][was_cut[piece[alive]] == 0]):
                return self._missed(np.isin(contracted, vertices[piece == whole[0]]))
            kept = alive[pairs[:, 0]] & (piece[pairs[:, 0]] == piece[pairs[:, 1]])
            number = np.cumsum(alive, dtype=np.int32) - 1
            pairs, amounts, vertices = number[pairs[kept]], amounts[kept], vertices[alive]
            piece = np.unique(piece[alive], return_inverse=True)[1].astype(np.int32)
        return None

    def _missed(self, inside: Array) -> Verdict:
        labels = self._label[inside]
        sets, loose = len(np.unique(labels[labels >= 0])), int(np.count_nonzero(labels < 0))
        message = f"the result misses a {self._k}-edge-connected set of {_vertices(len(labels))}"
        if sets:
            message += f", made of {sets:,} of its sets"
            message += f" and {_vertices(loose)} that it leaves out" * bool(loose)
        return Verdict(False, message, self._ids(np.flatnonzero(inside)))
