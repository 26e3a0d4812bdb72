"""A pair of axes on a canvas, and what is drawn inside them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from reportgen.formats.drawing.canvas import TEXT_SIZE, Canvas, Marker, Pen, inches, text_width
from reportgen.formats.drawing.scales import Limits, Ticks
from reportgen.report.charts import Mark

BAND = 0.86
BASELINE = Pen(grey=0.35, dashes=(4, 2))
ROBUST_EDGE = Pen(width=0.8)
_AXIS = Pen(width=0.6)
_THRESHOLD = Pen(width=0.9, dashes=(1, 2))
_TICK = 0.04
_LABEL_GAP = 0.07


@dataclass(frozen=True)
class Box:
    """In inches."""

    left: float
    bottom: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def top(self) -> float:
        return self.bottom + self.height


@dataclass(frozen=True)
class Frame:
    canvas: Canvas
    box: Box
    x: Limits
    y: Limits

    def line(self, xs: Sequence[float], ys: Sequence[float], pen: Pen) -> None:
        self.canvas.line(self._across(xs), self._up(ys), pen)

    def fill(self, xs: Sequence[float], ys: Sequence[float], grey: float) -> None:
        self.canvas.fill(self._across(xs), self._up(ys), grey)

    def markers(self, marks: Sequence[Mark], marker: Marker, shift: float = 0.0) -> None:
        if marks:
            xs = [mark.x + shift for mark in marks]
            self.canvas.markers(self._across(xs), self._up([mark.y for mark in marks]), marker)

    def bars(self, marks: Sequence[Mark], pen: Pen, shift: float = 0.0) -> None:
        xs: list[float] = []
        ys: list[float] = []
        for mark in marks:
            xs += [mark.x + shift, mark.x + shift, math.nan]
            ys += [self.y.lower_end(mark), self.y.upper_end(mark), math.nan]
        if marks:
            self.line(xs, ys, pen)

    def band(self, marks: Sequence[Mark], grey: float) -> None:
        xs = [mark.x for mark in marks]
        lows = [self.y.lower_end(mark) for mark in marks]
        highs = [self.y.upper_end(mark) for mark in marks]
        self.fill(xs + xs[::-1], lows + highs[::-1], grey)

    def edges(self, marks: Sequence[Mark], pen: Pen) -> None:
        """A line through the lower ends of the intervals, and one through the upper, unless they are open."""
        for side in (0, 1):
            ends = [end for mark in marks if mark.ci and (end := mark.ci[side]) is not None]
            if marks and len(ends) == len(marks):
                self.line([mark.x for mark in marks], ends, pen)

    def level(self, y: float, pen: Pen) -> None:
        self.line([self.x.low, self.x.high], [y, y], pen)

    def thresholds(self, values: Sequence[float]) -> None:
        for value in values:
            self.level(value, _THRESHOLD)

    def x_axis(self, ticks: Ticks, size: float = TEXT_SIZE) -> None:
        box = self.box
        xs = [box.left - inches(_AXIS.width / 2), box.right]
        ys = [box.bottom, box.bottom]
        for x, label in zip(self._across(list(ticks)), ticks.values(), strict=True):
            xs += [math.nan, x, x]
            ys += [math.nan, box.bottom, box.bottom - _TICK]
            self.canvas.text(x, box.bottom - _LABEL_GAP - inches(0.7 * size), label, size)
        self.canvas.line(xs, ys, _AXIS)

    def y_axis(self, ticks: Ticks, size: float = TEXT_SIZE) -> None:
        box = self.box
        xs = [box.left, box.left]
        ys = [box.bottom, box.top]
        for y, label in zip(self._up(list(ticks)), ticks.values(), strict=True):
            xs += [math.nan, box.left, box.left - _TICK]
            ys += [math.nan, y, y]
            if label:
                self.canvas.text(box.left - _LABEL_GAP, y - inches(0.33 * size), label, size, "right")
        self.canvas.line(xs, ys, _AXIS)

    def _across(self, xs: Sequence[float]) -> list[float]:
        return [self.box.left + self.box.width * self.x.share(x) for x in xs]

    def _up(self, ys: Sequence[float]) -> list[float]:
        return [self.box.bottom + self.box.height * self.y.share(y) for y in ys]


def room_for(ticks: Ticks, size: float = TEXT_SIZE) -> float:
    """The inches that these labels need beside a vertical axis."""
    return _LABEL_GAP + max((text_width(label, size) for label in ticks.values()), default=0.0)
