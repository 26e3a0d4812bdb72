"""The commands that work from a spec: `run`, `check`, `simulate` and `schema`."""

import json
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reportgen import limits
from reportgen.cli.console import Pdf, SpecPath, plain_errors, progress_bar, tell
from reportgen.cli.start_up import skip_unused_libraries
from reportgen.errors import UserError, counted
from reportgen.formats.figure_worker import figure_worker, remembering_drawer

if TYPE_CHECKING:
    from reportgen.pipeline.plan import AnalysisPlan, Plan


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
    with plain_errors(), ExitStack() as stack:
        if watch:
            drawer = remembering_drawer()
        else:
            # The second process starts first, and loads matplotlib while this one loads the rest.
            drawer = stack.enter_context(figure_worker())
        skip_unused_libraries()

        from reportgen.cli.running import Runner

        runner = Runner(spec, folder, drawer, pdf=pdf)
        if watch:
            from reportgen.cli.watching import keep_running

            keep_running(spec, runner.run)
        else:
            runner.run()


def check(spec: SpecPath) -> None:
    """Check a spec and its data, and print the plan without solving."""
    with plain_errors():
        skip_unused_libraries()

        from reportgen.pipeline.loading import load_spec
        from reportgen.pipeline.plan import make_plan

        with progress_bar("Estimating from") as progress:
            plan = make_plan(load_spec(spec), progress=progress)
        print(*_outline(plan), *plan.findings, f"{spec} is ready to run.", sep="\n")


def _outline(plan: "Plan") -> Iterator[str]:
    for name, planned in plan.inputs.items():
        yield f"{name}: {planned.spec.kind} from {planned.spec.file}; baseline weights: {planned.baseline}"
        for analysis in planned.analyses:
            yield f"  {_analysis(analysis)}"
            for title, item in analysis.classes.items():
                grid = "no parameter"
                if item.parameter:
                    grid = f"{counted(len(item.values), 'value')} of {item.parameter}"
                yield f"    {title} ({plan.spec.classes[title].kind}): {grid}; method: {item.method}"


def _analysis(analysis: "AnalysisPlan") -> str:
    from reportgen.inference.covariance import DenseCovariance
    from reportgen.inputs.groups import describe

    groups = analysis.groups
    facts = [f"K = {len(groups.labels):,}"]
    if len(groups.labels) == 1:
        facts.append("baseline only")
    elif isinstance(groups.covariance, DenseCovariance):
        facts.append("correlated")
    else:
        facts.append("independent")
    if groups.observations:
        facts.append(counted(groups.observations, "observation"))
    if analysis.overall:
        facts.append(f"scheme {analysis.overall.scheme} over {counted(analysis.overall.cells, 'cell')}")
    return f"analysis{describe(groups.by)}: {', '.join(facts)}"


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
        from reportgen.cli.coverage_tables import records, table
        from reportgen.pipeline.coverage import study_coverage
        from reportgen.pipeline.loading import load_spec
        from reportgen.pipeline.plan import make_plan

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
        from reportgen.pipeline.loading import spec_schema

        print(spec_schema(), end="")
