"""Coverage by simulation, on the user's own covariance and classes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from reportgen.analysis.compute import analysis_solvers
from reportgen.analysis.plan import Plan
from reportgen.errors import UserError
from reportgen.inference.robust import IntervalOptions
from reportgen.inference.simulation import Coverage, simulate
from reportgen.inputs.groups import By, Progress

_USUAL_DEGREES = (0.0, 1.0, 3.0, 10.0)


@dataclass(frozen=True)
class CoverageStudy:
    """One class at one value, in one analysis."""

    input: str
    by: By
    name: str
    parameter: str | None
    value: float | None
    options: IntervalOptions
    draws: int
    coverage: list[Coverage]
    """Empty if the class is."""


def study_coverage(
    plan: Plan, degrees: Sequence[float], draws: int, seed: int, progress: Progress | None
) -> list[CoverageStudy]:
    """Simulate each class at each value, by default at usual degrees of heterogeneity and the analysis's own UCB."""
    tasks = [
        (solver, each, value)
        for solver in analysis_solvers(plan)
        for each in solver.classes()
        for value in each.plan.values
    ]
    if not tasks:
        raise UserError(
            "there is nothing to simulate: the spec needs `classes`, and an analysis of two or more groups."
        )
    studies: list[CoverageStudy] = []
    for solver, each, value in tasks:
        if progress:
            progress(each.where, len(studies) / len(tasks))
        inference = solver.inference
        chosen = degrees or sorted({*_USUAL_DEGREES, round(inference.heterogeneity_ucb, 2)})
        coverage = []
        with each.failure_as_refusal():
            if region := each.region(value):
                coverage = [
                    simulate(inference.setting, region, inference.options, degree, draws, seed) for degree in chosen
                ]
        study = CoverageStudy(
            input=solver.input,
            by=solver.plan.groups.by,
            name=each.name,
            parameter=each.plan.parameter,
            value=each.shown(value),
            options=inference.options,
            draws=draws,
            coverage=coverage,
        )
        studies.append(study)
    return studies
