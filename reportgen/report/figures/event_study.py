"""Baseline and robust intervals over event time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from reportgen.inputs.cells import MOST_LEADS
from reportgen.report.charts import EventChart, Trace
from reportgen.report.figures.parts import arrow_note, effect_label, envelope_marks, mark
from reportgen.report.model import Figure
from reportgen.report.parameters import row_name
from reportgen.report.prose.text import Text, join, qualified
from reportgen.report.rows import SolvedRow, is_solved, place_of, value_of
from reportgen.report.view import Series, View, event_time
from reportgen.report.vocabulary import comparison_name, parameter_notes

_MOST_ROBUST_TRACES = 3
_MOST_BARS = 48
"""More than these would overlap."""


def event_figures(view: View, outcome: Series) -> Iterator[Figure]:
    """Yield a figure for each class, or one of the baseline alone."""
    if not outcome.classes:
        yield _figure(view, outcome, f"event-study-{outcome.key}", [], None, view.results.thresholds, [])
    for name in outcome.classes:
        yield _class_figure(view, outcome, name)


def _class_figure(view: View, outcome: Series, name: str) -> Figure:
    example, first = outcome.classes[name][0]
    words = view.words.figures
    ascending = [place_of(row, first) for row in sorted(first.rows, key=value_of)]
    indices = [index for index in ascending if _solved(outcome, name, index)]
    notes = [words.class_note(view.named_classes[name]), *parameter_notes(view, [first])]
    if view.centers_on_twfe:
        notes.insert(1, words.twfe_note())
    if len(indices) > _MOST_ROBUST_TRACES:
        indices = [indices[0], indices[len(indices) // 2], indices[-1]]
        notes.append(words.three_classes_note())

    robust = []
    envelope = None
    for index in indices:
        rows = _solved(outcome, name, index)
        label = words.robust(row_name(view, example, first, first.rows[index], across=True))
        robust.append(Trace(str(label), "robust", [mark(time, rows[time]) for time in rows]))
        if marks := [each for time in rows for each in envelope_marks(time, rows[time])]:
            envelope = Trace(str(words.envelope()), "robust", marks)
    if envelope and len(robust) > 1:
        notes.append(words.largest_envelope_note())
    if envelope:
        notes.append(view.words.classes.envelope_promise())
    stem = f"event-study-{outcome.key}-{view.class_keys[name]}"
    figure = _figure(view, outcome, stem, robust, envelope, view.thresholds(first), notes)
    if len(view.classes) == 1:
        return figure
    detail = join(", ", [outcome.title, view.class_name(name)])
    return replace(figure, caption=qualified(words.event_study_caption(), detail))


def _solved(outcome: Series, name: str, index: int) -> dict[float, SolvedRow]:
    """By event time."""
    rows = {event_time(analysis): result.rows[index] for analysis, result in outcome.classes[name]}
    return {time: row for time, row in rows.items() if is_solved(row)}


def _conventional(view: View, outcome: Series, *, as_bands: bool) -> Iterator[Trace]:
    leads = outcome.analyses[0].leads
    compared = [mark(lead.event_time, lead.comparison) for lead in leads if lead.comparison]
    compared += [mark(event_time(each), each.comparison) for each in outcome.analyses if each.comparison]
    marks = [mark(lead.event_time, lead.baseline) for lead in leads]
    marks += [mark(event_time(each), each.baseline) for each in outcome.analyses]
    label = str(comparison_name(view, outcome))
    if view.centers_on_twfe:  # The headline has the prominent place, and the only band.
        label, compared, marks = str(view.words.figures.baseline()), marks, compared
    if compared:
        if not as_bands:
            label = f"{label} ({view.baseline_level})"
        yield Trace(label, "comparison", compared)
    yield Trace(f"{view.words.figures.headline()} ({view.baseline_level})", "baseline", marks)


def _figure(
    view: View,
    outcome: Series,
    name: str,
    robust: list[Trace],
    envelope: Trace | None,
    thresholds: list[float],
    class_notes: Sequence[Text],
) -> Figure:
    words = view.words.figures
    has_comparison = any(analysis.comparison for analysis in outcome.analyses)
    bars_at_each_time = 1 + sum([has_comparison, len(robust), envelope is not None])
    leads = outcome.analyses[0].leads
    as_bands = (len(leads) + len(outcome.analyses)) * bars_at_each_time > _MOST_BARS
    traces = [*_conventional(view, outcome, as_bands=as_bands), *robust]
    notes = [words.bars_note()]
    if as_bands:
        notes = list(_band_notes(view, outcome, has_robust=bool(robust), has_comparison=has_comparison))
    notes += _lead_notes(view, outcome)
    reference = reference_period(outcome)
    if reference is not None:
        notes.append(words.reference_note(reference))
    chart = EventChart(effect_label(view, [outcome.subject]), traces, thresholds, as_bands, envelope, reference)
    notes += [arrow_note(view, chart.extent()), words.side_note(), *class_notes, words.thresholds_note(len(thresholds))]
    return Figure(name, qualified(words.event_study_caption(), outcome.title), notes, chart)


def _lead_notes(view: View, outcome: Series) -> Iterator[Text]:
    """Say what the estimates before treatment mean, and which are missing."""
    words = view.words.figures
    leads, omitted = outcome.first.leads, outcome.first.omitted_leads
    onset = -outcome.info.anticipation
    shows_anticipation = any(onset <= time < 0 for time in _shown_times(outcome))
    if shows_anticipation:
        yield words.anticipation_note(onset)
    if leads:
        yield words.leads_note(not shows_anticipation)
    if omitted:
        yield words.omitted_leads_note(omitted, bool(view.centers_on_twfe and outcome.info.window))
    if len(leads) + len(omitted) == MOST_LEADS:
        yield words.earlier_leads_note(min(*_shown_times(outcome), *omitted))


def _shown_times(outcome: Series) -> list[float]:
    return [*(lead.event_time for lead in outcome.first.leads), *map(event_time, outcome.analyses)]


def reference_period(outcome: Series) -> float | None:
    """Return the event time that every effect is measured from, or None if there is none or results do not tell."""
    info, first = outcome.info, outcome.first
    times = sorted([*first.omitted_leads, *_shown_times(outcome)])
    # An export may have an estimate at −1 that results leave out.
    if not info.panel_samples:
        return None
    # Against units not yet treated, an estimator without leads may use every earlier period.
    if info.control != "never_treated" and times[0] >= 0:
        return None
    step = min((later - earlier for earlier, later in pairwise(times)), default=None)
    # Without leads, the spec may have chosen every other event time.
    if step is None or (step != 1 and not first.leads):
        return None
    if any((time - times[0]) % step for time in times):
        return None
    reference = times[0] + step * (math.ceil((-info.anticipation - times[0]) / step) - 1)
    return None if reference in times else reference


def _band_notes(view: View, outcome: Series, *, has_robust: bool, has_comparison: bool) -> Iterator[Text]:
    yield view.words.figures.band_note()
    if has_robust:
        yield view.words.figures.lines_note()
    if has_comparison:
        yield view.words.figures.triangles_note(comparison_name(view, outcome))
    yield view.words.tables.each_event_time_note()
