"""Each fault of design is found from the data under any names, and well-stated designs are left in peace."""

import numpy as np
import pandas as pd
import pyfixest
import pytest

from reportgen.errors import Stopped
from tests.draft.drafting import OPEN, Drafted, panel
from tests.support import dense, has

TRIAL = {"kind": "multisite", "file": "d.csv", "site": "site", "outcome": "y", "treatment": "treat"}
PANEL = {"kind": "panel", "file": "d.csv", "unit": "id", "time": "year", "cohort": "cohort", "outcome": "y"}
TABLE = {"file": "d.csv", "group": "study", "estimate": "b", "se": "spread"}
SIGNS = ("share their treatment", "treated share", "of the variance", "is empty on", "standard deviation")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning", "ignore::DeprecationWarning")


def saved(project, frame):
    frame.to_csv(project.folder / "d.csv", index=False)
    return project.folder / "d.csv"


def findings(project, frame, source, **keys):
    saved(project, frame)
    try:
        found = project.plan(source | keys).findings
    except Stopped as stopped:
        assert not stopped.mistakes
        found = stopped.findings
    return [finding for finding in found if any(sign in finding.facts for sign in SIGNS)]


def drafted(project, frame, *flags):
    folder = project.folder / f"draft{len(list(project.folder.glob('draft*')))}"
    return Drafted(folder, saved(project, frame), flags)


def blocked(treated=(1,) * 8, size=2, people=6, sites=6, seed=0):
    """Blocks of `size` hamlets, of which `treated` gives each block's number. Both are numbered afresh at each site."""
    rng = np.random.default_rng(seed)
    rows = []
    for site in range(sites):
        for block, count in enumerate(treated):
            for position, arm in enumerate(rng.permutation(size) < count):
                mean = 3 * count / size + rng.normal(0, 0.5)
                rows += [(site + 1, block + 1, block * size + position + 1, int(arm), mean)] * people
    frame = pd.DataFrame(rows, columns=["site", "g", "h", "treat", "y"])
    return frame.assign(y=frame.y + rng.normal(size=len(frame)), unit=1000 * frame.site + frame.h)


def individuals(treated=(8, 32), size=40, **keys):
    return blocked(treated, size, people=1, **keys).drop(columns=["h", "unit"])


def with_noise(frame, seed, by=None, columns=30):
    rng = np.random.default_rng(seed)
    codes = np.arange(len(frame))
    if by:
        codes = pd.factorize(frame[by])[0]
    noise = {}
    for column in range(columns):
        shares = rng.dirichlet(np.full(rng.choice([2, 2, 3, 5, 12, 60]), 0.7))
        noise[f"q{column}"] = rng.choice(len(shares), codes.max() + 1, p=shares)[codes] + column % 2
    return frame.assign(**noise)


@pytest.mark.parametrize("spell", [lambda state: state, lambda state: "area " + state.astype(str)])
def test_a_panel_assigned_by_a_column_of_any_name(project, spell):
    frame = panel(counties=4)
    frame = frame.assign(lma=spell(frame.state), dose=frame.cohort * (1 + frame.id % 3)).drop(columns="state")
    [found] = findings(project, frame, PANEL)
    assert found.code == "assignment" and has(found.fix, "`cluster: lma`") and "'lma'" in found.public
    assert not any(each.stops for each in findings(project, frame, PANEL, cluster="id"))
    assert not findings(project, frame, PANEL, cluster="lma")
    assert not findings(project, frame.drop(columns="lma"), PANEL)


def test_a_few_units_outside_their_groups_arm_do_not_hide_it(project):
    frame = blocked().drop(columns=["g", "h"])
    frame.loc[[0, 100], "treat"] ^= 1
    [found] = findings(project, frame, TRIAL)
    assert has(str(found), "nearly always", "`cluster: unit`")


def test_units_numbered_afresh_in_pairs_that_the_spec_omits(project):
    frame = blocked().rename(columns={"g": "pair"}).drop(columns="unit").assign(h=lambda rows: rows.h % 2)
    assert has(findings(project, frame, TRIAL)[0].fix, "`cluster: site^pair^h`")


@pytest.mark.parametrize("values", [[1, 2], ["early", "late"], [0, 1]])
def test_blocks_with_unequal_shares(project, values):
    frame = individuals()
    frame["g"] = np.array(values)[frame.g - 1]
    [found] = findings(project, frame, TRIAL)
    assert found.code == "unequal_shares" and has(found.fix, "`strata: [g]`") and "'g'" in found.public
    assert not findings(project, frame, TRIAL, strata="g")
    assert not findings(project, frame, TRIAL, strata=[])


def test_a_slope_on_the_blocks_numbers_is_no_stratum(project):
    frame = individuals((8, 32, 8)).rename(columns={"g": "block"})
    [found] = findings(project, frame, TRIAL, controls="block")
    assert found.code == "unequal_shares"
    assert not findings(project, frame, TRIAL, controls="block", strata="block")
    assert not findings(project, frame, TRIAL, fixed_effects="block")
    assert not findings(project, frame.assign(block="b" + frame.block.astype(str)), TRIAL, controls="block")
    assert not findings(project, frame[frame.block < 3], TRIAL, controls="block")


@pytest.mark.parametrize("key", ["fixed_effects", "controls"])
def test_shared_effects_are_no_strata_where_each_site_has_its_own_shares(project, key):
    frame = individuals().rename(columns={"g": "block"})
    frame["block"] = "b" + frame.block.mask(frame.site % 2 == 0, 3 - frame.block).astype(str)
    [found] = findings(project, frame, TRIAL | {key: "block"})
    assert found.stops and "`strata: [block]`" in found.fix
    assert not findings(project, frame, TRIAL, fixed_effects=["block", "site^block"])
    assert not findings(project, frame.assign(block=frame.block + frame.site.astype(str)), TRIAL | {key: "block"})


def test_an_evident_block_that_the_spec_denies_is_stated_in_the_appendix(project):
    [found] = findings(project, individuals().rename(columns={"g": "block"}), TRIAL, strata=[])
    assert found.is_accepted and "'block'" in found.statement


def test_a_place_among_the_controls_is_still_a_level_of_assignment(project):
    frame = blocked().drop(columns=["g", "h"]).rename(columns={"unit": "village"})
    assert "`cluster: village`" in findings(project, frame, TRIAL, controls="village")[0].fix
    assert not findings(project, frame, TRIAL, controls="village", cluster="village")


def test_unequal_shares_that_move_nothing_are_a_note_unless_they_are_blocks(project):
    frame = individuals()
    frame["y"] -= frame.groupby(["site", "g", "treat"]).y.transform("mean")
    [found] = findings(project, frame, TRIAL)
    assert not found.stops
    assert findings(project, frame.rename(columns={"g": "block"}), TRIAL)[0].stops


def test_inverse_probability_weights_answer_unequal_shares(project):
    frame = individuals()
    frame["w"] = 40 / frame.groupby(["site", "g", "treat"]).y.transform("size")
    assert not findings(project, frame, TRIAL, weights="w")
    assert findings(project, frame.assign(w=1 + frame.index % 2), TRIAL, weights="w")


def test_shares_are_counted_in_clusters_where_clusters_were_assigned(project):
    [found] = findings(project, blocked((3, 13), size=16), TRIAL, cluster="unit")
    assert "'g'" in found.facts
    assert not findings(project, with_noise(blocked((8, 8), size=16), 0, by="unit"), TRIAL, cluster="unit")


def test_init_drafts_evident_strata_and_asks_about_others(project):
    frame = individuals()
    assert drafted(project, frame.rename(columns={"g": "block"}), "--outcome", "y").holds(strata="block")
    assert drafted(project, frame, "--outcome", "y").holds(strata=OPEN)
    assert drafted(project, frame, "--outcome", "y", "--strata", "g").baseline() == pytest.approx(0, abs=0.4)
    assert drafted(project, frame, "--outcome", "y", "--strata", "[]").holds(strata=[])


def test_consequences_of_treatment_are_no_strata_or_clusters(project):
    rng = np.random.default_rng(0)
    frame = individuals((40, 40), size=80)
    frame["x1"] = frame.treat * rng.integers(2, size=len(frame))
    frame["x2"] = np.where(frame.treat, 13, 22) + rng.integers(5, size=len(frame))
    frame["x3"] = np.round(50 + 10 * frame.treat + 5 * frame.y)
    frame["takeup"] = (rng.uniform(size=len(frame)) < 0.2 + 0.6 * frame.treat).astype(int)
    assert not findings(project, frame, TRIAL)


@pytest.mark.parametrize("seed", range(5))
def test_noise_raises_no_alarm(project, seed):
    frame = individuals((20, 20), seed=seed)
    frame["treat"] = (np.random.default_rng(seed).uniform(size=len(frame)) < 0.15 + 0.1 * seed).astype(int)
    assert not findings(project, with_noise(frame, seed + 10), TRIAL)
    assert not findings(project, with_noise(panel(seed=seed), seed + 10, by="id"), PANEL)


@pytest.mark.parametrize(("size", "cluster"), [(2, "unit"), (2, "site^h"), (3, "unit")])
def test_pairs_and_triples_are_clustered_on_the_stratum(project, size, cluster):
    frame = blocked(size=size)
    [found] = findings(project, frame, TRIAL, strata="g", cluster=cluster, small_sites="keep")
    assert "clustered by site × g" in found.public
    planned = project.plan(TRIAL | {"strata": "g", "cluster": cluster, "small_sites": "keep"}).inputs["main"]
    assert planned.estimation.cluster == "site × g"
    fit = pyfixest.feols("y ~ i(site, treat) | s", frame.assign(s=100 * frame.site + frame.g), vcov={"CRV1": "s"})
    assert np.sqrt(dense(planned.analyses[0].groups.covariance).diagonal()) == pytest.approx(fit.se().to_numpy())
    assert not findings(project, frame, TRIAL, strata="g", cluster="site^g", small_sites="keep")


def test_a_few_pairs_at_each_site_stop_the_run_and_many_do_not(project):
    saved(project, blocked())
    assert project.stops(TRIAL | {"strata": "g", "cluster": "unit"}) == ["small_sites"]
    saved(project, blocked((1,) * 30))
    assert not project.stops(TRIAL | {"strata": "g", "cluster": "unit"})


def test_a_further_stratum_that_divides_the_clusters_does_not_hide_the_pairs(project):
    frame = blocked().assign(sex=lambda rows: rows.index % 2)
    [found] = findings(project, frame, TRIAL, strata=["g", "sex"], cluster="unit", small_sites="keep")
    assert found.public.endswith("clustered by site × g.")


def test_strata_too_few_to_cluster_by_stop_the_run_and_large_ones_do_not(project):
    [found] = findings(project, blocked((2, 2), size=4), TRIAL, strata="g", cluster="unit")
    assert found.code == "few_clusters" and "too few strata" in found.public
    assert not findings(project, blocked((10, 10), size=20), TRIAL, strata="g", cluster="unit")


def test_init_clusters_pairs_on_the_pair(project):
    frame = blocked((1,) * 30)
    [analysis] = drafted(project, frame, "--outcome", "y", "--strata", "g").analyses()
    [expected] = project.groups(TRIAL | {"strata": "g", "cluster": "site^g", "baseline": "regression"})
    assert dense(analysis.groups.covariance) == pytest.approx(dense(expected.covariance))


def test_a_panels_pairs_with_their_own_period_effects(project):
    frame = panel((2004, 0), states=12, counties=5)
    frame["pair"] = frame.groupby("cohort").state.rank(method="dense")
    [found] = findings(project, frame, PANEL, cluster="state", fixed_effects="pair^year")
    assert "clustered by pair" in found.public


def test_a_site_that_whole_countries_lack(project):
    frame = individuals((20, 20), sites=10).drop(columns="g")
    frame = frame.assign(ctry=np.minimum(frame.site, 4), site=frame.site.where(frame.site > 3))
    [found] = findings(project, frame, TRIAL)
    assert found.code == "missing_sites" and has(found.public, "240 of 800 rows", "'ctry'")
    draft = drafted(project, frame, "--outcome", "y")
    assert draft.holds(site=OPEN) and has(draft.said, "Caution", "'ctry'")


def test_a_first_name_defines_the_arm_and_is_not_taken_for_a_cluster(project):
    rng = np.random.default_rng(0)
    frame = individuals((40, 40), size=80).drop(columns="g")
    frame["x"] = [f"person {number}" for number in 10 * frame.treat + rng.integers(9, size=len(frame))]
    assert drafted(project, frame, "--outcome", "y").holds(site="site", cluster=None)
    assert not any(finding.stops for finding in findings(project, frame, TRIAL))
    frame["y"] += rng.normal(size=20)[pd.factorize(frame.x)[0]]
    assert findings(project, frame, TRIAL)[0].code == "assignment"


def studies(seed, count=12):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"study": [f"s{row}" for row in range(count)], "n": rng.integers(30, 400, count)})
    frame["spread"] = rng.uniform(4, 6, count)
    return frame.assign(b=rng.normal(2, frame.spread / np.sqrt(frame.n)))


@pytest.mark.parametrize("seed", range(3))
def test_standard_deviations_given_as_standard_errors(project, seed):
    frame = studies(seed)
    [found] = findings(project, frame, TABLE)
    assert found.code == "standard_error"
    assert drafted(project, frame.rename(columns={"spread": "se"})).holds(se=OPEN)
    errors = frame.assign(sd=frame.spread / np.sqrt(frame.n))
    assert not findings(project, errors, TABLE, se="sd")


def test_tables_of_counts_are_refused_with_the_fix(project):
    rng = np.random.default_rng(0)
    wide = studies(0)[["study", "n"]].assign(total=lambda rows: rows.n + rng.integers(9, size=12))
    wide = wide.assign(a=rng.binomial(wide.n, 0.2), b=rng.binomial(wide.total, 0.3))
    assert drafted(project, wide).refuses("table of counts", "--derive")
    long = pd.DataFrame({"site": np.tile(wide.study, 2), "treat": np.repeat([1, 0], 12)})
    long = long.assign(y=[*wide.a, *wide.b], n=[*wide.n, *wide.total])
    assert drafted(project, long).refuses("one row for each arm", "escalc")
    assert has(project.refusal(TRIAL), "one row for each arm")
