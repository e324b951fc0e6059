"""What a user waits for: starting, compiling, converting, and whole jobs from a text file."""

import argparse
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

from bench import measure
from bench.graphs import Workshop, write_pairs
from bench.measure import bigkecc, bigkecc_command, mib, seconds, times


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


WHOLE_JOBS = ["kecc -k 10", "hierarchy", "cuttree", "kvcc -k 10"]


def whole(options: argparse.Namespace, shop: Workshop) -> None:
    """Whole processes, from a text file to a CSV file of the answer."""

    def row(name: str) -> list[object]:
        text, answer = shop.made(name, "tsv", write_pairs), shop.work / "answer.csv"
        commands = (bigkecc_command(*job.split(), text, "-o", answer) for job in WHOLE_JOBS)
        runs = measure.take_turns(options.runs, *(lambda c=c: _wall(c) for c in commands))
        return [name, *(seconds(run["seconds"]) for run in runs)]

    header = " | ".join(["Graph", *(f"`{job}` s" for job in WHOLE_JOBS)])
    measure.print_table(header, map(row, options.graphs or ["com-dblp", "cnr-2000", "rmat-20"]))
