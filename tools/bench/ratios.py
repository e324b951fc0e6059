"""bigkecc against itself: with capacities, on more edges, and as another checkout."""

import argparse
import functools
import os
import re
import shutil
from collections.abc import Iterator
from typing import Any

from bench import measure
from bench.graphs import Workshop, kinds, suite
from bench.measure import bigkecc, in_child, taken, times
from bench.samples import same_tables

_HARD_RINGS = ["cycle-50k", "ladder-190k"]
_WARM_UP = "geometric-20k"
"""Run first where compiling would count against a time limit or as peak memory."""


def _runs(options: argparse.Namespace, *commands: list[object]) -> list[dict[str, Any]]:
    """The median run of each command, on two threads."""
    flags = ["--threads", 2, *(["--memory", options.memory] if options.memory else [])]
    contenders = (functools.partial(bigkecc, *command, *flags) for command in commands)
    return measure.take_turns(options.runs, *contenders)


def _jobs(ks: list[int]) -> list[str]:
    return [*(f"kecc -k {k}" for k in ks), "hierarchy"]


def _print_by_job(label: str, ratios: dict[str, float]) -> None:
    for job in ("kecc", "hierarchy"):
        own = {row: ratio for row, ratio in ratios.items() if f"`{job}" in row}
        measure.print_spread(f"{label}, `{job}`", own, max)


def capacities(options: argparse.Namespace, shop: Workshop) -> None:
    """Each graph with capacities and without, each at its own low, middle and high k."""
    ratios = {}

    def row(name: str, jobs: tuple[str, ...], *commands: list[object]) -> list[object]:
        plain, weighted = _runs(options, *commands)
        ratio = ratios[f"{name}, `{jobs[1]}`"] = weighted["seconds"] / plain["seconds"]
        return [name, f"`{jobs[0]}`", taken(plain), f"`{jobs[1]}`", taken(weighted), times(ratio)]

    def rows() -> Iterator[list[object]]:
        for given in options.graphs or [*suite(shop), *_HARD_RINGS]:
            name = given.removesuffix("-weighted")
            pair = name, f"{name}-weighted"
            yield row(name, ("hierarchy",) * 2, *map(shop.hierarchy, pair))
            chosen = (options.k or shop.choice(each).ks for each in pair)
            for ks in dict.fromkeys(zip(*chosen, strict=True)):
                commands = (["kecc", shop.store(pair[at]), "-k", ks[at]] for at in (0, 1))
                yield row(name, tuple(f"kecc -k {k}" for k in ks), *commands)

    measure.print_table("Graph | Without | s | With capacities | s | Times as long", rows())
    _print_by_job("Times as long", ratios)


def growth(options: argparse.Namespace, shop: Workshop) -> None:
    """Each graph against a tenth of it, at the smaller one's k, scaled to 10 times the edges."""
    ratios = {}

    def rows() -> Iterator[list[object]]:
        for name in options.graphs or [f"{kind}-10M" for kind in kinds(shop)]:
            if not (sized := re.fullmatch(r"(.+)-(\d+)(0k|M)(-weighted)?", name)):
                raise SystemExit(f"{name}: growth needs a name such as mesh-10M or mesh-500k")
            thousands = int(sized[2]) * (100 if sized[3] == "M" else 1)
            size = f"{thousands}k" if thousands % 1000 else f"{thousands // 1000}M"
            tenth = f"{sized[1]}-{size}{sized[4] or ''}"
            for job in _jobs(options.k or sorted(set(shop.choice(tenth).ks))):
                small, large = _runs(
                    options, *([*job.split(), shop.store(each)] for each in (tenth, name))
                )
                each = [run["seconds"] / run["edges"] for run in (small, large)]
                ratio = ratios[f"{name}, `{job}`"] = 10 * each[1] / each[0]
                yield [name, f"`{job}`", taken(small), taken(large), times(ratio)]

    measure.print_table("Graph | Job | A tenth s | Whole s | Times as long", rows())
    _print_by_job("Times as long", ratios)


def baseline(options: argparse.Namespace, shop: Workshop) -> None:
    """`convert` and one `kecc` against another checkout, and both on that checkout's store."""
    place = {"cwd": options.baseline, "env": os.environ | {"PYTHONPATH": str(options.baseline)}}
    ours, theirs = bigkecc, functools.partial(bigkecc, **place)
    old, new = shop.work / "baseline-old.zarr", shop.work / "baseline-new.zarr"
    answers = [shop.work / f"baseline-{number}.parquet" for number in range(3)]
    whole, on_old, stopped = {}, {}, []

    def convert(name: str, runs: int) -> list[dict[str, Any]]:
        command = "convert", *shop.edges(name), "--force", "--threads", 2, "-o"
        pairs = (theirs, old), (ours, new)
        return measure.take_turns(
            runs, *(functools.partial(run, *command, to) for run, to in pairs)
        )

    def solve(k: int) -> list[dict[str, Any]]:
        before, *now = (
            functools.partial(run, "kecc", store, "-k", k, "--threads", 2, "-o", answer)
            for run, store, answer in zip(
                (theirs, ours, ours), (old, new, old), answers, strict=True
            )
        )
        first = measure.within(options.limit, before)
        return measure.take_turns(options.runs, measure.once_if_long(first, before), *now)

    def rows() -> Iterator[list[object]]:
        convert(_WARM_UP, 1)
        theirs("kecc", old, "-k", 10)
        for name in options.graphs or suite(shop):
            made = convert(name, options.runs)
            for k in options.k or sorted(set(shop.choice(name).ks)):
                row, (before, now, mixed) = f"{name} at k = {k}", solve(k)
                under = "under " * ("stopped" in before)
                stopped.extend([row] if under else [])
                for other in answers[2:] if under else answers[::2]:
                    measure.require_same(row, in_child(same_tables, answers[1], other), True)
                total = made[0]["seconds"] + before["seconds"]
                whole[row] = (made[1]["seconds"] + now["seconds"]) / total
                on_old[row] = mixed["seconds"] / before["seconds"]
                spent = map(taken, (made[0], before, made[1], now))
                ratios = [under + times(each[row]) for each in (whole, on_old)]
                yield [name, k, *spent, ratios[0], taken(mixed), ratios[1]]
        for store in (old, new):
            shutil.rmtree(store)

    measure.print_table(
        "Graph | k | Baseline `convert` s | `kecc` s | Our `convert` s | `kecc` s | Times as long "
        "| Our `kecc` on its store s | Times as long",
        rows(),
    )
    measure.print_spread("Times as long, `convert` and `kecc`", whole, max)
    measure.print_spread("Times as long on the baseline's store", on_old, max)
    if stopped:
        print(
            f"\nThe baseline was stopped at {options.limit:g} s on {len(stopped)} of {len(whole)} "
            "rows. Its answers were not compared there, and the ratios count as upper bounds."
        )
