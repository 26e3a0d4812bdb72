"""What a figure shows and the range of its axis, apart from how it is drawn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Literal

from reportgen.results.record import Ends

Role = Literal["baseline", "comparison", "robust"]
_MARGIN = 0.07
_ROOM_TO_RUN_OFF = 0.2
_NOISY = 4.0
"""A baseline interval more than this many times as long as the median one does not set the axis."""
_UNINFORMATIVE = 6.0
"""Nor does an interval more than this many times as long as its baseline's."""


@dataclass(frozen=True)
class Mark:
    x: float
    y: float
    ci: Ends | None = None

    @property
    def ends(self) -> tuple[float, float]:
        """Return the interval's ends, of which an open one is infinite."""
        low, high = self.ci or (self.y, self.y)
        return -math.inf if low is None else low, math.inf if high is None else high


@dataclass(frozen=True)
class Extent:
    """The range of the axis of effects."""

    low: float
    high: float
    cuts_an_interval: bool
    """Whether a finite end lies beyond it."""

    @property
    def limits(self) -> tuple[float, float]:
        """Return the axis's two ends."""
        return self.low, self.high


def extent_of(groups: Sequence[tuple[Mark, Sequence[Mark]]], levels: Sequence[float]) -> Extent:
    """Return a range for every level, estimate and informative interval. A group is a baseline and its rivals."""
    usual = median(_arm(baseline) for baseline, _ in groups)
    marks = [mark for baseline, rivals in groups for mark in (baseline, *rivals)]
    informative = [baseline for baseline, _ in groups if _arm(baseline) <= _NOISY * usual]
    for baseline, rivals in groups:
        longest = _UNINFORMATIVE * min(_arm(baseline), 2 * usual)
        informative += [mark for mark in rivals if _arm(mark) <= longest]
    held = [*levels, *(mark.y for mark in marks), *_finite_ends(informative)]

    intervals = [mark.ci for mark in marks if mark.ci]
    least, greatest = min(held), max(held)
    below = above = _MARGIN
    if any(low is None or low < least for low, _ in intervals):
        below = _ROOM_TO_RUN_OFF
    if any(high is None or high > greatest for _, high in intervals):
        above = _ROOM_TO_RUN_OFF
    low = least - below * _span(held)
    high = greatest + above * _span(held)
    return Extent(low, high, any(not low <= end <= high for end in _finite_ends(marks)))


def _finite_ends(marks: Sequence[Mark]) -> list[float]:
    return [end for mark in marks for end in mark.ci or () if end is not None]


def _arm(mark: Mark) -> float:
    """From the estimate to an end, which a one-sided interval has too."""
    return max((abs(end - mark.y) for end in _finite_ends([mark])), default=0.0)


def _span(values: Sequence[float]) -> float:
    return max(values) - min(values) or abs(max(values)) or 1.0


@dataclass(frozen=True)
class Trace:
    label: str
    role: Role
    marks: list[Mark]


@dataclass(frozen=True)
class EventChart:
    y_label: str
    traces: list[Trace]
    thresholds: list[float]
    as_bands: bool = False
    """There are too many intervals to draw each as a bar."""
    envelope: Trace | None = None
    """That of the last trace's class."""
    reference: float | None = None
    """The event time at which the effect is zero by construction."""

    def extent(self) -> Extent:
        """Return the range of the vertical axis."""
        baselines = [mark for trace in self.traces if trace.role == "baseline" for mark in trace.marks]
        others = [mark for trace in self.traces if trace.role == "robust" for mark in trace.marks]
        compared = [mark for trace in self.traces if trace.role == "comparison" for mark in trace.marks]
        if self.as_bands:  # Among bands, a comparison has no intervals.
            compared = [Mark(mark.x, mark.y) for mark in compared]
        if self.envelope:
            others += self.envelope.marks
        levels = list(self.thresholds)
        if self.reference is not None:
            levels.append(0.0)
        groups = [(each, [mark for mark in others + compared if mark.x == each.x]) for each in baselines]
        return extent_of(groups, levels)


@dataclass(frozen=True)
class Facet:
    """One analysis against a class's parameter."""

    title: str
    rows: list[Mark]
    curve: list[Mark]
    baseline: Mark | None = None
    thresholds: list[float] = field(default_factory=list)
    breakdowns: list[Mark] = field(default_factory=list)
    envelopes: list[Mark] = field(default_factory=list)

    def limits(self) -> tuple[float, float]:
        """Return the ends of the parameter's axis."""
        values = [mark.x for mark in (*self.rows, *self.curve, *self.breakdowns)]
        margin = _MARGIN * _span(values)
        return min(values) - margin, max(values) + margin


@dataclass(frozen=True)
class ParameterChart:
    x_label: str
    y_label: str
    row_label: str
    other_label: str
    """The baseline's name, or the curve's where there is no baseline."""
    facets: list[Facet]
    shared_y: bool
    envelope_label: str = ""
    shows_ratios: bool = False
    """The marks are logarithms, and the axis is labelled with their ratios."""

    def extents(self) -> list[Extent]:
        """Return the range of each panel's vertical axis."""
        if self.shared_y:
            return [self._extent(self.facets)] * len(self.facets)
        return [self._extent([facet]) for facet in self.facets]

    @staticmethod
    def _extent(together: list[Facet]) -> Extent:
        groups = [(each.baseline, each.rows + each.curve + each.envelopes) for each in together if each.baseline]
        if not groups:
            distances = [mark.y for each in together for mark in each.rows + each.curve]
            return Extent(0.0, (1 + _MARGIN) * _span([0.0, *distances]), cuts_an_interval=False)
        return extent_of(groups, [threshold for each in together for threshold in each.thresholds])


@dataclass(frozen=True)
class ForestChart:
    x_label: str
    names: list[str]
    marks: list[Mark]
    baseline: Mark
    shows_ratios: bool = False

    def extent(self) -> Extent:
        """Return the range of the horizontal axis, which the groups of usual precision set."""
        return extent_of([(mark, []) for mark in self.marks], [self.baseline.y, *_finite_ends([self.baseline])])


Chart = EventChart | ParameterChart | ForestChart
