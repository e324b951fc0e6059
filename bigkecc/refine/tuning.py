"""The constants that tune `refine`. Every piece passes whatever they are.

All but the last can change which of several light cuts is taken. So none depends on the threads or
the budget, and a change to one changes results.
"""

LARGE = 1000
"""A piece of more places is split in steps, each on a copy. Up to here even a quadratic method
costs a few hundred reads of each list."""

SPARSE, SPARSE_FACTOR = 3, 32
"""Below this mean degree, a cluster must be so much larger to count as large. Its trees and chains
go in few rounds, and those keep more of its vertices than sweeps would."""

HUGE = 1 << 17
"""Threads share a piece of more places. It has at least four regions of the size of a part."""

RANGES = 8
"""The flows of a huge piece are shared out in so many ranges. Each costs up to a pass to start."""

PAYING = 16
"""A step pays if over one place in so many leaves. A `min_side` ends its search for cuts of several
edges once flows have visited HUGE places without that. So their work is a geometric series."""

CONTRACTED_PARTS = 16
"""A cluster with the arcs of more parts is contracted, which costs a few passes over the store."""

PASSES, WORK_LIMIT = 4, 1 << 24
"""Minimum cuts may read so many times the arcs of the vertices that they have come to, and so many
arcs more: a fraction of a second's worth."""

K_STEP = 4
"""Sweeps raise k by one for each so many that it has, and by at least one. So lighter cuts go
first, and large capacities take few sweeps."""

DEPENDANTS_PER_VERTEX, AMPLE_PER_VERTEX, AMPLE_DEPENDANTS = 4, 64, 1 << 18
"""Few dependants do where paths are short. A cluster that runs out starts again, so it gets ample
room while that takes little memory."""

BATCHES_PER_WORKER = 16
"""Clusters differ much in cost, so threads that end early must find more."""
