"""A square matrix and its labels."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from reportgen import limits
from reportgen.data.arrays import Matrix
from reportgen.data.values.labels import are_positions, match
from reportgen.errors import UserError


@dataclass(frozen=True)
class LabelledMatrix:
    name: str
    values: Matrix
    """NaN where a cell is missing."""
    labels: list[str] | None
    numbered: list[str] | None = None
    """Labels that are bare positions, if rows and columns both have them: they could be groups' names too."""


class WrongMatrix(UserError):
    """The matrix cannot be the covariance of these estimates at all."""


def check_size(name: str, size: int) -> None:
    """Refuse a covariance matrix with more rows than the limit."""
    if size > limits.DENSE_GROUPS:
        raise UserError(
            f"{name} has {size:,} rows, over the limit of {limits.DENSE_GROUPS:,} for a covariance matrix. "
            "If the groups are independent, give their standard errors with `se` instead."
        )


def not_square(name: str, height: int, width: int) -> WrongMatrix:
    """Return the refusal of a matrix that is not square."""
    return WrongMatrix(
        f"{name} is not a square matrix: it has about {height:,} rows and {width:,} columns of "
        "numbers. Export the whole covariance matrix, with a row and a column for each estimate."
    )


def join_labels(parts: list[list[str]]) -> list[str] | None:
    """Return Stata's equation and name as one label. An empty equation repeats the one before."""
    if not parts:
        return None
    if len(parts) == 1:
        return parts[0]
    labels = []
    equation = ""
    for first, second in zip(*parts, strict=True):
        equation = first.rstrip(":") or equation
        if equation.strip("_"):
            labels.append(f"{equation}:{second}")
        else:
            labels.append(second)
    return labels


def labelled(name: str, values: Matrix, rows: list[str] | None, columns: list[str] | None) -> LabelledMatrix:
    """Return the matrix with its labels, and its columns in the rows' order where both have the same labels."""
    if rows and columns:
        order = match(rows, columns)
        both_named = not are_positions(rows) and not are_positions(columns)
        if None in order:
            if both_named:
                _check_same_order(name, rows, columns)
        elif order != list(range(len(rows))):
            values = values[:, np.array(order)]
            columns = rows
        elif both_named:
            columns = rows
    given = [labels for labels in (rows, columns) if labels]
    named = next((labels for labels in given if not are_positions(labels)), None)
    if given and given[0] == given[-1]:
        return LabelledMatrix(name, values, named, given[0])
    return LabelledMatrix(name, values, named)


def _check_same_order(name: str, rows: list[str], columns: list[str]) -> None:
    """Labels that differ are allowed only where the columns' are shortened or numbered."""
    if are_positions([re.sub(r"^\D+", "", label) for label in columns]):
        return
    for position, (row, column) in enumerate(zip(rows, columns, strict=True), start=1):
        is_shortened = "~" in row + column or row.endswith(f":{column}") or match([row], [column]) == [0]
        if not is_shortened:
            raise WrongMatrix(
                f"{name}: row {position} is labelled '{row}' and column {position} '{column}'. "
                "A covariance matrix has the same labels on its rows and columns."
            )
