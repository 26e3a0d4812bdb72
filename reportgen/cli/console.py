"""What the commands share: their arguments, errors, findings and progress bar."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from reportgen.cli.terminal import visible
from reportgen.errors import Finding, UserError

SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="The YAML spec.", show_default=False)]
ResultsPath = Annotated[Path, typer.Argument(metavar="RESULTS", help="A report's results.json.", show_default=False)]
Pdf = Annotated[bool, typer.Option("--pdf", help="Also compile appendix.pdf; needs pdflatex.")]
_MAIN_FILES = ("appendix.pdf", "appendix.tex", "appendix.md", "appendix.html", "results.json")


@contextmanager
def plain_errors() -> Iterator[None]:
    """Print a refusal or an interruption in one message, with no traceback, and exit."""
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


def tell(findings: Iterable[Finding]) -> None:
    """Print findings to standard error."""
    for finding in findings:
        print(finding, file=sys.stderr)


@contextmanager
def progress_bar(doing: str = "Solving") -> Iterator[Callable[[str, float], None] | None]:
    """Give a function that moves a progress bar, or None where there is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    console = Console(file=sys.__stderr__)  # Unguarded, as the bar is drawn with control codes.
    with Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False) as bar:
        task = bar.add_task("Working", total=1.0)
        yield lambda what, share: bar.update(task, description=visible(f"{doing} {what}"), completed=share)


def written(folder: Path, names: list[str]) -> str:
    """Say which files were written."""
    main_files = [name for name in _MAIN_FILES if name in names]
    return f"Wrote {folder}: {', '.join(main_files)} and {len(names) - len(main_files)} more files."
