import sys
import tempfile
from pathlib import Path

from benchmarks import coverage, custom_classes, event_studies, panels, scale, solvers

SUITES = {
    "solvers": solvers.measure,
    "custom-classes": custom_classes.measure,
    "event-studies": event_studies.measure,
    "panels": panels.measure,
    "scale": scale.measure,
    "coverage": coverage.measure,
}


def main() -> None:
    print("| What | Measured | Compared with | Target | Met |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or SUITES:
        with tempfile.TemporaryDirectory() as folder:
            for row in SUITES[name](Path(folder)):
                met = {True: "yes", False: "**no**", None: ""}[row.met]
                print(f"| {row.what} | {row.measured} | {row.compared} | {row.target} | {met} |", flush=True)


main()
