"""The threshold that a piece's minimum cut must exceed, as whole stored capacities."""

import contextlib
import math
import numbers
import re
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bigkecc.runtime.arrays import Array, Int64Array
from bigkecc.runtime.errors import UsageError
from bigkecc.store.store import Units

BEYOND_ANY_CUT = 2**62

_NUMBER = r"(?:\d{1,9}(?:\.\d{0,18})?|\.\d{1,18})"
_FAMILY = re.compile(
    rf"(?:(?P<factor>{_NUMBER})\*?)?"
    rf"(?:log_?(?P<base>{_NUMBER})(?:\(n\))?|(?P<root>sqrt)(?:\(n\))?|n(?:\^(?P<power>{_NUMBER}))?)"
)
_ROUNDING = 2e-15


class Threshold(NamedTuple):
    """`factor` times the logarithm of n if there is a base, else times n to the power."""

    factor: Fraction
    base: float = 0
    power: float = 0

    @property
    def is_constant(self) -> bool:
        return not self.factor or not (self.base or self.power)


def parse_threshold(threshold: Any) -> Threshold:
    """Of a number, its text, or a function of the size n such as `log10` or `0.2n^0.5`."""
    threshold = threshold[()] if isinstance(threshold, np.ndarray) else threshold
    if isinstance(threshold, str) and (match := _FAMILY.fullmatch(threshold.replace(" ", ""))):
        factor = Fraction(match["factor"] or 1)
        if not match["base"]:
            return Threshold(factor, power=0.5 if match["root"] else float(match["power"] or 1))
        if float(match["base"]) > 1:
            return Threshold(factor, base=float(match["base"]))
    if isinstance(threshold, str | numbers.Real):
        with contextlib.suppress(ValueError, OverflowError):
            if 0 <= float(threshold) < math.inf:
                return Threshold(Fraction(str(threshold)))
    raise UsageError(
        "the threshold must be log10 or a number from 0, or like log2, sqrt, 1log_10(n) or "
        f"0.2n^0.5; not {threshold!r}"
    )


def needs_of(sizes: Array, threshold: Threshold, units: Units) -> Int64Array:
    """For each size of piece, the least stored capacity that exceeds its threshold.

    Takes over `sizes`, if those are floats.
    """
    if threshold.is_constant:
        return np.full(len(sizes), units.exceeding(threshold.factor), np.int64)
    values = np.asarray(sizes, np.float64)
    np.maximum(values, 1, out=values)
    with np.errstate(over="ignore"):
        if threshold.base:
            np.log10(values, out=values)
            values /= math.log10(threshold.base)
        else:
            values **= threshold.power
        # A cut that equals the threshold must fail, even if rounding left that a little short.
        values *= float(threshold.factor) * units.scale * (1 + _ROUNDING)
    needs: Int64Array = np.minimum(values, BEYOND_ANY_CUT, out=values).astype(np.int64)
    needs += 1
    return needs
