"""The numbers that a paper's text can quote, each under a key that does not move with the data."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen.prose.rounding import Scale, fixed, significant
from reportgen.prose.text import Text, number, user
from reportgen.report.view import View, event_time
from reportgen.report.vocabulary import parameter_value, row_key, row_value
from reportgen.results.analysis import Analysis, Estimate
from reportgen.results.classes import BreakdownValue, ClassResult, Row

Entries = Iterator[tuple[str, Text]]


def quotable_numbers(view: View) -> dict[str, Text]:
    """A number that does not exist, such as a breakdown value that never comes, has no key."""
    numbers = {"baseline-level": view.baseline_level, "robust-level": view.robust_level}
    for outcome in view.series:
        for analysis in outcome.analyses:
            prefix = outcome.key + (f"/e{event_time(analysis):g}" if outcome.is_event_study else "")
            numbers |= dict(_under(prefix, _analysis(view, analysis, outcome.scale)))
    return numbers


def _under(prefix: str | None, entries: Entries) -> Entries:
    return ((f"{prefix}/{key}" if prefix else key, text) for key, text in entries)


def _analysis(view: View, analysis: Analysis, scale: Scale) -> Entries:
    yield "groups", user(analysis.groups)
    if analysis.observations:
        yield "observations", user(analysis.observations)
    yield from _under("baseline", _interval(analysis.baseline, scale))
    if analysis.comparison:
        yield from _under("comparison", _interval(analysis.comparison, scale))
    yield from {"gls/estimate": scale.value(analysis.gls.estimate), "gls/se": scale.size(analysis.gls.se)}.items()
    if analysis.heterogeneity:
        yield from (
            (f"heterogeneity/{key}", fixed(getattr(analysis.heterogeneity, key), 3, [0.0]))
            for key in ("h", "ucb", "median")
        )
    for name, result in analysis.classes.items():
        yield from _under(view.class_keys[name], _class(analysis, result, scale))


def _class(analysis: Analysis, result: ClassResult, scale: Scale) -> Entries:
    for index, row in enumerate(result.rows):
        entries = dict(_interval(row, scale))
        if row.max_distance is not None and row.bias_ucb is not None:
            entries |= {"max-distance": significant(row.max_distance, 3), "bias-ucb": scale.size(row.bias_ucb)}
        if result.parameter:
            entries["value"] = row_value(result, index)
        yield from _under(row_key(analysis, result, index), iter(entries.items()))
    for found in result.breakdown:
        if found.value is not None:
            prefix = f"breakdown/{found.threshold + 0.0:.12g}"
            yield f"{prefix}/value", parameter_value(result, found.value)
            yield from _under(prefix, _interval(found, scale))


def _interval(found: Estimate | Row | BreakdownValue, scale: Scale) -> Entries:
    if found.estimate is None or found.se is None or found.ci is None:
        return
    yield from {
        "estimate": scale.value(found.estimate),
        "se": scale.size(found.se),
        "ci": scale.interval(found.ci, found.se),
    }.items()
    for key, end, infinity in zip(("lower", "upper"), found.ci, ("−∞", "∞"), strict=True):
        yield key, number(infinity) if end is None else scale.value(end, found.se)
