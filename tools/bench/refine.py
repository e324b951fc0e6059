"""`refine` on Leiden clusterings, beside the same loop over igraph's minimum cut."""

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
