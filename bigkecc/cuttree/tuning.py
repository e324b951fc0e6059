"""The constants that tune the default cut tree. None changes the value of a cut."""

BATCH_SHARE = 8
"""A batch of turns has at most one in so many vertices, which bounds its memory."""

REGION_BITS = 12
"""Turns keep their order among 2 to this power of vertices, whose lists fit in the cache."""

TASKS_PER_WORKER = 8
"""Of a batch. Turns differ much in cost, so threads that end early must find more."""

SIDE_TASKS, UNITS_PER_SLOT = 256, 2
"""The sides go out in so many tasks, for the same reason. A Dask worker gets fewer, as each of its
units sets up arrays for the whole graph."""

MORE_SKIPS = 4
"""A flow that proved nothing passes over so many times more weak vertices the next time, so its
attempts cost little more than the last of them."""

FEW_ROOTS = 2
"""After so many bad roots, a component that fits in memory is split in a copy."""

TRIAL_EVERY = 3
"""One in so many roots is drawn at random, as walking into heavy sides is slow along a chain."""

MOST_ROOTS = 48
"""After this many roots, a sweep accepts sides of any size."""

SPARSE = 3
"""A component of a lower mean degree has chains, which only a copy can contract."""

FEW_VERTICES = 16
"""A graph of no more is swept as it is, to its end. No round of coarsening makes a larger group, or
fewer."""

MOST_SHRINKING = 32
"""Further rounds of coarsening would leave the flows no cheaper, and the sides large."""

POCKET, MOST_POCKETS = 64, 16
"""A pocket has less than one in so many arcs. Along a chain, no number of attempts would do."""
