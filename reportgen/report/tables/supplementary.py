"""Supplementary statistics and maximum distances, with the digits that a reader needs to compute from them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.report.model import Line, Table
from reportgen.report.notes import BOUNDED, DASH, mark_note, marked
from reportgen.report.parameters import row_name
from reportgen.report.prose.rounding import Scale, fixed, significant
from reportgen.report.prose.text import Text, join, number, say, sentences, user
from reportgen.report.rows import is_solved, solved
from reportgen.report.scales import logarithms_note
from reportgen.report.tables import parts
from reportgen.report.tables.estimates import row_topic
from reportgen.report.tables.parts import (
    Entries,
    Statistic,
    Topic,
    as_columns,
    by_event_time,
    event_times_fit_as_columns,
    symbolised,
)
from reportgen.report.view import Series, View
from reportgen.report.vocabulary import parameter_notes
from reportgen.results.analysis import Analysis, Gls, Heterogeneity, Twfe
from reportgen.results.classes import Row, Simplex

StatisticCells = dict[Statistic, Text]
_ROUNDING_ERROR = 1e-12
"""A distance below this share of the standard error is zero."""


def supplementary_table(view: View, outcomes: Sequence[Series], name: str) -> Table:
    """Tabulate the statistics behind the intervals of single analyses."""
    words = view.words.tables
    entries = [_entries(view, outcome.first, outcome.scale) for outcome in outcomes]
    notes = [logarithms_note(view, outcomes), *_notes(view, outcomes)]
    if outcomes[0].overall:
        distances = DistanceColumns(view, outcomes)
        for found, outcome in zip(entries, outcomes, strict=True):
            found |= distances.entries(outcome.first, outcome.scale)
        notes += [*distances.notes(), distances.class_note()]
    columns = [words.value()]
    if len(outcomes) > 1:
        columns = [parts.own_title(view, each, outcomes, in_logs=True) for each in outcomes]
    caption = parts.caption(view, words.supplementary_caption(), outcomes)
    return Table(name, caption, words.statistic(), columns, list(as_columns(entries)), notes)


def event_supplementary_table(view: View) -> Table:
    """Tabulate the statistics behind the intervals, by event time."""
    outcomes = view.event_studies
    distances = DistanceColumns(view, outcomes)

    def entries(outcome: Series, analysis: Analysis) -> Entries:
        return _entries(view, analysis, outcome.scale) | distances.entries(analysis, outcome.scale)

    notes = [*_notes(view, outcomes), *distances.notes(), distances.class_note()]
    if not event_times_fit_as_columns(view):
        notes = [*_symbol_notes(view, outcomes), *notes]
    caption = parts.caption(view, view.words.tables.event_supplementary_caption(), outcomes)
    return by_event_time(view, "event-supplementary", caption, notes, entries)


def _entries(view: View, analysis: Analysis, scale: Scale) -> Entries:
    digits = digits_needed(analysis, scale)
    words = view.words.tables
    counts = {symbolised(words.number_of(view.words.names.groups()), "K"): user(analysis.groups)}
    if analysis.observations:
        counts[Statistic(words.observations(), say("$N$"))] = user(analysis.observations)
    estimate = words.estimate_to_compute_from(bool(scale.ratios))
    baseline = {
        symbolised(estimate, "τ_w"): scale.to_compute_from(analysis.baseline.estimate),
        symbolised(words.variance(), "V_w"): significant(analysis.baseline.se**2, digits),
    }
    if analysis.baseline.between_variance is not None:
        baseline[Statistic(words.between_variance())] = significant(analysis.baseline.between_variance, digits)
    entries = {
        Topic("counts", Text()): counts,
        Topic("baseline", words.baseline()): baseline,
        Topic("gls", words.gls()): _gls(view, analysis.gls, scale, digits),
    }
    if analysis.twfe:
        entries[Topic("twfe", words.twfe())] = _twfe(view, analysis.twfe, scale, digits)
    if analysis.heterogeneity:
        entries[Topic("heterogeneity", words.heterogeneity())] = _heterogeneity(view, analysis.heterogeneity, digits)
    simplex = next((result.simplex for result in analysis.classes.values() if result.simplex), None)
    if simplex and not analysis.twfe:
        entries[Topic("simplex", words.whole_simplex())] = _simplex(view, simplex, scale, digits)
    return entries


def _gls(view: View, gls: Gls, scale: Scale, digits: int) -> StatisticCells:
    words = view.words.tables
    distance = gls.baseline_distance
    if distance <= _ROUNDING_ERROR * gls.se:
        distance = 0.0
    return {
        symbolised(words.estimate_to_compute_from(bool(scale.ratios)), "τ_GLS"): scale.to_compute_from(gls.estimate),
        symbolised(words.variance(), "V_GLS"): significant(gls.se**2, digits),
        symbolised(words.distance_to_baseline(), "d"): significant(distance, digits),
    }


def _twfe(view: View, twfe: Twfe, scale: Scale, digits: int) -> StatisticCells:
    words = view.words.tables
    return {
        symbolised(words.estimate(), "τ_T"): scale.to_compute_from(twfe.estimate),
        symbolised(words.variance(), "V_T"): significant(twfe.cells_se**2, digits),
        symbolised(words.distance_to_baseline(), "d_T"): significant(twfe.baseline_distance, digits),
        symbolised(words.distance_to_gls(), "d_G"): significant(twfe.gls_distance, digits),
    }


def _heterogeneity(view: View, found: Heterogeneity, digits: int) -> StatisticCells:
    words = view.words.tables
    low, high = (fixed(end, 2, [0.0]) for end in found.interval)
    return {
        symbolised(words.in_the_estimates(), "H"): significant(found.h, digits),
        Statistic(sentences(view.bound_level, words.ucb(), say("$η$"))): significant(found.ucb, digits),
        Statistic(words.median_unbiased()): fixed(found.median, 2, [0.0]),
        Statistic(words.interval(view.bound_level)): number(f"[{low}, {high}]"),
    }


def _simplex(view: View, simplex: Simplex, scale: Scale, digits: int) -> StatisticCells:
    words = view.words.tables
    return {
        symbolised(words.minimax_estimate(bool(scale.ratios)), "τ_S"): scale.to_compute_from(simplex.estimate),
        symbolised(words.variance(), "V_S"): significant(simplex.variance, digits),
        symbolised(words.covariance_with_baseline(), "C"): significant(simplex.baseline_covariance, digits),
        symbolised(words.maximum_distance(), "D_S"): significant(simplex.max_distance, digits),
        symbolised(words.maximum_distance_from_baseline(), "D_w"): significant(simplex.baseline_max_distance, digits),
    }


def _has_simplex(outcomes: Sequence[Series]) -> bool:
    return not outcomes[0].first.twfe and any(result.simplex for result in parts.class_results(outcomes))


def _notes(view: View, outcomes: Sequence[Series]) -> Iterator[Text]:
    yield view.words.tables.gls_note()
    if outcomes[0].first.twfe:
        yield view.words.tables.twfe_note()
    if _has_simplex(outcomes):
        yield view.words.tables.simplex_note()


def _symbol_notes(view: View, outcomes: Sequence[Series]) -> Iterator[Text]:
    """For columns that are headed by a symbol alone."""
    yield view.words.tables.counts_note(any(outcome.first.observations for outcome in outcomes))
    yield view.words.tables.symbols_note()
    if _has_simplex(outcomes):
        yield view.words.tables.simplex_symbols_note()


def digits_needed(analysis: Analysis, scale: Scale) -> int:
    """Return the digits that keep an interval worked out from the statistics right in its last place."""
    biases = [row.bias_ucb for row in solved(*analysis.classes.values())]
    return scale.digits_to_compute(max([analysis.baseline.se, *biases]))


class DistanceColumns:
    """Those of some outcomes. Lower bounds are shown only if some differ from the upper."""

    def __init__(self, view: View, outcomes: Sequence[Series]) -> None:
        words = view.words.tables
        self._view = view
        self._results = parts.class_results(outcomes)
        self._some_are_open = any(
            row.status == "bounded" or row.baseline_distance_is_open for row in solved(*self._results)
        )
        self.statistics = [Statistic(head(), head(short=True)) for head in (words.from_center, words.from_baseline)]
        if self._some_are_open:
            self.statistics += [Statistic(words.center_lower_bound()), Statistic(words.baseline_lower_bound())]

    def cells(self, row: Row, digits: int) -> tuple[Text, ...]:
        """Print a row's maximum distances."""
        if not is_solved(row):
            return tuple(DASH for _ in self.statistics)
        cells = [
            marked(significant(row.max_distance, digits), BOUNDED, row.status == "bounded"),
            marked(significant(row.baseline_max_distance, digits), BOUNDED, row.baseline_distance_is_open),
        ]
        if self._some_are_open:
            lower_bounds = row.max_distance_lower, row.baseline_max_distance_lower
            cells += [DASH if lower is None else significant(lower, digits) for lower in lower_bounds]
        return tuple(cells)

    def entries(self, analysis: Analysis, scale: Scale) -> Entries:
        """Print the maximum distances of every class in an analysis."""
        view = self._view
        digits = digits_needed(analysis, scale)
        found = {}
        for name, result in analysis.classes.items():
            for row in result.rows:
                of_row = row_topic(view, analysis, name, row)
                title = view.words.tables.maximum_distance()
                if not view.has_one_class_row:
                    title = join(": ", [title, of_row.title])
                found[Topic(of_row.key, title)] = dict(zip(self.statistics, self.cells(row, digits), strict=True))
        return found

    def class_note(self) -> Text:
        """Name the class, where `entries` does not."""
        view = self._view
        if not self._results or not view.has_one_class_row:
            return Text()
        [name] = view.classes
        analysis = next(analysis for analysis in view.results.analyses if analysis.classes)
        result = analysis.classes[name]
        size = row_name(view, analysis, result, result.rows[0], across=True)
        return view.words.tables.distances_class_note(view.named_classes[name], size)

    def notes(self) -> Iterator[Text]:
        """Yield the notes that explain the distances."""
        if not self._results:
            return
        words = self._view.words.tables
        yield words.distance_note()
        yield from parameter_notes(self._view, self._results)
        if not all(is_solved(row) for result in self._results for row in result.rows):
            yield words.dash_note()
        if self._some_are_open:
            yield mark_note(BOUNDED, words.distances_bounded_mark())


def distances_table(view: View) -> Table:
    """Tabulate the maximum distances of cross-sections.

    Overall effects and event times have theirs among their supplementary statistics.
    """
    words = view.words.tables
    outcomes = view.cross_sections
    distances = DistanceColumns(view, outcomes)

    def lines(outcome: Series) -> Iterator[Line]:
        analysis = outcome.first
        digits = digits_needed(analysis, outcome.scale)
        for name, result in analysis.classes.items():
            yield parts.heading(view.class_name(name))
            for row in result.rows:
                stub = row_name(view, analysis, result, row) or words.whole_class()
                yield Line(stub, distances.cells(row, digits), "indented")

    caption = parts.caption(view, words.distances_caption(), outcomes)
    columns = [statistic.name for statistic in distances.statistics]
    notes = [logarithms_note(view, outcomes), *distances.notes()]
    return Table(
        "distances", caption, words.class_head(), columns, parts.in_panels(view, outcomes, lines, in_logs=True), notes
    )
