"""Which names are URLs, and where their copies are kept.

A copy lies at `KEY-VERSION/scheme/host/path` below the directory of downloads. So folders mean
what they meant on the server, and any process can tell from a copy's path what it is a copy of.
"""

import os
import re
from pathlib import Path

from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.files import PathLike
from bigkecc.runtime.kernel_cache import usual_directory

ENTRY = r"[0-9a-f]{16}-[0-9a-f]{16}"

_URL = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+)://")


def is_url(name: PathLike) -> bool:
    return isinstance(name, str) and _URL.match(name) is not None and not os.path.exists(name)


def without_secrets(url: str) -> str:
    """A URL for messages and records: a password or a query may be a credential."""
    return re.sub(r"(?<=://)[^/@]*:[^/@]*@|\?.*=.*", "", url)


def refuse_url(output: PathLike) -> None:
    if is_url(output):
        raise UsageError(
            f"{without_secrets(str(output))}: a URL cannot be written; "
            "name a local path, then upload that"
        )


def downloads_directory() -> Path:
    given = os.environ.get("BIGKECC_DOWNLOADS")
    return Path(given or usual_directory().parent / "downloads").expanduser().absolute()


def as_named(text: str) -> str:
    """The text with each path of a copy replaced by its URL."""
    if not re.search(ENTRY, text):
        return text
    return re.sub(rf"{re.escape(str(downloads_directory()))}/{ENTRY}/([^/]+)/", r"\1://", text)


class CopyName(str):
    """The URL of a file, which is read from the copy at `file`."""

    file: str


def on_disk(name: str) -> str:
    """The path to start from, to find the files beside the one of this name."""
    return name.file if isinstance(name, CopyName) else name
