"""How the report names and defines classes, parameters and baselines."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from reportgen.prose.rounding import as_given, fixed, significant
from reportgen.prose.text import Text, join, say, sentences, series
from reportgen.report.view import Series, View
from reportgen.results.model import Analysis, ClassResult, Definition, InputInfo

SYMBOLS = {"r": "r", "epsilon": "ε", "gap": "c"}
_MEANINGS = {
    "r": "The ratio $r$ bounds the standard error of the alternative weights, as a multiple of the baseline’s.",
    "epsilon": "The parameter $ε$ is the share of the baseline weights that may be reallocated.",
    "gap": "The gap $c$ bounds the change in each covariate’s mean, in standard deviations across groups.",
}
_TRUNCATED_GAP = (
    "Under truncated covariate balance, a fixed share $ε$ of the baseline weights moves to a population whose "
    "covariate means are within $c$ standard deviations of the baseline’s."
)
AXES = {
    "r": "Standard error ratio r",
    "epsilon": "Share of weight reallocated ε",
    "gap": "Covariate gap c (standard deviations)",
}


def parameter_notes(results: Iterable[ClassResult]) -> Text:
    """What the symbols of these classes mean."""
    used = {(result.parameter, result.kind == "truncated_covariate_balance") for result in results}
    notes = [meaning for parameter, meaning in _MEANINGS.items() if (parameter, False) in used]
    return sentences(*map(say, notes), say(_TRUNCATED_GAP * (("gap", True) in used)))


def enlargement(view: View) -> Text:
    enlarged = say(
        "Each class is enlarged by adding {} to the value shown for its parameter.", as_given(view.levels.enlarge)
    )
    return enlarged if view.levels.enlarge else Text()


def symbol(result: ClassResult, star: bool = False) -> Text:
    return say(f"${SYMBOLS[result.parameter or 'r']}{'*' * star}$")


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
    size = "cohort-share weights" if info.is_event_study else "size weights"
    return say({"equal": "equal weights", "gls": "GLS weights", "size": size}[info.baseline])


def definition(view: View, name: str) -> Text:
    """'... holds' and what the class holds, as a sentence's end."""
    found = [(outcome, result) for outcome in view.series for _, result in outcome.classes.get(name, [])]
    outcome, result = found[0]
    text = say("{}.", _DEFINITIONS[result.kind](outcome, result))
    if result.kind != "truncated_covariate_balance":
        return text
    return sentences(text, _fixed_epsilon(view, [other.definition for _, other in found]))


def _fixed_epsilon(view: View, definitions: list[Definition]) -> Text:
    first, values = definitions[0], sorted({definition.epsilon or 0.0 for definition in definitions})
    if first.breakdown_of is None:
        return say("Here $ε$\u00a0=\u00a0{}.", as_given(values[0]))
    other = (
        view.the_class(first.breakdown_of) if first.breakdown_of in view.classes else say("the truncated simplex class")
    )
    source = say("the breakdown value of {} for the threshold {}", other, as_given(first.threshold or 0.0))
    never = any(definition.breakdown_status == "never" for definition in definitions)
    if len(values) > 1:
        return say("Here $ε$ is {} in each analysis{}.", source, say(", or 1 where there is none" * never))
    if never:
        return say("Here $ε$\u00a0=\u00a01, because {} does not exist.", source)
    return say("Here $ε$\u00a0=\u00a0{}, {}.", significant(values[0], 3), source)


def _covariates(outcome: Series, result: ClassResult) -> Text:
    names = result.definition.covariates
    if set(names) == set(outcome.info.covariate_labels):
        return say("each covariate")
    return series([say("“{}”", outcome.covariate(name)) for name in names])


def _custom(outcome: Series, result: ClassResult) -> Text:
    fixed_parts = result.definition
    phrases = {
        "r": say("a standard error of at most {} times the baseline’s", _or_symbol(fixed_parts.r, "r")),
        "epsilon": say("at most a share {} of the baseline weights reallocated", _or_symbol(fixed_parts.epsilon, "ε")),
        "gap": say(
            "a mean of {} within {} standard deviations of the baseline’s",
            _covariates(outcome, result),
            _or_symbol(fixed_parts.gap, "c"),
        ),
    }
    limits = [text for key, text in phrases.items() if key == result.parameter or getattr(fixed_parts, key) is not None]
    if (fixed_parts.min_weight, fixed_parts.max_weight) != (None, None):
        limits.append(say("every weight {}", _between(fixed_parts.min_weight, fixed_parts.max_weight)))
    for column, ends in fixed_parts.means.items():
        if ends != (None, None):
            limits.append(say("a mean of “{}” {}", outcome.covariate(column), _between(*ends)))
    return join(" with ", [say("all nonnegative weights"), series(limits)])


def _or_symbol(value: float | None, letter: str) -> Text:
    return say(f"${letter}$") if value is None else as_given(value)


def _between(low: float | None, high: float | None) -> Text:
    if low is not None and high is not None:
        return (
            say("equal to {}", as_given(low))
            if low == high
            else say("between {} and {}", as_given(low), as_given(high))
        )
    return say("at least {}", as_given(low)) if low is not None else say("at most {}", as_given(high or 0.0))


_DEFINITIONS: dict[str, Callable[[Series, ClassResult], Text]] = {
    "bounded_variance": lambda *_: say(
        "all weights, negative ones included, whose estimator has a standard error of at most $r$ times the baseline’s"
    ),
    "bounded_variance_simplex": lambda *_: say(
        "all nonnegative weights whose estimator has a standard error of at most $r$ times the baseline’s"
    ),
    "truncated_simplex": lambda *_: say(
        "all weights that reallocate at most a share $ε$ of the baseline weights, so that every group keeps at least "
        "$1 − ε$ times its baseline weight"
    ),
    "covariate_balance": lambda outcome, result: say(
        "all nonnegative weights under which the mean of {} is within $c$ standard deviations of its baseline mean",
        _covariates(outcome, result),
    ),
    "truncated_covariate_balance": lambda outcome, result: say(
        "all weights that move a share $ε$ of the baseline weights to a population in which the mean of {} is within "
        "$c$ standard deviations of its baseline mean",
        _covariates(outcome, result),
    ),
    "convex_hull": lambda outcome, result: say(
        "every mixture of the baseline weights and the weights proportional to {}",
        series([say("“{}”", outcome.covariate(column)) for column in result.definition.columns]),
    ),
    "custom": _custom,
}
