"""The command that writes synthetic graphs."""

from typing import Annotated, Any

from typer import Argument, Option

from bigkecc.cli.command import Run, command, counted
from bigkecc.cli.options import TABLE
from bigkecc.runtime.errors import UsageError


@command("generate rmat --scale 20 -o rmat20.parquet", TABLE)
def generate(
    run: Run,
    kind: Annotated[
        str,
        Argument(
            metavar="KIND",
            help="rmat, random, powerlaw, ssca, planted, grid, geometric, knn, mesh or lfr.",
        ),
    ],
    scale: Annotated[int, Option(metavar="S", help="About 2^S vertices.")],
    edge_factor: Annotated[int, Option(metavar="F", help="About F rows a vertex.")] = 16,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same rows.")] = 0,
    shuffle: Annotated[
        bool, Option("--shuffle", help="Rename the vertices and reorder the rows at random.")
    ] = False,
    weighted: Annotated[
        bool, Option("--weighted", help="Add a column of weights from 1 to 100.")
    ] = False,
    answer: Annotated[
        str | None, Option(metavar="FILE", help="Also write a planted graph's kECCs at k = F.")
    ] = None,
) -> None:
    """Write a synthetic graph: source,target[,weight]."""
    from bigkecc.formats.generating.generate import generate_edges, planted_answer
    from bigkecc.formats.writing.tables import check_table_path, write_table

    source, job = generate_edges(kind, scale, edge_factor, seed, shuffle, weighted), run.job
    if run.table is None:
        raise UsageError("generate needs -o FILE, or -o - for standard output")
    if answer is not None:
        if kind != "planted" or weighted:
            raise UsageError("only a planted graph without --weighted has a known --answer")
        check_table_path(answer)
    job.prepare(*source.kernels)
    batches: Any = source.batches(job)
    with run.clock(), job.phase("generate", source.total, source.unit):
        names = ["source", "target", "weight"][: 2 + weighted]
        columns = ([each.source, each.target, each.capacity][: len(names)] for each in batches)
        with job.memory.reserve(source.working_bytes if shuffle else 0, "shuffling rows"):
            rows = job.call(write_table, run.table, names, columns, job)
        if answer is not None:
            planted = planted_answer(scale, edge_factor, seed, shuffle)
            job.call(write_table, answer, ["vertex", "component"], planted, job)
    figures = {"vertices": 1 << scale, "edges": rows, "rows": rows}
    run.finish(None, figures, [f"wrote {counted(rows, 'row')} to {run.table}"])
