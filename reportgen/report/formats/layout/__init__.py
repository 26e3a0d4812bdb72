"""Fits a table to the page: wide tables split into blocks, long ones into pages, and decimals line up."""

from __future__ import annotations

from reportgen.report.formats.layout.blocks import in_equal_blocks, in_groups
from reportgen.report.formats.layout.cells import PAGE_WIDTH, SMALL_TYPE_WIDTH, aligned, width
from reportgen.report.formats.layout.model import TableLayout
from reportgen.report.formats.layout.pages import halves, opening_heights, paginate, tallest_block
from reportgen.report.formats.layout.word import pipe_tables
from reportgen.report.model import Table
from reportgen.report.prose.text import Text

__all__ = ["TableLayout", "lay_out", "width"]

_TALLEST_UNBROKEN = 22
"""In lines. A table that is kept whole and in its place can leave this much of the page before it empty."""


def lay_out(table: Table, continued: Text) -> TableLayout:
    """Cut a table into blocks and pages that fit, with its numbers lined up. `continued` marks a repeated heading."""
    rows = [line for line in table.lines if not line.spans]
    columns = [aligned([line.cells[index] for line in rows]) for index in range(len(table.columns))]
    fitted = in_groups(table, columns) if table.groups else in_equal_blocks(table, columns)
    has_short_blocks = tallest_block(table, fitted) <= _TALLEST_UNBROKEN
    # A table that flows across pages cannot repeat the heading that names a panel's outcome.
    has_panels = any(line.style == "panel" for line in table.lines)
    return TableLayout(
        blocks=fitted.blocks,
        pages=paginate(table, fitted.blocks, fitted.stub_width, continued),
        columns=max(block.columns for block in fitted.blocks),
        stub_width=round(fitted.stub_width, 1),
        width=round(fitted.width, 1),
        small_type=fitted.width > PAGE_WIDTH,
        has_short_blocks=has_short_blocks,
        can_flow=not has_short_blocks and not has_panels and fitted.width <= SMALL_TYPE_WIDTH,
        opening_lines=opening_heights(table, fitted),
        halves=halves(fitted),
        pipe_tables=pipe_tables(table.corner, fitted.blocks),
    )
