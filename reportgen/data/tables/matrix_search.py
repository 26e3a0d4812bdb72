"""Finds a square of numbers among a sheet's cells: with or without labels, whole or as one triangle."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from reportgen.data.arrays import Matrix
from reportgen.data.tables.matrix import LabelledMatrix, WrongMatrix, check_size, join_labels, labelled, not_square
from reportgen.data.tables.sheet import HEAD_ROWS, Sheet
from reportgen.data.tables.table import DataTable
from reportgen.data.values.column import as_cells, as_indexer, frame_of
from reportgen.data.values.column_names import PANDAS_INDEX
from reportgen.data.values.formulas import UNCALCULATED, UncalculatedFormula, first_uncalculated
from reportgen.data.values.labels import tidy
from reportgen.data.values.number_columns import parse_numbers
from reportgen.data.values.numbers import BadCell, Cells, Mark, readings
from reportgen.errors import UserError

MOST_LABEL_COLUMNS = 2
"""Stata's equation and name."""
_EDGE_COLUMNS = 4


class MatrixGrid:
    """The layout is told from the first few columns and the last, so that a large matrix is read only once."""

    def __init__(self, sheet: Sheet, columns: list[Cells]) -> None:
        self._sheet = sheet
        self._columns = columns
        self._edge = [[tidy(cell) for cell in column.tolist()] for column in columns[:_EDGE_COLUMNS] + columns[-1:]]
        self._rows = [row for row, cells in enumerate(zip(*self._edge, strict=True)) if any(cells)]
        while self._rows and not _has_number(self._edge, self._rows[-1]):
            self._rows.pop()  # Notes under the matrix.

    def matrix(self, decimal: Mark | None) -> LabelledMatrix:
        """Return the square of numbers in these columns, with any labels that it has."""
        failure: UserError | None = None
        for label_count in range(MOST_LABEL_COLUMNS + 1):
            if not self._may_have(label_count):
                continue
            size = len(self._columns) - label_count
            body = self._rows[-size:]
            try:
                values = self._values(label_count, body, decimal)
            except UserError as error:
                if self._is_row_of_values(body[0], label_count):
                    raise  # With one more column taken for labels, the rest would pass for a smaller matrix.
                failure = failure or error
                continue
            check_size(self._sheet.name, size)
            headers = [cells for row in self._rows[:-size] if (cells := self._header(row, label_count)) is not None]
            if _are_data(headers):
                break
            row_labels = join_labels([[cells[row] for row in body] for cells in self._edge[:label_count]])
            column_labels = join_labels(headers[-max(label_count, 1) :])
            return labelled(self._sheet.name, values, row_labels, column_labels)
        raise failure or self._not_square()

    def _may_have(self, label_count: int) -> bool:
        """Whether the numbers can start after so many columns of labels."""
        size = len(self._columns) - label_count
        if not 0 < size <= len(self._rows):
            return False
        body = self._rows[-size:]
        if label_count == 0 and self._includes_labels(body, self._rows[:-size]):
            return False
        return 2 * sum(bool(readings(self._edge[label_count][row])) for row in body) >= size

    def _includes_labels(self, body: list[int], above: list[int]) -> bool:
        """Whether a square of numbers only looks like one, because its labels are numbers too."""
        size = len(body)
        first_column = self._edge[0]
        corner = first_column[body[0]]
        top_count = self._filled_count(body[0])
        if not readings(corner) or (not corner and top_count > 1):
            return True
        has_short_header = size > 2 and top_count == size - 1 and self._filled_count(body[1]) == size
        if has_short_header:
            return True
        is_under_empty_corner = bool(above) and not first_column[above[-1]]
        return is_under_empty_corner and self._filled_count(above[-1]) == size - 1 > 0

    def _is_row_of_values(self, row: int, label_count: int) -> bool:
        """Rather than a header, whose labels may be whole numbers and whose corner is no number."""
        cells = self._cells(row)[label_count:]
        numbers = [cell for cell in cells if cell and readings(cell)]
        return cells[0] in numbers and 2 * len(numbers) > len(cells) and not all(map(str.isdigit, numbers))

    def _cells(self, row: int) -> list[str]:
        return [tidy(column.iat[row]) for column in self._columns]

    def _filled_count(self, row: int) -> int:
        return sum(map(bool, self._cells(row)))

    def _header(self, row: int, label_count: int) -> list[str] | None:
        """A row above the numbers as column labels; None for a title."""
        cells = self._cells(row)
        if label_count == 1 and not cells[-1] and all(cells[:-1]) and len(cells) > 2:
            return cells[:-1]  # R's write.table gives row names no header cell.
        if any(cells[max(label_count, 1) :]) and (cells[-1] or label_count == 2):
            return cells[label_count:]
        return None

    def _values(self, label_count: int, body: list[int], decimal: Mark | None) -> Matrix:
        size = len(body)
        rows = as_indexer(np.array(body))
        cells = as_cells(pa.chunked_array([pa.array(column.array[rows]) for column in self._columns[label_count:]]))
        try:
            numbers = parse_numbers(cells, self._sheet.convention(decimal, body[0]))
        except BadCell as bad:
            raise UserError(f"{self._sheet.where(body[bad.index % size])}: {bad.problem}") from None
        return _completed(numbers.reshape(size, size).T)

    def _not_square(self) -> WrongMatrix:
        numeric = [row for row in self._rows if _has_number(self._edge[1:] or self._edge, row)]
        label_columns = [cells for cells in self._edge[:2] if not all(readings(cells[row]) for row in numeric)]
        return not_square(self._sheet.name, len(numeric), max(len(self._columns) - len(label_columns), 0))


def _has_number(columns: list[list[str]], row: int) -> bool:
    return any(cells[row] and readings(cells[row]) for cells in columns)


def _completed(values: Matrix) -> Matrix:
    """One triangle is mirrored into the other."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    has_both_triangles = np.triu(~missing, 1).any() and np.tril(~missing, -1).any()
    if has_both_triangles:
        return values
    return np.where(missing, values.T, values)


def _are_data(headers: list[list[str]]) -> bool:
    """Whether rows above the square are more numbers, so that the matrix is not square after all."""
    numeric = [cells for cells in headers if all(map(readings, cells))]
    if len(numeric) == 1:
        return len(headers) > 1 and not all(map(str.isdigit, numeric[0]))
    return len(numeric) > 1


def matrix_of_sheet(sheet: Sheet, decimal: Mark | None) -> LabelledMatrix:
    """Return the matrix in a sheet. It is refused if it holds formulas without a result."""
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


def matrix_of_table(table: DataTable, decimal: Mark | None) -> LabelledMatrix:
    """Return the matrix in a typed file's table, by writing it out as a sheet with its labels first."""
    height, width = table.frame.shape
    if height > width + HEAD_ROWS:
        raise not_square(table.name, height, width)
    labels = []
    values = []
    for name, column in zip(table.header, table.columns, strict=True):
        texts = pa.concat_arrays([pa.array([name], pa.string()), pa.array(column.shown().array)])
        if column.cells.dtype.kind == "f":
            decimal = "point"  # As stored numbers are written out, whatever the spec says of text.
        if column.cells.dtype.kind == "f" and column.value_labels is None and name != PANDAS_INDEX:
            values.append(texts)
        else:
            labels.append(texts)
    sheet = Sheet(table.name, frame_of([*labels, *values], pd.RangeIndex(height + 1)), np.full(height + 1, width))
    return matrix_of_sheet(sheet, decimal or "point")


def is_matrix_once_calculated(sheet: Sheet, decimal: Mark | None) -> bool:
    """Return whether a sheet would hold a matrix if its formulas had results."""
    if not sheet.has_uncalculated:
        return False
    matrix = _with_formulas_as_zeros(sheet, decimal)
    return matrix is not None and len(matrix.values) > 1


def _with_formulas_as_zeros(sheet: Sheet, decimal: Mark | None) -> LabelledMatrix | None:
    frame = sheet.frame.apply(lambda cells: cells.str.replace(UNCALCULATED, "0"))
    try:
        return _find_matrix(replace(sheet, frame=frame), decimal)
    except UserError:
        return None


def _find_matrix(sheet: Sheet, decimal: Mark | None) -> LabelledMatrix:
    columns = [column for column in sheet.columns if any(map(tidy, column))]
    check_size(sheet.name, len(columns) - MOST_LABEL_COLUMNS)
    try:
        return MatrixGrid(sheet, columns).matrix(decimal)
    except UserError:
        if found := _with_labels_moved_first(sheet, columns, decimal):
            return found
        raise


def _with_labels_moved_first(sheet: Sheet, columns: list[Cells], decimal: Mark | None) -> LabelledMatrix | None:
    """The labels may stand in another column, or beside a column of remarks."""
    texts = [column for column in columns if _is_text(column)]
    if not texts:
        return None
    numbers = [column for column in columns if not _is_text(column)]
    headers = {cell for row in sheet.rows(0, 5) for cell in row[1:]} - {""}
    labels = max(texts, key=lambda column: len(headers.intersection(map(tidy, column.tolist()))))
    with suppress(UserError):
        found = MatrixGrid(sheet, [labels, *numbers]).matrix(decimal)
        if found.labels:
            return found
    return None


def _is_text(column: Cells) -> bool:
    cells = [cell for cell in column.iloc[-10:] if tidy(cell)]
    return len(cells) > 1 and not any(map(readings, cells))
