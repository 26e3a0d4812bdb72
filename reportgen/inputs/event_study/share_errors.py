"""The sampling error of an export's cohort sizes, which did's `aggte` adds to the standard error of an average."""

from __future__ import annotations

import numpy as np

from reportgen.data.tables.table import DataTable
from reportgen.errors import Place
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.groups import Rows, finite_or_missing
from reportgen.inputs.own_averages import EstimatedShares


def read_share_errors(table: DataTable, rows: Rows, cohorts: Vector, place: Place) -> EstimatedShares:
    """Return the covariances with the cohorts' sizes that these rows hold. `cohorts` has an entry for each row."""
    distinct, firsts = np.unique(cohorts, return_index=True)

    def covariances(prefix: str) -> Matrix:
        values = np.empty((len(rows), len(distinct)))
        for position, cohort in enumerate(distinct):
            column = f"{prefix}_{cohort:.15g}"
            if len(table.positions(column)) != 1:
                raise place.error(f"{table.name} needs one column '{column}'. Export it again, or remove this key.")
            values[:, position] = finite_or_missing(table, column)[rows]
            missing = np.isnan(values[:, position])
            if missing.any():
                raise place.error(
                    f"{table.where(rows[missing.argmax()])}: column '{column}' is empty. Export the file again, or "
                    "remove this key."
                )
        return values

    return EstimatedShares(distinct, covariances("estimate_cov"), covariances("size_cov")[firsts])
