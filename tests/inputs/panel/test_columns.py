"""Controls of categories, and columns of weights."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.panel.helpers import ESTIMATORS, SOURCE, analyses, same_numbers, saved
from tests.support import has

SECTORS = {1: "farm", 2: "mill", 3: "shop"}


@pytest.fixture
def sectors(panel):
    codes = np.random.default_rng(0).integers(1, 4, len(panel))
    return panel.assign(
        sector=codes.astype("int8"), y=panel.y + 3 * (codes == 2), mill=1 * (codes == 2), shop=1 * (codes == 3)
    )


@pytest.mark.parametrize("keys", ESTIMATORS, ids=str)
def test_text_and_labelled_controls_enter_as_indicators(project, sectors, keys):
    by_hand = analyses(project, sectors, controls=["mill", "shop"], **keys)
    source = saved(project, sectors.assign(sector=sectors.sector.map(SECTORS)), controls="sector", **keys)
    assert same_numbers(project.groups(source), by_hand)
    assert "collinear" not in project.notices(source)
    sectors.to_stata(project.folder / "p.dta", value_labels={"sector": SECTORS})
    assert same_numbers(project.groups(source | {"file": "p.dta"}), by_hand)
    project.report(source | {"event_times": 0}).write(project.out)
    text = project.files()["appendix.md"].decode()
    assert has(text, "indicators of sector")


def test_a_slope_on_labelled_codes_takes_a_derived_column(project, sectors):
    slope = analyses(project, sectors, controls="sector")
    sectors.to_stata(project.folder / "p.dta", value_labels={"sector": SECTORS})
    source = SOURCE | {"file": "p.dta"}
    assert has(project.notices(source | {"controls": "sector"}), "`sector + 0`")
    assert same_numbers(project.groups(source | {"derive": {"code": "sector + 0"}, "controls": "code"}), slope)


@pytest.mark.parametrize("keys", ESTIMATORS, ids=str)
def test_a_category_that_the_sample_lacks_changes_nothing(project, sectors, keys):
    frame = sectors.assign(sector=sectors.sector.map(SECTORS))
    always_treated = frame[frame.id == 1].assign(id=100, g=1, d=1, sector="bank")
    expected = analyses(project, frame, controls="sector", **keys)
    assert same_numbers(analyses(project, pd.concat([frame, always_treated]), controls="sector", **keys), expected)


@pytest.mark.parametrize(
    "keys", [{}, {"estimator": "callaway_santanna", "unbalanced": "keep"}, *ESTIMATORS[2:]], ids=str
)
@pytest.mark.parametrize("aggregate", ["sum", "mean"])
def test_a_column_of_weights_counts_each_unit_once(project, panel, keys, aggregate):
    frame = panel[(panel.g != 4) | (panel.id < 60)].drop(index=[13, 20])
    frame = frame.assign(population=1.0 + frame.id * frame.g)
    source = saved(project, frame, event_times=0, **keys)
    assert project.stops(source, baseline={"column": "population"}) == ["aggregate"]
    [analysis] = project.plan(source, baseline={"column": "population", "aggregate": aggregate}).inputs["main"].analyses
    expected = frame[frame.g > 0].drop_duplicates("id").groupby("g").population.agg(aggregate)
    assert analysis.baseline == pytest.approx((expected / expected.sum()).to_numpy())


def test_a_column_with_one_value_for_each_cohort_needs_no_aggregate(project, panel):
    """It may vary among the controls, which have no weight."""
    frame = panel.assign(share=panel.g.where(panel.g > 0, panel.id))
    source = saved(project, frame, event_times=0)
    [analysis] = project.plan(source, baseline={"column": "share"}).inputs["main"].analyses
    assert analysis.baseline == pytest.approx(np.array([3, 4, 6]) / 13)
