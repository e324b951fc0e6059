"""Test a column against a condition of `--where`."""

import operator
import re
from typing import Any, NamedTuple

import numpy as np

from bigkecc.formats.id_columns import as_text, text_from
from bigkecc.formats.options import Condition
from bigkecc.formats.tables.columns import kept_rows, string_buffers
from bigkecc.formats.text.missing import is_missing
from bigkecc.runtime.arrays import Array

_TESTS = {
    ">=": (operator.ge, "greater_equal"),
    ">": (operator.gt, "greater"),
    "<=": (operator.le, "less_equal"),
    "<": (operator.lt, "less"),
    "==": (operator.eq, "equal"),
    "!=": (operator.ne, "not_equal"),
}
_NUMBER = r"(?i)^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)$"
_DATE = r"^(\d{4}-\d\d-\d\d)"
_SHORTEST_TIME = ((_DATE + "T", r"\1 "), (_DATE + r"( 00:00(:00)?)?( [\d:]+)?(\.0+)?$", r"\1\4"))
_TRUTHS = {"true": 1.0, "false": 0.0}


class Verdicts(NamedTuple):
    """Masks of rows."""

    passed: Array
    absent: Array
    """They have no value to test, and so do not pass."""
    unordered: Array
    """They have a word, which is neither above nor below a number."""


def as_mask(flags: Any) -> Array:
    """An Arrow array of booleans, in which a null is either."""
    bits = np.unpackbits(np.frombuffer(flags.buffers()[1], np.uint8), bitorder="little")
    return bits[flags.offset :][: len(flags)] == 1


def _floats(strings: Any) -> Array:
    numbers = strings.cast("float64")
    return np.frombuffer(numbers.buffers()[1], np.float64, len(numbers), 8 * numbers.offset)


def _numbers(strings: Any) -> tuple[Array, Array]:
    """Strings as numbers or else NaN, and a mask of those that are words."""
    import pyarrow as pa
    import pyarrow.compute as pc

    wordy = np.zeros(len(strings), bool)
    try:
        return _floats(strings), wordy
    except pa.ArrowInvalid:
        good = as_mask(pc.match_substring_regex(strings, _NUMBER))
    values = np.full(len(strings), np.nan)
    if good.any():
        values[good] = _floats(kept_rows(strings, good))
    rest = [(text or "").strip().lower() for text in kept_rows(strings, ~good).to_pylist()]
    values[~good] = [_TRUTHS.get(text, np.nan) for text in rest]
    wordy[~good] = [text not in _TRUTHS and not is_missing(text) for text in rest]
    return values, wordy


def judge(condition: Condition, values: Any, missing: Array | None) -> Verdicts:
    """Test NumPy numbers or Arrow strings. A number is compared in the column's own precision."""
    compare, arrow_name = _TESTS[condition.operator]
    limit, ordering = condition.value, condition.operator not in ("==", "!=")
    is_text = not isinstance(values, np.ndarray)
    absent = np.zeros(len(values), bool) if missing is None else missing.copy()
    wordy = np.zeros(len(values), bool)
    if not is_text:
        absent |= values != values
    if isinstance(limit, str):
        import pyarrow.compute as pc

        strings = values if is_text else as_text(values)
        absent |= np.diff(string_buffers(strings)[0]) == 0
        # One spelling for a time, so that text compares as times do.
        for pattern, shortest in _SHORTEST_TIME if re.match(_DATE, limit) else ():
            strings = pc.replace_substring_regex(strings, pattern, shortest)
            limit = re.sub(pattern, shortest, limit)
        passed = as_mask(pc.call_function(arrow_name, [strings, text_from([limit])[0]]))
    elif is_text:
        numbers, wordy = _numbers(values)
        absent |= np.isnan(numbers) & ~wordy
        passed = compare(numbers, float(limit))
        if isinstance(limit, int) and abs(limit) >= 2**53:  # neighbours round to the same float
            near = np.flatnonzero(numbers == float(limit))
            for row in near.tolist():
                if (text := values[row].as_py() or "").lstrip("+-").isdigit():
                    passed[row] = compare(int(text), limit)
    else:
        with np.errstate(over="ignore"):
            passed = compare(values, limit)
    return Verdicts(passed & ~absent, absent, wordy & ~absent & ordering)
