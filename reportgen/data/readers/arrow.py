"""Parquet and Feather files, with every number as a number and pandas' Periods as dates."""

from __future__ import annotations

import json
import re
from contextlib import suppress

import numpy as np
import pyarrow as pa

from reportgen.data.arrays import Vector
from reportgen.data.tables.table import DataTable
from reportgen.data.values.column import Column, as_cells, as_text, date_column
from reportgen.data.values.dates import DAY_SECONDS
from reportgen.errors import Finding

_WEEKDAYS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")
_DAYS_FROM_MONDAY = 3
"""To 1 January 1970, from which pandas counts."""
_SECONDS = {"D": DAY_SECONDS, "h": 3600, "min": 60, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_OLD_NAMES = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}
"""Of frequencies, before pandas 2.2."""


def read_parquet(data: bytes, name: str) -> DataTable:
    """Return the table in a Parquet file."""
    import pyarrow.parquet

    return _table(pyarrow.parquet.ParquetFile(pa.BufferReader(data)).read(), name)


def read_feather(data: bytes, name: str) -> DataTable:
    """Return the table in a Feather file."""
    import pyarrow.feather

    return _table(pyarrow.feather.read_table(pa.BufferReader(data)), name)


def _table(table: pa.Table, name: str) -> DataTable:
    columns = []
    frequencies = _frequencies(table.schema)
    for title, chunks in zip(table.column_names, table.columns, strict=True):
        column = Column(as_cells(_plain(chunks.combine_chunks())))
        if title in frequencies and column.holds_numbers:
            column = _periods(column.stored_numbers(), frequencies[title], f"{name}: column '{title}'")
        columns.append(column)
    return DataTable.of(name, table.column_names, columns)


def _plain(cells: pa.Array) -> pa.Array:
    """Numbers of any type as integers or floats, so that they are never taken for text."""
    if isinstance(cells, pa.ExtensionArray):
        return _plain(cells.storage)
    if pa.types.is_dictionary(cells.type):
        return _plain(cells.dictionary).take(cells.indices)
    if pa.types.is_float16(cells.type):
        return pa.array(cells.to_numpy(zero_copy_only=False).astype(float), from_pandas=True)
    if pa.types.is_decimal(cells.type):
        with suppress(pa.ArrowException):
            return cells.cast(pa.int64())
        texts = cells.cast(pa.string())
        if cells.type.scale == 0:
            return texts  # Ids too long for any number.
        return texts.cast(pa.float64())  # Arrow's direct cast is not always the nearest double.
    return cells


def _frequencies(schema: pa.Schema) -> dict[str, str]:
    """Those of the columns of Periods. Arrow knows their type only if pandas has told it of them."""
    found = {}
    for column in (schema.pandas_metadata or {}).get("columns", []):
        if period := re.fullmatch(r"period\[(.+)\]", str(column.get("numpy_type"))):
            found[column.get("field_name") or column["name"]] = period[1]
    for field in schema:
        metadata = field.metadata or {}
        if metadata.get(b"ARROW:extension:name") == b"pandas.period":
            found[field.name] = json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
        elif getattr(field.type, "extension_name", None) == "pandas.period":
            found[field.name] = field.type.freq
    return found


def _periods(counts: Vector, frequency: str, source: str) -> Column:
    """Years, quarters and months by their names, and shorter periods by their starts."""
    unit, _, end = frequency.lstrip("0123456789").partition("-")
    unit = _OLD_NAMES.get(unit, unit)
    caution = None
    if unit in ("Y", "Q") and end not in ("", "DEC"):
        caution = Finding.stop(
            "timing",
            f"{source} has fiscal periods ({frequency}), which are read by their names, as if the year ended in "
            "December. Any column that is compared with it must count the same years.",
            "Save it as dates or as calendar periods.",
        )
    if unit == "Y":
        return Column(as_cells(counts + 1970), caution=caution)
    if unit in ("Q", "M"):
        per_year = {"Q": 4, "M": 12}[unit]
        years = as_text(as_cells(1970 + counts // per_year))
        parts = as_text(as_cells(1 + counts % per_year))
        if unit == "M":
            names = years + "-" + parts.str.rjust(2, "0")
        else:
            names = years + "Q" + parts
        return Column(names.mask(np.isnan(counts), ""), caution=caution)
    if unit == "W":
        days = 7 * (counts - 1) - _DAYS_FROM_MONDAY + _WEEKDAYS.index(end or "SUN")
        return date_column(days * DAY_SECONDS)
    if unit == "B":
        weeks, weekdays = np.divmod(counts + _DAYS_FROM_MONDAY, 5)
        return date_column((7 * weeks + weekdays - _DAYS_FROM_MONDAY) * DAY_SECONDS)
    return date_column(counts * _SECONDS[unit])
