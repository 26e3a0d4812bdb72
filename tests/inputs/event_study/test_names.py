"""Names that could be read in two ways are read rightly or refused."""

import numpy as np
import pandas as pd
import pytest

from reportgen import limits
from reportgen.inputs.event_study.terms import Cell, UnclearTerms, parse_terms
from tests.inputs.event_study.exports import SOURCE, SPELLINGS, assert_clean, export
from tests.support import dense, has


def names_of(cells, *, calendar, variable="year"):
    if calendar:
        return [f"{variable}::{cohort + time}:cohort::{cohort}" for cohort, time in cells]
    return [f"{variable}::{time}:cohort::{cohort}" for cohort, time in cells]


def read(names):
    return [(cell.cohort, cell.event_time) for cell in parse_terms(names, None, need_leads=False)]


def grid(periods, cohorts, is_reference):
    return [(g, t - g) for g in cohorts for t in periods if not is_reference(g, t)]


def random_panel(rng, first):
    periods = range(first, first + rng.integers(4, 12))
    cohorts = sorted(rng.choice(periods[1:], rng.integers(1, 4), replace=False).tolist())
    return periods, cohorts


@pytest.mark.parametrize("first", [0, 1, 2001])
def test_sunabs_names_are_event_times_wherever_the_periods_start(first):
    rng = np.random.default_rng(first)
    for _ in range(200):
        periods, cohorts = random_panel(rng, first)
        cells = grid(periods, cohorts, lambda g, t: t == g - 1)
        window = [cell for cell in cells if -2 <= cell[1] <= 2]
        after = [cell for cell in cells if cell[1] >= 0]
        for kept in (cells, window, after):
            assert read(names_of(kept, calendar=False)) == kept


def read_or_refused(names):
    try:
        return read(names)
    except UnclearTerms:
        return "refused"


@pytest.mark.parametrize("first", [-3, 0, 1, 2001])
def test_calendar_names_are_read_when_the_references_move_with_the_cohorts(first):
    rng = np.random.default_rng(first + 3)
    for _ in range(200):
        periods = range(first, first + rng.integers(6, 12))
        cohorts = sorted(rng.choice(periods[1:], rng.integers(2, 4), replace=False).tolist())
        cells = grid(periods, cohorts, lambda g, t: t == g - 1)
        assert read(names_of(cells, calendar=True)) == cells


@pytest.mark.parametrize("first", [-3, 0, 1, 2001])
def test_other_calendar_names_are_never_misread(first):
    rng = np.random.default_rng(first + 3)
    for _ in range(200):
        periods, cohorts = random_panel(rng, first)
        # One reference period for all cohorts is just what event times look like.
        cells = grid(periods, cohorts, lambda g, t: t == first)
        assert read_or_refused(names_of(cells, calendar=True)) in ("refused", cells)
        if first > 0:
            assert read_or_refused(names_of(cells, calendar=True)) == "refused"
        for is_reference in (lambda g, t: t < g, lambda g, t: t == g - 1):
            cells = grid(periods, cohorts, is_reference)
            assert read_or_refused(names_of(cells, calendar=True)) in ("refused", cells)


def write_calendar_export(project, cells, reference_rows=()):
    names = names_of(cells, calendar=True)
    frame = pd.DataFrame({"term": names, "b": [cohort + time / 10 for cohort, time in cells], "n": 30})
    frame["g"] = [cohort for cohort, _ in cells]
    references = pd.DataFrame({"term": names_of(reference_rows, calendar=True), "b": 0, "n": 30, "g": 0})
    pd.concat([frame, references]).to_csv(project.folder / "b.csv", index=False)
    matrix = np.diag(np.arange(1.0, len(cells) + 1)) + 0.5
    pd.DataFrame(matrix, names, names).to_csv(project.folder / "v.csv")
    return SOURCE | {"cohort_sizes": None, "size": "n"}, matrix


def test_periods_counted_from_zero(project):
    cells = grid(range(6), [2, 4], lambda g, t: t == g - 1)
    source, _ = write_calendar_export(project, cells, reference_rows=[(2, -1), (4, -1)])
    assert project.groups(source)[1].estimates.tolist() == [2.1, 4.1]
    assert has(project.notices(source), "calendar period")
    assert project.groups(source | {"where": {"g": 4}})[1].estimates.tolist() == [4.1]


def test_the_pattern_that_a_refusal_suggests_works(project):
    source, _ = write_calendar_export(project, grid(range(6), [2, 4], lambda g, t: t == 0))
    refusal = project.refusal(source)
    assert has(refusal, "calendar period", "event time", "`pattern: '")
    pattern = refusal.split("`pattern: '")[1].split("'`")[0]
    assert project.groups(source | {"pattern": pattern})[1].estimates.tolist() == [2.1, 4.1]


def test_the_matrix_is_read_as_the_estimates_are(project):
    cells = grid(range(6), [2, 4], lambda g, t: t == g - 1)
    source, matrix = write_calendar_export(project, cells)
    labels = [f"ATT({cohort},{cohort + time})" for cohort, time in cells]
    pd.DataFrame(matrix, labels, labels).iloc[::-1, ::-1].to_csv(project.folder / "v.csv")
    at = [cells.index((2, 1)), cells.index((4, 1))]
    assert dense(project.groups(source)[1].covariance) == pytest.approx(matrix[np.ix_(at, at)])


def test_a_variable_named_as_an_event_time_is_one():
    cells = [(1, 1), (1, 2), (2, 1), (2, 2)]
    assert read(names_of(cells, calendar=False, variable="rel_year")) == cells
    with pytest.raises(UnclearTerms):
        read(names_of(cells, calendar=False))


def test_csdid_2_names_the_outcome_period_first():
    names = ["g2006___2004_2003", "g2006___2004_2005", "g2006___2007_2005"]
    assert parse_terms(names, None, need_leads=True) == [Cell(2006, -2), Cell(2006, -2), Cell(2006, 1)]


def test_etwfes_covariate_interactions(project):
    interaction = SPELLINGS["etwfe"](2004, 2004) + ":lpop_dm"
    export(project, SPELLINGS["etwfe"], [(interaction, 0.7, 1), ("year::2005:lpop", 0.1, 1)])
    assert_clean(project.groups(SOURCE | {"accept": "other_estimate"}))
    assert has(project.refusal(SOURCE), interaction, "mean 0", "check_against")
    assert project.stops(SOURCE | {"where": {"term": {"not": interaction}}}) == ["other_estimate"]

    checked = SOURCE | {"check_against": "own.csv"}
    project.write("own.csv", "event_time,estimate\n0,0.4157895\n1,0.3333333\n")
    assert project.stops(checked) == []
    project.write("own.csv", "event_time,estimate\n0,0.4257895\n1,0.3333333\n")
    assert has(project.refusal(checked), "likely cause is the covariates", "reportgen_export")

    loose = SOURCE | {"pattern": r"treat::(?P<cohort>\d+):year::(?P<time>\d+)"}
    assert has(project.refusal(loose), "interaction with a covariate", "End `pattern` with $")


def test_jwdids_codes_are_not_periods():
    names = ["2.__post__#2006.year#c.__tr__", "2004.g#2.__post__#c.__tr__", "4.g#7.__evnt__#c.__tr__"]
    assert parse_terms(names, None, need_leads=False) == [None] * 3


@pytest.mark.parametrize(
    "cells",
    [
        # Every number is positive, and before its cohort.
        [(2004, 1), (2004, 2)],
        # As periods, these would never reach the second cohort's treatment.
        [(2, -1), (2, 0), (2, 3), (9, -1), (9, 0), (9, 1)],
    ],
)
def test_numbers_that_leave_a_cohort_untreated_are_event_times(cells):
    assert read(names_of(cells, calendar=False)) == cells


def test_gaps_that_are_not_just_before_treatment_settle_nothing():
    cells = grid(range(1, 7), [3, 5], lambda g, t: t == g - 2)
    assert read_or_refused(names_of(cells, calendar=True)) == "refused"


def test_an_overlong_name_is_not_an_effect():
    names = ["c4_e1", "c4_e1" + "x" * limits.TERM_LENGTH]
    assert parse_terms(names, r"c(?P<cohort>\d)_e(?P<event_time>\d)", need_leads=False) == [Cell(4, 1), None]
