"""Which figures the report has, with their captions and notes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby
from statistics import NormalDist

from reportgen.classes.parameters import PARAMETERS
from reportgen.prose.rounding import as_given
from reportgen.prose.text import Text, join, qualified, say, sentences, user
from reportgen.report.charts import EventChart, Facet, ForestChart, Mark, ParameterChart, Trace
from reportgen.report.model import Figure
from reportgen.report.view import Series, View, ascending_rows, event_time
from reportgen.report.vocabulary import parameter_notes, row_name
from reportgen.results.analysis import Analysis, Estimate
from reportgen.results.classes import ClassResult, Row

_MOST_FACETS = 9
_MOST_ROBUST_TRACES = 3
Titled = tuple[Text, Analysis]


def figures(view: View) -> Iterator[Figure]:
    for outcome in view.event_studies:
        names: Sequence[str | None] = list(outcome.classes) or [None]
        yield from (_event_figure(view, outcome, name) for name in names)
        titled = [(say("Event time {}", as_given(event_time(analysis))), analysis) for analysis in outcome.analyses]
        yield from _class_figures(view, outcome.key, outcome.title, titled, shared_y=True)
    for name, outcomes in groupby(view.cross_sections, lambda outcome: outcome.input):
        titled = [(outcome.split, outcome.analyses[0]) for outcome in outcomes]
        yield from _class_figures(view, view.input_keys[name], view.input_title(name), titled, shared_y=False)
    if view.results.output.groups:
        yield from (
            _forest(view, each, analysis) for each in view.series for analysis in each.analyses if analysis.groups > 1
        )


def _mark(x: float, found: Estimate | Row) -> Mark:
    return Mark(x, found.estimate or 0.0, found.ci)


def _side_note(view: View) -> Text:
    return (
        Text()
        if view.levels.side == "two-sided"
        else say("Intervals are one-sided, and run off the edge of the figure.")
    )


def _event_figure(view: View, outcome: Series, name: str | None) -> Figure:
    analyses, level = outcome.analyses, view.baseline_level
    traces = [Trace(f"Baseline ({level})", "baseline", [_mark(event_time(each), each.baseline) for each in analyses])]
    if compared := [_mark(event_time(each), each.comparison) for each in analyses if each.comparison]:
        traces.insert(
            0, Trace(f"{user(outcome.info.comparison_label or 'Comparison')} ({level})", "comparison", compared)
        )
    notes = [
        say("Markers are estimates and bars are confidence intervals, for each event time separately."),
        _side_note(view),
    ]
    thresholds = view.results.thresholds
    if name is not None:
        (example, first), solved = outcome.classes[name][0], outcome.classes[name]
        order = [
            index
            for index in ascending_rows(first)
            if any(result.rows[index].status != "empty" for _, result in solved)
        ]
        for index in order if len(order) <= _MOST_ROBUST_TRACES else [order[0], order[len(order) // 2], order[-1]]:
            marks = [_mark(event_time(each), result.rows[index]) for each, result in solved if result.rows[index].ci]
            label = join(", ", [say("Robust"), row_name(example, first, index, across=True)])
            traces.append(Trace(f"{label} ({view.robust_level})", "robust", marks))
        notes += [say("Robust intervals are over {}.", view.the_class(name)), parameter_notes([first])]
        if len(order) > _MOST_ROBUST_TRACES:
            notes.append(say("The smallest, middle and largest reported classes are shown."))
        thresholds = view.thresholds(first)
    notes.append(
        say(
            "Dotted lines mark thresholds."
            if len(thresholds) > 1
            else "The dotted line marks the threshold." * len(thresholds)
        )
    )
    stem = "-".join(["event-study", outcome.key, *([] if name is None else [view.class_keys[name]])])
    caption = qualified(say("Baseline and robust intervals by event time"), outcome.title)
    return Figure(stem, caption, [sentences(*notes)], EventChart("Effect", traces, thresholds))


def _class_figures(view: View, key: str, title: Text, titled: list[Titled], *, shared_y: bool) -> Iterator[Figure]:
    for name, example in view.classes.items():
        solved = [(text, each, each.classes[name]) for text, each in titled if name in each.classes]
        solved = [item for item in solved if item[2].curve or any(row.ci for row in item[2].rows)]
        for start in range(0, len(solved) if example.parameter else 0, _MOST_FACETS):
            page, axis = solved[start : start + _MOST_FACETS], PARAMETERS[example.parameter or "r"].axis
            stem = f"{key}-{view.class_keys[name]}" + (f"-{start // _MOST_FACETS + 1}" if start else "")
            facets = [_interval_facet(view, str(text), each, result) for text, each, result in page]
            labels = f"Robust ({view.robust_level})", f"Baseline ({view.baseline_level})"
            detail = join(", ", [title, say("continued" if start else "")])
            caption = qualified(say("Robust intervals over {}", view.the_class(name)), detail)
            chart = ParameterChart(axis, "Effect", *labels, facets, shared_y)
            yield Figure(f"intervals-{stem}", caption, [_interval_notes(view, example, facets)], chart)
            if example.parameter == "gap":
                facets = [_distance_facet(str(text), result) for text, _, result in page]
                chart = ParameterChart(
                    axis, "Maximum distance", "From the center", "From the baseline", facets, shared_y
                )
                note = say(
                    "The maximum distance is the largest standard error of the difference between an estimate and one "
                    "with other weights in the class. Points are proven upper bounds at the reported values."
                )
                caption = qualified(say("Maximum distances in {}", view.the_class(name)), detail)
                yield Figure(f"distances-{stem}", caption, [sentences(note, parameter_notes([example]))], chart)


def _interval_facet(view: View, title: str, analysis: Analysis, result: ClassResult) -> Facet:
    rows = [_mark(row.value or 0.0, row) for row in result.rows if row.ci]
    found = [value for value in result.breakdown if value.value is not None]
    curve = [Mark(point.value, point.estimate, point.ci) for point in result.curve]
    if curve:
        curve += [*rows, *(Mark(value.value or 0.0, value.estimate or 0.0, value.ci) for value in found)]
    breakdowns = [Mark(value.value or 0.0, value.threshold) for value in found]
    return Facet(
        title,
        rows,
        sorted(curve, key=lambda mark: mark.x),
        _mark(0, analysis.baseline),
        view.thresholds(result),
        breakdowns,
    )


def _distance_facet(title: str, result: ClassResult) -> Facet:
    rows = sorted((row for row in result.rows if row.ci), key=lambda row: row.value or 0.0)
    from_center = [Mark(row.value or 0.0, row.max_distance or 0.0) for row in rows]
    return Facet(title, from_center, [Mark(row.value or 0.0, row.baseline_max_distance or 0.0) for row in rows])


def _interval_notes(view: View, result: ClassResult, facets: list[Facet]) -> Text:
    notes = [
        "Markers and bars are the robust estimates and intervals at the reported values.",
        "Solid lines trace the robust interval between them." * any(facet.curve for facet in facets),
        "The dashed line and gray band are the baseline estimate and interval.",
        "Dotted lines mark thresholds." * any(facet.thresholds for facet in facets),
        "Diamonds mark breakdown values." * any(facet.breakdowns for facet in facets),
    ]
    return sentences(*map(say, notes), parameter_notes([result]), _side_note(view))


def _forest(view: View, outcome: Series, analysis: Analysis) -> Figure:
    detail, z = analysis.group_detail, NormalDist().inv_cdf(1 - view.levels.alpha / 2)
    pairs = zip(detail.estimates, detail.se, strict=True) if detail else ()
    marks = [Mark(0, estimate, (estimate - z * se, estimate + z * se)) for estimate, se in pairs]
    time = event_time(analysis) if outcome.is_event_study else None
    title = join(", ", [outcome.title, Text() if time is None else say("event time {}", as_given(time))])
    note = say(
        "Markers are the group estimates, with two-sided {} intervals. The dashed line and gray band are the baseline "
        "estimate and interval.",
        view.baseline_level,
    )
    stem = f"forest-{outcome.key}" + ("" if time is None else f"-e{time:g}".replace(".", "p"))
    chart = ForestChart("Effect", detail.names if detail else [], marks, _mark(0, analysis.baseline))
    return Figure(stem, qualified(say("Group estimates"), title), [note], chart)
