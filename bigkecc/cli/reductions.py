"""Commands for the streamed reductions."""

from typing import Annotated, Any

from typer import Option

import bigkecc
from bigkecc.cli import options
from bigkecc.cli.command import Run, command, counted, describe_graph
from bigkecc.cli.options import READING, TABLE
from bigkecc.cli.stores import describe_store
from bigkecc.cli.summaries import summarise_components


@command("core edges.zarr -o cores.csv", TABLE, READING)
def core(run: Run, graph: options.GraphArgument, k: options.K = None) -> None:
    """Core numbers (vertex,core); with -k, the k-core's pieces (vertex,component)."""
    opened = run.open(graph)
    if k is not None:
        pieces = run.timed(bigkecc.k_core, opened, k)
        figures, lines = summarise_components(pieces, "piece")
        run.finish(opened, {"k": k} | figures, lines, pieces)
        return
    cores = run.timed(bigkecc.core_numbers, opened)
    largest, total = cores._largest_and_sum()
    figures = {"max_core": largest, "core_number_sum": total}
    run.finish(opened, figures, [f"the largest core number is {largest:,}"], cores)


@command("bridges edges.zarr -o bridges.csv", TABLE, READING)
def bridges(run: Run, graph: options.GraphArgument) -> None:
    """The edges whose removal splits the graph: source,target."""
    opened = run.open(graph)
    found = run.timed(bigkecc.bridges, opened)
    run.finish(opened, {"bridges": len(found)}, [counted(len(found), "bridge")], found)


@command("reduce edges.zarr --core 2 --bridges --degree2 -o small.zarr", READING)
def reduce(
    run: Run,
    graph: options.GraphArgument,
    output: options.StoreOutput,
    core: Annotated[
        Any, Option(metavar="K", parser=options.positive, help="Keep the K-core.")
    ] = None,
    bridges: Annotated[bool, Option("--bridges", help="Then drop the bridges.")] = False,
    degree2: Annotated[bool, Option("--degree2", help="Then contract chains of degree 2.")] = False,
    force: options.Force = False,
) -> None:
    """Write a smaller store that keeps the ids and remembers what it contracted."""
    opened = run.open(graph)
    with run.clock():
        left = bigkecc.reduce_graph(
            opened, output, core=core, bridges=bridges, degree2=degree2, force=force
        )
    facts = bigkecc.info(output)
    figures = {
        "input_vertices": opened.num_vertices,
        "input_edges": opened.num_edges,
        "bytes": facts["bytes"],
    }
    before = f"left of {describe_graph(opened.num_vertices, opened.num_edges)}"
    run.finish(left, figures, [before, describe_store(output, facts)], wrote=True)
