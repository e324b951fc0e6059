"""Where a flow starts, where it may go, and where it ends.

Each vertex has a *rating*. A flow keeps out of those rated below 0, and ends at its target
or at any vertex rated its threshold or more, a *sink*. Ratings come from an array, or from a line
in which the vertices of a piece stand: the further ahead, the higher.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.casts import widened
from bigkecc.runtime.kernel import inline

UNBOUNDED = 1 << 62
NO_ANCHOR = -1

# Which way a flow searches, and so which side of the cut it gives.
ONE_WAY = 0
"""From the source alone; the source's smallest side."""
SOURCE_SIDE = 1
"""Backwards too, for a share of the work; the source's smallest side."""
EITHER_SIDE = 2
"""From both ends alike; the smallest side of whichever is exhausted first."""


class Terrain(NamedTuple):
    """Any array may be empty. With neither `rating` nor `label`, all vertices are rated 0."""

    rating: Int64Array
    """Other threads may raise it."""
    label: Int32Array
    """Each vertex's piece, for ratings by the line."""
    anchor: Int32Array
    """By vertex: NO_ANCHOR, or the neighbour most likely to be a sink, by an edge of capacity 1 or
    more. A search that tries it need not open a list to take its last step."""


class Ends(NamedTuple):
    source: int
    target: int
    """The source itself if there is none."""
    terrain: Terrain
    threshold: int
    way: int
    piece: int


def pair_ends(source: int, target: int, way: int) -> Ends:
    """For a flow between two vertices, through the whole graph."""
    nothing = np.empty(0, np.int32)
    terrain = Terrain(np.empty(0, np.int64), nothing, nothing)
    return Ends(source, target, terrain, UNBOUNDED, way, 0)


@inline
def rated_ends(
    pair: tuple[int, int], rating: Int64Array, anchor: Int32Array, threshold: int, way: int
) -> Ends:
    """For a flow from `pair[0]` to `pair[1]` and the sinks, around those rated below 0."""
    terrain = Terrain(rating, anchor[:0], anchor)
    return Ends(pair[0], pair[1], terrain, threshold, way, 0)


@inline
def standing(v: int) -> int:
    """A vertex's rating by its number; the lower is further ahead."""
    return UNBOUNDED - 1 - v


@inline
def ends_ahead(line: Terrain, v: int) -> Ends:
    """For a flow from v, inside its piece, to those ahead of it."""
    return Ends(v, v, line, standing(v) + 1, ONE_WAY, widened(line.label[v]))


@inline
def rating_of(ends: Ends, v: int) -> int:
    terrain = ends.terrain
    if len(terrain.label):
        return standing(v) if terrain.label[np.uint32(v)] == ends.piece else -1
    return terrain.rating[np.uint32(v)] if len(terrain.rating) else 0


@inline
def anchored_sink(ends: Ends, v: int) -> int:
    """v's anchor if that is a sink, else NO_ANCHOR. There must be anchors."""
    terrain = ends.terrain
    anchor = terrain.anchor[np.uint32(v)]
    # Most fail by their place in the line, which spares a look at their label.
    if anchor < 0 or (len(terrain.label) and standing(anchor) < ends.threshold):
        return NO_ANCHOR
    return anchor if rating_of(ends, anchor) >= ends.threshold else NO_ANCHOR
