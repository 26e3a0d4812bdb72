"""The numbers that a paper's text can quote, each under a key that does not move with the data."""

from __future__ import annotations

import math

from reportgen.report.parameters import limit_amount, parameter_value, proven_limit, row_key, row_value
from reportgen.report.prose.rounding import Scale, fixed, significant
from reportgen.report.prose.text import Text, number, user
from reportgen.report.rows import Reached, SolvedRow, excluded_up_to, is_reached, is_solved
from reportgen.report.standing import Result, standings, verdict_cell
from reportgen.report.verdict import in_two_sentences
from reportgen.report.view import OverallLevels, Series, View, event_time
from reportgen.results.analysis import Analysis, Estimate
from reportgen.results.classes import BreakdownValue, ClassResult
from reportgen.results.record import Ends
from reportgen.results.verdicts import with_own_se

Numbers = dict[str, Text]


def quotable_numbers(view: View) -> Numbers:
    """Return the numbers of numbers.tex by key.

    A number that does not exist, such as a breakdown value that never comes, has no key.
    """
    numbers = {"baseline-level": view.baseline_level, "robust-level": view.robust_level}
    if view.levels.envelope:
        numbers["envelope-level"] = view.baseline_level
    for effect in view.overall_effects:
        numbers |= _under(f"{effect.subject.key}/overall", _overall(view, effect))
    for outcome in view.series:
        if not outcome.overall:
            numbers[f"{outcome.key}/sentence"] = in_two_sentences(view, outcome)
        for analysis in outcome.analyses:
            found = _analysis(view, analysis, outcome.scale) | _verdicts(view, Result(outcome, analysis))
            numbers |= _under(_prefix(outcome, analysis), found)
    return numbers


def _prefix(outcome: Series, analysis: Analysis) -> str:
    if analysis.overall:
        return f"{outcome.subject.key}/overall/{analysis.overall.across}"
    if outcome.is_event_study:
        return f"{outcome.key}/e{event_time(analysis):g}"
    return outcome.key


def _under(prefix: str | None, numbers: Numbers) -> Numbers:
    if prefix is None:
        return numbers
    return {f"{prefix}/{key}": text for key, text in numbers.items()}


def _overall(view: View, effect: OverallLevels) -> Numbers:
    main = effect.levels[0]
    numbers = {"sentence": in_two_sentences(view, main), "cell-count": user(effect.overall.cells)}
    numbers |= _under("baseline", _estimate(main.first.baseline, main.scale))
    numbers |= _under("comparison", _comparison(main.first, main.scale))
    for scheme, found in effect.overall.schemes.items():
        negative = {
            "negative-weights": user(found.negative_weights),
            "negative-sum": significant(found.negative_sum, 3),
        }
        numbers |= _under(f"scheme/{scheme}", _estimate(found, main.scale) | negative)
    for level in effect.levels:
        assert level.overall is not None
        numbers[f"{level.overall.across}/sentence"] = in_two_sentences(view, level)
    return numbers


def _analysis(view: View, analysis: Analysis, scale: Scale) -> Numbers:
    numbers = {"groups": user(analysis.groups)}
    if analysis.observations:
        numbers["observations"] = user(analysis.observations)
    numbers |= _under("baseline", _estimate(analysis.baseline, scale))
    if analysis.baseline.own_se:
        numbers[_size_key("baseline/own-se", scale)] = scale.size(analysis.baseline.own_se)
    if own := with_own_se(analysis.baseline):
        numbers |= {f"baseline/own-{key}": text for key, text in _interval(own.ci, own.se, scale).items()}
    if analysis.baseline.between_variance is not None:
        numbers[_size_key("baseline/tau-squared", scale)] = significant(analysis.baseline.between_variance, 3)
    numbers |= _under("comparison", _comparison(analysis, scale))
    numbers["gls/estimate"] = scale.value(analysis.gls.estimate)
    numbers[_size_key("gls/se", scale)] = scale.size(analysis.gls.se)
    if spread := analysis.heterogeneity:
        numbers["heterogeneity/h"] = fixed(spread.h, 3, [0.0])
        numbers["heterogeneity/ucb"] = fixed(spread.ucb, 3, [0.0])
        numbers["heterogeneity/median"] = fixed(spread.median, 3, [0.0])
    for name, result in analysis.classes.items():
        numbers |= _under(view.class_keys[name], _class(analysis, result, scale))
    return numbers


def _comparison(analysis: Analysis, scale: Scale) -> Numbers:
    if analysis.comparison is None:
        return {}
    numbers = _estimate(analysis.comparison, scale)
    if analysis.twfe and analysis.twfe.on_all_rows is not None:
        numbers["on-all-rows"] = scale.value(analysis.twfe.on_all_rows)
    return numbers


def _size_key(key: str, scale: Scale) -> str:
    """A paper must not quote a logarithm's standard error as that of the ratio beside it."""
    if scale.ratios:
        return f"{key}-log"
    return key


def _threshold_key(threshold: float) -> str:
    return f"{threshold + 0.0:.12g}"  # The sum turns −0 into 0.


def _verdicts(view: View, result: Result) -> Numbers:
    numbers: Numbers = {}
    for standing in standings(view, result):
        threshold = _threshold_key(standing.threshold)
        found: Numbers = {}
        for row in standing.rows:
            verdict = {f"verdict/{threshold}": verdict_cell(view, result.analysis, row, standing.threshold)}
            found |= _under(row_key(result.analysis, standing.of_class, row), verdict)
        if standing.below:
            found[f"breakdown/{threshold}/verdict-below"] = view.words.verdict.word(standing.below)
        limit = standing.defended_up_to(view.levels.enlarge)
        if standing.breakdown and limit is not None and math.isfinite(limit):
            found[f"breakdown/{threshold}/holds-up-to"] = limit_amount(standing.of_class, limit)
        numbers |= _under(view.class_keys[standing.class_name], found)
    return numbers


def _class(analysis: Analysis, result: ClassResult, scale: Scale) -> Numbers:
    numbers: Numbers = {}
    for row in result.rows:
        of_row: Numbers = {}
        if is_solved(row):
            of_row = _row(row, scale)
        if result.parameter:
            of_row["value"] = row_value(result, row)
        numbers |= _under(row_key(analysis, result, row), of_row)
    for found in result.breakdown:
        numbers |= _under(f"breakdown/{_threshold_key(found.threshold)}", _breakdown(result, found, scale))
    return numbers


def _row(row: SolvedRow, scale: Scale) -> Numbers:
    numbers = _estimate(row, scale)
    numbers[_size_key("max-distance", scale)] = significant(row.max_distance, 3)
    numbers[_size_key("bias-ucb", scale)] = scale.size(row.bias_ucb)
    if row.envelope:
        numbers |= _under("envelope", _interval(row.envelope, row.se, scale))
        if row.estimate_range:
            numbers |= _under("range", _interval(row.estimate_range, row.se, scale))
    return numbers


def _breakdown(result: ClassResult, found: BreakdownValue, scale: Scale) -> Numbers:
    numbers: Numbers = {}
    if is_reached(found):
        numbers = {"value": parameter_value(result, found.value)} | _estimate(found, scale)
    if (limit := excluded_up_to(found)) is not None:
        numbers["proven-up-to"] = proven_limit(limit)
    if found.envelope_value is not None:
        numbers["envelope-value"] = parameter_value(result, found.envelope_value)
    return numbers


def _estimate(found: Estimate | SolvedRow | Reached, scale: Scale) -> Numbers:
    point = {"estimate": scale.value(found.estimate), _size_key("se", scale): scale.size(found.se)}
    if scale.ratios:
        point["estimate-log"] = scale.to_compute_from(found.estimate, extra=0)
    return point | _interval(found.ci, found.se, scale)


def _interval(ci: Ends, se: float, scale: Scale) -> Numbers:
    numbers = {"ci": scale.interval(ci, se), "lower": scale.least, "upper": number("∞")}
    for key, end in zip(("lower", "upper"), ci, strict=True):
        if end is not None:
            numbers[key] = scale.value(end, se)
    return numbers
