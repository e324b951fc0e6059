"""Synthetic graphs, streamed in constant memory. The rows depend on the arguments only.

R-MAT follows Chakrabarti, Zhan and Faloutsos (2004) with the Graph500 probabilities, and draws
five levels at once from an alias table (Hübschle-Schneider and Sanders, 2020). The power law is
Chung and Lu's model, and SSCA is after Bader and Madduri's SSCA#2: cliques with links between.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bigkecc.formats.batch import EdgeBatch, EdgeSource
from bigkecc.formats.generating import planted
from bigkecc.formats.generating.draws import draw, draw_below, make_key, scramble
from bigkecc.formats.tables.columns import BATCH_ROWS
from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.intrinsics import shift_right
from bigkecc.runtime.job import Job, whole_number
from bigkecc.runtime.kernel import inline, kernel

KINDS = ("rmat", "random", "powerlaw", "ssca", "planted", "grid")
MAX_SCALE = 30
MAX_EDGE_FACTOR = 1 << 14

_QUADRANTS = (0.57, 0.19, 0.19, 0.05)
_LEVELS, _OUTCOMES, _COIN_BITS = 5, 1 << 10, 22


@functools.cache
def _alias_table() -> Int64Array:
    """For each slot: a coin's threshold, then the source and target bits of its two outcomes."""
    outcomes = [(1.0 * _OUTCOMES, 0)]
    for _ in range(_LEVELS):
        outcomes = [
            (share * chance, bits << 1 | (quadrant >> 1) << 32 | quadrant & 1)
            for share, bits in outcomes
            for quadrant, chance in enumerate(_QUADRANTS)
        ]
    shares = [share for share, _ in outcomes]
    table = np.array([(1 << _COIN_BITS, bits, bits, 0) for _, bits in outcomes], np.int64)
    light = [slot for slot, share in enumerate(shares) if share < 1]
    heavy = [slot for slot, share in enumerate(shares) if share >= 1]
    while light and heavy:
        slot, donor = light.pop(), heavy[-1]
        table[slot, 0], table[slot, 2] = round(shares[slot] * (1 << _COIN_BITS)), table[donor, 1]
        shares[donor] -= 1 - shares[slot]
        if shares[donor] < 1:
            light.append(heavy.pop())
    return table.ravel()


@inline
def _five_levels(table: Int64Array, bits: int) -> int:
    slot = (bits & (_OUTCOMES - 1)) * 4
    return table[slot + 1 + ((bits >> 10 & ((1 << _COIN_BITS) - 1)) >= table[slot])]


@kernel
def _rmat(
    first: int, scale: int, key: int, table: Int64Array, source: Int64Array, target: Int64Array
) -> None:
    words, mask = (scale + 2 * _LEVELS - 1) // (2 * _LEVELS), (1 << scale) - 1
    for row in range(len(source)):
        ends = 0
        for word in range(words):
            bits = draw(key, (first + row) * words + word)
            ends = ends << 10 | _five_levels(table, bits) << 5 | _five_levels(table, bits >> 32)
        source[row] = scramble(ends >> 32 & mask, scale, key)
        target[row] = scramble(ends & mask, scale, key)


@kernel
def _independent_ends(first: int, scale: int, key: int, skewed: bool, ends: Int64Array) -> None:
    """Uniform vertices, or the cube of a uniform number, which gives degree exponent 2.5."""
    for row in range(len(ends)):
        share = shift_right(draw(key, first + row), 11) / (1 << 53)
        ends[row] = int((share * share * share if skewed else share) * (1 << scale))


@kernel
def _scramble_all(scale: int, key: int, ids: Int64Array) -> None:
    for row in range(len(ids)):
        ids[row] = scramble(ids[row], scale, key)


@kernel
def _ssca(
    place: Int64Array, scale: int, largest: int, key: int, source: Int64Array, target: Int64Array
) -> int:
    """Go on from `place` (a vertex, and the end of its clique); give the rows written."""
    vertex, end, count, rows = place[0], place[1], 1 << scale, 0
    while vertex < count and rows + largest + scale <= len(source):
        if vertex == end:
            end = min(count, vertex + 1 + draw_below(key, vertex * 64, largest))
        for other in range(vertex + 1, end):
            source[rows], target[rows] = vertex, other
            rows += 1
        # Links get half as likely each time their reach doubles.
        reach, step = largest, 1
        while reach < count:
            if draw(key, vertex * 64 + step) & ((4 << step) - 1) == 0:
                other = (end + draw_below(key, vertex * 64 + 32 + step, reach)) % count
                source[rows], target[rows] = vertex, other
                rows += other != vertex
            reach, step = reach * 2, step + 1
        vertex += 1
    place[0], place[1] = vertex, end
    return rows


def _empty(rows: int) -> tuple[Int64Array, Int64Array]:
    return np.empty(rows, np.int64), np.empty(rows, np.int64)


def _sampled(kind: str, scale: int, count: int, key: int) -> Iterator[tuple[EdgeBatch, int]]:
    for first in range(0, count, BATCH_ROWS):
        source, target = _empty(min(BATCH_ROWS, count - first))
        if kind == "rmat":
            _rmat(first, scale, key, _alias_table(), source, target)
        else:
            for ends, offset in (source, 0), (target, count):
                _independent_ends(first + offset, scale, key, kind == "powerlaw", ends)
                _scramble_all(scale, key, ends)
        yield EdgeBatch(source, target), len(source)


def _by_vertex(
    fill: Callable[[Int64Array, Int64Array, Int64Array], int],
    scale: int,
    edge_factor: int,
    key: int,
) -> Iterator[tuple[EdgeBatch, int]]:
    """Batches from a kernel that walks the vertices. Progress is in nominal rows."""
    place = np.zeros(2, np.int64)
    while (before := int(place[0])) < 1 << scale:
        source, target = _empty(BATCH_ROWS)
        rows = fill(place, source, target)
        _scramble_all(scale, key, source[:rows])
        _scramble_all(scale, key, target[:rows])
        yield EdgeBatch(source[:rows], target[:rows]), (int(place[0]) - before) * edge_factor


def _grid(scale: int) -> Iterator[tuple[EdgeBatch, int]]:
    count, width = 1 << scale, 1 << (scale + 1) // 2
    for first in range(0, count, BATCH_ROWS // 2):
        vertices = np.arange(first, min(count, first + BATCH_ROWS // 2), dtype=np.int64)
        left, upper = (
            vertices[(vertices + 1) & (width - 1) != 0],
            vertices[vertices < count - width],
        )
        batch = EdgeBatch(np.concatenate([left, upper]), np.concatenate([left + 1, upper + width]))
        yield batch, len(batch.source)


def _checked(scale: int, edge_factor: int, seed: int) -> tuple[int, int, int]:
    scale, edge_factor = (
        whole_number("scale", scale, 1),
        whole_number("edge factor", edge_factor, 1),
    )
    if scale > MAX_SCALE or edge_factor > MAX_EDGE_FACTOR:
        raise UsageError(
            f"scale is at most {MAX_SCALE} (there are 2^scale vertices), "
            f"and edge factor at most {MAX_EDGE_FACTOR}"
        )
    return scale, edge_factor, whole_number("seed", seed, 0)


def generate_edges(kind: str, scale: int, edge_factor: int = 16, seed: int = 0) -> EdgeSource:
    """A graph of one of the `KINDS` on ids below 2^scale, with about `edge_factor` rows each."""
    if kind not in KINDS:
        raise UsageError(f"the kind of graph must be one of {', '.join(KINDS)}, not {kind!r}")
    scale, edge_factor, seed = _checked(scale, edge_factor, seed)
    key, total = make_key(seed, kind), edge_factor << scale
    if kind == "grid":
        total = (2 << scale) - (1 << scale // 2) - (1 << (scale + 1) // 2)
    plan = planted.plan(scale, edge_factor, key) if kind == "planted" else None

    def fill(place: Int64Array, source: Int64Array, target: Int64Array) -> int:
        if plan is not None:
            return planted.fill(place, plan, source, target)
        return _ssca(place, scale, 3 * edge_factor, key, source, target)

    def batches(job: Job) -> Iterator[EdgeBatch]:
        if kind in ("ssca", "planted"):
            made = _by_vertex(fill, scale, edge_factor, key)
        else:
            made = _grid(scale) if kind == "grid" else _sampled(kind, scale, total, key)
        for batch, work in made:
            job.advance(work)
            yield batch

    kernels: dict[str, list[Any]] = {
        "rmat": [_rmat],
        "ssca": [_ssca, _scramble_all],
        "planted": [planted.fill, _scramble_all],
        "grid": [],
    }
    name = f"{kind} scale={scale} edge_factor={edge_factor} seed={seed}"
    return EdgeSource(
        batches,
        [name],
        total=total,
        expected_rows=total // 2 if kind in ("ssca", "planted") else total,
        working_bytes=12 << 20,
        kernels=kernels.get(kind, [_independent_ends, _scramble_all]),
        fingerprint=name,
    )


def planted_answer(
    scale: int, edge_factor: int = 16, seed: int = 0
) -> Iterator[tuple[Int64Array, Int64Array]]:
    """The kECCs of the planted graph at k = `edge_factor`, as batches of vertices and numbers.

    Communities are numbered, and come, as components do: largest first, ties by smallest id.
    """
    scale, edge_factor, seed = _checked(scale, edge_factor, seed)
    plan = planted.plan(scale, edge_factor, make_key(seed, "planted"))

    def members(community: int) -> Iterator[Int64Array]:
        end = plan.starts[community] + plan.sizes[community]
        for first in range(plan.starts[community], end, BATCH_ROWS):
            ids = np.arange(first, min(end, first + BATCH_ROWS), dtype=np.int64)
            _scramble_all(scale, plan.key, ids)
            yield ids

    def rank(community: int) -> tuple[int, int]:
        return -plan.sizes[community], min(ids.min() for ids in members(community))

    return (
        (ids, np.full(len(ids), number, np.int64))
        for number, community in enumerate(sorted(range(len(plan.sizes)), key=rank))
        for ids in members(community)
    )
