"""One column's cells, with what its file says about them, and the column as names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from reportgen.data.arrays import Mask, Rows, Vector
from reportgen.data.values.dates import StataUnit, seconds_as_text, stata_count_as_text, timestamps_as_text
from reportgen.data.values.labels import Labels, tidy
from reportgen.data.values.numbers import Cells
from reportgen.errors import Finding

ValueLabels = Mapping[float | str, str]
"""By code. Stata's and SAS's lettered missing values are keyed like '.a'."""
_LARGEST_WHOLE = 2.0**63


@dataclass(frozen=True, kw_only=True, eq=False)
class Coding:
    """What a file says about a column. It holds for any selection of the rows."""

    value_labels: ValueLabels | None = None
    is_factor: bool = False
    """Whether the codes only give the order of the labels, as in R, and are no values of their own."""
    stata_unit: StataUnit | None = None
    """What the cells count, if they have one of Stata's date formats."""
    missing_codes: Cells | None = None
    """As text, such as -9 or .a, for the lines whose value is declared missing or labelled so."""
    missing_labels: Mapping[str, str] = field(default_factory=dict)
    """The value labels of those codes."""
    description: str = ""
    caution: Finding | None = None
    """What to report if the column is used."""
    is_derived: bool = False
    """Whether the spec computes it, so that it is no evidence of the file's design."""


@dataclass(frozen=True, eq=False)
class Column(Coding):
    """A column of a table, together with its coding."""

    cells: Cells

    @property
    def coding(self) -> Coding:
        """Return all but the cells."""
        return Coding(**{part.name: getattr(self, part.name) for part in fields(Coding)})

    @property
    def holds_numbers(self) -> bool:
        """Return whether the cells are stored as numbers."""
        return self.cells.dtype.kind in "fiu"

    @property
    def has_labelled_codes(self) -> bool:
        """Return whether the cells are numbers with value labels."""
        return self.value_labels is not None and self.holds_numbers

    def stored_numbers(self) -> Vector:
        """Return the stored numbers as doubles, with NaN where they are missing."""
        return self.cells.to_numpy(float, na_value=np.nan)

    def shown(self) -> Cells:
        """Return the cells as text, with value labels in place of their codes."""
        if self.value_labels is None:
            return as_text(self.cells)
        codes = self.stored_numbers() if self.holds_numbers else self.cells
        positions = pd.Index(list(self.value_labels)).get_indexer(codes)
        labels = texts_at(list(self.value_labels.values()), positions, self.cells.index)
        return as_text(self.cells).mask(positions >= 0, labels)

    def values_as_text(self) -> Cells:
        """Return the values as text: a factor's levels, and otherwise the cells themselves."""
        if self.is_factor:
            return self.shown()
        return as_text(self.cells)

    def take(self, rows: Rows) -> Column:
        """Return the column with only these rows, which are in ascending order."""
        return replace(self, cells=self.cells.iloc[as_indexer(rows)])

    def has_missing_code(self) -> Mask:
        """Return which rows have a value that is declared missing or labelled so."""
        if self.missing_codes is None:
            return np.zeros(len(self.cells), dtype=bool)
        return self.cells.index.isin(self.missing_codes.index)

    def without_missing_codes(self) -> Column:
        """Return the column with empty cells in place of the codes that are labelled as missing."""
        if self.missing_codes is None or self.value_labels is None:
            return self
        return replace(self, cells=self.cells.mask(self.has_missing_code()))


def as_cells(values: pa.Array | pa.ChunkedArray | Vector, lines: pd.Index | None = None) -> Cells:
    """Return values as a column on these lines, or else on the observations 1, 2 and so on. NumPy's NaN is missing."""
    if isinstance(values, np.ndarray):
        values = pa.array(values, from_pandas=True)
    if lines is None:
        lines = pd.RangeIndex(1, len(values) + 1)
    return pd.Series(pd.arrays.ArrowExtensionArray(values), index=lines, copy=False)


def frame_of(columns: Sequence[pa.Array | pa.ChunkedArray], lines: pd.Index) -> pd.DataFrame:
    """Return the frame of these columns, which it knows by their positions."""
    return pd.DataFrame(dict(enumerate(map(pd.arrays.ArrowExtensionArray, columns))), index=lines, copy=False)


def texts_at(texts: Sequence[str], positions: Rows, lines: pd.Index | None = None) -> Cells:
    """Return the column whose row i is `texts[positions[i]]`, and is missing at -1."""
    return as_cells(pa.array(texts, pa.string()).take(pa.array(positions, mask=positions < 0)), lines)


def date_column(seconds: Vector, zone: str | None = None) -> Column:
    """Return seconds since 1970 as a column of dates, which are kept as text."""
    return Column(as_cells(seconds_as_text(seconds, zone)))


def as_indexer(rows: Rows) -> Rows | slice:
    """Return rows that are in ascending order as a slice if they are consecutive, which spares a copy."""
    if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
        return slice(rows[0], rows[-1] + 1)
    return rows


def as_text(cells: Cells) -> Cells:
    """Return the cells as text, which is empty where they are missing."""
    values = pa.array(cells.array)
    if values.type == pa.string() and not values.null_count:
        return cells
    try:
        texts = pc.fill_null(_cast_to_text(values), "")
    except pa.ArrowException:
        texts = pa.array([str(value) for value in values.to_pylist()], pa.string())
    return as_cells(texts, cells.index)


def _cast_to_text(values: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(values.type):
        return timestamps_as_text(values)
    if pa.types.is_floating(values.type) and _are_long_whole_numbers(values):
        values = pc.cast(values, pa.int64(), safe=False)
    return pc.cast(values, pa.string())


def _are_long_whole_numbers(values: pa.Array) -> bool:
    """Ids, which Arrow would write with an exponent or with their last digits rounded."""
    sizes = np.abs(values.drop_null().to_numpy(zero_copy_only=False))
    return bool(1e6 < float(sizes.max(initial=0)) < _LARGEST_WHOLE and (sizes == np.floor(sizes)).all())


def labels_of(column: Column, *, may_repeat: bool = False) -> Labels:
    """Return the column's distinct values as names, and which of them each row has.

    Value labels or dates are the names, unless two values would then have one. Value labels may with `may_repeat`.
    """
    codes, values = (column.cells if column.holds_numbers else as_text(column.cells)).factorize(use_na_sentinel=False)
    numbering: dict[str, int] = {}
    merged = [numbering.setdefault(tidy(text), len(numbering)) for text in as_text(pd.Series(values)).to_numpy()]
    codes = np.array(merged, dtype=np.intp)[codes]
    stored = _without_decimal_zeros(list(numbering))
    names = _shown_names(column, codes, stored)
    if names is None or (len(set(names)) < len(names) and not (may_repeat and column.value_labels)):
        names = stored
    unanswered = frozenset(code for code in np.unique(codes[column.has_missing_code()]).tolist() if stored[code])
    return Labels(codes, names, stored, unanswered)


def first_rows(codes: Rows) -> Rows:
    """Return the row in which each name first appears."""
    return np.flatnonzero(~pd.Index(codes).duplicated())


def _without_decimal_zeros(names: list[str]) -> list[str]:
    """Whole numbers that were saved as decimals."""
    if all(name.endswith(".0") and name[:-2].lstrip("-").isdigit() for name in names if name):
        return [name[:-2] for name in names]
    return names


def _shown_names(column: Column, codes: Rows, stored: list[str]) -> list[str] | None:
    if column.value_labels is not None:
        return [tidy(text) for text in column.take(first_rows(codes)).shown().to_numpy()]
    if column.stata_unit is None:
        return None
    counts = column.stored_numbers()[first_rows(codes)].tolist()
    return [stata_count_as_text(count, column.stata_unit) or text for count, text in zip(counts, stored, strict=True)]
