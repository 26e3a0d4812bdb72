"""What weights an export's cells: its own column of sizes or a table beside it, and the estimator's own averages."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from reportgen.data.arrays import Vector
from reportgen.draft.detect.neighbours import nearby_table, nearby_tables
from reportgen.draft.detect.profile import FileProfile, candidate, column_key, numbers_of
from reportgen.draft.detect.statistics import SIZE_NAMES, Statistics
from reportgen.draft.keys import Block, Candidate, Key
from reportgen.inputs.diagnostics.variable import Variable, called, only

EVENT_TIME_NAMES = r"event ?time|rel(ative)? ?(time|year|period)|e|egt|time to treat.*"
_CLUSTER_COUNTS = {"clusters": r"(n|num|number)? ?(of )?clusters", "control_clusters": "control clusters"}
_SIZE_FILES = re.compile(r".*(size|count|cohort|share).*", re.IGNORECASE)
_AVERAGE_FILES = re.compile(r".*(event.?stud|aggte|dynamic).*", re.IGNORECASE)
_SAME = 1e-4
"""As a share of the largest average."""


@dataclass(frozen=True)
class ExportedCells:
    """An entry for each row; NaN where the row is not an effect."""

    cohorts: Vector
    event_times: Vector
    estimate: Variable | None

    @property
    def treated_cohorts(self) -> Vector:
        """Return the cohorts that have a cell from treatment on."""
        return np.unique(self.cohorts[self.event_times >= 0])


@dataclass(frozen=True)
class _Sizes:
    keys: Sequence[Key]
    candidate: Candidate
    by_row: Vector


@dataclass(frozen=True)
class _Averages:
    file: Path
    key: Key
    by_event_time: dict[float, float]

    def follow_from(self, cells: ExportedCells, sizes: Vector) -> bool:
        """Return whether these sizes reproduce the estimator's own averages."""
        if cells.estimate is None or cells.estimate.numbers is None:
            return False
        gaps = []
        for time, average in self.by_event_time.items():
            rows = (cells.event_times == time) & (sizes > 0)
            if time >= 0 and rows.any():
                gaps.append(abs(np.average(cells.estimate.numbers[rows], weights=sizes[rows]) - average))
        return bool(gaps) and bool(np.max(gaps) <= _SAME * np.abs(list(self.by_event_time.values())).max())


def size_keys(cells: ExportedCells | None, profile: FileProfile) -> list[Key]:
    """Return the sizes and any `clusters`, and `check_against` if the estimator's own event study lies nearby."""
    tables = list(nearby_tables(profile))
    choices = _size_choices(cells, profile, tables)
    averages = [found for table in tables if (found := _averages(table))]
    proven = []
    if cells:
        proven = [(each, table) for each in choices for table in averages if table.follow_from(cells, each.by_row)]
    if proven:
        sizes, table = proven[0]
        return [*sizes.keys, table.key]
    checks = [table.key for table in averages if _AVERAGE_FILES.fullmatch(table.file.stem)]
    if len(checks) > 1 or cells is None:
        checks = []
    if choices and all(np.array_equal(each.by_row, choices[0].by_row, equal_nan=True) for each in choices):
        return [*choices[0].keys, *checks]
    return [_open_sizes(choices, cells, profile), *checks]


def _size_choices(cells: ExportedCells | None, profile: FileProfile, tables: Sequence[FileProfile]) -> list[_Sizes]:
    if "cohort_sizes" in profile.flags:
        tables = _given_tables(profile)
    elif column := profile.given("size") or only(called(Statistics(profile).numeric, SIZE_NAMES)):
        key = Key("size", column.name, "what each cell is weighted by")
        return [_Sizes([key, *_cluster_keys(profile)], candidate(column), numbers_of(column))]
    else:
        tables = [
            table for table in tables if _SIZE_FILES.fullmatch(table.file.stem) or called(table.variables, SIZE_NAMES)
        ]
    return [found for table in tables if (found := _sizes_in(table, cells, profile))]


def _given_tables(profile: FileProfile) -> list[FileProfile]:
    tables = [nearby_table(Path(file), profile) for file in profile.flags.get("cohort_sizes", ())]
    return [replace(table, flags={"size": profile.flags.get("size", ())}) for table in tables if table]


def _cohort_column(table: FileProfile, cells: ExportedCells | None) -> Variable | None:
    """That which lists every cohort once."""
    listings = [variable for variable in Statistics(table).numeric if variable.count == variable.present.sum()]
    if cells is None:
        return only(called(listings, r"cohort|group|g"))
    return only([variable for variable in listings if np.isin(cells.treated_cohorts, variable.finite).all()])


def _size_columns(table: FileProfile, cohort: Variable | None) -> list[Variable]:
    """Row numbers, which pandas and R write without a header, are not among them."""
    if table.flag("size"):
        return list(filter(None, [table.given("size")]))
    others = [each for each in Statistics(table).numeric if each is not cohort and (each.finite >= 0).all()]
    others = [each for each in others if not each.is_called(".*clusters")] or others
    return called(others, f"{SIZE_NAMES}|freq") or others


def _sizes_in(table: FileProfile, cells: ExportedCells | None, profile: FileProfile) -> _Sizes | None:
    cohort = _cohort_column(table, cells)
    size = only(_size_columns(table, cohort))
    if cohort is None or size is None:
        return None
    by_row = np.full(len(profile.table), np.nan)
    if cells:
        listed = dict(zip(numbers_of(cohort).tolist(), numbers_of(size).tolist(), strict=True))
        by_row = np.array([listed.get(each, np.nan) for each in cells.cohorts.tolist()])
    file = table.relative(table.file)
    block = Block([Key("file", file), Key("cohort", cohort.name), Key("size", size.name, flag="size")])
    note = f"cohort: {cohort.name}, size: {size.name}"
    key = Key("cohort_sizes", block, "what each cohort is weighted by")
    return _Sizes([key, *(_cluster_keys(profile) or _cluster_keys(table))], Candidate(file, note), by_row)


def _cluster_keys(table: FileProfile) -> list[Key]:
    numeric = Statistics(table).numeric
    found = {key: only(called(numeric, names)) for key, names in _CLUSTER_COUNTS.items()}
    return [
        Key(key, column.name, "their number, since too few stop the run") for key, column in found.items() if column
    ]


def _open_sizes(choices: Sequence[_Sizes], cells: ExportedCells | None, profile: FileProfile) -> Key:
    found = [choice.candidate for choice in choices]
    file = Key("file", comment="a table with a row for each cohort", candidates=found, flag="cohort_sizes")
    if given := profile.flag("cohort_sizes"):
        file = Key("file", profile.relative(Path(given)))
    cohort = None
    columns: list[Variable] = []
    for table in _given_tables(profile):
        cohort = _cohort_column(table, cells)
        columns = [variable for variable in Statistics(table).numeric if variable is not cohort]
    size = column_key("size", None, columns, "its column of what the estimator weights by, such as units")
    keys = [
        file,
        column_key("cohort", cohort, columns, "its column of first treated periods"),
        replace(size, flag="size"),
    ]
    return Key("cohort_sizes", Block(keys))


def _averages(table: FileProfile) -> _Averages | None:
    statistics = Statistics(table)
    time = only(called(statistics.numeric, f"{EVENT_TIME_NAMES}|period"))
    estimate = statistics.estimate
    if time is None or estimate is None or not time.is_unique:
        return None
    pairs = zip(numbers_of(time).tolist(), numbers_of(estimate).tolist(), strict=True)
    values = {event_time: average for event_time, average in pairs if np.isfinite(average)}
    keys = [Key("file", table.relative(table.file)), Key("event_time", time.name), Key("estimate", estimate.name)]
    key = Key("check_against", Block(keys), "the estimator's own event study, which the baseline must equal")
    return _Averages(table.file, key, values)
