"""`inference.center: twfe`, against dense regressions, listed vertices and pyfixest."""

import json
import re
from itertools import product

import numpy as np
import pandas as pd
import pyfixest
import pytest
from scipy import stats

from reportgen.analysis.coverage import study_coverage
from reportgen.inference.simulation import guarantees
from tests import reference
from tests.inputs.panel.helpers import KEEP, saved, staggered_panel
from tests.report.reading import finding, notes, table
from tests.support import command, dense, faults_in, has, needs, pdflatex

TWFE = {"center": "twfe"}
EVERY_CLASS = {
    "near": {"kind": "truncated_simplex", "epsilon": [0.1, 0.6]},
    "modest": {"kind": "relative_change", "change": [0.25, 0.8]},
    "ball": {"kind": "bounded_variance", "r": [1.0, 1.4]},
    "precise": {"kind": "bounded_variance_simplex", "r": [1.1]},
    "balanced": {"kind": "covariate_balance", "gap": [0.3]},
    "both": {"kind": "truncated_covariate_balance", "gap": [0.3], "epsilon": 0.5},
    "hull": {"kind": "convex_hull", "columns": ["z"], "aggregate": "mean"},
    "capped": {"kind": "custom", "max_weight": 0.45},
}
CLOSED_FORMS = {name: EVERY_CLASS[name] for name in ("near", "modest", "ball")}


def with_terms(frame, window=(-99, 99)):
    return frame.assign(term=np.where(frame.g > 0, (frame.t - frame.g).clip(*window), -1))


def printed(frame, keys):
    """pyfixest's coefficients and standard errors: by event time, and under None the static one."""
    rest = f"{'+ x' * ('controls' in keys)} | id + t {'+ half^t' * ('fixed_effects' in keys)}"
    options = {"weights": keys.get("weights"), "vcov": {"CRV1": keys.get("cluster", "id")}}
    frame = with_terms(frame, keys.get("window", (-99, 99)))
    study = pyfixest.feols(f"y ~ i(term, ref=-1) {rest}", frame, **options).tidy()
    static = pyfixest.feols(f"y ~ d {rest}", frame, **options).tidy()
    found = {int(name[6:]): tuple(row.iloc[:2]) for name, row in study.iterrows() if name != "x"}
    return found | {None: tuple(static.loc["d"].iloc[:2])}


def joint_problem(frame, keys, time):
    """The cohorts' effects and then TWFE, their covariance, and the baseline, all from dense least squares."""
    frame = with_terms(frame, keys.get("window", (-99, 99)))
    root = np.sqrt(frame.w.to_numpy()) if "weights" in keys else np.ones(len(frame))
    periods = frame.t + 100 * frame.half * ("fixed_effects" in keys)
    others = [pd.get_dummies(frame.id), pd.get_dummies(periods), frame[["x"] * ("controls" in keys)]]
    others = np.column_stack(others).astype(float) * root[:, None]

    def solver(indicators):
        columns = np.column_stack(indicators) * root[:, None]
        return np.linalg.pinv(np.column_stack([columns, others]), rcond=1e-10), columns

    last = frame[frame.t < frame.g].groupby("g").t.max()
    cells = sorted({(g, t) for g, t in zip(frame.g, frame.t, strict=True) if g > 0 and t != last[g]})
    inverse, columns = solver([(frame.g == g) & (frame.t == t) for g, t in cells])
    terms = sorted(set(frame.term) - {-1})
    if time is None:
        pooled = solver([frame.d])[0][0]
    else:
        pooled = solver([frame.term == term for term in terms])[0][terms.index(time)]
    is_used = np.array([t >= g if time is None else t - g == time for g, t in cells])
    cohorts = np.array([g for g, _ in cells])
    sizes = np.array([(cohorts == g) * is_used * (root @ columns) for g in np.unique(cohorts[is_used])])
    maps = np.vstack([sizes / sizes.sum(axis=1, keepdims=True) @ inverse[: len(cells)], pooled])

    outcome = frame.y.to_numpy() * root
    residuals = outcome - np.column_stack([columns, others]) @ (inverse @ outcome)
    scores = pd.DataFrame((maps * residuals).T).groupby(frame[keys.get("cluster", "id")]).sum().to_numpy()
    return maps @ outcome, scores.T @ scores, sizes.sum(axis=1) / sizes.sum()


def farthest(sigma, members):
    """From all weight on the last estimate."""
    return reference.standard_errors(sigma, np.column_stack([members, -np.ones(len(members))])).max()


def corners(kind, value, baseline):
    size = len(baseline)
    if kind == "near":
        return (1 - value) * baseline + value * np.eye(size)
    limits = np.concatenate([(1 + value) * baseline, -(1 - value) * baseline])
    return reference.vertices(np.vstack([np.eye(size), -np.eye(size)]), limits)


def interval(theta, sigma, distance):
    se = np.sqrt(sigma[-1, -1])
    ratio = reference.heterogeneity_ucb(theta, sigma) * distance / se
    margin = se * np.sqrt(stats.ncx2.ppf(0.95, 1, ratio**2))
    return theta[-1] - margin, theta[-1] + margin


def solved(project, frame, keys, time, classes, **inference):
    """The report and its analysis, with the same problem made independently, up to the small-sample factor."""
    asked = {"overall": True, "by_event_time": False} if time is None else {"event_times": [time]}
    source = saved(project, frame, covariates="z", **keys, **asked)
    report = project.report(source, classes=classes, inference=TWFE | inference)
    [analysis] = report.results.analyses
    theta, sigma, baseline = joint_problem(frame, keys, time)
    [plain] = project.groups(source)
    sigma *= (factor := dense(plain.covariance)[0, 0] / sigma[0, 0])
    assert 1 < factor < 1.1
    sigma += max(printed(frame, keys)[time][1] ** 2 - sigma[-1, -1], 0)
    return report, analysis, theta, sigma, baseline


DESIGNS = [
    {},
    {"weights": "w", "controls": "x", "window": [-3, 3]},
    {"cluster": "state", "fixed_effects": "half^t", "window": [-1, 2]},
    {"cluster": "state", "weights": "w", "controls": "x", "window": [-2, 40]},
]


@pytest.mark.parametrize(("seed", "time"), [(0, None), (0, -2), (1, 1), (2, 0), (3, 2)])
def test_every_class_against_its_members(project, seed, time):
    frame = staggered_panel(seed)
    _, analysis, theta, sigma, baseline = solved(project, frame, DESIGNS[seed], time, EVERY_CLASS)
    assert analysis.heterogeneity.ucb == pytest.approx(reference.heterogeneity_ucb(theta, sigma), abs=1e-6)
    size, inner = len(baseline), sigma[:-1, :-1]
    z = frame[frame.g > 0].groupby("g").z.mean().to_numpy()[-size:]
    balanced = reference.vertices(*reference.balance_constraints(((z - baseline @ z) / z.std())[None], 0.3))
    caps = np.concatenate([np.full(size, 0.45), np.zeros(size)])
    by_unit = frame[frame.g > 0].drop_duplicates("id").groupby("g").z.mean().to_numpy()[-size:]
    members = {
        "balanced": [balanced],
        "both": [(baseline + balanced) / 2],
        "hull": [np.array([baseline, by_unit / by_unit.sum()])],
        "capped": [reference.vertices(np.vstack([np.eye(size), -np.eye(size)]), caps)],
        "near": [corners("near", value, baseline) for value in (0.1, 0.6)],
        "modest": [corners("modest", value, baseline) for value in (0.25, 0.8)],
    }
    for name, each in members.items():
        for row, points in zip(analysis.classes[name].rows, each, strict=True):
            assert (row.status, row.max_distance) == ("ok", pytest.approx(farthest(sigma, points), rel=1e-6))
            assert row.ci == pytest.approx(interval(theta, sigma, row.max_distance), rel=1e-6)

    # The two curved classes, against points on the sphere in every direction.
    gls = np.linalg.solve(inner, np.ones(size))
    gls /= gls.sum()
    directions = np.random.default_rng(0).normal(size=(100_000, size))
    directions -= directions.mean(axis=1, keepdims=True)
    directions /= reference.standard_errors(inner, directions)[:, None]
    for name in ("ball", "precise"):
        for row in analysis.classes[name].rows:
            points = gls + directions * np.sqrt((row.value * analysis.baseline.se) ** 2 - gls @ inner @ gls)
            if name == "precise":
                points = points[points.min(axis=1) >= 0]
            assert farthest(sigma, points) * (1 - 1e-7) <= row.max_distance <= farthest(sigma, points) * 1.005


@pytest.mark.parametrize(("name", "time"), list(product(["near", "modest"], [None, 1])))
def test_breakdown_values_curves_and_envelopes(project, name, time):
    frame = staggered_panel(4)
    _, analysis, theta, sigma, baseline = solved(project, frame, {}, time, {})

    def ends(value):
        return interval(theta, sigma, farthest(sigma, corners(name, value, baseline)))

    thresholds = [float(ends(0.4)[0]), float(theta[-1]), -50]
    classes = {name: EVERY_CLASS[name] | {"thresholds": thresholds}}
    result = solved(project, frame, {}, time, classes, envelope=True)[1].classes[name]
    assert [found.status for found in result.breakdown] == ["found", "at_minimum", "never"]
    assert result.breakdown[0].value == pytest.approx(0.4, rel=1e-5)
    assert [row.verdicts for row in result.rows] == [
        [verdict, "nothing_to_defend", "holds"] for verdict in ("holds", "inconclusive")
    ]
    assert result.curve
    for point in result.curve:
        assert point.ci == pytest.approx(ends(point.value), rel=1e-6)
    for row in result.rows:
        points = corners(name, row.value, baseline)
        lows = points @ theta[:-1] - stats.norm.ppf(0.975) * reference.standard_errors(sigma[:-1, :-1], points)
        assert row.envelope[0] == pytest.approx(lows.min(), rel=1e-6)
    assert analysis.estimates_compared == analysis.groups + 1


def test_twfe_that_is_an_average_of_the_groups_adds_no_estimate(project):
    frame = staggered_panel(5, cohorts=(0, 2), gaps=0).query("t <= 5")
    frame = frame[(frame.t < 4) | (frame.id % 3 > 0)]
    source = saved(project, frame, overall={"across": "cells"}, by_event_time=False)
    report = project.report(source, inference=TWFE, output={"groups": True})
    [analysis] = report.results.analyses
    [plain] = project.report(source).results.analyses
    assert (analysis.twfe.least_distance, analysis.heterogeneity) == (0, plain.heterogeneity)
    row = analysis.classes["near"].rows[0]
    assert row.estimate == pytest.approx(printed(frame, {})[None][0])
    assert np.dot(row.weights.center, analysis.group_detail.estimates) == pytest.approx(row.estimate)


def test_any_other_singular_case_is_refused(project):
    source = saved(
        project, staggered_panel(0).assign(few=lambda frame: frame.id % 5), cluster="few", event_times=[0], **KEEP
    )
    assert project.groups(source)[0].covariance.size == 4
    assert has(project.refusal(source, inference=TWFE), "event time 0", "singular", "center: baseline")


@pytest.mark.parametrize("keys", [{"cohort": None, "treatment": "d"}, {}])
def test_where_units_were_dropped_both_coefficients_are_given(project, keys):
    frame = staggered_panel(1, cohorts=(0, 1, 3, 5), gaps=0)
    frame["y"] += 0.4 * frame.t * (frame.g == 1)
    source = saved(project, frame, overall=True, event_times=[0, 1], **keys)
    done = project.run(source, inference=TWFE, output={"formats": ["markdown"]})
    analyses = json.loads(project.files()["results.json"])["analyses"]
    used, whole = printed(frame[frame.g != 1], {})[None][0], printed(frame, {})[None][0]
    assert (analyses[-1]["twfe"]["estimate"], analyses[-1]["twfe"]["on_all_rows"]) == pytest.approx((used, whole))
    undated = frame.assign(g=frame.g.replace({1: 0})) if keys else frame
    assert analyses[1]["twfe"]["on_all_rows"] == pytest.approx(printed(undated, {})[1][0])
    assert has(done.stderr, f"{used:.3g} on the rows used", f"{whole:.3g} on all rows")
    for name in ("appendix.md", "tables/summary.md"):
        assert has(project.files()[name].decode(), f"{used:.3f} in the sample used here, but {whole:.3f} in the data")


def test_both_coefficients_are_given_only_if_they_differ_in_print(project):
    frame = staggered_panel(1, cohorts=(0, 1, 3, 5), gaps=0)
    frame["y"] = 800 * (frame.y + 0.4 * frame.t * (frame.g == 1))

    def told(weight_of_the_dropped):
        weighted = frame.assign(w=np.where(frame.g == 1, weight_of_the_dropped, 1))
        source = saved(project, weighted, weights="w", overall=True, by_event_time=False)
        report = project.report(source, inference=TWFE, output={"digits": 0})
        return report.results.analyses[0].twfe, " ".join(report.notices), report.tables()["summary"]

    twfe, notices, summary = told(1)
    assert has(notices, f"{twfe.estimate:.0f} on the rows used", f"{twfe.on_all_rows:.0f} on all rows")
    assert "as given" in summary
    twfe, notices, summary = told(5e-5)
    assert 0 < abs(twfe.estimate - twfe.on_all_rows) < 0.1
    assert "on all rows" not in notices
    assert "as given" not in summary


def test_without_never_treated_units_the_whole_event_study_needs_a_window(project):
    frame = staggered_panel(2, cohorts=(3, 4, 6, 8), gaps=0)
    assert has(project.refusal(saved(project, frame), inference=TWFE), "not identified", "`window`")
    report = project.report(saved(project, frame, window=[-3, 3]), inference=TWFE)
    assert report.results.analyses[1].twfe.on_all_rows == pytest.approx(printed(frame, {"window": [-3, 3]})[1][0])


def test_a_window_bins_the_comparison_under_any_centre(project):
    frame = staggered_panel(3)
    expected = printed(frame, {"window": [-3, 2]})
    for control in ("never_treated", "not_yet_treated"):
        source = saved(project, frame, window=[-3, 2], event_times=[1, 2, 3], control=control)
        assert [groups.comparison for groups in project.groups(source)] == [pytest.approx(expected[1]), None, None]
    assert has(project.notices(source), "'2' and '3'", "TWFE is not shown")


def test_event_times_in_a_bin_are_left_out_with_a_word(project):
    source = saved(project, staggered_panel(3), window=[-3, 2], event_times=[-3, -2, 1, 2, 3])
    report = project.report(source, inference=TWFE)
    assert [each.by["event_time"] for each in report.results.analyses] == [-2, 1]
    assert has(" ".join(report.notices), "'-3', '2' and '3'", "left out")
    assert has(" ".join(report.results.inputs["main"].notes), "in a bin")
    assert has(project.refusal(source | {"event_times": [2]}, inference=TWFE), "window", "inside the window")
    assert has(project.refusal(source | {"by_event_time": False, "overall": True}), "window", "by_event_time")


@pytest.mark.parametrize(
    "keys", [{"control": "not_yet_treated"}, {"estimator": "imputation"}, {"estimator": "callaway_santanna"}]
)
def test_other_cells_are_refused_with_the_fix(project, keys):
    [(key, value)] = keys.items()
    refusal = project.refusal(saved(project, staggered_panel(0), **keys), inference=TWFE)
    assert has(refusal, "inference.center", f"Remove `{key}: {value}`")


def test_other_kinds_of_input_are_refused_with_the_fix(project):
    for source in (None, project.event_study()):
        assert has(project.refusal(source, inference=TWFE), "inference.center", "'main'", "kind: panel")


@pytest.mark.parametrize("enlarge", [0, 0.05])
def test_a_reader_gets_a_valid_interval_at_any_value(project, enlarge):
    report, analysis, theta, sigma, baseline = solved(project, staggered_panel(1), {}, 1, CLOSED_FORMS, enlarge=enlarge)
    stored = project.write("results.json", report.results.to_json())

    def read(*options):
        return json.loads(command("reader", stored, "--class", *options, "--json").stdout)[0]

    for name, option in {"near": "--epsilon", "modest": "--change", "ball": "--r"}.items():
        for row in analysis.classes[name].rows:
            found = read(name, option, row.value)
            assert (found["status"], found["ci"], found["verdicts"]) == ("ok", pytest.approx(row.ci), row.verdicts)
        for value in (0, 0.03, 0.37, 0.99, 1) if name != "ball" else ():
            found = read(name, option, value)
            exact = farthest(sigma, corners(name, min(value + enlarge, 1), baseline))
            assert found["max_distance_lower"] <= exact * (1 + 1e-9)
            assert exact * (1 - 1e-9) <= found["max_distance"] <= exact * 1.15
            assert found["ci"] == pytest.approx(interval(theta, sigma, found["max_distance"]))
    bias = read("ball", "--r", 1.4, "--beta", 0.2)["bias_ucb"]
    distance = analysis.classes["ball"].rows[1].max_distance
    assert bias == pytest.approx(reference.heterogeneity_ucb(theta, sigma, 0.2) * distance)


def test_the_printed_arithmetic_gives_the_interval_or_a_wider_one(project):
    report, analysis, _, sigma, baseline = solved(project, staggered_panel(1), {}, None, CLOSED_FORMS)
    cells = re.findall(r"\| (\d\.\d+) (?=\|)", report.tables()["readers"])
    estimate, se, ucb, variance, gls_variance, to_baseline, to_gls, *distances = map(float, cells)
    for name, distance in zip(CLOSED_FORMS, distances, strict=True):
        margin = se * np.sqrt(stats.ncx2.ppf(0.95, 1, (ucb * distance / se) ** 2))
        assert analysis.classes[name].rows[-1].ci == pytest.approx((estimate - margin, estimate + margin), abs=1e-4)
    assert (to_baseline + distances[0]) / 2 >= farthest(sigma, corners("near", 0.3, baseline))
    assert to_gls + np.sqrt(1.4**2 * variance - gls_variance) >= distances[2]


def test_simulation_is_of_all_the_estimates(project):
    source = saved(project, staggered_panel(0), overall=True, by_event_time=False)
    plan = project.plan(source, classes=CLOSED_FORMS, inference=TWFE)
    for study in study_coverage(plan, [0, 3, 200], 20_000, 0, None):
        _, pointwise, simultaneous = guarantees(study.options)
        for coverage in study.coverage:
            assert pointwise <= coverage.pointwise <= coverage.upper_bound + 0.005
            assert simultaneous <= coverage.simultaneous
        # Against the farthest member, and with the bias far above the noise, nothing is to spare.
        assert study.coverage[-1].heterogeneity_ucb == pytest.approx(0.95, abs=0.006)
        assert study.coverage[-1].pointwise < 0.995


def test_verdicts_and_words_are_about_twfe(project):
    """A trend before treatment misleads TWFE, and not the cells, which compare with the last period before it."""
    frame = staggered_panel(0, cohorts=(0, 6, 7, 8), effect=-0.1)
    frame["y"] += np.where(frame.g > 0, np.minimum(frame.t - frame.g + 1, 0), 0)
    source = saved(project, frame, overall=True, by_event_time=False, controls="x")
    report = project.report(source, inference=TWFE, output={"appendix": "brief", "formats": ["markdown", "latex"]})
    [analysis] = report.results.analyses
    assert analysis.baseline.ci[0] < 0 < analysis.twfe.ci[0]
    tidy = report.tidy().set_index("class")
    assert tidy.verdict["near"].tolist() == ["inconclusive"] * 2
    assert tidy.estimate["twfe"] == analysis.twfe.estimate
    assert report.weights().center.isna().all()
    report.write(project.out)
    estimate = f"{analysis.twfe.estimate:.3f}"
    assert has(
        project.files()["appendix.md"].decode(),
        "significantly positive under TWFE, but the evidence is inconclusive",
        f"(TWFE) coefficient is {estimate}",
        f"| {estimate} ({analysis.twfe.se:.3f}) |",
        "even in the smallest class",
        "extends Vilfort (2026)",
    )
    assert "contradict" not in project.files()["appendix.md"].decode()
    assert re.search(f"main/overall/comparison/estimate.*{estimate}", project.files()["numbers.tex"].decode())


@pytest.mark.parametrize("overall", [True, False])
def test_twfe_of_the_wrong_sign_is_not_left_as_inconclusive(project, overall):
    """The first cohort's effect grows so fast that TWFE, which uses it as a control, turns negative."""
    frame = staggered_panel(0, cohorts=(0, 2, 2, 2, 2, 5, 5, 5, 8, 8, 8), gaps=0)
    frame["y"] += frame.d * (frame.g == 2) * (frame.t - 2) * 4
    source = saved(project, frame, overall=overall, controls="x", event_times=[0, 1], window=[-2, 2])
    thresholds = [0]
    if not overall:
        last = project.report(source, inference=TWFE).results.analyses[-1]
        thresholds = [round((last.twfe.estimate + last.baseline.estimate) / 2, 1)]
    report = project.report(source, inference=TWFE, thresholds=thresholds, output={"formats": ["markdown"]})
    analysis = report.results.analyses[-1]
    assert (analysis.twfe.estimate - thresholds[0]) * (analysis.baseline.estimate - thresholds[0]) < 0
    assert analysis.classes["near"].rows[0].verdicts == ["inconclusive"]
    report.write(project.out)
    where = "TWFE:" if overall else "TWFE at event time 1"
    for name in ("appendix.md", "tables/summary.md"):
        assert has(project.files()[name].decode(), f"contradict {where}", f"{analysis.baseline.estimate:.3f}, is sig")


@needs("pdflatex")
def test_the_full_appendix_compiles(project):
    source = saved(project, staggered_panel(0), overall=True, event_times=[2, 6])
    output = {"groups": True, "formats": ["latex"]}
    assert project.run(source, inference=TWFE, output=output).exit_code == 0
    assert not faults_in(pdflatex(project.out))
    assert has(project.files()["appendix.tex"].decode(), "a weighted average across cohorts at event times 2 and 6")
    assert has(project.files()["appendix.tex"].decode(), "Static regression", "Distance to GLS", "farthest from TWFE")


def test_an_event_time_that_the_sample_changes_is_told_though_the_static_coefficient_is_the_same(project):
    frame = staggered_panel(1, cohorts=(0, 3, 5, 11), gaps=0)
    frame["y"] += 0.3 * frame.t * (frame.g == 11)
    source = saved(project, frame, overall=True, window=[-4, 2])
    results = project.report(source, inference=TWFE, output={"appendix": "brief", "digits": 3}).results
    *by_time, overall = (each.twfe for each in results.analyses)
    assert overall.on_all_rows is None
    worst = max(by_time, key=lambda twfe: abs(twfe.on_all_rows - twfe.estimate))
    for told in (finding(results), notes(table(results, "summary"))):
        assert has(
            told, "TWFE at event time", f"{worst.estimate:.3f} in the sample", f"{worst.on_all_rows:.3f} in the data"
        )


def test_both_coefficients_are_given_for_each_of_many_outcomes(project):
    frame = staggered_panel(1, cohorts=(0, 1, 3, 5), gaps=0)
    outcomes = {f"y{number}": frame.y + 0.4 * number * frame.t * (frame.g == 1) for number in range(1, 6)}
    source = saved(project, frame.assign(**outcomes), outcome=list(outcomes), overall=True, by_event_time=False)
    told = finding(project.report(source, inference=TWFE).results).replace("−", "-")
    for values in outcomes.values():
        assert f"but {printed(frame.assign(y=values), {})[None][0]:.3f} in the data" in told
