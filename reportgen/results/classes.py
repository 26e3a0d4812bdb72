"""What results.json says of one class of weights in one analysis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, model_validator

from reportgen.results.record import WHEN_SET, Ends, Label, Record

Parameter = Literal["r", "epsilon", "gap", "change"]
Verdict = Literal["holds", "inconclusive", "reverses", "nothing_to_defend"]
Grid = Literal["values", "deciles", "leave_out"]
_EXACT_TO = 1e-5
"""Bounds on a distance that are this close, relatively, have met."""
_SLIGHT = 0.005
"""A gap this small moves a margin or a breakdown value by about as much as rounding it for print does."""
_FEASIBLE_TO = 3e-9
"""The solvers take a value this little below the smallest feasible one for that one."""


def have_met(lower: float, upper: float) -> bool:
    """Say whether bounds on a distance are close enough to count as its exact value."""
    return upper - lower <= _EXACT_TO * upper


def is_slight(lower: float | None, upper: float) -> bool:
    """Say whether the gap between bounds on a distance is too small to point out to a reader."""
    return lower is not None and upper - lower <= _SLIGHT * upper


class Simplex(Record):
    """The whole simplex's minimax solution, from which every ε follows."""

    estimate: float
    variance: float
    baseline_covariance: float
    max_distance: float
    baseline_max_distance: float


class UnitDistance(Record):
    """The maximum distance from the baseline when the parameter is 1. At any other value it is in proportion."""

    upper: float
    """A proven bound, which the intervals use."""
    lower: float
    """The distance to the farthest weights that were found."""


class Weights(Record):
    center: list[float] | None
    """None where the centre is a TWFE coefficient that is no average of the groups."""
    worst_case: list[float]


class Row(Record):
    """The class at one value of its parameter. An empty row has no numbers, and any other has them all."""

    value: float | None
    """None for a class without a parameter."""
    status: Literal["ok", "bounded", "empty"]
    """A bounded row is valid, but may be wider than need be."""
    estimate: float | None = None
    se: float | None = None
    ci: Ends | None = None
    max_distance: float | None = None
    """A proven upper bound on the distance from the centre to any weights in the class."""
    max_distance_lower: float | None = None
    """The distance to the farthest weights that were found."""
    baseline_max_distance: float | None = None
    baseline_max_distance_lower: float | None = None
    bias_ucb: float | None = None
    holds_baseline: bool | None = None
    smallest_feasible: float | None = None
    """For an empty row, the smallest value that has weights; None if no value has."""
    weights: Weights | None = None
    verdicts: Annotated[list[Verdict] | None, WHEN_SET] = None
    """Whether the conclusion stands, for each of the class's thresholds; None for an empty row."""
    estimate_range: Annotated[tuple[float, float] | None, WHEN_SET] = None
    """With `inference.envelope`: the least and greatest estimate over the class."""
    envelope: Annotated[Ends | None, WHEN_SET] = None
    """With `inference.envelope`: an interval for all the class's weighted averages at once, at level 1 − α."""
    envelope_bounded: Annotated[bool, WHEN_SET] = False
    """An end of the envelope or the range is only an outer bound."""

    @property
    def baseline_distance_is_open(self) -> bool:
        """Say whether the bounds on the distance from the baseline stayed apart; `status` does not."""
        if self.baseline_max_distance is None or self.se is None:
            return False
        gap = self.baseline_max_distance
        if self.baseline_max_distance_lower is not None:
            gap -= self.baseline_max_distance_lower
        return gap > _EXACT_TO * max(self.baseline_max_distance, self.se / 10)

    @model_validator(mode="after")
    def _has_its_numbers(self) -> Row:
        needed = self.estimate, self.se, self.ci, self.max_distance, self.baseline_max_distance, self.bias_ucb
        if self.status != "empty" and None in needed:
            raise ValueError("a row that is not empty lacks a number")
        return self


class BreakdownValue(Record):
    """The smallest value of the parameter at which the robust interval includes a threshold."""

    threshold: float
    status: Literal["found", "at_minimum", "never", "empty"]
    value: float | None = None
    estimate: float | None = None
    se: float | None = None
    ci: Ends | None = None
    bounded: bool = False
    """It rests on a bound that did not close, so the exact value may be larger."""
    verdict_below: Annotated[Verdict | None, WHEN_SET] = None
    """The verdict just below the value; for `never`, throughout. None where there is no value below."""
    proven: Annotated[bool | None, WHEN_SET] = None
    """Whether it is proven that no smaller value includes the threshold. Absent where that was not examined."""
    proven_up_to: Annotated[float | None, WHEN_SET] = None
    """If not: the value up to which the interval is proven to exclude the threshold."""
    envelope_value: Annotated[float | None, WHEN_SET] = None
    """With `inference.envelope`: the smallest value at which the envelope includes it; None if it never does."""
    envelope_bounded: Annotated[bool, WHEN_SET] = False
    """The envelope's value rests on an outer bound, so the exact one may be larger."""


class CurvePoint(Record):
    value: float
    estimate: float
    ci: Ends
    se: Annotated[float | None, WHEN_SET] = None
    max_distance: Annotated[float | None, WHEN_SET] = None
    """With `se`, where the point is exact and no formula gives it, so that the web page can show it."""
    holds_baseline: Annotated[bool | None, WHEN_SET] = None


class Definition(Record):
    """The parts of a class that do not vary."""

    r: float | None = None
    epsilon: float | None = None
    gap: float | None = None
    breakdown_of: str | None = None
    threshold: float | None = None
    breakdown_status: str | None = None
    covariates: list[str] = []
    columns: list[str] = []
    min_weight: float | None = None
    max_weight: float | None = None
    means: dict[str, Ends] = {}


@dataclass(frozen=True)
class Feasibility:
    """Where a class has weights, as far as its results show. It grows with its parameter."""

    start: float | None
    """It has weights from this value on; None if it has none at any."""
    is_smallest: bool
    """Whether it is known to be empty below `start`."""
    tolerance: float = _FEASIBLE_TO

    def has_weights(self, value: float) -> bool:
        """Say whether the class is known to have weights at a value."""
        return self.start is not None and value >= self.start - self.tolerance

    def is_empty(self, value: float) -> bool:
        """Say whether it is known to have none."""
        return self.is_smallest and not self.has_weights(value)


class ClassResult(Record):
    kind: str
    parameter: Parameter | None
    label: Label | None = None
    grid: Grid = "values"
    """How the spec chose the rows' values."""
    definition: Definition = Definition()
    simplex: Simplex | None = None
    unit_distance: Annotated[UnitDistance | None, WHEN_SET] = None
    thresholds: Annotated[list[float] | None, WHEN_SET] = None
    """Those that each row's verdicts are for."""
    smallest_feasible: Annotated[float | None, WHEN_SET] = None
    """The smallest value that has weights; None if no value has. Absent without a parameter, and in older results."""
    rows: list[Row] = Field(min_length=1)
    breakdown: list[BreakdownValue]
    curve: list[CurvePoint] = []
    """More values, for a smooth figure."""

    def feasibility(self, enlarge: float) -> Feasibility:
        """Return where a class with a parameter has weights. Older results say so exactly only in an empty row."""
        records: list[ClassResult | Row] = [row for row in self.rows if row.status == "empty"]
        if "smallest_feasible" in self.model_fields_set:
            records.append(self)
        if records:
            return Feasibility(records[0].smallest_feasible, is_smallest=True)
        solved: list[Row | CurvePoint | BreakdownValue] = [*self.rows, *self.curve, *self.breakdown]
        values = [point.value for point in solved if point.value is not None]
        if any(row.holds_baseline for row in self.rows):
            # The baseline meets the limits that do not vary, and it has r = 1, no gap and no weight moved.
            values.append((1.0 if self.parameter == "r" else 0.0) - enlarge)
        return Feasibility(min(values, default=None), is_smallest=False)
