"""The drawing of the contracted graph.

Positions come from stress majorisation (Gansner, Koren and North, 2004), which matches distances
on the page to distances in the graph. It starts from a spiral, so a graph always looks the same.
"""

import numpy as np

from bigkecc.report.chart import BLUE, GREY, Axis, Chart, Disc, Segment
from bigkecc.report.contraction import Contraction
from bigkecc.report.findings import Findings
from bigkecc.report.text import counted, number, vertices
from bigkecc.runtime.arrays import Array

_MOST_LINKS = 300
_FEW = 6
_ROUNDS = 200
_SINGLE_RADIUS, _LEAST_RADIUS, _MOST_RADIUS, _CLEARANCE = 0.008, 0.026, 0.07, 0.012


def _hops(linked: Array) -> Array:
    """Path lengths. Separate pieces are put as far apart as the ends of the longest path."""
    hops = np.where(linked, 1.0, np.inf)
    np.fill_diagonal(hops, 0)
    for via in range(len(hops)):
        hops = np.minimum(hops, hops[:, via, None] + hops[via])
    return np.minimum(hops, max(hops[np.isfinite(hops)].max() * 0.7, 2))


def _offsets(points: Array) -> tuple[Array, Array]:
    """Between each two points, which are complex numbers: the direction and the distance."""
    offsets = points[:, None] - points
    distances = np.maximum(np.abs(offsets), 1e-9)
    return offsets / distances, distances


def lay_out(linked: Array, radii: Array) -> Array:
    """Centres in the unit square, as complex numbers, at which the discs do not overlap."""
    count, itself = len(radii), np.eye(len(radii), dtype=bool)
    if count == 1:
        return np.array([0.5 + 0.5j])
    hops = _hops(linked)
    weights = ~itself / (hops + itself) ** 2
    points = np.sqrt(np.arange(count)) * np.exp(2.4j * np.arange(count))
    for _ in range(_ROUNDS):
        wished = points + hops * _offsets(points)[0]
        points = (points + (weights * wished).sum(axis=1) / weights.sum(axis=1)) / 2
    axes = np.array([points.real, points.imag])
    axes -= (axes.min(axis=1, keepdims=True) + axes.max(axis=1, keepdims=True)) / 2
    axes *= min(0.44, 0.15 * count**0.5) / np.abs(axes).max()
    points, reach = axes[0] + 1j * axes[1], 0.495 - radii
    for _ in range(_ROUNDS):
        directions, distances = _offsets(points)
        overlaps = np.maximum(radii[:, None] + radii + _CLEARANCE - distances, 0)
        points = points + (directions * overlaps).sum(axis=1) / 3
        points = points.real.clip(-reach, reach) + 1j * points.imag.clip(-reach, reach)
    return points + (0.5 + 0.5j)


def _radii(contraction: Contraction) -> Array:
    logs = np.log([each.size for each in contraction.components])
    share = (logs - logs.min(initial=np.inf)) / max(np.ptp(logs) if len(logs) else 0, 3)
    radii = _LEAST_RADIUS + (_MOST_RADIUS - _LEAST_RADIUS) * share
    if len(radii) <= _FEW:
        radii += _LEAST_RADIUS
    return np.append(radii, np.full(len(contraction.singles), _SINGLE_RADIUS))


def _caption(contraction: Contraction, links: int) -> str:
    caption = (
        "Each numbered disc is a kECC, larger if it has more vertices. Each grey dot is a vertex "
        "in none. Thicker lines stand for more edges."
    )
    components, singles = len(contraction.components), len(contraction.singles)
    if components < contraction.all_components:
        caption += f" The {components} largest of {contraction.all_components:,} kECCs are drawn."
    if singles < contraction.all_singles:
        caption += (
            f" The dots are {singles} of {contraction.all_singles:,} such vertices, by preference "
            "those that link two discs; what looks apart may be joined through the others."
        )
    if links > _MOST_LINKS:
        caption += f" The {_MOST_LINKS} heaviest of {links:,} lines are drawn."
    return caption


def contracted_chart(found: Findings) -> Chart:
    contraction = found.levels.contraction
    components, supervertices = contraction.components, contraction.components + contraction.singles
    links = np.argwhere(contraction.edges)
    title = f"The graph contracted at k = {number(found.k)}"
    chart = Chart(title, _caption(contraction, len(links)), Axis("", 0, 1), Axis("", 0, 1))
    if not supervertices:
        return chart
    radii = _radii(contraction)
    points = lay_out(contraction.edges + contraction.edges.T > 0, radii).tolist()
    names = [f"kECC {each}" for each in range(len(components))]
    names += [single.names[0] for single in contraction.singles]
    for each, (point, supervertex) in enumerate(zip(points, supervertices, strict=True)):
        if each < len(components):
            hint = f"{names[each]}: {vertices(supervertex.size)}; holds {supervertex.names[0]}"
            looks = hint, BLUE, str(each)
        else:
            looks = f"{names[each]}: {counted(supervertex.edges_leaving, 'edge')}", GREY, ""
        chart.discs.append(Disc(point.real, point.imag, radii[each], *looks))
    capacities = contraction.capacities[tuple(links.T)]
    for u, v in links[np.argsort(-capacities, kind="stable")[:_MOST_LINKS]].tolist():
        capacity = int(contraction.capacities[u, v])
        hint = f"{names[u]} to {names[v]}: {counted(int(contraction.edges[u, v]), 'edge')}"
        if found.facts["weighted"]:
            hint += f" of capacity {number(found.units.report(capacity))}"
        ends = (points[u].real, points[v].real), (points[u].imag, points[v].imag)
        # A line is lighter than k, or its ends would be in one kECC.
        chart.segments.append(Segment(*ends, hint, GREY, 0.6 + 3 * capacity / found.levels.k))
    return chart
