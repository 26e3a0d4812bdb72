"""What results.json says of each input."""

from __future__ import annotations

from typing import Literal

from reportgen.results.record import Label, Record


class InputFile(Record):
    name: str
    sha256: str


class Estimation(Record):
    """How the group estimates were made. Each kind of input fills in what applies to it."""

    outcome_labels: dict[str, Label] = {}
    """Each outcome's name in the report, by its column."""
    comparison_label: Label | None = None
    cluster: str | None = None
    controls: list[str] = []
    fixed_effects: list[str] = []
    regression_weights: str | None = None
    arms: tuple[list[str], list[str]] | None = None
    """The treated and control arms' names, where they have any."""


class InputInfo(Estimation):
    kind: str
    label: Label | None = None
    groups_called: str
    baseline: Literal["equal", "gls", "size", "column"]
    baseline_column: str | None = None
    covariate_labels: dict[str, Label] = {}
    left_out: list[str] = []
    """What was dropped from the data, and why."""
    notes: list[str] = []
    files: list[InputFile] = []

    @property
    def is_event_study(self) -> bool:
        """For callers' own scripts; the report asks the input's kind."""
        return self.kind in ("event_study", "panel")
