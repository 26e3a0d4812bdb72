"""Reads a table with one row for each group."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from reportgen.errors import Notice, UserError
from reportgen.files.table import Table
from reportgen.inference.covariance import Covariance, DiagonalCovariance, Vector
from reportgen.inputs.checks import checked_covariance, checked_variances
from reportgen.inputs.covariance_file import (
    AlignedMatrix,
    RowNames,
    check_errors,
    check_scale,
    read_aligned,
    warn_of_spare_rows,
)
from reportgen.inputs.estimates.spec import EstimatesInput
from reportgen.inputs.groups import (
    By,
    Groups,
    Request,
    Rows,
    describe,
    finite_or_missing,
    refuse_rows,
    split_rows,
    warn_of_lookalikes,
)

_SUMMARY = re.compile(
    r"\b(overall|pooled|average|mean|all|totale?|combined|"
    r"full sample|whole sample|(ins)?gesamt|ensemble|intercept|_cons)\b",
    re.IGNORECASE,
)


def load_estimates(spec: EstimatesInput, request: Request) -> list[Groups]:
    keys = {key: getattr(spec, key) for key in ("group", "estimate", "se", "variance", "by", "size")}
    notify = request.reader.notify
    table = request.reader.table(spec, request.place, {**request.columns, **request.wanted(keys)}, [spec.group])
    labels, every = table.labels(spec.group), np.arange(len(table))
    names = labels.by_row()
    if "" in labels.names:
        raise UserError(
            f"{table.where(names.index(''))}: column '{spec.group}' is empty. Name the group, or drop the row."
        )
    warn_of_lookalikes(labels.names, table, spec.group, notify)
    estimates = table.numbers(spec.estimate)
    problem = f"has a missing or infinite value in column '{spec.estimate}'. Fill it in, or delete the row."
    refuse_rows(table, every, names, ~(np.abs(estimates) < 1e100), problem)
    errors = _standard_errors(spec, table, names)
    splits = split_rows(table, spec.by)
    for by, rows in splits:
        _refuse_duplicates(table, names, rows, by)

    matrix: AlignedMatrix | None = None
    if spec.covariance:
        spellings = [names, [labels.stored[code] for code in labels.codes], *_with_by(table, spec.by, names)]
        matrix = read_aligned(spec.covariance, request, RowNames(spellings, every), errors)
        warn_of_spare_rows(matrix, matrix.spare_labels(), notify)
        if errors is not None:
            check_scale(matrix, errors, every, None, spec.covariance.divide_by)
            check_errors(matrix, errors, every, names, notify)

    def covariance(rows: Rows, row_names: list[str], by: By) -> Covariance:
        if matrix:
            return checked_covariance(matrix.block(rows), row_names, matrix.name + describe(by), notify)
        assert errors is not None  # The spec has one or the other.
        return DiagonalCovariance(checked_variances(errors[rows] ** 2, row_names, table.name + describe(by)))

    sizes = finite_or_missing(table, spec.size) if spec.size is not None else None
    _warn_of_summaries(table, names, sizes, splits)
    columns = {column: finite_or_missing(table, column) for column in request.columns}
    analyses = []
    for by, rows in splits:
        row_names = [names[row] for row in rows.tolist()]
        in_rows = {column: values[rows] for column, values in columns.items()}
        row_sizes = None if sizes is None else sizes[rows]
        analyses.append(Groups(row_names, estimates[rows], covariance(rows, row_names, by), by, row_sizes, in_rows))
    return analyses


def _standard_errors(spec: EstimatesInput, table: Table, names: list[str]) -> Vector | None:
    column = spec.variance if spec.se is None else spec.se
    if column is None:
        return None
    values = table.numbers(column, bracketed=True)
    bad = ~((values > 0) & (values < 1e100))
    if bad.any():
        what = "variance" if spec.se is None else "standard error"
        found = "missing" if np.isnan(values[bad][0]) else f"{values[bad][0]:g}"
        problem = (
            f"has a {what} (column '{column}') that is {found}. It must be positive: correct it, or delete the row."
        )
        refuse_rows(table, np.arange(len(table)), names, bad, problem)
    return np.sqrt(values) if spec.se is None else values


def _warn_of_summaries(table: Table, names: list[str], sizes: Vector | None, splits: list[tuple[By, Rows]]) -> None:
    """A row that averages the others would pass for one more independent group."""
    for _, rows in splits:
        suspects = [
            row for row in (rows if len(rows) < 1000 else rows[[0, -1]]).tolist() if _SUMMARY.search(names[row])
        ]
        if sizes is not None and len(rows) > 3:
            suspects += rows[2 * sizes[rows] == sizes[rows].sum()].tolist()
        for row in sorted(set(suspects)):
            advice = "If it is a summary of the others, delete the row."
            table.notify(Notice(f"{table.where(row)}: '{names[row]}' is taken as a group. {advice}", warning=True))


def _refuse_duplicates(table: Table, names: list[str], rows: Rows, by: By) -> None:
    name, count = Counter(names[row] for row in rows.tolist()).most_common(1)[0]
    if count > 1:
        first, second, *_ = (row for row in rows if names[row] == name)
        raise UserError(
            f"{table.where(second)}: the group '{name}'{describe(by)} is a duplicate of {table.line_word} "
            f"{table.lines[first]}. Keep one row for each group, or split the rows into analyses with `by`."
        )


def _with_by(table: Table, by: list[str], names: list[str]) -> list[list[str]]:
    """Labels such as math:north and north:math, for one matrix over several analyses."""
    parts = [table.labels(column).by_row() for column in by]
    orders = ([*parts, names], [names, *parts]) if by else ()
    return [[":".join(cells) for cells in zip(*order, strict=True)] for order in orders]
