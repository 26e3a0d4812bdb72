"""Runs a plan through the inference core, and gathers the results."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reportgen._version import __version__
from reportgen.errors import Notice
from reportgen.inference.balance import gap_deciles, standardised_gaps
from reportgen.inference.covariance import DiagonalCovariance, Vector
from reportgen.inference.intervals import Interval, confidence_interval
from reportgen.inputs.groups import describe
from reportgen.pipeline.diagnostics import class_notices, side_notices
from reportgen.pipeline.plan import InputPlan, Plan
from reportgen.pipeline.solving import Solver, solver_failure_as_refusal, stored_label
from reportgen.results import model as out

Progress = Callable[[str, float], None]
"""Told what is being solved, and the share of the work that is done."""
_NOUNS = {"estimates": "groups", "multisite": "sites", "event_study": "cohorts", "panel": "cohorts"}


@dataclass(frozen=True)
class Computed:
    results: out.Results
    notices: list[Notice]
    """Those that solving brought up; the plan has its own."""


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
            notices += class_notices(where, classes[title], spec.inference.enlarge)
        analyses.append(_analysis(name, solver, classes, with_weights))
    notices += side_notices(spec, analyses)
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
        title=stored_label(spec.title) or "",
        inference=out.Levels(**spec.inference.model_dump()),
        thresholds=spec.thresholds,
        output=output,
        inputs={name: _input_info(planned) for name, planned in plan.inputs.items()},
        analyses=analyses,
    )
    return Computed(results, notices)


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
    return out.Estimate(estimate=interval.estimate, se=interval.se, ci=interval.ends)


def _input_info(planned: InputPlan) -> out.InputInfo:
    spec, baseline = planned.spec, planned.baseline
    comparison, treatment = getattr(spec, "comparison", None), getattr(spec, "treatment", None)
    return out.InputInfo(
        kind=spec.kind,
        label=stored_label(spec.label),
        groups_called=spec.groups_called or _NOUNS[spec.kind],
        baseline=baseline if isinstance(baseline, str) else "column",
        baseline_column=None if isinstance(baseline, str) else baseline.column,
        covariate_labels={column: stored_label(label) or column for column, label in spec.covariates.items()},
        outcome_labels={
            column: stored_label(label) or column for column, label in getattr(spec, "outcome", {}).items()
        },
        comparison_label=stored_label(comparison.label) if comparison else "TWFE" if spec.kind == "panel" else None,
        cluster=getattr(spec, "cluster", None) or getattr(spec, "unit", None),
        controls=getattr(spec, "controls", []),
        fixed_effects=getattr(spec, "fixed_effects", []),
        regression_weights=getattr(spec, "weights", None),
        arms=(treatment.treated, treatment.control) if treatment and treatment.treated else None,
        left_out=list(dict.fromkeys(notice.left_out for notice in planned.notices if notice.left_out)),
        notes=list(dict.fromkeys(notice.public for notice in planned.notices if notice.public)),
        files=planned.files,
    )
