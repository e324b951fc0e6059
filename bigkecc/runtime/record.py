"""Named integers that kernels change in place, where the members of a named tuple are fixed."""

import functools
import inspect
from typing import Any, Self, cast

import numpy as np

_CACHE_LINE = 64


class Record:
    """Declare the fields in a subclass, as `int`. `new` gives a NumPy record that has them."""

    def __init_subclass__(cls) -> None:
        if taken := [name for name in inspect.get_annotations(cls) if hasattr(np.record, name)]:
            raise TypeError(f"NumPy's records have their own {taken[0]!r}")

    @classmethod
    @functools.cache
    def dtype(cls) -> np.dtype[Any]:
        """Padded, so that the records of two threads never share a cache line."""
        names = list(inspect.get_annotations(cls))
        size = 8 * len(names) + _CACHE_LINE
        fields: Any = {"names": names, "formats": [np.int64] * len(names), "itemsize": size}
        return np.dtype((np.record, np.dtype(fields, align=True)))

    @classmethod
    def new(cls) -> Self:
        """All 0."""
        return cast(Self, np.zeros(1, cls.dtype())[0])
