"""A grid of squares, and a block of tetrahedra.

The block is a lattice of cubes, each cut into six tetrahedra. Every vertex has a random rank, and
every square and cube gets the diagonal through its lowest corner. That is a pulling triangulation,
so neighbouring cubes agree on their shared face. Degrees inside run from 6 to 26, and average 14.
"""

import functools
from typing import NamedTuple

import numpy as np

from bigkecc.formats.generating.draws import draw
from bigkecc.formats.generating.recipe import MAX_WEIGHT, Recipe, Rows
from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.kernel import inline, kernel

_JITTER = 0.4
"""How far a vertex may lie from its lattice point along each axis. Only weights depend on it."""


def grid(vertices: int, _edge_factor: int, _key: int) -> Recipe:
    width = 1 << vertices.bit_length() // 2

    def fill(units: Int64Array, out: Rows) -> tuple[int, int]:
        left, upper = units[(units + 1) & (width - 1) != 0], units[units < vertices - width]
        rows = len(left) + len(upper)
        np.concatenate([left, upper], out=out.source[:rows])
        np.concatenate([left + 1, upper + width], out=out.target[:rows])
        return len(units), rows

    return Recipe(vertices, vertices, 2, fill, [])


class Block(NamedTuple):
    """Vertex x + width * (y + depth * z) is at (x, y, z). A set of axes is three bits."""

    width: int
    depth: int
    height: int
    key: int


@inline
def _corner(block: Block, vertex: int, axes: int) -> int:
    """One step along each of these axes."""
    return vertex + (axes & 1) + block.width * ((axes >> 1 & 1) + block.depth * (axes >> 2))


@inline
def _similarity(block: Block, vertex: int, corner: int, axes: int) -> int:
    one = draw(block.key, _corner(block, vertex, corner))
    other = draw(block.key, _corner(block, vertex, corner ^ axes))
    squared = 0.0
    for axis in range(3):
        jitter = ((one >> 8 * axis & 255) - (other >> 8 * axis & 255)) * (_JITTER / 255)
        apart = (corner >> axis & 1) - ((corner ^ axes) >> axis & 1) + jitter
        squared += apart * apart
    return 1 + int((MAX_WEIGHT - 1) / (1 + squared * squared))


@kernel
def _fill_mesh(block: Block, units: Int64Array, out: Rows) -> tuple[int, int]:
    rows = 0
    for vertex in units:
        line, x = divmod(vertex, block.width)
        z, y = divmod(line, block.depth)
        ahead = (x + 1 < block.width) + 2 * (y + 1 < block.depth) + 4 * (z + 1 < block.height)
        # Each set of axes spans a side, a square or a cube, which gives one edge.
        for axes in range(1, 8):
            if axes & ahead == axes:
                lowest, least, corner = 0, draw(block.key, vertex), axes
                while corner:
                    rank = draw(block.key, _corner(block, vertex, corner))
                    lowest, least = (corner, rank) if rank < least else (lowest, least)
                    corner = (corner - 1) & axes
                out.source[rows] = _corner(block, vertex, lowest)
                out.target[rows] = _corner(block, vertex, lowest ^ axes)
                out.weight[rows] = _similarity(block, vertex, lowest, axes)
                rows += 1
    return len(units), rows


def block_of(vertices: int, key: int) -> Block:
    """A block that is close to a cube, with exactly these vertices if they are a power of two."""
    scale = vertices.bit_length() - 1
    if vertices == 1 << scale:
        return Block(1 << (scale + 2) // 3, 1 << (scale + 1) // 3, 1 << scale // 3, key)
    side = round(vertices ** (1 / 3))
    return Block(side, side, round(vertices / side**2), key)


def mesh(vertices: int, _edge_factor: int, key: int) -> Recipe:
    block = block_of(vertices, key)
    count, fill = block.width * block.depth * block.height, functools.partial(_fill_mesh, block)
    return Recipe(count, count, 7, fill, [_fill_mesh], has_weights=True)
