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
        str, Argument(metavar="KIND", help="rmat, random, powerlaw, ssca, planted or grid.")
    ],
    scale: Annotated[int, Option(metavar="S", help="About 2^S vertices.")],
    edge_factor: Annotated[int, Option(metavar="F", help="About F rows a vertex.")] = 16,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same rows.")] = 0,
    answer: Annotated[
        str | None, Option(metavar="FILE", help="Also write a planted graph's kECCs at k = F.")
    ] = None,
) -> None:
    """Write a synthetic graph: source,target."""
    from bigkecc.formats.generating.generate import generate_edges, planted_answer
    from bigkecc.formats.writing.tables import check_table_path, write_table

    source, job = generate_edges(kind, scale, edge_factor, seed), run.job
    if run.table is None:
        raise UsageError("generate needs -o FILE, or -o - for standard output")
    if answer is not None:
        if kind != "planted":
            raise UsageError("only a planted graph has a known --answer")
        check_table_path(answer)
    job.prepare(*source.kernels)
    batches: Any = source.batches(job)
    with run.clock(), job.phase("generate", source.total, source.unit):
        ends = ([batch.source, batch.target] for batch in batches)
        rows = job.call(write_table, run.table, ["source", "target"], ends, job)
        if answer is not None:
            planted = planted_answer(scale, edge_factor, seed)
            job.call(write_table, answer, ["vertex", "component"], planted, job)
    figures = {"vertices": 1 << scale, "edges": rows, "rows": rows}
    run.finish(None, figures, [f"wrote {counted(rows, 'row')} to {run.table}"])
