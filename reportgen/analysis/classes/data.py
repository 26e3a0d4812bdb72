"""One analysis as a class of weights sees it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.errors import Place, UserError, listed_where, suggest
from reportgen.inference.classes.covariate_balance import standardised_gaps
from reportgen.inference.covariance import DiagonalCovariance, Matrix, Vector
from reportgen.inputs.groups import Groups, Notify, aggregated
from reportgen.results.inputs import Aggregate

_MOST_GROUPS_WITH_QUICK_NORMS = 1000


@dataclass(frozen=True)
class CovariateGaps:
    names: list[str]
    gaps: Matrix
    """Each group's standardised gap from the baseline, with a row for each covariate."""


@dataclass(frozen=True)
class AnalysisData:
    """One analysis's groups and baseline. Its methods refuse, by name, what a class cannot use."""

    groups: Groups
    baseline: Vector
    covariates: list[str]
    source: str
    place: Place
    notify: Notify

    @property
    def size(self) -> int:
        """Return the number of groups."""
        return len(self.groups.labels)

    @property
    def has_quick_norms(self) -> bool:
        """Return whether a standard error costs so little that a class can be solved at many more values."""
        return self.size <= _MOST_GROUPS_WITH_QUICK_NORMS or isinstance(self.groups.covariance, DiagonalCovariance)

    def weights(self, name: str, aggregate: Aggregate | None) -> Vector:
        """Return a column's sum or mean in each group. Where a group is one row, both are that row's value."""
        return self._complete(name, self.groups.columns.get(aggregated(name, aggregate), self.groups.columns[name]))

    def _complete(self, name: str, values: Vector) -> Vector:
        if np.isnan(values).any():
            groups = listed_where(self.groups.labels, np.isnan(values))
            raise UserError(f"{self.source}: '{name}' is missing for {groups}. Fill it in, or do not use it.")
        return values

    def covariate(self, name: str) -> Vector:
        """Return a column that varies across groups, and refuse a constant one."""
        values = self._complete(name, self.groups.columns[name])
        if np.ptp(values) <= 1e-12 * np.abs(values).max():
            raise UserError(
                f"{self.source}: the covariate '{name}' is constant ({values[0]:g} in every group). Remove it."
            )
        return values

    def gaps(self, subset: list[str] | None) -> CovariateGaps:
        """Return the standardised gaps of some of the input's covariates, or of all."""
        if not self.covariates:
            raise self.place.error(
                f"this class needs covariates, and {self.source} has none. List them under the input's `covariates`, "
                "or limit the class to other inputs with `inputs`."
            )
        names = subset or self.covariates
        for name in names:
            if name not in self.covariates:
                choices = suggest(name, self.covariates, "covariates")
                raise self.place.at("covariates").error(f"'{name}' is not among the input's `covariates`. {choices}")
        values = np.array([self.covariate(name) for name in names])
        return CovariateGaps(names, standardised_gaps(values, self.baseline))

    def require_non_negative_baseline(self) -> None:
        """Refuse a baseline that has a negative weight."""
        negative = self.baseline < 0
        if negative.any():
            raise self.place.error(
                f"this class needs non-negative baseline weights, and in {self.source} the weight of "
                f"{listed_where(self.groups.labels, negative)} is negative ({self.baseline.min():.3g}). Choose "
                "another baseline, or the class bounded_variance."
            )
