"""A graph whose kECCs are known by construction.

The vertices lie in a row of *units*: communities, each followed by some single fringe vertices.

- A community is a ring in which each vertex is joined to the next ceil(k/2), which is
  k-edge-connected (Harary, 1962), plus random chords.
- Each unit sends at most k - 1 edges to the units before it. So in any set that spans several
  units, fewer than k edges hold the part in the last unit, and the set is no kECC.

Hence the kECCs are exactly the communities, while for k > 1 the k-core joins them up.
"""

import functools
from typing import NamedTuple

import numpy as np

from bigkecc.formats.generating.draws import draw_below, make_key, scramble
from bigkecc.formats.generating.recipe import Recipe, Rows, last_at_most
from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.intrinsics import bit_length
from bigkecc.runtime.kernel import kernel

_MOST_COMMUNITIES = 8192
_FRINGE_SHARE = 16


class Plan(NamedTuple):
    """Community c is `sizes[c]` vertices from `starts[c]`; its fringe runs to `starts[c + 1]`."""

    starts: Int64Array
    sizes: Int64Array
    k: int
    key: int


def plan(vertices: int, k: int, key: int) -> Plan:
    """Cut n vertices into about the root of n communities, many small and a few large."""
    scale, least = vertices.bit_length() - 1, 2 * ((k + 1) // 2) + 1
    if vertices < least:
        raise UsageError(
            f"a planted community needs {least} vertices at edge factor {k}; "
            "raise the scale or lower the edge factor"
        )
    count = max(1, min(1 << scale // 2, _MOST_COMMUNITIES, vertices // (2 * least)))
    shares = np.array(
        [(1 << 20) // (16 + make_key(key, f"size {at}") % 1000) for at in range(count)]
    )
    spare = vertices - count * least
    starts = np.concatenate([[0], np.cumsum(shares) * spare // shares.sum()])
    extra = np.diff(starts)
    starts += least * np.arange(count + 1)
    fringe = np.minimum(extra, (extra + least) // _FRINGE_SHARE + 1)
    return Plan(starts, extra + least - fringe, k, key)


@kernel
def _fill(plan: Plan, units: Int64Array, out: Rows) -> tuple[int, int]:
    k, key, target, rows = plan.k, plan.key, out.target, 0
    ring, scale = (k + 1) // 2, bit_length(plan.starts[-1] - 1)
    for done in range(len(units)):
        if rows + k + 1 > len(target):
            return done, rows
        vertex = units[done]
        community = last_at_most(plan.starts, vertex)
        start, size = plan.starts[community], plan.sizes[community]
        counter, position, first = vertex * (k + 1), vertex - start, rows
        if position < size:
            # Steps stay below half the ring and each chord has its own range, so none repeats.
            room = (size - 1) // 2 - ring
            chords = min(k - ring, room // 2)
            for slot in range(ring + chords):
                step = slot + 1
                if slot >= ring:
                    span = room // chords
                    step = ring + 1 + (slot - ring) * span + draw_below(key, counter + slot, span)
                ahead = position + step
                target[rows] = start + (ahead if ahead < size else ahead - size)
                rows += 1
            if position < k - 1 and start > 0:
                target[rows] = draw_below(key, counter + k, start)
                rows += 1
        else:
            links = min(k - 1, 1 + draw_below(key, counter + k, 2 * k))
            for slot in range(links):
                span = vertex // links
                target[rows] = slot * span + draw_below(key, counter + slot, span)
                rows += 1
        for row in range(first, rows):
            out.source[row] = scramble(vertex, scale, key)
            target[row] = scramble(target[row], scale, key)
    return len(units), rows


def recipe(vertices: int, k: int, key: int) -> Recipe:
    fill = functools.partial(_fill, plan(vertices, k, key))
    return Recipe(1 << (vertices - 1).bit_length(), vertices, k, fill, [_fill])


@kernel
def members(plan: Plan, first: int, ids: Int64Array) -> None:
    """The ids of the vertices from position `first` in the row."""
    for at in range(len(ids)):
        ids[at] = scramble(first + at, bit_length(plan.starts[-1] - 1), plan.key)
