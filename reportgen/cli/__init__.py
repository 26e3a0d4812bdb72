"""The `reportgen` command. Each command imports what it needs, so that --help answers at once."""

import io
import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from reportgen import limits
from reportgen._version import __version__
from reportgen.errors import Notice, UserError
from reportgen.formats.startup import collect_garbage_rarely

app = typer.Typer(
    help="Robust inference for weighted estimands: from a YAML spec to a paper's appendix.",
    epilog="New here? Run: reportgen init first-try --example star",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="The YAML spec.", show_default=False)]
ResultsPath = Annotated[Path, typer.Argument(metavar="RESULTS", help="A report's results.json.", show_default=False)]
Pdf = Annotated[bool, typer.Option("--pdf", help="Also compile appendix.pdf; needs pdflatex.")]


class Example(str, Enum):
    star = "star"
    event_study = "event-study"
    estimates = "estimates"
    panel = "panel"


def main() -> None:
    collect_garbage_rarely()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A legacy console must not crash on a group's name.
    app(prog_name="reportgen")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"reportgen {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(2) from None
    except MemoryError:
        print("Error: the computer ran out of memory. Use fewer columns, groups or classes at a time.", file=sys.stderr)
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        print("Stopped. Earlier output is unchanged.", file=sys.stderr)
        raise typer.Exit(130) from None


def _tell(notices: Iterable[Notice]) -> None:
    for notice in notices:
        print(notice, file=sys.stderr)


@contextmanager
def _progress() -> Iterator[Callable[[str, float], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    # Its own copy of the stream, because standard error is silenced while SCIP runs.
    with (
        os.fdopen(os.dup(sys.stderr.fileno()), "w", encoding=sys.stderr.encoding, errors="replace") as stream,
        Progress(
            *columns, console=Console(file=stream), transient=True, redirect_stdout=False, redirect_stderr=False
        ) as bar,
    ):
        task = bar.add_task("Solving", total=1.0)
        yield lambda what, share: bar.update(task, description=f"Solving {what}", completed=share)


def _written(folder: Path, names: list[str]) -> str:
    main_files = [name for name in ("appendix.pdf", "appendix.tex", "appendix.md", "results.json") if name in names]
    return f"Wrote {folder}: {', '.join(main_files)} and {len(names) - len(main_files)} more files."


@app.command()
def run(
    spec: SpecPath,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; by default SPEC's name plus -report.")
    ] = None,
    pdf: Pdf = False,
) -> None:
    """Run a spec, and write its appendix, tables, figures and results."""
    from reportgen.formats.painter import second_process

    with _plain_errors(), second_process() as painter:
        from reportgen.spec.document import load_spec

        loaded, folder = load_spec(spec), out or Path(f"{spec.stem}-report")

        from reportgen.cli.summary import run_summary
        from reportgen.formats.folder import check_folder
        from reportgen.formats.publish import publish
        from reportgen.pipeline.compute import compute
        from reportgen.pipeline.plan import make_plan

        check_folder(folder)
        plan = make_plan(loaded)
        _tell(plan.notices)
        with _progress() as progress:
            computed = compute(plan, progress)
        _tell(computed.notices)
        names, notices = publish(computed.results, folder, plan.templates, pdf=pdf, painter=painter)
        _tell(notices)
        print(*run_summary(computed.results), _written(folder, names), sep="\n")


@app.command()
def check(spec: SpecPath) -> None:
    """Check a spec and its data, and print the plan without solving."""
    with _plain_errors():
        from reportgen.pipeline.plan import make_plan
        from reportgen.spec.document import load_spec

        plan = make_plan(load_spec(spec))
        _tell(notice for notice in plan.notices if notice.warning)
        print(
            *plan.outline(),
            *(notice for notice in plan.notices if not notice.warning),
            f"{spec} is ready to run.",
            sep="\n",
        )


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write spec.yaml.", show_default=False)],
    example: Annotated[Example | None, typer.Option(help="Copy an example with its data; star by default.")] = None,
    source: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Draft a spec from this file's columns.")
    ] = None,
) -> None:
    """Start a spec, from an example or from your own file. Never overwrites."""
    with _plain_errors():
        from reportgen.drafts.starter import start

        if example and source:
            raise UserError("--example and --from cannot be used together. Choose one.")
        print(*start(folder, (example or Example.star).value, source), sep="\n")


@app.command()
def render(
    results: ResultsPath,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write; by default beside RESULTS.")] = None,
    templates: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Templates that replace the built-in ones.")
    ] = None,
    pdf: Pdf = False,
) -> None:
    """Make the report again from results.json, without the data."""
    with _plain_errors():
        from reportgen.formats.publish import publish
        from reportgen.results.model import read_results

        stored, folder = read_results(results), out or (results if results.is_dir() else results.parent)
        if stored.output.custom_templates and templates is None:
            _tell([Notice("this report was made with its own templates. Name their folder with --templates.", True)])
        names, notices = publish(stored, folder, templates, pdf=pdf)
        _tell(notices)
        print(_written(folder, names))


@app.command()
def reader(
    results: ResultsPath,
    name: Annotated[str, typer.Option("--class", metavar="NAME", help="A class in the report.", show_default=False)],
    more_targets: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    r: Annotated[float | None, typer.Option("--r", help="Your bound on the ratio of standard errors.")] = None,
    epsilon: Annotated[float | None, typer.Option(help="The share of weight that you would move.")] = None,
    leave_out: Annotated[int | None, typer.Option(help="The number of groups that you would drop.")] = None,
    gap: Annotated[float | None, typer.Option(help="Your covariate gap, in standard deviations.")] = None,
    target: Annotated[
        list[str] | None, typer.Option(metavar="COVARIATE=MEAN ...", help="Your population's means.")
    ] = None,
    alpha: Annotated[float | None, typer.Option(help="In place of the report's alpha.")] = None,
    beta: Annotated[float | None, typer.Option(help="In place of the report's beta.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a row of results.json for each analysis.")] = False,
) -> None:
    """Get the robust interval for your own choice of class, from results.json alone."""
    with _plain_errors():
        from reportgen.cli.summary import reader_summary
        from reportgen.pipeline.own_choice import Choice, answer, parse_targets
        from reportgen.results.model import read_results

        if more_targets and not target:
            raise UserError(f"'{more_targets[0]}' was not expected. Covariate means go after --target.")
        given = {"--r": r, "--epsilon": epsilon, "--leave-out": leave_out, "--gap": gap}
        values = {option: float(value) for option, value in given.items() if value is not None}
        stored = read_results(results)
        found = answer(
            stored, name, Choice(values, parse_targets([*(target or []), *(more_targets or [])]), alpha, beta)
        )
        _tell(found.notices)
        if as_json:
            print(json.dumps([row and row.model_dump(mode="json") for row in found.rows], indent=1))
        else:
            print(*reader_summary(found.results, name, found.rows), sep="\n")


@app.command()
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
    with _plain_errors():
        from reportgen.pipeline.coverage import study_coverage
        from reportgen.pipeline.plan import make_plan
        from reportgen.spec.document import load_spec

        if not all(math.isfinite(degree) and 0 <= degree <= 1e6 for degree in heterogeneity or []):
            raise UserError("--heterogeneity must be a number from 0 to a million.")
        plan = make_plan(load_spec(spec))
        _tell(plan.notices)
        with _progress() as progress:
            studies = study_coverage(plan, heterogeneity or [], draws, seed, progress)
        if as_json:
            print(json.dumps([record for study in studies for record in study.records()], indent=1))
            return
        print(f"Coverage in {draws:,} normal draws (seed {seed}), with simulation errors in parentheses.")
        print(
            "The effects lie in the least favourable direction; pointwise and baseline are for the worst-placed reader."
        )
        for study in studies:
            print("", *study.table(), sep="\n")


@app.command()
def schema() -> None:
    """Print the spec's JSON Schema, for editors."""
    from reportgen.spec.document import json_schema

    print(json_schema(), end="")
