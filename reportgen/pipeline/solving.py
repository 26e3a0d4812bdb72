"""Solves one planned analysis: each class's rows, breakdown values and curve."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from reportgen.errors import UserError
from reportgen.inference.breakdown import Breakdown, find_breakdown
from reportgen.inference.classes.base import Family, Setting
from reportgen.inference.classes.truncated_simplex import TruncatedSimplex, truncated_simplex, whole_simplex
from reportgen.inference.robust import Inference, Options
from reportgen.inference.solvers.reach import SolverError
from reportgen.pipeline.plan import AnalysisPlan
from reportgen.results import model as out
from reportgen.spec.base import RawLatex
from reportgen.spec.document import Spec

_CURVE_POINTS = 12


class Solver:
    """One analysis. Its classes and thresholds share every solution."""

    def __init__(self, spec: Spec, plan: AnalysisPlan) -> None:
        self.spec, self.plan = spec, plan
        options = Options(**spec.inference.model_dump(exclude={"max_nodes"}))
        self.setting = Setting(plan.groups.covariance, plan.baseline, spec.inference.max_nodes)
        self.inference = Inference(plan.groups.estimates, self.setting, options)

    def definition(self, name: str) -> out.Definition:
        """With any ε that is another class's breakdown value filled in; where that never comes, ε is 1."""
        definition = self.plan.classes[name].definition
        if definition.breakdown_of is None or definition.threshold is None:
            return definition
        found = self.breakdown(truncated_simplex(self.setting), definition.threshold)
        return definition.model_copy(
            update={"epsilon": 1.0 if found.value is None else found.value, "breakdown_status": found.status}
        )

    def family(self, name: str) -> Family:
        build = self.plan.classes[name].family
        return self.setting.shared(("class", name), lambda: build(self.setting, self.definition(name).epsilon))

    def enlarged(self, name: str, value: float) -> float:
        return value + self.inference.options.enlarge if self.plan.classes[name].parameter else value

    def breakdown(self, family: Family, threshold: float, reported: list[float] | None = None) -> Breakdown:
        return self.setting.shared(
            (family, threshold), lambda: find_breakdown(self.inference, family, threshold, reported or [])
        )

    def thresholds(self, name: str) -> list[float]:
        own = self.spec.classes[name].thresholds
        return [] if self.plan.classes[name].parameter is None else self.spec.thresholds if own is None else own

    def row(self, name: str, value: float, *, with_weights: bool) -> out.Row:
        family, enlarged = self.family(name), self.enlarged(name, value)
        shown = value if self.plan.classes[name].parameter else None
        region = family.at(enlarged)
        if region is None:
            smallest = None if family.smallest is None else family.smallest - (enlarged - value)
            return out.Row(value=shown, status="empty", smallest_feasible=smallest)
        robust, from_baseline = self.inference.robust(region), region.reach(self.plan.baseline)
        interval, reach = robust.interval, robust.reach
        return out.Row(
            value=shown,
            status="ok" if reach.closed else "bounded",
            estimate=interval.estimate,
            se=interval.se,
            ci=interval.ends,
            max_distance=reach.upper,
            max_distance_lower=reach.lower,
            baseline_max_distance=from_baseline.upper,
            baseline_max_distance_lower=from_baseline.lower,
            bias_ucb=interval.bias,
            holds_baseline=family.holds_baseline(enlarged),
            weights=out.Weights(center=reach.center.tolist(), worst_case=reach.worst.tolist())
            if with_weights
            else None,
        )

    def class_result(self, name: str, step: Callable[[], None], *, with_weights: bool) -> out.ClassResult:
        plan, spec, rows, breakdowns = self.plan.classes[name], self.spec.classes[name], [], []
        for value in plan.values:
            step()
            rows.append(self.row(name, value, with_weights=with_weights))
        for threshold in self.thresholds(name):
            step()
            breakdowns.append(_breakdown_value(threshold, self.breakdown(self.family(name), threshold, plan.values)))
        marked = [*plan.values, *(found.value for found in breakdowns if found.value is not None)]
        return out.ClassResult(
            kind=spec.kind,
            parameter=plan.parameter,
            label=stored_label(spec.label),
            grid=plan.grid,
            definition=self.definition(name),
            simplex=self._simplex() if isinstance(self.family(name), TruncatedSimplex) else None,
            rows=rows,
            breakdown=breakdowns,
            curve=self._curve(name, marked) if plan.quick else [],
        )

    def _curve(self, name: str, marked: list[float]) -> list[out.CurvePoint]:
        family, enlarge = self.family(name), self.inference.options.enlarge
        start = max((family.smallest or 0.0) - enlarge, 0.0)
        end = min(start + 1.2 * (max(marked) - start), max(family.largest, *marked))
        end = end if end > start * 1.05 else min(start * 1.25 or 0.1, max(family.largest, start))
        points = []
        # The very first class can be all weight on one group, whose estimate is not ours to publish.
        for value in (start + (end - start) * np.linspace(0.04, 1, _CURVE_POINTS) ** 2).tolist():
            if end > start and (region := family.at(value + enlarge)):
                interval = self.inference.robust(region).interval
                points.append(out.CurvePoint(value=value, estimate=interval.estimate, ci=interval.ends))
        return points

    def _simplex(self) -> out.Simplex:
        simplex, covariance = whole_simplex(self.setting), self.setting.covariance
        center = simplex.reach().center
        return out.Simplex(
            estimate=float(center @ self.inference.estimates),
            variance=covariance.norm(center) ** 2,
            baseline_covariance=float(covariance.times(center) @ self.plan.baseline),
            max_distance=simplex.reach().upper,
            baseline_max_distance=simplex.reach(self.plan.baseline).upper,
        )


@contextmanager
def solver_failure_as_refusal(where: str) -> Iterator[None]:
    try:
        yield
    except (SolverError, np.linalg.LinAlgError) as error:
        advice = "No number is reported in its place. Move the class's limits away from where it has almost no weights."
        raise UserError(f"{where}: {error}. {advice}") from None


def _breakdown_value(threshold: float, found: Breakdown) -> out.BreakdownValue:
    if found.robust is None:
        return out.BreakdownValue(threshold=threshold, status=found.status)
    interval = found.robust.interval
    low, high = interval.ends
    if found.status == "found" and not found.bounded:
        # The facing endpoint is the threshold, up to the root finder's tolerance.
        low, high = (
            (threshold, high) if abs(interval.low - threshold) < abs(interval.high - threshold) else (low, threshold)
        )
    return out.BreakdownValue(
        threshold=threshold,
        status=found.status,
        value=found.value,
        estimate=interval.estimate,
        se=interval.se,
        ci=(low, high),
        bounded=found.bounded,
    )


def stored_label(label: str | RawLatex | None) -> out.Label | None:
    return out.RawLabel(latex=label.latex, text=label.text) if isinstance(label, RawLatex) else label
