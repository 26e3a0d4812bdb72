"""One outcome of a panel, which an estimator is given, and the cells that it returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from reportgen.errors import Finding, Place
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.cells import OwnAverages, TwfeCoefficient
from reportgen.inputs.panel.rows import Panel
from reportgen.inputs.panel.spec import PanelInput


@dataclass(frozen=True)
class PanelOutcome:
    """One outcome of a panel, with all that its estimation may need."""

    spec: PanelInput
    """Its `control` is the `control_group` in force."""
    panel: Panel
    column: str
    values: Vector
    """The outcome on each row of the file."""
    source: str
    """The file and the outcome, for messages."""
    place: Place
    """The input's place in the spec, for messages."""
    progress: Callable[[float], None] = lambda share: None
    """An estimator that may take long calls it with the share of its work that is done."""
    centers_on_twfe: bool = False


@dataclass(frozen=True)
class ClusterCounts:
    """How many equal clusters the cells' variances in effect rest on."""

    of_cells: Vector
    of_controls: float
    are_moderated: bool


@dataclass(frozen=True)
class CellEstimates:
    """An effect for each cohort in each period. Each array has an entry for each cell."""

    cohorts: Vector
    event_times: Vector
    estimates: Vector
    covariance: Matrix
    sizes: Vector
    """What the baseline `size` and the overall effect weight the cells by."""
    reference_variances: Vector
    """About what independent errors would give. A variance that is negligible beside this counts as none."""
    clusters: ClusterCounts | None = None
    comparison: Mapping[float, tuple[float, float]] = field(default_factory=dict)
    """The estimate and standard error at each event time of the estimator that `comparison_label` names."""
    twfe_weights: Vector | None = None
    """Each cell's weight in the static two-way fixed effects coefficient, for `overall: twfe`."""
    twfe_centers: Mapping[float, TwfeCoefficient] | None = None
    """The pooled coefficients as maps of the cells, if the outcome `centers_on_twfe`."""
    own_averages: OwnAverages = field(default_factory=OwnAverages)
    """The standard errors that it prints for averages of its cells, and its pooled regression."""
    fitted_controls: Sequence[str] = ()
    """Those of the design's controls that it kept. The others add nothing."""
    findings: Sequence[Finding] = ()
    """They are shown only if these estimates are kept, since `drop_failed` may ask for others on fewer rows."""
