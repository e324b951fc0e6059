"""Commands for minimum cuts and cut trees."""

from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from typer import Argument, Option

import bigkecc
from bigkecc.cli import options
from bigkecc.cli.command import Run, command, counted
from bigkecc.cli.options import READING, TABLE
from bigkecc.cli.summaries import summarise_components
from bigkecc.runtime.errors import StoreError, UsageError

if TYPE_CHECKING:
    from bigkecc.cuttree.cut import Cut

_ROWS_SHOWN = 20
_JSON_BITS = 1023
"""Readers of JSON refuse a larger number, or take it for infinity."""

_Answer: TypeAlias = tuple[dict[str, Any], list[str], Any]
"""The `--json` figures, the summary and the table."""


@command("cuttree edges.zarr --save tree.zarr", TABLE, READING, options.WORKERS)
def cuttree(
    run: Run,
    graph: options.GraphArgument,
    save: Annotated[str | None, Option(metavar="DIR", help="Keep the tree for `query`.")] = None,
    method: Annotated[str, Option(metavar="M", help="auto, paper or gusfield.")] = "auto",
    without: Annotated[
        list[str] | None,
        Option(
            metavar="A,B",
            help="Techniques for --method paper to leave out: bidirectional, bridges, degree2, "
            "contraction, hubs, adjacent, packing, goal.",
        ),
    ] = None,
    force: options.Force = False,
) -> None:
    """A Gomory-Hu tree, with every pair's minimum cut: source,target,weight."""
    from bigkecc.cuttree.methods.techniques import choose_techniques
    from bigkecc.store.group_writer import check_target

    choose_techniques(method, without or ())
    if save is not None:
        check_target(save, force)
    opened = run.open(graph)
    tree = run.timed(bigkecc.cut_tree, opened, method=method, without=without or ())
    if save is not None:
        tree.save(save, force=force)
    facts = tree._describe()
    lines = [
        f"a cut tree of {counted(len(tree), 'edge')}, {facts['positive_edges']:,} of them positive",
        f"the largest connectivity is {facts['max_weight']:,}",
    ]
    run.finish(opened, facts | {"method": method}, lines, tree, wrote=save is not None)


def summarise_cut(cut: "Cut", with_edges: bool = True) -> tuple[dict[str, Any], list[str]]:
    """The `--json` figures and the summary."""
    figures = {"value": cut.value, "sides": list(cut.sizes), "smaller_side": min(cut.sizes)}
    line = "a minimum cut of value {:,}, between {:,} and {:,} vertices".format(
        cut.value, *cut.sizes
    )
    if with_edges:
        figures["cut_edges"] = len(cut.edges)
        line += f", across {counted(len(cut.edges), 'edge')}"
    return figures, [line]


@command("mincut edges.zarr --between 1 2 -o cut.csv", TABLE, READING, options.WORKERS)
def mincut(
    run: Run,
    graph: options.GraphArgument,
    between: Annotated[
        tuple[str, str] | None, Option(metavar="U V", help="Part these two vertices.")
    ] = None,
    sources: Annotated[
        str | None, Option(metavar="FILE", help="Part the vertices in this list from --sinks.")
    ] = None,
    sinks: Annotated[
        str | None, Option(metavar="FILE", help="The list for the other side.")
    ] = None,
    balanced: Annotated[
        bool, Option("--balanced", help="The minimum cut whose smaller side is the largest.")
    ] = False,
    every: Annotated[
        bool, Option("--all", help="Count all minimum cuts, and give the most balanced.")
    ] = False,
    sides: Annotated[str | None, Option(metavar="FILE", help="Also write vertex,side.")] = None,
    vertex: Annotated[
        bool, Option("--vertex", help="Remove vertices, not edges; the table is: vertex.")
    ] = False,
) -> None:
    """A minimum cut of the graph, or between vertices or sets: source,target[,weight]."""
    from bigkecc.formats.writing.tables import check_table_path

    if (sources is None) != (sinks is None):
        raise UsageError("--sources and --sinks go together")
    if between and sources is not None:
        raise UsageError("give --between, or --sources and --sinks, but not both")
    if (balanced or every) and (between or vertex or sources is not None):
        raise UsageError(
            f"--{'all' if every else 'balanced'} is for edge cuts of the whole graph, "
            "not for --between, --sources or --vertex"
        )
    if vertex and run.job.remote:
        raise UsageError("--vertex runs on one machine; leave out --scheduler")
    if sides == "-":
        raise UsageError("--sides needs a file")
    if sides is not None:
        if vertex:
            raise UsageError("--sides is for a cut of edges, not for --vertex")
        check_table_path(sides)
    opened = run.open(graph)
    u, v = between or (None, None)
    ends: dict[str, Any] = {"u": u, "v": v, "sources": sources, "sinks": sinks}
    if vertex:
        _vertex_cut(run, opened, ends)
        return
    cuts = run.timed(bigkecc.all_min_cuts, opened) if every else None
    if cuts:
        cut = run.timed(cuts.most_balanced)
    else:
        cut = run.timed(bigkecc.min_cut, opened, balanced=balanced, **ends)
    with run.clock():
        figures, lines = summarise_cut(cut)
    if cuts:
        figures["cuts"] = cuts.count if cuts.count.bit_length() <= _JSON_BITS else None
        lines.append(
            "it is the only minimum cut"
            if cuts.count == 1
            else f"it is the most balanced of {cuts._describe_count()} minimum cuts"
        )
    if sides is not None:
        cut.write(sides)
    run.finish(opened, figures, lines, cut.edges, wrote=sides is not None)


def _vertex_cut(run: Run, graph: "bigkecc.Graph", ends: dict[str, Any]) -> None:
    from bigkecc.store.results import ColumnTable

    found = run.timed(bigkecc.min_vertex_cut, graph, **ends)
    ids, shown = graph._store.ids, " ".join(map(str, found[:_ROWS_SHOWN]))
    line = f"a smallest separating set has {counted(len(found), 'vertex', 'vertices')}"
    line += f": {shown}{' ...' * (len(found) > _ROWS_SHOWN)}" * bool(len(found))
    table = ColumnTable(ids, ("vertex",), [ids.take(ids.vertices(found))])
    run.finish(graph, {"value": len(found)}, [line], table)


def _cut(cut: "Cut", with_edges: bool) -> _Answer:
    return *summarise_cut(cut, with_edges), cut.edges if with_edges else cut


def _pair(found: Any, vertices: list[str]) -> _Answer:
    from bigkecc.cuttree.answers import PairTable

    table, value = PairTable.of_first(found._nesting, vertices), found.connectivity(*vertices)
    return {"connectivity": value, "value": value}, [f"connectivity {value:,}"], table


def _shared(levels: Any, vertices: list[str], component: bool) -> _Answer:
    import numpy as np

    from bigkecc.cuttree.answers import PairTable

    k, members = levels.shared(vertices)
    ids, size = levels._ids, len(members)
    table: Any = None
    if component:
        table = bigkecc.Components(ids, np.unique([0, size]), ids.vertices(members))
    else:
        table = PairTable.of_first(levels._nesting, vertices)
    line = f"connectivity {k:,}, in " + (
        f"a component of {size:,} vertices" if size else "no component"
    )
    return {"connectivity": k, "size": size}, [line], table


def _pairs(run: Run, found: Any, path: str) -> _Answer:
    from bigkecc.cuttree.answers import PairTable
    from bigkecc.formats.options import ReadOptions

    if for_graphs := run.reading.keys() & {"multi", "directed", "weight", "weight_scale"}:
        raise UsageError(f"--{min(for_graphs).replace('_', '-')} does not apply to --pairs")
    table = PairTable.read(found._nesting, path, ReadOptions(**run.reading), run.job)
    least, most = table.extremes()
    line = counted(len(table), "pair") + f", of connectivity {least:,} to {most:,}" * bool(
        len(table)
    )
    return {"pairs": len(table), "least": least, "most": most}, [line], table


def _distribution(tree: Any) -> _Answer:
    from bigkecc.store.results import ColumnTable

    values, pairs = tree._distribution()
    values = tree._nesting.units.report(values)
    rows = list(zip(values.tolist(), pairs.tolist(), strict=True))
    lines = [
        f"connectivity {value:,}: {counted(count, 'pair')}" for value, count in rows[:_ROWS_SHOWN]
    ]
    lines += [f"({_ROWS_SHOWN} of {len(rows):,} rows; -o FILE writes all)"] * (
        len(rows) > _ROWS_SHOWN
    )
    table = ColumnTable(tree._ids, ("connectivity", "pairs"), [values, pairs])
    return {"distribution": rows}, lines, table


def _linkage(tree: Any) -> _Answer:
    from bigkecc.store.results import ColumnTable

    names, matrix = ("first", "second", "distance", "size"), tree.linkage()
    columns = [matrix[:, i].astype(float if i == 2 else "int64") for i in range(4)]
    lines = [f"a linkage matrix of {counted(len(matrix), 'row')}; -o FILE writes it"]
    return {"rows": len(matrix)}, lines, ColumnTable(tree._ids, names, columns)


def _newick(tree: Any, path: str) -> _Answer:
    from bigkecc.runtime.files import atomic_file

    with atomic_file(path) as draft:
        draft.write_text(tree.newick() + "\n", encoding="utf-8")
    return {}, [f"{path}: a dendrogram of {counted(tree._ids.count, 'vertex', 'vertices')}"], None


@command("query tree.zarr 1 2", TABLE, READING)
def query(
    run: Run,
    saved: Annotated[str, Argument(metavar="DIR", help="A saved cut tree or hierarchy.")],
    vertices: Annotated[
        list[str] | None,
        Argument(metavar="[U V]", help="Two vertices; a hierarchy also takes more."),
    ] = None,
    pairs: Annotated[str | None, Option(metavar="FILE", help="A table of pairs.")] = None,
    k: options.K = None,
    cut: Annotated[bool, Option("--cut", help="The cut between U and V: vertex,side.")] = False,
    graph: Annotated[
        str | None, Option("--graph", metavar="GRAPH", help="With --cut: write the cut's edges.")
    ] = None,
    component: Annotated[
        bool, Option("--component", help="The kECC that the vertices share: vertex,component.")
    ] = False,
    distribution: Annotated[
        bool, Option("--distribution", help="Count all pairs: connectivity,pairs.")
    ] = False,
    linkage: Annotated[
        bool, Option("--linkage", help="The dendrogram as SciPy's linkage matrix.")
    ] = False,
    newick: Annotated[
        str | None, Option(metavar="FILE", help="Write the dendrogram as Newick.")
    ] = None,
) -> None:
    """Ask a saved cut tree or hierarchy: source,target,connectivity; with -k, vertex,component."""
    asked = [bool(vertices), pairs is not None, k is not None, distribution, linkage]
    if sum(asked) + (newick is not None) != 1:
        raise UsageError("give one of U V, --pairs, -k, --distribution, --linkage and --newick")
    if (cut or component) and not vertices:
        raise UsageError(f"--{'cut' if cut else 'component'} needs the vertices U V")
    if graph is not None and not cut:
        raise UsageError("--graph is for --cut")
    if run.reading and pairs is None and graph is None:
        raise UsageError(f"--{next(iter(run.reading)).replace('_', '-')} is for --pairs or --graph")
    if newick is not None and (run.table is not None or newick == "-"):
        raise UsageError("--newick needs a file of its own, and no -o")
    found = bigkecc.open(saved)
    if isinstance(found, bigkecc.Graph):
        raise StoreError(
            f"{saved} holds a graph; query needs what `cuttree --save` or `hierarchy --save` wrote"
        )
    is_tree = found._ids.group.kind == "cut tree"
    if is_tree and component:
        raise UsageError(f"--component needs a hierarchy, and {saved} is a cut tree")
    if not is_tree and (cut or distribution or linkage or newick is not None):
        raise UsageError(f"cuts and dendrograms need a cut tree, and {saved} is a hierarchy")
    if vertices and (len(vertices) < 2 or (is_tree and len(vertices) > 2)):
        raise UsageError(f"name two vertices{'' if is_tree else ' or more'}, not {len(vertices)}")
    opened = None if graph is None else run.open(graph)
    with run.clock():
        if vertices and cut:
            answer = _cut(found.min_cut(*vertices, opened), opened is not None)
        elif vertices:
            answer = _pair(found, vertices) if is_tree else _shared(found, vertices, component)
        elif pairs is not None:
            answer = _pairs(run, found, pairs)
        elif k is not None:
            parts = found.classes(k) if is_tree else found.components(k)
            figures, lines = summarise_components(parts)
            answer = {"k": k} | figures, lines, parts
        elif newick is not None:
            answer = _newick(found, newick)
        else:
            answer = _distribution(found) if distribution else _linkage(found)
    size = {"vertices": found._ids.count, "edges": found._edges}
    run.finish(None, size | answer[0], *answer[1:], wrote=newick is not None)
