"""The rule that picks values of k from a graph's table of levels."""

import csv
import itertools
from pathlib import Path
from typing import NamedTuple


class Choice(NamedTuple):
    """Rising, and distinct unless the graph has too few levels."""

    ks: list[int]
    breaking: int
    """The one with the most components."""


def choose(table: Path) -> Choice:
    """Three values from 2 up, from a file that `hierarchy --levels` wrote.

    The graph breaks at the k with the most components; among equals, where they come closest to
    half of the vertices at k = 2, then the highest. The others are halfway up to that k, and the
    last k that keeps a tenth of its vertices. If those coincide, the widest gap is halved.
    """
    with table.open() as file:
        rows = [{name: int(cell) for name, cell in row.items()} for row in csv.DictReader(file)]
    rows = [row for row in rows if row["k"] >= 2 and row["components"]]
    if not rows:
        return Choice([2, 2, 2], 2)
    half = rows[0]["vertices"] / 2
    most = max(rows, key=lambda row: (row["components"], -abs(row["vertices"] - half), row["k"]))
    high = max(row["k"] for row in rows if 10 * row["vertices"] >= most["vertices"])
    ks = {(2 + most["k"]) // 2, most["k"], high}
    while len(ks) < min(3, rows[-1]["k"] - 1):
        bounds = [1, *sorted(ks), rows[-1]["k"] + 1]
        low, above = max(itertools.pairwise(bounds), key=lambda gap: gap[1] - gap[0])
        ks.add((low + above) // 2)
    return Choice(sorted([*ks, high, high][:3]), most["k"])
