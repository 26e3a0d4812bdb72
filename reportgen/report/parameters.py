"""The values of a class's parameter, as tables, sentences and numbers.tex print them."""

from __future__ import annotations

from reportgen.analysis.classes.base import SHARES, SYMBOLS
from reportgen.report.prose.rounding import as_given, fixed, percent, rounded_down, significant
from reportgen.report.prose.text import Text, number, qualified, say
from reportgen.report.rows import place_of, value_of
from reportgen.report.view import View
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult, Row

_SAME_VALUE = 1e-8


def symbol(result: ClassResult, star: bool = False) -> Text:
    """Return the symbol of a class's parameter, or with `star` that of its breakdown value."""
    assert result.parameter is not None
    letter = SYMBOLS[result.parameter]
    if star:
        return say(f"${letter}*$")
    return say(f"${letter}$")


def equals(result: ClassResult, value: Text) -> Text:
    """Write a class's parameter with a value, as in 'r = 1'."""
    return say("{}\u00a0=\u00a0{}", symbol(result), value)


def row_value(result: ClassResult, row: Row) -> Text:
    """Print the parameter's value in one row."""
    if result.grid == "values":
        return as_given(value_of(row))
    marks = [found.value for found in result.breakdown if found.value is not None]
    if result.grid == "deciles":
        return fixed(value_of(row), 3, marks)
    return significant(value_of(row), 3, marks)


def _left_out(analysis: Analysis, row: Row) -> int:
    """The number of groups that a row of `leave_out` stands for."""
    return round(value_of(row) * (analysis.groups - 1))


def row_name(view: View, analysis: Analysis, result: ClassResult, row: Row, *, across: bool = False) -> Text:
    """Name a row; with `across`, for several analyses in which deciles and leave-out values differ."""
    if result.parameter is None:
        return Text()
    value = equals(result, row_value(result, row))
    if result.grid == "values":
        return value
    if result.grid == "deciles":
        decile = view.words.classes.decile(place_of(row, result) + 1)
        return decile if across else qualified(value, decile)
    count = _left_out(analysis, row)
    if across:
        return say(f"$ε = {count}/(K − 1)$")
    return say("{} ({}/{})", value, count, analysis.groups - 1)


def row_key(analysis: Analysis, result: ClassResult, row: Row) -> str | None:
    """Name a row in numbers.tex, in a way that does not move with the data."""
    if result.grid == "deciles":
        return f"decile-{place_of(row, result) + 1}"
    if result.grid == "leave_out":
        return f"leave-out-{_left_out(analysis, row)}"
    if result.parameter is None:
        return None
    return f"{row.value:.12g}"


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


def is_share(result: ClassResult) -> bool:
    """Say whether a class's parameter reads as a percentage."""
    return result.parameter in SHARES


def row_amount(result: ClassResult, row: Row) -> Text:
    """Print a reported value, as a percentage if it is a share."""
    if not is_share(result):
        return row_value(result, row)
    if result.grid == "values":
        return percent(value_of(row))
    return number(f"{significant(100 * value_of(row), 2, [100.0])}%")


def limit_amount(result: ClassResult, value: float) -> Text:
    """Print a value up to which something holds, which rounding must not raise."""
    is_reported = result.grid == "values" and any(row.value == value for row in result.rows)
    if is_reported and is_share(result):
        return percent(value)
    if is_reported:
        return as_given(value)
    if is_share(result):
        return number(f"{rounded_down(100 * value, 2)}%")
    return proven_limit(value)


def breakdown_amount(result: ClassResult, value: float) -> Text:
    """Print a breakdown value as the prose has it if it is a share, and otherwise as the tables do."""
    if is_share(result):
        return limit_amount(result, value)
    return parameter_value(result, value)


def with_symbol(result: ClassResult, amount: Text) -> Text:
    """Put the parameter's symbol before an amount, unless that is a percentage and speaks for itself."""
    if is_share(result):
        return amount
    return equals(result, amount)


def row_size(result: ClassResult, row: Row) -> Text:
    """Print a reported value for a sentence, if the class has a parameter."""
    if result.parameter is None:
        return Text()
    return with_symbol(result, row_amount(result, row))
