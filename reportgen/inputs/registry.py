"""Every kind of input."""

from __future__ import annotations

from typing import Any

from reportgen.inputs.base import InputKind
from reportgen.inputs.estimates.kind import Estimates
from reportgen.inputs.event_study.kind import EventStudy
from reportgen.inputs.multisite.kind import Multisite
from reportgen.inputs.panel.kind import Panel
from reportgen.spec.kinds import Registry

INPUT_KINDS = Registry[InputKind[Any]](
    Estimates(),
    Multisite(),
    EventStudy(),
    Panel(),
)
