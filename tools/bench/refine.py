"""`refine` beside igraph, and on a huge cluster and on tiny ones."""

import argparse
import functools
import math
import random
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from bench import measure
from bench.graphs import Workshop, numbered_edges
from bench.measure import bigkecc, in_child, mib, require_same, seconds, times

CLUSTERINGS = [("CPM", 0.01), ("modularity", 1.0)]
_GIANT_JOBS = ["refine", "refine --split balanced", "refine --min-side 3", "stats"]


def _open(store: str) -> tuple[Any, Any]:
    """The graph in igraph, and the id of each of its vertices."""
    import igraph

    import bigkecc

    return igraph.Graph(*numbered_edges(store)), bigkecc.open(store).vertices


def _read_sets(ids: Any, path: str) -> list[list[int]]:
    import numpy as np
    import pyarrow.parquet

    vertices, labels = (column.to_numpy() for column in pyarrow.parquet.read_table(path).columns)
    sets: dict[int, list[int]] = {}
    for v, label in zip(np.searchsorted(ids, vertices).tolist(), labels.tolist(), strict=True):
        sets.setdefault(label, []).append(v)
    return [sorted(each) for each in sets.values() if len(each) > 1]


def write_leiden(store: str, objective: str, resolution: float, path: str) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    graph, ids = _open(store)
    random.seed(1)
    labels = graph.community_leiden(objective, resolution=resolution).membership
    pyarrow.parquet.write_table(pa.table({"vertex": ids, "cluster": labels}), path)


def igraph_loop(store: str, clusters: str, limit: float) -> dict[str, Any]:
    """Split by connected pieces and minimum cuts, small clusters first, for `limit` seconds."""
    graph, ids = _open(store)
    sets = sorted(_read_sets(ids, clusters), key=len)
    started, fine = time.perf_counter(), 0
    for members in sets:
        waiting = [whole := graph.induced_subgraph(members, "create_from_scratch")]
        while waiting:
            if time.perf_counter() - started > limit:
                return {"seconds": time.perf_counter() - started, "fine": None}
            piece = waiting.pop()
            sides = list(piece.connected_components())
            if len(sides) == 1:
                cut = piece.mincut()
                if cut.value > math.log10(piece.vcount()):
                    fine += piece is whole
                    continue
                sides = cut.partition
            waiting += [piece.induced_subgraph(side) for side in sides if len(side) > 1]
    return {"seconds": time.perf_counter() - started, "fine": fine}


def count_faults(store: str, clusters: str, refined: str, half: int) -> int:
    """By igraph, in half of each: the pieces that fail, and the changed clusters that passed."""
    graph, ids = _open(store)

    def passes(members: list[int]) -> bool:
        inside, threshold = graph.induced_subgraph(members), math.log10(len(members))
        return min(inside.degree()) > threshold and inside.mincut_value() > threshold

    pieces = _read_sets(ids, refined)
    kept = set(map(tuple, pieces))
    changed = [each for each in _read_sets(ids, clusters) if tuple(each) not in kept]
    return sum(not passes(each) for each in pieces[half::2]) + sum(map(passes, changed[half::2]))


def refine(options: argparse.Namespace, shop: Workshop) -> None:
    """`refine` on Leiden clusterings, beside a loop over igraph's minimum cut, run once."""

    def row(name: str, objective: str, resolution: float) -> list[object]:
        store, refined = shop.store(name), shop.work / "refined.parquet"
        clusters = store.with_suffix(f".{objective}-{resolution}.parquet")
        if not clusters.exists():
            in_child(write_leiden, store, objective, resolution, clusters)
        job = functools.partial(bigkecc, "refine", store, "--clusters", clusters, "-o", refined)
        two, one = measure.take_turns(
            options.runs, *(functools.partial(job, "--threads", count) for count in (2, 1))
        )
        with ThreadPoolExecutor() as pool:
            check = functools.partial(in_child, count_faults, store, clusters, refined)
            require_same("the count of faults", 0, sum(pool.map(check, (0, 1))))
        theirs = in_child(igraph_loop, store, clusters, options.limit)
        if theirs["fine"] is not None:
            require_same("the clusters that are fine", two["fine"], theirs["fine"])
        over = "> " * (theirs["fine"] is None)
        return [
            f"{name}, {objective} {resolution:g}",
            *(f"{two[key]:,}" for key in ("disconnected", "weak", "fine", "components")),
            *(seconds(run["seconds"]) for run in (two, one)),
            over + seconds(theirs["seconds"]),
            over + times(theirs["seconds"] / two["seconds"]),
            mib(two["peak_rss_bytes"]),
        ]

    def rows() -> Iterator[list[object]]:
        for name in options.graphs or ["com-dblp"]:
            for clustering in CLUSTERINGS:
                yield row(name, *clustering)

    measure.print_table(
        "Graph, Leiden objective and resolution | Disconnected | Weak | Fine | Pieces | "
        "bigkecc s | One thread s | igraph s | Times faster | bigkecc MiB",
        rows(),
    )


def write_shape(shape: str, size: int, edges: str, clusters: str) -> None:
    """A square grid of that side, or so many connected clusters of two to five records."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    rng = np.random.default_rng(1)
    if shape == "grid":
        at, label = np.arange(size * size).reshape(size, size), np.zeros(size * size, np.int64)
        ends = np.r_[at[:-1].ravel(), at[:, :-1].ravel()], np.r_[at[1:].ravel(), at[:, 1:].ravel()]
    else:
        sizes = rng.integers(2, 6, size)
        label, first = np.arange(size).repeat(sizes), (sizes.cumsum() - sizes).repeat(sizes)
        later = np.flatnonzero(first != np.arange(len(first)))
        later = np.r_[later, later[rng.random(len(later)) < 0.5]]
        ends = later, rng.integers(first[later], later)
    ids, rows = rng.permutation(len(label)), rng.permutation(len(ends[0]))
    pq.write_table(pa.table({"source": ids[ends[0][rows]], "target": ids[ends[1][rows]]}), edges)
    rows = ids.argsort()
    pq.write_table(pa.table({"vertex": ids[rows], "cluster": label[rows]}), clusters)


def extremes(options: argparse.Namespace, shop: Workshop) -> None:
    """`refine` and `stats` on a grid and on tiny clusters. Graphs: grid-SIDE, tiny-CLUSTERS."""

    def rows(name: str) -> Iterator[list[object]]:
        shape, _, size = name.partition("-")
        edges, clusters = (shop.work / f"{name}.{part}.parquet" for part in ("edges", "clusters"))
        if not clusters.exists():
            in_child(write_shape, shape, int(size), edges, clusters)
        store = shop.store(str(edges))
        for job in ("refine", "refine --split balanced", "stats"):
            command = functools.partial(bigkecc, *job.split(), store, "--threads", 2)
            calls = command, functools.partial(command, "--clusters", clusters)
            limit = max(options.limit, 60)
            runs = measure.take_turns(
                options.runs, *(functools.partial(measure.within, limit, call) for call in calls)
            )
            yield [
                f"{name}, {job}",
                *map(measure.taken, runs),
                mib(runs[1].get("peak_rss_bytes", 0)),
            ]

    measure.print_table(
        "Graph, job | Of the components s | Of a file of clusters s | MiB",
        (row for name in options.graphs or ["grid-400", "tiny-10000000"] for row in rows(name)),
    )


def giant(options: argparse.Namespace, shop: Workshop) -> None:
    """`refine` and `stats` on whole graphs, most of which is one cluster. Graphs: kinds."""

    def row(kind: str, job: str) -> list[object]:
        def run(size: str, threads: int) -> dict[str, Any]:
            return bigkecc(*job.split(), shop.store(f"{kind}-{size}"), "--threads", threads)

        runs = (functools.partial(run, *each) for each in (("1M", 2), ("10M", 2), ("10M", 1)))
        tenth, whole, alone = (run["seconds"] for run in measure.take_turns(options.runs, *runs))
        cells = seconds(tenth), seconds(whole), times(whole / tenth), times(alone / whole)
        return [kind, f"`{job}`", *cells]

    measure.print_table(
        "Kind | Job | 1 M edges s | 10 M edges s | Times as long | 2 threads over 1",
        (
            row(kind, job)
            for kind in options.graphs
            or ["geometric", "mesh", "lfr", "web", "matches", "roads", "pixels"]
            for job in options.jobs or _GIANT_JOBS
        ),
    )
