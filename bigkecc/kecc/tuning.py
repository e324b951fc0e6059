"""The constants that tune the default method and the hierarchy. None changes an answer.

The size of the first regions is that of a store's parts, `Limits.part_arcs`: such a region and the
state of its vertices fit in a core's cache.
"""

REGION_GROWTH = 16
"""Each round's regions are this much larger than the last's, so they hold most of its borders.
A first region is as much larger than the vertices among which it seeks a seed."""

FEWEST_REGIONS = 8
"""A round starts with one in so many of its regions, from all over the graph, and stops
unless one in so many of their arcs goes. Regions grow only while a round has so many, or that trial
would cost too much."""

SHRINKING = 2
"""A graph is copied once contraction has made it this much smaller. A copy in memory costs about
as much as a round, and then spares every later round the lists that have gone."""

FIRST_HUBS = 256
"""The seed of absorption is sought among so many hubs, then four times as many, and so on. In a
graph with hubs these are dense enough for a small k, and reading them costs next to nothing."""

ABSORBING_GAIN = 8
"""Solving an arc in a region costs about this much more than trying to absorb it. Absorption stops
when a smaller share of the arcs is absorbed."""

SMALLEST_CLASS = 64
"""A region is searched for classes until one has less than one in so many of its vertices. Each
search starts with a pass over the region."""

BALL_GROWTH = 4
"""A ball around deleted cuts grows by this factor until it finds another, so all the balls that
find nothing cost a fraction of the whole sweep that follows them."""

SOURCE_SPACING = 256
"""One in so many vertices of a large side is a source of its first sweep: near enough for short
searches, and seldom inside the sides of a few dozen vertices that most cuts have."""

BANDS = 16
"""A band of the hierarchy holds about one in so many edges: enough bands to keep threads busy, and
few enough that the pass that each one costs does not count."""
