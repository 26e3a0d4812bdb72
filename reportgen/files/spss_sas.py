"""SPSS and SAS files, through pyreadstat."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reportgen import limits
from reportgen.errors import Notice, UserError
from reportgen.files.archives import too_large
from reportgen.files.arrays import Vector
from reportgen.files.column import Column, with_value_labels
from reportgen.files.date_text import DAY_SECONDS, seconds_as_text
from reportgen.files.decoding import FALLBACK, check_encoding
from reportgen.files.frame import Frame
from reportgen.files.numbers import Cells
from reportgen.files.source import Notify

if TYPE_CHECKING:
    from pyreadstat import metadata_container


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


_SPSS_DATES = [_DateFormat("[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR", "1582-10-14", 1)]
_SAS_DATES = [
    _DateFormat(r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|NLDATM[A-Z]*|(E|B|IS)8601D[NTXZ]", "1960-01-01", 1),
    _DateFormat(
        r"DATE|(YYMMDD|MMDDYY|DDMMYY|YYMM|MMYY|YYQR?)[BCDNPS]?|MONYY|YYMON|YEAR|JULIAN|(E|B|IS)8601DA|"
        r"(WEEK|WORD)DAT[EX]|NLDATE[A-Z]*|DAY|MONTH|MONNAME|DOWNAME|WEEKDAY|QTRR?|WEEK[UVW]|EURDF(DD|DE|MY|WDX|WKX)",
        "1960-01-01",
        DAY_SECONDS,
    ),
]
_PROGRAMS = [
    Program(rb"\$FL[23]", "read_sav", _SPSS_DATES),
    Program(rb"\x00{12}\xc2\xea\x81\x60", "read_sas7bdat", _SAS_DATES),
    Program(rb"HEADER RECORD\*{7}LIB", "read_xport", _SAS_DATES),
]
_MONTH_FORMATS = re.compile(r"MOYR|MONYY|YYMON|(YYMM|MMYY)[CDNPS]?")
_QUARTER_FORMATS = re.compile(r"QYR|YYQR?[CDNPS]?")


def program_of(data: bytes) -> Program | None:
    return next((program for program in _PROGRAMS if re.match(program.mark, data)), None)


def read_spss_or_sas(data: bytes, name: str, program: Program, encoding: str | None, notify: Notify) -> Frame:
    """Values that SPSS declares missing are missing."""
    if encoding is not None:
        check_encoding(encoding, name)
    try:
        return _read(data, name, program, encoding)
    except UnicodeError:
        if encoding is not None:
            raise UserError(f"{name} is not valid {encoding} text. Check the key `encoding`.") from None
    advice = "If names look wrong, give its `encoding` beside `file`."
    notify(Notice(f"{name} does not record its encoding, and was read as {FALLBACK}. {advice}", warning=True))
    return _read(data, name, program, FALLBACK)


def _read(data: bytes, name: str, program: Program, encoding: str | None) -> Frame:
    import pyreadstat

    read = getattr(pyreadstat, program.reader)
    _, about = read(io.BytesIO(data), metadataonly=True, encoding=encoding, output_format="dict")
    # Both programs can compress rows, so the file's size says little.
    most_rows = limits.UNPACKED_ARCHIVE_BYTES // (8 * max(about.number_columns, 1))
    if about.number_rows is not None and about.number_rows > most_rows:
        raise too_large(name)
    values, about = read(
        io.BytesIO(data),
        encoding=encoding,
        disable_datetime_conversion=True,
        row_limit=most_rows + 1,
        output_format="dict",
    )
    if any(len(cells) > most_rows for cells in values.values()):
        raise too_large(name)
    return Frame(name, list(values), [_column(title, cells, about, program) for title, cells in values.items()])


def _column(title: str, values: Sequence[object], about: metadata_container, program: Program) -> Column:
    description = about.column_names_to_labels.get(title) or ""
    labels = about.variable_value_labels.get(title, {})
    if about.readstat_variable_types[title] == "string":
        cells = pa.array(values, pa.string(), from_pandas=True)
        return replace(with_value_labels(cells, labels), description=description)
    numbers = np.array(values, dtype=float)
    format_name = re.sub(r"[\d.]*$", "", about.original_variable_types.get(title) or "").upper()
    for date_format in program.date_formats:
        if re.fullmatch(date_format.names, format_name):
            return Column(_dates(numbers, date_format, format_name), description=description)
    return replace(with_value_labels(pa.array(numbers, from_pandas=True), labels), description=description)


def _dates(counts: Vector, date_format: _DateFormat, format_name: str) -> Cells:
    epoch = np.datetime64(date_format.epoch, "s").astype(float)
    texts = seconds_as_text(counts * date_format.seconds_per_count + epoch)
    texts = pc.replace_substring_regex(texts, "^1582-10-14$", "0")  # SPSS's 0 is no date that anyone means.
    if _MONTH_FORMATS.fullmatch(format_name):
        return pc.replace_substring_regex(texts, r"^(\d{4})-0?(\d+)-.*", r"\1m\2")
    if _QUARTER_FORMATS.fullmatch(format_name):
        for quarter, months in enumerate(("0[123]", "0[456]", "0[789]", "1[012]"), start=1):
            texts = pc.replace_substring_regex(texts, rf"^(\d{{4}})-{months}-.*", rf"\1q{quarter}")
    return texts
