"""Runs a plan through the inference core, and gathers the results."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from itertools import count

import numpy as np

from reportgen._version import __version__
from reportgen.analysis.diagnostics import class_findings, side_findings
from reportgen.analysis.estimands.estimand import LeadEstimand, OverallEstimand, TwfeEstimand
from reportgen.analysis.plan import AnalysisPlan, InputPlan, Plan
from reportgen.analysis.solving import AnalysisSolver
from reportgen.errors import Finding
from reportgen.inference.classes.base import AnalysisSetting
from reportgen.inference.classes.covariate_balance import gap_deciles, standardised_gaps
from reportgen.inference.covariance import DiagonalCovariance
from reportgen.inference.intervals import confidence_interval
from reportgen.inference.robust import Inference, IntervalOptions
from reportgen.inputs.groups import Progress
from reportgen.inputs.registry import INPUT_KINDS
from reportgen.results.analysis import (
    Analysis,
    Covariate,
    Estimate,
    Gls,
    GroupDetail,
    Headline,
    Heterogeneity,
    Lead,
    Overall,
    SchemeEstimate,
    Twfe,
)
from reportgen.results.classes import ClassResult
from reportgen.results.inputs import InputFile, InputInfo
from reportgen.results.model import Levels, Output, Results
from reportgen.results.verdicts import with_verdicts
from reportgen.spec.base import stored_label, stored_labels
from reportgen.spec.cells import CellInput
from reportgen.spec.document import InferenceSettings

_MOST_GROUPS_WITH_COVARIANCE = 100


@dataclass(frozen=True)
class ComputedResults:
    results: Results
    findings: list[Finding]
    """Those that solving brought up; the plan has its own."""


def analysis_solvers(plan: Plan) -> list[AnalysisSolver]:
    """Return a solver for each analysis of each input."""
    return [
        AnalysisSolver(plan.spec, name, analysis)
        for name, planned in plan.inputs.items()
        for analysis in planned.analyses
    ]


def compute(plan: Plan, progress: Progress | None = None, *, with_weights: bool = False) -> ComputedResults:
    """Solve every analysis. `with_weights` keeps groups' estimates and weights that the spec does not publish."""
    spec = plan.spec
    with_weights = with_weights or spec.output.groups
    waiting = deque(analysis_solvers(plan))
    total = sum(len(each.plan.values) + len(each.thresholds) for solver in waiting for each in solver.classes())
    done = count()

    def step(where: str) -> None:
        if progress:
            progress(where, next(done) / total)

    analyses = []
    findings: list[Finding] = []
    while waiting:
        solver = waiting.popleft()  # Its solutions are freed once it is done.
        scale = plan.inputs[solver.input].estimation.scale
        classes = {}
        for each in solver.classes():
            with each.failure_as_refusal():
                classes[each.name] = each.result(step, with_weights=with_weights)
            findings += class_findings(each.where, classes[each.name], spec.inference.enlarge, scale)
        analyses.append(with_verdicts(_analysis_record(solver, classes, with_weights=with_weights), spec.thresholds))
    findings += side_findings(spec, analyses)
    return ComputedResults(gather_results(plan, analyses), findings)


def gather_results(plan: Plan, analyses: list[Analysis]) -> Results:
    """Return solved analyses together with all that the report says of their spec and inputs."""
    spec = plan.spec
    return Results(
        format=1,
        version=__version__,
        title=stored_label(spec.title) or "",
        inference=_levels(spec.inference),
        thresholds=spec.thresholds,
        output=_output(plan),
        inputs={name: _input_info(planned) for name, planned in plan.inputs.items()},
        analyses=analyses,
    )


def _levels(settings: InferenceSettings) -> Levels:
    levels = Levels(**settings.model_dump(exclude={"envelope", "max_nodes"}))
    if settings.envelope:
        return levels.model_copy(update={"envelope": True})
    return levels


def _output(plan: Plan) -> Output:
    settings = plan.spec.output
    digits = None
    if "digits" in settings.model_fields_set:
        digits = settings.digits
    return Output(
        name=plan.name,
        formats=settings.formats,
        digits=digits,
        groups=settings.groups,
        custom_templates=plan.templates is not None,
        appendix=settings.appendix,
    )


def _input_info(planned: InputPlan) -> InputInfo:
    spec = planned.spec
    is_timed = any(each.overall or "event_time" in each.groups.by for each in planned.analyses)
    return InputInfo(
        kind=spec.kind,
        has_cells=isinstance(spec, CellInput) and is_timed,
        label=stored_label(spec.label),
        groups_called=spec.groups_called or INPUT_KINDS[spec.kind].groups_called,
        covariate_labels=stored_labels(spec.covariates),
        left_out=list(dict.fromkeys(finding.left_out for finding in planned.findings if finding.left_out)),
        notes=list(dict.fromkeys(each.statement for each in planned.findings if each.statement)),
        caveats=list(dict.fromkeys(each.statement for each in planned.findings if each.statement and each.code)),
        accepted=sorted({each.code for each in planned.findings if each.code}),
        files=[InputFile(name=path.name, sha256=digest) for path, digest in planned.digests.items()],
        derived=planned.derived,
        baseline=planned.baseline.name,
        baseline_column=planned.baseline.column,
        baseline_aggregate=planned.baseline.aggregate,
        **planned.estimation.model_dump(),
    )


def _analysis_record(solver: AnalysisSolver, classes: dict[str, ClassResult], *, with_weights: bool) -> Analysis:
    plan = solver.plan
    groups = plan.groups
    options = solver.inference.options
    baseline = solver.inference.interval(plan.baseline)
    where_they_apply: dict[str, object] = {}
    if groups.comparison:
        where_they_apply["comparison"] = _conventional(*groups.comparison, options)
    if plan.twfe:
        printed = _conventional(plan.twfe.coefficient.estimate, plan.twfe.coefficient.printed_se, options)
        where_they_apply |= {"comparison": printed, "twfe": _twfe(plan.twfe, printed, solver.inference.setting)}
    if plan.covariates:
        gaps = standardised_gaps(np.array(list(plan.covariates.values())), plan.baseline)
        where_they_apply["gap_deciles"] = gap_deciles(gaps).tolist()
    if with_weights:
        where_they_apply["group_detail"] = _group_detail(plan)
    if plan.overall:
        where_they_apply["overall"] = _overall(plan.overall, baseline.se, options)
    if plan.leads:
        where_they_apply["leads"] = [_lead(lead, options) for lead in plan.leads]
    if plan.omitted_leads:
        where_they_apply["omitted_leads"] = list(plan.omitted_leads)
    return Analysis(
        input=solver.input,
        by=groups.by,
        groups=groups.covariance.size,
        observations=groups.observations,
        independent=isinstance(groups.covariance, DiagonalCovariance),
        baseline=Headline(
            estimate=baseline.estimate,
            se=baseline.se,
            ci=baseline.ends,
            own_se=plan.own_se,
            between_variance=plan.between_variance,
            common_variance=plan.common_variance,
        ),
        gls=_gls(solver.inference),
        heterogeneity=_heterogeneity(solver.inference),
        covariates={
            column: Covariate(mean=float(plan.baseline @ values), sd=float(values.std()))
            for column, values in plan.covariates.items()
        },
        classes=classes,
        **where_they_apply,
    )


def _conventional(estimate: float, se: float, options: IntervalOptions) -> Estimate:
    interval = confidence_interval(estimate, se, 0.0, options.alpha, options.side)
    return Estimate(estimate=estimate, se=se, ci=interval.ends)


def _twfe(twfe: TwfeEstimand, printed: Estimate, setting: AnalysisSetting) -> Twfe:
    center, covariance = twfe.center, setting.covariance
    return Twfe(
        **printed.model_dump(),
        cells_se=center.se,
        baseline_distance=center.distance(covariance.norm(setting.baseline - center.nearest)),
        gls_distance=center.distance(covariance.norm(covariance.gls_weights - center.nearest)),
        least_distance=center.least_distance,
        on_all_rows=twfe.coefficient.on_all_rows,
    )


def _gls(inference: Inference) -> Gls:
    covariance = inference.setting.covariance
    interval = inference.interval(covariance.gls_weights)
    distance = covariance.norm(inference.setting.baseline - covariance.gls_weights)
    return Gls(estimate=interval.estimate, se=interval.se, baseline_distance=distance)


def _heterogeneity(inference: Inference) -> Heterogeneity | None:
    if inference.setting.covariance.size == 1:
        return None
    tail = inference.options.beta / 2
    return Heterogeneity(
        h=inference.h,
        ucb=inference.heterogeneity_ucb,
        median=inference.heterogeneity_at(0.5),
        interval=(inference.heterogeneity_at(1 - tail), inference.heterogeneity_at(tail)),
    )


def _group_detail(plan: AnalysisPlan) -> GroupDetail:
    covariance = plan.groups.covariance
    where_they_apply: dict[str, object] = {}
    if not isinstance(covariance, DiagonalCovariance) and covariance.size <= _MOST_GROUPS_WITH_COVARIANCE:
        where_they_apply["covariance"] = (covariance.rows(np.arange(covariance.size)) - plan.common_variance).tolist()
    return GroupDetail(
        names=plan.groups.labels,
        estimates=plan.groups.estimates.tolist(),
        se=np.sqrt(covariance.variances - plan.common_variance).tolist(),
        baseline_weights=plan.baseline.tolist(),
        **where_they_apply,
    )


def _overall(estimand: OverallEstimand, baseline_se: float, options: IntervalOptions) -> Overall:
    errors = {scheme: aggregate.se for scheme, aggregate in estimand.aggregates.items()} | {
        estimand.scheme: baseline_se
    }
    schemes = {
        scheme: SchemeEstimate(
            **_conventional(aggregate.estimate, errors[scheme], options).model_dump(),
            negative_weights=aggregate.negative_weights,
            negative_sum=aggregate.negative_sum,
        )
        for scheme, aggregate in estimand.aggregates.items()
    }
    return Overall(
        scheme=estimand.scheme,
        across=estimand.across,
        cells=estimand.cells,
        event_times=estimand.event_times,
        all_cells=estimand.all_cells,
        twfe_is_regression=estimand.twfe_is_regression,
        schemes=schemes,
    )


def _lead(lead: LeadEstimand, options: IntervalOptions) -> Lead:
    comparison = None
    if lead.comparison:
        comparison = _conventional(*lead.comparison, options)
    baseline = _conventional(lead.estimate, lead.se, options)
    return Lead(event_time=lead.event_time, baseline=baseline, comparison=comparison)
