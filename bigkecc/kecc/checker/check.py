"""Confirm kECCs from any tool by flows, or show what is wrong with them.

First each set must be k-edge-connected by its own edges. Then each is contracted to a vertex, which
keeps every larger k-edge-connected set so. The result is complete exactly if light cuts take the
contracted graph apart into single vertices; a piece that they cannot cut is a kECC that was missed.

The sets come into memory a group at a time. The contracted graph comes whole, once passes have
peeled it until it fits. Both are measured before any flow, so a refusal comes early.
Fewer than k edges a vertex are ever needed: light cuts cannot take apart a graph that has more.
"""

from typing import Any, Unpack

import numpy as np

from bigkecc.formats.clusters.options import ClusterOptions, cluster_options
from bigkecc.kecc.checker import flow as check_flow
from bigkecc.kecc.checker import passes
from bigkecc.kecc.checker.flow import drop_weak, new_links, probe_pieces
from bigkecc.kecc.checker.verdict import Verdict
from bigkecc.runtime.arrays import Array, Int32Array, Int64Array
from bigkecc.runtime.errors import UnknownVertexError
from bigkecc.runtime.job import Job, JobOptions, start_job
from bigkecc.runtime.sizes import MIB
from bigkecc.store import arcs
from bigkecc.store.graph import Graph, store_of
from bigkecc.store.lists import lists_bytes
from bigkecc.store.store import Store
from bigkecc.store.vertex_sets import read_sets, reading_bytes
from bigkecc.structures.runs import runs

_VERTEX_BYTES, _EDGE_BYTES = check_flow.VERTEX_BYTES + 32, check_flow.EDGE_BYTES + 16
_PASS_BYTES, _BATCH_ROW_BYTES = 48, 64
_SETS_BYTES = 16
_READERS_BYTES = 32 * MIB
"""What reading a table may leave behind, such as the code of its library."""
_LEAST_PEELED = 32
"""Peeling goes on while a pass removes one in so many of the edges."""
_GROUP_BYTES_PER_ARC = 64
"""For each of `Limits.bucket_arcs`. No larger group is worth its memory."""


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
        job.prepare(check_flow, passes, arcs)
        size = store.num_vertices
        held = _PASS_BYTES * size + store.ids.nbytes
        held += _BATCH_ROW_BYTES * min(store.ids.batch_rows(job), store.num_arcs)
        least = held + _SETS_BYTES * size + lists_bytes(store, streaming=True)
        edges = store.num_edges if store.directed else min(store.num_edges, threshold * size)
        most = least + _VERTEX_BYTES * size + (_EDGE_BYTES + 4) * edges
        purpose = f"a check of {size:,} vertices"
        most = max(most + _READERS_BYTES, reading_bytes(store, result, reading))
        job.memory.measure()
        job.expect(least, most, purpose)
        try:
            offsets, members = read_sets(store, result, reading, job)
        except UnknownVertexError as error:
            return Verdict(False, f"{error}, which the result names")
        job.memory.measure()
        job.memory.require(least - members.nbytes - offsets.nbytes, purpose)
        with job.memory.reserve(held, purpose):
            return _Checker(store, k, threshold, job).judge(offsets, members)


def _vertices(count: int) -> str:
    return "1 vertex" if count == 1 else f"{count:,} vertices"


class _Checker:
    def __init__(self, store: Store, k: float, threshold: int, job: Job) -> None:
        self._store, self._k, self._threshold, self._job = store, k, threshold, job
        self._arcs_per_edge = 1 if store.directed else 2
        self._reading = lists_bytes(store, streaming=True)
        self._free = max(0, job.memory.free - self._reading)
        self._most = min(self._free, _GROUP_BYTES_PER_ARC * job.limits.bucket_arcs)
        """The bytes of a graph in memory, unless it cannot be made smaller."""
        self._leader = np.arange(store.num_vertices, dtype=np.int32)
        """The first member of each vertex's set; -1 once that is peeled."""

    def judge(self, offsets: Int64Array, members: Int32Array) -> Verdict:
        if len(repeated := np.flatnonzero(np.bincount(members) > 1)):
            ids = self._ids(repeated)
            message = f"{_vertices(len(ids))} in more than one set, but kECCs never overlap"
            return Verdict(False, f"the result has {message}", ids)
        job, sizes = self._job, np.diff(offsets)
        self._leader[members] = members[offsets[:-1]].repeat(sizes)
        members, sizes = members[(sizes > 1).repeat(sizes)], sizes[sizes > 1]
        ends = np.cumsum(sizes)
        edges, contracted_bytes = self._measure(members[ends - sizes])
        costs, is_thinned = self._costs(sizes, edges)
        separable = (_VERTEX_BYTES + _EDGE_BYTES * self._threshold) * len(self._leader)
        is_crowded = contracted_bytes > max(self._free, separable) and not self._store.directed
        needed = max(0 if is_crowded else contracted_bytes, int(costs.max(initial=0)))
        job.memory.require(needed + self._reading, "the edges that this check must hold at once")
        groups = list(runs(np.where(is_thinned, self._most + 1, costs), self._most))
        with job.memory.reserve(max(needed, min(int(costs.sum()), self._most)), "the check"):
            with job.phase(
                "connectivity", len(members) + len(groups) * self._store.num_arcs, "steps"
            ):
                for run in groups:
                    group = members[ends[run.start] - sizes[run.start] : ends[run.stop - 1]]
                    fault = self._light_cut(group, sizes[run], is_thinned[run.start])
                    if fault is not None:
                        return fault
            if is_crowded:
                return Verdict(
                    False,
                    f"the result misses a {self._k}-edge-connected set, as too many edges lie "
                    "outside its sets; with a larger --memory the check would name one",
                )
            if (fault := self._missed_set()) is not None:
                return fault
        sets = {0: "no set is given", 1: "the set is"}.get(
            len(sizes), f"all {len(sizes):,} sets are"
        )
        connected = f" {self._k}-edge-connected" * bool(len(sizes))
        return Verdict(True, f"{sets}{connected}, and no larger or other one exists")

    def _ids(self, vertices: Array) -> Array:
        return np.sort(self._store.ids.values(vertices))

    def _measure(self, leaders: Int32Array) -> tuple[Int64Array, int]:
        """Count the edges inside these sets. Then peel the contracted graph, and give its bytes."""
        census, between = passes.take_census(self._store, self._leader, self._job)
        edges, before = census.inner_arcs[leaders] // self._arcs_per_edge, 2 * between + 1
        while True:
            is_weak = census.strength < self._threshold
            del census
            self._leader[is_weak[self._leader]] = -1
            left = len(is_weak) - int(np.count_nonzero(is_weak))
            cost = left and _VERTEX_BYTES * left + _EDGE_BYTES * between // self._arcs_per_edge
            if cost <= self._most or _LEAST_PEELED * (before - between) <= before:
                return edges, cost
            before = between
            census, between = passes.take_census(self._store, self._leader, self._job)

    def _costs(self, sizes: Int64Array, edges: Int64Array) -> tuple[Int64Array, Array]:
        """Each set's bytes in memory, and whether those are of its sparse certificate."""
        whole = _VERTEX_BYTES * sizes + _EDGE_BYTES * edges
        thinned = float(_VERTEX_BYTES + (_EDGE_BYTES + 4) * self._threshold) * sizes
        is_thinned = (whole > self._most) & (thinned < whole) & (not self._store.directed)
        return np.where(is_thinned, thinned, whole).astype(np.int64), is_thinned

    def _light_cut(self, members: Int32Array, sizes: Int64Array, thin: bool) -> Verdict | None:
        """Test some sets, whose members follow one another."""
        store, job, k, directed = self._store, self._job, self._threshold, self._store.directed
        piece = np.arange(len(sizes), dtype=np.int32).repeat(sizes)
        label, number = (np.full(store.num_vertices, -1, np.int32) for _ in range(2))
        label[members], number[members] = piece, np.arange(len(members), dtype=np.int32)
        pairs, amounts = job.call(passes.load_edges, store, label, number, job, k if thin else 0)
        del label, number
        job.count("groups", 1)
        job.count("certificates", int(thin))
        links = job.call(new_links, directed, pairs, amounts, len(members))
        probe = probe_pieces(links, piece.copy(), k, True, job)
        if not probe.was_cut.any():
            return None
        inside, side = piece == piece[probe.side[0]], np.zeros(len(members), bool)
        side[probe.side[: probe.counts.side]] = True
        entering = bool(probe.counts.backward)
        if 2 * side.sum() > inside.sum():
            side, entering = inside & ~side, directed and not entering
        crossing = side[pairs[:, 0]] != side[pairs[:, 1]]
        if directed:
            crossing &= side[pairs[:, int(entering)]]
        cut, value = pairs[crossing], store.units.report(int(amounts[crossing].sum()))
        if not directed:
            cut = np.where(side[cut[:, :1]], cut, cut[:, ::-1])
        name = self._ids(members[inside])[:1].tolist()[0]
        way = "leads into" if entering else "leads out of" if directed else "parts off"
        message = (
            f"the set of {_vertices(inside.sum())} that holds {name!r} is not "
            f"{self._k}-edge-connected: a cut of {value:,} {way} {_vertices(side.sum())}"
        )
        edges = store.ids.values(members[cut.reshape(-1)]).reshape(-1, 2)
        return Verdict(False, message, self._ids(members[side]), edges)

    def _missed_set(self) -> Verdict | None:
        store, job, k, leader = self._store, self._job, self._threshold, self._leader
        is_leader = leader == np.arange(len(leader), dtype=np.int32)
        vertices = np.flatnonzero(is_leader).astype(np.int32)
        if not len(vertices):
            return None
        number = (np.cumsum(is_leader, dtype=np.int32) - 1)[leader]
        pairs, amounts = job.call(passes.load_edges, store, np.minimum(leader, 0), number, job)
        piece = np.zeros(len(vertices), np.int32)
        with job.phase("maximality", unit="vertices"):
            while len(pairs):
                links = job.call(new_links, store.directed, pairs, amounts, len(piece))
                scratch = np.zeros(2 * len(piece), np.int64), np.empty(len(piece), np.int32)
                job.call(drop_weak, links, piece, k, *scratch, job.progress)
                del scratch
                was_cut = probe_pieces(links, piece, k, False, job).was_cut
                del links
                alive = piece >= 0
                if len(whole := piece[alive][was_cut[piece[alive]] == 0]):
                    return self._missed(np.isin(leader, vertices[piece == whole[0]]))
                kept = alive[pairs[:, 0]] & (piece[pairs[:, 0]] == piece[pairs[:, 1]])
                number = np.cumsum(alive, dtype=np.int32) - 1
                pairs, amounts, vertices = number[pairs[kept]], amounts[kept], vertices[alive]
                piece = np.unique(piece[alive], return_inverse=True)[1].astype(np.int32)
        return None

    def _missed(self, inside: Array) -> Verdict:
        sizes = np.unique(self._leader[inside], return_counts=True)[1]
        sets, loose = int(np.count_nonzero(sizes > 1)), int(np.count_nonzero(sizes == 1))
        message = f"the result misses a {self._k}-edge-connected set of {_vertices(sizes.sum())}"
        if sets:
            message += f", made of {sets:,} of its sets"
            message += f" and {_vertices(loose)} that it leaves out" * bool(loose)
        return Verdict(False, message, self._ids(np.flatnonzero(inside)))
