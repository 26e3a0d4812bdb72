"""A square matrix among a sheet's cells: with or without labels, whole or as one triangle."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reportgen import limits
from reportgen.errors import UserError
from reportgen.files.arrays import Matrix
from reportgen.files.formulas import UNCALCULATED, UncalculatedFormula, first_uncalculated
from reportgen.files.labels import are_positions, match, tidy
from reportgen.files.numbers import BadCell, Cells, Mark, parse_numbers, readings
from reportgen.files.sheet import Sheet

_EDGE_COLUMNS = 4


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
    if size > limits.DENSE_GROUPS:
        raise UserError(
            f"{name} has {size:,} rows, over the limit of {limits.DENSE_GROUPS:,} for a covariance matrix. "
            "If the groups are independent, give their standard errors with `se` instead."
        )


def matrix_of_sheet(sheet: Sheet, decimal: Mark | None) -> LabelledMatrix:
    if not sheet.has_uncalculated:
        return _find_matrix(sheet, decimal)
    with suppress(UserError):
        matrix = _find_matrix(sheet, decimal)
        # The formulas are beside the matrix if it is the same whatever they come to.
        as_zeros = _with_formulas_as_zeros(sheet, decimal) or matrix
        is_same = as_zeros.labels == matrix.labels and as_zeros.values.shape == matrix.values.shape
        if is_same and not any(UNCALCULATED in label for label in matrix.labels or []):
            return matrix
    rows = [row for row in map(first_uncalculated, sheet.columns) if row is not None]
    raise UncalculatedFormula(sheet.where(min(rows, default=0)))


def is_matrix_once_calculated(sheet: Sheet, decimal: Mark | None) -> bool:
    if not sheet.has_uncalculated:
        return False
    matrix = _with_formulas_as_zeros(sheet, decimal)
    return matrix is not None and len(matrix.values) > 1


def _with_formulas_as_zeros(sheet: Sheet, decimal: Mark | None) -> LabelledMatrix | None:
    columns = [pc.replace_substring(column, UNCALCULATED, "0") for column in sheet.columns]
    try:
        return _find_matrix(replace(sheet, columns=columns), decimal)
    except UserError:
        return None


def _find_matrix(sheet: Sheet, decimal: Mark | None) -> LabelledMatrix:
    columns = [column for column in sheet.columns if any(tidy(cell.as_py()) for cell in column)]
    check_size(sheet.name, len(columns) - 2)
    try:
        return _square(sheet, columns, decimal)
    except UserError:
        # The labels may stand in another column, or beside a column of remarks.
        texts = [column for column in columns if _is_text(column)]
        numbers = [column for column in columns if not _is_text(column)]
        headers = {cell for row in sheet.rows(0, 5) for cell in row[1:]} - {""}
        labels = sorted(texts, key=lambda column: -len(headers.intersection(map(tidy, column.to_pylist()))))[:1]
        with suppress(UserError):
            if texts and (found := _square(sheet, labels + numbers, decimal)).labels:
                return found
        raise


def _is_text(column: Cells) -> bool:
    cells = [cell for cell in column[-10:].to_pylist() if tidy(cell)]
    return len(cells) > 1 and not any(map(readings, cells))


def _square(sheet: Sheet, columns: list[Cells], decimal: Mark | None) -> LabelledMatrix:
    edge = [[tidy(cell) for cell in column.to_pylist()] for column in columns[:_EDGE_COLUMNS] + columns[-1:]]
    rows = [row for row, cells in enumerate(zip(*edge, strict=True)) if any(cells)]
    while rows and not any(cells[rows[-1]] and readings(cells[rows[-1]]) for cells in edge):
        rows.pop()  # Notes under the matrix.
    failure: UserError | None = None
    for label_count in range(3):
        size = len(columns) - label_count
        if not 0 < size <= len(rows):
            continue
        body, above = rows[-size:], rows[:-size]
        if label_count == 0 and _includes_labels(columns, body, above):
            continue
        if sum(bool(readings(edge[label_count][row])) for row in body) < size / 2:
            continue  # A column of labels.
        try:
            values = _values(sheet, columns[label_count:], body, decimal)
        except UserError as error:
            failure = failure or error
            continue
        check_size(sheet.name, size)
        headers = [cells for row in above if (cells := _header(columns, row, label_count)) is not None]
        if _are_data(headers):
            break
        row_labels = join_labels([[cells[row] for row in body] for cells in edge[:label_count]])
        return _labelled(
            sheet.name, values, row_labels, join_labels(headers[-2:]) if label_count == 2 else _last(headers)
        )
    raise failure or _not_square(sheet.name, edge, rows, len(columns))


def join_labels(parts: list[list[str]]) -> list[str] | None:
    """Stata's equation and name as one label. An empty equation repeats the one before."""
    if len(parts) < 2:
        return _last(parts)
    labels, equation = [], ""
    for first, second in zip(*parts, strict=True):
        equation = first.rstrip(":") or equation
        labels.append(f"{equation}:{second}" if equation.strip("_") else second)
    return labels


def _last(parts: list[list[str]]) -> list[str] | None:
    return parts[-1] if parts else None


def _includes_labels(columns: list[Cells], body: list[int], above: list[int]) -> bool:
    """Whether a square of numbers only looks like one, because its labels are numbers too."""
    corner, filled = tidy(columns[0][body[0]].as_py()), _filled_count(columns, body[0])
    short_header = len(body) > 2 and filled == len(body) - 1 and _filled_count(columns, body[1]) == len(body)
    under_corner = (
        bool(above)
        and not tidy(columns[0][above[-1]].as_py())
        and _filled_count(columns, above[-1]) == len(body) - 1 > 0
    )
    return not readings(corner) or (not corner and filled > 1) or short_header or under_corner


def _filled_count(columns: list[Cells], row: int) -> int:
    return sum(bool(tidy(column[row].as_py())) for column in columns)


def _header(columns: list[Cells], row: int, label_count: int) -> list[str] | None:
    """A row above the numbers as column labels; None for a title."""
    cells = [tidy(column[row].as_py()) for column in columns]
    if label_count == 1 and not cells[-1] and all(cells[:-1]) and len(cells) > 2:
        return cells[:-1]  # R's write.table gives row names no header cell.
    return cells[label_count:] if any(cells[max(label_count, 1) :]) and (cells[-1] or label_count == 2) else None


def _are_data(headers: list[list[str]]) -> bool:
    """Whether rows above the square are more numbers, so that the matrix is not square after all."""
    numeric = [cells for cells in headers if all(map(readings, cells))]
    return len(numeric) > 1 or (len(numeric) == 1 and len(headers) > 1 and not all(map(str.isdigit, numeric[0])))


def _values(sheet: Sheet, columns: list[Cells], body: list[int], decimal: Mark | None) -> Matrix:
    size = len(body)
    together = body[-1] - body[0] + 1 == size
    parts = [column[body[0] : body[-1] + 1] if together else column.take(body) for column in columns]
    cells = pa.chunked_array([chunk for part in parts for chunk in getattr(part, "chunks", [part])], pa.string())
    try:
        values = parse_numbers(cells, sheet.convention(decimal, body[0])).reshape(size, size).T
    except BadCell as bad:
        raise UserError(f"{sheet.where(body[bad.index % size])}: {bad.problem}") from None
    missing = np.isnan(values)
    if missing.any() and not (np.triu(~missing, 1).any() and np.tril(~missing, -1).any()):
        return np.where(missing, values.T, values)
    return values


def _labelled(name: str, values: Matrix, rows: list[str] | None, columns: list[str] | None) -> LabelledMatrix:
    if rows and columns and not are_positions(rows) and not are_positions(columns):
        order = match(rows, columns)
        if None not in order:
            columns, values = rows, values if order == list(range(len(rows))) else values[:, np.array(order)]
        for position, (row, column) in enumerate(zip(rows, columns, strict=True)):
            shortened = "~" in row + column or row.endswith(f":{column}") or match([row], [column]) == [0]
            if not shortened and not are_positions([re.sub(r"^\D+", "", label) for label in columns]):
                raise WrongMatrix(
                    f"{name}: row {position + 1} is labelled '{row}' and column {position + 1} '{column}'. "
                    "A covariance matrix has the same labels on its rows and columns."
                )
    elif rows and columns and None not in (order := match(rows, columns)) and order != list(range(len(rows))):
        columns, values = rows, values[:, np.array(order)]
    named = next((labels for labels in (rows, columns) if labels and not are_positions(labels)), None)
    given = [labels for labels in (rows, columns) if labels]
    return LabelledMatrix(name, values, named, given[0] if given and all(side == given[0] for side in given) else None)


def _not_square(name: str, edge: list[list[str]], rows: list[int], width: int) -> UserError:
    numeric = [row for row in rows if any(cells[row] and readings(cells[row]) for cells in edge[1:] or edge)]
    labels = sum(not all(readings(cells[row]) for row in numeric) for cells in edge[:2])
    return not_square(name, len(numeric), max(width - labels, 0))


def not_square(name: str, height: int, width: int) -> WrongMatrix:
    return WrongMatrix(
        f"{name} is not a square matrix: it has about {height:,} rows and {width:,} columns of "
        "numbers. Export the whole covariance matrix, with a row and a column for each estimate."
    )
