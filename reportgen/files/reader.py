"""Opens the files that a spec names, and records what was read."""

from __future__ import annotations

import hashlib
import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

import numpy as np

from reportgen.errors import Notice, Place, UserError, listed, nearest_name
from reportgen.files.arrays import Matrix
from reportgen.files.decoding import FALLBACK, decode, read_bytes
from reportgen.files.delimited import read_delimited
from reportgen.files.matrix import LabelledMatrix, check_size, matrix_of_sheet
from reportgen.files.numbers import Mark
from reportgen.files.sheet import Sheet
from reportgen.files.source import FileSource
from reportgen.files.stata_layouts import turned, unstacked
from reportgen.files.stata_listing import read_listings
from reportgen.files.table import Table, header_fit, table_of_frame, table_of_sheet
from reportgen.files.typed import Frame, read_parquet, read_stata
from reportgen.files.workbook import read_workbook

Wanted = Mapping[str, Place]
"""Column names, each with the key of the spec that asks for it."""
_MARKS: dict[str | None, Mark] = {"point": "point", ".": "point", "comma": "comma", ",": "comma"}
_UNREAD = {".rds", ".rdata", ".rda", ".sav", ".sas7bdat", ".ods", ".pkl", ".gz", ".zip", ".json", ".feather", ".ster"}


class Reader:
    """Reads one input's files."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.notices: list[Notice] = []
        self.digests: dict[Path, str] = {}

    def notify(self, notice: Notice) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def table(self, source: FileSource, place: Place, wanted: Wanted, names: Sequence[str] = ()) -> Table:
        """`names` are the columns of row names, by which a table stored on its side (Stata's e(b)) is turned."""
        opened, decimal = self._open(source, place, list(wanted)), _MARKS.get(source.decimal)
        if isinstance(opened, np.ndarray):
            raise place.at("file").error(f"{source.file} has no column names. Save the table as CSV.")
        if isinstance(opened, Frame):
            table = table_of_frame(opened, decimal, self.notify)
        else:
            hits = [header_fit(sheet, list(wanted))[0] for sheet in opened]
            if max(hits) == 0 and names and (rearranged := self._in_statas_layouts(opened, names, wanted)):
                opened, hits = rearranged, [1] * len(rearranged)
            sheet = _only(
                [sheet for sheet, count in zip(opened, hits, strict=True) if count == max(hits)], source, place
            )
            table = table_of_sheet(sheet, list(wanted), decimal, self.notify)
        require_columns(table, wanted)
        if len(table) == 0:
            raise UserError(f"{table.name} has no rows under its header. Save the table again.")
        return table

    def matrix(self, source: FileSource, place: Place) -> LabelledMatrix:
        opened, decimal = self._open(source, place, []), _MARKS.get(source.decimal)
        if isinstance(opened, np.ndarray):
            return LabelledMatrix(source.file, opened, None)
        if isinstance(opened, Frame):
            return matrix_of_sheet(opened.as_sheet(), decimal or "point")
        found, failures = {}, []
        for sheet in opened:
            try:
                found[sheet.name] = matrix_of_sheet(sheet, decimal)
            except UserError as error:
                failures.append(error)
        if not found:
            raise failures[0]
        sheets = [sheet for sheet in opened if sheet.name in found]
        return found[
            _only([sheet for sheet in sheets if len(found[sheet.name].values) > 1] or sheets, source, place).name
        ]

    def _in_statas_layouts(self, sheets: list[Sheet], names: Sequence[str], wanted: Wanted) -> list[Sheet]:
        values = [column for column in wanted if column not in names]
        if stacked := [found for sheet in sheets if (found := unstacked(sheet, names, values))]:
            advice = "esttab rounds unless told otherwise: export with `b(%18.0g)`, or save e(b) with putexcel."
            self.notify(Notice(f"{stacked[0].name} was read as an esttab table. {advice}", warning=True))
        return stacked or [found for sheet in sheets if (found := turned(sheet, names, values))]

    def _open(self, source: FileSource, place: Place, wanted: list[str]) -> list[Sheet] | Frame | Matrix:
        name, path = source.file, locate(self._folder, source.file)
        try:
            data = read_bytes(path, name)
        except UserError as error:
            raise place.at("file").error(str(error)) from None
        self.digests[path] = hashlib.sha256(data).hexdigest()
        if path.suffix.lower() in _UNREAD:
            raise place.at("file").error(f"{name} is in a format that cannot be read. Save it as CSV, .dta or .xlsx.")
        with _damage_as_user_error(name):
            if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                return read_workbook(data, name, source.sheet)
            if data.startswith(b"PAR1") and b"\x00" in data:
                return read_parquet(data, name)
            if data.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta":
                return read_stata(data, name)
            if data.startswith(b"\x93NUMPY"):
                return _read_array(data, name)
        text, assumed = decode(data, name, source.encoding)
        if assumed:
            advice = "If names look wrong, give its `encoding` beside `file`, or save it as UTF-8."
            self.notify(Notice(f"{name} is not UTF-8, and was read as {FALLBACK}. {advice}", warning=True))
        return read_listings(text, name) or [read_delimited(text, name, source.separator, wanted)]


def locate(folder: Path, file: str) -> Path:
    """A path from a spec, which may have been written on Windows."""
    path = Path(PureWindowsPath(file).as_posix() if "\\" in file else file)
    return Path.home() / Path(*path.parts[1:]) if path.parts[:1] == ("~",) else folder / path


def require_columns(table: Table, wanted: Wanted) -> None:
    problems = []
    for column, place in wanted.items():
        found = table.positions(column)
        if len(found) > 1:
            problems.append(f"{place}: {table.name} has {len(found)} columns called '{column}'. Rename all but one.")
        elif not found:
            unnamed = " Write '' for its first column, which has no name." if table.header[:1] == [""] else ""
            taken = {table.header[position] for other in wanted for position in table.positions(other)}
            nearest = nearest_name(column, (name for name in table.header if name and name not in taken))
            choices = f"Its columns are {listed(filter(None, table.header), 20) or 'unnamed'}."
            choices = f"Did you mean '{nearest}'? {choices}" if nearest else choices
            problems.append(f"{place}: {table.name} has no column '{column}'. {choices}{unnamed}")
    if problems:
        raise UserError("\n".join(problems))


@contextmanager
def _damage_as_user_error(name: str) -> Iterator[None]:
    try:
        yield
    except UserError:
        raise
    except Exception as error:  # The format libraries raise all sorts on a damaged file.
        raise UserError(f"{name} is damaged or protected ({str(error)[:100]}). Save it again, or as CSV.") from None


def _read_array(data: bytes, name: str) -> Matrix:
    values = np.load(io.BytesIO(data), allow_pickle=False)
    if values.ndim != 2 or values.shape[0] != values.shape[1] or values.dtype.kind not in "fiu":
        raise UserError(f"{name} has shape {values.shape} and type {values.dtype}. Save a square matrix of numbers.")
    check_size(name, len(values))
    return values.astype(float)


def _only(sheets: list[Sheet], source: FileSource, place: Place) -> Sheet:
    if len(sheets) > 1:
        names = listed(
            sheet.name.removeprefix(f"{source.file} (").removesuffix(")").replace("'", "") for sheet in sheets
        )
        raise place.at("file").error(f"{source.file} has several tables that fit: {names}. Name one with `sheet`.")
    return sheets[0]
