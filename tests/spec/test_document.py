import json
import re

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from reportgen import UserError, limits
from reportgen.analysis.loading import load_source, load_spec, spec_schema
from reportgen.spec.document import Spec
from reportgen.spec.source import parse_source
from tests.support import SPECS, has

START = "inputs:\n  main: {file: a.csv, group: g, estimate: b, se: s}\n"


def parse(text):
    return load_source(parse_source(text, "spec.yaml"), SPECS / "spec.yaml").spec


def refusal(text):
    with pytest.raises(UserError) as caught:
        parse(text)
    return str(caught.value)


def test_every_mistake_comes_at_once_with_its_line():
    message = refusal(
        START + "titel: x\ninference: {beta: 2}\nclasses:\n  near:\n    kind: truncated_simplex\n    epsilom: 0.1\n"
        "  far: {kind: bounded_varience}\n  far: {}\n"
    )
    assert re.findall(r"line (\d+)[ :]", message) == ["3", "4", "8", "9", "10"]
    assert has(message, "5 mistakes", "'title'?", "less than 0.5", "'epsilon'?", "'bounded_variance'?", "duplicate")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("inputs: {a: {file: a, group: g, estimate: b}}", ["one of the keys 'se', 'variance' and 'covariance'"]),
        ("inputs: {a: {knid: multisite}}", ["unknown key 'knid'"]),
        (START + "thresholds: [0,05]", ["0,05 reads as two numbers"]),
        (START + "thresholds: [.nan]", ["number"]),
        (START + "version: 2", ["version"]),
        (START + "classes: {a: {kind: custom, r: [1], gap: [1]}}", ["only one of"]),
        (START + "classes: {a: {kind: custom, means: {x: [2, 1]}}}", ["low end 2"]),
        (START + "classes: {a: {kind: bounded_variance, inputs: mian}}", ["'main'?"]),
        (START + "classes: {a: {kind: truncated_covariate_balance, epsilon: {breakdown_of: a}}}", ["not a truncated"]),
        (START + "\tbaseline: equal", ["line 3", "spaces, not tabs"]),
        (START + 'title: "C:\\data"', ["line 3", "single quotes"]),
        (START + "thresholds: [0\nbaseline: gls", ["bracket opened on line 3"]),
        ("inputs: {a: {kind: event_study, file: a, term: t, estimate: b, se: s}}", ["share a control group"]),
        ("", ["empty"]),
        ("- a", ["block of keys"]),
    ],
)
def test_mistakes_name_their_fix(text, words):
    assert has(refusal(text), "spec.yaml", *words)


def test_every_open_key_is_named_once_whatever_its_type():
    message = refusal(
        "inputs:\n  a: {file: a, group: [g, FILL-IN], estimate: b, covariance: FILL-IN, drop_failed: FILL-IN}\n"
        "  b: {kind: FILL-IN, file: FILL-IN}\ninference: {alpha: FILL-IN}"
    )
    keys = ["a.group", "a.covariance", "a.drop_failed", "b.kind", "b.file", "inference.alpha"]
    assert has(message, "6 mistakes", *keys)
    assert message.count("Replace FILL-IN") == 6


def test_scalars_mean_what_their_key_needs():
    spec = parse(
        "inputs:\n  2004: {file: a, group: no, estimate: 007, se: 1e3}\ninference: {alpha: 5e-2}\noutput: {groups: yes}"
    )
    source = spec.inputs["2004"]
    assert (source.group, source.estimate, source.se) == ("no", "007", "1e3")
    assert (spec.inference.alpha, spec.output.groups) == (0.05, True)


def test_anchors_share_keys_between_inputs():
    spec = parse("inputs:\n  a: &first {file: a, group: g, estimate: b, se: s}\n  b: {<<: *first, estimate: c}")
    assert (spec.inputs["b"].estimate, spec.inputs["b"].se) == ("c", "s")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_a_spec_saved_on_windows(project, encoding):
    loaded = load_spec(project.write("s.yaml", (START + "title:\u00a0Café\n").replace("\n", "\r\n").encode(encoding)))
    assert loaded.spec.title == "Café"
    assert len(loaded.findings) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("title: a\ninputs: " + "[" * 5000 + "]" * 5000, "line 2: the spec is nested too deeply"),
        ("".join(f"{' ' * depth}a:\n" for depth in range(30)), "line 21: the spec is nested too deeply"),
        ("a: &a [*a]", "no alias (*name) refers to itself"),
        (
            "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12)),
            "the limit of 50,000 values",
        ),
        (
            START + f"classes: {{a: {{kind: bounded_variance, r: {list(range(1, limits.GRID_LENGTH + 2))}}}}}",
            "201 entries, and the limit is 200",
        ),
        ("#" * (limits.SPEC_BYTES + 1), "the limit of 1,000,000 bytes"),
        (START + f"classes:\n  {'c' * 2000}: {{kind: bounded_variance}}", "A key is too long"),
        (START + f"output: {{name: {'a' * 100}}}", "too long: it has 100 characters, and the limit is 60"),
    ],
    ids=["brackets", "indentation", "cycle", "aliases", "grid", "size", "key", "name"],
)
def test_a_spec_past_a_limit_is_refused_with_the_cause(project, text, cause):
    with pytest.raises(UserError, match=re.escape(cause)):
        load_spec(project.write("s.yaml", text))


def keys_and_kinds():
    schema = json.loads(spec_schema())
    return {key: field for model in [schema, *schema["$defs"].values()] for key, field in model["properties"].items()}


WORDS = st.sampled_from(
    [*keys_and_kinds(), "custom", "multisite", "panel", "event_study", "truncated_simplex", "deciles"]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=5),
    max_leaves=12,
)
BLOCKS = st.builds(lambda kind, keys: {"kind": kind} | keys, WORDS, st.dictionaries(WORDS, VALUES, max_size=4))


def assert_spec_or_user_error(text):
    try:
        assert isinstance(parse(text), Spec)
    except UserError as error:
        assert "spec.yaml" in str(error)


@settings(max_examples=200)
@given(st.dictionaries(WORDS, VALUES, max_size=3), BLOCKS, BLOCKS)
def test_any_structure_gives_a_spec_or_a_user_error(top, source, weights):
    assert_spec_or_user_error(yaml.safe_dump({"inputs": {"a": source}, "classes": {"b": weights}} | top))


@settings(max_examples=300)
@given(st.integers(0, 900), st.integers(0, 20), st.text(":-[]{}&*!|>'\"%@`#,?<\\\n\t a0\x00\x85é", max_size=6))
def test_any_edit_gives_a_spec_or_a_user_error(start, length, typed):
    text = (SPECS / "estimates.yaml").read_text(encoding="utf-8")
    assert_spec_or_user_error(text[:start] + typed + text[start + length :])


@pytest.mark.parametrize("path", sorted(SPECS.glob("*.yaml")), ids=lambda path: path.stem)
def test_the_schema_accepts_the_examples_and_not_a_misspelling(path):
    validator, data = jsonschema.Draft202012Validator(json.loads(spec_schema())), yaml.safe_load(path.read_bytes())
    validator.validate(data)
    next(iter(data["classes"].values()))["epsilom"] = 1
    assert not validator.is_valid(data)
