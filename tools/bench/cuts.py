"""Cut trees: beside the paper's code, with capacities, on more edges, and queried."""

import argparse
import functools
import getpass
import os
import re
import resource
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench import measure
from bench.graphs import Workshop, kinds, write_pairs
from bench.measure import bigkecc, in_child, mib, seconds, taken, times

GRAPHS = ["soc-Slashdot", "ego-Twitter", "com-dblp", "cnr-2000", "rmat-20", "4elt"]
_RING_VERTICES = 25_000
VARIANTS = {
    "A0": "bidirectional,bridges,hubs,adjacent,packing,goal",
    "A1": "bridges,hubs,adjacent,packing,goal",
    "A2": "adjacent,packing,goal",
    "A3": "packing,goal",
    "A4": "goal",
}
_PAIRS = 10_000_000


def _unlimit_stack() -> None:
    resource.setrlimit(resource.RLIMIT_STACK, (resource.getrlimit(resource.RLIMIT_STACK)[1],) * 2)


def _run_peer(binary: Path, pairs: Path, limit: float | None = None) -> dict[str, Any]:
    tree, logs = pairs.with_name("peer.tree"), pairs.with_name("peer-logs")
    logs.mkdir(exist_ok=True)
    done = measure.run_process(
        [binary, "-graph", pairs, f"-cut_tree_output_path={tree}"],
        limit,
        cwd=logs,
        env=os.environ | {"USER": getpass.getuser()},
        preexec_fn=_unlimit_stack,
    )
    found = re.search(r"test_time = ([\d.e+-]+)", done.errors)
    assert found, done.errors
    with tree.open() as rows:
        total = sum(int(row.split()[2]) for row in rows)
    return {"seconds": float(found[1]), "peak_rss_bytes": done.peak_bytes, "weight_sum": total}


def _suite(shop: Workshop) -> list[str]:
    """Every kind at 1 M edges."""
    return [f"{kind}-1M" for kind in kinds(shop)]


def _trees(options: argparse.Namespace, *stores: Path) -> list[dict[str, Any]]:
    """The median run on each store, on two threads."""
    runs = (functools.partial(bigkecc, "cuttree", store, "--threads", 2) for store in stores)
    return measure.take_turns(options.runs, *runs)


def cuttree(options: argparse.Namespace, shop: Workshop) -> None:
    """Building the tree, beside the code of Akiba et al., which is stopped at --limit."""
    ratios, stopped = {}, []

    def rows() -> Iterator[list[object]]:
        real = [name for name in GRAPHS if shop.file(name) or name.startswith("rmat")]
        for name in options.graphs or [*_suite(shop), *real]:
            ours = functools.partial(bigkecc, "cuttree", shop.store(name), "--threads")
            peer = functools.partial(
                _run_peer, options.cut_tree, shop.made(name, "tsv", write_pairs)
            )
            theirs, two, one = measure.take_turns(
                options.runs,
                measure.once_if_long(measure.within(options.limit, peer), peer),
                functools.partial(ours, 2),
                functools.partial(ours, 1),
            )
            if over := "stopped" in theirs:
                stopped.append(name)
            else:
                measure.require_same(name, two["weight_sum"], theirs["weight_sum"])
            ratios[name] = theirs["seconds"] / two["seconds"]
            peaks = "" if over else mib(theirs["peak_rss_bytes"]), mib(two["peak_rss_bytes"])
            ratio = "over " * over + times(ratios[name])
            yield [name, *map(taken, (theirs, two, one)), ratio, *peaks]

    measure.print_table(
        "Graph | Paper s | 2 threads s | 1 thread s | Times faster | Paper MiB | bigkecc MiB",
        rows(),
    )
    measure.print_spread("Times faster", ratios, min)
    if stopped:
        print(
            f"\nThe paper's code was stopped at {options.limit:g} s on {len(stopped)} of "
            f"{len(ratios)} graphs. Its answers were not compared there, and the ratios count as "
            "lower bounds."
        )


def _write_ring(path: Path) -> None:
    size = _RING_VERTICES
    rows = (f"{i} {(i + step) % size} {i + 1}\n" for i in range(size) for step in (1, 2))
    path.write_text("".join(rows))


def treeweights(options: argparse.Namespace, shop: Workshop) -> None:
    """The cut tree with capacities and without, and on a ring whose capacities rise."""
    ratios = {}

    def rows() -> Iterator[list[object]]:
        for name in options.graphs or _suite(shop):
            plain, weighted = _trees(options, shop.store(name), shop.store(f"{name}-weighted"))
            ratios[name] = weighted["seconds"] / plain["seconds"]
            yield [name, taken(plain), taken(weighted), times(ratios[name])]

    measure.print_table("Graph | Without s | With capacities s | Times as long", rows())
    measure.print_spread("Times as long", ratios, max)
    text, store = shop.work / "rising-ring.txt", shop.work / "rising-ring.zarr"
    _write_ring(text)
    bigkecc("convert", text, "--weight", 3, "-o", store, "--force")
    (run,) = _trees(options, store)
    print(
        f"\nA ring of {run['edges']:,} edges, in which i is joined to i + 1 and i + 2 with "
        f"capacity i + 1: {taken(run)} s."
    )


def treegrowth(options: argparse.Namespace, shop: Workshop) -> None:
    """The cut tree of each graph against that of a tenth, scaled to 10 times the edges."""
    ratios = {}

    def rows() -> Iterator[list[object]]:
        for name in options.graphs or _suite(shop):
            if not (sized := re.fullmatch(r"(.+)-(\d+)(0k|M)(-weighted)?", name)):
                raise SystemExit(f"{name}: treegrowth needs a name such as mesh-1M or mesh-500k")
            tenth = f"{sized[1]}-{int(sized[2]) * (100 if sized[3] == 'M' else 1)}k{sized[4] or ''}"
            small, large = _trees(options, shop.store(tenth), shop.store(name))
            each = [run["seconds"] / run["edges"] for run in (small, large)]
            ratios[name] = 10 * each[1] / each[0]
            reads = (times(run["arcs_scanned"] / (2 * run["edges"])) for run in (small, large))
            yield [name, taken(small), taken(large), times(ratios[name]), *reads]

    measure.print_table(
        "Graph | A tenth s | Whole s | Times as long | A tenth, reads an arc | Whole", rows()
    )
    measure.print_spread("Times as long", ratios, max)


def ablation(options: argparse.Namespace, shop: Workshop) -> None:
    """The paper's variants A0 to A5, plain Gusfield and the default; one run each."""
    methods = {"Gusfield": ["gusfield"]} | {
        name: ["paper", "--without", off] for name, off in VARIANTS.items()
    }
    methods |= {"A5": ["paper"], "auto": ["auto"]}

    def rows() -> Iterator[list[object]]:
        for name in options.graphs or ["ca-GrQc", "ca-CondMat", "as-caida"]:
            runs = [
                bigkecc("cuttree", shop.store(name), "--method", *flags)
                for flags in methods.values()
            ]
            for run in runs:
                measure.require_same(name, runs[-1]["weight_sum"], run["weight_sum"])
            yield [name, *(seconds(run["seconds"]) for run in runs)]

    measure.print_table(" | ".join(["Graph", *(f"{name} s" for name in methods)]), rows())


def time_pairs(store: str | None, runs: int) -> float:
    """Nanoseconds a pair, ids in and values out. Without a store, the tree is one long path."""
    import numpy as np

    import bigkecc

    rng = np.random.default_rng(0)
    path = np.column_stack([np.arange(10**6), np.arange(10**6) + 1, rng.integers(1, 10**6, 10**6)])
    graph = bigkecc.open(store) if store else bigkecc.from_edges(path, weight=3)
    tree, ids = bigkecc.cut_tree(graph), graph.vertices
    first = rng.integers(0, len(ids), _PAIRS)
    u, v = ids[first], ids[(first + rng.integers(1, len(ids), _PAIRS)) % len(ids)]
    spent = []
    for _ in range(runs + 1):
        started = time.perf_counter()
        tree.connectivity(u, v)
        spent.append(time.perf_counter() - started)
    return float(np.median(spent[1:])) / _PAIRS * 1e9


def queries(options: argparse.Namespace, shop: Workshop) -> None:
    """Ten million random pairs through `CutTree.connectivity`."""
    stores = {name: shop.store(name) for name in options.graphs or ["com-dblp"]}
    cases = stores | {"a path of a million vertices": None}
    rows = (
        [name, times(in_child(time_pairs, store, options.runs))] for name, store in cases.items()
    )
    measure.print_table("Tree | ns a pair", rows)
