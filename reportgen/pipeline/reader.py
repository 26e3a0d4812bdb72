"""The robust interval for a reader's own choice, from results.json alone."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from reportgen.baselines.registry import has_equal_weights
from reportgen.classes.base import Centres, EmptyBelow
from reportgen.classes.registry import CLASS_KINDS
from reportgen.errors import Finding, UserError, listed, suggest
from reportgen.files.values.numbers import readings
from reportgen.inference.heterogeneity import heterogeneity_bound
from reportgen.inference.intervals import ConfidenceInterval, confidence_interval
from reportgen.inference.robust import Centre
from reportgen.inputs.groups import Notify, describe
from reportgen.prose.text import user
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult, Row, have_met
from reportgen.results.model import Levels, Results
from reportgen.results.record import Label
from reportgen.results.verdicts import class_thresholds, row_verdicts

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
_RANGES = {"--r": (1e-300, 1e6), "--epsilon": (0, 1), "--leave-out": (0, 1e12), "--change": (0, 1), "--gap": (0, 1e6)}
_ENVELOPE_FIELDS = {"estimate_range", "envelope", "envelope_bounded"}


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


def analysis_name(analysis: Analysis) -> str:
    """Return the words by which a message names an analysis."""
    return analysis.input + describe(analysis.by)


def _leaving_out(count: float, analysis: Analysis) -> float:
    others = analysis.groups - 1
    if count > others:
        raise UserError(
            f"--leave-out: {analysis_name(analysis)} has {analysis.groups} groups, so at most {others} can be left out."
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
    message = f"{analysis_name(analysis)}: the target is {binding:.4g} standard deviations from the baseline"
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
            only = Centre(analysis.baseline.estimate, analysis.baseline.se, 0.0)
            rows.append(_exact_row(analysis, choice.given_value, Centres(only, only), levels))
        else:
            rows.append(None)
    return ReaderAnswer(results.model_copy(update={"inference": levels}), rows, list(dict.fromkeys(findings)))


def _with_verdicts(row: Row, analysis: Analysis, thresholds: list[float], levels: Levels) -> Row:
    """The headline's interval is taken at the reader's level too."""
    headline = analysis.headline
    interval = confidence_interval(headline.estimate, headline.se, 0.0, levels.alpha, levels.side)
    verdicts = row_verdicts(headline.model_copy(update={"ci": interval.ends}), row, thresholds)
    return row.model_copy(update={"verdicts": verdicts})


def _with_open_class(results: Results, name: str) -> Results:
    """A kind whose statistics every report has can be asked for by its own name."""
    parameter = next((kind.open_parameter for kind in CLASS_KINDS if kind.name == name), None)
    if parameter is None or any(name in analysis.classes for analysis in results.analyses):
        return results
    rows = [Row(value=1, status="empty")]
    unsolved = ClassResult(kind=name, parameter=parameter, thresholds=results.thresholds, rows=rows, breakdown=[])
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
    if value is None:
        return _with_verdicts(_at_levels(result.rows[0], analysis, levels), analysis, thresholds, levels)
    if row := _by_formula(analysis, result, value, levels):
        return _with_verdicts(row, analysis, thresholds, levels)
    feasibility = result.feasibility(levels.enlarge)
    if feasibility.is_empty(value):
        return Row(value=value, status="empty", smallest_feasible=feasibility.start, verdicts=None)
    row = _at_levels(_next_larger(analysis, result, value, notify), analysis, levels)
    if not feasibility.has_weights(value):
        return row.model_copy(update={"verdicts": None})  # Anything "holds" over a class without weights.
    return _with_verdicts(row, analysis, thresholds, levels)


def _by_formula(analysis: Analysis, result: ClassResult, value: float, levels: Levels) -> Row | None:
    """None leaves it to the reported rows."""
    exact = CLASS_KINDS[result.kind].for_reader(analysis, result, value + levels.enlarge)
    if exact is None:
        return None
    if isinstance(exact, EmptyBelow):
        return Row(value=value, status="empty", smallest_feasible=exact.smallest - levels.enlarge)
    if analysis.twfe is None:
        return _exact_row(analysis, value, exact, levels)
    return _around_twfe(analysis, result, value, exact, levels)


def _around_twfe(analysis: Analysis, result: ClassResult, value: float, centres: Centres, levels: Levels) -> Row | None:
    """Return the row from an exact distance or a bound between known ones. None leaves it to the reported rows."""
    twfe = analysis.twfe
    assert twfe is not None
    kind = CLASS_KINDS[result.kind]
    distance = lower = kind.distance_from_twfe(twfe, centres)
    if distance is None:
        known = kind.known_distances_from_twfe(analysis, result, levels.enlarge)
        if not known or any(row.value == value for row in result.rows):
            return None
        distance = float(np.interp(value + levels.enlarge, list(known), list(known.values())))
        lower = twfe.baseline_distance
    assert lower is not None
    interval = _interval(analysis, Centre(twfe.estimate, twfe.cells_se, distance), levels)
    changed = {
        "status": "ok" if have_met(lower, distance) else "bounded",
        "estimate": twfe.estimate,
        "se": twfe.cells_se,
        "ci": interval.ends,
        "max_distance": distance,
        "max_distance_lower": lower,
        "bias_ucb": interval.bias,
    }
    return _exact_row(analysis, value, centres, levels).model_copy(update=changed)


def _next_larger(analysis: Analysis, result: ClassResult, value: float, notify: Notify) -> Row:
    rows = {row.value: row for row in result.rows if row.value is not None}
    larger = [reported for reported in rows if reported >= value * (1 - 1e-12)]
    if not larger:
        advice = "Choose a smaller value, or ask the authors for a larger one."
        for kind in CLASS_KINDS:
            if kind.open_parameter == result.parameter:
                advice += f" `--class {kind.name}` gives a valid, wider interval at any {result.parameter}."
        raise UserError(
            f"{analysis_name(analysis)}: {result.parameter} = {value:.6g} is beyond the last reported value, "
            f"{max(rows):.6g}. {advice}"
        )
    used = min(larger)
    if not math.isclose(used, value, rel_tol=1e-12):
        using = f"using the next larger reported value, {result.parameter} = {used:.6g}, for {value:.6g}"
        notify(Finding(f"{analysis_name(analysis)}: {using}. The interval is valid, but wider than need be."))
    return rows[used]


def _exact_row(analysis: Analysis, value: float | None, centres: Centres, levels: Levels) -> Row:
    centre = centres.minimax
    if levels.center == "baseline":
        centre = centres.baseline
    interval = _interval(analysis, centre, levels)
    lower, baseline_lower = centre.max_distance, centres.baseline.max_distance
    if centres.distance_lower is not None:
        lower = baseline_lower = centres.distance_lower
    return Row(
        value=value,
        status="ok" if have_met(lower, centre.max_distance) else "bounded",
        estimate=centre.estimate,
        se=centre.se,
        ci=interval.ends,
        max_distance=centre.max_distance,
        max_distance_lower=lower,
        baseline_max_distance=centres.baseline.max_distance,
        baseline_max_distance_lower=baseline_lower,
        bias_ucb=interval.bias,
        holds_baseline=centres.holds_baseline,
    )


def _at_levels(row: Row, analysis: Analysis, levels: Levels) -> Row:
    """A reported row at the reader's levels. Its envelope needs the group estimates, so it cannot follow."""
    kept = row.model_dump(exclude=_ENVELOPE_FIELDS)
    if row.estimate is not None and row.se is not None and row.max_distance is not None:
        interval = _interval(analysis, Centre(row.estimate, row.se, row.max_distance), levels)
        kept |= {"ci": interval.ends, "bias_ucb": interval.bias}
    return Row(**kept)


def _interval(analysis: Analysis, centre: Centre, levels: Levels) -> ConfidenceInterval:
    bias = 0.0
    if analysis.heterogeneity:
        bias = (
            heterogeneity_bound(analysis.heterogeneity.h, analysis.estimates_compared, levels.beta)
            * centre.max_distance
        )
    return confidence_interval(centre.estimate, centre.se, bias, levels.alpha, levels.side)
