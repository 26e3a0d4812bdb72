"""The keys that name a file and say how to read it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, create_model

from reportgen import limits
from reportgen.data.source import Condition
from reportgen.data.tables.derive.syntax import parse_expression
from reportgen.spec.base import DISTINCT, ByShape, Model, Name, Names
from reportgen.spec.mistakes import Mistake

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _separator(given: str) -> str:
    separator = _SEPARATORS.get(given, given)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\x00':
        raise ValueError("this should be one character, or tab, space, comma or semicolon.")
    return separator


class DataFile(Model):
    """A file, and how to read it where that cannot be told from the file itself."""

    file: Name
    """The path, relative to the spec."""
    sheet: Name | None = None
    """The Excel sheet, R object or file within a .zip; needed when several fit."""
    encoding: Name | None = None
    """The text encoding, such as windows-1250; needed for legacy code pages other than Western European."""
    separator: Annotated[str, AfterValidator(_separator)] | None = None
    """The character between cells, or tab, space, comma or semicolon; detected by default."""
    decimal: Literal["point", "comma", ".", ","] | None = None
    """The decimal mark; needed when every number looks like 1,234."""


_Values = Annotated[Names, Field(min_length=1)]


class _Tests(Model):
    min: Name | None = None
    """The lowest number or date to keep."""
    max: Name | None = None
    """The highest number or date to keep."""
    contains: _Values | None = None
    """Keeps the values that contain this text, or any of several."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        """Yield a mistake if no test is given."""
        if not given:
            yield (), "this sets no condition. Give a value, a list, or some of `min`, `max`, `not` and `contains`."

    def on(self, column: str) -> Condition:
        """Apply the tests to a column."""
        excluded = getattr(self, "not")
        return Condition(
            column, none_of=excluded or (), contains=self.contains or (), lowest=self.min, highest=self.max
        )


# A class statement cannot have a field called `not`.
_NOT: dict[str, Any] = {"not": (_Values | None, Field(None, description="A value, or a list of values, to leave out."))}
RowTests = create_model("RowTests", __base__=_Tests, __doc__="Tests on one column, which must all hold.", **_NOT)


def _shape_of_condition(given: object) -> object:
    if given is None:
        raise ValueError("this column has no condition. Give it a value, or remove it.")
    if isinstance(given, dict | _Tests):
        return RowTests
    return _Values


_Condition = Annotated[list[str] | _Tests, ByShape(_shape_of_condition, _Values | RowTests)]


def _expression(given: object) -> object:
    if given is None:
        raise ValueError('this has no expression. Give it one; within { }, put one that has commas in "quotes".')
    if isinstance(given, str):
        return parse_expression(given).text
    return given


_Expressions = Annotated[
    dict[Name, Annotated[Name, BeforeValidator(_expression)]], Field(max_length=limits.DERIVED_COLUMNS)
]


class TableFile(DataFile):
    """A file that holds a table with named columns."""

    header: Annotated[list[Name], Field(min_length=1), DISTINCT] | None = None
    """The columns' names, in order, for a file that has none."""
    derive: _Expressions = Field(default_factory=dict)
    """Columns to add, in order and before `where`, as name: expression."""
    where: dict[Name, _Condition] = Field(default_factory=dict)
    """Keeps the rows that meet every condition. Each column has a value, a list, or min, max, not and contains."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether 01/07/2019 has the day or the month first; needed when no date in the column shows it."""

    @property
    def unit_and_time(self) -> tuple[str, str] | None:
        """Return the columns that place a panel's rows; None for any other table."""
        return None

    @property
    def row_conditions(self) -> list[Condition]:
        """Return `where` as a condition for each column."""
        conditions = []
        for column, given in self.where.items():
            if isinstance(given, _Tests):
                conditions.append(given.on(column))
            else:
                conditions.append(Condition(column, one_of=given))
        return conditions
