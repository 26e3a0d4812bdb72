"""Reads a table with one row for each group."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from reportgen import limits
from reportgen.data.tables.table import DataTable
from reportgen.errors import Finding, Place, UserError, listed_where
from reportgen.inference.covariance import Covariance, DenseCovariance, DiagonalCovariance, Vector
from reportgen.inputs.cells import Loaded
from reportgen.inputs.covariance_checks import (
    check_against_errors,
    checked_covariance,
    checked_variances,
)
from reportgen.inputs.covariance_file import (
    AlignedMatrix,
    RowNames,
    align,
    before_where,
    note_spare_rows,
)
from reportgen.inputs.diagnostics.values import check_codes, check_derived
from reportgen.inputs.estimates.cross_checks import check_contradictions, check_spread
from reportgen.inputs.estimates.logarithms import check_logarithms, note_rare_events
from reportgen.inputs.estimates.names import check_independence, check_names, group_names, matrix_spellings
from reportgen.inputs.estimates.spec import SPREAD_KEYS, EstimatesInput
from reportgen.inputs.estimates.spread import read_spread, shown
from reportgen.inputs.estimates.summaries import check_summaries
from reportgen.inputs.groups import (
    By,
    Groups,
    Mask,
    Request,
    Rows,
    describe,
    finite_or_missing,
    has_identifier,
    left_out,
    split_rows,
)
from reportgen.results.inputs import Estimation
from reportgen.spec.inputs import CovarianceFile

_COLUMN_KEYS = ("estimate", *SPREAD_KEYS, "cluster", "by", "size")
_CHECKED_ANALYSES = 10
"""A column means the same in every analysis, so the first few show what it holds."""
_LEAST_EIGENVALUE = 1e-6
"""Of a cluster's correlation matrix. Below it, results would turn on the last digits of an assumption."""


@dataclass(frozen=True)
class _Estimates:
    """An entry for each row of the table."""

    table: DataTable
    names: list[str]
    values: Vector
    errors: Vector | None
    usable: Mask


def load_estimates(spec: EstimatesInput, request: Request) -> Loaded:
    """Return the checked groups of each analysis in the table."""
    estimates = _read_estimates(spec, request)
    table = estimates.table
    usable = estimates.usable
    splits = split_rows(table, spec.by)
    for by, rows in splits:
        check_names(table, spec.group_columns, estimates.names, rows[usable[rows]], by)

    matrix = None
    if spec.covariance:
        matrix = _read_matrix(spec, spec.covariance, estimates, request)
        usable = _with_a_variance(spec, estimates, matrix)
    clusters = None
    if spec.cluster is not None and spec.correlation is not None:
        clusters = read_clusters(table, spec.cluster, spec.correlation, np.flatnonzero(usable), request.place)
    sizes = None
    if spec.size is not None:
        sizes = finite_or_missing(table, spec.size)
        check_codes(table, spec.size, sizes, usable)
    columns = {column: finite_or_missing(table, column) for column in request.columns}

    kept = [(by, rows[usable[rows]]) for by, rows in splits if usable[rows].any()]
    _check_analyses(spec, estimates, [rows for _, rows in kept], clusters)

    analyses: list[Groups] = []
    for by, rows in kept:
        groups = Groups(
            labels=[estimates.names[row] for row in rows.tolist()],
            estimates=estimates.values[rows],
            covariance=_covariance(estimates, rows, by, matrix, clusters),
            by=by,
            sizes=None if sizes is None else sizes[rows],
            columns={column: values[rows] for column, values in columns.items()},
        )
        analyses.append(groups)
    return Loaded(analyses, Estimation(scale=spec.scale))


def _check_analyses(
    spec: EstimatesInput, estimates: _Estimates, analyses: list[Rows], clusters: Clusters | None
) -> None:
    table = estimates.table
    check_summaries(spec, table, estimates.names, estimates.values, estimates.errors, analyses)
    if estimates.errors is not None:
        for rows in analyses[:_CHECKED_ANALYSES]:
            check_spread(spec, table, estimates.values, estimates.errors, rows)
    if spec.covariance is None and clusters is None:
        check_independence(table, analyses)


def _read_estimates(spec: EstimatesInput, request: Request) -> _Estimates:
    wanted = request.wanted({"group": spec.group_columns} | {key: getattr(spec, key) for key in _COLUMN_KEYS})
    table = request.reader.table(spec, request.place, {**request.columns, **wanted}, spec.group_columns)
    check_derived(spec, table)
    names = group_names(table, spec.group_columns)
    values = table.numbers(spec.estimate)

    problem = f"has a missing or infinite value in column '{spec.estimate}'."
    failure = FailedRows(~(np.abs(values) < 1e100), "an estimate", lambda _: problem)
    usable = without_failed(np.ones(len(table), dtype=bool), failure, table, names, drop=spec.drop_failed)

    check_codes(table, spec.estimate, values, usable)
    check_logarithms(spec, table, usable, request.place.at("scale"))

    spread = read_spread(spec, table, values, names)
    if spread is None:
        return _Estimates(table, names, values, None, usable)
    failure = FailedRows(np.isnan(spread.errors), "a positive standard error", spread.problem)
    usable = without_failed(usable, failure, table, names, drop=spec.drop_failed)
    for column in filter(None, [spec.se, spec.variance, *spec.covariates]):
        check_codes(table, column, table.numbers(column, bracketed=True), usable)
    check_contradictions(spec, table, usable)
    if spec.scale == "ratio":
        note_rare_events(table, spread.errors[usable])
    return _Estimates(table, names, values, spread.errors, usable)


def _read_matrix(
    spec: EstimatesInput, source: CovarianceFile, estimates: _Estimates, request: Request
) -> AlignedMatrix:
    table = estimates.table
    rows = np.flatnonzero(estimates.usable)
    place = request.place.at("covariance")
    found = request.reader.matrix(source, place)
    if not spec.group_columns and source.match != "order" and found.labels is not None:
        # Row numbers are not names, though they could match labels that are numbers.
        raise place.error(
            f"{source.file} has labels, and without `group` the estimates have none to match them by. Add `group`; or, "
            f"if its rows are in the estimates' order, write `covariance: {{file: {source.file}, match: order}}`."
        )
    spell = partial(matrix_spellings, columns=spec.group_columns, by=spec.by)
    names = RowNames(spell(table), rows, unfiltered=before_where(table, spell))
    matrix = align(found, source, place, names, estimates.errors)
    note_spare_rows(matrix, matrix.spare_labels(), table.notify)
    check_against_errors(matrix, table, estimates.values, estimates.errors, [rows], estimates.names)
    return matrix


def _with_a_variance(spec: EstimatesInput, estimates: _Estimates, matrix: AlignedMatrix) -> Mask:
    variances = matrix.variances()

    def problem(row: int) -> str:
        return f"has a variance in {matrix.name} that is {shown(variances[row])}. It must be positive."

    failure = FailedRows(~(variances > 0), "a positive variance", problem)
    return without_failed(estimates.usable, failure, estimates.table, estimates.names, drop=spec.drop_failed)


def _covariance(
    estimates: _Estimates, rows: Rows, by: By, matrix: AlignedMatrix | None, clusters: Clusters | None
) -> Covariance:
    table = estimates.table
    names = [estimates.names[row] for row in rows.tolist()]
    if matrix:
        return checked_covariance(matrix.block(rows), names, matrix.name + describe(by), table.notify)
    assert estimates.errors is not None  # The spec has standard errors or a matrix.
    variances = checked_variances(estimates.errors[rows] ** 2, names, table.name + describe(by))
    if clusters:
        return clusters.covariance(rows, variances)
    return DiagonalCovariance(variances)


@dataclass(frozen=True)
class FailedRows:
    rows: Mask
    lacking: str
    """Completes 'rows without ...'."""
    problem: Callable[[int], str]
    """What is wrong with one row, to follow its name."""


def without_failed(kept: Mask, failure: FailedRows, table: DataTable, names: Sequence[str], *, drop: bool) -> Mask:
    """Return the usable rows without those that fail, or refuse them unless `drop` is set."""
    failed = kept & failure.rows
    if not failed.any():
        return kept
    first = int(failed.argmax())
    finding = f"{table.where(first)}: '{names[first]}' {failure.problem(first)}"
    remaining = kept & ~failed
    if not remaining.any():
        raise UserError(f"{finding} No row has {failure.lacking}: check that the spec names the right column.")
    if not drop:
        failed[first] = False
        if failed.any():
            finding += f" The same goes for {listed_where(names, failed)}."
        raise UserError(f"{finding} Correct it, or set `drop_failed: true` to leave such rows out and list them.")
    dropped = [names[row] or f"{table.line_word} {table.lines[row]}" for row in np.flatnonzero(failed).tolist()]
    table.notify(left_out(table.name, len(dropped), "row", f"without {failure.lacking}", dropped))
    return remaining


@dataclass(frozen=True)
class Clusters:
    codes: Rows
    """Each row's cluster."""
    correlation: float
    place: Place

    def covariance(self, rows: Rows, variances: Vector) -> Covariance:
        """Return the covariance of these rows. `variances` runs parallel to `rows`."""
        codes = self.codes[rows]
        largest = int(np.bincount(codes).max())
        if largest == 1 or self.correlation == 0:
            return DiagonalCovariance(variances)
        self._check_count(len(rows))
        self._check_correlation(largest)
        errors = np.sqrt(variances)
        matrix = np.outer(errors, errors)
        matrix *= self.correlation
        matrix[codes[:, None] != codes] = 0
        np.fill_diagonal(matrix, variances)
        return DenseCovariance(matrix)

    def _check_count(self, count: int) -> None:
        if count > limits.DENSE_GROUPS:
            raise self.place.at("cluster").error(
                f"an analysis has {count:,} rows, over the limit of {limits.DENSE_GROUPS:,} for correlated estimates. "
                "Keep fewer with `where`, split them with `by`, or keep one estimate for each cluster."
            )

    def _check_correlation(self, largest: int) -> None:
        """A cluster of m has the eigenvalues 1 - ρ and 1 + (m - 1)ρ."""
        place = self.place.at("correlation")
        if 1 - self.correlation < _LEAST_EIGENVALUE:
            raise place.error("this is so near 1 that the covariance matrix is singular. Assume a smaller one.")
        if 1 + (largest - 1) * self.correlation < _LEAST_EIGENVALUE:
            raise place.error(
                f"the largest cluster has {largest:,} estimates, which cannot all have the correlation "
                f"{self.correlation:g}: their covariance matrix would be singular or indefinite. "
                f"It must be above {-1 / (largest - 1):.4g}."
            )


def read_clusters(table: DataTable, column: str, correlation: float, rows: Rows, place: Place) -> Clusters | None:
    """Return each row's cluster and the correlation within one, or None if no two of `rows` share a cluster."""
    labels = table.labels(column)
    lacking = rows[~has_identifier(labels, table, column)[rows]]
    if len(lacking):
        raise UserError(
            f"{table.where(lacking[0])}: the `cluster` column '{column}' is empty. Fill it in, with a value of its own "
            "if the estimate is independent of the others."
        )
    if np.bincount(labels.codes[rows]).max() == 1:
        message = f"no two rows share a value of '{column}', so all are independent. Check that it is the right column."
        table.notify(Finding(f"{place.at('cluster')}: {message}"))
        return None
    assumed = f"that share a value of “{column}” are assumed to have correlation {correlation:g}, and others none."
    if correlation == 0:
        assumed = f"that share a value of “{column}” are assumed to be independent, like the others."
    table.notify(Finding(f"{table.name}: estimates {assumed}", public=f"Estimates {assumed}"))
    return Clusters(labels.codes, correlation, place)
