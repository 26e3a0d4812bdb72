"""What results.json says of each input."""

from __future__ import annotations

from typing import Annotated, Literal

from reportgen.results.record import UNLESS_DEFAULT, WHEN_SET, Label, Record

Period = Literal["year", "half", "quarter", "month", "week", "day"]
ControlGroup = Literal["never_treated", "not_yet_treated"]
SmallCohorts = Literal["keep", "moderate"]
SmallSites = Literal["keep", "moderate"]
Aggregate = Literal["sum", "mean"]
ScaleName = Literal["as_is", "ratio"]


class InputFile(Record):
    name: str
    sha256: str


class DerivedColumn(Record):
    """A column that the spec computes."""

    name: str
    expression: str


class SiteSample(Record):
    """The rows of a multisite experiment that one outcome's regression used."""

    outcome: str
    observations: int
    clusters: int | None
    sites: int
    control_units: int
    collinear_controls: Annotated[list[str], UNLESS_DEFAULT] = []
    """Those of the input's controls that it left out."""


class PanelSample(Record):
    """The rows of a panel that one outcome's regression used."""

    outcome: str
    observations: int
    clusters: int
    units: int
    periods: int
    control_units: int
    """Those that are untreated throughout the sample."""
    controls_never_treated: bool
    """False if some of them are treated after it ends, or may be in rows that `where` left out."""
    last_cohort_is_control: bool
    collinear_controls: Annotated[list[str], UNLESS_DEFAULT] = []
    """Those of the input's controls that it left out."""


class Bin(Record):
    """An event time that pools those from `first` to `last`."""

    event_time: float
    first: float
    last: float


class Estimation(Record):
    """How the group estimates were made. Each kind of input fills in what applies to it."""

    outcome_labels: dict[str, Label] = {}
    """Each outcome's name in the report, by its column."""
    estimator: Annotated[str, UNLESS_DEFAULT] = "sun_abraham"
    """A panel's estimator."""
    scale: Annotated[ScaleName, UNLESS_DEFAULT] = "as_is"
    """With `ratio`, the numbers here are logarithms, and the report shows ratios."""
    comparison_label: Label | None = None
    cluster: str | None = None
    controls: list[str] = []
    fixed_effects: list[str] = []
    columns_with_carets: Annotated[list[str], UNLESS_DEFAULT] = []
    """Those of the fixed effects whose `^` is part of a column's name, and joins nothing."""
    regression_weights: str | None = None
    arms: tuple[list[str], list[str]] | None = None
    """The treated and control arms' names, where they have any."""
    treatment_column: Annotated[str | None, UNLESS_DEFAULT] = None
    """A trial's 0/1 column, where the arms have no names."""
    strata: Annotated[list[str], WHEN_SET] = []
    control: Annotated[ControlGroup, WHEN_SET] = "never_treated"
    window: Annotated[tuple[float, float] | None, UNLESS_DEFAULT] = None
    """The first and last event times of a panel's stacks, or of its pooled regression."""
    anticipation: Annotated[float, UNLESS_DEFAULT] = 0
    period: Annotated[Period | None, WHEN_SET] = None
    """What event times count; None where periods are plain numbers."""
    cross_sections: Annotated[bool, WHEN_SET] = False
    small_cohorts: Annotated[SmallCohorts, WHEN_SET] = "keep"
    small_sites: Annotated[SmallSites, UNLESS_DEFAULT] = "keep"
    categorical_controls: Annotated[list[str], UNLESS_DEFAULT] = []
    """Those of the controls that enter as indicators."""
    pooled_cluster: Annotated[str | None, UNLESS_DEFAULT] = None
    """Clusters of whole sites, which only the pooled regression's own standard error can use."""
    description: Annotated[str | None, WHEN_SET] = None
    """The author's words on estimates that were made elsewhere."""
    bins: Annotated[list[Bin], WHEN_SET] = []
    site_samples: Annotated[list[SiteSample], WHEN_SET] = []
    panel_samples: Annotated[list[PanelSample], WHEN_SET] = []

    @property
    def is_moderated(self) -> bool:
        """Return whether small groups borrow a variance."""
        return "moderate" in (self.small_cohorts, self.small_sites)


class InputInfo(Estimation):
    kind: str
    has_cells: bool = False
    """Whether it is analysed by event time or overall, from an effect for each cohort in each period."""
    label: Label | None = None
    groups_called: str
    baseline: str
    baseline_column: str | None = None
    baseline_aggregate: Annotated[Aggregate | None, UNLESS_DEFAULT] = None
    covariate_labels: dict[str, Label] = {}
    left_out: list[str] = []
    """What was dropped from the data, and why."""
    notes: list[str] = []
    caveats: Annotated[list[str], WHEN_SET] = []
    """Those of the notes that put the intervals in doubt. From version 0.4 on, the author has accepted each."""
    accepted: Annotated[list[str], UNLESS_DEFAULT] = []
    """The codes of the findings that the author accepted."""
    wide_interval_cause: Annotated[str | None, WHEN_SET] = None
    """Only in results up to version 0.3: what in the data may make robust intervals very wide."""
    files: list[InputFile] = []
    derived: Annotated[list[DerivedColumn], UNLESS_DEFAULT] = []
    """Those that the results depend on, in order."""
