"""The sparse regression, against pyfixest and against dense least squares."""

import numpy as np
import pandas as pd
import pyfixest
import pytest

from reportgen.estimators import normal_equations
from reportgen.estimators.design import Design, numbered
from reportgen.estimators.fit import Regression
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.estimators.normal_equations import NotIdentified
from reportgen.inputs.covariance_checks import NotPositiveDefinite, checked_covariance
from tests.support import has

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning", "ignore::DeprecationWarning")


@pytest.fixture(params=["dense", "by block"])
def either_inverse(request, monkeypatch):
    if request.param == "by block":
        monkeypatch.setattr(normal_equations, "MANY_CELLS", 1)


def staggered(cohorts, periods, seed=0):
    """A row for each unit in each period; cohort 0 is never treated."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame([(i, t, g) for i, g in enumerate(cohorts) for t in range(periods)], columns=["id", "t", "g"])
    frame["cell"] = np.where((frame.g > 0) & (frame.t != frame.g - 1), 100 * frame.g + frame.t, 0)
    frame["state"] = frame.id // 10
    frame["region_t"] = 100 * (frame.state % 2) + frame.t
    frame["job"] = rng.integers(4, size=len(frame))
    frame["w"] = rng.lognormal(size=len(frame))
    frame["x"] = rng.normal(size=len(frame)) + frame.t
    frame["z"] = rng.normal(size=len(frame)) + frame.x
    frame["y"] = rng.normal(size=len(frame)) + frame.x + frame.id + frame.job
    return frame


def regression(frame, effects, controls=(), cluster=None, weights=None):
    row_weights = np.ones(len(frame))
    if weights:
        row_weights = frame[weights].to_numpy()
    clusters = None
    if cluster:
        clusters = numbered(frame[cluster].to_numpy())
    levels = [numbered(frame[effect].to_numpy()) for effect in effects]
    design = Design(levels, {name: frame[name].to_numpy() for name in controls}, row_weights, clusters)
    return Regression(numbered(frame.cell.to_numpy()) - 1, design, FixedEffects(levels, row_weights))


@pytest.mark.parametrize(
    ("effects", "controls", "cluster", "weights"),
    [
        (["id", "t"], [], "id", None),
        (["id", "t"], ["x", "z"], "state", "w"),
        (["id", "t"], ["x"], None, "w"),
        (["id", "t", "region_t"], ["x"], "state", None),
        (["id", "t", "state"], [], "state", None),
        (["id", "t", "job", "region_t"], ["z"], "id", "w"),
        (["g", "t"], ["x"], "id", None),
        (["id", "t"], [], "job", "w"),
        (["id"], ["x"], None, None),
    ],
)
def test_it_equals_pyfixest_on_unbalanced_panels(either_inverse, effects, controls, cluster, weights):
    frame = staggered(np.arange(200) % 10 * (np.arange(200) % 10 > 2), 10).sample(frac=0.85, random_state=0)
    vcov = "hetero"
    if cluster:
        vcov = {"CRV1": cluster}
    formula = f"y ~ {' + '.join(['i(cell, ref=0)', *controls])} | {' + '.join(effects)}"
    demeaner = pyfixest.MapDemeaner(fixef_tol=1e-12, fixef_maxiter=100_000)
    theirs = pyfixest.feols(formula, frame, vcov=vcov, weights=weights, fixef_rm="none", demeaner=demeaner)
    cells = np.flatnonzero(theirs.coef().index.str.startswith("cell"))

    ours = regression(frame, effects, controls, cluster, weights)
    fit = ours.fit(frame.y.to_numpy())
    assert fit.estimates == pytest.approx(theirs.coef().to_numpy()[cells], abs=1e-8)
    assert ours.covariance(fit) == pytest.approx(theirs._vcov[np.ix_(cells, cells)], abs=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_the_cells_that_are_not_identified_are_those_that_dense_algebra_finds(either_inverse, seed):
    frame = staggered([0, 0, 0, *range(2, 9)], 10, seed).sample(frac=0.6, random_state=seed)
    matrix = pd.get_dummies(frame[["cell", "id", "t"]].astype("category")).to_numpy(float)[:, 1:]
    estimable = np.isclose(np.diag(np.linalg.pinv(matrix, rcond=1e-10) @ matrix), 1)[: frame.cell.nunique() - 1]
    assert not estimable.all()
    with pytest.raises(NotIdentified) as caught:
        regression(frame, ["id", "t"])
    assert caught.value.cells.tolist() == (~estimable).tolist()


@pytest.mark.parametrize("seed", range(6))
def test_a_singular_covariance_stays_singular(either_inverse, seed):
    """Cohorts of one unit get their variance from the three controls, who span two dimensions."""
    frame = staggered([0, 0, 0, 2, 3, 4, *[5] * 300, 6], 8, seed)
    model = regression(frame, ["id", "t"], cluster="id")
    at = np.searchsorted(np.unique(frame.cell)[1:], [202, 303, 404])
    block = model.covariance(model.fit(frame.y.to_numpy()))[np.ix_(at, at)]
    with pytest.raises(NotPositiveDefinite):
        checked_covariance(block, ["a", "b", "c"], "", print)


def test_weakly_connected_fixed_effects_are_solved_exactly():
    """Each worker links two firms of a long chain, on which alternating projections crawl."""
    rng = np.random.default_rng(0)
    workers = np.repeat(np.arange(400), 4)
    firms = workers + np.tile([0, 0, 1, 1], 400)
    values = rng.normal(size=1600) + firms
    pairs = values.reshape(-1, 2)
    expected = (pairs - pairs.mean(axis=1, keepdims=True)).ravel()
    assert FixedEffects([workers, firms], np.ones(1600)).residuals(values) == pytest.approx(expected, abs=1e-8)


def test_collinearity_is_judged_against_each_controls_scale_at_a_million_rows():
    rng = np.random.default_rng(0)
    units, periods = np.divmod(np.arange(1_000_000), 10)
    small = 1e-12 * rng.normal(size=len(units))
    controls = {
        "small": small,
        "absorbed": 1e9 * (rng.normal(size=100_000)[units] + np.sqrt(periods)),
        "multiple": 1e15 * small / 3 + periods,
        "constant": np.full(len(units), 0.1),
        "nearly": np.sqrt(units) + 1e-3 * rng.normal(size=len(units)),
    }
    design = Design([units, periods], controls, np.ones(len(units)), units)
    cells = np.where((units % 2 == 0) & (periods > 4), 0, -1)
    model = Regression(cells, design, FixedEffects(design.fixed_effects, design.weights))
    assert model.controls.names == ["small", "nearly"]


def test_a_column_whose_name_has_a_caret_is_not_taken_for_a_combination(project):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame([(unit, time) for unit in range(90) for time in range(5)], columns=["id", "t"])
    frame = frame.assign(g=frame.id % 3 * 2, y=rng.normal(size=len(frame)), zone=frame.id // 2, band=frame.id % 4)
    frame["both"] = frame.band * 10 + frame.t
    keys = {"kind": "panel", "file": "p.csv", "unit": "id", "time": "t", "cohort": "g", "outcome": "y"}

    def run(data, **named):
        data.to_csv(project.folder / "p.csv", index=False)
        report = project.report(keys | named)
        report.write(project.out)
        return report.results.analyses[0].baseline, project.files()["appendix.md"].decode()

    plain, _ = run(frame, cluster="zone", fixed_effects="both")
    # The parts are columns too, and would give another answer.
    renamed = frame.rename(columns={"zone": "km^2", "band": "m^3", "both": "a^b"}).assign(**{"km": frame.id, "2": 1})
    found, appendix = run(renamed, cluster="km^2", fixed_effects="a^b")
    assert found == plain
    assert has(appendix, r"clustered by km\^2", r"a\^b fixed effects")
    assert run(renamed, cluster="km^2", fixed_effects="m^3^t")[0].se == pytest.approx(plain.se)
    assert has(project.refusal(keys | {"cluster": "km^9"}), "cluster", "no column '9'")
