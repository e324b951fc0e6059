"""What a user waits for: starting, compiling, converting, and whole jobs from a text file."""

import argparse
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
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


def conversion(options: argparse.Namespace, shop: Workshop) -> None:
    """`convert` of text and of Parquet against another checkout; whole processes."""
    store = shop.work / "conversion.zarr"
    place = {"cwd": options.baseline, "env": os.environ | {"PYTHONPATH": str(options.baseline)}}

    def run(file: Path, **where: Any) -> dict[str, Any]:
        shutil.rmtree(store, ignore_errors=True)
        figures = bigkecc("convert", file, "-o", store, "--threads", 2, **where)
        return figures | {"seconds": figures["wall"]}

    def rows() -> Iterator[list[object]]:
        for name in options.graphs or ["rmat-20"]:
            for suffix in ("tsv", "parquet"):
                file = shop.made(name, f"rows.{suffix}", write_shuffled)
                pair = partial(run, file, **place), partial(run, file)
                measure.take_turns(1, *pair)  # compiles, and fills the page cache
                old, new = measure.take_turns(options.runs, *pair)
                for figure in ("vertices", "edges"):
                    measure.require_same(f"{name}'s {figure}", new[figure], old[figure])
                yield [
                    f"{name}, {suffix}",
                    *(seconds(each["seconds"]) for each in (old, new)),
                    times(new["seconds"] / old["seconds"]),
                    *(mib(each["peak_rss_bytes"]) for each in (old, new)),
                ]
        shutil.rmtree(store)

    measure.print_table("Input | Baseline s | Now s | Ratio | Baseline MiB | Now MiB", rows())


def write_shuffled(store: str, path: str) -> None:
    """A store's edges in a random order, as `.tsv` or `.parquet`."""
    import numpy as np
    import pyarrow.csv
    import pyarrow.parquet

    import bigkecc

    table = bigkecc.open(store).edges().read_all().select(["source", "target"])
    table = table.take(np.random.default_rng(0).permutation(len(table)))
    if path.endswith(".parquet"):
        pyarrow.parquet.write_table(table, path, compression="zstd")
    else:
        layout = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t")
        pyarrow.csv.write_csv(table, path, layout)


def split_rows(file: str, old: str, new: str) -> None:
    """Every hundredth row of a Parquet file goes to `new`, and the others to `old`."""
    import numpy as np
    import pyarrow.parquet as pq

    rows = pq.ParquetFile(file)
    with (
        pq.ParquetWriter(old, rows.schema_arrow, compression="zstd") as most,
        pq.ParquetWriter(new, rows.schema_arrow, compression="zstd") as few,
    ):
        for batch in rows.iter_batches(1_000_000):
            is_new = np.arange(len(batch)) % 100 == 0
            most.write_batch(batch.filter(~is_new))
            few.write_batch(batch.filter(is_new))


def content(store: str) -> list[str]:
    """Digests of a store's ids and edges, which do not depend on how it numbers its vertices."""
    import bigkecc
    from bigkecc.runtime.job import start_job
    from bigkecc.store.digest import graph_record

    graph = bigkecc.open(store)
    with start_job() as job:
        edges = graph_record(graph._store.group, job)["edges"]
    return [hashlib.sha256(ascii(graph.vertices.tolist()).encode()).hexdigest(), edges]


def adding(options: argparse.Namespace, shop: Workshop) -> None:
    """Adding 1 % of the rows to a store of the rest, beside converting all; whole processes."""
    old, new = (shop.work / f"adding-{part}.parquet" for part in ("old", "new"))
    base, grown, fresh = (shop.work / f"adding-{part}.zarr" for part in ("base", "grown", "fresh"))

    def run(store: Path, *arguments: object) -> dict[str, Any]:
        shutil.rmtree(store, ignore_errors=True)
        figures = bigkecc("convert", *arguments, "-o", store)
        return figures | {"seconds": figures["wall"]}

    def row(name: str) -> list[object]:
        file, *flags = shop.edges(name)
        if not str(file).endswith(".parquet"):
            file = shop.made(name, "rows.parquet", write_shuffled)
        measure.in_child(split_rows, file, old, new)
        before = run(base, old, *flags)
        add = partial(run, grown, base, new, *flags)
        add()  # compiles
        anew, added = measure.take_turns(options.runs, partial(run, fresh, old, new, *flags), add)
        measure.require_same(name, *(measure.in_child(content, store) for store in (grown, fresh)))
        for store in (base, grown, fresh):
            shutil.rmtree(store)
        for part in (old, new):
            part.unlink()
        return [
            name,
            f"{before['edges']:,}",
            f"{added['edges'] - before['edges']:,}",
            *(seconds(each["seconds"]) for each in (anew, added)),
            times(added["seconds"] / anew["seconds"]),
        ]

    measure.print_table(
        "Graph | Edges | New edges | Afresh s | Adding s | Ratio",
        map(row, options.graphs or ["rmat-23"]),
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
