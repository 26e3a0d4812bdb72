import json
import re
from decimal import Decimal

import numpy as np
import pytest
from scipy import stats

from tests.support import command, has


def save(project, report):
    return project.write("results.json", report.results.to_json())


def ask(path, name, *options):
    done = command("reader", path, "--class", name, *options, "--json")
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def flat(row):
    numbers = {
        key: value for key, value in row.items() if key not in ("ci", "status", "verdicts") and value is not None
    }
    return numbers | {side: end for side, end in enumerate(row["ci"] or []) if end is not None}


@pytest.mark.parametrize("inference", [{}, {"side": "lower", "enlarge": 0.01}, {"center": "baseline", "side": "upper"}])
@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        ("bounded_variance", "r", 1.37),
        ("bounded_variance", "r", 0.2),
        ("truncated_simplex", "epsilon", 0.83),
        ("truncated_simplex", "leave_out", 2),
        ("relative_change", "change", 0.37),
        ("relative_change", "change", 0.995),
        ("bounded_variance_simplex", "r", 1),
    ],
)
def test_reader_equals_a_direct_run(project, inference, kind, key, value):
    source, levels = project.event_study(times=2, cohorts=5), {"alpha": 0.01, "beta": 0.1}
    if key == "leave_out":
        source["baseline"] = "equal"
    published = save(project, project.report(source, classes={"c": {"kind": kind, key: 1}}, inference=inference))
    direct = project.report(source, classes={"c": {"kind": kind, key: value}}, inference=inference | levels)
    rows, _ = ask(published, "c", f"--{key.replace('_', '-')}", value, "--alpha", 0.01, "--beta", 0.1)
    for row, analysis in zip(rows, direct.results.analyses, strict=True):
        assert flat(row) == pytest.approx(flat(analysis.classes["c"].rows[0].model_dump()), rel=1e-9)
        assert row["status"] == analysis.classes["c"].rows[0].status
        assert row["verdicts"] == analysis.classes["c"].rows[0].verdicts


def test_other_classes_use_the_next_larger_value_and_say_so(project, star):
    rows = star.results.analyses[0].classes["balanced"].rows
    [row], said = ask(save(project, star), "balanced", "--gap", 1.1)
    assert (row["value"], row["ci"]) == (rows[2].value, pytest.approx(rows[2].ci))
    assert "next larger" in said


def test_a_target_population(project, star):
    [analysis] = star.results.analyses
    lunch, female = analysis.covariates["free_lunch"], analysis.covariates["female"]
    mean = lunch.mean - 1.5 * lunch.sd * analysis.classes["balanced"].definition.epsilon
    [row], said = ask(save(project, star), "balanced", "--target", f"female={female.mean}", f"free_lunch={mean}")
    assert row["value"] == analysis.gap_deciles[4]
    assert has(said, "gap of 1.5", "'school_size'")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["balanced", "--gap", 3], "beyond the last"),
        (["balanced", "--target", "femal=0.5"], "Did you mean 'female'?"),
        (["balanced", "--target", "female"], "like female=0.5"),
        (["modest", "--change", 25], "For 25%, write 0.25"),
        (["modest", "--epsilon", 0.1], "--change"),
        (["near", "--r", 1], "--epsilon or --leave-out"),
        (["near"], "--epsilon or --leave-out"),
        (["near", "--epsilon", "nan"], "between 0 and 1"),
        (["near", "--leave-out", 78], "at most 77"),
        (["near", "--epsilon", 0.1, "--alpha", 0.95], "below 0.5"),
        (["naer", "--epsilon", 0.1], "Did you mean 'near'?"),
    ],
)
def test_refusals(project, star, options, words):
    done = command("reader", save(project, star), "--class", *options)
    assert done.exit_code == 2
    assert has(done.stderr, words)


@pytest.mark.parametrize("unit", [1, 1e-4, 1e4])
def test_working_by_hand_from_the_printed_table_gives_the_printed_interval(project, unit):
    rng = np.random.default_rng(3)
    rows = "".join(f"g{k},{unit * rng.normal(1, 0.6)},{unit * rng.uniform(0.05, 0.3)}\n" for k in range(12))
    project.write("sites.csv", "site,estimate,se\n" + rows)
    tables = project.report(
        classes={"a": {"kind": "bounded_variance", "r": 1.2}, "b": {"kind": "truncated_simplex", "epsilon": 0.3}}
    ).tables()

    def exact(text):
        return Decimal(text.replace("×10", "e").translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")))

    plain = re.sub(r"\\mathrm|[${}]", "", tables["supplementary"]).replace("\\tau", "τ")
    s = {name: float(exact(cell)) for name, cell in re.findall(r" ([τVDCηd]\w*) \| (\S+) \|", plain)}
    by_hand = {
        "r = 1.2": (s["τ_GLS"], s["V_GLS"], np.sqrt(0.44 * s["V_w"] + s["d"] ** 2)),
        "ε = 0.3": (0.7 * s["τ_w"] + 0.3 * s["τ_S"], 0.49 * s["V_w"] + 0.42 * s["C"] + 0.09 * s["V_S"], 0.3 * s["D_S"]),
    }
    for stub, (estimate, variance, distance) in by_hand.items():
        margin = np.sqrt(variance * stats.ncx2.ppf(0.95, 1, (s["η"] * distance) ** 2 / variance))
        ends = re.search(rf"\| {stub} \|.*\[(\S+), (\S+)\]", tables["estimates"]).groups()
        for printed, worked in zip(ends, (estimate - margin, estimate + margin), strict=True):
            assert Decimal(worked).quantize(exact(printed)) == exact(printed)


def test_the_variance_class_is_open_to_readers_of_any_report(project):
    [row], _ = ask(save(project, project.report()), "bounded_variance", "--r", 1.2)
    direct = project.report(classes={"c": {"kind": "bounded_variance", "r": 1.2}})
    assert row["ci"] == pytest.approx(direct.results.analyses[0].classes["c"].rows[0].ci)


@pytest.mark.parametrize(("baseline", "is_refused"), [("equal", False), ("gls", True)])
def test_leaving_out_is_not_taken_for_dropping_groups_under_unequal_weights(project, baseline, is_refused):
    path = save(project, project.report(baseline=baseline))
    done = command("reader", path, "--class", "near", "--leave-out", 1)
    assert (done.exit_code, "only under equal weights" in done.stderr) == (2 * is_refused, is_refused)
    assert "equal weights" not in ask(path, "near", "--epsilon", 0.2)[1]


EMPTY_AT_FIRST = [
    ({"kind": "bounded_variance_simplex"}, "r", 1.5),
    ({"kind": "custom", "means": {"x": [3, None]}}, "r", 2.5),
    ({"kind": "custom", "means": {"x": [3, None]}}, "epsilon", 0.9),
    ({"kind": "custom", "means": {"x": [3, None]}}, "gap", 2),
]


@pytest.mark.parametrize("enlarge", [0, 0.05])
@pytest.mark.parametrize(("keys", "parameter", "reported"), EMPTY_AT_FIRST)
def test_a_class_is_empty_just_where_a_run_finds_it_so(project, keys, parameter, reported, enlarge):
    def report(values):
        classes = {"c": keys | {parameter: values}}
        return project.report({"covariates": ["x"]}, classes=classes, inference={"enlarge": enlarge})

    published = report([reported])
    path = save(project, published)
    smallest = published.results.analyses[0].classes["c"].smallest_feasible
    values = [smallest / 2, smallest - 1e-6, smallest, smallest + 1e-6]
    direct = report(values).results.analyses[0].classes["c"].rows
    assert [row.status == "empty" for row in direct] == [True, True, False, False]
    for value, expected in zip(values, direct, strict=True):
        [row], _ = ask(path, "c", f"--{parameter}", value)
        assert (row["status"] == "empty") == (row["verdicts"] is None) == (expected.status == "empty")
    done = command("reader", path, "--class", "c", f"--{parameter}", values[0])
    assert has(done.stdout, f"{values[0]:.4g}: the class is empty; the smallest feasible value is {smallest:.6g}")
    assert done.stderr == ""


def test_a_class_that_is_always_empty_is_so_beyond_its_last_value(project):
    report = project.report(classes={"c": {"kind": "custom", "r": [1], "means": {"x": [5, None]}}})
    [row], _ = ask(save(project, report), "c", "--r", 7)
    assert (row["value"], row["status"]) == (7, "empty")


@pytest.mark.parametrize(
    ("keys", "value", "words"),
    [
        ({"r": [2.5], "means": {"x": [3, None]}}, 1, "no verdict"),
        ({"r": [0.5, 2.5], "means": {"x": [3, None]}}, 1, "the class is empty"),
        ({"r": [2, 2.5], "means": {"x": [3, None]}}, 2.2, "against 0: holds"),
        ({"r": [2.5], "max_weight": 0.5, "thresholds": []}, 0.5, "no verdict"),
        ({"r": [2.5], "max_weight": 0.5}, 1, "against 0: holds"),
        ({"epsilon": [0.5], "max_weight": 0.5}, 0.01, "against 0: holds"),
    ],
)
def test_older_results_give_a_verdict_only_where_they_show_weights(project, keys, value, words):
    stored = json.loads(project.report(classes={"c": {"kind": "custom"} | keys}).results.to_json())
    del stored["analyses"][0]["classes"]["c"]["smallest_feasible"]
    path = project.write("results.json", json.dumps(stored))
    said = command("reader", path, "--class", "c", f"--{next(iter(keys))}", value).stdout
    assert has(said, words)
    assert ("against" in said) == ("against" in words)
