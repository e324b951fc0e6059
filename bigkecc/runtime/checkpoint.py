"""Keep a long job's state under the user's `tmp`, so that the same call resumes after a kill.

A checkpoint is one file: a line of JSON that names the key and the arrays, that line's checksum,
and the arrays' bytes. It replaces the last one only once it is on the disk. A file that fails any
check is ignored, so the worst that a checkpoint can cost is the work that it held.
"""

import contextlib
import hashlib
import json
import math
import os
import time
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, BinaryIO

import google_crc32c
import numpy as np

from bigkecc._version import __version__
from bigkecc.runtime.arrays import Array
from bigkecc.runtime.errors import ResourceError
from bigkecc.runtime.files import atomic_file, describe_os_error, remove_drafts
from bigkecc.runtime.job import Job

_WORK_PER_SAVE = 20
"""Saving takes at most about one part in this many of a run."""
_LONGEST_LINE = 1 << 24


def _bytes_of(array: Array) -> Array:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def _checksum(array: Array) -> int:
    return int(google_crc32c.value(_bytes_of(array))) if array.size else 0


def _line_checksum(line: bytes) -> bytes:
    return b"%d\n" % google_crc32c.value(line)


def _plain(value: Any) -> Any:
    """A part of a key that JSON lacks. Anything else might print alike and yet differ."""
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.dtype.str, value.shape, hashlib.sha256(_bytes_of(value).data).hexdigest()
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, set | frozenset):
        return sorted(value)
    if isinstance(value, Fraction):
        return str(value)
    raise TypeError(f"a checkpoint's key cannot hold a {type(value).__name__}")


class Checkpoint:
    """Does nothing unless the job has a `tmp`. `key` holds all that shapes the saved state."""

    def __init__(self, job: Job, name: str, key: Any) -> None:
        self._job, self._name, self._path = job, name, None
        self._last, self._cost, self._warned = time.monotonic(), 0.0, False
        if job.tmp is not None:
            text = json.dumps((__version__, name, key), sort_keys=True, default=_plain)
            self._key = hashlib.sha256(text.encode()).hexdigest()
            self._path = job.tmp.absolute() / f"bigkecc-{name}-{self._key[:16]}.checkpoint"

    def load(self) -> dict[str, Array] | None:
        """What was last saved under this key, booked in the budget; None to start afresh."""
        if self._path is None:
            return None
        remove_drafts(self._path)
        try:
            with self._path.open("rb") as file:
                arrays = self._read(file)
        except FileNotFoundError:
            return None
        except (OSError, ValueError, ResourceError) as error:
            self._job.say(f"starting afresh, as {self._path} cannot be used: {error}")
            return None
        self._job.say(f"resuming from {self._path}")
        self._job.figures["resumed"] = True
        return arrays

    def _read(self, file: BinaryIO) -> dict[str, Array]:
        line = file.readline(_LONGEST_LINE)
        if file.readline(_LONGEST_LINE) != _line_checksum(line):
            raise ValueError("it is damaged")
        header, arrays = json.loads(line), {}
        if header["key"] != self._key:
            raise ValueError("it is another job's")
        for name, dtype, shape, recorded in header["arrays"]:
            array = self._job.memory.array(math.prod(shape), dtype, None)
            if file.readinto(_bytes_of(array)) != array.nbytes or _checksum(array) != recorded:  # type: ignore[attr-defined]
                raise ValueError("it is damaged")
            arrays[name] = array.reshape(shape)
        return arrays

    def due(self) -> bool:
        """Whether enough work was done since the last save to be worth another."""
        if self._path is None:
            return False
        least = self._job.limits.checkpoint_seconds
        wait = least and max(least, _WORK_PER_SAVE * self._cost)
        return time.monotonic() - self._last >= wait

    def save(self, arrays: Mapping[str, Array]) -> None:
        """Replace the checkpoint. If the disk refuses, the last one stays and the job goes on."""
        if self._path is None:
            return
        started = time.monotonic()
        entries = [(name, a.dtype.str, a.shape, _checksum(a)) for name, a in arrays.items()]
        line = json.dumps({"key": self._key, "arrays": entries}).encode() + b"\n"
        try:
            with atomic_file(self._path) as draft, draft.open("wb") as file:
                file.write(line + _line_checksum(line))
                for array in arrays.values():
                    file.write(_bytes_of(array).data)
            self._job.count("checkpoints", 1)
        except (OSError, ResourceError) as error:
            if not self._warned:
                cause = describe_os_error(error) if isinstance(error, OSError) else error
                self._job.say(f"going on without a new checkpoint ({cause})")
            self._warned = True
        self._last = time.monotonic()
        self._cost = self._last - started

    def finish(self) -> None:
        """Delete the checkpoint once the whole job has succeeded, its output included."""
        if (path := self._path) is not None:

            def remove() -> None:
                with contextlib.suppress(OSError):
                    os.unlink(path)

            self._job.on_success.append(remove)
