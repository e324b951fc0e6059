"""Run whole processes, and print what they took as Markdown tables."""

import contextlib
import dataclasses
import json
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

_LONG_SECONDS = 5
_START_SECONDS = 2
"""What a process gets beyond its limit, for starting and reading."""


class OverLimit(Exception):
    """A process was stopped at its time limit. The argument is its peak memory until then."""


@dataclasses.dataclass
class Finished:
    output: str
    errors: str
    wall: float
    peak_bytes: int
    read_bytes: int
    """From the disk, as opposed to the page cache."""


def run_process(
    arguments: Sequence[object], limit: float | None = None, **options: Any
) -> Finished:
    """Run a command to its end. The caller must be small: a child's peak starts at its parent's."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        child = subprocess.Popen(list(map(str, arguments)), stdout=output, stderr=errors, **options)
        timer = threading.Timer((limit or 0) + _START_SECONDS, _kill, [child.pid])
        if limit:
            timer.start()
        try:
            _, status, usage = os.wait4(child.pid, 0)
        finally:
            timer.cancel()
        wall, child.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        if limit and wall > limit and child.returncode == -signal.SIGKILL:
            raise OverLimit(peak)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            raise SystemExit(f"{' '.join(map(str, arguments))} failed:\n{errors.read()[-2000:]}")
        return Finished(output.read(), errors.read(), wall, peak, usage.ru_inblock * 512)


def _kill(process: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.kill(process, signal.SIGKILL)


def within(limit: float, contender: Callable[..., dict[str, Any]]) -> dict[str, Any]:
    """A contender's figures; if it is stopped at the limit, that as `seconds`, and `stopped`."""
    try:
        return contender(limit=limit)
    except OverLimit as stopped:
        return {"seconds": limit, "stopped": True, "peak": stopped.args[0]}


def bigkecc_command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "bigkecc", *map(str, arguments)]


def bigkecc(*arguments: object, **options: Any) -> dict[str, Any]:
    """The `--json` figures of a command, with the process's `wall` seconds and `read_bytes`."""
    done = run_process(bigkecc_command(*arguments, "--json", "--quiet"), **options)
    return json.loads(done.output) | {"wall": done.wall, "read_bytes": done.read_bytes}


def in_child(function: Callable[..., Any] | str, *arguments: object) -> Any:
    """Call a function of this package, or its dotted name, in a process of its own."""
    dotted = function if isinstance(function, str) else f"{function.__module__}.{function.__name__}"
    module, _, name = dotted.rpartition(".")
    script = (
        f"import json, sys; from {module} import {name} as f; "
        "print(json.dumps(f(*json.loads(sys.argv[1]))))"
    )
    done = run_process([sys.executable, "-c", script, json.dumps(arguments, default=str)])
    return json.loads(done.output.splitlines()[-1])


def take_turns(runs: int, *contenders: Callable[[], dict[str, Any]]) -> list[dict[str, Any]]:
    """Run each in turn, `runs` times; give each one's run of median `seconds`."""
    rounds = [[contender() for contender in contenders] for _ in range(runs)]
    return [
        sorted(own, key=lambda run: run["seconds"])[runs // 2] for own in zip(*rounds, strict=True)
    ]


def once_if_long(first: dict[str, Any], again: Callable[[], dict[str, Any]]) -> Callable[[], Any]:
    """A contender that repeats its first result, if that took long enough to be steady."""
    return first.copy if first["seconds"] > _LONG_SECONDS or "stopped" in first else again


def evict(directory: Path) -> None:
    """Drop a directory's files from the page cache. Needs no privilege."""
    for path in directory.rglob("*"):
        if path.is_file():
            with path.open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def seconds(value: float) -> str:
    return f"{value:.3g}" if value < 100 else f"{value:.0f}"


def taken(run: dict[str, Any]) -> str:
    return "over " * ("stopped" in run) + seconds(run["seconds"])


def times(value: float) -> str:
    return f"{value:.{2 if value < 3 else 1 if value < 100 else 0}f}"


def mib(size: float) -> str:
    return f"{size / 2**20:,.0f}"


def print_spread(
    label: str,
    ratios: dict[str, float],
    worst: Callable[..., str],
    rows: Iterable[str] | None = None,
) -> None:
    """The geometric mean of ratios by row, and the `worst` (min or max) of all or of these rows."""
    if ratios:
        line = f"{label}: geometric mean {times(statistics.geometric_mean(ratios.values()))}"
        if row := worst(ratios if rows is None else rows, key=ratios.get, default=None):
            line += f", worst {times(ratios[row])} ({row})"
        print(f"\n{line}.")


def print_table(header: str, rows: Iterable[Sequence[object]]) -> None:
    """`header` is the column names, joined by bars. Rows appear as they are measured."""
    print(f"\n| {header} |\n|---|{'--:|' * header.count('|')}", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def require_same(what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise SystemExit(f"the answers differ on {what}: bigkecc has {ours}, the other {theirs}")
