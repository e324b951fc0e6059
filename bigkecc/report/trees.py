"""The charts of nested sets: the icicle of the kECCs and the dendrogram of the k-classes."""

import itertools

from bigkecc.report.chart import (
    BLUE,
    GREY,
    PALETTE,
    Axis,
    Box,
    Chart,
    Line,
    Segment,
    axis_for,
    linear_axis,
)
from bigkecc.report.findings import Levels, Pairs
from bigkecc.report.runs import Nest, every_nest
from bigkecc.report.text import number, shorten, vertices
from bigkecc.store.store import Units

_MOST_BOXES = 1200
_THINNEST = 1 / 500
_LEAF_PIXELS, _LEAF_LETTERS = 17, 14


def _least_size(root: Nest) -> int:
    """The smallest set that gets a box. A set is larger than those in it, so none is orphaned."""
    sizes = sorted((nest.size for nest in every_nest(root)[1:]), reverse=True)
    crowded = sizes[_MOST_BOXES] + 1 if len(sizes) > _MOST_BOXES else 0
    return max(crowded, int(root.inner * _THINNEST))


def _boxes(levels: Levels, root: Nest) -> list[Box]:
    """The largest set in a box keeps its colour, so that a component can be followed down."""
    report, least, boxes = levels.units.report, _least_size(root), []
    others = itertools.cycle(PALETTE[1:])
    waiting = [(root, 0, BLUE)]
    for parent, left, inherited in waiting:
        end = left + parent.inner
        for nest in (child for child in parent.children if child.size >= least):
            colour = inherited
            while colour == inherited and nest is not parent.children[0]:
                colour = next(others)
            hint = (
                f"{vertices(nest.size)}, together up to k = {number(report(nest.k))}; "
                f"holds {levels.hub_names[nest.hub]}"
            )
            rows = report(parent.k), report(nest.k)
            boxes.append(Box(left, left + nest.size, *rows, hint, colour, f"{nest.size:,}"))
            waiting.append((nest, left, colour))
            left += nest.size
        if left < end:
            hint = f"{vertices(end - left)} in smaller kECCs at k = {number(report(parent.next_k))}"
            boxes.append(Box(left, end, report(parent.k), report(parent.next_k), hint, GREY))
    return boxes


def icicle_chart(levels: Levels, root: Nest) -> Chart:
    boxes = _boxes(levels, root)
    start = min((box.low for box in boxes), default=0)
    y = axis_for("k", [box.high for box in boxes], levels.units.report(1), start)
    boxes = [box._replace(low=max(box.low, y.start)) for box in boxes]
    if root is levels.whole:
        title = "The kECC hierarchy"
        caption = (
            "Each box is a kECC, as wide as its vertices, and hangs under the one that holds it. "
            "It reaches down to the largest k at which it stays whole."
        )
    else:
        title = f"The hierarchy above k = {number(start)}"
        caption = f"The tips of the icicle, enlarged: the {vertices(root.inner)} that last longest."
    if any(box.colour == GREY for box in boxes):
        caption += " Grey boxes lump kECCs too small or many to draw, and hide what lies in them."
    if len(levels.table["k"]) < levels.all_rows:
        caption += " Only some values of k are drawn, so a box may stop short of its last."
    x = linear_axis("vertices", 0, max(root.inner, 1))
    return Chart(title, caption, x, y.reversed(), boxes=boxes, height=340)


def dendrogram_chart(pairs: Pairs, units: Units, all_vertices: int) -> Chart:
    between = units.report(pairs.between).tolist()
    x = axis_for("connectivity", [k for row in between for k in row], units.report(1))
    rows: list[int] = []
    segments: list[Segment] = []

    def draw(leaves: list[int]) -> tuple[float, float]:
        """Draw the subtree of these leaves; give the connectivity and the row of its root."""
        if len(leaves) == 1:
            rows.append(leaves[0])
            return max(between[leaves[0]][leaves[0]], x.start), len(rows) - 1
        k = min(between[leaves[0]][leaf] for leaf in leaves[1:])
        classes: dict[int, list[int]] = {}
        for leaf in leaves:
            first = next((other for other in classes if between[other][leaf] > k), leaf)
            classes.setdefault(first, []).append(leaf)
        ends = [draw(each) for each in sorted(classes.values(), key=len, reverse=True)]
        hint, colour = f"connectivity {number(k)}", BLUE if k else GREY
        k = max(k, x.start)
        segments.extend(Segment((k, end), (row, row), hint, BLUE, 1.5) for end, row in ends)
        segments.append(Segment((k, k), (ends[0][1], ends[-1][1]), hint, colour, 1.5))
        return k, (ends[0][1] + ends[-1][1]) / 2

    if len(between) > 1:
        draw(list(range(len(between))))
    tips = []
    for row, leaf in enumerate(rows):
        best = between[leaf][leaf]
        hint = f"{pairs.leaves[leaf]}: its best connectivity with any vertex is {number(best)}"
        tips.append(Line("", [max(best, x.start)], [row], [hint], BLUE))
    caption = "Two vertices have the connectivity at which their lines meet."
    if any(each.colour == GREY for each in segments):
        caption += " No path joins those that meet only at the grey line on the edge."
    if 0 < len(rows) < all_vertices:
        caption += (
            f" {len(rows)} of {vertices(all_vertices)} are drawn: one from "
            "each of the largest groups that break away, and the best connected."
        )
    ticks = [(row + 0.0, shorten(pairs.leaves[v], _LEAF_LETTERS)) for row, v in enumerate(rows)]
    y = Axis("vertex", max(len(rows), 1) - 0.3, -0.7, ticks)
    height = max(120, _LEAF_PIXELS * len(rows))
    title = "Dendrogram of the cut tree"
    return Chart(title, caption, x.reversed(), y, tips, segments=segments, height=height)
