"""Stata's .dta files, through pandas: pyreadstat makes an object of every number, and takes ten times as long."""

from __future__ import annotations

import io
import re
from dataclasses import replace

import pandas as pd
import pyarrow as pa
from pandas.io.stata import StataMissingValue, StataReader

from reportgen.data.decoding import LegacyText
from reportgen.data.readers.variables import Variable, decoded_table
from reportgen.data.source import Notify
from reportgen.data.tables.table import DataTable
from reportgen.data.values.column import Column, ValueLabels, as_cells
from reportgen.data.values.dates import StataUnit
from reportgen.data.values.numbers import Cells

_FIRST_LETTERED_VERSION = 113
_FIRST_UNICODE_VERSION = 118
_PLAIN_MISSING = {"int8": 101, "int16": 32_741, "int32": 2_147_483_621, "float32": 2.0**127, "float64": 2.0**1023}
"""How each type stores `.`. Above it come .a to .z."""
_DATE_FORMAT = re.compile(r"%-?(?:t([cCdwmqhy])|(d))")
_UNITS: dict[str, StataUnit] = {
    "c": "millisecond",
    "d": "day",
    "w": "week",
    "m": "month",
    "q": "quarter",
    "h": "half",
    "y": "year",
}


class _Reader(StataReader):  # type: ignore[misc]
    """pandas' reader has no option for an encoding, and gives .a to .z only as an object for every number."""

    def _set_encoding(self) -> None:
        self._encoding = "latin-1"

    def _do_convert_missing(self, data: pd.DataFrame, convert_missing: bool) -> pd.DataFrame:
        if self._format_version < _FIRST_LETTERED_VERSION:
            whole = dict.fromkeys(data.select_dtypes("integer"), float)  # Their types reach higher than they later do.
            return super()._do_convert_missing(data, convert_missing).astype(whole)
        return data

    def variables(self) -> list[Variable]:
        """Return the file's variables, with their text still to be decoded."""
        frame = self.read(convert_dates=False, convert_categoricals=False)
        label_sets = self.value_labels()
        descriptions = self.variable_labels()
        variables = []
        for (name, values), label_set, shown in zip(frame.items(), self._lbllist, self._fmtlist, strict=True):
            labels = _by_code(label_sets.get(label_set, {}))
            if values.dtype.kind in "if":
                cells, tags = _numbers(values)
            else:
                cells, tags = as_cells(pa.array(values, pa.string())), None
            variables.append(Variable(name, cells, labels, descriptions[name], shown, tags=tags))
        return variables

    @property
    def is_unicode(self) -> bool:
        """Return whether the file is from Stata 14 or later."""
        return self._format_version >= _FIRST_UNICODE_VERSION


def read_stata(data: bytes, name: str, encoding: str | None, notify: Notify) -> DataTable:
    """Return the table in a .dta file, with its value labels, date formats and lettered missing values."""
    with _Reader(io.BytesIO(data)) as reader:
        variables = reader.variables()
    text = LegacyText(name, encoding, claims_utf8=reader.is_unicode)
    return decoded_table(name, variables, text, _with_dates, notify)


def date_unit(display_format: str) -> StataUnit | None:
    """Return what a format such as %tm counts; None if it is not one for dates."""
    found = _DATE_FORMAT.match(display_format)
    if found is None:
        return None
    return _UNITS[(found[1] or found[2]).lower()]


def _with_dates(column: Column, display_format: str) -> Column:
    return replace(column, stata_unit=date_unit(display_format))


def _numbers(values: pd.Series) -> tuple[Cells, Cells | None]:
    """The cells, and the tags of those that have one."""
    stored = values.to_numpy()
    plain_missing = _PLAIN_MISSING[stored.dtype.name]
    cells = as_cells(pa.array(stored, mask=~(stored < plain_missing)))
    lettered = stored > plain_missing
    tags = pd.Series(stored[lettered], cells.index[lettered]).map(StataMissingValue.MISSING_VALUES).dropna()
    if tags.empty:
        return cells, None
    return cells, tags.astype(pd.ArrowDtype(pa.string()))


def _by_code(labels: dict[int, str]) -> ValueLabels:
    """Labels have the codes of the type long."""
    return {
        float(code) if code < _PLAIN_MISSING["int32"] else StataMissingValue.MISSING_VALUES[code]: label
        for code, label in labels.items()
    }
