"""The command that repairs a clustering."""

from typing import Annotated

from typer import Option

import bigkecc
from bigkecc.cli import options
from bigkecc.cli.cluster_files import ClusterColumns, cluster_keywords, describe_clusters
from bigkecc.cli.command import Run, command, counted
from bigkecc.cli.options import READING, TABLE
from bigkecc.cli.summaries import summarise_components

_THRESHOLD = "What a piece's minimum cut must exceed: log10 of its size, or a constant."


@command("refine edges.zarr --clusters leiden.csv -o refined.csv", TABLE, READING)
def refine(
    run: Run,
    graph: options.GraphArgument,
    clusters: Annotated[str, Option(metavar="FILE", help="A vertex,cluster table.")],
    threshold: Annotated[str, Option(metavar="log10|N", help=_THRESHOLD)] = "log10",
    cluster_columns: ClusterColumns = None,
) -> None:
    """Split clusters along minimum cuts until all are well connected: vertex,component.

    The reading options describe GRAPH if that is an edge list, and FILE if it is a store.
    --cluster-columns always describes FILE.
    """
    from bigkecc.refine.threshold import parse_threshold

    if "," in threshold:  # as a summary prints it
        threshold = str(options.number(threshold))
    rule = "log10" if parse_threshold(threshold) is None else options.number(threshold)
    reading = cluster_keywords(run, graph, clusters, cluster_columns)
    opened = run.open(graph)
    parts = run.timed(bigkecc.refine, opened, clusters, threshold=threshold, **reading)
    figures, lines = summarise_components(parts)
    given = (
        f"{counted(run.job.figures['clusters'], 'cluster')} given: "
        f"{parts.disconnected:,} disconnected, {parts.weak:,} weak, {parts.fine:,} fine"
    )
    given += f", {parts.singletons:,} of one vertex" * bool(parts.singletons)
    run.finish(
        opened, {"threshold": rule} | figures, [given, *lines, *describe_clusters(run)], parts
    )
