"""How soon a job says that its budget may be too small, and whether the one it names works."""

import argparse
import re
import subprocess
import time

from bench import measure
from bench.graphs import Workshop
from bench.measure import bigkecc, bigkecc_command, mib, seconds

_HARD = [
    ("band-10M", "mincut --all"),
    ("ladder-10M", "mincut --balanced"),
    ("geometric-10M", "kvcc -k 4"),
    ("ladder-10M", "kecc -k 3"),
    ("ladder-10M", "hierarchy"),
    ("roads-10M", "classes -k 4"),
    ("cliques-10M", "cuttree"),
    ("mesh-10M", "refine"),
]
_NAMED = re.compile(r"--memory (\d+)MiB would do(?: \((\d+)MiB may be enough)?")


def _watch(*arguments: object) -> tuple[list[tuple[float, re.Match[str]]], bool]:
    """Each budget that a command names, with the seconds since its start; and if it failed."""
    started = time.perf_counter()
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(bigkecc_command(*arguments), text=True, **streams) as child:
        found = ((time.perf_counter() - started, _NAMED.search(line)) for line in child.stderr)
        named = [(moment, match) for moment, match in found if match]
    return named, child.returncode != 0


def refusals(options: argparse.Namespace, shop: Workshop) -> None:
    """Jobs on graphs that are hard for them, in the least budget and in the one they then name."""

    def row(name: str, job: str) -> list[object]:
        command = *job.split(), shop.store(name), "--memory"
        least = _watch(*command, "1MiB")[0][0][1][2]
        named, is_refused = _watch(*command, f"{least}MiB")
        ample = named[-1][1][1]
        done = bigkecc(*command, f"{ample}MiB")
        return [
            *(name, f"`{job}`", f"{int(least):,}", seconds(named[0][0])),
            seconds(named[-1][0]) if is_refused else "it fits",
            *(f"{int(ample):,}", seconds(done["wall"]), mib(done["peak_rss_bytes"])),
        ]

    bigkecc("compile")
    measure.print_table(
        "Graph | Job | Least MiB | Warned at s | Refused at s | Named MiB | In it s | Peak MiB",
        (row(name, job) for name, job in _HARD if job.split()[0] in (options.jobs or job)),
    )
