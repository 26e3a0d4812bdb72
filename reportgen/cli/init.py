"""`reportgen init`."""

from enum import Enum
from pathlib import Path
from typing import Annotated, Any

import typer

from reportgen.cli.console import plain_errors
from reportgen.errors import UserError

_ANY = "Keys of the draft"
_RAW = "Keys for a panel or a trial"
_TABLE = "Keys for estimates or an event study's export"
_FILE = "Keys for reading the file"
_NOT_KEYS = ("folder", "example", "source", "language")

One = str | None
Several = list[str] | None


class Example(str, Enum):
    star = "star"
    event_study = "event-study"
    estimates = "estimates"
    panel = "panel"


class Language(str, Enum):
    r = "r"


def _key(panel: str, meaning: str, metavar: str = "COLUMN") -> Any:
    return typer.Option(help=meaning, metavar=metavar, rich_help_panel=panel, show_default=False)


def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write spec.yaml.", show_default=False)],
    example: Annotated[Example | None, typer.Option(help="Copy an example with its data; star by default.")] = None,
    source: Annotated[Path | None, typer.Option("--from", metavar="FILE", help="Draft a spec from this file.")] = None,
    language: Annotated[
        Language | None, typer.Option("--for", case_sensitive=False, help="Write reportgen.R, which exports a fit.")
    ] = None,
    *,
    kind: Annotated[One, _key(_ANY, "What the file holds, if it is not recognised.", "KIND")] = None,
    cluster: Annotated[One, _key(_ANY, "The level of assignment, or the study of each estimate.")] = None,
    baseline: Annotated[
        One, _key(_ANY, "Your estimate's weights, such as random_effects, or a column.", "NAME")
    ] = None,
    aggregate: Annotated[
        One, _key(_ANY, "sum or mean, for a --baseline column that varies in a group.", "RULE")
    ] = None,
    accept: Annotated[Several, _key(_ANY, "Findings that you have checked and stand by.", "CODES")] = None,
    drop_failed: Annotated[
        bool, typer.Option("--drop-failed", help="Leave out what cannot be estimated.", rich_help_panel=_ANY)
    ] = False,
    outcome: Annotated[Several, _key(_RAW, "What is explained; never guessed.", "COLUMNS")] = None,
    unit: Annotated[One, _key(_RAW, "What a panel follows over time.")] = None,
    time: Annotated[One, _key(_RAW, "The period.")] = None,
    cohort: Annotated[One, _key(_RAW, "The first treated period.")] = None,
    treatment: Annotated[One, _key(_RAW, "A panel's 0/1 treatment, or a trial's arms.")] = None,
    site: Annotated[One, _key(_RAW, "A trial's sites.")] = None,
    strata: Annotated[Several, _key(_RAW, "A trial's blocks within sites; [] for none.", "COLUMNS")] = None,
    treated: Annotated[Several, _key(_RAW, "A trial's treated arm.", "VALUE")] = None,
    control: Annotated[Several, _key(_RAW, "A trial's control arm, or not_yet_treated.", "VALUE")] = None,
    never_treated: Annotated[Several, _key(_RAW, "The cohort values that mean never; [] for none.", "VALUES")] = None,
    weights: Annotated[One, _key(_RAW, "Regression weights.")] = None,
    estimator: Annotated[One, _key(_RAW, "sun_abraham, callaway_santanna, imputation or stacked.", "NAME")] = None,
    window: Annotated[Several, _key(_RAW, "The event times that each stack spans.", "LOW,HIGH")] = None,
    unbalanced: Annotated[One, _key(_RAW, "drop or keep units with gaps, for callaway_santanna.", "RULE")] = None,
    small_cohorts: Annotated[One, _key(_RAW, "keep or moderate.", "RULE")] = None,
    small_sites: Annotated[One, _key(_RAW, "keep or moderate.", "RULE")] = None,
    cross_sections: Annotated[
        bool, typer.Option("--cross-sections", help="Allow many rows for a unit in a period.", rich_help_panel=_RAW)
    ] = False,
    estimate: Annotated[One, _key(_TABLE, "The estimates.")] = None,
    se: Annotated[One, _key(_TABLE, "Their standard errors.")] = None,
    variance: Annotated[One, _key(_TABLE, "Their variances.")] = None,
    t: Annotated[One, _key(_TABLE, "Their t statistics.")] = None,
    ci: Annotated[Several, _key(_TABLE, "The ends of their intervals.", "LOW,HIGH")] = None,
    ci_level: Annotated[One, _key(_TABLE, "The intervals' level.", "NUMBER")] = None,
    group: Annotated[Several, _key(_TABLE, "Each row's name.", "COLUMNS")] = None,
    by: Annotated[Several, _key(_TABLE, "What splits the rows into analyses.", "COLUMNS")] = None,
    correlation: Annotated[One, _key(_TABLE, "That assumed within a cluster.", "NUMBER")] = None,
    size: Annotated[One, _key(_TABLE, "Each row's size.")] = None,
    scale: Annotated[One, _key(_TABLE, "ratio if the estimates are logarithms of ratios, or as_is.", "SCALE")] = None,
    covariance: Annotated[One, _key(_TABLE, "The covariance matrix.", "FILE")] = None,
    divide_by: Annotated[One, _key(_TABLE, "What to divide the matrix by.", "NUMBER")] = None,
    term: Annotated[One, _key(_TABLE, "The coefficients' names.")] = None,
    pattern: Annotated[One, _key(_TABLE, "How to read those names.", "REGEX")] = None,
    event_time: Annotated[One, _key(_TABLE, "Periods since treatment.")] = None,
    clusters: Annotated[One, _key(_TABLE, "Each cohort's number of clusters.")] = None,
    periods: Annotated[Several, _key(_TABLE, "Every period, if event times count them.", "A,B,C")] = None,
    cohort_sizes: Annotated[One, _key(_TABLE, "The table of cohort sizes.", "FILE")] = None,
    header: Annotated[Several, _key(_FILE, "Names for a file without a header.", "A,B,C")] = None,
    derive: Annotated[Several, _key(_FILE, "Add a column; repeat for more.", "NAME=EXPRESSION")] = None,
    where: Annotated[Several, _key(_FILE, "Keep only these rows; also with !=, >=, <= or ~.", "COLUMN=VALUES")] = None,
    sheet: Annotated[One, _key(_FILE, "The sheet, R object or file in an archive.", "NAME")] = None,
    encoding: Annotated[One, _key(_FILE, "The text encoding.", "NAME")] = None,
    separator: Annotated[One, _key(_FILE, "The character between cells.", "CHARACTER")] = None,
    decimal: Annotated[One, _key(_FILE, "point or comma.", "MARK")] = None,
    date_order: Annotated[One, _key(_FILE, "dmy or mdy.", "ORDER")] = None,
) -> None:
    """Start a spec, from an example or from your own file. Never overwrites."""
    with plain_errors():
        flags = _flags(context.params)
        if sum(choice is not None for choice in (example, source, language)) > 1:
            raise UserError("--example, --from and --for cannot be used together. Choose one.")
        if flags and source is None:
            raise UserError(f"--{next(iter(flags)).replace('_', '-')} describes your own file. Name it with --from.")
        from reportgen.draft import starter

        if source:
            said = starter.start_from_file(folder, source, flags)
        elif language:
            said = starter.start_for_r(folder)
        else:
            said = starter.start_from_example(folder, (example or Example.star).value)
        print(*said, sep="\n")


def _flags(parameters: dict[str, Any]) -> dict[str, list[str]]:
    """The keys that were given, each with its values as the spec would have them."""
    flags = {}
    for name, value in parameters.items():
        if name in _NOT_KEYS:
            continue
        if value is True:
            flags[name] = ["true"]
        elif isinstance(value, str):
            flags[name] = [value]
        elif value:
            flags[name] = list(value)
    return flags
