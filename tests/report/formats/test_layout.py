"""However a table is cut up, every cell stays under its own header, once."""

from collections import Counter
from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st

from reportgen.report.formats.layout import lay_out
from reportgen.report.model import ColumnGroup, Line, Table
from reportgen.report.prose.text import join, number, say

CONTINUED = say("continued")


def table_of(spans, rows, digits, heading_every):
    groups = [ColumnGroup(say(f"Group {g}"), [say(f"c{c}") for c in range(span)]) for g, span in enumerate(spans)]
    columns = [join(": ", [group.title, column]) for group in groups for column in group.columns]
    lines = []
    for row in range(rows):
        if row % heading_every == 0:
            lines.append(Line(say(f"Heading {row}"), style="heading"))
        cells = tuple(number(f"{row}.{column:0{digits}}") for column in range(len(columns)))
        lines.append(Line(say(str(row)), cells, "indented"))
    return Table("t", say("Caption"), say("Row"), columns, lines, [say("A note.")], groups)


def placed(blocks):
    return Counter(
        (str(line.stub), str(header.full), str(cell.text))
        for block in blocks
        for line in block.lines
        for header, cell in zip(block.headers, line.cells, strict=False)
    )


@settings(max_examples=40)
@given(st.lists(st.integers(1, 9), min_size=1, max_size=4), st.integers(1, 70), st.integers(2, 14), st.integers(3, 30))
def test_every_cell_is_placed_once(spans, rows, digits, heading_every):
    table = table_of(spans, rows, digits, heading_every)
    expected = Counter(
        (str(line.stub), str(column), str(cell))
        for line in table.lines
        for column, cell in zip(table.columns, line.cells, strict=False)
    )
    for layout in (lay_out(replace(table, groups=[]), CONTINUED), lay_out(table, CONTINUED)):
        assert layout.width <= 55
        assert placed(layout.blocks) == expected
        assert placed(block for page in layout.pages for block in page) == expected
        assert placed(layout.halves or layout.blocks) == expected
    for block in lay_out(table, CONTINUED).blocks:
        titles = [str(group.text) for group in block.groups for _ in range(group.span)]
        assert titles == [str(header.full).partition(":")[0] for header in block.headers]


def test_a_tall_narrow_table_is_folded_at_a_heading():
    left, right = lay_out(table_of([1], 18, 2, 5), CONTINUED).halves
    assert [str(block.lines[0].stub) for block in (left, right)] == ["Heading 0", "Heading 10"]


@settings(max_examples=40)
@given(st.lists(st.integers(1, 9), min_size=1, max_size=4), st.integers(1, 9), st.integers(2, 10))
def test_every_cell_is_placed_once_in_markdown(spans, rows, digits):
    table = table_of(spans, rows, digits, heading_every=4)
    for layout in (lay_out(replace(table, groups=[]), CONTINUED), lay_out(table, CONTINUED)):
        found = Counter(
            (str(line.stub), str(join(": ", [part.heading, header])), str(cell.text))
            for part in layout.pipe_tables
            for line in part.lines
            for header, cell in zip(part.headers, line.cells, strict=False)
        )
        assert found == placed(layout.blocks)
