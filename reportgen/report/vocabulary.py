"""How the report names and defines classes, parameters and baselines."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from reportgen.classes.base import PARAMETERS, ReportedClass
from reportgen.classes.registry import CLASS_KINDS
from reportgen.prose.rounding import as_given, fixed, rounded_down, significant
from reportgen.prose.text import Text, say
from reportgen.report.data import baseline_weights
from reportgen.report.rows import row_at
from reportgen.report.scales import threshold_name, threshold_value
from reportgen.report.schemes import SCHEMES
from reportgen.report.view import Series, View
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult

_SAME_VALUE = 1e-8


def parameter_notes(results: Iterable[ClassResult]) -> list[Text]:
    """Say what the symbols of these classes mean."""
    used = {(result.parameter, result.kind) for result in results}
    notes = [
        kind.parameter_note(parameter)
        for parameter in PARAMETERS
        for kind in CLASS_KINDS
        if (parameter, kind.name) in used
    ]
    return [say(note) for note in dict.fromkeys(notes)]


def enlargement(view: View) -> Text:
    """Say by how much each class is enlarged, if at all."""
    if not view.levels.enlarge:
        return Text()
    return say(
        "Each class is enlarged by adding {} to the value shown for its parameter.", as_given(view.levels.enlarge)
    )


def envelope_promise(view: View) -> Text:
    """Say what the envelope and the robust interval each cover, if there is an envelope."""
    if not view.levels.envelope:
        return Text()
    return say(
        "The robust interval covers each weighted average in the class with probability at least {}; the envelope, "
        "which is not in Vilfort (2026), covers them all at once with probability at least {}. Neither is always "
        "shorter, and picking the shorter after seeing both keeps neither promise.",
        view.robust_level,
        view.baseline_level,
    )


def verdict_note(view: View, outcomes: Sequence[Series]) -> Text:
    """Say what the verdicts mean."""
    thresholds = view.class_thresholds
    if not thresholds:
        return Text()
    threshold = say("the threshold")
    if len(thresholds) == 1:
        threshold = threshold_name(thresholds[0], outcomes)
    # An interval around TWFE contains it, and so never lies on the other side.
    reversal = Text() if view.centers_on_twfe else say(", and reverses if on the other")
    return say(
        "A conclusion holds if the robust interval lies on {}’s side of {}{}. "
        "It is inconclusive if the interval cannot rule out {}, which does not show that any weights overturn it.",
        view.headline.name,
        threshold,
        reversal,
        threshold,
    )


def symbol(result: ClassResult, star: bool = False) -> Text:
    """Return the symbol of a class's parameter, or with `star` that of its breakdown value."""
    assert result.parameter is not None
    letter = PARAMETERS[result.parameter].symbol
    if star:
        return say(f"${letter}*$")
    return say(f"${letter}$")


def equals(result: ClassResult, value: Text, star: bool = False) -> Text:
    """Write a class's parameter with a value, as in 'r = 1'."""
    return say("{}\u00a0=\u00a0{}", symbol(result, star), value)


def row_value(result: ClassResult, index: int) -> Text:
    """Print the parameter's value in one row."""
    value = row_at(result, index).value
    if result.grid == "values":
        return as_given(value)
    marks = [found.value for found in result.breakdown if found.value is not None]
    if result.grid == "deciles":
        return fixed(value, 3, marks)
    return significant(value, 3, marks)


def left_out(analysis: Analysis, result: ClassResult, index: int) -> int:
    """Return the number of groups that a row of `leave_out` stands for."""
    return round(row_at(result, index).value * (analysis.groups - 1))


def row_name(analysis: Analysis, result: ClassResult, index: int, *, across: bool = False) -> Text:
    """Name a row; with `across`, for several analyses in which deciles and leave-out values differ."""
    if result.parameter is None:
        return Text()
    value = equals(result, row_value(result, index))
    if result.grid == "values":
        return value
    if result.grid == "deciles" and across:
        return say("decile {}", index + 1)
    if result.grid == "deciles":
        return say("{} (decile {})", value, index + 1)
    count = left_out(analysis, result, index)
    if across:
        return say(f"$ε = {count}/(K − 1)$")
    return say("{} ({}/{})", value, count, analysis.groups - 1)


def row_key(analysis: Analysis, result: ClassResult, index: int) -> str | None:
    """Name a row in numbers.tex, in a way that does not move with the data."""
    if result.grid == "deciles":
        return f"decile-{index + 1}"
    if result.grid == "leave_out":
        return f"leave-out-{left_out(analysis, result, index)}"
    if result.parameter is None:
        return None
    return f"{result.rows[index].value:.12g}"


def parameter_value(result: ClassResult, value: float) -> Text:
    """Print a computed value with the digits that show its side of 1 and of each reported value."""
    marks = [1.0]
    if result.grid == "values":
        marks += [row.value for row in result.rows if row.value is not None]
    value = next((mark for mark in marks if abs(value - mark) <= _SAME_VALUE * mark), value)
    return significant(value, _parameter_digits(value), marks)


def proven_limit(value: float) -> Text:
    """Print the value up to which something is proven, rounded down."""
    return rounded_down(value, _parameter_digits(value))


def _parameter_digits(value: float) -> int:
    if value >= 1:
        return 4
    return 3


def is_below_one(value: float) -> bool:
    """Say whether a value is below 1 by more than rounding."""
    return value < 1 - _SAME_VALUE


def baseline_name(view: View, outcome: Series) -> Text:
    """Describe an outcome's baseline: its scheme if it is an overall effect, and otherwise its weights."""
    if outcome.overall:
        return say(f"{SCHEMES[outcome.overall.scheme].name} scheme")
    return baseline_weights(view, outcome.info)


def comparison_name(outcome: Series) -> Text:
    """Name the estimator that an event study is compared with."""
    return say("{}", outcome.info.comparison_label or "Comparison")


def definition(view: View, name: str) -> Text:
    """Complete the sentence 'The class holds ...'."""
    having = [outcome for outcome in view.series if name in outcome.classes]
    results = [result for outcome in having for _, result in outcome.classes[name]]
    class_names = {other: view.the_class(other) for other in view.classes}
    labels = having[0].info.covariate_labels
    reported = ReportedClass(results, labels, class_names, lambda threshold: threshold_value(threshold, having))
    return CLASS_KINDS[results[0].kind].definition(reported)
