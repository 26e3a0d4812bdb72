"""A table's t statistics, p-values and intervals, each of which implies a standard error."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from reportgen.data.values.rounding import rounding_errors
from reportgen.inference.covariance import Vector
from reportgen.inputs.diagnostics.variable import Variable, called, only

T_NAMES = r"t ?(stat(istic)?|value|ratio)|z( ?(stat|value|score))?|statistic|t"
LOW_NAMES = r".*\b(low(er)?|lo|lb|ll|lci|lcl|min95)\d*\b.*|[\d ]+%"
HIGH_NAMES = r".*\b(high(er)?|hi|upp?(er)?|ub|ul|uci|ucl|max95)\d*\b.*|[\d ]+%"
ERROR_NAMES = r"se|sei|se ?te|se ?(log|ln) ?\w+( ratio)?|std ?err(or)?|standard errors?"
COMPARED_ROWS = 500
_P = r"p( ?val(ue)?)?|pr ?\(?>.*|p ?>.*|pr [tz]"
_LEVEL = r"ci|(ci|conf(idence)?) ?level|level|width"
_COARSE = 0.3
"""A row that rounding can move by this share shows nothing."""


@dataclass(frozen=True)
class Figures:
    """A number for each of the first rows, and how far rounding may have moved it."""

    values: Vector
    rounding: Vector

    @classmethod
    def of(cls, variable: Variable) -> Figures:
        """Return the column's first rows, with their rounding."""
        values = head(variable)
        return cls(values, rounding_errors(values))

    def logs(self) -> Figures:
        """Return the figures' logarithms."""
        return Figures(np.log(self.values), self.rounding / np.abs(self.values))

    def to_the(self, power: float) -> Figures:
        """Return the figures raised to a power."""
        values = self.values**power
        return Figures(values, np.abs(power * values * self.rounding / self.values))

    def over(self, other: Figures) -> Figures:
        """Return the ratios to the other figures, without their signs."""
        values = np.abs(self.values / other.values)
        return Figures(values, (self.rounding + values * other.rounding) / np.abs(other.values))

    def telling(self) -> Figures:
        """Return the figures that rounding cannot have moved far."""
        kept = np.isfinite(self.values) & (self.rounding < _COARSE * self.values)
        return Figures(self.values[kept], self.rounding[kept])

    def median(self) -> float:
        """Return the median of the telling figures, or NaN if there are fewer than two."""
        values = self.telling().values
        if len(values) < 2:
            return np.nan
        return float(np.median(values))

    def misfit(self, target: float) -> float:
        """Return the relative distance from the target, beyond rounding, that three rows in four stay within."""
        rows = self.telling()
        if len(rows.values) < 2:
            return np.nan
        gaps = np.abs(np.log(rows.values / target)) + np.log1p(-rows.rounding / rows.values)
        return float(np.quantile(np.maximum(gaps, 0), 0.75))


def head(variable: Variable) -> Vector:
    """Return the rows that are compared; NaN for what is not finite."""
    assert variable.numbers is not None  # Only numeric columns are compared.
    return np.where(np.abs(variable.numbers[:COMPARED_ROWS]) < 1e100, variable.numbers[:COMPARED_ROWS], np.nan)


def margins(low: Figures, high: Figures) -> Figures:
    """Return half of each interval's width."""
    return Figures((high.values - low.values) / 2, (low.rounding + high.rounding) / 2)


def normal_scores(p: Variable) -> Figures:
    """Return the size of z that gives each two-sided p-value."""
    figures = Figures.of(p)
    scores = _scores(figures.values)
    return Figures(scores, _scores(figures.values - figures.rounding) - scores)


def _scores(p_values: Vector) -> Vector:
    scores = np.full(len(p_values), np.nan)
    valid = (p_values > 1e-300) & (p_values <= 1)
    scores[valid] = [-NormalDist().inv_cdf(p / 2) for p in p_values[valid].tolist()]
    return scores


@dataclass(frozen=True)
class Witnesses:
    t: Variable | None
    p: Variable | None
    ends: tuple[Variable, Variable] | None
    level: Variable | None
    """A column that states the intervals' level."""
    se: Variable | None

    @classmethod
    def among(cls, variables: Sequence[Variable], estimate: Variable, used: Collection[str]) -> Witnesses:
        """Return the columns with telling names, other than those `used` for the estimate and its standard error."""
        free = [variable for variable in variables if variable is not estimate and variable.name not in used]

        def named(pattern: str) -> list[Variable]:
            return [variable for variable in called(free, pattern) if variable.is_measured]

        pairs = [(low, high) for low in named(LOW_NAMES) for high in named(HIGH_NAMES)]
        return cls(
            only([t for t in named(T_NAMES) if not _opposes(t, estimate)]),
            only([p for p in named(_P) if p.finite.min() >= 0 and p.finite.max() <= 1]),
            next((pair for pair in pairs if _surround(*pair, estimate)), None),
            only([level for level in named(_LEVEL) if level.count == 1 and 0.5 <= level.finite[0] < 1]),
            only(named(ERROR_NAMES)),
        )


def _opposes(t: Variable, estimate: Variable) -> bool:
    """Then it is some other quantity. Ratios are all positive, and some tables drop the sign of t."""
    if not (estimate.finite < 0).any() or not (t.finite < 0).any():
        return False
    return bool((head(t) * head(estimate) < 0).sum() > 0.1 * min(len(t.finite), COMPARED_ROWS))


def _surround(low: Variable, high: Variable, estimate: Variable) -> bool:
    known = ~np.isnan(head(low) + head(high) + head(estimate))
    inside = (head(low) < head(estimate)) & (head(estimate) < head(high))
    return bool(known.any() and inside[known].mean() > 0.7)
