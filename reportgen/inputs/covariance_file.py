"""Matching a covariance file to the rows of the estimates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from reportgen.data.tables.matrix import LabelledMatrix, WrongMatrix
from reportgen.data.tables.table import DataTable
from reportgen.data.values.labels import match
from reportgen.errors import Place, UserError, listed
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.groups import Notify, Rows, left_out
from reportgen.spec.inputs import CovarianceFile

Spellings = list[list[str]]
"""Ways to name the rows; each has a name for every row."""
_ABSENT = -1


@dataclass(frozen=True)
class Unfiltered:
    """The rows of the estimates' file before `where`, for which the matrix was probably saved."""

    spellings: Spellings
    kept: Rows

    def __len__(self) -> int:
        return len(self.spellings[0])


@dataclass(frozen=True)
class RowNames:
    """The ways in which a matrix's labels might name the rows of the estimates."""

    spellings: Spellings
    needed: Rows
    meaning: Callable[[str], object] = str
    """A last resort for matching, such as the cohort and period that a name stands for."""
    unfiltered: Unfiltered | None = None

    def __len__(self) -> int:
        return len(self.spellings[0])


def before_where(table: DataTable, spell: Callable[[DataTable], Spellings]) -> Unfiltered | None:
    """For `RowNames.unfiltered`; `spell` gives a table's spellings."""
    if table.unfiltered is None or table.kept is None:
        return None
    try:
        return Unfiltered(spell(table.unfiltered), table.kept)
    except UserError:
        # `where` is often there to remove rows that cannot be read.
        spellings = np.full((len(spell(table)), len(table.unfiltered)), "", dtype=object)
        spellings[:, table.kept] = spell(table)
        return Unfiltered(spellings.tolist(), table.kept)


@dataclass(frozen=True)
class AlignedMatrix:
    name: str
    values: Matrix
    positions: Rows
    """Each row's position in the matrix; -1 for rows that are not needed and not there."""
    place: Place
    divisor: float
    """What the file's numbers were divided by."""
    labels: list[str] | None = None
    excluded: frozenset[int] = frozenset()
    """The positions of the rows that `where` left out."""

    def spare_labels(self) -> list[str]:
        """Those of the matrix's rows that the estimates' file lacks."""
        known = self.excluded.union(self.positions.tolist())
        return [label for position, label in enumerate(self.labels or []) if position not in known]

    def block(self, rows: Rows) -> Matrix:
        """Return the covariance of these rows of the estimates."""
        positions = self.positions[rows]
        if np.array_equal(positions, np.arange(len(self.values))):
            return self.values
        return self.values[np.ix_(positions, positions)]

    def variances(self) -> Vector:
        """Return each row's variance, or NaN where the matrix lacks the row."""
        return np.where(self.positions == _ABSENT, np.nan, self.values.diagonal()[self.positions])


def align(
    matrix: LabelledMatrix, source: CovarianceFile, place: Place, names: RowNames, errors: Vector | None
) -> AlignedMatrix:
    """`place` is the key `covariance`."""
    if source.divide_by:
        matrix = replace(matrix, values=matrix.values / source.divide_by)
    aligned = partial(AlignedMatrix, matrix.name, matrix.values, place=place, divisor=source.divide_by or 1)
    labels = _labels_to_match(matrix, source, place, names, errors)
    if labels is None:
        return aligned(_by_order(matrix, names, place))
    whole = names.unfiltered
    if whole is not None and any(_are_in_order(spelling, labels) for spelling in whole.spellings):
        excluded = frozenset(range(len(whole))).difference(whole.kept.tolist())
        return aligned(whole.kept, labels=labels, excluded=excluded)
    positions = _by_labels(matrix.name, labels, names, place)
    return aligned(positions, labels=labels, excluded=_excluded(labels, names))


def note_spare_rows(matrix: AlignedMatrix, labels: list[str], notify: Notify) -> None:
    """A row lost from the estimates would change the average without a sign."""
    if labels:
        notify(left_out(matrix.name, len(labels), "group", "with a variance but without an estimate", labels))


def _labels_to_match(
    matrix: LabelledMatrix, source: CovarianceFile, place: Place, names: RowNames, errors: Vector | None
) -> list[str] | None:
    """None if the rows go by their order."""
    if source.match == "order":
        return None
    if matrix.labels is not None:
        return matrix.labels
    if source.match == "labels" and not matrix.numbered:
        raise place.error(f"{matrix.name} has no labels to match by. Remove `match`, or export it with labels.")
    if source.match == "labels" or _numbers_are_names(matrix, source, place, names, errors):
        return matrix.numbered
    return None


def _numbers_are_names(
    matrix: LabelledMatrix, source: CovarianceFile, place: Place, names: RowNames, errors: Vector | None
) -> bool:
    """Labels 1, 2, … are positions, unless the groups have those names in another order."""
    if not matrix.numbered:
        return False
    found = match(names.spellings[0], matrix.numbered)
    if None in found:
        return False
    in_order = _positions_in_order(len(matrix.values), names)
    if in_order is None:
        return True
    if found == in_order.tolist():
        return False
    if errors is not None:
        fits_labels = _agree(matrix.values.diagonal()[np.array(found)], errors)
        fits_order = _agree(matrix.values.diagonal()[in_order], errors)
        if fits_labels != fits_order:
            return fits_labels
    raise place.error(
        f"the labels of {matrix.name} ({listed(matrix.numbered, 3)}) could be positions or the groups' names, "
        f"which come in another order. Say which: `covariance: {{file: {source.file}, match: labels}}` or "
        "`match: order`."
    )


def _agree(variances: Vector, errors: Vector) -> bool:
    given = ~np.isnan(errors)
    return np.allclose(variances[given], errors[given] ** 2, rtol=0.02, atol=0)


def _positions_in_order(size: int, names: RowNames) -> Rows | None:
    """None unless the matrix has a row for each row of the file, or for each that `where` kept."""
    if size == len(names):
        return np.arange(size)
    if names.unfiltered is not None and size == len(names.unfiltered):
        return names.unfiltered.kept
    return None


def _by_order(matrix: LabelledMatrix, names: RowNames, place: Place) -> Rows:
    size = len(matrix.values)
    positions = _positions_in_order(size, names)
    if positions is not None:
        return positions
    rows = f"{len(names):,} rows of estimates"
    if names.unfiltered is not None:
        rows += f" ({len(names.unfiltered):,} before `where`)"
    raise WrongMatrix(
        f"{place}: {matrix.name} is {size}×{size} and has no labels, but there are {rows}. "
        "Export both from the same fit, or give the matrix the groups' labels."
    )


def _are_in_order(spelling: list[str], labels: list[str]) -> bool:
    """With `by`, labels repeat, and can only be matched in order."""
    if len(spelling) != len(labels):
        return False
    return all(name == label or match([name], [label]) == [0] for name, label in zip(spelling, labels, strict=True))


def _by_labels(file: str, labels: list[str], names: RowNames, place: Place) -> Rows:
    failures = []
    for spelling in names.spellings:
        if _are_in_order(spelling, labels):
            return np.arange(len(labels))
        positions = np.full(len(spelling), _ABSENT)
        for row, position in enumerate(match(spelling, labels, names.meaning)):
            if position is not None:
                positions[row] = position
        absent = [spelling[row] for row in names.needed if positions[row] == _ABSENT]
        if not absent:
            return positions
        failures.append(_Mismatch(absent, positions))
    nearest = min(failures, key=lambda failure: len(failure.absent))
    raise nearest.error(file, labels, place)


def _excluded(labels: list[str], names: RowNames) -> frozenset[int]:
    if names.unfiltered is None:
        return frozenset()
    found: set[int | None] = set()
    for spelling in names.unfiltered.spellings:
        found.update(match(list(dict.fromkeys(spelling)), labels, names.meaning))
    return frozenset(position for position in found if position is not None)


@dataclass(frozen=True)
class _Mismatch:
    absent: list[str]
    """The needed rows for which no label was found."""
    positions: Rows

    def error(self, file: str, labels: list[str], place: Place) -> UserError:
        distinct = list(dict.fromkeys(self.absent))
        if repeated := [label for label in distinct if labels.count(label) > 1]:
            return place.error(f"{file} has the label {listed(repeated)} more than once. Give each row its own label.")
        if any(label in labels for label in distinct):
            return place.error(
                f"{file} has one row for {listed(distinct, 3)}, and the estimates have several. With `by`, "
                "give one matrix for all rows, in their order; or make an input for each analysis."
            )
        message = f"{place}: {file} has no row labelled {listed(self.absent)}."
        if spare := [labels[position] for position in np.setdiff1d(np.arange(len(labels)), self.positions)]:
            message += f" It has {listed(spare)}, which the estimates lack."
        message += (
            " Make the labels agree; or, if the rows are in the estimates' order, add `match: order` beside its `file`."
        )
        if (self.positions == _ABSENT).all():
            return WrongMatrix(message)
        return UserError(message)
