"""The hierarchy as the list of its merges, and from that the vertex order in which kECCs are runs."""

from typing import NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Int32Array, Int64Array
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel import kernel

VERTEX_BYTES = 16


class Joins(NamedTuple):
    """At `k[i]` the supervertex of `leader[i]` joins that of `into[i]`, whose first vertex is lower.

    The joins into any one supervertex come by falling k.
    """

    leader: Int32Array
    into: Int32Array
    k: Int64Array

    def rows(self, start: int, stop: int | None = None) -> "Joins":
        return Joins(self.leader[start:stop], self.into[start:stop], self.k[start:stop])


def new_joins(vertices: int, job: Job) -> Joins:
    new = job.memory.array
    return Joins(
        new(vertices, np.int32, None), new(vertices, np.int32, None), new(vertices, np.int64, None)
    )


@kernel
def record_joins(
    before: Int32Array, after: Int32Array, k: int, joins: Joins, joining: Int32Array
) -> int:
    """Write the joins between two arrays of leaders, and give their number.

    `joining` becomes `before`, with the supervertices that are unchanged complemented.
    """
    count = 0
    for v in range(len(after)):
        joining[v] = 0
        if before[v] == v and after[v] != v:
            joins.leader[count], joins.into[count], joins.k[count] = v, after[v], k
            joining[after[v]] = 1
            count += 1
    for v in range(len(after) - 1, -1, -1):
        joining[v] = before[v] if joining[after[v]] else ~before[v]
    return count


@kernel
def line_up(joins: Joins, place: Int32Array, gaps: Int64Array) -> None:
    """Put each supervertex behind the one that it joins. `place` is filled with 1, `gaps` with 0.

    `place` holds a leader's size, then from its join on its complemented distance from `into`.
    """
    for row in range(len(joins.k)):
        leader, into = joins.leader[row], joins.into[row]
        place[leader], place[into] = ~place[into], place[into] + place[leader]
    filled = 0
    for v in range(len(place)):
        if place[v] >= 0:
            place[v], filled = filled, filled + place[v]
    for row in range(len(joins.k) - 1, -1, -1):
        leader = joins.leader[row]
        place[leader] = place[joins.into[row]] + ~place[leader]
        gaps[place[leader] - 1] = joins.k[row]
