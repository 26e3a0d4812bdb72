"""Each row's standard error, from whichever of `se`, `variance`, `ci` and `t` the spec gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from reportgen.data.tables.table import DataTable
from reportgen.data.values.rounding import fixed_decimals_error
from reportgen.errors import Finding, UserError, counted, percentage
from reportgen.inference.covariance import Vector
from reportgen.inputs.estimates.spec import EstimatesInput
from reportgen.inputs.groups import Mask

_COARSE = 0.1
"""The share of a derived standard error that rounding may account for before the run stops."""
# How far an estimate may lie from the middle of its interval, beyond rounding, as a share of the margin.
_SLIGHTLY_OFF = 0.02
_FAR_OFF = 0.2


@dataclass(frozen=True)
class Spread:
    errors: Vector
    """NaN where the row gives no positive standard error."""
    problem: Callable[[int], str]
    """Why a row gives none, to follow the row's name."""


def read_spread(spec: EstimatesInput, table: DataTable, estimates: Vector, names: Sequence[str]) -> Spread | None:
    """Return each row's standard error, or None if the spec has only a covariance matrix."""
    if spec.se is not None:
        return _from_column(table, spec.se, "standard error")
    if spec.variance is not None:
        variances = _from_column(table, spec.variance, "variance")
        return Spread(np.sqrt(variances.errors), variances.problem)
    if spec.ci is not None:
        return _from_intervals(table, spec.ci, spec.ci_level, estimates, names)
    if spec.t is not None:
        return _from_t(table, spec.t, estimates, names)
    return None


def shown(value: float) -> str:
    """Return the number as a message gives it."""
    if np.isnan(value):
        return "missing"
    return f"{value:g}"


def _positive(values: Vector) -> Vector:
    return np.where((values > 0) & (values < 1e100), values, np.nan)


def _from_column(table: DataTable, column: str, noun: str) -> Spread:
    values = table.numbers(column, bracketed=True)

    def problem(row: int) -> str:
        return f"has a {noun} (column '{column}') that is {shown(values[row])}. It must be positive."

    return Spread(_positive(values), problem)


def _from_intervals(
    table: DataTable, columns: list[str], level: float, estimates: Vector, names: Sequence[str]
) -> Spread:
    low = table.numbers(columns[0])
    high = table.numbers(columns[1])
    intervals = Intervals.of(estimates, low, high)
    check_intervals(intervals, table, columns, names)
    _check_rounding(table, names, intervals.rounding() > _COARSE * _positive(intervals.margins), "interval")
    method = f"derived from {percentage(level)} confidence intervals, which are taken to be normal."
    advice = "If they have another level, give it as `ci_level`."
    table.notify(
        Finding(f"{table.name}: standard errors are {method} {advice}", public=f"Standard errors are {method}")
    )

    def problem(row: int) -> str:
        return f"has an interval (`ci`) from {shown(low[row])} to {shown(high[row])}, which gives no standard error."

    return Spread(_positive(intervals.standard_errors(level)), problem)


def _from_t(table: DataTable, column: str, estimates: Vector, names: Sequence[str]) -> Spread:
    statistics = table.numbers(column, bracketed=True)
    _check_signs(table, column, estimates, statistics, names)
    with np.errstate(all="ignore"):
        errors = _positive(np.abs(estimates / statistics))
        rounding = fixed_decimals_error(estimates) / np.abs(estimates)
        rounding += fixed_decimals_error(statistics) / np.abs(statistics)
    _check_rounding(table, names, (rounding > _COARSE) & (errors > 0), "estimate or t statistic")
    method = "derived by dividing each estimate by its t statistic."
    table.notify(Finding(f"{table.name}: standard errors are {method}", public=f"Standard errors are {method}"))

    def problem(row: int) -> str:
        return (
            f"has the estimate {shown(estimates[row])} and a t statistic (column '{column}') that is "
            f"{shown(statistics[row])}, whose ratio gives no standard error."
        )

    return Spread(errors, problem)


def _check_signs(table: DataTable, column: str, estimates: Vector, statistics: Vector, names: Sequence[str]) -> None:
    opposed = np.sign(estimates) * np.sign(statistics) < 0
    if not opposed.any():
        return
    row = int(opposed.argmax())
    finding = (
        f"{table.where(row)}: '{names[row]}' has the estimate {estimates[row]:g} and the t statistic "
        f"{statistics[row]:g}, of opposite signs ({counted(int(opposed.sum()), 'such row')})."
    )
    if (statistics < 0).any():
        raise UserError(f"{finding} Correct the sign, or check that `t` names the right column.")
    advice = f"As none in column '{column}' is negative, they are taken as absolute values. Check that it holds t."
    table.notify(Finding(f"{finding} {advice}"))


def _check_rounding(table: DataTable, names: Sequence[str], coarse: Mask, what: str) -> None:
    if coarse.any():
        row = int(coarse.argmax())
        message = (
            f"{table.where(row)}: the {what} of '{names[row]}' has so few digits that its standard error may be off "
            f"by over {_COARSE:.0%} ({counted(int(coarse.sum()), 'such row')})."
        )
        public = f"Rounding may have moved some standard errors by over {_COARSE:.0%}."
        table.notify(Finding.stop("standard_error", message, "Give more digits, or `se`.", public=public))


@dataclass(frozen=True)
class Intervals:
    """NaN in every field for a row that lacks one of them."""

    estimates: Vector
    low: Vector
    high: Vector

    @classmethod
    def of(cls, estimates: Vector, low: Vector, high: Vector) -> Intervals:
        """Return the intervals with these estimates and ends."""
        values = np.array([estimates, low, high])
        values[:, ~(np.abs(values) < 1e100).all(axis=0)] = np.nan
        return cls(*values)

    @property
    def margins(self) -> Vector:
        """Return half of each interval's width."""
        return (self.high - self.low) / 2

    def standard_errors(self, level: float) -> Vector:
        """Return the standard errors that normal intervals of this level imply."""
        return self.margins / NormalDist().inv_cdf((1 + level) / 2)

    def rounding(self) -> float:
        """Return the most that rounding can move a margin."""
        return fixed_decimals_error(np.concatenate([self.low, self.high]))

    def offsets(self, allowance: float = 0) -> Vector:
        """Return each estimate's distance from the middle, less the allowance, in margins."""
        distances = np.abs(self.estimates - (self.low + self.high) / 2) - allowance
        return np.divide(distances, self.margins, out=np.zeros(len(distances)), where=self.margins > 0)

    def off_centre(self, share: float = _SLIGHTLY_OFF) -> Mask:
        """Return which estimates are further from the middle than this share of a margin, beyond rounding."""
        return self.offsets(self.rounding() + fixed_decimals_error(self.estimates)) > share

    def are_ratios(self) -> bool:
        """Return whether they are much nearer to symmetric in logs, as for odds, risk and hazard ratios."""
        if (self.low <= 0).any() or (self.estimates <= 0).any() or (self.high <= 0).any():
            return False
        logs = Intervals(np.log(self.estimates), np.log(self.low), np.log(self.high))
        return bool(self.off_centre().any() and logs.offsets().sum() < self.offsets().sum() / 2)


def check_intervals(intervals: Intervals, table: DataTable, columns: Sequence[str], names: Sequence[str]) -> None:
    """Refuse intervals that cannot give a standard error, and note those slightly off centre."""

    def finding(flagged: Mask, problem: str) -> str:
        row = int(flagged.argmax())
        figures = f"{intervals.estimates[row]:g} with the interval [{intervals.low[row]:g}, {intervals.high[row]:g}]"
        extent = counted(int(flagged.sum()), "such row")
        return f"{table.where(row)}: '{names[row]}' has the estimate {figures}, {problem} ({extent})."

    backwards = intervals.margins < 0
    if backwards.any():
        advice = "Correct the row."
        if not (intervals.margins > 0).any():
            advice = f"Put the lower end first: `ci: [{columns[1]}, {columns[0]}]`."
        raise UserError(f"{finding(backwards, 'whose ends are the wrong way round')} {advice}")
    if intervals.are_ratios():
        raise UserError(
            f"{finding(intervals.off_centre(), 'which is symmetric in logs, as for an odds or risk ratio')} "
            "Take the logs of all three columns with `derive`, name those under `estimate` and `ci`, and add "
            "`scale: ratio`."
        )
    far_off = intervals.off_centre(_FAR_OFF)
    if far_off.any():
        raise UserError(
            f"{finding(far_off, 'and is far from its middle')} Only a normal interval gives a standard error. Check "
            "the columns under `estimate` and `ci`, and the row for a slip; or give standard errors with `se`."
        )
    slightly_off = intervals.off_centre()
    if slightly_off.any():
        advice = "Its width is used, which is only roughly right for a bootstrap or likelihood interval."
        table.notify(Finding(f"{finding(slightly_off, 'and is not quite at its middle')} {advice}"))
