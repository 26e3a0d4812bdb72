"""What an estimator of a panel's cells is given, and what it declares and returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from reportgen.errors import Finding, Place
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.cells import TwfeCoefficient
from reportgen.inputs.groups import Mask
from reportgen.inputs.own_averages import OwnAverages
from reportgen.inputs.panel.rows import Panel
from reportgen.inputs.panel.sample import Sample, choose_sample
from reportgen.inputs.panel.spec import PanelInput
from reportgen.prose.text import Text
from reportgen.results.analysis import Scheme
from reportgen.results.inputs import ControlGroup, InputInfo
from reportgen.spec.mistakes import Mistake


@dataclass(frozen=True)
class PanelOutcome:
    """One outcome of a panel, with all that its estimation may need."""

    spec: PanelInput
    """Its `control` is the one that the estimator's `control_group` chose."""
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
    """Each cell's weight in the static two-way fixed effects coefficient, if `gives_twfe_weights`."""
    twfe_centers: Mapping[float, TwfeCoefficient] | None = None
    """The pooled coefficients as maps of the cells, if the outcome `centers_on_twfe`."""
    own_averages: OwnAverages = field(default_factory=OwnAverages)
    """The standard errors that it prints for averages of its cells, and its pooled regression."""
    collinear_controls: Sequence[str] = ()
    """Those of the design's controls that it left out, because they add nothing."""
    findings: Sequence[Finding] = ()
    """They are shown only if these estimates are kept, since `drop_failed` may ask for others on fewer rows."""


class PanelEstimator(ABC):
    """A way from a panel's rows to cells and their covariance, with the report's words for it."""

    summary = ""
    """A few words by which a draft offers it."""
    draft_caution = ""
    """What a draft must say for its baseline to be the number in the author's paper."""
    needs_window = False
    """Whether a draft must ask for `window`."""
    honoured_keys: frozenset[str] = frozenset()
    """The keys of `PanelInput` that it obeys, beyond those that say how to read the file. Any other is refused."""
    supports_moderation = False
    """Whether it obeys `small_cohorts: moderate`."""
    has_unit_effects = True
    """Whether it fits an effect for each unit, and so has no use for units that are seen once."""
    gives_twfe_weights = False
    """Whether it can serve `overall: twfe`."""
    gives_twfe_centers = False
    """Whether it can serve `inference.center: twfe`."""
    gives_pooled_regression = False
    """Whether it can serve `baseline: regression`."""
    comparison_label: str | None = None
    """The name of the estimator that is shown beside it, if there is one."""

    def honours(self, key: str) -> bool:
        """Return whether it obeys this key of the spec. Of `overall`, only the scheme `twfe` is ever in question."""
        if key == "small_cohorts":
            return self.supports_moderation
        if key == "overall":
            return self.gives_twfe_weights
        return key in self.honoured_keys

    def conflicts(self, given: Mapping[str, Any]) -> Iterator[Mistake]:
        """Yield a mistake for each value or combination of the spec's raw keys that it cannot honour."""
        return iter(())

    def control_group(self, spec: PanelInput) -> ControlGroup:
        """Return the units that serve as controls. An estimator that offers no choice returns its own."""
        return spec.control

    def choose_sample(self, outcome: PanelOutcome, rows: Mask) -> Sample:
        """Return those of the complete rows that it uses. By default, they are all that identify an effect."""
        return choose_sample(outcome.spec, outcome.panel, rows, outcome.source)

    def standard_error_note(self, scheme: Scheme | None) -> Text:
        """Return which standard error a table shows for this scheme's average, if authors' software has several."""
        return Text()

    @abstractmethod
    def estimate(self, outcome: PanelOutcome, sample: Sample) -> CellEstimates:
        """Return the cells and their covariance, or raise a `Failure` with the rows that `drop_failed` may drop."""

    @abstractmethod
    def method(self, info: InputInfo) -> Text:
        """Return the method paragraph's sentences on how the cells and their covariance were estimated.

        A work that they name, as in 'Sun and Abraham (2021)', is cited if `prose/works.py` lists it.
        """
