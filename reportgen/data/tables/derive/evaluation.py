"""One expression's value on every row at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from itertools import permutations

import numpy as np

from reportgen.data.arrays import Mask, Vector
from reportgen.data.source import TableSource
from reportgen.data.tables.derive.comparing import Comparer
from reportgen.data.tables.derive.histories import UnitPeriods
from reportgen.data.tables.derive.operands import Constant, Operand, StoredValues
from reportgen.data.tables.derive.syntax import ARITHMETIC, COMPARISONS, Expression, Term, pointing_at, typeset
from reportgen.data.tables.selection import select_rows
from reportgen.data.tables.table import DataTable
from reportgen.data.values.column import Column, as_cells, texts_at
from reportgen.data.values.column_names import find_columns
from reportgen.data.values.numbers import Cells
from reportgen.errors import Finding, Place, UserError, counted, listed


class Scope:
    """What expressions can see: the file's columns and those derived so far, each of which is read once."""

    def __init__(self, table: DataTable, source: TableSource, place: Place, *, looks_across_rows: bool) -> None:
        self.table = table
        self._file = table
        self._source = source
        self._place = place
        self._looks_across_rows = looks_across_rows
        self._values: dict[int, Vector | StoredValues] = {}

    def add(self, name: str, values: Vector | StoredValues) -> None:
        """Add a derived column."""
        self._values[len(self.table.header)] = values
        if isinstance(values, StoredValues):
            column = replace(values.column, is_derived=True)
        else:
            column = Column(as_cells(values, self.table.frame.index), is_derived=True)
        self.table = self.table.with_added(name, column)

    def values(self, name: str) -> Vector | StoredValues:
        """Return a column of the file, or one that was derived earlier."""
        position = self.table.positions(name)[0]
        if position not in self._values:
            self._values[position] = StoredValues(self.table, name, self.table.used(name))
        return self._values[position]

    @cached_property
    def kept(self) -> Mask:
        """Return the rows that can reach the result, since a fault on any other is passed over.

        They are those that `where` keeps by the file's own columns; or all, if an expression looks at other rows.
        """
        kept = np.ones(len(self._file), dtype=bool)
        derived = list(self._source.derive)
        conditions = [each for each in self._source.row_conditions if not find_columns(derived, each.column)]
        if conditions and not self._looks_across_rows:
            with suppress(UserError):  # It is raised again when `where` is applied.
                selected = select_rows(self._file.quietly(), conditions, self._place)
                kept[:] = False
                kept[selected.kept] = True
        return kept

    @cached_property
    def panel(self) -> UnitPeriods:
        """Return each row's unit and period."""
        assert self._source.unit_and_time is not None  # Checked with the expressions' names.
        return UnitPeriods(*map(self._stored, self._source.unit_and_time))

    def _stored(self, name: str) -> StoredValues:
        values = self.values(name)
        if isinstance(values, StoredValues):
            return values
        return StoredValues(self.table, name, self.table.column(name))


class _Located(UserError):
    """A refusal that already shows its place in the expression."""


class Evaluator:
    """Each step is given `live`, the rows on which its value is used; `ifelse` and `at` use only some."""

    def __init__(self, scope: Scope, name: str, expression: Expression, place: Place) -> None:
        self._scope = scope
        self._table = scope.table
        self._name = name
        self._expression = expression
        self._place = place
        self._everywhere = np.ones(len(self._table), dtype=bool)
        self._undefined: dict[str, Mask] = {}

    def evaluate(self) -> Vector | StoredValues:
        """Return the expression's value, and report the rows on which it is undefined."""
        value = self._value(self._expression.root, self._everywhere)
        self._report_undefined()
        if isinstance(value, StoredValues):
            return StoredValues(self._table, self._name, replace(value.column, description=""))
        if isinstance(value, Constant) and not value.is_number:
            return self._texts(self._name, self._repeated(value.text))
        return self._full(self._as_numbers(value, self._everywhere)) + 0.0  # As a name, -0 would differ from 0.

    @contextmanager
    def _at(self, term: Term) -> Iterator[None]:
        try:
            yield
        except _Located:
            raise
        except UserError as error:
            message = f"{self._place}: {str(error).removeprefix(f'{self._place}: ')}"
            raise _Located(pointing_at(self._expression.text, term, message)) from None

    def _value(self, term: Term, live: Mask) -> Operand:
        if term.kind in ("number", "text"):
            return Constant(term.text, term.kind == "number")
        if term.kind == "NA":
            return np.array(np.nan)
        steps: dict[str, Callable[[Term, Mask], Operand]] = {
            **dict.fromkeys(ARITHMETIC, self._arithmetic),
            **dict.fromkeys(COMPARISONS, self._comparison),
            "column": self._column,
            "and": self._connective,
            "or": self._connective,
            "not": self._negation,
            "missing": self._missing,
            "ifelse": self._choice,
            "ever": self._ever,
            "at": self._in_period,
        }
        with self._at(term):
            return steps[term.kind](term, live)

    def _numbers(self, term: Term, live: Mask) -> Vector:
        with self._at(term):
            return self._as_numbers(self._value(term, live), live)

    def _as_numbers(self, value: Operand, live: Mask) -> Vector:
        if isinstance(value, StoredValues):
            return value.numbers(lambda: live & self._scope.kept)
        if not isinstance(value, Constant):
            return value
        if not value.is_number:
            fix = "Write a number without quotes, and a column's name plainly or in `backticks`."
            raise UserError(f"'{value.text[:60]}' is text, where a number is needed. {fix}")
        return np.array([float(value.text)])

    def _full(self, numbers: Vector) -> Vector:
        return np.broadcast_to(numbers, len(self._table))

    def _texts(self, name: str, cells: Cells) -> StoredValues:
        return StoredValues(self._table, name, Column(cells))

    def _column(self, term: Term, live: Mask) -> Operand:
        return self._scope.values(term.text)

    def _arithmetic(self, term: Term, live: Mask) -> Vector:
        """An infinity that the file holds, such as the cohort of the never treated, stays one."""
        operands = [self._numbers(operand, live) for operand in term.operands]
        if term.kind == "-" and all(operand.kind == "column" for operand in term.operands):
            for pair in permutations(self._column(operand, live) for operand in term.operands):
                self._comparer(live).check_difference(*pair)
        with np.errstate(all="ignore"):
            result = ARITHMETIC[term.kind](*operands)
        if term.kind != "^" and np.isfinite(result).all():
            return result
        first, last = operands[0], operands[-1]
        is_missing = np.isnan(first) | np.isnan(last)
        had_infinity = np.isinf(first) | np.isinf(last)
        undefined = ~is_missing & (np.isnan(result) | (np.isinf(result) & ~had_infinity))
        if (undefined & live).any():
            source = self._expression.source(term)
            self._undefined[source] = (undefined & live) | self._undefined.get(source, False)
        return np.where(is_missing | undefined, np.nan, result)

    def _report_undefined(self) -> None:
        for source, undefined in self._undefined.items():
            rows = np.flatnonzero(undefined & self._scope.kept)
            if len(rows):
                finding = f"is undefined on {counted(len(rows), 'row')}, and is taken as missing there"
                first = f"The first is {self._table.where(rows[0])}."
                public = f"The value of {typeset(source)} {finding}."
                message = f"{self._place}: {source} {finding}. {first} `ifelse` can give such rows a value."
                self._table.notify(Finding(message, public=public))

    def _comparer(self, live: Mask) -> Comparer:
        typed = [term.text for term in self._expression.root.walk() if term.kind == "text"]
        return Comparer(self._place, lambda value: self._as_numbers(value, live), typed)

    def _comparison(self, term: Term, live: Mask) -> Vector:
        left, right = (self._value(operand, live) for operand in term.operands)
        return self._comparer(live).compare(term.kind, left, right)

    def _negation(self, term: Term, live: Mask) -> Vector:
        numbers = self._numbers(term.operands[0], live)
        return np.where(np.isnan(numbers), np.nan, numbers == 0)

    def _connective(self, term: Term, live: Mask) -> Vector:
        """One operand that is false settles `and`, and one that is true settles `or`, as in R."""
        is_or = term.kind == "or"
        is_settled = ~self._everywhere
        is_missing = ~self._everywhere
        for operand in term.operands:
            numbers = self._numbers(operand, live)
            is_missing |= np.isnan(numbers)
            is_settled |= ~np.isnan(numbers) & ((numbers != 0) == is_or)
        return np.where(is_missing & ~is_settled, np.nan, is_settled == is_or)

    def _missing(self, term: Term, live: Mask) -> Vector:
        """The question is whether there is a value, so an undefined one is not reported."""
        reported = dict(self._undefined)
        value = self._value(term.operands[0], live)
        self._undefined = reported
        if isinstance(value, StoredValues):
            return value.missing().astype(float)
        return np.isnan(self._as_numbers(value, live)).astype(float)

    def _choice(self, term: Term, live: Mask) -> Operand:
        test = self._full(self._numbers(term.operands[0], live))
        is_false = test == 0
        is_true = ~is_false & ~np.isnan(test)
        terms = term.operands[1:]
        rows = [live & is_true, live & is_false]
        values = [self._value(each, own) for each, own in zip(terms, rows, strict=True)]
        gives_text = _gives_text([value for each, value in zip(terms, values, strict=True) if each.kind != "NA"])
        branches = []
        for each, value, own in zip(terms, values, rows, strict=True):
            with self._at(each):
                if gives_text:
                    branches.append(self._as_text(each, value))
                else:
                    branches.append(self._as_numbers(value, own))
        if not gives_text:
            return np.where(np.isnan(test), np.nan, np.where(is_true, *branches))
        if_true, if_false = branches
        return self._texts(self._expression.source(term), if_true.where(is_true, if_false).mask(np.isnan(test), ""))

    def _as_text(self, term: Term, value: Operand) -> Cells:
        if term.kind == "NA":
            return self._repeated("")
        if isinstance(value, Constant) and (not value.is_number or float(value.text).is_integer()):
            return self._repeated(value.text)
        if not isinstance(value, StoredValues):
            raise UserError(
                "this is a number, and the other result of ifelse is text or a date. Make both of one kind."
            )
        if value.column.value_labels is None and value.column.stata_unit is None:
            return value.column.shown()
        names = texts_at(value.labels.names, value.labels.codes, self._table.frame.index)
        if value.column.stata_unit is not None:
            names = names.mask(value.column.stored_numbers() == 0, "0")  # It may mean never.
        return names.mask(value.missing(), "")

    def _repeated(self, text: str) -> Cells:
        return texts_at([text], np.zeros(len(self._table), dtype=np.intp), self._table.frame.index)

    def _ever(self, term: Term, live: Mask) -> Vector:
        [test] = term.operands
        numbers = self._full(self._numbers(test, self._everywhere))
        result = self._scope.panel.ever((numbers != 0) & ~np.isnan(numbers))
        if test.kind == "==":
            self._check_unseen_starts(test, result)
        return result

    def _check_unseen_starts(self, test: Term, result: Vector) -> None:
        """ever(year == start) is never true for a unit that has no row in that year."""
        panel = self._scope.panel
        sides = [self._value(operand, self._everywhere) for operand in test.operands]
        starts = [side for side in sides if side is not panel.time]
        if len(starts) != 1 or isinstance(starts[0], Constant):
            return
        comparer = self._comparer(self._everywhere)
        is_past = comparer.compare(">", panel.time, starts[0]) == 1
        if isinstance(starts[0], StoredValues) and starts[0].all_numbers is not None:
            is_past &= starts[0].all_numbers != 0
        if units := panel.units_among(is_past & (result == 0)):
            facts = (
                f"{self._place}: {self._expression.source(test)} is never true for {counted(len(units), 'unit')} "
                f"without a row in that period ({listed(units)}), though it has passed."
            )
            self._table.notify(Finding.stop("timing", facts, "To count it as passed, compare with >= or <=."))

    def _in_period(self, term: Term, live: Mask) -> Operand:
        wanted, period = term.operands
        panel = self._scope.panel
        constant = Constant(period.text, period.kind == "number")
        with self._at(period):
            chosen = self._comparer(self._everywhere).compare("==", panel.time, constant) == 1
            if not chosen.any():
                periods = listed(filter(None, panel.time.labels.names), 20)
                raise UserError(f"'{panel.time.name}' is never '{period.text}'. Name one of its periods: {periods}.")
        value = self._value(wanted, chosen)
        if isinstance(value, StoredValues):
            numbers = value.distinct_numbers()
        else:
            numbers = self._full(self._as_numbers(value, chosen))
        sources = panel.source_rows(chosen, numbers, period.text)
        if units := panel.units_among(live & (sources < 0)):
            source = self._expression.source(term)
            facts = f"{source} is missing for {counted(len(units), 'unit')} with no value then: {listed(units)}."
            self._table.notify(Finding(f"{self._place}: {facts}"))
        if isinstance(value, StoredValues):
            return value.at_rows(sources)
        return np.where(sources < 0, np.nan, numbers[sources])


def _gives_text(branches: list[Operand]) -> bool:
    """Whether `ifelse` chooses among names, dates or a text file's cells, which are then read as any column is."""
    stored = [branch for branch in branches if isinstance(branch, StoredValues)]
    if any(isinstance(branch, Constant) and not branch.is_number for branch in branches):
        return True
    if any(branch.holds_dates for branch in stored):
        return True
    has_codes = [branch.column.holds_numbers and not branch.column.is_factor for branch in stored]
    return 0 < len(stored) == len(branches) and not any(has_codes)
