"""Byte counts as people write and read them."""

import re

from bigkecc.runtime.errors import UsageError

MIB = 1 << 20

_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?b|i)?|b)?\s*", re.IGNORECASE)


def parse_size(size: int | str) -> int:
    """Bytes in a size. `GB` is decimal; `GiB` and a bare `G` are binary.

    >>> parse_size("2GiB"), parse_size("1.5 kB"), parse_size("1M")
    (2147483648, 1500, 1048576)
    """
    match = _SIZE.fullmatch(str(size))
    if not match or float(match[1]) <= 0:
        raise UsageError(f"{size!r} is not a size; write it like 512MiB or 2GiB")
    power = "kmgt".index(match[2].lower()) + 1 if match[2] else 0
    return int(float(match[1]) * (1000 if (match[3] or "").lower() == "b" else 1024) ** power)


def format_size(size: float) -> str:
    """A size for people.

    >>> format_size(1536), format_size(12)
    ('1.5 KiB', '12 B')
    """
    for unit in ("B", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024 or unit == "TiB":
            break
        size /= 1024
    return f"{size:.0f} B" if unit == "B" else f"{size:.1f} {unit}"
