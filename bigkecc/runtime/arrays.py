"""Array types for annotations. In a kernel's signature each means 1-D and contiguous."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Bytes: TypeAlias = NDArray[np.uint8]
Int32Array: TypeAlias = NDArray[np.int32]
UInt32Array: TypeAlias = NDArray[np.uint32]
Int64Array: TypeAlias = NDArray[np.int64]
Float64Array: TypeAlias = NDArray[np.float64]
Array: TypeAlias = NDArray[Any]


class _Borrowed:
    def __init__(self, owner: Array) -> None:
        self.owner = owner
        self.__array_interface__ = {**owner.__array_interface__, "data": (owner.ctypes.data, False)}


def for_kernel(array: Array) -> Array:
    """Let a kernel that only reads take a read-only array, such as a mapped file.

    numba types read-only arrays apart from the others and would compile each kernel twice.
    The result must never be written to, nor reach a user.
    """
    if array.flags.writeable:
        return array
    return np.asarray(_Borrowed(array)) if array.size else np.empty(0, array.dtype)
