"""Communities after the benchmark of Lancichinetti, Fortunato and Radicchi (2008).

Community sizes follow a power law of exponent 2, degrees one of exponent 3, and a fixed share of
the rows leave their community. The original rewires a whole graph until degrees are exact. Here
each row is drawn alone, as in Chung and Lu's model, so degrees and mixing hold in expectation.
"""

import functools
from typing import NamedTuple

import numpy as np

from bigkecc.formats.generating.draws import draw_below, draw_share
from bigkecc.formats.generating.recipe import Recipe, Rows, last_at_most
from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.kernel import inline, kernel

MIXING = 0.2
_SIZE_STEPS = 40
"""Each size is an eighth above the last, so the largest is about 100 times the smallest."""


class Communities(NamedTuple):
    """From `starts[i]` on lie communities of `sizes[i]` consecutive vertices each."""

    vertices: int
    starts: Int64Array
    sizes: Int64Array
    edge_factor: int
    key: int


@inline
def _community_of(plan: Communities, vertex: int) -> tuple[int, int]:
    """Its first vertex and its size."""
    step = last_at_most(plan.starts, vertex)
    return vertex - (vertex - plan.starts[step]) % plan.sizes[step], plan.sizes[step]


@inline
def _member(key: int, counter: int, size: int) -> int:
    """The square of a uniform number gives degree exponent 3."""
    return int(draw_share(key, counter) ** 2 * size)


@kernel
def _fill(plan: Communities, units: Int64Array, out: Rows) -> tuple[int, int]:
    for row in range(len(units)):
        key, counter = plan.key, 4 * units[row]
        first, size = _community_of(plan, units[row] // plan.edge_factor)
        source = first + _member(key, counter, size)
        if size < plan.vertices and draw_share(key, counter + 1) < MIXING:
            outside = draw_below(key, counter + 2, plan.vertices - size)
            first, size = _community_of(plan, outside + size * (outside >= first))
        target = first + _member(key, counter + 3, size)
        out.source[row] = source
        out.target[row] = target if target != source else first + (target - first + 1) % size
    return len(units), len(units)


def communities_of(vertices: int, edge_factor: int, key: int) -> Communities:
    """Every step in size gets an equal share of the vertices; a last community takes the rest."""
    smallest = size = 8 * edge_factor
    starts, sizes = [0], []
    for step in range(1, _SIZE_STEPS + 1):
        count = ((vertices - smallest) * step // _SIZE_STEPS - starts[-1]) // size
        if count > 0:
            starts.append(starts[-1] + count * size)
            sizes.append(size)
        size += size // 8
    sizes.append(vertices - starts[-1])
    return Communities(vertices, np.array(starts), np.array(sizes), edge_factor, key)


def recipe(vertices: int, edge_factor: int, key: int) -> Recipe:
    fill = functools.partial(_fill, communities_of(vertices, edge_factor, key))
    return Recipe(vertices, vertices * edge_factor, 1, fill, [_fill])
