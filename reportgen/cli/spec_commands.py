"""The commands that work from a spec: `run`, `check`, `simulate` and `schema`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from reportgen import limits
from reportgen.cli.console import Pdf, SpecPath, plain_errors, progress_bar, tell
from reportgen.errors import UserError
from reportgen.report.formats.figures import drawing_pool


def run(
    spec: SpecPath,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; by default SPEC's name plus -report.")
    ] = None,
    pdf: Pdf = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Run again whenever the spec, its data or its templates change.")
    ] = False,
) -> None:
    """Run a spec, and write its appendix, tables, figures and results."""
    folder = out or Path(f"{spec.stem}-report")
    with plain_errors(), drawing_pool() as drawer:
        from reportgen.cli.running import Runner
        from reportgen.cli.watching import keep_running

        runner = Runner(spec, folder, drawer, pdf=pdf)
        if watch:
            keep_running(spec, runner.run)
        else:
            runner.run()


def check(spec: SpecPath) -> None:
    """Check a spec and its data, and print the plan without solving."""
    with plain_errors():
        from reportgen.analysis.loading import load_spec
        from reportgen.analysis.plan import make_plan
        from reportgen.cli.outline import outline

        with progress_bar("Estimating from") as progress:
            plan = make_plan(load_spec(spec), progress=progress)
        print(*outline(plan), *plan.findings, f"{spec} is ready to run.", sep="\n")


def simulate(
    spec: SpecPath,
    draws: Annotated[int, typer.Option(min=100, max=limits.SIMULATION_DRAWS, help="Draws for each line.")] = 100_000,
    seed: Annotated[int, typer.Option(min=0, help="The random seed.")] = 0,
    heterogeneity: Annotated[
        list[float] | None,
        typer.Option(help="A true heterogeneity; repeat it for several. By default 0, 1, 3, 10 and your UCB."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")] = False,
) -> None:
    """Check coverage by Monte Carlo, on your own covariance matrix and classes."""
    with plain_errors():
        from reportgen.analysis.coverage import study_coverage
        from reportgen.analysis.loading import load_spec
        from reportgen.analysis.plan import make_plan
        from reportgen.cli.coverage_tables import records, table

        degrees = heterogeneity or []
        if not all(0 <= degree <= 1e6 for degree in degrees):
            raise UserError("--heterogeneity must be a number from 0 to a million.")
        plan = make_plan(load_spec(spec))
        tell(plan.findings)
        with progress_bar() as progress:
            studies = study_coverage(plan, degrees, draws, seed, progress)
        if as_json:
            print(json.dumps([record for study in studies for record in records(study)], indent=1))
            return
        print(f"Coverage in {draws:,} normal draws (seed {seed}), with simulation errors in parentheses.")
        print(
            "The effects lie in the least favourable direction; pointwise and baseline are for the worst-placed reader."
        )
        for study in studies:
            print("", *table(study), sep="\n")


def schema(
    results: Annotated[bool, typer.Option("--results", help="Print that of results.json instead.")] = False,
) -> None:
    """Print the spec's JSON Schema, for editors."""
    if results:
        from reportgen.results.model import Results
        from reportgen.results.storage import json_schema

        print(json_schema(Results), end="")
    else:
        from reportgen.analysis.loading import spec_schema

        print(spec_schema(), end="")
