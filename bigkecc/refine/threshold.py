"""The threshold that a piece's minimum cut must exceed, as whole stored capacities."""

import contextlib
import math
import numbers
from fractions import Fraction
from typing import Any

import numpy as np

from bigkecc.runtime.arrays import Int64Array
from bigkecc.runtime.errors import UsageError
from bigkecc.store.store import Units

_BEYOND_ANY_CUT = 2**62


def parse_threshold(threshold: Any) -> Fraction | None:
    """A constant, given as a number or as its text; None for "log10"."""
    threshold = threshold[()] if isinstance(threshold, np.ndarray) else threshold
    if isinstance(threshold, str) and threshold == "log10":
        return None
    if isinstance(threshold, str | numbers.Real):
        with contextlib.suppress(ValueError, OverflowError):
            if 0 <= float(threshold) < math.inf:
                return Fraction(str(threshold))
    raise UsageError(f"the threshold must be log10 or a number from 0, not {threshold!r}")


def fill_needs(needs: Int64Array, constant: Fraction | None, units: Units) -> None:
    """For each size of piece, the least stored capacity that exceeds its threshold."""
    if constant is not None:
        needs[:] = units.exceeding(constant)
        return
    needs[0] = 1
    needs[1:] = np.minimum(np.log10(np.arange(1, len(needs))) * units.scale, _BEYOND_ANY_CUT)
    needs[1:] += 1
    # Only at a power of ten can a cut equal the threshold, so there rounding must play no part.
    for power in range(len(str(len(needs) - 1))):
        needs[10**power] = units.exceeding(Fraction(power))
