"""One writer at a time, on a file system that has no locks."""

import contextlib
import os
import platform
import re
import secrets
from collections.abc import Iterator
from pathlib import Path

import psutil

from bigkecc.runtime.errors import StoreError


def busy(target: Path, otherwise: str = "") -> StoreError:
    return StoreError(f"{target}: another process is writing it; wait for it to end{otherwise}")


def _is_running(pid: int) -> bool:
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return bool(psutil.pid_exists(pid))


@contextlib.contextmanager
def marked(target: Path) -> Iterator[None]:
    """Leave a marker, then look for others: of two writers at once, at least one sees the other."""
    prefix, host = f".{target.name}.writer-", re.sub(r"[^\w.-]", "_", platform.node())
    own = target.with_name(f"{prefix}{host}-{os.getpid()}-{secrets.token_hex(4)}")
    marker = re.compile(re.escape(prefix) + r"(.*)-(\d+)-[0-9a-f]{8}")
    own.touch()
    try:
        for other in target.parent.iterdir():
            if other != own and (writer := marker.fullmatch(other.name)):
                if writer[1] != host or _is_running(int(writer[2])):
                    who = f"process {writer[2]} on {writer[1]}"
                    raise busy(target, f" or, if {who} is gone, delete {other}")
                other.unlink(missing_ok=True)
        yield
    finally:
        own.unlink(missing_ok=True)
