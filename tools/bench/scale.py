"""Graphs of 100 million and a billion edges under a fixed memory budget; one run of each job."""

import argparse
import functools
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench import measure, samples
from bench.graphs import Workshop, convert_generated
from bench.measure import bigkecc, in_child, mib, require_same, seconds, taken, times

_LARGE = [f"{kind}-100M" for kind in ("planted", "lfr", "geometric", "knn", "web")]
_BASE_BYTES = 256 << 20
_VERTEX_BYTES = {"kecc": 32, "hierarchy": 32, "core": 32, "cuttree": 80, "refine": 80}
_BILLION = {"planted-24": (64, [64]), "geometric-25": (32, [40, 39])}
"""The edge factor and the values of k."""
_SMALL_ROWS = 23
"""The power of two that is nearest to ten million."""
_SPILL_BYTES = 24


def budget(options: argparse.Namespace, shop: Workshop) -> None:
    """100 M edges in 256 MiB and 32 or 80 bytes a vertex, against the default budget."""
    answers = [shop.work / f"budget-{number}.parquet" for number in range(2)]
    ratios: dict[str, float] = {}
    shares: dict[str, float] = {}

    def row(name: str, job: str) -> list[object]:
        store, flags = shop.store(name), []
        if job == "kecc":
            flags = ["-k", (options.k or [shop.choice(name).breaking])[0]]
        label = f"`{' '.join(map(str, [job, *flags]))}`"
        if job == "refine":
            flags = ["--clusters", shop.made(name, "runs.parquet", samples.write_clusters)]
        run = functools.partial(bigkecc, job, store, *flags, "--threads", 2, "-o")
        free = run(answers[0])
        size = _BASE_BYTES + _VERTEX_BYTES[job] * bigkecc("info", store)["vertices"]
        cells = [name, label, taken(free), mib(free["peak_rss_bytes"]), mib(size)]
        try:
            bound = run(answers[1], "--memory", size)
        except SystemExit as failure:
            return [*cells, "failed", "", str(failure).strip().splitlines()[-1]]
        if job == "cuttree":  # Trees differ where cuts tie.
            require_same(f"{name}, {label}", bound["weight_sum"], free["weight_sum"])
        else:
            require_same(f"{name}, {label}", in_child(samples.same_tables, *answers), True)
        ratio = ratios[f"{name}, {label}"] = bound["seconds"] / free["seconds"]
        shares[f"{name}, {label}"] = bound["peak_rss_bytes"] / size
        return [*cells, taken(bound), mib(bound["peak_rss_bytes"]), times(ratio)]

    bigkecc("compile")
    measure.print_table(
        "Graph | Job | No limit s | Peak MiB | Budget MiB | In it s | Peak MiB | Times as long",
        (
            row(name, job)
            for name in options.graphs or _LARGE
            for job in options.jobs or _VERTEX_BYTES
        ),
    )
    measure.print_spread("Times as long, over the jobs that finished", ratios, max)
    measure.print_spread("Peak over budget", shares, max)


def _generated(shop: Workshop, kind: str, scale: int, factor: int) -> Path:
    """Its store. That of a planted graph has the known answer beside it."""
    store = shop.work / f"{kind}-{scale}-{factor}.zarr"
    if not store.exists():
        if shutil.disk_usage(shop.work).free < (needed := _SPILL_BYTES * factor << scale):
            raise SystemExit(f"this needs {needed >> 30} GiB of free disk in {shop.work}")
        answer = ("--answer", store.with_suffix(".parquet")) * (kind == "planted")
        making = ("--edge-factor", factor, "--shuffle", *answer)
        convert_generated(kind, scale, store, making=making)
    return store


def billion(options: argparse.Namespace, shop: Workshop) -> None:
    """A billion edges in 2 GiB, or 4 GiB for `cuttree`, with samples of each result confirmed."""
    found, level, saved = (shop.work / name for name in ("a.parquet", "b.parquet", "saved.zarr"))
    jobs = options.jobs or ["kecc", "hierarchy", "refine", "cuttree"]

    def rows(name: str) -> Iterator[list[object]]:
        (kind, scale), (factor, ks) = name.split("-"), _BILLION[name]
        store = _generated(shop, kind, int(scale), factor)
        small = _generated(shop, kind, _SMALL_ROWS + 1 - factor.bit_length(), factor)
        size = sum(path.stat().st_size for path in store.rglob("*"))

        def run(job: str, *flags: object, memory: str = "2GiB") -> dict[str, Any]:
            measure.evict(store)
            return bigkecc(job, store, *flags, "--memory", options.memory or memory)

        def cells(job: str, done: dict[str, Any], confirmed: str, growth: str = "") -> list[object]:
            sets = f"{done['components']:,}" if "components" in done else ""
            peak, read = mib(done["peak_rss_bytes"]), times(done["read_bytes"] / size)
            return [name, f"`{job}`", sets, taken(done), growth, peak, read, confirmed]

        def keccs(table: Path, k: int) -> str:
            if known := store.with_suffix(".parquet").exists():
                same = in_child(samples.same_tables, table, store.with_suffix(".parquet"))
                require_same(f"{name}, its known answer", same, True)
            count = in_child(samples.confirm_keccs, store, table, k)
            return f"{count} sets at k = {k}" + ", and the known answer" * known

        for k in ks * ("kecc" in jobs):
            done = run("kecc", "-k", k, "-o", found)
            command = functools.partial(bigkecc, "kecc", small, "-k", k, "-o", level)
            (few,) = measure.take_turns(3, command)
            growth = done["seconds"] / done["edges"] / (few["seconds"] / few["edges"])
            yield cells(f"kecc -k {k}", done, keccs(found, k), times(growth))
        if "hierarchy" in jobs:
            done = run("hierarchy", "--save", saved, "--force")
            in_child(samples.write_level, saved, ks[-1], level)
            if "kecc" in jobs:
                require_same(f"{name}, a level", in_child(samples.same_tables, found, level), True)
            yield cells("hierarchy", done, keccs(level, ks[-1]))
        if "refine" in jobs:
            in_child(samples.write_clusters, store, level)
            done = run("refine", "--clusters", level, "-o", found)
            yield cells("refine", done, f"{in_child(samples.confirm_pieces, store, found)} pieces")
        if "cuttree" in jobs:
            done = run("cuttree", "--save", saved, "--force", memory="4GiB")
            yield cells("cuttree", done, f"{in_child(samples.confirm_pairs, store, saved)} pairs")

    bigkecc("compile")
    measure.print_table(
        "Graph | Job | Sets | Seconds | An edge, against 8 M | Peak MiB | Stores read | Confirmed",
        (row for name in options.graphs or _BILLION for row in rows(name)),
    )


def rmat(options: argparse.Namespace, shop: Workshop) -> None:
    """R-MAT 26 in 2 GiB, beside another checkout on the same store."""
    theirs = {"cwd": options.baseline, "env": os.environ | {"PYTHONPATH": str(options.baseline)}}

    def row(name: str, job: str) -> list[object]:
        flags = ["-k", (options.k or [10])[0]] * (job == "kecc")
        for each in ({}, theirs):
            bigkecc(job, shop.store("rmat-16"), *flags, **each)
        command = functools.partial(
            bigkecc, job, shop.store(name), *flags, "--memory", options.memory or "2GiB"
        )
        runs = options.runs if job == "kecc" else 1
        before, now = measure.take_turns(runs, functools.partial(command, **theirs), command)
        for figure in before.keys() & {"components", "covered", "max_k", "max_core"}:
            require_same(f"{name}, {figure}", now[figure], before[figure])
        return [
            name,
            f"`{' '.join(map(str, [job, *flags]))}`",
            *(seconds(run["seconds"]) for run in (before, now)),
            times(now["seconds"] / before["seconds"]),
            *(mib(run["peak_rss_bytes"]) for run in (before, now)),
        ]

    measure.print_table(
        "Graph | Job | Baseline s | Now s | Times as long | Baseline MiB | Now MiB",
        (
            row(name, job)
            for name in options.graphs or ["rmat-26"]
            for job in options.jobs or ["kecc", "hierarchy"]
        ),
    )
