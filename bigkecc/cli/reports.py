"""The command for the HTML report."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from bigkecc.cli import options
from bigkecc.cli.cluster_files import ClusterColumns, cluster_keywords, describe_clusters
from bigkecc.cli.command import Run, command, counted
from bigkecc.cli.options import READING
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.sizes import format_size


@command("report edges.zarr -o report.html -k 10 --tree tree.zarr", READING)
def report(
    run: Run,
    graph: options.GraphArgument,
    output: Annotated[
        str, Option("-o", "--output", metavar="FILE.html", help="The page to write.")
    ],
    k: options.K = None,
    hierarchy: Annotated[
        str | None, Option(metavar="DIR", help="Reuse what `hierarchy --save` wrote.")
    ] = None,
    tree: Annotated[
        str | None, Option(metavar="DIR", help="Reuse what `cuttree --save` wrote.")
    ] = None,
    no_tree: Annotated[
        bool, Option("--no-tree", help="Leave out the cut tree, which is the slow part.")
    ] = False,
    title: Annotated[
        str | None, Option(metavar="TEXT", help="The heading. Default: the graph's file name.")
    ] = None,
    clusters: Annotated[
        str | None, Option(metavar="FILE", help="Draw the weakest of these, with their cuts.")
    ] = None,
    threshold: Annotated[
        str | None, Option(metavar="T", help="As for `stats`. Default: log10.")
    ] = None,
    cluster_columns: ClusterColumns = None,
) -> None:
    """One HTML page of findings and charts, which works offline.

    -k is the level that is drawn and listed; by default, a high one that has several kECCs.
    With --threshold alone, the clusters are the connected components.
    """
    from bigkecc.refine.threshold import parse_threshold
    from bigkecc.report.api import check_page_path, gather, write_page

    if no_tree and tree is not None:
        raise UsageError("give --tree or --no-tree, not both")
    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"{output}: the report is a web page; give -o a name that ends in .html")
    check_page_path(output)
    if threshold is not None:
        threshold = str(options.number(threshold)) if "," in threshold else threshold
        parse_threshold(threshold)
    if clusters is None and cluster_columns is not None:
        raise UsageError("--cluster-columns describes the clusters, so give --clusters too")
    reading = {} if clusters is None else cluster_keywords(run, graph, clusters, cluster_columns)
    opened = run.open(graph)
    with run.clock():
        cuts: str | Literal[False] | None = False if no_tree else tree
        found = gather(opened, k, hierarchy, cuts, clusters, threshold, **reading)
    size = write_page(opened, found, output, title)
    figures: dict[str, Any] = {"k": None, "components": None, "bytes": size}
    figures["left_out"] = list(found.left_out)
    line = f"{output}: {format_size(size)}"
    if (levels := found.levels) is not None:
        count = levels.contraction.all_components
        figures |= {"k": levels.shown_k, "components": count}
        line += f", showing {counted(count, 'component')} at k = {levels.shown_k:,}"
    run.finish(opened, figures, [line, *describe_clusters(run)], wrote=True)
