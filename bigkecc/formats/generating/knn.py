"""Each of many clustered points in the plane, joined to its k nearest. Ties go to the lower id.

Each cell of a grid holds the centre of one bell-shaped cluster, of random size and spread, which
may overlap others. No point is kept: a cluster's points are numbered from left to right, so a
search sweeps outwards through each cluster in reach until it is beyond the k-th nearest so far.
"""

import functools
import math
from typing import NamedTuple

from bigkecc.formats.generating.draws import draw, draw_below
from bigkecc.formats.generating.recipe import MAX_WEIGHT, Recipe, Rows
from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.intrinsics import shift_right
from bigkecc.runtime.kernel import inline, kernel, subroutine

_CELL = 1 << 14
"""Coordinates are whole numbers, small enough that a squared distance and an id share a word."""
_ID_BITS = 30
_FAR = 8 * _CELL * _CELL << _ID_BITS
_NARROWEST, _WIDEST = _CELL // 2, _CELL
_MEAN_SIZE = 1024


class Plane(NamedTuple):
    vertices: int
    k: int
    clusters: int
    width: int
    """In cells."""
    key: int


class Cluster(NamedTuple):
    """The points from `first` up to `end` lie within `spread` of (x, y) along each axis."""

    first: int
    end: int
    x: int
    y: int
    spread: int


@inline
def _first_vertex(plane: Plane, number: int) -> int:
    """Every cluster keeps an eighth of the mean size, which is more than k points."""
    mean = plane.vertices // plane.clusters
    if number == 0 or number == plane.clusters:
        return plane.vertices if number else 0
    return number * mean - draw_below(plane.key, -2 * number, mean - mean // 8)


@subroutine
def cluster_at(plane: Plane, number: int) -> Cluster:
    bits = draw(plane.key, -2 * number - 1)
    return Cluster(
        _first_vertex(plane, number),
        _first_vertex(plane, number + 1),
        number % plane.width * _CELL + (bits & (_CELL - 1)),
        number // plane.width * _CELL + (bits >> 16 & (_CELL - 1)),
        _NARROWEST + shift_right(bits, 32) % (_WIDEST - _NARROWEST),
    )


@inline
def _bell(share: float, spread: int) -> int:
    """A rising map from 0..1 to -spread..spread, which is slow in the middle."""
    centred = 2 * share - 1
    squared = centred * centred
    return int(spread * centred * (0.45 + squared * (0.15 + 0.4 * squared * squared)))


@inline
def point(plane: Plane, cluster: Cluster, vertex: int) -> tuple[int, int]:
    bits, step = draw(plane.key, vertex), 1 / (cluster.end - cluster.first)
    across = (vertex - cluster.first + (bits & 0xFFFF) / 0x10000) * step
    up = shift_right(bits, 32) / (1 << 32)
    return cluster.x + _bell(across, cluster.spread), cluster.y + _bell(up, cluster.spread)


@inline
def _replace_farthest(heap: Int64Array, entry: int) -> None:
    at, child = 0, 1
    while child < len(heap):
        child += heap[min(child + 1, len(heap) - 1)] > heap[child]
        if heap[child] < entry:
            break
        heap[at], at, child = heap[child], child, 2 * child + 1
    heap[at] = entry


@subroutine
def _sweep(plane: Plane, cluster: Cluster, vertex: int, x: int, y: int, heap: Int64Array) -> None:
    """Offer a cluster's points to the max-heap of the vertex's nearest."""
    left, right = cluster.first - 1, cluster.end
    if left < vertex < right:
        left, right = vertex - 1, vertex + 1
    else:
        while right - left > 1:
            middle = (left + right) >> 1
            left, right = (
                (middle, right) if point(plane, cluster, middle)[0] < x else (left, middle)
            )
    while left >= cluster.first or right < cluster.end:
        for other in (left, right):
            if cluster.first <= other < cluster.end:
                other_x, other_y = point(plane, cluster, other)
                across, farthest = (other_x - x) ** 2, heap[0] >> _ID_BITS
                squared = across + (other_y - y) ** 2
                if across > farthest:
                    left, right = (-1, right) if other == left else (left, cluster.end)
                elif squared <= farthest and squared << _ID_BITS | other < heap[0]:
                    _replace_farthest(heap, squared << _ID_BITS | other)
        left, right = left - 1, right + 1


@kernel
def _fill(plane: Plane, units: Int64Array, out: Rows) -> tuple[int, int]:
    k, mean = plane.k, plane.vertices // plane.clusters
    typical = k * _CELL * _CELL / (4 * mean)
    for done in range(len(units)):
        vertex, heap = units[done], out.target[done * k : (done + 1) * k]
        for slot in range(k):
            heap[slot] = _FAR
        home = min(vertex // mean, plane.clusters - 1)
        home += vertex >= _first_vertex(plane, home + 1)
        own = cluster_at(plane, home)
        x, y = point(plane, own, vertex)
        _sweep(plane, own, vertex, x, y, heap)
        radius = int(math.sqrt(heap[0] >> _ID_BITS)) + 1
        reach = radius + _WIDEST
        for row in range(max(0, (y - reach) // _CELL), (y + reach) // _CELL + 1):
            for column in range(max(0, (x - reach) // _CELL), (x + reach) // _CELL + 1):
                number = row * plane.width + column
                if column < plane.width and number < plane.clusters and number != home:
                    near = cluster_at(plane, number)
                    if max(abs(near.x - x), abs(near.y - y)) <= near.spread + radius:
                        _sweep(plane, near, vertex, x, y, heap)
        for slot in range(k):
            similarity = typical / (typical + (heap[slot] >> _ID_BITS))
            out.source[done * k + slot] = vertex
            out.weight[done * k + slot] = 1 + int((MAX_WEIGHT - 1) * similarity)
            heap[slot] &= (1 << _ID_BITS) - 1
    return len(units), len(units) * k


def plane_of(vertices: int, k: int, key: int) -> Plane:
    clusters = max(1, vertices // max(_MEAN_SIZE, 8 * (k + 1)))
    return Plane(vertices, min(k, vertices - 1), clusters, math.isqrt(clusters), key)


def recipe(vertices: int, k: int, key: int) -> Recipe:
    plane = plane_of(vertices, k, key)
    fill = functools.partial(_fill, plane)
    return Recipe(vertices, vertices, plane.k, fill, [_fill], has_weights=True)
