"""Delta Lake, Iceberg and Hudi tables: folders that keep the files of earlier versions too.

Delta's log is replayed to find the live files. Iceberg lists them in Avro, so its folder is read
only if the latest snapshot counts every file in it. Hudi merges rows as it reads, so it is refused.
"""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from bigkecc.runtime.errors import InputError

_IN_ARCHIVE = re.compile(r"(^|/)(_delta_log/|\.hoodie/|metadata/[^/]*\.metadata\.json$)")
_PARTITION = re.compile(r".*=.*|\w\w|[01]{4,8}")
_CHECKPOINT = re.compile(r"(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet")
_ACTIONS = ("add", "remove", "metaData", "sidecar")


class Table(NamedTuple):
    kind: str
    root: Path

    def refusal(self, cause: str) -> InputError:
        return InputError(
            f"{self.root}: this {self.kind} table {cause}; "
            "export it as plain Parquet with a tool that reads such tables"
        )


def refuse_packed_table(archive: str, names: list[str]) -> None:
    if any(map(_IN_ARCHIVE.search, names)):
        raise InputError(f"{archive}: holds a Delta Lake, Iceberg or Hudi table; unpack it first")


def table_at(folder: Path) -> Table | None:
    """The table whose root this is."""
    if os.path.isdir(folder / "_delta_log"):
        return Table("Delta Lake", folder)
    if os.path.isdir(folder / ".hoodie"):
        return Table("Hudi", folder)
    return Table("Iceberg", folder) if any(folder.glob("metadata/*.metadata.json*")) else None


def may_be_inside(name: str) -> bool:
    """Whether a table might keep files in a folder of this name."""
    return name == "data" or _PARTITION.fullmatch(name) is not None


def table_around(folder: Path) -> Table | None:
    """The table that keeps its data files in this folder."""
    folder = Path(os.path.abspath(folder))
    in_hudi = any(folder.glob(".hoodie_partition_metadata*"))
    for above in (folder, *folder.parents):
        if table := table_at(above):
            return table
        if not (in_hudi or may_be_inside(above.name)):
            break
    return None


def live_files(table: Table) -> list[Path]:
    """The data files of the latest version."""
    if table.kind == "Hudi":
        raise table.refusal("may hold several versions of a row")
    try:
        return _delta_files(table) if table.kind == "Delta Lake" else _iceberg_files(table)
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise table.refusal(f"has metadata that cannot be read ({error!r:.80})") from error


def _delta_commits(table: Table) -> Iterator[list[dict[str, Any]]]:
    """The actions of the latest complete checkpoint, then those of each commit after it."""
    log, first = table.root / "_delta_log", 0
    names = sorted(os.listdir(log))
    parts: dict[tuple[int, int], list[str]] = {}
    for match in filter(None, map(_CHECKPOINT.fullmatch, names)):
        parts.setdefault((int(match[1]), int(match[2] or 1)), []).append(match[0])
    versions = [int(name[:20]) for name in names if re.fullmatch(r"\d{20}\.json", name)]
    complete = [key for key, found in parts.items() if len(found) == key[1]]
    if complete and versions != list(range(max(complete)[0] + 1)):
        import pyarrow.parquet as pq

        first = max(complete)[0] + 1
        for name in parts[max(complete)]:
            with pq.ParquetFile(log / name) as file:
                kept = [action for action in _ACTIONS if action in file.schema_arrow.names]
                for batch in file.iter_batches(1 << 10, columns=kept):
                    yield [row | {"remove": None} for row in batch.to_pylist()]
    later = [version for version in versions if version >= first]
    if later != list(range(first, first + len(later))) or not (first or later):
        raise table.refusal("has a log with versions missing")
    for version in later:
        with (log / f"{version:020}.json").open("rb") as lines:
            yield [json.loads(line) for line in lines if line.strip()]


def _delta_files(table: Table) -> list[Path]:
    has_deletions: dict[str, bool] = {}
    settings: dict[str, str] = {}
    for actions in _delta_commits(table):
        # A commit may remove a file and add it again, in either order, to delete some of its rows.
        for action in actions:
            if removed := action.get("remove"):
                has_deletions.pop(unquote(removed["path"]), None)
        for action in actions:
            if added := action.get("add"):
                has_deletions[unquote(added["path"])] = bool(added.get("deletionVector"))
            elif described := action.get("metaData"):
                settings = dict(described.get("configuration") or {})
            elif action.get("sidecar"):
                raise table.refusal("has a checkpoint with sidecar files")
    if any(has_deletions.values()):
        raise table.refusal("has deletion vectors")
    if settings.get("delta.columnMapping.mode", "none") != "none":
        raise table.refusal("has column mapping")
    files = [table.root / re.sub("^file:(//)?", "", name) for name in sorted(has_deletions)]
    if missing := [file for file in files if not file.is_file()]:
        raise table.refusal(f"lacks its file {missing[0].name!r}")
    return files


def _iceberg_files(table: Table) -> list[Path]:
    versions = table.root.glob("metadata/*.metadata.json")
    latest = max(versions, key=lambda file: int(re.findall(r"\d+", file.name)[0]))
    metadata = json.loads(latest.read_bytes())
    snapshots = {entry["snapshot-id"]: entry for entry in metadata.get("snapshots", [])}
    summary = snapshots.get(metadata.get("current-snapshot-id"), {}).get("summary", {})
    files = sorted(table.root.glob("data/**/[!.]*.parquet"))
    counts = int(summary.get("total-data-files", -1)), int(summary.get("total-delete-files", 0))
    if counts != (len(files), 0):
        raise table.refusal("has deleted rows, or files that are not in its latest version")
    return files
