"""The charts of counts: against k, by size, and by the connectivity of pairs."""

from bigkecc.report.chart import BLUE, GREEN, GREY, ORANGE, Box, Chart, Line, axis_for
from bigkecc.report.findings import Findings, Pairs
from bigkecc.report.text import counted, number
from bigkecc.store.store import Units


def _against_k(found: Findings, title: str, caption: str, noun: str, *series: str) -> Chart:
    """`series` are the columns for the kECCs and for the k-core."""
    table, all_rows = found.levels.table, found.levels.all_rows
    ks = found.units.report(table["k"]).tolist()
    thinned = len(ks) < all_rows
    # With large capacities the table has only the k after which something changes.
    steps = not thinned and table["k"].max(initial=0) > len(ks)
    lines = []
    for column, name, colour in zip(series, ("kECCs", "k-core"), (BLUE, ORANGE), strict=True):
        ys = table[column].tolist()
        hints = [f"{name} at k = {number(k)}: {y:,}" for k, y in zip(ks, ys, strict=True)]
        lines.append(Line(name, ks, ys, hints, colour, colour == ORANGE, steps))
    if thinned:
        caption += f" {len(ks)} of {all_rows:,} values of k are drawn."
    x = axis_for("k", ks, found.units.report(1))
    return Chart(title, caption, x, axis_for(noun, lines[0].ys + lines[1].ys), lines)


def components_chart(found: Findings) -> Chart:
    caption = "The number of kECCs, beside the number of connected pieces of the k-core."
    title = "Components against k"
    return _against_k(found, title, caption, "components", "components", "core_pieces")


def vertices_chart(found: Findings) -> Chart:
    caption = "Vertices in some kECC. The k-core holds them all, so it is never lower."
    title = "Covered vertices against k"
    return _against_k(found, title, caption, "vertices", "vertices", "core_vertices")


def sizes_chart(found: Findings) -> Chart:
    lines, chosen = [], found.levels.k
    for k, (sizes, counts) in sorted(found.levels.sizes.items()):
        name = f"k = {number(found.k if k == chosen else found.units.report(k))}"
        xs, ys = sizes.tolist(), counts.tolist()
        hints = [
            f"{name}: {counted(y, 'kECC')} of {x:,} or more vertices"
            for x, y in zip(xs, ys, strict=True)
        ]
        colour = BLUE if k == chosen else GREY if k < chosen else GREEN
        lines += [Line(name, xs, ys, hints, colour, steps=True)] * bool(xs)
    return Chart(
        "Sizes of the kECCs",
        "How many kECCs have at least a given number of vertices.",
        axis_for("vertices", [x for line in lines for x in line.xs]),
        axis_for("kECCs of that size or more", [y for line in lines for y in line.ys]),
        lines,
    )


def connectivity_chart(pairs: Pairs, units: Units) -> Chart:
    ends = [units.report(end) for low, high, _ in pairs.bars for end in (low, high)]
    unit = units.report(1)
    x = axis_for("connectivity", ends, unit, start=0)
    least = min((end for end in ends if end), default=unit)
    # Half a unit to each side, unless that would be too thin to see.
    margin = max(unit / 2, least / 4 if x.knee else x.stop / 200)
    x.start, x.stop = -1.2 * margin, max(x.stop, max(ends, default=0) + 1.2 * margin)
    boxes = []
    for low, high, count in pairs.bars:
        left, right = units.report(low), units.report(high)
        span = number(left) if low == high else f"{number(left)} to {number(right)}"
        side = max(unit / 2, left / 50) if x.knee and low else margin
        hint = f"connectivity {span}: {counted(count, 'pair')}"
        boxes.append(Box(left - side, right + side, 0, count, hint, BLUE if low else GREY))
    caption = "How many pairs of vertices have each connectivity. At 0, no path joins them."
    if any(low < high for low, high, _ in pairs.bars):
        caption += " Wide bars add up a range of values."
    y = axis_for("pairs", [box.high for box in boxes])
    return Chart("Connectivity of all pairs", caption, x, y, boxes=boxes)
