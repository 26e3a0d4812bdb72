"""Files as people save them: each gives the clean file's numbers, or a message that names the cause."""

import io
import re
import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reportgen import UserError, limits
from reportgen.data.decoding import decode
from reportgen.data.values.labels import match
from tests.support import SITES, Project, dense, has

CLEAN = "site,estimate,se,n\nZürich,-0.25,0.125,1200\n007,1.375,0.5,30\nNA,0.5,0.0625,45\n"
FRAME = pd.read_csv(io.StringIO(CLEAN), dtype={"site": str}, keep_default_na=False)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    "big-endian": f"\ufeff{CLEAN}".encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "    "),
    "decimal comma": SEMICOLONS,
    "thousands point": SEMICOLONS.replace("1200", "1.200"),
    "thousands comma": CLEAN.replace("1200", '"1,200"'),
    "thousands space": SEMICOLONS.replace("1200", "1\u202f200"),
    "stated separator": "sep=;\n" + SEMICOLONS,
    "title and note": "Table 2, effects by site\n\n" + CLEAN + "\nNote: robust standard errors, clustered\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "total": CLEAN + "Total,1.625,0.7,1275\n",
    "blank rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "repeated header": CLEAN.replace("NA,", "site,estimate,se,n\nNA,"),
    "header case": CLEAN.replace("site,estimate,se", " Site , ESTIMATE,SE "),
    "typeset minus": CLEAN.replace("-", "−"),
    "no leading zero": CLEAN.replace("0.", "."),
    "esttab": "\n".join(",".join(f'="{cell}"' for cell in line.split(",")) for line in CLEAN.splitlines()),
    "stars and brackets": CLEAN.replace("1.375,0.5", "1.375***,(0.5)"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "row numbers": FRAME.to_csv(),
    "write.table": '"site" "estimate" "se" "n"\n' + FRAME.to_csv(sep=" ", header=False),
}


def assert_clean(groups):
    assert groups.labels == ["Zürich", "007", "NA"]
    assert groups.estimates.tolist() == [-0.25, 1.375, 0.5]
    assert np.sqrt(groups.covariance.variances).tolist() == [0.125, 0.5, 0.0625]
    assert groups.sizes.tolist() == [1200, 30, 45]


@pytest.mark.parametrize("form", SAVED)
def test_text_files(project, form):
    project.write("sites.csv", SAVED[form])
    assert_clean(*project.groups({"size": "n"}))


@pytest.mark.parametrize("name", ["t.xlsx", "t.parquet", "t.dta", "old.dta", "titled.xlsx"])
def test_binary_files(project, name):
    path = project.folder / name
    {
        "t.xlsx": lambda: FRAME.to_excel(path, index=False),
        "titled.xlsx": lambda: FRAME.to_excel(path, startrow=3, startcol=2, index=False),
        "t.parquet": lambda: FRAME.set_index("site").to_parquet(path),
        "t.dta": lambda: FRAME.to_stata(path, version=118),
        "old.dta": lambda: FRAME.assign(site=pd.Categorical(FRAME.site)).to_stata(path, version=114),
    }[name]()
    assert_clean(*project.groups({"file": name, "size": "n"}))


@pytest.mark.parametrize("text", [CLEAN, "Title\n\n" + SEMICOLONS], ids=["plain", "titled"])
@pytest.mark.parametrize("ending", ["", "\n\n", "\nSource: our own survey\n"])
def test_large_files_read_like_small_ones(project, text, ending):
    row = "g{0};{0},5;0,25;3\n" if ";" in text else "g{0},{0}.5,0.25,3\n"
    rows = "".join(row.format(index) for index in range(15_000))
    project.write("sites.csv", text + rows + ending)
    assert project.groups()[0].estimates.tolist() == [-0.25, 1.375, 0.5, *(np.arange(15_000) + 0.5)]
    project.write("sites.csv", text + rows + row.format("x") + ending)
    assert has(project.refusal(), f"line {text.count(chr(10)) + 15_001}", "not a number")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("site;estimate;se\na;1,234;2,500\nb;2,345;1,250\n", ["line 2", "1234 or 1.234", "decimal: comma"]),
        ("site;estimate;se\na;1.234;2.500\nb;2.345;1.250\n", ["decimal: point"]),
        (CLEAN.replace("1.375", "1,375"), ["line 3", "5 cells", "separator"]),
        (CLEAN.replace("1.375", "13%"), ["line 3", "without %"]),
        (CLEAN.replace("1.375", "(1.375)"), ["negative number or a standard error"]),
        (CLEAN.replace("007", '"007'), ["line 3", "quotation mark"]),
        (CLEAN.replace(",n\n", ",se\n"), ["2 columns called 'se'"]),
        (CLEAN.replace("estimate", "estimat"), ["Did you mean 'estimat'?", "spec.yaml, line"]),
        (CLEAN + "south,,,\n", ["'south'", "missing"]),
        (CLEAN + "south\n", ["'south'", "missing"]),
        ("site,estimate,se\n", ["no rows"]),
        (b"PK\x03\x04 not a workbook", ["damaged"]),
        (b"\x01\x00\x02\x03\x04\x05\x06\x07", ["not a text file"]),
    ],
)
def test_refusals_name_the_cause(project, content, words):
    project.write("sites.csv", content)
    assert has(project.refusal(), "sites.csv", *words)


def test_keys_settle_what_a_file_leaves_open(project):
    project.write("sites.csv", "site;estimate;se\nŁódź;1,234;2,500\nb;2,345;1,250\n".encode("cp1250"))
    assert has(project.notices({"decimal": "comma"}), "windows-1252", "encoding")
    [groups] = project.groups({"decimal": "comma", "encoding": "windows-1250"})
    assert (groups.labels[0], groups.estimates[0]) == ("Łódź", 1.234)


def test_utf16_without_a_byte_order_mark_needs_its_encoding(project):
    project.write("sites.csv", CLEAN.encode("utf-16-le"))
    assert has(project.refusal(), "sites.csv", "UTF-16 without a byte-order mark")
    assert_clean(*project.groups({"size": "n", "encoding": "utf-16-le"}))


@pytest.mark.parametrize("name", ["España", "É", "±§ µ°", "“a” – €", "Côte d’Ivoire"])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_short_file_is_not_taken_for_another_encoding(files, name, encoding):
    files.write("t.csv", f"a,b\n{name},1\n".encode(encoding))
    assert files.table("t.csv", "a").labels("a").names == [name]
    assert ("not UTF-8" in files.notices) == (encoding == "cp1252")


def test_text_that_is_not_in_the_stated_encoding(files):
    files.write("t.csv", CLEAN.encode("cp1252"))
    assert has(files.refusal(files.table, "t.csv", "site", encoding="utf-8"), "t.csv", "not valid utf-8")


@pytest.mark.parametrize("form", ["pandas", "bare"])
@pytest.mark.parametrize("cell", ["(0.5)", "x"])
def test_a_bad_cell_does_not_turn_its_column_into_labels(files, form, cell):
    files.write("v.csv", MATRICES[form].replace("-0.5", cell))
    assert has(files.refusal(files.matrix, "v.csv"), "line", cell)


def test_a_missing_file_suggests_its_neighbour(project):
    assert has(project.refusal({"file": "site.csv"}), "does not exist", "Did you mean 'sites.csv'?")


def test_a_workbook_with_several_fitting_sheets(project):
    with pd.ExcelWriter(project.folder / "t.xlsx") as book:
        pd.DataFrame({"read me": ["hello"]}).to_excel(book, sheet_name="Notes")
        FRAME.to_excel(book, sheet_name="Main")
        FRAME.assign(estimate=1).to_excel(book, sheet_name="Other")
    assert has(project.refusal({"file": "t.xlsx"}), "Main", "Other", "`sheet`")
    assert_clean(*project.groups({"file": "t.xlsx", "sheet": "main", "size": "n"}))


def test_a_workbook_that_unpacks_too_large(project, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 10_000)
    with zipfile.ZipFile(project.folder / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 20_000)
    assert has(project.refusal({"file": "t.xlsx"}), "over the limit")


@pytest.mark.parametrize(
    ("wanted", "available", "positions"),
    [
        (["007", "2004.0", "NA"], ["NA", "2004", "7"], [2, 1, 0]),
        (["1.1", "1.10"], ["1.10", "1.1"], [1, 0]),
        (["New York", "2004"], ["X2004", "New.York"], [1, 0]),
        (["t::-2", "t::2"], ["t..2", "t...2"], [1, 0]),
        (["07", "007"], ["7", "8"], [None, None]),
    ],
)
def test_labels_match_as_a_person_would_expect(wanted, available, positions):
    assert match(wanted, available) == positions


NAMES, SIGMA = ["2004", "2006", "2007"], np.array([[4.0, 1.5, -0.5], [1.5, 9.0, 0.25], [-0.5, 0.25, 1.0]])
LABELLED = pd.DataFrame(SIGMA, NAMES, NAMES)
MATRICES = {
    "pandas": LABELLED.to_csv(),
    "shuffled": LABELLED.iloc[[2, 0, 1], [1, 2, 0]].to_csv(),
    "header only": LABELLED.iloc[::-1, ::-1].to_csv(index=False),
    "row names only": LABELLED.iloc[::-1, ::-1].to_csv(header=False),
    "bare": LABELLED.to_csv(header=False, index=False),
    "positions": pd.DataFrame(SIGMA).to_csv(),
    "R": '"","V1","V2","V3"\n' + pd.DataFrame(SIGMA, [1, 2, 3]).to_csv(header=False),
    "R data frame": LABELLED.add_prefix("X").to_csv(),
    "write.table": '"2004" "2006" "2007"\n' + LABELLED.to_csv(sep=" ", header=False),
    "lower": LABELLED.where(np.tri(3, dtype=bool)).to_csv(),
    "upper": LABELLED.where(np.tri(3, dtype=bool).T).to_csv(),
    "ragged lower": "4\n1.5 9\n-.5 .25 1\n",
    "semicolons": "Covariance\n\n" + LABELLED.to_csv(sep=";", decimal=",") + "\nNote: clustered\n",
    "labels last": LABELLED.assign(name=[f"X{name}" for name in NAMES], remark="ok").to_csv(index=False),
    "mat list": ". mat list e(V)\n\nsymmetric e(V)[3,3]\n      2004  2006\n2004     4\n"
    "2006   1.5     9\n2007   -.5   .25\n\n"
    "      2007\n2007     1\n\n. log close\n",
}


@pytest.fixture
def cohorts(project):
    project.write("sites.csv", "site,estimate\n2004.0,1\n2006.0,2\n2007.0,4\n")
    return project


@pytest.mark.parametrize("form", MATRICES)
def test_matrices_as_text(cohorts, form):
    cohorts.write("v.txt", MATRICES[form])
    assert dense(cohorts.groups({"se": None, "covariance": "v.txt"})[0].covariance).tolist() == SIGMA.tolist()


@pytest.mark.parametrize("name", ["v.npy", "v.xlsx", "v.parquet", "v.dta"])
def test_matrices_in_binary_files(cohorts, name):
    path, reverse = cohorts.folder / name, LABELLED.iloc[::-1, ::-1]
    {
        "v.npy": lambda: np.save(path, SIGMA),
        "v.xlsx": lambda: reverse.to_excel(path),
        "v.parquet": lambda: reverse.to_parquet(path),
        "v.dta": lambda: pd.DataFrame(SIGMA.astype("float32"), columns=["V1", "V2", "V3"]).to_stata(
            path, write_index=False
        ),
    }[name]()
    assert dense(cohorts.groups({"se": None, "covariance": name})[0].covariance).tolist() == SIGMA.tolist()


def test_numbers_that_could_be_positions_or_names(project):
    project.write("sites.csv", "site,estimate\n3,1\n1,2\n2,4\n")
    project.write("v.csv", pd.DataFrame(SIGMA, [1, 2, 3], [1, 2, 3]).to_csv())
    assert has(project.refusal({"se": None, "covariance": "v.csv"}), "match: labels", "match: order")
    by_order, by_labels = ({"se": None, "covariance": {"file": "v.csv", "match": way}} for way in ("order", "labels"))
    assert project.groups(by_order)[0].covariance.variances.tolist() == [4, 9, 1]
    assert project.groups(by_labels)[0].covariance.variances.tolist() == [1, 4, 9]
    project.write("sites.csv", "site,estimate,se\n3,1,1\n1,2,2\n2,4,3\n")
    assert project.groups({"covariance": "v.csv"})[0].covariance.variances.tolist() == [1, 4, 9]
    assert has(project.refusal(by_order), "another order")


TYPED = st.binary(max_size=3) | st.sampled_from(b',|;|\n|"|\t| |NA|1e999|-|\r|sep=|="|\xff\xfe|1e-320|[|0'.split(b"|"))
EDITS = st.lists(st.tuples(st.integers(0, 150), st.integers(0, 8), TYPED), max_size=4)


def edited(text, edits):
    data = text if isinstance(text, bytes) else text.encode()
    for start, length, typed in edits:
        data = data[:start] + typed + data[start + length :]
    return data


CAUSES_IN_TABLES = (
    r"has \d+ columns called|has no rows under its header|the group '.*' is a duplicate|column 'site' is empty"
    r"|has a missing or infinite value in column 'estimate'|has a standard error \(column 'se'\) that is"
    r"|column 'n' is (inf|-)|the variance of '.*' is|findings? must be settled"
)
CAUSES_IN_MATRICES = (
    r"is not a square matrix|has no row labelled|and has no labels, but there are 3 rows|the same labels on its rows"
    r"|is not symmetric|not positive definite|is missing or infinite|has a variance in v.txt|the variance of '.*' is"
    r"|the listing of .* is incomplete"
)


def letters(text):
    return re.sub(r"\W", "", unicodedata.normalize("NFC", text))


def assert_result_or_true_cause(project, source, original, data, other_causes):
    """What a refusal says of the text must be so. Any other must be for one of `other_causes`."""
    try:
        assert all(np.isfinite(groups.estimates).all() for groups in project.groups(source))
        return
    except UserError as error:
        message = str(error)
    assert data != edited(original, [])
    if "is not a text file" in message:
        assert b"\0" in data
        return
    text = decode(data, "").text
    line = re.search(r"(?:v\.txt|sites\.csv), line (\d+)", message)
    from_line = text.split("\n", int(line[1]) - 1)[-1] if line else text
    if "quotation mark is opened" in message:
        assert line and '"' in from_line.split("\n")[0]
    elif found := re.search(r"has (\d+) cells, and the header has (\d+)\. .* separator \('(.+?)'\)", message):
        separator = found[3].replace("\\t", "\t")
        assert line and int(found[2]) < int(found[1]) <= from_line.count(separator) + 1
    elif found := re.search(r": '(.*)' (is not a number|could be|is a date)", message, re.DOTALL):
        assert letters(found[1]) in letters(from_line) or "e(V)" in text  # Its blocks are joined into rows.
        assert found[2] != "is not a number" or not re.fullmatch(r"-?[0-9]+", found[1])
    elif "has no column" in message:
        down_to_the_header = re.match(r"(?is).*?estimate.*?\n", decode(edited(original, []), "").text)[0]
        assert not text.startswith(down_to_the_header)
    else:
        assert re.search(other_causes, message), message


@settings(max_examples=400)
@given(st.sampled_from([SITES, *SAVED.values()]), EDITS)
def test_any_table_gives_a_result_or_a_true_cause(tmp_path, text, edits):
    project = Project(tmp_path)
    project.write("sites.csv", edited(text, edits))
    assert_result_or_true_cause(project, {"size": "n"}, text, edited(text, edits), CAUSES_IN_TABLES)


@settings(max_examples=400)
@given(st.sampled_from(list(MATRICES.values())), EDITS)
def test_any_matrix_gives_a_result_or_a_true_cause(cohorts, text, edits):
    cohorts.write("v.txt", edited(text, edits))
    source = {"se": None, "covariance": "v.txt"}
    assert_result_or_true_cause(cohorts, source, text, edited(text, edits), CAUSES_IN_MATRICES)


@pytest.mark.parametrize("form", [form for form, text in SAVED.items() if isinstance(text, str)])
@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("x", "column 'estimate': 'x' is not a number"),
        ("13%", "'13%' could be a share or percentage points"),
        ("2019-07-01", "'2019-07-01' is a date"),
        ("NA", "'007' has a missing or infinite value in column 'estimate'"),
    ],
)
def test_one_fault_is_named_with_its_line_in_every_form(project, form, cell, cause):
    before, after = re.split(r"1[.,]375\**", SAVED[form])
    project.write("sites.csv", before + cell + after)
    assert has(project.refusal(), f"sites.csv, line {len(before.splitlines())}", cause)


@pytest.mark.parametrize("form", ["pandas", "bare", "R", "write.table"])
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1.5", "2.5", "is not symmetric: the covariance of '2004' and '2006'"),
        ("9.0", "-9.0", "'2006' has a variance in v.txt that is -9"),
        ("9.0", "0.1", "not positive definite"),
        ("1.5", "NA", "the covariance of '2004' and '2006' is missing"),
    ],
)
def test_one_fault_of_a_matrix_is_named(cohorts, form, old, new, cause):
    cohorts.write("v.txt", MATRICES[form].replace(old, new, 1))
    assert has(cohorts.refusal({"se": None, "covariance": "v.txt"}), "v.txt", cause)


def test_a_row_of_data_named_as_the_header_stops_the_run(files):
    files.write("t.txt", '"b" "se"\n"a" -0.88 0.57\n"c" 0.12 0.44\n"d" 0.31 0.29\n')
    files.table("t.txt", "-0.88", "0.57")
    assert files.stops == ["layout"]
    assert has(files.notices, "line 2", "looks like data")


@pytest.mark.parametrize(
    ("rows", "stops"),
    [
        ("a,1,2,30|b,2,40|c,3,4,50|d,1,1,60", ["layout"]),
        ("a,1,2,30|b,2,4,|c,3,4,50|d,1,1,60", []),
        ("a,1,2,30|b,2,4|c,3,4|d,1,1", []),
        ("a,1,2,pilot|b,2,4|c,3,4,late|d,1,1,late", []),
    ],
    ids=["slip", "mended", "trimmed", "remarks"],
)
def test_a_line_that_lacks_a_cell(files, rows, stops):
    files.write("t.csv", f"site,b,se,more|{rows}|".replace("|", "\n"))
    files.table("t.csv", "b", "se")
    assert files.stops == stops


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("copies", [1, 5000])
@pytest.mark.parametrize("name", ["NA", "ZA"])
def test_a_bare_na_among_quoted_names_is_missing(files, separator, copies, name):
    rows = f'"a, ""b"""|"BW"|1.5\n"c"|NA|2.5\n"d"|"{name}"|NA\n' * copies
    files.write("t.csv", f'"note"|"site"|"y"\n{rows}'.replace("|", separator))
    assert files.table("t.csv", "site", "y").labels("site").by_row() == ["BW", "", name] * copies


@pytest.mark.parametrize("rows", ["BW,1\nNA,2\n", '"Congo, Rep.",1\nNA,2\n', '"BW",1\nNA,2\nZA,3\n'])
def test_a_bare_na_is_a_name_unless_the_quotes_show_otherwise(files, rows):
    files.write("t.csv", f'"site","y"\n{rows}')
    assert files.table("t.csv", "site", "y").labels("site").by_row()[1] == "NA"


def test_a_row_of_bare_nas_is_not_blank(files):
    files.write("t.csv", '"site","y"\n"two\nlines","1"\nNA,NA\n"NA","3"\n"BW","4"\n')
    assert files.table("t.csv", "site", "y").labels("site").by_row() == ["two lines", "", "NA", "BW"]
