"""Coverage of each panel estimator when laws are drawn at random on real series.

A law that is drawn at random has no effect, whatever else moved the series. docs/coverage.md gives the method. For a
Stata or CSV panel of your own: python -m benchmarks.placebo_laws FILE UNIT TIME OUTCOME [WEIGHTS]
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.coverage import Outcome, Rates, judge
from benchmarks.timing import ROOT, Row
from reportgen.data.reader import Reader
from reportgen.errors import Place
from reportgen.inputs.groups import Request
from reportgen.inputs.panel.load import estimate_outcome
from reportgen.inputs.panel.rows import Panel, read_panel
from reportgen.inputs.panel.spec import PanelInput

DRAWS = {"moderate": 300, "keep": 100}
COHORTS = (1, 2, 1, 2, 1, 2, 10)
MOST_CONTROLS = 31
WINDOW = (-2, 2)
ESTIMATOR_KEYS: dict[str, dict[str, object]] = {
    "sun_abraham": {},
    "callaway_santanna": {"control": "not_yet_treated"},
    "imputation": {},
    "stacked": {"window": WINDOW},
}


@dataclass(frozen=True)
class Series:
    file: Path
    unit: str
    time: str
    outcome: str
    weights: str | None = None
    missing: float = 0.0
    """The share of rows lost at random. A cohort keeps one unit whole, so that it keeps its window."""


FRACKING = Series(ROOT / "specs/data/fracking_panel.csv", "county", "year", "log_employment")


def measure(folder: Path) -> Iterator[Row]:
    yield from _study(FRACKING, folder)
    yield from _study(replace(FRACKING, missing=0.2), folder)


def _study(series: Series, folder: Path) -> Iterator[Row]:
    _write_untreated(series, folder / "series.csv")
    request = Request(Reader(folder), Place(folder), {})
    spec = PanelInput(kind="panel", file="series.csv", unit="i", time="t", cohort="g", outcome="y", weights="w")
    panel = read_panel(spec, request)
    for name, own_keys in ESTIMATOR_KEYS.items():
        if name == "callaway_santanna" and (series.missing or series.weights):
            continue
        rates = {}
        for choice, draws in DRAWS.items():
            rng = np.random.default_rng(0)
            chosen = spec.model_copy(update={"estimator": name, "small_cohorts": choice, **own_keys})
            laws = (_with_random_laws(panel, series.missing, rng) for _ in range(draws))
            rates[choice] = Rates.of([_outcome(chosen, each, request) for each in laws])
        found = rates["moderate"]
        met = found.heterogeneity <= 0.10 and found.baseline >= 0.93 and found.robust >= 0.90
        what = f"{series.file.name}, {series.missing:.0%} of rows lost, {name}"
        targets = "heterogeneity ≤ 10%, baseline ≥ 93%, robust ≥ 90%"
        yield Row(what, str(found), f"without moderation: {rates['keep']}", targets, met)


def _write_untreated(series: Series, path: Path) -> None:
    read = pd.read_stata if series.file.suffix == ".dta" else pd.read_csv
    frame = read(series.file)
    columns = {"i": frame[series.unit], "t": frame[series.time], "y": frame[series.outcome], "g": 0, "w": 1}
    if series.weights:
        columns["w"] = frame[series.weights]
    pd.DataFrame(columns).dropna().to_csv(path, index=False)


def _with_random_laws(panel: Panel, missing: float, rng: np.random.Generator) -> Panel:
    """Cohorts take distinct periods at random, among those that leave a whole window."""
    times = panel.timing.times
    periods = np.unique(times[panel.usable])
    complete = np.flatnonzero(np.bincount(panel.units, panel.usable) == len(periods))
    units = rng.permutation(complete)[: sum(COHORTS) + MOST_CONTROLS]
    starts = np.full(panel.units.max() + 1, np.inf)
    dates = rng.choice(periods[-WINDOW[0] : -WINDOW[1]], len(COHORTS), replace=False)
    starts[units[: sum(COHORTS)]] = np.repeat(dates, COHORTS)
    kept = np.isin(panel.units, units[np.cumsum(COHORTS) - 1]) | (rng.random(len(times)) >= missing)
    return replace(panel, cohorts=starts[panel.units], usable=panel.usable & kept & np.isin(panel.units, units))


def _outcome(spec: PanelInput, panel: Panel, request: Request) -> Outcome:
    """The analysis is of each cohort's mean effect from event time 0 to the window's end."""
    [column] = spec.outcome
    cells = estimate_outcome(spec, panel, column, request).cells
    covered = (cells.event_times >= 0) & (cells.event_times <= WINDOW[1])
    sizes = (np.unique(cells.cohorts)[:, None] == cells.cohorts) * cells.sizes * covered
    means = sizes / sizes.sum(axis=1, keepdims=True)
    weights = sizes.sum(axis=1) / sizes.sum()
    return judge(weights, np.zeros(len(weights)), means @ cells.estimates, means @ cells.covariance @ means.T)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for row in _study(Series(Path(sys.argv[1]), *sys.argv[2:]), Path(scratch)):
            print(f"{row.what}: {row.measured}; {row.compared}", flush=True)
