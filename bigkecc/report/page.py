"""Put the findings and their charts on one page that needs no script and no other file."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources

from bigkecc._version import __version__
from bigkecc.report import svg
from bigkecc.report.chart import Chart
from bigkecc.report.findings import Findings
from bigkecc.report.text import counted, number, vertices

_MOST_LISTED = 15
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_LEVEL_HEADINGS = ("k", "kECCs", "Vertices", "Largest", "Core pieces", "Vertices", "Largest")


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


def _figures(found: Findings) -> str:
    facts, table, report = found.facts, found.levels.table, found.units.report
    size = facts["vertices"]
    pieces, covered, largest = (
        int(table[column][:1].sum()) for column in ("components", "vertices", "largest")
    )
    figures = {
        "Vertices": size,
        "Edges": facts["edges"],
        "Mean degree": round(2 * facts["edges"] / max(size, 1), 2),
        "Highest degree": facts["max_degree"],
        "Connected pieces": pieces + size - covered,
        "Largest piece": max(largest, min(size, 1)),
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
    return f'<dl>{"".join(cards)}</dl><p class="note">{note}</p>'


def _levels(found: Findings) -> str:
    ks, *counts = found.levels.table.values()
    if not len(ks):
        return ""
    columns = [column.tolist() for column in (found.units.report(ks), *counts)]
    rows = (list(map(number, row)) for row in zip(*columns, strict=True))
    some = f" ({len(ks)} of {found.levels.all_rows:,} rows)" * (len(ks) < found.levels.all_rows)
    table = _table("levels", _LEVEL_HEADINGS, rows)
    return f"<details><summary>The figures for each k{some}</summary>{table}</details>"


def _chosen_k(found: Findings) -> str:
    contraction = found.levels.contraction
    if not contraction.all_components:
        return "<p>The graph has no kECC at this k.</p>"
    covered, size = found.facts["vertices"] - contraction.all_singles, found.facts["vertices"]
    return (
        f"<p>{counted(contraction.all_components, 'kECC')}, with {covered:,} of the "
        f"{vertices(size)}. Numbering is from 0, largest first.</p>"
    )


def _largest(found: Findings) -> str:
    contraction, rows = found.levels.contraction, []
    for rank, each in enumerate(contraction.components[:_MOST_LISTED]):
        members = " ".join(f"<code>{escape(name)}</code>" for name in each.names)
        k = found.units.report(each.connectivity)
        figures = (rank, each.size, each.edges_inside, each.edges_leaving, k)
        rows.append([*map(_breakable, figures), members + " …" * (each.size > len(each.names))])
    if not rows:
        return ""
    headings = ("kECC", "Vertices", "Edges inside", "Edges leaving", "Holds up to k", "Members")
    some = len(rows) < contraction.all_components
    title = f"The {len(rows)} largest kECCs" if some else "The kECCs"
    return (
        f'<div class="listing"><h3>{title}</h3>{_table("largest", headings, rows)}'
        '<p class="note">The members named are those on the most input rows.</p></div>'
    )


def _pairs(found: Findings) -> str:
    if found.pairs is None:
        return "<p>Left out: this report was made without the cut tree.</p>"
    text = "The connectivity of two vertices is the least cut between them in the whole graph."
    if bars := found.pairs.bars:
        median, most = (number(found.units.report(k)) for k in (found.pairs.median, bars[-1][1]))
        pairs = counted(sum(count for *_, count in bars), "pair")
        text += f" Over {pairs}, the median is {median} and the highest is {most}."
    return f"<p>{text}</p>"


def page(title: str, found: Findings, charts: dict[str, Chart]) -> str:
    def drawn(*names: str) -> str:
        figures = (svg.figure(name, charts[name]) for name in names if name in charts)
        return f'<div class="charts">{"".join(figures)}</div>'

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
{_figures(found)}
<h2>Components for every k</h2>
<p>A k-edge-connected component (kECC) is a maximal set of vertices that its own edges hold together
unless k or more are cut. The k-core asks only that each vertex keeps k edges.</p>
{drawn("components", "vertices", "icicle", "summit")}
{_levels(found)}
<h2>A closer look at k = {number(found.k)}</h2>
{_chosen_k(found)}
{drawn("contracted", "sizes")}
{_largest(found)}
<h2>Pairs of vertices</h2>
{_pairs(found)}
{drawn("connectivity", "dendrogram")}
<footer>Made by bigkecc {__version__}. Point at a mark for its figures. Long ids are cut short.
</footer>
</body>
</html>
"""
