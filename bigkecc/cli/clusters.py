"""The command that repairs a clustering."""

from typing import Annotated

from typer import Option

import bigkecc
from bigkecc.cli import options
from bigkecc.cli.command import Run, command, counted
from bigkecc.cli.options import READING, TABLE, TEXT_LAYOUT
from bigkecc.cli.summaries import summarise_components

_THRESHOLD = "What a piece's minimum cut must exceed: log10 of its size, or a constant."


@command("refine edges.zarr --clusters leiden.csv -o refined.csv", TABLE, READING)
def refine(
    run: Run,
    graph: options.GraphArgument,
    clusters: Annotated[str, Option(metavar="FILE", help="A vertex,cluster table.")],
    threshold: Annotated[str, Option(metavar="log10|N", help=_THRESHOLD)] = "log10",
) -> None:
    """Split clusters along minimum cuts until all are well connected: vertex,component.

    The reading options describe GRAPH if that is an edge list, and FILE if it is a store.
    """
    from bigkecc.formats.inputs.finding import find_files
    from bigkecc.refine.threshold import parse_threshold
    from bigkecc.store.group import is_group

    # Refuse a wrong threshold or a missing file before a long conversion.
    rule = "log10" if parse_threshold(threshold) is None else options.number(threshold)
    find_files([clusters], [])
    layout = [option.name for option in TEXT_LAYOUT if is_group(graph)]
    reading = {name: run.reading.pop(name) for name in layout if name in run.reading}
    opened = run.open(graph)
    parts = run.timed(bigkecc.refine, opened, clusters, threshold=threshold, **reading)
    figures, lines = summarise_components(parts)
    given = (
        f"{counted(run.job.figures['clusters'], 'cluster')} given: "
        f"{parts.disconnected:,} disconnected, {parts.weak:,} weak, {parts.fine:,} fine"
    )
    given += f", {parts.singletons:,} of one vertex" * bool(parts.singletons)
    run.finish(opened, {"threshold": rule} | figures, [given, *lines], parts)
