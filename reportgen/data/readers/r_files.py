"""R's .rds and .rda files: the data frames and matrices in them, alone or in lists."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from zoneinfo import available_timezones

import numpy as np
import pyarrow as pa

from reportgen.data.arrays import Vector
from reportgen.data.readers.r_values import RValue, parse_r
from reportgen.data.readers.stata import date_unit
from reportgen.data.readers.workbook import chosen
from reportgen.data.source import Notify
from reportgen.data.tables.table import DataTable
from reportgen.data.values.column import Column, ValueLabels, as_cells, date_column, texts_at
from reportgen.data.values.dates import DAY_SECONDS
from reportgen.data.values.missing import coded_column, lettered_codes
from reportgen.data.values.numbers import Cells, readings
from reportgen.errors import Finding, UserError

_WORKSPACE = re.compile(rb"RD[XAB][23]\r?\n")
_OBJECT = re.compile(rb"[XB]\n(\x00\x00\x00[\x02\x03]|[\x02\x03]\x00\x00\x00)|A\r?\n[23]\r?\n\d{6}\r?\n")
_DENSE_MATRICES = {"dgeMatrix", "dsyMatrix", "dpoMatrix"}
"""Of the package Matrix, in which lme4 returns a covariance."""
_DEEPEST_LIST = 2
_HOUR = 3600
_EASTERNMOST_OFFSET = 13 * _HOUR
_DAY_COUNTS = {"Date", "yearmonth", "yearquarter", "yearweek"}
"""All but the first are tsibble's."""


def is_r_file(data: bytes) -> bool:
    """Return whether these bytes, already decompressed, are an .rds or .rda file."""
    return bool(_WORKSPACE.match(data) or _OBJECT.match(data))


def read_r(data: bytes, name: str, sheet: str | None, encoding: str | None, notify: Notify) -> list[DataTable]:
    """Return the data frame or matrix that `sheet` names, or else all that the file holds."""
    top = parse_r(data, name, encoding)
    objects = [("", top)]
    if _WORKSPACE.match(data):
        objects = list(top.pairs())
    tables = [table for title, value in objects for table in _tables(title, value, 0)]
    if not tables:
        raise UserError(f'{name} holds no data frame or matrix. Save one with `saveRDS(table, "table.rds")`.')
    titles, values = zip(*tables, strict=True)
    if not titles[0]:
        return [_table(values[0], name, notify)]
    positions = chosen(titles, sheet, name, "object")
    return [_table(values[index], f"{name} (object '{titles[index]}')", notify) for index in positions]


def _tables(title: str, value: RValue, depth: int) -> Iterator[tuple[str, RValue]]:
    """Each is titled as R would refer to it, such as `results$vcov`. The object of an .rds file has no title."""
    if _is_data_frame(value) or _is_matrix(value):
        yield title, value
    elif value.kind == "VEC" and depth < _DEEPEST_LIST:
        names = value.words("names")
        for position, item in enumerate(value.items()):
            name = "".join(names[position : position + 1]) or str(position + 1)
            yield from _tables(f"{title}${name}".lstrip("$"), item, depth + 1)


def _is_data_frame(value: RValue) -> bool:
    return value.kind == "VEC" and "data.frame" in value.words("class")


def _is_matrix(value: RValue) -> bool:
    if value.kind == "S4":
        return not _DENSE_MATRICES.isdisjoint(value.words("class"))
    return value.holds_numbers and "dim" in value.attributes and len(value.attributes["dim"].numbers()) == 2


def _table(value: RValue, name: str, notify: Notify) -> DataTable:
    if _is_data_frame(value):
        return _of_data_frame(value, name, notify)
    return _of_matrix(value, name)


def _of_data_frame(value: RValue, name: str, notify: Notify) -> DataTable:
    """Columns without one value in each row, such as lists, are left out."""
    names = value.words("names")
    row_names = value.words("row.names")
    if caution := value.file.text.take_caution("the names of rows or columns"):
        notify(caution)
    height = len(row_names) or _count_of_numbered_rows(value)
    header = []
    columns = []
    for title, item in zip(names, value.items(), strict=True):
        column = _column(item, title)
        if column is not None and len(column.cells) == height:
            header.append(title)
            columns.append(column)
    return _with_row_names(name, header, columns, row_names)


def _count_of_numbered_rows(data_frame: RValue) -> int:
    """R stores the row names 1 to n as (NA, -n)."""
    row_names = data_frame.attributes.get("row.names")
    if row_names is None or not row_names.holds_numbers:
        return 0
    numbers = row_names.numbers()
    if len(numbers) == 2 and np.isnan(numbers[0]):
        return int(abs(numbers[1]))
    return len(numbers)


def _of_matrix(value: RValue, name: str) -> DataTable:
    attributes = {key.lower(): found for key, found in value.attributes.items()}
    height, width = attributes["dim"].numbers().astype(int)
    if value.kind == "S4":
        values = attributes["x"].numbers().reshape(width, height).T
    else:
        values = value.numbers().reshape(width, height).T
    # A symmetric matrix of the package Matrix may hold anything in its other triangle.
    if value.words("uplo") == ["U"]:
        values = np.triu(values) + np.triu(values, 1).T
    elif value.words("uplo") == ["L"]:
        values = np.tril(values) + np.tril(values, -1).T
    header = _dimension_names(attributes.get("dimnames"), 1) or [f"V{index + 1}" for index in range(width)]
    columns = [Column(as_cells(values[:, index])) for index in range(width)]
    return _with_row_names(name, header, columns, _dimension_names(attributes.get("dimnames"), 0))


def _dimension_names(dimnames: RValue | None, axis: int) -> list[str]:
    if dimnames is None or dimnames.kind != "VEC" or dimnames.items()[axis].kind != "STR":
        return []
    return dimnames.items()[axis].texts()


def _with_row_names(name: str, header: list[str], columns: list[Column], row_names: list[str]) -> DataTable:
    """As a first column without a name, where `write.csv` would put them."""
    if not row_names:
        return DataTable.of(name, header, columns)
    return DataTable.of(name, ["", *header], [Column(as_cells(pa.array(row_names, pa.string()))), *columns])


def _column(value: RValue, name: str) -> Column | None:
    """Return a data frame's column, or None for one without a single value in each row, such as a list."""
    if value.kind == "STR":
        column = _text_column(value)
    elif value.kind == "LGL":
        column = Column(as_cells(pa.array(value.numbers(), from_pandas=True).cast(pa.bool_())))
    elif value.holds_numbers:
        column = _number_column(value, name)
    elif value.kind == "VEC" and "POSIXlt" in value.words("class"):
        column = _clock_times(value)
    else:
        return None
    caution = value.file.text.take_caution(f"column '{name}'") or column.caution
    description = " ".join(value.words("label"))
    value.file.text.take_caution("a description")
    return replace(column, description=description, caution=caution)


def _text_column(value: RValue) -> Column:
    cells = as_cells(pa.array(value.texts(), pa.string()))
    declared = cells.isin(value.words("na_values")).to_numpy()
    labels: ValueLabels = {}
    if "labels" in value.attributes:
        labels = dict(zip(value.words("labels"), value.attributes["labels"].words("names"), strict=False))
    return coded_column(cells, labels, declared)


def _number_column(value: RValue, name: str) -> Column:
    classes = value.words("class")
    numbers = value.numbers()
    if "factor" in classes:
        return _factor(numbers, value.words("levels"))
    if not _DAY_COUNTS.isdisjoint(classes):
        return replace(date_column(np.floor(numbers) * DAY_SECONDS), missing_codes=_tags(value))
    if "POSIXct" in classes:
        return _moments(numbers, "".join(value.words("tzone")[:1]), f"{value.file.name}: column '{name}'")
    if "yearmon" in classes:
        return _parts_of_years(numbers, 12, "m")
    if "yearqtr" in classes:
        return _parts_of_years(numbers, 4, "q")
    if "integer64" in classes:
        whole = value.doubles().view(np.int64)  # bit64 keeps them in the bits of doubles.
        return Column(as_cells(pa.array(whole, mask=whole == np.iinfo(np.int64).min)))
    return _labelled_numbers(value, numbers)


def _factor(codes: Vector, levels: list[str]) -> Column:
    cells = as_cells(pa.array(codes, from_pandas=True).cast(pa.int32()))
    column = Column(cells, value_labels={float(code): level for code, level in enumerate(levels, start=1)} or None)
    if all(map(readings, levels)):
        return Column(column.shown())  # In factor(year) the values are the years, and not 1, 2, 3.
    return replace(column, is_factor=True)


def _moments(seconds: Vector, zone: str, source: str) -> Column:
    if zone in ("UTC", "GMT"):
        return date_column(seconds)
    if zone and zone in available_timezones():
        return date_column(seconds, zone)
    times_of_day = np.unique(seconds[np.isfinite(seconds)] % DAY_SECONDS)
    if not times_of_day.any():
        return date_column(seconds)
    # The file does not record the zone of the computer that made it. Its midnights are an hour apart at most.
    shifted = (times_of_day + _EASTERNMOST_OFFSET) % DAY_SECONDS
    finding = f"{source} has times without a time zone"
    advice = "Save it as dates: `as.Date(format(x))`."
    if np.ptp(shifted) <= _HOUR and not (times_of_day % (_HOUR / 4)).any():
        midnights = np.floor((seconds + _EASTERNMOST_OFFSET) / DAY_SECONDS) * DAY_SECONDS
        return replace(date_column(midnights), caution=Finding(f"{finding}, which are local midnights."))
    doubt = Finding.stop("timing", f"{finding}. Read in UTC, some may fall on the wrong day.", advice)
    return replace(date_column(seconds), caution=doubt)


def _clock_times(value: RValue) -> Column:
    """POSIXlt is a list of the fields of a calendar and a clock, in its own time zone."""
    fields = dict(zip(value.words("names"), value.items(), strict=True))
    parts = [fields[name].numbers() for name in ("year", "mon", "mday", "hour", "min", "sec")]
    year, month, day, hour, minute, second = np.broadcast_arrays(*parts)
    months = 12 * (year - 70) + month
    first_days = np.nan_to_num(months).astype(np.int64).astype("datetime64[M]").astype("datetime64[D]").astype(float)
    days = np.where(np.isnan(months), np.nan, first_days + day - 1)
    seconds = days * DAY_SECONDS + hour * _HOUR + minute * 60 + second
    return date_column(np.where(np.isinf(second), second, seconds))


def _parts_of_years(years: Vector, per_year: int, letter: str) -> Column:
    """zoo writes July 2019 as 2019.5."""
    values, codes = np.unique(years, return_inverse=True)
    texts = [str(value) for value in values.tolist()]
    for index in np.flatnonzero(np.isfinite(values) & (values != 0)):
        year, part = divmod(round(values[index] * per_year), per_year)
        texts[index] = f"{year}{letter}{part + 1}"
    return Column(texts_at(texts, codes))


def _labelled_numbers(value: RValue, numbers: Vector) -> Column:
    """With what haven keeps of a Stata or SPSS file: value labels, user-missing values and date formats."""
    attributes = {name: found for name, found in value.attributes.items() if found.holds_numbers}
    missing = np.zeros(len(numbers), dtype=bool)
    if "na_values" in attributes:
        missing |= np.isin(numbers, attributes["na_values"].numbers())
    if "na_range" in attributes:
        low, high = attributes["na_range"].numbers()
        missing |= (numbers >= low) & (numbers <= high)
    labels: dict[float | str, str] = {}
    if "labels" in attributes:
        codes = attributes["labels"].numbers().tolist()
        if (tags := _tags(attributes["labels"])) is not None:
            codes = [tags.get(position, code) for position, code in enumerate(codes, start=1)]
        labels = dict(zip(codes, attributes["labels"].words("names"), strict=False))
    column = coded_column(as_cells(numbers), labels, missing, _tags(value))
    return replace(column, stata_unit=date_unit("".join(value.words("format.stata"))))


def _tags(value: RValue) -> Cells | None:
    """haven keeps the letter of Stata's .a or SAS's .A in the fifth byte of an NA. None if there are none."""
    if value.kind != "REAL":
        return None
    doubles = value.doubles()
    letters = (doubles.view(np.uint64) >> np.uint64(32)).astype(np.uint8)
    is_tagged = np.isnan(doubles) & (letters >= ord("A")) & (letters <= ord("z"))
    if not is_tagged.any():
        return None
    return lettered_codes(letters, is_tagged)
