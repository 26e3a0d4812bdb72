"""What `run` does: from a spec to a folder, once or after every change."""

from __future__ import annotations

from pathlib import Path

from reportgen.analysis.compute import compute
from reportgen.analysis.loading import LoadedSpec, load_spec
from reportgen.analysis.plan import Plan, make_plan
from reportgen.analysis.rewording import only_wording_differs, reworded
from reportgen.cli.console import progress_bar, tell, written
from reportgen.cli.summary import run_summary
from reportgen.errors import Finding
from reportgen.report.charts import Chart
from reportgen.report.formats.figures import Drawer, FigureBytes
from reportgen.report.formats.folder import check_folder
from reportgen.report.formats.publishing import publish
from reportgen.results.model import Results

_REUSED = "the data and settings are as they were, so the last results and their findings stand."


class Runner:
    """Runs one spec, and keeps the last results and figures for a run in which only wording has changed."""

    def __init__(self, spec: Path, folder: Path, drawer: Drawer, *, pdf: bool) -> None:
        self._spec = spec
        self._folder = folder
        self._drawer = drawer
        self._pdf = pdf
        self._last: tuple[Plan, Results] | None = None
        self._figures: dict[str, FigureBytes] = {}

    def run(self) -> None:
        """Write the report, and print its verdicts."""
        loaded = load_spec(self._spec)
        check_folder(self._folder)
        plan, results = self._last = self._solved(loaded)
        names, findings = publish(results, self._folder, plan.templates, pdf=self._pdf, drawer=self._draw)
        tell(findings)
        print(*run_summary(results), written(self._folder, names), sep="\n", flush=True)

    def _solved(self, loaded: LoadedSpec) -> tuple[Plan, Results]:
        if self._last and only_wording_differs(self._last[0], loaded):
            tell([*loaded.findings, Finding(_REUSED)])
            return reworded(*self._last, loaded)
        with progress_bar("Estimating from") as progress:
            plan = make_plan(loaded, progress=progress)
        tell(plan.findings)
        with progress_bar() as progress:
            computed = compute(plan, progress)
        tell(computed.findings)
        return plan, computed.results

    def _draw(self, charts: list[Chart]) -> list[FigureBytes]:
        """Only the charts that differ from the last run's are drawn."""
        new = {repr(chart): chart for chart in charts if repr(chart) not in self._figures}
        known = self._figures | dict(zip(new, self._drawer(list(new.values())), strict=True))
        self._figures = {repr(chart): known[repr(chart)] for chart in charts}
        return [known[repr(chart)] for chart in charts]
