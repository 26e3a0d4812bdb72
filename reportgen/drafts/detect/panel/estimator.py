"""A panel's estimator in a draft. No data shows which one a paper used, so it is the flag's or the default."""

from __future__ import annotations

from pydantic import TypeAdapter, ValidationError

from reportgen.drafts.detect.profile import FileProfile
from reportgen.drafts.detect.proposal import Block, Candidate, Key
from reportgen.errors import suggest
from reportgen.inputs.panel.estimators.registry import ESTIMATORS
from reportgen.inputs.panel.spec import DEFAULT_ESTIMATOR, PanelInput, Window

_WINDOW = "the first and the last event time, as in your paper, such as [-3, 5]"
_AROUND_TWFE = Key(
    "inference",
    Block([Key("center", "twfe")]),
    "if your paper reports TWFE; give binned ends in the input, as in window: [-5, 5]",
    is_suggestion=True,
)


def required_scheme(profile: FileProfile) -> str | None:
    """Return the overall effect's scheme that `--baseline` calls for, if it calls for one."""
    return "regression" if profile.flag("baseline") == "regression" else None


class EstimatorChoice:
    """What `--estimator` and `--window` mean for the rest of a draft."""

    def __init__(self, profile: FileProfile) -> None:
        self._profile = profile
        self._name = profile.flag("estimator") or DEFAULT_ESTIMATOR
        self._window = [end.strip("[] ") for value in profile.flags.get("window", ()) for end in value.split(",")]

    @property
    def control(self) -> str:
        """Return the control group that the flag names, or else the one that the estimator uses unasked."""
        defaults = PanelInput.model_construct(estimator=self._name)  # type: ignore[call-arg]
        return self._profile.flag("control") or defaults.control_group

    def keys(self) -> list[Key]:
        """Return `estimator` with every choice in a comment, and `window` if it is given or needed."""
        choices = [Candidate(name, estimator.summary) for name, estimator in ESTIMATORS.items()]
        meaning = "the one whose estimate is in your paper"
        if self.settings():
            meaning += "; for TWFE, keep this and see `inference` below"
        keys = [Key("estimator", self._name, meaning, choices, flag="estimator")]
        if self._window:
            keys.append(Key("window", self._window, flag="window"))
        elif self._name == "stacked":
            keys.append(Key("window", comment=_WINDOW))
        return keys

    def settings(self) -> list[Key]:
        """Return `center: twfe` as a suggestion, if a run would accept it."""
        if self._name == "sun_abraham" and self.control == "never_treated":
            return [_AROUND_TWFE]
        return []

    def cautions(self) -> list[str]:
        """Return what the user must know for the baseline to be their own estimate."""
        if required_scheme(self._profile) or self._name != "stacked":
            return []
        return [
            "The draft weights stacks by their treated units. If your paper pools the stacks in one regression without "
            "such weights, write `regression` as both the `baseline` and the `scheme`."
        ]

    def objections(self) -> list[str]:
        """Return a message for each flag whose value cannot be used."""
        found = []
        if self._name not in ESTIMATORS:
            found.append(f"--estimator: '{self._name}' is unknown. {suggest(self._name, ESTIMATORS, 'estimators')}")
        elif required_scheme(self._profile) and self._name != "stacked":
            found.append(
                "--baseline: only the estimator 'stacked' has a pooled regression. Change one of the two flags."
            )
        if self._window:
            try:
                TypeAdapter(Window).validate_python(self._window)
            except ValidationError:
                found.append("--window: give an event time below 0 and one from 0 on, as in --window=-3,5.")
        return found
