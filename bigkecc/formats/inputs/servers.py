"""List and read the files at a URL: over HTTP, or through Arrow's file systems or fsspec.

Each file comes with a version, which differs whenever its content does. Where a server cannot
promise that, the file has none, and no earlier copy is taken for it.
"""

import abc
import base64
import contextlib
import email.utils
import fnmatch
import glob
import http.client
import os
import re
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Iterator
from typing import Any, NamedTuple

from bigkecc.formats.inputs import lakehouse
from bigkecc.formats.inputs.stream import printable
from bigkecc.formats.inputs.urls import without_secrets
from bigkecc.runtime.errors import BigkeccError, InputError
from bigkecc.runtime.extras import require_extra

_BLOCK = 8 << 20
_TIMEOUT_SECONDS = 60
_SETTLED_SECONDS = 2
"""Times of change come in whole seconds, so a file younger than this may change unnoticed."""
_DETAILS = r"^When .*?': | during \w+ operation|(; Details:|\(Request ID).*|\?\S*=\S*"
_ARROW_SCHEMES = ("s3", "gs", "gcs", "abfs", "abfss", "hdfs", "viewfs")


class RemoteFile(NamedTuple):
    path: str
    size: int | None
    version: str | None


class NotServedError(InputError):
    """The server answered, but not with the file."""


class Server(abc.ABC):
    """What holds one URL. Paths start with the host or the bucket."""

    def __init__(self, url: str, path: str) -> None:
        self.name, self.scheme = printable(without_secrets(url)), url.partition(":")[0].lower()
        self.path = path.rstrip("/")
        self.identity = self.scheme, url
        """All that decides which files the URL means."""

    def name_of(self, path: str) -> str:
        """For messages: the URL of a path below this one. The header stands for its store."""
        below = path.startswith(f"{self.path}/") and path != f"{self.path}/zarr.json"
        return self.name.rstrip("/") + printable(path[len(self.path) :]) if below else self.name

    @abc.abstractmethod
    def file(self, path: str) -> RemoteFile | None:
        """The one file at this path, if there is one."""

    @abc.abstractmethod
    def several(self) -> list[RemoteFile]:
        """The files of the folder or the glob that the URL is, if it is no file."""

    @abc.abstractmethod
    def blocks(self, path: str) -> Iterator[bytes]:
        """All of a file, or an error."""


@contextlib.contextmanager
def _short_errors(name: str) -> Iterator[None]:
    try:
        yield
    except BigkeccError:
        raise
    except urllib.error.HTTPError as error:
        error.close()
        answer = printable(f"{error.code} {error.reason}")
        raise NotServedError(f"{name}: the server answers {answer}") from error
    except FileNotFoundError as error:
        raise NotServedError(f"{name}: no such file") from error
    except Exception as error:  # each library behind fsspec has kinds of its own
        text = str(getattr(error, "reason", error)).strip().partition("\n")[0]
        text = re.sub(_DETAILS, "", text).strip()
        denied = re.search("denied|forbidden|signature|access.?key", text, re.IGNORECASE)
        advice = "your credentials" if denied else "the URL and the connection"
        raise (NotServedError if denied else InputError)(
            f"{name}: cannot be read ({printable(text[:160])}); check {advice}"
        ) from error


class _Web(Server):
    def __init__(self, url: str) -> None:
        self._url = urllib.parse.urlsplit(url)
        self._host = self._url.netloc.rpartition("@")[2]
        super().__init__(url, self._host + urllib.parse.unquote(self._url.path))

    def _get(self, path: str) -> Any:
        """Never HEAD, which a signed URL does not allow."""
        url, given = self._url, self._url.path
        if path != self.path:  # below or beside the URL, whose spelling a signature may cover
            given = urllib.parse.quote(path.removeprefix(self._host), "/=")
        target = urllib.parse.urlunsplit((url.scheme, self._host, given, url.query, ""))
        headers = {"User-Agent": "bigkecc", "Cache-Control": "no-cache"}
        request = urllib.request.Request(
            urllib.parse.quote(target, "%/:=&?+!$,;'@()*[]"), headers=headers
        )
        if url.username:
            login = urllib.parse.unquote(f"{url.username}:{url.password or ''}").encode()
            request.add_unredirected_header(
                "Authorization", f"Basic {base64.b64encode(login).decode()}"
            )
        return urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS)

    def file(self, path: str) -> RemoteFile | None:
        if "*" in path or (self._url.path.endswith("/") and not self._url.query):
            return None
        with _short_errors(self.name), self._get(path) as response:
            tag, changed, now = map(response.headers.get, ("ETag", "Last-Modified", "Date"))
            dates = [email.utils.parsedate_tz(date) for date in (changed, now)]
            seconds = [email.utils.mktime_tz(date) for date in dates if date]
            # Many servers make their tags of that same time.
            settled = len(seconds) == 2 and seconds[1] - seconds[0] >= _SETTLED_SECONDS
            known = settled or (tag and not changed)
            version = f"{response.url.partition('?')[0]} {tag} {changed}"
            return RemoteFile(path, response.length, version if known else None)

    def several(self) -> list[RemoteFile]:
        raise InputError(f"{self.name}: HTTP cannot list a folder; name each file, or an archive")

    def blocks(self, path: str) -> Iterator[bytes]:
        with _short_errors(self.name_of(path)), self._get(path) as response:
            while block := response.read(_BLOCK >> 3):
                yield block
            if response.length:
                raise http.client.HTTPException("the download was cut off")


def _s3_options() -> dict[str, str]:
    """Without these, Arrow would ask Amazon where the bucket is, whoever holds it."""
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    if not endpoint:
        return {}
    scheme, _, host = endpoint.rstrip("/").rpartition("://")
    region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION") or "us-east-1"
    return {"endpoint_override": host, "scheme": scheme or "https", "region": region}


class _FileSystem(Server):
    def __init__(self, url: str) -> None:
        from pyarrow import fs

        scheme, _, rest = url.partition("://")
        if (scheme := scheme.lower()) in _ARROW_SCHEMES:
            # As with other tools, a key is taken as it is written, spaces and all.
            query = re.search(r"\?([^?/]*=.*)|$", rest)
            assert query
            host, _, key = rest[: query.start()].partition("/")
            options = _s3_options() if scheme == "s3" else {}
            options |= urllib.parse.parse_qsl(query[1] or "")
            root = f"{scheme}://{host}/?{urllib.parse.urlencode(options)}"
            self._system, top = fs.FileSystem.from_uri(root.removesuffix("?"))
            super().__init__(url, f"{top.rstrip('/')}/{key}")
            self.identity = root, key
        else:
            fsspec = require_extra("fsspec", "fsspec")
            system, path = fsspec.url_to_fs(url, skip_instance_cache=True)  # which keeps listings
            self._system = fs.PyFileSystem(fs.FSSpecHandler(system))
            super().__init__(url, path)

    def _describe(self, info: Any) -> RemoteFile:
        version = None
        if self.scheme in _ARROW_SCHEMES:
            with self._system.open_input_file(info.path) as file:
                facts = {name.lower(): value for name, value in file.metadata().items()}
            version = facts.get("etag") or facts.get("generation")
        if not version and info.mtime_ns and time.time() - info.mtime_ns / 1e9 > _SETTLED_SECONDS:
            version = info.mtime_ns
        return RemoteFile(info.path, info.size, str(version) if version else None)

    def file(self, path: str) -> RemoteFile | None:
        with _short_errors(self.name):
            info = self._system.get_file_info(path)
            return self._describe(info) if info.is_file else None

    def _list(self, folder: str, recursive: bool = False) -> list[Any]:
        from pyarrow import fs

        return list(self._system.get_file_info(fs.FileSelector(folder, True, recursive)))

    def _matching(self, info: Any, parts: list[str]) -> list[Any]:
        """The files at or below all that the parts of a glob find in a folder."""
        if info.is_file:
            return [info] if set(parts) <= {"**"} else []
        if not parts:
            return [entry for entry in self._list(info.path, True) if entry.is_file]
        deep = parts[0] == "**"
        found = self._matching(info, parts[1:]) if deep else []
        for entry in self._list(info.path):
            if fnmatch.fnmatchcase(entry.base_name, parts[0]):
                found += self._matching(entry, parts if deep else parts[1:])
        return found

    def _refuse_part_of_table(self, file: str, pattern: bool) -> None:
        """Only a table's log tells which of its files are live, so the log has to come too."""
        from pyarrow import fs

        folder = file
        while folder := folder.rpartition("/")[0]:
            if not pattern and len(folder) >= len(self.path):
                continue
            logs = self._system.get_file_info([f"{folder}/_delta_log", f"{folder}/.hoodie"])
            if any(log.type == fs.FileType.Directory for log in logs) or (
                file.startswith(f"{folder}/data/")
                and any(".metadata.json" in each.path for each in self._list(f"{folder}/metadata"))
            ):
                raise InputError(
                    f"{self.name}: is part of a Delta Lake, Iceberg or Hudi table; "
                    f"name all of it, {self.scheme}://{printable(folder)}"
                )
            if not lakehouse.may_be_inside(folder.rpartition("/")[2]):
                break

    def several(self) -> list[RemoteFile]:
        with _short_errors(self.name):
            parts = self.path.split("/")
            plain = next((at for at, part in enumerate(parts) if glob.has_magic(part)), len(parts))
            top = self._system.get_file_info("/".join(parts[:plain]))
            found = {info.path: info for info in self._matching(top, parts[plain:])}
            tables = {path.rpartition("/")[0]: path for path in found if path.endswith(".parquet")}
            for path in tables.values():
                self._refuse_part_of_table(path, plain < len(parts))
            return [self._describe(found[path]) for path in sorted(found)]

    def blocks(self, path: str) -> Iterator[bytes]:
        with _short_errors(self.name_of(path)), self._system.open_input_stream(path, None) as file:
            while block := file.read(_BLOCK):
                yield block


def connect(url: str) -> Server:
    with _short_errors(printable(without_secrets(url))):
        return _Web(url) if re.match("(?i)https?:", url) else _FileSystem(url)
