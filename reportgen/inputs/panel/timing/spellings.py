"""The columns `time` and `cohort` with their value labels and words resolved."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reportgen.data.tables.table import DataTable
from reportgen.data.values.column import Column, labels_of
from reportgen.data.values.labels import Labels, as_number, by_value
from reportgen.data.values.numbers import MISSING
from reportgen.data.values.period_labels import by_labels, means_never, with_never_as_infinity
from reportgen.errors import Finding, Place, listed, suggest
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import EARLIEST_YEAR
from reportgen.inputs.panel.spec import PanelInput


def with_plain_periods(spec: PanelInput, table: DataTable, place: Place) -> DataTable:
    """Return a table of `time` and `cohort` alone, in which they hold numbers or dates."""
    never = spec.never_treated or []
    columns = {spec.time: table.used(spec.time).without_missing_codes()}
    table.note_unanswered(spec.time)
    labelled = {spec.time: by_labels(columns[spec.time])}
    if spec.cohort is not None:
        _require_words(spec.never_words, spec.cohort, table, place.at("never_treated"))
        columns[spec.cohort] = table.used(spec.cohort).without_missing_codes()
        labelled[spec.cohort] = by_labels(columns[spec.cohort], never_values(spec))
    relabelled = {name: column for name, column in labelled.items() if column is not None}
    if len(columns) == 2 and len(relabelled) < 2:
        _refuse_separate_codes(columns, table, place.at("cohort"))
        if relabelled and _other_holds_codes(next(iter(relabelled)), columns):
            relabelled = {}
    if len(relabelled) == 2 and _share_even_waves(*map(labels_of, columns.values())):
        relabelled = {}
    for name in relabelled:
        table.notify(Finding(f"{table.name}: column '{name}' is read by its value labels, and not by their codes."))
    for name, column in labelled.items():
        if column is not None:
            columns[name] = relabelled.get(name, replace(columns[name], value_labels=None))
    if spec.cohort is not None:
        if spec.treatment is None and labelled[spec.cohort] is None:
            _check_categories(spec, spec.cohort, table, columns[spec.cohort])
        columns[spec.cohort] = with_never_as_infinity(columns[spec.cohort], never)
    return table.with_columns(list(columns), list(columns.values()))


def never_values(spec: PanelInput) -> list[str]:
    """Return the values of `cohort` that the spec says, or by default, mean never treated."""
    if spec.never_treated is None:
        return ["0"]
    return spec.never_treated


def _check_categories(spec: PanelInput, name: str, table: DataTable, cohorts: Column) -> None:
    """Codes that are labelled 'Early' and 'Late' may only number the cohorts, unless the periods have those labels."""
    if cohorts.value_labels is None or not cohorts.holds_numbers:
        return
    labels, periods = labels_of(cohorts), table.labels(spec.time).names
    words = [
        f"{code} = {label}"
        for code, label in zip(labels.stored, labels.names, strict=True)
        if 0 < (as_number(code) or 0) < EARLIEST_YEAR
        and not (any(map(str.isdigit, label)) or label in periods or means_never(label, never_values(spec)))
    ]
    if len(words) > 1:
        facts = f"{table.name}: '{name}' has labels such as {listed(words, 4)}, so its codes may not be periods."
        fix = "Give the first treated period as `cohort`, or add a 0/1 column as `treatment`, which checks it."
        table.notify(Finding.stop("timing", facts, fix))


def _require_words(words: list[str], column: str, table: DataTable, place: Place) -> None:
    if not words:
        return
    found = (table.unfiltered or table).column(column)
    names = [*labels_of(found).names, *found.missing_labels.values()]
    for word in words:
        if word not in MISSING and by_value(word) not in map(by_value, names):
            choices = suggest(word, filter(None, names), "values")
            raise place.error(f"column '{column}' of {table.name} never has '{word}'. {choices}")


def _refuse_separate_codes(columns: dict[str, Column], table: DataTable, place: Place) -> None:
    """Two columns that were each encoded from 1 up are on no common scale."""
    if any(column.value_labels is None for column in columns.values()):
        return
    times, cohorts = map(labels_of, columns.values())
    time_codes = dict(zip(times.names, times.stored, strict=True))
    for name, code in zip(cohorts.names, cohorts.stored, strict=True):
        if time_codes.get(name, code) != code:
            time, cohort = columns
            raise place.error(
                f"in {table.name}, the label '{name}' has the code {time_codes[name]} in '{time}' and {code} in "
                f"'{cohort}'. Save both as plain numbers or dates, or give `treatment` in place of `cohort`."
            )


def _share_even_waves(times: Labels, cohorts: Labels) -> bool:
    """Whether both columns number the same waves, which are several years apart. Event time then counts waves."""
    if len(_waves(times)) < 2 or not _waves(cohorts):
        return False
    steps = np.diff(np.array(sorted(_waves(times) | _waves(cohorts))), axis=0)
    return bool((steps[:, 0] == 1).all() and (steps[:, 1] == steps[0, 1]).all() and steps[0, 1] > 1)


def _waves(labels: Labels) -> set[tuple[float, float]]:
    """Each code with the number that labels it."""
    pairs = zip(map(as_number, labels.stored), map(as_number, labels.names), strict=True)
    return {(float(code), float(year)) for code, year in pairs if code and year}


def _other_holds_codes(labelled: str, columns: dict[str, Column]) -> bool:
    """As with waves labelled by their years, beside cohorts that are the waves' numbers."""
    [other] = columns.keys() - {labelled}
    if columns[other].stata_unit is not None:
        return False
    values = _numbers(labels_of(columns[other]).stored)
    labels = labels_of(columns[labelled])
    return _fit(values, _numbers(labels.stored)) > _fit(values, _numbers(labels.names))


def _numbers(texts: list[str]) -> Vector:
    """Other than 0, which may mean never on any scale."""
    return np.array([float(number) for number in map(as_number, texts) if number])


def _fit(values: Vector, scale: Vector) -> int:
    """How many of the values lie within the scale's range."""
    return int(((values >= scale.min(initial=np.inf)) & (values <= scale.max(initial=-np.inf))).sum())
