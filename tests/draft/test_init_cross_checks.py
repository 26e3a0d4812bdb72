"""The drafted standard errors against the table's t statistics, p-values and intervals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.draft.drafting import OPEN, studies
from tests.support import has

WITNESSES = [["statistic"], ["p.value"], ["conf.low", "conf.high"], ["statistic", "p.value", "conf.low", "conf.high"]]
CORE = ["term", "estimate", "std.error"]
SPEC = {"group": "term", "se": "std.error"}


def tidy(level=0.95, freedom=np.inf, seed=0, count=12):
    """As broom has it."""
    table = studies(count, seed)
    margins = stats.t.ppf((1 + level) / 2, freedom) * table.se
    t = table.b / table.se
    columns = [table.study, table.b, table.se, t, 2 * stats.t.sf(abs(t), freedom), table.b - margins, table.b + margins]
    return pd.DataFrame(dict(zip(CORE + WITNESSES[-1], columns, strict=True)))


def exponentiated(frame):
    return frame.assign(**{name: np.exp(frame[name]) for name in ("estimate", "conf.low", "conf.high")})


def stop(project, frame, **keys):
    """What stops a run, if anything does."""
    frame.to_csv(project.folder / "sites.csv", index=False)
    return project.refusal(SPEC | keys) if project.stops(SPEC | keys) else ""


def drafted_errors(drafted):
    return np.sqrt(drafted.analyses()[0].groups.covariance.variances)


@pytest.mark.parametrize("decimals", [3, 15])
@pytest.mark.parametrize("columns", WITNESSES)
def test_ratios_with_the_errors_of_their_logs(draft, project, columns, decimals):
    frame = exponentiated(tidy())[CORE + columns].round(decimals)
    drafted = draft(frame)
    assert drafted.open == {"estimate"}
    assert has(drafted.said, "holds ratios", columns[0])
    assert has(draft(frame, "--estimate", "estimate").said, "Caution", "holds ratios")
    assert has(stop(project, frame), "sites.csv", "holds ratios", "logs")


def test_a_matrix_does_not_hide_ratios(draft, project):
    frame = exponentiated(tidy())
    pd.DataFrame(np.diag(frame["std.error"] ** 2), frame.term, frame.term).to_csv(project.folder / "vcov.csv")
    assert draft(frame).holds(estimate=OPEN, covariance="../vcov.csv")


def test_ratios_with_their_own_errors_are_the_users_choice(draft, project):
    frame = exponentiated(tidy())
    frame["std.error"] *= frame.estimate
    assert draft(frame).open == {"estimate"}
    assert not draft(frame, "--scale", "as_is").open
    assert not stop(project, frame, scale="as_is")


@pytest.mark.parametrize("columns", WITNESSES)
@pytest.mark.parametrize(
    ("power", "words"), [(2, "holds variances"), (-1, "1 over the standard"), (-2, "1 over the v")]
)
def test_a_column_that_is_not_what_its_name_says(draft, project, columns, power, words):
    frame = tidy()[CORE + columns]
    frame["std.error"] **= power
    drafted = draft(frame)
    assert drafted.open == {"se"}
    assert has(drafted.said, words)
    assert has(stop(project, frame), words)


def test_a_flag_answers_what_a_column_holds(draft):
    frame = tidy()
    drafted = draft(frame.assign(**{"std.error": frame["std.error"] ** 2}), "--variance", "std.error")
    assert drafted_errors(drafted) == pytest.approx(frame["std.error"])
    drafted = draft(exponentiated(frame), "--derive", "b=log(estimate)", "--estimate", "b", "--scale", "ratio")
    assert drafted.analyses()[0].groups.estimates == pytest.approx(frame.estimate)


def test_standard_errors_called_variances(draft):
    drafted = draft(tidy().rename(columns={"std.error": "var"}).drop(columns="statistic"))
    assert drafted.open == {"variance"}
    assert has(drafted.said, "holds standard errors")


@pytest.mark.parametrize("columns", [WITNESSES[0], WITNESSES[2]])
def test_standard_deviations_called_errors(draft, columns):
    frame = tidy()[CORE + columns]
    frame["std.error"] *= np.sqrt(np.arange(30, 150, 10))
    assert draft(frame).open == {"se"}


@pytest.mark.parametrize("columns", WITNESSES)
@pytest.mark.parametrize(("level", "freedom", "decimals"), [(0.95, np.inf, 2), (0.9, 4, 15), (0.99, 30, 3)])
def test_sound_tables_are_left_alone(draft, project, columns, level, freedom, decimals):
    frame = tidy(level, freedom)[CORE + columns].round(decimals)
    assert "Caution" not in draft(frame).text
    assert not stop(project, frame)


def test_other_sound_columns_contradict_nothing(draft):
    frame = tidy()
    assert not draft(frame.assign(statistic=frame.statistic**2)[[*CORE, "statistic"]]).open
    assert not draft(frame.assign(p=np.minimum(12 * frame["p.value"], 1))[[*CORE, "p"]]).open
    assert not draft(frame[CORE].assign(z=np.linspace(-1, 1, 12), age_low=5.5, age_high=9.5)).open
    assert not draft(exponentiated(frame).assign(estimate=frame.estimate)).open


@pytest.mark.parametrize("name", ["se_sq", "se^2", "SE squared"])
def test_a_squared_error_is_a_variance(draft, name):
    table = studies()
    assert drafted_errors(draft(table[["study", "b"]].assign(**{name: table.se**2}))) == pytest.approx(table.se)


@pytest.mark.parametrize("name", ["inv_se", "1/se", "X1.se", "se.2", "se_inverse", "log_se"])
def test_a_function_of_the_error_is_not_the_error(draft, name):
    table = studies().assign(**{name: lambda rows: 1 / rows.se})
    assert draft(table.drop(columns="se")).open == {"se"}
    assert draft(table).holds(se="se")


def test_an_outcome_may_be_called_inv(draft):
    assert draft(studies().rename(columns={"b": "b_inv", "se": "se_inv"})).holds(se="se_inv")


@pytest.mark.parametrize(
    ("low", "high", "level"),
    [
        ("X5..", "X95..", 0.9),
        ("q5", "q95", 0.9),
        ("q005", "q995", 0.99),
        ("X2.5..", "X97.5..", 0.95),
        ("[0.05", "0.95]", 0.9),
        ("p10", "p90", 0.8),
        ("l-89% CI", "u-89% CI", 0.89),
    ],
)
def test_the_level_in_the_names(draft, low, high, level):
    frame = tidy(level)[["term", "estimate", "conf.low", "conf.high"]].set_axis(["term", "b", low, high], axis=1)
    assert drafted_errors(draft(frame)) == pytest.approx(studies().se)
    assert drafted_errors(draft(frame, "--ci", f"{low},{high}")) == pytest.approx(studies().se)


@pytest.mark.parametrize("level", [0.8, 0.9, 0.95, 0.99])
@pytest.mark.parametrize("column", ["statistic", "p.value", "CI"])
def test_the_level_in_another_column(draft, project, column, level):
    frame = tidy(level).assign(CI=level)[["term", "estimate", "conf.low", "conf.high", column]].round(4)
    assert draft(frame).holds(ci_level=str(level))
    said = stop(project, frame, se=None, ci=["conf.low", "conf.high"])
    assert (f"Write `ci_level: {level}`" in said) == (level != 0.95)


def test_a_level_in_doubt_is_left_open(draft):
    frame = tidy(0.9).drop(columns="std.error")
    assert draft(frame.rename(columns={"conf.low": "lo95", "conf.high": "hi95"})).open == {"ci_level"}
    assert draft(tidy(0.7).drop(columns="std.error")).open == {"ci_level"}


def test_tiny_p_values_from_a_t_distribution_show_no_level(draft):
    estimates = np.array([0.70, 0.71, 0.72])
    p_values = 2 * stats.t.sf(estimates / 0.1, 60)
    frame = pd.DataFrame({"b": estimates, "low": estimates - 0.2001, "high": estimates + 0.2001, "p": p_values})
    assert draft(frame).holds(ci_level="0.95")
