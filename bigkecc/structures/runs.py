"""Cut a sequence into runs that each fit a budget."""

from collections.abc import Iterator

import numpy as np

from bigkecc.runtime.arrays import Array


def runs(weights: Array, most: int) -> Iterator[slice]:
    """The longest runs that weigh up to `most`. A heavier item is a run by itself."""
    ends, start = np.cumsum(weights), 0
    while start < len(ends):
        stop = max(start + 1, int(ends.searchsorted(ends[start] - weights[start] + most, "right")))
        yield slice(start, stop)
        start = stop
