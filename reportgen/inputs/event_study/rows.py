"""Which cohort and event time each row of an export holds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.data.tables.matrix import join_labels
from reportgen.data.tables.table import DataTable
from reportgen.data.values.numbers import readings
from reportgen.errors import Finding, Place, UserError, listed
from reportgen.inference.covariance import Vector
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.event_study.terms import Cell, Reading, UnclearTerms, is_aggregated, reading_of
from reportgen.inputs.groups import By, Mask, Rows, describe, finite_or_missing

_EXAMPLE = r"such as `pattern: 'c(?P<cohort>\d+)_e(?P<event_time>-?\d+)'`"
_FIXEST_PATTERNS = (
    r"with `pattern: '::(?P<time>-?\d+):cohort::(?P<cohort>-?\d+)$'` for calendar periods, or the same with "
    "`event_time` in place of `time`"
)
_CSDID_READINGS = (
    r"with `csdid_option: long2` if you used that, or `pattern: 'g(?P<cohort>\d+)\W+t_\d+_(?P<time>\d+)'` for "
    "csdid's default"
)


@dataclass(frozen=True)
class CellRows:
    """An entry for each row; NaN where the row is not an effect."""

    names: list[str]
    cohorts: Vector
    event_times: Vector

    @property
    def is_effect(self) -> Mask:
        """Return whether each row is a cohort-by-period effect."""
        return ~np.isnan(self.event_times)

    def cell(self, row: int) -> Cell:
        """Return the cohort and event time of one row."""
        return Cell(float(self.cohorts[row]), float(self.event_times[row]))


def read_rows(spec: EventStudyInput, table: DataTable, place: Place) -> CellRows:
    """Return each row's cohort and event time, from its name or from its columns."""
    if spec.term:
        return _rows_by_name(spec, table, place)
    return _rows_by_columns(spec, table)


def row_names(spec: EventStudyInput, table: DataTable) -> list[str]:
    """Return each row's name, which is made up from its cohort and period if the table has none."""
    if spec.term:
        return join_labels([table.labels(column).by_row() for column in spec.term]) or []
    return _rows_by_columns(spec, table).names


def _rows_by_name(spec: EventStudyInput, table: DataTable, input_place: Place) -> CellRows:
    names = row_names(spec, table)
    place = input_place.at("term")
    if spec.pattern:
        place = input_place.at("pattern")
    try:
        reading = _reading(spec, table)
        cells = [reading.cell(name) for name in names]
    except UnclearTerms as unclear:
        how = _EXAMPLE
        if not spec.pattern and any(":cohort::" in name for name in names):
            how = _FIXEST_PATTERNS
        elif not spec.pattern:
            how = _CSDID_READINGS
        raise place.error(f"the names in {table.name} are unclear: {unclear}. Say how to read them, {how}.") from None
    if not any(cells):
        raise place.error(_why_no_cells(spec, table.name, names))
    _check_sign_of_leads(spec, reading, table.name, input_place)
    if reading.is_calendar:
        message = f"{table.name}: the first number in each name is read as a calendar period, not an event time."
        table.notify(Finding(message))
    cohorts = np.full(len(names), np.nan)
    event_times = np.full(len(names), np.nan)
    for row, cell in enumerate(cells):
        if cell is not None:
            cohorts[row] = cell.cohort
            event_times[row] = cell.event_time
    return CellRows(names, cohorts, event_times)


def _reading(spec: EventStudyInput, table: DataTable) -> Reading:
    """The rows that `where` leaves out are evidence too. Reference periods, listed as 0 or missing, are not."""
    if table.unfiltered is not None:
        table = table.unfiltered
    estimates = table.column(spec.estimate).shown().tolist()
    names = [name for name, text in zip(row_names(spec, table), estimates, strict=True) if _is_estimate(text)]
    return reading_of(names, spec.pattern, need_leads=_uses_leads(spec), is_long=spec.csdid_option is not None)


def _uses_leads(spec: EventStudyInput) -> bool:
    return spec.by_event_time and spec.first_event_time < 0


def _check_sign_of_leads(spec: EventStudyInput, reading: Reading, file: str, place: Place) -> None:
    """The names are the same after `long` and `long2`, and `estat event` shares the sign, so only the author knows."""
    if not _uses_leads(spec):
        return
    if spec.csdid_option == "long":
        raise place.at("csdid_option").error(
            "with `long`, csdid's estimates before treatment have the opposite sign to an event study's. Fit it again "
            "with `long2`, or keep `event_times` from 0 up."
        )
    if reading.base_is_second and spec.csdid_option is None:
        raise place.at("event_times").error(
            f"going by its names, {file} comes from csdid with `long` or `long2`, whose estimates before treatment "
            "have opposite signs. If you used `long2`, add `csdid_option: long2`. If you used `long`, fit it again "
            "with `long2`, or keep the event times from 0 up."
        )


def _is_estimate(text: str) -> bool:
    return any(abs(value) > 0 for value in readings(text).values())


def _why_no_cells(spec: EventStudyInput, file: str, names: list[str]) -> str:
    aggregated = [name for name in names if is_aggregated(name)]
    if aggregated and not spec.pattern:
        return (
            f"the coefficients in {file} ({listed(aggregated, 3)}) are aggregated over cohorts, and one for each "
            "cohort and period is needed. In R, use reportgen_export (see `reportgen init --for r`) or export "
            "`coef(fit, agg = FALSE)`; in Stata, save e(b) and e(V) before `estat`."
        )
    return (
        f"no name in {file} ({listed(names, 3)}) was recognised as a cohort in a period. Describe the names with a "
        f"regular expression, {_EXAMPLE}, or use the keys `cohort` and `time`."
    )


def _rows_by_columns(spec: EventStudyInput, table: DataTable) -> CellRows:
    period_column = spec.time
    if period_column is None:
        period_column = spec.event_time
    assert spec.cohort is not None and period_column is not None  # The spec has these, or `term`.
    cohorts = table.numbers(spec.cohort)
    periods = finite_or_missing(table, period_column)
    half_filled = np.isnan(cohorts) != np.isnan(periods)
    if half_filled.any():
        where = table.where(half_filled.argmax())
        raise UserError(f"{where}: column '{spec.cohort}' or '{period_column}' is empty. Fill it in.")
    cohorts = np.where(np.abs(cohorts) < 1e15, cohorts, np.nan)
    event_times = np.where(np.isnan(cohorts), np.nan, periods)
    if spec.time is not None:
        event_times = event_times - cohorts
    event_times = np.round(event_times, 9).astype(float) + 0.0
    names = [f"ATT({cohort:.12g},{cohort + time:.12g})" for cohort, time in zip(cohorts, event_times, strict=True)]
    return CellRows(names, cohorts, event_times)


def refuse_duplicates(table: DataTable, terms: CellRows, rows: Rows, by: By) -> None:
    """Refuse two rows for the same cohort and period."""
    seen: dict[Cell, int] = {}
    for row in rows.tolist():
        first = seen.setdefault(terms.cell(row), row)
        if first == row:
            continue
        fix = "Keep one; or, for several outcomes, name their column under `by`."
        if _extends(terms.names[row], terms.names[first]) or _extends(terms.names[first], terms.names[row]):
            fix = "The longer name is an interaction with a covariate, and not an effect. End `pattern` with $."
        raise UserError(
            f"{table.where(row)}: '{terms.names[row]}'{describe(by)} is a duplicate of the cohort and period of "
            f"{table.line_word} {table.lines[first]}. {fix}"
        )


def _extends(name: str, stem: str) -> bool:
    return name.startswith((f"{stem}:", f"{stem}#"))
