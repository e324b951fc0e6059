"""`refine` beside igraph and constrained-clustering, and on a huge cluster and on tiny ones."""

import argparse
import functools
import math
import random
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from bench import measure
from bench.graphs import Workshop, numbered_edges
from bench.measure import bigkecc, in_child, mib, require_same, seconds, times
from bench.samples import confirm_all_pieces

CLUSTERINGS = [("CPM", 0.01), ("modularity", 1.0)]
_WCC_GRAPHS = ["lfr-10M", "ca-CondMat-copies-10M", "web-10M", "roads-10M"]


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


def _write_csv(path: str, **columns: Any) -> None:
    import pyarrow as pa
    import pyarrow.csv

    with open(path, "wb") as file:
        file.write(",".join(columns).encode() + b"\n")
        pyarrow.csv.write_csv(
            pa.table(columns), file, pyarrow.csv.WriteOptions(include_header=False)
        )


def write_text(store: str, path: str) -> None:
    """Each edge once, in shuffled rows."""
    import numpy as np

    edges = numbered_edges(store)[1]
    edges = edges[np.random.default_rng(1).permutation(len(edges))]
    _write_csv(path, source=edges[:, 0], target=edges[:, 1])


def write_cpm(store: str, path: str, objective: str = "CPM", resolution: float = 0.01) -> None:
    graph = _open(store)[0]
    random.seed(1)
    labels = graph.community_leiden(objective, resolution=resolution).membership
    _write_csv(path, node_id=range(len(labels)), cluster_id=labels)


def write_modularity(store: str, path: str) -> None:
    write_cpm(store, path, "modularity", 1.0)


def count_kept(path: str) -> list[int]:
    """The clusters of two or more vertices, and the vertices in them."""
    import numpy as np
    import pyarrow.csv

    sizes = np.unique(pyarrow.csv.read_csv(path)[1].to_numpy(), return_counts=True)[1]
    return [int((sizes > 1).sum()), int(sizes[sizes > 1].sum())]


def wcc(options: argparse.Namespace, shop: Workshop) -> None:
    """`refine --split balanced` beside constrained-clustering's `MincutOnly`, text to text."""
    ours, theirs, ratios = shop.work / "refined.csv", shop.work / "wcc.csv", {}

    def peer(edges: Path, clusters: Path, limit: float) -> dict[str, Any]:
        command = [
            options.wcc,
            "MincutOnly",
            "--edgelist",
            edges,
            "--existing-clustering",
            clusters,
        ]
        command += ["--num-processors", 2, "--connectedness-criterion", "1log_10(n)"]
        command += ["--output-file", theirs, "--log-file", shop.work / "wcc.log"]
        done = measure.run_process(command, limit)
        return {"seconds": done.wall, "peak": done.peak_bytes, "kept": in_child(count_kept, theirs)}

    def row(name: str, objective: str, writer: Any) -> list[object]:
        edges = shop.made(name, "edges.csv", write_text)
        clusters = shop.made(name, f"{objective}.csv", writer)

        def run(*flags: str) -> dict[str, Any]:
            done = bigkecc(
                "refine", edges, "--clusters", clusters, "--threads", 2, "-o", ours, *flags
            )
            return done | {"seconds": done["wall"], "kept": in_child(count_kept, ours)}

        plain, even = measure.take_turns(options.runs, run, lambda: run("--split", "balanced"))
        other = measure.within(options.limit, functools.partial(peer, edges, clusters))
        require_same("the pieces", even["kept"][0], in_child(confirm_all_pieces, edges, ours))
        ratios[f"{name}, {objective}"] = other["seconds"] / even["seconds"]
        over, kept = "over " * ("stopped" in other), other.get("kept", [0, 0])[1]
        return [
            f"{name}, {objective}",
            *map(measure.taken, (even, plain, other)),
            *(over + times(other["seconds"] / each["seconds"]) for each in (even, plain)),
            mib(even["peak_rss_bytes"]),
            over + mib(other["peak"]),
            *(f"{each['kept'][1] / kept:.1%}" if kept else "" for each in (even, plain)),
            f"{even['kept'][0]:,}",
        ]

    writers = {"cpm": write_cpm, "modularity": write_modularity}
    measure.print_table(
        "Graph, clustering | Balanced s | Default s | Peer s | Times faster | "
        "Default, times faster | MiB | Peer MiB | Kept, of the peer's | Default kept | "
        "Pieces that pass `check`",
        (row(name, *each) for name in options.graphs or _WCC_GRAPHS for each in writers.items()),
    )
    measure.print_spread("Times faster, balanced", ratios, min)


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
    """`refine` on whole graphs, whose largest component is one cluster. Graphs: kinds."""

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
            for kind in options.graphs or ["geometric", "web", "matches", "roads"]
            for job in ("refine", "refine --split balanced")
        ),
    )
