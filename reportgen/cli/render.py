"""`reportgen render`."""

from pathlib import Path
from typing import Annotated

import typer

from reportgen.cli.console import Pdf, ResultsPath, plain_errors, tell, written
from reportgen.errors import Notice


def render(
    results: ResultsPath,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write; by default beside RESULTS.")] = None,
    templates: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Templates that replace the built-in ones.")
    ] = None,
    pdf: Pdf = False,
) -> None:
    """Make the report again from results.json, without the data."""
    with plain_errors():
        from reportgen.formats.publish import publish
        from reportgen.results.storage import read_results

        stored = read_results(results)
        if stored.output.custom_templates and templates is None:
            message = "this report was made with its own templates. Name their folder with --templates."
            tell([Notice(message, warning=True)])
        folder = out or _folder_of(results)
        names, notices = publish(stored, folder, templates, pdf=pdf)
        tell(notices)
        print(written(folder, names))


def _folder_of(results: Path) -> Path:
    if results.is_dir():
        return results
    return results.parent
