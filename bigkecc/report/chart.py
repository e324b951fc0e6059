"""A chart as plain marks on two axes, for the page and matplotlib to draw alike."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

from bigkecc.report.text import tick_label

BLUE, ORANGE, GREEN, GREY = "#3b7dc4", "#e08a1e", "#3fa37a", "#9aa3ad"
RED, HAZE = "#d4604f", GREY + "55"
PALETTE = (BLUE, ORANGE, GREEN, RED, "#9370c4", "#35a5b8", "#c9679f", "#a39a2e")

_MOST_TICKS = 7
_WIDE_RANGE = 30


@dataclasses.dataclass
class Axis:
    label: str
    start: float
    stop: float
    """At the right or the top. It may be below `start`."""
    ticks: list[tuple[float, str]] = dataclasses.field(default_factory=list)
    is_log: bool = False
    """Then it has no place for 0."""

    def fraction(self, value: float) -> float:
        """How far along the axis a value lies."""
        at, start, stop = (
            math.log(each) if self.is_log else each for each in (value, self.start, self.stop)
        )
        return (at - start) / (stop - start)

    def reversed(self) -> "Axis":
        return dataclasses.replace(self, start=self.stop, stop=self.start)


def linear_axis(label: str, start: float, stop: float, unit: float = 1) -> Axis:
    """Ticks are no closer than `unit`."""
    least = max((stop - start) / (_MOST_TICKS - 1), unit)
    power = 10 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    values = [step * n for n in range(math.ceil(start / step), math.floor(stop / step) + 1)]
    return Axis(label, start, stop, [(value, tick_label(value)) for value in values])


def axis_for(label: str, values: Sequence[float], unit: float = 1, start: float = 0) -> Axis:
    """An axis that holds these values: logarithmic if they span a wide range, else linear.

    A logarithmic one that is to start at 0 starts a little below the least positive value.
    """
    least = min((value for value in values if value > 0), default=unit)
    most = max(*values, least, least)
    if most < _WIDE_RANGE * least:
        return linear_axis(label, start, most + (most - start) * 0.04, unit)
    start, stop = start or least / max((most / least) ** 0.06, 1.6), most * (most / least) ** 0.03
    powers = range(math.floor(math.log10(least)), math.floor(math.log10(stop)) + 1)
    for factors in ((1, 2, 5), (1, 3), (1,)):
        every = [factor * 10.0**power for power in powers for factor in factors]
        marks = [mark for mark in every if least * 0.999 <= mark <= stop]
        if len(marks) <= _MOST_TICKS:
            break
    room = _MOST_TICKS - 2 * any(len(tick_label(mark)) > 3 for mark in marks)
    ticks = [(mark, tick_label(mark)) for mark in marks[:: math.ceil(len(marks) / room)]]
    return Axis(f"{label} (log scale)", start, stop, ticks, is_log=True)


class Line(NamedTuple):
    """Points, marked unless `dashed`. As `steps`, each value holds back to the point before."""

    name: str
    xs: list[float]
    ys: list[float]
    hints: list[str]
    colour: str
    dashed: bool = False
    steps: bool = False


class Box(NamedTuple):
    left: float
    right: float
    low: float
    high: float
    hint: str
    colour: str
    label: str = ""


class Segment(NamedTuple):
    xs: tuple[float, float]
    ys: tuple[float, float]
    hint: str
    colour: str
    width: float


class Disc(NamedTuple):
    """For square charts whose axes both run from 0 to 1."""

    x: float
    y: float
    radius: float
    hint: str
    colour: str
    label: str = ""


@dataclasses.dataclass
class Chart:
    title: str
    caption: str
    x: Axis
    y: Axis
    lines: list[Line] = dataclasses.field(default_factory=list)
    boxes: list[Box] = dataclasses.field(default_factory=list)
    segments: list[Segment] = dataclasses.field(default_factory=list)
    discs: list[Disc] = dataclasses.field(default_factory=list)
    height: int = 240
    """In pixels, unless there are discs."""

    @property
    def is_empty(self) -> bool:
        return not (any(line.xs for line in self.lines) or self.boxes or self.discs)

    def _fits(self, box: Box, share: float, pixels: int) -> bool:
        x, y = self.x.fraction, self.y.fraction
        wide_enough = abs(x(box.right) - x(box.left)) >= share
        return wide_enough and abs(y(box.high) - y(box.low)) * self.height >= pixels

    def is_outlined(self, box: Box) -> bool:
        """An outline would swallow a thin box."""
        return self._fits(box, 0.015, 3)

    def labelled_boxes(self, width: int) -> list[Box]:
        """Those whose label fits, in a chart that is `width` pixels wide."""
        labelled = (box for box in self.boxes if box.label)
        return [box for box in labelled if self._fits(box, (8 * len(box.label) + 2) / width, 14)]
