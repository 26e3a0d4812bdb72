"""The rule that gives a class's interval at a reader's own value, from results.json alone.

`rule_for` makes the record, and `row_at` evaluates it for `reportgen reader`. The web page gets the same record, and
templates/html/rules.js evaluates it there. tests/report/formats/html/test_rules.py holds the two to the same answers.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from reportgen.analysis.classes.closed_forms import Centre, Centres, ClosedForm, Proportional, Truncation, VarianceBall
from reportgen.analysis.classes.registry import CLASS_KINDS
from reportgen.inference.heterogeneity import heterogeneity_bound
from reportgen.inference.intervals import confidence_interval
from reportgen.results.analysis import Analysis, Twfe
from reportgen.results.classes import ClassResult, CurvePoint, Feasibility, Parameter, Row, have_met
from reportgen.results.model import Levels, Results
from reportgen.results.verdicts import row_verdicts

VALID_VALUES: dict[Parameter, tuple[float, float]] = {
    "r": (1e-300, 1e6),
    "epsilon": (0, 1),
    "change": (0, 1),
    "gap": (0, 1e6),
}
SAME_VALUE = 1e-12
"""Values of a parameter that are this close, relatively, differ by rounding alone."""
_ENVELOPE_FIELDS = {"estimate_range", "envelope", "envelope_bounded"}


@dataclass(frozen=True)
class Chords:
    """A class that grows in proportion to a share, seen from TWFE.

    Its maximum distance is convex in the share, so a straight line between two bounds on it is a bound too.
    """

    form: Truncation | Proportional
    shares: list[float]
    """From 0 to 1, with `enlarge` added."""
    distances: list[float]
    reported: list[Row]


@dataclass(frozen=True)
class SolvedRows:
    """Any class grows with its parameter, so the row at the next larger value is valid wherever it has weights."""

    rows: list[Row]
    feasibility: Feasibility


@dataclass(frozen=True)
class OneGroup:
    """With nothing to reweight, every class has the baseline's own interval."""


Rule = ClosedForm | Chords | SolvedRows | OneGroup


def rule_for(analysis: Analysis, result: ClassResult, enlarge: float) -> Rule:
    """Return the class's closed form if it has one, and otherwise what can be had from its rows."""
    form = CLASS_KINDS[result.kind].closed_form(analysis, result)
    if form is None:
        return SolvedRows(result.rows, result.feasibility(enlarge))
    if analysis.twfe and not isinstance(form, VarianceBall):
        return _chords(form, analysis.twfe, result, enlarge)
    return form


def _chords(form: Truncation | Proportional, twfe: Twfe, result: ClassResult, enlarge: float) -> Chords:
    known = {
        0.0: twfe.baseline_distance,
        1.0: twfe.distance_beyond(twfe.baseline_distance, form.baseline.max_distance),
    }
    points: list[CurvePoint | Row] = [*result.curve, *result.rows]
    for point in points:
        if point.value is not None and point.max_distance is not None:
            known[min(point.value + enlarge, 1.0)] = point.max_distance
    shares = sorted(known)
    return Chords(form, shares, [known[share] for share in shares], result.rows)


def open_classes(results: Results) -> dict[str, ClassResult]:
    """Return the classes that follow from every report's statistics, each under its kind's name if that is free."""
    taken = {name for analysis in results.analyses for name in analysis.classes}
    if all(analysis.groups == 1 for analysis in results.analyses):
        return {}
    return {
        kind.name: ClassResult(
            kind=kind.name,
            parameter=kind.open_parameter,
            thresholds=results.thresholds,
            rows=[Row(value=1, status="empty")],  # Nothing was solved, and the page starts at this value.
            breakdown=[],
        )
        for kind in CLASS_KINDS
        if kind.open_parameter and kind.name not in taken
    }


def row_at(rule: Rule, value: float | None, analysis: Analysis, levels: Levels, thresholds: list[float]) -> Row | None:
    """Return the class's row at the reader's value and levels, or None beyond the last value that was solved.

    `value` is None for a class without a parameter. A row that stands in for a smaller value keeps its own.
    """
    if isinstance(rule, OneGroup):
        only = Centre(analysis.baseline.estimate, analysis.baseline.se, 0.0)
        return _centred(value, only, 0.0, Centres(only, only), analysis, levels)
    if isinstance(rule, SolvedRows):
        row = _from_solved_rows(rule, value, analysis, levels)
        if row and value is not None and not rule.feasibility.has_weights(value):
            return row.model_copy(update={"verdicts": None})  # Anything "holds" over a class without weights.
    else:
        assert value is not None
        if isinstance(rule, Chords):
            row = _from_chords(rule, value, analysis, levels)
        else:
            row = _from_closed_form(rule, value, analysis, levels)
    return row and _with_verdicts(row, analysis, levels, thresholds)


def _from_closed_form(form: ClosedForm, value: float, analysis: Analysis, levels: Levels) -> Row:
    enlarged = value + levels.enlarge
    if isinstance(form, VarianceBall) and enlarged < form.smallest * (1 - SAME_VALUE):
        return Row(value=value, status="empty", smallest_feasible=form.smallest - levels.enlarge)
    centres = form.centres(enlarged)
    centre = centres.baseline if levels.center == "baseline" else centres.minimax
    if twfe := analysis.twfe:  # Then the form is a ball, since the others have chords.
        far_side = twfe.distance_beyond(twfe.gls_distance, centres.minimax.max_distance)
        centre = Centre(twfe.estimate, twfe.cells_se, far_side)
    return _centred(value, centre, centres.attained(centre), centres, analysis, levels)


def _from_chords(rule: Chords, value: float, analysis: Analysis, levels: Levels) -> Row:
    for row in rule.reported:
        if row.value == value:
            return _at_levels(row, analysis, levels)
    twfe = analysis.twfe
    assert twfe is not None
    share = value + levels.enlarge
    centre = Centre(twfe.estimate, twfe.cells_se, float(np.interp(share, rule.shares, rule.distances)))
    return _centred(value, centre, twfe.baseline_distance, rule.form.centres(share), analysis, levels)


def _from_solved_rows(rule: SolvedRows, value: float | None, analysis: Analysis, levels: Levels) -> Row | None:
    if value is None:
        return _at_levels(rule.rows[0], analysis, levels)
    if rule.feasibility.is_empty(value):
        return Row(value=value, status="empty", smallest_feasible=rule.feasibility.start)
    for row in sorted(rule.rows, key=lambda row: row.value or 0):
        if (row.value or 0) >= value * (1 - SAME_VALUE):
            return _at_levels(row, analysis, levels)
    return None


def _centred(
    value: float | None, centre: Centre, attained: float, centres: Centres, analysis: Analysis, levels: Levels
) -> Row:
    """`attained` is a distance from `centre` that some weights in the class are known to have."""
    return Row(
        value=value,
        status="ok" if have_met(attained, centre.max_distance) else "bounded",
        estimate=centre.estimate,
        se=centre.se,
        max_distance=centre.max_distance,
        max_distance_lower=attained,
        baseline_max_distance=centres.baseline.max_distance,
        baseline_max_distance_lower=centres.attained(centres.baseline),
        holds_baseline=centres.holds_baseline,
        **_interval_fields(centre, analysis, levels),
    )


def _at_levels(row: Row, analysis: Analysis, levels: Levels) -> Row:
    """A solved row at the reader's levels. Its envelope needs the group estimates, so it cannot follow."""
    kept = row.model_dump(exclude=_ENVELOPE_FIELDS)
    if row.estimate is not None and row.se is not None and row.max_distance is not None:
        kept |= _interval_fields(Centre(row.estimate, row.se, row.max_distance), analysis, levels)
    return Row(**kept)


def _interval_fields(centre: Centre, analysis: Analysis, levels: Levels) -> dict[str, Any]:
    ucb = 0.0
    if analysis.heterogeneity:
        ucb = heterogeneity_bound(analysis.heterogeneity.h, analysis.estimates_compared, levels.beta)
    interval = confidence_interval(centre.estimate, centre.se, ucb * centre.max_distance, levels.alpha, levels.side)
    return {"ci": interval.ends, "bias_ucb": interval.bias}


def _with_verdicts(row: Row, analysis: Analysis, levels: Levels, thresholds: list[float]) -> Row:
    """The headline's interval is taken at the reader's level too."""
    headline = analysis.headline
    interval = confidence_interval(headline.estimate, headline.se, 0.0, levels.alpha, levels.side)
    verdicts = row_verdicts(headline.model_copy(update={"ci": interval.ends}), row, thresholds)
    return row.model_copy(update={"verdicts": verdicts})
