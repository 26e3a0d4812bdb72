"""Reads the user's file before anything is known of its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from reportgen.data.reader import Reader
from reportgen.data.tables.table import DataTable
from reportgen.draft.flags import Flags, flag_name, split
from reportgen.draft.keys import Block, Key
from reportgen.errors import Place, UserError, listed
from reportgen.spec.files import TableFile
from reportgen.spec.mistakes import mistakes_in

READING_FLAGS = ("sheet", "header", "encoding", "separator", "decimal", "date_order", "derive", "where")
_TURNED_NAMES = "stata_name"
_TURNED_ESTIMATES = "stata_estimate"
_FEW_ROWS = 20_000
"""Only so small a file can be one of Stata's layouts, and reading it again costs nothing."""
_TELLING_COLUMNS = 30
"""A row that is empty in all of these is blank."""
_CONDITION = re.compile(r"\s*([^=<>!~]*?)\s*(!=|>=|<=|=(?!=)|~)\s*(.+)")
_DEFINITION = re.compile(r"\s*([^=<>!]+?)\s*=(?!=)\s*(.*)", re.DOTALL)
_TESTS = {"!=": "not", ">=": "min", "<=": "max", "~": "contains"}
_PLACE = Place("--from")


class _FileToDraft(TableFile):
    """Its kind is not known yet, so `ever` and `at` go by the flags."""

    unit: str | None = None
    time: str | None = None

    @property
    def unit_and_time(self) -> tuple[str, str] | None:
        """Return the columns that place the rows, if both were given."""
        if self.unit is None or self.time is None:
            return None
        return self.unit, self.time


@dataclass(frozen=True)
class Opened:
    table: DataTable
    keys: Sequence[Key]
    """Those that say how to read it."""
    turned_names: str | None = None


def open_table(file: Path, flags: Flags) -> Opened:
    """Return the file's table, with the keys that a spec needs to read it in the same way."""
    options = _options(flags)
    keys = [_key(name, value) for name, value in options.items() if name in READING_FLAGS]
    unfiltered = _as_stored(options)
    table = Reader(Path()).table(_source(file, unfiltered), _PLACE, {})
    if len(table) < _FEW_ROWS and "header" not in options and (turned := _turned(file, options)):
        return Opened(turned, keys, _TURNED_NAMES)

    may_lack_header = table.lacks_header and not _has_year_columns(table.header)
    if may_lack_header and (named := _without_header(file, options, table, keys)):
        return named
    if options != unfiltered or table.line_word != "observation":
        return _with_columns(file, options, table.header, keys)
    return Opened(table, keys)


def _as_stored(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in ("derive", "where")}


def _has_year_columns(header: Sequence[str]) -> bool:
    """A wide table's header is numbers, but is no row of data."""
    years = [int(name) for name in header if re.fullmatch("[12][0-9]{3}", name)]
    return len(years) > 2 and years == list(range(years[0], years[0] + len(years)))


def _has_numbered_columns(header: Sequence[str]) -> bool:
    """As pandas saves columns that have no names."""
    return list(header) == [str(position) for position in range(len(header))]


def _without_header(file: Path, options: dict[str, Any], table: DataTable, keys: Sequence[Key]) -> Opened | None:
    """None if the row of numbers is a header after all."""
    header = [f"column{number}" for number in range(1, len(table.header) + 1)]
    unfiltered = _as_stored(options)
    try:
        Reader(Path()).table(_source(file, unfiltered | {"header": header}), _PLACE, {})
    except UserError:
        if _has_numbered_columns(table.header):
            return None
        raise UserError(
            f"{table.name}: the header was not found. The first full row is data "
            f"({listed(filter(None, table.header))}), and the rows above it do not name its columns. Put one row with "
            "a name for each column directly above the data; or delete those rows, and give the names with --header."
        ) from None
    key = Key("header", header, "the file has no header, so its columns are named here, in order")
    return _with_columns(file, options | {"header": header}, header, [*keys, key])


def _with_columns(file: Path, options: dict[str, Any], header: Sequence[str], keys: Sequence[Key]) -> Opened:
    """Once the header is known, blank rows and notes are left out. Stata's observations have none."""
    wanted = {name: _PLACE for name in header[:_TELLING_COLUMNS] if name and header.count(name) == 1}
    wanted |= dict.fromkeys(options.get("derive", ()), _PLACE)
    return Opened(Reader(Path()).table(_source(file, options), _PLACE, wanted), keys)


def _turned(file: Path, options: dict[str, Any]) -> DataTable | None:
    """No header has these names, so they are found only in one of Stata's layouts."""
    wanted = dict.fromkeys([_TURNED_NAMES, _TURNED_ESTIMATES], _PLACE)
    with suppress(UserError):
        table = Reader(Path()).table(_source(file, options), _PLACE, wanted, [_TURNED_NAMES])
        if any(re.search(r"\d", name) for name in table.labels(_TURNED_NAMES).names):
            return table
    return None


def _options(flags: Flags) -> dict[str, Any]:
    options: dict[str, Any] = {name: flags[name][0] for name in READING_FLAGS if name in flags}
    if "header" in flags:
        options["header"] = split(flags["header"])
    if "where" in flags:
        options["where"] = _conditions(flags["where"])
    if "derive" in flags:
        options["derive"] = _expressions(flags["derive"])
        options |= {name: flags[name][0] for name in ("unit", "time") if name in flags}
    return options


def _expressions(texts: Sequence[str]) -> dict[str, str]:
    """As the key `derive` has them."""
    expressions = {}
    for text in texts:
        found = _DEFINITION.fullmatch(text)
        if found is None:
            raise UserError(f'--derive: write "NAME=EXPRESSION", such as "y=log(wage)"; not \'{text}\'.')
        name, expression = found.groups()
        if name in expressions:
            raise UserError(f"--derive: '{name}' is given twice. Give each column a name of its own.")
        expressions[name] = expression
    return expressions


def _conditions(texts: Sequence[str]) -> dict[str, Any]:
    """As the key `where` has them."""
    conditions: dict[str, Any] = {}
    for text in texts:
        found = _CONDITION.fullmatch(text)
        if found is None:
            raise UserError(f"--where: write COLUMN=VALUE, or use !=, >=, <= or ~ (contains); not '{text}'.")
        column, sign, values = found.groups()
        earlier = conditions.get(column, {})
        if column in conditions and (sign == "=" or isinstance(earlier, list) or _TESTS[sign] in earlier):
            raise UserError(f"--where: '{column}' has conditions that clash. List several values as {column}=A,B.")
        if sign == "=":
            conditions[column] = split([values])
        elif sign == "!=":
            conditions[column] = earlier | {"not": split([values])}
        else:
            conditions[column] = earlier | {_TESTS[sign]: values}
    return conditions


def _key(name: str, value: Any) -> Key:
    if isinstance(value, dict):
        return Key(name, Block([_key(inner, item) for inner, item in value.items()]))
    return Key(name, value)


def _source(file: Path, options: dict[str, Any]) -> TableFile:
    try:
        return _FileToDraft.model_validate({"file": str(file), **options})
    except ValidationError as error:
        problems = [f"{flag_name(str(path[0]))}: {text}" for path, text in mistakes_in(error)]
        raise UserError("\n".join(problems).replace("--file", "--from")) from None
