"""Commands for k-vertex-connected components."""

from typing import Annotated

from typer import Argument, Option

import bigkecc
from bigkecc.cli import options
from bigkecc.cli.cluster_files import ClusterColumns, describe_clusters
from bigkecc.cli.command import Run, command
from bigkecc.cli.options import READING, TABLE, WORKERS
from bigkecc.cli.summaries import summarise_components

_METHODS = "exact; or, approximate: ripple, ripple-me, bottom-up."
_RESULT = "A vertex,component table."


@command("kvcc edges.zarr -k 5 -o components.csv", TABLE, READING, WORKERS)
def kvcc(
    run: Run,
    graph: options.GraphArgument,
    k: options.K,
    method: Annotated[str, Option(metavar="M", help=_METHODS)] = "exact",
    hops: Annotated[
        int | None, Option(metavar="H", help="How far ripple-me looks from a set. Default: 1.")
    ] = None,
) -> None:
    """The k-vertex-connected components, which may overlap: vertex,component."""
    from bigkecc.kvcc.api import expansion_rule

    expansion_rule(method, hops, run.job.remote)  # refuse a wrong choice before a long conversion
    opened = run.open(graph)
    parts = run.timed(bigkecc.kvcc, opened, k, method=method, hops=hops)
    figures, lines = summarise_components(parts)
    run.finish(opened, {"k": k, "method": method} | figures, lines, parts)


@command("compare exact.csv ripple.csv")
def compare(
    run: Run,
    first: Annotated[str, Argument(metavar="A", help=_RESULT)],
    second: Annotated[str, Argument(metavar="B", help=_RESULT)],
    cluster_columns: ClusterColumns = None,
) -> None:
    """How alike two results are: cross common fraction and Jaccard index."""
    similarity = run.timed(bigkecc.compare, first, second, cluster_columns=cluster_columns)
    lines = [
        f"cross common fraction: {similarity.cross_common_fraction:.2%}",
        f"Jaccard index: {similarity.jaccard_index:.2%}",
    ]
    run.finish(None, similarity._asdict(), lines + describe_clusters(run))
