"""Turn columns of NumPy and Arrow tables into ids and capacities.

Arrow arrays are built from and read through their buffers: `pyarrow.array` and `to_numpy`
import pandas, which takes longer than reading most graphs.
"""

import binascii
import contextlib
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bigkecc.formats.batch import EdgeBatch, EdgeSource, IdColumn
from bigkecc.formats.options import ReadOptions
from bigkecc.formats.text import numerals
from bigkecc.runtime.arrays import Array, Bytes, Int64Array, for_kernel
from bigkecc.runtime.errors import InputError

BATCH_ROWS = 1 << 18
BATCH_TEXT = 4 << 20
"""About the most bytes in one column of a batch."""


def string_column(offsets: Int64Array, text: Bytes) -> IdColumn:
    """An Arrow array over these buffers."""
    import pyarrow as pa

    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def strings_from(names: Sequence[str]) -> IdColumn:
    """An Arrow array of these strings."""
    encoded = [name.encode() for name in names]
    offsets = np.zeros(len(encoded) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded)), out=offsets[1:])
    return string_column(offsets, np.frombuffer(b"".join(encoded), np.uint8))


def string_buffers(column: Any) -> tuple[Int64Array, Bytes]:
    """The offsets, from 0, and the bytes of an Arrow string array. They must not be written."""
    import pyarrow as pa

    if len(column) == 0:
        return np.zeros(1, np.int64), np.empty(0, np.uint8)
    column = column if column.type == pa.large_string() else column.cast(pa.large_string())
    _, offsets, text = column.buffers()
    offsets = np.frombuffer(offsets, np.int64, len(column) + 1, 8 * column.offset)
    text = np.frombuffer(text or b"", np.uint8)[offsets[0] : offsets[-1]]
    return offsets - offsets[0], for_kernel(text)


def is_numeric(kind: Any) -> bool:
    """Whether values of this Arrow type are read as NumPy numbers."""
    import pyarrow as pa

    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def without_views(column: Any) -> Any:
    """Arrow cannot decode a dictionary of string views, so this copies such a dictionary."""
    import pyarrow as pa

    if not pa.types.is_dictionary(column.type) or "view" not in str(column.type.value_type):
        return column
    return pa.DictionaryArray.from_arrays(column.indices, column.dictionary.cast(pa.large_binary()))


def value_lengths(column: Any) -> Array | None:
    """The bytes in each value of an Arrow array of strings, or a dictionary of them; else None."""
    import pyarrow as pa

    rows: Any = slice(None)
    if pa.types.is_dictionary(column.type):
        rows, missing = from_arrow(column.indices, "a dictionary's index")
        rows, column = rows if missing is None else np.where(missing, 0, rows), column.dictionary
    kind, first, count = str(column.type), column.offset, len(column)
    if not count or not re.fullmatch("(large_)?(string|binary)(_view)?", kind):
        return None
    buffer = column.buffers()[1]
    if kind.endswith("view"):
        return np.frombuffer(buffer, np.uint32, 4 * count, 16 * first)[::4][rows].astype(np.int64)
    offsets = np.frombuffer(buffer, "i8" if "large" in kind else "i4", first + count + 1)[first:]
    return (offsets[1:][rows] - offsets[:-1][rows]).astype(np.int64, copy=False)


def _from_decimals(column: Any) -> Any:
    """64-bit integers if all are such; else text, in which a whole number has only its digits."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if column.type.bit_width < 128 or column.type.scale < 0:
        column = column.cast(pa.decimal256(76, max(column.type.scale, 0)))
    for kind in (pa.int64(), pa.uint64()):
        with contextlib.suppress(pa.ArrowInvalid):
            return column.cast(kind)
    return pc.replace_substring_regex(column.cast(pa.large_string()), r"\.0+$|^(0)E.*", r"\1")


def _from_uuids(storage: Any) -> IdColumn:
    """Each as 32 hexadecimal digits in lower case, in groups of 8, 4, 4, 4 and 12."""
    octets = memoryview(storage.buffers()[1])[16 * storage.offset :][: 16 * len(storage)]
    digits = np.frombuffer(binascii.hexlify(octets), np.uint8).reshape(-1, 32)
    text = np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1).ravel()
    return string_column(np.arange(0, len(text) + 1, 36, dtype=np.int64), text)


def from_arrow(column: Any, what: str) -> tuple[Any, Array | None]:
    """An Arrow array as NumPy numbers or large strings, and a mask of its nulls if it has any."""
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        column = without_views(column).dictionary_decode()
    if len(column) == column.null_count:
        return np.zeros(len(column), np.int64), np.ones(len(column), bool)
    missing = None
    if column.null_count:
        bits = np.unpackbits(np.frombuffer(column.buffers()[0], np.uint8), bitorder="little")
        missing = bits[column.offset :][: len(column)] == 0
    if pa.types.is_decimal(column.type):
        column = _from_decimals(column)
    elif getattr(column.type, "extension_name", "") == "arrow.uuid":
        return _from_uuids(column.storage), missing
    kind = column.type
    if is_numeric(kind):
        letter = (
            "f" if pa.types.is_floating(kind) else "i" if pa.types.is_signed_integer(kind) else "u"
        )
        size = kind.bit_width // 8
        values = np.frombuffer(
            column.buffers()[1], f"{letter}{size}", len(column), column.offset * size
        )
        return values, missing
    if not any(word in str(kind).partition("<")[0] for word in ("string", "binary")):
        raise InputError(f"{what} has type {kind}, not numbers or strings; see --columns")
    try:
        column = column.cast(pa.large_string())
        column.validate(full=True)
    except pa.ArrowException as error:
        raise InputError(f"{what} is not UTF-8 text; cast it to strings or integers") from error
    return column, missing


def scaled(weights: Array, scale: float | None) -> Int64Array:
    """Numbers as capacities, with a negative fault of `numerals` in place of each bad one."""
    with np.errstate(all="ignore"):
        exact = scale is None and weights.dtype.kind != "f"
        whole = weights if exact else np.rint(weights.astype(np.float64) * (scale or 1.0))
        capacity = whole.astype(np.int64)
        if scale is None and not exact:
            capacity[whole != weights] = numerals.FRACTION
        if whole.dtype.itemsize == 8:
            capacity[whole > numerals.MAX_CAPACITY] = numerals.TOO_LARGE
        capacity[weights < 0] = numerals.NEGATIVE
        capacity[weights != weights] = numerals.NOT_A_NUMBER
    return capacity


def _capacities(column: Any, scale: float | None) -> Int64Array:
    if isinstance(column, np.ndarray):
        return scaled(column, scale)
    offsets, text = string_buffers(column)
    capacity = np.empty(len(column), np.int64)
    numerals.read_capacities(text, offsets, scale or 0.0, capacity)
    return capacity


def kept_rows(column: Any, good: Array) -> Any:
    if isinstance(column, np.ndarray):
        return column[good]
    import pyarrow as pa

    bits = pa.py_buffer(np.packbits(good, bitorder="little"))
    return column.filter(pa.Array.from_buffers(pa.bool_(), len(good), [None, bits]))


def _ids(column: Any) -> IdColumn:
    if not isinstance(column, np.ndarray):
        return column
    unsigned = column.dtype.kind == "u" and column.dtype.itemsize == 8
    # Always a copy: the consumer may write to it, and the original is the user's or a library's.
    return np.array(column, np.uint64 if unsigned else np.int64)


class TableRows:
    """Checks the batches of one table, and counts rows so that a bad one can be named."""

    def __init__(self, name: str, options: ReadOptions, report: EdgeSource) -> None:
        self.name, self._options, self._report = name, options, report
        self.count = 0

    def batch(self, columns: Sequence[Any], missing: Sequence[Array | None] = ()) -> EdgeBatch:
        """Two columns of ids and perhaps one of weights, with masks of missing values."""
        faults = [(mask, "a value is missing") for mask in missing if mask is not None]
        for ids in columns[:2]:
            if isinstance(ids, np.ndarray) and ids.dtype.kind == "f":
                exact = 2.0 ** min(np.finfo(ids.dtype).nmant + 1, 62)
                faults.append((ids != np.rint(ids), "an id is missing or not a whole number"))
                faults.append((np.abs(ids) > exact, "an id is too large to be exact as a float"))
        capacity = None
        if len(columns) > 2:
            capacity = _capacities(columns[2], self._options.weight_scale)
            for mask in missing[2:]:
                capacity[mask if mask is not None else []] = numerals.NOT_A_NUMBER
            if capacity.min(initial=0) < 0:
                faults += [
                    (capacity == code, text) for code, text in numerals.WEIGHT_FAULTS.items()
                ]
        source, target, rows = columns[0], columns[1], len(columns[0])
        if faults := [(mask, text) for mask, text in faults if mask.any()]:
            good = self._good_rows(faults)
            source, target = kept_rows(source, good), kept_rows(target, good)
            capacity = None if capacity is None else capacity[good]
        self.count += rows
        return EdgeBatch(_ids(source), _ids(target), capacity)

    def place(self, row: int) -> str:
        """Where a row of the current batch is."""
        return f"row {self.count + row + 1}"

    def _good_rows(self, faults: list[tuple[Array, str]]) -> Array:
        fraction = numerals.WEIGHT_FAULTS[numerals.FRACTION]
        skip = self._options.on_bad_row == "skip"
        fatal = [(mask, text) for mask, text in faults if not skip or text == fraction]
        row, text = min((int(mask.argmax()), text) for mask, text in fatal or faults)
        if fatal:
            way_out = "" if text == fraction else "; fix the row, or give --on-bad-row skip"
            raise InputError(f"{self.name}, {self.place(row)}: {text}{way_out}")
        if not self._report.skipped_rows:
            self._report.notes.append(f"skipped bad rows, the first at {self.place(row)}: {text}")
        bad = np.logical_or.reduce([mask for mask, _ in faults])
        self._report.skipped_rows += int(bad.sum())
        return ~bad
