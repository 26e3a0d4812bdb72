"""Examples, the R helper, flags, and what every draft has in common."""

import pytest

from reportgen.draft.starter import r_helper
from reportgen.inputs.registry import INPUT_KINDS
from tests.draft.drafting import OPEN, panel, studies, trial
from tests.support import DATA, ROOT, SITES, command, has


@pytest.mark.parametrize("example", ["star", "event-study", "estimates", "panel"])
def test_init_writes_a_working_example_and_never_overwrites(project, example):
    folder = project.folder / "new"
    assert command("init", folder, "--example", example).exit_code == 0
    assert command("check", folder / "spec.yaml").exit_code == 0
    text = (folder / "spec.yaml").read_text(encoding="utf-8")
    assert text.startswith("# yaml-language-server: $schema=spec.schema.json")
    (folder / "spec.yaml").write_text("mine")
    assert command("init", folder, "--example", example).exit_code == 2
    assert command("init", folder, "--from", project.folder / "sites.csv").exit_code == 2
    assert (folder / "spec.yaml").read_text() == "mine"


def test_an_examples_data_keeps_its_credit_and_licences(project):
    command("init", project.folder / "new")
    notices = [DATA / "README.md", *DATA.glob("LICENSE*")]
    assert len(notices) > 1
    for path in notices:
        assert (project.folder / "new/data" / path.name).read_bytes() == path.read_bytes()


def test_the_r_helper_is_copied_and_never_overwritten(project):
    helper = project.folder / "my study" / "reportgen.R"
    done = command("init", helper.parent, "--for", "R")
    assert helper.read_bytes() == r_helper().encode()
    lines = {line.strip() for path in (ROOT / "templates/r").glob("*.R") for line in path.read_text().splitlines()}
    written = {line.strip() for line in helper.read_text().splitlines()}
    assert written == {line for line in lines if not line.startswith("# include")}
    assert has(done.stdout, f'source("{helper.resolve().as_posix()}")', "reportgen_export(fit, ")
    assert [path.name for path in helper.parent.iterdir()] == ["reportgen.R"]
    helper.write_text("mine")
    assert has(command("init", helper.parent, "--for", "r").stderr, "never overwrites")
    assert helper.read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--example", "star", "--from", "a.csv"], "cannot be used together"),
        (["--for", "r", "--from", "a.csv"], "cannot be used together"),
        (["--outcome", "y"], "--from"),
        (["--from", "absent.csv"], "does not exist"),
    ],
)
def test_arguments_that_do_not_fit(project, arguments, words):
    done = command("init", project.folder / "new", *arguments)
    assert done.exit_code == 2
    assert has(done.stderr, words)
    assert not (project.folder / "new").exists()


@pytest.mark.parametrize(
    ("file", "flags", "kind", "groups"),
    [
        ("star_schools.csv", [], "estimates", 78),
        ("star_kindergarten.csv", ["--outcome", "score", "--treated", "small"], "multisite", 78),
        ("fracking_pyfixest/coefs.csv", [], "event_study", 8),
        ("fracking_panel.csv", ["--outcome", "log_employment"], "panel", 8),
    ],
)
def test_the_bundled_data_gets_a_draft_that_runs(draft, file, flags, kind, groups):
    drafted = draft(DATA / file, *flags)
    assert drafted.holds(kind=kind)
    assert len(drafted.analyses()[0].groups.labels) == groups


@pytest.mark.parametrize("frame", [panel(), trial()], ids=["panel", "trial"])
def test_the_outcome_is_not_guessed_even_when_there_is_one_candidate(draft, frame):
    drafted = draft(frame.rename(columns={"y": "outcome"}))
    assert drafted.open == {"outcome"}
    assert "#   outcome\n" in drafted.text


def test_a_run_names_every_open_key(draft):
    frame = studies().rename(columns={"b": "elasticity"}).assign(study=list("aabbccddeeff"), cites=1.5)
    frame.loc[3, "se"] = None
    drafted = draft(frame)
    assert drafted.open == {"estimate", "correlation", "drop_failed"}
    done = command("run", drafted.spec)
    assert done.exit_code == 2
    assert has(done.stderr, *(f"inputs.main.{key})" for key in drafted.open))
    assert done.stderr.count(OPEN) >= 3


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--outcome", "yy"], ["--outcome", "no column 'yy'", "Did you mean 'y'"]),
        (["--outcome", "y,zz", "--unit", "idd"], ["'zz'", "--unit", "'id'"]),
        (["--outcome", "year", "--time", "year"], ["both name 'year'"]),
        (["--kind", "pannel"], ["Did you mean 'panel'"]),
        (["--kind", "panel", "--site", "id"], ["no use for --site"]),
        (["--se", "y"], ["looks like a panel", "no use for --se", "--kind"]),
        (["--covariance", "absent.csv"], ["--covariance", "does not exist"]),
        (["--where", "year>2003"], ["COLUMN=VALUE"]),
        (["--separator", "many"], ["--separator", "one character"]),
    ],
)
def test_flags_are_checked_against_the_file(draft, flags, words):
    assert draft(panel(), *flags).refuses(*words)


def test_flags_override_recognition_in_any_letter_case(draft):
    frame = panel().assign(z=lambda rows: -rows.y, w=2.5)
    drafted = draft(frame, "--outcome", "Y,z", "--treatment", "POST", "--weights", "w")
    assert drafted.holds(outcome=["y", "z"], treatment="post", cohort=None, weights="w")
    assert drafted.baseline() == pytest.approx(-1, abs=0.1)


def test_where_is_applied_before_the_file_is_recognised(draft):
    frame = studies(6).assign(study=list("abcabc"), wave=[1, 1, 1, 2, 2, 2])
    drafted = draft(frame, "--where", "wave=2")
    assert drafted.holds(where={"wave": "2"}, group="study", cluster=None)
    assert drafted.baseline() == pytest.approx(frame.b[3:].mean())


def test_awkward_names_and_labels_stay_text(draft, project):
    text = SITES.replace("site,estimate,se", "Site: #1,Effect size,Std. Error")
    assert draft(text, name="a b.csv").baseline() == pytest.approx(0.3975)
    file = project.folder / "labelled.dta"
    panel().to_stata(file, write_index=False, variable_labels={"y": "Log pay\nweights: id"})
    drafted = draft(file)
    assert has(drafted.text, "#   y  Log pay weights: id")
    assert drafted.holds(weights=None)


@pytest.mark.parametrize("kind", [None, *INPUT_KINDS])
@pytest.mark.parametrize("text", ["a,b\nx,1\ny,2\n", "a\n1\n", "a,b\n,\nx,\n", "a,a,\n1,2,3\n1,inf,1e308\n"])
def test_a_file_of_no_kind_never_gets_a_draft_that_runs(draft, text, kind):
    flags = []
    if kind:
        flags = ["--kind", kind]
    drafted = draft(text, *flags)
    assert drafted.open
    assert has(command("check", drafted.spec).stderr, OPEN)


def test_a_draft_that_would_be_refused_says_so(draft):
    assert has(draft(SITES.replace("north", "south"), "--group", "site", "--correlation", "2").said, "does not run yet")


@pytest.mark.parametrize("value", [None, 1, "x", 1e308, "2019-01-01"])
@pytest.mark.parametrize("column", ["id", "year", "cohort"])
def test_a_useless_column_gives_no_traceback(draft, column, value):
    frame = panel(states=2).drop(columns="post").assign(**{column: value})
    assert draft(frame).open
    assert draft(frame, "--unit", "id", "--cohort", "cohort").open


@pytest.mark.parametrize("source", [["--from", "sites.csv"], ["--example", "estimates"], ["--for", "r"]])
def test_each_study_is_told_to_write_its_own_report(project, monkeypatch, source):
    monkeypatch.chdir(project.folder)
    run = 'reportgen run "my study/spec.yaml" --out "my study/report"'
    assert run in command("init", "my study", *source).stdout
    if "--for" not in source:
        assert f"# Run it with: {run}\n" in (project.folder / "my study" / "spec.yaml").read_text()
