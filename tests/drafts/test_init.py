import pytest

import reportgen
from reportgen.pipeline.loading import load_spec
from reportgen.pipeline.plan import make_plan
from tests.support import DATA, SITES, command, has


@pytest.mark.parametrize("example", ["star", "event-study", "estimates", "panel"])
def test_init_writes_a_working_example_and_never_overwrites(project, example):
    folder = project.folder / "new"
    assert command("init", folder, "--example", example).exit_code == 0
    assert command("check", folder / "spec.yaml").exit_code == 0
    assert (
        (folder / "spec.yaml")
        .read_text(encoding="utf-8")
        .startswith("# yaml-language-server: $schema=spec.schema.json")
    )
    (folder / "spec.yaml").write_text("mine")
    assert command("init", folder, "--example", example).exit_code == 2
    assert (folder / "spec.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("file", "kind", "groups"),
    [
        ("star_schools.csv", "estimates", 78),
        ("star_kindergarten.csv", "multisite", 78),
        ("fracking_pyfixest/coefs.csv", "event_study", 8),
        ("fracking_panel.csv", "panel", 8),
    ],
)
def test_init_drafts_a_spec_that_runs(project, file, kind, groups):
    assert has(command("init", project.folder / "new", "--from", DATA / file).stdout, "Guessed", f"kind: {kind}")
    assert (
        len(make_plan(load_spec(project.folder / "new/spec.yaml")).inputs["main"].analyses[0].groups.labels) == groups
    )


def test_init_quotes_awkward_columns_and_admits_what_it_cannot_guess(project):
    project.write("a b.csv", SITES.replace("site,estimate,se", "Site: #1,Effect size,Std. Error"))
    command("init", project.folder / "one", "--from", project.folder / "a b.csv")
    assert reportgen.run(project.folder / "one/spec.yaml").results.analyses[0].baseline.estimate == pytest.approx(
        0.3975
    )
    assert has(
        command("init", project.folder / "two", "--from", project.write("c.csv", "a,b\nx,1\ny,2\n")).stdout, "FILL-IN"
    )


@pytest.mark.parametrize(
    ("content", "guess"),
    [
        (",g2004,g2006\n,t_2003_2004,t_2005_2006\ny1,0.1,0.2\n", "kind: event_study"),
        (",cell_2004_2004,cell_2006_2006\ny1,0.1,0.2\n", "pattern: FILL-IN"),
        ("cohort,event_time,estimate,se\n2004,0,0.1,0.1\n2006,0,0.2,0.1\n", "event_time: event_time"),
        ("site,estimate,ci_low\na,0.3,0.1\nb,0.4,0.2\n", "se: FILL-IN"),
        ("school,_b_cons,_b_d,_se_cons,_se_d\na,5.1,0.1,0.2,0.3\nb,5.2,0.2,0.2,0.3\n", "estimate: _b_d\n  se: _se_d"),
        ("Results,1 May\n" + SITES, "group: site"),
    ],
)
def test_init_never_lets_an_unsure_guess_run(project, content, guess):
    said = command("init", project.folder / "new", "--from", project.write("f.csv", content)).stdout
    assert has(said, guess)
    checked = command("check", project.folder / "new/spec.yaml")
    assert ("Replace FILL-IN" in checked.stderr) == ("FILL-IN" in said) == (checked.exit_code == 2)
