"""Units without a cohort: which of them are never treated, and for which it is not known."""

from __future__ import annotations

import math

import numpy as np

from reportgen.data.tables.table import DataTable
from reportgen.data.values.column import Column, labels_of
from reportgen.data.values.labels import Labels, by_value
from reportgen.data.values.missing import described, missing_codes_of, says_missing
from reportgen.data.values.numbers import MISSING, distinct, readings
from reportgen.data.values.period_labels import means_never
from reportgen.errors import Finding, Place, Setting, counted, listed
from reportgen.inputs.groups import Mask, Rows
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.panel.timing.spellings import never_values

_DOES_NOT_APPLY = ("appl", "n/a", "n.a")


class MissingCohorts:
    """An empty cohort means never. A code for a missing value does so only where nothing else can."""

    def __init__(self, spec: PanelInput, column: str, table: DataTable, is_never: Mask) -> None:
        """`is_never` marks the rows that have no first treated period, for whatever reason."""
        self._spec = spec
        self._name = column
        self._table = table
        self._never_values = never_values(spec)
        self._column = table.column(column)
        self._row_codes, self._codes = distinct(missing_codes_of(self._column))
        self._is_never = is_never
        self._coded = self._rows_with([code for code in self._codes if code])
        self._empty = _empty_rows(self._column) & ~self._coded

    def unknown(self, usable: Mask, units: Labels, place: Place) -> Mask:
        """Return the rows of the units whose cohort is not known, and say what was assumed of the others."""
        doubtful = [code for code in self._codes if code and not self._means_never(code)]
        rows = self._rows_with(doubtful) & usable
        stated = self._is_never & ~self._empty & ~self._rows_with(doubtful)
        if (stated & usable).any():
            self._check_empty_cells(units.codes[self._empty & usable])
        if not rows.any():
            return rows
        codes = listed(described(self._column, code) for code in doubtful)
        fix = f"`never_treated: [{', '.join([*self._never_values, repr(doubtful[0])])}]`"
        count = counted(len(np.unique(units.codes[rows])), "unit")
        if stated.any() or self._empty.any() or self._is_settled_otherwise(doubtful):
            what = f"{count} whose cohort is unknown"
            message = f"{self._table.name}: left out {what}: '{self._name}' is {codes}. If that means never treated"
            self._table.notify(Finding(f"{message}, write {fix}.", left_out=what))
            return np.isin(units.codes, units.codes[rows])
        if len(doubtful) > 1:
            raise place.error(
                f"column '{self._name}' of {self._table.name} has the missing values {codes}, and nothing else that "
                f"means never treated. Say which does, as with {fix}, or write `never_treated: []` if none does."
            )
        facts = f"{self._table.name}: '{self._name}' is {codes} for {count}, which could mean never treated or unknown."
        advice = f"If never, write {fix}. If their cohort is unknown, write `never_treated: []` to leave them out."
        public = f"In the panel, a missing cohort is taken to mean never treated, for {count}."
        self._table.notify(Finding.stop("cohort_code", facts, advice, Setting("never_treated"), public=public))
        return np.zeros_like(rows)

    def _rows_with(self, codes: list[str]) -> Mask:
        return np.array([code in codes for code in self._codes])[self._row_codes]

    def _means_never(self, code: str) -> bool:
        spellings = (code, self._column.missing_labels.get(code, code))
        return any(means_never(spelling, self._never_values) for spelling in spellings)

    def _is_settled_otherwise(self, doubtful: list[str]) -> bool:
        """Whether the spec, the labels or the rows that `where` left out show that these codes do not mean never."""
        if self._spec.never_treated is not None:
            return True
        labels = [self._column.missing_labels.get(code, "").casefold() for code in doubtful]
        if all(says_missing(label) and not any(word in label for word in _DOES_NOT_APPLY) for label in labels):
            return True
        if self._table.unfiltered is None:
            return False
        whole = self._table.unfiltered.column(self._name)
        uncoded = missing_codes_of(whole) == ""
        found = labels_of(whole.take(np.flatnonzero(uncoded)))
        return any(means_never(name, ["0"]) or _is_no_period(name) for name in {*found.names, *found.stored})

    def _check_empty_cells(self, units: Rows) -> None:
        """Beside a code for never, they may be units that nobody looked up. `treatment` would show it."""
        if len(units) == 0 or self._spec.treatment is not None or "na" in map(by_value, self._never_values):
            return
        count = counted(len(np.unique(units)), "unit")
        facts = f"{self._table.name}: '{self._name}' is empty for {count}, although it marks others as never treated."
        fix = (
            f"If they too are never treated, write `never_treated: [{', '.join([*self._never_values, 'NA'])}]`. If "
            f"their cohort is unknown, leave them out with `where`, as in `{self._name}: {{min: 0}}`."
        )
        public = f"In the panel, an empty cohort is taken to mean never treated, for {count}."
        self._table.notify(Finding.stop("cohort_code", facts, fix, Setting("never_treated"), public=public))


def _empty_rows(column: Column) -> Mask:
    if column.holds_numbers and not column.is_factor:
        return np.isnan(column.stored_numbers())
    return column.values_as_text().str.strip().isin(MISSING).to_numpy()


def _is_no_period(text: str) -> bool:
    return any(not math.isfinite(value) for value in readings(text).values())
