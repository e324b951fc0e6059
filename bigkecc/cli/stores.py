"""Commands that make, describe and write out graphs."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

import bigkecc
from bigkecc.cli import options
from bigkecc.cli.command import Run, command, counted, describe_graph, describe_reading
from bigkecc.cli.options import READING, TABLE
from bigkecc.runtime.errors import UsageError
from bigkecc.runtime.sizes import format_size

if TYPE_CHECKING:
    from bigkecc.runtime.cluster import Cluster


def open_cluster(
    run: Run, context: Context, address: str, shared: Path
) -> AbstractContextManager["Cluster"]:
    """Workers get the limits that the user gave, but not this machine's defaults."""
    from bigkecc.runtime.cluster import connect
    from bigkecc.runtime.task import worker_resources

    job, memory, threads = run.job, context.params["memory"], context.params["threads"]
    resources = worker_resources(job, memory, threads)
    return connect(address, resources, shared, job)


def _describe_rows(facts: dict[str, Any]) -> list[str]:
    fate = "added to their edge's capacity" if facts["weighted"] else "collapsed"
    lines = [
        f"{counted(facts['rows'], 'row')}: {counted(facts['self_loops'], 'self-loop')} dropped, "
        f"{counted(facts['duplicates'], 'repeat')} {fate} "
        f"({counted(facts['listed_both_ways'], 'edge')} listed in both directions)"
    ]
    if facts["skipped_rows"]:
        lines.append(f"{counted(facts['skipped_rows'], 'bad row')} skipped")
    return lines + describe_reading(facts)


def describe_store(path: str, facts: dict[str, Any]) -> str:
    per_edge = (
        f", {facts['bytes'] / facts['edges']:.2f} bytes an edge" if facts["edges"] > 999 else ""
    )
    return f"{path}: {format_size(facts['bytes'])}{per_edge}"


def finish_derived(run: Run, whole: "bigkecc.Graph", left: "bigkecc.Graph", output: str) -> None:
    """End a command that wrote a part of a graph as a store."""
    facts = bigkecc.info(output)
    figures = {
        "input_vertices": whole.num_vertices,
        "input_edges": whole.num_edges,
        "bytes": facts["bytes"],
    }
    for note in facts["notes"]:
        run.job.say(note)
    before = f"left of {describe_graph(whole.num_vertices, whole.num_edges)}"
    run.finish(left, figures, [before, describe_store(output, facts)], wrote=True)


@command("convert edges.txt.gz -o edges.zarr --memory 2GiB", READING)
def convert(
    run: Run,
    context: Context,
    inputs: Annotated[
        list[str],
        Argument(
            metavar="INPUT...", help="Files, globs, directories or stores; - for standard input."
        ),
    ],
    output: options.StoreOutput,
    force: options.Force = False,
    scheduler: options.Scheduler = None,
) -> None:
    """Turn edge lists into a store, add edges to a store, or merge stores.

    Run it again to resume after an interruption. The reading options describe the edge lists.
    """
    from bigkecc.store.group import is_group

    if scheduler is not None and (store := next(filter(is_group, inputs), None)):
        raise UsageError(f"{store} is a store, which only one machine reads; leave out --scheduler")
    if scheduler is None:
        graph = run.timed(bigkecc.convert, inputs, output, force=force, **run.reading)
    else:
        from bigkecc.batch.convert import convert_on

        with open_cluster(run, context, scheduler, Path(output).parent) as cluster, run.clock():
            graph = bigkecc.Graph(convert_on(cluster, inputs, output, force, run.reading, run.job))
    facts = bigkecc.info(output)
    run.finish(graph, facts, [*_describe_rows(facts), describe_store(output, facts)], wrote=True)


@command("subgraph edges.zarr --keep components.csv --component 0 -o largest.zarr", READING)
def subgraph(
    run: Run,
    graph: options.GraphArgument,
    keep: Annotated[
        str, Option(metavar="FILE", help="A list of vertices, or a vertex,component table.")
    ],
    output: options.StoreOutput,
    component: Annotated[
        str | None, Option(metavar="N", help="Keep only this component of that table.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Write some vertices, and the edges among them, as a store."""
    from bigkecc.formats.inputs.finding import find_files
    from bigkecc.formats.read import read_component
    from bigkecc.store.group_writer import check_target
    from bigkecc.store.subgraph import prepare_subgraph

    check_target(output, force)
    find_files([keep], [])
    opened = run.open(graph)
    prepare_subgraph(opened._store, run.job)
    with run.clock():
        vertices = keep if component is None else read_component(keep, component, run.job)
        kept = opened.subgraph(vertices, output, force=force)
    finish_derived(run, opened, kept, output)


@command("info edges.zarr")
def info(run: Run, path: options.SavedArgument) -> None:
    """Describe a store, with the degrees that help to choose k; or a cut tree or a hierarchy."""
    facts = run.timed(bigkecc.info, path, degrees=True)
    spreads = {
        "degree_percentiles": "{}%: {:,}",
        "degree_at_least": "{}: {:,}",
    }
    readable = facts | {
        name: [template.format(*pair) for pair in facts[name].items()]
        for name, template in spreads.items()
        if name in facts
    }

    def shown(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, dict):
            return ", ".join(f"{name}: {shown(each)}" for name, each in value.items() if each)
        return (
            "; ".join(value)
            if isinstance(value, list)
            else f"{value:,}"
            if isinstance(value, int)
            else str(value)
        )

    width = max(map(len, facts))
    lines = [
        f"{name.replace('_', ' '):{width}}  {shown(value)}"
        for name, value in readable.items()
        if value != []
    ]
    if facts.get("k_at_most"):
        lines.append(f"To see where the graph breaks as k grows: bigkecc hierarchy {path}")
    run.finish(None, facts, lines)


@command("verify edges.zarr")
def verify(run: Run, path: options.SavedArgument) -> None:
    """Check every checksum and invariant of a store, a cut tree or a hierarchy."""
    run.timed(bigkecc.verify, path)
    facts = bigkecc.info(path)
    sound = f"{path} is sound: {describe_graph(facts['vertices'], facts['edges'])}"
    run.finish(None, facts | {"ok": True}, [sound], wrote=True)


@command("export edges.zarr -o edges.parquet", TABLE, READING, checks_table=False)
def export(
    run: Run,
    graph: options.GraphArgument,
    result: Annotated[
        str | None, Option(metavar="FILE", help="A table of components: keep one, or --label.")
    ] = None,
    component: Annotated[
        str | None, Option(metavar="N", help="Keep this component. Default without --label: 0.")
    ] = None,
    label: Annotated[
        bool,
        Option("--label", help="Write every edge, with its component in --result, or -1."),
    ] = False,
    numbering: Annotated[
        str | None, Option(metavar="FILE", help="For .mtx and .graph: also write number,vertex.")
    ] = None,
    contracted: Annotated[
        bool, Option("--contracted", help="Write the edges that reduce --degree2 replaced.")
    ] = False,
) -> None:
    """Write a store as source,target[,weight], or as .graphml, .gexf, .mtx or .graph (METIS)."""
    from bigkecc.formats.read import read_component
    from bigkecc.store.export import NUMBERED, graph_format

    if run.table is None:
        raise UsageError("export needs -o FILE, or -o - for standard output")
    if component is not None and result is None:
        raise UsageError("--component needs the --result that it is from")
    if label and result is None:
        raise UsageError("--label needs the --result that has the components")
    if contracted and (result or numbering):
        raise UsageError("--contracted takes neither --result nor --numbering")
    renumbered = graph_format(run.table) in NUMBERED and numbering is None
    opened = run.open(graph)
    with run.clock():
        if contracted:
            bigkecc.contracted_edges(opened).write(run.table)
            figures, lines = {}, [f"wrote {run.table}"]
        else:
            chosen = component or (None if label else "0")
            kept = read_component(result, chosen, run.job) if result and chosen else None
            edges = bigkecc.export(
                opened,
                run.table,
                vertices=kept,
                result=result if label else None,
                numbering=numbering,
            )
            figures, lines = (
                {"exported_edges": edges},
                [f"wrote {counted(edges, 'edge')} to {run.table}"],
            )
    lines += [
        "vertices are numbered from 1 by ascending id; --numbering FILE writes the map"
    ] * renumbered
    if result and not (component or label):
        lines.append("that is component 0; --label writes every edge, with its component")
    run.finish(opened, figures, lines)
