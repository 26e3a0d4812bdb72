"""The key `where`: which rows of a table are kept."""

from __future__ import annotations

import datetime
from collections.abc import Sequence

import numpy as np

from reportgen.data.arrays import Mask, Vector
from reportgen.data.source import Condition
from reportgen.data.tables.comparison import (
    ColumnValues,
    labels_within,
    number_for,
    period_of,
    report_absent,
    rows_between_days,
    within,
)
from reportgen.data.tables.table import DataTable
from reportgen.data.values.dates import Dates, stata_days
from reportgen.data.values.formulas import UNCALCULATED, UncalculatedFormula
from reportgen.data.values.numbers import MISSING, typed_number
from reportgen.errors import Finding, Place, UserError, counted, listed, suggest


def select_rows(table: DataTable, conditions: Sequence[Condition], place: Place) -> DataTable:
    """Return the table with the rows that meet every condition. `place` is the key `where`."""
    keep = np.ones(len(table), dtype=bool)
    # Ranges come last, so that text in rows that are left out anyway is not refused.
    for condition in sorted(conditions, key=lambda condition: condition.is_range):
        at = place.at(condition.column)
        met = _rows_that_meet(table, condition, keep, at)
        if not met.any():
            raise at.error(_nothing_left(table, condition, keep))
        _report(table, condition, int(keep.sum() - met.sum()))
        keep = met
    return table.take(np.flatnonzero(keep))


def _rows_that_meet(table: DataTable, condition: Condition, keep: Mask, place: Place) -> Mask:
    met = keep.copy()
    if condition.one_of or condition.none_of or condition.contains:
        values = ColumnValues(table, condition.column, place)
        _refuse_uncalculated(values, keep)
        if condition.one_of:
            met &= _equal_to_any(values, condition.one_of, must_find=True)
        if condition.contains:
            met &= _containing_any(values, condition.contains)
        if condition.none_of:
            met &= ~_equal_to_any(values, condition.none_of, must_find=False)
    column = table.column(condition.column)
    if condition.is_range and column.has_labelled_codes and not column.is_factor:
        # Whether a number is a code or a label must not depend on the rows that other conditions keep.
        met &= _rows_in_range(table, condition, place)
    elif condition.is_range and met.any():
        rows = np.flatnonzero(met)
        met[rows] = _rows_in_range(table.take(rows), condition, place)
    return met


def _refuse_uncalculated(values: ColumnValues, keep: Mask) -> None:
    unknown = keep & values.rows_named([UNCALCULATED])
    if unknown.any():
        raise UncalculatedFormula(f"{values.table.where(unknown.argmax())}, column '{values.column}'")


def _equal_to_any(values: ColumnValues, wanted: Sequence[str], *, must_find: bool) -> Mask:
    found = {value: values.rows_equal_to(value, wanted) for value in wanted}
    absent = [value for value, rows in found.items() if not rows.any()]
    if missing := [value for value in absent if value in MISSING]:
        raise values.place.error(
            f"in {values.table.name}, {listed(missing)} means a missing value, which equals nothing and so meets only "
            "`not`. To leave out the rows where it is missing, list the values to keep or give a `min`."
        )
    if not must_find:
        absent = [value for value in absent if not values.is_precaution(value)]
    if absent:
        finding = f"never has {listed(absent)}. {suggest(absent[0], values.names(), 'values')}"
        keeps_nothing = must_find and len(absent) == len(found)
        report_absent(values.table, values.column, finding, values.place, keeps_nothing=keeps_nothing)
    return np.logical_or.reduce(list(found.values()))


def _containing_any(values: ColumnValues, parts: Sequence[str]) -> Mask:
    found = {part: values.rows_containing(part) for part in parts}
    absent = [part for part, rows in found.items() if not rows.any()]
    if absent:
        finding = f"has no value that contains {listed(absent)}. The values are {listed(values.names(), 20)}."
        report_absent(values.table, values.column, finding, values.place, keeps_nothing=len(absent) == len(found))
    return np.logical_or.reduce(list(found.values()))


def _rows_in_range(table: DataTable, condition: Condition, place: Place) -> Mask:
    column = condition.column
    dates = table.dates(column)
    met = np.ones(len(table), dtype=bool)
    for key, limit in (("min", condition.lowest), ("max", condition.highest)):
        if limit is None:
            continue
        at = place.at(key)
        is_lower = key == "min"
        if dates:
            met &= _dates_within(table, column, dates, limit, at, is_lower=is_lower)
        elif table.column(column).has_labelled_codes:
            met &= labels_within(table, column, limit, at, is_lower=is_lower)
        else:
            met &= within(_numbers(table, column, place), number_for(table, column, limit, at), is_lower=is_lower)
    return met


def _numbers(table: DataTable, column: str, place: Place) -> Vector:
    try:
        return table.numbers(column)
    except UncalculatedFormula:
        raise
    except UserError as error:
        advice = "To choose among names, list them, or use `not` or `contains`."
        raise place.error(f"`min` and `max` need numbers or dates. {error} {advice}") from None


def _dates_within(table: DataTable, column: str, dates: Dates, limit: str, place: Place, *, is_lower: bool) -> Mask:
    period = period_of(limit, table.date_order)
    count = typed_number(limit)
    if dates.stata_unit is not None and count is not None:
        counts = table.column(column).stored_numbers()
        if period is None and not np.isnat(stata_days(np.array([count]), dates.stata_unit)[0]):
            return within(counts, count, is_lower=is_lower)
        if dates.stata_unit in ("week", "day") and (counts[counts != 0] <= count).any():
            raise place.error(f"{limit} could be a year, or Stata's count. Write a date such as 2019-07-01.")
    if period is None:
        finding = f"column '{column}' of {table.name} holds dates, and '{limit}' is not clearly one."
        raise place.error(f"{finding} Write it like 2019-07-01, 2019-07, 2019q3 or 2019.")
    if is_lower:
        return rows_between_days(dates, period.first_day, datetime.date.max)
    return rows_between_days(dates, datetime.date.min, period.last_day)


def _nothing_left(table: DataTable, condition: Condition, keep: Mask) -> str:
    left = ColumnValues(table.take(np.flatnonzero(keep)), condition.column, Place(table.name))
    names = left.names()
    if not names:
        found = "is always missing"
    elif condition.is_range and len(names) > 2:
        found = f"runs from '{names[0]}' to '{names[-1]}'"
    else:
        found = f"has {listed(names)}"
    among = ""
    if not keep.all():
        among = f" in the {counted(int(keep.sum()), 'row')} that the other conditions keep"
    return f"`where` leaves no rows of {table.name}: '{condition.column}' {found}{among}. Loosen a condition."


def _report(table: DataTable, condition: Condition, count: int) -> None:
    """The values stay out of the report, because they may be groups' names."""
    if count:
        what = f"{counted(count, 'row')} outside the selected values of '{condition.column}'"
        table.notify(Finding(f"{table.name}: `where` left out {what}.", left_out=what))
