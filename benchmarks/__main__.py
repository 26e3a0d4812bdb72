import compileall
import sys
import tempfile
from pathlib import Path

from benchmarks import (
    coverage,
    crossed_effects,
    custom_classes,
    defaults,
    derive,
    estimators,
    event_studies,
    panels,
    placebo_laws,
    relative_change,
    scale,
    solvers,
    trial_coverage,
    twfe_coverage,
    watching,
)
from benchmarks.timing import ROOT

SUITES = {
    "solvers": solvers.measure,
    "watching": watching.measure,
    "custom-classes": custom_classes.measure,
    "relative-change": relative_change.measure,
    "event-studies": event_studies.measure,
    "panels": panels.measure,
    "estimators": estimators.measure,
    "crossed-effects": crossed_effects.measure,
    "derive": derive.measure,
    "scale": scale.measure,
    "defaults": defaults.measure,
    "coverage": coverage.measure,
    "trial-coverage": trial_coverage.measure,
    "placebo-laws": placebo_laws.measure,
    "twfe-coverage": twfe_coverage.measure,
}


def main() -> None:
    compileall.compile_dir(ROOT / "reportgen", quiet=1)  # As an install does, so that no run pays for it.
    print("| What | Measured | Compared with | Target | Met |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or SUITES:
        with tempfile.TemporaryDirectory() as folder:
            for row in SUITES[name](Path(folder)):
                met = {True: "yes", False: "**no**", None: ""}[row.met]
                print(f"| {row.what} | {row.measured} | {row.compared} | {row.target} | {met} |", flush=True)


if __name__ == "__main__":
    main()
