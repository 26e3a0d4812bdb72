"""Cohort-by-period effects that another estimator exported."""

from __future__ import annotations

import re

from reportgen.inputs.base import InputKind, Loaded
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.groups import Request
from reportgen.prose.rounding import as_given
from reportgen.prose.text import Text, say, sentences, user
from reportgen.results.inputs import Estimation, InputInfo
from reportgen.spec.base import stored_label
from reportgen.spec.files import DataFile

_LONGEST = 5000


class EventStudyKind(InputKind[EventStudyInput]):
    model = EventStudyInput
    groups_called = "cohorts"
    default_baseline = "size"
    size_keys = "`cohort_sizes` or `size`"
    has_cells = True

    def load(self, spec: EventStudyInput, request: Request) -> Loaded:
        """Return the export's estimates, with what the report says of them."""
        from reportgen.inputs.event_study.load import load_event_study
        from reportgen.inputs.event_study.r_fit import checked_description

        label = None
        if spec.comparison:
            label = stored_label(spec.comparison.label)
        of_fit = checked_description(spec.fit, request) if spec.fit else None
        samples = load_event_study(spec, request)
        description = read_description(spec, request) or of_fit
        return Loaded(samples, Estimation(comparison_label=label, description=description, bins=spec.named_bins))

    def sample(self, info: InputInfo) -> Text:
        """Return the finding's sentences on the sample and its bins."""
        return sample_sentences(info)

    def method(self, info: InputInfo) -> Text:
        """Return the description's sentences on how the estimates were made."""
        return method_sentences(info)


def read_description(spec: EventStudyInput, request: Request) -> str | None:
    """Return the description from the spec or its file, as at most two paragraphs."""
    if spec.description is None:
        return None
    place = request.place.at("description")
    if isinstance(spec.description, DataFile):
        text = request.reader.text(spec.description, place)
    else:
        text = spec.description
    if len(text) > _LONGEST:
        raise place.error(f"this is over the limit of {_LONGEST:,} characters. Give a few sentences.")
    paragraphs = re.split(r"\n\s*\n", text.strip(), maxsplit=1)
    return "\n\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)


def sample_sentences(info: InputInfo) -> Text:
    """Return the description's first paragraph, and a sentence on each bin."""
    pooled = [
        say("Event time {} pools event times {} to {}.", *map(as_given, (each.event_time, each.first, each.last)))
        for each in info.bins
    ]
    return sentences(user((info.description or "").partition("\n\n")[0]), *pooled)


def method_sentences(info: InputInfo) -> Text:
    """Return what the description says after its first paragraph, which is how the estimates were made."""
    return user((info.description or "").partition("\n\n")[2])
