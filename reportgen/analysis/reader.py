"""`reportgen reader`: from a reader's options to a value of a class's parameter, and its row in each analysis."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from reportgen.analysis.classes.registry import CLASS_KINDS
from reportgen.analysis.rules import SAME_VALUE, VALID_VALUES, OneGroup, open_classes, row_at, rule_for
from reportgen.baselines.registry import has_equal_weights
from reportgen.data.values.numbers import readings
from reportgen.errors import Finding, UserError, listed, suggest
from reportgen.inputs.groups import Notify, describe
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult, Row
from reportgen.results.model import Levels, Results
from reportgen.results.record import Label, plain_text
from reportgen.results.verdicts import class_thresholds

_UNEQUAL_WEIGHTS = (
    "--leave-out J stands for epsilon = J/(K - 1), which can be compared with dropping J groups only under equal "
    "weights. These weights are not equal, so dropping one heavy group could overturn a result that holds "
    "there. Give the share of weight that you would move as --epsilon."
)
_OPTIONS = {
    "r": ["--r"],
    "epsilon": ["--epsilon", "--leave-out"],
    "change": ["--change"],
    "gap": ["--gap", "--target"],
    None: [],
}
_RANGES = {f"--{parameter}": valid for parameter, valid in VALID_VALUES.items()} | {"--leave-out": (0, 1e12)}


@dataclass(frozen=True)
class ReaderChoice:
    values: dict[str, float]
    """By option, such as --r."""
    target: dict[str, float] = field(default_factory=dict)
    alpha: float | None = None
    beta: float | None = None

    @property
    def given_value(self) -> float | None:
        """Return the one value that the reader gave, if there is one."""
        return next(iter(self.values.values()), None)

    def check(self, name: str, result: ClassResult) -> None:
        """Refuse options that the class does not take, and values out of range."""
        self._check_options(name, result)
        for option, value in self.values.items():
            low, high = _RANGES[option]
            if not low <= value <= high:
                advice = ""
                if high == 1 and 1 < value <= 100:
                    advice = f" For {value:g}%, write {value / 100:g}."
                raise UserError(f"{option} must be between {round(low):g} and {high:g}, not {value:g}.{advice}")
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
        """Return the value of the class's parameter that the options stand for, or None if it has none."""
        if "--leave-out" in self.values:
            return _leaving_out(self.values["--leave-out"], analysis)
        if self.target:
            return _gap_to(self.target, analysis, result, labels, notify)
        return self.given_value


def parse_targets(pairs: list[str]) -> dict[str, float]:
    """Return each covariate's target mean, from pairs such as female=0.5."""
    targets = {}
    for pair in pairs:
        name, _, mean = (part.strip() for part in pair.rpartition("="))
        value = readings(mean).get("point", math.nan)
        if not name or name in targets or "," in mean or not math.isfinite(value):
            raise UserError(f"--target: '{pair}' should be like female=0.5, and name each covariate once.")
        targets[name] = value
    return targets


def _named(analysis: Analysis) -> str:
    return analysis.input + describe(analysis.by)


def _leaving_out(count: float, analysis: Analysis) -> float:
    others = analysis.groups - 1
    if count > others:
        raise UserError(
            f"--leave-out: {_named(analysis)} has {analysis.groups} groups, so at most {others} can be left out."
        )
    return count / others


def _gap_to(
    target: Mapping[str, float], analysis: Analysis, result: ClassResult, labels: Mapping[str, Label], notify: Notify
) -> float:
    balanced = result.definition.covariates
    columns = {plain_text(labels.get(column, column)): column for column in balanced}
    columns |= {column: column for column in balanced}
    binding = 0.0
    for name, mean in target.items():
        if name not in columns:
            raise UserError(f"--target: the class does not balance '{name}'. {suggest(name, balanced, 'covariates')}")
        covariate = analysis.covariates[columns[name]]
        binding = max(binding, abs(mean - covariate.mean) / covariate.sd)

    gap = binding
    message = f"{_named(analysis)}: the target is {binding:.4g} standard deviations from the baseline"
    epsilon = CLASS_KINDS[result.kind].fixed_epsilon(result)
    if epsilon is not None and binding > 0:
        gap = math.inf
        if epsilon > 0:
            gap = binding / epsilon
        message += f"; with epsilon = {epsilon:.4g} that needs a gap of {gap:.4g}"
    notify(Finding(f"{message}. The interval covers any weights in the class that match it, if there are some."))
    if rest := [column for column in balanced if column not in map(columns.get, target)]:
        notify(Finding(f"the target's {listed(rest)} must also be within the gap that is used."))
    return gap


@dataclass(frozen=True)
class ReaderAnswer:
    results: Results
    """With the reader's levels."""
    rows: list[Row | None]
    """One for each analysis; None where the class does not apply."""
    findings: list[Finding]


def reader_intervals(results: Results, name: str, choice: ReaderChoice) -> ReaderAnswer:
    """Return the named class's robust interval in each analysis, at the reader's value and levels."""
    results = _with_open_class(results, name)
    classes = {title: found for analysis in results.analyses for title, found in analysis.classes.items()}
    if name not in classes:
        raise UserError(f"--class: the results have no class '{name}'. {suggest(name, classes, 'classes')}")
    choice.check(name, classes[name])
    levels = results.inference.model_copy(
        update={"alpha": choice.alpha or results.inference.alpha, "beta": choice.beta or results.inference.beta}
    )
    findings: list[Finding] = []
    are_equal = (has_equal_weights(results.inputs[each.input], each) for each in results.analyses)
    if "--leave-out" in choice.values and not all(are_equal):
        raise UserError(_UNEQUAL_WEIGHTS)
    rows: list[Row | None] = []
    for analysis in results.analyses:
        if name in analysis.classes:
            result = analysis.classes[name]
            value = choice.value(analysis, result, results.inputs[analysis.input].covariate_labels, findings.append)
            thresholds = class_thresholds(result, results.thresholds)
            rows.append(_row(analysis, result, value, thresholds, levels, findings.append))
        elif analysis.groups == 1:
            rows.append(row_at(OneGroup(), choice.given_value, analysis, levels, []))
        else:
            rows.append(None)
    return ReaderAnswer(results.model_copy(update={"inference": levels}), rows, list(dict.fromkeys(findings)))


def _with_open_class(results: Results, name: str) -> Results:
    """A kind whose statistics every report has can be asked for by its own name."""
    unsolved = open_classes(results).get(name)
    if unsolved is None:
        return results
    analyses = []
    for analysis in results.analyses:
        if analysis.groups > 1:
            analysis = analysis.model_copy(update={"classes": analysis.classes | {name: unsolved}})
        analyses.append(analysis)
    return results.model_copy(update={"analyses": analyses})


def _row(
    analysis: Analysis,
    result: ClassResult,
    value: float | None,
    thresholds: list[float],
    levels: Levels,
    notify: Notify,
) -> Row:
    row = row_at(rule_for(analysis, result, levels.enlarge), value, analysis, levels, thresholds)
    if row is None:
        last = max(reported.value or 0 for reported in result.rows)
        advice = "Choose a smaller value, or ask the authors for a larger one."
        for kind in CLASS_KINDS:
            if kind.open_parameter == result.parameter:
                advice += f" `--class {kind.name}` gives a valid, wider interval at any {result.parameter}."
        raise UserError(
            f"{_named(analysis)}: {result.parameter} = {value:.6g} is beyond the last reported value, "
            f"{last:.6g}. {advice}"
        )
    if value is not None and row.value is not None and not math.isclose(row.value, value, rel_tol=SAME_VALUE):
        using = f"using the next larger reported value, {result.parameter} = {row.value:.6g}, for {value:.6g}"
        notify(Finding(f"{_named(analysis)}: {using}. The interval is valid, but wider than need be."))
    return row
