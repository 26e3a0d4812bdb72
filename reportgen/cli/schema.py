"""`reportgen schema`."""

from typing import Annotated

import typer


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
