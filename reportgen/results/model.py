"""What results.json holds: every number at full precision, and all that is needed to make the report again."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from reportgen.errors import UserError
from reportgen.files.decoding import decode, read_bytes

FORMAT = 1
Ends = tuple[float | None, float | None]
"""An interval; an infinite endpoint is None."""


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class RawLabel(Record):
    latex: str
    text: str


Label = str | RawLabel


class Point(Record):
    estimate: float
    se: float = Field(gt=0)


class Estimate(Point):
    ci: Ends


class Gls(Point):
    baseline_distance: float
    """‖w − w_GLS‖."""


class Heterogeneity(Record):
    h: float
    ucb: float
    median: float
    interval: tuple[float, float]


class Covariate(Record):
    mean: float
    """Under the baseline weights."""
    sd: float = Field(gt=0)


class Simplex(Record):
    """The whole simplex's minimax solution, from which every ε follows."""

    estimate: float
    variance: float
    baseline_covariance: float
    max_distance: float
    baseline_max_distance: float


class Weights(Record):
    center: list[float]
    worst_case: list[float]


class Row(Record):
    value: float | None
    status: Literal["ok", "bounded", "empty"]
    estimate: float | None = None
    se: float | None = None
    ci: Ends | None = None
    max_distance: float | None = None
    max_distance_lower: float | None = None
    baseline_max_distance: float | None = None
    baseline_max_distance_lower: float | None = None
    bias_ucb: float | None = None
    holds_baseline: bool | None = None
    smallest_feasible: float | None = None
    """For an empty row, the smallest value that has weights; None if no value has."""
    weights: Weights | None = None

    @model_validator(mode="after")
    def _has_its_numbers(self) -> Row:
        needed = self.estimate, self.se, self.ci, self.max_distance, self.baseline_max_distance, self.bias_ucb
        if self.status != "empty" and None in needed:
            raise ValueError("a row that is not empty lacks a number")
        return self


class BreakdownValue(Record):
    threshold: float
    status: Literal["found", "at_minimum", "never", "empty"]
    value: float | None = None
    estimate: float | None = None
    se: float | None = None
    ci: Ends | None = None
    bounded: bool = False
    """The node budget ran out, so the exact value may be larger."""


class CurvePoint(Record):
    value: float
    estimate: float
    ci: Ends


class Definition(Record):
    """The parts of a class that do not vary."""

    r: float | None = None
    epsilon: float | None = None
    gap: float | None = None
    breakdown_of: str | None = None
    threshold: float | None = None
    breakdown_status: str | None = None
    covariates: list[str] = []
    columns: list[str] = []
    min_weight: float | None = None
    max_weight: float | None = None
    means: dict[str, Ends] = {}


class ClassResult(Record):
    kind: str
    parameter: Literal["r", "epsilon", "gap"] | None
    label: Label | None = None
    grid: Literal["values", "deciles", "leave_out"] = "values"
    definition: Definition = Definition()
    simplex: Simplex | None = None
    rows: list[Row] = Field(min_length=1)
    breakdown: list[BreakdownValue]
    curve: list[CurvePoint] = []
    """More values, for a smooth figure."""


class GroupDetail(Record):
    names: list[str]
    estimates: list[float]
    se: list[float]
    baseline_weights: list[float]


class Analysis(Record):
    input: str
    by: dict[str, int | float | str]
    groups: int = Field(ge=1)
    observations: int | None
    independent: bool
    baseline: Estimate
    gls: Gls
    heterogeneity: Heterogeneity | None
    comparison: Estimate | None = None
    covariates: dict[str, Covariate] = {}
    gap_deciles: list[float] | None = None
    classes: dict[str, ClassResult]
    group_detail: GroupDetail | None = None


class InputFile(Record):
    name: str
    sha256: str


class InputInfo(Record):
    kind: Literal["estimates", "multisite", "event_study", "panel"]
    label: Label | None = None
    groups_called: str
    baseline: Literal["equal", "gls", "size", "column"]
    baseline_column: str | None = None
    covariate_labels: dict[str, Label] = {}
    outcome_labels: dict[str, Label] = {}
    comparison_label: Label | None = None
    cluster: str | None = None
    controls: list[str] = []
    fixed_effects: list[str] = []
    regression_weights: str | None = None
    arms: tuple[list[str], list[str]] | None = None
    """The treated and control arms' names, where they have any."""
    left_out: list[str] = []
    notes: list[str] = []
    files: list[InputFile] = []

    @property
    def is_event_study(self) -> bool:
        return self.kind in ("event_study", "panel")


class Levels(Record):
    alpha: float = Field(gt=0, lt=0.5)
    beta: float = Field(gt=0, lt=0.5)
    side: Literal["two-sided", "lower", "upper"]
    center: Literal["minimax", "baseline"]
    enlarge: float


class Output(Record):
    name: str = Field(pattern=r"^[A-Za-z0-9_-]+$")
    formats: list[Literal["latex", "markdown"]]
    digits: int | None = Field(ge=0, le=10)
    """None leaves the choice to the report."""
    groups: bool
    custom_templates: bool = False


class Results(Record):
    format: Literal[1]
    version: str = Field(pattern=r"^[0-9A-Za-z.+-]+$")
    title: Label
    inference: Levels
    thresholds: list[float]
    output: Output
    inputs: dict[str, InputInfo]
    analyses: list[Analysis] = Field(min_length=1)

    @model_validator(mode="after")
    def _inputs_match(self) -> Results:
        if {analysis.input for analysis in self.analyses} != set(self.inputs):
            raise ValueError("the analyses and the inputs do not match")
        timed = (analysis for analysis in self.analyses if self.inputs[analysis.input].is_event_study)
        if not all(isinstance(analysis.by.get("event_time"), int | float) for analysis in timed):
            raise ValueError("an event study's analysis has no event time")
        return self

    def without_groups(self) -> Results:
        """Without any group's name, estimate or weight."""
        rows = {"classes": {"__all__": {"rows": {"__all__": {"weights"}}}}}
        return Results.model_validate(
            self.model_dump(exclude={"analyses": {"__all__": {"group_detail": True, **rows}}})
        )

    def to_json(self) -> str:
        return json.dumps(self.model_dump(mode="json"), indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def read_results(path: Path) -> Results:
    """`path` is a results.json, or the folder that has one."""
    path = path / "results.json" if path.is_dir() else path
    again = "Give the results.json that `reportgen run` wrote."
    text = decode(read_bytes(path, str(path)), str(path))[0]
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path} is not valid JSON ({error}). {again}") from None
    if isinstance(data, dict) and isinstance(data.get("format"), int) and data["format"] > FORMAT:
        raise UserError(f"{path} has format {data['format']}, from a newer reportgen. Upgrade to read it.")
    try:
        return Results.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "the top level"
        raise UserError(f"{path} is not a whole results file (at {where}: {first['msg']}). {again}") from None
