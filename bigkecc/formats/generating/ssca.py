"""Cliques of random sizes with links between them, after Bader and Madduri's SSCA#2."""

from typing import NamedTuple

import numpy as np

from bigkecc.formats.generating.draws import draw, draw_below, scramble
from bigkecc.formats.generating.recipe import Recipe, Rows
from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.kernel import inline, kernel

_MOST_MARKS = 1 << 18


class _Cliques(NamedTuple):
    scale: int
    largest: int
    key: int
    run: int
    marks: Int64Array
    """Where the clique of every `run`-th vertex ends, since each follows from the one before."""


@inline
def _clique_end(cliques: _Cliques, end: int, vertex: int) -> int:
    """The end of the vertex's clique, given that of the same clique or an earlier one."""
    while end <= vertex:
        end += 1 + draw_below(cliques.key, end * 64, cliques.largest)
    return min(end, 1 << cliques.scale)


@kernel
def _mark(cliques: _Cliques) -> None:
    end = 0
    for at in range(len(cliques.marks)):
        end = cliques.marks[at] = _clique_end(cliques, end, at * cliques.run)


@kernel
def _fill(cliques: _Cliques, units: Int64Array, out: Rows) -> tuple[int, int]:
    scale, key, count, end, rows = cliques.scale, cliques.key, 1 << cliques.scale, 0, 0
    for done in range(len(units)):
        if rows + cliques.largest + scale > len(out.source):
            return done, rows
        vertex, first = units[done], rows
        if done == 0 or vertex != units[done - 1] + 1:
            end = cliques.marks[vertex // cliques.run]
        end = _clique_end(cliques, end, vertex)
        for other in range(vertex + 1, end):
            out.target[rows] = other
            rows += 1
        # Links get half as likely each time their reach doubles.
        reach, step = cliques.largest, 1
        while reach < count:
            if draw(key, vertex * 64 + step) & ((4 << step) - 1) == 0:
                out.target[rows] = (end + draw_below(key, vertex * 64 + 32 + step, reach)) % count
                rows += out.target[rows] != vertex
            reach, step = reach * 2, step + 1
        for row in range(first, rows):
            out.source[row] = scramble(vertex, scale, key)
            out.target[row] = scramble(out.target[row], scale, key)
    return len(units), rows


def recipe(vertices: int, edge_factor: int, key: int) -> Recipe:
    run = max(1, vertices // _MOST_MARKS)
    marks = np.zeros(vertices // run, np.int64)
    cliques = _Cliques(vertices.bit_length() - 1, 3 * edge_factor, key, run, marks)

    def fill(units: Int64Array, out: Rows) -> tuple[int, int]:
        if not marks[-1]:
            _mark(cliques)
        return _fill(cliques, units, out)

    return Recipe(vertices, vertices, edge_factor, fill, [_mark, _fill], run=run)
