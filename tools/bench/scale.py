"""Graphs of up to a billion edges under a fixed memory budget."""

import argparse
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench import measure
from bench.graphs import Workshop, convert_generated
from bench.measure import bigkecc, in_child, mib, seconds

JOBS = ["kecc -k 10", "kecc -k 100", "core", "bridges", "hierarchy", "verify"]
HEADER = "Graph | Edges | Job | Seconds | ns an edge | Process s | Peak MiB | Cold s | MiB read"


def _row(
    name: str, job: str, warm: dict[str, Any], cold: dict[str, Any] | None = None
) -> list[object]:
    each = f"{warm['seconds'] / warm['edges'] * 1e9:.3g}"
    peak = max(run["peak_rss_bytes"] for run in (warm, cold or warm))
    chilled = [seconds(cold["seconds"]), mib(cold["read_bytes"])] if cold else ["", ""]
    return [
        name,
        f"{warm['edges']:,}",
        f"`{job}`",
        seconds(warm["seconds"]),
        each,
        seconds(warm["wall"]),
        mib(peak),
        *chilled,
    ]


def _require_disk(shop: Workshop, rows: int) -> None:
    if shutil.disk_usage(shop.work).free < 24 * rows:
        raise SystemExit(f"this needs {24 * rows >> 30} GiB of free disk in {shop.work}")


def scale(options: argparse.Namespace, shop: Workshop) -> None:
    """Pipe R-MAT graphs into `convert`, then run each job with a cold and a warm page cache."""
    budget = ["--memory", options.memory or "2GiB"]

    def rows() -> Iterator[list[object]]:
        for name in options.graphs or ["rmat-22", "rmat-24", "rmat-26"]:
            kind, _, size = name.rpartition("-")
            _require_disk(shop, 16 << int(size))
            store = shop.work / f"{name}.zarr"
            yield _row(name, "convert", convert_generated(kind, int(size), store, *budget))
            for job in JOBS:
                cold = None
                if job.startswith("kecc"):
                    measure.evict(store)
                    cold = bigkecc(*job.split(), store, *budget)
                runs = options.runs if job.startswith("kecc") else 1
                (warm,) = measure.take_turns(
                    runs, lambda j=job, s=store: bigkecc(*j.split(), s, *budget)
                )
                yield _row(name, job, warm, cold)

    measure.print_table(HEADER, rows())


def same_tables(first: str, second: str) -> bool:
    import pyarrow.parquet as pq

    one, other = (pq.read_table(path).sort_by("vertex") for path in (first, second))
    return bool(one.equals(other))


def planted(options: argparse.Namespace, shop: Workshop) -> None:
    """A planted graph of a billion edges, whose kECCs must equal its known answer."""
    budget, factor = ["--memory", options.memory or "2GiB"], (options.k or [64])[0]
    answer, found = shop.work / "answer.parquet", shop.work / "found.parquet"

    def rows() -> Iterator[list[object]]:
        for name in options.graphs or ["planted-24"]:
            size, store = int(name.rpartition("-")[2]), Path(shop.work / f"{name}-{factor}.zarr")
            _require_disk(shop, factor << size)
            making = ("--edge-factor", factor, "--answer", answer)
            yield _row(
                name, "convert", convert_generated("planted", size, store, *budget, making=making)
            )
            run = bigkecc("kecc", store, "-k", factor, "-o", found, *budget)
            measure.require_same(name, in_child(same_tables, found, answer), True)
            yield _row(f"{name}, {run['components']:,} components", f"kecc -k {factor}", run)
            shutil.rmtree(store)

    measure.print_table(HEADER, rows())
