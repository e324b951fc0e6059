"""Where compiled kernels are kept, and when they go stale.

numba's own cache looks only at a kernel's file, so it would miss a change to a callee or a
constant in another one. Ours is keyed on the file and on all that it imports from this package,
and lives in the user's cache directory, as the install directory may be read-only. Machines may
share that directory, and numba would give their differing code the same file names, so each kind
of processor has its own.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core import caching, codegen, config

from bigkecc.runtime.errors import ResourceError
from bigkecc.runtime.files import atomic_file, remove_with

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


def _target() -> tuple[Any, ...]:
    """All that decides which machine code numba makes of a source."""
    name = config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    features = config.CPU_FEATURES, codegen.get_host_cpu_features()
    return llvmlite.binding.get_process_triple(), name, features, numba.__version__


@functools.cache
def cache_directory() -> Path:
    """For this install and processor; a throw-away one if the usual place cannot be written."""
    install = hashlib.sha256(ascii((str(_PACKAGE), _target())).encode()).hexdigest()[:12]
    try:
        root = Path(os.environ.get("BIGKECC_CACHE") or _user_cache() / "bigkecc")
        directory = root / (install + ("-checked" if BOUNDS_CHECKED else ""))
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except (OSError, RuntimeError):
        directory = Path(tempfile.mkdtemp(prefix="bigkecc-kernels-"))
        remove_with(cache_directory, directory)
    return directory


@contextlib.contextmanager
def _open_synced(path: str) -> Iterator[Any]:
    """Half-written machine code may still unpickle, so it must not outlive a power cut."""
    with atomic_file(path) as draft, draft.open("wb") as file:
        yield file


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._module = function.__module__
        self._py_file = file

    def get_cache_path(self) -> str:
        return str(cache_directory() / self._module)

    def get_source_stamp(self) -> str:
        return source_stamp(Path(self._py_file).resolve())

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):
    """numba's function cache, with our place and key. A cache that fails only costs time."""

    _impl_class = _Implementation

    def __init__(self, function: Callable[..., Any], on_miss: Callable[[], None]) -> None:
        super().__init__(function)
        self._on_miss = on_miss
        self._cache_file._open_for_write = _open_synced

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's version first imports the whole compiler, only to set up a runtime that kernels
        # without reference counting never call.
        try:
            found = self._load_overload(signature, context)
        except Exception:  # unpickling a damaged or outdated file can raise anything
            self._discard()
            found = None
        if found is None:
            self._on_miss()
        return found

    def save_overload(self, signature: Any, data: Any) -> None:
        try:
            super().save_overload(signature, data)
        except (OSError, ResourceError):
            self._discard()

    def _discard(self) -> None:
        try:
            self.flush()
        except (OSError, ResourceError):
            self.disable()
