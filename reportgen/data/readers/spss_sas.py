"""SPSS and SAS files, through pyreadstat."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from reportgen import limits
from reportgen.data.decoding import LegacyText
from reportgen.data.readers.archives import too_large
from reportgen.data.readers.variables import Variable, decoded_table
from reportgen.data.readers.workbook import chosen
from reportgen.data.source import Notify
from reportgen.data.tables.table import DataTable
from reportgen.data.values.column import Column, as_cells, date_column
from reportgen.data.values.dates import DAY_SECONDS
from reportgen.data.values.missing import lettered_codes


@dataclass(frozen=True)
class _DateFormat:
    names: str
    """A pattern for the formats' names, without their widths."""
    epoch: str
    seconds_per_count: int


@dataclass(frozen=True)
class Program:
    """A kind of file."""

    mark: bytes
    """A pattern for its first bytes."""
    reader: str
    """pyreadstat's function for it."""
    date_formats: Sequence[_DateFormat]

    def read(self, data: bytes, encoding: str | None, **options: object) -> tuple[dict[str, list[Any]], Any]:
        """Return the values by variable, and what the file says about them."""
        import pyreadstat

        if self.reader != "read_xport":  # It has no such option.
            options["user_missing"] = True
        read = getattr(pyreadstat, self.reader)
        return read(
            io.BytesIO(data), encoding=encoding, disable_datetime_conversion=True, output_format="dict", **options
        )


_SPSS_DATES = [_DateFormat("[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR", "1582-10-14", 1)]
_LOCAL_VARIANTS = r"((MD|YM|YQ)?[LMS]?|MN|WN?|YR|YW)"
# SAS's own formats are named in full, because a user's format may begin like one of them.
_SAS_DATES = [
    _DateFormat(
        rf"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WEEKV|WKDATX|YEAR|YYQC)|NLDATM({_LOCAL_VARIANTS}|AP|DT|W?Z)|"
        r"(E|B|IS)8601(D[NTXZ]|LX)|EURDFDT",
        "1960-01-01",
        1,
    ),
    _DateFormat(
        r"DATE|(YYMMDD|MMDDYY|DDMMYY)[BCDNPS]?|(YYMM|MMYY|YYQR?)[CDNPS]?|MONYY|YYMON|YEAR|JULIAN|JULDAY|"
        rf"(E|B|IS)8601DA|(WEEK|WORD)DAT[EX]|NLDATE{_LOCAL_VARIANTS}|DAY|MONTH|MONNAME|DOWNAME|WEEKDAY|QTRR?|"
        r"(YY)?WEEK[UVW]|EURDF(DD|DE|MY|WDX|WKX)|MINGUO|NENGO",
        "1960-01-01",
        DAY_SECONDS,
    ),
]
_PROGRAMS = [
    Program(rb"\$FL[23]", "read_sav", _SPSS_DATES),
    Program(rb"\x00{12}\xc2\xea\x81\x60", "read_sas7bdat", _SAS_DATES),
    Program(rb"HEADER RECORD\*{7}LIB", "read_xport", _SAS_DATES),
]
_MONTH_FORMATS = re.compile(r"MOYR|(DT)?MONYY|YYMON|(YYMM|MMYY)[CDNPS]?")
_QUARTER_FORMATS = re.compile(r"QYR|DTYYQC|YYQR?[CDNPS]?")
_LATIN_1 = "ISO-8859-1"
_RECORD = 80
"""A transport file is made of records of this many bytes."""
_DATASET_START = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD!{7}.{32}HEADER RECORD\*{7}DSC", re.DOTALL)
_ROWS_START = re.compile(rb"HEADER RECORD\*{7}OBS(?:  |V8)   HEADER RECORD!{7}")


def program_of(data: bytes) -> Program | None:
    """Return the kind of SPSS or SAS file that these bytes are, or None."""
    return next((program for program in _PROGRAMS if re.match(program.mark, data)), None)


def read_spss_or_sas(
    data: bytes, name: str, program: Program, sheet: str | None, encoding: str | None, notify: Notify
) -> list[DataTable]:
    """Return the file's table; or, of a transport file with several datasets, the one named by `sheet` or else all."""
    starts = []
    if program.reader == "read_xport":
        starts = [found.start() for found in _DATASET_START.finditer(data) if found.start() % _RECORD == 0]
    if len(starts) < 2:
        return [_table(data, name, program, encoding, notify)]
    # Each becomes a file of its own, since pyreadstat takes the later ones for more rows of the first.
    files = [data[: starts[0]] + data[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True)]
    titles = [program.read(file, _LATIN_1, metadataonly=True)[1].table_name or "" for file in files]
    return [
        _table(files[index], f"{name} (dataset '{titles[index]}')", program, encoding, notify)
        for index in chosen(titles, sheet, name, "dataset")
    ]


def _table(data: bytes, name: str, program: Program, encoding: str | None, notify: Notify) -> DataTable:
    from pyreadstat import ReadstatError

    with_dates = partial(_with_dates, program.date_formats)
    if encoding is None:
        # Either the text is not what the file records, or the file is damaged and fails again below.
        with suppress(UnicodeError, ReadstatError):
            return decoded_table(name, _variables(data, name, program, None), None, with_dates, notify)
    text = LegacyText(name, encoding, claims_utf8=False)
    return decoded_table(name, _variables(data, name, program, _LATIN_1), text, with_dates, notify)


def _variables(data: bytes, name: str, program: Program, encoding: str | None) -> list[Variable]:
    # Rows may be compressed, so the file's size says little.
    _, about = program.read(data, encoding, metadataonly=True)
    most_rows = limits.UNPACKED_ARCHIVE_BYTES // (8 * about.number_columns)
    if (about.number_rows or 0) > most_rows:
        raise too_large(name)
    values, about = program.read(data, encoding, row_limit=most_rows + 1)
    if any(len(cells) > most_rows for cells in values.values()):
        raise too_large(name)
    variables = [_variable(title, values.pop(title), about) for title in about.column_names]
    if program.reader == "read_xport":
        return _with_transport_tags(variables, about.variable_storage_width, data)
    return variables


def _variable(title: str, values: list[Any], about: Any) -> Variable:
    tags = None
    if title in about.missing_user_values:  # SAS's .A is 'A' among the numbers.
        letters = np.array([ord(value) if isinstance(value, str) else 0 for value in values], dtype=np.uint8)
        tags = lettered_codes(letters, letters > 0)
        values = [None if isinstance(value, str) else value for value in values]
    kind = pa.string() if about.readstat_variable_types[title] == "string" else pa.float64()
    cells = as_cells(pa.array(values, kind, from_pandas=True))
    declared = np.zeros(len(cells), dtype=bool)
    for ends in about.missing_ranges.get(title, []):
        declared |= cells.between(ends["lo"], ends["hi"]).to_numpy(bool, na_value=False)
    labels = about.variable_value_labels.get(title, {})
    description = about.column_names_to_labels.get(title) or ""
    return Variable(title, cells, labels, description, about.original_variable_types.get(title) or "", declared, tags)


def _with_transport_tags(variables: list[Variable], widths: dict[str, int], data: bytes) -> list[Variable]:
    """No library tells .A from . in a transport file. The letter is the first byte of the missing number."""
    header = _ROWS_START.search(data)
    if header is None:
        return variables
    row_width = sum(widths.values())
    rest = np.frombuffer(data, np.uint8)[header.start() + _RECORD :]
    found = []
    for variable in variables:
        if variable.cells.hasnans:
            letters = rest[::row_width][: len(variable.cells)]
            rows = variable.cells.isna().to_numpy() & (letters != ord("."))
            variable = replace(variable, tags=lettered_codes(letters, rows))
        found.append(variable)
        rest = rest[widths[variable.name] :]
    return found


def _with_dates(date_formats: Sequence[_DateFormat], column: Column, display_format: str) -> Column:
    name = re.sub(r"[\d.]*$", "", display_format).upper()
    found = next((each for each in date_formats if re.fullmatch(each.names, name)), None)
    if found is None:
        return column
    counts = column.without_missing_codes().stored_numbers()
    texts = date_column(counts * found.seconds_per_count + np.datetime64(found.epoch, "s").astype(float)).cells
    texts = texts.replace("1582-10-14", "0")  # SPSS's 0 is no date that anyone means.
    if _MONTH_FORMATS.fullmatch(name):
        texts = texts.str.replace(r"^(\d{4})-0?(\d+)-.*", r"\1m\2", regex=True)
    if _QUARTER_FORMATS.fullmatch(name):
        for quarter, months in enumerate(("0[123]", "0[456]", "0[789]", "1[012]"), start=1):
            texts = texts.str.replace(rf"^(\d{{4}})-{months}-.*", rf"\1q{quarter}", regex=True)
    return replace(column, cells=texts, value_labels=None)
