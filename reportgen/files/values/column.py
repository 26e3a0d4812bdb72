"""One column's cells, with what its file says about them, and the column as names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reportgen.errors import Finding
from reportgen.files.arrays import Rows, Vector
from reportgen.files.values.dates import StataUnit, stata_count_as_text, timestamps_as_text
from reportgen.files.values.labels import Labels, tidy
from reportgen.files.values.numbers import Cells, distinct

_LARGEST_WHOLE = 2.0**63


@dataclass(frozen=True)
class Column:
    cells: Cells
    value_labels: Cells | None = None
    """Each row's label, or its code where it has none."""
    is_factor: bool = False
    """Whether the codes only give the order of the labels, as in R, and are no values of their own."""
    stata_unit: StataUnit | None = None
    """What the cells count, if they have one of Stata's date formats."""
    description: str = ""
    caution: Finding | None = None
    """What to report if the column is used."""
    missing_codes: Cells | None = None
    """As text, such as -9 or .a, on the rows whose value is declared missing or labelled so; null on the others."""
    missing_labels: Mapping[str, str] = field(default_factory=dict)
    """The value labels of those codes."""
    is_derived: bool = False
    """Whether the spec computes it, so that it is no evidence of the file's design."""

    @property
    def holds_numbers(self) -> bool:
        """Return whether the cells are stored as numbers."""
        return pa.types.is_floating(self.cells.type) or pa.types.is_integer(self.cells.type)

    def stored_numbers(self) -> Vector:
        """Return the stored numbers as doubles, with NaN where they are missing."""
        return pc.cast(self.cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False)

    def shown(self) -> Cells:
        """Return the cells as text, with value labels in place of their codes."""
        if self.value_labels is None:
            return as_text(self.cells)
        return self.value_labels

    def values_as_text(self) -> Cells:
        """Return the values as text: a factor's levels, and otherwise the cells themselves."""
        if self.is_factor:
            return self.shown()
        return as_text(self.cells)

    def take(self, rows: Rows) -> Column:
        """Return the column with only these rows, which are in ascending order."""
        column = replace(self, cells=take(self.cells, rows))
        if self.value_labels is not None:
            column = replace(column, value_labels=take(self.value_labels, rows))
        if self.missing_codes is not None:
            column = replace(column, missing_codes=take(self.missing_codes, rows))
        return column

    def without_missing_codes(self) -> Column:
        """Return the column with empty cells in place of the codes that are labelled as missing."""
        if self.missing_codes is None or self.value_labels is None:
            return self
        rows = self.missing_codes.is_valid()
        cells = pc.if_else(rows, None, self.cells)
        return replace(self, cells=cells, value_labels=pc.if_else(rows, "", self.value_labels))


def take(cells: Cells, rows: Rows) -> Cells:
    """Return these rows, which are in ascending order, without a copy if they are consecutive."""
    if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
        return cells[rows[0] : rows[-1] + 1]
    return cells.take(rows)


def with_value_labels(cells: Cells, labels: Mapping[float | str, str]) -> Column:
    """Return a column of codes, of which some or all have labels."""
    if not labels:
        return Column(cells)
    codes = cells
    if not pa.types.is_string(cells.type):
        codes = pc.cast(cells, pa.float64(), safe=False)
    positions = pc.index_in(codes, pa.array(list(labels), codes.type))
    texts = pa.array(list(labels.values()), pa.string()).take(positions)
    return Column(cells, pc.coalesce(texts, as_text(cells)))


def as_text(cells: Cells) -> Cells:
    """Return the cells as text, which is empty where they are missing."""
    try:
        return pc.fill_null(_cast_to_text(cells), "")
    except pa.ArrowException:
        return pa.array([str(cell) for cell in cells.to_pylist()], pa.string())


def _cast_to_text(cells: Cells) -> Cells:
    if pa.types.is_dictionary(cells.type):
        cells = pc.cast(cells, cells.type.value_type)
    if pa.types.is_timestamp(cells.type):
        return timestamps_as_text(cells)
    if pa.types.is_floating(cells.type) and _are_long_whole_numbers(cells):
        cells = pc.cast(cells, pa.int64(), safe=False)
    return pc.cast(cells, pa.string())


def _are_long_whole_numbers(cells: Cells) -> bool:
    """Ids, which Arrow would write with an exponent or with their last digits rounded."""
    values = np.abs(cells.drop_null().to_numpy(zero_copy_only=False))
    return bool(1e6 < float(values.max(initial=0)) < _LARGEST_WHOLE and (values == np.floor(values)).all())


def labels_of(column: Column) -> Labels:
    """Return the column's distinct names, and which of them each row has."""
    codes, texts = distinct(as_text(column.cells))
    numbering: dict[str, int] = {}
    merged = [numbering.setdefault(tidy(text), len(numbering)) for text in texts]
    if len(numbering) < len(merged):
        codes = np.array(merged)[codes]
    stored = _without_decimal_zeros(list(numbering))
    unanswered: frozenset[int] = frozenset()
    if column.missing_codes is not None:
        rows = column.missing_codes.is_valid().to_numpy(zero_copy_only=False)
        unanswered = frozenset(code for code in np.unique(codes[rows]).tolist() if stored[code])
    return Labels(codes, _names(column, codes, stored), stored, unanswered)


def first_rows(codes: Rows) -> Rows:
    """Return the row in which each name first appears."""
    return np.unique(codes, return_index=True)[1]


def _without_decimal_zeros(names: list[str]) -> list[str]:
    """Whole numbers that were saved as decimals."""
    if all(name.endswith(".0") and name[:-2].lstrip("-").isdigit() for name in names if name):
        return [name[:-2] for name in names]
    return names


def _names(column: Column, codes: Rows, stored: list[str]) -> list[str]:
    """Value labels or dates, unless two stored values would then have one name."""
    if column.value_labels is not None:
        shown = [tidy(text) for text in column.value_labels.take(first_rows(codes)).to_pylist()]
    elif column.stata_unit is not None:
        counts = column.stored_numbers()[first_rows(codes)].tolist()
        shown = [
            stata_count_as_text(count, column.stata_unit) or text for count, text in zip(counts, stored, strict=True)
        ]
    else:
        return stored
    if len(set(shown)) < len(shown):
        return stored
    return shown
