"""Where to put the discs of a small network.

Positions come from stress majorisation (Gansner, Koren and North, 2004), which matches distances
on the page to distances in the graph. Nothing is random, so a graph always looks the same.
"""

import numpy as np

from bigkecc.runtime.arrays import Array

_ROUNDS = 200
_CLEARANCE = 0.012
_MOST_ENLARGED = 1.5


def _distances(gaps: Array, radii: Array) -> Array:
    """Path lengths, through the discs. What no path joins is kept close, to waste no room."""
    touching = radii[:, None] + radii
    lengths = np.where(gaps > 0, touching + gaps, np.inf)
    np.fill_diagonal(lengths, 0)
    for via in range(len(lengths)):
        lengths = np.minimum(lengths, lengths[:, via, None] + lengths[via])
    joined = np.isfinite(lengths)
    reach = np.where(joined, lengths, 0).max(axis=1) / 2
    return np.where(joined, lengths, touching + 0.6 * (reach[:, None] + reach) + 0.15)


def _offsets(points: Array) -> tuple[Array, Array]:
    """Between each two points, which are complex numbers: the direction and the distance."""
    offsets = points[:, None] - points
    distances = np.maximum(np.abs(offsets), 1e-9)
    return offsets / distances, distances


def _first_guess(distances: Array) -> Array:
    """Along two far-flung pairs of vertices, with a spiral added to part those that are alike."""
    count, axes = len(distances), list[Array]()
    nearest = distances[0]
    for _ in range(2):
        one = nearest.argmax()
        other = np.minimum(nearest if axes else np.inf, distances[one]).argmax()
        axes.append(distances[one] - distances[other])
        nearest = np.minimum(distances[one], distances[other])
    spiral = np.sqrt(np.arange(count) / count) * np.exp(2.4j * np.arange(count))
    return np.asarray((axes[0] + 1j * axes[1]) / 2 + 0.1 * spiral)


def lay_out(gaps: Array, radii: Array) -> tuple[list[complex], float]:
    """Centres in the unit square at which discs do not overlap, once scaled by the factor given.

    `gaps` has the wished space between each two discs that are linked, and 0 elsewhere.
    """
    if len(radii) == 1:
        return [0.5 + 0.5j], 1.0
    itself, distances = np.eye(len(radii), dtype=bool), _distances(gaps, radii)
    touching, points = radii[:, None] + radii, _first_guess(distances)
    # By the space between the rims, so that small discs keep close to a large one.
    weights = ~itself / (distances - touching) ** 2
    for _ in range(_ROUNDS):
        wished = points + distances * _offsets(points)[0]
        points = (points + (weights * wished).sum(axis=1) / weights.sum(axis=1)) / 2
    for _ in range(_ROUNDS):
        directions, apart = _offsets(points)
        overlaps = np.maximum(touching + _CLEARANCE - apart, 0)
        points = points + (directions * overlaps * radii / touching).sum(axis=1) / 1.5
    points *= max(1, (touching / _offsets(points)[1])[~itself].max())
    axes = np.array([points.real, points.imag])
    low, high = (axes - radii).min(axis=1), (axes + radii).max(axis=1)
    scale = min(0.98 / (high - low).max(), _MOST_ENLARGED)
    centres = (points - complex(*(low + high) / 2)) * scale + (0.5 + 0.5j)
    return centres.tolist(), float(scale)
