"""Where compiled kernels are kept, and when they go stale.

numba's own cache looks only at a kernel's file, so it would miss a change to a callee or a
constant in another one. Ours is keyed on the file and on all that it imports from this package,
and lives in the user's cache directory, as the install directory may be read-only. Machines may
share that directory, so each kind of processor has its own.

A built package may carry such a directory too, which is only read.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import pkgutil
import re
import sys
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core import caching, codegen, config, serialize
from numba.core.compiler import CompileResult

from bigkecc.runtime.errors import ResourceError
from bigkecc.runtime.files import atomic_file, remove_with
from bigkecc.runtime.linking import called_kernels

BOUNDS_CHECKED = os.environ.get("BIGKECC_BOUNDSCHECK", "") not in ("", "0")

_PACKAGE = Path(__file__).resolve().parent.parent
_IMPORT = re.compile(r"^from bigkecc\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def _imports(path: Path) -> tuple[bytes, list[Path]]:
    source = path.read_text(encoding="utf-8")
    found = []
    for module, names in _IMPORT.findall(source):
        base = _PACKAGE.joinpath(*module.split("."))
        found.append(base.with_suffix(".py"))
        if base.is_dir():
            found += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return hashlib.sha256(source.encode()).digest(), [file for file in found if file.is_file()]


@functools.cache
def source_stamp(path: Path) -> str:
    """A digest of a module and of every module of the package that it depends on."""
    seen, waiting = {path}, [path]
    while waiting:
        fresh = set(_imports(waiting.pop())[1]) - seen
        seen |= fresh
        waiting += fresh
    return hashlib.sha256(b"".join(sorted(_imports(file)[0] for file in seen))).hexdigest()


def _user_cache() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", "~/AppData/Local")).expanduser()
    if sys.platform == "darwin":
        return Path("~/Library/Caches").expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()


def _target(*more: str) -> str:
    """A name for all that decides which machine code numba makes of a source."""
    name = config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    features = config.CPU_FEATURES
    if features is None:
        features = codegen.get_host_cpu_features()
    processor = llvmlite.binding.get_process_triple(), name, features
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    compiler = numba.__version__, llvmlite.__version__, int(config.OPT)
    digest = hashlib.sha256(ascii((processor, python, compiler, more)).encode()).hexdigest()
    return digest[:12] + ("-checked" if BOUNDS_CHECKED else "")


@functools.cache
def packaged_directory() -> Path:
    """Where the package has the kernels for this processor, if it was built with them."""
    return _PACKAGE / "_kernels" / _target()


@functools.cache
def usual_directory() -> Path:
    """For this install and processor. It is read even where it cannot be written."""
    root = Path(os.environ.get("BIGKECC_CACHE") or _user_cache() / "bigkecc")
    return root / _target(str(_PACKAGE))


@functools.cache
def cache_directory() -> Path:
    """Where new kernels go: the usual directory, or else one that is thrown away."""
    try:
        directory = usual_directory()
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except (OSError, RuntimeError):
        directory = Path(tempfile.mkdtemp(prefix="bigkecc-kernels-"))
        remove_with(cache_directory, directory)
    return directory


class KernelCache(caching.NullCache):
    """One file for a kernel: its source stamp, a checksum, its code. Failing only costs time."""

    def __init__(self, function: Callable[..., Any], on_miss: Callable[[], None]) -> None:
        self._name = f"{function.__module__}.{function.__name__}.kernel"
        self._stamp = source_stamp(Path(inspect.getfile(function)).resolve())
        self._on_miss = on_miss

    def _heading(self, code: bytes) -> bytes:
        return f"{self._stamp} {zlib.crc32(code)}".encode()

    def _find(self) -> tuple[Path, bytes] | None:
        for directory in (packaged_directory, usual_directory, cache_directory):
            with contextlib.suppress(OSError, RuntimeError):  # the latter for want of a home
                path = directory() / self._name
                heading, _, code = path.read_bytes().partition(b"\n")
                if heading == self._heading(code):
                    return path, code
        return None

    def file(self) -> Path | None:
        """The file that holds this kernel, whole and up to date."""
        found = self._find()
        return found[0] if found else None

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's version first imports the whole compiler, only to set up a runtime that kernels
        # without reference counting never call.
        if found := self._find():
            with contextlib.suppress(Exception):  # as from a pickle of another NumPy
                callees, parts = pickle.loads(found[1])
                for name in callees:
                    pkgutil.resolve_name(name).load()
                return CompileResult._rebuild(context, *parts)
        self._on_miss()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold only in this process
            return
        code = serialize.dumps((called_kernels(result), result._reduce()))
        with contextlib.suppress(OSError, ResourceError):
            cache_directory().mkdir(parents=True, exist_ok=True)
            with atomic_file(cache_directory() / self._name) as draft:
                draft.write_bytes(self._heading(code) + b"\n" + code)
