"""The published kECC methods side by side, and the k-VCC methods beside RIPPLE's authors' code."""

import argparse
import functools
import json
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from bench import measure
from bench.graphs import Workshop, write_pairs
from bench.measure import bigkecc, bigkecc_command, mib, seconds

KECC_METHODS = ["auto", "mas", "merge-split", "random", "random-flat", "mincut", "local"]
KVCC_METHODS = ["exact", "ripple", "ripple-me", "bottom-up"]
KVCC_CASES = {"ca-CondMat": (5, 7, 9), "com-dblp": (7, 9, 11)}


def _within(limit: float, *arguments: object) -> dict[str, float] | None:
    """A command's figures, or None if it is not done in `limit` seconds."""
    try:
        command = bigkecc_command(*arguments, "--json", "--quiet")
        return dict(
            json.loads(
                subprocess.run(command, capture_output=True, check=True, timeout=limit).stdout
            )
        )
    except subprocess.TimeoutExpired:
        return None


def _compile(shop: Workshop, job: str, names: list[str]) -> None:
    for name in names:
        bigkecc(job, shop.store("ssca-6"), "-k", 3, "--method", name)


def methods(options: argparse.Namespace, shop: Workshop) -> None:
    """Each `kecc --method` over k; one run each, of at most --limit seconds."""
    _compile(shop, "kecc", KECC_METHODS)
    table = shop.work / "components.csv"

    def rows() -> Iterator[list[object]]:
        for name in options.graphs or ["ca-CondMat", "musae-git", "com-dblp"]:
            for k in options.k or (3, 10, 20):
                cells, answers = [], set()
                for method in KECC_METHODS:
                    run = _within(
                        options.limit,
                        "kecc",
                        shop.store(name),
                        "-k",
                        k,
                        "--method",
                        method,
                        "-o",
                        table,
                    )
                    cells.append(seconds(run["seconds"]) if run else f"over {options.limit:g}")
                    answers.add(table.read_bytes())
                measure.require_same(f"{name} at k={k}", len(answers), 1)
                yield [name, k, *cells]

    measure.print_table(
        " | ".join(["Graph | k", *(f"`{name}` s" for name in KECC_METHODS)]), rows()
    )


def _run_ripple(binary: Path, pairs: Path, k: int, limit: float) -> str:
    home = pairs.with_name("ripple")
    for folder in ("dataset", "output", "community", "seedgraph"):
        (home / folder).mkdir(parents=True, exist_ok=True)
    shutil.copy(pairs, home / "dataset/graph.txt")
    flags = f"-d graph -k {k} -a BkVCC -s LkVCS+clique+SG -m flow -e ring -t 2"
    try:
        done = subprocess.run(
            [binary, *flags.split()], cwd=home, capture_output=True, text=True, timeout=limit
        )
    except subprocess.TimeoutExpired:
        return f"over {limit:g}"
    found = re.search(r"Total Time: ([\d.]+)", done.stdout)
    return seconds(float(found[1])) if found else "failed"


def kvcc(options: argparse.Namespace, shop: Workshop) -> None:
    """Each `kvcc --method`, and with --ripple the authors' approximation, run once."""
    _compile(shop, "kvcc", KVCC_METHODS)
    budget = ["--memory", options.memory] if options.memory else []

    def rows() -> Iterator[list[object]]:
        for name in options.graphs or KVCC_CASES:
            for k in options.k or KVCC_CASES.get(name, [10]):
                job = ["kvcc", shop.store(name), "-k", k, *budget]
                exact, one = measure.take_turns(
                    options.runs,
                    *(functools.partial(bigkecc, *job, "--threads", count) for count in (2, 1)),
                )
                others = [
                    _within(options.limit, *job, "--method", other) for other in KVCC_METHODS[1:]
                ]
                cells = [
                    seconds(run["seconds"]) if run else f"over {options.limit:g}"
                    for run in (exact, one, *others)
                ]
                theirs = ""
                if options.ripple:
                    theirs = _run_ripple(
                        options.ripple, shop.made(name, "tsv", write_pairs), k, options.limit
                    )
                yield [
                    name,
                    k,
                    f"{exact['components']:,}",
                    *cells,
                    theirs,
                    mib(exact["peak_rss_bytes"]),
                ]

    header = [
        "Graph | k | k-VCCs | `exact` s | `exact`, 1 thread s",
        *(f"`{name}` s" for name in KVCC_METHODS[1:]),
        "Authors' RIPPLE s | `exact` MiB",
    ]
    measure.print_table(" | ".join(header), rows())
