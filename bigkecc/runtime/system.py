"""What the machine offers and what this process uses, with a fallback for each platform."""

import contextlib
import ctypes
import functools
import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_MOUNT = re.compile(r"^\S+ \S+ \S+ (\S+) (\S+) .* - cgroup(2?) \S+ (\S+)$", re.MULTILINE)
# Address space that is taken but hardly touched: libraries yet to be loaded, and for each thread
# a stack and a heap of its own.
_LIBRARY_SPACE, _THREAD_SPACE = 256 << 20, 72 << 20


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


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _field(path: Path, name: str) -> int:
    words = _text(path).split()
    return int(words[words.index(name) + 1]) if name in words else 0


@functools.cache
def _control_groups(root: Path, membership: Path) -> list[Path]:
    """Found once, as that is slow; their limits are read afresh each time."""
    return [
        group for group in dict.fromkeys(_possible_groups(root, membership)) if os.path.isdir(group)
    ]


def _possible_groups(root: Path, membership: Path) -> Iterator[Path]:
    """Every control group that may limit this process: its own and their ancestors, v1 and v2."""
    mounts = _MOUNT.findall(_text(membership.with_name("mountinfo")))
    for line in _text(membership).splitlines():
        _, controllers, name = [*line.split(":", 2), "", ""][:3]
        if controllers and not {"memory", "cpu"} & set(controllers.split(",")):
            continue
        # A container may have only its own branch of the hierarchy mounted, and anywhere.
        places = [
            (Path(top), Path(point))
            for top, point, unified, options in mounts
            if (controllers.split(",")[0] in options.split(",") if controllers else unified)
        ]
        for top, point in dict.fromkeys([*places, (Path("/"), root / controllers)]):
            own = Path(name).relative_to(top) if Path(name).is_relative_to(top) else Path()
            yield from (point / group for group in (own, *own.parents))


def _cgroup_room(root: Path, membership: Path) -> Iterator[tuple[int, str]]:
    for group in _control_groups(root, membership):
        stat = group / "memory.stat"
        files = ("memory.max", "memory.high", "memory.limit_in_bytes")
        limits = [int(text) for file in files if (text := _text(group / file).strip()).isdigit()]
        # Version 1 also tells of ancestors that a container hides.
        limits += filter(None, [_field(stat, "hierarchical_memory_limit")])
        if limits:
            held = ("total_rss", "total_shmem") if _field(stat, "total_rss") else ("anon", "shmem")
            yield min(limits) - sum(_field(stat, name) for name in held), "the cgroup's limit"


def _rlimit_room() -> Iterator[tuple[int, str]]:
    if sys.platform == "win32":
        return
    import resource

    for kind, figure, flag in (
        (resource.RLIMIT_AS, "vms", "v"),
        (resource.RLIMIT_DATA, "data", "d"),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            room = limit - getattr(psutil.Process().memory_info(), figure, 0)
            idle = _LIBRARY_SPACE + _THREAD_SPACE * usable_cores()
            yield max(room - idle, room // 2), f"ulimit -{flag}"


def _slurm_number(*names: str) -> int:
    """The first of these variables that is set, or 0. Sizes are in MiB; `4(x2)` counts as 4."""
    for name in names:
        if match := re.match(r"(\d+)([KMGT]?)", os.environ.get(f"SLURM_{name}", "").upper()):
            return (int(match[1]) << 10 * "KMGT".index(match[2] or "M")) >> 10
    return 0


def _slurm_room() -> Iterator[tuple[int, str]]:
    """SLURM may enforce a job's memory by watching it, with no cgroup. 0 stands for no limit."""
    shares = {
        "MEM_PER_NODE": 1,
        "MEM_PER_CPU": _slurm_number("CPUS_PER_TASK", "CPUS_ON_NODE", "JOB_CPUS_PER_NODE") or 1,
        "MEM_PER_GPU": _slurm_number("GPUS_ON_NODE") or 1,
    }
    for name, count in shares.items():
        if size := _slurm_number(name):
            yield (size * count << 20) - resident_bytes(), f"SLURM_{name}"


def tightest_limit(root: Path = _CGROUPS, membership: Path = _MEMBERSHIP) -> tuple[int, str]:
    """Bytes that this process could still use, and the limit that it would then meet, if any."""
    machine = int(psutil.virtual_memory().available), ""
    free, limit = min([machine, *_cgroup_room(root, membership), *_rlimit_room(), *_slurm_room()])
    return max(free, 0), limit


def free_memory(root: Path = _CGROUPS, membership: Path = _MEMBERSHIP) -> int:
    """Bytes that this process could still use without swapping or meeting any limit."""
    return tightest_limit(root, membership)[0]


def usable_cores(root: Path = _CGROUPS, membership: Path = _MEMBERSHIP) -> int:
    """The cores that this process may run on, within any cgroup quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    for group in _control_groups(root, membership):
        files = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        quota = " ".join(_text(group / file) for file in files).split()
        if len(quota) > 1 and quota[0].isdigit():
            cores = min(cores, math.ceil(int(quota[0]) / int(quota[1])))
    return cores
