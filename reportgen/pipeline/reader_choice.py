"""A reader's options, checked and turned into a value of a class's parameter."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from reportgen.classes.registry import CLASS_KINDS
from reportgen.errors import Notice, UserError, listed, suggest
from reportgen.files.numbers import readings
from reportgen.inputs.groups import Notify, describe
from reportgen.prose.text import user
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult
from reportgen.results.record import Label

_OPTIONS = {"r": ["--r"], "epsilon": ["--epsilon", "--leave-out"], "gap": ["--gap", "--target"], None: []}
_RANGES = {"--r": (1e-300, 1e6), "--epsilon": (0, 1), "--leave-out": (0, 1e12), "--gap": (0, 1e6)}


@dataclass(frozen=True)
class Choice:
    values: dict[str, float]
    """By option, such as --r."""
    target: dict[str, float] = field(default_factory=dict)
    alpha: float | None = None
    beta: float | None = None

    @property
    def given_value(self) -> float | None:
        return next(iter(self.values.values()), None)

    def check(self, name: str, result: ClassResult) -> None:
        self._check_options(name, result)
        for option, value in self.values.items():
            low, high = _RANGES[option]
            if not low <= value <= high:
                raise UserError(f"{option} must be between {round(low):g} and {high:g}, not {value:g}.")
        for option, level in (("--alpha", self.alpha), ("--beta", self.beta)):
            if level is not None and not 1e-9 <= level < 0.5:
                raise UserError(f"{option} must be above 0 and below 0.5, not {level:g}. The default is 0.05.")

    def _check_options(self, name: str, result: ClassResult) -> None:
        allowed = _OPTIONS[result.parameter]
        given = list(self.values)
        if self.target:
            given.append("--target")
        if len(given) == min(len(allowed), 1) and set(given) <= set(allowed):
            return
        takes = "no value, as it has no parameter"
        if allowed:
            takes = f"exactly one of {' or '.join(allowed)}"
        if given:
            takes += f", not {' with '.join(given)}"
        raise UserError(f"the class '{name}' ({result.kind}) takes {takes}.")

    def value(
        self, analysis: Analysis, result: ClassResult, labels: Mapping[str, Label], notify: Notify
    ) -> float | None:
        """None for a class without a parameter."""
        if "--leave-out" in self.values:
            return _leaving_out(self.values["--leave-out"], analysis)
        if self.target:
            return _gap_to(self.target, analysis, result, labels, notify)
        return self.given_value


def parse_targets(pairs: list[str]) -> dict[str, float]:
    targets = {}
    for pair in pairs:
        name, _, mean = (part.strip() for part in pair.rpartition("="))
        value = readings(mean).get("point", math.nan)
        if not name or name in targets or "," in mean or not math.isfinite(value):
            raise UserError(f"--target: '{pair}' should be like female=0.5, and name each covariate once.")
        targets[name] = value
    return targets


def where(analysis: Analysis) -> str:
    return analysis.input + describe(analysis.by)


def _leaving_out(count: float, analysis: Analysis) -> float:
    others = analysis.groups - 1
    if count > others:
        raise UserError(
            f"--leave-out: {where(analysis)} has {analysis.groups} groups, so at most {others} can be left out."
        )
    return count / others


def _gap_to(
    target: Mapping[str, float], analysis: Analysis, result: ClassResult, labels: Mapping[str, Label], notify: Notify
) -> float:
    balanced = result.definition.covariates
    columns = {str(user(labels.get(column, column))): column for column in balanced}
    columns |= {column: column for column in balanced}
    binding = 0.0
    for name, mean in target.items():
        if name not in columns:
            raise UserError(f"--target: the class does not balance '{name}'. {suggest(name, balanced, 'covariates')}")
        covariate = analysis.covariates[columns[name]]
        binding = max(binding, abs(mean - covariate.mean) / covariate.sd)

    gap = binding
    message = f"{where(analysis)}: the target is {binding:.4g} standard deviations from the baseline"
    epsilon = CLASS_KINDS[result.kind].fixed_epsilon(result)
    if epsilon is not None and binding > 0:
        gap = math.inf
        if epsilon > 0:
            gap = binding / epsilon
        message += f"; with epsilon = {epsilon:.4g} that needs a gap of {gap:.4g}"
    notify(Notice(f"{message}. The interval covers any weights in the class that match it, if there are some."))
    if rest := [column for column in balanced if column not in map(columns.get, target)]:
        notify(Notice(f"the target's {listed(rest)} must also be within the gap that is used."))
    return gap
