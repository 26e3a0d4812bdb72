"""What the report says of an export: the author's description of it, and its bins."""

from __future__ import annotations

from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.groups import Request
from reportgen.prose.rounding import as_given
from reportgen.prose.text import Text, say, sentences, user
from reportgen.results.inputs import InputInfo
from reportgen.spec.files import DataFile

_LONGEST = 2000


def read_description(spec: EventStudyInput, request: Request) -> str | None:
    if spec.description is None:
        return None
    place = request.place.at("description")
    if isinstance(spec.description, DataFile):
        text = request.reader.text(spec.description, place)
    else:
        text = spec.description
    if len(text) > _LONGEST:
        raise place.error(f"this is over the limit of {_LONGEST:,} characters. Give a sentence or two.")
    return " ".join(text.split())


def sample_sentences(info: InputInfo) -> Text:
    pooled = [
        say("Event time {} pools event times {} to {}.", *map(as_given, (each.event_time, each.first, each.last)))
        for each in info.bins
    ]
    return sentences(user(info.description or ""), *pooled)
