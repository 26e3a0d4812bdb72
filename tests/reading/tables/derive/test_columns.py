"""`derive` on what real files hold, and in whole runs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from reportgen.data.tables.derive.derivation import Derivation
from reportgen.data.tables.table import DataTable
from reportgen.data.values.column import Column, as_cells
from reportgen.data.values.missing import coded_column
from reportgen.errors import Place
from reportgen.inputs.diagnostics.units import other_columns
from reportgen.inputs.panel.spec import PanelInput
from reportgen.spec.files import TableFile
from tests.draft.drafting import panel, trial
from tests.support import command, faults_in, has, needs, pdf_text, pdflatex

NAN = np.nan
PANEL = {"kind": "panel", "file": "rows.csv", "unit": "id", "time": "year", "treatment": "law", "outcome": "y"}


def values(files, text, **keys):
    return files.table("rows.csv", "z", derive={"z": text}, **keys).numbers("z")


def same(found, expected):
    np.testing.assert_array_equal(found, expected)
    return True


def stored_as(values, kind=None):
    return as_cells(pa.array(values, kind))


class Typed:
    """Columns as a reader of Stata's, R's or SPSS's files gives them. With `id` and `year`, they are a panel."""

    def __init__(self, **columns):
        self.findings = []
        stored = [each if isinstance(each, Column) else Column(stored_as(each)) for each in columns.values()]
        self.table = replace(DataTable.of("rows.dta", list(columns), stored), notify=self.findings.append)

    def __call__(self, text):
        self.findings.clear()
        source = TableFile(file="rows.dta", derive={"z": text})
        if "id" in self.table.header:
            source = PanelInput(**PANEL, derive={"z": text})
        return Derivation(source, Place("spec.yaml")).with_columns(self.table, ["z"]).numbers("z")

    @property
    def said(self):
        return "\n".join(map(str, self.findings))

    @property
    def stops(self):
        return sorted({finding.code for finding in self.findings if finding.stops})


def test_names_build_on_earlier_ones_and_where_sees_them(files):
    files.write("rows.csv", "g;x\na;1,5\nb;0,1\nc;2,5\n")
    table = files.table("rows.csv", "third", derive={"big": "x > 1", "third": "big * x / 3"}, where={"big": "1"})
    assert list(table.numbers("third")) == [1.5 / 3, 2.5 / 3]
    assert [each.name for each in other_columns(table, [])] == ["g", "x"]


def test_a_computed_number_is_never_read_with_the_files_decimal_mark(files):
    files.write("rows.csv", "g;x\na;1.125\nb;2\n")
    assert list(values(files, "ifelse(g == 'a', x / 1000, 0.125)", decimal="comma")) == [1.125, 0.125]


def test_a_column_is_never_replaced(files):
    files.write("rows.csv", "Rate,x\n1,2\n")
    assert has(files.refusal(files.table, "rows.csv", "x", derive={"x": "x + 1"}), "already has a column 'x'", "x_new")
    table = files.table("rows.csv", "rate", "Rate", derive={"rate": "100 * Rate"})
    assert (table.numbers("rate"), table.numbers("Rate")) == (100, 1)


def test_only_what_is_used_is_computed(files):
    files.write("rows.csv", "g,x\na,1\n")
    table = files.table("rows.csv", "z", derive={"first": "2 * x", "spare": "log(g)", "z": "first + 1"})
    assert table.numbers("z") == 3
    assert files.reader.derived == [("first", "2 * x"), ("z", "first + 1")]
    assert has(files.notices, "no key uses 'spare'")


def test_undefined_values_are_counted_where_they_are_used(files):
    files.write("rows.csv", "g,x\na,1\na,0\na,NA\nb,-1\n")
    assert same(values(files, "log(x)"), [0, NAN, NAN, NAN])
    assert has(files.notices, "log(x) is undefined on 2 rows", "line 3")
    values(files, "log(x)", where={"g": "a"})
    assert has(files.notices, "undefined on 1 row")
    assert same(values(files, "ifelse(x > 0, log(x), 9)"), [0, 9, NAN, 9])
    assert not files.notices


def test_an_infinite_cohort_stays_later_than_every_year(files):
    files.write("rows.csv", "t,g\n2005,Inf\n2005,2004\n")
    assert same(values(files, "t - g >= 0"), [0, 1])


def test_a_remark_among_numbers_is_refused_only_where_it_is_used(files):
    files.write("rows.csv", "g,x\na,4\nb,not reported\na,9\n")
    assert has(files.refusal(values, files, "sqrt(x)"), "line 3", "not reported")
    assert same(values(files, "sqrt(x)", where={"g": "a"}), [2, 3])
    assert same(values(files, "ifelse(x == 'not reported', NA, sqrt(x))"), [2, NAN, 3])


SLIPS = "s,t,sex,day,town,country\n" + "1_yes,1,1,2019q1,North,NA\n0_no,5,2,2019q2,north,ZA\n" * 10


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("s == '1_yse'", "absent_value", "never has '1_yse'. Did you mean '1_yes'"),
        ("ifelse(s != 'no', t, 0)", "absent_value", "never has 'no'"),
        ("s == 0", "absent_value", "never has '0'"),
        ("t == 1 | t == 4", "absent_value", "is never 4"),
        ("sex == 0", "absent_value", "is never 0"),
        ("day == '2018q1'", "absent_value", "no date in '2018q1'"),
        ("town == 'North'", "spelling", "'north'"),
        ("country == 'ZA'", "missing_code", "'NA' in column 'country' is taken as a name"),
    ],
)
def test_likely_slips_stop_the_run(files, text, code, words):
    files.write("rows.csv", SLIPS)
    values(files, text)
    assert files.stops == [code]
    assert has(files.notices, words)


@pytest.mark.parametrize(
    "text", ["t == 0", "t != -99", "t > 7", "town == 'North' | town == 'north'", "ifelse(country == 'NA', NA, 1)"]
)
def test_precautions_and_mended_slips_do_not(files, text):
    files.write("rows.csv", SLIPS)
    values(files, text)
    assert not files.stops


def test_a_precaution_on_a_labelled_column():
    rows = Typed(arm=coded_column(stored_as([1, 2, 3]), {1.0: "Small", 2.0: "Regular", 3.0: "Aide"}))
    assert same(rows("arm != -99"), [1, 1, 1])
    assert not rows.stops
    rows("arm == 0")
    assert rows.stops == ["absent_value"]


def test_text_results_and_two_columns_of_names(files):
    files.write("rows.csv", "home,work,n\nOhio,Ohio,1\nUtah,Iowa,2\n,Iowa,3\n")
    assert same(values(files, "home == work"), [1, 0, NAN])
    table = files.table("rows.csv", "z", derive={"z": "ifelse(home == 'Utah', 'West', work)"})
    assert table.labels("z").by_row() == ["Ohio", "West", ""]


def test_long_ids_keep_their_digits(files):
    files.write("rows.csv", "a,b\n90071992547409921,90071992547409922\n90071992547409922,90071992547409922\n")
    assert same(values(files, "a == b"), [0, 1])
    assert same(values(files, "a == 90071992547409921"), [1, 0])


def test_value_labels_and_missing_codes():
    cells = stored_as([1.0, 2.0, 3.0, -9.0, 99.0])
    labels = {1.0: "Poor", 2.0: "Fair", 3.0: "Good", -9.0: "Refused", 99.0: "Moved"}
    rows = Typed(x=coded_column(cells, labels, declared=np.array([0, 0, 0, 0, 1], dtype=bool)))
    for text in ("x == 'Fair'", "x == 2"):
        assert same(rows(text), [0, 1, 0, NAN, NAN])
    for text in ("x > 'Poor'", "2 <= x", "not x < 'Fair'"):
        assert same(rows(text), [0, 1, 1, NAN, NAN])
    assert same(rows("missing(x)"), [0, 0, 0, 1, 1])
    assert same(rows("x == 'Refused'"), [0, 0, 0, 1, NAN])
    assert same(rows("x == 99"), [0, 0, 0, NAN, 1])
    assert same(rows("2 * x"), [2, 4, 6, NAN, NAN])
    assert has(rows.said, "-9 = Refused")
    assert not rows.stops


def test_a_stata_float_equals_the_number_that_stata_shows():
    rows = Typed(x=stored_as([0.1, 0.2], pa.float32()))
    assert same(rows("x == 0.1"), [1, 0])
    assert same(rows("x > 0.1"), [0, 1])


def test_years_that_label_codes_are_compared_on_the_other_sides_scale():
    year = coded_column(stored_as([1, 2, 3]), {1.0: "2008", 2.0: "2009", 3.0: "2010"})
    rows = Typed(year=year, start=[2009] * 3, wave=[2] * 3)
    for text in ("year >= start", "start <= year", "year >= wave", "year >= 2009", "year > start - 1"):
        assert same(rows(text), [0, 1, 1])
    for text in ("year >= 2", "year > wave - 1", "year - start >= 0", "year - 2009 >= 0", "year == 2009 | year == 3"):
        assert same(rows(text), [0, 1, 1])
        assert not rows.stops
    for text in ("year - wave", "wave - year"):
        rows(text)
        assert rows.stops == ["labels"]


@pytest.mark.parametrize(
    "quarters",
    [
        Column(stored_as(["Q42010", "Q22011", "Q32011", "Q12012", ""])),
        Column(stored_as([203, 205, 206, 208, None]), stata_unit="quarter"),
        coded_column(stored_as([4, 2, 3, 1, None]), {4.0: "Q42010", 2.0: "Q22011", 3.0: "Q32011", 1.0: "Q12012"}),
    ],
    ids=["text", "stata", "encoded"],
)
def test_periods_are_compared_in_time_however_they_are_spelt(quarters):
    rows = Typed(q=quarters, law=["2011-08-15"] * 5, year=[2011] * 5, none=["never"] * 4 + ["2011-08-15"])
    for text in ("q >= '2011q3'", "q > 'Q2 2011'", "q >= law", "law <= q", "q >= '2011-08-15'"):
        assert same(rows(text), [0, 0, 1, 1, NAN])
    for text in ("q == 2011", "q == year", "q == '2011'"):
        assert same(rows(text), [0, 1, 1, 0, NAN])
    assert same(rows("q > 2011"), [0, 0, 0, 1, NAN])
    assert same(rows("q >= none"), [0, 0, 0, 0, NAN])
    assert same(rows("none > 0"), [0, 0, 0, 0, 1])


def test_ever_and_at_on_unsorted_rows_equal_a_loop():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": np.repeat(np.arange(30), 8), "t": np.tile(np.arange(8), 30)})
    frame = frame.assign(x=rng.choice([0, 0, 0, 1, NAN], 240), y=rng.normal(size=240)).sample(200, random_state=0)
    spelt = [f"Q{t % 4 + 1}{2010 + t // 4}" for t in frame.t]
    rows = Typed(id=frame.id.to_numpy(), year=spelt, x=frame.x.to_numpy(), y=frame.y.to_numpy())
    ever = [(frame.x[(frame.id == row.id) & (frame.t <= row.t)] == 1).any() for row in frame.itertuples()]
    assert same(rows("ever(x)"), ever)
    base = frame.id.map(frame[frame.t == 5].set_index("id").y)
    assert same(rows("at(y, '2011q2')"), base)
    assert has(rows.said, f"missing for {frame.id[base.isna()].nunique()} units")
    assert same(rows("y - at(2 * y, '2011q2')"), frame.y - 2 * base)


def test_at_needs_one_value_in_a_period_that_exists(files):
    rows = Typed(id=["a", "a", "b"], year=["2010q1", "2010q2", "2010q1"], y=[1, 2, 3], region=["N", "S", "S"])
    assert has(files.refusal(rows, "at(y, 2010)"), "unit 'a' has different values", "single period")
    assert has(files.refusal(rows, "at(y, 2012)"), "never '2012'", "'2010q1'")
    assert same(rows("at(region, '2010q1') == 'N'"), [1, 1, 0])


def test_a_start_that_a_unit_has_no_row_for_stops_the_run():
    rows = Typed(id=["a", "a", "b", "b"], year=[2001, 2003, 2001, 2003], g=[2002, 2002, 0, 0])
    assert same(rows("ever(year == g)"), [0, 0, 0, 0])
    assert has(rows.said, "never true for 1 unit", "'a'")
    assert rows.stops == ["timing"]
    assert same(rows("ever(g > 0 & year >= g)"), [0, 1, 0, 0])
    assert not rows.stops


def test_a_derived_panel_equals_one_prepared_beforehand(project):
    frame = panel().sample(frac=1, random_state=0)
    frame["size"] = np.random.default_rng(0).uniform(1, 9, len(frame))
    frame["base"] = frame.id.map(frame[frame.year == 2001].set_index("id")["size"])
    frame.assign(half=frame.id % 2).to_csv(project.folder / "rows.csv", index=False)
    shared = PANEL | {"where": {"year": {"min": 2002}}}
    derive = {"law": "ever(year == cohort)", "w": "at(size, 2001)", "odd": "ifelse(half, 'odd', 'even')"}
    ours = project.groups(shared | {"derive": derive, "weights": "w", "fixed_effects": "odd^year"})
    theirs = project.groups(shared | {"treatment": "post", "weights": "base", "fixed_effects": "half^year"})
    assert len(ours) == len(theirs) > 1
    for own, other in zip(ours, theirs, strict=True):
        assert own.estimates == pytest.approx(other.estimates, abs=1e-10)


def test_a_negative_zero_is_no_arm_of_its_own(project):
    trial().to_csv(project.folder / "rows.csv", index=False)
    keys = {"kind": "multisite", "file": "rows.csv", "site": "site", "outcome": "y", "treatment": "arm"}
    [groups] = project.groups(keys | {"derive": {"arm": "ifelse(y > 0, treat, -(0 - treat) * ifelse(treat, 1, -1))"}})
    assert groups.estimates == pytest.approx(np.ones(8), abs=0.15)


@needs("pdflatex")
@pytest.mark.parametrize("appendix", ["brief", "full"])
def test_the_method_quotes_what_the_result_depends_on_as_text(project, appendix):
    project.write("sites.csv", "site,estimate,se,tag\na,0.2,0.1,\\input{x} <b>\nb,0.5,0.2,y\nc,0.3,0.1,y\n")
    derive = {"v_1": "se^2 * 2 * ifelse(tag == '\\input{x} <b>', 2, 1)", "spare": "se + 77"}
    keys = {"derive": derive, "se": None, "variance": "v_1"}
    done = project.run(keys, output={"appendix": appendix, "formats": ["latex", "markdown", "html"]})
    assert done.exit_code == 0, done.stderr
    assert not faults_in(pdflatex(project.out))
    assert has(pdf_text(project.out / "appendix.pdf"), "computed from the data", "ifelse(tag ==", "input{x}")
    for name, content in project.files().items():
        assert b"se + 77" not in content, name
        if name.endswith((".md", ".html")):
            assert b"} <b>" not in content, name


def chain(length):
    """Each column is the one before it, at the deepest nesting that is allowed."""
    return {"c1": "estimate"} | {f"c{n + 1}": "-" * 100 + f"c{n}" for n in range(1, length)}


def test_the_longest_chain_of_columns_runs_and_one_more_is_refused(project):
    assert project.run({"derive": chain(200), "estimate": "c200"}).exit_code == 0
    before = project.files()
    flags = [f"--derive={name}={text}" for name, text in chain(201).items()]
    for done in (
        project.run({"derive": chain(201), "estimate": "c201"}),
        command("init", project.folder / "draft", "--from", project.folder / "sites.csv", *flags),
    ):
        assert done.exit_code == 2
        assert has(done.stderr, "derive", "201 entries, and the limit is 200. Remove or combine some.")
    assert project.files() == before
