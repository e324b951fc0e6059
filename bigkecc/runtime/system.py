"""What the machine offers and what this process uses, with a fallback for each platform."""

import contextlib
import ctypes
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")


def resident_bytes() -> int:
    """This process's resident set, mapped pages included."""
    return int(psutil.Process().memory_info().rss)


def peak_resident_bytes() -> int:
    """The largest resident set that this process has had."""
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    # Linux's rusage starts at the size of the parent process, so prefer the kernel's own mark.
    if peak := _field(Path("/proc/self/status"), "VmHWM:"):
        return peak * 1024
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def return_freed_memory() -> None:
    """Ask glibc to give freed heap pages back; other allocators do so by themselves."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _field(path: Path, name: str) -> int:
    words = _words(path)
    return int(words[words.index(name) + 1]) if name in words else 0


def _control_groups(root: Path, membership: Path) -> Iterator[Path]:
    """Every control group that may limit this process: its own and their ancestors, v1 and v2."""
    for line in _words(membership):
        _, controllers, name = [*line.split(":", 2), "", ""][:3]
        own = Path(name.lstrip("/"))
        yield from (root / controllers / group for group in (own, *own.parents))


def free_memory(root: Path = _CGROUPS, membership: Path = Path("/proc/self/cgroup")) -> int:
    """Bytes that this process could still use without swapping or meeting a cgroup's limit."""
    free = int(psutil.virtual_memory().available)
    for group in _control_groups(root, membership):
        for limit_file, in_use in (("memory.max", "anon"), ("memory.limit_in_bytes", "total_rss")):
            limit = _words(group / limit_file)
            if limit and limit[0].isdigit():
                free = min(free, int(limit[0]) - _field(group / "memory.stat", in_use))
    return max(free, 0)


def usable_cores(root: Path = _CGROUPS, membership: Path = Path("/proc/self/cgroup")) -> int:
    """The cores that this process may run on, within any cgroup quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    for group in _control_groups(root, membership):
        quota = _words(group / "cpu.max")
        if len(quota) == 2 and quota[0].isdigit():
            cores = min(cores, math.ceil(int(quota[0]) / int(quota[1])))
    return cores
