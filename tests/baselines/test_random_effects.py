"""Random effects, against R's metafor and against the likelihood written out with matrices."""

import subprocess

import numpy as np
import pandas as pd
import pytest

import reportgen
from reportgen.baselines.random_effects import reml_variance
from tests.support import NEAR, has, needs

METAFOR = """
suppressMessages(library(metafor))
published <- list(
  bcg = escalc("RR", ai = tpos, bi = tneg, ci = cpos, di = cneg, data = metadat::dat.bcg),
  smoking = metadat::dat.hackshaw1998,
  expectancy = metadat::dat.raudenbush1985,
  catheters = escalc("OR", ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = metadat::dat.nielweise2007, drop00 = TRUE),
  lidocaine = escalc("RD", ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = metadat::dat.hine1989)
)
rows <- read.csv("random.csv")
for (name in names(published)) {
  rows <- rbind(rows, na.omit(data.frame(set = name, yi = c(published[[name]]$yi), vi = published[[name]]$vi)))
}
fits <- lapply(split(rows, rows$set), function(own) {
  fit <- rma(yi, vi, data = own, method = "REML", control = list(threshold = 1e-12, maxiter = 5000, stepadj = 0.5))
  data.frame(own, weight = weights(fit) / 100, tau2 = fit$tau2, b = c(fit$beta), se = fit$se, low = fit$ci.lb)
})
write.csv(do.call(rbind, fits), "fits.csv", row.names = FALSE)
"""


def random_studies(rng):
    count = int(rng.choice([2, 3, 5, 12, 60]))
    variances = rng.lognormal(-3, 1, count)
    return rng.normal(0.2, np.sqrt(variances + rng.choice([0, 0.01, 0.3]))), variances


def deviance(between, estimates, variances):
    """From the density of the differences from the first estimate, which have no mean."""
    differences = np.eye(len(estimates))[1:] - np.eye(len(estimates))[0]
    covariance = differences @ ((variances + np.reshape(between, (-1, 1)))[:, :, None] * differences.T)
    values = differences @ estimates
    return np.linalg.slogdet(covariance)[1] + np.linalg.inv(covariance) @ values @ values


@needs("Rscript")
def test_it_is_metafors_fit(project):
    rng = np.random.default_rng(1)
    drawn = [pd.DataFrame(dict(zip(("yi", "vi"), random_studies(rng), strict=True))) for _ in range(40)]
    labelled = [frame.assign(set=f"random{place}")[["set", "yi", "vi"]] for place, frame in enumerate(drawn)]
    pd.concat(labelled).to_csv(project.folder / "random.csv", index=False)
    subprocess.run(["Rscript", project.write("fit.R", METAFOR)], cwd=project.folder, check=True, timeout=120)
    fits = pd.read_csv(project.folder / "fits.csv")
    fits[["set", "yi", "vi"]].to_csv(project.folder / "studies.csv", index=False)

    source = {"kind": "estimates", "file": "studies.csv", "estimate": "yi", "variance": "vi", "by": "set"}
    report = project.report(source, baseline="random_effects", classes={}, output={"groups": True})
    assert len(report.results.analyses) == 45
    for analysis in report.results.analyses:
        own = fits[fits.set == analysis.by["set"]]
        found = analysis.baseline
        assert found.between_variance == pytest.approx(own.tau2.iloc[0], abs=1e-9), analysis.by
        assert (found.estimate, found.own_se) == pytest.approx((own.b.iloc[0], own.se.iloc[0]), abs=1e-8)
        assert analysis.group_detail.baseline_weights == pytest.approx(own.weight.tolist(), abs=1e-8)
        assert found.se == pytest.approx(own.se.iloc[0], abs=1e-8)
        assert found.ci[0] == pytest.approx(own.low.iloc[0], abs=1e-7)
    zeros = {each.by["set"] for each in report.results.analyses if each.baseline.between_variance == 0}
    assert "lidocaine" in zeros
    assert 5 < len(zeros) < 30


def test_the_highest_of_several_peaks_is_found():
    rng = np.random.default_rng(2)
    grid = np.concatenate([[0], np.geomspace(1e-5, 1e4, 500)])
    with_several = 0
    for _ in range(300):
        count = int(rng.integers(3, 8))
        variances = rng.choice([1e-3, 1.0], count) * rng.lognormal(0, 0.5, count)
        estimates = rng.normal(0, np.sqrt(variances) * rng.choice([1, 4]))
        scanned = deviance(grid, estimates, variances)
        padded = np.concatenate([[np.inf], scanned, [np.inf]])
        with_several += ((scanned < padded[:-2]) & (scanned < padded[2:])).sum() > 1
        assert deviance(reml_variance(estimates, variances), estimates, variances)[0] <= scanned.min() + 1e-8
    assert with_several > 20


@pytest.mark.parametrize("unit", [1e-30, 1e-6, 1e9])
def test_units_and_a_shift_change_nothing(unit):
    estimates, variances = np.array([0.1, 0.9, -0.4, 0.3]), np.array([0.01, 0.2, 0.05, 1e-9])
    moved = reml_variance((estimates + 1000) * unit, variances * unit**2)
    assert moved / unit**2 == pytest.approx(reml_variance(estimates, variances), rel=1e-9)


def test_equal_variances_have_a_closed_form_however_many_groups():
    estimates = np.random.default_rng(3).normal(0, 2, 100_000)
    assert reml_variance(estimates, np.ones(100_000)) == pytest.approx(estimates.var(ddof=1) - 1, rel=1e-10)
    assert reml_variance(np.full(4, 0.3), np.array([1.0, 2, 3, 4])) == 0


def test_correlated_estimates_are_refused_with_a_way_out(project):
    project.write("sites.csv", "site,estimate,se,study\na,0.1,0.1,1\nb,0.3,0.1,1\nc,0.9,0.2,2\n")
    refusal = project.refusal({"cluster": "study", "correlation": 0.5}, baseline="random_effects")
    assert has(refusal, "baseline", "independent", "{column: NAME}")
    assert project.plan({"cluster": "study", "correlation": 0}, baseline="random_effects")


def test_the_report_gives_the_interval_of_the_model(project):
    project.write("sites.csv", "site,estimate,se\na,0.1,0.1\nb,0.9,0.1\nc,0.2,0.1\n")
    source = {"groups_called": "studies"}
    assert project.run(source, baseline="random_effects", output={"appendix": "brief"}).exit_code == 0
    # With equal variances, tau-squared is 0.19 - 0.01, and the standard error is √(0.19/3).
    assert has(
        " ".join(project.files()["appendix.md"].decode().replace("\\", "").split()),
        "0.400 (95% interval −0.093 to 0.893)",
        "nothing to defend",
        "0.180",
        "restricted maximum likelihood",
    )


def test_the_common_error_moves_neither_heterogeneity_nor_distances(project):
    report = project.report(baseline="random_effects", output={"groups": True})
    [random] = report.results.analyses
    frame = pd.read_csv(project.folder / "sites.csv").assign(w=random.group_detail.baseline_weights)
    frame.to_csv(project.folder / "sites.csv", index=False)
    centred = {"inference": {"center": "baseline"}}
    [random] = project.report(baseline="random_effects", **centred).results.analyses
    [fixed] = project.report({"size": "w"}, baseline="size", **centred).results.analyses
    assert random.baseline.se > 2 * fixed.baseline.se
    assert random.heterogeneity.interval == pytest.approx(fixed.heterogeneity.interval)
    for wide, narrow in zip(random.classes["near"].rows, fixed.classes["near"].rows, strict=True):
        assert wide.max_distance == pytest.approx(narrow.max_distance)
        assert wide.ci[0] < min(narrow.ci[0], random.baseline.ci[0])


def test_each_of_several_results_has_its_tau_squared(project):
    project.write("sites.csv", "site,estimate,se,y\na,0.1,0.1,x\nb,0.9,0.1,x\nc,0.2,0.1,x\na,0.1,0.1,z\nb,0.11,0.1,z\n")
    project.run({"by": "y"}, baseline="random_effects", output={"appendix": "brief"})
    rows = [
        [cell.strip() for cell in line.split("|")] for line in project.files()["tables/readers.md"].decode().split("\n")
    ]
    [column] = [row.index("Tau-squared") for row in rows if "Tau-squared" in row]
    assert [row[column] for row in rows if row[1:2] in (["x"], ["z"])] == ["0.180", "0"]


def test_it_works_on_estimates_in_memory():
    report = reportgen.analyze([0.1, 0.9, 0.2], se=[0.1] * 3, baseline="random_effects", classes=NEAR)
    assert report.results.analyses[0].baseline.between_variance == pytest.approx(0.18)
