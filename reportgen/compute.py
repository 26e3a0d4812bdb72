"""Runs a plan through the inference core, and gathers the results."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from reportgen import results as out
from reportgen._version import __version__
from reportgen.errors import Notice, UserError
from reportgen.inference.balance import gap_deciles, standardised_gaps
from reportgen.inference.breakdown import Breakdown, find_breakdown
from reportgen.inference.classes.base import Family, Setting
from reportgen.inference.classes.truncated_simplex import TruncatedSimplex, whole_simplex
from reportgen.inference.covariance import DiagonalCovariance, Vector
from reportgen.inference.intervals import Interval, confidence_interval
from reportgen.inference.robust import Inference, Options
from reportgen.inference.solvers.reach import SolverError
from reportgen.inputs.groups import describe
from reportgen.plan import AnalysisPlan, InputPlan, Plan
from reportgen.spec.base import RawLatex
from reportgen.spec.document import Spec

Progress = Callable[[str, float], None]
"""Told what is being solved, and the share of the work that is done."""
_CURVE_POINTS = 12
_NOUNS = {"estimates": "groups", "multisite": "sites", "event_study": "cohorts", "panel": "cohorts"}


@dataclass(frozen=True)
class Computed:
    results: out.Results
    notices: list[Notice]
    """Those that solving brought up; the plan has its own."""


def ends(interval: Interval) -> out.Ends:
    return interval.low if math.isfinite(interval.low) else None, interval.high if math.isfinite(
        interval.high
    ) else None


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
        found = self.breakdown(
            self.setting.shared(TruncatedSimplex, lambda: TruncatedSimplex(self.setting)), definition.threshold
        )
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
            ci=ends(interval),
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
            label=_label(spec.label),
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
                points.append(out.CurvePoint(value=value, estimate=interval.estimate, ci=ends(interval)))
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


def compute(plan: Plan, progress: Progress | None = None, *, with_weights: bool = False) -> Computed:
    """`with_weights` keeps the groups' estimates and weights even if the spec does not publish them."""
    spec, with_weights = plan.spec, with_weights or plan.spec.output.groups
    solvers = [(name, Solver(spec, analysis)) for name, planned in plan.inputs.items() for analysis in planned.analyses]
    steps = sum(
        len(item.values) + len(s.thresholds(title)) for _, s in solvers for title, item in s.plan.classes.items()
    )
    done, analyses, notices = iter(range(steps)), [], list[Notice]()
    while solvers:
        name, solver = solvers.pop(0)  # Its solutions are freed once it is done.
        classes = {}
        for title in solver.plan.classes:
            where = f"class '{title}' on input '{name}'{describe(solver.plan.groups.by)}"
            with solver_failure_as_refusal(where):
                step = lambda where=where: progress(where, next(done) / steps) if progress else None  # noqa: E731
                classes[title] = solver.class_result(title, step, with_weights=with_weights)
            notices += _class_notices(where, classes[title], spec.inference.enlarge)
        analyses.append(_analysis(name, solver, classes, with_weights))
    notices += _side_notices(spec, analyses)
    output = out.Output(
        name=plan.name,
        formats=spec.output.formats,
        digits=spec.output.digits if "digits" in spec.output.model_fields_set else None,
        groups=spec.output.groups,
        custom_templates=plan.templates is not None,
    )
    results = out.Results(
        format=1,
        version=__version__,
        title=_label(spec.title) or "",
        inference=out.Levels(**spec.inference.model_dump()),
        thresholds=spec.thresholds,
        output=output,
        inputs={name: _input_info(planned) for name, planned in plan.inputs.items()},
        analyses=analyses,
    )
    return Computed(results, notices)


def _side_notices(spec: Spec, analyses: list[out.Analysis]) -> Iterator[Notice]:
    side, sign = spec.inference.side, {"lower": 1, "upper": -1, "two-sided": 0}[spec.inference.side]
    margins = [
        sign * (each.baseline.estimate - mark) / each.baseline.se for each in analyses for mark in spec.thresholds
    ]
    if margins and max(margins) < -2:
        relation, other = ("below", "upper") if side == "lower" else ("above", "lower")
        finding = f"every estimate is well {relation} the thresholds, which `side: {side}` cannot show."
        yield Notice(f"{finding} Did you mean `side: {other}`?", warning=True)


def _class_notices(where: str, result: out.ClassResult, enlarge: float) -> Iterator[Notice]:
    if empty := [row for row in result.rows if row.status == "empty"]:
        smallest, values = empty[0].smallest_feasible, ", ".join(f"{row.value or 0:g}" for row in empty)
        if smallest is None:
            yield Notice(f"{where} is empty: no weights meet all its limits. Loosen one.", warning=True)
        else:
            yield Notice(
                f"{where} is empty at {result.parameter} = {values}; the smallest feasible value is {smallest:.6g}."
            )
    if any(row.status == "bounded" for row in result.rows) or any(found.bounded for found in result.breakdown):
        finding = "has rows that are only bounded: their intervals are valid, but wider than need be."
        yield Notice(
            f"{where} {finding} Where its method is a search (see `reportgen check`), raise `inference.max_nodes`.",
            warning=True,
        )
    if result.definition.breakdown_status in ("never", "at_minimum"):
        reason = (
            "never breaks down"
            if result.definition.breakdown_status == "never"
            else "holds the threshold from the start"
        )
        yield Notice(
            f"{where} uses epsilon = {result.definition.epsilon:g}, as '{result.definition.breakdown_of}' {reason}.",
            True,
        )
    if enlarge and result.parameter is None:
        yield Notice(f"{where} has no parameter, so `enlarge` leaves it as it is.")


def _analysis(name: str, solver: Solver, classes: dict[str, out.ClassResult], with_weights: bool) -> out.Analysis:
    plan, groups, inference = solver.plan, solver.plan.groups, solver.inference
    covariance, options = groups.covariance, inference.options
    gls, heterogeneity, comparison, deciles, detail = inference.interval(covariance.gls_weights), None, None, None, None
    if covariance.size > 1:
        low, median, high = map(inference.heterogeneity_at, (1 - options.beta / 2, 0.5, options.beta / 2))
        heterogeneity = out.Heterogeneity(
            h=inference.h, ucb=inference.heterogeneity_ucb, median=median, interval=(low, high)
        )
    if groups.comparison:
        comparison = _estimate(confidence_interval(*groups.comparison, 0.0, options.alpha, options.side))
    if plan.covariates:
        deciles = gap_deciles(standardised_gaps(np.array(list(plan.covariates.values())), plan.baseline)).tolist()
    if with_weights:
        detail = out.GroupDetail(
            names=groups.labels,
            estimates=groups.estimates.tolist(),
            se=np.sqrt(covariance.variances).tolist(),
            baseline_weights=plan.baseline.tolist(),
        )
    return out.Analysis(
        input=name,
        by=groups.by,
        groups=covariance.size,
        observations=groups.observations,
        independent=isinstance(covariance, DiagonalCovariance),
        baseline=_estimate(inference.interval(plan.baseline)),
        gls=out.Gls(
            estimate=gls.estimate, se=gls.se, baseline_distance=covariance.norm(plan.baseline - covariance.gls_weights)
        ),
        heterogeneity=heterogeneity,
        comparison=comparison,
        covariates={column: _covariate(values, plan.baseline) for column, values in plan.covariates.items()},
        gap_deciles=deciles,
        classes=classes,
        group_detail=detail,
    )


def _covariate(values: Vector, baseline: Vector) -> out.Covariate:
    return out.Covariate(mean=float(baseline @ values), sd=float(values.std()))


def _estimate(interval: Interval) -> out.Estimate:
    return out.Estimate(estimate=interval.estimate, se=interval.se, ci=ends(interval))


def _breakdown_value(threshold: float, found: Breakdown) -> out.BreakdownValue:
    if found.robust is None:
        return out.BreakdownValue(threshold=threshold, status=found.status)
    interval = found.robust.interval
    low, high = ends(interval)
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


def _label(label: str | RawLatex | None) -> out.Label | None:
    return out.RawLabel(latex=label.latex, text=label.text) if isinstance(label, RawLatex) else label


def _input_info(planned: InputPlan) -> out.InputInfo:
    spec, baseline = planned.spec, planned.baseline
    comparison, treatment = getattr(spec, "comparison", None), getattr(spec, "treatment", None)
    return out.InputInfo(
        kind=spec.kind,
        label=_label(spec.label),
        groups_called=spec.groups_called or _NOUNS[spec.kind],
        baseline=baseline if isinstance(baseline, str) else "column",
        baseline_column=None if isinstance(baseline, str) else baseline.column,
        covariate_labels={column: _label(label) or column for column, label in spec.covariates.items()},
        outcome_labels={column: _label(label) or column for column, label in getattr(spec, "outcome", {}).items()},
        comparison_label=_label(comparison.label) if comparison else "TWFE" if spec.kind == "panel" else None,
        cluster=getattr(spec, "cluster", None) or getattr(spec, "unit", None),
        controls=getattr(spec, "controls", []),
        fixed_effects=getattr(spec, "fixed_effects", []),
        regression_weights=getattr(spec, "weights", None),
        arms=(treatment.treated, treatment.control) if treatment and treatment.treated else None,
        left_out=list(dict.fromkeys(notice.left_out for notice in planned.notices if notice.left_out)),
        notes=list(dict.fromkeys(notice.public for notice in planned.notices if notice.public)),
        files=planned.files,
    )
