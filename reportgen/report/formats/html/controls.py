"""The page's controls: each is a slider over the values of interest, with a box that takes any valid value."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from reportgen.analysis.classes.base import SYMBOLS
from reportgen.analysis.rules import VALID_VALUES
from reportgen.report.prose.rounding import Ratios, as_given, significant
from reportgen.report.prose.text import Text
from reportgen.report.view import View
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult, Parameter

_MOST_STEPS = 200
_MOST_PRESETS = 12
_FEWEST_STOPS = 3


@dataclass(frozen=True)
class Range:
    low: float
    high: float


_ANY_THRESHOLD = Range(-1e100, 1e100)
_ANY_RATIO = Range(1e-100, 1e100)
_FURTHEST_LOG = 3.0
"""The slider has even steps in the ratio, and beyond this would have too few near 1."""


@dataclass(frozen=True)
class Slider:
    low: float
    high: float
    step: float


@dataclass(frozen=True)
class Preset:
    value: float
    label: Text


@dataclass(frozen=True)
class Control:
    key: str
    """Its name in the page's address."""
    label: Text
    symbol: str
    default: float
    valid: Range
    slider: Slider
    presets: list[Preset]
    """The values that the appendix reports."""
    slides: bool = True
    """False where so few values were solved that the interval would stand still as a slider moved."""


def threshold_control(key: str, view: View, ratios: Ratios | None) -> Control:
    """Make the control for the value that a reader wants to rule out. With `ratios` it holds a ratio."""
    results = view.results
    reported = list(results.thresholds)
    ends = []
    for analysis in results.analyses:
        reported += [found.threshold for result in analysis.classes.values() for found in result.breakdown]
        reach = 4 * analysis.headline.se
        ends += [analysis.headline.estimate - reach, analysis.headline.estimate + reach]
        ends += [end for result in analysis.classes.values() for end in _finite_ends(result)]
    default = 0.0
    if reported and default not in reported:
        default = reported[0]
    shown = [default, *reported, *ends]
    margin = (max(shown) - min(shown)) / 10
    covered = Range(min(shown) - margin, max(shown) + margin)
    if ratios:
        return _ratio_control(key, view.words.page.threshold_label("ratio"), default, covered, reported, ratios)
    has_ratio = any(info.scale == "ratio" for info in results.inputs.values())
    label = view.words.page.threshold_label("mixed" if has_ratio else "plain")
    return Control(key, label, "threshold", default, _ANY_THRESHOLD, _slider(covered), _presets(reported))


def _ratio_control(
    key: str, label: Text, default: float, covered: Range, reported: Sequence[float], ratios: Ratios
) -> Control:
    low = min(max(covered.low, -_FURTHEST_LOG), 0.0)
    high = max(min(covered.high, _FURTHEST_LOG), 0.0)
    slider = _slider(Range(math.exp(low), math.exp(high)))
    slider = Slider(max(slider.low, slider.step), slider.high, slider.step)
    presets = [Preset(_as_ratio(value), ratios.threshold(value)) for value in sorted(set(reported))]
    return Control(key, label, "threshold", _as_ratio(default), _ANY_RATIO, slider, presets)


def _as_ratio(logarithm: float) -> float:
    ratio = math.exp(min(logarithm, math.log(_ANY_RATIO.high)))
    return max(float(f"{ratio:.12g}"), _ANY_RATIO.low)


def parameter_control(
    key: str, label: Text, parameter: Parameter, solved: Sequence[tuple[Analysis, ClassResult]], *, exact: bool
) -> Control:
    """Make the control for a class's parameter. `exact` says whether the page can go beyond the last reported value."""
    grids = [[row.value for row in result.rows if row.value is not None] for _, result in solved]
    reported = [value for grid in grids for value in grid]
    low = 0.0
    if parameter == "r":
        typical_smallest = statistics.median(analysis.gls.se / analysis.baseline.se for analysis, _ in solved)
        low = min(*reported, typical_smallest)
    stops = [sorted({*grid, *_curve_values(result)}) for grid, (_, result) in zip(grids, solved, strict=True)]
    high = max(*reported, min(each[-1] for each in stops))
    if exact:
        high = low + 3 * (max(*reported, _typical_breakdown(solved)) - low)
    if parameter == "change":
        high = 1.0
    if high - low < 1e-3 * high or high == 0:
        high = low + 0.5
    valid = Range(*VALID_VALUES[parameter])
    slider = _slider(Range(low, min(high, valid.high)))
    if slider.low < valid.low:
        slider = Slider(slider.step, slider.high, slider.step)
    if len(set(reported)) > _MOST_PRESETS:
        reported = grids[0]
    # The largest value at which every analysis has an answer.
    default = min(max(grid) for grid in grids)
    slides = exact or max(map(len, stops)) >= _FEWEST_STOPS
    return Control(key, label, SYMBOLS[parameter], default, valid, slider, _presets(reported), slides)


def _curve_values(result: ClassResult) -> list[float]:
    return [point.value for point in result.curve if point.max_distance is not None]


def _finite_ends(result: ClassResult) -> list[float]:
    return [end for row in result.rows if row.ci for end in row.ci if end is not None]


def _typical_breakdown(solved: Sequence[tuple[Analysis, ClassResult]]) -> float:
    values = [found.value for _, result in solved for found in result.breakdown if found.value is not None]
    if not values:
        return 0.0
    return statistics.median_high(values)


def _slider(shown: Range) -> Slider:
    """Steps of 1, 2 or 5 times a power of ten, with both ends on a step."""
    finest = (shown.high - shown.low) / _MOST_STEPS
    power = Decimal(10) ** math.floor(math.log10(finest))
    step = next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= Decimal(f"{finest:.9g}"))
    low = math.floor(Decimal(repr(shown.low)) / step) * step
    high = math.ceil(Decimal(repr(shown.high)) / step) * step
    return Slider(float(low), float(high), float(step))


def _presets(values: Sequence[float]) -> list[Preset]:
    presets = []
    for value in sorted(set(values)):
        label = as_given(value)
        if value != float(f"{value:.6g}"):
            label = significant(value, 4)
        presets.append(Preset(value, label))
    return presets
