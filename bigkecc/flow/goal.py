"""Where a local flow may go and where it ends.

Vertices stand in a line. A flow from v ends at any vertex ahead of v, or at the root of v's piece,
and stays among the vertices of that piece that stand before a horizon.
"""

from typing import NamedTuple

from bigkecc.runtime.arrays import Int32Array
from bigkecc.runtime.kernel import inline

NO_HORIZON = 2**63 - 1
IN_ORDER = 1 << 31

# Odd, and near 2^31 over the golden ratio, so those ahead of any vertex are spread evenly.
_STRIDE = 0x4F1BBCDD

OUTSIDE, INSIDE, SINK = range(3)


class Line(NamedTuple):
    label: Int32Array
    """Each vertex's piece. Vertices beyond its end are in none."""
    tier: Int32Array
    """Lower tiers stand ahead of higher ones. Empty if there is one tier."""
    shuffled_from: int
    """Inside a tier, vertices below this stand first and in order, and the others are shuffled."""
    modest_work: int
    """Arcs that a flow may read for each unit of its demand, before it counts as hard."""


class Goal(NamedTuple):
    source: int
    piece: int
    standing: int
    """The source's."""
    root: int
    horizon: int
    demand: int
    """The flow stops when it has this value."""


@inline
def standing(line: Line, v: int) -> int:
    """A vertex's place in the line; lower is further ahead."""
    place = v if v < line.shuffled_from else ((v * _STRIDE) & 0x7FFFFFFF) | 0x80000000
    return (line.tier[v] << 32) | place if len(line.tier) else place


@inline
def tier_end(tier: int) -> int:
    """The horizon just behind a tier."""
    return (tier + 1) << 32


@inline
def role(line: Line, goal: Goal, v: int) -> int:
    """OUTSIDE, INSIDE or SINK."""
    if v >= len(line.label) or line.label[v] != goal.piece:
        return OUTSIDE
    place = standing(line, v)
    if place >= goal.horizon:
        return OUTSIDE
    return SINK if place < goal.standing or v == goal.root else INSIDE
