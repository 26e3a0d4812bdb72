"""The report's results, and how each stands over one class against one threshold."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property

from reportgen.report.parameters import is_below_one
from reportgen.report.prose.text import Text, capitalised, join
from reportgen.report.rows import SolvedRow, excluded_up_to, is_never_reached, is_reached, is_unproven, solved, value_of
from reportgen.report.scales import Threshold, threshold_for
from reportgen.report.series import Series, event_time
from reportgen.report.view import View
from reportgen.results.analysis import Analysis
from reportgen.results.classes import BreakdownValue, ClassResult, Verdict
from reportgen.results.verdicts import Position, position, verdict, verdict_below

_NO_DISTANCE = 1e-7
"""A maximum distance below this share of the standard error is rounding."""

_NOTICEABLY = 1.05


@dataclass(frozen=True)
class Claim:
    """What an estimate's own interval shows."""

    side: Position
    threshold: Threshold


@dataclass(frozen=True)
class Result:
    """One estimate that an author defends."""

    series: Series
    analysis: Analysis

    def side_of(self, threshold: float) -> Position:
        """Say where the headline's own interval lies against a threshold."""
        return position(self.analysis.headline.ci, self.analysis.headline.se, threshold)

    def claim(self, threshold: float) -> Claim:
        """Return the same with the threshold as a sentence prints it."""
        return Claim(self.side_of(threshold), threshold_for(threshold, [self.series]))


def result_name(view: View, result: Result) -> Text:
    """Return what tells a result from every other of the report."""
    if result.series.is_event_study:
        return join(", ", [result.series.title, view.words.names.event_time(event_time(result.analysis))])
    return result.series.title


def effects(series: Series) -> list[Result]:
    """Return a series' results. Leads are placebo checks, and count only where there is nothing else."""
    analyses = series.analyses
    if series.is_event_study:
        analyses = [analysis for analysis in analyses if event_time(analysis) >= 0] or analyses
    return [Result(series, analysis) for analysis in analyses]


def headline_series(view: View) -> list[Series]:
    """Return the series that the summary covers. An overall effect stands for its event times."""
    with_overall = {series.subject for series in view.overall_series}
    return [series for series in view.series if series.overall or series.subject not in with_overall]


def ordered_thresholds(thresholds: list[float]) -> list[float]:
    """Put zero first, since that is what a headline is about."""
    return sorted(thresholds, key=lambda threshold: threshold != 0)


def verdict_of(analysis: Analysis, row: SolvedRow, threshold: float) -> Verdict:
    """Return one row's verdict against a threshold."""
    return verdict(analysis.headline, position(row.ci, row.se, threshold), threshold)


def holds_only_baseline(analysis: Analysis, row: SolvedRow) -> bool:
    """Say whether the class has no other weights at this value, and so shows no robustness."""
    return row.baseline_max_distance <= _NO_DISTANCE * analysis.baseline.se


def verdict_cell(view: View, analysis: Analysis, row: SolvedRow, threshold: float) -> Text:
    """Print a row's verdict for a table."""
    found = verdict_of(analysis, row, threshold)
    if found == "holds" and holds_only_baseline(analysis, row):
        return view.words.verdict.word("baseline_only")
    return view.words.verdict.word(found)


@dataclass(frozen=True)
class Standing:
    """How one result stands over one class, against one threshold."""

    result: Result
    class_name: str
    threshold: float

    @property
    def of_class(self) -> ClassResult:
        """Return the class's rows and breakdown values for this result."""
        return self.result.analysis.classes[self.class_name]

    @cached_property
    def rows(self) -> list[SolvedRow]:
        """Return the rows that have weights, from the smallest value up."""
        return solved(self.of_class)

    @property
    def verdict(self) -> Verdict | None:
        """Return the verdict at the largest reported value, or None if the class is empty there."""
        if not self.rows:
            return None
        return verdict_of(self.result.analysis, self.rows[-1], self.threshold)

    def rows_with(self, wanted: Verdict) -> list[SolvedRow]:
        """Return the rows that have this verdict, from the smallest value up."""
        return [row for row in self.rows if verdict_of(self.result.analysis, row, self.threshold) == wanted]

    @property
    def quoted_row(self) -> SolvedRow:
        """Return the largest row that reverses the conclusion, or else the largest of all."""
        return (self.rows_with("reverses") or self.rows)[-1]

    @cached_property
    def breakdown(self) -> BreakdownValue | None:
        """Return the breakdown value, or None if none was sought."""
        return next((found for found in self.of_class.breakdown if found.threshold == self.threshold), None)

    @cached_property
    def below(self) -> Verdict | None:
        """Return the verdict below the breakdown value."""
        if self.breakdown is None:
            return None
        return verdict_below(self.result.analysis.headline, self.of_class, self.breakdown)

    @property
    def shows_nothing(self) -> bool:
        """Say whether the class holds only the baseline, however large it is made."""
        if not self.rows or not holds_only_baseline(self.result.analysis, self.rows[-1]):
            return False
        # At r = 1 or a parameter of 0 the class may be one point, and still grow.
        can_grow = self.of_class.parameter == "r" or value_of(self.rows[-1]) == 0
        return self.breakdown is None or (is_never_reached(self.breakdown) and not can_grow)

    def defended_up_to(self, enlarge: float) -> float | None:
        """Return the largest value at which the conclusion is shown to hold: infinite if it never fails."""
        values = [value_of(row) for row in self.rows_with("holds")]
        found = self.breakdown
        if found is not None and self.below == "holds":
            if is_unproven(found):
                values += filter(None, [excluded_up_to(found)])
            elif is_reached(found):
                values.append(found.value)
            else:
                values.append(math.inf)
        if self.verdict != "holds":
            # A class that leaves the baseline out, or holds nothing else, is no support for it.
            values = [value for value in values if value > 0]
            if self.of_class.parameter == "r":
                values = [value for value in values if not is_below_one(value + enlarge)]
        return max(values, default=None)


def standings(view: View, result: Result) -> list[Standing]:
    """Return a result's standing over each class in the spec's order, against each threshold."""
    return [
        Standing(result, name, threshold)
        for name, of_class in result.analysis.classes.items()
        for threshold in ordered_thresholds(view.thresholds(of_class))
    ]


def row_title(view: View, result: Result) -> Text:
    """Name a result in a table, saying what is reweighted only where the same estimate has several rows."""
    series = result.series
    if series.overall and sum(other.subject == series.subject for other in view.overall_series) == 1:
        return _as_a_heading(series.subject.title or view.words.tables.overall_effect())
    return _as_a_heading(result_name(view, result) or view.words.tables.unnamed_result(series.is_ratio))


def _as_a_heading(text: Text) -> Text:
    """A user's phrase, such as 'test scores', gets a capital too. A column's name or 'pH level' does not."""
    first, *rest = text.spans
    if re.match(r"[a-z]{2,} ", first.text):
        return Text((replace(first, text=first.text[0].upper() + first.text[1:]), *rest))
    return capitalised(text)


def is_wider_than_printed(result: Result) -> bool:
    """Say whether the intervals rest on a noticeably larger standard error than the author's paper has."""
    analysis = result.analysis
    if analysis.twfe:
        return analysis.twfe.cells_se > _NOTICEABLY * analysis.twfe.se
    return analysis.baseline.se > _NOTICEABLY * (analysis.baseline.own_se or analysis.baseline.se)
