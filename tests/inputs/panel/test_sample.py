"""Which rows are used, what is refused, and what the report says of them."""

import numpy as np
import pandas as pd
import pytest

from reportgen.report.prose.text import user
from reportgen.report.prose.works import with_citations, works_cited
from reportgen.results.inputs import InputInfo
from tests.inputs.panel.helpers import BY_TREATMENT, SOURCE, analyses, first_analysis, same_numbers, saved
from tests.report.reading import data
from tests.support import has


@pytest.mark.parametrize("code", [np.nan, np.inf, 9999])
def test_codes_for_never_treated(project, panel, code):
    assert same_numbers(analyses(project, panel.assign(g=panel.g.replace(0, code))), analyses(project, panel))


def test_tiny_units_and_periods_two_years_apart(project, panel):
    clean = first_analysis(project, panel)
    changed = first_analysis(project, panel.assign(y=panel.y * 1e-9, t=2 * panel.t, g=2 * panel.g))
    assert changed.estimates * 1e9 == pytest.approx(clean.estimates)


def test_always_treated_units_are_dropped_and_reported(project, panel):
    clean = analyses(project, panel)
    extra = panel[panel.id < 3].assign(id=lambda frame: frame.id + 100, g=1)
    assert same_numbers(analyses(project, pd.concat([panel, extra])), clean)
    assert has(project.notices(SOURCE), "3 units always treated")


def test_without_never_treated_units_the_last_cohort_is_the_control(project, panel):
    treated = panel[panel.g > 0]
    by_hand = analyses(project, treated[treated.t < 6].assign(g=lambda frame: frame.g.replace(6, 0)))
    assert same_numbers(analyses(project, treated), by_hand)
    assert has(project.notices(SOURCE), "no unit is never treated", "last cohort")


@pytest.mark.parametrize("keys", [BY_TREATMENT, {"treatment": "d"}])
@pytest.mark.parametrize("spelling", [int, bool, float])
def test_a_treatment_column_gives_the_cohorts(project, panel, keys, spelling):
    shuffled = panel.astype({"d": spelling}).sample(frac=1, random_state=0)
    assert same_numbers(analyses(project, shuffled, **keys), analyses(project, panel))


def test_a_row_without_an_outcome_or_a_control_still_dates_the_treatment(project, panel):
    panel.loc[(panel.id == 1) & (panel.t == 3), "y"] = np.nan
    panel.loc[(panel.id == 5) & (panel.t == 3), "x"] = np.nan
    by_cohort = analyses(project, panel, controls="x")
    assert same_numbers(analyses(project, panel, controls="x", **BY_TREATMENT), by_cohort)
    assert "may have been treated earlier" not in project.notices(SOURCE | BY_TREATMENT)


def test_a_start_that_falls_in_a_gap_is_reported(project, panel):
    panel["d"] = panel.d.mask((panel.id == 1) & (panel.t == 3))
    notices = project.notices(saved(project, panel, **BY_TREATMENT))
    assert has(notices, "1 row without a value of 'd'", "may have been treated earlier", "'1'", "`cohort`")


def test_a_unit_that_enters_already_treated_joins_no_cohort(project, panel):
    entrant = panel[(panel.id == 1) & (panel.t >= 4)].assign(id=100)
    clean = analyses(project, panel)
    assert same_numbers(analyses(project, pd.concat([panel, entrant]), **BY_TREATMENT), clean)
    assert has(project.notices(SOURCE | BY_TREATMENT), "1 unit always treated")


def one_control(panel):
    return panel[(panel.g > 0) | (panel.id == 0)]


def one_control_at_the_end(panel):
    return panel[(panel.g > 0) | (panel.id == 0) | (panel.t < 7)]


def alone_in_a_region(panel):
    return panel.assign(region=(panel.g == 3) | (panel.id == 0))


@pytest.mark.parametrize(
    ("change", "keys", "words"),
    [
        (lambda p: pd.concat([p, p.head(1)]), {}, ["unit '0'", "same period"]),
        (lambda p: p.assign(g=np.where(p.t >= p.g, p.g, 0)), {}, ["two different cohorts", "`treatment`"]),
        (lambda p: p.assign(t=p.t - 3), {}, ["never_treated"]),
        (lambda p: p.assign(w=-p.w), {"weights": "w"}, ["negative"]),
        (lambda p: p.assign(g=0), {}, ["no treated unit"]),
        (lambda p: p.assign(g=1), {}, ["no treated unit"]),
        (lambda p: p.assign(d=p.g > 0), BY_TREATMENT, ["no treated unit", "`treatment`"]),
        (lambda p: p.assign(d=p.d / 2), BY_TREATMENT, ["'0.5'", "not only 0 and 1", "line 11"]),
        (lambda p: p.assign(d=p.d * (p.t != 5)), BY_TREATMENT, ["unit '1'", "turns off in 5", "`where`"]),
        (lambda p: p.assign(id=p.state), BY_TREATMENT | {"cross_sections": True}, ["both 0 and 1", "`unit`"]),
        (lambda p: p.assign(g=p.g.replace(4, 5)), {"treatment": "d"}, ["'d' = 1 in 4", "'g'", "in 5", "20 units"]),
        (lambda p: p.assign(g=p.g.replace(4, 0)), {"treatment": "d"}, ["'g' says that it is never treated"]),
        (lambda p: p.assign(y=0.1), {}, ["'y' does not vary", "`outcome`"]),
        (lambda p: p.assign(y=1e6 * np.sqrt(p.id)), {}, ["explain the outcome 'y' exactly"]),
        (lambda p: p.assign(y=1e-9 * (p.id + p.t / 3 + p.d)), {}, ["explain the outcome 'y' exactly"]),
        (lambda p: p.assign(y=p.x / 3 + p.id), {"controls": "x"}, ["exactly", "`controls`"]),
        (lambda p: p.assign(y=p.y * (p.t > 5)), {}, ["cohort '3' and '4'", "rounding error", "drop_failed"]),
        (lambda p: p, {"cluster": "t"}, ["single cluster ('t')", "`cluster`"]),
        (lambda p: p, {"cluster": "g"}, ["control group is a single cluster ('g')", "`cluster`"]),
        (lambda p: p.assign(all=1), {"cluster": "all"}, ["every row has the same 'all'", "`cluster`"]),
        (one_control, {"drop_failed": True}, ["control group is a single cluster ('id')", "`cluster`"]),
        (one_control, {"control": "not_yet_treated"}, ["2 periods ('6' and '7')", "`cluster`", "drop_failed"]),
        (lambda p: one_control(p).assign(g=lambda q: q.g.replace(0, 7)), {}, ["last cohort", "single cluster"]),
        (one_control_at_the_end, {}, ["1 period ('7')", "single cluster", "`cluster`", "drop_failed"]),
        (alone_in_a_region, {"fixed_effects": "region^t"}, ["cohort '3'", "single control cluster", "'region^t'"]),
        (lambda p: p.assign(r=p.g == 3), {"fixed_effects": "r^t"}, ["cohort '3' cannot be told", "drop_failed"]),
        (lambda p: p, {"fixed_effects": "g^t", "drop_failed": True}, ["cannot be told apart", "nothing to analyse"]),
    ],
)
def test_refusals(project, panel, change, keys, words):
    assert has(project.refusal(saved(project, change(panel), **keys)), "p.csv", *words)


def test_an_exact_fit_stored_in_single_precision_is_refused(project, panel):
    panel["y"] = (1000 + np.sqrt(panel.id) + panel.t / 7).astype("float32")
    panel.to_stata(project.folder / "p.dta")
    assert has(project.refusal(SOURCE | {"file": "p.dta"}), "'y' exactly")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"cohort": None}, ["'cohort'", "'treatment'", "required"]),
        (BY_TREATMENT | {"never_treated": 99}, ["never_treated", "`cohort`"]),
        ({"control": "not_yet_treated", "event_times": [-2, 0]}, ["event_times", "no effects before treatment"]),
    ],
)
def test_keys_that_conflict(project, panel, keys, words):
    assert has(project.refusal(saved(project, panel, **keys)), *words)


def test_a_single_control_cluster_matters_only_in_periods_that_are_analysed(project, panel):
    assert len(analyses(project, one_control_at_the_end(panel), event_times=[0])) == 1
    thin_reference = panel[(panel.g > 0) | (panel.id == 0) | (panel.t != 2)]
    assert has(project.refusal(saved(project, thin_reference, event_times=[0])), "1 period ('2')")


@pytest.mark.parametrize(
    ("change", "keys", "kept", "left_out"),
    [
        (lambda p: p.assign(r=p.g == 3), {"fixed_effects": "r^t"}, "g != 3", "1 cohort with effects that are not"),
        (alone_in_a_region, {"fixed_effects": "region^t"}, "g != 3", "1 cohort with a single control cluster"),
        (one_control_at_the_end, {}, "t < 7", "1 period with a single control cluster"),
        (one_control, {"control": "not_yet_treated"}, "t < 6", "2 periods with a single control cluster"),
    ],
)
def test_drop_failed_equals_leaving_them_out_by_hand(project, panel, change, keys, kept, left_out):
    by_hand = analyses(project, change(panel).query(kept), **keys)
    assert same_numbers(analyses(project, change(panel), drop_failed=True, **keys), by_hand)
    assert has(project.notices(SOURCE | keys | {"drop_failed": True}), left_out)


def described(project, frame, **keys):
    return data(project.report(saved(project, frame, event_times=[0], **keys), classes={}).results)


def test_the_report_names_the_sample_and_the_control_group(project, panel):
    told = described(project, panel)
    assert told.startswith(
        "The sample has 80 units over 7 periods, and the control group is the 20 units that are never treated."
    )
    assert has(told, "Sun and Abraham", "last period before treatment", "clustered by id")

    told = described(project, panel, control="not_yet_treated")
    assert has(told, "the units not yet treated")
    assert has(told, "Wooldridge (2025)")
    assert [work.name for work in works_cited([with_citations(user(told))])] == ["Wooldridge (2025)"]

    assert has(described(project, panel[panel.g > 0]), "60 units over 5", "20 units treated last")
    assert has(described(project, panel[panel.t < 6]), "40 units that stay untreated")
    cut = described(project, panel, where={"t": {"max": 5}}, **BY_TREATMENT)
    assert has(cut, "40 units that stay untreated")
    two = described(project, panel.assign(z=panel.y.mask(panel.id < 2)), outcome=["y", "z"])
    assert has(two, "78 to 80 units", "19 to 20 units")


def test_stored_results_without_a_sample_are_still_described(project, panel):
    results = project.report(saved(project, panel, event_times=[0]), classes={}).results
    info = InputInfo(kind="panel", groups_called="cohorts", baseline="size", cluster="county")
    told = data(results.model_copy(update={"inputs": {"main": info}}))
    assert "The sample" not in told
    assert has(told, "Sun and Abraham", "last period before treatment", "clustered by county")


def test_a_treatment_whose_1_is_labelled_as_the_control_is_refused(project, panel):
    panel.astype({"d": "int8"}).to_stata(project.folder / "p.dta", value_labels={"d": {0: "treated", 1: "untreated"}})
    assert has(project.refusal(SOURCE | BY_TREATMENT | {"file": "p.dta"}), "p.dta", "1 as 'untreated'", "`cohort`")


def test_a_pair_of_columns_gives_the_clusters(project, panel):
    frame = panel.assign(a=panel.state // 5, b=panel.state % 5)
    assert same_numbers(analyses(project, frame, cluster="a^b"), analyses(project, frame, cluster="state"))


def test_a_code_for_missing_stops_the_run(project, panel):
    panel.loc[:2, "y"] = -999
    assert has(project.refusal(saved(project, panel)), "'y' is -999 on 3 rows", "{y: {not: [-999]}}")


def test_a_range_of_event_times_is_those_that_the_panel_has(project, panel):
    biennial = panel.assign(t=2 * panel.t, g=2 * panel.g)
    ranged = analyses(project, biennial, event_times={"min": -5, "max": 5}, overall=True)
    assert same_numbers(ranged, analyses(project, biennial, event_times=[-4, 0, 2, 4], overall=True))
    assert [groups.by for groups in analyses(project, panel, event_times={"min": 3})] == [
        {"event_time": 3},
        {"event_time": 4},
    ]
    assert project.plan(saved(project, panel, event_times={"max": 1})).inputs["main"].analyses[0].leads


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"event_times": {"min": 2, "max": 1}}, "`max` is below `min`"),
        ({"event_times": {"min": 20}}, "no estimate at any event time in this range"),
        ({"event_times": {"maximum": 2}}, "unknown key 'maximum'"),
        ({"event_times": {"min": -3}, "control": "not_yet_treated"}, "no effects before treatment"),
    ],
)
def test_a_range_that_cannot_be_analysed_is_refused(project, panel, keys, words):
    assert has(project.refusal(saved(project, panel, **keys)), "event_times", words)
