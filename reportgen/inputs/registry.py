"""Every kind of input. The report describes each with the macro of its name in templates/text/data.j2."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from reportgen.inputs.cells import Loaded
from reportgen.inputs.estimates.load import load_estimates
from reportgen.inputs.estimates.spec import EstimatesInput
from reportgen.inputs.event_study.load import load_event_study
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.groups import Request
from reportgen.inputs.multisite.load import load_multisite
from reportgen.inputs.multisite.spec import MultisiteInput
from reportgen.inputs.panel.load import load_panel
from reportgen.inputs.panel.spec import PanelInput
from reportgen.spec.inputs import InputBase


@dataclass(frozen=True)
class InputKind:
    model: type[InputBase]
    load: Callable[[Any, Request], Loaded]
    """It takes an instance of `model`."""
    groups_called: str
    default_baseline: str
    size_keys: str = "`size`"
    """The keys that give the groups' sizes, for a message that asks for them."""


INPUT_KINDS = {
    "estimates": InputKind(EstimatesInput, load_estimates, "groups", "equal"),
    "multisite": InputKind(MultisiteInput, load_multisite, "sites", "equal"),
    "event_study": InputKind(EventStudyInput, load_event_study, "cohorts", "size", "`cohort_sizes` or `size`"),
    "panel": InputKind(PanelInput, load_panel, "cohorts", "size"),
}
