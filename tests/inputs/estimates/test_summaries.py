"""A meta-analysis's summary rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from reportgen.inputs.estimates.summaries import pooled_rows
from tests.draft.drafting import Drafted, studies
from tests.support import has

SPEC = {"group": "study", "estimate": "b"}
STUDIES = studies()


def pooled(name, tau_squared=0.0):
    weights = 1 / (STUDIES.se**2 + tau_squared)
    return pd.DataFrame({"study": [name], "b": np.average(STUDIES.b, weights=weights), "se": weights.sum() ** -0.5})


def reml():
    def deviance(tau_squared):
        variances = STUDIES.se**2 + tau_squared
        row = pooled("", tau_squared).iloc[0]
        return (np.log(variances) + (STUDIES.b - row.b) ** 2 / variances).sum() - 2 * np.log(row.se)

    return optimize.minimize_scalar(deviance, bounds=(0, 2), options={"xatol": 1e-9}).x


def written(project, *parts):
    return project.write("sites.csv", pd.concat(parts).to_csv(index=False))


@pytest.mark.parametrize(
    "name",
    [
        "Fixed effect",
        "Random effects",
        "RE Model",
        "Common-effect model",
        "random_effects",
        "Subtotal (I2 = 0%)",
        "D+L",
        "Overall",
        "Overall (I-squared = 31%)",
        "Combined OR",
        "All studies combined",
    ],
)
def test_by_name_anywhere_in_the_table(project, name):
    file = written(project, STUDIES[:5], pd.DataFrame({"study": [name], "b": 0.9, "se": 0.2}), STUDIES[5:])
    assert has(project.refusal(SPEC), "summary_row", "line 7", name)
    assert Drafted(project.folder / "draft", file, []).open == {"where"}


@pytest.mark.parametrize("decimals", [2, 15])
@pytest.mark.parametrize("position", [0, 12])
def test_by_their_numbers(project, decimals, position):
    summaries = pd.concat([pooled("FE"), pooled("RE", reml())]).round(decimals)
    file = written(project, STUDIES[:position], summaries, STUDIES[position:])
    said = project.refusal(SPEC)
    assert has(said, "'FE'", "'RE'", "the others pooled")
    drafted = Drafted(project.folder / "draft", file, [])
    example = "{'study': {not: ['FE', 'RE']}}"
    assert example in said
    assert example in drafted.text
    drafted.spec.write_text(drafted.text.replace("FILL-IN", example))
    assert drafted.baseline() == pytest.approx(STUDIES.b.mean())


def test_a_fixed_effect_among_sorted_rows(project):
    written(project, pd.concat([STUDIES, pooled("X")]).sort_values("b"))
    assert has(project.refusal(SPEC), "'X'", "the others pooled")


def test_groups_with_similar_names_are_groups(project):
    names = ["RE", "Santa Fe", "Random House", "DerSimonian 1986", "Model school", "Combined therapy"]
    written(project, STUDIES[:8].assign(study=[*names, "Overall survival", "All Saints"]))
    assert not project.stops(SPEC)


@pytest.mark.parametrize("keys", [{}, {"size": "n"}])
def test_by_a_size_that_is_the_sum_of_the_others(project, keys):
    written(project, STUDIES[:4].assign(n=[113, 95, 87, 295]))
    assert has(project.refusal(SPEC | keys), "line 5", "as large as the others")
    round_sizes = STUDIES[:4].assign(n=[100, 100, 100, 300])
    written(project, round_sizes)
    assert not project.stops(SPEC | keys)
    written(project, round_sizes.assign(b=[0.1, 0.2, 0.6, 0.3]))
    assert project.stops(SPEC | keys) == ["summary_row"]


def test_an_accepted_summary_is_stated_without_its_name(project):
    written(project, STUDIES, pooled("Tutti"))
    stored = project.accepting(SPEC).results.to_json()
    assert "summary of the others" in stored
    assert "Tutti" not in stored


@pytest.mark.parametrize("count", [4, 6, 12])
def test_rounded_groups_seldom_agree_by_chance(count):
    rng = np.random.default_rng(0)
    tables = [(rng.normal(0.1, 0.08, count).round(2), rng.uniform(0.02, 0.1, count).round(2)) for _ in range(200)]
    assert sum(bool(pooled_rows(*table, np.arange(count), [])) for table in tables) <= 1
