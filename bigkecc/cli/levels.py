"""The command for the hierarchy of all k."""

from typing import Annotated, Any

from typer import Option

import bigkecc
from bigkecc.cli import options
from bigkecc.cli.command import Run, command
from bigkecc.cli.options import READING, TABLE
from bigkecc.runtime.errors import UsageError

_ROWS_SHOWN = 20


def _aligned(names: tuple[str, ...], columns: list[Any]) -> list[str]:
    """The first rows, and rows spread evenly over the rest."""
    count, half = len(columns[0]), _ROWS_SHOWN // 2
    later = (half + (count - 1 - half) * step // (half - 1) for step in range(half))
    shown = range(count) if count <= _ROWS_SHOWN else [*range(half), *later]
    cells = [
        [name.replace("_", " "), *(f"{column[row]:,}" for row in shown)]
        for name, column in zip(names, columns, strict=True)
    ]
    widths = [max(map(len, column)) for column in cells]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in zip(*cells, strict=True)]
    return lines + [f"({len(shown)} of {count:,} rows; --levels FILE writes all)"] * (
        len(shown) < count
    )


@command(
    "hierarchy edges.zarr --save levels.zarr -o connectivity.csv", TABLE, READING, options.WORKERS
)
def hierarchy(
    run: Run,
    graph: options.GraphArgument,
    save: Annotated[
        str | None, Option(metavar="DIR", help="Keep the hierarchy for `query`.")
    ] = None,
    levels: Annotated[
        str | None, Option(metavar="FILE", help="Write the counts and sizes for each k.")
    ] = None,
    vertex: Annotated[
        bool, Option("--vertex", help="Of k-VCCs: each vertex's structural cohesion.")
    ] = False,
    force: options.Force = False,
) -> None:
    """The kECCs, or the k-VCCs, for every k: vertex,connectivity."""
    from bigkecc.formats.writing.tables import check_table_path
    from bigkecc.kvcc.hierarchy import kvcc_hierarchy
    from bigkecc.store.group_writer import check_target

    if vertex and save is not None:
        raise UsageError("--save is for kECCs only; with --vertex, write the table with -o FILE")
    if vertex and run.job.remote:
        raise UsageError("--vertex runs on one machine; leave out --scheduler")
    if save is not None:
        check_target(save, force)
    if levels is not None:
        check_table_path(levels)
    opened = run.open(graph)
    found: Any = run.timed(kvcc_hierarchy if vertex else bigkecc.kecc_hierarchy, opened)
    table: Any = found.levels()
    if save is not None:
        found.save(save, force=force)
    if levels is not None:
        table.write(levels)
    columns = [column.tolist() for column in table._columns]
    rows = [dict(zip(table._names, row, strict=True)) for row in zip(*columns, strict=True)]
    lines = [f"the largest k with a component is {found.max_k:,}", *_aligned(table._names, columns)]
    run.finish(opened, found._describe() | {"levels": rows}, lines, found, wrote=save is not None)
