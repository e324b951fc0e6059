"""Commands for the streamed reductions."""

from typing import Annotated, Any

from typer import Option

import bigkecc
from bigkecc.cli import options
from bigkecc.cli.command import Run, command, counted
from bigkecc.cli.options import READING, TABLE
from bigkecc.cli.stores import finish_derived
from bigkecc.cli.summaries import summarise_components
from bigkecc.runtime.errors import UsageError

_ROWS_SHOWN = 5


@command("components edges.zarr -o components.csv", TABLE, READING)
def components(run: Run, graph: options.GraphArgument) -> None:
    """The connected components: vertex,component."""
    opened = run.open(graph)
    found = run.timed(bigkecc.connected_components, opened)
    run.finish(opened, *summarise_components(found), found)


@command("core edges.zarr -o cores.csv", TABLE, READING)
def core(run: Run, graph: options.GraphArgument, k: options.K = None) -> None:
    """Core numbers (vertex,core); with -k, the k-core's pieces (vertex,component)."""
    if run.singletons and k is None:
        raise UsageError("--singletons needs -k; without it, every vertex has a row already")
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


@command("bridges edges.zarr --ranked -o bridges.csv", TABLE, READING)
def bridges(
    run: Run,
    graph: options.GraphArgument,
    ranked: Annotated[
        bool,
        Option(
            "--ranked",
            help="Every edge whose loss disconnects, whatever its weight, by how many vertices it "
            "cuts off: source,target,weight,cut_off.",
        ),
    ] = False,
) -> None:
    """The edges whose removal splits the graph: source,target."""
    opened = run.open(graph)
    found = run.timed(bigkecc.bridges, opened, ranked=ranked)
    figures, lines = {"bridges": len(found)}, [counted(len(found), "bridge")]
    if opened.weighted and ranked:
        lines[0] += ", counting every edge whose loss disconnects, whatever its weight"
    elif opened.weighted:
        lines[0] += " of weight under 2; a heavier edge counts as parallel edges"
        lines.append("--ranked lists every edge whose loss disconnects, with its weight")
    if ranked:
        worst = found._first_rows(_ROWS_SHOWN, run.job)
        figures["max_cut_off"] = worst[0][-1] if worst else 0
        for source, target, weight, cut_off in worst:
            edge = f"{source!r} - {target!r}" + f" (weight {weight:,})" * opened.weighted
            lines.append(f"  {edge} cuts off {counted(cut_off, 'vertex', 'vertices')}")
    run.finish(opened, figures, lines, found)


@command("articulation edges.zarr -o points.csv", TABLE, READING)
def articulation(run: Run, graph: options.GraphArgument) -> None:
    """The vertices whose removal splits the graph, worst first: vertex,pieces,cut_off."""
    opened = run.open(graph)
    points = run.timed(bigkecc.articulation_points, opened)
    worst = points._first_rows(_ROWS_SHOWN, run.job)
    figures = {"articulation_points": len(points), "max_cut_off": worst[0][-1] if worst else 0}
    lines = [counted(len(points), "articulation point")]
    for vertex, pieces, cut_off in worst:
        lost = counted(cut_off, "vertex", "vertices")
        lines.append(f"  {vertex!r} cuts off {lost}, and leaves {pieces:,} pieces")
    run.finish(opened, figures, lines, points)


@command("blocks edges.zarr -o blocks.csv", TABLE, READING)
def blocks(run: Run, graph: options.GraphArgument) -> None:
    """The biconnected components, bridges included: vertex,component."""
    opened = run.open(graph)
    found = run.timed(bigkecc.blocks, opened)
    run.finish(opened, *summarise_components(found, "block"), found)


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
    finish_derived(run, opened, left, output)
