"""`kecc` and `hierarchy` beside ECo-Decompose."""

import argparse
import functools
import hashlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from bench import measure
from bench.graphs import Workshop, write_eco
from bench.measure import bigkecc, in_child, mib, seconds, times

GRAPHS = [
    *("soc-Slashdot", "ego-Twitter", "com-dblp", "cnr-2000"),
    *("random-18", "ssca-18", "planted-18", "rmat-20", "rmat-22"),
]
HEADER = "ECo s | 2 threads s | 1 thread s | Times faster | ECo MiB | bigkecc MiB"


def run_eco(binary: Path, directory: Path, *arguments: object) -> dict[str, Any]:
    done = measure.run_process([binary, "-g", directory, *arguments])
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


def _contest(
    options: argparse.Namespace,
    directory: Path,
    theirs: list[object],
    ours: list[object],
    first: dict[str, Any],
) -> tuple[float, list[str]]:
    """`first` is the run that wrote ECo's answer. If that was long, its writing hardly counts."""
    ours = [*ours, *(["--memory", options.memory] if options.memory else [])]
    eco, two, one = measure.take_turns(
        options.runs,
        measure.once_if_long(first, functools.partial(run_eco, options.eco, directory, *theirs)),
        functools.partial(bigkecc, *ours, "--threads", 2),
        functools.partial(bigkecc, *ours, "--threads", 1),
    )
    ratio = eco["seconds"] / two["seconds"]
    peaks = [mib(run["peak_rss_bytes"]) for run in (eco, two)]
    return ratio, [*(seconds(run["seconds"]) for run in (eco, two, one)), times(ratio), *peaks]


def kecc(options: argparse.Namespace, shop: Workshop) -> None:
    """One k at a time, beside `eco_decompose -a kecc-space`."""
    real, answer = [], shop.work / "answer.txt"

    def rows() -> Iterator[list[object]]:
        for name in options.graphs or GRAPHS:
            store, directory = shop.store(name), shop.made(name, "eco", write_eco)
            for k in options.k or ((10, 16, 20) if name.endswith("-18") else (3, 10, 40)):
                answer.unlink(missing_ok=True)
                first = run_eco(options.eco, directory, "-a", "kecc-space", "-k", k, "-o", answer)
                measure.require_same(f"{name} at k={k}", *in_child(kecc_digests, store, k, answer))
                ratio, cells = _contest(
                    options,
                    directory,
                    ["-a", "kecc-space", "-k", k],
                    ["kecc", store, "-k", k],
                    first,
                )
                real.extend([ratio] if shop.file(name) else [])
                yield [name, k, *cells]

    measure.print_table(f"Graph | k | {HEADER}", rows())
    measure.print_mean("over the real graphs", real)


def hierarchy(options: argparse.Namespace, shop: Workshop) -> None:
    """All k, beside `eco_decompose -a eco-decompose-dcs`."""
    real, answer = [], shop.work / "answer.txt"

    def rows() -> Iterator[list[object]]:
        for name in options.graphs or GRAPHS:
            store, directory = shop.store(name), shop.made(name, "eco", write_eco)
            first = run_eco(options.eco, directory, "-a", "eco-decompose-dcs", "-o", answer)
            measure.require_same(name, *in_child(hierarchy_digests, store, answer))
            ratio, cells = _contest(
                options, directory, ["-a", "eco-decompose-dcs"], ["hierarchy", store], first
            )
            real.extend([ratio] if shop.file(name) else [])
            yield [name, *cells]

    measure.print_table(f"Graph | {HEADER}", rows())
    measure.print_mean("over the real graphs", real)
