"""Shapes that make round-based methods quadratic, each at three sizes."""

import argparse
import functools
from collections.abc import Iterator
from typing import Any

from bench import measure
from bench.graphs import Workshop
from bench.measure import bigkecc, in_child, seconds, times

CASES = [
    *(("path", 2), ("path", 3), ("grid", 2), ("grid", 3), ("torus", 4), ("star", 2), ("star", 3)),
    *(("ring of cliques", 4), ("chain of cliques", 5), ("reversed chain of cliques", 5)),
]


def _edges(shape: str, edges: int) -> Any:
    import numpy as np

    def pairs(*blocks: tuple[Any, Any]) -> Any:
        return np.concatenate([np.column_stack(np.broadcast_arrays(u, v)) for u, v in blocks])

    if shape in ("path", "star"):
        every = np.arange(edges)
        return pairs((every if shape == "path" else 0, every + 1))
    if shape in ("grid", "torus"):
        side = int((edges / 2) ** 0.5)
        cells = np.arange(side * side).reshape(side, side)
        cells = np.pad(cells, (0, 1), "wrap") if shape == "torus" else cells
        return pairs(
            (cells[1:].ravel(), cells[:-1].ravel()), (cells[:, 1:].ravel(), cells[:, :-1].ravel())
        )
    size, each = (5, 12) if shape == "ring of cliques" else (6, 19)
    first = np.arange(edges // each) * size
    total = len(first) * size
    inside = [(first + i, first + j) for i in range(size) for j in range(i)]
    if shape == "ring of cliques":
        return pairs(*inside, *((first + j, (first + 7 + j) % total) for j in range(2)))
    # Three edges to the next clique and one to the last: only ever the first can be cut off.
    chain = pairs(
        *inside,
        *((first[:-1] + j, first[:-1] + 9 + j) for j in range(3)),
        (first[:-2] + 3, total - 1),
    )
    return total - chain if shape.startswith("reversed") else chain


def write_shape(shape: str, edges: int, store: str) -> None:
    import bigkecc

    bigkecc.from_edges(_edges(shape, edges), store)


def shapes(options: argparse.Namespace, shop: Workshop) -> None:
    """`kecc` on paths, grids, stars, rings and peeling chains of 10^5 to 10^7 edges."""

    def rows() -> Iterator[list[object]]:
        for shape, k in CASES:
            jobs = []
            for edges in (10**5, 10**6, 10**7):
                store = shop.work / f"{shape.replace(' ', '-')}-{edges}.zarr"
                if not store.exists():
                    in_child(write_shape, shape, edges, store)
                jobs.append(functools.partial(bigkecc, "kecc", store, "-k", k))
            taken = [run["seconds"] for run in measure.take_turns(options.runs, *jobs)]
            yield [
                shape,
                k,
                *map(seconds, taken),
                times(taken[1] / taken[0]),
                times(taken[2] / taken[1]),
            ]

    measure.print_table(
        "Shape | k | 10^5 edges s | 10^6 s | 10^7 s | First step | Second step", rows()
    )
