"""Singletons and crossed fixed effects, against R's fixest, run live."""

import numpy as np
import pandas as pd
import pytest

from reportgen import limits
from reportgen.estimators import linear
from reportgen.estimators.design import numbered
from reportgen.estimators.fixed_effects import FixedEffects
from tests.inputs.panel.helpers import analyses, same_numbers, saved, with_cells
from tests.r.support import rscript
from tests.support import dense, has

TRIAL = {"kind": "multisite", "file": "trial.csv", "site": "site", "outcome": "y", "treatment": "d", "strata": "block"}
# The spec's keys, and the same regression in fixest.
TRIALS = {
    "plain": ({}, "| site^block, trial, vcov = 'hetero'"),
    "weighted": ({"weights": "w", "controls": "x"}, "+ x | site^block, trial, vcov = 'hetero', weights = ~w"),
    "clustered": ({"cluster": "room"}, "| site^block, trial, cluster = ~room"),
    "by_stratum": ({"cluster": "site^block"}, "| site^block, trial, cluster = ~site^block"),
}
PANELS = {
    "units": ({}, "| id + t, jobs, cluster = ~id"),
    "firms": ({"fixed_effects": "firm"}, "| id + t + firm, jobs, cluster = ~id"),
    "by_firm": ({"fixed_effects": "firm", "cluster": "firm"}, "| id + t + firm, jobs, cluster = ~firm"),
    "everything": (
        {"fixed_effects": ["firm", "half^t"], "controls": "x", "weights": "w", "cluster": "town"},
        "+ x | id + t + firm + half^t, jobs, cluster = ~town, weights = ~w",
    ),
}
SCRIPT = """
library(fixest)
trial <- read.csv("trial.csv")
jobs <- read.csv("jobs.csv")
keep <- function(name, fit) write.csv(cbind(b = coef(fit), vcov(fit)), paste0(name, ".csv"))
"""


def trial():
    """Small strata, many of one row and some of one arm. Some rooms hold only rows that are alone in a fixed effect."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"site": np.arange(400) % 4, "block": rng.integers(45, size=400)})
    frame["room"] = rng.integers(150, size=400)
    frame["d"] = rng.integers(2, size=400)
    frame["x"] = rng.normal(size=400)
    frame["w"] = rng.lognormal(size=400)
    return frame.assign(y=frame.x + frame.d + rng.normal(size=400))


def jobs():
    """Workers who move among firms, with units and firms of one row, and firms that nobody leaves."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": np.arange(600), "g": rng.choice([0, 3, 4, 6], 600)})
    frame = frame.merge(pd.DataFrame({"t": range(1, 8)}), how="cross")
    spells = numbered(frame.id.to_numpy(), np.cumsum(rng.random(len(frame)) < 0.3))
    frame["firm"] = rng.integers(500, size=len(frame))[spells]
    frame["half"] = frame.id % 2
    frame["town"] = frame.id // 5
    frame["x"] = rng.normal(size=len(frame))
    frame["w"] = rng.lognormal(size=len(frame))
    frame["y"] = frame.x + rng.normal(size=500)[frame.firm] + rng.normal(size=len(frame))
    seen = np.where(frame.id < 60, frame.t == 1 + frame.id % 7, rng.random(len(frame)) < 0.9)
    return with_cells(frame[seen])


@pytest.fixture(scope="module")
def fixest(tmp_path_factory):
    """Each regression's coefficients, in column `b`, and their covariance."""
    folder = tmp_path_factory.mktemp("fixest")
    trial().to_csv(folder / "trial.csv", index=False)
    jobs().to_csv(folder / "jobs.csv", index=False)
    lines = [f"keep('{name}', feols(y ~ i(site, d) {rest}))" for name, (_, rest) in TRIALS.items()]
    lines += [
        f"keep('{name}', feols(y ~ i(cell, ref = 0) {rest}, fixef.tol = 1e-10))" for name, (_, rest) in PANELS.items()
    ]
    (folder / "fits.R").write_text(SCRIPT + "\n".join(lines))
    done = rscript("fits.R", folder=folder)
    assert done.returncode == 0, done.stderr
    return {name: pd.read_csv(folder / f"{name}.csv", index_col=0) for name in TRIALS | PANELS}


@pytest.fixture
def iterative(monkeypatch):
    monkeypatch.setattr(linear, "_QUICK_FACTORISATION", 0)


def assert_equal(groups, table, terms):
    assert groups.estimates == pytest.approx(table.b[terms].to_numpy(), abs=1e-7)
    assert dense(groups.covariance) == pytest.approx(table.loc[terms, terms].to_numpy(), rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("name", TRIALS)
def test_strata_of_one_row_do_not_count_toward_the_correction(project, fixest, name):
    frame = trial()
    frame.to_csv(project.folder / "trial.csv", index=False)
    source = TRIAL | TRIALS[name][0]
    assert_equal(project.groups(source)[0], fixest[name], [f"site::{site}:d" for site in range(4)])
    alone = (frame.groupby(["site", "block"]).size() == 1).sum()
    assert has(project.notices(source), f"{alone} rows alone in a fixed effect")


@pytest.mark.parametrize("solver", ["direct", "iterative", "dense"])
@pytest.mark.parametrize("name", PANELS)
def test_panels_with_singletons_and_crossed_effects(project, fixest, monkeypatch, name, solver):
    if solver != "direct":
        monkeypatch.setattr(linear, "_QUICK_FACTORISATION", 0)
    if solver == "dense":
        monkeypatch.setattr(linear, "_MANY_COLUMNS", 2)
    for groups in analyses(project, jobs(), event_times=[0, 1], **PANELS[name][0]):
        terms = [f"cell::{101 * cohort + groups.by['event_time']}" for cohort in (3, 4, 6)]
        assert_equal(groups, fixest[name], terms)


@pytest.mark.usefixtures("iterative")
def test_iteration_finds_what_the_fixed_effects_absorb(project):
    frame = jobs()
    frame["size"] = 1e6 * np.sqrt(frame.firm) + frame.id
    plain = analyses(project, frame, fixed_effects="firm")
    assert same_numbers(analyses(project, frame, fixed_effects="firm", controls="size"), plain)
    assert has(project.refusal(saved(project, frame, fixed_effects="firm", outcome="size")), "'size' exactly")
    frame["firm"] = frame.firm.mask((frame.g == 3) & (frame.t >= 3), 1000 + frame.id % 9)
    assert has(project.refusal(saved(project, frame, fixed_effects="firm")), "cohort '3' cannot be told apart")


@pytest.mark.usefixtures("iterative")
@pytest.mark.parametrize("limit", ["SOLVER_STEPS", "SOLVER_MULTIPLICATIONS"])
def test_past_a_limit_iteration_is_refused_and_never_cut_short(project, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 5)
    source = saved(project, jobs(), fixed_effects="firm", drop_failed=True)
    assert has(project.refusal(source), "fixed_effects", "too many or too weakly linked", "coarser")


def test_chains_are_factorised_and_random_links_are_iterated():
    workers = np.repeat(np.arange(8000), 4)
    periods = np.tile(np.arange(4), 8000)
    shuffled = np.random.default_rng(0).permutation(4001)
    chain = shuffled[workers // 2 + periods // 2]
    at_random = numbered(np.random.default_rng(0).integers(4000, size=len(workers)))
    solvers = [FixedEffects([workers, periods, firms], np.ones(len(workers)))._system for firms in (chain, at_random)]
    assert [type(solver) for solver in solvers] == [linear._Factorised, linear._ConjugateGradients]
