"""The command for the k-classes of one k."""

import bigkecc
from bigkecc.cli import options
from bigkecc.cli.command import Run, command
from bigkecc.cli.options import READING, TABLE
from bigkecc.cli.summaries import summarise_components


@command("classes edges.zarr -k 3 -o classes.csv", TABLE, READING)
def classes(run: Run, graph: options.GraphArgument, k: options.K) -> None:
    """The sets whose pairs have k edge-disjoint paths in the whole graph: vertex,component."""
    opened = run.open(graph)
    parts = run.timed(bigkecc.k_classes, opened, k)
    figures, lines = summarise_components(parts)
    run.finish(opened, {"k": k} | figures, lines, parts)
