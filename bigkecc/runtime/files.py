"""Writing so that a crash, a full disk or a second writer never leaves a half-made result."""

import contextlib
import ctypes
import errno
import glob
import os
import secrets
import shutil
import sys
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from bigkecc.runtime.errors import ResourceError
from bigkecc.runtime.sizes import format_size
from bigkecc.runtime.writer_markers import busy, marked

PathLike: TypeAlias = str | os.PathLike[str]


def describe_os_error(error: OSError) -> str:
    """A failure of the file system, as one line for a user."""
    place = f"{error.filename}: " if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{place}the disk is full; free some space or give another --tmp, then run again"
    return f"{place}{error.strerror or error}"


def require_disk(directory: Path, size: int, purpose: str) -> None:
    """Refuse now unless the disk that holds `directory` has `size` bytes free."""
    free = shutil.disk_usage(directory).free
    if size > free:
        raise ResourceError(
            f"{directory}: {purpose} needs about {format_size(size)} of disk, and "
            f"{format_size(free)} is free; free some space or give another --tmp"
        )


def require_parent(path: PathLike) -> None:
    """Refuse an output whose directory does not exist."""
    if not Path(path).absolute().parent.is_dir():
        raise ResourceError(f"{path}: cannot be written, as its directory does not exist")


@contextlib.contextmanager
def atomic_file(path: PathLike) -> Iterator[Path]:
    """Give a path to write; it becomes `path` only if the block succeeds.

    A device or a named pipe cannot be replaced, and is handed over as it is.
    """
    given = Path(path)
    if given.is_dir():
        raise ResourceError(f"{given}: is a directory; name a file")
    if given.exists() and not given.is_file():
        yield given
        return
    require_parent(given)
    target = given.resolve()
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.partial")
    try:
        yield draft
        _sync(draft)
        os.replace(draft, target)
        _sync(target.parent)
    except OSError as error:
        if error.filename is None or str(error.filename) == str(draft):
            error.filename = str(given)
        raise
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def remove_drafts(path: Path) -> None:
    """Delete what killed writers of `atomic_file(path)` left."""
    for draft in path.parent.glob(f".{glob.escape(path.name)}.????????.partial"):
        with contextlib.suppress(OSError):
            draft.unlink()


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextlib.contextmanager
def writer_lock(target: Path) -> Iterator[None]:
    """Be the only writer of `target`. The system frees the lock when a process dies."""
    lock = target.with_name(f".{target.name}.lock")
    while True:
        descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            try:
                _lock(descriptor)
            except (BlockingIOError, PermissionError):
                raise busy(target) from None
            except OSError:  # Lustre without `-o flock`, or NFS without its lock service
                break
            # The last holder may have removed the file between our open and our lock.
            if lock.exists() and os.path.samestat(os.fstat(descriptor), lock.stat()):
                try:
                    yield
                    return
                finally:
                    with contextlib.suppress(OSError):
                        lock.unlink()
        finally:
            os.close(descriptor)
    with contextlib.suppress(OSError):
        lock.unlink()
    with marked(target):
        yield


def remove_with(owner: object, directory: Path) -> None:
    """Delete a directory when `owner` is garbage or this process ends; never in a forked child."""
    maker = os.getpid()

    def remove() -> None:
        if os.getpid() == maker:
            shutil.rmtree(directory, ignore_errors=True)

    weakref.finalize(owner, remove)


def _sync(path: Path) -> None:
    try:
        descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        # Some file systems cannot sync, and some directories can be written but not opened.
        unsupported = error.errno in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP)
        if not (unsupported or (error.errno in (errno.EACCES, errno.EBADF) and path.is_dir())):
            raise


def sync_tree(directory: Path) -> None:
    """Wait until everything in a directory is on the disk."""
    for path in [*directory.rglob("*"), directory]:
        _sync(path)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two paths in one step, where the system can."""
    if sys.platform == "win32":
        return False
    libc, names = ctypes.CDLL(None), (os.fsencode(first), os.fsencode(second))
    here, swap = -100, 2
    if hasattr(libc, "renameat2"):
        return bool(libc.renameat2(here, names[0], here, names[1], swap) == 0)
    return hasattr(libc, "renamex_np") and bool(libc.renamex_np(*names, swap) == 0)


def _set_aside(target: Path) -> Path:
    return target.with_name(f".{target.name}.replaced")


def restore_replaced(target: Path) -> None:
    """Undo a `replace_directory` that was killed between its two renames. Needs the lock."""
    older = _set_aside(target)
    if older.exists() and not target.exists():
        older.rename(target)
        _sync(target.parent)
    shutil.rmtree(older, ignore_errors=True)


def replace_directory(draft: Path, target: Path) -> None:
    """Move a synced directory into place. What was there goes once the move is on the disk."""
    if target.exists() and _exchange(draft, target):
        _sync(target.parent)
        shutil.rmtree(draft, ignore_errors=True)
        return
    if target.exists():
        target.rename(_set_aside(target))
    try:
        draft.rename(target)
        _sync(target.parent)
    finally:
        restore_replaced(target)
