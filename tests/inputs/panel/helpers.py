import numpy as np
import pandas as pd
import pytest

from tests.support import dense

SOURCE = {"kind": "panel", "file": "p.csv", "unit": "id", "time": "t", "cohort": "g", "outcome": "y"}
KEEP = {"small_cohorts": "keep"}
ESTIMATORS = [
    {},
    {"estimator": "callaway_santanna"},
    {"estimator": "imputation"},
    {"estimator": "stacked", "window": [-2, 1]},
]
BY_TREATMENT = {"cohort": None, "treatment": "d"}


def saved(project, frame, **keys):
    """The keys of an input that reads this frame."""
    frame.to_csv(project.folder / "p.csv", index=False)
    return SOURCE | keys


def staggered_panel(seed, cohorts=(0, 3, 4, 6, 7), gaps=0.15, effect=1.5):
    """150 units in 50 states over 9 periods, with effects that differ by cohort and grow."""
    rng = np.random.default_rng(seed)
    units = pd.DataFrame({"id": range(150), "g": rng.choice(cohorts, 150), "w": rng.lognormal(0, 0.5, 150)})
    units = units.assign(state=units.id // 3, half=units.id % 2, z=1 + units.g % 3 + rng.random(150))
    frame = units.merge(pd.DataFrame({"t": range(1, 10)}), how="cross")
    frame["d"] = ((frame.g > 0) & (frame.t >= frame.g)).astype(int)
    frame["x"] = rng.normal(size=len(frame)) + 0.5 * frame.d
    size = effect + 0.1 * (frame.g % 3) + 0.05 * (frame.t - frame.g)
    frame["y"] = frame.x + frame.d * size + rng.normal(size=len(frame))
    return frame[rng.random(len(frame)) >= gaps].reset_index(drop=True)


def analyses(project, frame, **keys):
    return project.groups(saved(project, frame, **keys))


def first_analysis(project, frame, **keys):
    return analyses(project, frame, **keys)[0]


def same_numbers(found, expected):
    assert [groups.by for groups in found] == [groups.by for groups in expected]
    for ours, theirs in zip(found, expected, strict=True):
        assert ours.estimates == pytest.approx(theirs.estimates, rel=1e-9)
        assert dense(ours.covariance) == pytest.approx(dense(theirs.covariance), rel=1e-8)
    return True


def stated(project, source, **sections):
    """What the appendix would say of the findings."""
    return "\n".join(
        filter(None, (each.statement or each.left_out for each in project.plan(source, **sections).findings))
    )


def own_covariance(analysis):
    """The estimator's, without the error that all groups were given to match its standard error."""
    return dense(analysis.groups.covariance) - analysis.common_variance


def with_cells(frame, control="never_treated"):
    """For pyfixest: 100 times the cohort plus the period, and 0 for rows without an indicator."""
    estimated = frame.t != frame.g - 1
    if control == "not_yet_treated":
        estimated = frame.t >= frame.g
    return frame.assign(cell=np.where((frame.g > 0) & estimated, 100 * frame.g + frame.t, 0))


def at_event_time_zero(fit):
    """pyfixest's estimates and covariance for the cells 303, 404 and 606."""
    at = [list(fit.coef().index).index(f"cell::{cell}") for cell in (303, 404, 606)]
    return fit.coef().to_numpy()[at], fit._vcov[np.ix_(at, at)]
