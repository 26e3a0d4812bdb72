"""How the report names and defines classes, parameters and baselines."""

from __future__ import annotations

from collections.abc import Iterable

from reportgen.classes.base import Reported
from reportgen.classes.parameters import PARAMETERS
from reportgen.classes.registry import CLASS_KINDS
from reportgen.inputs.registry import INPUT_KINDS
from reportgen.prose.rounding import as_given, fixed, significant
from reportgen.prose.text import Text, say, sentences
from reportgen.report.view import View
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult
from reportgen.results.inputs import InputInfo


def parameter_notes(results: Iterable[ClassResult]) -> Text:
    """What the symbols of these classes mean."""
    used = {(result.parameter, result.kind) for result in results}
    notes = [
        kind.parameter_note(parameter)
        for parameter in PARAMETERS
        for kind in CLASS_KINDS
        if (parameter, kind.name) in used
    ]
    return sentences(*map(say, dict.fromkeys(notes)))


def enlargement(view: View) -> Text:
    enlarged = say(
        "Each class is enlarged by adding {} to the value shown for its parameter.", as_given(view.levels.enlarge)
    )
    return enlarged if view.levels.enlarge else Text()


def symbol(result: ClassResult, star: bool = False) -> Text:
    return say(f"${PARAMETERS[result.parameter or 'r'].symbol}{'*' * star}$")


def row_value(result: ClassResult, index: int) -> Text:
    value = result.rows[index].value or 0.0
    if result.grid == "values":
        return as_given(value)
    marks = [found.value for found in result.breakdown if found.value is not None]
    return fixed(value, 3, marks) if result.grid == "deciles" else significant(value, 3, marks)


def equals(result: ClassResult, value: Text, star: bool = False) -> Text:
    return say("{}\u00a0=\u00a0{}", symbol(result, star), value)


def left_out(analysis: Analysis, result: ClassResult, index: int) -> int:
    return round((result.rows[index].value or 0.0) * (analysis.groups - 1))


def row_name(analysis: Analysis, result: ClassResult, index: int, *, across: bool = False) -> Text:
    """`across` names the row for several analyses at once, in which deciles and leave-out values differ."""
    if result.parameter is None:
        return Text()
    if result.grid == "values":
        return equals(result, row_value(result, index))
    step = (
        say("decile {}", index + 1)
        if result.grid == "deciles"
        else say("leave {} out", left_out(analysis, result, index))
    )
    return step if across else say("{} ({})", equals(result, row_value(result, index)), step)


def row_key(analysis: Analysis, result: ClassResult, index: int) -> str | None:
    """Names the row in numbers.tex, in a way that does not move with the data."""
    if result.grid == "values":
        return None if result.parameter is None else f"{result.rows[index].value:.12g}"
    return f"decile-{index + 1}" if result.grid == "deciles" else f"leave-out-{left_out(analysis, result, index)}"


def parameter_value(result: ClassResult, value: float) -> Text:
    """A computed value, with the digits that show its side of 1 and of each reported value."""
    marks = [row.value for row in result.rows if row.value is not None and result.grid == "values"]
    value = next((mark for mark in [1.0, *marks] if abs(value - mark) <= 1e-8 * mark), value)
    return significant(value, 4 if value >= 1 else 3, [1.0, *marks])


def baseline_weights(info: InputInfo) -> Text:
    if info.baseline == "column":
        return say("weights proportional to {}", info.baseline_column or "")
    size = "cohort-share weights" if INPUT_KINDS[info.kind].has_cells else "size weights"
    return say({"equal": "equal weights", "gls": "GLS weights", "size": size}[info.baseline])


def definition(view: View, name: str) -> Text:
    """'... holds' and what the class holds, as a sentence's end."""
    found = [(outcome, result) for outcome in view.series for _, result in outcome.classes.get(name, [])]
    outcome, first = found[0]
    class_names = {other: view.the_class(other) for other in view.classes}
    reported = Reported([result for _, result in found], outcome.info.covariate_labels, class_names)
    return CLASS_KINDS[first.kind].definition(reported)
