"""Kinds of benchmark graph. Each gives weighted rows for about as many edges as are asked for.

Rows may repeat and loop; `write_edges` makes them simple, and shuffles ids and rows.
"""

import functools
import math
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bench.graphs import numbered_edges
from bigkecc.formats.generating.generate import KINDS, stream
from bigkecc.runtime.job import Job

Rows = tuple[Any, Any, Any]
"""Sources, targets and weights."""
Random = np.random.Generator

_ID_BITS, _WEIGHT_BITS = 26, 10


def _joined(*parts: tuple[Any, ...]) -> Any:
    shaped = [np.broadcast_arrays(*part) for part in parts]
    return tuple(
        np.concatenate([each.ravel() for each in column]) for column in zip(*shaped, strict=True)
    )


def _weighed(random: Random, *parts: tuple[Any, Any], low: int = 1, high: int = 100) -> Rows:
    source, target = _joined(*parts)
    return source, target, random.integers(low, high + 1, len(source))


def _lattice(side: int) -> tuple[Any, Any]:
    cells = np.arange(side * side).reshape(side, side)
    return _joined((cells[1:], cells[:-1]), (cells[:, 1:], cells[:, :-1]))


def _groups(sizes: Any, members: int) -> tuple[Any, Any]:
    """For each member of groups that lie side by side: its group's first member, and its size."""
    sizes = sizes[: np.searchsorted(np.cumsum(sizes), members) + 1]
    sizes[-1] -= sizes.sum() - members
    return np.repeat(np.cumsum(sizes) - sizes, sizes), np.repeat(sizes, sizes)


def _generated(kind: str, factor: int, edges_each: float, edges: int, random: Random) -> Rows:
    """A kind of `bigkecc generate`, on any number of vertices."""
    key = int(random.integers(1 << 62))
    source = stream(KINDS[kind](round(edges / edges_each), factor, key), kind, key, False, True)
    return _joined(*((each.source, each.target, each.capacity) for each in source.batches(Job())))


def roads(edges: int, random: Random) -> Rows:
    """A planar lattice of junctions that lacks a quarter of its roads, each a chain of segments."""
    start, end = _lattice(round(math.sqrt(edges / 6)))
    junctions, kept = start.max() + 1, random.random(len(start)) < 0.75
    start, end = start[kept], end[kept]
    # Half the roads are one segment long, and the others seven on average.
    segments = np.where(random.random(len(start)) < 0.5, 1, random.geometric(1 / 7, len(start)))
    last = np.cumsum(segments) - 1
    target = junctions + np.arange(last[-1] + 1)
    source = target - 1
    source[last - segments + 1], target[last] = start, end
    lanes = np.repeat(random.choice([1, 1, 1, 2, 2, 4], len(start)), segments)
    return source, target, lanes * random.integers(15, 26, len(lanes))


def pixels(edges: int, random: Random) -> Rows:
    """Each pixel with its four neighbours, by similarity, in a noisy image of patches."""
    side = round(math.sqrt(edges / 2))
    image = random.normal(0, 0.5, (side, side))
    for patch in (7, 23, 101):
        shades, at = random.normal(0, 1, (side // patch + 1,) * 2), np.arange(side) // patch
        image += shades[at][:, at]
    source, target = _lattice(side)
    contrast = image.ravel()[source] - image.ravel()[target]
    return source, target, 1 + (99 * np.exp(-(contrast**2) / 2)).astype(np.int64)


def cliques(edges: int, random: Random) -> Rows:
    """A ring of 5-cliques, each with two edges to the next."""
    first = np.arange(edges // 12)[:, None] * 5
    inside, ends = np.triu_indices(5, 1), first + np.arange(2)
    return _weighed(
        random, (first + inside[0], first + inside[1]), (ends, (ends + 7) % (5 * len(first)))
    )


def chain(edges: int, random: Random) -> Rows:
    """6-cliques with three edges to the next and one to the last: they peel off one by one."""
    first = np.arange(edges // 19)[:, None] * 6
    inside, ends = np.triu_indices(6, 1), first[:-1] + np.arange(3)
    clique = first + inside[0], first + inside[1]
    return _weighed(random, clique, (ends, ends + 9), (first[:-2] + 3, first[-1] + 5))


def band(edges: int, random: Random) -> Rows:
    """A ring in which i is joined to i + 1 and i + 2."""
    ring = np.arange(edges // 2)
    return _weighed(random, (ring, np.roll(ring, 1)), (ring, np.roll(ring, 2)))


def cycle(edges: int, random: Random) -> Rows:
    """No edge weighs as much as any two, so no edge alone decides a cut."""
    ring = np.arange(edges)
    return _weighed(random, (ring, np.roll(ring, 1)), low=500, high=999)


def ladder(edges: int, random: Random) -> Rows:
    """Two cycles with rungs between them, weighted as `cycle` is."""
    rails = np.arange(edges // 3 * 2).reshape(2, -1)
    return _weighed(random, (rails, np.roll(rails, 1, 1)), tuple(rails), low=500, high=999)


def matches(edges: int, random: Random) -> Rows:
    """Linked records: strong matches within an entity, weak ones to records that sort nearby."""
    first, size = _groups(np.minimum(random.zipf(2, edges // 4) + 1, 200), round(edges / 3.65))
    record = np.repeat(np.arange(len(first)), np.minimum(size - 1, 6))
    same = first[record] + random.integers(size[record])
    confused = random.integers(len(first), size=len(first) // 2)
    other = (confused + random.geometric(1 / 300, len(confused))) % len(first)
    return _joined(
        _weighed(random, (record, same), low=50), _weighed(random, (confused, other), high=60)
    )


def web(edges: int, random: Random) -> Rows:
    """Sites of very unequal size. Pages link to their site's top, to the next pages, or out."""
    pages = round(edges / 6.6)
    sizes = np.minimum(8 * (1 + random.pareto(1.1, pages // 8 + 1)), 20_000).astype(np.int64)
    first, size = _groups(sizes, pages)
    # The pages of one site share a template, and so have about as many links.
    usual = np.minimum(random.lognormal(1.7, 1, len(first)), 60)[first]
    page = np.repeat(np.arange(len(first)), 1 + random.poisson(usual))
    target, kind = first[page], random.random(len(page), np.float32)
    top, near, out = kind < 0.5, (kind >= 0.5) & (kind < 0.97), kind >= 0.97
    target[top] += (random.random(top.sum()) ** 4 * size[page[top]]).astype(np.int64)
    ahead = page[near] - target[near] + random.geometric(1 / 8, near.sum())
    target[near] += ahead % size[page[near]]
    target[out] = first[(random.random(out.sum()) ** 3 * len(first)).astype(np.int64)]
    return page, target, random.integers(1, 101, len(page))


def copies(store: str, edges: int, random: Random) -> Rows:
    """Copies of a graph, each with four edges to earlier ones, between ends of random edges."""
    vertices, pairs = numbered_edges(store)
    offsets = np.arange(max(1, round(edges / len(pairs))))[:, None] * vertices
    later = np.repeat(np.arange(1, len(offsets)), 4)
    links = [
        copy * vertices + random.choice(pairs.ravel(), len(later))
        for copy in (later, random.integers(later))
    ]
    return _weighed(random, (offsets + pairs[:, 0], offsets + pairs[:, 1]), tuple(links))


BUILDERS = {
    "geometric": functools.partial(_generated, "geometric", 8, 8),
    "knn": functools.partial(_generated, "knn", 15, 8.3),
    "mesh": functools.partial(_generated, "mesh", 7, 6.85),
    "lfr": functools.partial(_generated, "lfr", 8, 7.5),
    "planted": functools.partial(_generated, "planted", 16, 15.8),
    **{
        build.__name__: build
        for build in (roads, pixels, cliques, chain, band, cycle, ladder, matches, web)
    },
}


def write_edges(kind: str, edges: int, weighted: bool, path: str) -> None:
    """`kind` is one of the `BUILDERS`, or a store to copy. Weights change nothing else."""
    random = np.random.default_rng(0)
    build = BUILDERS.get(kind) or functools.partial(copies, kind)
    source, target, weight = build(edges, random)
    vertices = int(max(source.max(), target.max())) + 1
    if vertices > 1 << _ID_BITS:
        raise SystemExit(f"{kind}: too many vertices to build in memory")
    # One word a row, so that sorting and shuffling work in place.
    rows = (np.minimum(source, target) << _ID_BITS | np.maximum(source, target)) << _WEIGHT_BITS
    rows = (rows | weight)[source != target]
    del source, target, weight
    rows.sort()
    rows = rows[np.r_[True, (rows[1:] ^ rows[:-1]) >> _WEIGHT_BITS != 0]]
    random.shuffle(rows)
    ids = random.permutation(vertices).astype(np.int32)
    columns = {
        "source": ids[rows >> _ID_BITS + _WEIGHT_BITS],
        "target": ids[rows >> _WEIGHT_BITS & (1 << _ID_BITS) - 1],
    }
    if weighted:
        columns["weight"] = (rows & (1 << _WEIGHT_BITS) - 1).astype(np.int32)
    pq.write_table(pa.table(columns), path, use_dictionary=False)
