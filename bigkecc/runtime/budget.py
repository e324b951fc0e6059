"""The memory budget: an account of what a job holds, checked before each large allocation.

The limit is on the process's peak resident set. What the interpreter and the compiled kernels
take is measured; arrays and mapped pages are booked; a margin covers the rest.
"""

import contextlib
import threading
import weakref
from collections.abc import Iterator
from typing import TypeVar

import numpy as np
from numpy.typing import DTypeLike

from bigkecc.runtime import system
from bigkecc.runtime.arrays import Array
from bigkecc.runtime.errors import ResourceError
from bigkecc.runtime.heap import KEPT_BYTES, keep_heap_small
from bigkecc.runtime.sizes import MIB, format_size, parse_size

Owner = TypeVar("Owner")

_DEFAULT_SHARE = 0.75
_MARGIN, _STEP = 32 * MIB, 16 * MIB
# What a Python program holds beyond this when a job starts is its own data, and is not charged.
_INTERPRETER = 256 * MIB


class OverBudgetError(ResourceError):
    """The memory budget is too small."""


class Budget:
    """Hands out memory until the limit would be passed, then names a limit that would do."""

    def __init__(self, limit: int | str | None) -> None:
        resident = system.resident_bytes()
        self._foreign = max(0, resident - _INTERPRETER)
        self._baseline = resident - self._foreign
        self._booked = 0
        self._most_booked = 0
        self._lock = threading.RLock()
        self._is_default = limit is None
        if limit is None:
            self.limit = self._baseline + int(system.free_memory() * _DEFAULT_SHARE)
        else:
            self.limit = parse_size(limit)

    @property
    def free(self) -> int:
        """Bytes that can still be booked. Negative if the interpreter alone is too large."""
        return self.limit - self._baseline - _MARGIN - self._booked

    def measure(self) -> None:
        """Take note of memory that is resident but not booked, such as compiled code."""
        if system.resident_bytes() - self._foreign > self.limit // 8:
            system.return_freed_memory()
        unbooked = system.resident_bytes() - self._foreign - self._booked
        self._baseline = max(self._baseline, unbooked)

    def require(self, size: int, purpose: str, worst_case: int = 0) -> None:
        """Refuse now unless `size` more bytes fit. The budget named also covers `worst_case`."""
        if size > self.free:
            raise self.refusal(size, purpose, worst_case)

    def expect(self, size: int) -> None:
        """The job may book up to `size` bytes more. From now on, no refusal names less."""
        self._most_booked = self._booked + size

    def limit_for(self, size: int) -> int:
        """A round limit in which `size` more bytes would fit, in another run too."""
        return (int((self.limit - self.free + size) * 1.02) // _STEP + 2) * _STEP

    def refusal(
        self, size: int, purpose: str, worst_case: int = 0, certain: bool = True
    ) -> OverBudgetError:
        """The error for `size` more bytes; not `certain` if no worst case is known."""
        least = self.limit_for(size) // MIB
        enough = self.limit_for(max(size, worst_case, self._most_booked - self._booked)) // MIB
        advice = (
            f"--memory {enough}MiB would do" if certain else f"give --memory {enough}MiB or more"
        )
        if self._is_default and (cause := system.tightest_limit()[1]):
            advice += f", once {cause} allows it"
        advice += f" ({least}MiB may be enough)" * (least < enough)
        return OverBudgetError(
            f"the memory budget of {format_size(self.limit)} is too small for {purpose}; {advice}"
        )

    def _book(self, size: int, purpose: str) -> None:
        with self._lock:
            self.require(size, purpose)
            self._booked += int(size)
            if self.free < max(self._booked, KEPT_BYTES):
                keep_heap_small()

    def _release(self, size: int) -> None:
        with self._lock:
            self._booked -= int(size)

    @contextlib.contextmanager
    def reserve(self, size: int, purpose: str) -> Iterator[None]:
        """Book `size` bytes for a block: buffers of a library, temporaries or mapped pages."""
        self._book(size, purpose)
        try:
            yield
        finally:
            self._release(size)

    @contextlib.contextmanager
    def waived(self) -> Iterator[None]:
        """Refuse nothing in a block: for finding out which budget a refusal should name."""
        limit, self.limit = self.limit, 1 << 62
        try:
            yield
        finally:
            self.limit = limit

    def attach(self, owner: Owner, size: int, purpose: str) -> Owner:
        """Book `size` bytes until `owner` is garbage."""
        self._book(size, purpose)
        weakref.finalize(owner, self._release, size)
        return owner

    def array(self, length: int, dtype: DTypeLike, fill: int | None = 0) -> Array:
        """A new array, booked until it is garbage. `fill=None` leaves it uninitialised."""
        size = int(length) * np.dtype(dtype).itemsize
        self.require(size, "this job's working state")
        array = np.zeros(length, dtype) if fill == 0 else np.empty(length, dtype)
        if fill:
            array.fill(fill)
        return self.attach(array, size, "this job's working state")

    def count_up(self, length: int) -> Array:
        """A new array of 0, 1, 2 and so on, in 32 bits."""
        self.require(4 * length, "this job's working state")
        return self.attach(
            np.arange(length, dtype=np.int32), 4 * length, "this job's working state"
        )


class Booking:
    """A booking that grows and shrinks, for arrays whose pages are touched only as they fill."""

    def __init__(self, budget: Budget, purpose: str) -> None:
        self._budget, self._purpose, self._size = budget, purpose, 0

    def resize(self, size: int) -> None:
        if size > self._size:
            self._budget._book(size - self._size, self._purpose)
        else:
            self._budget._release(self._size - size)
        self._size = size

    def __del__(self) -> None:
        self.resize(0)
