"""One conversion on one Dask worker and on two."""

import argparse
import contextlib
import filecmp
import functools
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench import measure
from bench.graphs import Workshop
from bench.measure import bigkecc, mib, seconds

HEADER = "Graph | Run on | Seconds | Speed-up | Process s | Speed-up | Largest peak MiB"

CLUSTER = """
import logging
import sys
from distributed import LocalCluster

with LocalCluster(
    n_workers=int(sys.argv[1]),
    threads_per_worker=1,
    host="127.0.0.1",
    dashboard_address=None,
    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    silence_logs=logging.ERROR,
) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


@contextlib.contextmanager
def _cluster(count: int) -> Iterator[str]:
    """The address of a scheduler with `count` one-thread workers. It ends with its input."""
    command = [sys.executable, "-c", CLUSTER, str(count)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as own:
        if not (address := own.stdout.readline().strip()):
            raise SystemExit("the cluster did not start; is the extra `dask` installed?")
        yield address


def _same_files(first: Path, second: Path) -> bool:
    names = [path.relative_to(first) for path in first.rglob("*") if path.is_file()]
    return filecmp.cmpfiles(first, second, names, shallow=False)[0] == names


def _edge_list(name: str, shop: Workshop) -> Path:
    path, (kind, _, scale) = shop.file(name) or shop.work / f"{name}.txt", name.rpartition("-")
    if not path.exists():
        bigkecc("generate", kind, "--scale", scale, "-o", path)
    return path


def _convert(edges: Path, store: Path, *flags: object) -> dict[str, Any]:
    shutil.rmtree(store, ignore_errors=True)
    return bigkecc("convert", edges, "-o", store, *flags)


def _rows(name: str, options: argparse.Namespace, shop: Workshop) -> Iterator[list[object]]:
    budget = ["--memory", options.memory] if options.memory else []
    # Each cluster runs only while it is timed, because even an idle one takes some of a core.
    contenders = {"1 worker": 1, "2 workers": 2, "no Dask, 1 thread": 0}
    stores = {count: shop.work / f"workers-{count}.zarr" for count in contenders.values()}
    edges, warm_up = _edge_list(name, shop), _edge_list("rmat-17", shop)

    def run(count: int) -> dict[str, Any]:
        if not count:
            return _convert(edges, stores[0], "--threads", 1, *budget)
        with _cluster(count) as address:
            _convert(warm_up, stores[count], "--scheduler", address)  # workers load their kernels
            return _convert(edges, stores[count], "--scheduler", address, *budget)

    runs = measure.take_turns(options.runs, *(functools.partial(run, n) for n in stores))
    for count in (1, 2):
        measure.require_same(name, _same_files(stores[0], stores[count]), True)
    for store in stores.values():
        shutil.rmtree(store)
    for label, own in zip(contenders, runs, strict=True):
        timings = [
            cell
            for clock in ("seconds", "wall")
            for cell in (seconds(own[clock]), f"{runs[0][clock] / own[clock]:.2f}")
        ]
        peak = max(own["peak_rss_bytes"], own.get("worker_peak_rss_bytes", 0))
        yield [name, label, *timings, mib(peak)]


def workers(options: argparse.Namespace, shop: Workshop) -> None:
    """Convert a text file on one and on two one-thread Dask workers; the stores must be equal."""
    names = options.graphs or ["rmat-22"]
    measure.print_table(HEADER, (row for name in names for row in _rows(name, options, shop)))
