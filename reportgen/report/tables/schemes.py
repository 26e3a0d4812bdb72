"""The overall effect under each scheme, side by side."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen.prose.text import Text, capitalised, qualified, say, user
from reportgen.report.model import Line, Table
from reportgen.report.schemes import SCHEMES, covered_times, negative_sum, twfe_caveat
from reportgen.report.tables import parts
from reportgen.report.tables.estimates import conventional_cells
from reportgen.report.view import OverallEffect, View


def schemes_table(view: View) -> Table:
    effects = view.effects_with_schemes
    columns = [say("Estimate"), say("Standard error"), say("{} interval", view.baseline_level)]
    if any("twfe" in effect.overall.schemes for effect in effects):
        columns += [say("Negative weights"), say("Their sum")]
    caption = say("The overall effect under each scheme")
    if len(effects) == 1:
        caption = qualified(caption, effects[0].subject.title)
        lines = list(_lines(effects[0], len(columns)))
    else:
        lines = parts.panels([(effect.subject.title, list(_lines(effect, len(columns)))) for effect in effects])
    return Table("overall-schemes", caption, say("Scheme"), columns, lines, _notes(effects))


def _lines(effect: OverallEffect, columns: int) -> Iterator[Line]:
    for scheme, found in effect.overall.schemes.items():
        name = capitalised(say(SCHEMES[scheme].name))
        if scheme == "twfe" and not effect.overall.twfe_is_regression:
            name = say("{} weights", name)
        if scheme == effect.overall.scheme:
            name = say("{} (baseline)", name)
        shown = conventional_cells(found, effect.levels[0].scale)
        cells = shown.estimate, shown.se, shown.interval, user(found.negative_weights), negative_sum(found)
        yield Line(name, cells[:columns])


def _notes(effects: list[OverallEffect]) -> list[Text]:
    coverage = {say("the {} cells {}", effect.overall.cells, covered_times(effect.overall)) for effect in effects}
    cells = say("the cells from treatment on")
    if len(coverage) == 1:
        cells = coverage.pop()
    used = [scheme for scheme in SCHEMES if any(scheme in effect.overall.schemes for effect in effects)]
    return [
        say("A cell is one cohort in one period, and each scheme averages the effects of {}.", cells),
        *(say(SCHEMES[scheme].meaning) for scheme in used),
        *dict.fromkeys(twfe_caveat(effect.overall) for effect in effects if "twfe" in effect.overall.schemes),
        say("Standard errors treat the weights as fixed, and so can differ from those of the R package did."),
    ]
