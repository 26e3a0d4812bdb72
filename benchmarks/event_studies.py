"""Whole runs on event studies, from exports and from the panel."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import ROOT, Row, python, run, trivial_seconds, write_spec

DATA = ROOT / "specs" / "data"
CLASSES: dict[str, object] = {"precise": {"kind": "bounded_variance_simplex", "r": 1}}
PYFIXEST = """
import pandas, pyfixest
pyfixest.event_study(pandas.read_csv({!r}), "log_employment", "county", "year", "cohort", estimator="saturated")
"""


def measure(folder: Path) -> Iterator[Row]:
    trivial = trivial_seconds(folder)
    both = run(_two_outcomes(folder), folder, 5)[0]
    compared = f"{trivial:.1f} s for a trivial spec"
    yield Row("Two outcomes by seven event times", f"{both:.1f} s", compared, "at most twice", both <= 2 * trivial)
    for name, file in (("10,050", DATA / "fracking_panel.csv"), ("a million", _large_panel(folder))):
        source = {"kind": "panel", "file": str(file), "unit": "county", "time": "year", "cohort": "cohort"}
        ours, peak = run(write_spec(folder, source | {"outcome": "log_employment"}, CLASSES), folder, 2)
        theirs, their_peak = python(PYFIXEST.format(str(file)), 2)
        compared = f"{theirs:.1f} s, {their_peak:.0f} MB for pyfixest's import and fit"
        yield Row(
            f"A panel of {name} rows",
            f"{ours:.1f} s, {peak:.0f} MB",
            compared,
            "at most 1.5 times",
            ours <= 1.5 * theirs,
        )


def _two_outcomes(folder: Path) -> Path:
    """The fracking exports, and a copy shifted so that every breakdown value needs a search."""
    exports = DATA / "fracking_pyfixest"
    cells = pd.read_csv(exports / "coefs.csv")
    matrix = pd.read_csv(exports / "vcov.csv", index_col=0).to_numpy()
    pd.concat([cells.assign(y="a"), cells.assign(y="b", Estimate=cells.Estimate + 0.15)]).to_csv(folder / "cells.csv")
    np.save(folder / "v.npy", np.kron(np.eye(2), matrix))
    sizes = {"file": str(exports / "cohort_sizes.csv"), "cohort": "cohort", "size": "n_units"}
    keys = {"term": "Coefficient", "estimate": "Estimate", "covariance": "v.npy", "cohort_sizes": sizes, "by": "y"}
    return write_spec(folder, {"kind": "event_study", "file": "cells.csv", **keys}, CLASSES)


def _large_panel(folder: Path) -> Path:
    rng = np.random.default_rng(0)
    units = 100_000
    cohort = np.repeat(rng.choice([0, 2003, 2004, 2005, 2006, 2007], units), 10)
    year = np.tile(np.arange(2000, 2010), units)
    county = np.repeat(np.arange(units), 10)
    outcome = (rng.normal(size=10 * units) + 0.1 * (cohort > 0) * (year >= cohort)).round(6)
    pd.DataFrame({"county": county, "year": year, "cohort": cohort, "log_employment": outcome}).to_csv(
        folder / "p.csv", index=False
    )
    return folder / "p.csv"
