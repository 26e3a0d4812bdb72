"""An analysis's own statistics, which do not depend on any class."""

from __future__ import annotations

import numpy as np

from reportgen.estimands.estimand import LeadEstimand, OverallEstimand
from reportgen.inference.balance import gap_deciles, standardised_gaps
from reportgen.inference.covariance import DiagonalCovariance
from reportgen.inference.intervals import confidence_interval
from reportgen.inference.robust import Inference, Options
from reportgen.pipeline.plan import AnalysisPlan
from reportgen.pipeline.solving import AnalysisSolver
from reportgen.results.analysis import (
    Analysis,
    Covariate,
    Estimate,
    Gls,
    GroupDetail,
    Heterogeneity,
    Lead,
    Overall,
    SchemeEstimate,
)
from reportgen.results.classes import ClassResult

_MOST_GROUPS_WITH_COVARIANCE = 100


def analysis_record(solver: AnalysisSolver, classes: dict[str, ClassResult], *, with_weights: bool) -> Analysis:
    plan = solver.plan
    groups = plan.groups
    options = solver.inference.options
    baseline = solver.inference.interval(plan.baseline)
    where_they_apply: dict[str, object] = {}
    if groups.comparison:
        where_they_apply["comparison"] = _conventional(*groups.comparison, options)
    if plan.covariates:
        gaps = standardised_gaps(np.array(list(plan.covariates.values())), plan.baseline)
        where_they_apply["gap_deciles"] = gap_deciles(gaps).tolist()
    if with_weights:
        where_they_apply["group_detail"] = _group_detail(plan)
    if plan.overall:
        where_they_apply["overall"] = _overall(plan.overall, options)
    if plan.leads:
        where_they_apply["leads"] = [_lead(lead, options) for lead in plan.leads]
    return Analysis(
        input=solver.input,
        by=groups.by,
        groups=groups.covariance.size,
        observations=groups.observations,
        independent=isinstance(groups.covariance, DiagonalCovariance),
        baseline=_conventional(baseline.estimate, baseline.se, options),
        gls=_gls(solver.inference),
        heterogeneity=_heterogeneity(solver.inference),
        covariates={
            column: Covariate(mean=float(plan.baseline @ values), sd=float(values.std()))
            for column, values in plan.covariates.items()
        },
        classes=classes,
        **where_they_apply,
    )


def _conventional(estimate: float, se: float, options: Options) -> Estimate:
    interval = confidence_interval(estimate, se, 0.0, options.alpha, options.side)
    return Estimate(estimate=estimate, se=se, ci=interval.ends)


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
        where_they_apply["covariance"] = covariance.rows(np.arange(covariance.size)).tolist()
    return GroupDetail(
        names=plan.groups.labels,
        estimates=plan.groups.estimates.tolist(),
        se=np.sqrt(covariance.variances).tolist(),
        baseline_weights=plan.baseline.tolist(),
        **where_they_apply,
    )


def _overall(estimand: OverallEstimand, options: Options) -> Overall:
    schemes = {
        scheme: SchemeEstimate(
            **_conventional(aggregate.estimate, aggregate.se, options).model_dump(),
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


def _lead(lead: LeadEstimand, options: Options) -> Lead:
    comparison = None
    if lead.comparison:
        comparison = _conventional(*lead.comparison, options)
    baseline = _conventional(lead.estimate, lead.se, options)
    return Lead(event_time=lead.event_time, baseline=baseline, comparison=comparison)
