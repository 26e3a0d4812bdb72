import pytest

from tests.support import ESTIMATES, SITES, has


@pytest.mark.parametrize(
    ("baseline", "weights"),
    [
        ("equal", [1, 1, 1, 1]),
        ("size", [70, 50, 120, 30]),
        ("gls", [1 / se**2 for se in (0.05, 0.08, 0.04, 0.11)]),
        ({"column": "x"}, [1.5, 2.5, 0.5, 4]),
    ],
)
def test_baselines(project, baseline, weights):
    [analysis] = project.plan({"size": "n"}, baseline=baseline).inputs["main"].analyses
    assert analysis.baseline * sum(weights) == pytest.approx(weights)


@pytest.mark.parametrize(
    ("source", "sections", "words"),
    [
        ({}, {"baseline": "size"}, ["no sizes", "`size`"]),
        ({}, {"baseline": {"column": "balance"}}, ["sum to 0"]),
        ({}, {"baseline": {"column": "signed"}}, ["classes.near", "'east'", "negative"]),
        ({"covariates": ["flat"]}, {}, ["'flat'", "constant"]),
        ({"covariates": ["holed"]}, {}, ["'holed'", "missing for 'south'"]),
        ({}, {"classes": {"b": {"kind": "covariate_balance"}}}, ["classes.b", "needs covariates"]),
        (
            {"covariates": ["x"]},
            {"classes": {"b": {"kind": "covariate_balance", "covariates": "n"}}},
            ["'n' is not among"],
        ),
        ({}, {"classes": {"b": {"kind": "convex_hull", "columns": "nn"}}}, ["classes.b.columns", "Did you mean 'n'?"]),
        ({}, {"classes": {"b": {"kind": "truncated_simplex", "leave_out": 4}}}, ["at most 3"]),
        ({}, {"output": {"templates": "nowhere"}}, ["not a folder"]),
    ],
)
def test_refusals(project, source, sections, words):
    extras = ["balance,signed,flat,holed", "1,1,2,1", "-1,1,2,", "1,-1,2,2", "-1,1,2,3"]
    project.write(
        "sites.csv", "".join(f"{line},{extra}\n" for line, extra in zip(SITES.splitlines(), extras, strict=True))
    )
    assert has(project.refusal(source, **sections), *words)


def test_inputs_have_their_own_baselines_and_classes(project):
    inputs = {"first": ESTIMATES | {"baseline": "gls"}, "second": ESTIMATES | {"covariates": "x"}}
    first, second = project.report(
        inputs=inputs, classes={"b": {"kind": "covariate_balance", "inputs": "second"}}
    ).results.analyses
    assert first.baseline.estimate == pytest.approx(first.gls.estimate)
    assert (list(first.classes), list(second.classes)) == ([], ["b"])


def test_enlarge_adds_to_the_parameter_and_keeps_its_name(project):
    classes = {
        "a": {"kind": "truncated_simplex", "epsilon": [0.2, 0.95]},
        "b": {"kind": "bounded_variance_simplex", "r": 1},
    }
    larger = {
        "a": {"kind": "truncated_simplex", "epsilon": [0.3, 1]},
        "b": {"kind": "bounded_variance_simplex", "r": 1.1},
    }
    enlarged, direct = (
        project.report(classes=classes, inference={"enlarge": 0.1}).tidy(),
        project.report(classes=larger).tidy(),
    )
    assert enlarged.value.tolist()[1:] == [0.2, 0.95, 1]
    assert enlarged.ci_low.tolist() == pytest.approx(direct.ci_low.tolist())


def test_an_empty_row_tells_the_smallest_feasible_value(project):
    report = project.report(
        classes={"a": {"kind": "bounded_variance", "r": 0.1}, "b": {"kind": "custom", "max_weight": 0.2}}
    )
    [analysis] = report.results.analyses
    [small], [impossible] = analysis.classes["a"].rows, analysis.classes["b"].rows
    assert (small.status, small.estimate, impossible.status, impossible.smallest_feasible) == (
        "empty",
        None,
        "empty",
        None,
    )
    assert small.smallest_feasible == pytest.approx(analysis.gls.se / analysis.baseline.se)
    assert has(report.tables()["estimates"], "empty below 0.748")
