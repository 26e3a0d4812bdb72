"""Opens the files that a spec names, and records what was read."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from reportgen.data.decoding import decode, read_bytes
from reportgen.data.readers.delimited import Expected
from reportgen.data.readers.opening import Opener, Part
from reportgen.data.source import FileSource, TableSource
from reportgen.data.tables.choosing import choose_by_columns, choose_by_width, choose_matrix
from reportgen.data.tables.derive.derivation import Derivation
from reportgen.data.tables.header import find_header, given_header
from reportgen.data.tables.matrix import LabelledMatrix
from reportgen.data.tables.selection import select_rows
from reportgen.data.tables.sheet import Sheet
from reportgen.data.tables.table import DataTable
from reportgen.data.tables.tabulating import Wanted, require_columns, table_of_sheet, with_convention
from reportgen.data.values.numbers import Mark
from reportgen.errors import Finding, Place, UserError

__all__ = ["Reader", "Wanted", "locate", "require_columns"]

_MARKS: dict[str | None, Mark] = {"point": "point", ".": "point", "comma": "comma", ",": "comma"}


class Reader:
    """Reads one input's files."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.findings: list[Finding] = []
        self.digests: dict[Path, str] = {}
        self.derived: list[tuple[str, str]] = []
        """The name and the expression of each derived column that was used."""

    def notify(self, finding: Finding) -> None:
        """Record a finding, unless it has been given already."""
        if finding not in self.findings:
            self.findings.append(finding)

    def table(
        self,
        source: TableSource,
        place: Place,
        wanted: Wanted,
        names: Sequence[str] = (),
        optional: Sequence[str] = (),
    ) -> DataTable:
        """Return the table that has the wanted columns, stored or derived, with the rows that `where` keeps.

        `names` are the columns of row names, by which a table stored on its side (Stata's e(b)) is turned.
        `optional` are columns that will be used if there are any of those names.
        """
        derivation = Derivation(source, place)
        stored = derivation.sought_in_file(list(wanted))
        table = self._stored_table(source, place, stored, names)
        conditions = source.row_conditions
        tested = {condition.column: place.at("where", condition.column) for condition in conditions}
        require_columns(table, {**tested, **wanted}, derivation.new_names(table))
        if len(table) == 0:
            raise UserError(f"{table.name} has no rows under its header. Save the table again.")
        table = replace(table, date_order=source.date_order)
        derived = derivation.needed_for(table, [*tested, *wanted, *optional])
        self.derived += [(name, source.derive[name]) for name in derived]
        table = derivation.with_columns(table, derived)
        if conditions:
            return select_rows(table, conditions, place.at("where"))
        return table

    def matrix(self, source: FileSource, place: Place) -> LabelledMatrix:
        """Return the square matrix in a file."""
        parts = self._open(source, place, Expected())
        return choose_matrix(parts, _MARKS.get(source.decimal), source, place)

    def text(self, source: FileSource, place: Place) -> str:
        """Return a file's text."""
        text, _ = decode(self._bytes(source, place), source.file, source.encoding)
        return text

    def _stored_table(self, source: TableSource, place: Place, wanted: list[str], names: Sequence[str]) -> DataTable:
        decimal = _MARKS.get(source.decimal)
        if source.header is not None:
            parts = self._tables(source, place, Expected(width=len(source.header)))
            sheet = choose_by_width(parts, source.header, source, place)
            header = given_header(sheet, source.header, place.at("header"), self.notify)
            return table_of_sheet(sheet, header, wanted, decimal, self.notify)
        parts = self._tables(source, place, Expected(names=wanted))
        part = choose_by_columns(parts, wanted, names, source, place, self.notify)
        if isinstance(part, Sheet):
            return table_of_sheet(part, find_header(part, wanted), wanted, decimal, self.notify)
        return replace(with_convention(part, wanted, decimal), notify=self.notify)

    def _tables(self, source: FileSource, place: Place, expected: Expected) -> list[Sheet | DataTable]:
        tables = [part for part in self._open(source, place, expected) if not isinstance(part, LabelledMatrix)]
        if not tables:
            raise place.at("file").error(f"{source.file} has no column names. Save the table as CSV.")
        with_cells = [table for table in tables if len(table.frame.columns)]
        if not with_cells:
            raise UserError(f"{tables[0].name} is empty. Save the table again.")
        return with_cells

    def _open(self, source: FileSource, place: Place, expected: Expected) -> Sequence[Part]:
        return Opener(source, expected, self.notify).parts(self._bytes(source, place))

    def _bytes(self, source: FileSource, place: Place) -> bytes:
        path = locate(self._folder, source.file)
        try:
            data = read_bytes(path, source.file)
        except UserError as error:
            raise place.at("file").error(str(error)) from None
        self.digests[path] = hashlib.sha256(data).hexdigest()
        return data


def locate(folder: Path, file: str) -> Path:
    """Return the path of a file that a spec names, which may have been written on Windows."""
    if "\\" in file:
        file = PureWindowsPath(file).as_posix()
    path = Path(file)
    if path.parts[:1] == ("~",):
        return Path.home() / Path(*path.parts[1:])
    return folder / path
