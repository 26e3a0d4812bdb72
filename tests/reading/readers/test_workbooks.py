"""Workbooks as libraries and spreadsheet programs save them."""

import datetime
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt

from tests.support import has

WRITERS = ["openpyxl", "xlsxwriter", "xlwt"]


def save(files, writer, rows, merged=()):
    """`merged` has (top, bottom, left, right), counted from 0. Gives the file's name."""
    cells = [(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row) if value is not None]
    if writer == "openpyxl":
        book = openpyxl.Workbook()
        for r, c, value in cells:
            book.active.cell(r + 1, c + 1, value)
        for top, bottom, left, right in merged:
            book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
        book.save(files.folder / "t.xlsx")
        return "t.xlsx"
    if writer == "xlsxwriter":
        with xlsxwriter.Workbook(files.folder / "t.xlsx", {"default_date_format": "d-mmm"}) as book:
            sheet = book.add_worksheet()
            for top, bottom, left, right in merged:
                sheet.merge_range(top, left, bottom, right, "")
            for r, c, value in cells:
                sheet.write(r, c, value)
        return "t.xlsx"
    book = xlwt.Workbook()
    book.add_sheet("empty")
    sheet = book.add_sheet("data", cell_overwrite_ok=True)
    for area in merged:
        sheet.merge(*area)
    for r, c, value in cells:
        style = xlwt.easyxf(num_format_str="D-MMM" if isinstance(value, datetime.date) else "General")
        sheet.write(r, c, xlwt.Formula(value[1:]) if str(value).startswith("=") else value, style)
    book.save(files.folder / "t.xls")
    return "t.xls"


def as_if_calculated(files):
    """Excel drops the request for a calculation when it saves."""
    with zipfile.ZipFile(files.folder / "t.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(files.folder / "t.xlsx", "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(b' fullCalcOnLoad="1"', b"").replace(b"<v>EMPTY</v>", b"<v></v>"))


@pytest.mark.parametrize("writer", WRITERS)
def test_formulas_without_a_result_are_refused_where_they_are_used(files, writer):
    name = save(files, writer, [["site", "b", "twice"], ["a", 1, 2], ["b", 3, "=2*B3"], ["Total", "=B2+B3"]])
    table = files.table(name, "site", "b")
    assert table.numbers("b").tolist() == [1, 3]
    for use in (table.numbers, table.labels, table.dates):
        assert has(files.refusal(use, "twice"), name, "row 3", "'twice'", "formula", "Excel")
    for condition in (2, {"not": 2}, {"min": 0}):
        assert has(files.refusal(files.table, name, "site", where={"twice": condition}), "formula")
    assert files.table(name, "site", "twice", where={"site": "a"}).numbers("twice").tolist() == [2]


@pytest.mark.parametrize("writer", WRITERS)
def test_a_row_or_a_header_of_formulas_is_not_lost(files, writer):
    name = save(files, writer, [["site", "b"], ["a", 1], [], ["=A2", "=B2"]])
    assert has(files.refusal(files.table(name, "site", "b").numbers, "b"), "row 4", "formula")
    name = save(files, writer, [["site", "=A1"], ["a", 1]])
    assert has(files.refusal(files.table, name, "site", "b"), "header", "formula")


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    "rows",
    [
        [[4, "=A2"], [1, 9]],
        [[None, "a", "b"], ["a", 4, 1], ["=C1", 1, 9]],
        [[None, "a", "b", "c"], ["a", 4, 1, "=B4"], ["b", 1, 9, "=C4"], ["c", "=1", "=1", "=5"]],
    ],
)
def test_formulas_in_a_matrix(files, writer, rows):
    assert has(files.refusal(files.matrix, save(files, writer, rows)), "formula")


@pytest.mark.parametrize("writer", WRITERS)
def test_a_formula_under_a_matrix_does_no_harm(files, writer):
    name = save(files, writer, [[None, "a", "b"], ["a", 4, 1], ["b", 1, 9], [], ["trace", "=B2+C3"]])
    assert files.matrix(name).values.tolist() == [[4, 1], [1, 9]]


def test_results_that_were_calculated(files):
    with xlsxwriter.Workbook(files.folder / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["site", "a", "b", "c"])
        sheet.write(0, 1, "b")
        for row, result in enumerate([0.5, 0, "EMPTY"], start=1):
            sheet.write_formula(row, 1, "=1-1", None, result)
    assert files.table("t.xlsx", "site", "b", where={"site": "a"}).numbers("b").tolist() == [0.5]
    as_if_calculated(files)
    assert files.table("t.xlsx", "site", "b").labels("b").names == ["0.5", "0", ""]


def test_every_cell_of_an_array_formula(files):
    with xlsxwriter.Workbook(files.folder / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["id", 1, 2])
        sheet.write(0, 1, "b")
        sheet.write_array_formula("B2:B3", "{=2*A2:A3}")
    assert has(files.refusal(files.table("t.xlsx", "id", "b", where={"id": 2}).numbers, "b"), "row 3", "formula")


@pytest.mark.parametrize("writer", WRITERS)
def test_merged_cells(files, writer):
    rows = [
        ["site"],
        [],
        ["site", "Effects"],
        [None, "b", "se"],
        ["a", 1, 0.5],
        [None, 2],
        ["b", 3, 0.25],
        [],
        ["c", 4],
    ]
    merged = [(0, 1, 0, 2), (2, 3, 0, 0), (2, 2, 1, 2), (4, 5, 0, 0), (4, 5, 2, 2), (6, 7, 0, 0), (6, 7, 1, 1)]
    table = files.table(save(files, writer, rows, merged), "site", "b", "se")
    assert table.labels("site").by_row() == ["a", "a", "b", "c"]
    assert table.labels("se").by_row() == ["0.5", "0.5", "0.25", ""]


@pytest.mark.parametrize("writer", WRITERS)
def test_a_merged_title_is_not_a_header(files, writer):
    name = save(files, writer, [["Table 2"], ["site", "b", "se"], ["a", 1, 2]], [(0, 0, 0, 2)])
    assert files.table(name).header == ["site", "b", "se"]


@pytest.mark.parametrize("writer", WRITERS)
def test_dates_are_dates(files, writer):
    table = files.table(save(files, writer, [["id", "t"], [1, datetime.datetime(2019, 7, 1)], [2, 0]]), "id", "t")
    assert has(files.refusal(table.numbers, "t"), "row 2", "'2019-07-01' is a date")
    assert table.dates("t").zeros.tolist() == [False, True]


@pytest.mark.parametrize("writer", WRITERS)
def test_long_ids(files, writer):
    ids = [123456789012345, 123456789012346]
    table = files.table(save(files, writer, [["id", "cut"], [ids[0], 1.23456789012345e17], [ids[1], 1e17]]), "id")
    assert (table.labels("id").names, files.notices) == ([str(number) for number in ids], "")
    table.labels("cut")
    assert has(files.notices, "'cut'", "digits are lost")
