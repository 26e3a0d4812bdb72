"""Estimates that are already in memory, as arrays or pandas objects. Labels count wherever there are any."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from reportgen.data.tables.matrix import check_size
from reportgen.data.values.labels import match
from reportgen.errors import UserError, listed, listed_where, suggest
from reportgen.inference.covariance import Covariance, DiagonalCovariance, Matrix, Vector
from reportgen.inputs.cells import Cells, Loaded, check_periods, cohort_name, if_counts
from reportgen.inputs.covariance_checks import checked_covariance, checked_variances
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.event_study.traps import export_findings, fewest_controls
from reportgen.inputs.groups import Groups, Request, Rows

_LARGEST = 1e100


@dataclass(frozen=True)
class Arrays:
    estimates: Any
    covariance: Any
    se: Any
    columns: Mapping[str, Any]

    def load(self, request: Request) -> Loaded:
        estimates = self.checked_estimates()
        columns = self.named_columns(request)
        return Loaded([Groups(self.names, estimates, self._covariance(request), columns=columns)])

    @cached_property
    def names(self) -> list[str]:
        """Return the groups' names."""
        shape = _numbers(self.estimates, "estimates").shape
        if len(shape) != 1 or shape[0] == 0:
            raise UserError(f"estimates: the shape is {shape}. Give one number for each group.")
        names = _labels(self.estimates, "index") or _positions(shape[0])
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise UserError(f"estimates: the group {listed(repeated)} is a duplicate. Keep one value for each group.")
        return names

    def checked_estimates(self) -> Vector:
        """Return the estimates, all of which must be numbers."""
        return self.complete_vector(self.estimates, "estimates")

    def complete_vector(self, given: Any, what: str) -> Vector:
        values = self._vector(given, what)
        unusable = ~(np.abs(values) < _LARGEST)
        if unusable.any():
            raise UserError(f"{what}: {listed_where(self.names, unusable)} is missing or infinite. Drop it.")
        return values

    def named_columns(self, request: Request) -> dict[str, Vector]:
        """Return the covariates and weights that the classes and the baseline name."""
        columns = {}
        for column, place in request.columns.items():
            if column not in self.columns:
                raise place.error(f"there is no column '{column}'. {suggest(column, self.columns, 'columns')}")
            values = self._vector(self.columns[column], column)
            columns[column] = np.where(np.isfinite(values), values, np.nan)
        return columns

    def matrix(self) -> Matrix:
        """In the estimates' order."""
        matrix = _numbers(self.covariance, "covariance")
        if matrix.ndim != 2:
            raise UserError(
                f"covariance: the shape is {matrix.shape}. Give a square matrix, or standard errors as `se`."
            )
        check_size("covariance", len(matrix))
        height, width = matrix.shape
        row_labels = _labels(self.covariance, "index")
        rows = self._order(row_labels, height, "covariance")
        columns = self._order(_labels(self.covariance, "columns"), width, "covariance")
        if row_labels == _positions(height) and height == width:
            rows = columns  # As pandas reads a CSV file that has a header and no row names.
        return matrix[np.ix_(rows, columns)]

    def _covariance(self, request: Request) -> Covariance:
        if (self.covariance is None) == (self.se is None):
            raise UserError(
                "give exactly one of `covariance` (a matrix) and `se` (standard errors of independent groups)."
            )
        if self.se is None:
            return checked_covariance(self.matrix(), self.names, "covariance", request.reader.notify)
        errors = self._vector(self.se, "se")
        unusable = ~((errors > 0) & (errors < _LARGEST))
        if unusable.any():
            first = unusable.argmax()
            raise UserError(
                f"se: the standard error of '{self.names[first]}' is {errors[first]:g}. It must be positive."
            )
        return DiagonalCovariance(checked_variances(errors**2, self.names, "se"))

    def _vector(self, given: Any, what: str) -> Vector:
        values = _numbers(given, what)
        if values.ndim != 1:
            raise UserError(f"{what}: the shape is {values.shape}. Give one number for each group.")
        return values[self._order(_labels(given, "index"), len(values), what)]

    def _order(self, labels: list[str] | None, count: int, what: str) -> Rows:
        names = self.names
        if labels is not None and labels != names and _labels(self.estimates, "index") is not None:
            found = match(names, labels)
            if None not in found:
                return np.array(found)
            unlabelled = labels == _positions(count) or names == _positions(len(names))
            if what != "covariance" or not unlabelled:
                absent = listed_where(names, [position is None for position in found])
                raise UserError(
                    f"{what}: there is not exactly one label {absent}. Use the estimates' labels, or a plain array."
                )
        if count != len(names):
            raise UserError(f"{what}: there are {count} entries for {len(names)} estimates. Give one for each.")
        return np.arange(count)


@dataclass(frozen=True)
class CellArrays:
    """An event study's cells."""

    arrays: Arrays
    cohort: Any
    event_time: Any
    size: Any
    clusters: Any
    control_clusters: Any

    def load(self, spec: EventStudyInput, request: Request) -> Loaded:
        estimates = self.arrays.checked_estimates()
        cohorts = self.arrays.complete_vector(self.cohort, "cohort")
        event_times = self.arrays.complete_vector(self.event_time, "event_time").round(9) + 0.0
        sizes = self.arrays.complete_vector(self.size, "size")
        (cohort, time), count = Counter(zip(cohorts, event_times, strict=True)).most_common(1)[0]
        if count > 1:
            raise UserError(
                f"cohort {cohort_name(cohort)} has {count} estimates at event time {time:g}. Keep one for each cell."
            )
        check_periods(cohorts, event_times, "event_time")
        clusters = if_counts(sizes)
        if self.clusters is not None:
            clusters = self.arrays.complete_vector(self.clusters, "clusters")
        controls = np.inf
        if self.control_clusters is not None:
            counts = self.arrays.complete_vector(self.control_clusters, "control_clusters")
            controls = fewest_controls(spec, event_times, counts)
        cells = Cells(
            source="`estimates`",
            by={},
            cohorts=cohorts,
            event_times=event_times,
            estimates=estimates,
            covariance=self.arrays.matrix(),
            covariance_name="covariance",
            sizes=sizes,
            clusters=clusters,
            control_clusters=controls,
            columns=self.arrays.named_columns(request),
        )
        for finding in export_findings(spec, cells, has_errors=False, has_clusters=self.clusters is not None):
            request.reader.notify(finding)
        return Loaded([cells])


def _positions(count: int) -> list[str]:
    return [str(index) for index in range(count)]


def _labels(given: Any, axis: str) -> list[str] | None:
    if isinstance(given, Mapping):
        return list(map(str, given))
    if hasattr(given, "iloc"):
        return list(map(str, getattr(given, axis)))
    return None


def _numbers(given: Any, what: str) -> Vector:
    try:
        if np.iscomplexobj(given):
            raise TypeError("they are complex")
        if hasattr(given, "iloc"):
            return given.to_numpy(dtype=float, na_value=np.nan, copy=True)
        if isinstance(given, Mapping):
            given = list(given.values())
        return np.ma.array(given, dtype=float, copy=True).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise UserError(f"{what}: these are not all real numbers ({error}). Convert them first.") from None
