"""Matching a covariance file to the rows of the estimates, and checking it against their standard errors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.errors import Notice, Place, UserError, listed
from reportgen.files.labels import match
from reportgen.files.matrix import LabelledMatrix, WrongMatrix
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.groups import Notify, Request, Rows, left_out
from reportgen.spec.inputs import CovarianceFile

_SAME, _MILD = 1.01, 2.0
"""Ratios of standard errors that count as equal, and as the noise of a bootstrap."""


@dataclass(frozen=True)
class RowNames:
    """The ways in which a matrix's labels might name the rows of the estimates."""

    spellings: list[list[str]]
    needed: Rows
    meaning: Callable[[str], object] = str
    """A last resort for matching, such as the cohort and period that a name stands for."""


@dataclass(frozen=True)
class AlignedMatrix:
    name: str
    values: Matrix
    positions: Rows
    """Each row's position in the matrix; -1 for rows that are not needed and not there."""
    place: Place
    labels: list[str] | None = None

    def spare_labels(self) -> list[str]:
        """Those of the matrix's rows that have no estimate."""
        used = set(self.positions.tolist())
        return [label for position, label in enumerate(self.labels or []) if position not in used]

    def block(self, rows: Rows) -> Matrix:
        positions = self.positions[rows]
        whole = np.array_equal(positions, np.arange(len(self.values)))
        return self.values if whole else self.values[np.ix_(positions, positions)]

    def variances(self) -> Vector:
        return np.where(self.positions >= 0, self.values.diagonal()[self.positions], np.nan)


def read_aligned(source: CovarianceFile, request: Request, names: RowNames, errors: Vector | None) -> AlignedMatrix:
    place = request.place.at("covariance")
    matrix = request.reader.matrix(source, place)
    values = matrix.values / source.divide_by if source.divide_by else matrix.values
    count = len(names.spellings[0])
    labels = matrix.labels
    if labels is None and matrix.numbered and source.match != "order":
        labels = _numbers_as_labels(matrix, values, names, errors, source, place)
    if source.match == "labels" and labels is None:
        raise place.error(f"{matrix.name} has no labels to match by. Remove `match`, or export it with labels.")
    if labels is not None and source.match != "order":
        return AlignedMatrix(matrix.name, values, _by_labels(matrix.name, labels, names, place), place, labels)
    if len(values) != count:
        raise WrongMatrix(
            f"{place}: {matrix.name} is {len(values)}×{len(values)} and has no labels, but there are {count:,} rows of "
            f"estimates. Export both from the same fit, or give the matrix the groups' labels."
        )
    return AlignedMatrix(matrix.name, values, np.arange(count), place)


def _numbers_as_labels(
    matrix: LabelledMatrix, values: Matrix, names: RowNames, errors: Vector | None, source: CovarianceFile, place: Place
) -> list[str] | None:
    """Labels 1, 2, … are positions, unless the groups have those names in another order."""
    found = match(names.spellings[0], matrix.numbered or [])
    if source.match == "labels" or (None not in found and len(found) != len(values)):
        return matrix.numbered
    if None in found or found == list(range(len(values))):
        return None
    if errors is not None:
        by_label, by_order = (np.allclose(values.diagonal()[at], errors**2, 0.02, 0) for at in (np.array(found), ...))
        if by_label != by_order:
            return matrix.numbered if by_label else None
    raise place.error(
        f"the labels of {matrix.name} ({listed(matrix.numbered or [], 3)}) could be positions or the groups' names, "
        f"which come in another order. Say which: `covariance: {{file: {source.file}, match: labels}}` or `match: "
        f"order`."
    )


def _by_labels(name: str, labels: list[str], names: RowNames, place: Place) -> Rows:
    attempts = []
    for spelling in names.spellings:
        # With `by`, labels repeat; they can only be matched in order.
        if len(spelling) == len(labels) and all(match([a], [b]) == [0] for a, b in zip(spelling, labels, strict=True)):
            return np.arange(len(labels))
        found = np.array([-1 if at is None else at for at in match(spelling, labels, names.meaning)])
        missing = names.needed[found[names.needed] < 0]
        if len(missing) == 0:
            return found
        attempts.append(([spelling[row] for row in missing], found))
    absent, found = min(attempts, key=lambda attempt: len(attempt[0]))
    if repeated := [label for label in dict.fromkeys(absent) if labels.count(label) > 1]:
        raise place.error(f"{name} has the label {listed(repeated)} more than once. Give each row its own label.")
    if any(label in labels for label in absent):
        raise place.error(
            f"{name} has one row for {listed(dict.fromkeys(absent), 3)}, and the estimates have several. With `by`, "
            f"give one matrix for all rows, in their order; or make an input for each analysis."
        )
    spare = [labels[index] for index in np.setdiff1d(np.arange(len(labels)), found)]
    instead = f" It has {listed(spare)}, which the estimates lack." if spare else ""
    raise (UserError if (found >= 0).any() else WrongMatrix)(
        f"{place}: {name} has no row labelled {listed(absent)}.{instead} Make the labels agree; or, if the rows are in "
        f"the estimates' order, add `match: order` beside its `file`."
    )


def warn_of_spare_rows(matrix: AlignedMatrix, labels: list[str], notify: Notify) -> None:
    """A row lost from the estimates would change the average without a sign."""
    if labels:
        notify(left_out(matrix.name, len(labels), "group", "with a variance but without an estimate", labels))


def check_scale(matrix: AlignedMatrix, errors: Vector, rows: Rows, units: float | None, divisor: float | None) -> None:
    """Refuse a matrix that is a multiple of the covariance; `units` is the sample size, if it is known."""
    ratios = _ratios(matrix, errors, rows)[1] ** 2
    factor = float(np.median(ratios)) * (divisor or 1) if len(ratios) else 1.0
    if len(ratios) and np.median(ratios) > 2 * _MILD**2:
        exact = np.ptp(ratios) < 1e-3 * ratios.max()
        n = round(units) if units and not exact and 0.6 < factor / units < 1.6 else round(factor)
        guess = "" if exact or n == units else " (n is the exact number of units, `fit$n`)"
        raise matrix.place.error(
            f"the variances in {matrix.name} are about {n:,} times the squared standard errors. R's did stores n times "
            f"the covariance. If n = {n}, write `covariance: {{file: {matrix.name}, divide_by: {n}}}`{guess}."
        )


def check_errors(matrix: AlignedMatrix, errors: Vector, rows: Rows, labels: Sequence[str], notify: Notify) -> None:
    """Compare the matrix's diagonal with standard errors given beside it. `labels` names every row."""
    rows, ratios = _ratios(matrix, errors, rows)
    if len(rows) == 0 or np.abs(np.log(ratios)).max() <= np.log(_SAME):
        return
    worst = int(np.abs(np.log(ratios)).argmax())
    given, implied = errors[rows], ratios * errors[rows]
    finding = (
        f"the standard error of '{labels[rows[worst]]}' is {given[worst]:.4g} beside its estimate, "
        f"and {implied[worst]:.4g} in {matrix.name}."
    )
    if np.allclose(np.sort(given), np.sort(implied), rtol=1e-4, atol=0):
        raise matrix.place.error(f"{finding} The matrix has the rows in another order. Give it labels, or reorder it.")
    if not 1 / _MILD <= ratios[worst] <= _MILD:
        raise matrix.place.error(
            f"{finding} Check that both come from the same fit with the same clustering, and any `divide_by`. "
            "To use the matrix all the same, remove the key `se` or `variance`."
        )
    advice = "The matrix is used. Bootstrapped or rounded standard errors differ like this; check the clustering too."
    notify(Notice(f"{finding[0].upper()}{finding[1:]} {advice}", warning=True))


def _ratios(matrix: AlignedMatrix, errors: Vector, rows: Rows) -> tuple[Rows, Vector]:
    variances = matrix.variances()
    usable = (variances > 0) & (errors > 0) & np.isfinite(variances) & np.isfinite(errors)
    rows = rows[usable[rows]]
    return rows, np.sqrt(variances[rows]) / errors[rows]
