"""A file's bytes to the tables in it, whatever its format."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np

from reportgen.data.decoding import FALLBACK, decode
from reportgen.data.readers.archives import TooLarge, Unpacker, chosen_members, is_workbook
from reportgen.data.readers.arrow import read_feather, read_parquet
from reportgen.data.readers.delimited import Expected, read_delimited
from reportgen.data.readers.r_files import is_r_file, read_r
from reportgen.data.readers.spss_sas import program_of, read_spss_or_sas
from reportgen.data.readers.stata import read_stata
from reportgen.data.readers.stata_listing import read_listings
from reportgen.data.readers.workbook import read_workbook
from reportgen.data.source import FileSource, Notify
from reportgen.data.tables.matrix import LabelledMatrix, check_size
from reportgen.data.tables.sheet import Sheet
from reportgen.data.tables.table import DataTable
from reportgen.errors import Finding, UserError

Part = Sheet | DataTable | LabelledMatrix
"""A table that a file holds: one sheet of a workbook, say."""
_UNREAD = {".ods", ".pkl", ".json", ".ster", ".por", ".tar", ".tgz", ".7z", ".rar"}
_BINARY = {".rds", ".rda", ".rdata", ".sav", ".zsav", ".sas7bdat", ".xpt", ".feather"}
_COMPRESSED = {".gz", ".bz2", ".xz"}
_MOST_WRAPPINGS = 3


@dataclass(frozen=True)
class _File:
    """The file that the spec names, or one unpacked from it."""

    data: bytes
    name: str
    path: str
    sheet: str | None
    wrappings: int = 0

    @property
    def suffix(self) -> str:
        """Return the suffix of the table itself, as .csv in t.csv.gz."""
        suffixes = PurePosixPath(self.path.lower()).suffixes
        return next((suffix for suffix in reversed(suffixes) if suffix not in _COMPRESSED), "")


class Opener:
    """Formats are told by their first bytes, since suffixes are often wrong."""

    def __init__(self, source: FileSource, expected: Expected, notify: Notify) -> None:
        self._source = source
        self._expected = expected
        self._notify = notify
        self._unpacker = Unpacker()

    def parts(self, data: bytes) -> Sequence[Part]:
        """Return the tables and matrices that a file holds."""
        return self._open(_File(data, self._source.file, self._source.file, self._source.sheet))

    def _open(self, file: _File) -> Sequence[Part]:
        if file.suffix in _UNREAD:
            raise UserError(f"{file.name} is in a format that cannot be read. Save the table as CSV, .dta or .xlsx.")
        if file.wrappings > _MOST_WRAPPINGS:
            raise UserError(f"{file.name} is packed several times over. Unpack it yourself.")
        with _damage_as_user_error(file.name):
            parts = self._unwrapped(file) or self._binary(file)
        if parts:
            return parts
        if file.suffix in _BINARY:
            raise UserError(f"{file.name} is not a {file.suffix} file of a kind that can be read. Save it as CSV.")
        return self._text(file)

    def _unwrapped(self, file: _File) -> Sequence[Part]:
        """Nothing, unless the file is compressed or an archive."""
        data = self._unpacker.decompressed(file.data, file.name)
        if data is not None:
            return self._open(replace(file, data=data, wrappings=file.wrappings + 1))
        if not file.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return []
        archive = zipfile.ZipFile(io.BytesIO(file.data))
        if is_workbook(archive):
            return []
        return self._members(archive, file)

    def _members(self, archive: zipfile.ZipFile, file: _File) -> list[Part]:
        parts: list[Part] = []
        failures = []
        for entry, sheet in chosen_members(archive, file.sheet, file.name):
            name = f"{file.name} ({entry.filename})"
            try:
                data = self._unpacker.member(archive, entry, name)
                parts += self._open(_File(data, name, entry.filename, sheet, file.wrappings + 1))
            except TooLarge:
                raise
            except UserError as error:
                failures.append(error)
        if not parts:
            raise failures[0]
        for failure in failures:
            self._notify(Finding(f"a file in {file.name} was passed over. {failure}"))
        return parts

    def _binary(self, file: _File) -> Sequence[Part]:
        """Nothing for text."""
        data = file.data
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return read_workbook(data, file.name, file.sheet)
        if data.startswith(b"PAR1") and b"\x00" in data:
            return [read_parquet(data, file.name)]
        if data.startswith((b"ARROW1\x00", b"FEA1")) and b"\x00" in data:
            return [read_feather(data, file.name)]
        if data.startswith(b"\x93NUMPY"):
            return [_read_array(data, file.name)]
        if is_r_file(data):
            return read_r(data, file.name, file.sheet, self._source.encoding, self._notify)
        if program := program_of(data):
            return read_spss_or_sas(data, file.name, program, file.sheet, self._source.encoding, self._notify)
        if data.startswith(b"<stata_dta>") or file.suffix == ".dta":
            return [read_stata(data, file.name, self._source.encoding, self._notify)]
        return []

    def _text(self, file: _File) -> list[Sheet]:
        name = file.name
        text, assumed = decode(file.data, name, self._source.encoding)
        if assumed:
            advice = "If names look wrong, give its `encoding` beside `file`, or save it as UTF-8."
            self._notify(Finding(f"{name} is not UTF-8, and was read as {FALLBACK}. {advice}"))
        return read_listings(text, name) or [read_delimited(text, name, self._source.separator, self._expected)]


@contextmanager
def _damage_as_user_error(name: str) -> Iterator[None]:
    try:
        yield
    except (UserError, ImportError):
        raise
    except Exception as error:  # The format libraries raise all sorts on a damaged file.
        raise UserError(f"{name} is damaged or protected ({str(error)[:100]}). Save it again, or as CSV.") from None


def _read_array(data: bytes, name: str) -> LabelledMatrix:
    values = np.load(io.BytesIO(data), allow_pickle=False)
    if values.ndim != 2 or values.shape[0] != values.shape[1] or values.dtype.kind not in "fiu":
        raise UserError(f"{name} has shape {values.shape} and type {values.dtype}. Save a square matrix of numbers.")
    check_size(name, len(values))
    return LabelledMatrix(name, values.astype(float), None)
