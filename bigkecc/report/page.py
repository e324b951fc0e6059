"""Put the findings and their charts on one page that needs no script and no other file."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources

from bigkecc._version import __version__
from bigkecc.report import svg
from bigkecc.report.chart import Chart
from bigkecc.report.clusters import Clustering
from bigkecc.report.findings import Findings, Levels, Ranking
from bigkecc.report.sentences import code, sentences
from bigkecc.report.text import counted, number, vertices

_MOST_LISTED = 15
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_LEVEL_HEADINGS = ("k", "kECCs", "Vertices", "Largest", "Core components", "Vertices", "Largest")


def _breakable(value: float) -> str:
    """A number that wraps, if it must, after a comma."""
    return number(value).replace(",", ",<wbr>") if value >= 10**9 else number(value)


def _table(name: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The cells are markup."""
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "\n".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
    return (
        f'<div class="scroll"><table id="{name}"><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def _drawn(charts: dict[str, Chart], *names: str, kind: str = "charts") -> str:
    figures = (svg.figure(name, charts[name]) for name in names if name in charts)
    return f'<div class="{kind}">{"".join(figures)}</div>'


def _figures(found: Findings) -> str:
    facts, report, size = found.facts, found.units.report, found.facts["vertices"]
    figures = {
        "Vertices": size,
        "Edges": facts["edges"],
        "Mean degree": round(2 * facts["edges"] / max(size, 1), 2),
        "Highest degree": facts["max_degree"],
    }
    if found.levels is not None:
        table = found.levels.table
        pieces, covered, largest = (
            int(table[column][:1].sum()) for column in ("components", "vertices", "largest")
        )
        figures |= {
            "Connected components": pieces + size - covered,
            "Largest component": max(largest, min(size, 1)),
            "Highest k of a kECC": report(found.levels.max_k),
            "Highest k of a core": report(int(table["k"].max(initial=0))),
        }
    cards = (
        f"<div><dt>{name}</dt><dd>{_breakable(each)}</dd></div>" for name, each in figures.items()
    )
    note = (
        f"Read from {counted(facts['rows'], 'row')}, with "
        f"{counted(facts['self_loops'], 'self-loop')} and {counted(facts['duplicates'], 'repeat')}."
    )
    if facts["weighted"]:
        note += " Edges have capacities: k and connectivity add those up; degrees count edges."
        note += " An edge of capacity 0 joins nothing, except for the articulation points."
    return f'<dl>{"".join(cards)}</dl><p class="note">{note}</p>'


def _levels(levels: Levels) -> str:
    ks, *counts = levels.table.values()
    if not len(ks):
        return ""
    columns = [column.tolist() for column in (levels.units.report(ks), *counts)]
    rows = (list(map(number, row)) for row in zip(*columns, strict=True))
    some = f" ({len(ks)} of {levels.all_rows:,} rows)" * (len(ks) < levels.all_rows)
    table = _table("levels", _LEVEL_HEADINGS, rows)
    return f"<details><summary>The figures for each k{some}</summary>{table}</details>"


def _chosen_k(levels: Levels) -> str:
    contraction, size = levels.contraction, levels.whole.size
    if not contraction.all_components:
        return "<p>The graph has no kECC at this k.</p>"
    covered = size - contraction.all_singles
    return (
        f"<p>{counted(contraction.all_components, 'kECC')}, with {covered:,} of the "
        f"{vertices(size)}. Numbering is from 0, largest first.</p>"
    )


def _largest(levels: Levels) -> str:
    contraction, rows = levels.contraction, []
    for rank, each in enumerate(contraction.components[:_MOST_LISTED]):
        members = " ".join(map(code, each.names))
        k = levels.units.report(each.connectivity)
        figures = (rank, each.size, each.edges_inside, each.edges_leaving, k)
        rows.append([*map(_breakable, figures), members + " …" * (each.size > len(each.names))])
    if not rows:
        return ""
    headings = ("kECC", "Vertices", "Edges inside", "Edges leaving", "Holds up to k", "Members")
    some = len(rows) < contraction.all_components
    title = f"The {len(rows)} largest kECCs" if some else "The kECCs"
    return (
        f'<div class="listing"><h3>{title}</h3>{_table("largest", headings, rows)}'
        '<p class="note">The members named are those of highest degree.</p></div>'
    )


def _ranking(name: str, title: str, headings: Sequence[str], ranking: Ranking | None) -> str:
    if ranking is None or not ranking.total:
        return ""
    rows = [
        [code(cell) if isinstance(cell, str) else _breakable(cell) for cell in row]
        for row in ranking.rows
    ]
    some = f": the first {len(rows)} of {ranking.total:,}" * (len(rows) < ranking.total)
    return f"<div><h3>{title}{some}</h3>{_table(name, headings, rows)}</div>"


def _weak_points(found: Findings) -> str:
    headings, bridges = ["From", "To", "Capacity", "Cuts off"], found.bridges
    if bridges is not None and not found.facts["weighted"]:
        headings.remove("Capacity")
        bridges = bridges._replace(rows=[(u, v, cut_off) for u, v, _, cut_off in bridges.rows])
    tables = _ranking("bridges", "Bridges", headings, bridges) + _ranking(
        "points", "Articulation points", ("Vertex", "Pieces", "Cuts off"), found.points
    )
    return f"""<h2>Single points of failure</h2>
<p>A bridge is an edge, and an articulation point a vertex, whose loss splits a connected component.
It cuts off the vertices outside the largest piece that is left.</p>
<div class="charts">{tables}</div>""" * bool(tables)


def _clusters(clustering: Clustering | None, charts: dict[str, Chart]) -> str:
    if clustering is None or not clustering.rows:
        return ""
    headings = "Cluster", "Vertices", "Edges", "Minimum cut", "Smaller side", "Bridges", "Passes"
    rows = [
        [code(row.cluster), *map(_breakable, row[1:-1]), "yes" if row.passes else "no"]
        for row in clustering.rows
    ]
    drawn = _drawn(charts, *(f"cluster{rank}" for rank in range(len(rows))), kind="small charts")
    some = f": the first {len(rows)} of {clustering.total:,}" * (len(rows) < clustering.total)
    return f"""<h2>The weakest clusters</h2>
<p>A cluster passes if its minimum cut exceeds the threshold, {escape(clustering.threshold)}. Those
that fail come first, lowest cut first. Red lines are the edges of the cut, which parts the orange
vertices from the blue.</p>
{drawn}
<div class="listing"><h3>Clusters{some}</h3>{_table("clusters", headings, rows)}</div>"""


def _keccs(levels: Levels | None, charts: dict[str, Chart]) -> str:
    if levels is None or not levels.all_rows:
        return ""
    return f"""<h2>Components for every k</h2>
<p>The k-core, for comparison, asks only that each vertex keeps k edges.</p>
{_drawn(charts, "components", "vertices", "icicle", "summit")}
{_levels(levels)}
<h2>A closer look at k = {number(levels.shown_k)}</h2>
{_chosen_k(levels)}
{_drawn(charts, "contracted", "sizes") if levels.contraction.all_components else ""}
{_largest(levels)}"""


def _pairs(found: Findings, charts: dict[str, Chart]) -> str:
    heading = "<h2>Pairs of vertices</h2>"
    if found.pairs is None:
        reason = "Left out: this report was made without the cut tree."
        return f"{heading}<p>{found.left_out.get('pairs', reason)}</p>"
    if not any(low for low, *_ in found.pairs.bars):
        return ""
    text = "The connectivity of two vertices is the least cut between them in the whole graph."
    bars = found.pairs.bars
    median, most = (number(found.units.report(k)) for k in (found.pairs.median, bars[-1][1]))
    pairs = counted(sum(count for *_, count in bars), "pair")
    text += f" Over {pairs}, the median is {median} and the highest is {most}."
    return f"{heading}<p>{text}</p>{_drawn(charts, 'connectivity', 'dendrogram')}"


def page(title: str, found: Findings, charts: dict[str, Chart]) -> str:
    findings = "\n".join(
        f'<li id="on-{topic}"><b>{lead}</b> {rest}</li>'
        for topic, (lead, rest) in sentences(found).items()
    )
    style = resources.files("bigkecc.report").joinpath("page.css").read_text(encoding="utf-8")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{escape(title)}: connectivity report</title>
<style>{style}</style>
</head>
<body>
<h1>{escape(title)}</h1>
<ul class="findings">{findings}</ul>
<p class="note">A k-edge-connected component (kECC) is a maximal set of two or more vertices that
its own edges hold together unless k or more are cut.</p>
{_figures(found)}
{_clusters(found.clustering, charts)}
{_keccs(found.levels, charts)}
{_weak_points(found)}
{_pairs(found, charts)}
<footer>Made by bigkecc {__version__}. Point at a mark for its figures. Long ids are cut short.
</footer>
</body>
</html>
"""
