"""The commands that work from results.json alone: `render` and `reader`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from reportgen.cli.console import Pdf, ResultsPath, plain_errors, tell, written
from reportgen.errors import Finding, UserError
from reportgen.report.formats.figures import drawing_pool


def render(
    results: ResultsPath,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write; by default beside RESULTS.")] = None,
    templates: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Templates that replace the built-in ones.")
    ] = None,
    pdf: Pdf = False,
) -> None:
    """Make the report again from results.json, without the data."""
    with plain_errors(), drawing_pool() as drawer:
        from reportgen.report.formats.publishing import publish
        from reportgen.results.storage import read_results

        stored = read_results(results)
        if stored.output.custom_templates and templates is None:
            message = "this report was made with its own templates. Name their folder with --templates."
            tell([Finding(message)])
        folder = out or _folder_of(results)
        names, findings = publish(stored, folder, templates, pdf=pdf, drawer=drawer)
        tell(findings)
        print(written(folder, names))


def _folder_of(results: Path) -> Path:
    if results.is_dir():
        return results
    return results.parent


def reader(
    results: ResultsPath,
    name: Annotated[str, typer.Option("--class", metavar="NAME", help="A class in the report.", show_default=False)],
    more_targets: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    r: Annotated[float | None, typer.Option("--r", help="Your bound on the ratio of standard errors.")] = None,
    epsilon: Annotated[float | None, typer.Option(help="The share of weight that you would move.")] = None,
    leave_out: Annotated[int | None, typer.Option(help="Groups to drop, under equal weights.")] = None,
    change: Annotated[float | None, typer.Option(help="The share of itself by which each weight may change.")] = None,
    gap: Annotated[float | None, typer.Option(help="Your covariate gap, in standard deviations.")] = None,
    target: Annotated[
        list[str] | None, typer.Option(metavar="COVARIATE=MEAN ...", help="Your population's means.")
    ] = None,
    alpha: Annotated[float | None, typer.Option(help="In place of the report's alpha.")] = None,
    beta: Annotated[float | None, typer.Option(help="In place of the report's beta.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a row of results.json for each analysis.")] = False,
) -> None:
    """Get the robust interval for your own choice of class, from results.json alone."""
    with plain_errors():
        from reportgen.analysis.reader import ReaderChoice, parse_targets, reader_intervals
        from reportgen.cli.summary import reader_summary
        from reportgen.results.storage import read_results

        if more_targets and not target:
            raise UserError(f"'{more_targets[0]}' was not expected. Covariate means go after --target.")
        given = {"--r": r, "--epsilon": epsilon, "--leave-out": leave_out, "--change": change, "--gap": gap}
        values = {option: float(value) for option, value in given.items() if value is not None}
        stored = read_results(results)
        targets = parse_targets([*(target or []), *(more_targets or [])])
        found = reader_intervals(stored, name, ReaderChoice(values, targets, alpha, beta))
        tell(found.findings)
        if as_json and any(info.scale == "ratio" for info in stored.inputs.values()):
            tell([Finding("with --json, ratios are given as their logarithms, as in results.json.")])
        if as_json:
            print(json.dumps([row and row.model_dump(mode="json") for row in found.rows], indent=1))
        else:
            print(*reader_summary(found.results, name, found.rows), sep="\n")
