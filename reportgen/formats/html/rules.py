"""How the page finds a class's interval at any value. templates/html/rules.js carries each rule out.

A closed form is used only if it gives what the kind's own `for_reader` gives. Any other class gets the next larger
value that was solved, which is valid wherever the class has weights, so a new kind needs nothing here.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass, field, replace
from typing import Literal

from reportgen.classes.base import Centres
from reportgen.classes.registry import CLASS_KINDS
from reportgen.inference.robust import Centre, in_truncated_simplex, in_variance_ball
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult, Feasibility, Row, have_met, is_slight

_TRIAL_VALUES = (0.013, 0.37, 0.97, 1.0, 1.61, 43.0)


@dataclass(frozen=True)
class VarianceBall:
    baseline: Centre
    gls: Centre
    separation: float
    name: str = field(default="varianceBall", init=False)

    def centres(self, r: float) -> tuple[Centre, Centre] | None:
        """Return the minimax and baseline centres at this r, or None if the class is empty."""
        return in_variance_ball(r, self.baseline, self.gls, self.separation)


@dataclass(frozen=True)
class Truncation:
    baseline: Centre
    simplex: Centre
    covariance: float
    name: str = field(default="truncation", init=False)

    def centres(self, epsilon: float) -> tuple[Centre, Centre]:
        """Return the minimax and baseline centres at this ε."""
        return in_truncated_simplex(min(epsilon, 1.0), self.baseline, self.simplex, self.covariance)


@dataclass(frozen=True)
class Proportional:
    baseline: Centre
    """With its maximum distance at a value of 1."""
    status: Literal["exact", "tight", "conservative"]
    """Whether that distance is exact, a bound too close to point out, or a looser one."""
    name: str = field(default="proportional", init=False)

    def centres(self, change: float) -> tuple[Centre, Centre]:
        """Return the baseline, which is also the minimax centre, with its distance at this δ."""
        centre = replace(self.baseline, max_distance=min(change, 1.0) * self.baseline.max_distance)
        return centre, centre


@dataclass(frozen=True)
class Chords:
    """Around TWFE: straight lines between known maximum distances, which bound those in between."""

    shares: list[float]
    distances: list[float]
    exact_shares: list[float]
    unit_reach: float
    """The maximum distance from the baseline at a share of 1."""
    name: str = field(default="chords", init=False)


@dataclass(frozen=True)
class StoredRow:
    value: float | None
    centre: Centre
    bounded: bool
    reach: float
    """A maximum distance that is zero if the class holds only the baseline, or one other point."""
    leaves_out_baseline: bool


@dataclass(frozen=True)
class StoredEmptyRow:
    value: float | None
    smallest: float | None


@dataclass(frozen=True)
class ReportedRows:
    rows: list[StoredRow | StoredEmptyRow]
    """The report's rows, and then the points of its curve."""
    feasibility: Feasibility
    name: str = field(default="reportedRows", init=False)


@dataclass(frozen=True)
class Conventional:
    """The baseline's own interval, which is that of every class when there is one group."""

    name: str = field(default="conventional", init=False)


ClosedForm = VarianceBall | Truncation | Proportional
Rule = ClosedForm | Chords | ReportedRows | Conventional


def rule_for(analysis: Analysis, result: ClassResult, enlarge: float = 0.0) -> Rule:
    """Choose how the page finds this class's interval at any value."""
    if chords := _chords(analysis, result, enlarge):
        return chords
    if result.parameter is not None:
        for closed_form in _closed_forms(analysis, result):
            if all(_agrees(closed_form, analysis, result, value) for value in _TRIAL_VALUES):
                return closed_form
    return ReportedRows([*map(_row, result.rows), *_curve_rows(result)], result.feasibility(enlarge))


def _chords(analysis: Analysis, result: ClassResult, enlarge: float) -> Chords | None:
    kind = CLASS_KINDS[result.kind]
    known = kind.known_distances_from_twfe(analysis, result, enlarge)
    whole = kind.for_reader(analysis, result, 1.0)
    if not known or not isinstance(whole, Centres):
        return None
    exact = [min(row.value + enlarge, 1.0) for row in result.rows if row.status == "ok" and row.value is not None]
    return Chords(list(known), list(known.values()), [0.0, *exact], whole.baseline.max_distance)


def _closed_forms(analysis: Analysis, result: ClassResult) -> list[ClosedForm]:
    """Those for which the results hold the statistics."""
    estimate = analysis.baseline.estimate
    se = analysis.baseline.se
    gls = Centre(analysis.gls.estimate, analysis.gls.se, 0.0)
    forms: list[ClosedForm] = [VarianceBall(Centre(estimate, se, 0.0), gls, analysis.gls.baseline_distance)]
    if analysis.twfe:
        return forms
    if simplex := result.simplex:
        baseline = Centre(estimate, se, simplex.baseline_max_distance)
        whole = Centre(simplex.estimate, math.sqrt(simplex.variance), simplex.max_distance)
        forms.append(Truncation(baseline, whole, simplex.baseline_covariance))
    if unit := result.unit_distance:
        forms.append(_proportional(Centre(estimate, se, unit.upper), unit.lower))
    return forms


def _proportional(baseline: Centre, lower: float) -> Proportional:
    if have_met(lower, baseline.max_distance):
        return Proportional(baseline, "exact")
    if is_slight(lower, baseline.max_distance):
        return Proportional(baseline, "tight")
    return Proportional(baseline, "conservative")


def _agrees(closed_form: ClosedForm, analysis: Analysis, result: ClassResult, value: float) -> bool:
    declared = CLASS_KINDS[result.kind].for_reader(analysis, result, value)
    centres = closed_form.centres(value)
    if declared is None:
        return False
    if not isinstance(declared, Centres):
        return centres is None
    if centres is None:
        return False
    minimax, baseline = centres
    return _same(minimax, declared.minimax) and _same(baseline, declared.baseline)


def _same(first: Centre, second: Centre) -> bool:
    return all(map(math.isclose, astuple(first), astuple(second)))


def _row(row: Row) -> StoredRow | StoredEmptyRow:
    if row.estimate is None or row.se is None or row.max_distance is None:
        return StoredEmptyRow(row.value, row.smallest_feasible)
    centre = Centre(row.estimate, row.se, row.max_distance)
    reach = row.baseline_max_distance or 0.0
    return StoredRow(row.value, centre, row.status == "bounded", reach, row.holds_baseline is False)


def _curve_rows(result: ClassResult) -> Iterator[StoredRow]:
    for point in result.curve:
        if point.se is not None and point.max_distance is not None:
            centre = Centre(point.estimate, point.se, point.max_distance)
            yield StoredRow(point.value, centre, False, point.max_distance, point.holds_baseline is False)
