"""The words that programs write where a value is missing."""

from bigkecc.runtime.arrays import Bytes
from bigkecc.runtime.kernel import subroutine

MISSING_WORDS = (
    *("na", "n/a", "#n/a", "<na>", "nan", "-nan", "nat", "null", "(null)", "none", "nil"),
    *("missing", "\\n", "-", "?", "."),
)
"""In lower case; any case counts."""

_PACKED = tuple(int.from_bytes(word.encode(), "big") for word in MISSING_WORDS)
_LONGEST = 7
_UPPER_A, _UPPER_Z = b"AZ"


def is_missing(field: str) -> bool:
    """Whether a field is empty or such a word."""
    return not field or field.lower() in MISSING_WORDS


@subroutine
def missing_word(text: Bytes, start: int, stop: int) -> bool:
    """Whether `text[start:stop]` is one of `MISSING_WORDS`."""
    if stop - start > _LONGEST:
        return False
    packed = 0
    for at in range(start, stop):
        byte = int(text[at])
        packed = packed << 8 | (byte | 32 if _UPPER_A <= byte <= _UPPER_Z else byte)
    return packed in _PACKED
