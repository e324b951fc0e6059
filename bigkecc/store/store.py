"""An open graph store, as the algorithms see it."""

import bisect
import copy
import math
import numbers
from fractions import Fraction
from typing import Any

import numpy as np

from bigkecc.runtime.arrays import Array
from bigkecc.runtime.errors import InputError, UsageError
from bigkecc.runtime.job import whole_number
from bigkecc.store.group import Group, checksum, damaged
from bigkecc.store.ids import VertexIds

GRAPH = "graph"
ORDER = "regions"
"""The name of the region order in a header."""

# Columns of the array `parts`. A last row holds where the parts end.
FIRST_VERTEX, FIRST_BYTE, FIRST_ARC, MAX_DEGREE, MAX_STRENGTH, CHECKSUM = range(6)
PART_COLUMNS = 6

_BEYOND_ANY_CUT = 2**62


class Units:
    """Between the input's weights and the whole capacities that are stored."""

    def __init__(self, scale: float) -> None:
        self.scale = scale

    def threshold(self, k: Any, name: str = "k") -> int:
        """The least stored capacity that is at least `k` in the input's units."""
        if self.scale == 1:
            return min(whole_number(name, k, 1), _BEYOND_ANY_CUT)
        k = k[()] if isinstance(k, np.ndarray) else k
        if isinstance(k, bool) or not isinstance(k, numbers.Real) or not 0 < k < math.inf:  # type: ignore[operator]
            raise UsageError(f"{name} must be a positive number, not {k!r}")
        return max(1, math.ceil(self._capacities(Fraction(str(k)))[0]))

    def exceeding(self, value: Fraction) -> int:
        """The least stored capacity that is more than `value` in the input's units."""
        return min(math.floor(self._capacities(value)[1]) + 1, _BEYOND_ANY_CUT)

    def _capacities(self, value: Fraction) -> tuple[Fraction | int, Fraction | int]:
        """The least and the largest capacity that a value stands for.

        No float is 5/6, so one that `report` gives stands for the capacity that it came from; from
        about 2^52 on, for several. Any other value is taken as its decimal digits say.
        """
        exact = value * Fraction(str(self.scale))
        if self.scale != 1 and exact < _BEYOND_ANY_CUT:
            every = range(_BEYOND_ANY_CUT)
            first = bisect.bisect_left(every, float(value), key=self.report)
            if self.report(first) == float(value):
                return first, bisect.bisect_right(every, float(value), key=self.report) - 1
        return min(exact, Fraction(_BEYOND_ANY_CUT)), exact

    def report(self, capacities: Any) -> Any:
        """Stored capacities, one or an array, in the input's units."""
        return capacities if self.scale == 1 else capacities / self.scale


class Store:
    """Vertices are numbered from 0, by region or else by falling degree."""

    def __init__(self, group: Group) -> None:
        self.group, self.path, header = group, group.path, group.header
        self.num_vertices: int = header["vertices"]
        self.num_edges: int = header["edges"]
        self.weighted: bool = header["weighted"]
        self.holds_capacities = self.weighted
        self.directed: bool = header["directed"]
        self.is_ordered = header.get("order") == ORDER
        """Whether neighbours stand near each other, so that parts make good regions."""
        self.units = Units(header["weight_scale"])
        self.ids = VertexIds(group)
        self.offsets, self.adjacency = group["offsets"], group["adjacency"]
        self.parts: Array = group["parts"].check()
        self.num_parts = len(self.parts) - 1
        self.num_arcs = int(self.parts[-1, FIRST_ARC])
        self.max_degree = int(self.parts[:, MAX_DEGREE].max())
        self.max_strength = int(self.parts[:, MAX_STRENGTH].max())
        """The largest sum of capacities at one vertex."""
        self.largest_part = int(np.diff(self.parts[:, FIRST_BYTE]).max(initial=0))
        """In bytes."""
        self._checked = np.zeros(self.num_parts, bool)
        if fault := self.adjacency.length_fault():
            lost = self.parts[1:, FIRST_BYTE] > self.adjacency.found_bytes
            if lost.any():
                fault += f", which loses part {lost.argmax()} and all after it"
            raise damaged(self.path, fault)

    def without_capacities(self) -> "Store":
        """The same graph with capacity 1 on every edge."""
        plain = copy.copy(self)
        plain.weighted, plain.units, plain.max_strength = False, Units(1), self.max_degree
        plain.parts = self.parts.copy()
        plain.parts[:, MAX_STRENGTH] = self.parts[:, MAX_DEGREE]
        return plain

    def part_of(self, v: int) -> int:
        return int(np.searchsorted(self.parts[:, FIRST_VERTEX], v, "right")) - 1

    def parts_below(self, limit: int) -> int:
        """How many parts hold the vertices below `limit`."""
        return int(np.searchsorted(self.parts[:-1, FIRST_VERTEX], limit))

    def strong_prefix(self, k: int) -> int:
        """A vertex from which on none has a strength of `k`. Costs no reading."""
        strong = np.flatnonzero(self.parts[:-1, MAX_STRENGTH] >= k)
        return int(self.parts[strong[-1] + 1, FIRST_VERTEX]) if len(strong) else 0

    def check_parts(self, first: int, stop: int) -> None:
        """Check these parts and their offsets, unless that has been done."""
        for part in range(first, stop):
            if self._checked[part]:
                continue
            row, after = self.parts[part : part + 2].tolist()
            self.offsets.check(row[FIRST_VERTEX], after[FIRST_VERTEX] + 1)
            data = self.adjacency.unchecked[row[FIRST_BYTE] : after[FIRST_BYTE]]
            if checksum(data) != row[CHECKSUM]:
                raise damaged(self.path, f"part {part} of adjacency fails its checksum")
            self._checked[part] = True

    def forget_checks(self) -> None:
        self._checked[:] = False

    def all_checked(self, parts: int) -> bool:
        return bool(self._checked[:parts].all())

    def require_undirected(self, job_name: str) -> None:
        if self.directed:
            raise InputError(
                f"{self.path} is directed, and {job_name} is for undirected graphs only; "
                "convert the input again without --directed"
            )
