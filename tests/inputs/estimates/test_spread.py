"""Standard errors from intervals and t statistics."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import has

CI = {"se": None, "ci": ["low", "high"]}
T = {"se": None, "t": "t"}


def write(project, decimals=17, **columns):
    frame = pd.DataFrame(columns).round(decimals)
    frame.insert(0, "site", [f"s{row}" for row in range(len(frame))])
    frame.to_csv(project.folder / "sites.csv", index=False)


def studies(seed, count=30):
    rng = np.random.default_rng(seed)
    return rng.normal(0, 0.5, count), rng.uniform(0.1, 0.4, count)


@pytest.mark.parametrize("level", [0.8, 0.9, 0.95, 0.99])
def test_intervals_give_back_the_standard_errors_that_made_them(project, level):
    estimates, errors = studies(0)
    low, high = stats.norm.interval(level, estimates, errors)
    write(project, estimate=estimates, low=low, high=high)
    [groups] = project.groups(CI | {"ci_level": level})
    assert np.sqrt(groups.covariance.variances) == pytest.approx(errors, rel=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_rounding_is_not_taken_for_asymmetry(project, seed):
    estimates, errors = studies(seed)
    estimates += seed  # Positive intervals could be mistaken for ratios.
    write(project, 2, estimate=estimates, low=estimates - 1.96 * errors, high=estimates + 1.96 * errors)
    assert "middle" not in project.notices(CI)


@pytest.mark.parametrize("narrowing", [1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_odds_ratios_are_refused(project, seed, narrowing):
    logs, errors = studies(seed)
    margins = 1.96 * errors / narrowing
    write(project, 2, estimate=np.exp(logs), low=np.exp(logs - margins), high=np.exp(logs + margins))
    assert has(project.refusal(CI), "sites.csv, line", "odds", "logs")


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [
        ([0.41, 0.12], [0.01, -0.54], ["line 2", "wrong way round", "`ci: [high, low]`"]),
        ([0.01, 0.12], [0.41, -0.54], ["line 3", "wrong way round", "Correct the row"]),
        ([0.01, -0.12], [0.41, 0.54], ["line 3", "'s1'", "-0.21", "far from its middle"]),
        ([0.01, -0.21], [0.41, -0.21], ["line 3", "no standard error", "`drop_failed: true`"]),
        ([0.01, -np.inf], [0.41, 0.12], ["line 3", "-inf", "`drop_failed: true`"]),
    ],
)
def test_bad_intervals(project, low, high, words):
    write(project, estimate=[0.21, -0.21], low=low, high=high)
    assert has(project.refusal(CI), *words)


def test_a_slightly_skewed_interval_is_a_note_and_a_coarse_one_stops_the_run(project):
    write(project, estimate=[0.211, -0.21], low=[0.011, -0.51], high=[0.411, 0.15])
    assert has(project.notices(CI), "'s1'", "not quite at its middle")
    write(project, estimate=[0.21, -0.02], low=[0.01, -0.03], high=[0.41, -0.01])
    assert has(project.refusal(CI), "'s1'", "few digits", "standard_error")


def test_t_statistics_signed_or_absolute(project):
    estimates, errors = studies(1)
    write(project, estimate=estimates, t=estimates / errors)
    assert project.groups(T)[0].covariance.variances == pytest.approx(errors**2)
    assert "absolute" not in project.notices(T)
    write(project, estimate=estimates, t=np.abs(estimates) / errors)
    assert project.groups(T)[0].covariance.variances == pytest.approx(errors**2)
    assert has(project.notices(T), "absolute values")


@pytest.mark.parametrize(
    ("estimate", "t", "words"),
    [
        (0.35, -2.1, ["opposite signs"]),
        (0.35, 0, ["is 0", "`drop_failed: true`"]),
        (0, 0, ["no standard error"]),
        (0, 0.02, ["no standard error"]),
        (0.35, np.nan, ["missing"]),
        (0.35, np.inf, ["no standard error"]),
    ],
)
def test_bad_t_statistics(project, estimate, t, words):
    write(project, estimate=[-0.21, estimate, 0.42], t=[-1.51, t, 3.02])
    assert has(project.refusal(T), "line 3", "'s1'", *words)


def test_a_t_statistic_of_an_estimate_rounded_to_one_digit_stops_the_run(project):
    write(project, estimate=[0.21, 0.01], t=[1.51, 0.32])
    assert has(project.refusal(T), "'s1'", "few digits", "standard_error")


@pytest.mark.parametrize(
    ("keys", "sentence"),
    [(CI | {"ci_level": 0.9}, "derived from 90% confidence intervals"), (T, "dividing each estimate by its t")],
)
def test_the_report_says_that_standard_errors_were_derived(project, keys, sentence):
    estimates, errors = studies(2, 4)
    margins = 1.645 * errors
    write(project, estimate=estimates, low=estimates - margins, high=estimates + margins, t=estimates / errors)
    assert project.run(keys).exit_code == 0
    assert has(project.files()["appendix.md"].decode(), sentence)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"t": "x"}, ["'se' and 't' cannot be used together"]),
        ({"se": None, "ci": "x"}, ["two columns"]),
        ({"se": None, "ci": ["estimate", "x"]}, ["same column as 'estimate'"]),
        (CI | {"ci_level": 95}, ["Write 0.95"]),
        (CI | {"ci_level": 0.05}, ["Write 0.95"]),
        ({"ci_level": 0.9}, ["only works with 'ci'"]),
    ],
)
def test_keys_that_do_not_fit(project, keys, words):
    assert has(project.refusal(keys), *words)
