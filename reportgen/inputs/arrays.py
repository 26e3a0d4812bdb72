"""Estimates that are already in memory, as arrays or pandas objects. Labels count wherever there are any."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from reportgen.errors import UserError, listed, listed_where, suggest
from reportgen.files.labels import match
from reportgen.files.matrix import check_size
from reportgen.inference.covariance import Covariance, DiagonalCovariance, Vector
from reportgen.inputs.base import Loaded
from reportgen.inputs.checks import checked_covariance, checked_variances
from reportgen.inputs.groups import Groups, Request, Rows


@dataclass(frozen=True)
class Arrays:
    estimates: Any
    covariance: Any
    se: Any
    columns: Mapping[str, Any]

    def load(self, request: Request) -> Loaded:
        estimates = _numbers(self.estimates, "estimates")
        if estimates.ndim != 1 or len(estimates) == 0:
            raise UserError(f"estimates: the shape is {estimates.shape}. Give one number for each group.")
        names = _labels(self.estimates, "index") or _positions(len(estimates))
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise UserError(f"estimates: the group {listed(repeated)} is a duplicate. Keep one value for each group.")
        if (bad := ~(np.abs(estimates) < 1e100)).any():
            raise UserError(f"estimates: {listed_where(names, bad)} is missing or infinite. Drop it.")
        columns = {}
        for column, place in request.columns.items():
            if column not in self.columns:
                raise place.error(f"there is no column '{column}'. {suggest(column, self.columns, 'columns')}")
            values = self._vector(self.columns[column], names, column)
            columns[column] = np.where(np.isfinite(values), values, np.nan)
        return Loaded([Groups(names, estimates, self._covariance(names, request), columns=columns)])

    def _covariance(self, names: list[str], request: Request) -> Covariance:
        if (self.covariance is None) == (self.se is None):
            raise UserError(
                "give exactly one of `covariance` (a matrix) and `se` (standard errors of independent groups)."
            )
        if self.se is not None:
            errors = self._vector(self.se, names, "se")
            if (bad := ~((errors > 0) & (errors < 1e100))).any():
                raise UserError(
                    f"se: the standard error of '{names[bad.argmax()]}' is {errors[bad][0]:g}. It must be positive."
                )
            return DiagonalCovariance(checked_variances(errors**2, names, "se"))
        matrix = _numbers(self.covariance, "covariance")
        if matrix.ndim != 2:
            raise UserError(
                f"covariance: the shape is {matrix.shape}. Give a square matrix, or standard errors as `se`."
            )
        check_size("covariance", len(matrix))
        axes = zip(("index", "columns"), matrix.shape, strict=True)
        rows, columns = (
            self._order(_labels(self.covariance, axis), count, names, "covariance") for axis, count in axes
        )
        if _labels(self.covariance, "index") == _positions(len(matrix)) and matrix.shape[0] == matrix.shape[1]:
            rows = columns  # As pandas reads a CSV file that has a header and no row names.
        return checked_covariance(matrix[np.ix_(rows, columns)], names, "covariance", request.reader.notify)

    def _vector(self, given: Any, names: list[str], what: str) -> Vector:
        values = _numbers(given, what)
        if values.ndim != 1:
            raise UserError(f"{what}: the shape is {values.shape}. Give one number for each group.")
        return values[self._order(_labels(given, "index"), len(values), names, what)]

    def _order(self, labels: list[str] | None, count: int, names: list[str], what: str) -> Rows:
        if labels is not None and _labels(self.estimates, "index") is not None:
            found = match(names, labels)
            if None not in found:
                return np.array(found)
            if what != "covariance" or (labels != _positions(count) and names != _positions(len(names))):
                absent = listed(name for name, position in zip(names, found, strict=True) if position is None)
                raise UserError(
                    f"{what}: there is not exactly one label {absent}. Use the estimates' labels, or a plain array."
                )
        if count != len(names):
            raise UserError(f"{what}: there are {count} entries for {len(names)} estimates. Give one for each.")
        return np.arange(count)


def _positions(count: int) -> list[str]:
    return [str(index) for index in range(count)]


def _labels(given: Any, axis: str) -> list[str] | None:
    if isinstance(given, Mapping):
        return list(map(str, given))
    return list(map(str, getattr(given, axis))) if hasattr(given, "iloc") else None


def _numbers(given: Any, what: str) -> Vector:
    try:
        if np.iscomplexobj(given):
            raise TypeError("they are complex")
        if hasattr(given, "iloc"):
            return given.to_numpy(dtype=float, na_value=np.nan, copy=True)
        return np.ma.array(
            list(given.values()) if isinstance(given, Mapping) else given, dtype=float, copy=True
        ).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise UserError(f"{what}: these are not all real numbers ({error}). Convert them first.") from None
