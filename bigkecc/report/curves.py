"""The charts of counts: against k, by size, and by the connectivity of pairs."""

import math

from bigkecc.report.chart import BLUE, GREEN, GREY, ORANGE, Box, Chart, Line, axis_for
from bigkecc.report.findings import Findings, Pairs
from bigkecc.report.text import counted, number
from bigkecc.store.store import Units

_THINNEST = 0.004
"""Half the width of a bar, as a share of the axis."""


def _against_k(found: Findings, title: str, caption: str, noun: str, *series: str) -> Chart:
    """`series` are the columns for the kECCs and for the k-core."""
    table, all_rows = found.levels.table, found.levels.all_rows
    ks = found.units.report(table["k"]).tolist()
    thinned = len(ks) < all_rows
    # With large capacities the table has only the k after which something changes.
    steps = not thinned and table["k"].max(initial=0) > len(ks)
    ours, cores = (table[column].tolist() for column in series)
    hints = [
        f"{noun} at k = {number(k)}: {our:,} for the kECCs, {core:,} for the k-core"
        for k, our, core in zip(ks, ours, cores, strict=True)
    ]
    lines = [
        Line("kECCs", ks, ours, hints, BLUE, steps=steps),
        Line("k-core", ks, cores, hints, ORANGE, dashed=True, steps=steps),
    ]
    if thinned:
        caption += f" {len(ks)} of {all_rows:,} values of k are drawn."
    x = axis_for("k", ks, found.units.report(1))
    return Chart(title, caption, x, axis_for(noun, ours + cores), lines)


def components_chart(found: Findings) -> Chart:
    caption = "The number of kECCs, beside the number of connected pieces of the k-core."
    title = "Components against k"
    return _against_k(found, title, caption, "components", "components", "core_pieces")


def vertices_chart(found: Findings) -> Chart:
    caption = "Vertices in some kECC. The k-core holds them all, so it is never lower."
    title = "Covered vertices against k"
    return _against_k(found, title, caption, "vertices", "vertices", "core_vertices")


def sizes_chart(found: Findings) -> Chart:
    lines, chosen, colours = [], found.levels.k, [GREEN, GREY]
    for k, (sizes, counts) in sorted(found.levels.sizes.items()):
        name = f"k = {number(found.k if k == chosen else found.units.report(k))}"
        xs, ys = sizes.tolist(), counts.tolist()
        hints = [
            f"{name}: {counted(y, 'kECC')} of {x:,} or more vertices"
            for x, y in zip(xs, ys, strict=True)
        ]
        colour = BLUE if k == chosen else colours.pop()
        lines += [Line(name, xs, ys, hints, colour, steps=True)] * bool(xs)
    return Chart(
        "Sizes of the kECCs",
        "How many kECCs have at least a given number of vertices.",
        axis_for("vertices", [x for line in lines for x in line.xs]),
        axis_for("kECCs", [y for line in lines for y in line.ys]),
        lines,
        height=340,
    )


def connectivity_chart(pairs: Pairs, units: Units) -> Chart:
    ends = [units.report(end) for low, high, _ in pairs.bars for end in (low, high)]
    unit = units.report(1)
    x = axis_for("connectivity", ends, unit, start=0)
    least = min((end for end in ends if end), default=unit)
    # Half a unit to each side, unless that would be too thin to see.
    margin = max(unit / 2, least / 4 if x.knee else x.stop * _THINNEST)
    share = math.asinh(x.stop / x.knee) * _THINNEST if x.knee else 0
    x.start, x.stop = -1.2 * margin, max(x.stop, max(ends, default=0) + 1.2 * margin)
    boxes = []
    for low, high, count in pairs.bars:
        left, right = units.report(low), units.report(high)
        span = number(left) if low == high else f"{number(left)} to {number(right)}"
        side = max(unit / 2, left * share) if x.knee and low else margin
        hint = f"connectivity {span}: {counted(count, 'pair')}"
        boxes.append(Box(left - side, right + side, 0, count, hint, BLUE if low else GREY))
    caption = "How many pairs of vertices have each connectivity. At 0, no path joins them."
    if any(low < high for low, high, _ in pairs.bars):
        caption += " Wide bars add up a range of values."
    y = axis_for("pairs", [box.high for box in boxes], start=0)
    return Chart("Connectivity of all pairs", caption, x, y, boxes=boxes, height=340)
