"""A fault stops the run however its columns are named or coded, and its sound look-alike does not."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from tests.support import has

TRIAL = {"kind": "multisite", "file": "d.csv", "site": "site", "outcome": "y", "treatment": "treat"}
PANEL = {"kind": "panel", "file": "d.csv", "unit": "id", "time": "t", "cohort": "g", "outcome": "y"}
TABLE = {"kind": "estimates", "file": "d.csv", "estimate": "b", "se": "s"}


def stops(project, frame, source, **keys):
    frame.to_csv(project.folder / "d.csv", index=False)
    return project.stops(source | keys)


def trial(effect=0.0, rows=2400):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"site": np.arange(rows) % 6, "treat": rng.integers(2, size=rows)})
    return frame.assign(y=rng.normal(size=rows) + effect * frame.treat)


def panel(cohorts=(4, 6, 0, 0), units=30):
    rng = np.random.default_rng(0)
    unit, time = np.divmod(np.arange(len(cohorts) * units * 8), 8)
    frame = pd.DataFrame({"id": unit, "t": time + 1, "g": np.repeat(cohorts, units)[unit]})
    return frame.assign(y=rng.normal(size=len(frame)), x=rng.normal(size=len(frame)))


def studies(count=24):
    rng = np.random.default_rng(1)
    sizes = rng.integers(80, 900, count)
    errors = (2 / np.sqrt(sizes)).round(4)
    return pd.DataFrame({"b": rng.normal(0.3, np.hypot(errors, 0.2)).round(4), "s": errors, "n": sizes})


@pytest.mark.parametrize("codes", [[0.25, 0.4, 0.6, 0.75], range(101, 116), range(15)])
def test_blocks_coded_as_fractions_or_as_many_numbers(project, codes):
    rng = np.random.default_rng(0)
    block = rng.integers(len(codes), size=2400)
    shares = np.linspace(0.25, 0.75, len(codes))[block]
    frame = trial().assign(grp=np.array(codes)[block], treat=1 * (rng.random(2400) < shares))
    frame["y"] += 3 * shares
    assert stops(project, frame, TRIAL) == ["unequal_shares"]
    assert stops(project, frame, TRIAL, strata=["grp"]) == []


def test_a_column_cut_from_the_outcome_is_no_block_unless_the_ranges_lie_far_apart(project):
    frame = trial(effect=0.5)
    cuts = {"a": 1 * (frame.y > 0), "b": pd.qcut(frame.y, 4, labels=False), "c": (10 * frame.y).round()}
    assert stops(project, frame.assign(**cuts), TRIAL) == []
    assert stops(project, frame.assign(y=frame.y.clip(0), a=cuts["a"]), TRIAL) == []
    assert stops(project, frame.assign(y=trial().y + 100 * cuts["a"], a=cuts["a"]), TRIAL) == ["unequal_shares"]


@pytest.mark.parametrize(
    ("values", "code", "expected"),
    [
        ([0, 1], 9, True),
        ([1, 2, 3, 4, 5], 8, True),
        ([1, 2, 3, 4, 5], -1, True),
        ([24.5, 25.1, 26.7], 999.99, True),
        ([24.5, 25.1, 26.7], float(np.float32(999.9)), True),
        ([20_000, 50_000], 99_999_998, True),
        ([-1.5, 0.2, 1.1], -555, True),
        ([0, 1], -1, False),
        ([1, 2, 3, 4, 5, 6], 7, False),
        ([0, 1, 2, 3, 4, 5, 6], 8, False),
    ],
)
def test_codes_for_missing_of_other_shapes(project, values, code, expected):
    frame = trial().assign(y=np.random.default_rng(0).choice(values, 2400).astype(float))
    frame.loc[::50, "y"] = code
    assert stops(project, frame, TRIAL) == ["missing_code"] * expected


def test_codes_among_weights_and_sizes(project):
    frame = trial().assign(w=np.resize([0.5, 1.2, 2.0] * 20 + [9999], 2400))
    assert "missing_code" in stops(project, frame, TRIAL, weights="w")
    table = studies()
    assert stops(project, table, TABLE, size="n") == []
    assert stops(project, table.assign(n=[99_999, *table.n[1:]]), TABLE, size="n") == ["missing_code"]


def test_percentages_as_labels_are_not_read_by_their_codes(project):
    frame = trial().assign(y=np.random.default_rng(0).integers(1, 4, 2400))
    pyreadstat.write_dta(frame, project.folder / "d.dta", variable_value_labels={"y": {1: "0%", 2: "5%", 3: "20%"}})
    assert has(project.refusal(TRIAL | {"file": "d.dta"}), "'y'", "%")


def test_villages_with_crossovers_and_states_with_gaps(project):
    village = np.arange(2400) % 120
    arm = np.random.default_rng(0).permutation(np.arange(120) % 2)[village]
    crosses = np.random.default_rng(1).random(2400) < 0.06
    assert stops(project, trial().assign(village=village, treat=arm ^ crosses), TRIAL) == ["assignment"]
    assert stops(project, trial().assign(village=village), TRIAL) == []
    frame = panel()
    assert stops(project, frame.assign(state=(frame.id // 3).mask(frame.index % 9 == 7)), PANEL) == ["assignment"]


def test_schemes_stop_only_where_the_shared_controls_are_too_few(project):
    across = {"overall": {"across": "schemes"}, "by_event_time": False}
    ordinary = panel([6] * 3 + [7] * 3 + [8] * 3 + [0], units=15)
    assert stops(project, ordinary, PANEL, **across) == []
    assert stops(project, panel([*np.repeat(range(2, 9), 5), 0], units=10), PANEL, **across) == ["few_clusters"]


def test_one_treated_state_may_reweight_a_few_event_times(project):
    across = {"overall": {"across": "event_times"}, "by_event_time": False}
    assert stops(project, panel([6] + [0] * 26, units=1), PANEL, **across) == []
    assert stops(project, panel([2] + [0] * 12, units=1), PANEL, **across) == ["few_clusters"]


def stacked(frame):
    return pd.concat(frame[frame.g.isin([0, cohort])].assign(stack=cohort) for cohort in (4, 6)).reset_index(drop=True)


def test_stacks_whose_outcomes_show_no_copies(project):
    binary = panel().assign(y=lambda frame: 1 * (frame.y > 0))
    assert stops(project, binary, PANEL) == []
    assert stops(project, stacked(binary).assign(id=lambda frame: frame.id * 10 + frame["stack"]), PANEL) == ["stacked"]
    assert stops(project, stacked(panel()), PANEL, cross_sections=True) == ["stacked"]
    national = binary.assign(x=np.sin(binary.t), z=np.sin(binary.t * (1 + binary.id % 7)))
    assert stops(project, national, PANEL) == []


def test_studies_under_any_heading(project):
    table = studies()
    works = [f"Author{'x' * (row // 3)} et al. ({1990 + row // 3})" for row in range(24)]
    assert stops(project, table.assign(ref=works), TABLE) == ["dependence"]
    assert stops(project, table.assign(ref=works), TABLE, cluster="ref", correlation=0.5) == []
    assert stops(project, table.assign(study=pd.Series(works).drop_duplicates()), TABLE) == ["dependence"]
    assert stops(project, table.assign(term=np.resize(["Fall 2010", "Spring 2011"], 24)), TABLE) == []


def test_subtotals_with_plain_names(project):
    parts = []
    for name, part in (("Adults", studies()[:10]), ("Children", studies()[10:])):
        weights = part.s**-2
        total = {"b": weights @ part.b / weights.sum(), "s": weights.sum() ** -0.5, "n": part.n.sum(), "label": name}
        parts += [part.assign(label=[f"S{row}" for row in part.index]), pd.DataFrame([total]).round(4)]
    assert stops(project, pd.concat(parts), TABLE, group="label") == ["summary_row"]
    assert has(project.refusal(TABLE | {"group": "label"}), "Adults", "Children")


@pytest.mark.parametrize("column", ["robust_se", "SE_cl", "statistic"])
def test_a_matrix_is_checked_against_errors_under_other_names(project, column):
    table = studies()
    table[column] = table.b / table.s if column == "statistic" else table.s
    for factor, expected in ((1, []), (0.25, ["covariance"])):
        np.save(project.folder / "v.npy", factor * np.outer(table.s, table.s) * (0.2 + 0.8 * np.eye(24)))
        assert stops(project, table.drop(columns="s"), TABLE, se=None, covariance="v.npy") == expected


def test_random_effects_weights_in_a_column_get_that_models_error(project):
    table = studies()
    precisions = 1 / (table.s**2 + 0.04)
    table.assign(exact=precisions, percent=(100 * precisions / precisions.sum()).round(2)).to_csv(
        project.folder / "d.csv"
    )

    def se(column):
        return project.report(TABLE, baseline={"column": column}).results.analyses[0].baseline.se

    assert se("exact") == pytest.approx(precisions.sum() ** -0.5)
    assert se("percent") == pytest.approx(precisions.sum() ** -0.5, rel=0.01)
    assert se("n") == pytest.approx(np.linalg.norm(table.n * table.s) / table.n.sum(), rel=1e-3)


def test_mending_a_spelling_with_derive_names_no_site(project):
    frame = trial()
    frame["site"] = np.array(["North Gate", "Elm", "Oak", "Fir", "Ash", "north gate"])[frame.site]
    assert stops(project, frame, TRIAL) == ["spelling"]
    mended = {"site": "place", "derive": {"place": "ifelse(site == 'north gate', 'North Gate', site)"}}
    assert project.run(TRIAL | mended).exit_code == 0
    assert b"ifelse(site" in project.files()["appendix.md"]
    assert not any(b"north gate" in content.lower() for content in project.files().values())


def test_a_site_saved_in_two_encodings_is_not_two_sites(project):
    frame = trial()
    frame["site"] = np.array(["España", "Elm", "Oak", "Fir", "Ash", "Yew"])[frame.site]
    appended = frame[1200:].to_csv(index=False, header=False).encode("windows-1252")
    project.write("d.csv", frame[:1200].to_csv(index=False).encode() + appended)
    assert project.stops(TRIAL) == ["spelling"]
