"""The `reportgen` command. Each subcommand imports its work when it runs, so that --help answers at once."""

import atexit
import gc
import os
from typing import Annotated

import typer

from reportgen._version import __version__
from reportgen.cli import init, results_commands, spec_commands
from reportgen.cli.terminal import guarded_output

app = typer.Typer(
    help="Robust inference for weighted estimands: from a YAML spec to a paper's appendix.",
    epilog="New here? Run: reportgen init first-try --example star",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(spec_commands.run)
app.command()(spec_commands.check)
app.command()(init.init)
app.command()(results_commands.render)
app.command()(results_commands.reader)
app.command()(spec_commands.simulate)
app.command()(spec_commands.schema)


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


def main() -> None:
    """Run the command."""
    # Together these take a third off a short run. Imports make many objects and no garbage, and OpenBLAS's idle
    # threads would spin on the core that draws.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
    with guarded_output():
        app(prog_name="reportgen")
