"""From a matrix to a covariance that can be trusted, and that agrees with any standard errors beside it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from reportgen.data.tables.table import DataTable
from reportgen.data.values.rounding import rounding_errors
from reportgen.errors import Finding, UserError, listed_where
from reportgen.inference.covariance import Covariance, DenseCovariance, DiagonalCovariance, Matrix, Vector
from reportgen.inputs.covariance_file import AlignedMatrix
from reportgen.inputs.diagnostics.units import other_columns
from reportgen.inputs.diagnostics.variable import called, only
from reportgen.inputs.groups import Mask, Notify, Rows

# All on the scale of correlations. Single precision and six printed digits both pass as rounding.
_SILENT_ASYMMETRY = 1e-10
_ROUNDING_ASYMMETRY = 2e-5
_ILL_CONDITIONED = 1e8
_SINGULAR = 1e13
_SMALLEST_VARIANCE = 1e-200
_LARGEST_VARIANCE = 1e200
_WIDEST_VARIANCE_RATIO = 1e24
_DISAGREES = "The covariance matrix disagrees with the standard errors that were exported beside it."
_USUAL_SE_COLUMNS = ("se", "std error", "stderr", "std err", "att se", "sei")
_KIND = r"(robust|cl|clust(er|ered)?|boot(strap)?|coef|b|beta)"
_OTHER_SE_NAMES = rf"{_KIND} (se|std ?err(or)?)|(se|std ?err(or)?) {_KIND}|standard errors?"
_T_NAMES = r"[tz] ?(stat(istic)?|value)|statistic"

# Ratios of two standard errors for one estimate.
_SAME = 1.01
_SMALL_SAMPLE = 1.1
"""What a correction for degrees of freedom can explain."""
_NOISE = 2.0
"""The most that a bootstrap can explain in any one row."""
_BOOTSTRAP_SPREAD = 0.037
"""The relative error of a standard error from the interquartile range of 1,000 draws, which is did's default."""
_WIDEST_SCATTER = 0.2
"""The same from row to row, with few clusters and few draws."""


class NotPositiveDefinite(UserError):
    """Some combination of the groups has no variance, or a negative one."""


def checked_variances(variances: Vector, labels: Sequence[str], source: str) -> Vector:
    """Return the variances, or refuse any that is missing, not positive or negligible beside the largest."""
    unusable = ~((variances >= _SMALLEST_VARIANCE) & (variances <= _LARGEST_VARIANCE))
    if unusable.any():
        shown = f"{variances[unusable][0]:g}".replace("nan", "missing")
        raise UserError(
            f"{source}: the variance of {listed_where(labels, unusable)} is {shown}, and must be a positive number. "
            "Correct it, or drop the group."
        )
    if variances.max() > _WIDEST_VARIANCE_RATIO * variances.min():
        raise UserError(
            f"{source}: the variance of '{labels[int(variances.argmin())]}' is {variances.min():g}, which is zero "
            f"beside {variances.max():g} for '{labels[int(variances.argmax())]}'. Correct it, or drop the group."
        )
    return variances


def checked_symmetric(matrix: Matrix, labels: Sequence[str], source: str, notify: Notify) -> Matrix:
    """Return the matrix made exactly symmetric, or refuse it. It has positive variances, but may be singular."""
    errors = np.sqrt(checked_variances(matrix.diagonal(), labels, source))
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise UserError(
            f"{source}: the covariance of '{labels[row]}' and '{labels[column]}' is missing or infinite. "
            "Export the whole matrix."
        )
    if np.array_equal(matrix, matrix.T):
        return matrix
    asymmetry = np.abs(matrix - matrix.T) / np.outer(errors, errors)
    row, column = divmod(int(asymmetry.argmax()), len(matrix))
    if asymmetry[row, column] > _ROUNDING_ASYMMETRY:
        raise UserError(
            f"{source} is not symmetric: the covariance of '{labels[row]}' and '{labels[column]}' is "
            f"{matrix[row, column]:.7g} one way and {matrix[column, row]:.7g} the other. Export it again at full "
            "precision, with rows and columns in the same order."
        )
    if asymmetry[row, column] > _SILENT_ASYMMETRY:
        notify(Finding(f"{source} is symmetric only up to rounding, and was averaged with its transpose."))
    return (matrix + matrix.T) / 2


def negligible_variances(variances: Vector) -> Mask:
    """Return which variances are zero, or only rounding error beside the largest."""
    if not np.isfinite(variances).all():
        return np.zeros(len(variances), dtype=bool)
    return (variances >= 0) & (variances < variances.max() / _WIDEST_VARIANCE_RATIO)


def checked_covariance(matrix: Matrix, labels: Sequence[str], source: str, notify: Notify) -> Covariance:
    """Return a positive definite covariance, or refuse the matrix. `source` names the file and any analysis."""
    matrix = checked_symmetric(matrix, labels, source, notify)
    if np.count_nonzero(matrix) == len(matrix):
        return DiagonalCovariance(matrix.diagonal().copy())
    if matrix.flags.f_contiguous:
        matrix = matrix.T  # The same numbers, in the order that needs no copy.
    try:
        covariance = DenseCovariance(np.ascontiguousarray(matrix))
    except np.linalg.LinAlgError:
        raise _not_positive_definite(matrix, labels, source) from None
    condition = covariance.condition_number()
    if condition > _SINGULAR:
        raise _not_positive_definite(matrix, labels, source)
    if condition > _ILL_CONDITIONED:
        finding = f"ill-conditioned (condition number {condition:.1e}), so results may turn on its last digits."
        advice = "Check for groups that nearly duplicate others or outnumber the clusters, and for rounding."
        public = f"The covariance matrix is {finding}"
        notify(Finding.stop("covariance", f"{source} is {finding}", advice, public=public))
    return covariance


def _not_positive_definite(matrix: Matrix, labels: Sequence[str], source: str) -> NotPositiveDefinite:
    errors = np.sqrt(matrix.diagonal())
    values, vectors = np.linalg.eigh(np.clip(matrix / np.outer(errors, errors), -1e100, 1e100))
    loadings = np.abs(vectors[:, 0])
    involved = listed_where(labels, loadings > 0.3 * loadings.max())
    figure = f"its smallest eigenvalue is {np.linalg.eigvalsh(matrix)[0]:.3g}, mostly from {involved}"
    if values[0] < -1e-10 * values[-1]:
        return NotPositiveDefinite(
            f"{source} is indefinite (not positive definite): {figure}. Export it at full precision; rounding and "
            "multi-way clustering can both cause this."
        )
    return NotPositiveDefinite(
        f"{source} is singular (not positive definite): {figure}. This happens when a group duplicates or averages "
        "others, or there are fewer clusters than groups. Drop or pool groups."
    )


def check_against_errors(
    matrix: AlignedMatrix,
    table: DataTable,
    estimates: Vector,
    errors: Vector | None,
    analyses: Sequence[Rows],
    labels: Sequence[str],
    units: float | None = None,
) -> bool:
    """Check the matrix against the spec's `errors`, or else any that the table has. Return whether there were some.

    `labels` names every row of the table, and `units` is the sample size, if it is known.
    """
    if errors is None:
        errors = _errors_beside(table, estimates)
    rows = np.concatenate(analyses)
    if errors is None or not (errors[rows] > 0).any():
        return False
    if finding := _wrong_scale(matrix, errors, rows, units):
        table.notify(finding)
    else:
        for own_rows in analyses:
            _compare_rows(matrix, errors, own_rows, labels, table.notify)
    return True


@dataclass(frozen=True)
class _Pairs:
    """The rows that have both kinds of standard error."""

    rows: Rows
    given: Vector
    implied: Vector

    @property
    def ratios(self) -> Vector:
        return self.implied / self.given


def _pairs(matrix: AlignedMatrix, errors: Vector, rows: Rows) -> _Pairs:
    variances = matrix.variances()
    usable = (variances > 0) & (errors > 0) & np.isfinite(variances) & np.isfinite(errors)
    rows = rows[usable[rows]]
    return _Pairs(rows, errors[rows], np.sqrt(variances[rows]))


def _wrong_scale(matrix: AlignedMatrix, errors: Vector, rows: Rows, units: float | None) -> Finding | None:
    """Return the finding if the matrix is a multiple of the covariance."""
    multiples = _pairs(matrix, errors, rows).ratios ** 2
    if len(multiples) == 0 or np.median(multiples) <= 2 * _NOISE**2:
        return None
    factor = float(np.median(multiples)) * matrix.divisor
    is_exact = np.ptp(multiples) < 1e-3 * multiples.max()
    n = round(factor)
    if units and not is_exact and 0.6 < factor / units < 1.6:
        n = round(units)
    doubt = ""
    if not is_exact and n != units:
        doubt = " (n is the exact number of units, `fit$n`)"
    facts = f"{matrix.place}: the variances in {matrix.name} are about {n:,} times the squared standard errors."
    fix = (
        f"R's did stores n times the covariance. If n = {n}, write `covariance: {{file: {matrix.name}, divide_by: "
        f"{n}}}`{doubt}. Otherwise check that both have the same clustering."
    )
    return Finding.stop("covariance", facts, fix, public=_DISAGREES)


def _compare_rows(matrix: AlignedMatrix, errors: Vector, rows: Rows, labels: Sequence[str], notify: Notify) -> None:
    """Compare the matrix's diagonal with standard errors given beside it."""
    pairs = _pairs(matrix, errors, rows)
    distances = np.abs(np.log(pairs.ratios))
    if len(distances) == 0 or distances.max() <= np.log(_SAME):
        return
    worst = int(distances.argmax())
    example = (
        f"standard error of '{labels[pairs.rows[worst]]}' is {pairs.given[worst]:.4g} beside its estimate, "
        f"and {pairs.implied[worst]:.4g} in {matrix.name}."
    )
    if np.allclose(np.sort(pairs.given), np.sort(pairs.implied), rtol=1e-4, atol=0):
        raise matrix.place.error(
            f"the {example} The matrix has the rows in another order. Give it labels, or reorder it."
        )
    typical, scatter = _log_gaps(pairs)
    finding = f"{matrix.place}: the {example}"
    if abs(typical) > np.log(_SMALL_SAMPLE) + 2 * scatter / np.sqrt(len(distances)):
        finding += f" Those of the matrix are systematically {np.median(pairs.ratios):.2f} times the others."
    elif distances[worst] <= np.log(_NOISE) and scatter <= _WIDEST_SCATTER:
        notify(Finding(f"The {example} The matrix is used. Bootstrapped or rounded standard errors differ like this."))
        return
    fix = (
        "Export both from the same fit with the same clustering, and check any `divide_by`. R's did ignores "
        "`clustervars` in V_analytical."
    )
    notify(Finding.stop("covariance", finding, fix, public=_DISAGREES))


def _log_gaps(pairs: _Pairs) -> tuple[float, float]:
    """The typical gap between the two standard errors, beyond rounding, and how far it varies from row to row."""
    slack = rounding_errors(pairs.given)
    before_rounding = np.clip(pairs.implied, pairs.given - slack, pairs.given + slack)
    gaps = np.log(pairs.implied / before_rounding)
    typical = float(np.median(gaps))
    return typical, max(1.4826 * float(np.median(np.abs(gaps - typical))), _BOOTSTRAP_SPREAD)


def _errors_beside(table: DataTable, estimates: Vector) -> Vector | None:
    """Return the standard errors in a column that the spec does not name, for a matrix to be checked against."""
    for column in _USUAL_SE_COLUMNS:
        if table.positions(column):
            with suppress(UserError):
                return table.numbers(column, bracketed=True)
    others = other_columns(table, [])
    if column_of_errors := only(called(others, _OTHER_SE_NAMES)):
        return column_of_errors.numbers
    statistics = only(called(others, _T_NAMES))
    if statistics is None or statistics.numbers is None or (statistics.numbers * estimates < 0).any():
        return None
    # A rounded t near 0 says little.
    return estimates / np.where(np.abs(statistics.numbers) > 1, statistics.numbers, np.nan)
