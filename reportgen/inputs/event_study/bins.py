"""Event times that pool several, such as 'five years or more'."""

from __future__ import annotations

import numpy as np

from reportgen.errors import Notice, listed
from reportgen.inputs.cells import Cells
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.groups import Request, plain_number

_LOOKS_POOLED = 1.75
"""A cell this many times the size of its cohort's others probably holds several periods."""


def check_bins(spec: EventStudyInput, samples: list[Cells], request: Request) -> None:
    present = {time for cells in samples for time in cells.event_times.tolist()}
    if absent := [plain_number(time) for time in spec.bins if spec.uses(time) and time not in present]:
        raise request.place.at("bins").error(f"{spec.file} has no cell at event time {listed(absent)}. Remove it.")
    if spec.overall:
        for cells in samples:
            _warn_of_unnamed_bin(spec, cells, request)


def _warn_of_unnamed_bin(spec: EventStudyInput, cells: Cells, request: Request) -> None:
    last = cells.event_times.max(initial=-1)
    if cells.sizes is None or last in spec.bins or not spec.uses(last):
        return
    is_last = cells.event_times == last
    for cohort, size in zip(cells.cohorts[is_last], cells.sizes[is_last], strict=True):
        earlier = cells.sizes[(cells.cohorts == cohort) & (cells.event_times >= 0) & ~is_last]
        if len(earlier) and size > _LOOKS_POOLED * np.max(earlier):
            time = plain_number(last)
            message = (
                f"{cells.source}: going by its sizes, event time {time} pools several periods. If so, only the simple "
                f"scheme's overall effect is right. Say what it pools, as in `bins: {{{time}: [{time}, {time + 3}]}}`."
            )
            request.reader.notify(Notice(message, warning=True))
            return
