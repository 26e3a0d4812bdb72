"""Solves one planned analysis: each class's rows, breakdown values and curve."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from reportgen.classes.base import Built, shared_breakdown
from reportgen.errors import UserError
from reportgen.inference.classes.base import Family, Region, Setting
from reportgen.inference.envelope import envelope, envelope_breakdown
from reportgen.inference.robust import Inference, Options
from reportgen.inference.solvers.reach import SolverError
from reportgen.inputs.groups import describe
from reportgen.pipeline.plan import AnalysisPlan
from reportgen.pipeline.records import breakdown_value, with_envelope, with_envelope_value
from reportgen.results.classes import BreakdownValue, ClassResult, CurvePoint, Row, Weights
from reportgen.spec.base import stored_label
from reportgen.spec.document import Spec

Progress = Callable[[str, float], None]
"""Told what is being solved, and the share of the work that is done."""
_CURVE_POINTS = 12


class AnalysisSolver:
    """One analysis. Its classes and thresholds share every solution."""

    def __init__(self, spec: Spec, input_name: str, plan: AnalysisPlan) -> None:
        self.spec = spec
        self.input = input_name
        self.plan = plan
        settings = spec.inference
        options = Options(settings.alpha, settings.beta, settings.side, settings.center, settings.enlarge)
        setting = Setting(plan.groups.covariance, plan.baseline, settings.max_nodes)
        self.inference = Inference(plan.groups.estimates, setting, options)

    def classes(self) -> list[ClassSolver]:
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
        self.thresholds: list[float] = []
        if self.plan.parameter is not None:
            self._enlarge = analysis.spec.inference.enlarge
            self.thresholds = analysis.spec.thresholds
            if self._spec.thresholds is not None:
                self.thresholds = self._spec.thresholds

    @cached_property
    def _built(self) -> Built:
        return self.plan.build(self._inference)

    @property
    def _family(self) -> Family:
        return self._built.family

    def region(self, value: float) -> Region | None:
        return self._family.at(value + self._enlarge)

    def shown(self, value: float) -> float | None:
        """A class without a parameter has no value to show."""
        if self.plan.parameter is None:
            return None
        return value

    @contextmanager
    def failure_as_refusal(self) -> Iterator[None]:
        try:
            yield
        except (SolverError, np.linalg.LinAlgError) as error:
            raise UserError(
                f"{self.where}: {error}. No number is reported in its place. Move the class's limits away from where "
                "it has almost no weights."
            ) from None

    def result(self, step: Callable[[str], None], *, with_weights: bool) -> ClassResult:
        """`step` is called before each row and each breakdown value."""
        rows = []
        for value in self.plan.values:
            step(self.where)
            rows.append(self._row(value, with_weights=with_weights))
        breakdowns = []
        for threshold in self.thresholds:
            step(self.where)
            breakdowns.append(self._breakdown(threshold))
        return ClassResult(
            kind=self._spec.kind,
            parameter=self.plan.parameter,
            label=stored_label(self._spec.label),
            grid=self.plan.grid,
            definition=self._built.definition,
            simplex=self._built.simplex,
            rows=rows,
            breakdown=breakdowns,
            curve=self._curve([found.value for found in breakdowns if found.value is not None]),
        )

    def _row(self, value: float, *, with_weights: bool) -> Row:
        region = self.region(value)
        if region is None:
            return self._empty_row(value)
        robust = self._inference.robust(region)
        from_baseline = region.reach(self._inference.setting.baseline)
        row = Row(
            value=self.shown(value),
            status="ok" if robust.reach.closed else "bounded",
            estimate=robust.interval.estimate,
            se=robust.interval.se,
            ci=robust.interval.ends,
            max_distance=robust.reach.upper,
            max_distance_lower=robust.reach.lower,
            baseline_max_distance=from_baseline.upper,
            baseline_max_distance_lower=from_baseline.lower,
            bias_ucb=robust.interval.bias,
            holds_baseline=self._family.holds_baseline(value + self._enlarge),
        )
        if with_weights:
            weights = Weights(center=robust.reach.center.tolist(), worst_case=robust.reach.worst.tolist())
            row = row.model_copy(update={"weights": weights})
        if self._settings.envelope:
            row = with_envelope(row, envelope(self._inference, region))
        return row

    def _empty_row(self, value: float) -> Row:
        smallest = self._family.smallest
        if smallest is not None:
            smallest -= self._enlarge
        row = Row(value=self.shown(value), status="empty", smallest_feasible=smallest)
        if self._settings.envelope:
            row = with_envelope(row, None)
        return row

    def _breakdown(self, threshold: float) -> BreakdownValue:
        value = breakdown_value(threshold, shared_breakdown(self._inference, self._family, threshold))
        if self._settings.envelope:
            value = with_envelope_value(value, envelope_breakdown(self._inference, self._family, threshold))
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
                interval = self._inference.robust(region).interval
                points.append(CurvePoint(value=value, estimate=interval.estimate, ci=interval.ends))
        return points
