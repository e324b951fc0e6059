"""The keywords that describe a file of clusters. They say nothing of any graph."""

import dataclasses
from typing import Any

from bigkecc.formats.options import ReadOptions
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.job import JobOptions

LINES = "lines"


class ClusterOptions(JobOptions, total=False):
    """`JobOptions`, and how to read a table of clusters; `docs/refine.md` explains each."""

    cluster_columns: Any
    format: str | None
    columns: Any
    header: bool | None
    delimiter: str | None
    encoding: str | None
    comment: str | None
    on_bad_row: str


LAYOUT = tuple(
    name for name in ClusterOptions.__annotations__ if name not in JobOptions.__annotations__
)


@dataclasses.dataclass(frozen=True)
class ByLine(ReadOptions):
    """For a text that lists the vertices of one cluster on each line."""


def cluster_options(cluster_columns: Any = None, **layout: Any) -> ReadOptions:
    """Checked options, with the vertex and the cluster as their `columns`."""
    if for_graphs := [name for name in ("where", "vertices") if layout.get(name) is not None]:
        raise UsageError(f"{for_graphs[0]} describes a graph, not clusters; give it to convert")
    if cluster_columns is None:
        return ReadOptions(**layout)
    if layout.pop("columns", None) is not None:
        raise UsageError("--columns and --cluster-columns both describe the clusters; give one")
    if isinstance(cluster_columns, str) and cluster_columns == LINES:
        return ByLine(**layout)
    try:
        ReadOptions(columns=cluster_columns)
    except UsageError:
        raise UsageError(
            "--cluster-columns takes the column of vertices and that of clusters, "
            f"like node,community or 2,1, or the word {LINES}; not {cluster_columns!r}"
        ) from None
    return ReadOptions(columns=cluster_columns, **layout)
