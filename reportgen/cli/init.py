"""`reportgen init`."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from reportgen.cli.console import plain_errors
from reportgen.errors import UserError


class Example(str, Enum):
    star = "star"
    event_study = "event-study"
    estimates = "estimates"
    panel = "panel"


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write spec.yaml.", show_default=False)],
    example: Annotated[Example | None, typer.Option(help="Copy an example with its data; star by default.")] = None,
    source: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Draft a spec from this file's columns.")
    ] = None,
) -> None:
    """Start a spec, from an example or from your own file. Never overwrites."""
    with plain_errors():
        from reportgen.drafts.starter import start

        if example and source:
            raise UserError("--example and --from cannot be used together. Choose one.")
        print(*start(folder, (example or Example.star).value, source), sep="\n")
