"""A report from estimates that are already in memory. The arguments become a spec, and are checked as one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast

from numpy.typing import ArrayLike

from reportgen.analysis.loading import LoadedSpec, load_source
from reportgen.analysis.plan import make_plan
from reportgen.api.report import Report, solved
from reportgen.errors import Place, UserError
from reportgen.inputs.estimates.spec import EstimatesInput
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.in_memory import Arrays, CellArrays
from reportgen.spec.base import kind_of
from reportgen.spec.source import SpecSource

if TYPE_CHECKING:
    import pandas

Columns: TypeAlias = "pandas.DataFrame | Mapping[str, ArrayLike]"
_BASELINE = "baseline"
_NO_FILE = "the estimates"


def analyze(
    estimates: ArrayLike | Mapping[str, float],
    covariance: ArrayLike | None = None,
    *,
    se: ArrayLike | None = None,
    classes: Mapping[str, Any] | None = None,
    baseline: Literal["equal", "gls"] | ArrayLike = "equal",
    covariates: Columns | None = None,
    columns: Columns | None = None,
    thresholds: Sequence[float] | float = 0,
    printed: Mapping[str, float | str] | None = None,
    accept: Sequence[str] | str = (),
    **inference: float | str,
) -> Report:
    """Run robust inference on a weighted average of group estimates.

    pandas objects and dicts are matched by their labels, and plain arrays by their order.

    Parameters
    ----------
    estimates : array, Series or dict
        One number for each group.
    covariance : square array or DataFrame
        Their covariance matrix. Give this or `se`.
    se : array, Series or dict
        Their standard errors, if the groups are independent.
    classes : dict
        One class of weights, such as ``{"kind": "truncated_simplex", "epsilon": 0.1}``, or several under names of
        your choice. The kinds and keys are those of a spec. Without any, there is only the baseline.
    baseline : "equal", "gls" or array
        The weights of the headline estimate. An array is scaled to sum to one.
    covariates : DataFrame or dict of arrays
        Characteristics of the groups, for the balance classes.
    columns : DataFrame or dict of arrays
        Any other columns that a class names, such as the schemes of a `convex_hull`.
    thresholds : number or list
        Find where each class's interval first includes these; ``[]`` for none.
    printed : dict
        The headline in your paper, as ``{"estimate": 0.21, "se": 0.09}``, either or both. The baseline must round to
        the estimate, and no interval uses a smaller standard error. Text, such as ``"0.210"``, keeps trailing zeros.
    accept : list
        The codes of findings that you have checked and stand by. The appendix states each.
    **inference
        alpha : 0.05
            Baseline intervals have level 1 - alpha.
        beta : 0.05
            The bound on heterogeneity has level 1 - beta, and robust intervals 1 - alpha - beta.
        side : "two-sided", "lower" or "upper"
            "lower" gives a lower bound.
        center : "minimax" or "baseline"
            The weights on which robust intervals are centred.
        enlarge : 0
            Added to each class's parameter, to cover weights on the boundary of an estimated class.
        envelope : False
            Also give the range of the estimate over each class, and an interval for all its averages at once.
        max_nodes : 100000
            The search budget for one distance. Past it a row is valid but conservative, and marked `bounded`.

    Raises
    ------
    UserError
        On input that the command would refuse, and on any finding that `accept` does not list.

    Examples
    --------
    Four sites weighted by size. Does the effect stay positive if a tenth of the weight moves anywhere?

    >>> import reportgen
    >>> report = reportgen.analyze(
    ...     [0.21, 0.58, 0.33, 0.47],
    ...     se=[0.05, 0.08, 0.04, 0.11],
    ...     baseline=[70, 50, 120, 30],
    ...     classes={"near": {"kind": "truncated_simplex", "epsilon": 0.1}},
    ... )
    >>> report.tidy()[["class", "estimate", "ci_low", "ci_high"]].round(3)
          class  estimate  ci_low  ci_high
    0  baseline     0.361   0.303    0.418
    1      near     0.371   0.282    0.460

    How much of it must move before the interval includes zero?

    >>> report.breakdown()[["status", "value"]].round(2)
      status  value
    0  found   0.94
    """
    named = _by_name(covariates, "covariates")
    others = _by_name(columns, "columns")
    rule: object = baseline
    if not isinstance(baseline, str):
        others[_BASELINE] = baseline
        rule = {"column": _BASELINE}
    elif baseline == "size":
        raise UserError("baseline: pass the sizes themselves, as an array.")
    source = {
        "kind": kind_of(EstimatesInput),
        "file": _NO_FILE,
        "group": "",
        "estimate": "estimates",
        "se": "se",
        "covariates": list(named),
        "printed": printed,
        "accept": accept,
    }
    spec = _spec("analyze", source, classes, baseline=rule, thresholds=thresholds, inference=inference)
    return solved(make_plan(spec, Arrays(estimates, covariance, se, named | others).load))


def analyze_event_study(
    estimates: ArrayLike,
    covariance: ArrayLike,
    *,
    cohort: ArrayLike,
    event_time: ArrayLike,
    size: ArrayLike,
    clusters: ArrayLike | None = None,
    control_clusters: ArrayLike | None = None,
    classes: Mapping[str, Any] | None = None,
    overall: bool | str | Mapping[str, Any] = False,
    by_event_time: bool = True,
    event_times: Sequence[float] | None = None,
    covariates: Columns | None = None,
    columns: Columns | None = None,
    thresholds: Sequence[float] | float = 0,
    printed: Mapping[str, float | str] | None = None,
    accept: Sequence[str] | str = (),
    **inference: float | str,
) -> Report:
    """Run robust inference on an event study: at each event time, for the overall effect, or both.

    Each array has an entry for each cell, that is, for one cohort in one period; leave out reference periods. pandas
    objects are matched by their labels. For a raw panel, and for the scheme twfe, use a spec with `run`.

    Parameters
    ----------
    estimates : array or Series
        The cells' effects.
    covariance : square array or DataFrame
        Their whole covariance matrix.
    cohort : array or Series
        Each cell's first treated period.
    event_time : array or Series
        Its periods since treatment, which starts at 0.
    size : array or Series
        What your estimator weights it by, such as its number of units.
    clusters : array or Series
        Its cohort's number of clusters. Give it unless `size` counts them: few give unreliable variances.
    control_clusters : array or Series
        The number of clusters in its control group. Without it, too few of them go unseen.
    overall : bool, str or dict
        Also analyse the overall effect: True; a scheme ("simple", "group", "dynamic" or "calendar"); or a dict with
        `scheme` and `across`, a list from "cohorts", "event_times", "periods", "cells" and "schemes".
    by_event_time : bool
        False leaves out the analyses by event time.
    event_times : list
        The event times to analyse; by default every one from 0 up.
    classes, covariates, columns, thresholds, printed, accept, **inference
        As in `analyze`.

    Raises
    ------
    UserError
        On input that the command would refuse, and on any finding that `accept` does not list.

    Examples
    --------
    >>> import numpy, reportgen
    >>> report = reportgen.analyze_event_study(
    ...     [0.10, 0.16, 0.22, 0.30, 0.34],
    ...     0.0004 * (numpy.eye(5) + 0.5),
    ...     cohort=[2004, 2004, 2004, 2005, 2005],
    ...     event_time=[0, 1, 2, 0, 1],
    ...     size=[20, 20, 20, 40, 40],
    ...     classes={"near": {"kind": "truncated_simplex", "epsilon": 0.5}},
    ...     overall="simple",
    ...     by_event_time=False,
    ... )
    >>> report.tidy()[["overall", "class", "estimate", "ci_low", "ci_high"]].round(3)
       overall     class  estimate  ci_low  ci_high
    0  cohorts  baseline     0.251   0.218    0.285
    1  cohorts      near     0.246   0.170    0.321
    >>> report.schemes()[["scheme", "estimate"]].round(3)
         scheme  estimate
    0    simple     0.251
    1     group     0.267
    2   dynamic     0.244
    3  calendar     0.218
    """
    named = _by_name(covariates, "covariates")
    source = {
        "kind": kind_of(EventStudyInput),
        "file": _NO_FILE,
        "estimate": "estimates",
        "covariance": "covariance",
        "cohort": "cohort",
        "event_time": "event_time",
        "covariates": list(named),
        "printed": printed,
        "accept": accept,
        "overall": overall,
        "by_event_time": by_event_time,
        "event_times": event_times,
    }
    spec = _spec("analyze_event_study", source, classes, thresholds=thresholds, inference=inference)
    arrays = Arrays(estimates, covariance, None, named | _by_name(columns, "columns"))
    cells = CellArrays(arrays, cohort, event_time, size, clusters, control_clusters)
    return solved(make_plan(spec, partial(cells.load, cast(EventStudyInput, spec.spec.inputs["main"]))))


def _spec(function: str, source: Mapping[str, object], classes: Any, **sections: object) -> LoadedSpec:
    if classes is None:
        classes = {}
    if isinstance(classes, Mapping) and isinstance(classes.get("kind"), str):
        classes = {classes["kind"]: classes}
    data = _plain({"inputs": {"main": source}, "classes": classes, **sections})
    return load_source(SpecSource(data, Place(function), []), Path("main"))


def _by_name(table: Any, what: str) -> dict[str, Any]:
    if table is None:
        return {}
    if not isinstance(table, Mapping) and not hasattr(table, "columns"):
        raise UserError(f"{what}: give a DataFrame, or a dict with an array under each name.")
    return {str(name): table[name] for name in table}


def _plain(value: Any) -> Any:
    """Arrays and tuples as the lists that a spec has."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return value
