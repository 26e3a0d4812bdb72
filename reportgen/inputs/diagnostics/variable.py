"""What one column holds. Each fact is worked out when it is first asked for, since most columns need few."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from reportgen.data.arrays import Mask, Rows, Vector
from reportgen.data.source import DateOrder
from reportgen.data.tables.table import DataTable
from reportgen.data.values.column import Column
from reportgen.data.values.dates import Dates
from reportgen.data.values.labels import by_words
from reportgen.data.values.numbers import MISSING, distinct
from reportgen.data.values.period_labels import by_labels, with_never_as_infinity
from reportgen.errors import UserError
from reportgen.estimators.design import examples, numbered

_HUGE = 1e100
"""Beyond this, arithmetic could overflow, and a number counts as infinite."""
_PROBED_ROWS = 200
_MOST_COHORTS = 5000
_TIDIED_NAMES = 20_000
"""More names than this are compared as they are spelt, which is far quicker."""
_PERIOD = (
    r"(calendar |survey |fiscal )?(year|yr|time|period|month|quarter|qtr|week|day|date|wave|round)( ?id| index)?"
    r"|t|yq|ym|[a-z]date|jahr|année|annee|año|anio|ano|anno"
)


class Variable:
    def __init__(self, table: DataTable, position: int) -> None:
        column = table.columns[position]
        self.name = table.header[position]
        self.description = " ".join(column.description.split())
        self.length = len(table)
        self.has_value_labels = column.value_labels is not None
        self._stored = table.with_columns(["it"], [column]).quietly()
        self._matches: dict[str, bool] = {}

    @cached_property
    def _labelled_periods(self) -> Column | None:
        return by_labels(self._stored.columns[0], ["0"])

    @cached_property
    def _table(self) -> DataTable:
        """With value labels in place of their codes, if they are years or dates, or it is named like a period."""
        if self._labelled_periods is None:
            return self._stored
        periods = self._with(self._labelled_periods)
        if self.is_called_time or periods.is_calendar:
            return periods._stored
        return self._stored

    @cached_property
    def as_cohorts(self) -> Variable:
        """Return the column with a word for never as infinity, and labels that are periods in place of codes."""
        column = self._stored.columns[0]
        if (column.holds_numbers and not self.has_value_labels) or self.count > _MOST_COHORTS:
            return self
        return self._with(with_never_as_infinity(self._labelled_periods or column))

    @cached_property
    def value_codes(self) -> Vector | None:
        """Return the codes under its value labels, if it has any."""
        column = self._stored.columns[0]
        if self.has_value_labels and column.holds_numbers and not column.is_factor:
            return column.stored_numbers()
        return None

    def _with(self, column: Column) -> Variable:
        return Variable(self._stored.with_columns(["it"], [column]), 0)

    @cached_property
    def words(self) -> str:
        """Return its name as plain words, so that 'StdError', 'std_error' and 'Std. Error' are alike."""
        return by_words(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\w)-", " ", self.name))

    def is_called(self, pattern: str) -> bool:
        """Return whether its name, or its variable label, is all matched."""
        if pattern not in self._matches:
            texts = (self.words, by_words(self.description))
            self._matches[pattern] = any(re.fullmatch(pattern, text) for text in texts)
        return self._matches[pattern]

    def on(self, rows: Rows) -> Variable:
        """Return the column on some of its rows, which are in ascending order."""
        return Variable(self._stored.with_columns([self.name], [self._stored.columns[0].take(rows)]), 0)

    @cached_property
    def _probe(self) -> DataTable:
        """A few rows, since it is slow to find that a million texts are not numbers."""
        step = max(len(self._table) // _PROBED_ROWS, 1)
        return self._table.take(np.arange(0, len(self._table), step))

    @cached_property
    def numbers(self) -> Vector | None:
        """Return its numbers; None for text, for dates other than Stata's counts, and for an empty column."""
        try:
            self._probe.numbers("it", bracketed=True)
            values = self._table.numbers("it", bracketed=True)
        except UserError:
            return None
        if np.isnan(values).all():
            return None
        huge = np.abs(values) > _HUGE
        if huge.any():
            return np.where(huge, np.copysign(np.inf, values), values)
        return values

    @cached_property
    def finite(self) -> Vector:
        """Return its finite numbers."""
        if self.numbers is None:
            return np.empty(0)
        return self.numbers[np.isfinite(self.numbers)]

    @cached_property
    def is_measured(self) -> bool:
        """Return whether it has fractions, and so names nothing."""
        return bool((self.finite != np.round(self.finite)).any())

    @cached_property
    def is_indicator(self) -> bool:
        """Return whether it holds both 0 and 1, and nothing else."""
        ones = self.finite == 1
        return bool(ones.any() and not ones.all() and (ones | (self.finite == 0)).all())

    @property
    def is_text(self) -> bool:
        """Return whether it has values that are not numbers."""
        return self.numbers is None and self.count > 0

    @cached_property
    def days(self) -> Vector | None:
        """Return dates as days from 1970, or NaN. Where the order of day and month is open, either is taken."""
        if self.numbers is not None and not self._table.columns[0].stata_unit:
            return None
        for order in (self._table.date_order or "dmy", "mdy"):
            if self.count > _PROBED_ROWS and _dates(self._probe, order) is None:
                continue
            if dates := _dates(self._table, order):
                return np.where(np.isnat(dates.days), np.nan, dates.days.astype(float))
        return None

    @property
    def moments(self) -> Vector | None:
        """Return its values, if they can be put in order of time."""
        if self.numbers is not None:
            return self.numbers
        return self.days

    @cached_property
    def is_calendar(self) -> bool:
        """Return whether it holds dates, or numbers that can hardly be anything but years."""
        if self.days is not None:
            return True
        years = self.finite
        return len(years) > 0 and not self.is_measured and bool(years.min() >= 1800 and years.max() <= 2100)

    @cached_property
    def is_evidently_time(self) -> bool:
        """Return whether its values or its name show that it holds periods."""
        return self.moments is not None and self.count > 1 and (self.is_calendar or self.is_called(_PERIOD))

    @property
    def is_called_time(self) -> bool:
        """Return whether it is named like a period."""
        return self.is_called(_PERIOD)

    @cached_property
    def codes(self) -> Rows:
        """Return each row's value as a number from 0, in ascending order for numbers; -1 where it is missing."""
        if self.numbers is not None:
            return numbered(self.numbers)
        codes, names = distinct(self._table.columns[0].shown())
        if len(names) <= _TIDIED_NAMES:
            labels = self._table.labels("it")
            codes = labels.codes
            names = labels.names
        is_named = np.array([name not in MISSING for name in names])
        return np.where(is_named, np.cumsum(is_named) - 1, -1)[codes]

    @cached_property
    def count(self) -> int:
        """Return how many different values it has."""
        return int(self.codes.max()) + 1

    @cached_property
    def present(self) -> Mask:
        """Return which rows have a value."""
        return self.codes >= 0

    @cached_property
    def is_identifier(self) -> bool:
        """Return whether it could name the rows' units, sites or clusters."""
        return not self.is_measured and self.count > 1 and bool(self.present.mean() > 0.3)

    @property
    def is_numbering(self) -> bool:
        """Return whether its values run 1, 2, 3 and so on, or from 0, without a gap."""
        numbers = self.finite
        if len(numbers) == 0 or self.is_measured:
            return False
        return bool(numbers.min() in (0, 1) and numbers.max() - numbers.min() + 1 == self.count)

    @property
    def is_unique(self) -> bool:
        """Return whether every row has a value of its own."""
        return self.count == len(self.codes)

    @cached_property
    def levels(self) -> list[str]:
        """Return the value of each code, as the user knows it."""
        labels = self._table.labels("it")
        return [labels.names[code] for code in labels.codes[examples(self.codes + 1)[1:]].tolist()]


def called(variables: Iterable[Variable], pattern: str) -> list[Variable]:
    """Return the columns whose name or variable label matches the pattern."""
    return [variable for variable in variables if variable.is_called(pattern)]


def only(*choices: Sequence[Variable]) -> Variable | None:
    """Return the member of the first list that has any, unless it has several."""
    for choice in choices:
        if len(choice) == 1:
            return choice[0]
        if choice:
            break
    return None


def _dates(table: DataTable, order: DateOrder | None) -> Dates | None:
    try:
        return replace(table, date_order=order).dates("it")
    except UserError:
        return None
