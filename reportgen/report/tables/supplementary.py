"""Supplementary statistics, with the digits that a reader needs to compute from them."""

from __future__ import annotations

from collections.abc import Sequence

from reportgen.prose.rounding import Scale, fixed, significant
from reportgen.prose.text import Text, number, say, user
from reportgen.report.model import Table
from reportgen.report.tables import parts
from reportgen.report.tables.distances import Distances, digits_needed
from reportgen.report.tables.pivot import (
    Entries,
    Statistic,
    Topic,
    as_columns,
    by_event_time,
    event_times_fit_as_columns,
)
from reportgen.report.view import Series, View
from reportgen.results.analysis import Analysis, Gls, Heterogeneity
from reportgen.results.classes import Simplex

Cells = dict[Statistic, Text]
_EXTRA_DECIMALS = 3
_ROUNDING_ERROR = 1e-12
"""A distance below this share of the standard error is zero."""


def supplementary_table(view: View, outcomes: Sequence[Series], name: str) -> Table:
    entries = [_entries(view, outcome.first, outcome.scale) for outcome in outcomes]
    notes = _notes(outcomes)
    if outcomes[0].overall:
        distances = Distances(outcomes)
        for found, outcome in zip(entries, outcomes, strict=True):
            found |= distances.entries(view, outcome.first, outcome.scale)
        notes += [*distances.notes(), distances.class_note(view)]
    columns = [say("Value")]
    if len(outcomes) > 1:
        columns = [parts.own_title(outcome, outcomes) for outcome in outcomes]
    caption = parts.caption("Supplementary statistics", outcomes)
    return Table(name, caption, say("Statistic"), columns, list(as_columns(entries)), notes)


def event_supplementary_table(view: View) -> Table:
    outcomes = view.event_studies
    distances = Distances(outcomes)

    def entries(outcome: Series, analysis: Analysis) -> Entries:
        return _entries(view, analysis, outcome.scale) | distances.entries(view, analysis, outcome.scale)

    notes = [*_notes(outcomes), *distances.notes(), distances.class_note(view)]
    if not event_times_fit_as_columns(view):
        notes = [*_symbol_notes(outcomes), *notes]
    caption = parts.caption("Supplementary statistics by event time", outcomes)
    return by_event_time(view, "event-supplementary", caption, notes, entries)


def _entries(view: View, analysis: Analysis, scale: Scale) -> Entries:
    digits = digits_needed(analysis, scale)
    counts = {_named("Number of groups", "K"): user(analysis.groups)}
    if analysis.observations:
        counts[Statistic(say("Observations"), say("$N$"))] = user(analysis.observations)
    entries = {
        Topic("counts", Text()): counts,
        Topic("baseline", say("Baseline")): {
            _named("Estimate", "τ_w"): scale.value(analysis.baseline.estimate, extra=_EXTRA_DECIMALS),
            _named("Variance", "V_w"): significant(analysis.baseline.se**2, digits),
        },
        Topic("gls", say("Generalized least squares")): _gls(analysis.gls, scale, digits),
    }
    if analysis.heterogeneity:
        entries[Topic("heterogeneity", say("Heterogeneity"))] = _heterogeneity(view, analysis.heterogeneity, digits)
    if simplex := next((result.simplex for result in analysis.classes.values() if result.simplex), None):
        entries[Topic("simplex", say("Whole simplex"))] = _simplex(simplex, scale, digits)
    return entries


def _named(words: str, symbol: str) -> Statistic:
    return Statistic(say(f"{words} ${symbol}$"), say(f"${symbol}$"))


def _gls(gls: Gls, scale: Scale, digits: int) -> Cells:
    distance = gls.baseline_distance
    if distance <= _ROUNDING_ERROR * gls.se:
        distance = 0.0
    return {
        _named("Estimate", "τ_GLS"): scale.value(gls.estimate, extra=_EXTRA_DECIMALS),
        _named("Variance", "V_GLS"): significant(gls.se**2, digits),
        _named("Distance to baseline", "δ"): significant(distance, digits),
    }


def _heterogeneity(view: View, found: Heterogeneity, digits: int) -> Cells:
    low, high = (fixed(end, 2, [0.0]) for end in found.interval)
    return {
        _named("In the estimates", "H"): significant(found.h, digits),
        Statistic(say("{} UCB $η$", view.bound_level)): significant(found.ucb, digits),
        Statistic(say("Median-unbiased")): fixed(found.median, 2, [0.0]),
        Statistic(say("{} interval", view.bound_level)): number(f"[{low}, {high}]"),
    }


def _simplex(simplex: Simplex, scale: Scale, digits: int) -> Cells:
    return {
        _named("Minimax estimate", "τ_S"): scale.value(simplex.estimate, extra=_EXTRA_DECIMALS),
        _named("Variance", "V_S"): significant(simplex.variance, digits),
        _named("Covariance with baseline", "C"): significant(simplex.baseline_covariance, digits),
        _named("Maximum distance", "D_S"): significant(simplex.max_distance, digits),
        _named("Same, from baseline", "D_w"): significant(simplex.baseline_max_distance, digits),
    }


def _has_simplex(outcomes: Sequence[Series]) -> bool:
    return any(result.simplex for result in parts.class_results(outcomes))


def _notes(outcomes: Sequence[Series]) -> list[Text]:
    notes = [
        say(
            "The generalized least squares (GLS) weights have the least variance, and $δ$ is the standard error of "
            "the difference between the baseline and GLS estimates. $H$ is the root of the GLS residual sum of "
            "squares. The upper confidence bound (UCB), median-unbiased estimate and two-sided interval are for the "
            "same measure of the true effects."
        )
    ]
    if _has_simplex(outcomes):
        notes.append(say("The whole simplex is the class of all nonnegative weights."))
    return notes


def _symbol_notes(outcomes: Sequence[Series]) -> list[Text]:
    """For columns that are headed by a symbol alone."""
    counts = say("$K$ counts the cohorts.")
    if any(outcome.first.observations for outcome in outcomes):
        counts = say("$K$ counts the cohorts and $N$ the observations.")
    notes = [counts, say("Each $τ$ is an estimate, and $V$ its variance.")]
    if _has_simplex(outcomes):
        notes.append(
            say(
                "$τ_S$ is the whole simplex’s minimax estimate, $C$ its covariance with the baseline, and $D_S$ and "
                "$D_w$ the maximum distances from its weights and from the baseline’s."
            )
        )
    return notes
