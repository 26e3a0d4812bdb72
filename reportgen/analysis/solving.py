"""Solves one planned analysis: each class's rows, breakdown values and curve."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from reportgen.analysis.classes.base import BuiltClass, shared_breakdown
from reportgen.analysis.classes.registry import CLASS_KINDS
from reportgen.analysis.plan import AnalysisPlan
from reportgen.errors import UserError
from reportgen.inference.breakdown.search import BreakdownOutcome
from reportgen.inference.classes.base import AnalysisSetting, Family, Region
from reportgen.inference.envelope import envelope, envelope_breakdown
from reportgen.inference.intervals import ConfidenceInterval, finite_or_none
from reportgen.inference.robust import Inference, IntervalOptions, RobustInterval
from reportgen.inference.solvers.bounds import SolverError
from reportgen.inputs.groups import describe
from reportgen.results.classes import BreakdownValue, ClassResult, CurvePoint, Row, Weights
from reportgen.results.record import Ends
from reportgen.results.verdicts import is_on_threshold, position
from reportgen.spec.base import stored_label
from reportgen.spec.document import Spec

"""Told what is being solved, and the share of the work that is done."""
_CURVE_POINTS = 12


class AnalysisSolver:
    """One analysis. Its classes and thresholds share every solution."""

    def __init__(self, spec: Spec, input_name: str, plan: AnalysisPlan) -> None:
        self.spec = spec
        self.input = input_name
        self.plan = plan
        settings = spec.inference
        options = IntervalOptions(settings.alpha, settings.beta, settings.side, settings.center, settings.enlarge)
        outside = plan.twfe.center if plan.twfe else None
        setting = AnalysisSetting(plan.groups.covariance, plan.baseline, settings.max_nodes, outside)
        self.inference = Inference(plan.groups.estimates, setting, options)

    def classes(self) -> list[ClassSolver]:
        """Return a solver for each of the analysis's classes."""
        return [ClassSolver(self, name) for name in self.plan.classes]


class ClassSolver:
    """One class in one analysis."""

    def __init__(self, analysis: AnalysisSolver, name: str) -> None:
        self.name = name
        self.where = f"class '{name}' on input '{analysis.input}'{describe(analysis.plan.groups.by)}"
        self.plan = analysis.plan.classes[name]
        self._spec = analysis.spec.classes[name]
        self._settings = analysis.spec.inference
        self._inference = analysis.inference
        self._enlarge = 0.0
        self._verdict_thresholds = analysis.spec.thresholds
        if self._spec.thresholds is not None:
            self._verdict_thresholds = self._spec.thresholds
        self.thresholds: list[float] = []
        if self.plan.parameter is not None:
            self._enlarge = analysis.spec.inference.enlarge
            self.thresholds = self._verdict_thresholds

    @cached_property
    def _built(self) -> BuiltClass:
        return self.plan.build(self._inference)

    @property
    def _family(self) -> Family:
        return self._built.family

    @property
    def _smallest_feasible(self) -> float | None:
        if self._family.smallest is None:
            return None
        return self._family.smallest - self._enlarge

    def region(self, value: float) -> Region | None:
        """Return the class at a value plus `enlarge`, or None if it is empty there."""
        return self._family.at(value + self._enlarge)

    def shown(self, value: float) -> float | None:
        """Return the value as results show it, which is None for a class without a parameter."""
        if self.plan.parameter is None:
            return None
        return value

    @contextmanager
    def failure_as_refusal(self) -> Iterator[None]:
        """Turn a solver's failure inside this block into a refusal that names the class."""
        try:
            yield
        except (SolverError, np.linalg.LinAlgError) as error:
            raise UserError(
                f"{self.where}: {error}. No number is reported in its place. Move the class's limits away from where "
                "it has almost no weights."
            ) from None

    def result(self, step: Callable[[str], None], *, with_weights: bool) -> ClassResult:
        """Solve the class's rows, breakdown values and curve, calling `step` before each row and value."""
        rows = []
        for value in self.plan.values:
            step(self.where)
            rows.append(self._row(value, with_weights=with_weights))
        breakdowns = []
        for threshold in self.thresholds:
            step(self.where)
            breakdowns.append(_no_later_than_rows(self._breakdown(threshold), rows))
        result = ClassResult(
            kind=self._spec.kind,
            parameter=self.plan.parameter,
            label=stored_label(self._spec.label),
            grid=self.plan.grid,
            definition=self._built.definition,
            simplex=self._built.simplex,
            thresholds=self._verdict_thresholds,
            rows=rows,
            breakdown=breakdowns,
            curve=self._curve([found.value for found in breakdowns if found.value is not None]),
        )
        if self.plan.parameter is not None:
            result = result.model_copy(update={"smallest_feasible": self._smallest_feasible})
        if self._built.unit_distance is None:
            return result
        return result.model_copy(update={"unit_distance": self._built.unit_distance})

    def _row(self, value: float, *, with_weights: bool) -> Row:
        region = self.region(value)
        if region is None:
            return self._empty_row(value)
        robust = self._inference.robust(region)
        from_baseline = region.max_distance(self._inference.setting.baseline)
        row = Row(
            value=self.shown(value),
            status="ok" if robust.bounds.closed else "bounded",
            estimate=robust.interval.estimate,
            se=robust.interval.se,
            ci=robust.interval.ends,
            max_distance=self._inference.distance(robust.bounds.upper),
            max_distance_lower=self._inference.distance(robust.bounds.lower),
            baseline_max_distance=from_baseline.upper,
            baseline_max_distance_lower=from_baseline.lower,
            bias_ucb=robust.interval.bias,
            holds_baseline=self._family.holds_baseline(value + self._enlarge),
        )
        if with_weights:
            weights = Weights(center=self._center_weights(robust), worst_case=robust.bounds.worst.tolist())
            row = row.model_copy(update={"weights": weights})
        if self._settings.envelope:
            found = envelope(self._inference, region)
            ends = finite_or_none(found.low), finite_or_none(found.high)
            fields = {"estimate_range": found.estimate_range, "envelope": ends, "envelope_bounded": found.bounded}
            row = row.model_copy(update=fields)
        return row

    def _center_weights(self, robust: RobustInterval) -> list[float] | None:
        outside = self._inference.setting.outside
        if outside and outside.joint:
            return None
        return robust.bounds.center.tolist()

    def _empty_row(self, value: float) -> Row:
        row = Row(value=self.shown(value), status="empty", smallest_feasible=self._smallest_feasible)
        if self._settings.envelope:
            row = row.model_copy(update={"estimate_range": None, "envelope": None})
        return row

    def _breakdown(self, threshold: float) -> BreakdownValue:
        value = _breakdown_value(threshold, shared_breakdown(self._inference, self._family, threshold))
        if self._settings.envelope:
            found = envelope_breakdown(self._inference, self._family, threshold)
            value = value.model_copy(update={"envelope_value": found.value, "envelope_bounded": found.bounded})
        return value

    def _curve(self, breakdowns: list[float]) -> list[CurvePoint]:
        """From the smallest class to a little past the last marked value."""
        if not self.plan.quick or self._family.smallest is None:
            return []
        last = max(self.plan.values + breakdowns)
        start = max(self._family.smallest - self._enlarge, 0.0)
        end = min(start + 1.2 * (last - start), max(self._family.largest, last))
        if end <= start * 1.05:
            end = min(start * 1.25 or 0.1, max(self._family.largest, start))
        if end <= start:
            return []
        points = []
        # The very first class can be all weight on one group, whose estimate is not ours to publish.
        for value in (start + (end - start) * np.linspace(0.04, 1, _CURVE_POINTS) ** 2).tolist():
            if region := self.region(value):
                points.append(self._curve_point(value, self._inference.robust(region)))
        return points

    def _curve_point(self, value: float, robust: RobustInterval) -> CurvePoint:
        point = CurvePoint(value=value, estimate=robust.interval.estimate, ci=robust.interval.ends)
        has_formula = CLASS_KINDS[self._spec.kind].exact_for_readers and not self._inference.setting.outside
        if has_formula or not robust.bounds.closed:
            return point
        fields = {
            "se": robust.interval.se,
            "max_distance": self._inference.distance(robust.bounds.upper),
            "holds_baseline": self._family.holds_baseline(value + self._enlarge),
        }
        return point.model_copy(update=fields)


def _breakdown_value(threshold: float, found: BreakdownOutcome) -> BreakdownValue:
    fields: dict[str, object] = {"threshold": threshold, "status": found.status, "proven": found.proven}
    if not found.proven:
        fields["proven_up_to"] = found.proven_up_to
    if found.robust is not None:
        interval = found.robust.interval
        fields |= {"value": found.value, "estimate": interval.estimate, "se": interval.se, "bounded": found.bounded}
        fields["ci"] = interval.ends
        touches = any(is_on_threshold(end, threshold, interval.se) for end in (interval.low, interval.high))
        if found.status == "found" and (touches or not found.bounded):
            fields["ci"] = _touching(interval, threshold)
    return BreakdownValue.model_validate(fields)


def _no_later_than_rows(found: BreakdownValue, rows: list[Row]) -> BreakdownValue:
    """A scan that is not proven can pass over a crossing that an exact row shows."""
    if found.proven is not False:
        return found
    for row in sorted(rows, key=lambda row: row.value or 0):
        if row.status != "ok" or row.value is None or row.ci is None or row.se is None:
            continue
        is_earlier = found.value is None or row.value < found.value
        if is_earlier and position(row.ci, row.se, found.threshold) == "includes":
            crossing = {"status": "found", "value": row.value, "estimate": row.estimate, "se": row.se, "ci": row.ci}
            return found.model_copy(update=crossing)
    return found


def _touching(interval: ConfidenceInterval, threshold: float) -> Ends:
    """The facing endpoint is the threshold, up to the root finder's tolerance."""
    low, high = interval.ends
    if abs(interval.low - threshold) < abs(interval.high - threshold):
        return threshold, high
    return low, threshold
