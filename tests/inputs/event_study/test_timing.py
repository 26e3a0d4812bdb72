"""Event times that count spaced periods, and one adoption date."""

import numpy as np
import pandas as pd
import pytest

from tests.support import dense, has

SOURCE = {"kind": "event_study", "file": "cells.csv", "cohort": "g", "event_time": "e", "estimate": "b", "size": "n"}
SOURCE |= {"covariance": "v.npy"}
CALENDAR = SOURCE | {"overall": {"scheme": "calendar", "across": "periods"}, "by_event_time": False}
ONE_DATE = SOURCE | {"reweight": "event_times", "baseline": "equal"}
YEARS = [2001, 2003, 2005, 2009, 2011]


def export(project, periods, cohorts):
    """Event times count the periods, and each effect is its period."""
    rows = [
        (cohort, position - periods.index(cohort), period, 20)
        for cohort in cohorts
        for position, period in enumerate(periods)
        if position != periods.index(cohort) - 1
    ]
    pd.DataFrame(rows[::-1], columns=["g", "e", "b", "n"]).to_csv(project.folder / "cells.csv", index=False)
    np.save(project.folder / "v.npy", np.diag(np.arange(len(rows), 0, -1.0)) + 0.5)


@pytest.mark.parametrize("periods", [YEARS, [202011, 202012, 202101, 202102, 202103]])
def test_cells_fall_in_the_listed_periods(project, periods):
    export(project, periods, periods[1:4])
    [groups] = project.groups(CALENDAR | {"periods": periods})
    assert groups.labels == [str(period) for period in periods[1:]]
    assert groups.estimates == pytest.approx(periods[1:])
    assert project.groups(SOURCE | {"periods": periods})[0].labels == [str(period) for period in periods[1:4]]


def test_counted_periods_give_themselves_away(project):
    export(project, YEARS, YEARS[1:4])
    assert has(project.refusal(CALENDAR), "seem to count periods", "`periods: [")
    assert "seem to count" not in project.notices(SOURCE)
    export(project, YEARS, YEARS[1:3])
    assert project.stops(CALENDAR) == ["timing"]
    assert project.stops(CALENDAR | {"periods": YEARS}) == []
    export(project, [1, 2, 3, 4, 5], [2, 3, 4])
    assert project.notices(CALENDAR) == ""


@pytest.mark.parametrize(
    ("periods", "words"),
    [
        ([2001, 2005, 2009, 2011], ["cohort '2003'", "not listed"]),
        (YEARS[:-1], ["falls outside"]),
        (YEARS[::-1], ["from the first to the last"]),
    ],
)
def test_mistaken_periods(project, periods, words):
    export(project, YEARS, YEARS[1:3])
    assert has(project.refusal(SOURCE | {"periods": periods}), "periods", *words)


def test_one_dates_groups_are_its_event_times(project):
    export(project, [1, 2, 3, 4, 5], [3])
    [groups] = project.groups(ONE_DATE)
    assert (groups.labels, groups.estimates.tolist()) == (["0", "1", "2"], [3, 4, 5])
    assert dense(groups.covariance) == pytest.approx(np.diag([2, 3, 4]) + 0.5)
    info = project.report(ONE_DATE | {"event_times": [0, 2]}).results.inputs["main"]
    assert (info.groups_called, info.notes) == (
        "event times",
        ["Of the event times, the analysis covers only 0 and 2."],
    )


@pytest.mark.parametrize(
    ("cohorts", "keys", "words"),
    [
        ([3, 4], {}, ["2 cohorts", "across: event_times"]),
        ([3], {"event_times": [-2, 0]}, ["before treatment"]),
        ([3], {"event_times": [0, 7]}, ["no estimate at event time '7'"]),
        ([3], {"overall": True}, ["Remove 'overall'"]),
    ],
)
def test_what_one_date_cannot_do(project, cohorts, keys, words):
    export(project, [1, 2, 3, 4, 5], cohorts)
    assert has(project.refusal(ONE_DATE | keys), *words)
