"""A draft as the user meets it, and small look-alikes of published data."""

import numpy as np
import pandas as pd
import yaml

from reportgen.analysis.loading import load_spec
from reportgen.analysis.plan import make_plan
from tests.support import command, has

OPEN = "FILL-IN"


class Drafted:
    def __init__(self, folder, file, flags):
        self.spec = folder / "spec.yaml"
        self.done = command("init", folder, "--from", file, *flags)
        self.said = " ".join(self.done.stdout.split())

    @property
    def text(self):
        assert self.done.exit_code == 0, self.done.stderr
        return self.spec.read_text(encoding="utf-8")

    @property
    def keys(self):
        return yaml.load(self.text, yaml.BaseLoader)["inputs"]["main"]

    @property
    def open(self):
        return {key for key, value in self.keys.items() if OPEN in str(value)}

    def holds(self, **expected):
        keys = self.keys
        assert {key: keys.get(key) for key in expected} == expected, self.text
        return True

    def refuses(self, *words):
        assert self.done.exit_code == 2, self.said
        assert not self.spec.exists()
        return has(self.done.stderr, *words)

    def plan(self):
        assert self.done.exit_code == 0, self.done.stderr
        return make_plan(load_spec(self.spec))

    def analyses(self):
        return self.plan().inputs["main"].analyses

    def borrows(self):
        """Whether a run moderates small groups, with no key that says so."""
        assert not self.keys.keys() & {"small_cohorts", "small_sites"}, self.text
        return any("borrow" in finding.facts for finding in self.plan().findings)

    def baseline(self):
        """That of the last analysis, which is the overall effect if there is one."""
        analysis = self.analyses()[-1]
        return float(analysis.baseline @ analysis.groups.estimates)


def panel(starts=(2003, 2005, 0), states=12, counties=1, years=range(2001, 2008), seed=0):
    """`states` for each start, with a true effect of 1. Units are numbered at random."""
    rng = np.random.default_rng(seed)
    by_state = rng.permutation(np.repeat(starts, states))
    rows = [
        (state * counties + county + 1, state + 1, year, start)
        for state, start in enumerate(by_state)
        for county in range(counties)
        for year in years
    ]
    frame = pd.DataFrame(rows, columns=["id", "state", "year", "cohort"])
    frame["post"] = ((frame.cohort != 0) & (frame.year >= frame.cohort)).astype(int)
    frame["y"] = frame.post + rng.normal(0, 0.1, len(frame))
    if counties == 1:
        return frame.drop(columns="state")
    return frame


def trial(sites=8, size=40, seed=0):
    """A true effect of 1."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"site": np.repeat(np.arange(sites) + 1, size)})
    frame["treat"] = rng.integers(2, size=len(frame))
    frame["y"] = frame.treat + rng.normal(0, 0.1, len(frame))
    return frame


def studies(count=12, seed=0):
    rng = np.random.default_rng(seed)
    names = [f"Author{number} {1990 + number}" for number in range(count)]
    return pd.DataFrame({"study": names, "b": rng.normal(0.1, 0.4, count), "se": rng.uniform(0.1, 0.3, count)})


def unnamed(frame, seed=0):
    """With its columns shuffled and called x0, x1, …; and each column's new name."""
    order = np.random.default_rng(seed).permutation(frame.columns)
    names = {column: f"x{position}" for position, column in enumerate(order)}
    return frame[order].rename(columns=names), names
