"""`reportgen simulate`: coverage on the user's own covariance and classes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

from reportgen.errors import UserError
from reportgen.inference.robust import Options
from reportgen.inference.simulation import Coverage, guarantees, simulate, simulation_error
from reportgen.inputs.groups import By, describe
from reportgen.pipeline.compute import Progress
from reportgen.pipeline.plan import Plan
from reportgen.pipeline.solving import Solver, solver_failure_as_refusal

_SHARES = ("heterogeneity_ucb", "baseline", "pointwise", "simultaneous")
_HEADERS = ("Heterogeneity", "UCB", "Baseline", "Robust, pointwise", "Robust, simultaneous", "Upper bound")


@dataclass(frozen=True)
class Study:
    """One class at one value, in one analysis."""

    input: str
    by: By
    name: str
    parameter: str | None
    value: float | None
    options: Options
    draws: int
    coverage: list[Coverage]
    """Empty if the class is."""

    def records(self) -> Iterator[dict[str, object]]:
        for found in self.coverage:
            errors = {f"{key}_error": simulation_error(getattr(found, key), self.draws) for key in _SHARES}
            promised = dict(
                zip(("heterogeneity_ucb", "pointwise", "simultaneous"), guarantees(self.options), strict=True)
            )
            yield {
                "input": self.input,
                "by": self.by,
                "class": self.name,
                "value": self.value,
                **asdict(found),
                **errors,
                "guarantees": promised,
            }

    def table(self) -> list[str]:
        title = f"{self.input}{describe(self.by)}: {self.name}" + (
            f", {self.parameter} = {self.value:.4g}" if self.parameter else ""
        )
        if not self.coverage:
            return [f"{title}: empty"]
        ucb, pointwise, simultaneous = (f">= {share:.4f}" for share in guarantees(self.options))
        rows = [_HEADERS, ("Guarantee", ucb, "none", pointwise, simultaneous, "")]
        for found in self.coverage:
            shares = (
                f"{(share := getattr(found, key)):.4f} ({simulation_error(share, self.draws):.4f})" for key in _SHARES
            )
            rows.append((f"{found.heterogeneity:.4g}", *shares, f"{found.upper_bound:.6f}"))  # type: ignore[arg-type]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return [
            title,
            *(
                "  " + "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
                for row in rows
            ),
        ]


def study_coverage(
    plan: Plan, degrees: Sequence[float], draws: int, seed: int, progress: Progress | None
) -> list[Study]:
    """By default, at heterogeneity 0, 1, 3 and 10, and at the analysis's own UCB."""
    solvers = [
        (name, Solver(plan.spec, analysis)) for name, planned in plan.inputs.items() for analysis in planned.analyses
    ]
    tasks = [
        (name, solver, title, value)
        for name, solver in solvers
        for title, item in solver.plan.classes.items()
        for value in item.values
    ]
    if not tasks:
        raise UserError(
            "there is nothing to simulate: the spec needs `classes`, and an analysis of two or more groups."
        )
    studies = []
    for index, (name, solver, title, value) in enumerate(tasks):
        by, parameter, options = solver.plan.groups.by, solver.plan.classes[title].parameter, solver.inference.options
        where = f"class '{title}' on input '{name}'{describe(by)}"
        if progress:
            progress(where, index / len(tasks))
        with solver_failure_as_refusal(where):
            region = solver.family(title).at(solver.enlarged(title, value))
            chosen = degrees or sorted({0.0, 1.0, 3.0, 10.0, round(solver.inference.heterogeneity_ucb, 2)})
            coverage = (
                [simulate(solver.setting, region, options, degree, draws, seed) for degree in chosen] if region else []
            )
        studies.append(Study(name, by, title, parameter, value if parameter else None, options, draws, coverage))
    return studies
