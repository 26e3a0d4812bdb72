"""Fixed-effects regressions on indicators, through the optional pyfixest."""

from __future__ import annotations

import importlib.util
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reportgen.errors import Notice, Place, listed
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.groups import Request, Rows


@dataclass(frozen=True)
class Design:
    """Everything but the indicators of interest."""

    outcome: Vector
    fixed_effects: Sequence[Rows]
    controls: Mapping[str, Vector]
    cluster: Rows | None = None
    weights: Vector | None = None

    def on(self, rows: NDArray[np.bool_]) -> Design:
        return Design(
            self.outcome[rows],
            [codes[rows] for codes in self.fixed_effects],
            {name: values[rows] for name, values in self.controls.items()},
            None if self.cluster is None else self.cluster[rows],
            None if self.weights is None else self.weights[rows],
        )


@dataclass(frozen=True)
class Fit:
    """NaN for an indicator that the fixed effects absorb."""

    estimates: Vector
    covariance: Matrix


def require_pyfixest(place: Place, purpose: str) -> None:
    if importlib.util.find_spec("pyfixest") is None:
        raise place.error(
            f'{purpose} needs the `panel` extra. In the folder that you installed from, run: pip install ".[panel]" '
            "(or, from anywhere: pip install pyfixest)"
        )


def fit_indicators(cells: Rows, count: int, design: Design, request: Request) -> Fit:
    """Regress on an indicator for each of `count` cells; rows in cell -1 are the reference."""
    import pandas
    import pyfixest

    # Own names keep users' column names out of the formula. Unit scales suit pyfixest's absolute tolerances.
    scale = float(design.outcome.std()) or 1.0
    data = {"y": (design.outcome - design.outcome.mean()) / scale, "cell": cells}
    controls = {f"x{index}": name for index, name in enumerate(design.controls)}
    for column, name in controls.items():
        values = design.controls[name]
        data[column] = (values - values.mean()) / (values.std() or 1.0)
    effects = {f"f{index}": codes for index, codes in enumerate(design.fixed_effects)}
    optional = {
        "cluster": design.cluster,
        "w": None if design.weights is None else design.weights / design.weights.mean(),
    }
    frame = pandas.DataFrame(data | effects | {name: values for name, values in optional.items() if values is not None})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Dropped columns are reported below, by the user's names.
        try:
            fit = pyfixest.feols(
                f"y ~ {' + '.join(['i(cell, ref=-1)', *controls])} | {' + '.join(effects)}",
                frame,
                vcov="hetero" if design.cluster is None else {"CRV1": "cluster"},
                weights=None if design.weights is None else "w",
                fixef_rm="none",
                demeaner=pyfixest.MapDemeaner(fixef_tol=1e-10, fixef_maxiter=100_000),
                copy_data=False,
            )
        except Exception as error:  # pyfixest and its formula parser raise many kinds.
            problem = " ".join(str(error).split())[:200]
            raise request.place.error(
                f"the regression failed ({problem}). Check the controls and fixed effects."
            ) from None
    found = {name: position for position, name in enumerate(fit.coef().index)}
    if absorbed := [name for column, name in controls.items() if column not in found]:
        text = f"{listed(absorbed)} left out of the controls, being collinear with the other regressors."
        request.reader.notify(Notice(f"{request.place.at('controls')}: {text}", warning=True))
    positions = np.array([found.get(f"cell::{cell}", -1) for cell in range(count)])
    present = np.where(positions >= 0, scale, np.nan)
    covariance = fit._vcov[np.ix_(positions, positions)] * np.outer(present, present)
    return Fit(fit.coef().to_numpy()[positions] * present, covariance)
