"""The charts of counts: against k, by size, and by the connectivity of pairs."""

from bigkecc.report.chart import BLUE, GREEN, GREY, ORANGE, Box, Chart, Line, axis_for
from bigkecc.report.findings import Levels, Pairs
from bigkecc.report.text import counted, number
from bigkecc.store.store import Units

_THINNEST = 0.004
"""Half the width of a bar, as a share of the axis."""


def _against_k(levels: Levels, title: str, caption: str, noun: str, *series: str) -> Chart:
    """`series` are the columns for the kECCs and for the k-core."""
    table, all_rows = levels.table, levels.all_rows
    ks = levels.units.report(table["k"]).tolist()
    thinned = len(ks) < all_rows
    # With large capacities the table has only the k after which something changes.
    steps = not thinned and table["k"].max(initial=0) > len(ks)
    ours, cores = (table[column].tolist() for column in series)
    hints = [
        f"{noun} at k = {number(k)}: {our:,} for the kECCs, {core:,} for the k-core"
        for k, our, core in zip(ks, ours, cores, strict=True)
    ]
    y = axis_for(noun, ours + cores)
    # Only the last counts can be 0.
    end = sum(map(bool, ours)) if y.is_log else len(ks)
    lines = [
        Line("kECCs", ks[:end], ours[:end], hints[:end], BLUE, steps=steps),
        Line("k-core", ks, cores, hints, ORANGE, dashed=True, steps=steps),
    ]
    if thinned:
        caption += f" {len(ks)} of {all_rows:,} values of k are drawn."
    x = axis_for("k", ks, levels.units.report(1))
    return Chart(title, caption, x, y, lines)


def components_chart(levels: Levels) -> Chart:
    caption = "The number of kECCs, beside the number of connected components of the k-core."
    title = "Components against k"
    return _against_k(levels, title, caption, "components", "components", "core_pieces")


def vertices_chart(levels: Levels) -> Chart:
    caption = "Vertices in some kECC. The k-core holds them all, so it is never lower."
    title = "Covered vertices against k"
    return _against_k(levels, title, caption, "vertices", "vertices", "core_vertices")


def sizes_chart(levels: Levels) -> Chart:
    lines, chosen, colours = [], levels.k, [GREEN, GREY]
    for k, (sizes, counts) in sorted(levels.sizes.items()):
        name = f"k = {number(levels.shown_k if k == chosen else levels.units.report(k))}"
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
    bars = [(units.report(low), units.report(high), n) for low, high, n in pairs.bars if low]
    unit = units.report(1)
    x = axis_for("connectivity", [end for bar in bars for end in bar[:2]], unit)
    y = axis_for("pairs", [count for *_, count in bars])
    boxes = []
    for low, high, count in bars:
        # Half a unit to each side, unless that would be too thin to see.
        if x.is_log:
            factor = (x.stop / x.start) ** _THINNEST
            left, right = low / factor, high * factor
        else:
            left, right = low - x.stop * _THINNEST, high + x.stop * _THINNEST
        span = number(low) if low == high else f"{number(low)} to {number(high)}"
        hint = f"connectivity {span}: {counted(count, 'pair')}"
        ends = min(left, low - unit / 2), max(right, high + unit / 2)
        boxes.append(Box(*ends, y.start, count, hint, BLUE))
    if boxes:
        x.start, x.stop = min(x.start, boxes[0].left), max(x.stop, boxes[-1].right)
    caption = "How many pairs of vertices have each connectivity."
    if any(low < high for low, high, _ in bars):
        caption += " Wide bars add up a range of values."
    if apart := sum(count for low, _, count in pairs.bars if not low):
        caption += f" Not drawn: {counted(apart, 'pair')} that no path joins."
    return Chart("Connectivity of all pairs", caption, x, y, boxes=boxes, height=340)
