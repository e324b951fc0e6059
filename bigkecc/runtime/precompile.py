"""Compile every kernel ahead of its first use, on several cores.

numba compiles one function at a time, so the work goes to processes. Each runs this module, which
reads the names of kernels and answers each with a line once it is in the cache.
"""

import contextlib
import importlib
import itertools
import os
import pkgutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bigkecc.runtime.errors import ResourceError
from bigkecc.runtime.job import Job
from bigkecc.runtime.kernel_cache import usual_directory
from bigkecc.runtime.sizes import MIB

_PACKAGE = Path(__file__).resolve().parent.parent
_BYTES_PER_PROCESS = 768 * MIB


def all_kernels() -> dict[str, Any]:
    """By `module:name`. Modules without kernels are not imported, as they may need an extra."""
    found = {}
    for path in sorted(_PACKAGE.rglob("*.py")):
        if "\n@kernel\n" in path.read_text(encoding="utf-8"):
            module = ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts)
            for name, member in vars(importlib.import_module(module)).items():
                if hasattr(member, "is_entry") and member.__module__ == module:
                    found[f"{module}:{name}"] = member
    return found


def kernel_file(kernel: Any) -> Path | None:
    """Where a kernel is kept, in the package or the cache, if it has been compiled."""
    return kernel._cache.file()


@contextlib.contextmanager
def _compiler() -> Iterator["subprocess.Popen[bytes]"]:
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        start_new_session=True,  # Ctrl-C is for the parent, which then ends this one
    )
    with process:
        try:
            yield process
        finally:
            process.kill()


def _ask(process: Any, name: str) -> None:
    with contextlib.suppress(OSError):
        process.stdin.write(f"{name}\n".encode())
        if process.stdout.readline():
            return
    raise ResourceError(
        f"the compiler stopped at {name} with status {process.wait()}; "
        "if memory ran out, run again with fewer --threads"
    )


def compile_kernels(kernels: dict[str, Any], job: Job) -> int:
    """Put these kernels in the cache; give how many were missing."""
    missing = [name for name, kernel in kernels.items() if kernel_file(kernel) is None]
    # The kernels of a subpackage share helpers, which a process compiles only once.
    by_package = itertools.groupby(sorted(missing, key=_package_of), _package_of)
    groups = sorted((list(names) for _, names in by_package), key=len, reverse=True)
    if not groups:
        return 0
    job.memory.measure()
    job.memory.require(_BYTES_PER_PROCESS, "compiling")
    workers = min(job.threads, len(groups), job.memory.free // _BYTES_PER_PROCESS)
    with contextlib.ExitStack() as stack, job.phase("compile", len(missing), "kernels"):
        processes = [stack.enter_context(_compiler()) for _ in range(workers)]

        def compile_group(worker: int, names: list[str]) -> None:
            for name in names:
                _ask(processes[worker], name)
                if kernel_file(kernels[name]) is None:
                    raise ResourceError(
                        f"{usual_directory()}: cannot keep compiled kernels there; "
                        "set BIGKECC_CACHE to a directory that can be written and has room"
                    )
                job.advance(1)

        job.map(compile_group, groups, workers)
    return len(missing)


def _package_of(name: str) -> str:
    return name.rpartition(".")[0]


if __name__ == "__main__":
    answers, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        pkgutil.resolve_name(line.strip()).load()
        os.write(answers.fileno(), b"\n")
