"""Stop the C allocator from holding on to what a job has freed."""

import contextlib
import ctypes
import functools
import sys

from bigkecc.runtime.sizes import MIB

KEPT_BYTES = 256 * MIB
"""What glibc may keep for four threads. A job that has less to spare cannot allow it."""

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


@functools.cache
def keep_heap_small() -> None:
    """glibc otherwise learns to keep up to 64 MiB for each thread, which no budget has booked.

    This lasts for the process, and makes arrays of a few MiB slower to allocate.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):
            for option in (_MMAP_THRESHOLD, _TRIM_THRESHOLD):
                ctypes.CDLL(None).mallopt(option, MIB)
