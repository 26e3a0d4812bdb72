"""Another estimator's series, such as TWFE, to show beside an event study's robust intervals."""

from __future__ import annotations

import numpy as np

from reportgen.errors import Notice, UserError, listed_where
from reportgen.files.labels import by_value
from reportgen.files.numbers import readings
from reportgen.inputs.event_study.spec import Comparison
from reportgen.inputs.event_study.terms import named_event_times
from reportgen.inputs.groups import By, Request, describe, finite_or_missing, split_rows

Series = dict[float, tuple[float, float]]


def read_comparison(spec: Comparison, splits: list[By], request: Request) -> list[Series]:
    """For each of the input's splits, the estimate and standard error by event time."""
    place, by_columns = request.place.at("comparison"), list(splits[0])
    wanted = {getattr(spec, key): place.at(key) for key in ("event_time", "estimate", "se")}
    table = request.reader.table(spec, place, wanted | dict.fromkeys(by_columns, place), [spec.event_time])
    names = table.labels(spec.event_time).by_row()
    if all(map(readings, names)):
        times = table.numbers(spec.event_time)
    else:
        times = np.array(named_event_times(names), dtype=float)
        if np.isnan(times).any():
            others = listed_where(names, np.isnan(times))
            request.reader.notify(Notice(f"{table.name}: rows whose names give no event time were left out: {others}."))
    estimates, errors = finite_or_missing(table, spec.estimate), table.numbers(spec.se, bracketed=True)
    found: dict[tuple[str, ...], Series] = {}
    for by, rows in split_rows(table, by_columns):
        series = found[_key(by)] = {}
        for row in rows[np.isfinite(times[rows] + estimates[rows] + errors[rows])]:
            if times[row] in series or errors[row] < 0:
                problem = (
                    "a negative standard error" if errors[row] < 0 else f"a second row for event time {times[row]:g}"
                )
                raise UserError(
                    f"{table.where(row)}: '{names[row]}' has {problem}. Keep one valid row for each event time."
                )
            if errors[row] > 0:
                series[float(times[row])] = float(estimates[row]), float(errors[row])
    for by in splits:
        if not found.get(_key(by)):
            request.reader.notify(Notice(f"{table.name} has no usable estimates{describe(by)} to compare with.", True))
    return [found.get(_key(by), {}) for by in splits]


def _key(by: By) -> tuple[str, ...]:
    return tuple(by_value(str(value)) for value in by.values())
