"""All minimum cuts of a disconnected graph: every way to share out its connected components."""

from collections.abc import Iterator

import numpy as np

from bigkecc.runtime.arrays import Bytes, Int32Array, Int64Array
from bigkecc.runtime.job import Job


def _nearest_sum(items: list[int], most: int) -> Iterator[int]:
    """The indices of items whose sum is as large as possible, up to `most`."""
    reached, last_item = np.zeros(most + 1, bool), np.empty(most + 1, np.int32)
    reached[0] = True
    for index, item in enumerate(items):
        if item <= most and not reached[most]:
            new = reached[:-item] & ~reached[item:]
            last_item[item:][new] = index
            reached[item:] |= new
    total = most - int(reached[::-1].argmax())
    while total:
        yield int(last_item[total])
        total -= items[last_item[total]]


class Unions:
    """The sides are the unions of connected components."""

    def __init__(self, label: Int32Array, job: Job) -> None:
        """`label` is the lowest vertex of each vertex's component."""
        job.memory.attach(self, 32 * len(label), "all minimum cuts")
        self._label, sizes = label, np.bincount(label)
        self._leaders = np.flatnonzero(sizes)
        self._sizes = sizes[self._leaders]
        self.count = (1 << (len(self._leaders) - 1)) - 1

    def _side(self, components: Int64Array | list[int]) -> Bytes:
        chosen = np.zeros(len(self._label), np.uint8)
        chosen[self._leaders[components]] = 1
        return chosen[self._label]

    def sides(self) -> Iterator[Bytes]:
        for bits in range(1, self.count + 1):
            yield self._side([at + 1 for at in range(bits.bit_length()) if bits >> at & 1])

    def most_balanced(self) -> Bytes:
        """A subset sum. Components of one size go in lots of 1, 2, 4 and so on, to be few."""
        order, lots = self._sizes.argsort(kind="stable"), []
        for alike in np.split(order, np.flatnonzero(np.diff(self._sizes[order])) + 1):
            lots += np.split(alike, (1 << np.arange(1, len(alike).bit_length())) - 1)
        items = [int(self._sizes[lot].sum()) for lot in lots]
        chosen = _nearest_sum(items, len(self._label) // 2)
        return self._side(np.concatenate([lots[index] for index in chosen]))
