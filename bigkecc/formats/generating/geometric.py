"""A random geometric graph: uniform points in a square, joined where they lie within a radius.

The square is cut into cells at least one radius wide, and vertices are numbered cell by cell. No
point is kept. A cell's vertices are found by halving the range of cells again and again, with a
keyed binomial draw for how many points fall in the first half.
"""

import functools
import math
from typing import NamedTuple

from bigkecc.formats.generating.draws import draw, draw_share
from bigkecc.formats.generating.recipe import MAX_WEIGHT, Recipe, Rows
from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.intrinsics import shift_right
from bigkecc.runtime.kernel import inline, kernel, subroutine

_EXACT_TRIALS = 32
"""A binomial draw with more trials than this is approximated by a bell curve."""
_RUN = 16
"""Up to this many vertices of one cell share the search for the cells around it."""


class Square(NamedTuple):
    """Lengths are in cells."""

    vertices: int
    side: int
    radius_squared: float
    key: int


@inline
def _binomial(key: int, trials: int, chance: float) -> int:
    if trials <= _EXACT_TRIALS:
        hits = 0
        for trial in range(trials):
            hits += draw_share(key, trial) < chance
        return hits
    # The sum of four uniform numbers has a variance of one third.
    bell = -2.0
    for part in range(4):
        bell += ((key >> 16 * part & 0xFFFF) + 0.5) / 0x10000
    hits = int(trials * chance + bell * math.sqrt(3 * trials * chance * (1 - chance)) + 0.5)
    return max(0, min(trials, hits))


@subroutine
def find_cell(square: Square, cell: int, vertex: int) -> tuple[int, int, int]:
    """A cell, its first vertex and its end. Give the cell or one of its vertices, and -1."""
    low, high, first, end = 0, square.side * square.side, 0, square.vertices
    while high - low > 1:
        middle = (low + high) >> 1
        chance = (middle - low) / (high - low)
        split = first + _binomial(draw(square.key, -middle), end - first, chance)
        if cell >= middle or vertex >= split:
            low, first = middle, split
        else:
            high, end = middle, split
    return low, first, end


@inline
def place_in_cell(square: Square, vertex: int) -> tuple[float, float]:
    bits = draw(square.key, vertex)
    return (bits & 0xFFFFFFFF) / (1 << 32), shift_right(bits, 32) / (1 << 32)


@kernel
def _fill(square: Square, units: Int64Array, out: Rows) -> tuple[int, int]:
    done, rows, side, per_area = 0, 0, square.side, MAX_WEIGHT / square.radius_squared
    while done < len(units):
        vertex, before = units[done], rows
        cell, first, end = find_cell(square, -1, vertex)
        run, longest = 1, min(_RUN, end - vertex, len(units) - done)
        while run < longest and units[done + run] == vertex + run:
            run += 1
        # The cell itself, the next one, and the three above: each pair of cells is met once.
        for near in range(1, 6):
            right, up = near % 3 - 1, near // 3
            if not (0 <= cell % side + right < side and cell // side + up < side):
                continue
            if near > 1:
                _, first, end = find_cell(square, cell + up * side + right, -1)
            for source in range(vertex, vertex + run):
                if rows + end - first > len(out.source):
                    return done, before
                x, y = place_in_cell(square, source)
                for target in range(max(first, source + 1), end):
                    other_x, other_y = place_in_cell(square, target)
                    squared = (other_x + right - x) ** 2 + (other_y + up - y) ** 2
                    out.source[rows], out.target[rows] = source, target
                    out.weight[rows] = max(1, MAX_WEIGHT - int(squared * per_area))
                    rows += squared < square.radius_squared
        done += run
    return done, rows


def square_of(vertices: int, edge_factor: int, key: int) -> Square:
    """A disc of the radius holds 2 * `edge_factor` points on average."""
    radius_squared = 2 * edge_factor / (math.pi * vertices)
    side = max(1, math.isqrt(int(1 / radius_squared)))
    return Square(vertices, side, radius_squared * side * side, key)


def recipe(vertices: int, edge_factor: int, key: int) -> Recipe:
    fill = functools.partial(_fill, square_of(vertices, edge_factor, key))
    return Recipe(vertices, vertices, edge_factor, fill, [_fill], has_weights=True, run=_RUN)
