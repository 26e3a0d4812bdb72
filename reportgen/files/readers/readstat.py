"""The variables of a Stata, SPSS or SAS file, through pyreadstat."""

from __future__ import annotations

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reportgen import limits
from reportgen.files.arrays import Mask
from reportgen.files.decoding import LegacyText
from reportgen.files.readers.archives import too_large
from reportgen.files.source import Notify
from reportgen.files.values.column import Column
from reportgen.files.values.missing import ValueLabels, coded_column
from reportgen.files.values.numbers import Cells

if TYPE_CHECKING:
    from pyreadstat import metadata_container

_BYTES = "ISO-8859-1"
"""One character for each byte, so that the bytes can be had back."""
_TYPES = {
    "string": pa.string(),
    "int8": pa.int8(),
    "int16": pa.int16(),
    "int32": pa.int32(),
    "float": pa.float32(),
    "double": pa.float64(),
}


@dataclass(frozen=True)
class Source:
    """A file, with the name of pyreadstat's function for its format."""

    data: bytes
    name: str
    reader: str

    def read(self, encoding: str | None, **options: object) -> tuple[dict[str, list[Any]], metadata_container]:
        """Return the values by variable, and what the file says about them."""
        import pyreadstat

        if self.reader != "read_xport":  # It has no such option.
            options["user_missing"] = True
        read = getattr(pyreadstat, self.reader)
        values, about = read(
            io.BytesIO(self.data), encoding=encoding, disable_datetime_conversion=True, output_format="dict", **options
        )
        return values, about


@dataclass(frozen=True)
class StoredVariable:
    name: str
    column: Column
    """With dates still as counts."""
    display_format: str
    width: int
    """In bytes."""


class Values(NamedTuple):
    cells: pa.Array
    letters: pa.Array | None
    """'.a' on the rows that have that missing value, and so on; None if no row has one."""


Shortcut = Callable[["metadata_container"], dict[str, Values]]


def read_variables(
    source: Source, text: LegacyText | None, notify: Notify, shortcut: Shortcut | None = None
) -> list[StoredVariable]:
    """Return the file's variables, decoded by `text`, or without it by the encoding that the file records.

    `shortcut` gives the values of any variables that can be had more quickly than pyreadstat gives them.
    """
    encoding = None
    if text is not None:
        encoding = _BYTES
    _, about = source.read(encoding, metadataonly=True)
    values = {}
    if shortcut is not None:
        values = shortcut(about)
    if others := [title for title in about.column_names if title not in values]:
        values |= _read_values(source, encoding, about, others)
    header = [_decoded(title, text) for title in about.column_names]
    if text is not None and (caution := text.take_caution("the columns' names")):
        notify(caution)
    variables = []
    for title, name in zip(about.column_names, header, strict=True):
        column = _column(title, values.pop(title), about, text)
        display_format = about.original_variable_types.get(title) or ""
        variables.append(StoredVariable(name, column, display_format, about.variable_storage_width[title]))
    return variables


def _read_values(
    source: Source, encoding: str | None, about: metadata_container, titles: list[str]
) -> dict[str, Values]:
    # SPSS and SAS can compress rows, so the file's size says little.
    most_rows = limits.UNPACKED_ARCHIVE_BYTES // (8 * about.number_columns)
    if source.reader == "read_dta":
        most_rows = len(source.data) // about.number_columns
        if (about.number_rows or 0) > most_rows:
            raise ValueError("it has fewer rows than it says")
    if (about.number_rows or 0) > most_rows:
        raise too_large(source.name)
    lists, found = source.read(encoding, row_limit=most_rows + 1, usecols=titles)
    values = {}
    for title in titles:
        cells = lists.pop(title)
        if len(cells) > most_rows:
            raise too_large(source.name)
        letters = None
        if title in found.missing_user_values:
            letters = pa.array([_tag(cell) for cell in cells], pa.string())
            cells = [None if isinstance(cell, str) else cell for cell in cells]
        values[title] = Values(pa.array(cells, _TYPES[about.readstat_variable_types[title]]), letters)
    return values


def _tag(value: object) -> str | None:
    if isinstance(value, str):
        return f".{value.lower()}"
    return None


def _column(title: str, values: Values, about: metadata_container, text: LegacyText | None) -> Column:
    cells = values.cells
    declared = _declared_missing(cells, about.missing_ranges.get(title, []))
    is_text = pa.types.is_string(cells.type)
    labels: ValueLabels = {
        _code(code, is_text, text): _decoded(label, text)
        for code, label in about.variable_value_labels.get(title, {}).items()
    }
    if is_text:
        cells = _decoded_cells(cells, text)
    elif pa.types.is_floating(cells.type):
        cells = pc.if_else(pc.is_nan(cells), None, cells)
    column = coded_column(cells, labels, declared, values.letters)
    description = about.column_names_to_labels.get(title) or ""
    if text is None:
        return replace(column, description=description)
    caution = text.take_caution(f"column '{_decoded(title, text)}'")
    description = _decoded(description, text)
    text.take_caution("a description")  # These are cut off at 80 bytes, often inside a character, and name nothing.
    return replace(column, description=description, caution=caution)


def _declared_missing(cells: pa.Array, ranges: list[Any]) -> Mask:
    rows = np.zeros(len(cells), dtype=bool)
    for ends in ranges:
        within = pc.and_(pc.greater_equal(cells, ends["lo"]), pc.less_equal(cells, ends["hi"]))
        rows |= pc.fill_null(within, False).to_numpy(zero_copy_only=False)
    return rows


def _code(code: float | str, is_text: bool, text: LegacyText | None) -> float | str:
    if not isinstance(code, str):
        return float(code)
    if is_text:
        return _decoded(code, text)
    return f".{code.lower()}"


def _decoded(undecoded: str, text: LegacyText | None) -> str:
    if text is None or undecoded.isascii():
        return undecoded
    return text.decode(undecoded.encode(_BYTES))


def _decoded_cells(cells: Cells, text: LegacyText | None) -> Cells:
    if text is None or pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        return cells
    encoded = cells.dictionary_encode()
    texts = [_decoded(undecoded, text) for undecoded in encoded.dictionary.to_pylist()]
    return pa.array(texts, pa.string()).take(encoded.indices)
