"""Run whole processes, and print what they took as Markdown tables."""

import dataclasses
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

_LONG_SECONDS = 5


@dataclasses.dataclass
class Finished:
    output: str
    errors: str
    wall: float
    peak_bytes: int
    read_bytes: int
    """From the disk, as opposed to the page cache."""


def run_process(arguments: Sequence[object], **options: Any) -> Finished:
    """Run a command to its end. The caller must be small: a child's peak starts at its parent's."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        child = subprocess.Popen(list(map(str, arguments)), stdout=output, stderr=errors, **options)
        _, status, usage = os.wait4(child.pid, 0)
        wall, child.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            raise SystemExit(f"{' '.join(map(str, arguments))} failed:\n{errors.read()[-2000:]}")
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Finished(output.read(), errors.read(), wall, peak, usage.ru_inblock * 512)


def bigkecc_command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "bigkecc", *map(str, arguments)]


def bigkecc(*arguments: object, **options: Any) -> dict[str, Any]:
    """The `--json` figures of a command, with the process's `wall` seconds and `read_bytes`."""
    done = run_process(bigkecc_command(*arguments, "--json", "--quiet"), **options)
    return json.loads(done.output) | {"wall": done.wall, "read_bytes": done.read_bytes}


def in_child(function: Callable[..., Any], *arguments: object) -> Any:
    """Call a function of this package in a process of its own, through JSON."""
    script = (
        f"import json, sys; from {function.__module__} import {function.__name__} as f; "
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
    return first.copy if first["seconds"] > _LONG_SECONDS else again


def evict(directory: Path) -> None:
    """Drop a directory's files from the page cache. Needs no privilege."""
    for path in directory.rglob("*"):
        if path.is_file():
            with path.open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def seconds(value: float) -> str:
    return f"{value:.3g}" if value < 100 else f"{value:.0f}"


def times(value: float) -> str:
    return f"{value:.1f}" if value < 100 else f"{value:.0f}"


def mib(size: float) -> str:
    return f"{size / 2**20:,.0f}"


def print_mean(label: str, ratios: Sequence[float]) -> None:
    if ratios:
        print(f"\nGeometric mean {label}: {times(statistics.geometric_mean(ratios))}")


def print_table(header: str, rows: Iterable[Sequence[object]]) -> None:
    """`header` is the column names, joined by bars. Rows appear as they are measured."""
    print(f"\n| {header} |\n|---|{'--:|' * header.count('|')}", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def require_same(what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise SystemExit(f"the answers differ on {what}: bigkecc has {ours}, the other {theirs}")
