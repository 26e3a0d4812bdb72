"""The key `check_against`: the baseline must equal the estimator's own event-study table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.data.tables.table import DataTable
from reportgen.data.values.rounding import rounding_errors
from reportgen.errors import Finding, Place, listed
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import Cells
from reportgen.inputs.event_study.export import Export, covariate_interactions
from reportgen.inputs.event_study.series import RowByTime, read_series
from reportgen.inputs.event_study.spec import EventStudyInput, OwnTable
from reportgen.inputs.groups import Request, describe, finite_or_missing, plain_number
from reportgen.spec.inputs import Baseline, ColumnBaseline

_ARITHMETIC = 1e-6
"""A relative error that single precision, which is Stata's default, can explain."""
_SIZES = (
    "The likely cause is the sizes. They must be what the estimator weights cohorts by: with regression weights, "
    "missing outcomes, an unbalanced panel or binned event times, that is not a count of units. In R, reportgen_export "
    "writes them (see `reportgen init --for r`). Check too that both files come from the same fit."
)


@dataclass(frozen=True)
class _Figure:
    value: float
    slack: float
    """How far rounding in the files can have moved it."""


def check_against_own_table(
    spec: EventStudyInput, source: OwnTable, export: Export, samples: Sequence[Cells], request: Request
) -> None:
    """Refuse the input unless its baseline equals the estimator's own table at each event time in use."""
    place = request.place.at("check_against")
    wanted = {source.event_time: place.at("event_time"), source.estimate: place.at("estimate")}
    table = request.reader.table(source, place, wanted | dict.fromkeys(spec.by, place), [source.event_time])
    check = _Check(spec, export, table, source.estimate, place)
    series = read_series(table, source.event_time, spec.by, np.isfinite(check.own))
    for cells in samples:
        check.run(cells, series.rows(cells.by))


class _Check:
    def __init__(self, spec: EventStudyInput, export: Export, table: DataTable, column: str, place: Place) -> None:
        self._spec = spec
        self._export = export
        self._table = table
        self._place = place
        self.own = finite_or_missing(table, column)
        self._own_slack = rounding_errors(self.own, table.column(column).shown().tolist())
        self._rule: Baseline = "size"
        # An overall effect takes its weights from the sizes, whatever `baseline` says.
        if spec.baseline is not None and spec.by_event_time:
            self._rule = spec.baseline

    def run(self, cells: Cells, rows: RowByTime) -> None:
        """Compare one sample's baseline with the table at each event time in use."""
        used = sorted(time for time in set(cells.event_times.tolist()) if self._spec.uses(time))
        self._check_coverage(cells, used, rows)
        estimate_slack = self._estimate_slack(cells)
        for time in used:
            if time not in rows:
                continue
            at = np.flatnonzero(cells.event_times == time)
            self._compare(cells.take(at), estimate_slack[at], rows[time])

    def _compare(self, block: Cells, estimate_slack: Vector, row: int) -> None:
        baseline = self._baseline(block, estimate_slack)
        if baseline is None:
            return
        gap = abs(baseline.value - self.own[row]) - _ARITHMETIC * np.abs(block.estimates).max()
        # Cells may be rounded as the table is. Coarser ones give a baseline that is not the estimator's.
        if gap <= self._own_slack[row] + min(baseline.slack, self._own_slack[row]):
            return
        cause = self._cause(len(block.estimates))
        if gap <= self._own_slack[row] + baseline.slack:
            cause += " The estimates or sizes may also have too few digits: export them unrounded."
        raise self._place.error(
            f"at event time {block.event_times[0]:g}{describe(block.by)} the baseline is {baseline.value:.7g}, but "
            f"{self._table.where(row)} has {self.own[row]:.7g}. {cause}"
        )

    def _check_coverage(self, cells: Cells, used: list[float], rows: RowByTime) -> None:
        lacks = f"{self._table.name} has no estimate{describe(cells.by)} at event time"
        unchecked = [time for time in used if time not in rows]
        if used and unchecked == used:
            raise self._place.error(
                f"{lacks} {_times(used)}, so nothing can be checked. It has {_times(sorted(rows)) or 'none'}. "
                "Check its `event_time` column, in which treatment must start at 0."
            )
        if unchecked:
            self._note(f"{lacks} {_times(unchecked)}, so the baseline there is not checked.")
        extra = [time for time, row in rows.items() if self._spec.uses(time) and time not in used and self.own[row]]
        if extra and not self._spec.where:
            self._note(f"{self._table.name} has event time {_times(extra)}, where {cells.source} has no cells.")

    def _estimate_slack(self, cells: Cells) -> Vector:
        """For each cell. The digits are those of the whole column."""
        estimates = self._export.estimates
        texts = self._export.table.column(self._spec.estimate).shown().tolist()
        slack = dict(zip(estimates.tolist(), rounding_errors(estimates, texts).tolist(), strict=True))
        return np.array([slack[estimate] for estimate in cells.estimates.tolist()])

    def _baseline(self, block: Cells, estimate_slack: Vector) -> _Figure | None:
        """None if the weights are unusable, which is refused later with a better message."""
        weights = self._weights(block)
        total = weights.sum()
        if not total > 0:
            return None
        value = weights @ block.estimates / total
        slack = np.abs(weights) @ estimate_slack / total
        if (weights != np.round(weights)).any():
            slack += rounding_errors(weights) @ np.abs(block.estimates - value) / total
        return _Figure(float(value), float(slack))

    def _weights(self, block: Cells) -> Vector:
        ones = np.ones(len(block.estimates))
        if len(ones) == 1 or self._rule == "equal":
            return ones
        if isinstance(self._rule, ColumnBaseline):
            return block.columns[self._rule.column]
        if self._rule == "gls":
            return np.linalg.lstsq(np.nan_to_num(block.covariance), ones, rcond=None)[0].astype(float)
        if block.sizes is None:
            raise self._place.error(
                "this needs the sizes that the estimator weights cohorts by. Give the input `cohort_sizes` or `size`; "
                "or, if the table has other weights, set `baseline`."
            )
        return block.sizes

    def _cause(self, cohort_count: int) -> str:
        if self._rule != "size" and cohort_count > 1:
            return (
                "The `baseline` does not weight cohorts by size, as estimators do. Remove `baseline`; or, if "
                "you mean to differ from the estimator, remove `check_against`."
            )
        causes = []
        if self._spec.where:
            causes.append("If `where` leaves out cohorts that the estimator averages, remove `check_against`.")
        if self._spec.drop_failed:
            causes.append("If `drop_failed` left out a cell, the estimator may have averaged it as 0.")
        if interactions := covariate_interactions(self._spec, self._export):
            causes.append(f"The likely cause is the covariates. {interactions_caution(interactions)}")
        elif cohort_count == 1:
            causes.append(
                "Only one cohort has a cell there, so its size is not the cause. Check that both files come from the "
                "same fit, that no cell is missing, and that both count event times alike, without bins."
            )
        else:
            causes.append(_SIZES)
        return " ".join(causes)

    def _note(self, message: str) -> None:
        self._table.notify(Finding(message))


def interactions_caution(names: Sequence[str]) -> str:
    """Return the sentences that say why a cell's coefficient may not be its effect beside these interactions."""
    return (
        f"Beside interactions such as '{names[0]}', a cell's coefficient is its average effect only if the covariate "
        "has mean 0 in that cell. In etwfe that takes a balanced panel and covariates that never change. "
        "In R, reportgen_export gives the average effects in every case (see `reportgen init --for r`)."
    )


def _times(times: Sequence[float]) -> str:
    return listed(map(plain_number, times), 12)
