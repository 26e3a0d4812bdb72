"""Tables with a row for each event time, such as another estimator's series to show beside the robust intervals."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reportgen.data.tables.table import DataTable
from reportgen.data.values.labels import by_value
from reportgen.data.values.numbers import readings
from reportgen.errors import Finding, UserError, listed_where
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import Cells
from reportgen.inputs.event_study.spec import Comparison
from reportgen.inputs.groups import By, Mask, Request, describe, finite_or_missing, split_rows

_PERIOD_NAME = re.compile(
    r"(?P<stem>.*?)(?:(?P<before>-|(?<![A-Za-z])(?:Tm|m|F|[Ll]ead|[Pp]re|minus)_?)"
    r"|(?P<after>\+|(?<![A-Za-z])(?:Tp|p|L|[Ll]ag|[Pp]ost|plus)_?))?(?P<number>\d{1,12}(?:\.\d{1,9})?)(?:\]|event)?"
)
_LONGEST_ENDING = 80
RowByTime = dict[float, int]


@dataclass(frozen=True)
class EventTimeTable:
    """Where each event time is in the table, for each value of `by`."""

    _rows: Mapping[tuple[str, ...], RowByTime]

    def rows(self, by: By) -> RowByTime:
        """Return the row of each event time for one value of `by`."""
        return self._rows.get(_key(by), {})


def read_series(table: DataTable, column: str, by_columns: Sequence[str], usable: Mask) -> EventTimeTable:
    """Return where each event time is among the `usable` rows.

    `column` holds event times, or names that end in one.
    """
    names = table.labels(column).by_row()
    times = _event_times(table, column, names)
    usable = usable & np.isfinite(times)
    found: dict[tuple[str, ...], RowByTime] = {}
    for by, rows in split_rows(table, by_columns):
        row_by_time = found.setdefault(_key(by), {})
        for row in rows[usable[rows]].tolist():
            if row_by_time.setdefault(round(float(times[row]), 9), row) != row:
                raise UserError(
                    f"{table.where(row)}: '{names[row]}' has a second row for event time {times[row]:g}. "
                    "Keep one row for each event time, or choose among them with `where` beside `file`."
                )
    return EventTimeTable(found)


def _key(by: By) -> tuple[str, ...]:
    return tuple(by_value(str(value)) for value in by.values())


def _event_times(table: DataTable, column: str, names: list[str]) -> Vector:
    if all(map(readings, names)):
        return table.numbers(column)
    times = np.array(named_event_times(names), dtype=float)
    if np.isnan(times).any():
        others = listed_where(names, np.isnan(times))
        table.notify(Finding(f"{table.name}: rows whose names give no event time were left out: {others}."))
    return times


def named_event_times(terms: Sequence[str]) -> list[float | None]:
    """Return the event time in each name, such as rel_time::-2.0, Tm2 or lead2.

    A number after other text could be anything, and gives None.
    """
    found = [_PERIOD_NAME.fullmatch(term.replace("−", "-")[-_LONGEST_ENDING:]) for term in terms]
    stems_with_leads = {parts["stem"] for parts in found if parts and parts["before"]}
    return [_event_time(parts, stems_with_leads) for parts in found]


def _event_time(parts: re.Match[str] | None, stems_with_leads: set[str]) -> float | None:
    if parts is None:
        return None
    number = float(parts["number"])
    if parts["before"]:
        return 0.0 - number
    stem = parts["stem"]
    if parts["after"] or not stem or stem in stems_with_leads or stem.endswith(("::", "[T.")):
        return number
    return None


def with_comparison(samples: Sequence[Cells], spec: Comparison, request: Request) -> list[Cells]:
    """Return the samples with the other estimator's estimate and standard error at each event time."""
    place = request.place.at("comparison")
    by_columns = list(samples[0].by)
    wanted = {getattr(spec, key): place.at(key) for key in ("event_time", "estimate", "se")}
    table = request.reader.table(spec, place, wanted | dict.fromkeys(by_columns, place), [spec.event_time])
    estimates = finite_or_missing(table, spec.estimate)
    errors = table.numbers(spec.se, bracketed=True)
    usable = np.isfinite(estimates) & np.isfinite(errors) & (errors != 0)
    series = read_series(table, spec.event_time, by_columns, usable)

    compared = []
    for cells in samples:
        comparison = {}
        for time, row in series.rows(cells.by).items():
            if errors[row] < 0:
                raise UserError(f"{table.where(row)}: event time {time:g} has a negative standard error. Correct it.")
            comparison[time] = (float(estimates[row]), float(errors[row]))
        if not comparison:
            message = f"{table.name} has no usable estimates{describe(cells.by)} to compare with."
            table.notify(Finding(message))
        compared.append(replace(cells, comparison=comparison))
    return compared
