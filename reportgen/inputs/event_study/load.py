"""From an export's rows, matrix and cohort sizes to its cells."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from reportgen.errors import Finding, listed
from reportgen.inputs.cells import Cells, Loaded, OwnAverages, if_counts
from reportgen.inputs.covariance_checks import check_against_errors
from reportgen.inputs.covariance_file import AlignedMatrix
from reportgen.inputs.event_study.empty_cells import check_absent_cells, estimated_rows
from reportgen.inputs.event_study.export import Export, Split, covariate_interactions, read_export
from reportgen.inputs.event_study.matrix import read_matrix
from reportgen.inputs.event_study.own_table import check_against_own_table, interactions_caution
from reportgen.inputs.event_study.r_fit import checked_description
from reportgen.inputs.event_study.series import with_comparison
from reportgen.inputs.event_study.share_errors import read_share_errors
from reportgen.inputs.event_study.sizes import CohortColumns, read_cohort_columns
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.event_study.timing import event_times_as_groups, on_counted_periods
from reportgen.inputs.event_study.traps import export_findings, fewest_controls, not_clustered
from reportgen.inputs.groups import Groups, Request, describe, plain_number
from reportgen.results.inputs import Estimation
from reportgen.spec.base import stored_label
from reportgen.spec.files import DataFile

_LONGEST_DESCRIPTION = 5000
_CLUSTERED = "clustered"
"""The column in which reportgen_export says whether the fit was."""
_LOOKS_POOLED = 1.75
"""A cell this many times the size of its cohort's others probably holds several periods."""
_OPEN_END = re.compile(
    r"\d_?(\+|plus|p$|(or|and)?_?(more|later|up|on(wards?)?|above|over)$)|(?<![a-z])(ge|geq|gte?|over|bin|>=?)_?\d+$",
    re.IGNORECASE,
)
"""How authors name an event time that stands for all the later ones too: 3plus, 3p, 3_or_more, ge3."""


def load_event_study(spec: EventStudyInput, request: Request) -> Loaded:
    """Return the export's estimates, with what the report says of them."""
    of_fit = checked_description(spec.fit, request) if spec.fit else None
    samples = _samples(spec, request)
    description = _description(spec, request) or of_fit
    label = stored_label(spec.comparison.label) if spec.comparison else None
    return Loaded(samples, Estimation(comparison_label=label, description=description, bins=spec.named_bins))


def _description(spec: EventStudyInput, request: Request) -> str | None:
    """Return the description from the spec or its file, as at most two paragraphs."""
    if spec.description is None:
        return None
    place = request.place.at("description")
    if isinstance(spec.description, DataFile):
        text = request.reader.text(spec.description, place)
    else:
        text = spec.description
    if len(text) > _LONGEST_DESCRIPTION:
        raise place.error(f"this is over the limit of {_LONGEST_DESCRIPTION:,} characters. Give a few sentences.")
    paragraphs = re.split(r"\n\s*\n", text.strip(), maxsplit=1)
    return "\n\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)


def _samples(spec: EventStudyInput, request: Request) -> Sequence[Cells | Groups]:
    """Return the checked cells for each value of `by`, or with `reweight: event_times` their groups."""
    export = read_export(spec, request)
    check_absent_cells(spec, export)
    matrix = read_matrix(spec, export, request)
    cohorts = read_cohort_columns(spec, export, request)
    analyses = [split.rows for split in export.splits]
    has_errors = check_against_errors(
        matrix, export.table, export.estimates, export.errors, analyses, export.terms.names, cohorts.units
    )
    _check_clustered(spec, export, matrix)
    samples = [_cells(spec, export, split, matrix, cohorts, request) for split in export.splits]

    if spec.check_against is not None:
        check_against_own_table(spec, spec.check_against, export, samples, request)
    elif interactions := covariate_interactions(spec, export):
        fix = "Add `check_against` with the estimator's own table, which shows whether they are right."
        facts = f"{export.table.name}: {interactions_caution(interactions)}"
        public = "Beside interactions with covariates, a cell’s coefficient is taken to be its average effect."
        request.reader.notify(Finding.stop("other_estimate", facts, fix, public=public))
    check_bins(spec, export, samples, request)
    for cells in samples:
        for finding in export_findings(spec, cells, has_errors=has_errors, has_clusters=bool(spec.clusters)):
            request.reader.notify(finding)
    if spec.comparison is not None:
        samples = with_comparison(samples, spec.comparison, request)
    samples = [on_counted_periods(cells, spec, request) for cells in samples]
    if spec.reweight == "event_times":
        return [event_times_as_groups(cells, spec, request) for cells in samples]
    return samples


def _check_clustered(spec: EventStudyInput, export: Export, matrix: AlignedMatrix) -> None:
    if spec.clusters and export.table.positions(_CLUSTERED):
        clustered = export.table.numbers(_CLUSTERED)
        if not (clustered == 1).all():
            export.table.notify(not_clustered(matrix.name, is_certain=bool((clustered == 0).any())))


def _cells(
    spec: EventStudyInput, export: Export, split: Split, matrix: AlignedMatrix, cohorts: CohortColumns, request: Request
) -> Cells:
    rows = estimated_rows(export, split.rows, matrix.variances(), cohorts.sizes, drop_failed=spec.drop_failed)
    rows = rows[matrix.positions[rows] >= 0]
    sizes = None
    if cohorts.sizes is not None:
        sizes = cohorts.sizes[rows]
    clusters = if_counts(sizes)
    if column := spec.clusters or spec.count:
        clusters = cohorts.columns[column][rows]
    controls = np.inf
    if spec.control_clusters:
        controls = fewest_controls(spec, export.terms.event_times[rows], cohorts.columns[spec.control_clusters][rows])
    own_averages = OwnAverages()
    if spec.share_errors:
        place = request.place.at("share_errors")
        own_averages = read_share_errors(export.table, rows, export.terms.cohorts[rows], place)
    return Cells(
        source=export.table.name + describe(split.by),
        by=split.by,
        cohorts=export.terms.cohorts[rows],
        event_times=export.terms.event_times[rows],
        estimates=export.estimates[rows],
        covariance=matrix.block(rows),
        covariance_name=matrix.name,
        sizes=sizes,
        clusters=clusters,
        control_clusters=controls,
        columns={column: values[rows] for column, values in cohorts.columns.items()},
        bins=spec.named_bins,
        own_averages=own_averages,
    )


def check_bins(spec: EventStudyInput, export: Export, samples: list[Cells], request: Request) -> None:
    """Refuse bins that the export lacks, and refuse or stop at those that it has and the spec does not name."""
    present = {time for cells in samples for time in cells.event_times.tolist()}
    if absent := [plain_number(time) for time in spec.bins if spec.uses(time) and time not in present]:
        raise request.place.at("bins").error(f"{spec.file} has no cell at event time {listed(absent)}. Remove it.")
    for cells in samples:
        last = cells.event_times.max(initial=-1)
        if last < 0 or last in spec.bins or not spec.uses(last):
            continue
        if spec.pattern:
            _check_names(export, last, request)
        _check_sizes(spec, cells, last, request)


def _fix(last: float) -> str:
    time = plain_number(last)
    return f"Say what it pools, as in `bins: {{{time}: [{time}, {time + 3}]}}`."


def _check_names(export: Export, last: float, request: Request) -> None:
    """A pattern reads cell_2004_3plus as event time 3."""
    is_last = export.terms.event_times == last
    marked = np.array([_OPEN_END.search(name) is not None for name in export.terms.names])
    if marked[is_last].any() and not marked[export.terms.is_effect & ~is_last].any():
        name = export.terms.names[int((marked & is_last).argmax())]
        raise request.place.at("pattern").error(
            f"going by names such as '{name}' in {export.table.name}, event time {last:g} pools several periods. "
            f"{_fix(last)}"
        )


def _check_sizes(spec: EventStudyInput, cells: Cells, last: float, request: Request) -> None:
    """Cells named by hand that stop at one event time, and are larger there, are a binned end."""
    is_shared_end = spec.pattern is not None and (cells.event_times == last).sum() > 1
    if not (spec.overall or is_shared_end) or not _looks_pooled(cells, last):
        return
    finding = f"{cells.source}: going by its sizes, event time {last:g} pools several periods."
    if spec.overall and is_shared_end:
        raise request.place.at("overall").error(f"{finding} An overall effect must allow for that. {_fix(last)}")
    public = f"Going by the sizes of its cells, event time {last:g} may pool several periods."
    if spec.overall:
        finding += " If so, only the simple scheme's overall effect is right."
        public += " If so, only the simple scheme’s overall effect is right."
    request.reader.notify(Finding.stop("timing", finding, _fix(last), public=public))


def _looks_pooled(cells: Cells, last: float) -> bool:
    if cells.sizes is None:
        return False
    is_last = cells.event_times == last
    for cohort, size in zip(cells.cohorts[is_last], cells.sizes[is_last], strict=True):
        earlier = cells.sizes[(cells.cohorts == cohort) & (cells.event_times >= 0) & ~is_last]
        if len(earlier) and size > _LOOKS_POOLED * np.max(earlier):
            return True
    return False
