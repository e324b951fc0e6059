"""Where a flow starts, where it may go, and where it ends.

Each vertex has a *rating*. A flow keeps out of those rated below 0, and ends at its target
or at any vertex rated its threshold or more, a *sink*. Ratings come from an array, or from the
order of the vertices in a piece: the further ahead, the higher.
"""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.casts import widened
from bigkecc.runtime.kernel import inline

UNBOUNDED = 1 << 62
NO_HINT = -1

# Which way a flow searches, and so which side of the cut it gives.
ONE_WAY = 0
"""From the source alone; the source's smallest side."""
SOURCE_SIDE = 1
"""Backwards too, for a share of the work; the source's smallest side."""
EITHER_SIDE = 2
"""From both ends alike; the smallest side of whichever is exhausted first."""


class SinkSet(NamedTuple):
    """Any array may be empty. With neither `rating` nor `label`, all vertices are rated 0."""

    rating: Int64Array
    """Other threads may raise it."""
    label: Int32Array
    """Each vertex's piece, for ratings by the order."""
    hint: Int32Array
    """By vertex: NO_HINT, or the neighbour most likely to be a sink, by an edge of capacity 1 or
    more. A search that tries it need not open a list to take its last step."""


class Terminals(NamedTuple):
    source: int
    target: int
    """The source itself if there is none."""
    sinks: SinkSet
    threshold: int
    way: int
    piece: int


def pair_terminals(source: int, target: int, way: int) -> Terminals:
    """For a flow between two vertices, through the whole graph."""
    nothing = np.empty(0, np.int32)
    sinks = SinkSet(np.empty(0, np.int64), nothing, nothing)
    return Terminals(source, target, sinks, UNBOUNDED, way, 0)


@inline
def rated_terminals(
    pair: tuple[int, int], rating: Int64Array, hint: Int32Array, threshold: int, way: int
) -> Terminals:
    """For a flow from `pair[0]` to `pair[1]` and the sinks, around those rated below 0."""
    sinks = SinkSet(rating, hint[:0], hint)
    return Terminals(pair[0], pair[1], sinks, threshold, way, 0)


@inline
def standing(v: int) -> int:
    """A vertex's rating by its number; the lower is further ahead."""
    return UNBOUNDED - 1 - v


@inline
def terminals_ahead(sinks: SinkSet, v: int) -> Terminals:
    """For a flow from v, inside its piece, to those ahead of it."""
    return Terminals(v, v, sinks, standing(v) + 1, ONE_WAY, widened(sinks.label[v]))


@inline
def rating_of(ends: Terminals, v: int) -> int:
    sinks = ends.sinks
    if len(sinks.label):
        return standing(v) if sinks.label[np.uint32(v)] == ends.piece else -1
    return sinks.rating[np.uint32(v)] if len(sinks.rating) else 0


@inline
def hinted_sink(ends: Terminals, v: int) -> int:
    """v's hint if that is a sink, else NO_HINT. There must be hints."""
    sinks = ends.sinks
    hint = sinks.hint[np.uint32(v)]
    # Most fail by their place in the order, which spares a look at their label.
    if hint < 0 or (len(sinks.label) and standing(hint) < ends.threshold):
        return NO_HINT
    return hint if rating_of(ends, hint) >= ends.threshold else NO_HINT
