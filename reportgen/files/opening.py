"""A file's bytes to the tables in it, whatever its format."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from reportgen.errors import Notice, UserError
from reportgen.files.decoding import FALLBACK, decode
from reportgen.files.delimited import Expected, read_delimited
from reportgen.files.frame import Frame, read_parquet
from reportgen.files.matrix import LabelledMatrix, check_size
from reportgen.files.sheet import Sheet
from reportgen.files.source import FileSource, Notify
from reportgen.files.stata import read_stata
from reportgen.files.stata_listing import read_listings
from reportgen.files.workbook import read_workbook

Part = Sheet | Frame | LabelledMatrix
"""A table that a file holds: one sheet of a workbook, say."""
_UNREAD = {".rds", ".rdata", ".rda", ".sav", ".sas7bdat", ".ods", ".pkl", ".gz", ".zip", ".json", ".feather", ".ster"}


@dataclass(frozen=True)
class Opener:
    source: FileSource
    expected: Expected
    notify: Notify

    def parts(self, data: bytes, name: str) -> Sequence[Part]:
        suffix = PurePath(name).suffix.lower()
        if suffix in _UNREAD:
            raise UserError(f"{name} is in a format that cannot be read. Save it as CSV, .dta or .xlsx.")
        with _damage_as_user_error(name):
            if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                return read_workbook(data, name, self.source.sheet)
            if data.startswith(b"PAR1") and b"\x00" in data:
                return [read_parquet(data, name)]
            if data.startswith(b"<stata_dta>") or suffix == ".dta":
                return [read_stata(data, name, self.source.encoding, self.notify)]
            if data.startswith(b"\x93NUMPY"):
                return [_read_array(data, name)]
        return self._text(data, name)

    def _text(self, data: bytes, name: str) -> list[Sheet]:
        text, assumed = decode(data, name, self.source.encoding)
        if assumed:
            advice = "If names look wrong, give its `encoding` beside `file`, or save it as UTF-8."
            self.notify(Notice(f"{name} is not UTF-8, and was read as {FALLBACK}. {advice}", warning=True))
        return read_listings(text, name) or [read_delimited(text, name, self.source.separator, self.expected)]


@contextmanager
def _damage_as_user_error(name: str) -> Iterator[None]:
    try:
        yield
    except UserError:
        raise
    except Exception as error:  # The format libraries raise all sorts on a damaged file.
        raise UserError(f"{name} is damaged or protected ({str(error)[:100]}). Save it again, or as CSV.") from None


def _read_array(data: bytes, name: str) -> LabelledMatrix:
    values = np.load(io.BytesIO(data), allow_pickle=False)
    if values.ndim != 2 or values.shape[0] != values.shape[1] or values.dtype.kind not in "fiu":
        raise UserError(f"{name} has shape {values.shape} and type {values.dtype}. Save a square matrix of numbers.")
    check_size(name, len(values))
    return LabelledMatrix(name, values.astype(float), None)
