"""`kecc` and `hierarchy` beside ECo-Decompose."""

import argparse
import functools
import hashlib
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from bench import measure
from bench.graphs import Workshop, suite, write_eco
from bench.measure import bigkecc, in_child, mib, taken, times

HEADER = (
    "ECo s | 2 threads s | 1 thread s | Times faster | On 1 thread | 2 threads over 1 "
    "| ECo MiB | bigkecc MiB"
)
_STEADY_SECONDS = 0.05


def run_eco(
    binary: Path, directory: Path, *arguments: object, limit: float | None = None
) -> dict[str, Any]:
    done = measure.run_process([binary, "-g", directory, *arguments], limit)
    found = re.search(r"excluding I/O: ([\d,]+)", done.output)
    assert found, done.output
    return {"seconds": int(found[1].replace(",", "")) / 1e6, "peak_rss_bytes": done.peak_bytes}


def _digest(components: Iterable[Any]) -> str:
    import numpy as np

    each = (hashlib.sha256(np.sort(np.asarray(ids, np.int64))).digest() for ids in components)
    return hashlib.sha256(b"".join(sorted(each))).hexdigest()


def kecc_digests(store: str, k: int, theirs: str) -> list[str]:
    import numpy as np

    import bigkecc

    graph = bigkecc.open(store)
    ids = graph.vertices
    lines = Path(theirs).read_text().splitlines() if Path(theirs).exists() else []
    listed = (np.array(line.partition(":")[2].split(), np.int64) for line in lines if ":" in line)
    ours = (np.searchsorted(ids, component) for component in bigkecc.kecc(graph, k))
    return [_digest(ours), _digest(each for each in listed if len(each) > 1)]


def hierarchy_digests(store: str, theirs: str) -> list[str]:
    """Of each vertex's connectivity, but for isolated ones, which ECo-Decompose gives 1."""
    import numpy as np

    import bigkecc

    graph = bigkecc.open(store)
    ours = bigkecc.kecc_hierarchy(graph).connectivity(graph.vertices)
    numbers = np.array(Path(theirs).read_text().split(), np.int64)
    node, weight = numbers[2 : 2 + len(ours)], numbers[2 + len(ours) :].reshape(-1, 3)[:, 1]
    found = np.where(node < 0, 0, weight[node])
    return [hashlib.sha256(values[ours > 0]).hexdigest() for values in (ours, found)]


class _Contest:
    """The rows of one table, and what they come to."""

    def __init__(self, options: argparse.Namespace, shop: Workshop) -> None:
        self.options, self.shop = options, shop
        self.runs: dict[str, list[dict[str, Any]]] = {}

    def cells(
        self,
        row: str,
        name: str,
        theirs: list[object],
        ours: list[object],
        digests: Callable[[Path], list[str]],
    ) -> list[str]:
        """ECo's first run writes its answer. If that run is long, the writing hardly counts."""
        options, answer = self.options, self.shop.work / "answer.txt"
        directory = self.shop.made(name, "eco", write_eco)
        peer = functools.partial(run_eco, options.eco, directory, *theirs)
        answer.unlink(missing_ok=True)
        first = measure.within(options.limit, functools.partial(peer, "-o", answer))
        stopped = "stopped" in first
        if not stopped:
            measure.require_same(row, *digests(answer))
        ours = [*ours, *(["--memory", options.memory] if options.memory else [])]
        eco, two, one = self.runs[row] = measure.take_turns(
            options.runs,
            measure.once_if_long(first, peer),
            functools.partial(bigkecc, *ours, "--threads", 2),
            functools.partial(bigkecc, *ours, "--threads", 1),
        )
        return [
            *map(taken, (eco, two, one)),
            *("over " * stopped + times(eco["seconds"] / run["seconds"]) for run in (two, one)),
            times(one["seconds"] / two["seconds"]),
            "" if stopped else mib(eco["peak_rss_bytes"]),
            mib(two["peak_rss_bytes"]),
        ]

    def summarise(self) -> None:
        spent = {row: [run["seconds"] for run in runs] for row, runs in self.runs.items()}
        steady = [row for row in spent if spent[row][0] > _STEADY_SECONDS]
        for label, column in ("Times faster on 2 threads", 1), ("On 1 thread", 2):
            ratios = {row: each[0] / each[column] for row, each in spent.items()}
            measure.print_spread(label, ratios, min, steady)
        print(f"\nThe worst rows are among those that take ECo over {_STEADY_SECONDS} s.")
        gains = {row: one / two for row, (_, two, one) in spent.items() if one > 1}
        measure.print_spread("2 threads over 1, where 1 takes over a second", gains, min)
        if stopped := sum("stopped" in runs[0] for runs in self.runs.values()):
            print(
                f"\nECo was stopped at {self.options.limit:g} s on {stopped} of {len(spent)} rows. "
                "Their answers were not compared, and their ratios count as lower bounds."
            )


def _graphs(options: argparse.Namespace, shop: Workshop) -> list[str]:
    names = options.graphs or [*suite(shop), "rmat-20"]
    if any(name.endswith("-weighted") for name in names):
        raise SystemExit("ECo-Decompose takes no capacities; see the table `capacities`")
    return names


def kecc(options: argparse.Namespace, shop: Workshop) -> None:
    """One k at a time, beside `eco_decompose -a kecc-space`."""
    contest, names = _Contest(options, shop), _graphs(options, shop)

    def rows() -> Iterator[list[object]]:
        for name in names:
            store = shop.store(name)
            for k in options.k or sorted(set(shop.choice(name).ks)):
                row, theirs = f"{name} at k = {k}", ["-a", "kecc-space", "-k", k]
                digests = functools.partial(in_child, kecc_digests, store, k)
                cells = contest.cells(row, name, theirs, ["kecc", store, "-k", k], digests)
                yield [name, k, f"{contest.runs[row][1]['components']:,}", *cells]

    measure.print_table(f"Graph | k | Components | {HEADER}", rows())
    contest.summarise()


def hierarchy(options: argparse.Namespace, shop: Workshop) -> None:
    """All k, beside `eco_decompose -a eco-decompose-dcs`."""
    contest, names = _Contest(options, shop), _graphs(options, shop)

    def rows() -> Iterator[list[object]]:
        for name in names:
            store, theirs = shop.store(name), ["-a", "eco-decompose-dcs"]
            digests = functools.partial(in_child, hierarchy_digests, store)
            yield [name, *contest.cells(name, name, theirs, ["hierarchy", store], digests)]

    measure.print_table(f"Graph | {HEADER}", rows())
    contest.summarise()


def inputs(options: argparse.Namespace, shop: Workshop) -> None:
    """Only make the edge files, and ECo-Decompose's inputs, in the work directory."""

    def rows() -> Iterator[list[object]]:
        for name in options.graphs or suite(shop):
            file, *weights = shop.edges(name)
            yield [name, file, "" if weights else shop.made(name, "eco", write_eco)]

    measure.print_table("Graph | Edges | For ECo", rows())
