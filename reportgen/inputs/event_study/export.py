"""An export's table of estimates, with each row placed in a cohort and period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.data.tables.table import DataTable
from reportgen.errors import Finding, listed
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import check_periods
from reportgen.inputs.diagnostics.values import check_derived
from reportgen.inputs.event_study.rows import CellRows, read_rows, refuse_duplicates, row_names
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.groups import By, Mask, Request, Rows, split_rows

_COLUMN_KEYS = ("estimate", "term", "cohort", "time", "event_time", "size", "se", "by")


@dataclass(frozen=True)
class Split:
    """One value of `by`: one event study."""

    by: By
    rows: Rows
    """Those that are effects."""


@dataclass(frozen=True)
class Export:
    """Each array has an entry for each row of the table."""

    table: DataTable
    terms: CellRows
    estimates: Vector
    errors: Vector | None
    is_used: Mask
    """Whether some analysis is at the row's event time."""
    splits: list[Split]

    @property
    def effects(self) -> Rows:
        """Return the rows that are cohort-by-period effects."""
        return np.flatnonzero(self.terms.is_effect)

    @property
    def needed(self) -> Rows:
        """Return the rows that must have a variance and a size."""
        return np.flatnonzero(self.is_used & (np.abs(self.estimates) > 0))

    def names(self, rows: Rows) -> list[str]:
        """Return the names of these rows."""
        return [self.terms.names[row] for row in rows.tolist()]

    def note_left_out(self, rows: Rows, reason: str) -> None:
        """Tell the user that these rows, if there are any, were left out and why."""
        if len(rows):
            self.table.notify(Finding(f"{self.table.name}: rows {reason} were left out: {listed(self.names(rows))}."))


def read_export(spec: EventStudyInput, request: Request) -> Export:
    """Read the table of estimates, and place each row in a cohort and period."""
    wanted = request.wanted({key: getattr(spec, key) for key in _COLUMN_KEYS})
    table = request.reader.table(spec, request.place, wanted, spec.term or [], list(spec.count_columns.values()))
    check_derived(spec, table)
    terms = read_rows(spec, table, request.place)
    if not terms.is_effect.any():
        raise request.place.at("cohort").error(f"no row of {table.name} has a cohort and a period. Check the columns.")
    errors = None
    if spec.se is not None:
        errors = table.numbers(spec.se, bracketed=True)
    export = Export(
        table=table,
        terms=terms,
        estimates=table.numbers(spec.estimate),
        errors=errors,
        is_used=np.array([spec.uses(time) for time in terms.event_times]),
        splits=[Split(by, rows[terms.is_effect[rows]]) for by, rows in split_rows(table, spec.by)],
    )
    export.note_left_out(np.flatnonzero(~terms.is_effect), "that are not cohort-by-period effects")
    if spec.periods is None:
        check_periods(terms.cohorts[export.effects], terms.event_times[export.effects], table.name)
    for split in export.splits:
        refuse_duplicates(table, terms, split.rows, split.by)
    return export


def covariate_interactions(spec: EventStudyInput, export: Export) -> list[str]:
    """Return the names of rows that interact a cell with a covariate, including any that `where` left out."""
    names = export.terms.names
    if spec.term and export.table.unfiltered is not None:
        names = row_names(spec, export.table.unfiltered)
    cells = set(export.names(export.effects))
    return [name for name in names if name.rpartition(":")[0] in cells]
