"""A few lines for the terminal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.report.prose.rounding import Scale, as_given
from reportgen.report.prose.text import Span, Text, join, say, sentences, user
from reportgen.report.rows import SolvedRow, is_solved, value_of
from reportgen.report.standing import headline_series
from reportgen.report.verdict import in_two_sentences, wide_intervals
from reportgen.report.view import Series, View, event_time
from reportgen.results.analysis import Analysis, Estimate
from reportgen.results.classes import ClassResult, Row
from reportgen.results.model import Results
from reportgen.results.verdicts import class_thresholds

_MOST_VERDICTS = 12
_ASCII = str.maketrans({"−": "-", "∞": "inf", "×": "e"} | dict(zip("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789", strict=True)))


def run_summary(results: Results) -> list[str]:
    """Return the verdict on each of the report's first results, and why any interval is very wide."""
    view = View(results)
    covered = headline_series(view)
    lines = [_plain(in_two_sentences(view, series)) for series in covered[:_MOST_VERDICTS]]
    if len(covered) > _MOST_VERDICTS:
        lines.append(f"... and {len(covered) - _MOST_VERDICTS:,} more results, in the summary table.")
    if wide := sentences(*dict.fromkeys(wide_intervals(view))):
        lines.append(_plain(wide))
    return lines


def reader_summary(results: Results, name: str, rows: Sequence[Row | None]) -> Iterator[str]:
    """Yield a line for each analysis of a reader's own choice, at the levels that `results` carries."""
    view = View(results, [row for row in rows if row and is_solved(row)])
    by_analysis = dict(zip(map(id, results.analyses), rows, strict=True))
    for outcome in view.series:
        for analysis in outcome.analyses:
            if row := by_analysis[id(analysis)]:
                line = _reader_line(view, outcome, analysis, name, row)
                verdicts = _verdicts(view, name, row, outcome.scale, is_reweighted=analysis.groups > 1)
                yield _plain(join("; ", [line, *verdicts]))


def _verdicts(view: View, name: str, row: Row, scale: Scale, *, is_reweighted: bool) -> Iterator[Text]:
    thresholds = class_thresholds(view.classes[name], view.results.thresholds)
    if row.status != "empty" and row.verdicts is None and is_reweighted:
        yield say("no verdict, as these results do not say whether the class has weights at your value")
    for threshold, verdict in zip(thresholds, row.verdicts or [], strict=False):
        yield say("against {}: {}", scale.threshold(threshold), view.words.verdict.word(verdict))


def _reader_line(view: View, outcome: Series, analysis: Analysis, name: str, row: Row) -> Text:
    title = _name(outcome, analysis)
    if analysis.groups == 1:
        return say("{}: one group, so all weights give {}", title, _row(row, view.baseline_level, outcome.scale))
    found = _row(row, say("{} robust interval", view.robust_level), outcome.scale)
    line = say("{}: {}", sentences(title, _at(view.classes[name], row)), found)
    if not is_solved(row) and row.smallest_feasible:
        return say("{}; the smallest feasible value is {}", line, f"{row.smallest_feasible:.6g}")
    return line


def _plain(text: Text) -> str:
    return "".join(map(_plain_span, text.spans))


def _plain_span(span: Span) -> str:
    """Numbers in ASCII, which every terminal can show and Stata or R can read."""
    if span.kind == "number":
        return span.text.replace("×10", "×").translate(_ASCII)
    if span.kind == "prose":
        return span.text.replace("’", "'").replace("“", '"').replace("”", '"').replace("\u00a0", " ")
    return span.text


def _name(outcome: Series, analysis: Analysis) -> Text:
    names = [user(analysis.input), outcome.subject.split]
    if outcome.overall:
        return join(", ", [*names, say("overall {}", outcome.level)])
    if outcome.is_event_study:
        return join(", ", [*names, say("event time {}", as_given(event_time(analysis)))])
    return join(", ", names)


def _interval(found: Estimate | SolvedRow, level: Text, scale: Scale) -> Text:
    interval = scale.interval(found.ci, found.se)
    wording = "{} (se {}), {} {}"
    if scale.ratios:
        wording = "ratio {} (se of its log {}), {} {}"
    return say(wording, scale.value(found.estimate), scale.size(found.se), level, interval)


def _row(row: Row, level: Text, scale: Scale) -> Text:
    if not is_solved(row):
        return say("the class is empty")
    if row.status == "bounded":
        return say("{} (bounded)", _interval(row, level, scale))
    return _interval(row, level, scale)


def _equals(result: ClassResult, value: Text) -> Text:
    return say("{} = {}", str(result.parameter), value)


def _at(result: ClassResult, row: Row) -> Text:
    if result.parameter is None:
        return Text()
    return say("at {}", _equals(result, as_given(float(f"{value_of(row):.4g}"))))
