"""Synthetic graphs, streamed in constant memory. The rows depend on the arguments only."""

import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bigkecc.formats.batch import EdgeBatch, EdgeSource
from bigkecc.formats.generating import geometric, knn, lattices, lfr, planted, sampled, ssca
from bigkecc.formats.generating.draws import draw_below, make_key, permute
from bigkecc.formats.generating.recipe import MAX_WEIGHT, Recipe, Rows
from bigkecc.formats.tables.columns import BATCH_ROWS
from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.job import Job, whole_number
from bigkecc.runtime.kernel import kernel

KINDS: dict[str, Callable[[int, int, int], Recipe]] = {
    "rmat": sampled.rmat,
    "random": sampled.independent_ends,
    "powerlaw": functools.partial(sampled.independent_ends, skewed=True),
    "ssca": ssca.recipe,
    "planted": planted.recipe,
    "grid": lattices.grid,
    "geometric": geometric.recipe,
    "knn": knn.recipe,
    "mesh": lattices.mesh,
    "lfr": lfr.recipe,
}
"""Each takes the number of vertices, the edge factor and a key."""
MAX_SCALE = 30
MAX_EDGE_FACTOR = 1 << 14

_SHUFFLED_BATCHES = 4
"""A shuffle takes the units in a random order, then mixes the rows of this many batches."""


@kernel
def _draw_weights(rows: Rows, key: int) -> None:
    for row in range(len(rows.source)):
        u, v = rows.source[row], rows.target[row]
        rows.weight[row] = 1 + draw_below(key, min(u, v) << MAX_SCALE | max(u, v), MAX_WEIGHT)


def _windows(recipe: Recipe, size: int, order: int | None) -> Iterator[tuple[Rows, int]]:
    """Up to about `size` rows at a time, and their number of units. `order` keys a shuffle."""
    first, room = 0, max(size, recipe.rows_each)
    while first < recipe.units:
        units = np.arange(first, min(recipe.units, first + room // recipe.rows_each))
        if order is not None:
            permute(units, recipe.units, recipe.run, order)
        out = Rows(*(np.empty(room, np.int64) for _ in Rows._fields))
        done, count = recipe.fill(units, out)
        if done:
            yield Rows(*(column[:count] for column in out)), done
        else:
            room *= 2
        first += done


def _shuffled(
    columns: Sequence[Int64Array], vertices: int, id_key: int, row_key: int
) -> Iterator[Sequence[Int64Array]]:
    count = len(columns[0])
    for first in range(0, max(count, 1), BATCH_ROWS):
        order = np.arange(first, min(count, first + BATCH_ROWS))
        permute(order, count, 1, row_key)
        batch = [column.take(order) for column in columns]
        for ends in batch[:2]:
            permute(ends, vertices, 1, id_key)
        yield batch


def stream(recipe: Recipe, name: str, key: int, shuffle: bool, weighted: bool) -> EdgeSource:
    """A shuffle only renames and reorders: the graph and its weights stay the same."""
    draws_weights = weighted and not recipe.has_weights
    size, order = BATCH_ROWS, None
    if shuffle:
        size, order = _SHUFFLED_BATCHES * BATCH_ROWS, make_key(key, "units")

    def batches(job: Job) -> Iterator[EdgeBatch]:
        for number, (rows, units) in enumerate(_windows(recipe, size, order)):
            if draws_weights:
                _draw_weights(rows, make_key(key, "weights"))
            job.advance(units * recipe.rows_each)
            keys = make_key(key, "ids"), make_key(key, f"rows {number}")
            columns = rows[: 2 + weighted]
            for batch in _shuffled(columns, recipe.vertices, *keys) if shuffle else [columns]:
                yield EdgeBatch(*batch)

    total = recipe.units * recipe.rows_each
    return EdgeSource(
        batches,
        [name],
        weighted=weighted,
        total=total,
        expected_rows=total // 2,
        working_bytes=64 * size,
        kernels=recipe.kernels + [permute] * shuffle + [_draw_weights] * draws_weights,
        fingerprint=name,
    )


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


def generate_edges(
    kind: str,
    scale: int,
    edge_factor: int = 16,
    seed: int = 0,
    shuffle: bool = False,
    weighted: bool = False,
) -> EdgeSource:
    """A graph of one of the `KINDS` on ids below 2^scale, with about `edge_factor` rows each."""
    if not isinstance(kind, str) or kind not in KINDS:
        raise UsageError(f"the kind of graph must be one of {', '.join(KINDS)}, not {kind!r}")
    scale, edge_factor, seed = _checked(scale, edge_factor, seed)
    key, shuffle, weighted = make_key(seed, kind), bool(shuffle), bool(weighted)
    name = f"{kind} scale={scale} edge_factor={edge_factor} seed={seed}"
    name += " shuffled" * shuffle + " weighted" * weighted
    return stream(KINDS[kind](1 << scale, edge_factor, key), name, key, shuffle, weighted)


def planted_answer(
    scale: int, edge_factor: int = 16, seed: int = 0, shuffle: bool = False
) -> Iterator[tuple[Int64Array, Int64Array]]:
    """The kECCs of the planted graph at k = `edge_factor`, as batches of vertices and numbers.

    Communities are numbered, and come, as components do: largest first, ties by smallest id.
    """
    scale, edge_factor, seed = _checked(scale, edge_factor, seed)
    plan = planted.plan(1 << scale, edge_factor, make_key(seed, "planted"))

    def members(community: int) -> Iterator[Int64Array]:
        end = plan.starts[community] + plan.sizes[community]
        for first in range(plan.starts[community], end, BATCH_ROWS):
            ids = np.empty(min(end - first, BATCH_ROWS), np.int64)
            planted.members(plan, first, ids)
            if shuffle:
                permute(ids, 1 << scale, 1, make_key(plan.key, "ids"))
            yield ids

    def rank(community: int) -> tuple[int, int]:
        return -plan.sizes[community], min(ids.min() for ids in members(community))

    return (
        (ids, np.full(len(ids), number, np.int64))
        for number, community in enumerate(sorted(range(len(plan.sizes)), key=rank))
        for ids in members(community)
    )
