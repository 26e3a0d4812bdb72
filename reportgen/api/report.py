"""What the API's functions return."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from reportgen.analysis.compute import compute
from reportgen.analysis.plan import Plan
from reportgen.api import frames
from reportgen.errors import Finding, UserError
from reportgen.report.build import build_document
from reportgen.report.formats.publishing import publish
from reportgen.report.formats.registry import FORMATS
from reportgen.report.formats.render import Renderer
from reportgen.results.model import Results

if TYPE_CHECKING:
    import pandas

AnyPath = str | PathLike[str]


class Report:
    """The results of a run. Get one from `run`, `analyze`, `analyze_event_study` or `load`.

    In a notebook it displays as its tables.

    Attributes
    ----------
    results
        What results.json holds, with its fields as attributes. `reportgen schema --results` describes them.
    notices : list of str
        What was dropped, corrected or accepted, as the command prints it.

    Examples
    --------
    >>> import reportgen
    >>> report = reportgen.analyze([0.21, 0.58, 0.33], se=[0.05, 0.08, 0.04], classes={"kind": "bounded_variance"})
    >>> round(report.results.analyses[0].heterogeneity.ucb, 2)
    5.47
    """

    def __init__(self, results: Results, findings: Iterable[Finding] = (), templates: Path | None = None) -> None:
        self._with_groups = results
        self._templates = templates
        self.notices: list[str] = [str(finding) for finding in findings]
        self.results: Results = results
        if not results.output.groups:
            self.results = results.without_groups()

    def tidy(self) -> pandas.DataFrame:
        """Return a row for each baseline, and for each value of each class.

        The columns are `input`; any `by` values, such as `event_time` or `overall`; `class`, `parameter`, `value` and
        `status` (ok, bounded or empty); `estimate`, `se`, `ci_low`, `ci_high`, `max_distance` and `bias_ucb`. An open
        end is infinite. With `envelope`, there are also `range_low`, `range_high`, `envelope_low`, `envelope_high`
        and `envelope_bounded`. `verdict` is holds, inconclusive, reverses or nothing_to_defend, against zero or else
        the first threshold; with several thresholds, each also has a column such as `verdict_0.05`. With
        `inference.center: twfe`, a row of the class `twfe` follows each baseline, and verdicts are about that.

        Examples
        --------
        >>> import reportgen
        >>> near = {"near": {"kind": "truncated_simplex", "epsilon": 0.5}}
        >>> report = reportgen.analyze([0.21, 0.58, 0.33], se=[0.05, 0.08, 0.04], classes=near)
        >>> report.tidy()[["class", "estimate", "ci_low", "ci_high"]].round(3)
              class  estimate  ci_low  ci_high
        0  baseline     0.373   0.306    0.440
        1      near     0.386   0.191    0.581
        """
        return frames.intervals_frame(self.results)

    def breakdown(self) -> pandas.DataFrame:
        """Return a row for each class and threshold, with the smallest `value` at which the interval includes it.

        `status` is found, at_minimum (included from the start), never or empty. The estimate and interval are those at
        that value. Where `bounded` is true the exact value may be larger, and where `proven` is false an earlier
        crossing is ruled out only up to `proven_up_to`. `verdict_below` is the verdict just below the value.

        Examples
        --------
        >>> import reportgen
        >>> report = reportgen.analyze([0.21, 0.58, 0.33], se=[0.05, 0.08, 0.04], classes={"kind": "bounded_variance"})
        >>> report.breakdown()[["parameter", "threshold", "status", "value"]].round(2)
          parameter  threshold status  value
        0         r        0.0  found    1.7
        """
        return frames.breakdown_frame(self.results)

    def weights(self) -> pandas.DataFrame:
        """Return each group's `baseline`, `center` and `worst_case` weights, at each value of each class.

        After `load`, this works only if the results were made with `output.groups`. `center` is missing where intervals
        are centred on a TWFE coefficient that is no average of the groups.

        Examples
        --------
        >>> import reportgen
        >>> report = reportgen.analyze({"a": 0.2, "b": 0.6}, se=[0.1, 0.2], classes={"kind": "bounded_variance"})
        >>> report.weights()[["group", "baseline", "center"]]
          group  baseline  center
        0     a       0.5     0.8
        1     b       0.5     0.2
        """
        return frames.weights_frame(self._with_groups)

    def schemes(self) -> pandas.DataFrame:
        """Return the overall effect under each scheme, with the count and sum of its negative weights.

        It needs `overall`; `analyze_event_study` has an example.
        """
        return frames.schemes_frame(self.results)

    def tables(self, format: Literal["markdown", "latex"] = "markdown") -> dict[str, str]:
        """Return each table's source, by the name of its file.

        Parameters
        ----------
        format : "markdown" or "latex"
            The language of the source.

        Examples
        --------
        >>> import reportgen
        >>> report = reportgen.analyze([0.2, 0.6], se=[0.1, 0.2], classes={"kind": "bounded_variance"})
        >>> "toprule" in report.tables("latex")["estimates"]
        True
        """
        if format not in FORMATS:
            raise UserError(f"format: '{format}' is unknown. Use 'markdown' or 'latex'.")
        document = build_document(self.results, self._templates)
        renderer = Renderer(format, self.results, document, self._templates)
        return {
            table.name: renderer.render(f"table.{renderer.format.extension}", table=table) for table in document.tables
        }

    def write(self, out: AnyPath, *, pdf: bool = False) -> None:
        """Write the files that `reportgen run` writes: all of them, or none.

        Parameters
        ----------
        out : str or path
            The folder, which is made if need be.
        pdf : bool
            Also compile appendix.pdf. Without pdflatex, it writes the rest.

        Examples
        --------
        >>> import pathlib, tempfile, reportgen
        >>> report = reportgen.analyze([0.2, 0.6], se=[0.1, 0.2], classes={"kind": "bounded_variance"})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     report.write(folder)
        ...     print(pathlib.Path(folder, "appendix.tex").exists())
        True
        """
        _, findings = publish(self.results, Path(out), self._templates, pdf=pdf)
        for finding in findings:
            warnings.warn(finding.facts, stacklevel=2)

    def _repr_markdown_(self) -> str:
        return "\n".join(self.tables().values())


def solved(plan: Plan) -> Report:
    """Solve a plan."""
    computed = compute(plan, with_weights=True)
    return Report(computed.results, [*plan.findings, *computed.findings], plan.templates)
