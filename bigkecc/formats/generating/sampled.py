"""Graphs whose rows are drawn independently: R-MAT, uniform, and with a power law.

R-MAT follows Chakrabarti, Zhan and Faloutsos (2004) with the Graph500 probabilities, and draws
five levels at once from an alias table (Hübschle-Schneider and Sanders, 2020). The power law is
Chung and Lu's model.
"""

import functools

import numpy as np

from bigkecc.formats.generating.draws import draw, draw_share, scramble
from bigkecc.formats.generating.recipe import Recipe, Rows
from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.kernel import inline, kernel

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
def _rmat(scale: int, key: int, table: Int64Array, units: Int64Array, out: Rows) -> tuple[int, int]:
    words, mask = (scale + 2 * _LEVELS - 1) // (2 * _LEVELS), (1 << scale) - 1
    for row in range(len(units)):
        ends = 0
        for word in range(words):
            bits = draw(key, units[row] * words + word)
            ends = ends << 10 | _five_levels(table, bits) << 5 | _five_levels(table, bits >> 32)
        out.source[row] = scramble(ends >> 32 & mask, scale, key)
        out.target[row] = scramble(ends & mask, scale, key)
    return len(units), len(units)


def rmat(vertices: int, edge_factor: int, key: int) -> Recipe:
    fill = functools.partial(_rmat, vertices.bit_length() - 1, key, _alias_table())
    return Recipe(vertices, vertices * edge_factor, 1, fill, [_rmat])


@inline
def _end(scale: int, key: int, skewed: bool, counter: int) -> int:
    """A uniform vertex, or the cube of a uniform number, which gives degree exponent 2.5."""
    share = draw_share(key, counter)
    return scramble(int((share * share * share if skewed else share) * (1 << scale)), scale, key)


@kernel
def _independent_ends(
    scale: int, total: int, key: int, skewed: bool, units: Int64Array, out: Rows
) -> tuple[int, int]:
    for row in range(len(units)):
        out.source[row] = _end(scale, key, skewed, units[row])
        out.target[row] = _end(scale, key, skewed, total + units[row])
    return len(units), len(units)


def independent_ends(vertices: int, edge_factor: int, key: int, skewed: bool = False) -> Recipe:
    total = vertices * edge_factor
    fill = functools.partial(_independent_ends, vertices.bit_length() - 1, total, key, skewed)
    return Recipe(vertices, total, 1, fill, [_independent_ends])
