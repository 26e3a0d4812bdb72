"""The key `fit`: what reportgen_export knows of a fit in R, which is judged and described here."""

from reportgen.inputs.event_study.r_fit.description import describe_fit
from reportgen.inputs.event_study.r_fit.facts import parse_fit
from reportgen.inputs.event_study.r_fit.refusals import refuse_unsound
from reportgen.inputs.groups import Request
from reportgen.spec.files import DataFile


def checked_description(source: DataFile, request: Request) -> str:
    """Return the report's sentences on the fit, or refuse a fit that cannot give a report."""
    fit = parse_fit(request.reader.text(source, request.place.at("fit")), source.file)
    refuse_unsound(fit, source.file)
    return describe_fit(fit)
