"""What a report says, and results with some of their numbers replaced."""

import re

from reportgen.cli.summary import run_summary
from reportgen.report.build import build_document
from reportgen.results.model import Results


def plain(text):
    return str(text).replace("\u00a0", " ")


def paragraphs(results, section="finding"):
    [found] = [each for each in build_document(results).sections if each.name == section]
    return [plain(item.text) for item in found.items if item.kind == "paragraph"]


def data(results):
    """The paragraph on the last input's data."""
    return paragraphs(results, "method")[-1]


def finding(results):
    return " ".join(paragraphs(results))


def sentences(results):
    return re.split(r"(?<=\.) (?=[A-Z])", finding(results))


def table(results, name):
    [found] = [each for each in build_document(results).tables if each.name == name]
    return found


def cells(found):
    """Each row as {column: cell}, with its name under 'stub'."""
    columns = ["stub", *map(plain, found.columns)]
    rows = [line for line in found.lines if not line.spans]
    return [dict(zip(columns, map(plain, (line.stub, *line.cells)), strict=True)) for line in rows]


def notes(found):
    return " ".join(map(plain, found.notes))


def numbers(results):
    return {key: plain(text) for key, text in build_document(results).numbers.items()}


def summary(results):
    return "\n".join(run_summary(results))


def edited(results, rows=None, breakdown=None):
    """With these fields set in every class's rows and breakdown values."""
    data = results.model_dump()
    for analysis in data["analyses"]:
        for result in analysis["classes"].values():
            result["rows"] = [row | (rows or {}) for row in result["rows"]]
            result["breakdown"] = [found | (breakdown or {}) for found in result["breakdown"]]
    return Results.model_validate(data)
