"""Every estimator of a panel's cells, by the name that a spec gives as `estimator`.

Each also has its keys in `ESTIMATOR_KEYS` of panel/spec.py, and a macro of its name in templates/text/data.j2.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from reportgen.inputs.groups import Mask
from reportgen.inputs.panel.estimators import callaway_santanna, imputation, stacked, sun_abraham
from reportgen.inputs.panel.estimators.stacks import choose_stacks
from reportgen.inputs.panel.outcome import CellEstimates, PanelOutcome
from reportgen.inputs.panel.sample import Sample, choose_sample


@dataclass(frozen=True)
class PanelEstimator:
    summary: str
    """A few words by which a draft offers it."""
    estimate: Callable[[PanelOutcome, Sample], CellEstimates]
    """Returns the cells and their covariance, or raises a `Failure` with the rows that `drop_failed` may drop."""
    choose_sample: Callable[[PanelOutcome, Mask], Sample] = choose_sample
    """Returns those of the complete rows that it uses."""
    has_unit_effects: bool = True
    """Whether it fits an effect for each unit, and so has no use for units that are seen once."""
    comparison_label: str | None = None
    """The name of the estimator that is shown beside it, if there is one."""


ESTIMATORS = {
    "sun_abraham": PanelEstimator(
        "Sun and Abraham, as in sunab; with `control: not_yet_treated` Wooldridge, as in etwfe",
        sun_abraham.estimate,
        comparison_label="TWFE",
    ),
    "callaway_santanna": PanelEstimator(
        "Callaway and Sant'Anna, as in did and csdid",
        callaway_santanna.estimate,
        callaway_santanna.choose_units,
        has_unit_effects=False,
    ),
    "imputation": PanelEstimator(
        "Borusyak, Jaravel and Spiess, as in did_imputation", imputation.estimate, imputation.choose_units
    ),
    "stacked": PanelEstimator(
        "a stacked event study, as in Cengiz et al.; it needs `window`", stacked.estimate, choose_stacks
    ),
}
