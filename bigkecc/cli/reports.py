"""The command for the HTML report."""

from pathlib import Path
from typing import Annotated

from typer import Option

from bigkecc.cli import options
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
) -> None:
    """One HTML page of figures and charts, which works offline.

    -k is the level that is drawn and listed; by default, a high one that has several kECCs.
    """
    from bigkecc.report.api import check_page_path, gather, write_page

    if no_tree and tree is not None:
        raise UsageError("give --tree or --no-tree, not both")
    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"{output}: the report is a web page; give -o a name that ends in .html")
    check_page_path(output)
    opened = run.open(graph)
    with run.clock():
        found = gather(opened, k, hierarchy, False if no_tree else tree)
    size, count = write_page(opened, found, output, title), found.levels.contraction.all_components
    line = (
        f"{output}: {format_size(size)}, showing {counted(count, 'component')} at k = {found.k:,}"
    )
    run.finish(opened, {"k": found.k, "components": count, "bytes": size}, [line], wrote=True)
