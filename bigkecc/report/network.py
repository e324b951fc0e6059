"""The drawings of networks: the contracted graph, and a cluster with its cut."""

import numpy as np

from bigkecc.report.chart import BLUE, GREY, HAZE, ORANGE, RED, Axis, Chart, Disc, Segment
from bigkecc.report.clusters import Row, Sketch
from bigkecc.report.contraction import Contraction
from bigkecc.report.findings import Findings, Levels
from bigkecc.report.layout import lay_out
from bigkecc.report.text import counted, number, vertices

_MOST_LINKS, _MOST_NAMED = 300, 3
_INK = 0.07
"""The sum of the squared radii, before the drawing is scaled to fit."""
_LEAST_RADIUS, _LABELLED_RADIUS, _VERTEX_RADIUS = 0.006, 0.022, 0.017
_GAP, _EDGE_LENGTH, _CUT_LENGTH = 0.05, 0.13, 0.3


def _square(title: str, caption: str) -> Chart:
    return Chart(title, caption, Axis("", 0, 1), Axis("", 0, 1))


def _segment(start: complex, stop: complex, hint: str, colour: str, width: float) -> Segment:
    return Segment((start.real, stop.real), (start.imag, stop.imag), hint, colour, width)


def _caption(contraction: Contraction, links: int, all_vertices: int) -> str:
    drawn = contraction.components
    caption = "Each blue disc is a kECC, and its area stands for its vertices."
    if any(each.fringe for each in drawn):
        caption += (
            " A grey ring, to the same scale, is the vertices in no kECC that are next to that disc"
            " and to no other."
        )
    if contraction.singles:
        caption += " A grey dot is one vertex in no kECC."
    if links:
        caption += (
            f" Thicker lines stand for more {'capacity' if contraction.weighted else 'edges'}."
        )
    if links > _MOST_LINKS:
        caption += f" The {_MOST_LINKS} heaviest of {links:,} lines are drawn."
    if len(drawn) < contraction.all_components:
        caption += f" The {len(drawn)} largest of {contraction.all_components:,} kECCs are drawn."
    shown = sum(each.size + each.fringe for each in drawn + contraction.singles)
    if shown < all_vertices:
        caption += f" Not drawn: {vertices(all_vertices - shown)}, which may join what looks apart."
    return caption


def contracted_chart(levels: Levels) -> Chart:
    contraction = levels.contraction
    components, supervertices = contraction.components, contraction.components + contraction.singles
    links = np.argwhere(contraction.edges)
    title = f"The graph contracted at k = {number(levels.shown_k)}"
    chart = _square(title, _caption(contraction, len(links), levels.whole.size))
    if not supervertices:
        return chart
    sizes = np.array([(each.size, each.size + each.fringe) for each in supervertices]).T
    inner, outer = np.sqrt(sizes * _INK / sizes[1].sum())
    gaps = _GAP * (contraction.edges + contraction.edges.T > 0)
    points, scale = lay_out(gaps, np.maximum(outer, _LEAST_RADIUS))
    if inner.min() < _LEAST_RADIUS:
        chart.caption += " The smallest marks are enlarged, to be seen."
    inner, outer = (np.maximum(radii, _LEAST_RADIUS) * scale for radii in (inner, outer))
    names = [f"kECC {each}" for each in range(len(components))]
    names += [single.names[0] for single in contraction.singles]
    for each, (point, supervertex) in enumerate(zip(points, supervertices, strict=True)):
        if supervertex.fringe:
            hint = f"{vertices(supervertex.fringe)} in no kECC, next to {names[each]}"
            chart.discs.append(Disc(point.real, point.imag, outer[each], hint, HAZE))
        if each < len(components):
            hint = f"{names[each]}: {vertices(supervertex.size)}; holds {supervertex.names[0]}"
            looks = hint, BLUE, str(each) if inner[each] >= _LABELLED_RADIUS else ""
        else:
            looks = f"{names[each]}: {counted(supervertex.edges_leaving, 'edge')}", GREY, ""
        chart.discs.append(Disc(point.real, point.imag, inner[each], *looks))
    capacities = contraction.capacities[tuple(links.T)]
    for u, v in links[np.argsort(-capacities, kind="stable")[:_MOST_LINKS]].tolist():
        capacity = int(contraction.capacities[u, v])
        hint = f"{names[u]} to {names[v]}: {counted(int(contraction.edges[u, v]), 'edge')}"
        if contraction.weighted:
            hint += f" of capacity {number(levels.units.report(capacity))}"
        # A line is lighter than k, or its ends would be in one kECC.
        width = 0.6 + 2.5 * capacity / levels.k
        chart.segments.append(_segment(points[u], points[v], hint, GREY, width))
    return chart


def _cluster_caption(row: Row, sketch: Sketch, cut: list[str], weighted: bool) -> str:
    if not row.min_cut:
        largest = row.vertices - sketch.all_parted
        caption = (
            f"Not connected: its largest component has {largest:,} of its {vertices(row.vertices)}."
        )
    else:
        capacity = f", of capacity {number(row.min_cut)}," * weighted
        caption = (
            f"Cutting {counted(sketch.cut_edges, 'edge')}{capacity} parts {sketch.all_parted:,} of "
            f"its {vertices(row.vertices)}. The cut: {'; '.join(cut[:_MOST_NAMED])}"
            f"{' and more' * (sketch.cut_edges > _MOST_NAMED)}."
        )
        if sketch.all_parted > row.smaller_side:
            caption += " This minimum cut is more even than the one in the table."
    if len(sketch.parted) < row.vertices:
        caption += f" Drawn: {vertices(len(sketch.parted))}{' near the cut' * bool(cut)}"
        caption += f", and {len(cut)} of its edges." if len(cut) < sketch.cut_edges else "."
    return caption


def cluster_chart(row: Row, sketch: Sketch, found: Findings) -> Chart:
    count, weighted = len(sketch.parted), found.facts["weighted"]
    names = sketch.names + ["a vertex that the graph lacks"] * (count - len(sketch.names))
    crossing, linked = sketch.parted[:, None] != sketch.parted, sketch.capacities > 0
    gaps = np.where(crossing, _CUT_LENGTH, _EDGE_LENGTH) * linked
    points, scale = lay_out(gaps, np.full(count, _VERTEX_RADIUS))
    inside, cut = [], []
    thin = np.count_nonzero(linked) > 2 * _MOST_LINKS
    for u, v in np.argwhere(np.triu(linked)).tolist():
        hint = f"{names[u]} \N{EN DASH} {names[v]}"
        if weighted:
            hint += f" ({number(found.units.report(int(sketch.capacities[u, v])))})"
        if crossing[u, v]:
            cut.append(_segment(points[u], points[v], hint, RED, 3))
        else:
            inside.append(_segment(points[u], points[v], hint, GREY, 0.3 if thin else 0.8))
    caption = _cluster_caption(row, sketch, [each.hint for each in cut], weighted)
    chart = _square(f"Cluster {row.cluster} {'passes' if row.passes else 'fails'}", caption)
    chart.segments, radius = inside + cut, _VERTEX_RADIUS * scale
    for point, name, parted in zip(points, names, sketch.parted, strict=True):
        chart.discs.append(Disc(point.real, point.imag, radius, name, ORANGE if parted else BLUE))
    return chart
