"""Minimum cuts beside VieCut, and articulation points and 3-classes beside bridges and igraph."""

import argparse
import functools
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench import measure
from bench.graphs import Workshop, kinds, numbered_edges, write_pairs
from bench.measure import bigkecc, in_child, seconds, taken, times

# Runs in the peer's own environment.
_VIECUT = """
import json, sys, time
import numpy as np
from chszlablib import Decomposition, Graph
rows = np.load(sys.argv[1])
graph = Graph.from_csr(rows["offsets"], rows["targets"])
started = time.perf_counter()
value = Decomposition.mincut(graph, algorithm="exact", threads=2).cut_value
print(json.dumps({"seconds": time.perf_counter() - started, "value": int(value)}))
"""


def write_core(store: str, k: int, path: str) -> int:
    """Store the largest piece of a k-core; give k. For 0, k is the median core number."""
    import numpy as np

    import bigkecc

    graph = bigkecc.open(store)
    k = k or int(np.median(bigkecc.core_numbers(graph).to_arrow()["core"].to_numpy()))
    pieces = bigkecc.k_core(graph, k).to_arrow()
    vertex, piece = (pieces[column].to_numpy() for column in ("vertex", "component"))
    graph.subgraph(vertex[piece == np.bincount(piece).argmax()], path, force=True)
    return k


def write_rows(store: str, path: str) -> None:
    import numpy as np

    vertices, edges = numbered_edges(store)
    arcs = np.concatenate([edges, edges[:, ::-1]]).astype(np.int32).view(np.int64).reshape(-1)
    arcs.sort()
    targets, sources = arcs.view(np.int32).reshape(-1, 2).T
    offsets = np.r_[0, np.bincount(sources, minlength=vertices).cumsum()]
    np.savez(path, offsets=offsets, targets=targets)


def _run_viecut(python: Path, rows: Path, limit: float | None = None) -> dict[str, Any]:
    done = measure.run_process([python, "-c", _VIECUT, rows], limit)
    return dict(json.loads(done.output.splitlines()[-1]))


def _suite(options: argparse.Namespace, shop: Workshop) -> list[str]:
    return list(options.graphs or (f"{kind}-10M" for kind in kinds(shop)))


def mincut(options: argparse.Namespace, shop: Workshop) -> None:
    """The largest piece of a k-core, beside VieCut's exact method; two threads each."""
    core, arrays, ratios = shop.work / "core.zarr", shop.work / "core.npz", {}

    def rows() -> Iterator[list[object]]:
        for name in _suite(options, shop):
            for wanted in options.k or [0]:
                k = in_child(write_core, shop.store(name), wanted, core)
                in_child(write_rows, core, arrays)
                peer = functools.partial(_run_viecut, options.viecut, arrays)
                theirs, ours = measure.take_turns(
                    options.runs,
                    measure.once_if_long(measure.within(options.limit, peer), peer),
                    functools.partial(bigkecc, "mincut", core, "--threads", 2),
                )
                row, over = f"{name} at k = {k}", "stopped" in theirs
                if not over:
                    measure.require_same(row, ours["value"], theirs["value"])
                ratios[row] = theirs["seconds"] / ours["seconds"]
                spent = taken(theirs), taken(ours), "over " * over + times(ratios[row])
                yield [name, k, f"{ours['edges']:,}", ours["value"], *spent]

    measure.print_table("Graph | k | Edges | Cut | VieCut s | bigkecc s | Times faster", rows())
    measure.print_spread("Times faster", ratios, min)


def igraph_points(text: str) -> list[float]:
    """The seconds that igraph takes on a loaded graph, and how many points it finds."""
    import igraph

    network = igraph.Graph.Read_Edgelist(text, False)
    started = time.perf_counter()
    count = len(network.articulation_points())
    return [time.perf_counter() - started, count]


def articulation(options: argparse.Namespace, shop: Workshop) -> None:
    """`articulation` and `classes -k 3` against `bridges`; the former beside igraph's one run."""
    classes, points, faster = {}, {}, {}

    def rows() -> Iterator[list[object]]:
        for name in _suite(options, shop):
            jobs = (
                functools.partial(bigkecc, *job.split(), shop.store(name), "--threads", 2)
                for job in ("bridges", "classes -k 3", "articulation")
            )
            runs = measure.take_turns(options.runs, *jobs)
            theirs, count = in_child(igraph_points, shop.made(name, "tsv", write_pairs))
            measure.require_same(name, runs[2]["articulation_points"], count)
            classes[name], points[name] = (run["seconds"] / runs[0]["seconds"] for run in runs[1:])
            faster[name] = theirs / runs[2]["seconds"]
            yield [
                name,
                taken(runs[0]),
                *(taken(runs[1]), times(classes[name])),
                *(taken(runs[2]), times(points[name])),
                *(seconds(theirs), times(faster[name])),
            ]

    measure.print_table(
        "Graph | `bridges` s | `classes -k 3` s | Times as long | `articulation` s | Times as long "
        "| igraph s | Times faster",
        rows(),
    )
    measure.print_spread("`classes -k 3` against `bridges`", classes, max)
    measure.print_spread("`articulation` against `bridges`", points, max)
    measure.print_spread("Times faster than igraph", faster, min)
