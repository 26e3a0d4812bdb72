"""`reportgen reader`: the robust interval for a reader's own choice, from results.json alone."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from reportgen.errors import Notice, UserError, listed, suggest
from reportgen.files.numbers import readings
from reportgen.inference.heterogeneity import heterogeneity_bound
from reportgen.inference.intervals import confidence_interval
from reportgen.inference.published import Centre, in_truncated_simplex, in_variance_ball
from reportgen.inputs.groups import describe
from reportgen.prose.text import user
from reportgen.results.model import Analysis, ClassResult, Levels, Results, Row

_OPTIONS = {"r": ["--r"], "epsilon": ["--epsilon", "--leave-out"], "gap": ["--gap", "--target"], None: []}
_ALWAYS_AVAILABLE = "bounded_variance"
_RANGES = {"--r": (1e-300, 1e6), "--epsilon": (0, 1), "--leave-out": (0, 1e12), "--gap": (0, 1e6)}


@dataclass(frozen=True)
class Choice:
    values: dict[str, float]
    """By option, such as --r."""
    target: dict[str, float] = field(default_factory=dict)
    alpha: float | None = None
    beta: float | None = None


@dataclass(frozen=True)
class Answer:
    results: Results
    """With the reader's levels."""
    rows: list[Row | None]
    """One for each analysis; None where the class does not apply."""
    notices: list[Notice]


def parse_targets(pairs: list[str]) -> dict[str, float]:
    targets = {}
    for pair in pairs:
        name, _, mean = (part.strip() for part in pair.rpartition("="))
        value = readings(mean).get("point", math.nan) if "," not in mean else math.nan
        if not name or name in targets or not math.isfinite(value):
            raise UserError(f"--target: '{pair}' should be like female=0.5, and name each covariate once.")
        targets[name] = value
    return targets


def answer(results: Results, name: str, choice: Choice) -> Answer:
    if all(name not in analysis.classes for analysis in results.analyses) and name == _ALWAYS_AVAILABLE:
        results = _with_variance_class(results)
    classes = {title: found for analysis in results.analyses for title, found in analysis.classes.items()}
    if name not in classes:
        raise UserError(f"--class: the results have no class '{name}'. {suggest(name, classes, 'classes')}")
    _check(choice, name, classes[name])
    changed = {key: value for key in ("alpha", "beta") if (value := getattr(choice, key)) is not None}
    levels, notices = results.inference.model_copy(update=changed), list[Notice]()
    rows: list[Row | None] = []
    for analysis in results.analyses:
        if name in analysis.classes:
            value = _value(results, analysis, analysis.classes[name], choice, notices)
            rows.append(_row(analysis, analysis.classes[name], value, levels, notices))
        elif analysis.groups == 1:
            only = Centre(analysis.baseline.estimate, analysis.baseline.se, 0.0)
            rows.append(_exact_row(analysis, next(iter(choice.values.values()), None), (only, only), levels, True))
        else:
            rows.append(None)
    return Answer(results.model_copy(update={"inference": levels}), rows, list(dict.fromkeys(notices)))


def _with_variance_class(results: Results) -> Results:
    """Every report has the statistics for the bounded variance class, whether or not it reports one."""
    added = {
        _ALWAYS_AVAILABLE: ClassResult(
            kind=_ALWAYS_AVAILABLE, parameter="r", rows=[Row(value=1, status="empty")], breakdown=[]
        )
    }
    analyses = [
        each.model_copy(update={"classes": each.classes | added}) if each.groups > 1 else each
        for each in results.analyses
    ]
    return results.model_copy(update={"analyses": analyses})


def _check(choice: Choice, name: str, result: ClassResult) -> None:
    given, allowed = [*choice.values, *(["--target"] if choice.target else [])], _OPTIONS[result.parameter]
    if len(given) != bool(allowed) or not set(given) <= set(allowed):
        takes = f"exactly one of {' or '.join(allowed)}" if allowed else "no value, as it has no parameter"
        raise UserError(
            f"the class '{name}' ({result.kind}) takes {takes}{', not ' + ' with '.join(given) if given else ''}."
        )
    for option, value in choice.values.items():
        low, high = _RANGES[option]
        if not low <= value <= high:
            raise UserError(f"{option} must be between {round(low):g} and {high:g}, not {value:g}.")
    for option, level in (("--alpha", choice.alpha), ("--beta", choice.beta)):
        if level is not None and not 1e-9 <= level < 0.5:
            raise UserError(f"{option} must be above 0 and below 0.5, not {level:g}. The default is 0.05.")


def _value(
    results: Results, analysis: Analysis, result: ClassResult, choice: Choice, notices: list[Notice]
) -> float | None:
    where = f"{analysis.input}{describe(analysis.by)}"
    if "--leave-out" in choice.values:
        if choice.values["--leave-out"] > analysis.groups - 1:
            raise UserError(
                f"--leave-out: {where} has {analysis.groups} groups, so at most {analysis.groups - 1} can be left out."
            )
        return choice.values["--leave-out"] / (analysis.groups - 1)
    if not choice.target:
        return next(iter(choice.values.values()), None)
    balanced, labels = result.definition.covariates, results.inputs[analysis.input].covariate_labels
    columns = {str(user(labels.get(column, column))): column for column in balanced} | {
        column: column for column in balanced
    }
    gaps = []
    for covariate, mean in choice.target.items():
        if covariate not in columns:
            raise UserError(
                f"--target: the class does not balance '{covariate}'. {suggest(covariate, balanced, 'covariates')}"
            )
        found = analysis.covariates[columns[covariate]]
        gaps.append(abs(mean - found.mean) / found.sd)
    gap = binding = max(gaps)
    message = f"{where}: the target is {binding:.4g} standard deviations from the baseline"
    if result.kind == "truncated_covariate_balance" and binding:
        epsilon = result.definition.epsilon or 0.0
        gap = binding / epsilon if epsilon else math.inf
        message += f"; with epsilon = {epsilon:.4g} that needs a gap of {gap:.4g}"
    notices.append(Notice(f"{message}. The interval covers any weights in the class that match it, if there are some."))
    if rest := [column for column in balanced if column not in map(columns.get, choice.target)]:
        notices.append(Notice(f"the target's {listed(rest)} must also be within the gap that is used."))
    return gap


def _row(analysis: Analysis, result: ClassResult, value: float | None, levels: Levels, notices: list[Notice]) -> Row:
    baseline, gls, simplex = analysis.baseline, analysis.gls, result.simplex
    if value is not None and result.kind == "bounded_variance":
        r = value + levels.enlarge
        centres = in_variance_ball(
            r, Centre(baseline.estimate, baseline.se, 0), Centre(gls.estimate, gls.se, 0), gls.baseline_distance
        )
        if centres is None:
            return Row(value=value, status="empty", smallest_feasible=min(gls.se / baseline.se, 1.0) - levels.enlarge)
        return _exact_row(analysis, value, centres, levels, r >= 1)
    if value is not None and simplex:
        from_baseline = Centre(baseline.estimate, baseline.se, simplex.baseline_max_distance)
        whole = Centre(simplex.estimate, math.sqrt(simplex.variance), simplex.max_distance)
        centres = in_truncated_simplex(
            min(value + levels.enlarge, 1.0), from_baseline, whole, simplex.baseline_covariance
        )
        return _exact_row(analysis, value, centres, levels, True)
    row = _next_larger(analysis, result, value, notices)
    if row.estimate is None or row.se is None or row.max_distance is None:
        return row
    return _with_interval(row, analysis, Centre(row.estimate, row.se, row.max_distance), levels)


def _next_larger(analysis: Analysis, result: ClassResult, value: float | None, notices: list[Notice]) -> Row:
    if value is None:
        return result.rows[0]
    where, rows = f"{analysis.input}{describe(analysis.by)}", sorted(result.rows, key=lambda row: row.value or 0.0)
    row = next((row for row in rows if (row.value or 0.0) >= value * (1 - 1e-12)), None)
    if row is None:
        wider = f" `--class {_ALWAYS_AVAILABLE}` gives a valid, wider interval at any r." * (result.parameter == "r")
        raise UserError(
            f"{where}: {result.parameter} = {value:.6g} is beyond the last reported value, {rows[-1].value:.6g}. "
            f"Choose a smaller value, or ask the authors for a larger one.{wider}"
        )
    if not math.isclose(row.value or 0.0, value, rel_tol=1e-12):
        using = f"using the next larger reported value, {result.parameter} = {row.value:.6g}, for {value:.6g}"
        notices.append(Notice(f"{where}: {using}. The interval is valid, but wider than need be."))
    return row


def _exact_row(
    analysis: Analysis, value: float | None, centres: tuple[Centre, Centre], levels: Levels, holds_baseline: bool
) -> Row:
    centre, from_baseline = centres[levels.center == "baseline"], centres[1].max_distance
    distances = {"max_distance": centre.max_distance, "baseline_max_distance": from_baseline}
    fields = distances | {f"{key}_lower": distance for key, distance in distances.items()}
    row = Row(value=value, status="empty", holds_baseline=holds_baseline).model_copy(update=fields | {"status": "ok"})
    return _with_interval(row, analysis, centre, levels)


def _with_interval(row: Row, analysis: Analysis, centre: Centre, levels: Levels) -> Row:
    bound = (
        heterogeneity_bound(analysis.heterogeneity.h, analysis.groups, levels.beta) if analysis.heterogeneity else 0.0
    )
    interval = confidence_interval(centre.estimate, centre.se, bound * centre.max_distance, levels.alpha, levels.side)
    return row.model_copy(
        update={"estimate": centre.estimate, "se": centre.se, "ci": interval.ends, "bias_ucb": interval.bias}
    )
