"""What a user waits for: starting, compiling, converting, and the libraries that they run today."""

import argparse
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import Any

from bench import measure
from bench.graphs import Workshop, numbered_edges
from bench.measure import bigkecc, bigkecc_command, in_child, mib, seconds, times


def _wall(command: list[str], **options: Any) -> dict[str, Any]:
    done = measure.run_process(command, **options)
    return {"seconds": done.wall, "peak_rss_bytes": done.peak_bytes}


def startup(options: argparse.Namespace, shop: Workshop) -> None:
    """Whole-process times of `--help` and of a small job, with and without compiled kernels."""
    store, text, table = shop.store("ca-GrQc"), shop.file("ca-GrQc"), shop.work / "components.csv"
    commands = {
        "`--help`": bigkecc_command("--help"),
        "`convert` of ca-GrQc": bigkecc_command("convert", text, "-o", store, "--force"),
        "`kecc -k 10 -o` on its store": bigkecc_command("kecc", store, "-k", 10, "-o", table),
        "`kecc -k 10 -o` on its text": bigkecc_command("kecc", text, "-k", 10, "-o", table),
        "`demo`": bigkecc_command("demo"),
    }

    def rows() -> Iterator[list[object]]:
        for name, command in commands.items():
            with tempfile.TemporaryDirectory() as cache:
                fresh = os.environ | {"BIGKECC_CACHE": cache}
                first = _wall(command, env=fresh)
                (later,) = measure.take_turns(
                    options.runs, lambda c=command, e=fresh: _wall(c, env=e)
                )
            yield [
                name,
                *(
                    cell
                    for run in (first, later)
                    for cell in (seconds(run["seconds"]), mib(run["peak_rss_bytes"]))
                ),
            ]

    measure.print_table("Command | First run s | MiB | Later runs s | MiB", rows())


def convert(options: argparse.Namespace, shop: Workshop) -> None:
    """`convert` of a text file, beside igraph merely reading it; whole processes."""

    def rows() -> Iterator[list[object]]:
        for name in options.graphs or ["rmat-22"]:
            kind, _, scale = name.rpartition("-")
            table, text, store = (shop.work / f"text.{end}" for end in ("tsv", "txt", "zarr"))
            count = bigkecc("generate", kind, "--scale", scale, "-o", table)["rows"]
            with table.open("rb") as source, text.open("wb") as copy:
                source.readline()  # igraph takes no header
                shutil.copyfileobj(source, copy)
            table.unlink()
            reading = [
                sys.executable,
                "-c",
                "import igraph, sys; igraph.Graph.Read_Edgelist(sys.argv[1], False)",
                str(text),
            ]
            converting = bigkecc_command("convert", text, "-o", store, "--force", "--threads")
            theirs, two, one = measure.take_turns(
                options.runs,
                *(
                    lambda c=command: _wall(c)
                    for command in (reading, [*converting, "2"], [*converting, "1"])
                ),
            )
            facts = bigkecc("info", store)
            taken = [seconds(run["seconds"]) for run in (theirs, two, one)]
            peaks = [mib(run["peak_rss_bytes"]) for run in (theirs, two)]
            ratio = times(theirs["seconds"] / two["seconds"])
            yield [
                name,
                f"{count:,}",
                *taken,
                ratio,
                *peaks,
                f"{facts['bytes'] / facts['edges']:.2f}",
            ]
            text.unlink()
            shutil.rmtree(store)

    measure.print_table(
        "Graph | Rows | igraph s | 2 threads s | 1 thread s | Times faster | igraph MiB"
        " | bigkecc MiB | Bytes an edge",
        rows(),
    )


def strings(options: argparse.Namespace, shop: Workshop) -> None:
    """`convert` of text whose ids are strings from the first row, or only in the last."""
    text, store = shop.work / "text.csv", shop.work / "text.zarr"

    def row(name: str) -> list[object]:
        run = bigkecc("convert", text, "-o", store, "--force")
        return [
            name,
            f"{run['rows']:,}",
            seconds(run["seconds"]),
            times(run["rows"] / run["seconds"] / 1e6),
        ]

    def rows() -> Iterator[list[object]]:
        plain = text.with_name("plain.csv")
        bigkecc("generate", "rmat", "--scale", 20, "-o", plain)
        with plain.open("rb") as source, text.open("wb") as copy:
            copy.write(source.readline())
            while lines := b"".join(source.readlines(1 << 22)):
                copy.write(
                    b"user-"
                    + lines[:-1].replace(b",", b",user-").replace(b"\n", b"\nuser-")
                    + b"\n"
                )
        plain.unlink()
        yield row("R-MAT 20 with ids like `user-4711`")
        bigkecc("generate", "rmat", "--scale", 22, "--edge-factor", 24, "-o", text)
        with text.open("a") as more:
            more.write("late,1\n")
        yield row("R-MAT 22, edge factor 24, then one string id")
        text.unlink()
        shutil.rmtree(store)

    measure.print_table("Input | Rows | Seconds | Million rows a second", rows())


def run_library(store: str, job: str) -> list[float]:
    """The seconds of a job in NetworkX or igraph on a loaded graph, and a figure to compare."""
    import igraph
    import networkx as nx

    vertices, edges = numbered_edges(store)
    network = (
        nx.Graph(edges.tolist()) if job.startswith("NetworkX") else igraph.Graph(vertices, edges)
    )
    started = time.perf_counter()
    figure = {
        "NetworkX k_edge_subgraphs": lambda: max(map(len, nx.k_edge_subgraphs(network, 10))),
        "NetworkX core_number": lambda: sum(nx.core_number(network).values()),
        "igraph coreness": lambda: sum(network.coreness()),
        "igraph bridges": lambda: len(network.bridges()),
        "igraph gomory_hu_tree": lambda: sum(network.gomory_hu_tree().es["flow"]),
    }[job]()
    return [time.perf_counter() - started, figure]


LIBRARY_CASES = [
    ("NetworkX k_edge_subgraphs", "ca-GrQc", ["kecc", "-k", 10], "largest"),
    ("NetworkX core_number", "com-dblp", ["core"], "core_number_sum"),
    ("igraph coreness", "com-dblp", ["core"], "core_number_sum"),
    ("igraph bridges", "com-dblp", ["bridges"], "bridges"),
    ("igraph gomory_hu_tree", "ca-GrQc", ["cuttree"], "weight_sum"),
]


def libraries(options: argparse.Namespace, shop: Workshop) -> None:
    """Job times beside NetworkX and igraph; theirs from one run."""

    def rows() -> Iterator[list[object]]:
        for job, name, command, figure in LIBRARY_CASES:
            theirs, answer = in_child(run_library, shop.store(name), job)
            (ours,) = measure.take_turns(
                options.runs, lambda c=command, n=name: bigkecc(*c, shop.store(n))
            )
            measure.require_same(job, ours[figure], answer)
            yield [
                job,
                name,
                seconds(theirs),
                seconds(ours["seconds"]),
                times(theirs / ours["seconds"]),
            ]

    measure.print_table("Library call | Graph | Library s | bigkecc s | Times faster", rows())
