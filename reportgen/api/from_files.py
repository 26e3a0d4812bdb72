"""A report from a spec, or from stored results."""

from __future__ import annotations

from pathlib import Path

from reportgen.analysis.loading import load_spec
from reportgen.analysis.plan import make_plan
from reportgen.api.report import AnyPath, Report, solved
from reportgen.results.storage import read_results


def run(spec: AnyPath) -> Report:
    """Run a spec, as `reportgen run` does. Nothing is written until `Report.write`.

    Parameters
    ----------
    spec : str or path
        The YAML file. The paths in it are relative to its folder.

    Raises
    ------
    UserError
        On a mistake in the spec or its data, and on any finding that the spec does not settle or accept.

    Examples
    --------
    From a checkout, on the example that it ships:

    >>> import reportgen
    >>> report = reportgen.run("specs/estimates.yaml")
    >>> report.results.analyses[0].groups
    78
    """
    return solved(make_plan(load_spec(Path(spec))))


def load(results: AnyPath) -> Report:
    """Open stored results, without the data.

    Parameters
    ----------
    results : str or path
        A results.json from this or any earlier release, or the folder that holds one.

    Raises
    ------
    UserError
        If the file is missing, damaged or from a newer release.

    Examples
    --------
    >>> import tempfile, reportgen
    >>> report = reportgen.analyze([0.2, 0.6], se=[0.1, 0.2], classes={"kind": "bounded_variance"})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report.write(folder)
    ...     print(reportgen.load(folder).results == report.results)
    True
    """
    return Report(read_results(Path(results)))
