"""`reportgen run`."""

from pathlib import Path
from typing import Annotated

import typer

from reportgen.cli.arrow import keep_arrow_from_loading_pandas
from reportgen.cli.console import Pdf, SpecPath, plain_errors, progress_bar, tell, written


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
    with plain_errors():
        if watch:
            from reportgen.cli.watching import keep_running

            keep_running(spec, lambda: _run_once(spec, folder, pdf=pdf))
        else:
            _run_once(spec, folder, pdf=pdf)


def _run_once(spec: Path, folder: Path, *, pdf: bool) -> None:
    from reportgen.formats.painter import second_process

    # The second process starts first, and loads matplotlib while this one loads the rest.
    with second_process() as painter:
        keep_arrow_from_loading_pandas()

        from reportgen.cli.summary import run_summary
        from reportgen.formats.folder import check_folder
        from reportgen.formats.publish import publish
        from reportgen.pipeline.compute import compute
        from reportgen.pipeline.loading import load_spec
        from reportgen.pipeline.plan import make_plan

        loaded = load_spec(spec)
        check_folder(folder)
        plan = make_plan(loaded)
        tell(plan.notices)
        with progress_bar() as progress:
            computed = compute(plan, progress)
        tell(computed.notices)
        names, notices = publish(computed.results, folder, plan.templates, pdf=pdf, painter=painter)
        tell(notices)
        print(*run_summary(computed.results), written(folder, names), sep="\n", flush=True)
