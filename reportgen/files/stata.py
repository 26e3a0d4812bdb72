"""Stata's .dta files."""

from __future__ import annotations

import io
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from reportgen.errors import Notice
from reportgen.files.column import Column, with_value_labels
from reportgen.files.dates import StataUnit
from reportgen.files.frame import Frame
from reportgen.files.legacy_text import LegacyText
from reportgen.files.source import Notify

if TYPE_CHECKING:
    import pandas

_BYTES = "latin-1"
"""One character for each byte, so that the bytes can be had back."""
_FIRST_UNICODE_VERSION = 118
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


@dataclass(frozen=True)
class _Variable:
    """With all its text still undecoded."""

    name: str
    cells: pa.Array
    display_format: str
    value_labels: dict[float, str]
    description: str


def read_stata(data: bytes, name: str, encoding: str | None, notify: Notify) -> Frame:
    version, variables = _read_variables(data)
    text = LegacyText(name, encoding, claims_utf8=version >= _FIRST_UNICODE_VERSION)
    header = [_decoded(variable.name, text) for variable in variables]
    if caution := text.take_caution("the columns' names"):
        notify(Notice(caution, warning=True))
    columns = [_column(variable, title, text) for variable, title in zip(variables, header, strict=True)]
    return Frame(name, header, columns)


def _read_variables(data: bytes) -> tuple[int, list[_Variable]]:
    """pandas has no public way to choose the encoding, or to get each column's format and set of labels."""
    from pandas.io.stata import StataReader

    class UndecodedReader(StataReader):  # type: ignore[misc]
        def _set_encoding(self) -> None:
            self._encoding = _BYTES

    with UndecodedReader(io.BytesIO(data), convert_dates=False, convert_categoricals=False) as file:
        frame = file.read()
        label_sets = file.value_labels()
        descriptions = file.variable_labels()
        variables = []
        for name, display_format, set_name in zip(frame.columns, file._fmtlist, file._lbllist, strict=True):
            labels = {float(code): label for code, label in label_sets.get(set_name, {}).items()}
            variables.append(_Variable(name, _array(frame[name]), display_format, labels, descriptions[name]))
        return file._format_version, variables


def _array(series: pandas.Series) -> pa.Array:
    cells = pa.array(series.to_numpy(), from_pandas=True)
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    if pa.types.is_large_string(cells.type):
        return cells.cast(pa.string())
    return cells


def _column(variable: _Variable, title: str, text: LegacyText) -> Column:
    if pa.types.is_string(variable.cells.type):
        column = Column(_decoded_cells(variable.cells, text))
    else:
        labels = {code: _decoded(label, text) for code, label in variable.value_labels.items()}
        column = replace(with_value_labels(variable.cells, labels), stata_unit=date_unit(variable.display_format))
    caution = text.take_caution(f"column '{title}'")
    description = _decoded(variable.description, text)
    text.take_caution("a description")  # These are cut off at 80 bytes, often inside a character, and name nothing.
    return replace(column, description=description, caution=caution)


def date_unit(display_format: str) -> StataUnit | None:
    found = _DATE_FORMAT.match(display_format)
    if found is None:
        return None
    return _UNITS[(found[1] or found[2]).lower()]


def _decoded(undecoded: str, text: LegacyText) -> str:
    if undecoded.isascii():
        return undecoded
    return text.decode(undecoded.encode(_BYTES))


def _decoded_cells(cells: pa.Array, text: LegacyText) -> pa.Array:
    if pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        return cells
    encoded = cells.dictionary_encode()
    texts = [_decoded(undecoded, text) for undecoded in encoded.dictionary.to_pylist()]
    return pa.array(texts, pa.string()).take(encoded.indices)
