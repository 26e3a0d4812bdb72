"""A small export of five cells, in each tool's spelling."""

import numpy as np
import pandas as pd
import pytest

from tests.support import dense

CELLS = [(2004, 2004), (2004, 2005), (2006, 2006), (2006, 2007), (2007, 2007)]
B = np.array([0.1, 0.2, 0.3, 0.4, 0.5])
V = 0.001 * (np.diag([1.0, 2, 3, 4, 5]) + 0.5)
SPELLINGS = {
    "fixest": lambda g, t: f"year::{t - g}:cohort::{g}",
    "fixest in a data frame": lambda g, t: f"year..{t - g}.cohort..{g}",
    "pyfixest": lambda g, t: f"rel_time::{t - g}.0:first_treated_period::{g}",
    "did": lambda g, t: f"ATT({g},{t})",
    "csdid": lambda g, t: f"g{g}:t_{g - 1}_{t}",
    "csdid 2": lambda g, t: f"g{g}___{t}_{g - 1}",
    "etwfe": lambda g, t: f".Dtreat:first.treat::{g}:year::{t}",
    "etwfe in a data frame": lambda g, t: f".Dtreat.first.treat..{g}.year..{t}",
    "jwdid": lambda g, t: f"{g}bn.first_treat#{t}b.year#c.__tr__",
}
SOURCE = {
    "kind": "event_study",
    "file": "b.csv",
    "term": "term",
    "estimate": "b",
    "covariance": "v.csv",
    "cohort_sizes": {"file": "n.csv", "cohort": "g", "size": "n"},
}


def export(project, spell=SPELLINGS["fixest"], extra=(), b=B, v=V, scale=1):
    """`extra` holds (name, estimate, variance) for further rows."""
    names = [spell(*cell) for cell in CELLS] + [row[0] for row in extra]
    matrix = np.diag(np.concatenate([v.diagonal(), [row[2] for row in extra]]))
    matrix[:5, :5] = v
    frame = pd.DataFrame({"term": names, "b": [*b, *(row[1] for row in extra)], "err": np.sqrt(matrix.diagonal())})
    frame.to_csv(project.folder / "b.csv", index=False)
    pd.DataFrame(matrix * scale, names, names).to_csv(project.folder / "v.csv")
    project.write("n.csv", "g,n\n0,310\n2004,20\n2006,40\n2007,130\n")


def assert_clean(analyses):
    first, second = analyses
    assert (first.by, first.labels, first.sizes.tolist()) == (
        {"event_time": 0},
        ["2004", "2006", "2007"],
        [20, 40, 130],
    )
    assert (first.estimates.tolist(), second.estimates.tolist()) == ([0.1, 0.3, 0.5], [0.2, 0.4])
    assert dense(first.covariance) == pytest.approx(V[::2, ::2])
