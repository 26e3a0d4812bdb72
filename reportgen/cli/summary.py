"""A few lines for the terminal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.prose.rounding import Scale, as_given
from reportgen.prose.text import Text, join, say
from reportgen.report.view import Series, View, event_time
from reportgen.report.vocabulary import parameter_value
from reportgen.results.analysis import Analysis, Estimate
from reportgen.results.classes import BreakdownValue, ClassResult, Row
from reportgen.results.model import Results

_MOST_ANALYSES = 16
_ASCII = str.maketrans({"−": "-", "∞": "inf", "×": "e"} | dict(zip("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789", strict=True)))


def _plain(text: Text) -> str:
    """Numbers in ASCII, which every terminal can show and Stata or R can read."""
    return "".join(s.text.replace("×10", "×").translate(_ASCII) if s.kind == "number" else s.text for s in text.spans)


def _name(outcome: Series, analysis: Analysis) -> Text:
    time = say("event time {}", as_given(event_time(analysis))) if outcome.is_event_study else Text()
    return join(", ", [analysis.input, outcome.split, time])


def _interval(found: Estimate | Row, level: Text, scale: Scale) -> Text:
    if found.estimate is None or found.se is None or found.ci is None:
        return say("empty")
    bounded = say(" (bounded)" * (getattr(found, "status", "") == "bounded"))
    return say(
        "{} (se {}), {} {}{}",
        scale.value(found.estimate),
        scale.size(found.se),
        level,
        scale.interval(found.ci, found.se),
        bounded,
    )


def _value(parameter: str | None, row: Row) -> Text:
    return Text() if row.value is None else say(" at {} = {}", parameter or "", as_given(float(f"{row.value:.4g}")))


def _breakdown(result: ClassResult, found: BreakdownValue) -> Text:
    if found.value is None:
        return say(
            "never includes {}" if found.status == "never" else "is empty, so it has no breakdown value for {}",
            as_given(found.threshold),
        )
    how = "includes {} from the smallest {} = {}" if found.status == "at_minimum" else "first includes {} at {} = {}"
    return say(
        how + " or more" * found.bounded,
        as_given(found.threshold),
        result.parameter or "",
        parameter_value(result, found.value),
    )


def run_summary(results: Results) -> list[str]:
    view, lines = View(results), []
    analyses = [(outcome, analysis) for outcome in view.series for analysis in outcome.analyses]
    for outcome, analysis in analyses[:_MOST_ANALYSES]:
        baseline = _interval(analysis.baseline, view.baseline_level, outcome.scale)
        lines.append(_plain(say("{}: K = {}, baseline {}", _name(outcome, analysis), analysis.groups, baseline)))
        for name, result in analysis.classes.items():
            last = max(result.rows, key=lambda row: row.value or 0.0)
            robust = say(
                "{}{}: {}", name, _value(result.parameter, last), _interval(last, view.robust_level, outcome.scale)
            )
            lines.append(
                "  " + _plain(join("; ", [robust, *(_breakdown(result, found) for found in result.breakdown)]))
            )
    return lines + [f"... and {len(analyses) - _MOST_ANALYSES:,} more analyses"] * (len(analyses) > _MOST_ANALYSES)


def reader_summary(results: Results, name: str, rows: Sequence[Row | None]) -> Iterator[str]:
    """`results` carries the reader's levels."""
    view = View(results)
    by_analysis = dict(zip(map(id, results.analyses), rows, strict=True))
    for outcome in view.series:
        for analysis in outcome.analyses:
            if (row := by_analysis[id(analysis)]) and analysis.groups == 1:
                yield _plain(
                    say(
                        "{}: one group, so all weights give {}",
                        _name(outcome, analysis),
                        _interval(row, view.baseline_level, outcome.scale),
                    )
                )
            elif row:
                found = _interval(row, say("{} robust interval", view.robust_level), outcome.scale)
                smallest = (
                    f"; the smallest feasible value is {row.smallest_feasible:.6g}" if row.smallest_feasible else ""
                )
                yield (
                    _plain(say("{}{}: {}", _name(outcome, analysis), _value(view.classes[name].parameter, row), found))
                    + smallest
                )
