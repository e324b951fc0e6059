"""Draw a chart with matplotlib. No figure is handed to pyplot, so no display is needed."""

import textwrap
from typing import Any

from bigkecc.report.chart import Axis, Chart
from bigkecc.runtime.extras import require_extra

_INCHES, _PIXELS_AN_INCH = 6.4, 80
_CAPTION_LETTERS = 105


def _set_axis(axes: Any, name: str, axis: Axis) -> None:
    if axis.is_log:
        getattr(axes, f"set_{name}scale")("log")
    # Ids are text: matplotlib would read `$x$` as a formula.
    values, labels = [value for value, _ in axis.ticks], [label for _, label in axis.ticks]
    getattr(axes, f"set_{name}ticks")(values, labels, parse_math=False, usetex=False)
    axes.set(**{f"{name}lim": (axis.start, axis.stop), f"{name}label": axis.label})


def _middle(axis: Axis, *ends: float) -> float:
    return sum(map(axis.fraction, ends)) / 2


def draw(chart: Chart, axes: Any) -> None:
    """Fill a matplotlib `Axes`."""
    from matplotlib.collections import LineCollection, PatchCollection
    from matplotlib.patches import Circle, Rectangle

    axes.set_title(chart.title, loc="left", fontweight="bold", parse_math=False)
    centred = {"ha": "center", "va": "center", "transform": axes.transAxes}
    if chart.is_empty:
        axes.text(0.5, 0.5, "This graph has nothing to show here.", **centred)
        axes.set_axis_off()
        return
    for line in chart.lines:
        looks = {"color": line.colour, "drawstyle": "steps-pre" if line.steps else "default"}
        xs, ys, style = list(map(float, line.xs)), line.ys, "--" if line.dashed else ".-"
        axes.plot(xs, ys, style, label=line.name or None, clip_on=False, **looks)
    axes.add_collection(
        LineCollection(
            [list(zip(each.xs, each.ys, strict=True)) for each in chart.segments],
            colors=[each.colour for each in chart.segments],
            linewidths=[0.75 * each.width for each in chart.segments],
            zorder=0.9,
            clip_on=False,
        )
    )
    shapes = [
        Rectangle((box.left, box.low), box.right - box.left, box.high - box.low)
        for box in chart.boxes
    ] + [Circle((disc.x, disc.y), disc.radius) for disc in chart.discs]
    colours = [box.colour for box in chart.boxes] + [disc.colour for disc in chart.discs]
    outlines = [0.4 * chart.is_outlined(box) for box in chart.boxes] or 0.4
    axes.add_collection(
        PatchCollection(shapes, facecolor=colours, edgecolor="white", linewidth=outlines)
    )
    labels = [(disc.x, disc.y, disc.label) for disc in chart.discs if disc.label] + [
        (_middle(chart.x, box.left, box.right), _middle(chart.y, box.low, box.high), box.label)
        for box in chart.labelled_boxes(int(_INCHES * _PIXELS_AN_INCH))
    ]
    for x, y, label in labels:
        axes.text(x, y, label, color="white", fontsize=8, **centred)
    _set_axis(axes, "x", chart.x)
    _set_axis(axes, "y", chart.y)
    axes.minorticks_off()
    axes.set_axisbelow(True)
    axes.grid(color="#e2e6eb")
    axes.spines[["top", "right"]].set_visible(False)
    if any(line.name for line in chart.lines):
        axes.legend(frameon=False)
    if chart.discs:
        axes.set_aspect("equal")
        axes.set_axis_off()


def as_figure(chart: Chart) -> Any:
    """A figure of one chart, with its caption, which says what was pruned."""
    height = _INCHES if chart.discs else 1.3 + chart.height / _PIXELS_AN_INCH
    figure = require_extra("matplotlib.figure", "plot").Figure(
        (_INCHES, height), layout="constrained"
    )
    draw(chart, figure.add_subplot())
    if not chart.is_empty:
        caption = textwrap.fill(chart.caption, _CAPTION_LETTERS)
        figure.supxlabel(caption, fontsize=8, color="0.35", parse_math=False)
    return figure
