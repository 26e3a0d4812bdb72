"""The keys of a `panel` input."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from reportgen.data.values.labels import as_number
from reportgen.errors import listed, suggest
from reportgen.inference.covariance import Vector
from reportgen.results.inputs import ControlGroup, Period, SmallCohorts
from reportgen.spec.base import Name, Names
from reportgen.spec.cells import CellInput, asks_for_event_times, asks_for_leads
from reportgen.spec.inputs import Outcomes
from reportgen.spec.mistakes import Mistake

DEFAULT_ESTIMATOR = "sun_abraham"
PRIOR_FREEDOM = 10
"""The degrees of freedom that a borrowed variance counts for, under `small_cohorts: moderate`."""
_ROUNDING = 1e-8
_KEYS_OF_EVERY_ESTIMATOR = {"estimator", "unit", "time", "cohort", "treatment", "outcome", "period", "never_treated"}
"""They say how to read the file. A panel's other keys are refused unless its estimator honours them."""
_USUAL_KEYS = {"control", "cluster", "controls", "weights", "cross_sections", "small_cohorts"}
ESTIMATOR_KEYS = {
    "sun_abraham": _USUAL_KEYS | {"fixed_effects", "window", "overall: twfe"},
    "callaway_santanna": _USUAL_KEYS | {"anticipation", "unbalanced"},
    "imputation": _USUAL_KEYS | {"fixed_effects"},
    "stacked": _USUAL_KEYS | {"fixed_effects", "window"},
}
"""What each estimator honours."""
_ASKS_FOR_NOTHING = {
    "cross_sections": ("false", "no", "off", "0"),
    "small_cohorts": ("keep",),
    "anticipation": ("0", "0.0"),
}


def _two_ends(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("this should be the first and the last event time, such as [-3, 5].")
    return value


def _around_treatment(window: tuple[float, float]) -> tuple[float, float]:
    low, high = window
    if not low < 0 <= high:
        raise ValueError("this should start before event time 0 and end at 0 or later, as [-3, 5] does.")
    return window


Window = Annotated[tuple[float, float], BeforeValidator(_two_ends), AfterValidator(_around_treatment)]


class PanelInput(CellInput):
    """One row for each unit in one period."""

    has_regression: ClassVar[bool] = True

    kind: Literal["panel"]
    """Cohort-by-period effects are estimated from the rows."""
    unit: Name
    """The column of unit identifiers."""
    time: Name
    """The column of periods, as numbers or dates."""
    cohort: Name | None = None
    """The column of first treated periods; 0, empty or infinite for units never treated."""
    treatment: Name | None = None
    """A column that is 0 before treatment and 1 from then on; in place of `cohort`, or to check it."""
    outcome: Outcomes
    """The outcome's column; a list, or column: label, gives an event study for each."""
    period: Period | None = None
    """What event times count when periods are dates; inferred by default."""
    cross_sections: bool = False
    """true allows many rows for a unit in one period, as with survey respondents in states."""
    estimator: Name = DEFAULT_ESTIMATOR
    """How the cells are estimated: `sun_abraham`, `callaway_santanna`, `imputation` or `stacked`."""
    control: ControlGroup = "never_treated"
    """The control group. With not_yet_treated, only cells from treatment on are estimated."""
    window: Window | None = None
    """[low, high] in event time: each stack's span, or else where the pooled TWFE regression bins its ends."""
    anticipation: Annotated[float, Field(ge=0, allow_inf_nan=False)] = 0
    """How long before treatment units may already respond, in event time. The reference period moves back."""
    cluster: Name | None = None
    """The column to cluster by; the unit by default. `a^b` is a cluster for each combination."""
    controls: Names = Field(default_factory=list)
    """Columns to control for; one of text, or with a label for each code, enters as indicators."""
    fixed_effects: Names = Field(default_factory=list)
    """Columns of further fixed effects; `a^b` is one for each combination."""
    weights: Name | None = None
    """The column of regression weights, which also weight the cohort shares."""
    never_treated: Names | None = None
    """The cohort values that mean never treated, in place of 0: numbers, dates or words."""
    small_cohorts: SmallCohorts | None = None
    """moderate lets cohorts of few clusters borrow a variance, and keep does not. By default, where it matters."""
    unbalanced: Literal["drop", "keep"] | None = None
    """What callaway_santanna does with units that have gaps. It must be stated if there are any."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        """Yield a mistake for each key that is missing or contradicts another."""
        yield from super().conflicts(given)
        if "cohort" not in given and "treatment" not in given:
            yield (), "the key 'cohort' (the first treated period) or 'treatment' (a 0/1 column) is required. Add one."
        elif "never_treated" in given and "cohort" not in given:
            yield ("never_treated",), "this lists values of `cohort`, which is not given. Remove it."
        yield from _beyond_the_estimator(given)

    @property
    def accepted(self) -> set[str]:
        """Return the accepted findings, with those that the spec's choice of variances and clusters lives with."""
        codes = super().accepted
        if self.small_cohorts == "keep":
            codes.add("small_cohorts")
        if self.cluster == self.unit:
            codes.add("assignment")
        return codes

    @property
    def control_group(self) -> ControlGroup:
        """Return the controls in force. By default, imputation and stacks use the units not yet treated."""
        if self.estimator in ("imputation", "stacked") and "control" not in self.model_fields_set:
            return "not_yet_treated"
        return self.control

    @property
    def obstacle_to_twfe(self) -> str | None:
        """Return which key keeps the pooled coefficients from being averages of the cells, if any does."""
        reason = "TWFE is an average of the cells only with `estimator: sun_abraham` and `control: never_treated`"
        if self.estimator != "sun_abraham":
            return f"{reason}. Remove `estimator: {self.estimator}`"
        if self.control != "never_treated":
            return f"{reason}. Remove `control: {self.control}`"
        return None

    @property
    def unit_and_time(self) -> tuple[str, str]:
        """Return the columns that place the rows."""
        return self.unit, self.time

    @property
    def cluster_column(self) -> str:
        """Return the column to cluster by, which is the unit unless the spec names another."""
        if self.cluster is None:
            return self.unit
        return self.cluster

    def onsets(self, cohorts: Vector) -> Vector:
        """Return when these cohorts may begin to respond. A period is unaffected if it is less than that."""
        if not self.anticipation:
            return cohorts
        return cohorts - (self.anticipation + _ROUNDING)

    @property
    def never_codes(self) -> list[float]:
        """Return the numbers in `never_treated`."""
        return [float(number) for number in map(as_number, self.never_treated or ()) if number is not None]

    @property
    def never_words(self) -> list[str]:
        """Return the entries of `never_treated` that are not numbers."""
        return [value for value in self.never_treated or () if as_number(value) is None]


def _beyond_the_estimator(given: Mapping[str, Any]) -> Iterator[Mistake]:
    """Yield a mistake for an unknown estimator, and for all that the spec asks of one that it would ignore."""
    name = str(given.get("estimator", DEFAULT_ESTIMATOR))
    if name not in ESTIMATOR_KEYS:
        yield ("estimator",), f"unknown estimator '{name}'. {suggest(name, ESTIMATOR_KEYS, 'estimators')}"
        return
    for key, request in _requests(given).items():
        able = [other for other, honoured in ESTIMATOR_KEYS.items() if request in honoured]
        if name not in able:
            advice = "Remove it."
            if able:
                advice = f"Remove it, or choose an estimator that can: {listed(able)}."
            yield (key,), f"`estimator: {name}` cannot honour `{request}`. {advice}"
    yield from _conflicts_of(name, given)


def _conflicts_of(estimator: str, given: Mapping[str, Any]) -> Iterator[Mistake]:
    """Yield a mistake for each value or combination of its own keys that an estimator cannot honour."""
    has_leads = asks_for_leads(given.get("event_times"))
    if estimator == "sun_abraham":
        if given.get("control") == "not_yet_treated" and has_leads:
            finding = "`control: not_yet_treated` estimates no effects before treatment."
            yield ("event_times",), f"{finding} Remove the negative event times, or that key."
        if given.get("window") is not None and not asks_for_event_times(given):
            finding = "this bins the ends of the TWFE event study, which `by_event_time: false` leaves out."
            yield ("window",), f"{finding} Remove one of the two."
    if estimator == "imputation":
        fits = "`estimator: imputation` fits every untreated row"
        if given.get("control") == "never_treated":
            advice = "Remove `control`, or choose another `estimator`."
            yield ("control",), f"{fits}, so units not yet treated are always controls. {advice}"
        if has_leads:
            yield ("event_times",), f"{fits}, and has no effects before treatment. Remove the negative event times."
    if estimator == "stacked" and "window" not in given:
        yield (), "`estimator: stacked` needs the event times that each stack spans, such as `window: [-3, 5]`."


def _requests(given: Mapping[str, Any]) -> dict[str, str]:
    """Return the keys that ask something of the estimator, each with the words by which a message quotes it."""
    requests = {}
    for key, value in given.items():
        if key in CellInput.model_fields or key in _KEYS_OF_EVERY_ESTIMATOR:
            continue
        if value not in (None, []) and str(value).lower() not in _ASKS_FOR_NOTHING.get(key, ()):
            requests[key] = key
    scheme = given.get("overall")
    if isinstance(scheme, dict):
        scheme = scheme.get("scheme")
    if scheme == "twfe":
        requests["overall"] = "overall: twfe"
    return requests
