"""The columns of raw rows that regressions share: numbers, identifiers, weights and 0/1 treatments."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from reportgen.data.reader import Wanted, require_columns
from reportgen.data.tables.table import DataTable
from reportgen.data.values.labels import Labels
from reportgen.data.values.numbers import readings
from reportgen.errors import UserError
from reportgen.estimators.design import numbered
from reportgen.inference.covariance import Vector
from reportgen.inputs.diagnostics.values import check_codes, check_derived
from reportgen.inputs.groups import Mask, Request, Rows, finite_or_missing, has_identifier, keep_rows
from reportgen.inputs.regression.combinations import columns_of
from reportgen.spec.inputs import InputBase


def open_table(
    spec: InputBase, request: Request, wanted: Wanted, combinations: Mapping[str, Sequence[str | None]]
) -> DataTable:
    """Open an input's table, which must have the wanted columns and those that each key's combinations name."""
    places = {name: request.place.at(key) for key, names in combinations.items() for name in names if name is not None}
    single = {name.strip(): place for name, place in places.items() if "^" not in name}
    parts = [part.strip() for name in places for part in (name, *name.split("^"))]
    table = request.reader.table(spec, request.place, {**request.columns, **wanted, **single}, optional=parts)
    require_columns(table, {column: place for name, place in places.items() for column in columns_of(name, table)})
    check_derived(spec, table)
    for column in spec.covariates:
        check_codes(table, column, finite_or_missing(table, column), np.ones(len(table), dtype=bool))
    return table


class RequiredColumns:
    """Reads columns that a row must have, and remembers which rows lack them."""

    def __init__(self, table: DataTable) -> None:
        self._table = table
        self._conditions: dict[str, Mask] = {}

    def require(self, lacking: str, condition: Mask) -> None:
        """Add a condition that rows must meet. `lacking` describes a row that fails it."""
        self._conditions[lacking] = condition & self._conditions.get(lacking, True)

    def labels(self, column: str, lacking: str | None = None) -> Labels:
        """Return a column of identifiers, and require rows to have one."""
        labels = self._table.labels(column)
        self.require(lacking or without(column), has_identifier(labels, self._table, column))
        return labels

    def clusters(self, columns: Sequence[str]) -> Rows | None:
        """Return each row's cluster, one for each combination of the columns' values; None without columns."""
        if not columns:
            return None
        return numbered(*(self.labels(column, "without a cluster").codes for column in columns))

    def numbers(self, column: str) -> Vector:
        """Return a column of numbers, and require rows to have one."""
        values = finite_or_missing(self._table, column)
        self.require(without(column), ~np.isnan(values))
        return values

    def control(self, column: str) -> Vector:
        """Return a control's numbers, and require rows to have one."""
        values = self.numbers(column)
        check_codes(self._table, column, values, self.satisfy(*self._conditions))
        return values

    def weights(self, column: str | None, units: Rows | None = None) -> Vector:
        """Return the weights, which are 1 without a column, and require rows to have a positive one.

        With `units`, it is enough that some row of the same unit has.
        """
        if column is None:
            return np.ones(len(self._table))
        weights = self.numbers(column)
        negative = weights < 0
        if negative.any():
            raise UserError(f"{self._table.where(negative.argmax())}: the weight '{column}' is negative. Correct it.")
        check_codes(self._table, column, weights, weights > 0)
        has_weight = weights != 0
        if units is not None:
            has_weight = np.bincount(units, weights > 0)[units] > 0
        self.require("with a weight of 0", has_weight)
        return weights

    def satisfy(self, *lacking: str) -> Mask:
        """Return the rows that meet these of the conditions."""
        return np.all([self._conditions[name] for name in lacking], axis=0)

    def complete_rows(self) -> Mask:
        """Return the rows that meet every condition, and report the others."""
        return keep_rows(np.ones(len(self._table), dtype=bool), self._conditions, self._table.name, self._table.notify)


def without(column: str) -> str:
    """Return the words for a row that lacks this column's value."""
    return f"without a value of '{column}'"


def zero_or_one(labels: Labels) -> Vector:
    """Return for each label 0, 1, NaN if it is missing, or infinity if it is anything else."""
    values = np.array([_zero_or_one(stored) for stored in labels.stored])
    values[list(labels.unanswered)] = np.nan
    if np.isinf(values).any() and {name for name in labels.names if name} == {"0", "1"}:
        return np.array([_zero_or_one(name) for name in labels.names])  # R's haven saves a factor as labels of 1 and 2.
    return values


def names_of_zero_and_one(labels: Labels) -> tuple[str, str]:
    """Return the value labels of 0 and 1, or else '0' and '1'."""
    names = {0.0: "0", 1.0: "1"}
    for name, stored, value in zip(labels.names, labels.stored, zero_or_one(labels).tolist(), strict=True):
        if name != stored:
            names[value] = name
    return names[0], names[1]


def _zero_or_one(text: str) -> float:
    values = readings(text)
    value = values.get("point", values.get("comma", math.inf))
    if value in (0, 1) or math.isnan(value):
        return value
    return math.inf
