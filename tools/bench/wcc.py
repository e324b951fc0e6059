"""`refine` beside constrained-clustering's `MincutOnly`, from text to text."""

import argparse
import functools
import itertools
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench import measure
from bench.graphs import Workshop, numbered_edges
from bench.measure import bigkecc, in_child, mib, require_same, times
from bench.samples import confirm_all_pieces

_GRAPHS = ["lfr-10M", "ca-CondMat-copies-10M", "web-10M", "roads-10M"]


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
    import igraph

    graph = igraph.Graph(*numbered_edges(store))
    random.seed(1)
    labels = graph.community_leiden(objective, resolution=resolution).membership
    _write_csv(path, node_id=range(len(labels)), cluster_id=labels)


def write_modularity(store: str, path: str) -> None:
    write_cpm(store, path, "modularity", 1.0)


_WRITERS = {"cpm": write_cpm, "modularity": write_modularity}


def write_sample(edges: str, clusters: str, size: int, into: list[str]) -> None:
    """Random whole clusters and their edges, in two files of the same layouts."""
    import numpy as np
    import pyarrow.csv

    source, target = (column.to_numpy() for column in pyarrow.csv.read_csv(edges).columns)
    label = pyarrow.csv.read_csv(clusters)[1].to_numpy()
    sizes = np.bincount(label)
    turns = np.random.default_rng(1).permutation(len(sizes))
    chosen = turns[: sizes[turns].cumsum().searchsorted(size) + 1]
    inside = (label[source] == label[target]) & np.isin(label[source], chosen)
    vertices = np.union1d(source[inside], target[inside])
    _write_csv(into[0], source=source[inside], target=target[inside])
    _write_csv(into[1], node_id=vertices, cluster_id=label[vertices])


def count_kept(path: str) -> list[int]:
    """The clusters of two or more vertices, and the vertices in them."""
    import numpy as np
    import pyarrow.csv

    sizes = np.unique(pyarrow.csv.read_csv(path)[1].to_numpy(), return_counts=True)[1]
    return [int((sizes > 1).sum()), int(sizes[sizes > 1].sum())]


def _run_peer(binary: Path, edges: Path, clusters: Path, limit: float) -> dict[str, Any]:
    output, log = edges.with_name("wcc.csv"), edges.with_name("wcc.log")
    command = [binary, "MincutOnly", "--edgelist", edges, "--existing-clustering", clusters]
    command += ["--num-processors", 2, "--connectedness-criterion", "1log_10(n)"]
    done = measure.run_process([*command, "--output-file", output, "--log-file", log], limit)
    return {"seconds": done.wall, "peak": done.peak_bytes, "kept": in_child(count_kept, output)}


def _run(edges: Path, clusters: Path, output: Path, *flags: str) -> dict[str, Any]:
    done = bigkecc("refine", edges, "--clusters", clusters, "--threads", 2, "-o", output, *flags)
    return done | {"seconds": done["wall"], "kept": in_child(count_kept, output)}


def _inputs(shop: Workshop, name: str, objective: str) -> tuple[Path, Path]:
    edges = shop.made(name, "edges.csv", write_text)
    return edges, shop.made(name, f"{objective}.csv", _WRITERS[objective])


def _clusterings(options: argparse.Namespace) -> Iterator[tuple[str, str]]:
    return itertools.product(options.graphs or _GRAPHS, options.clusterings or _WRITERS)


def wcc(options: argparse.Namespace, shop: Workshop) -> None:
    """`refine --split balanced` beside constrained-clustering's `MincutOnly`, text to text."""
    ours, ratios = shop.work / "refined.csv", {}

    def row(name: str, objective: str) -> list[object]:
        edges, clusters = _inputs(shop, name, objective)
        run = functools.partial(_run, edges, clusters, ours)
        plain, even = measure.take_turns(options.runs, run, lambda: run("--split", "balanced"))
        other = measure.within(
            options.limit, functools.partial(_run_peer, options.wcc, edges, clusters)
        )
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

    measure.print_table(
        "Graph, clustering | Balanced s | Default s | Peer s | Times faster | "
        "Default, times faster | MiB | Peer MiB | Kept, of the peer's | Default kept | "
        "Pieces that pass `check`",
        (row(*each) for each in _clusterings(options)),
    )
    measure.print_spread("Times faster, balanced", ratios, min)


def kept(options: argparse.Namespace, shop: Workshop) -> None:
    """The vertices that each keeps in a sample of the clusters, which the peer can finish."""
    sample = [shop.work / f"sample.{part}.csv" for part in ("edges", "clusters")]

    def row(name: str, objective: str) -> list[object]:
        in_child(write_sample, *_inputs(shop, name, objective), options.sample, sample)
        run = functools.partial(_run, *sample, shop.work / "refined.csv")
        ours = run("--split", "balanced"), run()
        other = measure.within(options.limit, functools.partial(_run_peer, options.wcc, *sample))
        theirs = other.get("kept", [0, 0])[1]
        return [
            f"{name}, {objective}",
            *(f"{count:,}" for count in in_child(count_kept, sample[1])),
            f"{theirs:,}" if theirs else "stopped",
            *(f"{each['kept'][1] / theirs:.1%}" if theirs else "" for each in ours),
        ]

    measure.print_table(
        "Graph, clustering | Clusters | Vertices | The peer keeps | Balanced, of that | Default",
        (row(*each) for each in _clusterings(options)),
    )
