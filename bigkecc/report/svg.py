"""Draw a chart as inline SVG.

Positions are percentages and text is in pixels, so a chart fills any width and its text stays the
size of the page's. All text goes through `escape`.
"""

from html import escape

from bigkecc.report.chart import Box, Chart, Line

_NARROW_PIXELS, _WIDE_PIXELS = 270, 720
_CROWDED_POINTS = 40


def _x(chart: Chart, value: float) -> str:
    return f"{100 * chart.x.fraction(value):.2f}"


def _y(chart: Chart, value: float) -> str:
    return f"{100 - 100 * chart.y.fraction(value):.2f}"


def _mark(tag: str, attributes: str, hint: str) -> str:
    return f"<{tag} {attributes}><title>{escape(hint)}</title></{tag}>"


def _text(x: str, y: str, kind: str, text: str) -> str:
    return f'<text x="{x}%" y="{y}%" class="{kind}">{escape(text)}</text>'


def _axes(chart: Chart) -> list[str]:
    marks = []
    for value, label in chart.x.ticks:
        x = _x(chart, value)
        marks += [
            f'<line class="grid" x1="{x}%" x2="{x}%" y2="100%"/>',
            _text(x, "100", "x", label),
        ]
    for value, label in chart.y.ticks:
        y = _y(chart, value)
        marks += [f'<line class="grid" y1="{y}%" y2="{y}%" x2="100%"/>', _text("0", y, "y", label)]
    return marks


def _line(chart: Chart, line: Line) -> list[str]:
    xs, ys = [_x(chart, x) for x in line.xs], [_y(chart, y) for y in line.ys]
    moves = (f"V{y}H{x}" if line.steps else f"L{x} {y}" for x, y in zip(xs, ys, strict=True))
    marks, radius = [], 2 if len(xs) > _CROWDED_POINTS else 3
    if len(xs) > 1:
        marks.append(
            '<svg viewBox="0 0 100 100" preserveAspectRatio="none">'
            f'<path d="M{xs[0]} {ys[0]}{"".join(moves)}" stroke="{line.colour}"'
            f' stroke-dasharray="{"5 4" if line.dashed else "none"}"/></svg>'
        )
    fill = "transparent" if line.dashed and len(xs) > 1 else line.colour
    for x, y, hint in zip(xs, ys, line.hints, strict=True):
        place = f'cx="{x}%" cy="{y}%" r="{radius - line.dashed}"'
        marks.append(_mark("circle", f'class="point" {place} fill="{fill}"', hint))
    return marks


def _bounds(chart: Chart, box: Box) -> tuple[float, float, float, float]:
    left, right = sorted(float(_x(chart, x)) for x in (box.left, box.right))
    top, bottom = sorted(float(_y(chart, y)) for y in (box.low, box.high))
    return left, top, right - left, bottom - top


def _boxes(chart: Chart) -> list[str]:
    marks, always = [], set(chart.labelled_boxes(_NARROW_PIXELS))
    for box in chart.boxes:
        x, y, width, height = _bounds(chart, box)
        place = f'x="{x}%" y="{y}%" width="{max(width, 0.1):.2f}%" height="{height:.2f}%"'
        outline = ' class="outlined"' * chart.is_outlined(box)
        marks.append(_mark("rect", f'{place} fill="{box.colour}"{outline}', box.hint))
    for box in chart.labelled_boxes(_WIDE_PIXELS):
        x, y, width, height = _bounds(chart, box)
        kind = "on" if box in always else "on roomy"
        marks.append(_text(f"{x + width / 2:.2f}", f"{y + height / 2:.2f}", kind, box.label))
    return marks


def _network(chart: Chart) -> list[str]:
    marks = []
    for each in chart.segments:
        (x1, x2), (y1, y2) = (_x(chart, x) for x in each.xs), (_y(chart, y) for y in each.ys)
        place = f'x1="{x1}%" y1="{y1}%" x2="{x2}%" y2="{y2}%"'
        looks = f'stroke="{each.colour}" stroke-width="{each.width:.1f}"'
        marks.append(_mark("line", f"{place} {looks}", each.hint))
    for disc in chart.discs:
        x, y = _x(chart, disc.x), _y(chart, disc.y)
        place = f'cx="{x}%" cy="{y}%" r="{100 * disc.radius:.2f}%"'
        marks.append(_mark("circle", f'class="outlined" {place} fill="{disc.colour}"', disc.hint))
        marks += [_text(x, y, "on", disc.label)] * bool(disc.label)
    return marks


def _legend(chart: Chart) -> str:
    return "".join(
        f'<span><i style="border-top:2px {"dashed" if line.dashed else "solid"} {line.colour}">'
        f"</i>{escape(line.name)}</span>"
        for line in chart.lines
        if line.name
    )


def _drawing(chart: Chart) -> str:
    if chart.is_empty:
        return '<p class="empty">This graph has nothing to show here.</p>'
    lines = [mark for line in chart.lines for mark in _line(chart, line)]
    marks = "\n".join([*_axes(chart), *_boxes(chart), *_network(chart), *lines])
    named = f'role="img" aria-label="{escape(chart.title)}"'
    if chart.discs:
        return f'<svg class="square" {named}>{marks}</svg>'
    # Beyond the Latin, Greek and Cyrillic scripts, a character may be twice as wide.
    widths = [sum(1 + (ord(c) > 0x52F) for c in label) for _, label in chart.y.ticks]
    margin = f"padding-left:calc({max(widths, default=0)}ch + 10px)"
    return (
        f'<div class="legend"><b>{escape(chart.y.label)}</b>{_legend(chart)}</div>'
        f'<div class="frame" style="{margin}"><svg height="{chart.height}" {named}>{marks}</svg>'
        f"<b>{escape(chart.x.label)}</b></div>"
    )


def figure(name: str, chart: Chart) -> str:
    """A chart with its title and caption."""
    caption = "" if chart.is_empty else f"<figcaption>{escape(chart.caption)}</figcaption>"
    return f'<figure id="{name}"><h3>{escape(chart.title)}</h3>{_drawing(chart)}{caption}</figure>'
