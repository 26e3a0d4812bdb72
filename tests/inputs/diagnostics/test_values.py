"""Values that are not what they seem: codes for missing, negative sizes, other spellings, and numbers as labels."""

import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import yaml

from reportgen.data.values.labels import by_spelling
from tests.draft.drafting import panel
from tests.support import command, has

TRIAL = {"kind": "multisite", "file": "rows.csv", "site": "site", "treatment": "treat", "outcome": "y"}
PANEL = {"kind": "panel", "file": "rows.csv", "unit": "id", "time": "year", "treatment": "law", "outcome": "y"}
STUDIES = {"file": "rows.csv", "group": "study", "estimate": "b", "se": None, "variance": "v"}
ROWS = 400
DRAWS = {
    "normal": lambda rng: rng.normal(size=ROWS),
    "wide": lambda rng: rng.normal(0, 60, ROWS),
    "gains": lambda rng: rng.integers(-50, 51, ROWS),
    "ages": lambda rng: rng.integers(18, 81, ROWS),
    "wages": lambda rng: rng.lognormal(10, 0.7, ROWS).round(),
    "binary": lambda rng: rng.integers(2, size=ROWS),
    "percentiles": lambda rng: rng.integers(1, 100, ROWS),
    "ceiling": lambda rng: np.minimum(rng.normal(85, 12, ROWS).round(), 99),
    "rounded": lambda rng: rng.normal(80, 15, ROWS).round(1),
    "changes": lambda rng: rng.normal(0, 4, ROWS).round(),
    "scale": lambda rng: rng.integers(-1, 4, ROWS),
    "thirds": lambda rng: 33 * rng.integers(4, size=ROWS),
    "counts": lambda rng: rng.negative_binomial(1, 0.06, ROWS),
}


def trial(draw="normal", seed=0):
    rng = np.random.default_rng(seed)
    rows = np.arange(ROWS)
    frame = pd.DataFrame({"site": rows % 4 + 1, "treat": rows // 4 % 2, "y": DRAWS[draw](rng).astype(float)})
    return frame.assign(x=rng.normal(size=ROWS))


def save(project, frame):
    frame.to_csv(project.folder / "rows.csv", index=False)


def estimates(project, keys):
    [groups] = project.groups(keys)
    return groups.estimates


def differences(frame):
    means = frame.groupby(["site", "treat"]).y.mean().unstack()
    return pytest.approx((means[1] - means[0]).to_numpy())


def suggested_where(project, keys):
    return yaml.safe_load(re.search(r"`(where: .*?)`", project.refusal(keys))[1])


def appendix(project, keys):
    done = project.run(keys, output={"formats": ["markdown"]})
    assert done.exit_code == 0, done.stderr
    return " ".join((project.out / "appendix.md").read_text().split())


@pytest.mark.parametrize(
    ("draw", "code", "rows"),
    [
        ("normal", -99, 1),
        ("normal", 999, 12),
        ("normal", -9, 12),
        ("normal", -999.9, 2),
        ("wide", -99, 12),
        ("gains", -99, 12),
        ("ages", 99, 12),
        ("wages", -9, 1),
        ("wages", -1, 12),
        ("wages", 999_999, 12),
        ("binary", 99, 2),
    ],
)
def test_a_code_in_the_outcome_stops_until_its_rows_are_left_out(project, draw, code, rows):
    frame = trial(draw)
    frame.loc[ROWS - rows :, "y"] = code
    save(project, frame)
    assert project.stops(TRIAL) == ["missing_code"]
    assert has(project.refusal(TRIAL), f"'y' is {code} on {rows} row")
    assert estimates(project, TRIAL | suggested_where(project, TRIAL)) == differences(frame[:-rows])


@pytest.mark.parametrize("draw", DRAWS)
def test_ordinary_numbers_are_no_codes(project, draw):
    for seed in range(5):
        save(project, trial(draw, seed))
        assert project.stops(TRIAL) == []


@pytest.mark.parametrize("keys", [{"controls": "x"}, {"covariates": ["x"]}])
def test_a_code_in_another_column_stops_and_is_stated_once_accepted(project, keys):
    frame = trial()
    frame.loc[:5, "x"] = -99
    save(project, frame)
    assert project.stops(TRIAL) == []
    assert project.stops(TRIAL | keys) == ["missing_code"]
    assert has(appendix(project, TRIAL | keys | {"accept": ["missing_code"]}), "“x” is", "99 on some rows")


def test_a_code_is_no_site(project):
    frame = trial()
    save(project, frame.replace({"site": {4: -99}}))
    assert project.stops(TRIAL) == ["missing_code"]
    assert estimates(project, TRIAL | suggested_where(project, TRIAL)) == differences(frame[frame.site < 4])


def test_a_labelled_code_in_any_language(project):
    frame = trial("scale").eval("y = y + 2")
    keys = TRIAL | {"file": "rows.dta"}
    for top, stops in [(9, ["missing_code"]), (6, [])]:
        frame.loc[:9, "y"] = top
        pyreadstat.write_dta(frame, project.folder / "rows.dta", variable_value_labels={"y": {top: "Vet ej"}})
        assert project.stops(keys) == stops


@pytest.mark.parametrize(
    ("text", "is_sound"),
    [
        ("y + x", False),
        ("y + (x > 0)", False),
        ("y + ifelse(x == 99, NA, x)", False),
        ("y + ifelse(x == -99, NA, x)", True),
        ("y + ifelse(x == -99, 0, x)", True),
        ("y + ifelse(x < -50, NA, x)", True),
        ("ifelse(site == 1, y, y + x)", True),
    ],
)
def test_a_code_stops_only_where_it_reaches_a_derived_value(project, text, is_sound):
    frame = trial()
    frame.loc[[0, 4, 8], "x"] = -99
    save(project, frame)
    keys = TRIAL | {"derive": {"first": text, "z": "2 * first"}, "outcome": "z"}
    assert project.stops(keys) == ["missing_code"] * (not is_sound)
    assert project.stops(keys | {"where": {"x": {"not": -99}}}) == []


@pytest.mark.parametrize(
    ("never", "text", "stops"),
    [
        (-99, "ever(year >= start)", ["missing_code"]),
        (-99, "ever(start > 0 & year >= start)", []),
        (9999, "ever(year >= start)", []),
        (9999, "year >= start", []),
    ],
)
def test_a_code_among_dates_of_adoption(project, never, text, stops):
    frame = panel(starts=(2003, 2005, 0, 0))
    save(project, frame.assign(start=frame.cohort.replace(0, never)).drop(columns=["cohort", "post"]))
    assert project.stops(PANEL | {"derive": {"law": text}}) == stops


@pytest.mark.parametrize(("year", "stops"), [(2001, ["missing_code"]), (2004, [])])
def test_at_reads_only_its_own_period_even_if_where_leaves_it_out(project, year, stops):
    frame = panel().rename(columns={"post": "law"})
    save(project, frame.assign(x=np.where((frame.id == 1) & (frame.year == year), -99, frame.id % 5)))
    keys = {"derive": {"z": "y - at(x, 2001)"}, "outcome": "z", "where": {"year": {"min": 2002}}}
    assert project.stops(PANEL | keys) == stops


def arms(project, column, value, name):
    frame = pd.DataFrame({"study": list("abcde"), "b": [0.2, 0.9, 0.4, 1.3, 0.7]})
    frame = frame.assign(sd=[1.2, 2.1, 1.6, 1.4, 1.9], n=[20, 24, 22, 30, 26])
    frame.loc[2, column] = value
    names = {"sd": "sd", "n": "n"} | {column: name}
    save(project, frame.rename(columns=names))
    return STUDIES | {"derive": {"v": "`{sd}`^2 / abs(`{n}`)".format(**names)}}


@pytest.mark.parametrize(
    ("column", "value", "name"),
    [
        ("sd", -1.6, "sd.c"),
        ("sd", -1.6, "sd_change"),
        ("sd", -1.6, "Std. Dev."),
        ("sd", 99, "sd1"),
        ("n", -22, "n2"),
        ("n", -1, "drug_total"),
        ("n", -22, "Total1"),
        ("n", 999, "n"),
    ],
)
def test_a_size_or_deviation_that_cannot_be_one(project, column, value, name):
    keys = arms(project, column, value, name)
    assert project.stops(keys) == ["missing_code"]
    assert has(project.refusal(keys), f"'{name}' is {value} on 1 row")


@pytest.mark.parametrize(("column", "value", "name"), [("n", 66, "n"), ("n", 99, "n"), ("sd", -1.6, "effect_sd")])
def test_a_larger_study_or_a_negative_effect_is_sound(project, column, value, name):
    assert project.stops(arms(project, column, value, name)) == []


@pytest.mark.parametrize(
    "pair",
    [
        "North|north",
        "São Paulo|Sao Paulo",
        "St. Louis|St Louis",
        "N.Y.|NY",
        "Site 1|site_1",
        "S01|S1",
        "007|7",
        "A-b|A b",
    ],
)
def test_spellings_of_one_name(pair):
    assert len(set(map(by_spelling, pair.split("|")))) == 1


@pytest.mark.parametrize(
    "pair", ["A-|A", "A+|A", "1-11|11-1", "-1|1", "1.5|15", "S10|S1", "S0|S", "S1.01|S1.1", "Austria|Australia"]
)
def test_different_names(pair):
    assert len(set(map(by_spelling, pair.split("|")))) == 2


def test_a_site_spelt_two_ways(project):
    frame = trial()
    names = frame.site.map({1: "Alby", 2: "Bree", 3: "Crewe", 4: "Deal"})
    save(project, frame.assign(site=names.mask((frame.site == 1) & (frame.index >= ROWS / 2), "alby")))
    assert project.stops(TRIAL) == ["spelling"]
    assert has(project.refusal(TRIAL), "'Alby'", "'alby'")
    mended = {"derive": {"town": "ifelse(site == 'alby', 'Alby', site)"}, "site": "town"}
    assert estimates(project, TRIAL | mended) == differences(frame)
    text = appendix(project, TRIAL | {"accept": ["spelling"]})
    assert "spelling" in text
    assert "alby" not in text.lower()


def test_an_analysis_spelt_two_ways(project):
    project.write("sites.csv", "site,estimate,se,test\na,1,1,Math\nb,2,1,Math\nc,1,1,math\nd,3,1,math\n")
    assert project.stops({"by": "test"}) == ["spelling"]


def test_an_absent_value_is_not_named_in_the_appendix(project):
    keys = {"where": {"site": {"not": ["west", "nroth"]}}}
    assert project.stops(keys) == ["absent_value"]
    text = appendix(project, keys | {"accept": ["absent_value"]})
    assert "never occurs" in text
    assert "nroth" not in text


def labelled(project, labels):
    """The outcome's codes run from 1, as haven saves a factor."""
    frame = trial()
    frame["y"] = np.random.default_rng(0).integers(1, len(labels) + 1, ROWS)
    pyreadstat.write_dta(frame, project.folder / "rows.dta", variable_value_labels={"y": dict(enumerate(labels, 1))})
    return frame, TRIAL | {"file": "rows.dta"}


@pytest.mark.parametrize(
    ("labels", "numbers"),
    [
        (["0", "2.5", "10"], [0, 2.5, 10]),
        (["0", "10", "2"], [0, 10, 2]),
        (["5", "5", "-1"], [5, 5, -1]),
        (["0.5", "1,000", "2,500"], [0.5, 1000, 2500]),
        (["0", "5", "Refused"], [0, 5, np.nan]),
        (["Low", "2", "High"], [1, 2, 3]),
        (["0-4", "5-9", "10-14"], [1, 2, 3]),
    ],
)
def test_labels_that_are_numbers_are_read_in_place_of_their_codes(project, labels, numbers):
    frame, keys = labelled(project, labels)
    expected = differences(frame.assign(y=np.array(numbers)[frame.y - 1]))
    assert estimates(project, keys) == expected
    assert estimates(project, keys | {"derive": {"z": "y + 0"}, "outcome": "z"}) == expected
    assert ("value labels, and not" in appendix(project, keys)) == (numbers != [1, 2, 3])


@pytest.mark.parametrize("word", ["10 or more", "None"])
def test_labels_that_are_partly_numbers_stop_until_each_is_given_one(project, word):
    frame, keys = labelled(project, [word, "4", "6"])
    assert project.stops(keys) == ["labels"]
    assert has(project.refusal(keys), "2 = 4")
    mended = {"derive": {"z": f"ifelse(y == '{word}', 10, ifelse(y == '4', 4, 6))"}, "outcome": "z"}
    assert estimates(project, keys | mended) == differences(frame.assign(y=np.array([10, 4, 6])[frame.y - 1]))


@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize("starts", ["codes", "years"])
def test_waves_that_are_labelled_by_years(project, step, starts):
    frame = panel(starts=(3, 5, 0), years=range(1, 8)).drop(columns="post")
    years = {wave: 2000 + step * wave for wave in range(1, 8)}
    plain = frame
    if starts == "years":
        plain = frame.replace({"year": years, "cohort": years})
    save(project, plain)
    labels = {"year": {wave: str(year) for wave, year in years.items()}}
    pyreadstat.write_dta(frame.assign(cohort=plain.cohort), project.folder / "rows.dta", variable_value_labels=labels)
    last = {"where": {"year": {"max": int(plain.year.max()) - 1}}}
    for timing in ({"treatment": None, "cohort": "cohort"}, {"derive": {"law": "cohort > 0 & year >= cohort"}}):
        expected = project.groups(PANEL | timing | last)
        found = project.groups(PANEL | timing | last | {"file": "rows.dta"})
        assert np.concatenate([each.estimates for each in found]) == pytest.approx(
            np.concatenate([each.estimates for each in expected])
        )
    done = command("init", project.folder / "draft", "--from", project.folder / "rows.dta", "--outcome", "y")
    assert done.exit_code == 0, done.stderr
    [drafted] = yaml.safe_load((project.folder / "draft" / "spec.yaml").read_text())["inputs"].values()
    assert (drafted["time"], drafted["cohort"]) == ("year", "cohort")
