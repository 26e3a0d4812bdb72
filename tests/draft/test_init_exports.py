import numpy as np
import pandas as pd
import pytest

from tests.draft.drafting import OPEN
from tests.support import has

CELLS = pd.DataFrame(
    {"group": [2004, 2004, 2006, 2006], "t": [2004, 2005, 2006, 2007], "att": [0.1, 0.2, 0.5, 0.8], "se": 0.1}
)
MATRIX = 0.01 * (0.2 + 0.8 * np.eye(4))
SIMPLE = (10 * (0.1 + 0.2) + 30 * (0.5 + 0.8)) / 80


@pytest.fixture
def export(project):
    np.savetxt(project.folder / "vcov.csv", MATRIX, delimiter=",")
    project.write("sizes.csv", "cohort,n\n0,60\n2004,10\n2006,30\n")
    return project


def test_cohort_and_period_columns_with_the_files_beside_them(draft, export):
    drafted = draft(CELLS)
    assert drafted.holds(kind="event_study", cohort="group", time="t", covariance="../vcov.csv")
    assert drafted.baseline() == pytest.approx(SIMPLE)
    relative = CELLS.assign(t=CELLS.t - CELLS.group)
    assert draft(relative.rename(columns={"t": "event_time"})).baseline() == pytest.approx(SIMPLE)
    assert draft(relative).holds(time=None, event_time=OPEN)


@pytest.mark.parametrize("form", ["ATT({g},{t})", "year::{e}:cohort::{g}", "g{g}:t_2003_{t}"])
def test_coefficient_names_under_any_header(draft, export, form):
    names = [form.format(g=cohort, t=time, e=time - cohort) for cohort, time in zip(CELLS.group, CELLS.t, strict=True)]
    drafted = draft(pd.DataFrame({"": names, "x": CELLS.att}))
    assert drafted.holds(kind="event_study", term="", estimate="x")
    assert drafted.baseline() == pytest.approx(SIMPLE)


def test_statas_row_of_coefficients(draft, export):
    text = ",g2004,g2004,g2006,g2006\n,t_2003_2004,t_2003_2005,t_2005_2006,t_2005_2007\ny1,0.1,0.2,0.5,0.8\n"
    assert draft(text).baseline() == pytest.approx(SIMPLE)
    text = ",c_2004_2004,c_2004_2005,c_2006_2006,c_2006_2007\ny1,0.1,0.2,0.5,0.8\n"
    assert draft(text).open == {"pattern"}
    assert draft(text, "--pattern", r"c_(?P<cohort>\d+)_(?P<time>\d+)").baseline() == pytest.approx(SIMPLE)


def test_files_that_are_missing_are_asked_for(draft):
    assert draft(CELLS).open == {"covariance", "cohort_sizes"}
    assert draft(CELLS, "--divide-by", "9").holds(covariance={"file": OPEN, "divide_by": "9"})


def test_of_two_matrices_neither_is_guessed(draft, export):
    np.savetxt(export.folder / "vcov_clustered.csv", 4 * MATRIX, delimiter=",")
    drafted = draft(CELLS)
    assert drafted.open == {"covariance"}
    assert has(drafted.said, "vcov_clustered.csv its standard errors are about 2.00 times")
    assert draft(CELLS, "--covariance", export.folder / "vcov.csv").holds(covariance="../vcov.csv")


def test_a_matrix_that_is_n_times_too_large(draft, export):
    np.savetxt(export.folder / "vcov.csv", 100 * MATRIX, delimiter=",")
    assert draft(CELLS).holds(covariance={"file": "../vcov.csv", "divide_by": OPEN})
    assert draft(CELLS, "--divide-by", "100").analyses()[0].groups.covariance.variances == pytest.approx([0.01, 0.01])


def test_the_estimators_own_averages_choose_between_tables_of_sizes(draft, export):
    export.write("counts.csv", "cohort,n\n2004,20\n2006,20\n")
    assert draft(CELLS).open == {"cohort_sizes"}
    assert draft(CELLS, "--cohort-sizes", export.folder / "counts.csv").baseline() == pytest.approx(0.4)
    export.write("es.csv", "egt,att_egt\n0,0.4\n1,0.65\n")
    drafted = draft(CELLS)
    assert drafted.holds(check_against={"file": "../es.csv", "event_time": "egt", "estimate": "att_egt"})
    assert drafted.baseline() == pytest.approx(SIMPLE)


def test_sizes_that_contradict_the_estimators_event_study_do_not_pass(draft, export):
    export.write("event_study.csv", "event_time,estimate\n0,0.3\n1,0.5\n")
    assert has(draft(CELLS).said, "does not run yet", "event_study.csv")


def test_a_table_of_sizes_with_several_columns(draft, export):
    file = export.write("sizes.csv", "first,people,places\n2004,10,5\n2006,30,5\n")
    drafted = draft(CELLS, "--cohort-sizes", file)
    assert drafted.holds(cohort_sizes={"file": "../sizes.csv", "cohort": "first", "size": OPEN})
    assert draft(CELLS, "--cohort-sizes", file, "--size", "people").baseline() == pytest.approx(SIMPLE)


@pytest.mark.parametrize(
    ("column", "times"),
    [("event_time", [-2, 0, 1, 2]), ("x", ["Tm2", "Tp0", "Tp1", "Tp2"]), ("x", ["yr::-2", "yr::0", "yr::1", "yr::2"])],
)
def test_an_event_study_that_is_already_averaged_is_refused(draft, column, times):
    frame = pd.DataFrame({column: times, "estimate": CELLS.att, "se": 0.1})
    assert draft(frame).refuses("averaged over cohorts", "--kind estimates")
    assert draft(frame, "--kind", "estimates").holds(kind="estimates")


def test_weighted_sizes_lead_to_a_column_of_clusters(draft, export):
    export.write("sizes.csv", "cohort,size,states\n2004,0.1,20\n2006,0.3,25\n")
    assert draft(CELLS).open == {"clusters"}
    assert draft(CELLS, "--clusters", "states").baseline() == pytest.approx(SIMPLE)
    export.write("sizes.csv", "cohort,size,n_clusters\n2004,0.1,20\n2006,0.3,25\n")
    assert draft(CELLS).holds(clusters="n_clusters")
