"""The robust interval for a reader's own choice, from results.json alone."""

from __future__ import annotations

import math
from dataclasses import dataclass

from reportgen.classes.base import Centres, EmptyBelow
from reportgen.classes.registry import CLASS_KINDS
from reportgen.errors import Notice, UserError, suggest
from reportgen.inference.heterogeneity import heterogeneity_bound
from reportgen.inference.intervals import Interval, confidence_interval
from reportgen.inference.published import Centre
from reportgen.inputs.groups import Notify
from reportgen.pipeline.reader_choice import Choice, where
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult, Row
from reportgen.results.model import Levels, Results

_ENVELOPE_FIELDS = {"estimate_range", "envelope", "envelope_bounded"}


@dataclass(frozen=True)
class Answer:
    results: Results
    """With the reader's levels."""
    rows: list[Row | None]
    """One for each analysis; None where the class does not apply."""
    notices: list[Notice]


def answer(results: Results, name: str, choice: Choice) -> Answer:
    results = _with_open_class(results, name)
    classes = {title: found for analysis in results.analyses for title, found in analysis.classes.items()}
    if name not in classes:
        raise UserError(f"--class: the results have no class '{name}'. {suggest(name, classes, 'classes')}")
    choice.check(name, classes[name])
    levels = results.inference.model_copy(
        update={"alpha": choice.alpha or results.inference.alpha, "beta": choice.beta or results.inference.beta}
    )
    notices: list[Notice] = []
    rows: list[Row | None] = []
    for analysis in results.analyses:
        if name in analysis.classes:
            result = analysis.classes[name]
            value = choice.value(analysis, result, results.inputs[analysis.input].covariate_labels, notices.append)
            rows.append(_row(analysis, result, value, levels, notices.append))
        elif analysis.groups == 1:
            only = Centre(analysis.baseline.estimate, analysis.baseline.se, 0.0)
            rows.append(_exact_row(analysis, choice.given_value, Centres(only, only), levels))
        else:
            rows.append(None)
    return Answer(results.model_copy(update={"inference": levels}), rows, list(dict.fromkeys(notices)))


def _with_open_class(results: Results, name: str) -> Results:
    """A kind whose statistics every report has can be asked for by its own name."""
    parameter = next((kind.open_parameter for kind in CLASS_KINDS if kind.name == name), None)
    if parameter is None or any(name in analysis.classes for analysis in results.analyses):
        return results
    unsolved = ClassResult(kind=name, parameter=parameter, rows=[Row(value=1, status="empty")], breakdown=[])
    analyses = []
    for analysis in results.analyses:
        if analysis.groups > 1:
            analysis = analysis.model_copy(update={"classes": analysis.classes | {name: unsolved}})
        analyses.append(analysis)
    return results.model_copy(update={"analyses": analyses})


def _row(analysis: Analysis, result: ClassResult, value: float | None, levels: Levels, notify: Notify) -> Row:
    if value is None:
        return _at_levels(result.rows[0], analysis, levels)
    exact = CLASS_KINDS[result.kind].for_reader(analysis, result, value + levels.enlarge)
    if isinstance(exact, Centres):
        return _exact_row(analysis, value, exact, levels)
    if isinstance(exact, EmptyBelow):
        return Row(value=value, status="empty", smallest_feasible=exact.smallest - levels.enlarge)
    return _at_levels(_next_larger(analysis, result, value, notify), analysis, levels)


def _next_larger(analysis: Analysis, result: ClassResult, value: float, notify: Notify) -> Row:
    rows = {row.value: row for row in result.rows if row.value is not None}
    larger = [reported for reported in rows if reported >= value * (1 - 1e-12)]
    if not larger:
        advice = "Choose a smaller value, or ask the authors for a larger one."
        for kind in CLASS_KINDS:
            if kind.open_parameter == result.parameter:
                advice += f" `--class {kind.name}` gives a valid, wider interval at any {result.parameter}."
        raise UserError(
            f"{where(analysis)}: {result.parameter} = {value:.6g} is beyond the last reported value, "
            f"{max(rows):.6g}. {advice}"
        )
    used = min(larger)
    if not math.isclose(used, value, rel_tol=1e-12):
        using = f"using the next larger reported value, {result.parameter} = {used:.6g}, for {value:.6g}"
        notify(Notice(f"{where(analysis)}: {using}. The interval is valid, but wider than need be."))
    return rows[used]


def _exact_row(analysis: Analysis, value: float | None, centres: Centres, levels: Levels) -> Row:
    centre = centres.minimax
    if levels.center == "baseline":
        centre = centres.baseline
    interval = _interval(analysis, centre, levels)
    return Row(
        value=value,
        status="ok",
        estimate=centre.estimate,
        se=centre.se,
        ci=interval.ends,
        max_distance=centre.max_distance,
        max_distance_lower=centre.max_distance,
        baseline_max_distance=centres.baseline.max_distance,
        baseline_max_distance_lower=centres.baseline.max_distance,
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


def _interval(analysis: Analysis, centre: Centre, levels: Levels) -> Interval:
    bias = 0.0
    if analysis.heterogeneity:
        bias = heterogeneity_bound(analysis.heterogeneity.h, analysis.groups, levels.beta) * centre.max_distance
    return confidence_interval(centre.estimate, centre.se, bias, levels.alpha, levels.side)
