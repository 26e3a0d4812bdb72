"""The controls that a spec names: a column of numbers enters as it is, and one of categories as indicators."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pyarrow as pa

from reportgen import limits
from reportgen.data.tables.table import DataTable
from reportgen.data.values.labels import Labels
from reportgen.data.values.numbers import MISSING, readings
from reportgen.errors import Finding, Place, UserError, listed
from reportgen.estimators.controls import collinearity_findings
from reportgen.inference.covariance import Vector
from reportgen.inputs.groups import Mask, check_spellings
from reportgen.inputs.regression.columns import RequiredColumns, without

_AS_FIXED_EFFECT = "move it from `controls` to `fixed_effects`"


@dataclass(frozen=True)
class NamedControls:
    regressors: dict[str, Vector]
    indicators: dict[str, list[str]]
    """For each column of categories, the names of its regressors. Every category has one, so one is redundant."""

    def collinear(self, kept: Collection[str]) -> list[str]:
        """Return the columns of which a regression kept nothing."""
        all_indicators = {name for names in self.indicators.values() for name in names}
        columns = {name: [name] for name in self.regressors if name not in all_indicators} | self.indicators
        return [column for column, names in columns.items() if not any(name in kept for name in names)]

    def collinearity_findings(
        self, regressors: Mapping[str, Vector], kept: Collection[str], place: Place
    ) -> Iterator[Finding]:
        """Yield findings on what a regression left out. `regressors` holds the controls on the rows that it used."""
        for column, names in self.indicators.items():
            present = sum(bool(regressors[name].any()) for name in names)
            fitted = sum(name in kept for name in names)
            if 0 < fitted < present - 1:
                text = f"some categories of '{column}' are collinear with the other regressors, and have no indicator."
                yield Finding(f"{place.at('controls')}: {text}", public=f"In the regression, {text}")
        yield from collinearity_findings(self.collinear(kept), place)


def read_controls(columns: Sequence[str], table: DataTable, required: RequiredColumns, place: Place) -> NamedControls:
    """Return the controls as regressors, and require rows to have them all."""
    categorical = [column for column in columns if _holds_categories(table, column)]
    numeric = [column for column in columns if column not in categorical]
    regressors = {column: _numbers(column, required) for column in numeric}
    indicators = {}
    for column in categorical:
        labels = table.labels(column)
        is_category = _is_category(labels)
        required.require(without(column), is_category[labels.codes])
        codes = np.flatnonzero(is_category)
        if len(codes) > limits.CONTROL_CATEGORIES or len(codes) * len(table) > limits.INDICATOR_NUMBERS:
            raise place.error(
                f"'{column}' is text with {len(codes):,} different values, too many for indicators among the "
                f"controls of {len(table):,} rows. If they are categories, {_AS_FIXED_EFFECT}."
            )
        names = list(compress(labels.names, is_category))
        check_spellings(names, table, column)
        told = f"{table.name}: the control '{column}' enters as indicators of {listed(names)}."
        if table.column(column).holds_numbers:
            told += f" For a slope on its codes, control for a derived column such as `{column} + 0`."
        table.notify(Finding(told))
        own = {f"{column} = {labels.names[code]}": (labels.codes == code).astype(float) for code in codes}
        regressors |= own
        indicators[column] = list(own)
    return NamedControls(regressors, indicators)


def _holds_categories(table: DataTable, name: str) -> bool:
    """Words are categories, as text or as every code's label. Text among numbers may be a slip, and is refused."""
    column = table.column(name)
    if column.value_labels is not None and column.holds_numbers and not column.is_factor:
        labels = table.labels(name)
        answers = list(compress(labels.names, _is_category(labels)))
        return len(answers) > 2 and not any(map(_is_numeral, answers))
    if not column.is_factor and (column.holds_numbers or pa.types.is_temporal(column.cells.dtype.pyarrow_dtype)):
        return False
    if not column.is_factor and any(map(_is_numeral, column.cells.iloc[:100].dropna())):
        return False  # The usual case, found without listing a million different numbers.
    names = table.labels(name).names
    has_words = not all(readings(each) for each in names)
    return has_words and (column.is_factor or not any(map(_is_numeral, names)))


def _is_numeral(cell: object) -> bool:
    text = str(cell)
    return any(map(str.isdigit, text)) and bool(readings(text))


def _is_category(labels: Labels) -> Mask:
    """R writes NA for a missing value. Other such words, as 'None' is for schooling, may be real answers."""
    is_missing = [name == "NA" or (name in MISSING and not name[:1].isalpha()) for name in labels.names]
    is_category = ~np.array(is_missing)
    is_category[list(labels.unanswered)] = False
    return is_category


def _numbers(name: str, required: RequiredColumns) -> Vector:
    try:
        return required.control(name)
    except UserError as error:
        raise UserError(f"{error} To give each value of '{name}' an indicator, {_AS_FIXED_EFFECT}.") from None
