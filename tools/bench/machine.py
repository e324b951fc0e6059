"""How near the streaming passes come to the memory's speed, and how fast a job stops."""

import argparse
import contextlib
import functools
import signal
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from bench import measure
from bench.graphs import Workshop
from bench.measure import bigkecc, bigkecc_command, in_child, seconds

# A command, and its phase that passes over all lists.
PASSES = [
    ("core", "degrees", "checksums and degrees"),
    ("cuttree", "order", "strengths"),
    ("kecc -k 3", "absorb", "absorbing, k = 3"),
    ("kecc -k 1", "connect", "connected components"),
    ("bridges", "blocks", "bridges"),
    ("core", "cores", "core numbers"),
]
STOPPED_JOBS = ["kecc -k 10", "core", "bridges", "hierarchy", "cuttree", "kvcc -k 10", "verify"]
_DELAYS = ((signal.SIGINT, 2.5), (signal.SIGTERM, 5), (signal.SIGINT, 10))


def read_bandwidth(threads: int) -> float:
    """Bytes a second at which these threads read 2 GiB that are in memory; the best of five."""
    import numpy as np

    words, taken = np.ones(1 << 28, np.int64), []
    with ThreadPoolExecutor(threads) as pool:
        for _ in range(5):
            started = time.perf_counter()
            list(pool.map(np.max, np.array_split(words, threads)))
            taken.append(time.perf_counter() - started)
    return words.nbytes / min(taken)


def streaming(options: argparse.Namespace, shop: Workshop) -> None:
    """Each pass over the stored lists, as a share of the measured memory bandwidth."""
    store = shop.store((options.graphs or ["rmat-22"])[0])
    size = sum(file.stat().st_size for file in (store / "adjacency").rglob("*") if file.is_file())
    limit = {threads: in_child(read_bandwidth, threads) for threads in (1, 2)}

    @functools.cache
    def run(job: str, threads: int) -> dict[str, Any]:
        command = functools.partial(bigkecc, *job.split(), store, "--threads", threads)
        return measure.take_turns(options.runs, command)[0]

    def rows() -> Iterator[list[object]]:
        yield ["NumPy's `max`", *(cell for t in limit for cell in (seconds(limit[t] / 1e9), 100))]
        for job, phase, name in PASSES:
            rates = {threads: size / run(job, threads)["phases"][phase] for threads in limit}
            shares = [(seconds(rates[t] / 1e9), f"{100 * rates[t] / limit[t]:.1f}") for t in limit]
            yield [name, *shares[0], *shares[1]]

    measure.print_table("Pass | 1 thread GB/s | % | 2 threads GB/s | %", rows())


def _seconds_to_stop(command: list[str], number: int, delay: float, **options: object) -> str:
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options
    ) as child:
        with contextlib.suppress(subprocess.TimeoutExpired):
            measure.require_same("the exit status", child.wait(delay), 0)
            return "done"
        started = time.perf_counter()
        child.send_signal(number)
        if child.wait() == 0:
            return "done"
        measure.require_same("the exit status", child.returncode, 130)
        return f"{time.perf_counter() - started:.2f}"


def interrupts(options: argparse.Namespace, shop: Workshop) -> None:
    """Seconds from a signal to the end of the process, on a billion edges."""
    name = (options.graphs or ["rmat-26"])[0]
    store, (kind, _, scale) = shop.store(name), name.rpartition("-")
    budget = ["--memory", options.memory or "4GiB"]

    def stop_conversion(number: int, delay: float) -> str:
        source = bigkecc_command("generate", kind, "--scale", scale, "-o", "-", "--quiet")
        command = bigkecc_command("convert", "-", "-o", shop.work / "stopped.zarr", *budget)
        with subprocess.Popen(source, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as rows:
            return _seconds_to_stop(command, number, delay, stdin=rows.stdout)

    def rows() -> Iterator[list[object]]:
        yield ["`convert`", *(stop_conversion(*when) for when in _DELAYS)]
        for job in STOPPED_JOBS:
            command = bigkecc_command(*job.split(), store, *budget)
            yield [f"`{job}`", *(_seconds_to_stop(command, *when) for when in _DELAYS)]

    header = ["Job", *(f"{number.name} after {delay:g} s" for number, delay in _DELAYS)]
    measure.print_table(" | ".join(header), rows())
