"""The commands that measure and repair a clustering."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import bigkecc
from bigkecc.cli import options
from bigkecc.cli.cluster_files import ClusterColumns, cluster_keywords, describe_clusters
from bigkecc.cli.command import Run, command, counted
from bigkecc.cli.options import READING, TABLE
from bigkecc.cli.summaries import summarise_components
from bigkecc.runtime.errors import UsageError

_CLUSTERS = "A vertex,cluster table. Default: the connected components."
_THRESHOLD = (
    "What the minimum cut of n vertices must exceed: a number, log10, log2, sqrt, "
    "or like 1log_10(n) or 0.2n^0.5."
)
_WEAKEST_SHOWN = 5

Clusters = Annotated[str | None, Option(metavar="FILE", help=_CLUSTERS)]
Threshold = Annotated[str, Option(metavar="T", help=_THRESHOLD)]


def _threshold(text: str) -> tuple[str, Any]:
    """As the library takes it, and as `--json` shows it."""
    from bigkecc.refine.threshold import parse_threshold

    if "," in text:  # as a summary prints it
        text = str(options.number(text))
    rule = parse_threshold(text)
    return text, text if rule.base or rule.power or "n" in text else options.number(text)


def _reading(run: Run, graph: str, clusters: str | None, columns: str | None) -> dict[str, Any]:
    if clusters is None and columns is not None:
        raise UsageError("--cluster-columns describes the clusters, so give --clusters too")
    return {} if clusters is None else cluster_keywords(run, graph, clusters, columns)


def _conditions(run: Run) -> str:
    found = run.job.figures
    return (
        f"{counted(found['clusters'], 'cluster')} given: "
        f"{found['disconnected']:,} disconnected, {found['weak']:,} weak, {found['fine']:,} fine"
    ) + f", {found['singletons']:,} of one vertex" * bool(found["singletons"])


def _check_outputs(*paths: str | None) -> None:
    from bigkecc.formats.writing.tables import check_table_path

    if "-" in paths[1:]:
        raise UsageError("--history and --removed take a file; only -o writes to standard output")
    named = [path for path in paths if path is not None]
    for path in named:
        check_table_path(path)
    if len({Path(path).resolve() for path in named}) < len(named):
        raise UsageError("-o, --history and --removed each need a file of their own")


@command("refine edges.zarr --clusters leiden.csv -o refined.csv", TABLE, READING, options.WORKERS)
def refine(
    run: Run,
    graph: options.GraphArgument,
    clusters: Clusters = None,
    threshold: Threshold = "log10",
    min_size: Annotated[int, Option(metavar="N", help="Drop pieces of fewer vertices.")] = 2,
    max_size: Annotated[
        int | None, Option(metavar="N", help="Cut larger pieces, whatever the threshold.")
    ] = None,
    min_side: Annotated[
        int, Option(metavar="N", help="Count only cuts with N vertices on each side.")
    ] = 1,
    split: Annotated[
        str | None, Option(metavar="balanced", help="Prefer even cuts, which keeps more vertices.")
    ] = None,
    recluster: Annotated[
        str | None, Option(metavar="cpm:R|modularity", help="Run Leiden on each side of a cut.")
    ] = None,
    history: Annotated[str | None, Option(metavar="FILE", help="Write the tree of splits.")] = None,
    removed: Annotated[
        str | None, Option(metavar="FILE", help="Write the edges that were cut.")
    ] = None,
    cluster_columns: ClusterColumns = None,
) -> None:
    """Split clusters along minimum cuts until all are well connected: vertex,component.

    The reading options describe GRAPH if that is an edge list, and the clusters if it is a store.
    --cluster-columns always describes the clusters.
    """
    from bigkecc.refine.rules import make_plan

    threshold, shown = _threshold(threshold)
    plan: dict[str, Any] = {"threshold": threshold, "split": split, "recluster": recluster}
    plan |= {"min_size": min_size, "max_size": max_size, "min_side": min_side}
    make_plan(**plan)
    _check_outputs(run.table, history, removed)
    plan |= {"history": history is not None, "removed": removed is not None}
    reading = _reading(run, graph, clusters, cluster_columns)
    run.job.needs_locality = clusters is None  # Given clusters are laid out one by one.
    opened = run.open(graph)
    parts = run.timed(bigkecc.refine, opened, clusters, **plan, **reading)
    figures, lines = summarise_components(parts)
    for path, table in ((history, parts.history), (removed, parts.removed)):
        if path is not None and table is not None:
            table.write(path)
    if parts.removed is not None:
        figures["removed"] = len(parts.removed)
        lines.append(f"{counted(len(parts.removed), 'edge')} cut")
    summary = [_conditions(run), *lines, *describe_clusters(run)]
    run.finish(opened, {"threshold": shown} | figures, summary, parts)


@command("stats edges.zarr --clusters leiden.csv -o stats.csv", TABLE, READING, options.WORKERS)
def stats(
    run: Run,
    graph: options.GraphArgument,
    clusters: Clusters = None,
    threshold: Threshold = "log10",
    cluster_columns: ClusterColumns = None,
) -> None:
    """Measure each cluster, weakest first: its size, density, minimum cut, bridges and more.

    The table is cluster,vertices,edges,density,min_cut,smaller_side,bridges,conductance,passes.
    The reading options are as for refine.
    """
    from bigkecc.refine.stats import cluster_stats

    threshold, shown = _threshold(threshold)
    reading = _reading(run, graph, clusters, cluster_columns)
    run.job.needs_locality = clusters is None  # Given clusters are laid out one by one.
    opened = run.open(graph)
    table = run.timed(cluster_stats, opened, clusters, threshold=threshold, **reading)
    weakest = [
        f"cluster {label}: a cut of {cut:,} parts {side:,} of its {size:,} vertices"
        for label, size, _, _, cut, side, *_ in table._first_rows(_WEAKEST_SHOWN, run.job)
    ]
    summary = [_conditions(run), *weakest, *describe_clusters(run)]
    run.finish(opened, {"threshold": shown}, summary, table)
