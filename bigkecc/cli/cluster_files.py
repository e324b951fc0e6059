"""What the commands that read a file of clusters share."""

from typing import Annotated, Any

from typer import Option

from bigkecc.cli.command import Run

_COLUMNS = "The columns of the clusters: names, or positions from 1; lines for one cluster a line."

ClusterColumns = Annotated[str | None, Option(metavar="VERTEX,CLUSTER", help=_COLUMNS)]


def cluster_keywords(run: Run, graph: str, path: str, columns: str | None) -> dict[str, Any]:
    """What describes a file of clusters, checked before a long conversion of the graph.

    A store needs no options for its layout, so then those describe the clusters too.
    """
    from bigkecc.formats.clusters.options import LAYOUT, cluster_options
    from bigkecc.formats.inputs.finding import find_files
    from bigkecc.store.group import is_group

    own = LAYOUT if is_group(graph) else ()
    keywords = {name: run.reading.pop(name) for name in own if name in run.reading}
    keywords |= {} if columns is None else {"cluster_columns": columns}
    cluster_options(**keywords)
    find_files([path], [])
    return keywords


def describe_clusters(run: Run) -> list[str]:
    """For the summary: what each file of clusters was taken to be, unless it is one of ours."""
    from bigkecc.store.vertex_sets import unknown_note

    figures = run.job.figures
    lines = [
        f"{file['file']}: {file['read_as']}"
        for file in figures.get("cluster_files", ())
        if file["columns"] != ["vertex", "component"]
    ]
    unknown = figures.get("unknown_vertices")
    return [*lines, unknown_note(unknown)] if unknown else lines
