"""Commands that find k-edge-connected components."""

from typing import Annotated

from typer import Option

import bigkecc
from bigkecc.cli import options
from bigkecc.cli.command import Run, command
from bigkecc.cli.options import READING, TABLE
from bigkecc.cli.summaries import summarise_components


@command("kecc edges.zarr -k 10 -o components.csv", TABLE, READING)
def kecc(
    run: Run,
    graph: options.GraphArgument,
    k: options.K,
    method: Annotated[str, Option(metavar="M", help="The algorithm.")] = "auto",
) -> None:
    """The k-edge-connected components: vertex,component."""
    opened = run.open(graph)
    with run.clock():
        parts = bigkecc.kecc(opened, k, method=method)
    figures, lines = summarise_components(parts)
    run.finish(opened, {"k": k, "method": method} | figures, lines, parts)


@command("demo", TABLE)
def demo(run: Run) -> None:
    """Find the 3-edge-connected components of a small built-in graph."""
    graph = bigkecc.demo()
    with run.clock():
        pieces, parts = bigkecc.k_core(graph, 3), bigkecc.kecc(graph, 3)

    def listed(found: "bigkecc.Components") -> list[str]:
        return [f"  {number}: {' '.join(map(str, ids))}" for number, ids in enumerate(found)]

    lines = [
        "The 3-core, where each vertex has 3 neighbours:",
        *listed(pieces),
        "The 3-edge-connected components, which no 2 edges can split:",
        *listed(parts),
        "Next, on your own graph: bigkecc kecc edges.txt -k 3 -o components.csv",
    ]
    run.finish(graph, {"k": 3} | summarise_components(parts)[0], lines, parts)
