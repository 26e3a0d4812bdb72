"""A scratch folder with a spec and its files, and the outside programs that some tests need."""

import os
import re
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from typer.testing import CliRunner

import reportgen
from reportgen.analysis.loading import load_spec
from reportgen.analysis.plan import make_plan
from reportgen.cli import app
from reportgen.errors import Stopped

ROOT = Path(__file__).resolve().parent.parent
SPECS, DATA = ROOT / "specs", ROOT / "specs" / "data"
SITES = """site,estimate,se,n,x
north,0.21,0.05,70,1.5
south,0.58,0.08,50,2.5
east,0.33,0.04,120,0.5
west,0.47,0.11,30,4
"""
ESTIMATES = {"file": "sites.csv", "group": "site", "estimate": "estimate", "se": "se"}
NEAR = {"near": {"kind": "truncated_simplex", "epsilon": [0.1, 0.5]}}


def needs(program):
    """Skip without the program, except in CI, where a missing one must fail."""
    return pytest.mark.skipif(
        not shutil.which(program) and not os.environ.get("CI"), reason=f"{program} is not installed"
    )


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return function(*arguments, **options)


def command(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def pdflatex(folder, name="appendix.tex"):
    """The log of the second pass."""
    for _ in range(2):
        done = subprocess.run(
            ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", name], cwd=folder, capture_output=True
        )
    return done.stdout.decode(errors="replace")


def faults_in(log):
    return re.findall(
        r"^!.*|Overfull.*|Float too large.*|Missing character.*|.*multiply.defined.*|.*undefined.*", log, re.MULTILINE
    )


def pdf_text(path):
    return " ".join(
        subprocess.run(["pdftotext", "-raw", path, "-"], capture_output=True, check=True).stdout.decode().split()
    )


class Project:
    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        self.write("sites.csv", SITES)

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def spec(self, source=None, **sections):
        """`source` changes the keys of the one input; None removes a key."""
        keys = source if source and "kind" in source else ESTIMATES | (source or {})
        document = {
            "inputs": {"main": {key: value for key, value in keys.items() if value is not None}},
            "classes": NEAR,
        }
        return self.write("spec.yaml", yaml.safe_dump(document | sections, sort_keys=False, allow_unicode=True))

    def plan(self, source=None, **sections):
        return make_plan(load_spec(self.spec(source, **sections)))

    def groups(self, source=None, **sections):
        return [analysis.groups for analysis in self.plan(source, **sections).inputs["main"].analyses]

    def notices(self, source=None, **sections):
        return "\n".join(map(str, self.plan(source, **sections).findings))

    def refusal(self, source=None, **sections):
        with pytest.raises(reportgen.UserError) as caught:
            self.plan(source, **sections)
        return str(caught.value)

    def stops(self, source=None, **sections):
        """The codes of the findings that stop the run, which are none for a sound input."""
        try:
            self.plan(source, **sections)
        except Stopped as stopped:
            assert not stopped.mistakes, stopped.mistakes
            return sorted({finding.code for finding in stopped.findings})
        return []

    def accepting(self, source=None, **sections):
        """The report with every finding accepted."""
        return self.report((source or {}) | {"accept": self.stops(source, **sections)}, **sections)

    def report(self, source=None, **sections):
        return quietly(reportgen.run, self.spec(source, **sections))

    def run(self, source=None, *options, **sections):
        return command("run", self.spec(source, **sections), "--out", self.out, *options)

    def files(self):
        return {
            path.relative_to(self.out).as_posix(): path.read_bytes() for path in self.out.rglob("*") if path.is_file()
        }

    def event_study(self, times=3, cohorts=4, outcomes=("math",), seed=0):
        """Synthetic cells with correlated errors; the input's keys."""
        rng = np.random.default_rng(seed)
        cells = [
            (outcome, 2000 + g, e, 20 + 5 * g) for outcome in outcomes for g in range(cohorts) for e in range(times)
        ]
        frame = pd.DataFrame(cells, columns=["outcome", "cohort", "e", "n"])
        frame["b"] = rng.normal(0.03 * frame.e - 0.05, 0.03)
        frame["x"] = rng.normal(size=len(frame))
        frame.to_csv(self.folder / "cells.csv", index=False)
        errors = rng.uniform(0.01, 0.04, len(frame))
        np.save(self.folder / "v.npy", np.outer(errors, errors) * (0.3 + 0.7 * np.eye(len(frame))))
        keys = {"cohort": "cohort", "event_time": "e", "estimate": "b", "size": "n", "covariance": "v.npy"}
        return {"kind": "event_study", "file": "cells.csv", **keys, "by": "outcome" if len(outcomes) > 1 else None}


def dense(covariance):
    return covariance.rows(np.arange(covariance.size))


def has(message, *words):
    """For `assert has(...)`: shows the message when a word is missing."""
    missing = [word for word in words if word not in message]
    assert not missing, f"{missing} not in: {message}"
    return True


def approximately(value):
    """JSON whose numbers may differ by the solvers' tolerance, as they do between machines."""
    if isinstance(value, dict):
        return {key: approximately(item) for key, item in value.items()}
    if isinstance(value, list):
        return [approximately(item) for item in value]
    if isinstance(value, float):
        return pytest.approx(value, rel=2e-5, abs=1e-7)
    return value
