"""Commands that find k-edge-connected components."""

from typing import Annotated, Any

from typer import Argument, Exit, Option

import bigkecc
from bigkecc.cli import options
from bigkecc.cli.cluster_files import ClusterColumns, cluster_keywords, describe_clusters
from bigkecc.cli.command import Run, command
from bigkecc.cli.options import READING, TABLE
from bigkecc.cli.summaries import summarise_components

_SHOWN = 20


@command("kecc edges.zarr -k 10 -o components.csv", TABLE, READING, options.WORKERS)
def kecc(
    run: Run,
    graph: options.GraphArgument,
    k: options.K,
    method: Annotated[
        str,
        Option(metavar="M", help="auto, random, random-flat, mas, merge-split, mincut or local."),
    ] = "auto",
    seed: Annotated[
        int | None, Option(metavar="N", help="For the random methods. Default: 0.")
    ] = None,
    iterations: Annotated[
        int | None, Option(metavar="N", help="Stop a random method after N, even if not certain.")
    ] = None,
) -> None:
    """The k-edge-connected components: vertex,component."""
    from bigkecc.kecc.api import check_method

    check_method(method, seed, iterations)
    opened = run.open(graph)
    parts = run.timed(bigkecc.kecc, opened, k, method=method, seed=seed, iterations=iterations)
    figures, lines = summarise_components(parts)
    if not parts.certain:
        doubt = f"not certain: stopped by --iterations {iterations}, so some sets may split further"
        if run.table == "-":
            run.job.say(doubt)
        lines.append(doubt)
    run.finish(opened, {"k": k, "method": method, "certain": parts.certain} | figures, lines, parts)


def _listing(title: str, items: list[Any]) -> list[str]:
    shown = [
        " ".join(map(str, each)) if isinstance(each, list) else each for each in items[:_SHOWN]
    ]
    more = f" and {len(items) - _SHOWN:,} more (--json has all)" * (len(items) > _SHOWN)
    return [f"{title}: {', '.join(map(str, shown))}{more}"] if items else []


@command("check edges.zarr components.csv -k 10", READING)
def check(
    run: Run,
    graph: options.GraphArgument,
    result: Annotated[str, Argument(metavar="RESULT", help="A vertex,component table.")],
    k: options.K,
    vertex: Annotated[bool, Option("--vertex", help="Check k-VCCs, not kECCs.")] = False,
    cluster_columns: ClusterColumns = None,
) -> None:
    """Confirm components from any tool by flows, or show what is wrong.

    The reading options describe GRAPH if that is an edge list, and RESULT if it is a store.
    --cluster-columns always describes RESULT.
    """
    reading = cluster_keywords(run, graph, result, cluster_columns)
    opened = run.open(graph)
    with run.clock():
        verdict = (bigkecc.check_kvcc if vertex else bigkecc.check)(opened, result, k, **reading)
    evidence = {
        "offending_vertices": verdict.vertices.tolist(),
        "cut": verdict.edges.tolist(),
        "separator": verdict.separator.tolist(),
    }
    lines = [f"{'correct' if verdict else 'wrong'}: {verdict.message}"]
    for name, items in evidence.items():
        lines += _listing(name.removeprefix("offending_"), items)
    lines += describe_clusters(run)
    run.finish(opened, {"k": k, "ok": verdict.ok, "message": verdict.message} | evidence, lines)
    if not verdict:
        raise Exit(1)


@command("demo", TABLE)
def demo(run: Run) -> None:
    """Find the 3-edge-connected components of a small built-in graph: vertex,component."""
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
