import numpy as np
import pytest

from tests.support import dense

SOURCE = {"kind": "panel", "file": "p.csv", "unit": "id", "time": "t", "cohort": "g", "outcome": "y"}
BY_TREATMENT = {"cohort": None, "treatment": "d"}


def saved(project, frame, **keys):
    """The keys of an input that reads this frame."""
    frame.to_csv(project.folder / "p.csv", index=False)
    return SOURCE | keys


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
