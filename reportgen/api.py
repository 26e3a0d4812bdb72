"""reportgen for notebooks and scripts."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from reportgen.errors import Notice, Place, UserError
from reportgen.formats.publish import publish
from reportgen.formats.registry import FORMATS
from reportgen.formats.render import Renderer
from reportgen.inputs.arrays import Arrays
from reportgen.pipeline.compute import compute
from reportgen.pipeline.loading import load_source, load_spec
from reportgen.pipeline.plan import Plan, make_plan
from reportgen.report.build import build_document
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult
from reportgen.results.model import Results
from reportgen.results.record import Ends
from reportgen.results.storage import read_results
from reportgen.spec.source import Source

if TYPE_CHECKING:
    import pandas

AnyPath = str | PathLike[str]
_BASELINE = "baseline"


class Report:
    """The results of a run. Get one from `run`, `analyze` or `load`."""

    def __init__(self, results: Results, notices: Iterable[Notice] = (), templates: Path | None = None) -> None:
        self._detailed, self._templates = results, templates
        self.results: Results = results if results.output.groups else results.without_groups()
        """What results.json holds."""
        self.notices: list[str] = [str(notice) for notice in notices]
        """What was dropped or assumed, and any warnings."""

    def tidy(self) -> pandas.DataFrame:
        """A row for each baseline, and for each value of each class."""
        records = []
        for analysis in self.results.analyses:
            start = {"input": analysis.input, "by": analysis.by}
            found = analysis.baseline
            point = {
                "estimate": found.estimate,
                "se": found.se,
                **_ends(found.ci),
                "max_distance": 0.0,
                "bias_ucb": 0.0,
            }
            records.append(start | {"class": _BASELINE, "parameter": None, "value": None, "status": "ok"} | point)
            for name, result in analysis.classes.items():
                for row in result.rows:
                    fields = row.model_dump(include={"value", "status", "estimate", "se", "max_distance", "bias_ucb"})
                    records.append(start | {"class": name, "parameter": result.parameter} | fields | _ends(row.ci))
        return _frame(records)

    def breakdown(self) -> pandas.DataFrame:
        """A row for each class and threshold."""
        return _frame(
            start | found.model_dump(exclude={"ci"}) | _ends(found.ci)
            for start, _, result in _classes(self.results)
            for found in result.breakdown
        )

    def weights(self) -> pandas.DataFrame:
        """A row for each group at each value of each class: its baseline, center and worst-case weights."""
        if any(analysis.group_detail is None for analysis in self._detailed.analyses):
            raise UserError("these results hold no weights. Run the spec again, or with `output.groups: true`.")
        return _frame(
            start
            | {"value": row.value}
            | dict(zip(("group", "estimate", "baseline", "center", "worst_case"), cells, strict=True))
            for start, analysis, result in _classes(self._detailed)
            for row in result.rows
            if row.weights and (detail := analysis.group_detail)
            for cells in zip(
                detail.names,
                detail.estimates,
                detail.baseline_weights,
                row.weights.center,
                row.weights.worst_case,
                strict=True,
            )
        )

    def tables(self, format: Literal["markdown", "latex"] = "markdown") -> dict[str, str]:
        """Each table's source, by the name of its file."""
        if format not in FORMATS:
            raise UserError(f"format: '{format}' is unknown. Use 'markdown' or 'latex'.")
        document = build_document(self.results)
        renderer = Renderer(format, self.results, document, self._templates)
        return {
            table.name: renderer.render(f"table.{renderer.format.extension}", table=table) for table in document.tables
        }

    def write(self, out: AnyPath, *, pdf: bool = False) -> None:
        """Write the files that `reportgen run` writes."""
        _warn(publish(self.results, Path(out), self._templates, pdf=pdf)[1], stacklevel=3)

    def _repr_markdown_(self) -> str:
        return "\n".join(self.tables().values())


def run(spec: AnyPath) -> Report:
    """Run a spec. Nothing is written until `Report.write`."""
    return _report(make_plan(load_spec(Path(spec))))


def load(results: AnyPath) -> Report:
    """Open a results.json, or the folder that holds one."""
    return Report(read_results(Path(results)))


def analyze(
    estimates: ArrayLike | Mapping[str, float],
    covariance: ArrayLike | None = None,
    *,
    se: ArrayLike | None = None,
    classes: Mapping[str, Any] | None = None,
    baseline: Literal["equal", "gls"] | ArrayLike = "equal",
    covariates: pandas.DataFrame | Mapping[str, ArrayLike] | None = None,
    columns: pandas.DataFrame | Mapping[str, ArrayLike] | None = None,
    thresholds: Sequence[float] | float = 0,
    **inference: float | str,
) -> Report:
    """Robust inference on estimates in memory, checked as the command checks its input.

    `classes` is one class or several by name, with the keys of the spec. `columns` holds any further columns that they
    name. `inference` takes the keys of that section, such as `alpha` and `side`.
    """
    named, others = _by_name(covariates, "covariates"), _by_name(columns, "columns")
    if not isinstance(baseline, str):
        others[_BASELINE] = baseline
    elif baseline == "size":
        raise UserError("baseline: pass the sizes themselves, as an array.")
    source = {"file": "the estimates", "group": "", "estimate": "estimates", "se": "se", "covariates": list(named)}
    classes = {} if classes is None else classes
    single = isinstance(classes, Mapping) and isinstance(classes.get("kind"), str)
    data = {
        "inputs": {"main": source},
        "baseline": baseline if isinstance(baseline, str) else {"column": _BASELINE},
        "classes": {classes["kind"]: classes} if single else classes,
        "thresholds": thresholds,
        "inference": inference,
    }
    place = Place("analyze")
    loaded = load_source(Source(_plain(data), place, []), Path("main"))
    return _report(make_plan(loaded, Arrays(estimates, covariance, se, named | others).load))


def _report(plan: Plan) -> Report:
    computed = compute(plan, with_weights=True)
    notices = [*plan.notices, *computed.notices]
    _warn(notices, stacklevel=4)
    return Report(computed.results, notices, plan.templates)


def _warn(notices: Iterable[Notice], stacklevel: int) -> None:
    for notice in notices:
        if notice.warning:
            warnings.warn(notice.message, stacklevel=stacklevel)


def _by_name(table: Any, what: str) -> dict[str, Any]:
    if table is not None and not (isinstance(table, Mapping) or hasattr(table, "columns")):
        raise UserError(f"{what}: give a DataFrame, or a dict with an array under each name.")
    return {} if table is None else {str(name): table[name] for name in table}


def _plain(value: Any) -> Any:
    """Arrays and tuples as the lists that a spec has."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _classes(results: Results) -> Iterator[tuple[dict[str, Any], Analysis, ClassResult]]:
    for analysis in results.analyses:
        for name, result in analysis.classes.items():
            yield (
                {"input": analysis.input, "by": analysis.by, "class": name, "parameter": result.parameter},
                analysis,
                result,
            )


def _ends(ci: Ends | None) -> dict[str, float]:
    low, high = (float("nan"),) * 2 if ci is None else ci
    return {"ci_low": float("-inf") if low is None else low, "ci_high": float("inf") if high is None else high}


def _frame(records: Iterable[Mapping[str, Any]]) -> pandas.DataFrame:
    """`by` values become columns after `input`; one that has a result's name gets the prefix by_."""
    import pandas

    rows = [dict(record) for record in records]
    splits = [{f"by_{key}" if key in row else key: value for key, value in row.pop("by").items()} for row in rows]
    frame = pandas.DataFrame(rows)
    return pandas.concat([frame.iloc[:, :1], pandas.DataFrame(splits), frame.iloc[:, 1:]], axis=1)
